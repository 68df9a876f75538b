package stream

import (
	"container/list"
	"net/netip"
	"time"

	"github.com/pcepscope/pcepscope/dissect/capture"
)

// An Assembler sorts segments into connections. Set its fields before the first Add.
type Assembler struct {
	// Accept returns the receiver for a new connection.
	Accept func(*Conn) Receiver
	// Begins, if set, reports whether data looks like the first bytes of a connection. That
	// reveals a reuse of addresses and ports when neither the close nor the SYN was captured.
	Begins func(data []byte) bool

	conns map[key]*Conn
	// Each connection is in one of these, oldest first. For kept, age counts from the last segment.
	fresh, kept, done list.List
	waiting           list.List // connections with a timer, in the order in which they began to wait
	held              int       // bytes, over all connections
	opened            int       // connections so far
	now               Stamp
	scanned           time.Time
}

// A key is the same for both directions. It has no pointer and no padding, so it hashes in one step.
type key struct {
	addr [2][16]byte
	port [2]uint16
}

func keyOf(a, b netip.AddrPort) key {
	if a.Port() > b.Port() || a.Port() == b.Port() && b.Addr().Less(a.Addr()) {
		a, b = b, a
	}
	return key{[2][16]byte{a.Addr().As16(), b.Addr().As16()}, [2]uint16{a.Port(), b.Port()}}
}

// Add takes the next segment of the capture.
func (a *Assembler) Add(s *capture.Segment) {
	a.now = Stamp{s.Frame, s.Time}
	k := keyOf(s.Src, s.Dst)
	c := a.conns[k]
	if c != nil && c.receiver == nil && s.Flags&capture.SYN == 0 {
		return
	}
	if c != nil && c.supersededBy(s) {
		c.finish(EndReused)
		c.moveTo(nil)
		c = nil
	}
	if c == nil {
		c = a.open(k, s)
	}
	if c.receiver != nil {
		c.add(s)
	}
	for a.held > MaxHeldTotal {
		a.waiting.Front().Value.(*Conn).flush(LossCrowded)
	}
}

func (a *Assembler) open(k key, s *capture.Segment) *Conn {
	if a.conns == nil {
		a.conns = map[key]*Conn{}
	}
	a.trim(&a.fresh, MaxNew-1)
	a.trim(&a.kept, MaxKept)
	a.trim(&a.done, maxDone)
	for e := a.done.Front(); e != nil && s.Time.Sub(e.Value.(*Conn).retired) > timeWait; e = a.done.Front() {
		a.trim(&a.done, a.done.Len()-1)
	}
	c := &Conn{Addr: [2]netip.AddrPort{s.Src, s.Dst}, First: a.now, Index: a.opened, assembler: a}
	a.opened++
	a.conns[k] = c
	c.moveTo(&a.fresh)
	c.receiver = a.Accept(c)
	return c
}

// trim forgets the oldest connections of a list.
func (a *Assembler) trim(l *list.List, limit int) {
	for l.Len() > limit {
		c := l.Front().Value.(*Conn)
		c.finish(EndEvicted)
		c.moveTo(nil)
		delete(a.conns, keyOf(c.Addr[0], c.Addr[1]))
	}
}

// Advance ends the waits that have run out by now. Call it before each Add.
func (a *Assembler) Advance(now time.Time) {
	const interval = 100 * time.Millisecond // keeps a crowd of waiting connections cheap
	if a.waiting.Len() > 0 && now.Sub(a.scanned).Abs() >= interval {
		a.scanned = now
		a.expire(now, &fileWaits)
	}
}

// Hurry is Advance with short waits, for when someone is watching a live link.
func (a *Assembler) Hurry(now time.Time) { a.expire(now, &liveWaits) }

func (a *Assembler) expire(now time.Time, p *waits) {
	for e := a.waiting.Front(); e != nil; {
		c := e.Value.(*Conn)
		e = e.Next()
		c.expire(now, p)
	}
}

// Pending returns the earliest frame for which a receiver may yet be called, if any connection waits.
func (a *Assembler) Pending() (frame int, ok bool) {
	if e := a.waiting.Front(); e != nil {
		return e.Value.(*Conn).waitsFrom, true
	}
	return 0, false
}

// Close delivers all that is held and ends every connection.
func (a *Assembler) Close() {
	for _, l := range []*list.List{&a.waiting, &a.fresh, &a.kept} {
		for l.Len() > 0 {
			l.Front().Value.(*Conn).finish(EndCapture)
		}
	}
}
