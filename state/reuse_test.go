package state_test

import (
	"bytes"
	"cmp"
	"encoding/json"
	"fmt"
	"testing"

	"github.com/pcepscope/pcepscope/dissect"
	"github.com/pcepscope/pcepscope/samples/synth"
	"github.com/pcepscope/pcepscope/state"
)

// manyUpdates has far more than a session remembers: some that are answered at once, some that stay down for a
// while, some that wait together, and late repeats of an answer.
func manyUpdates() *synth.Capture {
	c, s := twoTrees()
	one, two := tree(1, "one", 1, synth.Up), tree(2, "two", 1, synth.Up)
	for id := uint32(1); id < 200; id += 2 {
		s.Update(srp(id), one, group(3, "x a").Asked())
		if id%7 == 0 {
			s.Update(srp(id+1), two, group(3, "y c").Asked())
			s.Report(srp(id+1), two, group(3, "y c").Intended(synth.Down))
		}
		s.Report(srp(id), one, up("x a"))
		if id%5 == 0 {
			s.Report(srp(id-4), one, up("x a"))
		}
		if id%61 == 0 {
			s.Report(two, up("y c"))
		}
	}
	return c
}

func TestReusingRequestsChangesNoResult(t *testing.T) {
	run := func(reuse bool) (log []string, allocated int) {
		seen := map[*state.Request]bool{}
		tracker := state.New(state.Options{ReuseRequests: reuse, AllEvents: true, OnEvent: func(e *state.Event) {
			if r := e.Request; r != nil {
				seen[r] = true
				log = append(log, fmt.Sprint(e.Kind, r.ID, r.Name, r.Outcome, r.Effect, len(r.Leaves)))
			}
		}})
		feed(t, manyUpdates(), tracker.Apply)
		saved, err := tracker.Save()
		if err != nil {
			t.Fatal(err)
		}
		return append(log, string(saved)), len(seen)
	}
	want, all := run(false)
	got, fewer := run(true)
	equal(t, got, want...)
	if fewer > all/2 {
		t.Errorf("%d requests were allocated with reuse, and %d without", fewer, all)
	}
}

func TestObserveEndsTheReuseOfRequests(t *testing.T) {
	tracker, asked := state.New(state.Options{ReuseRequests: true}), map[*state.Request]uint32{}
	feed(t, manyUpdates(), func(e *dissect.Event) {
		if e.Frame == 100 {
			tracker.Observe(nil, func(e *state.Event) {
				if e.Kind == state.EventRequest {
					asked[e.Request] = cmp.Or(asked[e.Request], e.Request.ID)
				}
			})
		}
		tracker.Apply(e)
	})
	if len(asked) < 20 {
		t.Fatalf("only %d requests were collected", len(asked))
	}
	for r, id := range asked {
		if r.ID != id {
			t.Errorf("request %d has become %d", id, r.ID)
		}
	}
}

func TestSaveLaterHoldsTheStateOfItsMoment(t *testing.T) {
	tracker := state.New(state.Options{ReuseRequests: true})
	var want json.RawMessage
	var later func() (json.RawMessage, error)
	feed(t, manyUpdates(), func(e *dissect.Event) {
		tracker.Apply(e)
		if e.Frame == 100 {
			want, _ = tracker.Save()
			later = tracker.SaveLater()
		}
	})
	if got, err := later(); err != nil || !bytes.Equal(got, want) {
		t.Errorf("got %v and\n%s\nwant\n%s", err, got, want)
	}
}

func TestKindsChooseTheEvents(t *testing.T) {
	c, s := twoTrees()
	s.PCC.RST()
	var got []string
	feed(t, c, state.New(state.Options{
		Kinds:   []state.EventKind{state.EventSyncDone, state.EventLSPStale},
		OnEvent: func(e *state.Event) { got = append(got, e.Kind.String()) },
	}).Apply)
	equal(t, got, "sync-done", "lsp-stale", "lsp-stale")
}
