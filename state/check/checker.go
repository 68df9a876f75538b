package check

import (
	"encoding/json"
	"fmt"
	"net/netip"
	"sync"

	"github.com/pcepscope/pcepscope/dissect"
	"github.com/pcepscope/pcepscope/dissect/pcep"
	"github.com/pcepscope/pcepscope/state"
	"github.com/pcepscope/pcepscope/state/check/internal/engine"
	"github.com/pcepscope/pcepscope/state/check/internal/rules/forwarding"
)

// Options configure a Checker. The zero value will do.
type Options struct {
	// State configures the tracker. Its callbacks are called as if there were no checker.
	State state.Options
	// Names has what to call routers in messages. Others go by their address.
	Names map[netip.Addr]string
	// LabelRanges has the labels that routers have set aside for the PCE. If empty, any label will do.
	LabelRanges []LabelRange
	// P2MPLabelsError is the Error-value under type 19 for an Open that has the M bit without the
	// P2MP flags. The PCECC-P2MP draft leaves it unassigned (TBD2).
	P2MPLabelsError pcep.Optional[uint8]

	// LabelsOnly saves time by applying only the rules that follow labels across routers, such as label-black-hole.
	// They don't need the paths of requests, so State.SkipAskedPaths may be set.
	LabelsOnly bool

	// OnFound is called as soon as a finding is made: for a bad message, during the Apply of that
	// message. A timer's finding comes later, and names an earlier frame.
	OnFound func(*Finding)
	// OnSettled is called with the same finding once it will change no more: its PCErr has come or
	// is overdue, or its fault was mended. After a [dissect.KindIdle] that takes seconds at most.
	OnSettled func(*Finding)
	// OnRecovery is called when the fault of a finding that Lasts ends, wholly or in part, however much later that is.
	OnRecovery func(*Recovery)
}

// A LabelRange is the labels from First to Last, both included.
type LabelRange struct{ First, Last uint32 }

// A Checker applies the rules to the events of one capture. It is not safe for concurrent use.
type Checker struct {
	engine *engine.Engine
}

var (
	program      = sync.OnceValue(func() *engine.Program { return engine.Compile(topics) })
	labelProgram = sync.OnceValue(func() *engine.Program { return engine.Compile([]engine.Topic{forwarding.Topic}) })
)

// New returns a checker that has seen nothing.
func New(opts Options) *Checker {
	inner := engine.Options{State: opts.State, Names: opts.Names, P2MPLabelsError: opts.P2MPLabelsError}
	for _, r := range opts.LabelRanges {
		inner.LabelRanges = append(inner.LabelRanges, engine.LabelRange(r))
	}
	if opts.OnFound != nil {
		inner.OnFound = func(f *engine.Finding) { opts.OnFound(public(f)) }
	}
	inner.OnSettled = func(f *engine.Finding) {
		settled := public(f)
		settled.takeOutcome(f)
		if opts.OnSettled != nil {
			opts.OnSettled(settled)
		}
	}
	if opts.OnRecovery != nil {
		inner.OnRecovery = func(f *engine.Finding, r engine.Recovery) { opts.OnRecovery(newRecovery(f, r)) }
	}
	if opts.LabelsOnly {
		return &Checker{engine.New(labelProgram(), inner)}
	}
	return &Checker{engine.New(program(), inner)}
}

// Tracker returns the state that the checker keeps. Apply feeds it.
func (c *Checker) Tracker() *state.Tracker { return c.engine.Tracker() }

// Preparer is as [state.Tracker.Preparer], and serves the rules too.
func (c *Checker) Preparer() func(from, to netip.Addr, m *pcep.Message, items []dissect.Item) {
	return c.engine.Preparer()
}

// Apply takes the next event of a capture, of whatever kind. It keeps no pointer into e.
func (c *Checker) Apply(e *dissect.Event) { c.engine.Apply(e) }

// Finish makes the findings that only the end of the capture allows, and settles all.
// No event may follow it.
func (c *Checker) Finish() { c.engine.Finish() }

// Lasting returns the findings that last, and whose fault has not ended, oldest first.
func (c *Checker) Lasting() []*Finding {
	var all []*Finding
	for _, f := range c.engine.Lasting() {
		all = append(all, public(f))
	}
	return all
}

// Save returns all that the checker knows beyond its tracker, as one JSON value: the state of the rules,
// the running timers, and the findings that are unsettled or last. Call it before Finish.
func (c *Checker) Save() (json.RawMessage, error) {
	data, err := c.engine.Save()
	if err != nil {
		return nil, fmt.Errorf("saving the checker's state: %w", err)
	}
	return data, nil
}

// Load takes what Save returned, or nothing. The checker must be new, and its Tracker loaded from the same moment.
// Findings that were made by then are not passed to OnFound again. After an error the checker is of no use.
func (c *Checker) Load(data []byte) error {
	if len(data) == 0 {
		return nil
	}
	if err := c.engine.Load(data); err != nil {
		return fmt.Errorf("the checker's saved state is damaged: %w", err)
	}
	return nil
}
