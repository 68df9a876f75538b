package replay

import (
	"cmp"
	"context"
	"crypto/tls"
	"errors"
	"fmt"
	"io"
	"maps"
	"net/netip"
	"slices"
	"sync"
	"time"

	"github.com/pcepscope/pcepscope/replay/speaker"
)

// DefaultTimeout is what a zero Config.Timeout stands for.
const DefaultTimeout = 30 * time.Second

// Config says where and how to play.
type Config struct {
	// Address is HOST:PORT: where a PCC connects to, or where a PCE listens.
	Address string
	// PCEs gives captured PCEs an address of their own, in place of Address. Its keys are as captured, before Options.Map.
	PCEs map[netip.Addr]string
	// Source is where a PCC connects from. Either part may be zero. Among several PCCs,
	// the address serves only those that are not mapped.
	Source netip.AddrPort
	// Clones plays each PCC that many times, from consecutive addresses.
	Clones int

	Speed     float64       // a factor on the captured pace; zero is 1, and infinity is no pause
	Timeout   time.Duration // bounds each wait
	KeepGoing bool          // play on after a divergence
	// Strict also makes a divergence of a missing LSP, another final status, an error that the rules find
	// in the live peer and not in the capture (see [Capture.AddFinding]), and a play that is [Verdict.Unconfirmed].
	Strict bool

	MD5Key []byte      // signs every segment (RFC 2385); needs Linux
	TLS    *tls.Config // starts PCEPS (RFC 8253)
	Record io.Writer   // gets both directions as pcapng

	// Log gets each event, one at a time. Of the messages of clones it gets only the first clone's.
	Log func(Event)
	// Confirm replaces the pace: each message waits until it returns, which it must when ctx is done.
	Confirm func(ctx context.Context, next Step)
	// Hold, if set, gets the verdict when the play is over. The sessions then stay up, even those
	// that the capture ends with its last steps, until ctx is done or the peer has ended them all.
	Hold func(*Verdict)
}

// A Failure is why a play could not go on.
type Failure struct {
	Session, Frame int // how far it came
	Err            error
}

func (f *Failure) Error() string {
	return fmt.Sprintf("session %d, frame %d: %v", f.Session, f.Frame, f.Err)
}

func (f *Failure) Unwrap() error { return f.Err }

// A sharedPlay is one play of a plan: what its players share.
type sharedPlay struct {
	*Plan
	config   Config
	results  results
	recorder *speaker.Recorder
	planner  *planner
	analyzer *analyzer     // of the live sessions
	dialing  chan struct{} // a place for each connection that is being opened

	// halted is done when the players should stop: at a divergence, a failure or an interrupt.
	halted  context.Context
	halt    context.CancelFunc
	failure error // guarded by results

	played, finished sync.WaitGroup // the players have reached the tail, and the end
	allPlayed        chan struct{}
	judged           chan struct{} // closed once all have finished
	holding          bool          // set before that
}

// Play plays the plan to a live peer. When ctx is done it closes the sessions. The verdict is nil only
// if nothing was tried; with a [*Failure] it tells what happened up to then.
func (p *Plan) Play(ctx context.Context, config Config) (*Verdict, error) {
	s, err := p.newSharedPlay(config)
	if err != nil {
		return nil, err
	}
	s.halted, s.halt = context.WithCancel(ctx)
	defer s.halt()
	players, err := s.newPlayers()
	if err != nil {
		return nil, err
	}
	if config.Strict { // clones would only repeat its findings
		if players[0].audit, err = newAudit(players[0]); err != nil {
			return nil, err
		}
	}
	if !s.asPCC() {
		var listeners sync.WaitGroup
		listening, stop := context.WithCancel(context.WithoutCancel(ctx))
		defer listeners.Wait()
		defer stop()
		if err := players[0].listen(listening, &listeners); err != nil {
			return nil, err
		}
	}
	for _, text := range p.notes {
		s.results.note(0, text)
	}

	var closed sync.WaitGroup
	s.played.Add(len(players))
	s.finished.Add(len(players))
	for _, player := range players {
		closed.Go(func() { player.play(ctx) })
	}
	s.played.Wait()
	close(s.allPlayed)
	s.finished.Wait()
	s.holding = config.Hold != nil && ctx.Err() == nil && s.err() == nil
	if s.holding {
		s.requireConfirmation()
		config.Hold(s.results.snapshot())
	}
	close(s.judged)
	closed.Wait()
	s.requireConfirmation()
	return s.results.snapshot(), cmp.Or(s.err(), s.recorder.Err())
}

func (p *Plan) newSharedPlay(config Config) (*sharedPlay, error) {
	switch {
	case config.Address == "" && len(config.PCEs) == 0:
		return nil, errors.New("no address to play to; there is no default")
	case config.Speed < 0 || config.Speed != config.Speed || config.Timeout < 0 || config.Clones < 0:
		return nil, errors.New("the speed, the timeout and the number of clones must be positive")
	case !p.asPCC() && (config.Clones > 1 || config.Source != netip.AddrPort{}):
		return nil, errors.New("only a PCC has clones or a source address")
	case config.Clones > 1 && config.Confirm != nil:
		return nil, errors.New("clones can't be played step by step")
	}
	if err := p.checkPCEs(config); err != nil {
		return nil, err
	}
	config.Speed, config.Timeout = cmp.Or(config.Speed, 1), cmp.Or(config.Timeout, DefaultTimeout)
	config.Clones = max(config.Clones, 1)

	const dialsAtOnce = 64 // fewer than most listeners queue
	s := &sharedPlay{
		Plan: p, config: config, results: results{log: config.Log}, planner: newPlanner(p, config.Clones), analyzer: newAnalyzer(),
		dialing: make(chan struct{}, dialsAtOnce), allPlayed: make(chan struct{}), judged: make(chan struct{}),
	}
	for _, session := range p.sessions {
		s.results.sessions = append(s.results.sessions, SessionVerdict{Session: session.number, PCC: session.pcc, PCE: session.pce})
	}
	if config.Record != nil {
		s.recorder = speaker.NewRecorder(config.Record)
	}
	return s, s.recorder.Err()
}

func (s *sharedPlay) err() (err error) {
	s.results.update(func() { err = s.failure })
	return err
}

// checkPCEs makes sure that each played PCE has an address, and that each address is for one of them.
func (p *Plan) checkPCEs(config Config) error {
	played := map[netip.Addr]bool{}
	for _, s := range p.sessions {
		played[s.pce] = true
	}
	all := slices.SortedFunc(maps.Keys(played), netip.Addr.Compare)
	for _, pce := range slices.SortedFunc(maps.Keys(config.PCEs), netip.Addr.Compare) {
		if !played[pce] {
			return fmt.Errorf("%v is no PCE of the sessions to play, which have %s", pce, list(all, plain))
		}
	}
	for _, pce := range all {
		if cmp.Or(config.PCEs[pce], config.Address) == "" {
			return fmt.Errorf("the PCE %v has no address to play to; give it one, or leave its sessions out", pce)
		}
	}
	return nil
}

// addressOf returns where a session's PCE is.
func (s *sharedPlay) addressOf(session *session) string {
	return cmp.Or(s.config.PCEs[session.pce], s.config.Address)
}
