package replay

import (
	"context"
	"errors"
	"fmt"
	"net"
	"net/netip"
	"strings"
	"sync"
	"time"

	"github.com/pcepscope/pcepscope/replay/speaker"
)

// maxParked bounds the connections that wait because no session is left for them.
const maxParked = 64

// A call is a connection that a PCC has made to one of our addresses.
type call struct {
	tcp      *net.TCPConn
	listener string // see listenerOf
}

// callers are what a player knows of the PCCs that connect to it.
type callers struct {
	bound  map[string]string // by listener: its address
	calls  chan call
	parked []call
	// playedAs tells which captured PCC each live address has stood for.
	playedAs map[netip.Addr]netip.Addr
	probes   int
}

// listen hands connections to the player in the order of their arrival, until ctx is done.
func (p *player) listen(ctx context.Context, listeners *sync.WaitGroup) error {
	calls := make(chan call)
	p.callers = callers{bound: map[string]string{}, calls: calls, playedAs: map[netip.Addr]netip.Addr{}}
	for _, s := range p.sessions {
		key := p.listenerOf(s)
		if p.bound[key] != "" {
			continue
		}
		listener, err := speaker.Listen(ctx, p.addressOf(s), p.config.MD5Key)
		if err != nil {
			return &Failure{s.number, p.firstFrame, err}
		}
		p.bound[key] = listener.Addr().String()
		event := Event{Kind: EventListening, Text: p.bound[key]}
		if _, own := p.config.PCEs[s.pce]; own {
			event.PCE = s.pce
		}
		p.results.emit(event)
		listeners.Go(func() { accept(ctx, listener, key, calls) })
		listeners.Go(func() {
			<-ctx.Done()
			listener.Close()
		})
	}
	return nil
}

// listenerOf names the listener that a session's PCC is to connect to. PCEs that each ask for a free port get one each.
func (p *player) listenerOf(s *session) string {
	if address, own := p.config.PCEs[s.pce]; own && strings.HasSuffix(address, ":0") {
		return s.pce.String()
	}
	return p.addressOf(s)
}

func accept(ctx context.Context, listener *net.TCPListener, name string, calls chan<- call) {
	for {
		tcp, err := listener.AcceptTCP()
		if errors.Is(err, net.ErrClosed) {
			return
		} else if err != nil { // out of descriptors, for now
			time.Sleep(settle)
			continue
		}
		select {
		case calls <- call{tcp, name}:
		case <-ctx.Done():
			tcp.Close()
		}
	}
}

// answerCall gives a PCC its session at once, whether or not the plan has come that far.
func (p *player) answerCall(c call) {
	from := speaker.AddrOf(c.tcp.RemoteAddr()).Addr().WithZone("")
	switch l := p.sessionFor(from, c.listener); {
	case l != nil && !p.over && !p.stopped():
		p.playedAs[from] = l.pcc
		p.attach(l, c.tcp)
	case len(p.parked) < maxParked:
		p.parked = append(p.parked, c)
		p.results.note(0, fmt.Sprintf("%v has connected, and no session is left for it", from))
	default:
		c.tcp.Close()
	}
}

// sessionFor picks the next session of the PCC with that mapped address. Failing that, it is the next of the
// PCC that the address has played before, if addresses tell PCCs apart at all, or else the next of any,
// preferably of one that is not mapped.
func (p *player) sessionFor(from netip.Addr, listener string) *link {
	before, known := p.playedAs[from]
	for _, fits := range []func(*link) bool{
		func(l *link) bool { return l.pcc == from },
		func(l *link) bool { return known && len(p.playedAs) > 1 && l.pcc == before },
		func(l *link) bool { return !l.mapped },
		func(*link) bool { return true },
	} {
		for i := range p.links {
			if l := &p.links[i]; l.conn == nil && !l.isOver() && fits(l) && p.listenerOf(l.session) == listener {
				return l
			}
		}
	}
	return nil
}

// wasProbe frees a session whose caller left without a word, as a check of the port does.
func (p *player) wasProbe(l *link) bool {
	if p.asPCC() || !l.peerOpens {
		return false
	}
	p.note(l, "%v connected and left without a word; the session is still to be played", l.conn.Remote().Addr())
	delete(p.playedAs, l.conn.Remote().Addr())
	l.conn, p.probes = nil, p.probes+1
	if len(p.parked) > 0 {
		next := p.parked[0]
		p.parked = p.parked[1:]
		p.answerCall(next)
	}
	return true
}

// awaitCall waits until the PCC of a session has connected and, if it is to speak first, has spoken.
func (p *player) awaitCall(l *link, s *step) {
	deadline := latest(time.Now(), p.due(s.time)).Add(p.config.Timeout)
	p.await(func() bool { return l.conn != nil && (l.heard || !l.peerOpens) || l.isOver() }, func() time.Time {
		if l.conn != nil {
			return l.since.Add(min(grace, p.config.Timeout)) // it is no probe
		}
		return deadline
	})
	switch {
	case p.stopped():
	case l.conn != nil:
		p.delay(s.time, l.since)
	case len(p.playedAs) == 0 && p.probes == 0:
		p.fail(l.session, fmt.Errorf("no PCC connected to %s within %v%s", p.bound[p.listenerOf(l.session)], p.config.Timeout, p.md5Hint()))
	default:
		l.lost = true
		p.report(l, Divergence{Session: l.number, Frame: s.frame, Cause: fmt.Sprintf(
			"timed out after %v: no PCC opened the session that %v opens in the capture", p.config.Timeout, l.pcc)})
	}
}
