package state_test

import (
	"testing"

	"github.com/pcepscope/pcepscope/dissect"
	"github.com/pcepscope/pcepscope/dissect/pcep"
	"github.com/pcepscope/pcepscope/samples/synth"
	"github.com/pcepscope/pcepscope/state"
)

func askForResync(s *synth.Session) { s.Update(srp(7), synth.LSP(0, synth.S), ero("")) }

func loseAReport(s *synth.Session) {
	s.PCC.Lose()
	s.Report(tree(2, "two", 1, inSync), up("c"))
	s.PCC.Send(pcep.MessageKeepalive)
}

func TestAResyncDropsRecordsOnlyIfNoGapLiesInIt(t *testing.T) {
	for _, gapInside := range []bool{false, true} {
		c, s := twoTrees()
		if !gapInside {
			loseAReport(s)
		}
		askForResync(s)
		s.Report(tree(1, "one", 1, inSync), up("a"))
		if gapInside {
			loseAReport(s)
		}
		s.EndSync()
		if kept := track(t, c).Session(1).LSP(2) != nil; kept != gapInside {
			t.Errorf("gap inside the resync: %v, but the tree that was not reported again is kept: %v", gapInside, kept)
		}
	}
}

func TestAReportThatMayLackAFragmentIsUncertain(t *testing.T) {
	c, _ := twoTrees()
	tracker := state.New(state.Options{})
	feed(t, c, func(e *dissect.Event) {
		for i := range e.Items {
			e.Items[i].Partial = e.Items[i].Name() == "two"
		}
		tracker.Apply(e)
	})
	equal(t, lspsOf(tracker), "1 one a[a] b[b]", "2 two uncertain c[c]")
}

func TestAnUnfinishedFirstReportMakesTheSessionUncertain(t *testing.T) {
	c, s := twoTrees()
	if track(t, c).Session(1).Uncertain() {
		t.Fatal("a session that was captured whole is uncertain")
	}
	s.Report(tree(3, "three", 1, synth.Up|synth.F), up("d"))
	if tracker := track(t, c); !tracker.Session(1).Uncertain() || len(tracker.LSPs()) != 2 {
		t.Errorf("the session passes for known, with the LSPs %q", lspsOf(tracker))
	}
}
