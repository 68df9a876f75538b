package state_test

import (
	"fmt"
	"net/netip"
	"slices"
	"strings"
	"testing"

	"github.com/pcepscope/pcepscope/dissect"
	"github.com/pcepscope/pcepscope/dissect/pcep"
	"github.com/pcepscope/pcepscope/samples/synth"
	"github.com/pcepscope/pcepscope/state"
)

// In these tests a letter is a router: "a" is 10.0.0.1, and "a b" a path. The root is r.
var root, pce = ip("r"), "10.0.0.100"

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
	if !a.IsValid() {
		return "?"
	}
	if b := a.As16(); a.Is4() && b[12] == 10 && b[14] == 0 && b[15] <= 26 {
		return string(rune('a' + b[15] - 1))
	}
	return a.String()
}

func ero(hops string) *pcep.ERO   { return synth.ERO(ip(hops)) }
func sero(hops string) *pcep.SERO { return synth.SERO(ip(hops)) }
func rro(hops string) *pcep.RRO   { return synth.RRO(ip(hops)) }
func srro(hops string) *pcep.SRRO { return synth.SRRO(ip(hops)) }

func leaves(t pcep.LeafType, letters string) *pcep.P2MPEndPoints {
	return synth.Leaves(t, root, ip(letters))
}

// up returns a group of leaves that are up, with a whole path each.
func up(paths ...string) []synth.Part { return group(pcep.LeafModify, paths...).Intended(synth.Up) }

func group(t pcep.LeafType, paths ...string) synth.Group {
	g := synth.Branches(t, root)
	for _, p := range paths {
		g.Paths = append(g.Paths, ip(p))
	}
	return g
}

// tree returns the LSP object of an instance of a delegated tree.
func tree(plspID uint32, name string, lspID uint16, flags synth.Flags) *pcep.LSP {
	return synth.LSP(plspID, synth.N|synth.D|flags, synth.TreeID(root, 1, lspID), synth.Name(name))
}

func srp(id uint32) *pcep.SRP { return synth.SRP(id, pcep.SetupRSVPTE) }

func feed(t testing.TB, c *synth.Capture, apply func(*dissect.Event)) {
	t.Helper()
	r := dissect.NewReader(c.Source(), dissect.Options{})
	for e := range r.Events() {
		apply(e)
	}
	if err := r.Err(); err != nil {
		t.Fatal(err)
	}
}

func trackWith(t testing.TB, c *synth.Capture, opts state.Options) *state.Tracker {
	t.Helper()
	tracker := state.New(opts)
	feed(t, c, tracker.Apply)

	// The short cuts that commands take must lead to the same state.
	opts.OnItem, opts.OnEvent, opts.SkipAskedPaths, opts.ReuseRequests = nil, nil, true, true
	quick := state.New(opts)
	for e := range dissect.NewReader(c.Source(), dissect.Options{Pack: true, Prepare: quick.Preparer()}).Events() {
		quick.Apply(e)
	}
	equal(t, append(lspsOf(quick), labelsOf(quick)...), append(lspsOf(tracker), labelsOf(tracker)...)...)
	return tracker
}

func track(t testing.TB, c *synth.Capture) *state.Tracker {
	t.Helper()
	return trackWith(t, c, state.Options{})
}

func pathOf(p state.Path) string {
	var hops []string
	if p.Detached() {
		hops = append(hops, "?")
	}
	for _, h := range p.AppendHops(nil) {
		if h.Address.IsValid() {
			hops = append(hops, letter(h.Address))
		} else {
			hops = append(hops, fmt.Sprint(h.Label))
		}
	}
	return strings.Join(hops, " ")
}

// leavesOf writes leaves as "b[a b] c:down[]".
func leavesOf(leaves []state.Leaf) string {
	texts := make([]string, len(leaves))
	for i, l := range leaves {
		status := ":" + l.Status.String()
		if l.Status == pcep.StatusUp {
			status = ""
		}
		texts[i] = letter(l.Address) + status + "[" + pathOf(l.Path()) + "]"
	}
	return strings.Join(texts, " ")
}

func lspsOf(t *state.Tracker) (texts []string) {
	for _, l := range t.LSPs() {
		words := []string{fmt.Sprint(l.PLSPID), l.Name}
		if l.Status != pcep.StatusUp {
			words = append(words, l.Status.String())
		}
		if l.Stale {
			words = append(words, "stale")
		}
		if l.Uncertain {
			words = append(words, "uncertain")
		}
		texts = append(texts, strings.TrimSpace(strings.Join(words, " ")+" "+leavesOf(l.Leaves())))
	}
	return texts
}

func labelsOf(t *state.Tracker) (texts []string) {
	for _, l := range t.Labels() {
		text := fmt.Sprint(letter(l.Node), " in ", l.Value)
		if l.Out {
			text = fmt.Sprint(letter(l.Node), " out ", l.Value, " ", letter(l.Hop.Address))
		}
		if l.State != state.LabelInstalled {
			text += " " + l.State.String()
		}
		if l.Stale {
			text += " stale"
		}
		if l.Uncertain {
			text += " uncertain"
		}
		texts = append(texts, text)
	}
	return texts
}

func equal(t testing.TB, got []string, want ...string) {
	t.Helper()
	if !slices.Equal(got, want) {
		t.Errorf("got\n\t%s\nwant\n\t%s", strings.Join(got, "\n\t"), strings.Join(want, "\n\t"))
	}
}

func wantLSPs(t *testing.T, c *synth.Capture, want ...string) {
	t.Helper()
	equal(t, lspsOf(track(t, c)), want...)
}

func wantLabels(t *testing.T, c *synth.Capture, want ...string) {
	t.Helper()
	equal(t, labelsOf(track(t, c)), want...)
}
