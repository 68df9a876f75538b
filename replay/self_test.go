package replay_test

import (
	"bytes"
	"fmt"
	"net/netip"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/pcepscope/pcepscope/dissect"
	"github.com/pcepscope/pcepscope/dissect/capture"
	"github.com/pcepscope/pcepscope/replay"
	"github.com/pcepscope/pcepscope/state"
)

func captures(t testing.TB, patterns ...string) (paths []string) {
	for _, pattern := range patterns {
		found, _ := filepath.Glob("../samples/testdata/" + pattern)
		paths = append(paths, found...)
		if len(found) == 0 {
			t.Fatalf("no capture matches %s", pattern)
		}
	}
	return paths
}

func open(t testing.TB, path string) capture.Source {
	src, err := capture.Open(path)
	check(t, err)
	return src
}

// treesAndLabels returns the state at the end of a capture, without the addresses of its sessions.
func treesAndLabels(src capture.Source) (lines []string) {
	defer src.Close()
	tracker := state.New(state.Options{})
	for ev := range dissect.NewReader(src, dissect.Options{}).Events() {
		tracker.Apply(ev)
	}
	for _, l := range tracker.LSPs() {
		lines = append(lines, fmt.Sprintln(l.Name, l.PLSPID, l.Status, l.Delegated, l.Tunnel))
		for _, leaf := range l.Leaves() {
			lines = append(lines, fmt.Sprintln(l.Name, leaf.Address, leaf.Status, leaf.Intended.AppendHops(nil), leaf.Recorded.AppendHops(nil)))
		}
	}
	for _, l := range tracker.Labels() {
		lines = append(lines, fmt.Sprintln(l.Key, l.CCID, l.Out, l.Value, l.Hop, l.State))
	}
	slices.Sort(lines)
	return lines
}

// playBothSides returns the recording of each side.
func playBothSides(t *testing.T, c *replay.Capture, options replay.Options) (recordings []capture.Source) {
	t.Helper()
	var plans [2]*replay.Plan
	for i, role := range []dissect.Role{dissect.RolePCE, dissect.RolePCC} {
		var err error
		options.As = role
		plans[i], err = c.Plan(options)
		check(t, err)
	}
	pce := playPCE(t, plans[0], replay.Config{})
	for _, r := range []*run{start(t, plans[1], replay.Config{Address: pce.address}), pce} {
		r.wantAlike()
		src, err := capture.NewReader("recording", bytes.NewReader(r.recording.Bytes()))
		check(t, err)
		recordings = append(recordings, src)
	}
	return recordings
}

func wantSameState(t *testing.T, want []string, recordings []capture.Source) {
	t.Helper()
	for _, recording := range recordings {
		got := treesAndLabels(recording)
		for _, line := range slices.Concat(got, want) {
			_, inGot := slices.BinarySearch(got, line)
			if _, inWant := slices.BinarySearch(want, line); inGot != inWant {
				t.Fatalf("in the capture %v, in the recording %v: %s", inWant, inGot, line)
			}
		}
		if len(got) != len(want) {
			t.Fatalf("%d lines of state, want %d", len(got), len(want))
		}
	}
}

func TestCapturesReplayAgainstThemselves(t *testing.T) {
	t.Parallel()
	for _, path := range captures(t, "state/*.pcap", "real/*.pcap*", "faults/*.pcap") {
		t.Run(filepath.Base(path), func(t *testing.T) {
			t.Parallel()
			// Only a verbatim replay sends an update for an LSP that does not exist.
			options := replay.Options{Verbatim: strings.Contains(path, "update-unknown-lsp")}
			wantSameState(t, treesAndLabels(open(t, path)), playBothSides(t, load(t, open(t, path)), options))
		})
	}
}

func TestDamagedCapturesReplayAgainstThemselves(t *testing.T) {
	t.Parallel()
	for _, path := range captures(t, "capture/partial-*.pcap", "capture/file-cut-short.pcap") {
		t.Run(filepath.Base(path), func(t *testing.T) {
			t.Parallel()
			playBothSides(t, load(t, open(t, path)), replay.Options{})
		})
	}
}

// Wherever the play starts, the made-up sync and the rest must add up to the same end.
func TestFromAnyFrameEndsInTheSameState(t *testing.T) {
	t.Parallel()
	for name, frames := range map[string][]int{
		"p2mp-stateful": {5, 13, 17, 27, 45, 71, 95}, "p2mp-fragmented": {50, 119, 142, 149}, "p2mp-ipv6": {17, 25},
		"path-styles": {13, 16}, "pcecc-churn": {236, 278, 350, 500}, "pcecc-example": {110, 120},
	} {
		path := captures(t, "state/"+name+".pcap")[0]
		c, want := load(t, open(t, path)), treesAndLabels(open(t, path))
		for _, from := range frames {
			t.Run(fmt.Sprint(name, "/", from), func(t *testing.T) {
				t.Parallel()
				wantSameState(t, want, playBothSides(t, c, replay.Options{From: from}))
			})
		}
	}
}

func TestUntilStopsEarly(t *testing.T) {
	t.Parallel()
	c := load(t, incident().Source())
	for until, path := range map[int]string{8: "16001", 9: "16001", 10: "16003"} {
		got := strings.Join(treesAndLabels(playBothSides(t, c, replay.Options{Until: until})[0]), "")
		if strings.Contains(got, "bronze") || strings.Contains(got, "16003") != (path == "16003") {
			t.Errorf("until frame %d, want gold on %s and no bronze:\n%s", until, path, got)
		}
	}
}

func TestAMappedNetworkKeepsItsRoutersApart(t *testing.T) {
	t.Parallel()
	needLoopbackRange(t)
	c := load(t, open(t, captures(t, "state/pcecc-churn.pcap")[0]))
	options := replay.Options{Map: mappings(t, "192.0.2.0/24=127.0.2.0/24", "198.18.0.0/16=127.18.0.0/16")}
	tracker := state.New(state.Options{})
	for ev := range dissect.NewReader(playBothSides(t, c, options)[1], dissect.Options{}).Events() {
		tracker.Apply(ev)
	}
	delivered := 0
	for _, l := range tracker.LSPs() {
		for _, d := range tracker.Trace(l).Deliveries {
			delivered++
			if d.Result != state.ResultDelivered || !netip.MustParsePrefix("127.0.0.0/8").Contains(d.Leaf.Address) {
				t.Errorf("%s: leaf %v is %v", l.Name, d.Leaf.Address, d.Result)
			}
		}
	}
	if delivered == 0 {
		t.Error("no leaf was traced")
	}
}
