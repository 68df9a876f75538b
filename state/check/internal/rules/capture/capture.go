// Package capture has the rules on flaws of the capture itself.
package capture

import (
	"github.com/pcepscope/pcepscope/dissect"
	"github.com/pcepscope/pcepscope/state"
	"github.com/pcepscope/pcepscope/state/check/internal/engine"
)

// Topic has the package's analyzers.
var Topic = engine.Topic{Name: "The capture", Analyzers: []*engine.Analyzer{losses}}

var losses = &engine.Analyzer{
	Rules: []*engine.Rule{captureGap, captureTruncated, captureEncrypted, captureUnsupported, LimitExceeded},
	On: []engine.Handler{
		engine.Events(checkLoss, dissect.KindGap, dissect.KindNotice),
		engine.Admission(checkHopLimit, engine.AboutLSPs...),
		engine.Disconnects(checkEvicted),
	},
}

var (
	captureGap = &engine.Rule{
		Code: "capture-gap", Severity: engine.Warning,
		Summary: "The capture lacks bytes that a peer sent",
		Explanation: "Whole messages may be missing, so the session's state is marked uncertain and no peer is blamed " +
			"for what could have been in the gap. Capture again with a larger buffer, a narrower filter, or nearer to the peer.",
	}
	captureTruncated = &engine.Rule{
		Code: "capture-truncated", Severity: engine.Warning,
		Summary: "Packets or the file are cut short",
		Explanation: "A snap length cut packets, the file is damaged, or it ends inside a message. What was cut off counts as a gap. " +
			"Capture whole packets, as with tcpdump -s 0, and stop the capture before you copy its file.",
	}
	captureEncrypted = &engine.Rule{
		Code: "capture-encrypted", Severity: engine.Warning, Reference: "RFC 8253 §3",
		Summary:     "A session is encrypted, and could not be read",
		Explanation: "Nothing inside TLS was checked. Have one peer write its secrets to a key log, and give that with --keylog.",
	}
	captureUnsupported = &engine.Rule{
		Code: "capture-unsupported", Severity: engine.Warning,
		Summary:     "Packets have a link type that is not read",
		Explanation: "Any PCEP in them went unseen. Capture on an interface that gives Ethernet or plain IP.",
	}
)

// LimitExceeded is also for the rules that know what was dropped.
var LimitExceeded = &engine.Rule{
	Code: "limit-exceeded", Severity: engine.Warning,
	Summary: "A packet, item or connection passed a limit, and was dropped",
	Explanation: "The limits keep hostile or broken input from taking all memory. The message names the one that was reached. " +
		"The rest of the capture is still read.",
}

func lossRule(cause dissect.Cause) *engine.Rule {
	switch cause {
	case dissect.CauseTruncated, dissect.CauseCaptureEnd:
		return captureTruncated
	case dissect.CauseEncrypted:
		return captureEncrypted
	case dissect.CauseUnsupported:
		return captureUnsupported
	case dissect.CauseLimit:
		return LimitExceeded
	default:
		return captureGap
	}
}

func checkLoss(c *engine.Context, s *engine.Session, e *dissect.Event) {
	if s == nil {
		c.FlagEvent(nil, lossRule(e.Cause)).Reportf("part of the input was not read: %s.", e.Detail)
		return
	}
	c.FlagEvent(s, lossRule(e.Cause)).Reportf("not all that %v sent could be read: %s.", &s.Peers[e.From], e.Detail)
}

func checkHopLimit(c *engine.Context, it *engine.Item) {
	if it.TooLong {
		c.Flag(it, LimitExceeded).Reportf("%v was not applied: one of its paths passes the limit of %d hops.", it, state.MaxHops)
	}
}

func checkEvicted(c *engine.Context, s *engine.Session, e *dissect.Event) {
	if e.Cause == dissect.CauseLimit {
		c.FlagEvent(s, LimitExceeded).Reportf("the session of %v with %v is no longer followed: %s.", s.PCC(), s.PCE(), e.Detail)
	}
}
