package evidence

import (
	"container/heap"
	"iter"
	"slices"
	"time"
)

// A Clock is what is known about capture time as a whole: how many clocks gave it,
// whether it has run backward, and when each session will have been silent for too long.
type Clock struct {
	FirstInput    int
	HasInput      bool
	SeveralInputs bool
	// Reached is the latest time from which the capture has run backward.
	Reached time.Time
	// LastItem is the time of the latest message that was more than a sign of life.
	LastItem time.Time

	deadlines deadlines
	awaited   map[int]time.Time // by session; a deadline that differs has been replaced
}

// NoteInput takes the input on which a session is seen.
func (c *Clock) NoteInput(input int) {
	if !c.HasInput {
		c.FirstInput, c.HasInput = input, true
	}
	c.SeveralInputs = c.SeveralInputs || input != c.FirstInput
}

// RunBack notes that time has jumped back from a time that it had reached.
func (c *Clock) RunBack(from time.Time) {
	if from.After(c.Reached) {
		c.Reached = from
	}
}

// Behind reports whether messages that are newer than now have been read already.
func (c *Clock) Behind(now time.Time) bool { return !c.Reached.IsZero() && now.Before(c.Reached) }

// Await has Due yield a session once it may have fallen silent, and not before now has passed.
func (c *Clock) Await(session int, w *Watch, now time.Time) {
	if c.awaited == nil {
		c.awaited = map[int]time.Time{}
	}
	if w.Patience() == 0 {
		delete(c.awaited, session)
		return
	}
	at := w.LastSeen.Time.Add(w.Patience())
	if at.Before(now) {
		at = now
	}
	if old, ok := c.awaited[session]; !ok || !old.Equal(at) {
		c.awaited[session] = at
		heap.Push(&c.deadlines, deadline{at, session})
	}
}

// AnyDue reports whether Due has something to yield.
func (c *Clock) AnyDue(now time.Time) bool {
	return len(c.deadlines) > 0 && now.After(c.deadlines[0].at)
}

// Due yields, by number, the sessions whose time has passed. To be yielded again, each must be awaited again.
func (c *Clock) Due(now time.Time) iter.Seq[int] {
	var due []int
	for c.AnyDue(now) {
		if d := heap.Pop(&c.deadlines).(deadline); c.awaited[d.session].Equal(d.at) {
			delete(c.awaited, d.session)
			due = append(due, d.session)
		}
	}
	slices.Sort(due)
	return slices.Values(due)
}

type deadline struct {
	at      time.Time
	session int
}

type deadlines []deadline

func (h deadlines) Len() int           { return len(h) }
func (h deadlines) Less(i, j int) bool { return h[i].at.Before(h[j].at) }
func (h deadlines) Swap(i, j int)      { h[i], h[j] = h[j], h[i] }
func (h *deadlines) Push(d any)        { *h = append(*h, d.(deadline)) }

func (h *deadlines) Pop() any {
	last := len(*h) - 1
	d := (*h)[last]
	*h = (*h)[:last]
	return d
}
