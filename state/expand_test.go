package state_test

import (
	"fmt"
	"net/netip"
	"testing"

	"github.com/pcepscope/pcepscope/dissect/pcep"
	"github.com/pcepscope/pcepscope/samples/synth"
	"github.com/pcepscope/pcepscope/state"
)

func TestPathsOfOneReport(t *testing.T) {
	type parts = []synth.Part
	isUp, isDown := synth.S2LS(synth.Up), synth.S2LS(synth.Down)
	for name, c := range map[string]struct {
		parts parts
		want  string
	}{
		"a SERO before the path that it branches from": {
			parts{leaves(3, "b d e"), isUp, sero("c e"), sero("a c d"), ero("a b")}, "b[a b] d[a c d] e[a c e]"},
		"a SERO from the root, and one of a single hop": {
			parts{leaves(3, "a b c"), isUp, ero("a b"), sero("r c"), sero("a")}, "a[a] b[a b] c[c]"},
		"the root as a hop": {
			parts{leaves(3, "b"), isUp, ero("r a b")}, "b[a b]"},
		"paths in another order than their leaves": {
			parts{leaves(3, "b c"), isUp, ero("a c"), ero("a b")}, "b[a b] c[a c]"},
		"link addresses go by position": {
			parts{leaves(3, "b c"), isUp, ero("x y"), sero("x z")}, "b[x y] c[x z]"},
		"position never takes a path from the leaf that it ends on": {
			parts{leaves(3, "b c"), isUp, ero("a c")}, "b[] c[a c]"},
		"one empty ERO for all that are down": {
			parts{leaves(3, "b"), isUp, ero("a b"), leaves(3, "c d"), isDown, ero("")}, "b[a b] c:down[] d:down[]"},
		"the recorded path wins": {
			parts{leaves(3, "b"), isUp, ero("~b"), leaves(3, "b"), isUp, rro("a b")}, "b[a b]"},
		"the status of the actual path wins, wherever it stands": {
			parts{leaves(3, "b"), isDown, rro("a b"), leaves(3, "b"), isUp, ero("a b")}, "b:down[a b]"},
		"actual paths without END-POINTS of their own": {
			parts{leaves(3, "b"), isDown, ero("b"), leaves(3, "c"), isDown, ero("c"), isUp, rro("a b")}, "b[a b] c:down[c]"},
		"one list of recorded links for two groups": {
			parts{leaves(3, "b"), isUp, ero("b"), leaves(4, "c"), isUp, ero("c"), rro("x"), rro("y")}, "b[x] c[y]"},
		"SRROs from branch to leaf": {
			parts{leaves(3, "b c d"), isUp, rro("a b"), srro("a c"), srro("c x d")}, "b[a b] c[a c] d[a c x d]"},
		"SRROs from leaf to branch": {
			parts{leaves(3, "b c d"), isUp, rro("a b"), srro("c a"), srro("d x c")}, "b[a b] c[a c] d[a c x d]"},
		"an SRRO from a leaf over links is not backward": {
			parts{leaves(3, "b c"), isUp, rro("a b"), srro("b x")}, "b[a b] c[a b x]"},
		"a SERO with no branch node is not guessed at": {
			parts{leaves(3, "b c d"), isUp, ero("a b"), sero("y d"), sero("x y c")}, "b[a b] c[? x y c] d[? x y d]"},
		"a SERO that branches from a recorded path": {
			parts{leaves(3, "b"), isUp, rro("a b"), leaves(3, "c"), isDown, sero("a c")}, "b[a b] c:down[a c]"},
		"SEROs that only branch from each other": {
			parts{leaves(3, "b c"), isUp, sero("x y b"), sero("y x c")}, "b[? x y b] c[? x y x c]"},
		"without S2LS a leaf has the LSP's status": {
			parts{leaves(3, "b"), ero("a b")}, "b[a b]"},
	} {
		t.Run(name, func(t *testing.T) {
			capture := synth.New()
			capture.Synced(root, pce).Report(tree(1, "t", 1, synth.Up), c.parts)
			wantLSPs(t, capture, "1 t "+c.want)
		})
	}
}

func TestSEROBranchesFromTheTreeSoFar(t *testing.T) {
	c := synth.New()
	s, lsp, isUp := c.Synced(root, pce), tree(1, "t", 1, synth.Up), synth.S2LS(synth.Up)
	s.Report(lsp, up("a b c"))
	s.Report(lsp, leaves(1, "d"), isUp, sero("b d"))
	wantLSPs(t, c, "1 t c[a b c] d[a b d]")

	s.Report(lsp, leaves(3, "c d"), isUp, sero("b d"), ero("x b c"))
	wantLSPs(t, c, "1 t c[x b c] d[x b d]")

	s.Report(lsp, leaves(1, "e f"), isUp, sero("a e"), sero("b f"))
	wantLSPs(t, c, "1 t c[x b c] d[x b d] e[? a e] f[x b f]")
}

func TestSEROBranchesFromTheWayThatWasReportedLast(t *testing.T) {
	isUp := synth.S2LS(synth.Up)
	for _, earlierSERO := range []bool{false, true} { // with one, the tree has its index already
		c := synth.New()
		s, lsp := c.Synced(root, pce), tree(1, "t", 1, synth.Up)
		s.Report(lsp, up("a b c", "a g"))
		if earlierSERO {
			s.Report(lsp, leaves(3, "g"), isUp, sero("a g"))
		}
		s.Report(lsp, up("x b d"))
		s.Report(lsp, up("a b e"))
		s.Report(lsp, leaves(1, "f"), isUp, sero("b f"))
		wantLSPs(t, c, "1 t c[a b c] d[x b d] e[a b e] f[a b f] g[a g]")
	}
}

func TestBothPathsAreKept(t *testing.T) {
	c := synth.New()
	s, lsp := c.Synced(root, pce), tree(1, "t", 1, synth.Up)
	both := func() []string {
		l, _ := track(t, c).LSPs()[0].Leaf(addr("b"))
		return []string{pathOf(l.Intended), pathOf(l.Recorded), pathOf(l.Path())}
	}
	s.Report(lsp, up("~b"))
	s.Report(lsp, group(3, "a b").Recorded(synth.Up))
	equal(t, both(), "b", "a b", "a b")
	s.Report(lsp, up("x b"))
	s.Report(lsp, group(3, "x b").Recorded(synth.Up))
	equal(t, both(), "x b", "x b", "x b")
	s.Report(lsp, group(3, "a b").Recorded(synth.Up)) // it has left the intended path
	equal(t, both(), "", "a b", "a b")
	s.Report(lsp, up("y b"))
	equal(t, both(), "y b", "", "y b")
}

func TestNamesJoinTheAddressesOfARouter(t *testing.T) {
	c := synth.New()
	c.Synced(root, pce).Report(tree(1, "t", 1, synth.Up), leaves(3, "b c"), synth.S2LS(synth.Up), sero("x z"), ero("a b"))
	routers := state.Routers{addr("x"): addr("a"), addr("z"): addr("c")}
	equal(t, lspsOf(trackWith(t, c, state.Options{Routers: routers})), "1 t b[a b] c[a z]")
}

// chain returns a report in which each SERO branches from the end of the one before.
func chain(n int) []synth.Part {
	node := func(i int) string { return netip.AddrFrom4([4]byte{10, 1, byte(i >> 8), byte(i)}).String() }
	all, routes := synth.Leaves(pcep.LeafModify, root), []pcep.Object{synth.ERO(node(0))}
	for i := range n {
		all.Leaves = append(all.Leaves, netip.MustParseAddr(node(i)))
		if i > 0 {
			routes = append(routes, synth.SERO(node(i-1), node(i)))
		}
	}
	return []synth.Part{all, synth.S2LS(synth.Up), routes}
}

func TestLimitOnHops(t *testing.T) {
	for n, want := range map[int]string{state.MaxHops: "1024 false false", state.MaxHops + 1: "0 true true"} {
		c := synth.New()
		s := c.Synced(root, pce)
		s.Report(tree(1, "long", 1, synth.Up), chain(n))
		s.Report(tree(2, "sound", 1, synth.Up), up("a"))
		tooLong := false
		lsps := trackWith(t, c, state.Options{OnItem: func(it *state.Item) { tooLong = tooLong || it.TooLong }}).LSPs()
		equal(t, []string{fmt.Sprint(lsps[0].LeafCount(), lsps[0].Uncertain, tooLong), leavesOf(lsps[1].Leaves())}, want, "a[a]")
	}
}

func TestNewTree(t *testing.T) {
	c := synth.New()
	c.Synced(root, pce).Report(tree(1, "t", 1, synth.Up), up("a c", "~a b", "a"),
		leaves(3, "d e"), synth.S2LS(synth.Down), sero("x d"))
	shape := state.NewTree(track(t, c).LSPs()[0].Leaves())
	var text func(b *state.Branch) string
	text = func(b *state.Branch) string {
		s := fmt.Sprintf("%s:%d/%d", letter(b.Hop.Address), b.Up, b.Total)
		for _, child := range b.Children {
			s += "(" + text(child) + ")"
		}
		return s
	}
	equal(t, []string{text(shape.Root), text(shape.Detached[0]), leavesOf(shape.Pathless)},
		"?:3/3(a:3/3(b:1/1)(c:1/1))", "x:0/1(d:0/1)", "e:down[]")
}
