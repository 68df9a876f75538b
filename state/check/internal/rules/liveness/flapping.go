package liveness

import (
	"slices"
	"time"

	"github.com/pcepscope/pcepscope/state"
	"github.com/pcepscope/pcepscope/state/check/internal/engine"
)

var flapping = &engine.Analyzer{
	Rules: []*engine.Rule{sessionFlapping},
	State: []engine.Store{recentEnds},
	On: []engine.Handler{
		engine.Changes(checkFlapping, state.EventSessionEnd),
		flapTimer.Calls(forgetEnds),
	},
}

var sessionFlapping = &engine.Rule{
	Code: "session-flapping", Severity: engine.Warning,
	Summary: "Three sessions of the same peers ended within ten minutes",
	Explanation: "Each new session costs a state sync, and delegations are in doubt in between. `sessions` shows who ended each, and why. " +
		"Reported once, until the peers have had ten quiet minutes.",
}

const (
	flapCount  = 3
	flapWindow = 10 * time.Minute

	flapTimer engine.Timer[engine.Peering] = "forget-ends"
)

// ends has the recent ends of sessions between two routers.
type ends struct {
	At []state.Moment `json:"at"`
	// Reported is when they were last reported to flap, or last went on doing so.
	Reported time.Time `json:"reported,omitzero"`
}

var recentEnds = engine.NewShared[engine.Map[engine.Peering, ends]]("recent-ends")

func checkFlapping(c *engine.Context, s *engine.Session, _ *state.Event) {
	all := recentEnds.Of(c)
	h, known := (*all)[s.Peering()]
	if !known {
		flapTimer.Start(c, flapWindow, s.Peering())
	}
	h.At = append(slices.DeleteFunc(h.At, func(m state.Moment) bool { return !recent(c, m.Time) }), c.Now)
	if len(h.At) >= flapCount {
		if !recent(c, h.Reported) {
			d := c.FlagEvent(s, sessionFlapping)
			for _, end := range h.At {
				d.Relate(end.Frame)
			}
			d.Reportf("%d sessions of %v with %v ended within %v.", len(h.At), s.PCC(), s.PCE(), c.Since(h.At[0].Time))
		}
		h.Reported, h.At = c.Now.Time, h.At[1:]
	}
	all.Put(s.Peering(), h)
}

func recent(c *engine.Context, t time.Time) bool { return c.Since(t) >= 0 && c.Since(t) <= flapWindow }

func forgetEnds(c *engine.Context, key engine.Peering) {
	all := *recentEnds.Of(c)
	if slices.ContainsFunc(all[key].At, func(m state.Moment) bool { return recent(c, m.Time) }) {
		flapTimer.Start(c, flapWindow, key)
	} else {
		delete(all, key)
	}
}
