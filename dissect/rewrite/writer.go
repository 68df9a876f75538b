package rewrite

import (
	"cmp"
	"encoding/binary"
	"maps"
	"net/netip"
	"slices"
	"time"

	"github.com/pcepscope/pcepscope/dissect"
	"github.com/pcepscope/pcepscope/dissect/capture"
	"github.com/pcepscope/pcepscope/dissect/pcep"
)

// largestSegment is the most that IPv4 carries. Nearly every message is thus one frame.
const largestSegment = 65535 - 20 - 20

// A Writer makes up packets from which a reader gets the events that it was given: the same connections and
// messages, and also the same late starts, missing directions, gaps and ends of files, so that nothing unknown looks known.
// Advertisements of the IGP are left out, and so are notices about the file.
type Writer struct {
	out     output
	address func(netip.AddrPort) netip.AddrPort
	time    func(time.Time) time.Time

	open     map[int]*connection                         // by session
	attempts map[[2]netip.AddrPort]*capture.Conversation // that the server has not answered
	inputs   inputs
	latest   *connection // that had the last packet
	clock    time.Time   // of the last tick
	messages int
	sessions int
}

// A connection is a session as it is written.
type connection struct {
	*capture.Conversation
	seen      [2]bool // the input has packets of that side
	written   [2]bool // and so has the output
	clearText [2]bool // its latest message was no StartTLS
	latest    [2]int  // the length of its latest message
	lastSide  int     // that sent the last packet
	clock     int     // see dissect.Conn.Input
	input     int     // of its last packet
	unwatched bool
}

// NewWriter returns a writer of packets to sink.
func NewWriter(sink capture.Sink) *Writer {
	return &Writer{
		out: output{sink: sink}, open: map[int]*connection{}, attempts: map[[2]netip.AddrPort]*capture.Conversation{},
		address: func(a netip.AddrPort) netip.AddrPort { return a },
		time:    func(t time.Time) time.Time { return t },
	}
}

// Counts says how much a Writer has written.
type Counts struct{ Frames, Sessions, Messages int }

// Counts returns the counts so far.
func (w *Writer) Counts() Counts { return Counts{w.out.frames, w.sessions, w.messages} }

// Event writes the packets for an event. For a message, data takes the place of its bytes, and ev.Message
// is not read. A connection that had no KindConnect begins without a handshake.
func (w *Writer) Event(ev *dissect.Event, data []byte, mark Mark) error {
	if ev.Kind == dissect.KindIdle {
		return nil
	}
	at := w.time(ev.Time)
	w.out.comments = nil
	if ev.Kind == dissect.KindTick {
		w.clock = at
	}
	if mark != Captured {
		w.out.comments = markTexts[mark : mark+1]
	}
	switch ev.Kind {
	case dissect.KindConnect, dissect.KindMessage, dissect.KindGap, dissect.KindDisconnect:
	case dissect.KindUnwatched:
		return w.unwatch(w.open[ev.Conn.Session], at)
	case dissect.KindAttempt:
		return w.attempt(ev.Attempt, at)
	default:
		return nil
	}
	c, err := w.connectionOf(ev.Conn)
	if err != nil {
		return err
	}
	side := int(ev.From)
	switch ev.Kind {
	case dissect.KindConnect:
		return w.connect(c, ev.Conn, at)
	case dissect.KindMessage:
		return cmp.Or(w.message(c, side, at, data, ev.Crossed), w.showPeer(c, side, at))
	case dissect.KindGap:
		return cmp.Or(w.gap(c, ev, at), w.showPeer(c, side, at))
	default:
		delete(w.open, ev.Conn.Session)
		return w.disconnect(c, side, at, ev.Cause)
	}
}

// Finish follows the last event. If time has passed since the last packet, it writes an empty segment,
// because how long a peer was silent or a request waited is part of what a capture shows.
func (w *Writer) Finish() error {
	c := w.latest
	for _, session := range slices.Sorted(maps.Keys(w.open)) {
		if c != nil && c.unwatched {
			c = w.open[session]
		}
	}
	if c == nil || c.unwatched || !w.clock.After(w.out.last) {
		return nil
	}
	w.out.comments = nil
	return w.from(c, c.lastSide).Ack(c.lastSide, w.clock)
}

func (w *Writer) connectionOf(conn *dissect.Conn) (*connection, error) {
	c := w.open[conn.Session]
	if c == nil {
		talk, err := capture.NewConversation(&w.out, w.address(conn.Addr[0]), w.address(conn.Addr[1]))
		if err != nil {
			return nil, err
		}
		talk.MSS = largestSegment
		c = &connection{Conversation: talk}
		w.open[conn.Session] = c
		w.sessions++
	}
	c.seen, c.clock = conn.Seen, conn.Input
	return c, nil
}

// from notes that a side is about to send.
func (w *Writer) from(c *connection, side int) *connection {
	c.written[side], c.lastSide, w.latest = true, side, c
	c.input, c.unwatched = w.inputs.of(c.clock), false
	w.out.input = c.input
	return c
}

func (w *Writer) connect(c *connection, conn *dissect.Conn, at time.Time) error {
	if !conn.Handshake {
		side := 0
		if !c.seen[side] {
			side = 1
		}
		return w.from(c, side).Ack(side, at)
	}
	for side, seen := range c.seen {
		if seen {
			w.from(c, side)
		}
	}
	w.out.omit = []bool{!c.seen[0], !c.seen[1], !c.seen[0]} // SYN, SYN and ACK, ACK
	return c.Handshake(at)
}

func (w *Writer) message(c *connection, side int, at time.Time, data []byte, crossed bool) error {
	w.messages++
	c.latest[side] = len(data)
	c.clearText[side] = len(data) != pcep.HeaderLength || pcep.MessageType(data[1]) != pcep.MessageStartTLS
	if crossed {
		c.InFlight = uint32(c.latest[side^1])
	}
	err := w.from(c, side).Send(side, at, data)
	c.InFlight = 0
	return err
}

// showPeer writes one packet of a peer that the input shows and that has sent no message so far.
func (w *Writer) showPeer(c *connection, side int, at time.Time) error {
	if peer := side ^ 1; c.seen[peer] && !c.written[peer] {
		return w.from(c, peer).Ack(peer, at)
	}
	return nil
}

// gap leaves out about as many bytes as the input lacks. Where those were all of one message, a header says so.
func (w *Writer) gap(c *connection, ev *dissect.Event, at time.Time) error {
	const (
		firstByte   = pcep.Version << 5
		someBytes   = 64                     // for a gap of unknown size
		emptyRecord = "\x17\x03\x03\x00\x00" // TLS application data (RFC 8446 §5.1)
	)
	side, missing := int(ev.From), cmp.Or(ev.Missing, someBytes)
	w.from(c, side)
	var header []byte
	if ev.Within != 0 && ev.Within != pcep.MessageKeepalive {
		missing = min(missing+-missing&3, largestSegment&^3-pcep.HeaderLength) // a message is whole words
		header = binary.BigEndian.AppendUint16([]byte{firstByte, byte(ev.Within)}, uint16(pcep.HeaderLength+missing))
	}
	switch {
	case ev.Cause == dissect.CauseCaptureEnd && header == nil:
		return c.Send(side, at, []byte{firstByte})
	case ev.Cause == dissect.CauseCaptureEnd:
		return c.Send(side, at, header)
	case ev.Cause == dissect.CauseEncrypted && !c.clearText[side]:
		return c.Send(side, at, []byte(emptyRecord))
	case ev.Cause == dissect.CauseTruncated:
		w.out.cut = min(missing, largestSegment-len(header))
		return c.Send(side, at, append(header, make([]byte, w.out.cut)...))
	}
	if err := c.Send(side, at, header); err != nil {
		return err
	}
	c.Skip(side, missing)
	if c.seen[side^1] {
		side ^= 1
	}
	return w.from(c, side).Ack(side, at)
}

func (w *Writer) disconnect(c *connection, side int, at time.Time, cause dissect.Cause) error {
	switch {
	case cause == dissect.CauseRST:
		return w.from(c, side).Reset(side, at)
	case cause != dissect.CauseFIN: // its end was not captured
		return nil
	case !c.seen[side^1]:
		return w.from(c, side).Close(side, at)
	default:
		return cmp.Or(w.from(c, side).Close(side, at), c.Close(side^1, at), c.Ack(side, at))
	}
}

// unwatch ends the input that shows a connection. Those of its connections that go on do so in a new one.
func (w *Writer) unwatch(c *connection, at time.Time) (err error) {
	if c == nil {
		return nil
	}
	if w.inputs.isOpen(c.clock, c.input) {
		if at.After(w.out.last) {
			err = w.from(c, c.lastSide).Ack(c.lastSide, at)
		}
		w.inputs.end(c.clock)
		w.out.ended = append(w.out.ended, c.input)
	}
	c.unwatched = true
	return err
}

// attempt writes the SYNs of a connection that failed, and the reset if there was one.
func (w *Writer) attempt(a *dissect.Attempt, at time.Time) (err error) {
	const mostWaiting = 1 << 12
	key := [2]netip.AddrPort{a.Client, a.Server}
	talk, first := w.attempts[key], at
	if talk == nil || !a.Again {
		talk, err = capture.NewConversation(&w.out, w.address(a.Client), w.address(a.Server))
		if err != nil {
			return err
		}
		talk.Signature = a.Signature
		first = w.time(a.First)
		if first.Before(w.out.last) {
			first = w.out.last
		}
	}
	w.out.input = w.inputs.of(0)
	for range a.SYNs {
		err, first = cmp.Or(err, talk.Syn(first)), at
	}
	if a.Outcome == dissect.AttemptRefused {
		delete(w.attempts, key)
		return cmp.Or(err, talk.Reset(1, at))
	}
	if len(w.attempts) >= mostWaiting {
		clear(w.attempts)
	}
	w.attempts[key] = talk
	return err
}

// inputs numbers the inputs of the output: one for each clock, and a new one after each end.
type inputs struct {
	byClock map[int]int
	count   int
}

func (in *inputs) of(clock int) int {
	n, open := in.byClock[clock]
	if !open {
		if in.byClock == nil {
			in.byClock = map[int]int{}
		}
		n, in.byClock[clock] = in.count, in.count
		in.count++
	}
	return n
}

func (in *inputs) isOpen(clock, input int) bool {
	n, open := in.byClock[clock]
	return open && n == input
}

func (in *inputs) end(clock int) { delete(in.byClock, clock) }

// An output stands between the conversations and the sink.
type output struct {
	sink     capture.Sink
	comments []string
	omit     []bool // for the next packets: the capture would lack it
	cut      int    // how many bytes a snap length takes off the next packet
	input    int
	ended    []int // inputs, for the next packet to tell
	frames   int
	last     time.Time
}

func (o *output) WritePacket(p *capture.Packet) error {
	if len(o.omit) > 0 {
		omitted := o.omit[0]
		o.omit = o.omit[1:]
		if omitted {
			return nil
		}
	}
	o.frames++
	p.Frame, p.Comments, p.Data = o.frames, o.comments, p.Data[:len(p.Data)-o.cut]
	p.Input, p.Ended = o.input, o.ended
	o.cut, o.last, o.ended = 0, p.Time, nil
	return o.sink.WritePacket(p)
}
