package lsps

import (
	"slices"

	"github.com/pcepscope/pcepscope/dissect/pcep"
	"github.com/pcepscope/pcepscope/state"
	"github.com/pcepscope/pcepscope/state/check/internal/engine"
	"github.com/pcepscope/pcepscope/state/check/internal/wire"
)

var contents = &engine.Analyzer{
	Rules: []*engine.Rule{eroMissing, identifiersMissing},
	On: []engine.Handler{
		engine.Items(checkERO,
			state.ActionReport, state.ActionRemoval, state.ActionSyncEnd, state.ActionUpdate, state.ActionResync, state.ActionCreate),
		engine.Items(checkIdentifiers, state.ActionReport, state.ActionRemoval).Needs(engine.AllFragments),
		engine.Items(checkLabelIdentifiers, state.ActionDownload, state.ActionCleanup, state.ActionLabelReport).Needs(engine.AllFragments),
	},
}

var (
	eroMissing = &engine.Rule{
		Code: "ero-missing", Severity: engine.Error, Reference: "RFC 8231 §6.1", Errors: engine.PCErrs(6, 9),
		Summary: "A report, update or initiation has no ERO",
		Explanation: "An empty ERO will do, and none at all will not. A tree may have only recorded paths. Where no path is at stake, " +
			"as in a removal, the end-of-sync marker or a returned delegation, it is only a warning.",
	}
	identifiersMissing = &engine.Rule{
		Code: "identifiers-missing", Severity: engine.Error, Reference: "RFC 8231 §7.3.1", Errors: engine.PCErrs(6, 11, 6, 14),
		Summary: "The LSP object lacks its LSP-IDENTIFIERS or P2MP-LSP-IDENTIFIERS",
		Explanation: "The report of an RSVP-TE LSP (6/11) or of a tree (6/14) needs them, and the PCE closes the session. SR needs none. " +
			"For a removal, and for PCECC, where they tell a transit router whose labels it holds, it is only a warning.",
	}
)

// checkERO wants an intended path, be it empty.
func checkERO(c *engine.Context, it *engine.Item) {
	if !it.Lacks(pcep.ClassERO) {
		return
	}
	// It is harmless to leave it out where no path is at stake.
	harmless := it.Pathless() || it.Action == state.ActionRemoval || it.Action == state.ActionSyncEnd
	if it.P2MP() || it.Known != nil && it.Known.P2MP {
		onlyPrunes := len(it.Leaves) > 0 && !slices.ContainsFunc(it.Leaves, func(l state.NamedLeaf) bool { return l.Type != pcep.LeafRemove })
		noneUp := it.Type == pcep.MessagePCRpt && len(it.Leaves) > 0 && !slices.ContainsFunc(it.Leaves, wire.IsUp)
		if it.Has(pcep.ClassSERO) || it.Type == pcep.MessagePCRpt && (it.Has(pcep.ClassRRO) || it.Has(pcep.ClassSRRO)) {
			return // a tree that grows from the paths that it has, and the examples of RFC 8623 §6.6.2
		}
		harmless = harmless || onlyPrunes || noneUp
	}
	d := c.Flag(it, eroMissing).WarnIf(harmless)
	switch {
	case it.Action == state.ActionSyncEnd:
		d.Cite("RFC 8231 §5.6")
	case it.Type == pcep.MessagePCUpd:
		d.Cite("RFC 8231 §6.2")
	case it.Type == pcep.MessagePCInitiate:
		d.Cite("RFC 8281 §5.3")
	}
	if harmless {
		d.Once()
	}
	d.Reportf("%v has no ERO object, not even an empty one.", it)
}

func checkIdentifiers(c *engine.Context, it *engine.Item) {
	if pcep.Find[*pcep.P2MPLSPIdentifiers](it.LSP.TLVs) != nil {
		return
	}
	if !it.P2MP() && pcep.Find[*pcep.LSPIdentifiers](it.LSP.TLVs) != nil {
		return
	}
	removal := it.Action == state.ActionRemoval
	switch setup, offer := it.MeantSetupType(), it.Session.Offer(it.Sender()); {
	case it.P2MP():
		c.Flag(it, identifiersMissing).Expect(6, 14).Cite("RFC 8623 §7.1.1").WarnIf(removal).Reportf(
			"%v has the N flag and no P2MP-LSP-IDENTIFIERS TLV.", it)
	case setup == pcep.SetupPCECC:
		c.Flag(it, identifiersMissing).Cite("RFC 9050 §5.5.1").WarnIf(true).Once().Reportf("%v has no LSP-IDENTIFIERS TLV, which PCECC needs.", it)
	case setup != pcep.SetupRSVPTE, offer != nil && !slices.Contains(offer.SetupTypes, pcep.SetupRSVPTE):
	case it.HasHops() || it.SetupGiven || offer != nil && len(offer.SetupTypes) == 1: // else it may be SR that does not say so
		c.Flag(it, identifiersMissing).Expect(6, 11).WarnIf(removal).Reportf("%v has no LSP-IDENTIFIERS TLV, which RSVP-TE needs.", it)
	}
}

func checkLabelIdentifiers(c *engine.Context, it *engine.Item) {
	if wire.Identifiers(it.LSP) != nil || pcep.Find[*pcep.CCI](it.Objects) == nil {
		return
	}
	d := c.Flag(it, identifiersMissing).WarnIf(true).Once()
	if it.IsCommand() {
		d.Cite("RFC 9050 §5.5.3.1").Reportf("%v has no LSP-IDENTIFIERS TLV, so the router can't tell whose labels these are.", it)
	} else if !it.Session.Drew(it.From.Other(), identifiersMissing) { // else the router only repeats what it was sent
		d.Cite("RFC 9050 §6").Reportf("%v has no LSP-IDENTIFIERS TLV, which says whose labels these are.", it)
	}
}
