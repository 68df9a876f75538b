package viewer

import (
	"fmt"
	"net/netip"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/pcepscope/pcepscope/dissect/capture"
	"github.com/pcepscope/pcepscope/dissect/pcep"
	"github.com/pcepscope/pcepscope/export"
	"github.com/pcepscope/pcepscope/samples"
	"github.com/pcepscope/pcepscope/samples/synth"
	"github.com/pcepscope/pcepscope/state"
)

// TestEveryMomentIsWhatTheTrackerHeld compares, after every row of every capture that we have,
// what the page is sent for that moment afterwards with what the tracker held at the time.
func TestEveryMomentIsWhatTheTrackerHeld(t *testing.T) {
	paths, _ := filepath.Glob("../../samples/testdata/*/*.pcap*")
	if len(paths) < 50 {
		t.Fatalf("found only %d captures", len(paths))
	}
	for _, path := range paths {
		t.Run(filepath.Base(path), func(t *testing.T) {
			src, err := capture.Open(path)
			if err != nil {
				t.Fatal(err)
			}
			compareMoments(t, src)
		})
	}
	for _, s := range samples.List() {
		t.Run(s.Name, func(t *testing.T) { compareMoments(t, sample(t, s.Name)) })
	}
}

func compareMoments(t *testing.T, src capture.Source) {
	r, held := New(Options{}), map[int][]string{}
	feed(t, r, src, func() {
		// Where there are hundreds of LSPs, some of the moments will do.
		if at, tracker := r.end()-1, r.history.tracker; at >= 0 && held[at] == nil && (len(r.history.lsps) < 20 || at%25 == 0) {
			held[at] = describeTracker(tracker)
		}
	})
	for _, f := range r.findings.list {
		if !f.attached && slices.ContainsFunc(r.rows, func(w *row) bool { return w.frame == f.Frame }) {
			t.Errorf("%s is not attached to frame %d", f.Code, f.Frame)
		}
	}
	for at, want := range held {
		got := describeMoment(r, at)
		if slices.Equal(got, want) {
			continue
		}
		only := func(a, b []string) string {
			return strings.Join(slices.DeleteFunc(slices.Clone(a), func(line string) bool { return slices.Contains(b, line) }), "\n")
		}
		t.Fatalf("after frame %d the page has\n%s\nwhere the tracker had\n%s", r.row(at).frame, only(got, want), only(want, got))
	}
}

func describeTracker(t *state.Tracker) []string {
	lines := []string{}
	for _, l := range t.LSPs() {
		add := func(words ...any) { lines = append(lines, fmt.Sprint(l.PCE, l.Root, l.PLSPID, words)) }
		add(l.Status, l.SetupType, l.Tunnel.LSPID, l.Delegated, l.Stale, l.Uncertain, l.LeafCount(), l.LeavesUp(), l.Partial, inWords(l.Because), when(l.Error != 0, l.Error.String()), otherInstances(l), attributeNotes(l, export.Style{}))
		for _, leaf := range l.Leaves() {
			hops := convert(leaf.Path().AppendHops(nil), func(h pcep.Hop) string { return fmt.Sprint(h.Address, h.Label) })
			add("leaf", leaf.Address, leaf.Status, hops, leaf.Path().Detached(), inWords(leaf.Because&^l.Because))
		}
		for _, label := range t.LabelsOf(l.Key()) {
			add("label", label.Node, label.CCID, label.Value, label.State, label.Stale)
		}
		trace := t.Trace(l)
		trace.Walk(func(s *state.Step) { add("step", s.Router, s.Fault, s.Doubtful, len(s.CutsOff)) })
		for _, d := range trace.Deliveries {
			if trace.Root != nil && d.Result != state.ResultDelivered && d.Result != state.ResultDown {
				add("result", d.Leaf.Address, d.Result)
			}
		}
	}
	for _, l := range t.Labels() {
		lines = append(lines, fmt.Sprint(l.Node, l.CCID, l.Value, l.State, l.Stale, l.Uncertain))
	}
	return slices.Sorted(slices.Values(lines))
}

func describeMoment(r *Recording, at int) []string {
	lines, holds := []string{}, func(s span) bool { return s.overlaps(at, at) }
	for _, s := range r.history.lsps {
		w := r.windowAround(s, at)
		i := s.changeAt(at) - w.Skipped
		if i < 0 || !w.Changes[i].Exists {
			continue
		}
		c := w.Changes[i]
		add := func(when span, words ...any) {
			if holds(when) {
				lines = append(lines, fmt.Sprint(c.PCE, c.Root, c.PLSPID, words))
			}
		}
		add(w.span, c.Status, c.Setup, c.LSPID, c.Delegated, c.Stale, c.Uncertain, c.Leaves, c.Up, c.Partial, c.Because, c.Error, c.Instances, strings.Join(c.Notes, "\n"))
		for _, leaf := range w.Leaves {
			hops, n := []string{}, leaf.Path
			for ; n >= 0; n = w.Hops[n].Parent {
				hops = slices.Insert(hops, 0, describeHop(w.Hops[n].Address, w.Hops[n].Label))
			}
			add(leaf.span, "leaf", leaf.Address, leaf.Status, hops, n == fromNowhere, leaf.Because)
		}
		for _, l := range w.Labels {
			add(l.span, "label", l.Node, l.CCID, l.Label, l.State, l.Stale)
		}
		for _, step := range w.Steps {
			add(step.span, "step", step.Router, step.Fault, step.Doubtful, step.CutsOff)
		}
		for _, result := range w.Results {
			add(result.span, "result", result.Address, result.Result)
		}
	}
	for _, l := range r.labels(at, "", stretch{0, forever}).Rows {
		if holds(l.span) {
			lines = append(lines, fmt.Sprintln(l.Node, l.CCID, l.Label, l.State, l.Stale, l.Uncertain))
		}
	}
	return slices.Sorted(slices.Values(convert(lines, strings.TrimSpace)))
}

func describeHop(a netip.Addr, label *uint32) string {
	if label == nil {
		return fmt.Sprint(a, 0)
	}
	return fmt.Sprint(a, *label)
}

func TestChangesAreToldInWords(t *testing.T) {
	for name, want := range map[string][]string{
		"big-tree":   {"up: reported up with 1200 leaves", "degraded: 15 leaves down, error: RSVP signaling error", "degraded: 12 leaves up, 12 leaves moved"},
		"black-hole": {"up: 4 leaves moved", "broken: 3 labels removed from 192.0.2.5, 2 leaves cut off"},
	} {
		s := record(t, sample(t, name), Options{}).history.lsps[0]
		major := slices.DeleteFunc(slices.Clone(s.changes), func(c change) bool { return c.minor })
		got := convert(major, func(c change) string { return fmt.Sprint(c.health(), ": ", c.text) })
		got = got[len(got)-len(want):]
		if !slices.Equal(got, want) {
			t.Errorf("%s ends with %q, want %q", name, got, want)
		}
	}
}

// The cleanups that follow the one at fault must not make the black hole look like a passing one.
func TestBlackHoleStaysBroken(t *testing.T) {
	s := record(t, sample(t, "black-hole"), Options{}).history.lsps[0]
	first := slices.IndexFunc(s.changes, func(c change) bool { return c.health() == healthBroken })
	for _, c := range s.changes[first:] {
		if c.health() != healthBroken || c.lost != 2 {
			t.Errorf("frame %d: %v with %d leaves lost", c.frame, c.health(), c.lost)
		}
	}
}

func TestFaultIsTracedWhenTheBudgetHasRunOut(t *testing.T) {
	const transit, leaves = "192.0.2.2", 200
	c := synth.New()
	head, middle := c.Synced(root, pce), c.Synced(transit, pce)
	paths, labels := []string{}, []synth.Part{synth.In(1, 100)}
	for i := range leaves {
		paths, labels = append(paths, transit+" "+address(3, i)), append(labels, synth.Out(uint32(i+2), 200, address(3, i)))
	}
	lsp := synth.LSP(1, synth.N, synth.TreeID(root, 1, 1))
	head.Report(synth.SRP(0, pcep.SetupPCECC), treeLSP(1, "wide"), branches(paths...))
	middle.Download(lsp, labels...)
	head.Download(lsp, synth.Out(1, 100, transit))
	c.Wait(time.Minute)
	middle.Cleanup(lsp, labels...)
	c.Wait(100 * time.Second)
	head.PCC.Send(pcep.MessageKeepalive)
	middle.PCC.Send(pcep.MessageKeepalive)

	r := New(Options{})
	feed(t, r, c.Source(), func() { r.history.traces.budget = -budgetPerRow })
	s := r.history.lsps[0]
	if !slices.ContainsFunc(s.changes, func(c change) bool { return c.untraced }) {
		t.Error("every change was traced")
	}
	if last := s.latest(); last.untraced || last.lost != leaves {
		t.Errorf("the last change is %+v after %d findings, want it traced with all leaves lost", last, len(r.findings.list))
	}
}

func TestLSPThatComesBackIsOneHistory(t *testing.T) {
	c := flapping(1, 0)
	s := c.Synced(root, pce)
	leaves := branches("192.0.2.2 192.0.2.3")
	s.Report(treeLSP(1, "news"), leaves)
	removal := treeLSP(1, "news")
	removal.Remove = true
	s.Report(removal, leaves)
	s.Report(treeLSP(2, "news"), leaves)

	found := get[page[lspRecord]](t, record(t, c.Source(), Options{}), "lsps?search=NEWS")
	if found.Total != 1 || found.Rows[0].PLSPID != 2 || !found.Rows[0].Now.Exists {
		t.Errorf("got %+v", found)
	}
}
