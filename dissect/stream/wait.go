package stream

import "time"

// settle delivers what has become due, and ends the connection if both sides have closed.
func (c *Conn) settle() {
	if c.wait == nil && c.ending == 0 && !c.Stalled(0) && !c.Stalled(1) {
		return
	}
	c.schedule()
	c.drain()
	for side := range c.dirs {
		for c.dirs[side].heldSize > MaxHeld {
			c.force(LossOverflow)
		}
	}
	if c.dirs[0].finished && c.dirs[1].finished {
		c.finish(EndFIN)
	}
	c.schedule()
}

// schedule keeps the connection among the waiting for as long as it has a timer.
func (c *Conn) schedule() {
	a := c.assembler
	switch waiting := !c.ended && (c.ending != 0 || c.Stalled(0) || c.Stalled(1)); {
	case waiting && c.wait == nil:
		c.wait, c.waitsFrom = a.waiting.PushBack(c), a.now.Frame
	case !waiting && c.wait != nil:
		a.waiting.Remove(c.wait)
		c.wait = nil
	}
}

// drain delivers held chunks for as long as one is due.
func (c *Conn) drain() {
	for side := c.due(); side >= 0; side = c.due() {
		k := c.dirs[side].pop()
		c.assembler.held -= k.size()
		c.deliver(side, k)
	}
}

// due returns the side whose first held chunk is next, or -1.
func (c *Conn) due() int {
	var ready, free [2]bool
	for side := range c.dirs {
		d := &c.dirs[side]
		ready[side] = d.ready()
		free[side] = ready[side] && !c.blocked(side, d.held[0])
	}
	switch {
	case ready[0] && ready[1] && free[0] == free[1]: // if each waits for the other, an ACK lies
		if c.dirs[0].held[0].at.Frame < c.dirs[1].held[0].at.Frame {
			return 0
		}
		return 1
	case free[0]:
		return 0
	case free[1]:
		return 1
	}
	return -1
}

// place makes a direction whose SYN was not captured begin at the lowest chunk that came.
func (c *Conn) place() {
	for side := range c.dirs {
		if d := &c.dirs[side]; d.unplaced() {
			d.anchor(d.held[0].pos)
		}
	}
	c.drain()
}

// giveUp turns the first hole of a side into a gap.
func (c *Conn) giveUp(side int, why Loss) {
	d := &c.dirs[side]
	pos, at := d.acked, d.ackedAt
	if len(d.held) > 0 {
		pos, at = d.held[0].pos, d.held[0].at
	}
	if d.owes() {
		why = LossAcknowledged
		pos = min(pos, d.acked)
		if d.ackedAt.Frame < at.Frame && d.ackedAt.Frame >= d.last.Frame {
			at = d.ackedAt
		}
	}
	c.skip(side, pos, why, d.last.Later(at))
	c.drain()
}

// force takes one step towards holding nothing.
func (c *Conn) force(why Loss) {
	switch a, b := &c.dirs[0], &c.dirs[1]; {
	case a.unplaced() || b.unplaced():
		c.place()
	case a.lacks() && (!b.lacks() || a.owes() || !b.owes() && a.heldSize >= b.heldSize):
		c.giveUp(0, why)
	case b.lacks():
		c.giveUp(1, why)
	default:
		c.drain()
	}
}

// flush delivers all that is held, with gaps for what is missing.
func (c *Conn) flush(why Loss) {
	for c.Stalled(0) || c.Stalled(1) {
		c.force(why)
	}
	c.schedule()
	if c.wait != nil { // it is closing: let the next in line be flushed
		c.assembler.waiting.MoveToBack(c.wait)
	}
}

// expire ends the waits of the connection that have run out.
func (c *Conn) expire(now time.Time, p *waits) {
	for side := range c.dirs {
		d := &c.dirs[side]
		waited := now.Sub(d.since)
		if d.unplaced() && waited >= p.start {
			c.place()
		}
		switch {
		case !d.lacks():
		case d.owes():
			if waited >= p.skew || waited >= p.reorder && len(d.held) > 0 {
				for d.lacks() && d.owes() {
					c.giveUp(side, LossAcknowledged)
				}
			}
		case waited >= p.retransmit || waited >= p.oneWay && !c.dirs[side^1].seen:
			c.giveUp(side, LossUnfilled)
			for d.lacks() && len(d.held) > 0 && now.Sub(d.held[0].at.Time) >= p.oneWay {
				c.giveUp(side, LossUnfilled)
			}
		}
	}
	linger := p.halfClosed
	if c.reset || !c.dirs[c.closer^1].seen {
		linger = p.reorder // for segments that crossed the RST
	}
	if c.ending != 0 && now.Sub(c.active.Time) >= linger {
		c.finish(c.ending)
	}
	c.settle()
}

// finish ends the connection, for the given reason unless it has closed by itself.
func (c *Conn) finish(why Ending) {
	if c.ended {
		return
	}
	c.flush(LossUnfilled)
	if c.ended {
		return
	}
	side, at := 0, c.assembler.now
	if c.ending != 0 {
		side, why, at = c.closer, c.ending, c.closedAt
	}
	c.receiver.End(side, why, at)
	if !c.ended {
		c.retire()
	}
}
