package replay

import (
	"context"
	"crypto/tls"
	"errors"
	"fmt"
	"io"
	"net"
	"net/netip"
	"time"

	"github.com/pcepscope/pcepscope/dissect"
	"github.com/pcepscope/pcepscope/dissect/pcep"
	"github.com/pcepscope/pcepscope/dissect/pcep/build"
	"github.com/pcepscope/pcepscope/replay/speaker"
	"github.com/pcepscope/pcepscope/state"
)

// A link is a session as it is played.
type link struct {
	*session
	source netip.AddrPort
	conn   *speaker.Conn // nil until it is connected
	since  time.Time

	analyzed *dissect.Conn  // the same session to the analyzer
	state    *state.Session // what that knows of it; nil for a clone

	heard       bool    // the peer has sent something
	established bool    // it has accepted our Open
	saidClose   bool    // we have
	finished    bool    // nothing more can be sent
	gone        bool    // the socket is closed
	lost        bool    // a divergence has told why the rest of it can't be played
	ending      *digest // how the peer ended it

	sendsLeft, sent, unwritten int
	lastSent                   time.Time
	unanswered                 bool // nothing has shown that the peer took what we sent last
	answering                  bool // that was itself an answer or an error
	received                   int
	silentUntil                time.Time // when the peer must have ended it; zero unless we have fallen silent
	pending                    map[requestID]*asked
	pendingAfterSweep          int

	confirmed           int // how many of those sent the peer has shown to have read
	syncMessages        int // those up to our end of sync
	firstSent, syncSent time.Time

	named           map[string]*liveLSP // the LSPs that the live PCC has reported
	namedAfterSweep int
	repeats         int // reports that the capture does not hold
	summedUp        bool
}

// An asked is a request that we have sent.
type asked struct {
	*request
	sent    time.Time
	message int // its place among those that we sent
	plspID  uint32
}

func (l *link) isOver() bool { return l.finished || l.lost && l.conn == nil }

func (l *link) finish(reset bool) {
	l.finished = true
	switch {
	case l.conn == nil:
	case reset:
		l.conn.Reset()
	default:
		l.conn.Finish()
	}
}

// closeSession ends a session of our own accord.
func (p *player) closeSession(l *link) {
	if l.conn != nil && !l.finished && !l.saidClose {
		p.transmit(l, encode(build.Close(closeNoReason)), 0)
	}
	l.finish(false)
}

func (p *player) connect(l *link, s *step) {
	p.pace(s)
	if l.previous != nil { // the PCE must have seen the old session end
		old := p.linkOf(l.previous)
		p.awaitFor(func() bool { return old.conn == nil || old.gone }, time.Now().Add(p.config.Timeout))
	}
	if p.config.Clones > 1 {
		p.meanwhile(func() { p.dialing <- struct{}{} })
		defer func() {
			p.awaitFor(func() bool { return l.heard || l.isOver() }, time.Now().Add(grace))
			<-p.dialing
		}()
	}
	var tcp *net.TCPConn
	var err error
	p.meanwhile(func() { tcp, err = p.dial(l) })
	_, badSource := errors.AsType[*speaker.SourceError](err)
	switch {
	case err == nil:
		p.attach(l, tcp)
		p.delay(s.time, time.Now())
	case p.stopped():
	case badSource || l.previous == nil:
		p.fail(l.session, err)
	default:
		l.lost = true
		p.diverge(l, nil, nil, difference{}, "the PCE did not come back for frame %d: %v", s.frame, err)
	}
}

// dial tries once, except that a PCE which has just ended a session gets time to come back.
func (p *player) dial(l *link) (*net.TCPConn, error) {
	const retry = 100 * time.Millisecond
	ctx, cancel := context.WithTimeout(p.halted, p.config.Timeout)
	defer cancel()
	for {
		tcp, err := speaker.Dial(ctx, l.source, p.addressOf(l.session), p.config.MD5Key)
		if timeout, ok := errors.AsType[net.Error](err); ok && timeout.Timeout() {
			return nil, fmt.Errorf("can't connect to %s: no answer within %v%s", p.addressOf(l.session), p.config.Timeout, p.md5Hint())
		}
		if err == nil || l.previous == nil {
			return tcp, err
		}
		select {
		case <-time.After(retry):
		case <-ctx.Done():
			return nil, err
		}
	}
}

// tlsFor makes a PCE that has an address of its own show a certificate for that address, unless another name was asked for.
func (p *player) tlsFor(l *link) *tls.Config {
	usual, _, _ := net.SplitHostPort(p.config.Address)
	if _, own := p.config.PCEs[l.pce]; !own || p.config.TLS == nil || p.config.TLS.ServerName != usual {
		return p.config.TLS
	}
	config := p.config.TLS.Clone()
	config.ServerName, _, _ = net.SplitHostPort(p.addressOf(l.session))
	return config
}

// linger is longer in a strict play, whose verdict may depend on the peer's FIN.
func (p *player) linger() time.Duration {
	if p.config.Strict {
		return min(stallWait, p.config.Timeout)
	}
	return 0
}

func (p *player) md5Hint() string {
	if p.config.MD5Key == nil {
		return ""
	}
	return "; a peer with another MD5 key, or none, is silent like this"
}

func (p *player) attach(l *link, tcp *net.TCPConn) {
	l.since, l.pending = time.Now(), map[requestID]*asked{}
	p.sumUpEarlier(l)
	p.audit.connect(l)
	// To the analyzer each clone talks to another PCE.
	l.analyzed, l.named = p.analyzer.connect(l.pcc, add(l.pce, uint64(p.clone)<<8)), map[string]*liveLSP{}
	if p.config.Clones == 1 {
		l.state = p.analyzer.session(l.analyzed)
	}
	open := l.open
	if open != nil {
		open = p.outward.rewrite(open)
	}
	l.conn = speaker.Start(tcp, speaker.Config{
		Open: open, Refusals: l.refusals, Client: p.asPCC(), TLS: p.tlsFor(l), Timeout: p.config.Timeout, Linger: p.linger(),
		Recorder: p.recorder, Deliver: func(ev speaker.Event) { p.inbox <- ev },
	})
	p.byConn[l.conn] = l
	ends := [2]netip.AddrPort{l.conn.Local(), l.conn.Remote()}
	if !p.asPCC() {
		ends[0], ends[1] = ends[1], ends[0]
	}
	p.log(Event{Kind: EventConnected, Session: l.number, Text: fmt.Sprintf("%v to %v", ends[0], ends[1])}, nil)
	if open != nil {
		p.results.countMessage(l.index, true)
		p.log(Event{Kind: EventSent, Session: l.number}, open)
	}
}

// log passes on an event of the first clone, with the message in data if there is one.
func (p *player) log(e Event, data []byte) {
	switch {
	case p.clone > 0 || p.config.Log == nil:
	case data == nil:
		p.results.emit(e)
	default:
		decode(data, func(m *pcep.Message) {
			e.Message = m
			p.results.emit(e)
		})
	}
}

func (p *player) handle(ev speaker.Event) {
	switch l := p.byConn[ev.Conn]; ev.Kind {
	case speaker.Received:
		l.heard = true
		p.hear(l, ev.Data, ev.Time)
	case speaker.Automatic:
		p.audit.message(l, false, ev.Data)
		if p.config.Clones == 1 { // the Opens decide which LSPs a session takes over
			p.analyzer.read(l.analyzed, p.asPCC(), ev.Data)
		}
	case speaker.Written:
		l.unwritten--
	case speaker.Ended:
		delete(p.byConn, ev.Conn)
		p.ended(l, ev)
	}
}

// ended takes the end of a connection.
func (p *player) ended(l *link, ev speaker.Event) {
	d := &digest{text: textFIN}
	how := "the peer closed the connection"
	if !errors.Is(ev.Err, io.EOF) {
		d.text, how = textRST, ev.Err.Error()
	}
	byPeer := errors.Is(ev.Err, io.EOF) || errors.Is(ev.Err, speaker.ErrReset)
	p.log(Event{Kind: EventClosed, Session: l.number, Text: how}, nil)
	if p.config.Clones == 1 { // clones leave no LSPs that could go stale
		p.analyzer.disconnect(l.analyzed)
	}
	p.audit.disconnect(l, byPeer)
	if byPeer && !l.heard && !l.finished && p.wasProbe(l) {
		return
	}
	expected := l.finished || l.saidClose
	l.finished, l.gone = true, true
	if expected && ev.PeerFIN { // with unread bytes, its close would have been a RST
		p.confirm(l, l.sent)
		p.results.update(func() { p.results.matched = p.results.matched || l.established })
	}
	_, insecure := errors.AsType[*speaker.TLSError](ev.Err)
	switch {
	case expected:
	case insecure:
		p.fail(l.session, ev.Err)
	case errors.Is(ev.Err, speaker.ErrDeadTimer) && l.timesOut && l.sendsLeft <= 1:
		l.saidClose = true // as in the capture
	case byPeer:
		p.peerEnded(l, d, ev.Time)
	default:
		l.lost = true
		p.diverge(l, p.firstAwaited(l, 0), nil, difference{field: fieldMessage}, "%v", ev.Err)
	}
}

// peerEnded takes the peer's Close, or a FIN or RST without one.
func (p *player) peerEnded(l *link, d *digest, at time.Time) {
	l.ending = d
	p.whenExpected(l, key{topic: topicEnd}, d, func(e *expect) { p.judgeEnd(l, e, d, at) })
}

func (p *player) judgeEnd(l *link, e *expect, d *digest, at time.Time) {
	if e != nil {
		p.meet(e, d, at)
		if diff := compare(e, d, p.bindings); diff.found() && !e.optional && !l.peerIncomplete {
			p.diverge(l, e, d, diff, "the peer ended the session with %s", diff.text)
		}
		return
	}
	// Once all is said, the capture has no opinion on who leaves first, unless the peer fell over our last word.
	e = p.firstAwaited(l, 0)
	orderly := d.reason == closeNoReason || d.typ == 0 && (!l.unanswered || l.answering)
	if l.sendsLeft == 0 && e == nil && orderly {
		return
	}
	l.lost = true
	if l.established {
		p.diverge(l, e, d, difference{field: fieldMessage}, "the peer ended the session with %v, and the captured one did not", d)
	} else {
		p.diverge(l, e, d, difference{field: fieldMessage}, "the peer rejected our Open: it ended the session with %v", d)
	}
}
