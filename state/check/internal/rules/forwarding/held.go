package forwarding

import (
	"net/netip"

	"github.com/pcepscope/pcepscope/state"
	"github.com/pcepscope/pcepscope/state/check/internal/engine"
)

// holding ends the findings about labels that should not be there, once those have gone.
var holding = &engine.Analyzer{
	State: []engine.Store{unwanted},
	On:    []engine.Handler{engine.Changes(endUnwanted, state.EventLabelRemoved, state.EventLabelForgotten)},
}

// An instruction identifies a label instruction.
type instruction struct {
	Router netip.Addr `json:"router"`
	CCID   uint32     `json:"cc_id"`
	PLSPID uint32     `json:"plsp_id"`
}

func instructionOf(l *state.Label) instruction { return instruction{l.Node, l.CCID, l.Key.PLSPID} }

// unwanted has the numbers of the open faults that each label is part of.
var unwanted = engine.NewShared[engine.Map[instruction, []int]]("unwanted-labels")

// reportWhileHeld reports a fault that lasts until all of some labels have gone or, if either is set, one of them.
func reportWhileHeld(c *engine.Context, d *engine.Draft, labels []*state.Label, either bool) {
	parts, all := len(labels), unwanted.Of(c)
	if either {
		parts = 1
	}
	u := unconfirmed{Sources: sources{Read: c.Now}, Fault: openFault(c, parts)}
	for _, l := range labels {
		all.Put(instructionOf(l), append((*all)[instructionOf(l)], u.Fault))
		u.Sources.Routers = append(u.Sources.Routers, l.Node)
	}
	d.Lasts = true
	u.Draft = *d
	reportUnlessGap(c, u)
}

func endUnwanted(c *engine.Context, _ *engine.Session, e *state.Event) {
	all := *unwanted.Of(c)
	if len(all) == 0 {
		return
	}
	key := instructionOf(e.Label)
	for _, number := range all[key] {
		endFault(c, number, engine.Recovery{At: c.Now, Leaves: []netip.Addr{key.Router}, Gone: e.Kind == state.EventLabelForgotten})
	}
	delete(all, key)
}

// seenUnchanged reports whether the capture would have shown the removal of a label until just now.
func seenUnchanged(c *engine.Context, l *state.Label) bool {
	s := c.Session(l.Session)
	return s != nil && s.Watched() && !l.Stale && !l.Uncertain
}
