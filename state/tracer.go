package state

import (
	"cmp"
	"net/netip"
	"slices"

	"github.com/pcepscope/pcepscope/dissect/pcep"
	"github.com/pcepscope/pcepscope/state/internal/evidence"
)

// An entry is the instructions of one request on one router.
type entry struct {
	number   int
	in, outs []*Label
	step     *Step // where the packet first came to it
	onStack  bool
	old      bool // only its cleanup was seen, so it is older than its number says
}

type tracer struct {
	*Tracker
	lsp      *LSP
	tables   map[netip.Addr][]*entry // by router, newest first
	leaves   map[netip.Addr]*Delivery
	merged   []*Step // the first arrivals at entries that a second copy reaches
	nexthop  nextHopFinder
	removed  map[labelPlace]*Label // made when first needed
	switched int                   // the frame at which the root last took up new labels
}

// Trace follows the labels of an LSP from its root to its leaves.
func (t *Tracker) Trace(l *LSP) *Trace {
	trace := &Trace{LSP: l, Deliveries: make([]Delivery, l.LeafCount())}
	tr := &tracer{Tracker: t, lsp: l, tables: map[netip.Addr][]*entry{}, leaves: make(map[netip.Addr]*Delivery, l.LeafCount())}
	for i, leaf := range l.Leaves() {
		trace.Deliveries[i].Leaf = leaf
		tr.leaves[tr.router(leaf.Address)] = &trace.Deliveries[i]
	}
	labels := t.LabelsOf(l.Key())
	if len(labels) > 0 {
		tr.load(labels)
		trace.Root = tr.start()
		tr.countCopies(trace)
	}
	tr.explain(trace)
	return trace
}

func (tr *tracer) load(labels []*Label) {
	byNumber := map[int]*entry{}
	tr.switched = tr.lsp.switched
	for _, record := range tr.lsps.byKey[tr.canonical(tr.lsp.Key())] {
		tr.switched = max(tr.switched, record.switched) // a standby PCE gets the report without its SRP-ID
	}
	labels = slices.DeleteFunc(labels, func(l *Label) bool { return l.surplus && !tr.lsp.P2MP }) // RFC 9050 §6.1
	for _, l := range labels {
		e := byNumber[l.Entry]
		if e == nil {
			e = &entry{number: l.Entry, old: l.origin == originCleanup}
			byNumber[l.Entry], tr.tables[tr.router(l.Node)] = e, append(tr.tables[tr.router(l.Node)], e)
		}
		if l.Out {
			e.outs = append(e.outs, l)
		} else {
			e.in = append(e.in, l)
		}
	}
	for _, table := range tr.tables {
		slices.SortFunc(table, func(a, b *entry) int {
			switch {
			case a.old == b.old:
				return cmp.Compare(b.number, a.number)
			case a.old:
				return 1
			default:
				return -1
			}
		})
	}
	tr.nexthop = nextHopFinder{tracer: tr, instructions: labels}
}

// fail sets why a router does not forward, given the instruction that it would have used, if any.
func (tr *tracer) fail(s *Step, router netip.Addr, l *Label) {
	switch {
	case l != nil && l.State == LabelFailed:
		s.Fault = FaultRefused
		s.doubt(l.Because)
		if s.Parent == nil || s.Via == l && s.Parent.Parent == nil { // at the root, an older out-label may still serve
			s.doubt(tr.lacksLabels(router, tr.lsp))
		}
	case l != nil:
		s.Fault, s.Because = FaultPending, s.Because|ReasonNotAcknowledged
	default:
		s.Fault = FaultNoLabel
		if lacks := tr.lacksLabels(router, tr.lsp); lacks != 0 && !tr.seenRemoved(s) && !tr.gotAnotherLabel(s) {
			s.Fault, s.Because = FaultUnknownLabel, s.Because|lacks
		}
	}
}

// seenRemoved reports whether the router of a step was seen to remove the label that arrives, and sets Removed if so.
func (tr *tracer) seenRemoved(s *Step) bool {
	if s.Via == nil {
		return false
	}
	if tr.removed == nil {
		tr.removed = tr.labels.lastRemovals(tr.lsp.Key())
	}
	gone := tr.removed[labelPlace{tr.router(s.Router), s.Via.Value, false}]
	if gone == nil || !tr.stillRemoved(gone) {
		return false
	}
	// A PCE that gave the sender this label anew, under another CC-ID, may have given it to this router just before the capture.
	if gone.origin != originDownload && (s.Via.origin == originCleanup || tr.sentBefore(s.Via)) {
		return false
	}
	s.Removed = gone.Last
	return true
}

// gotAnotherLabel reports whether the router of a step got a different in-label in the change that gave the sender its
// out-label. That proves a fault in an LSP whose creation was captured, even if this is the first we see of the router.
func (tr *tracer) gotAnotherLabel(s *Step) bool {
	born := tr.lsp.born.Frame
	if born == 0 || s.Via == nil || s.Via.origin != originDownload || s.Via.round != tr.lsp.First.Frame {
		return false
	}
	for _, e := range tr.tables[tr.router(s.Router)] {
		for _, in := range e.in {
			session := tr.Session(in.Session)
			if in.origin == originDownload && in.round == s.Via.round && in.Forwards() && !in.Stale && !in.Uncertain &&
				session != nil && !session.PCC().FromStart && session.watch.LacksSince(born) == 0 {
				return true
			}
		}
	}
	return false
}

// sentBefore reports whether a router has, or was seen to remove, another out-label like this one.
func (tr *tracer) sentBefore(out *Label) bool {
	return tr.removed[tr.labels.placeOf(out)] != nil || slices.ContainsFunc(tr.tables[tr.router(out.Node)], func(e *entry) bool {
		return slices.ContainsFunc(e.outs, func(l *Label) bool { return l != out && l.Value == out.Value && sameHop(l.Hop, out.Hop) })
	})
}

// forward sends the packet on by an entry.
func (tr *tracer) forward(s *Step, e *entry, depth int) {
	e.step, e.onStack = s, true
	for _, out := range e.outs {
		tr.send(s, out, 0, depth)
	}
	e.onStack = false
}

func (tr *tracer) send(from *Step, out *Label, doubts Reasons, depth int) {
	s := &Step{Parent: from, Via: out}
	from.Next = append(from.Next, s)
	s.Router, s.Found, s.Candidates = tr.nexthop.find(from, out)
	s.doubt(from.doubts | doubts | out.Because | evidence.If(s.Found == FoundLabel, ReasonNextHopGuessed))
	switch {
	case !out.Forwards():
		tr.fail(s, from.Router, out)
	case isNull(out.Value) && tr.leafAt(s) != nil:
		s.Delivers = tr.leafAt(s).Leaf.Address
	case len(s.Candidates) > 0:
		s.Fault, s.Because = FaultAmbiguous, s.Because|ReasonNextHopGuessed
	case s.Found == FoundNone, depth >= MaxHops:
		s.Fault, s.Because = FaultUnknownRouter, s.Because|ReasonRouterNotCaptured
	default:
		tr.receive(s, depth+1)
	}
}

// isNull reports whether a label is an explicit or implicit null, which needs no instruction (RFC 3032 §2.1).
func isNull(label uint32) bool { return label == 0 || label == 2 || label == 3 }

func (tr *tracer) leafAt(s *Step) *Delivery {
	if d := tr.leaves[tr.router(s.Router)]; d != nil {
		return d
	}
	return tr.leaves[tr.router(tr.nexthop.nextHop(s.Via))]
}

// receive looks the label up on the router of a step.
func (tr *tracer) receive(s *Step, depth int) {
	table := tr.tables[tr.router(s.Router)]
	var used *entry
	for _, e := range table {
		if in := e.inLabel(s.Via.Value); in != nil && (s.In == nil || in.Forwards()) {
			s.In = in
			if in.Forwards() {
				used = e
				break
			}
		}
	}
	switch {
	case used == nil:
		tr.reject(s)
	case used.onStack:
		s.Fault = FaultLoop
	case used.step != nil && (!used.step.Doubtful || s.Doubtful):
		s.Fault = FaultMerge
		if !s.Doubtful {
			tr.merged = append(tr.merged, used.step)
		}
	default:
		s.doubt(s.In.Because)
		if d := tr.leafAt(s); d != nil {
			s.Delivers = d.Leaf.Address
		}
		if used.step != nil && s.Doubtful {
			s.Fault = FaultMerge
			return
		}
		tr.forward(s, used, depth)
		tr.forwardLeftovers(s, used, table, depth)
	}
}

func (e *entry) inLabel(value uint32) *Label {
	for _, l := range e.in {
		if l.Value == value {
			return l
		}
	}
	return nil
}

func (tr *tracer) reject(s *Step) {
	tr.fail(s, s.Router, s.In)
	if s.In != nil {
		return
	}
	for _, other := range tr.InLabels(s.Router, s.Via.Value) {
		if tr.mayBeOurs(other) {
			s.In, s.Fault, s.Because = other, FaultUnknownLabel, s.Because|ReasonEntryGuessed
			return
		}
		if other.Forwards() && s.Fault == FaultNoLabel {
			s.In, s.Fault = other, FaultOtherLSP
		}
	}
}

// mayBeOurs reports whether a label came without identifiers, or under the PLSP-ID that the LSP had before its root restarted.
func (tr *tracer) mayBeOurs(l *Label) bool {
	if !l.Key.Root.IsValid() {
		return l.Key.PLSPID == tr.lsp.PLSPID
	}
	return l.Name != "" && l.Name == tr.lsp.Name && tr.router(l.Key.Root) == tr.router(tr.lsp.Root) && l.Asked.Frame > tr.lsp.First.Frame
}

// forwardLeftovers follows, in doubt, the out-labels that a router may add to the entry it uses:
// those of an older entry with the same in-label, and those that came without one.
func (tr *tracer) forwardLeftovers(s *Step, used *entry, table []*entry, depth int) {
	if tr.router(s.Router) == tr.router(tr.lsp.PCC) {
		return
	}
	used.onStack = true
	for _, e := range table {
		if e == used || e.step != nil || len(e.in) > 0 && e.inLabel(s.Via.Value) == nil {
			continue
		}
		tr.forwardInDoubt(s, e, depth)
	}
	used.onStack = false
}

func (tr *tracer) forwardInDoubt(s *Step, e *entry, depth int) {
	e.step = s
	for _, out := range e.outs {
		if out.Forwards() && !slices.ContainsFunc(s.Next, func(n *Step) bool { return sameHop(n.Via.Hop, out.Hop) }) {
			tr.send(s, out, ReasonEntryGuessed, depth)
		}
	}
}

func sameHop(a, b pcep.Hop) bool { return a.Address == b.Address && a.ID == b.ID }
