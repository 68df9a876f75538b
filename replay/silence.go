package replay

import (
	"slices"
	"time"

	"github.com/pcepscope/pcepscope/dissect"
	"github.com/pcepscope/pcepscope/dissect/pcep"
	"github.com/pcepscope/pcepscope/dissect/pcep/build"
)

// A lastMessage is the latest that one side of a connection has sent, or else the connection's start.
type lastMessage struct {
	frame     int
	time      time.Time
	keepalive bool
}

// A silence is a stretch in which one side sent nothing, until the other's dead timer expired (RFC 5440 §6.3).
type silence struct {
	side     dissect.Side
	after    lastMessage
	endFrame int
	// length is at least the side's dead timer. If the capture shows less, the peer did not get the last messages.
	length time.Duration
}

// addEnd takes a Close, FIN or RST, and notes the silence that caused it, if any. An end
// that gives no such reason counts if it comes just when the dead timer runs out.
func (c *conn) addEnd(ev *dissect.Event, reason pcep.CloseReason) {
	quiet := ev.From.Other()
	if c.ended {
		return
	}
	c.ended = true
	var deadTime time.Duration
	decode(c.open[quiet], func(m *pcep.Message) {
		if o := pcep.Find[*pcep.Open](m.Objects); o != nil && o.Keepalive > 0 {
			deadTime = time.Duration(o.DeadTimer) * time.Second
		}
	})
	length := ev.Time.Sub(c.last[quiet].time)
	onTime := deadTime > 0 && deadTime <= length && length <= deadTime+timerSlack(deadTime) && !c.hasGap(quiet)
	if (reason == closeDeadTimer || onTime) && (c.accepted[quiet] || c.lacksOpen(quiet)) {
		c.silence = &silence{quiet, c.last[quiet], ev.Frame, max(length, deadTime)}
	}
}

// timerSlack is how late a peer's timer may be.
func timerSlack(d time.Duration) time.Duration { return 3*time.Second + d/20 }

// fitTimers makes a made-up Open ask for the dead timer that the silence shows, and returns the length to keep silent for.
func (s *silence) fitTimers(offer *build.Offer) time.Duration {
	const shortest, longest, keepalivesEach = 4, 255, 4
	if seconds := s.length / time.Second; seconds >= shortest && seconds <= longest {
		offer.Keepalive, offer.DeadTimer = uint8(seconds/keepalivesEach), uint8(seconds)
	}
	return max(s.length, time.Duration(offer.DeadTimer)*time.Second)
}

// planSilence lists a session that has just begun, if our side falls silent in the frames that are played.
func (p *planner) planSilence(t *track) {
	s := t.conn.silence
	if s == nil || s.side != t.ours || s.endFrame > p.until {
		return
	}
	t.silence = max(t.silence, s.length)
	i, _ := slices.BinarySearchFunc(p.silences, s.after.frame, func(t *track, frame int) int { return t.conn.silence.after.frame - frame })
	p.silences = slices.Insert(p.silences, i, t)
}

// beginSilences adds the steps of the sessions whose last message lies before the current record.
func (p *planner) beginSilences() {
	now := p.now
	for len(p.silences) > 0 && p.silences[0].conn.silence.after.frame < now.frame {
		t := p.silences[0]
		last := t.conn.silence.after
		p.silences, p.now = p.silences[1:], record{frame: max(last.frame, p.latestStep.frame), time: latest(last.time, p.latestStep.time)}
		s := &step{action: ActionSilence}
		if last.keepalive { // the peer's timer starts with it
			s.data = encode(build.Keepalive())
		}
		p.addStep(t, s, t.opened, t.accepted)
		t.silent = true
	}
	p.now = now
}

// fallSilent stops our Keepalives. A peer's timers know nothing of Config.Speed, so the silence has its full length.
func (p *player) fallSilent(l *link, s *step) {
	p.await(l.isOver, func() time.Time { return p.due(s.time) })
	if l.conn == nil || l.isOver() || p.stopped() {
		return
	}
	if s.data != nil {
		l.unwritten++
		l.conn.Send(s.data)
		p.audit.message(l, false, s.data)
	}
	l.conn.Silence(true)
	l.silentUntil = time.Now().Add(l.silence + min(timerSlack(l.silence), p.config.Timeout))
	p.note(l, "silent for %v from here on, as in the capture, where the peer's dead timer expired", l.silence.Round(time.Millisecond))
}
