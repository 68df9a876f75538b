package emulate

import (
	"cmp"
	"errors"
	"io"
	"maps"
	"net/netip"
	"slices"
	"time"

	"github.com/pcepscope/pcepscope/dissect"
	"github.com/pcepscope/pcepscope/dissect/pcep"
	"github.com/pcepscope/pcepscope/dissect/pcep/build"
	"github.com/pcepscope/pcepscope/replay/emulate/internal/scenario"
	"github.com/pcepscope/pcepscope/replay/speaker"
	"github.com/pcepscope/pcepscope/state"
)

// openWait is RFC 5440's OpenWait and KeepWait.
const openWait = time.Minute

// The reasons of a Close (RFC 5440 §7.17).
const (
	closeNoReason        pcep.CloseReason = 1
	closeDeadTimer       pcep.CloseReason = 2
	closeMalformed       pcep.CloseReason = 3
	closeUnknownMessages pcep.CloseReason = 5
)

// A link is a connection that sends its own Open and Keepalives, as [speaker.Conn] does.
type link interface {
	Send(message []byte)
	Finish()
	Reset()
	Silence(on bool)
}

// A session is one connection.
type session struct {
	link     link
	serial   int
	peer     *peer // as PCE, nil at first, and for a PCC that is none of the scenario's
	pcc, pce netip.AddrPort

	conn  *dissect.Conn // nil until the analyzer knows of it
	state *state.Session
	held  [][]byte // what we sent before that

	up, synced      bool
	silent, closing bool
	negotiated      bool
	why             string // we ended it, or the peer said that it would
	closed          time.Time
	srpID           uint32
	unknown         int       // messages of an unknown type
	lastDue         time.Time // of the requests that a slow router has yet to act on
	delayed         int
}

func (p *player) ourSide() dissect.Side {
	if p.config.As == dissect.RolePCC {
		return dissect.SidePCC
	}
	return dissect.SidePCE
}

// speakerOf returns how we speak in the session of a router, which is nil as PCE.
func (p *player) speakerOf(own *peer) *scenario.Speaker {
	if p.config.As == dissect.RolePCC {
		return &own.config.Speaker
	}
	return &p.PCE
}

// open returns our Open for a router's next session, or as PCE for any.
func (p *player) open(own *peer) []byte {
	open := *p.speakerOf(own).Open
	if own != nil {
		open.SID += uint8(own.ends)
	}
	data, _ := build.New(pcep.MessageOpen, &open).Bytes() // it was built or decoded here
	return data
}

func (p *player) label(s *session) string {
	if s.peer != nil {
		return cmp.Or(p.config.Names[s.pcc.Addr()], s.peer.config.Name)
	}
	return p.nameOf(s.pcc.Addr())
}

func (p *player) openSessions() []*session {
	return slices.SortedFunc(maps.Keys(p.sessions), func(a, b *session) int { return a.serial - b.serial })
}

// connected takes a new connection. As PCC it is that of a router, whom the analyzer knows by its own address.
func (p *player) connected(s *session) {
	p.connections++
	p.sessions[s], s.serial = true, p.connections
	if own := s.peer; own != nil {
		own.session, own.latest, s.pcc = s, s, netip.AddrPortFrom(own.address, s.pcc.Port())
		p.analyze(s)
	}
	if p.done {
		p.close(s, closeNoReason)
	}
	p.after(openWait, func() {
		if p.sessions[s] && !s.up && !s.silent && s.state != nil && s.state.Peers[p.ourSide().Other()].Offer != nil {
			p.send(s, build.Error(pcep.ErrorCode{Type: 1, Value: 7}))
			p.hangUp(s, "the peer did not accept our Open within a minute")
		}
	})
}

func (p *player) analyze(s *session) {
	s.conn = p.live.Connect(s.pcc, s.pce, p.now)
	s.state, p.byNumber[s.conn.Session] = p.tracker.Session(s.conn.Session), s
	for _, data := range s.held {
		p.live.Message(s.conn, p.ourSide(), data, p.now)
	}
	s.held = nil
}

// identify finds the router that has connected to us, by its SPEAKER-ENTITY-ID or else by its address.
func (p *player) identify(s *session, first []byte) {
	s.peer = p.byID[s.pcc.Addr().String()]
	if open := pcep.Find[*pcep.Open](pcep.Decode(first).Objects); open != nil {
		if id := pcep.Find[*pcep.SpeakerEntityID](open.TLVs); id != nil && p.byID[id.ID] != nil {
			s.peer = p.byID[id.ID]
			s.pcc = netip.AddrPortFrom(cmp.Or(s.peer.address, s.pcc.Addr()), s.pcc.Port())
		}
	}
	p.analyze(s)
}

// attach gives a session that has come up to its router. A scenario's only router is any PCC, while it has no other.
func (p *player) attach(s *session) {
	if only := p.peers[0]; s.peer == nil && len(p.peers) == 1 && (only.session == nil || only.session.closing || only.session.pcc.Addr() == s.pcc.Addr()) {
		s.peer = only
	}
	if own := s.peer; own != nil && own.session != s {
		if own.session != nil {
			p.detach(own.session)
		}
		own.session, own.latest = s, s
	}
}

// detach takes a session from its router.
func (p *player) detach(s *session) {
	if own := s.peer; own != nil && own.session == s {
		own.session = nil
		own.ends++
		if s.synced {
			p.synced--
		}
	}
}

// received takes a message of the peer, or bytes that are none.
func (p *player) received(s *session, data []byte) {
	if s.closing && s.conn == nil || p.flooded(s, data) {
		return
	}
	if s.conn == nil {
		p.identify(s, data)
	}
	p.live.Message(s.conn, p.ourSide().Other(), data, p.now)
}

// sent takes a message that the link has sent by itself.
func (p *player) sent(s *session, data []byte) {
	if s.conn != nil {
		p.live.Message(s.conn, p.ourSide(), data, p.now)
	} else if !s.closing {
		s.held = append(s.held, data)
	}
}

// send sends messages, in fragments where they need that.
func (p *player) send(s *session, messages ...build.Message) {
	for _, m := range messages {
		pieces, err := p.encode(s, m)
		if err != nil {
			p.log(EventNotice, p.label(s), "a %v can't be encoded: %v", m.Type, err)
		}
		p.sendBytes(s, pieces...)
	}
}

func (p *player) encode(s *session, m build.Message) ([][]byte, error) {
	if n := p.speakerOf(s.peer).Fragments; n > 0 {
		if pieces, err := m.Fragments(n); err == nil {
			return pieces, nil
		}
	}
	return m.Split(pcep.MaxLength)
}

func (p *player) sendBytes(s *session, messages ...[]byte) {
	for _, data := range messages {
		if s.closing {
			return
		}
		s.link.Send(data)
		p.sent(s, data)
	}
}

func (p *player) close(s *session, reason pcep.CloseReason) {
	if s.up || reason != closeNoReason {
		p.send(s, build.Close(reason))
	}
	p.hangUp(s, "we closed it: "+reason.String())
}

func (p *player) hangUp(s *session, why string) {
	p.markClosing(s, why)
	s.link.Finish()
}

func (p *player) markClosing(s *session, why string) {
	if !s.closing {
		s.closing, s.why, s.closed = true, why, p.now
	}
}

// ended takes the end of a connection, with one of the speaker's reasons.
func (p *player) ended(s *session, err error) {
	by, cause := p.ourSide(), dissect.CauseFIN
	if errors.Is(err, io.EOF) || errors.Is(err, speaker.ErrReset) {
		by = by.Other()
	}
	if errors.Is(err, speaker.ErrReset) || errors.Is(err, speaker.ErrStalled) || s.why == weResetIt {
		cause = dissect.CauseRST
	}
	if errors.Is(err, io.EOF) {
		err = errors.New("the peer ended the connection without a Close")
	}
	p.markClosing(s, err.Error())
	if errors.Is(err, speaker.ErrStalled) { // it came first, and may have cut a message short
		s.why = err.Error()
	}
	if s.conn != nil {
		p.live.Disconnect(s.conn, by, cause, p.now)
		delete(p.byNumber, s.conn.Session)
	}
	delete(p.sessions, s)
	p.detach(s)
	if !p.done {
		p.log(EventSessionEnd, p.label(s), "the session has ended: %s", s.why)
	}
	if len(p.peers) == 1 {
		p.peers[0].trouble = s.why
	}
	if own := s.peer; own != nil {
		own.trouble = s.why
		if own.router != nil {
			p.reconnect(own)
		}
	}
}

const weResetIt = "we reset it"
