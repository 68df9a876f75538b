package stream

import (
	"container/list"
	"iter"

	"github.com/pcepscope/pcepscope/dissect/capture"
)

// Receivers yields the receiver of each connection that has not ended. The loop must not change the Assembler.
func (a *Assembler) Receivers() iter.Seq[Receiver] {
	return func(yield func(Receiver) bool) {
		for _, l := range []*list.List{&a.kept, &a.fresh} {
			for e := l.Front(); e != nil; e = e.Next() {
				if !yield(e.Value.(*Conn).receiver) {
					return
				}
			}
		}
	}
}

// Interrupt notes that the capture of the connection stops here, and may go on later.
func (c *Conn) Interrupt() {
	c.missed = false
	for side := range c.dirs {
		if d := &c.dirs[side]; d.seen && d.based {
			d.mark = max(d.next, d.sent, d.acked)
		}
	}
}

// Missed reports whether there has been a gap in the bytes that were sent after Interrupt.
func (c *Conn) Missed() bool { return c.missed }

// Resume ends the interruption.
func (c *Conn) Resume() { c.missed, c.dirs[0].mark, c.dirs[1].mark = false, 0, 0 }

// Flush stops waiting for what is missing: it delivers all that is held, with gaps.
func (c *Conn) Flush() { c.flush(LossUnfilled) }

// Ending reports whether a side has closed or reset the connection, or it has ended otherwise.
func (c *Conn) Ending() bool { return c.ending != 0 || c.ended }

// anchorAtMarks makes the bytes that a side sent during an interruption a hole,
// even if none of its bytes had been captured before.
func (c *Conn) anchorAtMarks(side int, s *capture.Segment) {
	anchor := func(d *direction, seq uint32) {
		const fin = 1
		if d.mark != 0 && !d.anchored && len(d.held) == 0 && d.near(seq) && d.position(seq) > d.mark+fin {
			d.anchor(d.mark)
		}
	}
	anchor(&c.dirs[side], s.Seq)
	if s.Flags&capture.ACK != 0 {
		anchor(&c.dirs[side^1], s.Ack)
	}
}
