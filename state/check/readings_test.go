package check_test

import (
	"net/netip"
	"slices"
	"testing"
	"time"

	"github.com/pcepscope/pcepscope/dissect/pcep"
	. "github.com/pcepscope/pcepscope/samples/synth" //nolint:revive // the cases read like the RFCs' diagrams this way
	"github.com/pcepscope/pcepscope/state/check"
)

// readingCases are the rarer demands of the RFCs' text.
var readingCases = []rulecase{
	{"another label than was given", "warning label-differs", "given label 9003", func(s *scene) int {
		leaf := s.network().at[r3]
		leaf.Initiate(SRP(1, pcecc), labelLSP(), In(1, 9003))
		return leaf.Report(SRP(1, pcecc), labelLSP(), In(1, either[uint32](s, 9009, 9003)))
	}},
	{"no label allocated", "warning label-differs", "without one", func(s *scene) int {
		leaf := s.network().at[r3]
		leaf.Initiate(SRP(1, pcecc), labelLSP(), ownLabel(0))
		return leaf.Report(SRP(1, pcecc), labelLSP(), ownLabel(either[uint32](s, 0, 700)))
	}},
	{"a router's own label in the PCE's range", "warning label-in-pce-range", "allocates label 9500", func(s *scene) int {
		s.opts.LabelRanges = []check.LabelRange{{First: 9000, Last: 9999}}
		leaf := s.network().at[r3]
		leaf.Initiate(SRP(1, pcecc), labelLSP(), ownLabel(either[uint32](s, 0, 9500)))
		return leaf.Report(SRP(1, pcecc), labelLSP(), ownLabel(9500))
	}},
	{"labels with the setup type of SR", "warning setup-type-wrong", "need PCECC", func(s *scene) int {
		return s.network().at[r3].Initiate(SRP(1, either(s, sr, pcecc)), labelLSP(), In(1, 9003))
	}},
	{"addresses for SR", "warning setup-type-wrong", "without any segment", func(s *scene) int {
		s.synced().Request(RP(1, 0, sr), EndPoints(r1, r3))
		return s.Reply(RP(1, 0, sr), either(s, ERO(r2, r3), ERO("16002", "16003")))
	}},
	{"segments for RSVP-TE", "warning setup-type-wrong", "SR segments", func(s *scene) int {
		return s.withTree(D).Update(SRP(1, rsvp), LSP(8, D), either(s, ERO("16002", "16003"), ERO(r2, r3)))
	}},
	{"former labels that stay", "warning label-unused", "in-label 9003 (CC-ID 5) on 192.0.2.3", func(s *scene) int {
		n := s.network().up()
		n.putAll(1, r4, r3, r2, r1)
		id := n.NextID()
		n.Update(SRP(id, pcecc), LSP(7, D|N), usualTree(modify).Asked())
		frame := n.Report(SRP(id, pcecc), tree(D|C|Up), usualTree(modify).Intended(Up))
		n.takeAll(r1, r2, r4)
		if !s.bad {
			n.takeAll(r3)
		}
		s.Wait(90 * time.Second)
		return frame
	}},
	{"no update after the labels", "warning update-missing", "still going-up", func(s *scene) int {
		n := s.network()
		n.putAll(0, r4, r3, r2)
		n.Initiate(SRP(9, pcecc), labelLSP(), entry(r1, 0))
		frame := n.Report(SRP(9, pcecc), labelLSP(), entry(r1, 0))
		if !s.bad {
			n.confirm(usualTree(modify))
		}
		s.Wait(100 * time.Second)
		return frame
	}},
	{"a creation that removes a leaf", "error leaves-inconsistent 17/4", "no old leaves", func(s *scene) int {
		return s.synced().Initiate(SRP(1, rsvp), LSP(0, D|N, Name("tv")), usualTree(add).Asked(), Branches(either(s, prune, add), r1, path(r2, r5)).Asked())
	}},
	{"a label report without identifiers", "warning identifiers-missing", "label report", func(s *scene) int {
		leaf := s.network().at[r3]
		leaf.Initiate(SRP(1, pcecc), labelLSP(), In(1, 9003))
		return leaf.Report(SRP(1, pcecc), either(s, LSP(7, N), labelLSP()), In(1, 9003))
	}},
	{"a tree that stays up as its last leaves go down", "warning status-mismatch 10/22", "every leaf down", func(s *scene) int {
		return s.withTree(D).Report(tree(D|either(s, Up, Down)), usualTree(modify).Intended(Down))
	}},
	{"a delegation taken back, in a late capture", "error delegation-revoked 19/7", "takes back", func(s *scene) int {
		s.withTree(D | C).Forget()
		s.Report(pipe(D|C|Up), ERO(r2, r3))
		s.Wait(either(s, 2*time.Minute, time.Second)) // the PCE may have returned it just before the capture
		return s.Report(pipe(C|Up), ERO(r2, r3))
	}},
	{"a leaf both up and down", "warning leaves-inconsistent", "both up and down", func(s *scene) int {
		down := Branches(modify, r1, path(r2, either(s, r3, r5)))
		return s.withTree(D).Report(tree(D|Up), usualTree(modify).Intended(Up), down.Intended(Down))
	}},
	{"a leaf both added and removed", "warning leaves-inconsistent", "type 1 and leaf type 2", func(s *scene) int {
		return s.withTree(D).Report(tree(D|Up), Branches(add, r1, path(r2, r5)).Intended(Up), Leaves(prune, r1, either(s, r5, r4)))
	}},
	{"a request for what another PCE controls", "warning request-for-delegated", "delegated to PCE 192.0.2.100", func(s *scene) int {
		first := s.withTree(D).Session
		standby := s.Synced(r1, pce2)
		frame := standby.Request(RP(1, 0, rsvp), EndPoints(r1, r3), LSP(8, 0))
		if !s.bad {
			first.Report(pipe(Up), ERO(r2, r3))
		}
		return frame
	}},
	{"a reserved status of leaves", "warning id-reserved", "status 7 in an S2LS", func(s *scene) int {
		g := usualTree(modify)
		return s.withTree(D).Report(tree(D|Up), g.Leaves(), &pcep.S2LS{Status: either(s, 7, pcep.StatusUp)}, g.EROs())
	}},
	{"unassigned flags of S2LS", "warning reserved-set", "S2LS", func(s *scene) int {
		g := usualTree(modify)
		return s.withTree(D).Report(tree(D|Up), g.Leaves(), &pcep.S2LS{Status: pcep.StatusUp, UnknownBits: either[pcep.Bits](s, 1<<20, 0)}, g.EROs())
	}},
	{"a SERO without the E flag", "warning compression-flag-missing", "lacks the E flag", func(s *scene) int {
		return s.withTree(D).Report(tree(D|Up|either(s, 0, E)), usualTree(modify).Leaves(), S2LS(Up), ERO(r2, r3), SERO(r2, r4))
	}},
	{"a tree's reply without the N flag", "warning p2mp-flag-mismatch", "a tree was asked for", func(s *scene) int {
		return s.askTree().Reply(RP(1, either(s, 0, N), rsvp), usualTree(add).EROs())
	}},
	{"a tree that is up without a leaf that is", "error status-mismatch 10/22", "every leaf down", func(s *scene) int {
		s.open(Open(All), Open(All))
		frame := s.Report(tree(S|either(s, Up, Down)), usualTree(modify).Intended(Down))
		s.EndSync()
		return frame
	}},
	{"an update after a removal, in a late capture", "error lsp-unknown 19/3", "removed in frame", func(s *scene) int {
		s.withTree(D).Forget()
		s.Report(LSP(8, R, either(s, PathID("0.0.0.0", "0.0.0.0", 0, 0), PathID(r1, r3, 8, 5))), ERO())
		s.Wait(5 * time.Second)
		return s.Update(SRP(1, rsvp), LSP(8, D), ERO(r2, r3))
	}},
	{"a leaf added twice, in a late capture", "error leaves-inconsistent 17/4", "has already", func(s *scene) int {
		s.withTree(D).Forget()
		s.Report(tree(D|Up), Branches(add, r1, path(r2, either(s, r5, r4))).Intended(Up))
		s.Wait(5 * time.Second)
		frame := s.graft(1)
		s.Wait(5 * time.Second)
		return frame
	}},
}

func TestWhatTheRFCsAllowDrawsNothing(t *testing.T) {
	oldTree := func(s *scene) {
		g := usualTree(modify)
		s.synced().Request(reoptimize(N), g.Leaves(), g.RROs())
	}
	for name, play := range map[string]func(*scene){
		"a reply that changes nothing": func(s *scene) {
			oldTree(s)
			s.Reply(RP(1, N, rsvp))
		},
		"a reply with only the leaf that moves": func(s *scene) {
			oldTree(s)
			s.Reply(RP(1, N, rsvp), Branches(modify, r1, path(r5, r3)).Asked())
		},
		"a new leaf on the way to another": func(s *scene) {
			s.synced().Request(RP(1, N, rsvp), Leaves(add, r1, r2, r3))
			s.Reply(RP(1, N, rsvp), ERO(r2, r3))
		},
		"a stateful request without old paths": func(s *scene) {
			s.withTree(0).Request(RP(1, N, rsvp), Leaves(prune, r1, r4), LSP(7, 0))
		},
		"a prune that the PCC asked for": func(s *scene) {
			s.withTree(D).Report(tree(D|Up), Leaves(prune, r1, r4), S2LS(Up), ERO())
			s.Wait(5 * time.Second)
			s.Update(SRP(1, rsvp), LSP(7, D|N), Leaves(prune, r1, r4), ERO())
		},
		"two branches through one group of routers": func(s *scene) {
			group := &pcep.Prefix{Address: netip.MustParseAddr("10.9.0.0"), PrefixLength: 16}
			first, second := ERO(r2, r3), ERO(r5, r4)
			first.Subobjects = slices.Insert(first.Subobjects, 1, pcep.Subobject(group))
			second.Subobjects = slices.Insert(second.Subobjects, 1, pcep.Subobject(group))
			s.synced().Report(tree(D|Up), Leaves(add, r1, r3, r4), S2LS(Up), first, second)
		},
		"a surplus out-label without a next hop": func(s *scene) {
			s.network().at[r2].Initiate(SRP(1, pcecc), pipe(0), In(1, 9002), Out(2, 9003, r3), &pcep.CCI{CCID: 3, Out: true, Label: 9004})
		},
		"a second list of setup types that is broken": func(s *scene) {
			s.open(Open(All, &pcep.RawTLV{TLVHeader: pcep.TLVHeader{Type: 34}, Raw: []byte{0, 0, 0, 9, 0}}), Open(All)).EndSync()
		},
		"recorded leaves with another status than the intended ones": func(s *scene) {
			g := usualTree(modify)
			s.withTree(D).Report(tree(D|Up), g.Intended(Up), g.Recorded(Active))
		},
	} {
		t.Run(name, func(t *testing.T) {
			s := newScene(false)
			play(s)
			wantOnly(t, s.findings())
		})
	}
}
