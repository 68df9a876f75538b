package stream

import (
	"bytes"
	"container/list"
	"hash/crc32"
	"net/netip"
	"time"

	"github.com/pcepscope/pcepscope/dissect/capture"
)

// A Conn is one TCP connection.
type Conn struct {
	// Addr has the end that connected first or, without a Handshake, the sender of the first segment.
	Addr      [2]netip.AddrPort
	First     Stamp
	Index     int  // among all connections, from 0
	Handshake bool // a SYN was captured, with or without ACK

	// The small fields stand together, since a scan keeps tens of thousands of connections.
	delivered bool // the receiver has had bytes or a gap
	ended     bool
	reset     bool
	missed    bool   // see Missed
	ending    Ending // of the first FIN or RST

	assembler *Assembler
	receiver  Receiver // nil once ignored
	dirs      [2]direction
	retired   time.Time

	closer   int
	closedAt Stamp
	active   Stamp // the last delivery, FIN or RST

	list          *list.List
	element, wait *list.Element
	waitsFrom     int
}

// FromStart reports whether it is known where the bytes of a side begin.
func (c *Conn) FromStart(side int) bool { return c.dirs[side].synced }

// Seen reports whether any segment of a side was captured.
func (c *Conn) Seen(side int) bool { return c.dirs[side].seen }

// Stalled reports whether a side has sent bytes that are neither delivered nor given up yet.
func (c *Conn) Stalled(side int) bool { return len(c.dirs[side].held) > 0 || c.dirs[side].owes() }

// Crossed reports whether the bytes that a side delivered last were sent before all that its
// peer has delivered had arrived, as their ACK shows.
func (c *Conn) Crossed(side int) bool { return c.dirs[side].crossed }

// Keep marks the connection as wanted, so that a flood of others does not displace it.
func (c *Conn) Keep() {
	if c.list == &c.assembler.fresh {
		c.moveTo(&c.assembler.kept)
	}
}

// Ignore ends all calls to the receiver. From then on a segment costs one look-up.
func (c *Conn) Ignore() {
	c.receiver = nil
	c.retire()
}

func (c *Conn) retire() {
	for i := range c.dirs {
		d := &c.dirs[i]
		c.assembler.held -= d.heldSize
		d.held, d.heldSize, d.acked = nil, 0, 0
	}
	c.ended, c.retired = true, c.assembler.now.Time
	c.moveTo(&c.assembler.done)
	c.schedule()
}

func (c *Conn) moveTo(l *list.List) {
	if c.list != nil {
		c.list.Remove(c.element)
	}
	c.list = l
	if l != nil {
		c.element = l.PushBack(c)
	}
}

func (c *Conn) sideOf(s *capture.Segment) int {
	if s.Src == c.Addr[0] {
		return 0
	}
	return 1
}

func (c *Conn) add(s *capture.Segment) {
	if s.Flags&(capture.SYN|capture.RST) == capture.SYN && !c.ended {
		c.synchronize(s)
	}
	side := c.sideOf(s)
	d := &c.dirs[side]
	d.seen = true
	c.receiver.Segment(side, s)
	if c.ended {
		return
	}
	if c.list == &c.assembler.kept {
		c.list.MoveToBack(c.element)
	}
	if d.mark|c.dirs[side^1].mark != 0 {
		c.anchorAtMarks(side, s)
	}
	switch {
	case s.Flags&capture.RST != 0: // its data is a diagnosis, not part of the stream
		if !d.based || d.near(s.Seq) || c.acknowledges(side, s) {
			c.acknowledge(side, s)
			c.reset = true
			c.close(side, EndRST, c.assembler.now)
		}
	case d.based && !d.near(s.Seq) && len(s.Data)+s.Missing == 0: // left over from another connection
	default:
		c.take(side, s)
	}
	c.settle()
}

// synchronize notes where a SYN says that the bytes begin.
func (c *Conn) synchronize(s *capture.Segment) {
	answer := s.Flags&capture.ACK != 0
	if !c.Handshake && !c.delivered {
		if answer == (c.sideOf(s) == 0) {
			c.Addr[0], c.Addr[1], c.dirs[0], c.dirs[1] = c.Addr[1], c.Addr[0], c.dirs[1], c.dirs[0]
			c.closer ^= 1
		}
		c.Handshake = true
	}
	begin := func(d *direction, seq uint32) {
		if !d.anchored {
			d.anchor(d.position(seq))
			d.synced = true
		}
	}
	side := c.sideOf(s)
	begin(&c.dirs[side], s.Seq+1)
	if answer {
		begin(&c.dirs[side^1], s.Ack)
	}
}

// acknowledges reports whether s has an ACK that fits the other direction.
func (c *Conn) acknowledges(side int, s *capture.Segment) bool {
	return s.Flags&capture.ACK != 0 && c.dirs[side^1].near(s.Ack)
}

// acknowledge notes the ACK of s, and returns its position or 0.
func (c *Conn) acknowledge(side int, s *capture.Segment) int64 {
	peer := &c.dirs[side^1]
	if s.Flags&capture.ACK == 0 || peer.based && !peer.near(s.Ack) || !peer.based && s.Ack == 0 {
		return 0
	}
	pos := peer.position(s.Ack)
	if pos > peer.acked {
		if pos > peer.next && !peer.owes() {
			peer.ackedAt, peer.since = c.assembler.now, s.Time
		}
		peer.acked = pos
	}
	return pos
}

// take delivers a segment at once if it is due, and else holds it.
func (c *Conn) take(side int, s *capture.Segment) {
	d := &c.dirs[side]
	k := chunk{
		pos: d.position(s.Seq), data: s.Data, missing: s.Missing,
		fin: s.Flags&capture.FIN != 0, ack: c.acknowledge(side, s), at: c.assembler.now,
	}
	if s.Flags&capture.SYN != 0 {
		k.pos++
	}
	end := k.end()
	// A bare ACK matters only if it shows that more was sent than a FIN accounts for.
	bare := end == k.pos && !k.fin
	if d.finished || bare && (!d.anchored || end <= max(d.sent, d.next)+1) {
		return
	}
	if d.anchored && (end < d.next || end == d.next && !k.fin) {
		return
	}
	d.sent = max(d.sent, end)
	if d.anchored && k.pos <= d.next && c.wait == nil && !c.blocked(side, &k) {
		c.deliver(side, &k)
		return
	}
	if !c.Stalled(side) {
		d.since = s.Time
	}
	held := k
	held.data = bytes.Clone(k.data)
	d.push(&held)
	c.assembler.held += held.size()
}

// blocked reports whether k must wait for bytes of the peer that came before it.
func (c *Conn) blocked(side int, k *chunk) bool {
	peer := &c.dirs[side^1]
	return peer.unplaced() || k.ack > peer.next && peer.owes()
}

func (c *Conn) deliver(side int, k *chunk) {
	d := &c.dirs[side]
	end := k.end()
	if d.finished || end < d.next || end == d.next && !k.fin {
		return
	}
	d.last, d.since = d.last.Later(k.at), c.assembler.now.Time
	if old := d.next - k.pos; old < int64(len(k.data)) {
		if d.next == d.start && old == 0 && len(k.data) <= greeting {
			d.firstLength, d.firstSum = int32(len(k.data)), crc32.ChecksumIEEE(k.data)
		}
		d.next = k.pos + int64(len(k.data))
		d.crossed = k.ack != 0 && k.ack < c.dirs[side^1].next && c.dirs[side^1].anchored
		c.delivered, c.active = true, c.active.Later(d.last)
		c.receiver.Data(side, k.data[old:], d.last)
	}
	if end > d.next && !c.ended {
		c.skip(side, end, LossSnapped, d.last)
	}
	if k.fin {
		d.finished = true
		c.close(side, EndFIN, d.last)
	}
}

// skip gives up the bytes before pos.
func (c *Conn) skip(side int, pos int64, why Loss, at Stamp) {
	d := &c.dirs[side]
	n := int(pos - d.next)
	d.next, c.delivered = pos, true
	c.missed = c.missed || d.mark != 0 && pos > d.mark && why != LossSnapped
	c.receiver.Gap(side, n, why, at)
}

func (c *Conn) close(side int, why Ending, at Stamp) {
	if c.ending == 0 || at.Frame < c.closedAt.Frame {
		c.ending, c.closer, c.closedAt = why, side, at
	}
	c.active = c.active.Later(at)
}
