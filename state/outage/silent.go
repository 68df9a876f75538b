package outage

import (
	"net/netip"
	"slices"
	"time"

	"github.com/pcepscope/pcepscope/state"
)

// A silentRoot is a suspect whose own leaves are still reported up. If it has failed, it could not say otherwise.
// Its next message clears it, and the end of its session or a long silence confirms it.
type silentRoot struct {
	router  netip.Addr
	session int
	failed  bool
}

// defaultKeepalive is the interval that RFC 5440 §7.3 recommends.
const defaultKeepalive = 30 * time.Second

func (in *incident) awaitsRoot() bool {
	return slices.ContainsFunc(in.silent, func(r silentRoot) bool { return !r.failed })
}

// overdue reports whether a PCC has missed a Keepalive.
func (d *Detector) overdue(s *state.Session) bool {
	interval := defaultKeepalive
	if offer := s.PCC().Offer; offer != nil && offer.Open.Keepalive != 0 {
		interval = time.Duration(offer.Open.Keepalive) * time.Second
	}
	return d.now.Time.Sub(s.PCC().Last.Time) > interval*5/4
}

// reviewSilentRoots clears or confirms the roots among the suspects.
func (d *Detector) reviewSilentRoots(final bool) {
	for _, in := range d.open {
		if len(in.silent) == 0 {
			continue
		}
		start, alive := startOf(in.losses).Time, false
		roots := map[netip.Addr]*state.Session{}
		for i := range in.silent {
			r := &in.silent[i]
			s := d.tracker.Session(r.session)
			switch {
			case s != nil && heardSince(s, start):
				alive = true
			case !r.failed && (s == nil || s.End != nil || d.overdue(s)):
				r.failed, d.completed = true, true
				d.version++
			}
			roots[r.router] = s
		}
		if alive {
			d.regroup(in, roots)
		}
	}
	if final {
		d.closeUndecided()
	}
}

// regroup rules out the roots that have spoken. What only they explained becomes several outages.
func (d *Detector) regroup(in *incident, roots map[netip.Addr]*state.Session) {
	d.ended -= in.endedLosses()
	groups := d.withoutLivingRoots([]*group{{in.losses, in.suspects}}, &evidence{roots: roots})
	slices.SortStableFunc(groups, func(a, b *group) int { return compareMoments(startOf(a.losses), startOf(b.losses)) })
	d.begin(in, groups[0], roots)
	for _, g := range groups[1:] {
		d.begin(&incident{stayedUp: in.stayedUp}, g, roots)
	}
}

// closeUndecided passes on, at the end of the input, the outages that are over and only await a root's next message.
func (d *Detector) closeUndecided() {
	d.open = slices.DeleteFunc(d.open, func(in *incident) bool {
		over := in.open == 0 && in.awaitsRoot()
		if over && d.opts.OnEnd != nil {
			d.opts.OnEnd(d.describe(in))
		}
		return over
	})
}

// failedRoots returns the sessions of the roots that seem to have failed and have not spoken since.
// What they last reported proves nothing about a later failure.
func (d *Detector) failedRoots() map[*state.Session]bool {
	failed := map[*state.Session]bool{}
	for _, in := range d.open {
		for _, r := range in.silent {
			s := d.tracker.Session(r.session)
			if s != nil && (r.failed || len(in.suspects) == 1) && !heardSince(s, in.losses[0].Start.Time) {
				failed[s] = true
			}
		}
	}
	return failed
}
