package outage

import (
	"cmp"
	"net/netip"

	"github.com/pcepscope/pcepscope/state"
	"github.com/pcepscope/pcepscope/state/check"
)

// The findings that mean lost traffic. An interruption is a black hole that was mended before it had to be reported.
const (
	codeBlackHole    = "label-black-hole"
	codeInterruption = "label-interruption"
)

// A hole is where labels lose traffic.
type hole struct {
	router  netip.Addr // zero if it is unknown
	fault   state.Moment
	message string
}

// Found is for [check.Options.OnFound].
func (d *Detector) Found(f *check.Finding) {
	if f.Code == codeBlackHole {
		d.drop(f)
	}
}

// drop begins the loss of leaves that are reported up.
func (d *Detector) drop(f *check.Finding) {
	l := d.tracker.LSP(f.LSP)
	if l == nil {
		return
	}
	t, holeOf := d.findOrAdd(l), d.holesOf(f, l)
	for _, leaf := range f.Leaves {
		lost := t.losses[leaf]
		if lost == nil || lost.Ending != EndingNone {
			lost = &loss{Span: Span{Start: f.Since}, lsp: t, leaf: leaf, cause: CauseBlackHole, hole: holeOf(leaf)}
			d.wait(lost)
		}
		lost.dropped = true
	}
	d.lsps.release(t)
}

// holesOf finds where the traffic of each leaf of a finding is lost, which need not be one router for all.
func (d *Detector) holesOf(f *check.Finding, l *state.LSP) func(leaf netip.Addr) *hole {
	at := func(router netip.Addr) *hole {
		return &hole{d.tracker.Routers().Of(router), state.Moment{Frame: f.Frame, Time: f.Time}, f.Message}
	}
	holes := map[netip.Addr]*hole{}
	d.tracker.Trace(l).Walk(func(s *state.Step) {
		if len(s.CutsOff) == 0 {
			return
		}
		h := at(s.Router)
		if s.Via == nil && s.Parent != nil { // the parent lacks the branch
			h = at(s.Parent.Router)
		}
		for _, leaf := range s.CutsOff {
			holes[leaf] = h
		}
	})
	mended := at(f.PCC) // the router of the message at fault
	return func(leaf netip.Addr) *hole { return cmp.Or(holes[leaf], mended) }
}

// Recovered is for [check.Options.OnRecovery].
func (d *Detector) Recovered(r *check.Recovery) {
	switch f := r.Finding; {
	case f.Code == codeInterruption && r.How == check.RecoveryMended:
		d.drop(f)
	case f.Code != codeBlackHole:
		return
	}
	t := d.lsps.find(d.canonical(r.Finding.LSP), "")
	if t == nil {
		return
	}
	for _, address := range r.Leaves {
		lost := t.losses[address]
		if lost == nil || !lost.dropped {
			continue
		}
		lost.dropped = false
		switch {
		case lost.down:
		case r.How == check.RecoveryMended:
			d.end(lost, EndingRestored, r.Moment)
		default: // a removal would have ended it, so its labels can no longer be followed
			d.end(lost, EndingUnknown, d.spanOf(lost).Until)
		}
	}
}

// groupByRouter puts the black holes of each router together.
func groupByRouter(losses []*loss) (groups []*group) {
	byRouter := map[netip.Addr]*group{}
	for _, lost := range losses {
		router := lost.hole.router
		g := byRouter[router]
		if g == nil {
			g = new(group)
			if router.IsValid() {
				g.suspects = []part{{a: router}}
			}
			byRouter[router], groups = g, append(groups, g)
		}
		g.losses = append(g.losses, lost)
	}
	return groups
}
