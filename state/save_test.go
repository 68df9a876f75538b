package state_test

import (
	"bytes"
	"fmt"
	"net/netip"
	"strings"
	"testing"

	"github.com/pcepscope/pcepscope/dissect"
	"github.com/pcepscope/pcepscope/dissect/pcep"
	"github.com/pcepscope/pcepscope/samples/synth"
	"github.com/pcepscope/pcepscope/state"
)

func save(t testing.TB, tracker *state.Tracker) []byte {
	t.Helper()
	data, err := tracker.Save()
	if err != nil {
		t.Fatal(err)
	}
	return data
}

func load(t testing.TB, tracker *state.Tracker, data []byte) *state.Tracker {
	t.Helper()
	if err := tracker.Load(data); err != nil {
		t.Fatal(err)
	}
	return tracker
}

func logging(log *[]string) state.Options {
	return state.Options{MaxEnded: 2, AllEvents: true, OnEvent: func(e *state.Event) {
		*log = append(*log, fmt.Sprint(e.Kind, describe(e.LSP), describe(e.Label), describe(e.Request), describe(e.Leaf)))
	}}
}

func TestATrackerThatIsSavedAndLoadedAtEveryEventActsLikeOneThatIsNot(t *testing.T) {
	eachCapture(t, func(t *testing.T, play source) {
		var wantLog, gotLog []string
		whole, cut := state.New(logging(&wantLog)), state.New(logging(&gotLog))
		play(t, func(e *dissect.Event) {
			if t.Failed() {
				return
			}
			wantLog, gotLog = nil, nil
			whole.Apply(e)
			cut.Apply(e)
			load(t, cut, save(t, cut))
			same(t, gotLog, wantLog)
			if len(wantLog) > 0 {
				same(t, everything(cut), everything(whole))
			}
		})
		if !bytes.Equal(save(t, cut), save(t, whole)) {
			t.Error("equal states are saved differently")
		}
	})
}

func TestABaselinesFramesAreNegativeAndInOrder(t *testing.T) {
	c, _ := twoTrees()
	before, after := track(t, c), state.New(state.Options{})
	if err := after.LoadBaseline(save(t, before), c.Frames()); err != nil {
		t.Fatal(err)
	}
	one, two := after.LSPs()[0], after.LSPs()[1]
	want := before.LSPs()[0].First
	want.Frame -= c.Frames() + 1
	if one.First != want || one.Last.Frame >= two.Last.Frame || two.Last.Frame >= 0 {
		t.Errorf("the trees were reported at %v and %v, want the first at %v", one.First, two.Last, want)
	}
	if s := after.Session(1); s.PCC().LastGap.Frame != 0 || !s.ShowsLatest(one) || !s.KnowsAllLSPs() || after.Renumbered(c.Frames()) != -1 {
		t.Errorf("the session has changed its meaning: %s", describe(s))
	}
}

func TestLoadUsesTheRoutersOfTheLoadingTracker(t *testing.T) {
	c, _ := twoTrees()
	loaded := load(t, state.New(state.Options{Routers: state.Routers{addr("r"): addr("q")}}), save(t, track(t, c)))
	if l := loaded.LSP(state.LSPKey{Root: addr("q"), PLSPID: 2}); l == nil || l.Root != addr("r") {
		t.Errorf("under the router's other address the tree is %v", l)
	}
}

func TestLoadRefusesWhatNoTrackerSaves(t *testing.T) {
	c, _ := twoTrees()
	good := string(save(t, track(t, c)))
	for _, flaw := range [][3]string{
		{`"version":1`, `"version":2`, "version 2"},
		{`"version":1,`, ``, "no version"},
		{`"ero":1`, `"ero":99`, "no hop 99"},
		{`"hops":[{`, `"hops":[{"after":1,`, "not listed before"},
		{`"ref":2`, `"ref":1`, "not free"},
		{`"role":1`, `"role":9`, "9 is no role"},
		{`"instances":[`, `"instances":[],"other":[`, "0 instances"},
		{`"ref":1,"database":1`, `"ref":1,"database":4`, "no database 4"},
		{`"id":1`, `"id":"1"`, "damaged"},
	} {
		tracker := state.New(state.Options{})
		err := tracker.Load([]byte(strings.Replace(good, flaw[0], flaw[1], 1)))
		if err == nil || !strings.Contains(err.Error(), flaw[2]) || len(tracker.Sessions()) > 0 {
			t.Errorf("with %s: got %v and %d sessions, want %q and none", flaw[1], err, len(tracker.Sessions()), flaw[2])
		}
	}
}

func FuzzLoad(f *testing.F) {
	for seed := range uint64(4) {
		tracker := state.New(state.Options{})
		feed(f, disorder(seed), tracker.Apply)
		f.Add(save(f, tracker))
	}
	sequel := disorder(9)
	f.Fuzz(func(t *testing.T, data []byte) {
		tracker := state.New(logging(new([]string)))
		if tracker.LoadBaseline(data, 1000) != nil {
			return
		}
		everything(tracker)
		feed(t, sequel, tracker.Apply)
		everything(tracker.Clone())
	})
}

// manyLSPs returns a capture in which each of some routers syncs 100 LSPs, which then move for some rounds.
func manyLSPs(routers, rounds int) *synth.Capture {
	c := synth.New()
	address := func(n int) string { return netip.AddrFrom4([4]byte{10, 1, byte(n >> 8), byte(n)}).String() }
	var sessions []*synth.Session
	for i := range routers {
		sessions = append(sessions, c.Synced(address(i), pce))
	}
	for n := range 100 * routers * rounds {
		i, id := n*7919%routers, n/routers*37%100+1
		lsp := synth.LSP(uint32(id), synth.Up, synth.PathID(address(i), address(id), uint16(id), 1), synth.Name(fmt.Sprint("lsp-", id)))
		sessions[i].Report(synth.SRP(0, pcep.SetupRSVPTE), lsp, synth.ERO(address(i+id), address(i+2*id), address(i+3*id), address(id)))
	}
	return c
}

func BenchmarkSaveAndLoad(b *testing.B) {
	tracker := state.New(state.Options{})
	feed(b, manyLSPs(200, 1), tracker.Apply)
	data := save(b, tracker)
	b.Run("save", func(b *testing.B) {
		for b.Loop() {
			save(b, tracker)
		}
	})
	b.Run("load", func(b *testing.B) {
		for b.Loop() {
			load(b, state.New(state.Options{}), data)
		}
	})
}

// BenchmarkPrefetch tracks 50,000 LSPs with and without the reader's hints.
func BenchmarkPrefetch(b *testing.B) {
	c := manyLSPs(500, 10)
	for _, hints := range []bool{true, false} {
		b.Run(fmt.Sprint("hints=", hints), func(b *testing.B) {
			for b.Loop() {
				tracker := state.New(state.Options{})
				for e := range dissect.NewReader(c.Source(), dissect.Options{Pack: true}).Events() {
					if !hints {
						e.Ahead = nil
					}
					tracker.Apply(e)
				}
			}
		})
	}
}
