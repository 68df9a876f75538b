package state

import (
	"cmp"
	"iter"
	"net/netip"
	"slices"

	"github.com/pcepscope/pcepscope/dissect/pcep"
	"github.com/pcepscope/pcepscope/state/internal/evidence"
)

// rootOf returns the root of the LSP that label instructions are for, or zero if nothing tells.
func (st *labelStore) rootOf(it *Item, asked *Request) netip.Addr {
	if it.heading.IDs.Sender.IsValid() {
		return it.heading.IDs.Sender
	}
	if asked != nil {
		return asked.Key.Root
	}
	ingress := true
	for cci := range instructions(it) {
		if l := st.find(it.Session, cci.CCID, LSPKey{}); l != nil && l.Key.PLSPID == it.LSP.PLSPID {
			return l.Key.Root
		}
		ingress = ingress && cci.Out
	}
	if own := it.Session.LSP(it.LSP.PLSPID); own != nil && ingress {
		return own.Root
	}
	return netip.Addr{}
}

func instructions(it *Item) iter.Seq[*pcep.CCI] {
	return func(yield func(*pcep.CCI) bool) {
		for _, o := range it.Objects {
			if cci, ok := o.(*pcep.CCI); ok && !yield(cci) {
				return
			}
		}
	}
}

// instruct records the CCI objects of a download as pending, or those of a report as installed.
func (st *labelStore) instruct(it *Item, state LabelState) {
	entry, hasIn, hasOut := st.entryFor(it), false, false
	first := entry
	for cci := range instructions(it) {
		l := st.find(it.Session, cci.CCID, it.Key)
		// A report in a sync may list the old entry and the new one together.
		if !cci.Out && hasIn && l == nil && state == LabelInstalled {
			entry = st.entryOrNew(0)
		}
		next := st.newLabel(it, cci, entry, state)
		oneEntry := state == LabelPending || hasIn && entry == first
		next.surplus = oneEntry && (cci.Out && hasOut || !cci.Out && hasIn)
		hasIn, hasOut = hasIn || !cci.Out, hasOut || cci.Out
		st.set(it, l, &next)
	}
}

// entryFor returns the forwarding entry that new instructions join: that of any which the item repeats, else a new one.
func (st *labelStore) entryFor(it *Item) int {
	for cci := range instructions(it) {
		if l := st.find(it.Session, cci.CCID, it.Key); l != nil && l.State != LabelFailed && st.canonical(l.Key) == st.canonical(it.Key) {
			return l.Entry
		}
	}
	return st.entryOrNew(0)
}

// newLabel returns an instruction as an item gives it.
func (st *labelStore) newLabel(it *Item, cci *pcep.CCI, entry int, state LabelState) Label {
	s := it.Session
	l := Label{
		Node: s.PCC().Addr.Addr(), PCE: s.PCE().Addr.Addr(), Session: s.ID, CCID: cci.CCID, Key: it.Key, Name: it.LSPName,
		Out: cci.Out, Value: cci.Label, Hop: cci.Hop(), PCCAllocated: cci.PCCAllocation, Entry: entry,
		State: state, Stale: s.End != nil, Asked: st.now, Last: st.now, db: s.db, installed: st.now.Frame,
	}
	l.setDoubts(it.doubts | evidence.If(!s.PCC().Seen, ReasonOneDirection))
	if it.Known != nil {
		l.round = it.Known.Last.Frame
	}
	switch {
	case it.Action == ActionDownload:
	case state == LabelRemoving:
		l.origin = originCleanup
	case it.LSP.Sync:
		l.origin = originSync
	default:
		l.origin = originReport
	}
	if state == LabelInstalled && cci.PCCAllocation && cci.Label == 0 {
		l.State = LabelPending // the PCC withdraws the label that it allocated (RFC 9050 §5.5.8)
	}
	return l
}

// set puts next in the place of l, which is nil if its CC-ID is new.
func (st *labelStore) set(it *Item, l, next *Label) {
	s, download := it.Session, it.Action == ActionDownload
	changed, before := true, next.marks()
	if l == nil {
		l = new(Label)
	} else {
		before = l.marks()
		st.unfile(l)
		if !download && !st.controls(s, l) {
			st.keepControl(it, next, l)
		}
		changed = next.takeOver(l, st.canonical(l.Key) == st.canonical(it.Key), download)
	}
	*l = *next
	st.file(l)
	switch {
	case changed && l.State == LabelPending:
		st.emit(Event{Kind: EventLabelPending, Session: s, Label: l, LSP: it.Known})
	case changed:
		st.emit(Event{Kind: EventLabelInstalled, Session: s, Label: l, LSP: it.Known})
	}
	st.emitMarks(s, l, before)
}

// keepControl serves a report of a label to another PCE than its own. That is more evidence of it, and moves nothing
// (RFC 9050 §5.5.5), unless no PCE has claimed the label and its LSP is delegated to this one.
func (st *labelStore) keepControl(it *Item, next, old *Label) {
	if lsp := it.Known; old.origin == originSync && lsp != nil && lsp.Delegated && st.sameRouter(lsp.PCE, next.PCE) {
		next.witness = old.db.session
		return
	}
	next.PCE, next.Session, next.witness, next.orphan = old.PCE, old.Session, it.Session.ID, true
	if old.db != next.db && st.watching(old.db.session) != nil {
		next.db, next.orphan = old.db, old.orphan
	}
}

// takeOver fills in what an instruction takes over from the old one of its CC-ID, and reports whether it differs.
func (l *Label) takeOver(old *Label, sameLSP, download bool) (changed bool) {
	if sameLSP && old.State != LabelFailed {
		l.Entry, l.origin, l.round, l.surplus = old.Entry, old.origin, old.round, old.surplus
		l.witness = cmp.Or(l.witness, old.witness)
		if download && l.origin == originSync {
			l.origin = originReport // now it is claimed
		}
		l.replaced = old.replaced
		if !download && old.PCCAllocated && old.State == LabelInstalled && old.Value != l.Value {
			l.replaced = old.Value
		}
		if !l.Hop.Address.IsValid() {
			l.Hop = old.Hop
		}
	}
	same := sameLSP && old.Out == l.Out && old.Hop == l.Hop && (old.Value == l.Value || download && l.PCCAllocated && l.Value == 0)
	switch {
	case same && old.State == LabelInstalled: // adopted, or reported again
		l.Value, l.State, l.Asked, l.installed = old.Value, LabelInstalled, old.Asked, old.installed
		if download { // only the router's own word lifts a doubt
			l.setDoubts(l.Because | old.Because)
		}
		return false
	case same && old.State == LabelRemoving && !download: // a report that crossed the cleanup
		l.State, l.Asked, l.former, l.installed = old.State, old.Asked, old.former, old.installed
		return false
	case download && old.State == LabelInstalled:
		former := *old
		l.former = &former
	case download:
		l.former = old.former
	case old.State == LabelPending:
		l.Asked = old.Asked
	}
	return true
}

// cleanup marks the instructions that a PCE asks to remove. Where the router may hold
// labels that the capture has not shown, it also shows those; elsewhere an unknown one gets no record.
func (st *labelStore) cleanup(it *Item) {
	entry := 0
	for cci := range instructions(it) {
		l := st.find(it.Session, cci.CCID, it.Key)
		if l == nil && st.mayHoldUnseen(it, cci) {
			entry = st.entryOrNew(entry)
			l = new(st.newLabel(it, cci, entry, LabelRemoving))
			l.State = LabelInstalled
			l.setDoubts(l.Because | ReasonNotAcknowledged)
			st.file(l)
		}
		if l == nil || l.State == LabelRemoving || l.outlives(cci) {
			continue
		}
		former := *l
		l.State, l.former, l.Last = LabelRemoving, &former, st.now
		st.emit(Event{Kind: EventLabelRemoving, Session: it.Session, Label: l, LSP: it.Known})
	}
}

// mayHoldUnseen reports whether a router may have, or have had, an instruction of which there is no record.
func (st *labelStore) mayHoldUnseen(it *Item, cci *pcep.CCI) bool {
	if it.Session.lacksReports() == 0 {
		return false
	}
	const mostSearched = 64
	removed := st.removed.byLSP[st.canonical(it.Key)]
	return !slices.ContainsFunc(removed[max(len(removed)-mostSearched, 0):], func(l *Label) bool {
		return l.CCID == cci.CCID && l.Session == it.Session.ID
	})
}

// entryOrNew returns entry, or the number of a new one if that is 0.
func (st *labelStore) entryOrNew(entry int) int {
	if entry == 0 {
		st.entries++
		return st.entries
	}
	return entry
}

// outlives reports whether a cleanup is for an earlier value of a label that the PCC has changed since (RFC 9050 §5.5.8).
func (l *Label) outlives(cleanup *pcep.CCI) bool {
	return l.replaced != 0 && cleanup.Label == l.replaced && l.Value != l.replaced && l.Value != 0
}
