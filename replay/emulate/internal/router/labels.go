package router

import (
	"cmp"
	"maps"
	"math"
	"slices"

	"github.com/pcepscope/pcepscope/dissect/pcep"
	"github.com/pcepscope/pcepscope/dissect/pcep/build"
	"github.com/pcepscope/pcepscope/state"
)

const (
	// firstOwnLabel is where the labels begin that a router allocates itself.
	firstOwnLabel = 800_000
	lastLabel     = 1<<20 - 1
	lastReserved  = 15 // RFC 3032 §2.1
	labelSize     = 8  // what one takes of the network's room
)

// A labelTable holds label instructions. The zero value is empty.
type labelTable struct {
	byCCID    map[uint32]*label
	inLabels  map[uint32][]*label
	ofLSP     map[state.LSPKey]int
	entries   int
	allocated uint32
}

type label struct {
	build.Label
	entry *entry
}

// An entry is the labels that one request installed together.
type entry struct {
	number int
	lsp    build.LSP
}

func (e *entry) key() state.LSPKey { return state.LSPKey{Root: e.lsp.Root, PLSPID: e.lsp.PLSPID} }

// install adds labels. If one of their CC-IDs is there already for the LSP, they all join its entry.
func (t *labelTable) install(about build.LSP, labels []build.Label) {
	if t.byCCID == nil {
		t.byCCID, t.inLabels, t.ofLSP = map[uint32]*label{}, map[uint32][]*label{}, map[state.LSPKey]int{}
	}
	t.entries++
	e := &entry{t.entries, about}
	for _, l := range labels {
		if old := t.byCCID[l.CCID]; old != nil && old.entry.key() == e.key() {
			e = old.entry
		}
	}
	for _, plain := range labels {
		t.remove(plain.CCID)
		l := &label{plain, e}
		t.byCCID[l.CCID] = l
		t.ofLSP[e.key()]++
		if !l.Out && l.Value > lastReserved {
			t.inLabels[l.Value] = append(t.inLabels[l.Value], l)
		}
	}
}

func (t *labelTable) remove(ccID uint32) {
	l := t.byCCID[ccID]
	if l == nil {
		return
	}
	delete(t.byCCID, ccID)
	t.ofLSP[l.entry.key()]--
	if t.ofLSP[l.entry.key()] == 0 {
		delete(t.ofLSP, l.entry.key())
	}
	t.inLabels[l.Value] = slices.DeleteFunc(t.inLabels[l.Value], func(other *label) bool { return other == l })
	if len(t.inLabels[l.Value]) == 0 {
		delete(t.inLabels, l.Value)
	}
}

// takenFrom reports whether an in-label belongs to another LSP than key.
func (t *labelTable) takenFrom(key state.LSPKey, value uint32) bool {
	holders := t.inLabels[value]
	return len(holders) > 0 && holders[0].entry.key() != key
}

// allocate returns a free label, or zero.
func (t *labelTable) allocate() uint32 {
	const count = lastLabel - firstOwnLabel + 1
	for range count {
		value := firstOwnLabel + t.allocated%count
		t.allocated++
		if len(t.inLabels[value]) == 0 {
			return value
		}
	}
	return 0
}

// sync returns a report for each entry, the oldest first.
func (t *labelTable) sync() (messages []build.Message) {
	all := slices.SortedFunc(maps.Values(t.byCCID), func(a, b *label) int {
		return cmp.Or(a.entry.number-b.entry.number, cmp.Compare(a.CCID, b.CCID))
	})
	var labels []build.Label
	for i, l := range all {
		labels = append(labels, l.Label)
		if i+1 == len(all) || all[i+1].entry != l.entry {
			about := l.entry.lsp
			about.Flags |= build.Sync
			messages, labels = append(messages, build.LabelReport(0, about, labels...)), nil
		}
	}
	return messages
}

// instructions returns the labels of a request, and what it says of their LSP.
func (q *Request) instructions() (about build.LSP, labels []build.Label) {
	about = build.LSP{PLSPID: q.LSP.PLSPID, Root: q.root, IDs: q.LSP.Identifiers()}
	if q.LSP.P2MP || pcep.Find[*pcep.P2MPLSPIdentifiers](q.LSP.TLVs) != nil {
		about.Flags = build.P2MP
	}
	for _, o := range q.Objects {
		if cci, ok := o.(*pcep.CCI); ok {
			labels = append(labels, build.Label{CCID: cci.CCID, Value: cci.Label, Out: cci.Out, PCCAllocated: cci.PCCAllocation, Hop: cci.Hop()})
		}
	}
	return about, labels
}

// download installs labels (RFC 9050 §5.5.3.1), and allocates those that are left to the router (§5.5.8).
func (r *Router) download(q *Request) (build.Message, refusal) {
	about, labels := q.instructions()
	key, table := state.LSPKey{Root: about.Root, PLSPID: about.PLSPID}, &r.labels
	if flaw := r.checkRole(&about, key, labels); flaw != (refusal{}) {
		return build.Message{}, flaw
	}
	ccIDs := map[uint32]bool{}
	for i := range labels {
		if ccIDs[labels[i].CCID] {
			return build.Message{}, cciInvalid
		}
		ccIDs[labels[i].CCID] = true
		if flaw := r.admit(key, &labels[i]); flaw != (refusal{}) {
			return build.Message{}, flaw
		}
	}
	if r.network.size+labelSize*len(labels) > maxSize {
		return build.Message{}, installFailed
	}
	before := len(table.byCCID)
	table.install(about, labels)
	r.network.size += labelSize * (len(table.byCCID) - before)
	return build.LabelReport(q.SRP.ID, about, labels...), refusal{}
}

// checkRole holds labels to the router's place in their LSP (RFC 9050 §6.1).
func (r *Router) checkRole(about *build.LSP, key state.LSPKey, labels []build.Label) refusal {
	in := slices.ContainsFunc(labels, func(l build.Label) bool { return !l.Out })
	out := slices.ContainsFunc(labels, func(l build.Label) bool { return l.Out })
	own := r.lsps[key.PLSPID]
	switch root := key.Root == r.address || own != nil && own.Root == key.Root; {
	case len(labels) == 0: // they are of a type that is not MPLS
		return cciInvalid
	case r.labels.ofLSP[key] > 0: // they may add to an entry
	case root && !out, !root && !in:
		return cciInvalid
	}
	if about.Flags&build.P2MP == 0 && about.IDs.Endpoint == r.address && !in {
		return cciInvalid
	}
	return refusal{}
}

// admit checks one instruction, and fills in what the router knows or chooses.
func (r *Router) admit(key state.LSPKey, l *build.Label) refusal {
	table, old := &r.labels, r.labels.byCCID[l.CCID]
	adopted := old != nil && old.entry.key() == key && old.Out == l.Out // RFC 9050 §5.5.5
	if adopted && (l.Value == 0 || l.Value == old.Value) {
		l.Value, l.Hop = old.Value, cmp.Or(l.Hop, old.Hop)
		return refusal{}
	}
	switch first, last := r.config.FirstLabel, r.config.LastLabel; {
	case l.CCID == 0 || l.CCID == math.MaxUint32, old != nil && !adopted:
		return cciInvalid
	case l.Out && l.Hop == (pcep.Hop{}):
		return nextHopInvalid
	case l.Out:
	case l.PCCAllocated && l.Value == 0:
		l.Value = table.allocate()
		if l.Value == 0 {
			return cannotAllocate
		}
	case l.PCCAllocated && l.Value <= lastReserved:
		return cciInvalid
	case l.PCCAllocated && table.takenFrom(key, l.Value):
		return cannotAllocate
	case l.PCCAllocated, l.Value <= lastReserved:
	case last != 0 && (l.Value < first || l.Value > last):
		return labelOutOfRange
	case table.takenFrom(key, l.Value):
		return installFailed
	}
	return refusal{}
}

// cleanUp removes labels (RFC 9050 §5.5.3.2).
func (r *Router) cleanUp(q *Request) (build.Message, refusal) {
	about, labels := q.instructions()
	for i, named := range labels {
		held := r.labels.byCCID[named.CCID]
		if held == nil || held.entry.lsp.PLSPID != about.PLSPID || named.Value != 0 && named.Value != held.Value {
			return build.Message{}, labelUnknown
		}
		labels[i] = held.Label
	}
	before := len(r.labels.byCCID)
	for _, l := range labels {
		r.labels.remove(l.CCID)
	}
	r.network.size -= labelSize * (before - len(r.labels.byCCID))
	return build.CleanupReport(q.SRP.ID, about, labels...), refusal{}
}
