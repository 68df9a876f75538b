package emulate

import (
	"crypto/tls"
	"fmt"
	"io"
	"net/netip"
	"time"

	"github.com/pcepscope/pcepscope/dissect"
	"github.com/pcepscope/pcepscope/dissect/pcep"
	"github.com/pcepscope/pcepscope/dissect/text"
	"github.com/pcepscope/pcepscope/replay/emulate/internal/scenario"
	"github.com/pcepscope/pcepscope/state/check"
)

// A Scenario is routers with their LSPs and labels, the paths that a controller knows, and a script.
// It can be played any number of times.
type Scenario struct{ s *scenario.Scenario }

// maxScenarioSize bounds a scenario's file.
const maxScenarioSize = 4 << 20

// ReadScenario reads a scenario in YAML. A mistake is named as NAME:LINE:COLUMN.
func ReadScenario(name string, r io.Reader) (*Scenario, error) {
	data, err := io.ReadAll(io.LimitReader(text.NewReader(r), maxScenarioSize+1))
	if err != nil {
		return nil, fmt.Errorf("%s: %w", name, err)
	}
	if len(data) > maxScenarioSize {
		return nil, fmt.Errorf("%s: a scenario has at most %d MiB", name, maxScenarioSize>>20)
	}
	s, err := scenario.Read(string(data))
	if err != nil {
		return nil, fmt.Errorf("%s:%w", name, err)
	}
	return &Scenario{s}, nil
}

// Misbehave makes every router slow, or makes it refuse or ignore some kinds of request: create, update, delete,
// download, cleanup or all. A refusal has the error TYPE/VALUE, or if that is empty one that suits the request.
// What is zero or empty stays as the scenario has it.
func (s *Scenario) Misbehave(delay time.Duration, refuse, ignore []string, errorCode string) (err error) {
	var b scenario.Behavior
	if b.Refuse, err = scenario.ParseRequests(refuse); err != nil {
		return err
	}
	if b.Ignore, err = scenario.ParseRequests(ignore); err != nil {
		return err
	}
	if errorCode != "" {
		if b.Error, err = scenario.ParseErrorCode(errorCode); err != nil {
			return err
		}
	}
	for _, r := range s.s.Routers {
		own := &r.Behavior
		own.Refuse, own.Ignore = own.Refuse|b.Refuse, own.Ignore|b.Ignore
		if delay != 0 {
			own.Delay = delay
		}
		if b.Error != (pcep.ErrorCode{}) {
			own.Error = b.Error
		}
	}
	return nil
}

// DefaultTimeout is how long a script waits for its sessions before the first step.
const DefaultTimeout = time.Minute

// Config says how to play a scenario. [Scenario.Write] takes only Duration, Timeout, Names and Log.
type Config struct {
	As      dissect.Role
	Address string // HOST:PORT to connect to as PCC, or to listen on as PCE
	// Source is where the first router connects from, and the others count up from it. Without an address, each uses
	// its own if this host has it, and else one of 127.0.0.0/8 toward a PCE on loopback, and else the system's choice.
	Source netip.AddrPort
	// SourceOf, if set, overrides that for the routers for which it reports true.
	SourceOf func(router netip.Addr) (netip.Addr, bool)
	MD5Key   []byte
	TLS      *tls.Config
	Record   io.Writer // for the conversation, as pcapng

	Duration time.Duration // zero runs until the steps are done or, without steps, until the context is
	Timeout  time.Duration // zero is DefaultTimeout
	// Names has what to call routers that the scenario does not name.
	Names map[netip.Addr]string
	// Log is told what happens, from one goroutine.
	Log func(Event)
}

// An Event is something that happened in a play.
type Event struct {
	Kind    EventKind
	Time    time.Time
	Router  string         // empty if it is about none
	Message string         // may quote the peer, so escape it for where it goes
	Step    *Step          // EventStep
	Finding *check.Finding // EventFinding
}

// EventKind tells what an Event is.
type EventKind uint8

// The kinds of event.
const (
	EventListening  EventKind = iota // the Message is the address
	EventSessionUp                   // and synced
	EventSessionEnd                  // or it could not be opened
	EventReady                       // every router is synced
	EventRequest                     // one of the peer's was answered, refused or ignored
	EventAwaiting                    // a step is the peer's to take
	EventStep                        // one has passed or failed
	EventFinding
	EventNotice
)

func (k EventKind) String() string {
	return [...]string{"listening", "session-up", "session-end", "ready", "request", "awaiting", "step", "finding", "notice"}[k]
}

// A Step is one step of the script, and what became of it.
type Step struct {
	Line    int
	Text    string
	Outcome Outcome
	Failure string // why
	Took    time.Duration
}

// Outcome is what became of a step.
type Outcome uint8

// The outcomes.
const (
	NotReached Outcome = iota
	Passed
	Failed
)

func (o Outcome) String() string { return [...]string{"not-reached", "passed", "failed"}[o] }

// A Result sums a play up.
type Result struct {
	Steps    []Step
	Sessions int // that came up
	Findings [check.Error + 1]int
	Took     time.Duration
}

// Failed reports whether a step failed.
func (r *Result) Failed() bool {
	for i := range r.Steps {
		if r.Steps[i].Outcome == Failed {
			return true
		}
	}
	return false
}
