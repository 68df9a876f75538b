package agreement

import (
	"slices"

	"github.com/pcepscope/pcepscope/dissect/pcep"
	"github.com/pcepscope/pcepscope/state"
	"github.com/pcepscope/pcepscope/state/check/internal/engine"
	"github.com/pcepscope/pcepscope/state/check/internal/wire"
)

var setupTypes = &engine.Analyzer{
	Rules: []*engine.Rule{setupTypeUnsupported, setupTypeMismatch, setupTypeOmitted},
	On:    []engine.Handler{engine.Admission(checkSetupType, engine.AboutLSPs...)},
}

var (
	setupTypeUnsupported = &engine.Rule{
		Code: "setup-type-unsupported", Severity: engine.Error, Reference: "RFC 8408 §5", Errors: engine.PCErrs(21, 1),
		Summary: "A request has a path setup type that the receiver did not list",
		Explanation: "The receiver must refuse it and close the session. Without a PATH-SETUP-TYPE the type is RSVP-TE. " +
			"It is only a warning for a report, since no PCErr is prescribed, and if the receiver lists no types at all and takes the request. " +
			"Reported once for a peer.",
	}
	setupTypeMismatch = &engine.Rule{
		Code: "setup-type-mismatch", Severity: engine.Error, Reference: "RFC 8408 §5", Errors: engine.PCErrs(21, 2),
		Summary:     "An answer has another path setup type than its request",
		Explanation: "The peer that asked must close the session. Without a PATH-SETUP-TYPE the type is RSVP-TE, so a forgotten TLV does this too.",
	}
	setupTypeOmitted = &engine.Rule{
		Code: "setup-type-omitted", Severity: engine.Warning, Reference: "RFC 8408 §5",
		Summary: "A message about an LSP that is not RSVP-TE lacks its PATH-SETUP-TYPE",
		Explanation: "Every SRP must give the type unless it is RSVP-TE, and a report then needs an SRP. Peers let it pass where the PLSP-ID " +
			"says enough, as in a deletion. Reported once for a peer.",
	}
)

func checkSetupType(c *engine.Context, it *engine.Item) {
	if it.Action == state.ActionSyncEnd {
		return
	}
	// Where nothing depends on the type, a missing TLV does not mean RSVP-TE to deployed peers.
	r := it.Request()
	incidental := it.Pathless() || it.AboutLabels() || it.Action == state.ActionRemoval || r != nil && !asksForPath(r)
	switch {
	case r != nil && r.SetupType != it.Setup && (!incidental || it.SetupGiven && r.SetupType != pcep.SetupRSVPTE):
		if it.Session.Broke(it.From.Other(), setupTypeUnsupported) {
			return // it could not answer in kind
		}
		c.Flag(it, setupTypeMismatch).Relate(r.Frame).Reportf(
			"%v has setup type %v%s, and %v asked for %v.", it, it.Setup, byDefault(it), r, r.SetupType)
	case !it.SetupGiven && (incidental || it.Type == pcep.MessagePCRpt):
		if meant := it.MeantSetupType(); meant != pcep.SetupRSVPTE {
			c.Flag(it, setupTypeOmitted).Once().Reportf("%v has no PATH-SETUP-TYPE, although it is about an LSP of type %v.", it, meant)
		}
	case len(it.Answers) == 0 && it.Type != pcep.MessagePCRep:
		checkSupported(c, it)
	}
}

func asksForPath(r *state.Request) bool {
	switch r.Action {
	case state.ActionCompute, state.ActionCreate:
		return true
	case state.ActionUpdate:
		return r.Delegate
	default:
		return false
	}
}

func byDefault(it *engine.Item) string {
	if it.SetupGiven {
		return ""
	}
	return " by default"
}

func checkSupported(c *engine.Context, it *engine.Item) {
	offer := it.Session.Offer(it.Receiver())
	if offer == nil || slices.Contains(offer.SetupTypes, it.Setup) || it.Rejected && (it.AboutLabels() || it.Type == pcep.MessagePCRpt) {
		return
	}
	if it.Type == pcep.MessagePCRpt && pceBroke(it.Session, setupTypeUnsupported) {
		return
	}
	d := c.Flag(it, setupTypeUnsupported).Relate(offer.Frame)
	if it.Type == pcep.MessagePCRpt {
		d.Expect(0, 0).WarnIf(true)
	} else if wire.SetupTypeList(offer.Open) == nil {
		d.UnlessAccepted(engine.Warning) // the sender may know that it has more than RSVP-TE
	}
	d.Once().Reportf("%v has setup type %v%s, and %v offers only %s.", it, it.Setup, byDefault(it), it.Receiver(), engine.List(offer.SetupTypes))
}
