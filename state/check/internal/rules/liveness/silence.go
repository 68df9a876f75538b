package liveness

import (
	"time"

	"github.com/pcepscope/pcepscope/dissect"
	"github.com/pcepscope/pcepscope/dissect/pcep"
	"github.com/pcepscope/pcepscope/state"
	"github.com/pcepscope/pcepscope/state/check/internal/engine"
	"github.com/pcepscope/pcepscope/state/check/internal/rules/opening"
)

var silence = &engine.Analyzer{
	Rules: []*engine.Rule{deadTimerExpired, sessionSilent},
	State: []engine.Store{expired, timing},
	On: []engine.Handler{
		engine.Arrivals(checkArrival),
		engine.Disconnects(checkSilence),
		engine.AtEnd(checkFinalSilence),
		engine.Messages(checkDeadTimerClose, pcep.MessageClose),
		engine.Changes(startWatching, state.EventSessionUp, state.EventSessionWatched),
		silenceTimer.Calls(watchSilence),
		engine.Events(awaitUp, dissect.KindConnect),
		upTimer.Calls(checkCameUp),
	},
}

var (
	deadTimerExpired = &engine.Rule{
		Code: "dead-timer-expired", Severity: engine.Error, Reference: "RFC 5440 §7.3",
		Summary: "A peer was silent for longer than the DeadTimer of its own Open",
		Explanation: "The other peer may then end the session, and the PCC takes back its delegations. The silent peer may be overloaded or " +
			"restarting, or the path from it may drop packets. The frame is that of its last message.",
	}
	sessionSilent = &engine.Rule{
		Code: "session-silent", Severity: engine.Warning, Reference: "RFC 5440 §7.3",
		Summary: "Both peers fell silent for longer than their DeadTimer, or before their session was up, while the capture went on",
		Explanation: "Either the session died without a packet to show it, or its traffic took a path that the capture does not see. " +
			"Its state is as of its last message.",
	}
)

// expired has, for each side, the last message before a silence that has been reported.
var expired = engine.NewPerSession[[2]state.Moment]("dead-timer-expired")

// timing is true while the silenceTimer of a session runs.
var timing = engine.NewPerSession[bool]("timing-silence")

const silenceTimer engine.SessionTimer[engine.None] = "session-silence"

// deadTimer returns how long a peer may be silent, or zero for as long as it likes.
func deadTimer(s *engine.Session, p *state.Peer) time.Duration {
	if p.Offer == nil || p.Offer.Open.Keepalive == 0 || s.Up.Frame == 0 || s.Over() {
		return 0
	}
	return time.Duration(p.Offer.Open.DeadTimer) * time.Second
}

// checkArrival makes a quick test, in whole seconds, that rules out an expired dead timer for nearly all messages.
func checkArrival(c *engine.Context, s *engine.Session, e *dissect.Event) {
	for i := range s.Peers {
		if p := &s.Peers[i]; p.Offer != nil && e.Time.Unix()-p.Last.Time.Unix() >= int64(p.Offer.Open.DeadTimer) {
			checkSilence(c, s, e)
			return
		}
	}
}

// newlyExpired reports whether a peer has been silent for longer than it may, and that has not been reported.
func newlyExpired(c *engine.Context, s *engine.Session, p *state.Peer) bool {
	limit := deadTimer(s, p)
	return limit > 0 && c.Silence(p) > limit && expired.Of(s)[s.SideOf(p)].Frame != p.Last.Frame
}

// checkSilence looks for an expired dead timer whenever a packet proves that the capture still sees the session.
// A timer alone would not do: that packet may yet show a gap.
func checkSilence(c *engine.Context, s *engine.Session, e *dissect.Event) {
	if e.Cause == dissect.CauseReused || e.Cause == dissect.CauseLimit || e.Kind == dissect.KindDisconnect && s.InputEnded() {
		return // the capture lacks the session's end
	}
	for _, side := range [...]dissect.Side{e.From.Other(), e.From} {
		if p := &s.Peers[side]; newlyExpired(c, s, p) {
			reportExpired(c, s, p, e.Frame)
		}
	}
}

// checkFinalSilence looks for a dead timer that ran out after the session's last packet, while the other peer was still heard.
func checkFinalSilence(c *engine.Context, s *engine.Session) {
	if s.InputEnded() {
		return
	}
	for side := range dissect.Side(2) {
		if p, other := &s.Peers[side], &s.Peers[side.Other()]; newlyExpired(c, s, p) && c.Silence(other) < deadTimer(s, p)/2 {
			reportExpired(c, s, p, other.Last.Frame)
		}
	}
}

func reportExpired(c *engine.Context, s *engine.Session, p *state.Peer, proof int) {
	side := s.SideOf(p)
	expired.Of(s)[side] = p.Last
	if !opening.Replaced(c, s, p) {
		c.FlagAt(s, side, p.Last, deadTimerExpired).Relate(proof).Reportf(
			"%v sent nothing for %v after its %v, and its DeadTimer is %v.", p, c.Silence(p), p.LastType, deadTimer(s, p))
	}
}

func checkDeadTimerClose(c *engine.Context, s *engine.Session, e *dissect.Event) {
	p, other := &s.Peers[e.From], &s.Peers[e.From.Other()]
	switch o := pcep.Find[*pcep.Close](e.Message.Objects); {
	case o == nil || o.Reason != pcep.CloseDeadTimer:
	case other.Last.Frame == 0:
		c.FlagEvent(s, deadTimerExpired).Reportf("%v closed the session because the DeadTimer of %v expired.", p, other)
	case expired.Of(s)[e.From.Other()].Frame != other.Last.Frame:
		c.FlagAt(s, e.From.Other(), other.Last, deadTimerExpired).Relate(e.Frame).Reportf(
			"%v closed the session because the DeadTimer of %v expired. The capture shows %s from it %v before.",
			p, other, engine.WithArticle(other.LastType), c.Since(other.Last.Time))
	}
}

func startWatching(c *engine.Context, s *engine.Session, _ *state.Event) {
	if running := timing.Of(s); !*running {
		*running = true
		silenceTimer.Start(c, s, engine.AnswerTime, engine.None{})
	}
}

// watchSilence looks, now and then, for a session of which nothing at all is heard.
func watchSilence(c *engine.Context, s *engine.Session, _ engine.None) {
	*timing.Of(s) = false
	limit := max(deadTimer(s, &s.Peers[0]), deadTimer(s, &s.Peers[1]))
	if limit == 0 {
		return
	}
	limit += engine.AnswerTime // for a Close or a reset, which tell more
	quiet := min(c.Silence(&s.Peers[0]), c.Silence(&s.Peers[1]))
	if quiet < limit {
		*timing.Of(s) = true
		silenceTimer.Start(c, s, limit-quiet, engine.None{})
		return
	}
	if s.InputEnded() {
		return // the wait starts again if an input shows the session again
	}
	p, reported := lastSpeaker(s), expired.Of(s)
	if reported[0].Frame == 0 && reported[1].Frame == 0 && p.HeardSince(p.Last.Frame) && !opening.Replaced(c, s, p) {
		c.FlagAt(s, s.SideOf(p), p.Last, sessionSilent).Reportf(
			"nothing was heard of the session for %v after %s from %v, and the capture does not show its end.", quiet, engine.WithArticle(p.LastType), p)
	}
}

const upTimer engine.SessionTimer[engine.None] = "await-up"

// openingSilence is how long both peers may be silent before their session is up: the OpenWait timer, and a moment for its PCErr.
const openingSilence = engine.AnswerTime + engine.SettleTime

func awaitUp(c *engine.Context, s *engine.Session, e *dissect.Event) {
	if e.Conn.Handshake {
		upTimer.Start(c, s, openingSilence, engine.None{})
	}
}

// checkCameUp finds a session that fell silent while it was being opened. Neither peer can be blamed for that.
func checkCameUp(c *engine.Context, s *engine.Session, _ engine.None) {
	p := lastSpeaker(s)
	complete := s.Peers[0].Complete() && s.Peers[1].Complete()
	if s.Up.Frame != 0 || s.Over() || s.Encrypted || s.InputEnded() || !complete || p.Last.Frame == 0 || p.LastType == pcep.MessagePCErr {
		return
	}
	if quiet := c.Silence(p); quiet < openingSilence {
		upTimer.Start(c, s, openingSilence-quiet, engine.None{})
	} else if !s.Watched() && !opening.Replaced(c, s, p) {
		c.FlagAt(s, s.SideOf(p), p.Last, sessionSilent).Cite("RFC 5440 §6.2").Reportf(
			"the session never came up: nothing was heard of it for %v after %s from %v.", quiet, engine.WithArticle(p.LastType), p)
	}
}

func lastSpeaker(s *engine.Session) *state.Peer {
	if a, b := s.Peers[0].Last.Frame, s.Peers[1].Last.Frame; b != 0 && (a == 0 || b > a) {
		return &s.Peers[1]
	}
	return &s.Peers[0]
}
