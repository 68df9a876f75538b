package state_test

import (
	"fmt"
	"net/netip"
	"os"
	"path/filepath"
	"slices"
	"testing"

	"github.com/pcepscope/pcepscope/dissect"
	"github.com/pcepscope/pcepscope/dissect/capture"
	"github.com/pcepscope/pcepscope/dissect/pcep"
	"github.com/pcepscope/pcepscope/samples/synth"
	"github.com/pcepscope/pcepscope/state"
)

func stateCaptures(t testing.TB) []string {
	t.Helper()
	files, err := filepath.Glob("../samples/testdata/[fs][at]*/*.pcap")
	if err != nil || len(files) == 0 {
		t.Fatalf("no test captures: %v", err)
	}
	return files
}

func feedFile(t testing.TB, path string, apply func(*dissect.Event)) {
	t.Helper()
	src, err := capture.Open(path)
	if err != nil {
		t.Fatal(err)
	}
	defer src.Close()
	for e := range dissect.NewReader(src, dissect.Options{}).Events() {
		apply(e)
	}
}

func summary(t *state.Tracker) []string {
	texts := slices.Concat(lspsOf(t), labelsOf(t))
	for _, s := range t.Sessions() {
		texts = append(texts, fmt.Sprint(s.ID, s.Sync, s.End != nil, len(s.Pending())))
	}
	return texts
}

// A clone must neither see what its original does next, nor differ from it when fed the same.
func TestClonesAreIndependent(t *testing.T) {
	for _, path := range stateCaptures(t) {
		original, n := state.New(state.Options{}), 0
		var followers, kept []*state.Tracker
		var keptAs [][]string
		feedFile(t, path, func(e *dissect.Event) {
			n++
			if n%23 == 0 {
				followers, kept, keptAs = append(followers, original.Clone()), append(kept, original.Clone()), append(keptAs, summary(original))
			}
			original.Apply(e)
			for _, f := range followers {
				f.Apply(e)
			}
		})
		for i := range kept {
			equal(t, summary(kept[i]), keptAs[i]...)
			equal(t, summary(followers[i]), summary(original)...)
		}
	}
}

// leafChange returns a tracker with a tree of n leaves, and two reports that move one leaf to and fro.
func leafChange(n int) (*state.Tracker, [2]*dissect.Event) {
	conn := &dissect.Conn{
		Session: 1, Addr: [2]netip.AddrPort{netip.AddrPortFrom(addr("r"), 4189), netip.MustParseAddrPort(pce + ":4189")},
		Roles: [2]dissect.Role{dissect.RolePCC, dissect.RolePCE},
	}
	report := func(parts ...synth.Part) *dissect.Event {
		m := pcep.Decode(synth.Encode(pcep.MessagePCRpt, tree(1, "t", 1, synth.Up), parts))
		return &dissect.Event{Kind: dissect.KindMessage, Frame: 1, Conn: conn, Message: m, Items: []dissect.Item{{Item: m.Items(nil)[0]}}}
	}
	tracker := state.New(state.Options{})
	tracker.Apply(report(up("a b", "a c")))
	for i := range n {
		tracker.Apply(report(up(fmt.Sprintf("a b 10.%d.%d.%d", 1+i>>16, i>>8&255, i&255))))
	}
	isUp := synth.S2LS(synth.Up)
	return tracker, [2]*dissect.Event{report(leaves(3, "z"), isUp, sero("b w x y z")), report(leaves(3, "z"), isUp, sero("c w x y z"))}
}

func TestAChangeAllocatesNothingForEachHop(t *testing.T) {
	tracker, reports := leafChange(1000)
	allocations := testing.AllocsPerRun(100, func() {
		tracker.Apply(reports[0])
		tracker.Apply(reports[1])
	})
	if leaf, _ := tracker.LSPs()[0].Leaf(addr("z")); pathOf(leaf.Path()) != "a c w x y z" || allocations > 2 {
		t.Errorf("two moves took %v allocations, and left the path %q", allocations, pathOf(leaf.Path()))
	}
}

func BenchmarkChangeOneLeaf(b *testing.B) {
	for _, n := range []int{100, 100_000} {
		tracker, reports := leafChange(n)
		b.Run(fmt.Sprint(n, "-leaves"), func(b *testing.B) {
			b.ReportAllocs()
			for i := 0; b.Loop(); i++ {
				tracker.Apply(reports[i%2])
			}
		})
	}
}

// FuzzTracker plays any bytes as messages: each is preceded by one that picks its session and sender, or ends the session.
func FuzzTracker(f *testing.F) {
	for _, path := range stateCaptures(f) {
		var script []byte
		feedFile(f, path, func(e *dissect.Event) {
			if e.Kind == dissect.KindMessage && e.Message.Type != pcep.MessageKeepalive {
				script = append(append(script, byte(e.Conn.Session%16<<1)|byte(e.From)), e.Message.Raw...)
			}
		})
		if info, _ := os.Stat(path); info.Size() < 30_000 {
			f.Add(script)
		}
	}
	f.Fuzz(func(t *testing.T, script []byte) {
		tracker := trackWith(t, play(script), state.Options{MaxEnded: 2, OnEvent: func(*state.Event) {}})
		for _, l := range tracker.LSPs() {
			shape, trace := state.NewTree(l.Leaves()), tracker.Trace(l)
			drawn := shape.Root.Total + len(shape.Pathless)
			for _, b := range shape.Detached {
				drawn += b.Total
			}
			if drawn != l.LeafCount() || len(trace.Deliveries) != l.LeafCount() {
				t.Errorf("%d leaves, of which %d are drawn and %d traced", l.LeafCount(), drawn, len(trace.Deliveries))
			}
		}
		clone := tracker.Clone()
		if equal(t, summary(clone), summary(tracker)...); len(state.Diff(tracker, clone, false)) > 0 {
			t.Error("a state differs from its clone")
		}
	})
}

func play(script []byte) *synth.Capture {
	const lose, end = 0x40, 0x80
	c, sessions := synth.New(), map[byte]*synth.Session{}
	for len(script) > 1+pcep.HeaderLength {
		control, n := script[0], min(max(int(script[3])<<8|int(script[4]), pcep.HeaderLength), len(script)-1)
		router := control >> 1 & 15
		if sessions[router] == nil {
			sessions[router] = c.Connect(fmt.Sprint("192.0.2.", router), "192.0.2.100")
		}
		sender := [...]*synth.Peer{sessions[router].PCC, sessions[router].PCE}[control&1]
		if control&lose != 0 {
			sender.Lose()
		}
		if sender.Raw(script[1 : 1+n]); control&end != 0 {
			sender.FIN()
			delete(sessions, router)
		}
		script = script[1+n:]
	}
	return c
}
