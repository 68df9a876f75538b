package engine

import (
	"cmp"
	"time"
)

// A timerHeap has the timer that is due next in front. Of two with one time, that is the one that was started first.
// It is not a container/heap, which would call a method and read two timers from memory for each comparison.
type timerHeap []queuedTimer

type queuedTimer struct {
	second int64 // of the timer's due time
	*running
}

func (a queuedTimer) before(b queuedTimer) bool {
	if a.second != b.second {
		return a.second < b.second
	}
	return cmp.Or(a.due.Nanosecond()-b.due.Nanosecond(), a.serial-b.serial) < 0
}

func (a queuedTimer) dueBy(t time.Time) bool {
	second := t.Unix()
	return a.second < second || a.second == second && a.due.Nanosecond() <= t.Nanosecond()
}

func (h *timerHeap) push(t *running) {
	added := queuedTimer{t.due.Unix(), t}
	*h = append(*h, added)
	all, i := *h, len(*h)-1
	for ; i > 0 && added.before(all[(i-1)/2]); i = (i - 1) / 2 {
		all[i] = all[(i-1)/2]
	}
	all[i] = added
}

func (h *timerHeap) pop() *running {
	all, last := *h, len(*h)-1
	first, moved := all[0].running, all[last]
	all[last], *h = queuedTimer{}, all[:last]
	if last == 0 {
		return first
	}
	i := 0
	for child := 1; child < last; i, child = child, 2*child+1 {
		if child+1 < last && all[child+1].before(all[child]) {
			child++
		}
		if !all[child].before(moved) {
			break
		}
		all[i] = all[child]
	}
	all[i] = moved
	return first
}

// shift moves all timers by the same time, which keeps their order.
func (h timerHeap) shift(by time.Duration) {
	for i := range h {
		h[i].due = h[i].due.Add(by)
		h[i].second = h[i].due.Unix()
	}
}
