package outage_test

import (
	"fmt"
	"net/netip"
	"reflect"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/pcepscope/pcepscope/dissect"
	"github.com/pcepscope/pcepscope/dissect/pcep"
	"github.com/pcepscope/pcepscope/samples/synth"
	"github.com/pcepscope/pcepscope/state"
	"github.com/pcepscope/pcepscope/state/outage"
)

// In these tests a letter is a router: "a" is 10.0.0.1, and "a b" a path.
const pce, secondPCE = "10.0.0.100", "10.0.0.101"

func ip(letters string) string {
	hops := strings.Fields(letters)
	for i, hop := range hops {
		if last := hop[len(hop)-1]; last >= 'a' && last <= 'z' {
			hops[i] = fmt.Sprint(hop[:len(hop)-1], "10.0.0.", last-'a'+1)
		}
	}
	return strings.Join(hops, " ")
}

func addr(letter string) netip.Addr { return netip.MustParseAddr(ip(letter)) }

func letter(a netip.Addr) string {
	if b := a.As16(); a.Is4() && b[12] == 10 && b[13] == 0 && b[14] == 0 && b[15] <= 26 {
		return string(rune('a' + b[15] - 1))
	}
	return a.String()
}

// A tree is an RSVP-TE tree as one root reports it in one session.
type tree struct {
	*synth.Session
	plspID uint32
	lspID  uint16
	name   string
}

// synced opens a session whose sync has one tree that is up.
func synced(c *synth.Capture, root, name string, paths ...string) *tree {
	t := &tree{c.Session(ip(root), pce), 1, 1, name}
	t.Report(t.lsp(synth.S|synth.Up), t.group(pcep.LeafModify, paths...).Intended(synth.Up))
	t.EndSync()
	return t
}

// another reports a further tree of the same root.
func (t *tree) another(name string, paths ...string) *tree {
	other := &tree{t.Session, t.plspID + 1, 1, name}
	other.up(paths...)
	return other
}

func (t *tree) lsp(flags synth.Flags, tlvs ...pcep.TLV) *pcep.LSP {
	tlvs = append(tlvs, synth.TreeID(t.PCC.Addr, uint16(t.plspID), t.lspID), synth.Name(t.name))
	return synth.LSP(t.plspID, (synth.N|synth.D|synth.A)^flags, tlvs...)
}

func (t *tree) group(leafType pcep.LeafType, paths ...string) synth.Group {
	g := synth.Branches(leafType, t.PCC.Addr)
	for _, p := range paths {
		g.Paths = append(g.Paths, ip(p))
	}
	return g
}

func (t *tree) up(paths ...string) {
	t.Report(t.lsp(synth.Up), t.group(pcep.LeafModify, paths...).Intended(synth.Up))
}

// without returns leaves with a status and no path.
func (t *tree) without(leafType pcep.LeafType, status synth.Flags, leaves string) []synth.Part {
	return []synth.Part{synth.Leaves(leafType, t.PCC.Addr, ip(leaves)), synth.S2LS(status), synth.ERO()}
}

func (t *tree) down(leaves string, tlvs ...pcep.TLV) int {
	return t.Report(t.lsp(synth.Up, tlvs...), t.without(pcep.LeafModify, synth.Down, leaves))
}

// line reports a point-to-point LSP.
func line(s *synth.Session, plspID uint32, setup pcep.SetupType, status synth.Flags, end, path string) {
	id := synth.PathID(s.PCC.Addr, ip(end), uint16(plspID), 1)
	s.Report(synth.SRP(0, setup), synth.LSP(plspID, synth.D|synth.A|status, id, synth.Name(fmt.Sprint("line-", plspID))), synth.ERO(ip(path)))
}

// A run is a tracker with a detector, and what that has passed on.
type run struct {
	*outage.Detector
	tracker *state.Tracker
	totals  *outage.Totals
	started []int
	ended   []*outage.Outage
}

func newRun(routers state.Routers) *run {
	r := new(run)
	r.tracker = state.New(state.Options{
		Routers: routers, AllEvents: true,
		OnItem: func(it *state.Item) { r.Item(it) },
		OnEvent: func(e *state.Event) {
			r.Event(e)
			r.totals.Event(e)
		},
	})
	r.Detector, r.totals = outage.New(r.tracker, r.options()), outage.NewTotals(r.tracker)
	return r
}

func (r *run) options() outage.Options {
	return outage.Options{
		OnStart: func(o *outage.Outage) { r.started = append(r.started, o.ID) },
		OnEnd:   func(o *outage.Outage) { r.ended = append(r.ended, o) },
	}
}

// read feeds a capture, and calls between, if it is set, after each event.
func (r *run) read(c *synth.Capture, between func()) []*outage.Outage {
	for e := range dissect.NewReader(c.Source(), dissect.Options{}).Events() {
		r.Advance(state.Moment{Frame: e.Frame, Time: e.Time})
		r.tracker.Apply(e)
		if between != nil {
			between()
		}
	}
	r.Finish()
	all := append(r.Current(), r.ended...)
	outage.Sort(all)
	return all
}

// reload replaces the detector by one that is loaded from it.
func (r *run) reload(t testing.TB) {
	saved, err := r.Save()
	if err != nil {
		t.Fatal(err)
	}
	r.Detector = outage.New(r.tracker, r.options())
	if err := r.Load(saved); err != nil {
		t.Fatal(err)
	}
}

// detect returns the outages of a capture. Saving and loading the detector after every event must not change them.
func detect(t *testing.T, c *synth.Capture, routers state.Routers) []*outage.Outage {
	t.Helper()
	plain, reloaded := newRun(routers), newRun(routers)
	all := plain.read(c, nil)
	if len(plain.started) != len(all) {
		t.Errorf("%d outages were announced, and %d listed", len(plain.started), len(all))
	}
	if again := reloaded.read(c, func() { reloaded.reload(t) }); !reflect.DeepEqual(inUTC(again), inUTC(all)) {
		t.Errorf("with saving and loading:\n\t%s\nwithout:\n\t%s", strings.Join(texts(again), "\n\t"), strings.Join(texts(all), "\n\t"))
	}
	return all
}

// inUTC prints outages in full, in a form that does not depend on how a time is held.
func inUTC(outages []*outage.Outage) (all []string) {
	for _, o := range outages {
		all = append(all, fmt.Sprintf("%+v", *o))
	}
	return all
}

func suspectText(s outage.Suspect) string {
	switch {
	case s.Link[0].IsValid():
		return letter(s.Link[0]) + "-" + letter(s.Link[1])
	case s.Router.IsValid():
		return letter(s.Router)
	default:
		return fmt.Sprint(s.Label)
	}
}

// texts writes each outage as "tv[b c] 50s restored: a-b b (doubts)".
func texts(outages []*outage.Outage) (all []string) {
	for _, o := range outages {
		var words []string
		for _, l := range o.LSPs {
			var leaves []string
			for _, a := range l.Addresses() {
				leaves = append(leaves, letter(a))
			}
			words = append(words, fmt.Sprint(l.Name, leaves))
		}
		words = append(words, o.Duration().Round(time.Second).String(), o.Ending.String()+":")
		for _, s := range o.Suspects {
			words = append(words, suspectText(s))
		}
		if o.Doubts != 0 {
			words = append(words, "("+strings.Join(o.Doubts.Names(), " ")+")")
		}
		all = append(all, strings.Join(words, " "))
	}
	return all
}

func equal(t *testing.T, got []string, want ...string) {
	t.Helper()
	if !slices.Equal(got, want) {
		t.Errorf("got\n\t%s\nwant\n\t%s", strings.Join(got, "\n\t"), strings.Join(want, "\n\t"))
	}
}

func want(t *testing.T, c *synth.Capture, outages ...string) []*outage.Outage {
	t.Helper()
	all := detect(t, c, nil)
	equal(t, texts(all), outages...)
	return all
}
