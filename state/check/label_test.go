package check_test

import (
	"time"

	"github.com/pcepscope/pcepscope/dissect/pcep"
	. "github.com/pcepscope/pcepscope/samples/synth" //nolint:revive // the cases read like the RFCs' diagrams this way
	"github.com/pcepscope/pcepscope/state/check"
)

func labelLSP() *pcep.LSP { return LSP(7, N, TreeID(r1, 7, 1)) }

// A network is five routers under central control, on which the usual tree is going up.
type network struct {
	*scene
	at map[string]*Session
}

func (s *scene) network() network {
	n := network{s, map[string]*Session{}}
	for _, r := range []string{r1, r2, r3, r4, r5} {
		n.at[r] = s.Synced(r, pce)
	}
	s.Session = n.at[r1]
	s.Report(SRP(0, pcecc), tree(D|C|GoingUp), usualTree(modify).Intended(GoingUp))
	return n
}

func (n network) put(router string, ccis ...Part) int {
	return n.at[router].Download(labelLSP(), ccis...)
}
func (n network) take(router string, ccis ...Part) int {
	return n.at[router].Cleanup(labelLSP(), ccis...)
}

// entry returns the usual tree's instructions for a router. The labels and CC-IDs of a later generation are higher.
func entry(router string, generation uint32) []Part {
	id, label := 10*generation, 9000+100*generation
	return map[string][]Part{
		r1: {Out(id+1, label+2, r2)},
		r2: {In(id+2, label+2), Out(id+3, label+3, r3), Out(id+4, label+4, r4)},
		r3: {In(id+5, label+3)},
		r4: {In(id+6, label+4)},
	}[router]
}

func (n network) putAll(generation uint32, routers ...string) {
	for _, r := range routers {
		n.put(r, entry(r, generation))
	}
}

// takeAll cleans up the first generation.
func (n network) takeAll(routers ...string) {
	for _, r := range routers {
		n.take(r, entry(r, 0))
	}
}

// confirm updates the tree, and has the root report it up.
func (n network) confirm(g Group) {
	id := n.NextID()
	n.Update(SRP(id, pcecc), LSP(7, D|N), g.Asked())
	n.Report(SRP(id, pcecc), tree(D|C|Up), g.Intended(Up))
}

// up brings the usual tree up, and lets it rest.
func (n network) up() network {
	n.putAll(0, r4, r3, r2, r1)
	n.confirm(usualTree(modify))
	n.Wait(10 * time.Second)
	return n
}

func (n network) delete() int {
	id := n.NextID()
	n.Initiate(RemoveSRP(id, pcecc), labelLSP())
	return n.Report(RemoveSRP(id, pcecc), tree(D|C|R), ERO())
}

func other() *pcep.LSP { return LSP(9, N, TreeID(r5, 9, 1)) }

var labelCases = []rulecase{
	{"a download without CCI", "error cci-missing 6/17", "LSP of 192.0.2.1", func(s *scene) int {
		return s.network().at[r3].Initiate(SRP(1, pcecc), labelLSP(), s.unlessBad(In(1, 9003)))
	}},
	{"an acknowledgement without CCI", "error cci-missing 6/17", "without any CCI", func(s *scene) int {
		leaf := s.network().at[r3]
		leaf.Initiate(SRP(1, pcecc), labelLSP(), In(1, 9003))
		return leaf.Report(SRP(1, pcecc), labelLSP(), s.unlessBad(In(1, 9003)))
	}},
	{"labels without identifiers", "warning identifiers-missing", "whose labels", func(s *scene) int {
		return s.network().at[r3].Download(either(s, LSP(7, N), labelLSP()), In(1, 9003))
	}},
	{"an in-label for the root", "error cci-invalid 31/3", "the root", func(s *scene) int {
		return s.network().put(r1, either(s, In(1, 9002), Out(1, 9002, r2)))
	}},
	{"an out-label for the egress", "error cci-invalid 31/3", "the egress", func(s *scene) int {
		return s.network().at[r3].Download(pipe(0), either(s, Out(1, 9002, r2), In(1, 9002)))
	}},
	{"one label for a transit router", "error cci-invalid 31/3", "not the egress", func(s *scene) int {
		n := s.network()
		n.Report(SRP(0, pcecc), pipe(D|GoingUp), ERO(r2, r3))
		return n.at[r2].Initiate(SRP(1, pcecc), pipe(0), In(1, 9002), s.unlessBad(Out(2, 9003, r3)))
	}},
	{"out-labels alone, or added to an entry", "error cci-invalid 31/3", "not the root", func(s *scene) int {
		n := s.network()
		if !s.bad {
			n.putAll(0, r2)
		}
		return n.at[r2].Initiate(SRP(9, pcecc), labelLSP(), Out(9, 9005, r5))
	}},
	{"CC-ID 0", "error cci-invalid 31/3", "reserved CC-ID", func(s *scene) int {
		return s.network().put(r3, In(either[uint32](s, 0, 1), 9003))
	}},
	{"no next hop", "error next-hop-missing 31/5", "without a next hop", func(s *scene) int {
		return s.network().put(r1, either(s, &pcep.CCI{CCID: 1, Out: true, Label: 9002}, Out(1, 9002, r2)))
	}},
	{"another LSP's CC-ID, or an adoption", "warning cc-id-reused", `"tv" (root 192.0.2.1) still has`, func(s *scene) int {
		n := s.network()
		n.put(r3, In(1, 9003))
		return n.at[r3].Download(either(s, other(), labelLSP()), In(1, 9003))
	}},
	{"a branch without the M bit", "error branch-unsupported 2/0", "the M bit", func(s *scene) int {
		s.open(s.treeLabels(Stateful|P2MP, !s.bad), Open(All)).EndSync()
		return s.Download(labelLSP(), Out(1, 9002, r2), Out(2, 9003, r3))
	}},
	{"a branch without N, or a single out-label", "error branch-unsupported 2/0", "N flag", func(s *scene) int {
		return s.offering(All&^P2MP, All).Download(other(), In(1, 9001), Out(2, 9002, r2), s.ifBad(Out(3, 9003, r3)))
	}},
	{"an in-label out of range, or one that the router allocates", "error label-out-of-range 31/1", "outside 100-199 and 9000-9002", func(s *scene) int {
		s.opts.LabelRanges = []check.LabelRange{{First: 100, Last: 199}, {First: 9000, Last: 9002}}
		n, in := s.network(), In(1, 9003)
		in.PCCAllocation = !s.bad
		n.put(r2, In(2, 9002), Out(3, 20000, r3))
		return n.put(r3, in)
	}},
	{"a cleanup of an unknown label, or of a pending one", "error label-unknown 19/18", "does not hold", func(s *scene) int {
		leaf := s.network().at[r3]
		leaf.Initiate(SRP(1, pcecc), labelLSP(), In(1, 9003))
		return leaf.Initiate(RemoveSRP(2, pcecc), labelLSP(), either(s, In(2, 9777), In(1, 9003)))
	}},
	{"a cleanup of another label under the same CC-ID", "error label-unknown 19/18", "stands for label 9003", func(s *scene) int {
		n := s.network()
		n.put(r3, In(1, 9003))
		return n.at[r3].Initiate(RemoveSRP(2, pcecc), labelLSP(), In(1, either[uint32](s, 9777, 9003)))
	}},
	{"a cleanup answered without R", "warning cleanup-flag-missing", "R flag", func(s *scene) int {
		n := s.network()
		n.put(r3, In(1, 9003))
		n.at[r3].Initiate(RemoveSRP(2, pcecc), labelLSP(), In(1, 9003))
		return n.at[r3].Report(either(s, SRP(2, pcecc), RemoveSRP(2, pcecc)), labelLSP(), In(1, 9003))
	}},
	{"a wrong in-label, and a teardown at once", "error label-black-hole", "sends label 9004 to 192.0.2.4, which expects 9014", func(s *scene) int {
		n, in := s.network(), In(6, either[uint32](s, 9014, 9004))
		n.put(r4, in)
		frame := n.put(r2, entry(r2, 0))
		n.putAll(0, r3, r1)
		n.confirm(usualTree(modify))
		n.takeAll(r3, r2, r1)
		n.take(r4, in)
		n.delete()
		return frame
	}},
	{"a router without labels, or one that was not captured", "error label-black-hole", "has no label for this LSP", func(s *scene) int {
		n, leaf := s.network(), either(s, r5, "192.0.2.6")
		n.putAll(0, r4, r3)
		frame := n.put(r2, entry(r2, 0), Out(9, 9005, leaf))
		n.putAll(0, r1)
		id := n.NextID()
		n.Update(SRP(id, pcecc), LSP(7, D|N), Branches(add, r1, path(r2, leaf)).Asked())
		n.Report(SRP(id, pcecc), tree(D|C|Up), usualTree(modify).Intended(Up), Branches(add, r1, path(r2, leaf)).Intended(Up))
		return frame
	}},
	{"a move that forgets a leaf, or begins at the root", "error label-black-hole", "leaf 192.0.2.4", func(s *scene) int {
		n := s.network().up()
		n.putAll(1, r1)
		frame := n.put(r2, entry(r2, 1))
		if n.putAll(1, r3); !s.bad {
			n.putAll(1, r4)
		}
		n.confirm(usualTree(modify))
		n.takeAll(r1, r2, r3, r4)
		return frame
	}},
	{"a graft without labels, or with them a moment later", "error label-black-hole", "no out-label toward 192.0.2.5", func(s *scene) int {
		n := s.network()
		n.putAll(0, r4, r3)
		frame := n.put(r2, entry(r2, 0))
		n.putAll(0, r1)
		n.confirm(usualTree(modify))
		n.Wait(10 * time.Second)
		n.put(r5, In(8, 9005))
		if s.bad {
			n.confirm(Branches(add, r1, path(r2, r5)))
			return frame
		}
		n.Report(SRP(0, pcecc), tree(D|C|Up), Branches(add, r1, path(r2, r5)).Intended(Up))
		n.put(r2, entry(r2, 0), Out(9, 9005, r5))
		return 0
	}},
	{"a stray cleanup, or a slow teardown", "error label-black-hole", "where it was cleaned up", func(s *scene) int {
		n := s.network().up()
		frame := n.take(r4, entry(r4, 0))
		if !s.bad {
			for _, r := range []string{r3, r2, r1} {
				n.Wait(40 * time.Second)
				n.takeAll(r)
			}
			n.Wait(55 * time.Second)
			n.delete()
		}
		n.Wait(2 * time.Minute)
		return frame
	}},
	{"a branch cleaned up, or pruned afterward", "error label-black-hole", "since the cleanup", func(s *scene) int {
		n := s.network().up()
		frame := n.take(r2, Out(4, 9004, r4))
		if n.Wait(30 * time.Second); !s.bad {
			n.Report(SRP(0, pcecc), tree(D|C|Up), Leaves(prune, r1, r4), S2LS(Down), ERO())
			n.takeAll(r4)
		}
		n.Wait(2 * time.Minute)
		return frame
	}},
	{"a hole for half a minute, or for a moment", "note label-interruption", "for up to 30 s", func(s *scene) int {
		n := s.network().up()
		frame := n.take(r4, entry(r4, 0))
		n.Wait(either(s, 30*time.Second, time.Second))
		n.put(r4, In(16, 9004))
		n.Wait(2 * time.Minute)
		return frame
	}},
	{"a copy sent back, or under a label of its own", "error label-loop", "192.0.2.2 > 192.0.2.3 > 192.0.2.2", func(s *scene) int {
		n := s.network()
		frame := n.put(r3, entry(r3, 0), Out(9, either[uint32](s, 9002, 9777), r2))
		n.putAll(0, r4, r2, r1)
		n.confirm(usualTree(modify))
		n.Wait(3 * time.Minute)
		return frame
	}},
	{"an old branch that stays, or is cleaned up", "error label-duplicate", "reach leaf 192.0.2.4", func(s *scene) int {
		n := s.network().up()
		frame := n.put(r3, entry(r3, 0), Out(9, 9004, r4))
		n.confirm(Branches(modify, r1, path(r2, r3, r4)))
		if n.Wait(30 * time.Second); !s.bad {
			n.take(r2, Out(4, 9004, r4))
		}
		n.Wait(2 * time.Minute)
		return frame
	}},
	{"one in-label for two LSPs, or on two routers", "error label-conflict", `in-label 9003 for "tv"`, func(s *scene) int {
		n := s.network().up()
		frame := n.at[either(s, r3, r4)].Download(other(), In(99, 9003))
		n.takeAll(r1, r2, r3, r4)
		n.delete()
		return frame
	}},
	{"a leaked label used again, or just before its cleanup", "error label-conflict", "for PLSP-ID 9", func(s *scene) int {
		n := s.network().up()
		n.putAll(1, r4, r3, r2, r1)
		n.confirm(usualTree(modify))
		frame := n.at[r3].Download(other(), In(99, 9003))
		s.ignore = "label-unused"
		n.takeAll(r1, r2, r4)
		if !s.bad {
			n.takeAll(r3)
		}
		n.Wait(2 * time.Minute)
		return frame
	}},
	{"labels after the deletion", "warning label-leak", "in-label 9004 (CC-ID 6)", func(s *scene) int {
		n := s.network().up()
		frame := n.delete()
		n.takeAll(r1, r2, r3)
		if n.Wait(55 * time.Second); !s.bad {
			n.takeAll(r4)
		}
		n.Wait(2 * time.Minute)
		return frame
	}},
}
