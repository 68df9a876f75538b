package instructions

import (
	"github.com/pcepscope/pcepscope/dissect/pcep"
	"github.com/pcepscope/pcepscope/state"
	"github.com/pcepscope/pcepscope/state/check/internal/engine"
	"github.com/pcepscope/pcepscope/state/check/internal/wire"
)

var presence = &engine.Analyzer{
	Rules: []*engine.Rule{cciMissing},
	On: []engine.Handler{
		engine.Items(checkCommand, state.ActionDelete, state.ActionAdopt).Needs(engine.AllFragments),
		engine.Items(checkAnswer, state.ActionLabelReport).Needs(engine.ItsRequest | engine.AllFragments),
	},
}

var cciMissing = &engine.Rule{
	Code: "cci-missing", Severity: engine.Error, Reference: "RFC 9050 §6.1", Errors: engine.PCErrs(6, 17),
	Summary: "A label download, a cleanup or the report of one has no CCI object",
	Explanation: "It has setup type PCECC and can be nothing else: the LSP is not this router's, or the SRP-ID is that of a download. " +
		"For the answer to a cleanup it is only a warning.",
}

// LacksCCI reports whether a PCInitiate without a path is no deletion or claim, but a download or cleanup that lacks its CCI objects.
func LacksCCI(c *engine.Context, it *engine.Item) bool {
	if it.Setup != pcep.SetupPCECC || it.Partial || it.LSP.PLSPID == 0 || it.Action == state.ActionAdopt && it.Has(pcep.ClassEndPoints) {
		return false
	}
	l := it.Current()
	return forAnotherRoot(c, it) || it.Action == state.ActionAdopt && l != nil && l.Delegated
}

// forAnotherRoot reports whether a command is for an LSP that is known not to be its receiver's.
func forAnotherRoot(c *engine.Context, it *engine.Item) bool {
	routers, root := c.Tracker.Routers(), it.Key.Root
	foreign := wire.Identifiers(it.LSP) != nil && routers.Of(root) != routers.Of(it.Receiver().Addr.Addr()) && (it.Known == nil || it.Known.Root != root)
	return foreign && (it.Session.KnowsLSPs() || rootedElsewhere(c, it)) && c.ReportedElsewhere(it) == nil
}

// rootedElsewhere reports whether another router has reported the LSP that an item names.
func rootedElsewhere(c *engine.Context, it *engine.Item) bool {
	l, routers := c.Tracker.LSP(it.Key), c.Tracker.Routers()
	return l != nil && routers.Of(l.PCC) != routers.Of(it.Session.PCC().Addr.Addr())
}

func checkCommand(c *engine.Context, it *engine.Item) {
	switch {
	case !LacksCCI(c, it):
	case forAnotherRoot(c, it):
		c.Flag(it, cciMissing).Reportf(
			"the PCInitiate with SRP-ID %d from %v is for an LSP of %v, and has no CCI object.", it.ID(), it.Sender(), it.Key.Root)
	default:
		c.Flag(it, cciMissing).UnlessAccepted(engine.Note).Reportf(
			"the PCInitiate with SRP-ID %d from %v is for %v, which that PCE controls already, and has no CCI object.", it.ID(), it.Sender(), it.Known)
	}
}

func checkAnswer(c *engine.Context, it *engine.Item) {
	if it.Has(pcep.ClassCCI) {
		return
	}
	r := it.Request()
	d := c.Flag(it, cciMissing).Cite("RFC 9050 §6.2").Relate(r.Frame)
	if r.Action == state.ActionCleanup {
		d.WarnIf(true).Once()
	}
	d.Reportf("%v answers %v without any CCI object.", it.Sender(), r)
}
