package reduce

import (
	"time"

	"github.com/pcepscope/pcepscope/dissect"
	"github.com/pcepscope/pcepscope/dissect/capture"
	"github.com/pcepscope/pcepscope/dissect/pcep"
	"github.com/pcepscope/pcepscope/dissect/rewrite"
)

// An output writes what is kept. Where messages are left out it writes Keepalives, or their sender would look dead.
type output struct {
	*rewrite.Writer
	peers map[peerKey]*peer

	madeUp, edited int // messages
}

type peerKey struct {
	session int
	side    dissect.Side
}

func peerOf(ev *dissect.Event) peerKey { return peerKey{ev.Conn.Session, ev.From} }

type peer struct {
	written  time.Time     // its last message
	interval time.Duration // that it promised not to exceed; zero if it sends no Keepalives
}

// usualKeepalive is assumed of a peer whose Open was not captured (RFC 5440 §7.3).
const usualKeepalive = 30 * time.Second

var keepalive = []byte{pcep.Version << 5, byte(pcep.MessageKeepalive), 0, pcep.HeaderLength}

func newOutput(sink capture.Sink) *output {
	return &output{Writer: rewrite.NewWriter(sink), peers: map[peerKey]*peer{}}
}

func (o *output) peer(ev *dissect.Event) *peer {
	p := o.peers[peerOf(ev)]
	if p == nil {
		p = &peer{interval: usualKeepalive}
		o.peers[peerOf(ev)] = p
	}
	return p
}

// write writes an event. For a message, data is its bytes.
func (o *output) write(ev *dissect.Event, data []byte, mark rewrite.Mark) error {
	switch ev.Kind {
	case dissect.KindMessage:
		p := o.peer(ev)
		p.written = ev.Time
		if mark == rewrite.Edited {
			o.edited++
		} else if mark != rewrite.Captured {
			o.madeUp++
		}
		if typeOf(data) == pcep.MessageOpen {
			if open := pcep.Find[*pcep.Open](pcep.Decode(data).Objects); open != nil {
				p.interval = time.Duration(open.Keepalive) * time.Second
			}
		}
	case dissect.KindDisconnect:
		delete(o.peers, peerKey{ev.Conn.Session, 0})
		delete(o.peers, peerKey{ev.Conn.Session, 1})
	default:
	}
	return o.Event(ev, data, mark)
}

// omit leaves a message out. A Keepalive takes its place if the sender's next message, at the time next,
// would otherwise be overdue. So a silence that the capture has stays exactly as long, and no other arises.
func (o *output) omit(ev *dissect.Event, next time.Time) error {
	if p := o.peer(ev); p.interval == 0 || next.Sub(p.written) <= p.interval {
		return nil
	}
	return o.write(ev, keepalive, rewrite.MadeUpKeepalive)
}

// typeOf returns the type of a message, or zero for bytes that are none.
func typeOf(data []byte) pcep.MessageType {
	if len(data) < pcep.HeaderLength || data[0]>>5 == 0 {
		return 0
	}
	return pcep.MessageType(data[1])
}

// An opening tells which messages open a session: all that a peer sends up to its first Keepalive.
type opening struct{ done [2]bool }

func (o *opening) includes(ev *dissect.Event) bool {
	if o.done[ev.From] || !ev.Conn.FromStart[ev.From] {
		return false
	}
	switch ev.Message.Type {
	case pcep.MessageKeepalive:
		o.done[ev.From] = true
		return true
	case pcep.MessageOpen, pcep.MessageStartTLS, pcep.MessagePCErr:
		return true
	default:
		o.done[ev.From] = true
		return false
	}
}
