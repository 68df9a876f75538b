package replay

import (
	"context"
	"errors"
	"math"
	"time"

	"github.com/pcepscope/pcepscope/replay/speaker"
)

const (
	// grace is how long we wait for what a peer need not send, and for an answer that the captured peer never gave.
	grace = time.Second
	// settle is how long a message that needs no answer may take to draw an error.
	settle = 300 * time.Millisecond
	// stallWait is how long a peer may take over the rest of a message when we are about to end its session.
	stallWait = 3 * time.Second
)

// A player plays the steps once. One goroutine does it all, so what it knows needs no lock.
type player struct {
	*sharedPlay
	clone           int
	outward, inward addressMap // between the plan's addresses and the clone's

	links   []link // by session
	byConn  map[*speaker.Conn]*link
	inbox   chan speaker.Event
	callers // when we listen

	steps    []*step // those to come, for a clone; a lone player takes each from the planner
	bindings *bindings
	unsent   map[*expect][]*step // replies whose request had not come
	early    earlyItems
	audit    *audit // nil unless the play is strict

	origin   time.Time // when the first step is due; it moves when the peer is slower than the captured one
	progress time.Time // when the play last moved on
	timer    *time.Timer
	at       *step
	reached  int
	over     bool // nothing counts any more
}

func newPlayer(s *sharedPlay, clone int) *player {
	p := &player{
		sharedPlay: s, clone: clone, links: make([]link, len(s.sessions)), byConn: map[*speaker.Conn]*link{},
		inbox: make(chan speaker.Event, 8), bindings: &bindings{clone: clone},
		unsent: map[*expect][]*step{}, timer: time.NewTimer(0), at: &step{frame: s.firstFrame},
	}
	if s.config.Clones > 1 {
		p.steps = s.planner.allSteps()
	}
	for i, session := range s.sessions {
		p.links[i] = link{session: session, sendsLeft: session.sends}
	}
	return p
}

// linkOf returns the link of a session. One that ended before the play began stands for the next of its PCC.
func (p *player) linkOf(s *session) *link {
	if s.index >= 0 {
		return &p.links[s.index]
	}
	for i := range p.links {
		if p.links[i].pcc == s.pcc {
			return &p.links[i]
		}
	}
	return &link{session: s, finished: true}
}

// nextStep returns nil after the last step.
func (p *player) nextStep() (s *step) {
	if p.config.Clones == 1 {
		s = p.planner.nextStep()
		p.judgeEarly(nil)
	} else if len(p.steps) > 0 {
		s, p.steps = p.steps[0], p.steps[1:]
	}
	if err := p.planner.source.err; err != nil {
		p.fail(nil, err)
	}
	return s
}

func (p *player) play(ctx context.Context) {
	defer p.timer.Stop()
	s := p.nextStep()
	p.origin = time.Now()
	for ; p.prepare(s) && s.serial <= p.lastActive; s = p.nextStep() {
		p.perform(s)
	}
	if !p.stopped() {
		p.settle()
	}
	p.played.Done() // all clones are up together before any ends
	p.serveUntil(p.allPlayed)
	for ; p.prepare(s); s = p.nextStep() {
		if p.config.Hold == nil {
			p.perform(s)
		}
	}
	if s != nil && ctx.Err() != nil {
		p.fail(p.at.session, errors.New("interrupted"))
	} else if s == nil {
		for i := range p.links {
			p.checkStall(&p.links[i])
			p.sumUp(&p.links[i])
		}
		p.audit.finish()
	}
	p.results.update(func() {
		for i := range p.links {
			if l := &p.links[i]; s != nil && (!l.isOver() || l.sendsLeft > 0) {
				p.results.sessions[i].CutShort = true
			}
		}
	})
	p.over = s != nil || p.config.Hold != nil
	p.finished.Done()
	p.serveUntil(p.judged)
	for p.holding && len(p.byConn) > 0 && ctx.Err() == nil {
		p.serve(ctx.Done(), nil)
	}
	p.closeAll()
}

// prepare waits for the causes of a step, and reports whether the play goes on.
func (p *player) prepare(s *step) bool {
	if s == nil || p.stopped() {
		return false
	}
	p.at = s
	start := time.Now()
	for _, e := range s.after {
		p.awaitExpect(e, start)
	}
	return !p.stopped()
}

func (p *player) stopped() bool { return p.halted.Err() != nil }

func (p *player) perform(s *step) {
	if s.session == nil {
		return
	}
	l := p.linkOf(s.session)
	switch s.action {
	case ActionConnect:
		p.connect(l, s)
	case ActionAccept:
		p.awaitCall(l, s)
	case ActionSend:
		p.playMessage(l, s)
	case ActionSilence:
		p.fallSilent(l, s)
	case ActionWait: // if the peer has not ended the session, we must
		p.closeSession(l)
	default:
		p.checkStall(l)
		p.await(l.isOver, func() time.Time { return p.due(s.time) })
		if !p.stopped() {
			l.finish(s.action == ActionRST)
		}
	}
	if !p.stopped() {
		p.reached, p.progress = s.frame, time.Now()
	}
}

func (p *player) awaitExpect(e *expect, start time.Time) {
	a, l := &e.arrivals[p.clone], p.linkOf(e.session)
	deadline := func() time.Time { return latest(start, p.due(e.time)).Add(p.config.Timeout) }
	if e.optional {
		deadline = func() time.Time { return latest(p.progress, p.due(e.time)).Add(min(grace, p.config.Timeout)) }
	} else if e.topic == topicEnd && !l.silentUntil.IsZero() {
		deadline = func() time.Time { return l.silentUntil }
	}
	p.await(func() bool { return a.outcome != awaited || e.dropped || l.isOver() }, deadline)
	if a.outcome == awaited && !e.optional {
		p.judgeEarly(l) // what the peer did instead says more than a timeout
	}
	switch {
	case e.optional && a.outcome != met, a.outcome == missed, p.stopped():
	case a.outcome == met:
		p.delay(e.time, a.time)
	default:
		a.outcome = missed
		p.miss(l, e)
		p.delay(e.time, time.Now())
	}
}

// miss reports that the live peer did not do what e holds.
func (p *player) miss(l *link, e *expect) {
	switch {
	case l.lost, e.beyond && l.isOver():
	case l.isOver():
		l.lost = true
		p.diverge(l, e, l.ending, difference{field: fieldMessage}, "the session ended before %v came", e)
	case e.topic == topicEnd && !l.silentUntil.IsZero():
		p.diverge(l, e, nil, difference{field: fieldMessage},
			"the peer outlasted our silence of %v, after which the captured one ended the session with %v", l.silence.Round(time.Millisecond), e.digest)
	case e.topic == topicEnd:
		p.diverge(l, e, nil, difference{field: fieldMessage},
			"the peer did not end the session within %v, as the captured one did with %v", p.config.Timeout, e.digest)
	default:
		p.diverge(l, e, nil, difference{field: fieldMessage}, "timed out after %v: %v did not come%s", p.config.Timeout, e, l.stallHint())
		if e.topic == topicOpen || e.topic == topicAccept { // nothing may be said without them
			l.lost = true
			l.finish(false)
		}
	}
}

// settle gives the peer a moment to object to what we sent last.
func (p *player) settle() {
	for i := range p.links {
		l := &p.links[i]
		p.await(l.isOver, func() time.Time {
			for _, asked := range l.pending {
				if asked.answer == nil {
					return l.lastSent.Add(min(grace, p.config.Timeout))
				}
			}
			if l.unanswered {
				return l.lastSent.Add(min(settle, p.config.Timeout))
			}
			return time.Time{}
		})
	}
}

// due returns when something that the capture has at t is due.
func (p *player) due(t time.Time) time.Time {
	if p.config.Confirm != nil {
		return p.origin
	}
	offset := float64(t.Sub(p.start)) / p.config.Speed
	return p.origin.Add(time.Duration(min(max(offset, 0), math.MaxInt64/4)))
}

// delay moves the schedule, so that what follows a late cause keeps its distance from it.
func (p *player) delay(captured, live time.Time) {
	if late := live.Sub(p.due(captured)); late > 0 {
		p.origin = p.origin.Add(late)
	}
}

func latest(a, b time.Time) time.Time {
	if a.After(b) {
		return a
	}
	return b
}

// await serves the connections until done, the deadline or the halt, and returns done.
func (p *player) await(done func() bool, deadline func() time.Time) bool {
	for !done() && !p.stopped() {
		left := time.Until(deadline())
		if left <= 0 {
			// On a busy host, what came in time may still be in the inbox.
			for n := len(p.inbox); n > 0 && !done(); n-- {
				p.handle(<-p.inbox)
			}
			break
		}
		p.timer.Reset(left)
		p.serve(p.halted.Done(), p.timer.C)
	}
	return done()
}

// awaitFor is await with a fixed deadline.
func (p *player) awaitFor(done func() bool, deadline time.Time) bool {
	return p.await(done, func() time.Time { return deadline })
}

// serve handles one event, and reports whether stop is still open.
func (p *player) serve(stop <-chan struct{}, timeout <-chan time.Time) bool {
	select {
	case ev := <-p.inbox:
		p.handle(ev)
	case c := <-p.calls:
		p.answerCall(c)
	case <-timeout:
	case <-stop:
		return false
	}
	return true
}

func (p *player) serveUntil(stop <-chan struct{}) {
	for p.serve(stop, nil) {
	}
}

// meanwhile serves the connections while work blocks.
func (p *player) meanwhile(work func()) {
	done := make(chan struct{})
	go func() {
		defer close(done)
		work()
	}()
	p.serveUntil(done)
}

func (p *player) closeAll() {
	p.calls = nil
	for _, c := range p.parked {
		c.tcp.Close()
	}
	p.parked = nil
	for i := range p.links {
		p.closeSession(&p.links[i])
	}
	for len(p.byConn) > 0 {
		p.handle(<-p.inbox)
	}
}
