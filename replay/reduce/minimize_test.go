package reduce

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"net/netip"
	"strings"
	"testing"
	"time"

	"github.com/pcepscope/pcepscope/dissect/pcep"
	"github.com/pcepscope/pcepscope/samples/synth"
	"github.com/pcepscope/pcepscope/state/pipeline"
)

func minimize(ctx context.Context, t testing.TB, c *synth.Capture, goal Goal) (best []byte, r Result, err error) {
	t.Helper()
	s := NewScript(nil)
	run(t, c.Source(), pipeline.State, s.Load()...)
	goal.Keep = func(pcapng []byte) error {
		best = pcapng
		return nil
	}
	r, err = s.Minimize(ctx, goal)
	return best, r, err
}

func mustMinimize(t testing.TB, c *synth.Capture, goal Goal) ([]byte, Result) {
	t.Helper()
	best, r, err := minimize(t.Context(), t, c, goal)
	if err != nil {
		t.Fatal(err)
	}
	return best, r
}

// hasHops is a problem that shows in a capture which has all these hops.
func hasHops(hops ...string) Goal {
	return Goal{Test: func(_ context.Context, pcapng []byte) (bool, error) {
		for _, hop := range hops {
			if !bytes.Contains(pcapng, append([]byte{1, 8}, netip.MustParseAddr(hop).AsSlice()...)) {
				return false, nil
			}
		}
		return true, nil
	}}
}

func TestTwoChangesAmongThreeThousand(t *testing.T) {
	t.Parallel()
	c := network(10, 3000, func(update int) string {
		if update == 700 || update == 2300 {
			return fmt.Sprint("203.0.113.", update/100)
		}
		return usualHop(update)
	})
	best, r := mustMinimize(t, c, hasHops("203.0.113.7", "203.0.113.23"))
	got := read(t, open(t, best))
	const want = "report lsp-0-0; sync-end; update lsp-0-0 71; report lsp-0-0 71; update lsp-0-0 231; report lsp-0-0 231"
	if got.items != want || got.findings != "" || got.messages != 10 || got.lasts > 2*time.Second || r.Tests >= 100 {
		t.Errorf("after %d tests: %+v", r.Tests, got)
	}
	if bytes.Contains(best, synth.Encode(0, &pcep.LSPA{SetupPriority: 7, HoldingPriority: 7})[pcep.HeaderLength:]) {
		t.Error("the LSPA objects are left")
	}
}

func TestOnlySoundCandidatesAreTested(t *testing.T) {
	goal := hasHops("10.0.1.15", "10.0.1.33")
	shows := goal.Test
	goal.Test = func(ctx context.Context, pcapng []byte) (bool, error) {
		if got := read(t, open(t, pcapng)); got.findings != "" {
			t.Errorf("a candidate has %s: %s", got.findings, got.items)
		}
		return shows(ctx, pcapng)
	}
	if _, r := mustMinimize(t, network(2, 40, usualHop), goal); r.Tests-2 >= r.Candidates {
		t.Errorf("all %d candidates were tested, also those that lack an LSP's first report", r.Candidates)
	}
}

func TestLeavesGoFromCompressedAndFragmentedTrees(t *testing.T) {
	var paths []string
	for i := range 40 {
		paths = append(paths, fmt.Sprintf("10.0.0.1 10.0.1.%d 10.0.2.%d", i/8+1, i+1))
	}
	for _, compressed := range []bool{false, true} {
		c := synth.New()
		s := c.Session(pcc, pce)
		tree, flags, perFragment := synth.Branches(pcep.LeafModify, pcc, paths...), synth.N|synth.D|synth.A|synth.S|synth.Up, 6
		if compressed {
			tree.Compressed, flags, perFragment = true, flags|synth.E, len(paths)
		}
		s.PCC.Fragments(pcep.MessagePCRpt, perFragment,
			synth.LSP(1, flags, synth.TreeID(pcc, 1, 1), synth.Name("tv")), tree.Intended(synth.Up), tree.Recorded(synth.Up))
		s.EndSync()
		best, _ := mustMinimize(t, c, hasHops("10.0.2.20"))
		got := read(t, open(t, best))
		leaves := got.tracker.Session(1).LSP(1).Leaves()
		if got.findings != "" || got.messages > 7 || len(leaves) != 1 || leaves[0].Intended.Len() != 3 || leaves[0].Recorded.Len() != 3 {
			t.Errorf("compressed %v: %+v, with leaves %+v", compressed, got, leaves)
		}
	}
}

func TestOptionsGoUnlessTheProblemNeedsThem(t *testing.T) {
	secret := &pcep.RawTLV{TLVHeader: pcep.TLVHeader{Type: 0x7777}, Raw: []byte("needed")}
	other := &pcep.RawTLV{TLVHeader: pcep.TLVHeader{Type: 0x7778}, Raw: []byte("spare")}
	c := synth.New()
	blue, _ := twoLSPs(c)
	blue.ask("10.0.0.2", &pcep.Bandwidth{}, &pcep.LSPA{TLVs: []pcep.TLV{other, secret, other}}, &pcep.Metric{})()
	best, _ := mustMinimize(t, c, Goal{Test: func(_ context.Context, pcapng []byte) (bool, error) {
		return bytes.Contains(pcapng, []byte("needed")), nil
	}})
	want := synth.Encode(pcep.MessagePCUpd, synth.SRP(1, pcep.SetupRSVPTE), synth.LSP(1, synth.D|synth.A),
		synth.ERO("10.0.0.2 198.51.100.1"), &pcep.LSPA{TLVs: []pcep.TLV{secret}})
	if !bytes.Contains(best, want) {
		t.Errorf("%x lacks %x", best, want)
	}
}

func TestAFindingDoesNotDriftToAnotherOfItsCode(t *testing.T) {
	c := synth.New()
	blue, green := twoLSPs(c)
	green.ask("10.0.0.2")()
	blue.ask("10.0.0.3")
	c.Wait(time.Hour)
	green.ask("10.0.0.4")
	c.Wait(time.Hour)
	best, r := mustMinimize(t, c, Goal{Finding: "request-unanswered"})
	got := read(t, open(t, best))
	if got.items != "report blue; sync-end; update blue 2" || got.findings != "request-unanswered" || r.Fault.LSPName != "blue" ||
		got.lasts < time.Minute || got.lasts > 80*time.Second {
		t.Errorf("got %+v", got)
	}
}

func TestTheWholeInputAndTheResultAreTested(t *testing.T) {
	c := network(1, 4, usualHop)
	if best, r, err := minimize(t.Context(), t, c, hasHops("203.0.113.1")); !errors.Is(err, ErrNotShown) || best != nil || r.Tests != 1 {
		t.Errorf("a problem that is not there: %v after %d tests", err, r.Tests)
	}
	if _, _, err := minimize(t.Context(), t, c, Goal{Finding: "label-black-hole"}); !errors.Is(err, ErrNotShown) {
		t.Errorf("a finding that is not there: %v", err)
	}
	seen := map[string]bool{}
	onlyOnce := Goal{Test: func(_ context.Context, pcapng []byte) (bool, error) {
		defer func() { seen[string(pcapng)] = true }()
		return !seen[string(pcapng)], nil
	}}
	if best, r, err := minimize(t.Context(), t, c, onlyOnce); !errors.Is(err, ErrNotConfirmed) || best == nil || !r.Trivial {
		t.Errorf("a problem that does not come again: %v, %+v", err, r)
	}
}

func TestAnInterruptLeavesTheBestSoFar(t *testing.T) {
	ctx, cancel := context.WithCancel(t.Context())
	defer cancel()
	goal := hasHops("10.0.1.15")
	goal.Progress = func(r Result) {
		if r.Step == "exchanges" {
			cancel()
		}
	}
	best, _, err := minimize(ctx, t, network(2, 80, usualHop), goal)
	if got := read(t, open(t, best)); !errors.Is(err, context.Canceled) || strings.Count(got.items, "update") != 4 {
		t.Errorf("%v: %s", err, got.items)
	}
}

func BenchmarkMinimize(b *testing.B) {
	c := network(10, 3000, usualHop)
	for b.Loop() {
		mustMinimize(b, c, hasHops("10.0.1.15", "10.0.1.133"))
	}
}
