package check_test

import (
	"fmt"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/pcepscope/pcepscope/dissect"
	"github.com/pcepscope/pcepscope/dissect/capture"
	"github.com/pcepscope/pcepscope/dissect/pcep"
	. "github.com/pcepscope/pcepscope/samples/synth" //nolint:revive // the cases read like the RFCs' diagrams this way
	"github.com/pcepscope/pcepscope/state/check"
)

// The routers of the scenes. The usual tree runs from r1 over r2 to the leaves r3 and r4.
const (
	r1, r2, r3, r4, r5 = "192.0.2.1", "192.0.2.2", "192.0.2.3", "192.0.2.4", "192.0.2.5"
	pce, pce2          = "192.0.2.100", "192.0.2.101"

	rsvp, sr, pcecc = pcep.SetupRSVPTE, pcep.SetupSR, pcep.SetupPCECC

	add, prune, modify, keep = pcep.LeafAdd, pcep.LeafRemove, pcep.LeafModify, pcep.LeafKeep
)

// A scene is a capture that is written twice: with a fault, and as the nearest thing that is right.
type scene struct {
	*Capture
	*Session // the latest that a helper made
	bad      bool
	opts     check.Options
	ignore   string // the code of findings that are beside the point
	// edit may change each event on its way to the checker.
	edit func(*dissect.Event)
}

// A rulecase plays a scene, and returns the frame at fault.
type rulecase struct {
	name string
	// want is the finding: its severity, its code and, if there is one, its PCErr, as in "error s2ls-missing 6/13".
	want string
	says string // part of its message
	play func(s *scene) int
}

// either returns what is wrong in the scene with the fault, and what is right in the other.
func either[T any](s *scene, wrong, right T) T {
	if s.bad {
		return wrong
	}
	return right
}

// ifBad returns a part that only the scene with the fault has, and unlessBad one that only it lacks.
func (s *scene) ifBad(p Part) Part     { return either(s, p, nil) }
func (s *scene) unlessBad(p Part) Part { return either(s, nil, p) }

func (s *scene) connect() *scene {
	s.Session = s.Connect(r1, pce)
	return s
}

func (s *scene) open(pccOpen, pceOpen *pcep.Open) *scene {
	s.connect().Open(pccOpen, pceOpen)
	return s
}

// offering opens a session and ends its sync.
func (s *scene) offering(pccCan, pceCan Capabilities) *scene {
	s.open(Open(pccCan), Open(pceCan)).EndSync()
	return s
}

func (s *scene) synced() *scene { return s.offering(All, All) }

// The frames of the two Opens of the first session.
const pccOpenFrame, pceOpenFrame = 4, 5

func path(hops ...string) string { return strings.Join(hops, " ") }

func usualTree(t pcep.LeafType) Group { return Branches(t, r1, path(r2, r3), path(r2, r4)) }

func tree(f Flags) *pcep.LSP { return LSP(7, N|f, Name("tv"), TreeID(r1, 7, 1)) }

func pipe(f Flags) *pcep.LSP { return LSP(8, f, Name("core"), PathID(r1, r3, 8, 1)) }

// withTree syncs the tree "tv", PLSP-ID 7, and the point-to-point LSP "core", PLSP-ID 8, both with flags.
func (s *scene) withTree(f Flags) *scene {
	s.open(Open(All), Open(All))
	s.Report(tree(S|Up|f), usualTree(modify).Intended(Up))
	s.Report(pipe(S|Up|f), ERO(r2, r3))
	s.EndSync()
	return s
}

// graft asks for the leaf r5.
func (s *scene) graft(id uint32) int {
	return s.Update(SRP(id, rsvp), LSP(7, D|N), Branches(add, r1, path(r2, r5)).Asked())
}

func (s *scene) grafted(id uint32) int {
	return s.Report(SRP(id, rsvp), tree(D|Up), Branches(add, r1, path(r2, r5)).Intended(Up))
}

func findingsOf(src capture.Source, opts check.Options, edit func(*dissect.Event)) []*check.Finding {
	return findingsBy(src, true, opts, edit)
}

// findingsBy reads as the commands do if fast is set: with packed routes, screens and reused requests.
func findingsBy(src capture.Source, fast bool, opts check.Options, edit func(*dissect.Event)) (found []*check.Finding) {
	opts.OnSettled, opts.State.ReuseRequests = func(f *check.Finding) { found = append(found, f) }, fast
	c, reading := check.New(opts), dissect.Options{Pack: fast}
	if fast {
		reading.Prepare = c.Preparer()
	}
	for e := range dissect.NewReader(src, reading).Events() {
		if edit != nil {
			edit(e)
		}
		c.Apply(e)
	}
	c.Finish()
	return found
}

func (s *scene) findings() []*check.Finding { return s.findingsIn(s.Source()) }

func (s *scene) findingsIn(src capture.Source) []*check.Finding {
	return slices.DeleteFunc(findingsOf(src, s.opts, s.edit), func(f *check.Finding) bool { return f.Code == s.ignore })
}

// ignored lets time pass in which the receiver of a frame could have accepted it.
func (s *scene) ignored(frame int) int {
	s.Wait(35 * time.Second)
	return frame
}

func newScene(bad bool) *scene { return &scene{Capture: New(), bad: bad} }

func brief(f *check.Finding) string {
	text := fmt.Sprint(f.Severity, " ", f.Code)
	if f.HasExpected() {
		text += fmt.Sprintf(" %d/%d", f.Expected.Type, f.Expected.Value)
	}
	return text
}

func describe(found []*check.Finding) string {
	var b strings.Builder
	for _, f := range found {
		fmt.Fprintf(&b, "\n\tframe %d: %s: %s", f.Frame, brief(f), f.Message)
	}
	return b.String()
}

// wantOnly checks that the findings are exactly the wanted ones, in the form of [brief] and in any order.
func wantOnly(t *testing.T, found []*check.Finding, want ...string) {
	t.Helper()
	var got []string
	for _, f := range found {
		got = append(got, brief(f))
	}
	if !slices.Equal(slices.Sorted(slices.Values(got)), slices.Sorted(slices.Values(want))) {
		t.Fatalf("want %q, got:%s", want, describe(found))
	}
}

func allCases() []rulecase {
	return slices.Concat(messageCases, openingCases, livenessCases, agreementCases, statefulCases, requestCases, treeCases, segmentCases, labelCases, variantCases, readingCases, fieldCases)
}

func TestEachRuleFires(t *testing.T) {
	rules := map[string]check.Rule{}
	for _, r := range check.Rules() {
		rules[r.Code] = r
	}
	for _, c := range allCases() {
		t.Run(c.name, func(t *testing.T) {
			s := newScene(true)
			frame := c.play(s)
			found := s.findings()
			wantOnly(t, found, c.want)
			f := found[0]
			if f.Frame != frame || !strings.Contains(strings.ToLower(f.Message), strings.ToLower(c.says)) || strings.Contains(f.Message, "%!") || !strings.HasSuffix(f.Message, ".") {
				t.Errorf("want frame %d and the words %q, got:%s", frame, c.says, describe(found))
			}
			r := rules[f.Code]
			if f.Severity > r.Severity || f.HasExpected() && len(r.Errors) > 0 && !slices.Contains(r.Errors, f.Expected) {
				t.Errorf("%s is not what its rule describes: %+v", brief(f), r)
			}
		})
	}
}

func TestEachNearMissIsSilent(t *testing.T) {
	for _, c := range allCases() {
		t.Run(c.name, func(t *testing.T) {
			s := newScene(false)
			c.play(s)
			wantOnly(t, s.findings())
		})
	}
}

func TestPackedRoutesAndScreensDrawTheSameFindings(t *testing.T) {
	for _, c := range allCases() {
		for _, bad := range []bool{false, true} {
			s := newScene(bad)
			c.play(s)
			plain := describe(findingsBy(s.Source(), false, s.opts, s.edit))
			if packed := describe(findingsOf(s.Source(), s.opts, s.edit)); packed != plain {
				t.Errorf("%s: packed:%s\nplain:%s", c.name, packed, plain)
			}
		}
	}
}

func TestEachRuleHasACase(t *testing.T) {
	tested := map[string]bool{}
	for _, c := range allCases() {
		tested[strings.Fields(c.want)[1]] = true
	}
	for _, r := range check.Rules() {
		if !tested[r.Code] {
			t.Errorf("%s has no case, or stands twice among the rules", r.Code)
		}
		delete(tested, r.Code)
	}
	for code := range tested {
		t.Errorf("%s is not among the rules", code)
	}
}

// A sieve passes on some of the packets of a source, with their frame numbers as they were.
type sieve struct {
	capture.Source
	keep func(p *capture.Packet) bool
}

func (s sieve) Next(p *capture.Packet) error {
	for {
		if err := s.Source.Next(p); err != nil || s.keep(p) {
			return err
		}
	}
}

func sentByPCE(p *capture.Packet) bool {
	var d capture.Decoder
	return d.Decode(p) == capture.ContentTCP && strings.HasPrefix(d.Segment.Src.Addr().String(), "192.0.2.10")
}

// Whatever part of a healthy capture is missing, no peer may be accused.
func TestNoErrorComesOfAFlawedCapture(t *testing.T) {
	for _, c := range allCases() {
		t.Run(c.name, func(t *testing.T) {
			s := newScene(false)
			c.play(s)
			s.Wait(70 * time.Second)
			flaws := map[string]func(*capture.Packet) bool{
				"only the PCE's packets": sentByPCE,
				"only the PCCs' packets": func(p *capture.Packet) bool { return !sentByPCE(p) },
			}
			for n := range min(s.Frames(), 160) {
				flaws[fmt.Sprint("without frame ", n+1)] = func(p *capture.Packet) bool { return p.Frame != n+1 }
				flaws[fmt.Sprint("from frame ", n+1)] = func(p *capture.Packet) bool { return p.Frame > n }
				flaws[fmt.Sprint("up to frame ", n+1)] = func(p *capture.Packet) bool { return p.Frame <= n+1 }
			}
			for flaw, keep := range flaws {
				found := s.findingsIn(sieve{s.Source(), keep})
				found = slices.DeleteFunc(found, func(f *check.Finding) bool { return f.Severity != check.Error })
				if len(found) > 0 {
					t.Fatalf("%s:%s", flaw, describe(found))
				}
			}
		})
	}
}
