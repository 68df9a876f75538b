package lsps

import (
	"github.com/pcepscope/pcepscope/dissect/pcep"
	"github.com/pcepscope/pcepscope/state"
	"github.com/pcepscope/pcepscope/state/check/internal/engine"
	"github.com/pcepscope/pcepscope/state/check/internal/wire"
)

var ownership = &engine.Analyzer{
	Rules: []*engine.Rule{creationFlagsWrong, delegationRevoked, delegatedTwice, speakerMisplaced},
	On: []engine.Handler{
		engine.Items(checkOwnership, state.ActionReport),
		engine.Changes(checkDelegation, state.EventLSPAdded, state.EventDelegated),
		handoverTimer.Calls(checkHandover),
	},
}

var (
	creationFlagsWrong = &engine.Rule{
		Code: "creation-flags-wrong", Severity: engine.Warning, Reference: "RFC 8281 §5.3",
		Summary: "A PCE-initiated LSP is reported without the C flag, or is not delegated at its creation",
		Explanation: "The answer to a creation must have C and D, and every later report C. Otherwise the PCE may not update " +
			"or delete what it made.",
	}
	delegationRevoked = &engine.Rule{
		Code: "delegation-revoked", Severity: engine.Error, Reference: "RFC 8281 §6", Errors: engine.PCErrs(19, 7),
		Summary:     "A PCC takes back the delegation of a PCE-initiated LSP",
		Explanation: "It may not while the session lasts, unless the PCE has returned the delegation. The PCE may close the session.",
	}
	delegatedTwice = &engine.Rule{
		Code: "delegated-twice", Severity: engine.Warning, Reference: "RFC 8231 §5.7.4",
		Summary: "An LSP is delegated to two PCEs at once",
		Explanation: "Both will update it, and may undo each other's work. A handover, in which the first is told within " +
			"a few seconds, does not count. Nor does a PCE whose session may have died.",
	}
	speakerMisplaced = &engine.Rule{
		Code: "speaker-id-misplaced", Severity: engine.Error, Reference: "RFC 8281 §5.3.2", Errors: engine.PCErrs(23, 2),
		Summary:     "A report has a SPEAKER-ENTITY-ID although no PCE created the LSP",
		Explanation: "In an LSP object the TLV names the PCE that initiated it. Without the C flag the PCE must ignore the report.",
	}
)

func checkOwnership(c *engine.Context, it *engine.Item) {
	o, l, r := it.LSP, it.Current(), it.Request()
	if !o.Create && pcep.Find[*pcep.SpeakerEntityID](o.TLVs) != nil {
		c.Flag(it, speakerMisplaced).Reportf("%v has a SPEAKER-ENTITY-ID, and lacks the C flag.", it)
	}
	switch {
	case r != nil && r.Action == state.ActionCreate && (!o.Create || !o.Delegate):
		c.Flag(it, creationFlagsWrong).Relate(r.Frame).Reportf(
			"%v answers its creation with C=%d and D=%d, and must set both.", it, wire.Bit(o.Create), wire.Bit(o.Delegate))
	case l == nil || !l.PCEInitiated:
	case !o.Create:
		c.Flag(it, creationFlagsWrong).Cite("RFC 8281 §5.3.1").Relate(l.Last.Frame).Reportf("%v lacks the C flag that the LSP had so far.", it)
	case l.Last.Frame < it.Session.Start.Frame: // it may have been orphaned between the sessions
	case it.Notes.Returned, it.Notes.Deleting, it.Session.Sides[it.From.Other()].Unreadable:
	case l.Delegated && !o.Delegate && c.HeardLately(it.Session, it.Receiver()):
		c.Flag(it, delegationRevoked).Relate(l.Last.Frame).Reportf("%v takes back the delegation of %v, which a PCE created.", it.Sender(), l)
	}
}

// A handover is the delegation of an LSP that another PCE still holds.
type handover struct {
	LSP engine.LSPRef `json:"lsp"`
	At  state.Moment  `json:"at"`
}

const handoverTimer engine.SessionTimer[handover] = "await-handover"

func checkDelegation(c *engine.Context, s *engine.Session, e *state.Event) {
	if e.LSP.Delegated && otherDelegate(c, e.LSP) != nil {
		handoverTimer.StartOrAtEnd(c, s, engine.SettleTime+c.Tracker.Skew(), handover{engine.LSPRef{LSP: e.LSP}, c.Now})
	}
}

func checkHandover(c *engine.Context, s *engine.Session, h handover) {
	l := h.LSP.LSP
	other := otherDelegate(c, l)
	if other == nil || !l.Delegated || s.LSP(l.PLSPID) != l || !s.PCC().HeardSince(h.At.Frame) {
		return
	}
	if c.Since(h.At.Time) < c.Tracker.Skew() {
		return // the capture ends before the other file would show the revocation
	}
	first := c.Tracker.Session(other.Session)
	c.FlagAt(s, s.SideOf(s.PCC()), h.At, delegatedTwice).About(l.Key(), l.Name).Relate(other.Last.Frame).Reportf(
		"%v delegates %v to %v, while it is delegated to %v in session %d.", s.PCC(), l, s.PCE(), first.PCE(), first.ID)
}

// otherDelegate returns the record of an LSP that its PCC has delegated to another PCE, or nil.
func otherDelegate(c *engine.Context, l *state.LSP) *state.LSP {
	routers := c.Tracker.Routers()
	for _, other := range c.Tracker.Records(l.Key()) {
		if other == l || !other.Delegated || other.Stale || other.Name != l.Name ||
			routers.Of(other.PCC) != routers.Of(l.PCC) || routers.Of(other.PCE) == routers.Of(l.PCE) {
			continue
		}
		if s := c.Session(other.Session); s != nil && s.Watched() && s.PCC().HeardSince(other.Last.Frame) && alive(c, s) {
			return other
		}
	}
	return nil
}

// alive reports whether neither peer has missed a Keepalive.
func alive(c *engine.Context, s *engine.Session) bool {
	for i := range s.Peers {
		if p := &s.Peers[i]; p.Seen && c.Silence(p) > engine.PauseTime && (p.Offer == nil || p.Offer.Open.Keepalive != 0) {
			return false
		}
	}
	return true
}
