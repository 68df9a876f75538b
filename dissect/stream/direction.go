package stream

import (
	"container/heap"
	"time"
)

// A direction is the bytes that one side sends. Its positions are sequence numbers that don't wrap.
type direction struct {
	seen     bool // a segment of this side was captured
	based    bool // next is near the sequence numbers in use
	anchored bool // next is exactly the next byte to deliver
	synced   bool // start is the byte after the SYN
	finished bool // the FIN was delivered
	crossed  bool // see Conn.Crossed

	start, next int64
	sent        int64 // the end of what the sender is known to have sent
	acked       int64 // the end of what the peer has acknowledged
	ackedAt     Stamp // of the first ACK beyond next
	mark        int64 // the end of what was known to be sent at Conn.Interrupt, or 0

	// The length and checksum of the first bytes, to tell a copy of them from a new connection's.
	firstLength int32
	firstSum    uint32

	held     chunks
	heldSize int
	last     Stamp     // of the latest segment delivered
	since    time.Time // when the present wait began
}

// A chunk is the part of a segment that takes up sequence numbers.
type chunk struct {
	pos     int64
	data    []byte
	missing int
	fin     bool
	ack     int64 // a position of the other direction, or 0
	at      Stamp
}

func (k *chunk) end() int64 { return k.pos + int64(len(k.data)+k.missing) }

// size is the memory that the chunk takes while it is held.
func (k *chunk) size() int { return len(k.data) + 128 }

// position unwraps a sequence number.
func (d *direction) position(seq uint32) int64 {
	if !d.based {
		const origin = 1 << 40 // keeps every position above 0
		d.based, d.next = true, origin+int64(seq)
	}
	return d.next + d.distance(seq)
}

// distance returns how far seq lies beyond the next byte.
func (d *direction) distance(seq uint32) int64 {
	return int64(int32(seq - uint32(d.next))) //nolint:gosec // sequence numbers wrap
}

// near reports whether seq could belong to this direction.
func (d *direction) near(seq uint32) bool {
	const window = 4 * MaxHeld
	n := d.distance(seq)
	return d.based && -window < n && n < window
}

func (d *direction) anchor(pos int64) { d.anchored, d.start, d.next = true, pos, pos }

// ready reports whether the first held chunk is due.
func (d *direction) ready() bool { return d.anchored && len(d.held) > 0 && d.held[0].pos <= d.next }

// unplaced reports whether chunks are held because it is not known where the direction begins.
func (d *direction) unplaced() bool { return !d.anchored && len(d.held) > 0 }

// owes reports whether the peer has acknowledged bytes that were not delivered.
// One alone is taken for a FIN that the capture missed.
func (d *direction) owes() bool {
	return d.seen && d.anchored && !d.finished && (d.acked > d.next+1 || d.acked > d.next && len(d.held) > 0)
}

// lacks reports whether the next byte is known to have been sent, and is not here.
func (d *direction) lacks() bool { return d.anchored && !d.ready() && (len(d.held) > 0 || d.owes()) }

func (d *direction) push(k *chunk) {
	heap.Push(&d.held, k)
	d.heldSize += k.size()
}

func (d *direction) pop() *chunk {
	k := heap.Pop(&d.held).(*chunk)
	d.heldSize -= k.size()
	if len(d.held) == 0 {
		d.held = nil
	}
	return k
}

// chunks is a heap by position. Of two copies, the one captured first wins.
type chunks []*chunk

func (h chunks) Len() int      { return len(h) }
func (h chunks) Swap(i, j int) { h[i], h[j] = h[j], h[i] }
func (h *chunks) Push(k any)   { *h = append(*h, k.(*chunk)) }

func (h chunks) Less(i, j int) bool {
	return h[i].pos < h[j].pos || h[i].pos == h[j].pos && h[i].at.Frame < h[j].at.Frame
}

func (h *chunks) Pop() any {
	last := len(*h) - 1
	k := (*h)[last]
	(*h)[last], *h = nil, (*h)[:last]
	return k
}
