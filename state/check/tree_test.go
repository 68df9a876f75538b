package check_test

import (
	"net/netip"
	"time"

	"github.com/pcepscope/pcepscope/dissect/pcep"
	. "github.com/pcepscope/pcepscope/samples/synth" //nolint:revive // the cases read like the RFCs' diagrams this way
	"github.com/pcepscope/pcepscope/state"
)

func bnc(objectType uint8, nodes ...string) *pcep.BNC {
	return &pcep.BNC{ObjectHeader: pcep.ObjectHeader{Class: pcep.ClassBNC, Type: objectType}, Subobjects: ERO(nodes...).Subobjects}
}

func reoptimize(f Flags) *pcep.RP {
	rp := RP(1, f, rsvp)
	rp.Reoptimize = true
	return rp
}

func old(g Group) []Part { return []Part{g.Leaves(), g.RROs()} }

func (s *scene) askTree(more ...Part) *scene {
	s.synced().Request(RP(1, N, rsvp), usualTree(add).Leaves(), more)
	return s
}

var requestCases = []rulecase{
	{"a reply to nothing", "error request-id-unknown 8/0", "never sent", func(s *scene) int {
		return s.askTree().Reply(RP(either[uint32](s, 2, 1), N, rsvp), usualTree(add).Asked())
	}},
	{"Request-ID 0", "error request-id-unknown 8/0", "invalid", func(s *scene) int {
		return s.synced().Request(RP(either[uint32](s, 0, 1), 0, rsvp), EndPoints(r1, r3))
	}},
	{"an unknown object that must be heeded", "error object-unknown 3/1", "class 200", func(s *scene) int {
		return s.ignored(s.askTree(&pcep.RawObject{ObjectHeader: pcep.ObjectHeader{Class: 200, Type: 1, ProcessingRule: s.bad}}).Frames())
	}},
	{"a request without END-POINTS", "error end-points-missing 6/3", "request 1", func(s *scene) int {
		return s.synced().Request(RP(1, N, rsvp), s.unlessBad(usualTree(add).Leaves()))
	}},
	{"a reoptimization with bandwidth and no RRO", "error old-path-missing 6/2", "no RRO", func(s *scene) int {
		return s.synced().Request(reoptimize(0), EndPoints(r1, r3), &pcep.Bandwidth{Bandwidth: either[float32](s, 1e6, 0)})
	}},
	{"old leaves without paths", "error old-path-missing 6/2", "old leaves 192.0.2.3 and 192.0.2.4", func(s *scene) int {
		g := usualTree(modify)
		return s.synced().Request(reoptimize(N), Leaves(add, r1, r5), g.Leaves(), s.unlessBad(g.RROs()))
	}},
	{"a leaf that is dropped without type 2", "error old-leaves-missing 17/1", "leaf 192.0.2.4", func(s *scene) int {
		kept, pruned := old(Branches(keep, r1, path(r2, r3))), old(Branches(prune, r1, path(r2, r4)))
		return s.ignored(s.withTree(0).Request(RP(1, N, rsvp), kept, s.unlessBad(pruned), LSP(7, 0)))
	}},
	{"a reoptimization without type 3", "error old-leaves-missing 17/2", "none of its old leaves", func(s *scene) int {
		return s.synced().Request(reoptimize(N), Leaves(add, r1, r5), s.unlessBad(old(usualTree(modify))))
	}},
	{"a prune without type 4", "error old-leaves-missing 17/3", "none that stay", func(s *scene) int {
		return s.synced().Request(RP(1, N, rsvp), old(Branches(prune, r1, path(r2, r5))), s.unlessBad(old(usualTree(keep))))
	}},
	{"a leaf both new and old", "error leaves-inconsistent 17/4", "both leaf type 1 and leaf type 3", func(s *scene) int {
		return s.synced().Request(reoptimize(N), Leaves(add, r1, either(s, r3, r5)), old(usualTree(modify)))
	}},
	{"two BNCs", "warning object-repeated", "2 BNC", func(s *scene) int {
		return s.askTree(bnc(1, r2), s.ifBad(bnc(2, r3))).Frames()
	}},
	{"two lists of unreachable leaves", "warning object-repeated", "2 UNREACH", func(s *scene) int {
		return s.askTree().Reply(RP(1, N, rsvp), Unreachable(r3, r4), s.ifBad(Unreachable(r4)[1]))
	}},
	{"one metric twice", "warning object-repeated", "two METRIC", func(s *scene) int {
		return s.askTree(&pcep.Metric{MetricType: 2, Bound: !s.bad}, &pcep.Metric{MetricType: 2}).Frames()
	}},
	{"a segment in a BNC", "warning bnc-invalid", "type 36", func(s *scene) int {
		return s.askTree(bnc(1, either(s, "16002", r2))).Frames()
	}},
	{"an SVEC with a request that never comes", "error svec-incomplete 7/0", "request 2", func(s *scene) int {
		frame := s.synced().Request(&pcep.SVEC{RequestIDs: []uint32{1, 2}}, RP(1, 0, rsvp), EndPoints(r1, r3))
		if s.Reply(RP(1, 0, rsvp), ERO(r3)); !s.bad {
			s.Request(RP(2, 0, rsvp), EndPoints(r1, r4))
			s.Reply(RP(2, 0, rsvp), ERO(r4))
		}
		s.Wait(2 * time.Minute)
		return frame
	}},
	{"a request for a delegated LSP", "warning request-for-delegated", `"core"`, func(s *scene) int {
		return s.withTree(either(s, D, 0)).Request(RP(1, 0, rsvp), EndPoints(r1, r3), LSP(8, 0))
	}},
	{"a reply with nothing", "error reply-empty", "neither", func(s *scene) int {
		return s.askTree().Reply(RP(1, N, rsvp), s.unlessBad(&pcep.NoPath{}))
	}},
	{"a reply that forgets a leaf", "warning reply-omits-leaf", "leaf 192.0.2.4", func(s *scene) int {
		return s.askTree().Reply(RP(1, N, rsvp), Branches(add, r1, path(r2, r3)).Asked(), s.unlessBad(Unreachable(r4)))
	}},
	{"a reply without END-POINTS that forgets a leaf", "warning reply-omits-leaf", "leaf 192.0.2.3", func(s *scene) int {
		return s.askTree().Reply(RP(1, N|E, rsvp), ERO(r2, r4), s.unlessBad(SERO(r2, r3)))
	}},
	{"a branch at a listed non-branch node", "warning branch-forbidden", "branches at 192.0.2.2", func(s *scene) int {
		return s.askTree(bnc(2, either(s, r2, r3))).Reply(RP(1, N, rsvp), usualTree(add).Asked())
	}},
	{"a branch at an unlisted node", "warning branch-forbidden", "branches at 192.0.2.2", func(s *scene) int {
		return s.askTree(bnc(1, either(s, r5, r2))).Reply(RP(1, N, rsvp), usualTree(add).Asked())
	}},
	{"a path over its bound", "warning bound-exceeded", "is 31, and the request allows 30", func(s *scene) int {
		s.askTree(&pcep.Metric{MetricType: 9, Bound: true, Value: 30})
		return s.Reply(RP(1, N, rsvp), usualTree(add).Asked(), &pcep.Metric{MetricType: 9, Value: either[float32](s, 31, 30)})
	}},
}

var treeCases = []rulecase{
	{"a report without END-POINTS, and a prune of its leaf", "error end-points-missing 6/3", "report", func(s *scene) int {
		frame := s.withTree(D).Report(tree(D|Up), s.unlessBad(Leaves(add, r1, r5)), S2LS(Up), ERO(r2, r5))
		s.Update(SRP(1, rsvp), LSP(7, D|N), Leaves(prune, r1, r5), ERO())
		return frame
	}},
	{"an update without END-POINTS, or a returned delegation", "error end-points-missing 6/3", "update", func(s *scene) int {
		return s.withTree(D).Update(SRP(1, rsvp), LSP(7, N|either(s, D, 0)), either(s, ERO(r2, r5), ERO()))
	}},
	{"a creation without END-POINTS, or a deletion", "error end-points-missing 6/3", "creation", func(s *scene) int {
		if s.withTree(D | C); !s.bad {
			return s.Initiate(RemoveSRP(1, rsvp), LSP(7, N))
		}
		return s.Initiate(SRP(1, rsvp), LSP(0, N, Name("new")), ERO(r3))
	}},
	{"no S2LS, or one with the recorded paths", "error s2ls-missing 6/13", "no S2LS", func(s *scene) int {
		g := usualTree(keep)
		return s.synced().Report(tree(Up), g.Asked(), s.unlessBad(g.Recorded(Up)))
	}},
	{"one group without S2LS", "error s2ls-missing 6/13", "for leaf 192.0.2.5", func(s *scene) int {
		return s.synced().Report(tree(Up), usualTree(keep).Intended(Up), Leaves(keep, r1, r5), s.unlessBad(S2LS(Down)), ERO())
	}},
	{"down with active leaves, or up with leaves down", "error status-mismatch 10/22", "tree is down", func(s *scene) int {
		return s.synced().Report(tree(either(s, Down, Up)), usualTree(keep).Intended(either(s, Active, Down)))
	}},
	{"down with leaves whose actual status is up", "error status-mismatch 10/22", "leaves 192.0.2.3 and", func(s *scene) int {
		g := usualTree(keep)
		return s.synced().Report(tree(Down), g.Intended(either(s, Down, Up)), g.Recorded(either(s, Up, GoingDown)))
	}},
	{"adding a leaf twice, or while its prune is pending", "error leaves-inconsistent 17/4", "has already", func(s *scene) int {
		if s.withTree(D); !s.bad {
			s.Update(SRP(1, rsvp), LSP(7, D|N), Leaves(prune, r1, r3), ERO())
		}
		return s.Update(SRP(2, rsvp), LSP(7, D|N), Branches(add, r1, path(r2, r3)).Asked())
	}},
	{"pruning what is not there, or is pending", "error leaves-inconsistent 17/4", "does not have", func(s *scene) int {
		if s.withTree(D); !s.bad {
			s.graft(1)
		}
		return s.Update(SRP(2, rsvp), LSP(7, D|N), Leaves(prune, r1, r5), ERO())
	}},
	{"leaf type 5", "error leaves-inconsistent 17/4", "leaf type 5", func(s *scene) int {
		return s.synced().Report(tree(Up), usualTree(either(s, 5, keep)).Intended(Up))
	}},
	{"two sources", "error leaves-inconsistent 17/4", "two sources", func(s *scene) int {
		return s.askTree(Leaves(add, either(s, r2, r1), r5)).Frames()
	}},
	{"leaves without N", "warning p2mp-flag-mismatch", "lacks the N flag", func(s *scene) int {
		return s.synced().Request(RP(1, either(s, 0, N), rsvp), usualTree(add).Leaves())
	}},
	{"a SERO from nowhere, or from the tree so far", "warning branch-node-missing", "begins at 10.0.0.9", func(s *scene) int {
		return s.withTree(D).Update(SRP(1, rsvp), LSP(7, D|N|E), Leaves(add, r1, r5), SERO(either(s, "10.0.0.9", r2), r5))
	}},
	{"a path in a circle, or a segment list", "warning path-loop", "comes back to 192.0.2.2", func(s *scene) int {
		hops := either(s, path(r2, r4, r2, r3), "16002@"+r2+" 16004@"+r4+" 16002@"+r2+" 16003@"+r3)
		return s.synced().Report(SRP(0, either(s, rsvp, sr)), pipe(Up), ERO(hops))
	}},
	{"a path through the root", "warning path-loop", "comes back to 192.0.2.1", func(s *scene) int {
		return s.synced().Report(pipe(Up), ERO(either(s, path(r2, r1, r3), path(r1, r2, r3))))
	}},
	{"a router twice, or two addresses of one in a row", "warning path-loop", "comes back", func(s *scene) int {
		s.opts.State.Routers = state.Routers{netip.MustParseAddr("10.0.0.2"): netip.MustParseAddr(r2)}
		return s.synced().Report(pipe(Up), ERO(r3), RRO(either(s, path("10.0.0.2", r4, r2, r3), path("10.0.0.2", r2, r4, r3))))
	}},
	{"branches that meet, or a loose hop", "warning tree-remerge", "meet again at 192.0.2.5", func(s *scene) int {
		g := Branches(add, r1, path(r2, r5, r3), path(either(s, r5, "~"+r5), r4))
		return s.synced().Initiate(SRP(1, rsvp), LSP(0, N, Name("tv")), g.Asked())
	}},
	{"a move that stops halfway, or goes on", "warning tree-remerge", "as PCC 192.0.2.1 reports it", func(s *scene) int {
		frame := s.withTree(D).Report(tree(D|Up), Branches(modify, r1, path(r5, r2, r3)).Intended(Up))
		if s.Wait(40 * time.Second); !s.bad {
			s.Report(tree(D|Up), Branches(modify, r1, path(r5, r2, r4)).Intended(Up))
		}
		s.Wait(3 * time.Minute)
		return frame
	}},
	{"a graft that meets the tree, or a move cut short by the capture", "warning tree-remerge", "meet again", func(s *scene) int {
		return s.withTree(D).Report(tree(D|Up), Branches(modify, r1, path(r5, r2, either(s, "10.0.0.9", r3))).Intended(Up))
	}},
}

// create sends a creation whose path is one segment, changed in the scene with the fault.
func (s *scene) create(spoil func(*pcep.SR), more ...string) int {
	ero := ERO(append([]string{"16002@" + r2}, more...)...)
	if s.bad {
		spoil(ero.Subobjects[0].(*pcep.SR))
	}
	return s.open(srOffer(pcep.SRCapability{MSD: 2}), Open(All)).initiateSR(ero)
}

func (s *scene) initiateSR(ero *pcep.ERO) int {
	s.EndSync()
	return s.Initiate(SRP(1, sr), LSP(0, 0, Name("new")), ero)
}

var segmentCases = []rulecase{
	{"neither SID nor NAI", "error segment-invalid 10/6", "neither", func(s *scene) int {
		return s.create(func(o *pcep.SR) { *o = pcep.SR{NoSID: true, NoNAI: true} })
	}},
	{"F with an NAI type", "error segment-invalid 10/11", "F flag", func(s *scene) int {
		return s.create(func(o *pcep.SR) { o.NoNAI = true })
	}},
	{"C without M", "error segment-invalid 10/11", "C flag", func(s *scene) int {
		return s.create(func(o *pcep.SR) { o.MPLS, o.FullEntry = false, true })
	}},
	{"NAI type 9", "error segment-invalid 10/13", "not defined", func(s *scene) int {
		return s.create(func(o *pcep.SR) { o.NAIType, o.NAI = 9, pcep.NAI{Unknown: make([]byte, 4)} })
	}},
	{"label 3", "error segment-invalid 10/2", "implicit null", func(s *scene) int {
		return s.create(func(o *pcep.SR) { o.Label = 3 })
	}},
	{"an index before a label", "error segments-mixed 10/20", "an index", func(s *scene) int {
		return s.create(func(o *pcep.SR) { o.MPLS = false }, "16003")
	}},
	{"an address among segments", "error segments-mixed 10/5", "type 1", func(s *scene) int {
		return s.create(func(*pcep.SR) {}, either(s, r3, "16003"))
	}},
	{"an address among recorded segments", "error segments-mixed 10/10", "mixes", func(s *scene) int {
		return s.synced().Report(SRP(0, sr), pipe(Up), ERO("16002 16003"), RRO("16002", either(s, r3, "16003")))
	}},
	{"an NAI alone", "error nai-unresolvable 4/4", "N flag", func(s *scene) int {
		ero := ERO("16002@" + r2)
		o := ero.Subobjects[0].(*pcep.SR)
		o.NoSID, o.MPLS = true, false
		return s.open(srOffer(pcep.SRCapability{MSD: 2, ResolvesNAI: !s.bad}), Open(All)).initiateSR(ero)
	}},
	{"too many SIDs", "error msd-exceeded 10/3", "3 SIDs", func(s *scene) int {
		return s.create(func(*pcep.SR) {}, either(s, "16003 16004", "16003"))
	}},
	{"too many SIDs, which the PCC takes", "warning msd-exceeded", "all the same", func(s *scene) int {
		more := either(s, "16003 16004", "16003")
		frame := s.create(func(*pcep.SR) {}, more)
		s.Report(SRP(1, sr), LSP(9, D|C|Up, Name("new")), ERO("16002", more))
		return frame
	}},
	{"a request for more SIDs", "error msd-exceeded 10/9", "allows 3", func(s *scene) int {
		s.open(srOffer(pcep.SRCapability{MSD: 2}), Open(All))
		return s.Request(RP(1, 0, sr), EndPoints(r1, r3), &pcep.Metric{MetricType: 11, Bound: true, Value: either[float32](s, 3, 2)})
	}},
}
