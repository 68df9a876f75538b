package words

import (
	"github.com/pcepscope/pcepscope/export/internal/format/term"
	"github.com/pcepscope/pcepscope/state"
)

// Fault says in words why a packet goes no further than a step of a trace.
func (d Describer) Fault(t *state.Tracker, step *state.Step) string {
	router, wanted := d.Addr(step.Router), "out-label for this LSP"
	if step.Via != nil {
		wanted = "in-label " + LabelValue(step.Via)
	}
	culprit := step.In
	if step.Via != nil && !step.Via.Forwards() {
		culprit = step.Via
	}
	switch step.Fault {
	case state.FaultUnknownRouter:
		return "no session of this router was captured; if it is a link address, name it in --hosts"
	case state.FaultAmbiguous:
		return "ambiguous: this next hop may be " + d.Some(step.Candidates) + "; name it in --hosts"
	case state.FaultUnknownLabel:
		if step.Parent != nil && step.Via == nil {
			return "the capture does not show whether " + d.Addr(step.Parent.Router) + " has a branch to " + router
		}
		return "the capture does not show whether " + router + " has an " + wanted
	case state.FaultPending:
		return d.Addr(culprit.Node) + " has not acknowledged its " + d.Label(culprit)
	case state.FaultLoop:
		return "loop: the packet has been here before"
	case state.FaultMerge:
		return "a second copy arrives here"
	case state.FaultNoLabel:
		if step.Removed.Frame != 0 {
			return router + " has no " + wanted + ", which was removed in " + Frame(step.Removed) + d.heldInstead(t, step)
		}
		return router + " has no " + wanted + d.heldInstead(t, step)
	case state.FaultRefused:
		return d.Addr(culprit.Node) + " refused its " + d.Label(culprit) + " (" + Errors(culprit.Errors) + ")"
	case state.FaultOtherLSP:
		return router + " holds " + wanted + " for " + LSPName(t.NameOf(step.In), step.In.Key.PLSPID)
	case state.FaultNoBranch:
		return d.Addr(step.Parent.Router) + " has no out-label toward " + router
	default:
		return ""
	}
}

// FaultNote marks what is wrong or unknown at a step.
func (d Describer) FaultNote(t *state.Tracker, step *state.Step) term.Cell {
	switch text := d.Fault(t, step); {
	case step.Fault == state.FaultNone && step.Found == state.FoundLabel:
		return term.Toned(term.Warning, "? a guess: no other router holds this label for the LSP")
	case step.Fault == state.FaultNone:
		return term.Cell{}
	case step.Doubtful || step.Fault.Unknown():
		return term.Toned(term.Warning, "? "+text)
	case len(step.CutsOff) > 0:
		return term.Toned(term.Bad, "✗ black hole: "+text+"; cuts off "+d.Some(step.CutsOff))
	default:
		return term.Toned(term.Bad, "✗ "+text)
	}
}

// heldInstead names the in-label that a router does have for the LSP, which is usually the clue.
func (d Describer) heldInstead(t *state.Tracker, step *state.Step) string {
	if step.Via == nil {
		return ""
	}
	for _, l := range t.LabelsAt(step.Router, step.Via.Key) {
		if !l.Out && l.Forwards() {
			return " (it has " + LabelValue(l) + ")"
		}
	}
	return ""
}
