package answers

import (
	"fmt"
	"slices"

	"github.com/pcepscope/pcepscope/dissect/pcep"
	"github.com/pcepscope/pcepscope/state"
	"github.com/pcepscope/pcepscope/state/check/internal/engine"
)

// complaints pass on what a peer itself says is wrong.
var complaints = &engine.Analyzer{
	Rules: []*engine.Rule{peerError, peerOverloaded, updateFailed},
	State: []engine.Store{unusualRequests, proposals},
	On: []engine.Handler{
		engine.Record(noteUnusual, slices.Concat(engine.Commands, []state.Action{state.ActionCompute})...).IfItem(unusualItems),
		engine.Changes(forgetUnusual, state.EventAnswer),
		engine.Changes(endProposals, state.EventSessionEnd),
		proposalTimer.Calls(judgeProposals),
		engine.Items(reportPeerError, state.ActionError),
		engine.Items(checkOverload, state.ActionNotify),
		engine.Items(checkOutcome, state.ActionReport).Needs(engine.ItsRequest),
	},
}

var (
	peerError = &engine.Rule{
		Code: "peer-error", Severity: engine.Error, Reference: "RFC 5440 §7.15",
		Summary: "A peer sent a PCErr",
		Explanation: "The finding gives the error in words, and the request or message that drew it, with any vendor's or early form in that. " +
			"If no other finding names that frame, the cause is one that the wire does not show, such as the peer's policy or resources. " +
			"PCErr 1/4 proposes other timers, and is no finding if that negotiation succeeds.",
	}
	peerOverloaded = &engine.Rule{
		Code: "peer-overloaded", Severity: engine.Warning, Reference: "RFC 5440 §7.14",
		Summary:     "A PCE says that it is overloaded, or that a PCC has passed its resource limit",
		Explanation: "An overloaded PCE takes no new requests. One whose limit for a PCC is passed ends that session.",
	}
	updateFailed = &engine.Rule{
		Code: "update-failed", Severity: engine.Warning, Reference: "RFC 8231 §7.3.3",
		Summary:     "A PCC answers a request with an LSP-ERROR-CODE",
		Explanation: "The request was sound and is answered, but the LSP is not as the PCE wanted it. The code says why.",
	}
)

func reportPeerError(c *engine.Context, it *engine.Item) {
	if it.Refusal == nil {
		return
	}
	d := c.Flag(it, peerError)
	for _, m := range it.Refusal.DrawnBy {
		d.Relate(m.Frame)
	}
	for _, r := range it.Answers {
		d.Relate(r.Frame)
	}
	text := engine.Text(c.Sprintf("%v sent PCErr %s%s.%s", it.Sender(), engine.ListOf(it.Refusal.Codes, engine.ErrorInWords), subjectOf(c, it), unusualIn(it)))
	if !deferProposal(c, it, text) {
		d.Reportf("%v", text)
	}
}

// subjectOf says what a PCErr is about, as far as anything tells.
func subjectOf(c *engine.Context, it *engine.Item) string {
	switch other, named := it.Receiver(), it.Refusal.Named; {
	case len(it.Answers) > 0 && it.SRP == nil && it.RP == nil && it.LSP == nil:
		return " for " + c.RequestsAt(it.Answers) + ". The PCErr names no request, and that was the only one open"
	case len(it.Answers) > 0:
		return " for " + c.RequestsAt(it.Answers)
	case len(it.Refusal.DrawnBy) > 0:
		return c.Sprintf(" for %v from %v", it.Refusal.DrawnBy[0], other)
	case len(named) > 0 && named[0].SRP:
		return c.Sprintf(" for SRP-ID %d", named[0].ID)
	case len(named) > 0:
		return c.Sprintf(" for request %d", named[0].ID)
	case it.LSP != nil:
		return " for " + engine.LSPTitle(it.LSPName, it.LSP.PLSPID)
	case other.Last.Frame != 0:
		return c.Sprintf(", %v after the %v from %v in %v", c.Since(other.Last.Time), other.LastType, other, other.Last)
	default:
		return ""
	}
}

func checkOverload(c *engine.Context, it *engine.Item) {
	for _, o := range it.Objects {
		switch o, _ := o.(*pcep.Notification); {
		case o == nil:
		case o.Code == pcep.NotificationCode{Type: 2, Value: 1}:
			howLong := ""
			if tlv := pcep.Find[*pcep.OverloadedDuration](o.TLVs); tlv != nil {
				howLong = fmt.Sprintf(" for %d s", tlv.Seconds)
			}
			c.Flag(it, peerOverloaded).Reportf("%v is overloaded, and takes no requests%s.", it.Sender(), howLong)
		case o.Code == pcep.NotificationCode{Type: 4, Value: 1}:
			c.Flag(it, peerOverloaded).Cite("RFC 8231 §6.1").Reportf("%v says that %v has passed its resource limit.", it.Sender(), it.Receiver())
		}
	}
}

// checkOutcome passes on the reason for which a PCC did not do as it was asked.
func checkOutcome(c *engine.Context, it *engine.Item) {
	if tlv := pcep.Find[*pcep.LSPErrorCode](it.LSP.TLVs); tlv != nil && tlv.Code != 0 {
		r := it.Request()
		c.Flag(it, updateFailed).Relate(r.Frame).Reportf("%v answers %v with LSP error %d (%v).", it.Sender(), r, uint32(tlv.Code), tlv.Code)
	}
}
