package lsps

import (
	"github.com/pcepscope/pcepscope/dissect/pcep"
	"github.com/pcepscope/pcepscope/state"
	"github.com/pcepscope/pcepscope/state/check/internal/engine"
	"github.com/pcepscope/pcepscope/state/check/internal/rules/answers"
	"github.com/pcepscope/pcepscope/state/check/internal/rules/instructions"
)

var commands = &engine.Analyzer{
	Rules: []*engine.Rule{lspUnknown, notDelegated, notInitiated, plspIDNonzero, nameInUse, requestFlagsWrong},
	State: []engine.Store{deletionOfAll},
	On: []engine.Handler{
		engine.Items(checkCommandFlags, engine.Commands...),
		engine.Items(checkUpdate, state.ActionUpdate),
		engine.Items(checkCreation, state.ActionCreate),
		engine.Items(checkDeletion, state.ActionDelete),
		engine.Items(checkClaim, state.ActionAdopt),
		engine.Record(noteDeletion, state.ActionDelete),
	},
}

var (
	lspUnknown = &engine.Rule{
		Code: "lsp-unknown", Severity: engine.Error, Reference: "RFC 8231 §5.8.3", Errors: engine.PCErrs(19, 3),
		Summary: "A PCE names a PLSP-ID that the PCC does not have",
		Explanation: "The PCE's database is out of date, often since a restart in which the PCC numbered its LSPs anew. " +
			"It is judged only if the capture has the whole state sync and no gap, or shows the removal of the LSP.",
	}
	notDelegated = &engine.Rule{
		Code: "lsp-not-delegated", Severity: engine.Error, Reference: "RFC 8231 §5.7.2.1", Errors: engine.PCErrs(19, 1),
		Summary: "A PCE updates or deletes an LSP that is not delegated to it",
		Explanation: "The latest report lacks the D flag. A PCE that wants control must ask with the SRP's C flag. " +
			"A request that crossed the revocation on the wire does not count.",
	}
	notInitiated = &engine.Rule{
		Code: "lsp-not-initiated", Severity: engine.Error, Reference: "RFC 8281 §5.4", Errors: engine.PCErrs(19, 9),
		Summary:     "A PCE deletes or claims an LSP that no PCE created",
		Explanation: "An LSP from the PCC's own configuration can be delegated and updated, but only the PCC can remove it.",
	}
	plspIDNonzero = &engine.Rule{
		Code: "plsp-id-nonzero", Severity: engine.Error, Reference: "RFC 8281 §5.3", Errors: engine.PCErrs(19, 8),
		Summary:     "The creation of an LSP has a PLSP-ID",
		Explanation: "The PCC assigns that, so it must be 0. To change an LSP, a PCE sends a PCUpd.",
	}
	nameInUse = &engine.Rule{
		Code: "name-in-use", Severity: engine.Error, Reference: "RFC 8281 §5.3", Errors: engine.PCErrs(23, 1),
		Summary:     "A PCE creates an LSP under a name that the PCC has already",
		Explanation: "A PCE that has restarted and does not heed the state sync does this. The name of an orphan may be used again.",
	}
	requestFlagsWrong = &engine.Rule{
		Code: "request-flags-wrong", Severity: engine.Warning, Reference: "RFC 8231 §7.3",
		Summary: "A PCE sets a flag that must be clear in its request",
		Explanation: "In a PCUpd the LSP's status and its R flag must be zero. The SRP's C flag belongs only in a PCUpd without D. " +
			"PCCs ignore them. Reported once for a session.",
	}
)

// deletionOfAll is a session's latest deletion of PLSP-ID 0.
var deletionOfAll = engine.NewPerSession[state.Moment]("deletion-of-all")

func noteDeletion(_ *engine.Context, it *engine.Item) {
	if it.LSP.PLSPID == 0 {
		*deletionOfAll.Of(it.Session) = it.Moment
	}
}

func checkCommandFlags(c *engine.Context, it *engine.Item) {
	update := it.Type == pcep.MessagePCUpd
	switch o := it.LSP; {
	case update && o.Status != pcep.StatusDown:
		c.Flag(it, requestFlagsWrong).Once().Reportf("%v has %d (%v) in its O field, which must be 0 in a PCUpd.", it, uint8(o.Status), o.Status)
	case update && o.Remove:
		c.Flag(it, requestFlagsWrong).Once().Reportf("%v has the R flag in its LSP object, which must be clear in a PCUpd.", it)
	case it.SRP.ControlRequest && (!update || o.Delegate):
		c.Flag(it, requestFlagsWrong).Cite("RFC 8741 §3").Once().Reportf("%v has the SRP's C flag, which belongs only in a PCUpd without D.", it)
	}
}

func checkUpdate(c *engine.Context, it *engine.Item) {
	if it.SRP.ControlRequest && !it.LSP.Delegate {
		if it.LSP.PLSPID != 0 {
			checkKnown(c, it)
		}
		return
	}
	if checkKnown(c, it) {
		checkDelegated(c, it)
	}
}

// checkKnown returns whether a command's LSP is one that this session has reported. It makes a finding if the PCC has no such LSP.
func checkKnown(c *engine.Context, it *engine.Item) bool {
	if it.Known != nil {
		return true
	}
	removed, proven := it.Session.Removed(it.LSP.PLSPID)
	if !proven || !it.Session.PCC().HeardSince(removed.Frame) {
		removed, proven = it.Notes.Removed, it.Session.KnowsLSPs()
	}
	if !proven || it.Notes.BadReport || it.Session.Over() || it.Session.Sides[it.From.Other()].Unreadable {
		return false
	}
	switch elsewhere := c.ReportedElsewhere(it); {
	case elsewhere != nil && it.Action == state.ActionAdopt:
	case elsewhere != nil && removed.Frame == 0:
		c.Flag(it, notDelegated).Relate(elsewhere.Last.Frame).Reportf(
			"%v names an LSP that %v reported only to PCE %v.", it, it.Receiver(), elsewhere.PCE)
	case removed.Frame != 0:
		d := c.Flag(it, lspUnknown).Cite(unknownSection(it)).Wordf("%v names an LSP that %v removed in %v.", it, it.Receiver(), removed)
		answers.ReportUnlessCrossed(c, it, d, removed)
	default:
		c.Flag(it, lspUnknown).Cite(unknownSection(it)).Reportf("%v names a PLSP-ID that %v has not reported.", it, it.Receiver())
	}
	return false
}

func unknownSection(it *engine.Item) string {
	if it.Type == pcep.MessagePCInitiate {
		return "RFC 8281 §5.4"
	}
	return lspUnknown.Reference
}

// checkDelegated returns whether a command's LSP may be delegated to its PCE, and makes a finding if not.
func checkDelegated(c *engine.Context, it *engine.Item) bool {
	l := it.Current()
	if l == nil || l.Delegated {
		return true
	}
	d := c.Flag(it, notDelegated).Relate(l.Last.Frame).Wordf(
		"%v is not allowed: the latest report of the LSP, in %v, does not delegate it.", it, l.Last)
	if it.Action == state.ActionDelete {
		d.Cite("RFC 8281 §5.4")
	}
	// It may return what it does not hold, or follow a claim or a request for control whose answer is still on its way.
	if it.Action == state.ActionUpdate && !it.LSP.Delegate || engine.After(it.Notes.Claimed, l.Last) {
		d.UnlessAccepted(engine.Note)
	}
	answers.ReportUnlessCrossed(c, it, d, it.Notes.Revoked)
	return false
}

func checkDeletion(c *engine.Context, it *engine.Item) {
	if it.LSP.PLSPID == 0 || instructions.LacksCCI(c, it) || !checkKnown(c, it) {
		return
	}
	if checkDelegated(c, it) {
		checkInitiated(c, it)
	}
}

func checkInitiated(c *engine.Context, it *engine.Item) {
	if l := it.Current(); l != nil && !l.PCEInitiated {
		c.Flag(it, notInitiated).Relate(l.Last.Frame).Reportf("%v is not allowed: the LSP is reported without the C flag, so no PCE created it.", it)
	}
}

// checkClaim applies the rules for a PCInitiate with a PLSP-ID and no path, which is right only for an orphan.
func checkClaim(c *engine.Context, it *engine.Item) {
	switch {
	case it.Has(pcep.ClassEndPoints):
		checkCreation(c, it)
	case instructions.LacksCCI(c, it):
	case checkKnown(c, it):
		checkInitiated(c, it)
	}
}

func checkCreation(c *engine.Context, it *engine.Item) {
	s, name := it.Session, it.Name()
	if it.LSP.PLSPID != 0 {
		d := c.Flag(it, plspIDNonzero)
		if l := s.LSP(it.LSP.PLSPID); l != nil && l.PCEInitiated && !l.Delegated {
			d.UnlessAccepted(engine.Note) // a claim to an orphan, with more than it needs
		}
		d.Reportf("%v has PLSP-ID %d, and must have 0.", it, it.LSP.PLSPID)
		return
	}
	if name == "" {
		return
	}
	l := s.LSPNamed(name)
	if l == nil || l.PCEInitiated && !l.Delegated || !s.ShowsLatest(l) || !s.PCE().HeardSince(l.Last.Frame) {
		return
	}
	if n := s.NotesOf(l.PLSPID); n.Deleting || n.BadReport || engine.After(*deletionOfAll.Of(s), l.First) {
		return
	}
	c.Flag(it, nameInUse).Relate(l.Last.Frame).Reportf("%v uses the name of PLSP-ID %d, which %v has already.", it, l.PLSPID, it.Receiver())
}
