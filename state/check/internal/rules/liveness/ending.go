package liveness

import (
	"cmp"
	"slices"

	"github.com/pcepscope/pcepscope/dissect"
	"github.com/pcepscope/pcepscope/dissect/pcep"
	"github.com/pcepscope/pcepscope/state"
	"github.com/pcepscope/pcepscope/state/check/internal/engine"
)

var endings = &engine.Analyzer{
	Rules: []*engine.Rule{closeMissing, closedOnFault, closeOverdue, afterClose},
	On: []engine.Handler{
		engine.Disconnects(checkEnding),
		engine.Messages(checkCloseReason, pcep.MessageClose),
		engine.Items(awaitClose, state.ActionError),
		closeTimer.Calls(checkClosed).Needs(engine.Watched),
		engine.BeforeMessages(checkAfterClose),
	},
}

var (
	closeMissing = &engine.Rule{
		Code: "close-missing", Severity: engine.Warning, Reference: "RFC 5440 §6.8",
		Summary: "A session ended without a Close message",
		Explanation: "A process that crashes or is killed does this, and so does a firewall. The finding names the last message and what " +
			"was unanswered: a peer that dies just after a request has often died of it.",
	}
	closedOnFault = &engine.Rule{
		Code: "closed-on-fault", Severity: engine.Warning, Reference: "RFC 5440 §7.17",
		Summary:     "A peer closed the session over a malformed message, or too many unknown ones",
		Explanation: "Look at the other peer's last messages. If they draw no finding, the two disagree about an encoding.",
	}
	closeOverdue = &engine.Rule{
		Code: "close-overdue", Severity: engine.Warning, Reference: "RFC 5440 §7.15",
		Summary: "A session goes on for 60 s after a PCErr that must end it",
		Explanation: "Errors such as a failed sync or an unsupported setup type leave the peers with different views. " +
			"Their sender must close the session, so that a new one starts afresh. Reported once for a peer.",
	}
	afterClose = &engine.Rule{
		Code: "message-after-close", Severity: engine.Warning, Reference: "RFC 5440 §6.8",
		Summary:     "A peer sends a message after its own Close",
		Explanation: "The session is over, and the receiver will not read it. Reported once for a peer.",
	}
)

func checkAfterClose(c *engine.Context, s *engine.Session, e *dissect.Event) {
	if closed := &s.Sides[e.From].Closed; s.Over() && closed.Frame != 0 {
		c.FlagEvent(s, afterClose).Relate(closed.Frame).Once().Reportf(
			"%v sent %s after its own Close.", &s.Peers[e.From], engine.WithArticle(e.Message.Type))
	}
}

func checkCloseReason(c *engine.Context, s *engine.Session, e *dissect.Event) {
	p, other := &s.Peers[e.From], &s.Peers[e.From.Other()]
	if o := pcep.Find[*pcep.Close](e.Message.Objects); o != nil && o.Reason >= pcep.CloseMalformed && o.Reason <= pcep.CloseUnknownMessages {
		c.FlagEvent(s, closedOnFault).Relate(other.Last.Frame).Reportf(
			"%v closed the session with reason %d (%v).%s", p, uint8(o.Reason), o.Reason, describeLast(c, s, other))
	}
}

// fatalErrors has the PCErrs after which their sender must close the session, with the section that says so.
var fatalErrors = map[pcep.ErrorCode]string{
	{Type: 6, Value: 14}:  "RFC 8623 §7.1.1",
	{Type: 10, Value: 12}: "RFC 8664 §5.1", {Type: 10, Value: 21}: "RFC 8664 §5.1",
	{Type: 10, Value: 33}: "RFC 9050 §5.4", {Type: 19, Value: 16}: "RFC 9050 §5.4", {Type: 19, Value: 17}: "RFC 9050 §5.4",
	{Type: 20, Value: 1}: "RFC 8231 §5.6", {Type: 20, Value: 2}: "RFC 8232 §3.2", {Type: 20, Value: 6}: "RFC 8232 §3.2",
	{Type: 20, Value: 7}: "RFC 8232 §3.3.2",
	{Type: 21, Value: 1}: "RFC 8408 §5", {Type: 21, Value: 2}: "RFC 8408 §5",
}

// closeTimer holds the finding to report if the session is still there.
const closeTimer engine.SessionTimer[engine.Draft] = "await-close"

// awaitClose waits for the end of a session whose peer has sent a fatal PCErr.
func awaitClose(c *engine.Context, it *engine.Item) {
	if it.Refusal == nil {
		return
	}
	for _, code := range it.Refusal.Codes {
		if section := fatalErrors[code]; section != "" && c.FirstTime(it.Session, closeOverdue) {
			d := c.Flag(it, closeOverdue).Cite(section).Wordf(
				"%v sent PCErr %s, after which it must close the session, and went on with it.", it.Sender(), engine.ErrorInWords(code))
			closeTimer.Start(c, it.Session, engine.AnswerTime, *d)
		}
	}
}

func checkClosed(c *engine.Context, s *engine.Session, d engine.Draft) {
	if !s.Over() && s.Peers[d.Offender].Last.Time.Sub(d.At.Time) > engine.SettleTime {
		c.Report(&d)
	}
}

func checkEnding(c *engine.Context, s *engine.Session, e *dissect.Event) {
	last := lastSpeaker(s)
	switch {
	case e.Cause == dissect.CauseLimit, s.Over(), s.InputEnded():
		return
	case e.Cause == dissect.CauseReused && c.Since(last.Last.Time) < 0: // the "new" connection is this one, in an earlier file
		return
	case s.Up.Frame == 0 && last.LastType == pcep.MessagePCErr: // a refused Open needs no Close
		return
	case slices.ContainsFunc(s.Peers[:], func(p state.Peer) bool { return !p.HeardSince(cmp.Or(p.Last.Frame, s.Start.Frame)) }):
		return // the capture may have missed the Close
	}
	how := "a new connection replaced the session"
	switch e.Cause {
	case dissect.CauseFIN:
		how = c.Peer(&s.Peers[e.From]) + " ended the connection with a FIN"
	case dissect.CauseRST:
		how = c.Peer(&s.Peers[e.From]) + " reset the connection"
	default:
	}
	c.FlagEvent(s, closeMissing).Relate(last.Last.Frame).Reportf("%s, and the capture shows no Close.%s", how, describeLast(c, s, last))
}

// describeLast names a peer's last message, and the requests that still wait.
func describeLast(c *engine.Context, s *engine.Session, p *state.Peer) (text string) {
	if p.Last.Frame != 0 {
		text = c.Sprintf(" The last message was %s from %v in %v, %v before.", engine.WithArticle(p.LastType), p, p.Last, c.Since(p.Last.Time))
	}
	if pending := slices.DeleteFunc(s.Pending(), func(r *state.Request) bool { return r.Uncertain }); len(pending) > 0 {
		text += " Unanswered: " + c.RequestsAt(pending) + "."
	}
	return text
}
