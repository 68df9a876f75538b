package state

import (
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
		case !d.Leaf.Status.IsUp():
			d.Result = ResultDown
		case trace.Root != nil:
			if e == nil {
				e = newExplainer(tr, trace)
			}
			d.At = e.follow(d.Leaf)
			if d.At != nil && d.At.Fault.Drops() && !d.At.Doubtful {
				d.Result, d.At.CutsOff = ResultLost, append(d.At.CutsOff, d.Leaf.Address)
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
	dropped     *Step // the first that certainly loses the packet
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
		case next == nil && (hop.Loose || !hop.Address.IsValid()):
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
	switch {
	case e.open != nil:
		return e.open
	case e.dropped != nil:
		return e.dropped
	}
	complete := true
	e.root.walk(func(s *Step) {
		complete = complete && (s.Via == nil && s.Parent != nil || e.KnowsLabels(s.Router, e.lsp))
	})
	if !complete {
		e.open = from
		return from
	}
	e.dropped = e.missingBranch(from, leaf)
	return e.dropped
}

// missingBranch adds the step that a reported path takes and the labels don't.
func (e *explainer) missingBranch(from *Step, to netip.Addr) *Step {
	if e.stray != nil {
		return e.stray
	}
	if s := e.guessed[from]; s != nil {
		return s // it may be this branch
	}
	s := &Step{Router: to, Parent: from, Fault: FaultNoBranch, Doubtful: from.Doubtful}
	if !e.KnowsLabels(from.Router, e.lsp) {
		s.Fault = FaultUnknownLabel
	}
	from.Next, e.next[stepKey{from, e.router(to)}] = append(from.Next, s), s
	return s
}
