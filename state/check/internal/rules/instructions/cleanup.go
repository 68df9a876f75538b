package instructions

import (
	"github.com/pcepscope/pcepscope/state"
	"github.com/pcepscope/pcepscope/state/check/internal/engine"
	"github.com/pcepscope/pcepscope/state/check/internal/rules/forwarding"
)

var cleanups = &engine.Analyzer{
	Rules: []*engine.Rule{labelUnknown, cleanupFlagMissing},
	On: []engine.Handler{
		engine.Items(checkCleanup, state.ActionCleanup),
		engine.Items(checkCleanupAnswer, state.ActionLabelReport).Needs(engine.ItsRequest),
	},
}

var (
	labelUnknown = &engine.Rule{
		Code: "label-unknown", Severity: engine.Error, Reference: "RFC 9050 §5.5.3.2", Errors: engine.PCErrs(19, 18),
		Summary: "A cleanup names a label that the router does not hold",
		Explanation: "The PCE's table and the router's differ, and the label that was meant may stay behind. If the label may be older " +
			"than the session and the router acknowledges the cleanup, this is only a note.",
	}
	cleanupFlagMissing = &engine.Rule{
		Code: "cleanup-flag-missing", Severity: engine.Warning, Reference: "RFC 9050 §5.5.3.2",
		Summary:     "The answer to a label cleanup lacks the R flag in its SRP",
		Explanation: "It reads like the report of labels that are still there, and a PCE may keep them in its table. Reported once for a session.",
	}
)

func checkCleanup(c *engine.Context, it *engine.Item) {
	s := it.Session
	for _, cci := range instructionsOf(it) {
		l := c.Tracker.Label(it.Session.Session, cci.CCID, it.Key)
		switch {
		case l == nil && knowsLabels(c, it):
			d := c.Flag(it, labelUnknown)
			// A router may hold labels that its sync did not report, and acknowledge a second cleanup.
			if !forwarding.NeverHeld(c, s, it.Key, cci) {
				d.UnlessAccepted(engine.Note)
			}
			d.Reportf("%v names label %d under CC-ID %d, which %v does not hold.", it, cci.Label, cci.CCID, it.Receiver())
		case l != nil && engine.Held(l) && !l.PCCAllocated && cci.Label != 0 && cci.Label != l.Value:
			c.Flag(it, labelUnknown).Relate(l.Asked.Frame).UnlessAccepted(engine.Warning).Reportf(
				"%v names label %d under CC-ID %d, which stands for label %d on %v.", it, cci.Label, cci.CCID, l.Value, it.Receiver())
		default:
			continue
		}
		return
	}
}

func checkCleanupAnswer(c *engine.Context, it *engine.Item) {
	if r := it.Request(); r.Action == state.ActionCleanup && it.SRP != nil && !it.SRP.Remove {
		c.Flag(it, cleanupFlagMissing).Relate(r.Frame).Once().Reportf("%v answers %v without the R flag in its SRP.", it.Sender(), r)
	}
}
