package engine

import (
	"math/rand/v2"
	"slices"
	"testing"
	"time"
)

func TestTimersComeOutByTimeAndThenByStart(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 2))
	var h timerHeap
	var waiting []*running
	for serial := range 2000 {
		if len(waiting) == 0 || random.IntN(5) < 3 {
			timer := &running{serial: serial, due: time.Unix(random.Int64N(20), random.Int64N(3)*400e6)}
			h.push(timer)
			waiting = append(waiting, timer)
			continue
		}
		if serial%100 == 0 {
			h.shift(-1300 * time.Millisecond)
		}
		slices.SortStableFunc(waiting, func(a, b *running) int { return a.due.Compare(b.due) })
		if got := h.pop(); got != waiting[0] {
			t.Fatalf("got timer %d, want %d", got.serial, waiting[0].serial)
		}
		waiting = waiting[1:]
	}
}
