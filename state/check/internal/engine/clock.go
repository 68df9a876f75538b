package engine

import (
	"time"

	"github.com/pcepscope/pcepscope/dissect"
	"github.com/pcepscope/pcepscope/state"
)

// How long things may take.
const (
	// AnswerTime is how long an answer, a PCErr or the next step of a change may take.
	AnswerTime = time.Minute
	// SettleTime is how long a thing must stay as it is before it is first judged.
	SettleTime = 5 * time.Second
	// FlightTime is how long a message may be on its way, and so cross another.
	FlightTime = 2 * time.Second
	// PauseTime is a time without any packet, longer than keepalives allow: perhaps nobody was capturing.
	PauseTime = 45 * time.Second
)

// A clock has the capture's time, and the timers that run on it.
type clock struct {
	Now state.Moment
	// LastDrop is when packets of any session may last have been lost, as when a tap drops some.
	LastDrop time.Time
	// Ended means that the capture is over, and that timers which asked for it run although they are not due.
	Ended bool

	timers timerHeap
	serial int
	resume time.Time // no timer runs before
}

// Since returns the capture time that has passed since t.
func (k *clock) Since(t time.Time) time.Duration { return k.Now.Time.Sub(t) }

// A timerKind ties the name of a timer to its handler.
type timerKind struct {
	name   string
	needs  Evidence
	create func() any // a pointer to an empty argument
	run    func(c *Context, s *Session, argument any)
	// perSession means that the timer is dropped if the tracker has forgotten its session.
	perSession bool
	idle       func(*Session) bool // see Handler.UnlessIdle
}

// A running timer is plain data.
type running struct {
	kind     *timerKind
	due      time.Time
	serial   int
	atEnd    bool
	session  int
	argument any
}

// None is the argument of a timer that needs none.
type None struct{}

// A Timer is a kind of timer, whose argument is a T. Its value is the name under which it is saved, so that must never change.
type Timer[T any] string

// Calls returns the handler for the timer, which its analyzer must list.
func (t Timer[T]) Calls(f func(*Context, T)) Handler {
	run := func(c *Context, _ *Session, argument any) { f(c, *argument.(*T)) }
	return Handler{phase: phaseTimer, timer: &timerKind{name: string(t), create: func() any { return new(T) }, run: run}}
}

// Start has the handler called once d has passed, if the capture lasts that long.
func (t Timer[T]) Start(c *Context, d time.Duration, argument T) {
	c.start(string(t), d, running{argument: &argument})
}

// StartOrAtEnd is like Start, but the handler is called at the end of the capture at the latest.
func (t Timer[T]) StartOrAtEnd(c *Context, d time.Duration, argument T) {
	c.start(string(t), d, running{atEnd: true, argument: &argument})
}

// A SessionTimer is a Timer that belongs to a session. That may have ended by the time the handler is called.
type SessionTimer[T any] string

// Calls returns the handler for the timer, which its analyzer must list.
func (t SessionTimer[T]) Calls(f func(*Context, *Session, T)) Handler {
	run := func(c *Context, s *Session, argument any) { f(c, s, *argument.(*T)) }
	return Handler{phase: phaseTimer, timer: &timerKind{name: string(t), create: func() any { return new(T) }, run: run, perSession: true}}
}

// UnlessIdle returns the handler of a session's timer, which then needs no evidence while it has nothing to judge.
// That spares a quiet session a second timer for each that it starts.
func (h Handler) UnlessIdle(idle func(*Session) bool) Handler {
	h.timer.idle = idle
	return h
}

// Start has the handler called once d has passed, if the capture lasts that long.
func (t SessionTimer[T]) Start(c *Context, s *Session, d time.Duration, argument T) {
	c.start(string(t), d, running{session: s.ID, argument: &argument})
}

// StartOrAtEnd is like Start, but the handler is called at the end of the capture at the latest.
func (t SessionTimer[T]) StartOrAtEnd(c *Context, s *Session, d time.Duration, argument T) {
	c.start(string(t), d, running{atEnd: true, session: s.ID, argument: &argument})
}

func (c *Context) start(name string, d time.Duration, t running) {
	c.serial++
	t.kind, t.due, t.serial = c.program.timers[name], c.Now.Time.Add(max(d, time.Millisecond)), c.serial
	if t.kind == nil {
		panic("no analyzer lists the timer " + name)
	}
	c.timers.push(&t)
}

func (c *Context) fire(t *running) {
	if !t.kind.perSession {
		t.kind.run(c, nil, t.argument)
		return
	}
	switch s := c.sessionFor(c.Tracker.Session(t.session)); {
	case s == nil:
	case t.kind.idle != nil && t.kind.idle(s):
		t.kind.run(c, s, t.argument)
	case t.kind.needs&Watched != 0 && !s.Over() && (!s.Watched() || s.LastSeen().Time.Before(t.due)):
		if len(s.waitingTimers) == 0 {
			quietTimer.Start(c, s, PauseTime, None{})
		}
		s.waitingTimers = append(s.waitingTimers, t)
	default:
		c.fireFor(s, t)
	}
}

func (c *Context) fireFor(s *Session, t *running) {
	if c.shows(s, t.kind.needs&^Watched) {
		t.kind.run(c, s, t.argument)
	}
}

// quietTimer serves a session that is watched although it is not heard, as one without keepalives is.
const quietTimer SessionTimer[None] = "await-session"

func (c *Context) fireIfWatched(s *Session) {
	if s.Watched() {
		c.fireWaiting(s)
	}
}

// fireWaiting runs the timers that waited for a sign of their session.
func (c *Context) fireWaiting(s *Session) {
	waiting := s.waitingTimers
	s.waitingTimers = nil
	for _, t := range waiting {
		c.fireFor(s, t)
	}
}

func noteDrops(c *Context, s *Session, e *dissect.Event) {
	if s == nil && e.Cause == dissect.CauseTruncated {
		c.LastDrop, c.resume = c.Now.Time, c.Now.Time.Add(PauseTime)
	}
}

// advance moves the clock. After a pause the timers stand still until each session
// has had time to show, by a gap, whether the capture missed something.
func (c *Context) advance(to state.Moment, setBack bool) {
	if to.Time.Unix() == c.Now.Time.Unix() && (len(c.timers) == 0 || !c.timers[0].dueBy(to.Time)) {
		c.Now = to
		return
	}
	switch passed := to.Time.Sub(c.Now.Time); {
	case passed > PauseTime && len(c.timers) > 0 && !c.Now.Time.Before(c.resume):
		c.runDue() // what the last pause held up
		c.resume = to.Time.Add(PauseTime)
	case setBack, passed < -AnswerTime:
		c.resume, c.LastDrop = time.Time{}, time.Time{}
		c.timers.shift(passed)
	}
	c.Now = to
	if !to.Time.Before(c.resume) {
		c.runDue()
	}
}

func (c *Context) runDue() {
	for len(c.timers) > 0 && c.timers[0].dueBy(c.Now.Time) {
		c.fire(c.timers.pop())
	}
}

func (c *Context) runOut() {
	c.runDue()
	last := c.timers
	c.timers, c.Ended = nil, true
	for len(last) > 0 {
		if t := last.pop(); t.atEnd {
			c.fire(t)
		}
	}
}
