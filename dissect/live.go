package dissect

import (
	"net/netip"
	"time"

	"github.com/pcepscope/pcepscope/dissect/pcep"
	"github.com/pcepscope/pcepscope/dissect/stream"
)

// The sides of a connection that a [Live] follows.
const (
	SidePCC Side = 0
	SidePCE Side = 1
)

// A Live turns the messages of live sessions into the events that a [Reader] yields for a capture of them,
// with their fragments joined by the same rules. Each connection, message and end counts as one frame.
// It is not safe for concurrent use.
type Live struct {
	out      delivery
	conns    map[*Conn]*connView
	decoder  pcep.Decoder
	parts    []pcep.Item
	pieces   []Piece
	sessions int
	frame    int
}

// A Piece is an item as it stands in one message, which may be a fragment.
type Piece struct {
	*pcep.Item
	// Series is a number that all fragments of one item share. It is zero for an item that came in one piece.
	Series int
	First  bool // no fragment came before it
	Last   bool // it completes the next of the event's Items
}

// NewLive returns a Live that hands each event to yield. An event is valid only during that call.
func NewLive(yield func(*Event)) *Live {
	l := &Live{conns: map[*Conn]*connView{}}
	l.out.yield = func(e *Event) bool {
		yield(e)
		return true
	}
	l.out.joiner = joiner{out: &l.out, maxItem: maxItem, maxTotal: maxJoining}
	return l
}

func (l *Live) nextFrame(at time.Time) stream.Stamp {
	l.frame++
	return stream.Stamp{Frame: l.frame, Time: at}
}

// Connect begins a session. Sessions count from 1.
func (l *Live) Connect(pcc, pce netip.AddrPort, at time.Time) *Conn {
	l.sessions++
	m := new(connView)
	m.Conn = Conn{
		Session: l.sessions, Addr: [2]netip.AddrPort{pcc, pce}, Roles: [2]Role{RolePCC, RolePCE},
		Handshake: true, FromStart: [2]bool{true, true}, Seen: [2]bool{true, true},
	}
	l.conns[&m.Conn] = m
	l.out.deliver(&record{kind: KindConnect, view: m, at: l.nextFrame(at)})
	return &m.Conn
}

// Message takes the bytes of one message that either side has sent. It ignores a connection that has ended.
func (l *Live) Message(c *Conn, from Side, data []byte, at time.Time) {
	conn, d := l.conns[c], &l.out
	if conn == nil {
		return
	}
	now, m := l.nextFrame(at), l.decoder.Decode(data)
	d.joiner.expire(now)
	l.parts, l.pieces, d.items = m.Items(l.parts[:0]), l.pieces[:0], d.items[:0]
	for i := range l.parts {
		l.pieces = append(l.pieces, l.join(conn, from, &l.parts[i], m, now))
	}
	d.event = Event{Kind: KindMessage, Frame: now.Frame, Time: at, Conn: c, From: from, Message: m, Items: d.items}
	d.emit()
	clear(d.items) // a joined item is large
	d.joiner.release()

	if m.Type == pcep.MessagePCErr || m.Type == pcep.MessagePCNtf {
		for i := range l.parts {
			d.joiner.answer(conn, from, &l.parts[i], now)
		}
	}
	conn.closed = conn.closed || m.Type == pcep.MessageClose
}

// join hands one item of m to the joiner, and tells what became of it.
func (l *Live) join(conn *connView, from Side, part *pcep.Item, m *pcep.Message, now stream.Stamp) Piece {
	key, _ := keyOf(part)
	before := conn.senders[from].waiting[key]
	item, whole := l.out.joiner.add(conn, from, part, m, now)
	if whole {
		l.out.items = append(l.out.items, item)
	}
	piece := Piece{Item: part, First: true, Last: whole}
	switch after := conn.senders[from].waiting[key]; {
	case whole && item.Frames == nil:
	case before != nil:
		piece.Series, piece.First = before.serial, false
	case after != nil:
		piece.Series = after.serial
	}
	return piece
}

// Pieces returns the items of the latest message as they stand in it. They are valid until the next message.
func (l *Live) Pieces() []Piece { return l.pieces }

// Disconnect ends a connection. The cause is [CauseFIN] or [CauseRST].
func (l *Live) Disconnect(c *Conn, by Side, cause Cause, at time.Time) {
	if conn := l.conns[c]; conn != nil {
		delete(l.conns, c)
		l.out.deliver(&record{kind: KindDisconnect, view: conn, side: by, cause: cause, at: l.nextFrame(at)})
	}
}

// Tick lets time pass without a message, so that timers can run out.
func (l *Live) Tick(at time.Time) {
	l.out.deliver(&record{kind: KindTick, at: stream.Stamp{Frame: l.frame, Time: at}})
}
