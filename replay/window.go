package replay

import (
	"math"
)

// A planner's position is an estimate of the bytes that all its steps and expects so far would take.
// Only those near the step that is being played are kept.
const (
	// window is how far the planner runs ahead of the play, and how far behind it an expect is dropped.
	window = 2 << 20
	// longMemory is how long the planner remembers what is still open, such as a request without an answer.
	longMemory = 16 * window

	stepWeight, expectWeight, leafWeight = 512, 768, 256
)

func (d *digest) weight() int { return expectWeight + leafWeight*len(d.leaves) }

// A memory is something that the planner keeps in case a later message refers to it.
type memory struct {
	since, until int // positions
	stillOpen    func() bool
	forget       func()
}

// forgetLater calls forget after one window, or later if the thing is still open then.
func (p *planner) forgetLater(stillOpen func() bool, forget func()) {
	p.memories.push(memory{p.position, p.position + window, stillOpen, forget})
}

func (p *planner) forgetOld() {
	for p.memories.len() > 0 && p.memories.first().until < p.position {
		m := p.memories.pop()
		if p.position-m.since < longMemory && m.stillOpen() {
			m.until = p.position + window
			p.memories.push(m)
		} else {
			m.forget()
		}
	}
}

// nextStep returns the next step, or nil at the end. It has planned at least half a window beyond that step.
func (p *planner) nextStep() *step {
	for p.steps.len() == 0 && !p.done {
		p.advance()
	}
	if p.steps.len() == 0 {
		return nil
	}
	s := p.steps.pop()
	if p.position < s.position+window/2 {
		p.advanceTo(s.position + window)
		p.dropBefore(s.position - window)
	}
	return s
}

func (p *planner) advanceTo(position int) {
	for p.position < position && !p.done {
		p.advance()
	}
}

// allSteps plans to the end, for clones: each is at a step of its own, so none can be dropped.
func (p *planner) allSteps() []*step {
	p.advanceTo(math.MaxInt)
	return p.steps.items
}

// dropBefore frees the expects that were planned before a position, unless a step to come still needs them.
func (p *planner) dropBefore(position int) {
	for range p.listed.len() {
		e := p.listed.first()
		if e.position >= position {
			return
		}
		p.listed.pop()
		if !e.optional && !e.void && e.arrivals[0].outcome == awaited {
			e.position = p.position
			p.listed.push(e)
			continue
		}
		e.dropped = true
		q := e.queue
		if q == nil {
			continue
		}
		for len(q.expects) > 0 && q.expects[0].dropped {
			q.expects[0], q.expects, q.cursors[0] = nil, q.expects[1:], max(q.cursors[0]-1, 0)
		}
		if len(q.expects) == 0 {
			deleteIf(p.tracks[e.session.number].queues, q.key, q)
		}
	}
}

// pauseIfLong adds a step during a long stretch in which only the peer speaks, so that the window moves on.
func (p *planner) pauseIfLong(t *track) {
	if p.phase == during && p.position-p.lastStep > window/4 {
		p.addStep(nil, &step{action: actionPause}, t.owed[max(len(t.owed)-1, 0):]...)
	}
}

// owe makes the session's end wait for e, if no step does so sooner. If that end is far off, a report
// is not waited for, and a request becomes a cause of the next step.
func (p *planner) owe(t *track, e *expect) {
	t.owed = append(t.owed, e)
	stillOpen := func() bool { return !e.optional && !e.attached && !t.closed }
	p.forgetLater(stillOpen, func() {
		if stillOpen() {
			p.causes = append(p.causes, e)
		}
		e.forgiven = true
		for len(t.owed) > 0 && t.owed[0].forgiven {
			t.owed[0], t.owed = nil, t.owed[1:]
		}
	})
}

// A fifo is a queue that lets go of what it has handed out.
type fifo[T any] struct{ items []T }

func (f *fifo[T]) len() int { return len(f.items) }
func (f *fifo[T]) first() T { return f.items[0] }
func (f *fifo[T]) push(v T) { f.items = append(f.items, v) }

func (f *fifo[T]) pop() (v T) {
	v, f.items[0] = f.items[0], v
	f.items = f.items[1:]
	return v
}
