package opening

import (
	"slices"

	"github.com/pcepscope/pcepscope/dissect"
	"github.com/pcepscope/pcepscope/dissect/pcep"
	"github.com/pcepscope/pcepscope/state/check/internal/engine"
)

var timeouts = &engine.Analyzer{
	Rules: []*engine.Rule{openTimeout, openRepeated, sessionNotUp, startTLSLate},
	State: []engine.Store{waitingForOpen},
	On: []engine.Handler{
		engine.Events(awaitOpening, dissect.KindConnect),
		openTimer.Calls(func(c *engine.Context, s *engine.Session, _ engine.None) { checkOpening(c, s) }).Needs(engine.AllMessages | engine.Watched),
		engine.CaughtUp(checkOpening).Needs(engine.AllMessages),
		engine.BeforeMessages(checkTiming),
	},
}

var (
	openTimeout = &engine.Rule{
		Code: "open-timeout", Severity: engine.Error, Reference: "RFC 5440 §6.2", Errors: engine.PCErrs(1, 2, 1, 7),
		Summary: "A peer sent no Open, or no answer to one, within 60 s",
		Explanation: "TCP is up, but the OpenWait (1/2) or KeepWait (1/7) timer ran out. The silent peer's PCEP process may hang, " +
			"may not be configured for this neighbor, or may be waiting for StartTLS. " +
			"It needs a later packet of the session, such as the PCErr or a FIN, to show that nothing was missed.",
	}
	openRepeated = &engine.Rule{
		Code: "open-repeated", Severity: engine.Warning, Reference: "RFC 5440 §6.2",
		Summary:     "A peer sends another Open on a session that is up",
		Explanation: "Timers and capabilities can't be changed without a new session. The first Open still counts.",
	}
	sessionNotUp = &engine.Rule{
		Code: "session-not-up", Severity: engine.Warning, Reference: "RFC 5440 §6.2",
		Summary: "A peer gets to work before it has accepted the other's Open",
		Explanation: "A session is up only when each has answered the other's Open with a Keepalive. " +
			"The receiver may drop what comes sooner. Reported once for a peer.",
	}
	startTLSLate = &engine.Rule{
		Code: "starttls-late", Severity: engine.Error, Reference: "RFC 8253 §3.2", Errors: engine.PCErrs(25, 1),
		Summary:     "StartTLS is not a peer's first message",
		Explanation: "A session that has begun in the clear can't be secured. The receiver must close the connection.",
	}
)

// waitingForOpen is true while a session's OpenWait and KeepWait timers run.
var waitingForOpen = engine.NewPerSession[bool]("waiting-for-open")

const openTimer engine.SessionTimer[engine.None] = "open-wait"

func awaitOpening(c *engine.Context, s *engine.Session, e *dissect.Event) {
	if e.Conn.Handshake {
		*waitingForOpen.Of(s) = true
		openTimer.Start(c, s, engine.AnswerTime, engine.None{})
	}
}

func checkOpening(c *engine.Context, s *engine.Session) {
	waiting := waitingForOpen.Of(s)
	refused := slices.ContainsFunc(s.Sides[:], func(side engine.Side) bool { return side.BadOpen || side.LastError.Frame != 0 })
	if !*waiting || c.Since(s.Start.Time) < engine.AnswerTime || s.Over() || s.Up.Frame != 0 || s.Encrypted || refused {
		return
	}
	for side := range dissect.Side(2) {
		if p := &s.Peers[side]; p.Offer == nil {
			*waiting = false
			c.FlagAt(s, side, s.Start, openTimeout).Expect(1, 2).Reportf("%v sent no Open within %v of the TCP handshake.", p, engine.AnswerTime)
			return
		}
	}
	for side := range dissect.Side(2) {
		p, opened := &s.Peers[side], s.OpenedAt(side.Other())
		if p.Accepted {
			continue
		}
		if left := engine.AnswerTime - c.Since(opened.Time); left > 0 {
			openTimer.Start(c, s, left, engine.None{})
			return
		}
		*waiting = false
		c.FlagAt(s, side, opened, openTimeout).Expect(1, 7).Reportf(
			"%v answered the Open of %v with neither a Keepalive nor a PCErr within %v.", p, &s.Peers[side.Other()], engine.AnswerTime)
		return
	}
}

// checkTiming finds messages that come too late or too early in the opening of a session.
func checkTiming(c *engine.Context, s *engine.Session, e *dissect.Event) {
	switch t, p := e.Message.Type, &s.Peers[e.From]; {
	case s.Over() && s.Sides[e.From].Closed.Frame != 0: // nothing at all may follow a Close
	case t == pcep.MessageStartTLS && p.Last.Frame != 0:
		c.FlagEvent(s, startTLSLate).Relate(p.Last.Frame).Reportf("%v sent StartTLS after %s.", p, engine.WithArticle(p.LastType))
	case t == pcep.MessageOpen && s.Up.Frame != 0:
		c.FlagEvent(s, openRepeated).Relate(s.Up.Frame).Reportf("%v sent an Open on a session that is up already.", p)
	case s.Up.Frame != 0, mayPrecedeOpen(t), t == pcep.MessageKeepalive:
	case !p.Accepted && p.Offer != nil && p.Gaps == 0:
		c.FlagEvent(s, sessionNotUp).Once().Reportf("%v sent %s before the Keepalive that accepts the session.", p, engine.WithArticle(t))
	}
}
