package reduce

import (
	"errors"
	"io"
	"strings"
	"testing"
	"time"

	"github.com/pcepscope/pcepscope/dissect"
	"github.com/pcepscope/pcepscope/dissect/capture"
	"github.com/pcepscope/pcepscope/dissect/pcep"
	"github.com/pcepscope/pcepscope/samples/synth"
	"github.com/pcepscope/pcepscope/state/pipeline"
)

func extractTo(t testing.TB, c *synth.Capture, s Selection, sink capture.Sink) (Excerpt, error) {
	t.Helper()
	x := NewExtractor(s)
	run(t, c.Source(), pipeline.State, x.Survey()...)
	return x.Copy(c.Source(), pipeline.Options{}, sink)
}

// wantExtract also requires that the excerpt has no error or warning but those given.
func wantExtract(t *testing.T, c *synth.Capture, s Selection, items string, findings ...string) (Excerpt, reading) {
	t.Helper()
	out := synth.New()
	excerpt, err := extractTo(t, c, s, out)
	if err != nil {
		t.Fatal(err)
	}
	got := read(t, out.Source())
	if got.items != items || got.findings != strings.Join(findings, " ") {
		t.Errorf("got  %s, with findings %q\nwant %s, with %q", got.items, got.findings, items, findings)
	}
	return excerpt, got
}

func named(want string) Selection {
	return Selection{LSP: func(name string, _ uint32) bool { return name == want }}
}

func between(from, until int) Selection {
	return Selection{
		Before: func(ev *dissect.Event) bool { return ev.Frame < from },
		After:  func(ev *dissect.Event) bool { return ev.Frame > until },
	}
}

func TestOtherLSPsAreCutOutOfSharedMessages(t *testing.T) {
	c := synth.New()
	blue, green := twoLSPs(c)
	green.ask("10.0.0.2")()
	blue.ask("10.0.0.3")()
	c.Synced("192.0.2.2", pce)
	excerpt, _ := wantExtract(t, c, named("blue"), "report blue; sync-end; update blue 2; report blue 2")
	if excerpt.Sessions != 1 || excerpt.Edited != 1 || excerpt.MadeUp != 0 {
		t.Errorf("got %+v", excerpt)
	}
	if _, err := extractTo(t, c, named("red"), synth.New()); !errors.Is(err, ErrNothingSelected) {
		t.Errorf("an LSP that is not there: %v", err)
	}
}

func TestAnExcerptHasItsStateAndWholeExchanges(t *testing.T) {
	c := synth.New()
	blue, green := twoLSPs(c)
	blue.ask("10.0.0.2")()
	answerGreen := green.ask("10.0.0.3")
	from := answerGreen()
	answerBlue := blue.ask("10.0.0.4")
	until := c.Frames()
	green.ask("10.0.0.5")()
	answerBlue()
	_, got := wantExtract(t, c, between(from, until),
		"report blue; report green; sync-end; update green 2; report green 2; update blue 3; report blue 3")
	if s := got.tracker.Session(1); s.Agreed == nil || s.Uncertain() {
		t.Errorf("the session is not whole: %+v", s)
	}

	_, got = wantExtract(t, c, between(from, from), "report blue; report green; sync-end; update green 2; report green 2")
	if hop := got.tracker.Session(1).LSP(1).Leaves()[0].Intended.AppendHops(nil)[0]; hop.Address.String() != "10.0.0.2" {
		t.Errorf("the sync has blue go through %v", hop.Address)
	}
}

func TestFragmentsStayTogether(t *testing.T) {
	c := synth.New()
	s := c.Synced(pcc, pce)
	tree := synth.Branches(pcep.LeafAdd, pcc, "10.0.0.1 10.0.1.1", "10.0.0.1 10.0.1.2", "10.0.0.1 10.0.1.3")
	srp := synth.SRP(s.NextID(), pcep.SetupRSVPTE)
	before := c.Frames()
	last := s.PCE.Fragments(pcep.MessagePCInitiate, 1, srp, synth.LSP(0, synth.N|synth.A, synth.Name("tv")), tree.Asked())
	s.PCC.Fragments(pcep.MessagePCRpt, 1,
		srp, synth.LSP(5, synth.N|synth.A|synth.D|synth.C|synth.Up, synth.TreeID(pcc, 5, 1), synth.Name("tv")), tree.Intended(synth.Up))
	for frame := before + 1; frame <= last+2; frame++ {
		selection := between(frame, frame)
		selection.LSP = func(_ string, plspID uint32) bool { return plspID == 5 } // which only the answer tells
		_, got := wantExtract(t, c, selection, "sync-end; create tv 1; report tv 1")
		if l := got.tracker.Session(1).LSP(5); l == nil || l.LeafCount() != 3 {
			t.Errorf("frame %d: got %+v", frame, l)
		}
	}
}

func TestARepeatedAnswerLosesARequestThatIsCutOut(t *testing.T) {
	c := synth.New()
	blue, _ := twoLSPs(c)
	answer := blue.ask("10.0.0.2")
	answer()
	again := answer()
	wantExtract(t, c, between(again, again), "report blue; report green; sync-end; report blue")
}

func TestAFilterPicksLSPsAndTheirTime(t *testing.T) {
	c := synth.New()
	blue, green := twoLSPs(c)
	blue.ask("10.0.0.2")()
	answer := blue.ask("10.0.0.3")
	green.ask("10.0.0.4")()
	frame := answer()
	blue.ask("10.0.0.5")()
	pick := func(ev *dissect.Event, _ int) bool { return ev.Frame == frame }
	wantExtract(t, c, Selection{Message: pick}, "report blue; sync-end; update blue 2; report blue 2")
}

func TestLabelsAreFollowedToEveryRouter(t *testing.T) {
	const transit = "192.0.2.2"
	c := synth.New()
	other := c.Synced(transit, pce)
	// The labels come first, and without a name. Another root uses the same PLSP-ID.
	other.Download(synth.LSP(1, 0, synth.PathID(pcc, "198.51.100.1", 1, 1)), synth.In(1, 9000), synth.Out(2, 9001, "198.51.100.1"))
	other.Download(synth.LSP(1, 0, synth.PathID("192.0.2.3", "198.51.100.1", 1, 1)), synth.In(3, 9002), synth.Out(4, 9003, "198.51.100.1"))
	twoLSPs(c)
	selection := named("blue")
	selection.Conn = func(conn *dissect.Conn) bool { return conn.Session == 2 }
	wantExtract(t, c, selection, "sync-end; download 1; label-report 1; report blue; sync-end")
}

func TestAPLSPIDThatIsUsedAgainIsAnotherLSP(t *testing.T) {
	c := synth.New()
	blue, _ := twoLSPs(c)
	blue.Report(blue.state(synth.R, "10.0.0.1"))
	red := lsp{blue.Session, pcc, "red", blue.id}
	red.Report(red.state(0, "10.0.0.2"))
	red.ask("10.0.0.3")()
	wantExtract(t, c, named("blue"), "report blue; sync-end; removal blue")
	wantExtract(t, c, named("red"), "sync-end; report red; update red 1; report red 1")
}

func TestKeepalivesTakeThePlaceOfWhatIsCutOut(t *testing.T) {
	c := synth.New()
	blue, green := twoLSPs(c)
	for range 60 { // so busy that neither peer sends a Keepalive
		c.Wait(7 * time.Second)
		green.ask("10.0.0.2")()
	}
	if excerpt, _ := wantExtract(t, c, named("blue"), "report blue; sync-end"); excerpt.MadeUp < 28 || excerpt.MadeUp > 40 {
		t.Errorf("%d Keepalives for 7 minutes", excerpt.MadeUp)
	}

	// A real silence stays, though the last message before it goes.
	blue.PCC.KeepAlive(0)
	c.Wait(121 * time.Second)
	blue.PCE.Close(2)
	findings := read(t, c.Source()).findings
	if !strings.Contains(findings, "dead-timer") {
		t.Fatalf("the input has only %q", findings)
	}
	wantExtract(t, c, named("blue"), "report blue; sync-end", findings)
}

func TestWhatWasUncertainStaysSo(t *testing.T) {
	late, gapped := synth.New(), synth.New()
	blue, _ := twoLSPs(late)
	late.Forget()
	blue.ask("10.0.0.2")()
	hidden := lsp{blue.Session, pcc, "hidden", 9}
	frame := hidden.ask("10.0.0.3")()
	wantExtract(t, late, between(frame, frame), "report blue; update 2; report hidden 2")

	hidden.Session = gapped.Session(pcc, pce)
	hidden.PCC.Lose()
	hidden.Report(hidden.sync())
	hidden.EndSync()
	frame = hidden.ask("10.0.0.3")()
	wantExtract(t, gapped, between(frame, frame), "sync-end; update 1; report hidden 1", "capture-gap")
}

func BenchmarkExtract(b *testing.B) {
	c := network(10, 5000, usualHop)
	for b.Loop() {
		if _, err := extractTo(b, c, named("lsp-3-3"), capture.NewWriter(io.Discard)); err != nil {
			b.Fatal(err)
		}
	}
}
