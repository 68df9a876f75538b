package state

import (
	"iter"
	"net/netip"
	"slices"

	"github.com/pcepscope/pcepscope/dissect/pcep"
	"github.com/pcepscope/pcepscope/state/internal/evidence"
)

// rootOf returns the root of the LSP that label instructions are for, or zero if nothing tells.
func (st *labelStore) rootOf(it *Item, asked *Request) netip.Addr {
	if it.ids.Sender.IsValid() {
		return it.ids.Sender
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
	entry, hasIn := st.entryFor(it), false
	for cci := range instructions(it) {
		l := st.find(it.Session, cci.CCID, it.Key)
		// A report in a sync may list the old entry and the new one together.
		if !cci.Out && hasIn && l == nil && state == LabelInstalled {
			st.entries++
			entry = st.entries
		}
		hasIn = hasIn || !cci.Out
		st.set(it, l, cci, entry, state)
	}
}

// entryFor returns the forwarding entry that new instructions join: that of any which the item repeats, else a new one.
func (st *labelStore) entryFor(it *Item) int {
	for cci := range instructions(it) {
		if l := st.find(it.Session, cci.CCID, it.Key); l != nil && l.State != LabelFailed && st.canonical(l.Key) == st.canonical(it.Key) {
			return l.Entry
		}
	}
	st.entries++
	return st.entries
}

func (st *labelStore) set(it *Item, l *Label, cci *pcep.CCI, entry int, state LabelState) {
	s := it.Session
	next := Label{
		Node: s.PCC().Addr.Addr(), PCE: s.PCE().Addr.Addr(), Session: s.ID, CCID: cci.CCID, Key: it.Key, Name: it.LSPName,
		Out: cci.Out, Value: cci.Label, Hop: cci.Hop(), PCCAllocated: cci.PCCAllocation, Entry: entry,
		State: state, Stale: s.End != nil, Asked: st.now, Last: st.now, db: s.db,
	}
	next.setDoubts(evidence.If(!s.PCC().Seen, ReasonOneDirection))
	if state == LabelInstalled && cci.PCCAllocation && cci.Label == 0 {
		next.State = LabelPending // the PCC withdraws the label that it allocated (RFC 9050 §5.5.8)
	}
	changed, before := true, next.marks()
	if l == nil {
		l, next.synced = new(Label), state == LabelInstalled && it.LSP.Sync
	} else {
		before = l.marks()
		st.unfile(l)
		changed = next.takeOver(l, st.canonical(l.Key) == st.canonical(it.Key), state == LabelPending)
	}
	*l = next
	st.file(l)
	switch {
	case changed && l.State == LabelPending:
		st.emit(Event{Kind: EventLabelPending, Session: s, Label: l, LSP: it.Known})
	case changed:
		st.emit(Event{Kind: EventLabelInstalled, Session: s, Label: l, LSP: it.Known})
	}
	st.emitMarks(s, l, before)
}

// takeOver fills in what an instruction takes over from the old one of its CC-ID, and reports whether it differs.
func (l *Label) takeOver(old *Label, sameLSP, download bool) (changed bool) {
	if sameLSP && old.State != LabelFailed {
		l.Entry, l.synced = old.Entry, old.synced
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
		l.Value, l.State, l.Asked = old.Value, LabelInstalled, old.Asked
		return false
	case same && old.State == LabelRemoving && !download: // a report that crossed the cleanup
		l.State, l.Asked, l.former = old.State, old.Asked, old.former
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

// cleanup marks the instructions that a PCE asks to remove. One that we don't know gets no record.
func (st *labelStore) cleanup(it *Item) {
	for cci := range instructions(it) {
		l := st.find(it.Session, cci.CCID, it.Key)
		if l == nil || l.State == LabelRemoving || l.outlives(cci) {
			continue
		}
		former := *l
		l.State, l.former, l.Last = LabelRemoving, &former, st.now
		st.emit(Event{Kind: EventLabelRemoving, Session: it.Session, Label: l, LSP: it.Known})
	}
}

// outlives reports whether a cleanup is for an earlier value of a label that the PCC has changed since (RFC 9050 §5.5.8).
func (l *Label) outlives(cleanup *pcep.CCI) bool {
	return l.replaced != 0 && cleanup.Label == l.replaced && l.Value != l.replaced && l.Value != 0
}

// report applies a report of labels. It never creates, changes or removes an LSP.
func (st *labelStore) report(it *Item) {
	s, asked := it.Session, first(it.Answers)
	if asked != nil && (!asked.Action.aboutLabels() || asked.Outcome == OutcomeAnswered) {
		asked = nil
	}
	switch {
	case it.SRP != nil && it.SRP.Remove, it.LSP.Remove, it.answers(ActionCleanup):
		for cci := range instructions(it) {
			if l := st.find(s, cci.CCID, it.Key); l != nil && !l.outlives(cci) {
				st.remove(s, l, "")
			}
		}
		st.eachAsked(s, asked, LabelRemoving, func(l *Label) { st.remove(s, l, "") })
	case it.Has(pcep.ClassCCI):
		st.instruct(it, LabelInstalled)
	default:
		st.eachAsked(s, asked, LabelPending, func(l *Label) {
			if !l.PCCAllocated || l.Value != 0 {
				l.State, l.former, l.Last = LabelInstalled, nil, st.now
				st.emit(Event{Kind: EventLabelInstalled, Session: s, Label: l, LSP: it.Known})
			}
		})
	}
}

// eachAsked visits the instructions of a request that are in a given state.
func (st *labelStore) eachAsked(s *Session, r *Request, state LabelState, visit func(*Label)) {
	if r == nil {
		return
	}
	for _, id := range r.CCIDs {
		if l := st.find(s, id, r.Key); l != nil && l.State == state {
			visit(l)
		}
	}
}

// unknownLabel is what a PCC answers to a cleanup of a label that it does not hold (RFC 9050 §5.5.3.2).
var unknownLabel = pcep.ErrorCode{Type: 19, Value: 18}

// refuse undoes a request that drew a PCErr.
func (st *labelStore) refuse(s *Session, r *Request) {
	download := r.Action == ActionDownload
	disowned := !download && slices.Contains(r.Errors, unknownLabel)
	st.eachAsked(s, r, r.labelState(), func(l *Label) {
		before := l.marks()
		if l.former != nil {
			st.restore(l)
		} else if download {
			l.State, l.Errors, l.Last = LabelFailed, r.Errors, st.now
			l.setDoubts(0)
			l.db.certainLabels.Add(l)
		}
		if disowned && l.State != LabelInstalled {
			st.remove(s, l, "the router never held it")
			return
		}
		l.setDoubts(l.Because | evidence.If(disowned, ReasonContradiction))
		st.emit(Event{Kind: EventLabelFailed, Session: s, Label: l, Errors: r.Errors, LSP: st.lsps.best(l.Key)})
		st.emitMarks(s, l, before)
	})
}

// labelState returns the state of the labels of a download or cleanup that waits for its answer.
func (r *Request) labelState() LabelState {
	if r.Action == ActionCleanup {
		return LabelRemoving
	}
	return LabelPending
}

// restore brings back what stood before the request that was refused.
func (st *labelStore) restore(l *Label) {
	db := l.db
	st.unfile(l)
	*l = *l.former
	l.Last = st.now
	if l.db.forgotten() {
		l.db = db
	}
	st.file(l)
}

// doubtUnsettled marks the instructions of a settled request that got no word of their own.
func (st *labelStore) doubtUnsettled(s *Session, r *Request) {
	st.eachAsked(s, r, r.labelState(), func(l *Label) { st.doubt(s, l, ReasonNotAcknowledged) })
}
