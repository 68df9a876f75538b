package check_test

import (
	"fmt"
	"io"
	"net/netip"
	"regexp"
	"runtime"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/pcepscope/pcepscope/dissect"
	"github.com/pcepscope/pcepscope/dissect/capture"
	"github.com/pcepscope/pcepscope/dissect/pcep"
	"github.com/pcepscope/pcepscope/samples"
	. "github.com/pcepscope/pcepscope/samples/synth" //nolint:revive // the cases read like the RFCs' diagrams this way
	"github.com/pcepscope/pcepscope/state"
	"github.com/pcepscope/pcepscope/state/check"
)

func withCode(t *testing.T, found []*check.Finding, code string) *check.Finding {
	t.Helper()
	i := slices.IndexFunc(found, func(f *check.Finding) bool { return f.Code == code })
	if i < 0 {
		t.Fatalf("no %s among:%s", code, describe(found))
	}
	return found[i]
}

func TestWhetherThePCErrWasSent(t *testing.T) {
	for _, c := range []struct {
		name string
		then func(s *scene) int
		want check.Answer
	}{
		{"by SRP-ID", func(s *scene) int { return s.PCC.Error(19, 1, SRP(1, rsvp)) }, check.AnswerSent},
		{"by PLSP-ID", func(s *scene) int { return s.PCC.Send(pcep.MessagePCErr, Error(19, 1), LSP(7, 0)) }, check.AnswerSent},
		{"naming nothing, and late", func(s *scene) int { s.Wait(50 * time.Second); return s.PCC.Error(19, 1) }, check.AnswerSent},
		{"another error", func(s *scene) int { return s.PCC.Error(24, 2, SRP(1, rsvp)) }, check.AnswerOther},
		{"for another request", func(s *scene) int { s.PCC.Error(19, 1, SRP(2, rsvp)); return 0 }, check.AnswerNone},
		{"for another LSP", func(s *scene) int { s.PCC.Send(pcep.MessagePCErr, Error(19, 1), LSP(8, 0)); return 0 }, check.AnswerNone},
		{"by the offender", func(s *scene) int { s.PCE.Error(19, 1); return 0 }, check.AnswerNone},
		{"too late", func(s *scene) int { s.Wait(100 * time.Second); s.PCC.Error(19, 1); return 0 }, check.AnswerNone},
		{"in a gap", func(s *scene) int { s.PCC.Lose(); s.PCC.Error(19, 1); return 0 }, check.AnswerUnknown},
	} {
		t.Run(c.name, func(t *testing.T) {
			s := newScene(true).withTree(0)
			s.graft(1)
			frame := c.then(s)
			if f := withCode(t, s.findings(), "lsp-not-delegated"); f.Answer != c.want || f.AnswerFrame != frame {
				t.Errorf("answer %v in frame %d, want %v in frame %d", f.Answer, f.AnswerFrame, c.want, frame)
			}
		})
	}
}

func TestOnePCErrAnswersOneFinding(t *testing.T) {
	s := newScene(true).synced()
	first := s.Report(pipe(Up))
	s.Report(pipe(Up))
	s.PCE.Error(6, 9)
	found := s.findings()
	wantOnly(t, found, "error ero-missing 6/9", "error ero-missing 6/9", "error peer-error")
	for _, f := range found {
		if f.HasExpected() && (f.Answer == check.AnswerSent) != (f.Frame == first) {
			t.Errorf("frame %d has the answer %v", f.Frame, f.Answer)
		}
	}
	if related := withCode(t, found, "peer-error").Related; !slices.Equal(related, []int{first}) {
		t.Errorf("the PCErr relates to %v, want frame %d", related, first)
	}
}

func TestAFindingIsFoundAtOnceAndSettledSoonOnATap(t *testing.T) {
	s := newScene(true).withTree(0)
	frame := s.graft(1)
	var foundAt, settled int
	var last dissect.Event
	c := check.New(check.Options{OnFound: func(*check.Finding) { foundAt = last.Frame }, OnSettled: func(*check.Finding) { settled++ }})
	for e := range dissect.NewReader(s.Source(), dissect.Options{}).Events() {
		last = *e
		c.Apply(e)
	}
	for seconds, want := range []int{0, 0, 1, 1} {
		c.Apply(&dissect.Event{Kind: dissect.KindTick, Frame: frame, Time: last.Time.Add(time.Duration(seconds) * time.Second)})
		if c.Apply(&dissect.Event{Kind: dissect.KindIdle}); settled != want {
			t.Errorf("%d settled after %d s, want %d", settled, seconds, want)
		}
	}
	if c.Finish(); foundAt != frame || settled != 1 {
		t.Errorf("found at frame %d and settled %d times, want frame %d and once", foundAt, settled, frame)
	}
}

func TestALateAnswerIsNoted(t *testing.T) {
	s := newScene(true).withTree(D)
	s.graft(1)
	s.Wait(100 * time.Second)
	frame := s.grafted(1)
	if f := withCode(t, s.findings(), "request-unanswered"); f.MendedFrame != frame {
		t.Errorf("answered in frame %d, want %d", f.MendedFrame, frame)
	}
}

func TestTimersRunBetweenRareKeepalives(t *testing.T) {
	s, slow := newScene(true), Open(Stateful)
	slow.Keepalive, slow.DeadTimer = 60, 240
	s.open(slow, slow).EndSync()
	s.Initiate(SRP(1, rsvp), LSP(0, 0, Name("new")), ERO(r3))
	s.Wait(10 * time.Minute)
	s.PCE.Close(pcep.CloseUnexplained)
	wantOnly(t, s.findings(), "warning request-unanswered")
}

func TestATimeoutIsToldWhenItsPCErrBreaksATotalSilence(t *testing.T) {
	s := newScene(true).connect()
	s.PCC.Send(pcep.MessageOpen, Open(All))
	s.Wait(time.Minute)
	frame := s.PCC.Error(1, 2)
	s.PCC.FIN()
	found := s.findings()
	if wantOnly(t, found, "error open-timeout 1/2", "error peer-error"); withCode(t, found, "open-timeout").AnswerFrame != frame {
		t.Errorf("want it answered in frame %d, got:%s", frame, describe(found))
	}
}

func TestASkippedSyncInheritsTheDoubtsOfTheSessionBefore(t *testing.T) {
	const can = All | CanDBVersion
	for _, lossy := range []bool{false, true} {
		s := newScene(false).open(Open(can), Open(can))
		s.Report(versioned(S|D|Up, 1), ERO(r3))
		s.EndSync(version(1))
		latest := version(1)
		if lossy {
			latest = version(2)
			s.PCC.Lose()
			s.Report(LSP(9, D|Up, Name("x"), PathID(r1, r4, 9, 1), version(2)), ERO(r4))
		}
		s.PCC.Close(pcep.CloseUnexplained)
		s.open(Open(can, latest), Open(can, latest)).Update(SRP(1, rsvp), LSP(9, D), ERO(r4))
		wantOnly(t, s.findings(), map[bool]string{false: "error lsp-unknown 19/3", true: "warning capture-gap"}[lossy])
	}
}

func TestLeavesThatArePrunedOneByOneAfterTheirLabels(t *testing.T) {
	n := newScene(false).network().up()
	n.takeAll(r3, r4)
	for _, leaf := range []string{r3, r4} {
		id := n.NextID()
		n.Update(SRP(id, pcecc), LSP(7, D|N), Leaves(prune, r1, leaf), ERO())
		n.Report(SRP(id, pcecc), tree(D|C|Up), Leaves(prune, r1, leaf), S2LS(Down), ERO())
		if leaf == r3 {
			n.take(r2, Out(3, 9003, r3))
		}
	}
	n.Wait(3 * time.Minute)
	wantOnly(t, n.findings())
}

func TestARootThatComesUpBeforeTheOtherRoutersHaveLabels(t *testing.T) {
	n := newScene(false).network()
	n.putAll(0, r1)
	n.Report(SRP(0, pcecc), tree(D|C|Up), usualTree(modify).Intended(Up))
	n.putAll(0, r2, r3, r4)
	n.Wait(3 * time.Minute)
	wantOnly(t, n.findings())
}

func TestAGapThatShowsOnlyAfterTheTreeIsUp(t *testing.T) {
	n := newScene(false).network()
	lost := n.put(r4, entry(r4, 0))
	n.putAll(0, r3, r2, r1)
	n.confirm(usualTree(modify))
	n.Wait(3 * time.Minute)
	src := sieve{n.Source(), func(p *capture.Packet) bool { return p.Frame != lost }}
	wantOnly(t, n.findingsIn(src), "warning capture-gap")
}

func TestAPauseOfTheCaptureBlamesNobody(t *testing.T) {
	n := newScene(false).network().up()
	n.takeAll(r4)
	n.Update(SRP(50, pcecc), LSP(7, D|N), usualTree(modify).Asked())
	from := n.Frames()
	n.Report(SRP(50, pcecc), tree(D|C|Up), usualTree(modify).Intended(Up))
	n.takeAll(r1, r2, r3)
	n.delete()
	n.Wait(10 * time.Minute)
	to := n.Frames()
	n.Wait(3 * time.Minute)
	for _, f := range findingsOf(sieve{n.Source(), func(p *capture.Packet) bool { return p.Frame <= from || p.Frame > to }}, check.Options{}, nil) {
		if f.Code != "capture-gap" {
			t.Errorf("frame %d: %s: %s", f.Frame, brief(f), f.Message)
		}
	}
}

func TestABlackHoleIsToldOnceUntilItIsMended(t *testing.T) {
	n := newScene(true).network()
	n.putAll(0, r3, r2, r1)
	for range 3 {
		n.confirm(usualTree(modify))
		n.Wait(2 * time.Minute)
	}
	mended := n.put(r4, entry(r4, 0)) + 1
	n.Wait(time.Minute)
	n.takeAll(r4)
	n.Wait(2 * time.Minute)
	found := n.findings()
	wantOnly(t, found, "error label-black-hole", "error label-black-hole")
	if found[0].MendedFrame != mended || found[1].MendedFrame != 0 || fmt.Sprint(found[0].Leaves) != "["+r4+"]" {
		t.Errorf("mended in frames %d and %d with leaves %v, want frame %d, never, and %s", found[0].MendedFrame, found[1].MendedFrame, found[0].Leaves, mended, r4)
	}
}

func TestARouterThatRestartsGetsItsLabelsBack(t *testing.T) {
	for _, router := range []string{r1, r2, r4} {
		n := newScene(false).network().up()
		n.at[router].PCC.Close(pcep.CloseUnexplained)
		n.Wait(90 * time.Second)
		again := n.Connect(router, pce).Open(Open(All), Open(All))
		n.at[router] = again
		if router == r1 {
			again.Report(SRP(0, pcecc), tree(S|D|C|Up), usualTree(modify).Intended(Up))
		}
		again.EndSync()
		n.Wait(2 * time.Second)
		n.putAll(0, router)
		n.Wait(3 * time.Minute)
		wantOnly(t, n.findings())
	}
}

func TestMessagesNameRoutersAndKeepCapturedText(t *testing.T) {
	s := newScene(true).synced()
	s.opts.Names = map[netip.Addr]string{netip.MustParseAddr(r1): "oslo"}
	s.Report(LSP(8, Up, Name("%s\x1b[2J"), PathID(r1, r3, 8, 1)))
	const want = "The report of \"%s\x1b[2J\" from PCC oslo has no ERO object, not even an empty one."
	if got := withCode(t, s.findings(), "ero-missing").Message; got != want {
		t.Errorf("got %q, want %q", got, want)
	}
}

func TestARouterKeepsItsNameAtTheStartOfAMessage(t *testing.T) {
	n := newScene(true).network().up()
	n.opts.Names = map[netip.Addr]string{netip.MustParseAddr(r3): "oslo"}
	n.at[r3].Download(other(), In(99, 9003))
	if got := withCode(t, n.findings(), "label-conflict").Message; !strings.HasPrefix(got, "oslo holds") {
		t.Errorf("got %q", got)
	}
}

func TestTheTrackersCallbacksStillRun(t *testing.T) {
	s, items, events := newScene(false).withTree(D), 0, 0
	s.opts.State = state.Options{OnItem: func(*state.Item) { items++ }, OnEvent: func(*state.Event) { events++ }}
	if s.findings(); items != 3 || events == 0 {
		t.Errorf("%d items and %d events, want 3 and some", items, events)
	}
}

func TestRulesAreComplete(t *testing.T) {
	kebab := regexp.MustCompile(`^[a-z0-9]+(-[a-z0-9]+)*$`)
	for _, r := range check.Rules() {
		if !kebab.MatchString(r.Code) || r.Topic == "" || r.Summary == "" || strings.HasSuffix(r.Summary, ".") ||
			!strings.HasSuffix(r.Explanation, ".") || len(r.Errors) > 0 && r.Reference == "" {
			t.Errorf("incomplete: %+v", r)
		}
	}
}

func TestSamples(t *testing.T) {
	for name, want := range map[string][]string{
		"pcecc-example": nil, "rsvp-tree": nil, "big-tree": nil, "black-hole": {"error label-black-hole"},
		"frr": {"warning msd-meaningless", "warning p-flag-set", "warning request-flags-wrong", "warning setup-type-omitted"},
	} {
		t.Run(name, func(t *testing.T) {
			src, err := samples.Open(name)
			if err != nil {
				t.Fatal(err)
			}
			defer src.Close()
			wantOnly(t, findingsOf(src, check.Options{}, nil), want...)
		})
	}
}

// A recording replays the packets of a source.
type recording []capture.Packet

func record(src capture.Source) (r recording) {
	for p := (capture.Packet{}); src.Next(&p) == nil; {
		p.Data = slices.Clone(p.Data)
		r = append(r, p)
	}
	return r
}

func (r *recording) Next(p *capture.Packet) error {
	if len(*r) == 0 {
		return io.EOF
	}
	*p, *r = (*r)[0], (*r)[1:]
	return nil
}

func (*recording) Close() error { return nil }

// FuzzChecker spoils the bytes of a scene. Whatever comes of it, each finding is sound and settles once.
func FuzzChecker(f *testing.F) {
	cases := allCases()
	for i := range cases {
		f.Add(uint8(i), []byte{byte(i), 60, 7, byte(3 * i), 70, 255})
	}
	known := map[string]bool{}
	for _, r := range check.Rules() {
		known[r.Code] = true
	}
	f.Fuzz(func(t *testing.T, pick uint8, spoil []byte) {
		s := newScene(pick%2 == 0)
		cases[int(pick)%len(cases)].play(s)
		s.Wait(100 * time.Second)
		packets := record(s.Source())
		for ; len(spoil) >= 3; spoil = spoil[3:] {
			data := packets[int(spoil[0])%len(packets)].Data
			data[int(spoil[1])%len(data)] ^= spoil[2]
		}
		open := map[*check.Finding]int{}
		s.opts.OnFound = func(f *check.Finding) { open[f]++ }
		for _, f := range findingsOf(&packets, s.opts, nil) {
			open[f]--
			if !known[f.Code] || f.Frame == 0 || !strings.HasSuffix(f.Message, ".") {
				t.Errorf("unsound: %+v", f)
			}
		}
		for f, n := range open {
			if n != 0 {
				t.Errorf("found %d times more than settled: %+v", n, f)
			}
		}
	})
}

// largeTree has a tree behind a router whose session is not captured, and then some changes of one leaf.
func largeTree(leaves, changes int) *Capture {
	s := newScene(false).synced()
	addresses, paths := long(leaves), make([]string, leaves)
	for i, a := range addresses {
		paths[i] = path(r2, a)
	}
	s.PCC.Fragments(pcep.MessagePCRpt, 1000, SRP(0, pcecc), tree(D|C|GoingUp), Branches(modify, r1, paths...).Intended(Up))
	s.Download(labelLSP(), Out(1, 9000, r2))
	for i := range changes {
		id, g := s.NextID(), Branches(modify, r1, path(r2, r5, addresses[i%leaves]))
		s.Update(SRP(id, pcecc), LSP(7, D|N), g.Asked())
		s.Report(SRP(id, pcecc), tree(D|C|Up), g.Intended(Up))
		s.Wait(70 * time.Second)
	}
	return s.Capture
}

func TestASmallChangeCostsNoPassOverALargeTree(t *testing.T) {
	bytesFor := func(changes int) uint64 {
		packets := record(largeTree(10000, changes).Source())
		return allocated(func() { wantOnly(t, findingsOf(&packets, check.Options{}, nil)) })
	}
	few, many := bytesFor(2), bytesFor(102)
	// A pass allocates more than half of what it takes to read the tree.
	if many > 10*few {
		t.Errorf("100 more changes take the allocations from %d to %d bytes", few, many)
	}
}

func allocated(run func()) uint64 {
	var before, after runtime.MemStats
	runtime.ReadMemStats(&before)
	run()
	runtime.ReadMemStats(&after)
	return after.TotalAlloc - before.TotalAlloc
}

func TestASoundReportCostsTheRulesNoAllocation(t *testing.T) {
	s := newScene(false).withTree(D)
	frame := s.Report(tree(D|Up), usualTree(modify).Intended(Up), usualTree(modify).Recorded(Up))
	c, bare := check.New(check.Options{}), state.New(state.Options{OnEvent: func(*state.Event) {}})
	for e := range dissect.NewReader(s.Source(), dissect.Options{}).Events() {
		c.Apply(e)
		if bare.Apply(e); e.Frame == frame && e.Kind == dissect.KindMessage {
			with, without := testing.AllocsPerRun(50, func() { c.Apply(e) }), testing.AllocsPerRun(50, func() { bare.Apply(e) })
			if with > without {
				t.Errorf("%v allocations with the rules, and %v without", with, without)
			}
			return
		}
	}
	t.Fatal("the report was not read")
}

func BenchmarkSmallChangesToALargeTree(b *testing.B) {
	packets := record(largeTree(100000, 2000).Source())
	for b.Loop() {
		again := packets
		findingsOf(&again, check.Options{}, nil)
	}
}
