package state

import (
	"cmp"
	"net/netip"

	"github.com/pcepscope/pcepscope/dissect/pcep"
)

// countCopies sets the result of each leaf that the packet reaches.
func (tr *tracer) countCopies(trace *Trace) {
	trace.Walk(func(s *Step) {
		if !s.Delivers.IsValid() {
			return
		}
		switch d := tr.leaves[tr.router(s.Delivers)]; {
		case d.At == nil || d.At.Doubtful && !s.Doubtful:
			d.Result, d.At = ResultDelivered, s
		case !s.Doubtful:
			d.Result = ResultDuplicated
		}
	})
	marked := map[*Step]bool{}
	var duplicate func(s *Step)
	duplicate = func(s *Step) {
		if marked[s] || s.Doubtful {
			return
		}
		marked[s] = true
		if s.Delivers.IsValid() {
			tr.leaves[tr.router(s.Delivers)].Result = ResultDuplicated
		}
		for _, next := range s.Next {
			duplicate(next)
		}
	}
	for _, s := range tr.merged {
		duplicate(s)
	}
}

// explain sets the result of each leaf that the packet does not reach. It is lost only if the capture proves it.
func (tr *tracer) explain(trace *Trace) {
	var e *explainer
	for i := range trace.Deliveries {
		switch d := &trace.Deliveries[i]; {
		case d.At != nil:
			d.Because = d.At.doubts
		case !d.Leaf.Status.IsUp():
			d.Result, d.Because = ResultDown, d.Leaf.Because
		case trace.Root == nil:
			d.Because = ReasonNoLabels | tr.lacksLabels(tr.lsp.PCC, tr.lsp)
		default:
			if e == nil {
				e = newExplainer(tr, trace)
			}
			d.At = e.follow(d.Leaf)
			d.Because = d.At.Because | d.Leaf.Because
			if d.At.Fault.Drops() && d.Because == 0 {
				d.Result, d.At.CutsOff = ResultLost, append(d.At.CutsOff, d.Leaf.Address)
			} else if d.Because == 0 {
				d.Because = cmp.Or(e.lacks, ReasonNextHopGuessed)
			}
		}
	}
}

// An explainer finds where the labels part from the reported path of a leaf.
type explainer struct {
	*tracer
	root    *Step
	next    map[stepKey]*Step
	guessed map[*Step]*Step // by its parent, a step whose router is only a guess
	// open is a place from which the packet may go on unseen; stray is such a place that is on no reported path,
	// and so may lead to any leaf.
	open, stray *Step
	dropped     *Step   // the first that certainly loses the packet
	lacks       Reasons // why a router on the way may have branches that the trace lacks
	surveyed    bool    // lacks has been set
	hops        []pcep.Hop
}

type stepKey struct {
	from *Step
	to   netip.Addr
}

func newExplainer(tr *tracer, trace *Trace) *explainer {
	tr.nexthop.prepare()
	e := &explainer{tracer: tr, root: trace.Root, next: map[stepKey]*Step{}, guessed: map[*Step]*Step{}}
	trace.Walk(func(s *Step) {
		onPath := s.Parent == nil
		if s.Parent != nil {
			for _, a := range [...]netip.Addr{tr.router(s.Router), tr.router(tr.nexthop.nextHop(s.Via))} {
				if old := e.next[stepKey{s.Parent, a}]; old == nil || old.Fault != FaultNone {
					e.next[stepKey{s.Parent, a}] = s
				}
				onPath = onPath || a.IsValid() && tr.nexthop.onPath[a]
			}
		}
		if s.Found == FoundLabel {
			e.guessed[s.Parent] = s
		}
		// A router that only pops the label may be a leaf under another address.
		egress := s.Fault == FaultNone && len(s.Next) == 0 && !s.Delivers.IsValid() && !onPath
		if s.Fault.Unknown() || s.Found == FoundLabel || egress {
			e.open = s
			if !onPath {
				e.stray = s
			}
		}
		if e.dropped == nil && s.Fault.Drops() && !s.Doubtful {
			e.dropped = s
		}
	})
	return e
}

// follow returns the step at which the packet for a leaf is lost, or at which the capture stops telling.
func (e *explainer) follow(leaf Leaf) *Step {
	path, s := leaf.Path(), e.root
	if s.Fault != FaultNone {
		return s
	}
	if path.Detached() {
		return e.unplaced(s, leaf.Address)
	}
	e.hops = path.AppendHops(e.hops[:0])
	for _, hop := range e.hops {
		next := e.next[stepKey{s, e.router(hop.Address)}]
		switch {
		case next == nil && !isStrictAddress(hop):
			return e.unplaced(s, leaf.Address)
		case next == nil:
			return e.missingBranch(s, hop.Address)
		case next.Fault.Drops() && e.stray != nil:
			return e.stray
		case next.Fault == FaultMerge, next.Fault == FaultLoop:
			return e.unplaced(s, leaf.Address)
		case next.Fault != FaultNone:
			return next
		}
		s = next
	}
	if len(e.hops) == 0 {
		return e.unplaced(s, leaf.Address)
	}
	return s // the labels follow the whole path, to a router that we can't tell is the leaf
}

// unplaced serves a leaf whose path does not show where the labels should run.
func (e *explainer) unplaced(from *Step, leaf netip.Addr) *Step {
	if e.open != nil {
		return e.open
	}
	if !e.surveyed {
		e.surveyed = true
		e.root.walk(func(s *Step) {
			if s.Fault == FaultNone {
				e.lacks |= e.lacksBranches(s)
			}
		})
	}
	switch {
	case e.lacks != 0:
		e.open = from
		return from
	case e.dropped == nil:
		e.dropped = e.missingBranch(from, leaf)
	}
	return e.dropped
}

// lacksBranches tells why the router of a step may send by out-labels that the capture does not show. It can't if one
// request was seen to install its entry whole, which shows in that being part of the change that led the packet there.
func (tr *tracer) lacksBranches(s *Step) Reasons {
	if in, via := s.In, s.Via; in != nil && via != nil && in.origin == originDownload && via.origin == originDownload && in.round == via.round {
		return in.Because
	}
	return tr.lacksLabels(s.Router, tr.lsp)
}

// missingBranch adds the step that a reported path takes and the labels don't.
func (e *explainer) missingBranch(from *Step, to netip.Addr) *Step {
	if e.stray != nil {
		return e.stray
	}
	if s := e.guessed[from]; s != nil {
		return s // it may be this branch
	}
	s := &Step{Router: to, Parent: from, Fault: FaultNoBranch}
	s.doubt(from.doubts)
	if lacks := e.lacksBranches(from); lacks != 0 && (from != e.root || !e.rootLostBranch(from, to)) {
		s.Fault, s.Because = FaultUnknownLabel, s.Because|lacks
	}
	from.Next, e.next[stepKey{from, e.router(to)}] = append(from.Next, s), s
	return s
}
