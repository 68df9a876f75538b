package instructions

import (
	"github.com/pcepscope/pcepscope/dissect/pcep"
	"github.com/pcepscope/pcepscope/state"
	"github.com/pcepscope/pcepscope/state/check/internal/engine"
)

// allocations holds the labels that a router reports to what it was asked, and to the PCE's range.
var allocations = &engine.Analyzer{
	Rules: []*engine.Rule{labelDiffers, labelInPCERange},
	On: []engine.Handler{
		engine.Items(checkAsAsked, state.ActionLabelReport).Needs(engine.ItsRequest),
		engine.Items(checkOwnLabels, state.ActionLabelReport),
	},
}

var (
	labelDiffers = &engine.Rule{
		Code: "label-differs", Severity: engine.Warning, Reference: "RFC 9050 §5.5.8",
		Summary: "A router answers a download with another label than the one it was given, or allocates none",
		Explanation: "It must install the label or send a PCErr. Its neighbor was probably given the PCE's value, " +
			"and then sends traffic that this router drops.",
	}
	labelInPCERange = &engine.Rule{
		Code: "label-in-pce-range", Severity: engine.Warning, Reference: "RFC 9050 §3",
		Summary: "A router allocates a label from the range that is set aside for the PCE",
		Explanation: "The PCE may hand out the same label for another LSP. PCEP does not carry the range, " +
			"so the rule works only with --label-range.",
	}
)

// askedFor returns the instruction that a reported CCI object answers, or nil.
func askedFor(c *engine.Context, it *engine.Item, cci *pcep.CCI) *state.Label {
	if l := c.Tracker.Label(it.Session.Session, cci.CCID, it.Key); l != nil && l.State == state.LabelPending {
		return l
	}
	return nil
}

func checkAsAsked(c *engine.Context, it *engine.Item) {
	r := it.Request()
	if r.Action != state.ActionDownload {
		return
	}
	for _, o := range it.Objects {
		cci, ok := o.(*pcep.CCI)
		if !ok {
			continue
		}
		switch l := askedFor(c, it, cci); {
		case l == nil || l.Asked.Frame != r.Frame:
		case l.PCCAllocated && l.Value == 0 && cci.Label == 0 && cci.PCCAllocation:
			c.Flag(it, labelDiffers).Involve(l).Relate(r.Frame).Reportf(
				"%v was asked to allocate a label for CC-ID %d, and answers %v without one.", it.Sender(), l.CCID, r)
			return
		case cci.Label != l.Value && (l.Value != 0 || !l.PCCAllocated):
			c.Flag(it, labelDiffers).Involve(l).Relate(r.Frame).Reportf(
				"%v was given label %d for CC-ID %d, and answers %v with label %d.", it.Sender(), l.Value, l.CCID, r, cci.Label)
			return
		}
	}
}

func checkOwnLabels(c *engine.Context, it *engine.Item) {
	if len(c.Options.LabelRanges) == 0 || it.LSP.Remove || it.SRP != nil && it.SRP.Remove {
		return
	}
	for _, cci := range instructionsOf(it) {
		if !cci.PCCAllocation || cci.Out || isNull(cci.Label) || !inRange(c, cci.Label) {
			continue
		}
		// The PCE may have asked for this very value, and one that the router reports again has been judged.
		l := c.Tracker.Label(it.Session.Session, cci.CCID, it.Key)
		if l != nil && l.Value != cci.Label {
			c.Flag(it, labelInPCERange).Involve(l).Reportf(
				"%v allocates label %d itself, which is within the PCE's range %s.", it.Sender(), cci.Label, ranges(c))
			return
		}
	}
}
