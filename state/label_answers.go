package state

import (
	"slices"

	"github.com/pcepscope/pcepscope/dissect/pcep"
	"github.com/pcepscope/pcepscope/state/internal/evidence"
)

// report applies a report of labels. It never creates, changes or removes an LSP.
func (st *labelStore) report(it *Item) {
	s, asked := it.Session, first(it.Answers)
	if asked != nil && (!asked.Action.aboutLabels() || asked.Outcome == OutcomeAnswered) {
		asked = nil
	}
	switch {
	case it.SRP != nil && it.SRP.Remove, it.LSP.Remove, it.answers(ActionCleanup):
		st.removeReported(it)
		st.eachAsked(s, asked, LabelRemoving, func(l *Label) { st.removeSeen(s, l) })
	case it.Has(pcep.ClassCCI):
		st.instruct(it, LabelInstalled)
	default:
		st.eachAsked(s, asked, LabelPending, func(l *Label) {
			if !l.PCCAllocated || l.Value != 0 {
				l.State, l.former, l.Last, l.installed = LabelInstalled, nil, st.now, st.now.Frame
				st.emit(Event{Kind: EventLabelInstalled, Session: s, Label: l, LSP: it.Known})
			}
		})
	}
}

// removeReported removes the instructions that a report names, also those that it is the first to show.
func (st *labelStore) removeReported(it *Item) {
	entry := 0
	for cci := range instructions(it) {
		l := st.find(it.Session, cci.CCID, it.Key)
		if l == nil && st.mayHoldUnseen(it, cci) {
			entry = st.entryOrNew(entry)
			l = new(st.newLabel(it, cci, entry, LabelRemoving))
			st.file(l)
		}
		if l != nil && !l.outlives(cci) {
			st.removeSeen(it.Session, l)
		}
	}
}

// removeSeen removes an instruction on the router's own word.
func (st *labelStore) removeSeen(s *Session, l *Label) {
	l.setDoubts(0)
	st.remove(s, l, "")
	if s.Uncertain() && st.controls(s, l) {
		st.rememberRemoval(s, l)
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
			l.setDoubts(st.sessions.doubtsOf(s))
			l.db.certainLabels.Add(l)
		}
		if disowned && (l.State != LabelInstalled || l.origin == originCleanup) {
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
