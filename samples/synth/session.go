package synth

import (
	"fmt"
	"net/netip"
	"time"

	"github.com/pcepscope/pcepscope/dissect/capture"
	"github.com/pcepscope/pcepscope/dissect/pcep"
	"github.com/pcepscope/pcepscope/dissect/pcep/build"
)

// Keepalive is the one message without objects: peer.Send(synth.Keepalive).
const Keepalive = pcep.MessageKeepalive

// A Part of a message is a [pcep.Object], a []pcep.Object or a []Part. Nil is nothing.
type Part any

// A Session is one TCP connection from a PCC to a PCE.
//
// Its methods and those of [Peer] that send a message return the frame that completed it.
type Session struct {
	PCC, PCE *Peer
	// TCP is the connection, for setting its MSS.
	TCP *capture.Conversation

	capture *Capture
	srpID   uint32
}

// A Peer is one end of a session.
type Peer struct {
	// Addr is the peer's address, without the port.
	Addr string

	session   *Session
	side      int
	keepalive time.Duration // zero while it sends none
	lastSent  time.Time
	lose      bool
}

// Session connects pcc to pce and opens a session in which both offer [All]. State sync is still to come.
func (c *Capture) Session(pcc, pce string) *Session {
	return c.Connect(pcc, pce).Open(Open(All), Open(All))
}

// Synced is [Capture.Session] followed by the end-of-sync marker: a PCC that has no LSPs yet.
func (c *Capture) Synced(pcc, pce string) *Session {
	s := c.Session(pcc, pce)
	s.EndSync()
	return s
}

// Connect makes the TCP handshake and no more. An address may have a port; without
// one the PCE has 4189 and the PCC a new high port.
func (c *Capture) Connect(pcc, pce string) *Session {
	const firstPort, ports = 40001, 20000
	client, server := withPort(pcc, uint16(firstPort+len(c.sessions)%ports)), withPort(pce, pcep.Port)
	tcp := must(capture.NewConversation(c, client, server))
	tcp.Acks = c.Acks
	s := &Session{TCP: tcp, capture: c}
	s.PCC = &Peer{Addr: client.Addr().String(), session: s, side: 0}
	s.PCE = &Peer{Addr: server.Addr().String(), session: s, side: 1}
	c.sessions = append(c.sessions, s)
	c.sent(tcp.Handshake(c.Now))
	return s
}

func withPort(text string, port uint16) netip.AddrPort {
	if both, err := netip.ParseAddrPort(text); err == nil {
		return both
	}
	return netip.AddrPortFrom(netip.MustParseAddr(text), port)
}

// sent ends one step of the capture and returns its last frame.
func (c *Capture) sent(err error) int {
	c.note(err)
	c.Now = c.Now.Add(c.Step)
	return c.frames
}

// Open exchanges the two Opens and accepts them. From then on [Capture.Wait] keeps the session alive.
func (s *Session) Open(pcc, pce *pcep.Open) *Session {
	s.PCC.Send(pcep.MessageOpen, pcc)
	s.PCE.Send(pcep.MessageOpen, pce)
	s.PCC.Send(Keepalive)
	s.PCE.Send(Keepalive)
	s.PCC.KeepAlive(time.Duration(pcc.Keepalive) * time.Second)
	s.PCE.KeepAlive(time.Duration(pce.Keepalive) * time.Second)
	return s
}

// NextID returns an SRP-ID that the session has not had from it: 1, 2, 3 and so on.
func (s *Session) NextID() uint32 {
	s.srpID++
	return s.srpID
}

// Report sends a PCRpt from the PCC.
func (s *Session) Report(parts ...Part) int { return s.PCC.Send(pcep.MessagePCRpt, parts...) }

// Request sends a PCReq from the PCC.
func (s *Session) Request(parts ...Part) int { return s.PCC.Send(pcep.MessagePCReq, parts...) }

// Reply sends a PCRep from the PCE.
func (s *Session) Reply(parts ...Part) int { return s.PCE.Send(pcep.MessagePCRep, parts...) }

// Update sends a PCUpd from the PCE.
func (s *Session) Update(parts ...Part) int { return s.PCE.Send(pcep.MessagePCUpd, parts...) }

// Initiate sends a PCInitiate from the PCE.
func (s *Session) Initiate(parts ...Part) int { return s.PCE.Send(pcep.MessagePCInitiate, parts...) }

// EndSync sends the end-of-sync marker (RFC 8231 §5.6), with any further TLVs.
func (s *Session) EndSync(tlvs ...pcep.TLV) int {
	return s.Report(build.EndOfSync(tlvs...).Objects)
}

// Send sends a message of any type.
func (p *Peer) Send(t pcep.MessageType, parts ...Part) int {
	c := p.session.capture
	c.buf = appendMessage(c.buf[:0], t, parts)
	return p.sendMessage(c.buf)
}

// Fragments sends one item as several messages of at most n leaves, with the F flag on all but
// the last (RFC 8306 §3.13, RFC 8623 §8). What stands before the first END-POINTS is repeated in each.
func (p *Peer) Fragments(t pcep.MessageType, n int, parts ...Part) (frame int) {
	for _, data := range must(build.New(t, appendParts(nil, parts)...).Fragments(n)) {
		frame = p.sendMessage(data)
	}
	return frame
}

func (p *Peer) sendMessage(data []byte) int {
	if !p.lose {
		p.session.capture.messages++
	}
	return p.Raw(data)
}

// Error sends a PCErr: the objects that say what it is about, such as an SRP, and then the error.
func (p *Peer) Error(errorType, value uint8, about ...Part) int {
	return p.Send(pcep.MessagePCErr, about, Error(errorType, value))
}

// Raw sends bytes as they are: a malformed message, part of one, or several in one segment.
func (p *Peer) Raw(data []byte) int {
	c, tcp := p.session.capture, p.session.TCP
	p.lastSent = c.Now
	if p.lose {
		p.lose = false
		tcp.Skip(p.side, len(data))
		return c.sent(tcp.Ack(p.side^1, c.Now))
	}
	last := c.sent(tcp.Send(p.side, c.Now, data))
	if tcp.Acks {
		return last - 1
	}
	return last
}

// Lose makes the capture miss what the peer sends next. The receiver's ACK shows the gap.
func (p *Peer) Lose() { p.lose = true }

// KeepAlive sets how long the peer stays quiet before it sends a Keepalive. Zero silences it.
func (p *Peer) KeepAlive(interval time.Duration) {
	p.keepalive = interval
	p.session.capture.nextDue = time.Time{}
}

func (p *Peer) due() time.Time { return p.lastSent.Add(p.keepalive) }

// Close sends a Close and then ends the connection.
func (p *Peer) Close(reason pcep.CloseReason) int {
	frame := p.Send(pcep.MessageClose, &pcep.Close{Reason: reason})
	p.FIN()
	return frame
}

// FIN ends the connection in both directions, this peer's first, and returns the frame of its FIN.
func (p *Peer) FIN() int {
	c, tcp := p.stopKeepalives()
	frame := c.frames + 1
	c.sent(tcp.Close(p.side, c.Now))
	c.sent(tcp.Close(p.side^1, c.Now))
	return frame
}

// RST resets the connection.
func (p *Peer) RST() int {
	c, tcp := p.stopKeepalives()
	return c.sent(tcp.Reset(p.side, c.Now))
}

func (p *Peer) stopKeepalives() (*Capture, *capture.Conversation) {
	s := p.session
	s.PCC.keepalive, s.PCE.keepalive = 0, 0
	return s.capture, s.TCP
}

// Encode returns the bytes of a message, to be damaged, cut or joined and then sent by [Peer.Raw].
func Encode(t pcep.MessageType, parts ...Part) []byte { return appendMessage(nil, t, parts) }

func appendMessage(b []byte, t pcep.MessageType, parts []Part) []byte {
	return must(build.New(t, appendParts(nil, parts)...).Append(b))
}

func must[T any](v T, err error) T {
	if err != nil {
		panic("synth: " + err.Error())
	}
	return v
}

func appendParts(objects []pcep.Object, parts []Part) []pcep.Object {
	for _, part := range parts {
		switch part := part.(type) {
		case nil:
		case pcep.Object:
			objects = append(objects, part)
		case []pcep.Object:
			objects = append(objects, part...)
		case []Part:
			objects = appendParts(objects, part)
		default:
			panic(fmt.Sprintf("synth: a %T is no part of a message", part))
		}
	}
	return objects
}
