package replay_test

import (
	"fmt"
	"runtime"
	"testing"

	"github.com/pcepscope/pcepscope/dissect/pcep"
	"github.com/pcepscope/pcepscope/replay"
	. "github.com/pcepscope/pcepscope/samples/synth" //nolint:revive // messages read as in the RFCs' figures
)

// shortLivedLSPs creates, updates and deletes an LSP n times over, each time under a new name and number.
func shortLivedLSPs(n uint32) *Capture {
	c := New()
	s := c.Synced(root, controller)
	for i := uint32(1); i <= n; i++ {
		name := fmt.Sprint("lsp-", i)
		s.Initiate(SRP(3*i, sr), LSP(0, D, Name(name)), ERO("16001"))
		s.Report(policy(3*i, i, name, "16001"))
		s.Update(SRP(3*i+1, sr), LSP(i, D), ERO("16002"))
		s.Report(policy(3*i+1, i, name, "16002"))
		s.Report(policy(0, i, name, "16002"))
		s.Initiate(RemoveSRP(3*i+2, sr), LSP(i, D))
		s.Report(RemoveSRP(3*i+2, sr), LSP(i, R), ERO())
	}
	return c
}

func liveHeap() int {
	var m runtime.MemStats
	runtime.GC()
	runtime.ReadMemStats(&m)
	return int(m.HeapAlloc)
}

// It is not parallel, since it reads the size of the heap. The capture is long enough to need the temporary file.
func TestAPlansMemoryDoesNotGrowWithItsLength(t *testing.T) {
	const rounds = 8000
	c := load(t, shortLivedLSPs(rounds).Source())
	for _, options := range []replay.Options{asPCE, asPCC} {
		plan, err := c.Plan(options)
		check(t, err)
		var heap []int
		sends := 0
		for step := range plan.Steps() {
			if step.Action != replay.ActionSend {
				continue
			}
			sends++
			if sends == rounds/2 || sends == 5*rounds/2 {
				heap = append(heap, liveHeap())
			}
		}
		if len(heap) != 2 || heap[1]-heap[0] > 2<<20 {
			t.Errorf("as %v, the heap was %v bytes early and late in %d messages", options.As, heap, sends)
		}
	}
}

// The planner is a few thousand messages ahead of the play, and this peer is further.
func TestAPeerMayRunFarAheadOfThePlan(t *testing.T) {
	t.Parallel()
	const notifications, requests = 12_000, 4000
	c := New()
	first := c.Synced(root, controller)
	for range notifications {
		first.PCE.Send(pcep.MessagePCNtf, &pcep.Notification{})
	}
	second := c.Session("192.0.2.2", controller)
	second.Report(synced(1, "gold"), LSP(0, 0), ERO())
	for id := range uint32(requests) { // the answers are far behind their requests too
		second.Initiate(SRP(id+1, sr), LSP(0, D, Name(fmt.Sprint(id))), ERO("16001"))
	}
	for id := range uint32(requests) {
		second.Report(policy(id+1, id+2, fmt.Sprint(id), "16001"))
	}

	r := playPCE(t, planOf(t, c, asPCE), replay.Config{Clones: 1})
	one, two := r.dial().open(), r.dial().open()
	two.report(synced(1, "gold"), LSP(0, 0), ERO())
	one.endSync()
	for range notifications {
		one.expect(pcep.MessagePCNtf)
	}
	for id := range uint32(requests) {
		two.expect(pcep.MessagePCInitiate)
		two.report(policy(id+1, id+2, fmt.Sprint(id), "16001"))
	}
	if v := r.wantAlike(); len(v.Notes) > 0 || v.Answers.Count != requests {
		t.Errorf("%d answers and the notes %q, want %d and none", v.Answers.Count, v.Notes, requests)
	}
}

func TestALongCaptureReplaysAgainstItself(t *testing.T) {
	t.Parallel()
	c := shortLivedLSPs(1200)
	wantSameState(t, treesAndLabels(c.Source()), playBothSides(t, load(t, c.Source()), replay.Options{}))
}
