package emulate

import (
	"container/heap"
	"time"
)

// timers is a clock with things to do. Those of one moment run in the order in which they were set.
type timers struct {
	now   time.Time
	queue timerQueue
	set   int
}

type timer struct {
	at     time.Time
	serial int
	do     func()
}

func (t *timers) after(d time.Duration, do func()) {
	t.set++
	heap.Push(&t.queue, timer{t.now.Add(d), t.set, do})
}

// next returns when the first timer is due.
func (t *timers) next() (time.Time, bool) {
	if len(t.queue) == 0 {
		return time.Time{}, false
	}
	return t.queue[0].at, true
}

// runNext moves the clock to now, and runs one timer that is due. It reports false if there is none.
func (t *timers) runNext(now time.Time) bool {
	if now.After(t.now) {
		t.now = now
	}
	if at, ok := t.next(); !ok || at.After(t.now) {
		return false
	}
	heap.Pop(&t.queue).(timer).do()
	return true
}

type timerQueue []timer

func (q timerQueue) Len() int      { return len(q) }
func (q timerQueue) Swap(i, j int) { q[i], q[j] = q[j], q[i] }
func (q *timerQueue) Push(t any)   { *q = append(*q, t.(timer)) }

func (q timerQueue) Less(i, j int) bool {
	return q[i].at.Before(q[j].at) || q[i].at.Equal(q[j].at) && q[i].serial < q[j].serial
}

func (q *timerQueue) Pop() any {
	last := len(*q) - 1
	t := (*q)[last]
	(*q)[last], *q = timer{}, (*q)[:last]
	return t
}
