package state

import (
	"slices"

	"github.com/pcepscope/pcepscope/dissect/pcep"
)

// Effect is what became of the LSP that a request was for. An answer alone does not mean that it worked.
type Effect uint8

// The effects.
const (
	EffectUnknown Effect = iota // no report has answered it, or it was not about the state of an LSP
	EffectUp                    // the LSP is up, and so is each leaf that it asked for
	EffectDown                  // some of that is not
	EffectRemoved               // the LSP is gone
)

func (e Effect) String() string { return [...]string{"unknown", "up", "down", "removed"}[e] }

// A Metric is the value of a METRIC object in a request (RFC 5440 §7.8).
type Metric struct {
	Type  pcep.MetricType
	Value float32
	Bound bool // the path must not exceed it
}

// readAsked notes the attributes and metrics in a request's item.
func (r *Request) readAsked(it *Item) {
	it.UpdateAttributes(&r.Asked)
	if !it.Has(pcep.ClassMetric) {
		return
	}
	for _, o := range it.Objects {
		if m, ok := o.(*pcep.Metric); ok {
			r.Metrics = append(r.Metrics, Metric{m.MetricType, m.Value, m.Bound})
		}
	}
}

// maxFollowed bounds the requests of a tree whose leaves have yet to come up.
const maxFollowed = 8

// followEffects updates the effects of an LSP's requests after a report of one of its instances.
func (st *requestStore) followEffects(it *Item, l *LSP, in *Instance) {
	if st.opts.SkipAskedPaths {
		return
	}
	if r := it.settles(); r != nil && (r.Action == ActionUpdate || r.Action == ActionCreate) {
		r.Reported = in.Attributes
		if len(l.followed) == 0 && r.isUp(in) { // the usual case
			st.setEffect(it.Session, r, l, EffectUp)
			return
		}
		if !l.P2MP {
			l.followed = l.followed[:0]
		} else if len(l.followed) == maxFollowed {
			l.followed = slices.Delete(l.followed, 0, 1)
		}
		l.followed = append(l.followed, r)
	} else if len(l.followed) == 0 || in != l.Instances[len(l.Instances)-1] {
		return // the old instance of a make-before-break says nothing about what was asked
	}
	l.followed = slices.DeleteFunc(l.followed, func(r *Request) bool {
		effect := EffectDown
		if r.isUp(in) {
			effect = EffectUp
		}
		st.setEffect(it.Session, r, l, effect)
		r.reusable = r.reusable && effect == EffectUp
		return effect == EffectUp
	})
}

// isUp reports whether all that a request asked for has come up. It looks at each leaf only until that has.
func (r *Request) isUp(in *Instance) bool {
	for ; r.P2MP && r.leavesUp < len(r.Leaves); r.leavesUp++ {
		asked := &r.Leaves[r.leavesUp]
		if asked.Type == pcep.LeafRemove || asked.Type == pcep.LeafKeep {
			continue
		}
		if leaf, ok := in.leaves.Get(asked.Address); !ok || !leaf.Status.IsUp() {
			return false
		}
	}
	return in.Status.IsUp()
}

// followRemoval updates the effects after a report with the R flag. l is nil if the LSP was not known.
func (st *requestStore) followRemoval(it *Item, l *LSP, gone bool) {
	r := it.settles()
	switch {
	case r == nil || r.Action == ActionResync:
	case gone:
		st.setEffect(it.Session, r, l, EffectRemoved)
	case r.Action == ActionUpdate && l != nil: // it is the old instance that went, or the new one that failed
		r.Reported = l.Attributes
	}
	if gone && l != nil {
		for _, r := range l.followed {
			st.setEffect(it.Session, r, l, EffectRemoved)
		}
		l.followed = nil
	}
}

func (st *requestStore) setEffect(s *Session, r *Request, l *LSP, effect Effect) {
	if r.Effect != effect {
		r.Effect, r.EffectAt = effect, st.now
		st.emit(Event{Kind: EventRequestEffect, Session: s, Request: r, LSP: l})
	}
}

// settles returns the request to which an item is the first answer, by its ID or else evidently.
func (it *Item) settles() *Request {
	if r := first(it.Answers); r != nil && r.open() {
		return r
	}
	return it.Fulfills
}

// open reports whether an answer would still settle the request.
func (r *Request) open() bool {
	return r.Outcome == OutcomeUnanswered || r.Outcome == OutcomeSuperseded
}

// fulfilledBy returns the waiting request that a report evidently answers, although it does not name it.
func (q *requestTable) fulfilledBy(it *Item) *Request {
	const mostSearched = 64 // for a creation, which has no PLSP-ID to be found by
	if q.only == nil && len(q.waiting) == 0 || it.LSP.Sync || it.settles() != nil {
		return nil
	}
	var candidates []*Request
	switch {
	case q.only != nil:
		candidates = []*Request{q.only}
	case it.Known == nil && it.Action == ActionReport && len(q.waiting) <= mostSearched:
		candidates = q.inOrder()
	default:
		candidates = q.queues[queueKey{lsp: LSPKey{PLSPID: it.LSP.PLSPID}}]
	}
	for _, r := range slices.Backward(candidates[max(len(candidates)-mostSearched, 0):]) {
		if r.Effect == EffectUnknown && it.fulfills(r) {
			return r
		}
	}
	return nil
}

func (it *Item) fulfills(r *Request) bool {
	switch {
	case r.Action == ActionCreate:
		return it.Action == ActionReport && it.Known == nil && r.Name != "" && PlainName(r.Name) == PlainName(it.LSPName)
	case r.Key.PLSPID != it.LSP.PLSPID:
		return false
	case r.Action == ActionDelete:
		return it.Action == ActionRemoval && (!it.heading.IDs.Given || it.Known == nil || len(it.Known.Instances) == 1)
	case r.Action != ActionUpdate || it.Action != ActionReport || it.Known == nil:
		return false
	}
	// The report has a path that the update asked for, and that the LSP did not have.
	for i := range min(len(r.Leaves), maxFollowed) {
		asked := &r.Leaves[i]
		had, _ := it.Known.leaves.Get(asked.Address)
		if asked.Intended.Len() == 0 || had.Intended.Equal(asked.Intended.chain) {
			continue
		}
		return slices.ContainsFunc(it.Leaves, func(l NamedLeaf) bool { return l.Intended.Equal(asked.Intended) })
	}
	return false
}
