package statesync_test

import (
	"fmt"
	"path/filepath"
	"slices"
	"testing"

	"github.com/pcepscope/pcepscope/dissect"
	"github.com/pcepscope/pcepscope/dissect/capture"
	"github.com/pcepscope/pcepscope/dissect/pcep"
	"github.com/pcepscope/pcepscope/replay/internal/statesync"
	"github.com/pcepscope/pcepscope/samples/synth"
	"github.com/pcepscope/pcepscope/state"
)

func track(src capture.Source, onItem func(*state.Item)) *state.Tracker {
	defer src.Close()
	tracker := state.New(state.Options{OnItem: onItem})
	for ev := range dissect.NewReader(src, dissect.Options{}).Events() {
		tracker.Apply(ev)
	}
	return tracker
}

func describe(t *state.Tracker) (lines []string) {
	for _, h := range statesync.BySession(t, nil) {
		for _, l := range h.LSPs {
			for _, in := range l.Instances {
				lines = append(lines, fmt.Sprintf("%v %v %+v", l.PCC, l.PCE, statesync.LSP(l, in)))
			}
		}
		for _, entry := range h.Entries {
			lines = append(lines, fmt.Sprint(entry[0].Node, entry[0].Key, statesync.Labels(entry)))
		}
	}
	slices.Sort(lines)
	return lines
}

func TestASyncGivesTheStateThatItWasMadeFrom(t *testing.T) {
	paths, _ := filepath.Glob("../../../samples/testdata/state/*.pcap")
	compared := 0
	for _, path := range paths {
		src, err := capture.Open(path)
		if err != nil {
			t.Fatal(err)
		}
		captured := new(statesync.Patterns)
		tracker := track(src, captured.Add)
		for _, patterns := range []*statesync.Patterns{nil, captured} {
			c := synth.New()
			for _, s := range tracker.Sessions() {
				again := c.Session(s.PCC().Addr.Addr().String(), s.PCE().Addr.Addr().String())
				for _, report := range statesync.Reports(tracker, s.ID, patterns, nil) {
					messages, err := report.Split(pcep.MaxLength)
					if err != nil {
						t.Fatal(err)
					}
					again.PCC.Raw(slices.Concat(messages...))
				}
				again.EndSync()
			}
			got, want := describe(track(c.Source(), nil)), describe(tracker)
			compared += len(want)
			if !slices.Equal(got, want) {
				t.Errorf("%s, with patterns %v:\n%.1500q\nwant\n%.1500q", path, patterns != nil, got, want)
			}
		}
	}
	if compared == 0 {
		t.Error("no capture has any state")
	}
}

func TestPatternsKeepWhatTheTrackerDoesNot(t *testing.T) {
	c := synth.New()
	c.Synced("192.0.2.1", "192.0.2.100").Report(synth.SRP(3, pcep.SetupSR), synth.LSP(1, synth.Up), synth.ERO("16001"), &pcep.Metric{Value: 7})
	var patterns statesync.Patterns
	got, err := statesync.Reports(track(c.Source(), patterns.Add), 1, &patterns, nil)[0].Bytes()
	want := synth.Encode(pcep.MessagePCRpt, synth.SRP(0, pcep.SetupSR), synth.LSP(1, synth.S|synth.Up), synth.ERO("16001"), &pcep.Metric{Value: 7})
	if err != nil || !slices.Equal(got, want) {
		t.Errorf("got %v and\n% x, want\n% x", err, got, want)
	}
}
