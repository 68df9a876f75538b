package emulate

import (
	"cmp"
	"fmt"
	"iter"
	"maps"
	"net/netip"
	"time"

	"github.com/pcepscope/pcepscope/dissect"
	"github.com/pcepscope/pcepscope/replay/emulate/internal/controller"
	"github.com/pcepscope/pcepscope/replay/emulate/internal/router"
	"github.com/pcepscope/pcepscope/replay/emulate/internal/scenario"
	"github.com/pcepscope/pcepscope/state"
	"github.com/pcepscope/pcepscope/state/check"
	"github.com/pcepscope/pcepscope/state/pipeline"
)

const (
	firstBackoff, longestBackoff = time.Second, time.Minute
	// linger is how long the sessions stay up after the last step, for what the peer says to it.
	linger = 250 * time.Millisecond
)

// A player plays one side of a scenario. It has no I/O: a driver tells it what has happened on the connections
// and what time it is, and calls settle afterwards. All of that is on one goroutine.
type player struct {
	*scenario.Scenario
	config Config
	dial   func(*peer) // the driver answers with connected or notConnected
	timers
	began time.Time

	live       *dissect.Live
	tracker    *state.Tracker
	controller *controller.Controller // as PCE
	network    router.Network
	pending    []func() // what must wait until the analyzer has returned
	limits

	peers    []*peer
	byConfig map[*scenario.Router]*peer
	byID     map[string]*peer // by address and by name
	sessions map[*session]bool
	byNumber map[int]*session
	holders  map[string]*session // of each LSP, by name
	updated  map[string]bool     // the LSPs for which a PCUpd was answered since the last step about them
	synced   int                 // peers
	errors   []seenError

	resume   func() (struct{}, bool) // the script
	halt     func()
	yield    func(struct{}) bool
	within   time.Duration  // of the step that is under way
	asked    *state.Request // the latest that we sent
	stopping string         // why the script must give up
	done     bool           // the sessions are closing
	result   Result
	err      error
}

// A peer is one router of the scenario, which we either emulate or expect to connect.
type peer struct {
	config  *scenario.Router
	index   int
	address netip.Addr
	router  *router.Router // nil as PCE
	session *session       // while it lasts
	latest  *session

	backoff time.Duration
	trouble string // why it last had no session
	// What a step of the other side waits for is counted, and so is how much of it earlier steps have taken.
	ends, endsTaken, requests, requestsTaken int
}

// anyRouter is the address of a router that the scenario gives none.
var anyRouter = netip.MustParseAddr("192.0.2.1")

func newPlayer(s *scenario.Scenario, config Config, now time.Time) *player {
	config.Timeout = cmp.Or(config.Timeout, DefaultTimeout)
	p := &player{
		Scenario: s, config: config, timers: timers{now: now}, began: now,
		byConfig: map[*scenario.Router]*peer{}, byID: map[string]*peer{}, sessions: map[*session]bool{}, updated: map[string]bool{},
	}
	for i, r := range s.Routers {
		own := &peer{config: r, index: i, address: r.Address}
		if config.As == dissect.RolePCC {
			own.address = cmp.Or(r.Address, anyRouter)
			own.router = router.New(r, own.address, &p.network)
		}
		p.peers, p.byConfig[r], p.byID[r.Name], p.byID[r.Address.String()] = append(p.peers, own), own, own, own
	}
	for _, step := range s.Steps {
		p.result.Steps = append(p.result.Steps, Step{Line: step.Line, Text: step.Text})
	}
	p.startAnalyzer()
	return p
}

// startAnalyzer makes the pipeline that both directions of every session go through.
func (p *player) startAnalyzer() {
	const endedSessionsKept = 1000
	names := map[netip.Addr]string{}
	maps.Copy(names, p.config.Names)
	maps.Copy(names, p.Names)
	p.config.Names = names
	opts := pipeline.Options{Depth: pipeline.Findings, Check: check.Options{Names: names, State: state.Options{MaxEnded: endedSessionsKept + len(p.peers)}}}
	analyzer, _ := pipeline.New(opts, pipeline.Subscriber{Item: p.onItem, Change: p.onChange, Found: p.onFinding, Event: p.onEvent}) // only a baseline can fail
	p.live = dissect.NewLive(func(e *dissect.Event) { _ = analyzer.Apply(e) })                                                       // onEvent returns no error
	p.tracker, p.byNumber, p.holders = analyzer.Tracker(), map[int]*session{}, map[string]*session{}
	if p.config.As == dissect.RolePCE {
		p.controller = controller.New(p.Scenario, p.tracker, asker{p})
	}
}

// start connects the routers and begins the script.
func (p *player) start() {
	p.tick()
	for _, own := range p.peers {
		if own.router != nil {
			p.dial(own)
		}
	}
	if p.config.Duration > 0 {
		p.after(p.config.Duration, func() { p.stop("the time was up") })
	}
	if len(p.Steps) > 0 {
		p.resume, p.halt = iter.Pull(func(yield func(struct{}) bool) {
			p.yield = yield
			p.runScript()
		})
	}
	p.settle()
}

// tick lets the analyzer's timers run.
func (p *player) tick() {
	if !p.done {
		p.live.Tick(p.now)
		p.after(time.Second, p.tick)
	}
}

// advance sets the clock, and runs the timers that are due.
func (p *player) advance(now time.Time) {
	for p.runNext(now) {
		p.settle()
	}
}

// settle does all that follows from what has just happened, and lets the script look at the result.
func (p *player) settle() {
	p.runPending()
	if p.resume == nil {
		return
	}
	if _, waiting := p.resume(); !waiting {
		p.resume = nil
		p.after(linger, p.finish)
	}
	p.runPending()
}

func (p *player) later(do func()) { p.pending = append(p.pending, do) }

func (p *player) runPending() {
	for len(p.pending) > 0 {
		batch := p.pending
		p.pending = nil
		for _, do := range batch {
			do()
		}
	}
}

// stop ends the play early. A step that is under way fails for that reason.
func (p *player) stop(why string) {
	p.stopping = cmp.Or(p.stopping, why)
	if p.resume != nil {
		p.halt()
		p.resume = nil
	}
	p.finish()
}

// finish closes the sessions. The play is over when the last has ended.
func (p *player) finish() {
	if p.done {
		return
	}
	p.done, p.result.Took = true, p.now.Sub(p.began)
	for _, s := range p.openSessions() {
		p.close(s, closeNoReason)
	}
	if p.result.Sessions == 0 && p.err == nil {
		p.err = p.whyNoSessions()
	}
}

func (p *player) over() bool { return p.done && len(p.sessions) == 0 }

// whyNoSessions names a router that is not synced.
func (p *player) whyNoSessions() error {
	for _, own := range p.peers {
		if own.ready() {
			continue
		}
		why := own.trouble
		switch {
		case own.session != nil && own.session.up:
			why = "its state sync did not end"
		case own.session != nil:
			why = "its session did not come up"
		case why == "" && own.router == nil:
			why = "it did not connect"
		case why == "":
			why = "the PCE did not answer"
		}
		if len(p.peers) == 1 {
			return fmt.Errorf("%s has no session: %s", own.config.Name, why)
		}
		return fmt.Errorf("%d of %d routers have no session, among them %s: %s", len(p.peers)-p.synced, len(p.peers), own.config.Name, why)
	}
	return nil
}

func (own *peer) ready() bool {
	return own.session != nil && own.session.synced && !own.session.closing
}

// notConnected takes a failed attempt.
func (p *player) notConnected(own *peer, err error) {
	if own.trouble != err.Error() && !p.done {
		p.log(EventSessionEnd, own.config.Name, "%v; trying again", err)
	}
	own.trouble = err.Error()
	p.reconnect(own)
}

func (p *player) reconnect(own *peer) {
	own.backoff = min(max(2*own.backoff, firstBackoff), longestBackoff)
	p.after(own.backoff, func() {
		if !p.done {
			p.dial(own)
		}
	})
}

func (p *player) log(kind EventKind, router, format string, args ...any) {
	p.emit(Event{Kind: kind, Router: router, Message: fmt.Sprintf(format, args...)})
}

func (p *player) emit(e Event) {
	if p.config.Log != nil {
		e.Time = p.now
		p.config.Log(e)
	}
}

func (p *player) nameOf(a netip.Addr) string { return cmp.Or(p.config.Names[a], a.String()) }
