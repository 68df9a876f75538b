package engine

import (
	"slices"

	"github.com/pcepscope/pcepscope/dissect"
	"github.com/pcepscope/pcepscope/dissect/pcep"
	"github.com/pcepscope/pcepscope/state"
)

// A Rule describes one kind of finding.
type Rule struct {
	Code      string   // stable, in kebab-case
	Severity  Severity // the highest that it gives; Explanation tells of milder cases
	Reference string
	// Errors has the PCErrs that RFCs prescribe. Which one applies depends on the case.
	Errors []pcep.ErrorCode
	// Summary says in a line what the rule finds, and Explanation why that matters and what to do.
	Summary, Explanation string
}

// PCErrs makes error codes from pairs of Error-Type and Error-value.
func PCErrs(pairs ...uint8) (codes []pcep.ErrorCode) {
	for pair := range slices.Chunk(pairs, 2) {
		codes = append(codes, pcep.ErrorCode{Type: pair[0], Value: pair[1]})
	}
	return codes
}

// An Analyzer is a few rules that share their code, with all that the engine must know to run and save them.
type Analyzer struct {
	Rules []*Rule
	State []Store
	On    []Handler
}

// A Topic is a heading in the list of rules.
type Topic struct {
	Name      string
	Analyzers []*Analyzer
}

// A Handler is a function with the events that it takes, and the evidence that it needs.
type Handler struct {
	phase phase
	keys  []uint8 // message types, actions or kinds, by phase; none means all
	needs Evidence

	itemScreen    *Screen[pcep.Item]
	messageScreen *Screen[pcep.Message]

	// One of these is set.
	item    func(*Context, *Item)
	event   func(*Context, *Session, *dissect.Event)
	change  func(*Context, *Session, *state.Event)
	session func(*Context, *Session)
	timer   *timerKind
}

// A phase is a point at which the engine calls handlers. Those of a message stand in their order.
type phase uint8

const (
	phaseArrival phase = iota
	phaseMalformed
	phaseBefore
	phaseIncomplete
	phaseAdmission
	phaseItem
	phaseRecord
	phaseChange
	phaseApplied
	phaseAfter
	phaseEvent
	phaseCaughtUp
	phaseEnding
	phaseFinish
	phaseIdle
	phaseTimer
)

// Needs returns the handler with a condition: it is not called unless the capture has this evidence.
func (h Handler) Needs(e Evidence) Handler {
	h.needs |= e
	return h
}

func keysOf[K ~uint8](values []K) (keys []uint8) {
	for _, v := range values {
		keys = append(keys, uint8(v))
	}
	return keys
}

// An EventFunc takes an event of the reader. The session is nil if the event belongs to no connection.
type EventFunc = func(*Context, *Session, *dissect.Event)

// Arrivals takes messages of some types, or of all, well formed or not, before they take effect.
func Arrivals(f EventFunc, types ...pcep.MessageType) Handler {
	return Handler{phase: phaseArrival, keys: keysOf(types), event: f}
}

// Malformed takes the messages that can't be parsed.
func Malformed(f EventFunc) Handler { return Handler{phase: phaseMalformed, event: f} }

// BeforeMessages takes well-formed messages of some types, or of all, before they take effect.
func BeforeMessages(f EventFunc, types ...pcep.MessageType) Handler {
	return Handler{phase: phaseBefore, keys: keysOf(types), event: f}
}

// Applied takes messages of some types, or of all, well formed or not, as soon as they have taken effect.
func Applied(f EventFunc, types ...pcep.MessageType) Handler {
	return Handler{phase: phaseApplied, keys: keysOf(types), event: f}
}

// Messages takes well-formed messages of some types, or of all, after they have taken effect.
func Messages(f EventFunc, types ...pcep.MessageType) Handler {
	return Handler{phase: phaseAfter, keys: keysOf(types), event: f}
}

// Events takes the events that are no message, after they have taken effect.
func Events(f EventFunc, kinds ...dissect.Kind) Handler {
	return Handler{phase: phaseEvent, keys: keysOf(kinds), event: f}
}

// Disconnects takes the end of a connection before it takes effect.
func Disconnects(f EventFunc) Handler { return Handler{phase: phaseEnding, event: f} }

// IncompleteItems takes the items that lack their RP, SRP or LSP object, or come from the wrong peer.
func IncompleteItems(f func(*Context, *Item)) Handler {
	return Handler{phase: phaseIncomplete, item: f}
}

// Admission takes items before their contents are looked at. It may mark one as Rejected.
func Admission(f func(*Context, *Item), actions ...state.Action) Handler {
	return Handler{phase: phaseAdmission, keys: keysOf(actions), item: f}
}

// Items takes the items with some actions, before they take effect.
func Items(f func(*Context, *Item), actions ...state.Action) Handler {
	return Handler{phase: phaseItem, keys: keysOf(actions), item: f}
}

// Record takes items, even bad ones, once they have been judged and before they take effect. It is for keeping state.
func Record(f func(*Context, *Item), actions ...state.Action) Handler {
	return Handler{phase: phaseRecord, keys: keysOf(actions), item: f}
}

// Changes takes changes of the tracker's state, of at least one kind.
func Changes(f func(*Context, *Session, *state.Event), kind state.EventKind, more ...state.EventKind) Handler {
	return Handler{phase: phaseChange, keys: append(keysOf(more), uint8(kind)), change: f}
}

// CaughtUp takes a session that is about to end while timers wait out a pause of the capture, and has shown that it has no gap.
func CaughtUp(f func(*Context, *Session)) Handler { return Handler{phase: phaseCaughtUp, session: f} }

// AtEnd takes each session that is still open when the capture ends.
func AtEnd(f func(*Context, *Session)) Handler { return Handler{phase: phaseFinish, session: f} }

// Idle is called when a live input has nothing to read, so that someone may be waiting for findings.
func Idle(f func(*Context)) Handler {
	return Handler{phase: phaseIdle, session: func(c *Context, _ *Session) { f(c) }}
}

// Sets of actions.
var (
	// Reports are the items of a PCRpt.
	Reports = []state.Action{state.ActionReport, state.ActionRemoval, state.ActionSyncEnd, state.ActionLabelReport}
	// Commands are what a PCE asks of a PCC: the items of a PCUpd or a PCInitiate.
	Commands = []state.Action{
		state.ActionUpdate, state.ActionResync, state.ActionCreate, state.ActionDelete, state.ActionAdopt,
		state.ActionDownload, state.ActionCleanup,
	}
	// AboutLSPs are the items of all messages but PCErr and PCNtf.
	AboutLSPs = slices.Concat(Reports, Commands, []state.Action{state.ActionCompute, state.ActionReply})
)
