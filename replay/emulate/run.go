package emulate

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"net"
	"net/netip"
	"sync"
	"time"

	"github.com/pcepscope/pcepscope/dissect"
	"github.com/pcepscope/pcepscope/replay/speaker"
)

const (
	// maxDialing keeps thousands of routers from overflowing the PCE's queue of connections.
	maxDialing  = 64
	dialTimeout = 30 * time.Second
)

// A runner drives a player over TCP. The goroutines of the connections hand it functions to run.
type runner struct {
	*player
	ctx      context.Context
	inbox    chan func() // short, so that a peer which floods is held up
	dialing  chan struct{}
	workers  sync.WaitGroup
	recorder *speaker.Recorder
	loopback bool // the PCE is on it
	warned   bool
}

// Run plays one side over TCP until the steps are done, Config.Duration is over or the context is. A failed step is in
// the result. An error means that the scenario could not be played, as when no session came up.
func (s *Scenario) Run(ctx context.Context, config Config) (*Result, error) {
	own, cancel := context.WithCancel(context.Background())
	defer cancel()
	r := &runner{player: newPlayer(s.s, config, time.Now()), ctx: own, inbox: make(chan func(), 64), dialing: make(chan struct{}, maxDialing)}
	r.dial = r.startDialing
	if config.Record != nil {
		r.recorder = speaker.NewRecorder(config.Record)
	}
	switch host, _, _ := net.SplitHostPort(config.Address); config.As {
	case dissect.RolePCC:
		r.loopback = host == "localhost" || net.ParseIP(host).To4().IsLoopback()
	case dissect.RolePCE:
		listener, err := speaker.Listen(ctx, config.Address, config.MD5Key)
		if err != nil {
			return &r.result, err
		}
		context.AfterFunc(own, func() { listener.Close() })
		r.log(EventListening, "", "%v", speaker.AddrOf(listener.Addr()))
		r.workers.Go(func() { r.accept(listener) })
	default:
		return &r.result, errors.New("say which side to play")
	}
	r.start()
	r.loop(ctx.Done())
	cancel()
	r.drain()
	return &r.result, cmp.Or(r.err, r.recorder.Err())
}

func (r *runner) loop(interrupt <-chan struct{}) {
	alarm, set := time.NewTimer(0), time.Time{}
	defer alarm.Stop()
	for !r.over() {
		if at, ok := r.next(); ok && !at.Equal(set) {
			alarm.Reset(time.Until(at))
			set = at
		}
		select {
		case do := <-r.inbox:
			r.advance(time.Now())
			do()
		case <-alarm.C:
			set = time.Time{}
			r.advance(time.Now())
		case <-interrupt:
			interrupt = nil
			r.advance(time.Now())
			r.stop("it was stopped")
		}
		r.settle()
	}
}

// drain waits for the goroutines that dial and accept, and drops the connections that they still bring.
func (r *runner) drain() {
	go func() {
		r.workers.Wait()
		close(r.inbox)
	}()
	for do := range r.inbox {
		do()
	}
}

func (r *runner) accept(listener *net.TCPListener) {
	for r.ctx.Err() == nil {
		tcp, err := listener.AcceptTCP()
		if err == nil {
			r.inbox <- func() { r.speak(tcp, nil) }
			continue
		}
		select { // the files may have run out
		case <-r.ctx.Done():
		case <-time.After(time.Second):
			r.inbox <- func() { r.log(EventNotice, "", "can't accept a connection: %v", err) }
		}
	}
}

// sources returns the addresses that a router may connect from, in the order in which to try them. The last must work.
func (r *runner) sources(own *peer) []netip.Addr {
	if r.config.SourceOf != nil {
		if mapped, ok := r.config.SourceOf(own.address); ok {
			return []netip.Addr{mapped}
		}
	}
	switch first := r.config.Source.Addr(); {
	case first.IsValid():
		return []netip.Addr{countUp(first, own.index)}
	case r.loopback && own.address.Is4() && own.address.IsLoopback():
		return []netip.Addr{own.address, {}}
	case r.loopback:
		return []netip.Addr{countUp(netip.AddrFrom4([4]byte{127, 1, 0, 1}), own.index), {}}
	default:
		return []netip.Addr{own.address, {}}
	}
}

func countUp(a netip.Addr, n int) netip.Addr {
	b := a.AsSlice()
	for i := len(b) - 1; i >= 0; i-- {
		n += int(b[i])
		b[i], n = byte(n), n>>8
	}
	sum, _ := netip.AddrFromSlice(b)
	return sum
}

func (r *runner) startDialing(own *peer) {
	sources := r.sources(own)
	r.workers.Go(func() {
		select {
		case r.dialing <- struct{}{}:
			defer func() { <-r.dialing }()
		case <-r.ctx.Done():
			return
		}
		tcp, from, err := r.dialFrom(sources)
		r.inbox <- func() { r.dialed(own, tcp, from, err) }
	})
}

func (r *runner) dialFrom(sources []netip.Addr) (tcp *net.TCPConn, from netip.Addr, err error) {
	ctx, cancel := context.WithTimeout(r.ctx, dialTimeout)
	defer cancel()
	for _, from = range sources {
		tcp, err = speaker.Dial(ctx, netip.AddrPortFrom(from, r.config.Source.Port()), r.config.Address, r.config.MD5Key)
		if _, unusable := errors.AsType[*speaker.SourceError](err); !unusable {
			break
		}
	}
	return tcp, from, err
}

func (r *runner) dialed(own *peer, tcp *net.TCPConn, from netip.Addr, err error) {
	if _, unusable := errors.AsType[*speaker.SourceError](err); unusable && own.ends == 0 {
		r.err = cmp.Or(r.err, fmt.Errorf("%s %w", own.config.Name, err))
		r.stop("a router could not connect")
		return
	}
	if err != nil {
		r.notConnected(own, err)
		return
	}
	if !from.IsValid() && len(r.peers) > 1 && !r.warned {
		r.warned = true
		r.log(EventNotice, "", "this host lacks the routers' addresses, so they share one of its own; most PCEs need one for each, which --source or --map gives them")
	}
	r.speak(tcp, own)
}

// speak starts a session on a connection.
func (r *runner) speak(tcp *net.TCPConn, own *peer) {
	if r.done {
		tcp.Close()
		return
	}
	s := &session{peer: own}
	conn := speaker.Start(tcp, speaker.Config{
		Open: r.open(own), Client: own != nil, TLS: r.config.TLS, Recorder: r.recorder, OpenWait: openWait,
		Deliver: func(e speaker.Event) {
			switch e.Kind {
			case speaker.Received:
				r.inbox <- func() { r.received(s, e.Data) }
			case speaker.Automatic:
				r.inbox <- func() { r.sent(s, e.Data) }
			case speaker.Ended:
				r.inbox <- func() { r.ended(s, e.Err) }
			default:
			}
		},
	})
	s.link, s.pcc, s.pce = conn, conn.Remote(), conn.Local()
	if own != nil {
		s.pcc, s.pce = s.pce, s.pcc
	}
	r.connected(s)
}
