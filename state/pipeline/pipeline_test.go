package pipeline_test

import (
	"errors"
	"slices"
	"testing"
	"time"

	"github.com/pcepscope/pcepscope/dissect"
	"github.com/pcepscope/pcepscope/samples"
	"github.com/pcepscope/pcepscope/state"
	"github.com/pcepscope/pcepscope/state/check"
	"github.com/pcepscope/pcepscope/state/pipeline"
)

func runSample(t *testing.T, name string, opts pipeline.Options, subscribers ...pipeline.Subscriber) (*pipeline.Pipeline, error) {
	t.Helper()
	src, err := samples.Open(name)
	if err != nil {
		t.Fatal(err)
	}
	defer src.Close()
	p, err := pipeline.New(opts, subscribers...)
	if err != nil {
		t.Fatal(err)
	}
	defer p.Finish()
	return p, p.Run(src)
}

func TestDepthDecidesWhatSubscribersAreTold(t *testing.T) {
	for depth, want := range map[pipeline.Depth][3]bool{
		pipeline.Messages: {true, false, false}, pipeline.State: {true, true, false}, pipeline.Findings: {true, true, true},
	} {
		var got [3]bool
		_, err := runSample(t, "black-hole", pipeline.Options{Depth: depth}, pipeline.Subscriber{
			Before:  func(*dissect.Event) { got[0] = true },
			Change:  func(*state.Event) { got[1] = true },
			Settled: func(f *check.Finding) { got[2] = got[2] || f.Code == "label-black-hole" },
		})
		if err != nil || got != want {
			t.Errorf("depth %d: told of events, changes and the black hole: %v, want %v; %v", depth, got, want, err)
		}
	}
}

func TestAChangeComesBetweenBeforeAndEvent(t *testing.T) {
	var calls []string
	note := func(name string) pipeline.Subscriber {
		return pipeline.Subscriber{
			Before: func(*dissect.Event) { calls = append(calls, name+" before") },
			Change: func(*state.Event) { calls = append(calls, name+" change") },
			Event:  func(*dissect.Event) error { calls = append(calls, name+" event"); return nil },
		}
	}
	if _, err := runSample(t, "pcecc-example", pipeline.Options{Depth: pipeline.State}, note("a"), note("b")); err != nil {
		t.Fatal(err)
	}
	first := slices.Index(calls, "a change")
	want := []string{"a before", "b before", "a change", "b change", "a event", "b event"}
	if got := calls[first-2 : first+4]; !slices.Equal(got, want) {
		t.Errorf("got %q, want %q", got, want)
	}
}

func TestLimits(t *testing.T) {
	after := func(d time.Duration) func(time.Time) time.Time {
		return func(start time.Time) time.Time { return start.Add(d) }
	}
	var last dissect.Event
	keepLast := pipeline.Subscriber{Before: func(e *dissect.Event) { last = *e }}
	stopAt := func(limit pipeline.Limit) (pipeline.Progress, error) {
		p, err := runSample(t, "black-hole", pipeline.Options{Until: limit}, keepLast)
		return p.Progress(), err
	}

	if got, err := stopAt(pipeline.Limit{Frame: 100}); err != nil || !got.Stopped || got.Frame != 100 || last.Kind != dissect.KindTick {
		t.Errorf("at a frame: %+v, last event %+v, %v", got, last, err)
	}
	if got, err := stopAt(pipeline.Limit{Time: after(10 * time.Second)}); err != nil || last.Time.Sub(got.First) != 10*time.Second {
		t.Errorf("at a time: %+v, last event %+v, %v", got, last, err)
	}
	if got, err := stopAt(pipeline.Limit{Messages: 7}); err != nil || got.Messages != 7 {
		t.Errorf("at a count: %+v, %v", got, err)
	}
	if got, err := stopAt(pipeline.Limit{}); err != nil || got.Stopped || got.Frame != got.Packets {
		t.Errorf("without a limit: %+v, %v", got, err)
	}
	if _, err := stopAt(pipeline.Limit{Time: after(-time.Second)}); !errors.Is(err, pipeline.ErrBeforeStart) {
		t.Errorf("before the start: %v", err)
	}
}
