package check_test

import (
	"bytes"
	"fmt"
	"math/rand/v2"
	"regexp"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/pcepscope/pcepscope/dissect"
	"github.com/pcepscope/pcepscope/dissect/capture"
	. "github.com/pcepscope/pcepscope/samples/synth" //nolint:revive // the cases read like the RFCs' diagrams this way
	"github.com/pcepscope/pcepscope/state/check"
)

// A transcript is all that a checker told its callbacks.
type transcript struct {
	lines []string
	// frame maps the frames that are written down.
	frame func(int) int
}

var framesInWords = regexp.MustCompile(`[Ff]rame \d+|[Tt]he message of [-0-9]+ [0-9:.]+ UTC`)

func (tr *transcript) options(opts check.Options) check.Options {
	opts.OnFound = func(f *check.Finding) { tr.note("found", f) }
	opts.OnSettled = func(f *check.Finding) { tr.note("settled", f) }
	opts.OnRecovery = func(r *check.Recovery) { tr.note(fmt.Sprint(r.How, r.Time, r.Leaves, r.Final), r.Finding) }
	return opts
}

func (tr *transcript) note(what string, f *check.Finding) {
	frames, message := append([]int{f.Frame, f.AnswerFrame, f.MendedFrame, f.Since.Frame, f.Seen.Frame}, f.Related...), f.Message
	if tr.frame != nil {
		message = framesInWords.ReplaceAllString(message, "a frame")
		for i := range frames {
			frames[i] = tr.frame(frames[i])
		}
	}
	tr.lines = append(tr.lines, fmt.Sprintln(what, f.ID, brief(f), f.Answer, frames, f.Time.UTC(), f.Session, f.LSP, f.Leaves, f.Routers, f.Labels, message))
}

func (tr *transcript) String() string { return strings.Join(tr.lines, "") }

func saveBoth(tb testing.TB, c *check.Checker) (tracker, checker []byte) {
	tb.Helper()
	tracker, err := c.Tracker().Save()
	if err != nil {
		tb.Fatal(err)
	}
	checker, err = c.Save()
	if err != nil {
		tb.Fatal(err)
	}
	return tracker, checker
}

// reload returns a new checker with the state of c. If last is not zero, the frames up to that become a baseline's.
func reload(t *testing.T, c *check.Checker, opts check.Options, last int) *check.Checker {
	t.Helper()
	tracker, checker := saveBoth(t, c)
	next := check.New(opts)
	var err error
	if last == 0 {
		err = next.Tracker().Load(tracker)
	} else {
		err = next.Tracker().LoadBaseline(tracker, last)
	}
	if err == nil {
		err = next.Load(checker)
	}
	if err != nil {
		t.Fatal(err)
	}
	return next
}

// play checks a scene. Before each event it lets swap replace the checker.
func (s *scene) play(src capture.Source, tr *transcript, swap func(*check.Checker, *dissect.Event) *check.Checker) {
	c := check.New(tr.options(s.opts))
	for e := range dissect.NewReader(src, dissect.Options{Pack: true}).Events() {
		if s.edit != nil {
			s.edit(e)
		}
		if swap != nil {
			c = swap(c, e)
		}
		c.Apply(e)
	}
	c.Finish()
}

func TestSavingAndLoadingBeforeEveryEventChangesNothing(t *testing.T) {
	for _, c := range allCases() {
		t.Run(c.name, func(t *testing.T) {
			s := newScene(true)
			c.play(s)
			var whole, pieces transcript
			s.play(s.Source(), &whole, nil)
			s.play(s.Source(), &pieces, func(old *check.Checker, _ *dissect.Event) *check.Checker {
				return reload(t, old, pieces.options(s.opts), 0)
			})
			if len(whole.lines) == 0 || whole.String() != pieces.String() {
				t.Errorf("whole:\n%vin pieces:\n%v", &whole, &pieces)
			}
		})
	}
}

// After a baseline, the frames of the next file count from 1 again, and earlier ones are negative.
func TestABaselineGivesTheSameFindings(t *testing.T) {
	for n, c := range allCases() {
		t.Run(c.name, func(t *testing.T) {
			s := newScene(true)
			fault, rng := c.play(s), rand.New(rand.NewPCG(1, uint64(n)))
			whole := transcript{frame: func(f int) int { return f }}
			s.play(s.Source(), &whole, nil)
			for _, cut := range []int{fault - 1, fault, 1 + rng.IntN(s.Frames()), 1 + rng.IntN(s.Frames())} {
				if got := s.playAcrossBaseline(t, max(cut, 1)); got.String() != whole.String() {
					t.Fatalf("whole:\n%vcut after frame %d:\n%v", &whole, cut, got)
				}
			}
		})
	}
}

func (s *scene) playAcrossBaseline(t *testing.T, cut int) *transcript {
	t.Helper()
	loaded := false
	renumber := func(frame int) int {
		if frame > cut {
			return frame - cut
		}
		return frame - cut - 1
	}
	tr := &transcript{frame: func(frame int) int {
		switch {
		case !loaded || frame == 0:
			return frame
		case frame < 0:
			return frame + cut + 1
		default:
			return frame + cut
		}
	}}
	s.play(s.Source(), tr, func(c *check.Checker, e *dissect.Event) *check.Checker {
		if !loaded && e.Frame > cut {
			c, loaded = reload(t, c, tr.options(s.opts), cut), true
		}
		if loaded {
			e.Frame = renumber(e.Frame)
			if e.Attempt != nil {
				e.Attempt.FirstFrame = renumber(e.Attempt.FirstFrame)
			}
			for i := range e.Items {
				e.Items[i].Frames = slices.Clone(e.Items[i].Frames)
				for j, frame := range e.Items[i].Frames {
					e.Items[i].Frames[j] = renumber(frame)
				}
			}
		}
		return c
	})
	return tr
}

func TestAMessageBeforeTheBaselineGoesByItsTime(t *testing.T) {
	s := newScene(true)
	n := s.network().up()
	n.takeAll(r3)
	cut := s.Frames()
	s.Wait(2 * time.Minute)
	var tr transcript
	loaded := false
	s.play(s.Source(), &tr, func(c *check.Checker, e *dissect.Event) *check.Checker {
		if !loaded && e.Frame > cut {
			c, loaded = reload(t, c, tr.options(s.opts), cut), true
		}
		if loaded {
			e.Frame -= cut
		}
		return c
	})
	if !regexp.MustCompile(`label-black-hole.*cleaned up in the message of 20\d\d-\d\d-\d\d \d\d:\d\d:\d\d\.\d\d\d UTC\.`).MatchString(tr.String()) {
		t.Errorf("got:\n%v", &tr)
	}
}

// busyChecker returns a checker in the middle of a black hole, with requests and findings that wait.
func busyChecker() (c *check.Checker, s *scene) {
	s = newScene(true)
	n := s.network().up()
	n.takeAll(r3)
	s.Wait(20 * time.Second)
	n.Update(SRP(70, pcecc), LSP(7, D|N), Branches(prune, r1, path(r2, r5)).Asked())
	n.Update(SRP(71, pcecc), LSP(99, D), ERO(r2))
	n.Initiate(SRP(72, pcecc), labelLSP(), Out(9, 9005, r5))
	c = check.New(check.Options{})
	for e := range dissect.NewReader(s.Source(), dissect.Options{}).Events() {
		c.Apply(e)
	}
	return c, s
}

func TestDamagedStateIsRefused(t *testing.T) {
	c, _ := busyChecker()
	tracker, saved := saveBoth(t, c)
	for _, damage := range []struct{ from, to, says string }{
		{`"offender":1`, `"offender":2`, "side 2 does not exist"},
		{`"severity":2`, `"severity":9`, "severity 9 does not exist"},
		{`"held":[`, `"held":[null,`, "empty entry"},
		{`"findings":[`, `"findings":[{},`, "a finding is empty"},
		{`"requests":[`, `"requests":7,"x":[`, "state waiting-requests"},
		{`"timers":[`, `"timers":[{"name":"check-shape","argument":[]},`, "timer check-shape"},
	} {
		next := check.New(check.Options{})
		if err := next.Tracker().Load(tracker); err != nil {
			t.Fatal(err)
		}
		err := next.Load(bytes.Replace(saved, []byte(damage.from), []byte(damage.to), 1))
		if err == nil || !strings.Contains(err.Error(), damage.says) {
			t.Errorf("with %s: got %v, want an error that says %q", damage.to, err, damage.says)
		}
	}
}

func FuzzLoad(f *testing.F) {
	c, s := busyChecker()
	tracker, saved := saveBoth(f, c)
	f.Add(saved)
	cut := s.Frames()
	s.Wait(3 * time.Minute)
	f.Fuzz(func(t *testing.T, data []byte) {
		next := check.New(check.Options{OnFound: func(f *check.Finding) { _ = brief(f) + f.Answer.String() }})
		if err := next.Tracker().Load(tracker); err != nil {
			t.Fatal(err)
		}
		if next.Load(data) != nil {
			return
		}
		for e := range dissect.NewReader(s.Source(), dissect.Options{}).Events() {
			if e.Frame > cut {
				next.Apply(e)
			}
		}
		next.Finish()
	})
}
