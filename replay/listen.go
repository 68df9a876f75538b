package replay

import (
	"errors"
	"fmt"
	"net"
	"net/netip"
	"time"

	"github.com/pcepscope/pcepscope/replay/speaker"
)

// maxParked bounds the connections that wait because no session is left for them.
const maxParked = 64

// A caller is what a player knows of the PCCs that connect to it.
type caller struct {
	address string
	calls   chan *net.TCPConn
	parked  []*net.TCPConn
	// playedAs tells whom of the capture each live address has played.
	playedAs map[netip.Addr]netip.Addr
	probes   int
}

// listen hands connections to the player in the order of their arrival, until stop.
func (p *player) listen() (stop func(), err error) {
	listener, err := speaker.Listen(p.halted, p.config.Address, p.config.MD5Key)
	if err != nil {
		return nil, err
	}
	calls, stopping := make(chan *net.TCPConn), make(chan struct{})
	p.caller = caller{address: listener.Addr().String(), calls: calls, playedAs: map[netip.Addr]netip.Addr{}}
	p.results.emit(Event{Kind: EventListening, Text: p.address})
	go func() {
		for {
			tcp, err := listener.AcceptTCP()
			if errors.Is(err, net.ErrClosed) {
				return
			} else if err != nil { // out of descriptors, for now
				time.Sleep(settle)
				continue
			}
			select {
			case calls <- tcp:
			case <-stopping:
				tcp.Close()
			}
		}
	}()
	return func() {
		close(stopping)
		listener.Close()
	}, nil
}

// answerCall gives a PCC its session at once, whether or not the plan has come that far.
func (p *player) answerCall(tcp *net.TCPConn) {
	from := speaker.AddrOf(tcp.RemoteAddr()).Addr().WithZone("")
	switch l := p.sessionFor(from); {
	case l != nil && !p.over && !p.stopped():
		p.playedAs[from] = l.pcc
		p.attach(l, tcp)
	case len(p.parked) < maxParked:
		p.parked = append(p.parked, tcp)
		p.results.note(0, fmt.Sprintf("%v has connected, and no session is left for it", from))
	default:
		tcp.Close()
	}
}

// sessionFor picks the next session of the PCC with that mapped address. Failing that, it is the next of the
// PCC that the address has played before, if addresses tell PCCs apart at all, or else the next of any,
// preferably of one that is not mapped.
func (p *player) sessionFor(from netip.Addr) *link {
	before, known := p.playedAs[from]
	for _, fits := range []func(*link) bool{
		func(l *link) bool { return l.pcc == from },
		func(l *link) bool { return known && len(p.playedAs) > 1 && l.pcc == before },
		func(l *link) bool { return !l.mapped },
		func(*link) bool { return true },
	} {
		for i := range p.links {
			if l := &p.links[i]; l.conn == nil && !l.isOver() && fits(l) {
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
		tcp := p.parked[0]
		p.parked = p.parked[1:]
		p.answerCall(tcp)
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
		p.fail(l.session, fmt.Errorf("no PCC connected to %s within %v%s", p.address, p.config.Timeout, p.md5Hint()))
	default:
		l.lost = true
		p.report(l, Divergence{Session: l.number, Frame: s.frame, Cause: fmt.Sprintf(
			"timed out after %v: no PCC opened the session that %v opens in the capture", p.config.Timeout, l.pcc)})
	}
}
