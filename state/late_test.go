package state_test

import (
	"fmt"
	"strings"
	"testing"
	"time"

	"github.com/pcepscope/pcepscope/dissect"
	"github.com/pcepscope/pcepscope/dissect/pcep"
	"github.com/pcepscope/pcepscope/samples/synth"
	"github.com/pcepscope/pcepscope/state"
)

// doubtsOf writes the doubts of each LSP and its leaves, as "one partial [capture-gap] a[capture-gap] b[]".
func doubtsOf(t *state.Tracker) (texts []string) {
	for _, l := range t.LSPs() {
		text := l.Name
		if l.Partial {
			text += " partial"
		}
		text += fmt.Sprint(" ", l.Because.Names())
		for _, leaf := range l.Leaves() {
			text += fmt.Sprint(" ", letter(leaf.Address), leaf.Because.Names())
		}
		texts = append(texts, text)
	}
	return texts
}

// alreadyUp returns a session whose start the capture lacks.
func alreadyUp(c *synth.Capture, routers ...string) (sessions []*synth.Session) {
	for _, r := range routers {
		sessions = append(sessions, c.Synced(ip(r), pce))
	}
	c.Forget()
	c.Wait(40 * time.Second)
	return sessions
}

func pointToPoint(plspID uint32, name string, lspID uint16, flags synth.Flags) *pcep.LSP {
	lsp := synth.LSP(plspID, flags, synth.PathID(root, ip("z"), 1, lspID))
	if name != "" {
		lsp.TLVs = append(lsp.TLVs, synth.Name(name))
	}
	return lsp
}

func TestWhatALateCaptureKnowsOfLSPs(t *testing.T) {
	c := synth.New()
	s := alreadyUp(c, "r")[0]
	s.Report(pointToPoint(1, "up", 1, synth.Up), ero("z"))
	s.Report(pointToPoint(2, "maybe-beside-another", 2, synth.GoingUp), ero("z"))
	s.Report(tree(3, "grafted", 1, synth.Up), up("a"))
	s.Initiate(srp(5), synth.LSP(0, synth.N, synth.Name("made")), group(1, "b").Asked())
	s.Report(srp(5), tree(4, "made", 1, synth.Up), up("b"))
	s.Report(synth.LSP(5, synth.R))
	s.Report(pointToPoint(6, "", 1, synth.R))
	tracker := track(t, c)
	equal(t, doubtsOf(tracker), "up [] z[]", "maybe-beside-another [late-start] z[late-start]", "grafted partial [late-start] a[]", "made [] b[]")

	session := tracker.Session(1)
	_, all := session.Removed(5)
	_, one := session.Removed(6)
	if !all || one || session.KnowsAllLSPs() || !session.UsesSetupType(pcep.SetupRSVPTE) || session.UsesSetupType(pcep.SetupSR) {
		t.Errorf("removed with all instances: %v, with one: %v; session %s", all, one, describe(session))
	}
	equal(t, tracker.Coverage().Lines(), "the session began before the capture: 1 tree may have more leaves, 1 LSP is uncertain",
		"to see more, capture a state sync or give an earlier snapshot with --baseline")

	askForResync(s)
	s.Report(tree(3, "grafted", 1, inSync), up("a", "c"))
	s.EndSync()
	tracker = track(t, c)
	equal(t, doubtsOf(tracker), "grafted [] a[] c[]")
	if !tracker.Session(1).KnowsAllLSPs() {
		t.Error("a resync that was captured whole does not show all LSPs")
	}
}

func TestLeavesAreConfirmedOneByOneAfterAGap(t *testing.T) {
	c, s := twoTrees()
	s.PCE.Lose()
	s.PCE.Send(pcep.MessageKeepalive)
	s.PCE.Send(pcep.MessageKeepalive)
	equal(t, doubtsOf(track(t, c)), "one [] a[] b[]", "two [] c[]")
	loseAReport(s)
	s.Report(tree(1, "one", 1, synth.Up), up("b"))
	equal(t, doubtsOf(track(t, c)), "one partial [capture-gap] a[capture-gap] b[]", "two partial [capture-gap] c[capture-gap]")
}

func TestSilenceIsADoubtUntilTheSessionGoesOn(t *testing.T) {
	c, s := twoTrees()
	c.Synced(ip("a"), pce)
	s.Update(srp(1), tree(2, "two", 1, 0), up("c"))
	s.PCC.KeepAlive(0)
	s.PCE.KeepAlive(0)
	c.Wait(70 * time.Second)
	tracker := track(t, c)
	equal(t, doubtsOf(tracker), "one partial [peers-silent] a[peers-silent] b[peers-silent]", "two partial [peers-silent] c[peers-silent]")
	if quiet := tracker.Session(1); quiet.Watched() || quiet.Pending()[0].Because != state.ReasonSilent || !tracker.Session(2).Watched() {
		t.Errorf("the quiet session is %s", describe(quiet))
	}

	s.PCC.Send(pcep.MessageKeepalive)
	tracker = track(t, c)
	equal(t, doubtsOf(tracker), "one [] a[] b[]", "two [] c[]")
	if back := tracker.Session(1); back.Uncertain() || back.Pending()[0].Uncertain || tracker.Coverage().Lines() != nil {
		t.Errorf("the session that went on is %s", describe(back))
	}
}

func TestOldKnowledgeIsConfirmedPieceByPieceAndReplacedByASync(t *testing.T) {
	c, s := twoTrees()
	cut := c.Frames()
	s.Report(tree(1, "one", 1, synth.Up), up("a"))
	play := func() *state.Tracker {
		tracker, resumed := state.New(state.Options{}), false
		feed(t, c, func(e *dissect.Event) {
			if e.Kind == dissect.KindMessage && e.Frame > cut && !resumed {
				resumed = true
				tracker.Apply(&dissect.Event{Kind: dissect.KindUnwatched, Conn: e.Conn, Cause: dissect.CauseNotResumed})
				tracker.Apply(&dissect.Event{Kind: dissect.KindWatched, Conn: e.Conn, Frame: e.Frame, Time: e.Time, Cause: dissect.CauseMissed})
			}
			tracker.Apply(e)
		})
		return tracker
	}
	equal(t, doubtsOf(play()), "one partial [baseline] a[] b[baseline]", "two partial [baseline] c[baseline]")
	s.PCC.RST()
	s = open(c, root, 0, 0)
	s.Report(tree(1, "one", 1, inSync), up("b"))
	s.EndSync()
	equal(t, doubtsOf(play()), "one [] b[]")
}

func TestWhatIsReadBehindNewerMessagesIsUncertain(t *testing.T) {
	c, _ := twoTrees()
	tracker, first := state.New(state.Options{}), true
	feed(t, c, func(e *dissect.Event) {
		if first {
			first = false
			tracker.Apply(&dissect.Event{Kind: dissect.KindTimeBackward, Frame: e.Frame, Time: e.Time, Since: e.Time.Add(time.Hour)})
		}
		tracker.Apply(e)
	})
	equal(t, doubtsOf(tracker)[1:], "two partial [time-backward] c[time-backward]")
}

func TestASkippedSyncWhoseVersionWasNeverSeen(t *testing.T) {
	for next, want := range map[uint64]string{4: "one [] a[]", 5: "one partial [earlier-session] a[earlier-session]"} {
		c := synth.New()
		s := open(c, root, 0, 0)
		s.Report(tree(1, "one", 1, inSync), up("a"))
		s.EndSync(&pcep.DBVersion{Version: 4})
		s.PCC.RST()
		open(c, root, next, next)
		equal(t, doubtsOf(track(t, c)), want)
	}
}

// A change holds the sessions of the root r, the branch node a and the leaves b and c of a tree with central labels.
type change struct {
	c          *synth.Capture
	r, a, b, d *synth.Session
}

var centralTree = synth.LSP(1, synth.N, synth.TreeID(root, 1, 1))

func (x change) reportTo(paths ...string) {
	id := x.r.NextID()
	x.r.Update(synth.SRP(id, pcep.SetupPCECC), tree(1, "t", 1, 0), group(3, paths...).Asked())
	x.r.Report(synth.SRP(id, pcep.SetupPCECC), tree(1, "t", 1, synth.Up), up(paths...))
}

// resultsOf writes what each leaf gets, as "b delivered" or "d unknown late-start".
func resultsOf(t *testing.T, c *synth.Capture) (texts []string) {
	t.Helper()
	tracker := track(t, c)
	for _, d := range tracker.Trace(tracker.LSPs()[0]).Deliveries {
		texts = append(texts, strings.Join(append([]string{letter(d.Leaf.Address), d.Result.String()}, d.Because.Names()...), " "))
	}
	return texts
}

func TestWhatALateCaptureProvesOfLabels(t *testing.T) {
	toB, toD := synth.Out(2, 20, ip("b")), synth.Out(3, 30, ip("d"))
	lead := func(x change) {
		x.r.Download(centralTree, synth.Out(1, 10, ip("a")))
		x.reportTo("a b", "a d")
	}
	for name, test := range map[string]struct {
		play func(change)
		d    string
	}{
		"the leaf's label may be older than the capture": {func(x change) {
			x.a.Download(centralTree, synth.In(1, 10), toB, toD)
			lead(x)
		}, "d unknown late-start"},
		"it was seen removed": {func(x change) {
			x.a.Download(centralTree, synth.In(1, 10), toB, toD)
			lead(x)
			x.d.Cleanup(centralTree, synth.In(1, 30))
		}, "d lost"},
		"it was removed under its old CC-ID, as was the sender's": {func(x change) {
			x.a.Download(centralTree, synth.In(1, 10), toB, toD)
			lead(x)
			x.d.Cleanup(centralTree, synth.In(7, 30))
			x.a.Cleanup(centralTree, synth.In(7, 9), synth.Out(8, 30, ip("d")))
		}, "d unknown late-start"},
		"it may have come back in a gap": {func(x change) {
			x.a.Download(centralTree, synth.In(1, 10), toB, toD)
			lead(x)
			x.d.Cleanup(centralTree, synth.In(1, 30))
			loseAReport(x.d)
		}, "d unknown late-start capture-gap"},
		"an entry was installed whole, without the branch": {func(x change) {
			x.a.Download(centralTree, synth.In(1, 10), toB)
			lead(x)
		}, "d lost"},
		"the download may have added to an older entry": {func(x change) {
			x.a.Download(centralTree, synth.In(1, 10), toB)
			x.reportTo("a b")
			lead(x)
		}, "d unknown late-start"},
	} {
		t.Run(name, func(t *testing.T) {
			c := synth.New()
			s := alreadyUp(c, "r", "a", "b", "d")
			s[2].Download(centralTree, synth.In(1, 20))
			test.play(change{c, s[0], s[1], s[2], s[3]})
			equal(t, resultsOf(t, c), "b delivered", test.d)
		})
	}
}

func TestARootThatReplacesItsEntryWithoutABranch(t *testing.T) {
	c := synth.New()
	s := alreadyUp(c, "r", "b")
	s[1].Download(centralTree, synth.In(1, 20))
	s[0].Download(centralTree, synth.Out(3, 20, ip("b")))
	change{r: s[0]}.reportTo("b", "d")
	equal(t, resultsOf(t, c), "b delivered", "d unknown late-start")
	s[0].Cleanup(centralTree, synth.Out(1, 11, ip("b")), synth.Out(2, 12, ip("d")))
	equal(t, resultsOf(t, c), "b delivered", "d lost")
}

func TestACleanupShowsThatAnLSPExists(t *testing.T) {
	c := synth.New()
	s := alreadyUp(c, "r", "a")
	s[1].Cleanup(centralTree, synth.In(1, 10))
	found := track(t, c).LabelOnlyLSPs()
	if len(found) != 1 || found[0].Key != (state.LSPKey{Root: addr("r"), PLSPID: 1}) || found[0].Labels != 0 || found[0].Routers[0] != addr("a") {
		t.Errorf("got %s", describe(found))
	}
	s[0].Report(synth.LSP(1, synth.R))
	if found := track(t, c).LabelOnlyLSPs(); len(found) > 0 {
		t.Errorf("after its removal: %s", describe(found))
	}
}

func TestRemovedLabelsAreBoundedButForThoseStillSent(t *testing.T) {
	c := synth.New()
	s := alreadyUp(c, "r", "b")
	s[0].Download(centralTree, synth.Out(1, 20, ip("b")))
	change{r: s[0]}.reportTo("b")
	for value := range uint32(5000) {
		s[1].Cleanup(centralTree, synth.In(1+value, 20+value))
	}
	equal(t, resultsOf(t, c), "b lost")
	if kept := strings.Count(string(save(t, track(t, c))), `"cc_id"`); kept > 2100 {
		t.Errorf("%d of 5000 removals are kept", kept)
	}
}

func TestFilesThatEndWithinTheSkewEndTogether(t *testing.T) {
	for later, watched := range map[time.Duration]bool{time.Second: true, 6 * time.Second: false} {
		c, _ := twoTrees()
		c.Synced(ip("a"), pce)
		c.Wait(40 * time.Second)
		tracker, conns := state.New(state.Options{}), map[int]*dissect.Conn{}
		feed(t, c, func(e *dissect.Event) {
			if e.Conn != nil {
				e.Conn.Input, conns[e.Conn.Session] = e.Conn.Session, e.Conn
			}
			tracker.Apply(e)
		})
		end := tracker.Now()
		tracker.Apply(&dissect.Event{Kind: dissect.KindUnwatched, Conn: conns[1], Time: end.Time, Cause: dissect.CauseInputEnded})
		load(t, tracker, save(t, tracker)).Apply(&dissect.Event{Kind: dissect.KindTick, Frame: end.Frame + 1, Time: end.Time.Add(later)})
		if l := tracker.LSPs()[0]; tracker.Session(1).Watched() != watched || l.Because.Has(state.ReasonFileEnded) == watched {
			t.Errorf("%v after its file's end, the tree has the doubts %q", later, l.Because.Names())
		}
	}
}

func TestAWrongLabelOnARouterThatIsFirstSeenAfterTheCreation(t *testing.T) {
	for created, want := range map[bool]string{true: "b lost", false: "b unknown late-start"} {
		c := synth.New()
		r, b := c.Synced(root, pce), c.Synced(ip("b"), pce)
		if created {
			c.Forget()
		}
		r.Initiate(synth.SRP(90, pcep.SetupPCECC), synth.LSP(0, synth.N, synth.Name("t")), group(1, "b").Asked())
		if !created {
			c.Forget()
		}
		r.Report(synth.SRP(90, pcep.SetupPCECC), tree(1, "t", 1, synth.GoingUp), group(3, "b").Intended(synth.GoingUp))
		b.Download(centralTree, synth.In(1, 21))
		r.Download(centralTree, synth.Out(1, 20, ip("b")))
		change{r: r}.reportTo("b")
		equal(t, resultsOf(t, c), want)
	}
}
