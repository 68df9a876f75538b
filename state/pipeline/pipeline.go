// Package pipeline takes packets through the reader, the tracker and the checker to subscribers.
// Every command runs on it, so they all see a capture in the same way.
package pipeline

import (
	"errors"
	"math"
	"sync"
	"time"

	"github.com/pcepscope/pcepscope/dissect"
	"github.com/pcepscope/pcepscope/state"
	"github.com/pcepscope/pcepscope/state/check"
	"github.com/pcepscope/pcepscope/state/outage"
)

// Depth says how many stages a pipeline has. Each depth includes those before it, and takes more time.
type Depth uint8

// The depths.
const (
	Messages Depth = iota // only the reader's events
	State                 // sessions, LSPs, labels and requests
	Findings              // what the rules say of them
	Outages               // who lost traffic
)

// Options configure a Pipeline. The zero value reads messages to the end of the source.
type Options struct {
	Depth  Depth
	Reader dissect.Options
	// Check configures the checker, and its State the tracker. Their callbacks come before the subscribers'.
	Check check.Options
	// Until ends Run early.
	Until Limit
	// Baseline, if set, is what is known before the first packet. Frames from before it have negative numbers.
	Baseline *Snapshot
	// EndWithSnapshot makes Run end with a call of Subscriber.Snapshot. What waits for more packets is then saved
	// in the snapshot, and not given up.
	EndWithSnapshot bool
	// Lock, if set, is held while an event passes through, so that other goroutines can read the state under it.
	Lock sync.Locker
}

// A Subscriber is told what passes through a pipeline. Any of its functions may be nil, and those of a stage that
// the pipeline lacks are never called. Events, items and changes are reused, and valid only during the call.
type Subscriber struct {
	// Start is called by New, once the stages exist and have the baseline.
	Start func(*Pipeline)

	// Before is called with each of the reader's events, before the state takes it.
	Before func(*dissect.Event)
	// Item and Change are as state.Options.OnItem and OnEvent.
	Item   func(*state.Item)
	Change func(*state.Event)
	// AllChanges and Kinds choose the events for Change, as state.Options.AllEvents and Kinds do.
	AllChanges bool
	Kinds      []state.EventKind
	// Found and Settled are as check.Options.OnFound and OnSettled.
	Found, Settled func(*check.Finding)
	// Recovery is as check.Options.OnRecovery.
	Recovery func(*check.Recovery)
	// OutageStart and OutageEnd are as outage.Options.OnStart and OnEnd.
	OutageStart, OutageEnd func(*outage.Outage)
	// Event is called with each of the reader's events, after the state has taken it. An error ends Run.
	Event func(*dissect.Event) error

	// Snapshot is called where the source asks for a checkpoint (see capture.Packet), and for Options.EndWithSnapshot.
	Snapshot func(*Snapshot)
	// Finish is called by Pipeline.Finish, after the last finding.
	Finish func()
}

// ErrStop ends Run without a failure when Subscriber.Event returns it.
var ErrStop = errors.New("stop reading")

// A Pipeline holds the stages for one capture. It is not safe for concurrent use, except as Options.Lock allows.
type Pipeline struct {
	opts    Options
	tracker *state.Tracker
	checker *check.Checker
	outages *outage.Detector

	before   func(*dissect.Event)
	after    []func(*dissect.Event) error
	finish   []func()
	snapshot func(*Snapshot)

	progress Progress
}

// New returns a pipeline that knows only its baseline, and fails if that is damaged. Subscribers are called in the order given.
func New(opts Options, subscribers ...Subscriber) (*Pipeline, error) {
	p, c := &Pipeline{opts: opts}, opts.Check
	if opts.Depth >= Outages {
		subscribers = p.withOutages(subscribers)
	}
	c.State.OnEvent, c.State.Kinds = changesFor(&c.State, subscribers)
	for _, s := range subscribers {
		p.before, p.snapshot = chain(p.before, s.Before), chain(p.snapshot, s.Snapshot)
		c.State.OnItem = chain(c.State.OnItem, s.Item)
		c.OnFound, c.OnSettled = chain(c.OnFound, s.Found), chain(c.OnSettled, s.Settled)
		c.OnRecovery = chain(c.OnRecovery, s.Recovery)
		if s.Event != nil {
			p.after = append(p.after, s.Event)
		}
		if s.Finish != nil {
			p.finish = append(p.finish, s.Finish)
		}
	}
	switch {
	case opts.Depth >= Findings:
		p.checker = check.New(c)
		p.tracker = p.checker.Tracker()
	case opts.Depth == State:
		p.tracker = state.New(c.State)
	}
	if opts.Depth >= Outages {
		p.outages = outage.New(p.tracker, outageOptions(subscribers))
	}
	if opts.Baseline != nil {
		if err := p.load(opts.Baseline); err != nil {
			return nil, err
		}
	}
	for _, s := range subscribers {
		if s.Start != nil {
			s.Start(p)
		}
	}
	return p, nil
}

// changesFor returns the function that hands each change to those who take its kind, and all those kinds.
func changesFor(own *state.Options, subscribers []Subscriber) (onEvent func(*state.Event), kinds []state.EventKind) {
	var byKind [math.MaxUint8 + 1]func(*state.Event)
	add := func(o *state.Options) {
		for _, k := range o.EventKinds() {
			byKind[k], kinds = chain(byKind[k], o.OnEvent), append(kinds, k)
		}
	}
	add(own)
	for _, s := range subscribers {
		add(&state.Options{OnEvent: s.Change, AllEvents: s.AllChanges, Kinds: s.Kinds})
	}
	if len(kinds) == 0 {
		return nil, nil
	}
	return func(e *state.Event) { byKind[e.Kind](e) }, kinds
}

// chain returns nil for two nil functions, because a stage saves work when nobody listens.
func chain[T any](first, second func(T)) func(T) {
	if first == nil {
		return second
	}
	if second == nil {
		return first
	}
	return func(v T) {
		first(v)
		second(v)
	}
}

// Tracker returns the state, or nil below the depth State.
func (p *Pipeline) Tracker() *state.Tracker { return p.tracker }

// Checker returns the checker, or nil below the depth Findings.
func (p *Pipeline) Checker() *check.Checker { return p.checker }

// Start returns the time of the first packet. Run sets it before the first event.
func (p *Pipeline) Start() time.Time { return p.progress.First }

// Apply passes one event through the stages. Run calls it; call it directly with the events of a live peer.
func (p *Pipeline) Apply(e *dissect.Event) error {
	if p.opts.Lock != nil {
		p.opts.Lock.Lock()
		defer p.opts.Lock.Unlock()
	}
	if p.before != nil {
		p.before(e)
	}
	switch {
	case e.Kind == dissect.KindCheckpoint:
		return p.deliverSnapshot(e.Checkpoint)
	case p.checker != nil:
		p.checker.Apply(e)
	case p.tracker != nil:
		p.tracker.Apply(e)
	}
	for _, after := range p.after {
		if err := after(e); err != nil {
			return err
		}
	}
	return nil
}

// Finish makes the findings that only the end of the capture allows. No event may follow it.
func (p *Pipeline) Finish() {
	if p.opts.Lock != nil {
		p.opts.Lock.Lock()
		defer p.opts.Lock.Unlock()
	}
	if p.checker != nil {
		p.checker.Finish()
	}
	for _, finish := range p.finish {
		finish()
	}
}
