package check_test

import (
	"fmt"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/pcepscope/pcepscope/dissect"
	"github.com/pcepscope/pcepscope/state"
	"github.com/pcepscope/pcepscope/state/check"
)

const histories, historySteps = 60, 40

// factsOf lists what a tracker holds. It leaves out what it marks as uncertain, and counts that.
func factsOf(t *state.Tracker) (facts []string, uncertain int) {
	for _, l := range t.LSPs() {
		fact := fmt.Sprint("lsp ", l.PCC, " ", l.PLSPID, " ", l.Name, " ", l.Delegated)
		for _, leaf := range l.Leaves() {
			fact += fmt.Sprint("; ", leaf.Address, " ", leaf.Status)
			for _, hop := range leaf.Path().AppendHops(nil) {
				fact += " " + hop.Address.String()
			}
		}
		if l.Because&^state.ReasonLeafOmitted != 0 { // these routers report only the leaves that change
			uncertain++
		} else {
			facts = append(facts, fact)
		}
	}
	for _, l := range t.Labels() {
		if l.Uncertain {
			uncertain++
		} else {
			facts = append(facts, fmt.Sprint("label ", l.Node, " ", l.CCID, " ", l.Value, " ", l.Hop.Address, " ", l.Key.Root, " ", l.Key.PLSPID, " ", l.State))
		}
	}
	slices.Sort(facts)
	return facts, uncertain
}

// judgeHistory checks a world's capture, up to a frame unless that is zero. It calls at before each event, with its frame.
func judgeHistory(t *testing.T, w *world, until int, at func(frame int, tracker *state.Tracker)) *state.Tracker {
	t.Helper()
	c := check.New(check.Options{OnSettled: func(f *check.Finding) {
		if f.Severity == check.Error || strings.HasPrefix(f.Code, "label-") {
			t.Errorf("false alarm at frame %d: %s: %s", f.Frame, f.Code, f.Message)
		}
	}})
	for e := range dissect.NewReader(w.Source(), dissect.Options{}).Events() {
		if until != 0 && e.Frame > until {
			break
		}
		if at != nil {
			at(e.Frame, c.Tracker())
		}
		c.Apply(e)
	}
	c.Finish()
	return c.Tracker()
}

func eachHistory(t *testing.T, test func(t *testing.T, w *world)) {
	t.Helper()
	for seed := range uint64(histories) {
		if !t.Run(fmt.Sprint("seed-", seed), func(t *testing.T) { test(t, newWorld(seed)) }) {
			return
		}
	}
}

func TestHealthyHistoriesEqualTheModel(t *testing.T) {
	eachHistory(t, func(t *testing.T, w *world) {
		var frames []int
		var want [][]string
		for range historySteps {
			w.step()
			frames, want = append(frames, w.Frames()), append(want, w.facts())
		}
		w.Wait(3 * time.Minute)
		judgeHistory(t, w, 0, func(frame int, tracker *state.Tracker) {
			for ; len(frames) > 0 && frames[0] < frame; frames, want = frames[1:], want[1:] {
				if got, uncertain := factsOf(tracker); uncertain > 0 || !slices.Equal(got, want[0]) {
					t.Fatalf("after frame %d, with %d uncertain:\n%s\nwant\n%s", frames[0], uncertain, strings.Join(got, "\n"), strings.Join(want[0], "\n"))
				}
			}
		})
		if len(frames) > 0 {
			t.Errorf("%d moments were never compared", len(frames))
		}
	})
}

// wantNothingWrong checks that whatever the tracker does not mark as uncertain is true.
func wantNothingWrong(t *testing.T, w *world) {
	t.Helper()
	w.Wait(3 * time.Minute)
	got, _ := factsOf(judgeHistory(t, w, 0, nil))
	for _, fact := range got {
		if !slices.Contains(w.facts(), fact) {
			t.Errorf("held as certain, and not so: %s", fact)
		}
	}
}

func TestHealthyHistoriesThatStartLate(t *testing.T) {
	eachHistory(t, func(t *testing.T, w *world) {
		for i := range historySteps {
			if w.step(); i == historySteps/3 {
				w.Forget()
			}
		}
		wantNothingWrong(t, w)
	})
}

func TestHealthyHistoriesThatLoseASegment(t *testing.T) {
	eachHistory(t, func(t *testing.T, w *world) {
		for range historySteps {
			if w.loseAt <= 0 {
				w.loseAt = 1 + w.rng.IntN(150)
			}
			w.step()
		}
		wantNothingWrong(t, w)
	})
}

func TestHealthyHistoriesThatEndInMidChange(t *testing.T) {
	eachHistory(t, func(t *testing.T, w *world) {
		for range historySteps / 2 {
			w.step()
		}
		judgeHistory(t, w, w.Frames()-w.rng.IntN(w.Frames()/2), nil)
	})
}
