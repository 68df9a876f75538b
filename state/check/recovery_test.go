package check_test

import (
	"fmt"
	"slices"
	"testing"
	"time"

	. "github.com/pcepscope/pcepscope/samples/synth" //nolint:revive // the cases read like the RFCs' diagrams this way
	"github.com/pcepscope/pcepscope/state/check"
)

// recoveries checks a scene, and returns its findings and how they ended.
func (s *scene) recoveries() (found []*check.Finding, ends []string) {
	s.opts.OnRecovery = func(r *check.Recovery) {
		ends = append(ends, fmt.Sprint(r.Finding.Code, " ", r.How, " ", r.Frame, " ", r.Leaves, " ", r.Final))
	}
	found = s.findings()
	return found, ends
}

func wantEnds(t *testing.T, got []string, want ...string) {
	t.Helper()
	if !slices.Equal(got, want) {
		t.Errorf("got %q, want %q", got, want)
	}
}

// acknowledged downloads or cleans up, and returns the frame of the router's answer.
func (n network) acknowledged(router string, remove bool, ccis ...Part) int {
	srp := SRP(n.at[router].NextID(), pcecc)
	srp.Remove = remove
	n.at[router].Initiate(srp, labelLSP(), ccis)
	return n.at[router].Report(srp, labelLSP(), ccis)
}

func TestEachLeafOfABlackHoleRecoversWhenItsLabelIsBack(t *testing.T) {
	s := newScene(true)
	n := s.network().up()
	lost := n.acknowledged(r3, true, entry(r3, 0))
	n.takeAll(r4)
	s.Wait(20 * time.Minute)
	first := n.acknowledged(r3, false, entry(r3, 0))
	s.Wait(10 * time.Minute)
	second := n.acknowledged(r4, false, entry(r4, 0))
	s.Wait(time.Minute)

	found, ends := s.recoveries()
	wantOnly(t, found, "error label-black-hole")
	wantEnds(t, ends, fmt.Sprint("label-black-hole mended ", first, " [192.0.2.3] false"), fmt.Sprint("label-black-hole mended ", second, " [192.0.2.4] true"))
	f := found[0]
	const labels = "[{192.0.2.2 9003 true 3} {192.0.2.3 9003 false 5} {192.0.2.2 9004 true 4} {192.0.2.4 9004 false 6}]"
	if !f.Lasts || f.Since.Frame != lost || fmt.Sprint(f.Routers) != "[192.0.2.2 192.0.2.3 192.0.2.4]" || fmt.Sprint(f.Labels) != labels {
		t.Errorf("got %+v, want it to last from frame %d", f, lost)
	}
}

func TestABlackHoleGoesWithItsLSP(t *testing.T) {
	s := newScene(true)
	n := s.network().up()
	n.takeAll(r3)
	s.Wait(3 * time.Minute)
	removed := n.delete()
	_, ends := s.recoveries()
	wantEnds(t, ends, fmt.Sprint("label-black-hole gone ", removed, " [192.0.2.3] true"))
}

func TestALeakEndsWithItsLastLabel(t *testing.T) {
	s := newScene(true)
	n := s.network().up()
	n.delete()
	n.takeAll(r1, r2, r4)
	s.Wait(3 * time.Minute)
	cleaned := n.acknowledged(r3, true, entry(r3, 0))
	found, ends := s.recoveries()
	wantOnly(t, found, "warning label-leak")
	wantEnds(t, ends, fmt.Sprint("label-leak mended ", cleaned, " [] true"))
}

func TestAnOverdueAnswerIsMendedHoweverLateItComes(t *testing.T) {
	s := newScene(true)
	s.withTree(D).graft(1)
	s.Wait(time.Hour)
	answered := s.grafted(1)
	_, ends := s.recoveries()
	wantEnds(t, ends, fmt.Sprint("request-unanswered mended ", answered, " [] true"))
}
