package engine

import (
	"net/netip"
	"slices"

	"github.com/pcepscope/pcepscope/dissect"
	"github.com/pcepscope/pcepscope/dissect/pcep"
	"github.com/pcepscope/pcepscope/state"
	"github.com/pcepscope/pcepscope/state/check/internal/wire"
	"github.com/pcepscope/pcepscope/state/internal/small"
)

// Options configure an Engine.
type Options struct {
	State           state.Options
	Names           map[netip.Addr]string
	LabelRanges     []LabelRange
	P2MPLabelsError pcep.Optional[uint8]

	// OnFound takes a finding when it is made, and OnSettled when it will change no more.
	OnFound, OnSettled func(*Finding)
	// OnRecovery takes the end of a fault that lasts, or of a part of it.
	OnRecovery func(*Finding, Recovery)
}

// A LabelRange is the labels from First to Last, both included.
type LabelRange struct{ First, Last uint32 }

// A Context is what a handler works with: the state, the time, and the means to make findings.
type Context struct {
	Options Options
	Tracker *state.Tracker
	Event   *dissect.Event // the one being applied
	clock

	program  *Program
	sessions small.Table[int, Session]
	slots    slots
	findings findings
	passedOn small.Set[state.EventKind] // to Options.State.OnEvent

	item      Item
	malformed bool      // the message that is being applied
	obstacles obstacles // of that message
	prefetch  int       // keeps the compiler from dropping the reads of prefetchNotes
}

// An Engine applies a program to the events of one capture. It is not safe for concurrent use.
type Engine struct{ c Context }

// New returns an engine that has seen nothing.
func New(program *Program, opts Options) *Engine {
	e := &Engine{Context{Options: opts, program: program}}
	tracking := opts.State
	wanted := tracking.EventKinds()
	e.c.passedOn = small.SetOf(wanted...)
	tracking.OnItem, tracking.OnEvent, tracking.Kinds = e.c.onItem, e.c.onChange, slices.Concat(wanted, program.changeKinds)
	e.c.Tracker = state.New(tracking)
	return e
}

// Tracker returns the state that the engine keeps.
func (e *Engine) Tracker() *state.Tracker { return e.c.Tracker }

// Apply takes the next event of a capture, of whatever kind. It keeps no pointer into it.
func (e *Engine) Apply(event *dissect.Event) { e.c.apply(event) }

// Finish makes the findings that only the end of the capture allows, and settles all.
func (e *Engine) Finish() { e.c.finish() }

func (c *Context) apply(e *dissect.Event) {
	switch e.Kind {
	case dissect.KindIdle:
		for _, h := range c.program.sessions.at(phaseIdle, 0) {
			h.f(c, nil)
		}
		c.settleOld()
		return
	case dissect.KindCheckpoint, dissect.KindResumed, dissect.KindUnwatched, dissect.KindAttempt: // their time is not the present
	default:
		c.advance(state.Moment{Frame: e.Frame, Time: e.Time}, e.Kind == dissect.KindTimeBackward)
	}
	c.Event = e
	switch s := c.sessionOf(e); {
	case s != nil && e.Kind == dissect.KindMessage:
		c.applyMessage(s, e)
	case s != nil && e.Kind == dissect.KindDisconnect:
		c.applyDisconnect(s, e)
	default:
		c.Tracker.Apply(e)
		c.dispatch(phaseEvent, uint8(e.Kind), c.sessionOf(e), e)
	}
	c.Event = nil
}

func (c *Context) applyMessage(s *Session, e *dissect.Event) {
	if len(e.Ahead) > 0 {
		c.prefetchNotes(e.Ahead)
	}
	if len(s.waitingTimers) > 0 {
		c.fireWaiting(s)
	}
	t := e.Message.Type
	c.obstacles = obstacles(c.failedScreens(e))
	c.malformed = len(e.Message.Errors) > 0 && wire.FirstFlaw(e.Message) != nil
	c.dispatch(phaseArrival, uint8(t), s, e)
	if t == pcep.MessageClose || t == pcep.MessagePCErr {
		c.catchUp(s)
	}
	switch {
	case c.malformed:
		c.dispatch(phaseMalformed, uint8(t), s, e)
	case e.Conn.Excerpt: // like a malformed message, it can't be judged by what it lacks
		c.malformed = true
	default:
		c.dispatch(phaseBefore, uint8(t), s, e)
	}
	c.Tracker.Apply(e)
	c.dispatch(phaseApplied, uint8(t), s, e)
	if !c.malformed {
		c.dispatch(phaseAfter, uint8(t), s, e)
	}
}

func (c *Context) applyDisconnect(s *Session, e *dissect.Event) {
	if (e.Cause == dissect.CauseFIN || e.Cause == dissect.CauseRST) && !s.InputEnded() {
		c.fireWaiting(s)
		c.catchUp(s)
	}
	c.dispatch(phaseEnding, 0, s, e)
	c.Tracker.Apply(e)
	c.closeFindingsOf(s)
	c.dispatch(phaseEvent, uint8(e.Kind), s, e)
	c.sessions.Delete(s.ID)
}

func (c *Context) catchUp(s *Session) {
	if c.Now.Time.Before(c.resume) && c.Since(c.LastDrop) > AnswerTime {
		c.dispatchSession(phaseCaughtUp, s)
	}
}

func (c *Context) dispatch(p phase, key uint8, s *Session, e *dissect.Event) {
	calls := c.program.events.at(p, key)
	for i := range calls {
		if h := &calls[i]; h.unless&c.obstacles == 0 && (h.needs == 0 || c.shows(s, h.needs)) {
			h.f(c, s, e)
		}
	}
}

func (c *Context) dispatchSession(p phase, s *Session) {
	for _, h := range c.program.sessions.at(p, 0) {
		if c.shows(s, h.needs) {
			h.f(c, s)
		}
	}
}

func (c *Context) dispatchItem(p phase, it *Item) {
	calls := c.program.items.at(p, uint8(it.Action))
	for i := range calls {
		if h := &calls[i]; h.unless&it.obstacles == 0 && (h.needs == 0 || c.shows(it.Session, h.needs)) {
			h.f(c, it)
		}
	}
}

// onItem judges one request, reply or report against the state as it was before.
func (c *Context) onItem(raw *state.Item) {
	if observe := c.Options.State.OnItem; observe != nil {
		observe(raw)
	}
	it := c.newItem(raw)
	if len(it.Session.held) > 0 {
		c.publishAccepted(it)
	}
	switch {
	case it.Action == state.ActionError:
		c.takeRefusal(it)
		c.dispatchItem(phaseItem, it)
	case it.Action == state.ActionNotify:
		c.dispatchItem(phaseItem, it)
	case c.malformed || it.Malformed:
		it.Faulty = true
	case it.Action == state.ActionNone || it.IsCommand() && it.SRP == nil:
		c.dispatchItem(phaseIncomplete, it)
	default:
		c.dispatchItem(phaseAdmission, it)
		if !it.Rejected {
			c.dispatchItem(phaseItem, it)
		}
	}
	c.dispatchItem(phaseRecord, it)
}

func (c *Context) onChange(e *state.Event) {
	if c.passedOn.Has(e.Kind) {
		c.Options.State.OnEvent(e)
	}
	handlers := c.program.changes.at(phaseChange, uint8(e.Kind))
	if len(handlers) == 0 {
		return
	}
	s := c.sessionFor(e.Session)
	for _, h := range handlers {
		if h.needs == 0 || c.shows(s, h.needs) {
			h.f(c, s, e)
		}
	}
}

func (c *Context) finish() {
	c.runOut()
	for _, s := range c.Sessions() {
		c.fireIfWatched(s)
		c.dispatchSession(phaseFinish, s)
		c.closeFindingsOf(s)
	}
	for _, d := range c.findings.unsettled {
		c.settle(d)
	}
	c.findings.unsettled = nil
}

// forgetSession drops a session whose connection the capture never showed to end.
func forgetSession(c *Context, s *Session, _ *state.Event) {
	c.closeFindingsOf(s)
	c.sessions.Delete(s.ID)
}

// Item returns the item that is taking effect, for a handler of the changes that it makes. It is nil outside a message.
func (c *Context) Item() *Item {
	if c.Event == nil || c.Event.Kind != dissect.KindMessage {
		return nil
	}
	return &c.item
}

// MessageMalformed reports whether the message that is being applied can't be parsed.
func (c *Context) MessageMalformed() bool { return c.malformed }

// Canonical returns the key of an LSP with the one address that stands for its root.
func (c *Context) Canonical(key state.LSPKey) state.LSPKey {
	return state.LSPKey{Root: c.Tracker.Routers().Of(key.Root), PLSPID: key.PLSPID}
}

// bookkeeping has the handlers by which the engine keeps its own state. They run before those of any rule.
func bookkeeping() *Analyzer {
	return &Analyzer{
		On: []Handler{
			Malformed(noteUnreadable),
			Messages(noteOpenOrClose, pcep.MessageOpen, pcep.MessageClose),
			Events(noteDrops, dissect.KindNotice),
			Events(noteUnfinished, dissect.KindUnfinished),
			Record(noteReport, state.ActionReport),
			Record(noteControl, state.ActionUpdate, state.ActionAdopt),
			Record(noteHeadless, state.ActionNone),
			Changes(noteCommand, state.EventRequest),
			Changes(noteAnswer, state.EventAnswer),
			Changes(noteRemoval, state.EventLSPRemoved),
			Changes(forgetSession, state.EventSessionForgotten),
			notesTimer.Calls(forgetNotes),
			quietTimer.Calls(func(c *Context, s *Session, _ None) { c.fireIfWatched(s) }),
			sweepTimer.Calls(sweep),
			heldTimer.Calls(publishOverdue),
		},
	}
}
