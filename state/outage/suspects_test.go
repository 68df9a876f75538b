package outage_test

import (
	"testing"

	"github.com/pcepscope/pcepscope/dissect/pcep"
	"github.com/pcepscope/pcepscope/samples/synth"
	"github.com/pcepscope/pcepscope/state"
	"github.com/pcepscope/pcepscope/state/outage"
)

func TestOneLinkUnderTwoRootsInBothDirections(t *testing.T) {
	c := synth.New()
	tv, radio := synced(c, "r", "tv", "a", "a b c"), synced(c, "s", "radio", "b", "b a d")
	c.Wait(60 * second)
	tv.down("c")
	c.Wait(4 * second)
	radio.down("d")
	want(t, c, "tv[c] radio[d] 4s lasting: a-b")
}

func TestTwoFailuresInOneReport(t *testing.T) {
	c, tv := start()
	tv.down("c d")
	want(t, c, "tv[c] 0s lasting: b-c c", "tv[d] 0s lasting: a-d d")
}

// Router z carries most of the victims of two failures, and is innocent.
func TestASharedRouterDoesNotHideTwoFailures(t *testing.T) {
	c := synth.New()
	tv := synced(c, "r", "tv", "a", "a x b", "a x z c", "a x z d")
	radio := synced(c, "s", "radio", "e", "e y f", "e y z g", "e y z h")
	tv.down("b c d")
	radio.down("f g h")
	want(t, c, "tv[b c d] 0s lasting: a-x x", "radio[f g h] 0s lasting: e-y y")
}

func TestALeafThatMovedAwayClearsOnlyItsNewPath(t *testing.T) {
	c := synth.New()
	tv := synced(c, "r", "tv", "a b c", "a b d")
	c.Wait(60 * second)
	tv.down("c")
	c.Wait(second)
	tv.up("a e d")
	want(t, c, "tv[c] 1s lasting: a-b b-c b c")
}

func TestAGraftAfterTheLinkIsBackClearsNothing(t *testing.T) {
	c, tv := start()
	tv.down("b c")
	c.Wait(second)
	tv.up("a b", "a b c")
	tv.up("a b e")
	want(t, c, "tv[b c] 1s restored: a-b b")
}

func TestNothingFits(t *testing.T) {
	c, tv := start()
	tv.another("radio", "a b c", "a d").down("c d")
	want(t, c, "radio[c d] 0s lasting:")
}

func TestAWholeTreeDownIsOneOutage(t *testing.T) {
	c, tv := start()
	tv.another("radio", "a e", "a b f", "a d g").down("e f g")
	want(t, c, "radio[e f g] 0s lasting:")
}

func TestTheReportingRootIsASuspectOnlyIfNothingElseFits(t *testing.T) {
	c := synth.New()
	synced(c, "r", "tv", "a b", "a c").down("b c")
	c.Wait(60 * second)
	synced(c, "s", "radio", "d", "e", "f").down("d e f")
	c.Wait(60 * second)
	synced(c, "t", "news", "g", "h").down("g h")
	want(t, c, "tv[b c] 2m0s lasting: a-r a", "radio[d e f] 1m0s lasting: s", "news[g] 0s lasting: g-t g", "news[h] 0s lasting: h-t h")
}

func TestARootThatFailsCannotReportItsOwnLeaves(t *testing.T) {
	scene := func(fails bool) *synth.Capture {
		c := synth.New()
		tv, radio := synced(c, "r", "tv", "a", "a x b"), synced(c, "s", "radio", "c", "c x d")
		own := synced(c, "x", "own", "b", "d")
		c.Wait(10 * second)
		if fails {
			own.PCC.KeepAlive(0)
		}
		tv.down("b")
		radio.down("d")
		c.Wait(60 * second)
		tv.PCC.Send(synth.Keepalive)
		return c
	}
	if o := want(t, scene(true), "tv[b] radio[d] 1m0s lasting: x")[0]; !o.Suspects[0].Silent {
		t.Errorf("got %+v", o.Suspects)
	}
	want(t, scene(false), "tv[b] 1m0s lasting: a-x", "radio[d] 1m0s lasting: c-x")
}

func TestRSVPErrorNode(t *testing.T) {
	for node, suspects := range map[string]string{
		"b": "b-c c b a-b",
		"r": "a-r a a-b b-c c-d b c d", // a root names itself also for what is far off
		"q": "a-r a-b b-c c-d a b c d",
	} {
		c := synth.New()
		synced(c, "r", "tv", "e", "a b c d").down("d", &pcep.RSVPErrorSpec{Class: 6, CType: 1, Node: addr(node), Error: pcep.RSVPError{Code: 24, Value: 5}})
		if o := want(t, c, "tv[d] 0s lasting: "+suspects)[0]; o.LSPs[0].Leaves[0].Error.Node != addr(node) {
			t.Errorf("got %+v", o.LSPs)
		}
	}
}

func TestLinkAddresses(t *testing.T) {
	// The link between a and b has 10.9.0.1 at a and 10.9.0.2 at b.
	c := synth.New()
	report := func(root string, up, lost [2]string) func() {
		s := c.Synced(ip(root), pce)
		line(s, 1, 0, synth.Up, up[0], up[1])
		line(s, 2, 0, synth.Up, lost[0], lost[1])
		return func() { line(s, 2, 0, synth.Down, lost[0], "") }
	}
	east := report("r", [2]string{"a", "10.9.1.2"}, [2]string{"b", "10.9.1.2 10.9.0.2"})
	west := report("s", [2]string{"b", "10.9.2.2"}, [2]string{"a", "10.9.2.2 10.9.0.1"})
	east()
	west()
	want(t, c, "line-2[b] line-2[a] 0s lasting: 10.9.0.1-10.9.0.2 10.9.0.2 10.9.0.1")

	routers := state.Routers{addr("10.9.0.1"): addr("a"), addr("10.9.1.2"): addr("a"), addr("10.9.0.2"): addr("b"), addr("10.9.2.2"): addr("b")}
	equal(t, texts(detect(t, c, routers)), "line-2[b] line-2[a] 0s lasting: a-b")
}

func TestSegments(t *testing.T) {
	for name, test := range map[string]struct {
		up, lost, alsoLost, want string
	}{
		"with addresses":     {"16001@a 16004@d", "16001@a 16002@b 16003@c", "16001@a 16002@b 16005@e", "a-b b"},
		"a label in common":  {"16001 16004", "16001 16002 16003", "16001 16002 16005", "16002 (path-unknown)"},
		"nothing in common":  {"16001 16004", "16001 16003", "16002 16005", "(path-unknown)"},
		"loose hops":         {"~d", "~c", "~e", "(path-unknown)"},
		"one of them placed": {"16001@a 16004@d", "16001@a 16003@c", "16002 16005", "a-c c (path-unknown)"},
	} {
		t.Run(name, func(t *testing.T) {
			c := synth.New()
			s := c.Synced(ip("r"), pce)
			line(s, 1, pcep.SetupSR, synth.Up, "d", test.up)
			line(s, 2, pcep.SetupSR, synth.Up, "c", test.lost)
			line(s, 3, pcep.SetupSR, synth.Up, "e", test.alsoLost)
			line(s, 2, pcep.SetupSR, synth.Down, "c", "")
			line(s, 3, pcep.SetupSR, synth.Down, "e", "")
			want(t, c, "line-2[c] line-3[e] 0s lasting: "+test.want)
		})
	}
}

func TestStaleLeavesClearNothing(t *testing.T) {
	c, tv := start()
	synced(c, "s", "radio", "b c").PCC.RST()
	tv.down("c")
	want(t, c, "tv[c] 0s lasting: b-c c")
}

func TestLeavesOfASessionThatIsClosedAfterwardsStayedUp(t *testing.T) {
	c, tv := start()
	tv.down("c")
	c.Wait(second)
	tv.PCE.Close(1)
	want(t, c, "tv[c] 1s unknown: b-c c (not-watched)")
}

func TestLossesThatNeverPauseAreStillAnnounced(t *testing.T) {
	c, tv := start()
	tv.down("d")
	for range 20 {
		tv.down("c")
		c.Wait(second)
		tv.up("a b c")
		c.Wait(second)
	}
	r, announced := newRun(nil), 0
	all := r.read(c, func() { announced = len(r.started) })
	if announced != 2 || texts(all)[0] != "tv[d] 39s lasting: a-d d" {
		t.Errorf("%d were announced before the end, of %q", announced, texts(all))
	}
}

func TestVia(t *testing.T) {
	c := synth.New()
	synced(c, "r", "tv", "a b", "a ~c", "d")
	r := newRun(nil)
	r.read(c, nil)
	l := r.tracker.LSPs()[0]
	for via, want := range map[outage.Via]string{
		{A: addr("r")}: "yyy", {A: addr("a")}: "yyn", {A: addr("d")}: "n?y",
		{A: addr("b"), B: addr("a")}: "y?n", {A: addr("r"), B: addr("a")}: "yyn", {A: addr("a"), B: addr("c")}: "n?n",
	} {
		got := ""
		for _, leaf := range l.Leaves() {
			switch carries, certain := via.Carries(l, &leaf, nil); {
			case carries:
				got += "y"
			case certain:
				got += "n"
			default:
				got += "?"
			}
		}
		if got != want {
			t.Errorf("%v: got %s, want %s", via, got, want)
		}
	}
}
