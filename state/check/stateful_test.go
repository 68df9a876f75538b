package check_test

import (
	"time"

	"github.com/pcepscope/pcepscope/dissect/pcep"
	. "github.com/pcepscope/pcepscope/samples/synth" //nolint:revive // the cases read like the RFCs' diagrams this way
)

// without offers all but one capability in the scene with the fault.
func (s *scene) without(c Capabilities) Capabilities { return All &^ either(s, c, 0) }

func version(v uint64) pcep.TLV { return &pcep.DBVersion{Version: v} }

func versioned(f Flags, v uint64) *pcep.LSP {
	return LSP(8, f, Name("core"), PathID(r1, r3, 8, 1), version(v))
}

func syncOffer(c pcep.StatefulCapability) *pcep.Open {
	c.Update = true
	return Open(0, &c)
}

var agreementCases = []rulecase{
	{"reports to a stateless PCE", "error stateful-not-agreed 19/5", "lacks STATEFUL", func(s *scene) int {
		frame := s.open(Open(Stateful), Open(either(s, 0, CanReport))).EndSync()
		s.Report(pipe(Up), ERO(r3))
		return frame
	}},
	{"an update for a stateless PCC", "error stateful-not-agreed 19/2", "Open of PCC", func(s *scene) int {
		if !s.bad {
			return s.withTree(D).graft(1)
		}
		return s.open(Open(0), Open(All)).graft(1)
	}},
	{"an update without U", "error update-not-agreed 19/1", "U flag", func(s *scene) int {
		s.offering(s.without(CanUpdate), All).Report(pipe(Up|either(s, 0, D)), ERO(r3))
		return s.Update(SRP(1, rsvp), LSP(8, D), ERO(r2, r3))
	}},
	{"a delegation without U", "warning delegation-not-agreed 19/1", "U flag", func(s *scene) int {
		return s.offering(All, All&^CanUpdate).Report(pipe(Up|either(s, D, 0)), ERO(r3))
	}},
	{"a creation without I", "error initiate-not-agreed", "I flag", func(s *scene) int {
		return s.offering(Stateful&^either(s, CanInitiate, 0), All).Initiate(SRP(1, rsvp), LSP(0, 0, Name("new")), ERO(r3))
	}},
	{"tree reports without N", "error p2mp-not-agreed 19/11", "N flag", func(s *scene) int {
		frame := s.offering(All, s.without(CanP2MPReport)).Report(tree(D|Up), usualTree(modify).Intended(Up))
		s.grafted(0)
		return frame
	}},
	{"a tree update without M", "error p2mp-not-agreed 19/12", "M flag", func(s *scene) int {
		s.offering(s.without(CanP2MPUpdate), All).Report(tree(D|Up), usualTree(modify).Intended(Up))
		return s.graft(1)
	}},
	{"a tree creation without P or N, and its report", "error p2mp-not-agreed 19/13", "P flag", func(s *scene) int {
		frame := s.offering(s.without(P2MP), All).Initiate(SRP(1, rsvp), LSP(0, N, Name("tv")), usualTree(add).Asked())
		s.Report(SRP(1, rsvp), tree(D|C|Up), usualTree(modify).Intended(Up))
		return frame
	}},
	{"a tree request without the TLV", "warning p2mp-compute-not-offered", "P2MP-capable", func(s *scene) int {
		return s.offering(All&^CanP2MPCompute, s.without(CanP2MPCompute)).Request(RP(1, N, rsvp), usualTree(add).Leaves())
	}},
	{"labels without PCECC", "error pcecc-not-agreed 19/16", "L flag", func(s *scene) int {
		return s.offering(s.without(CanPCECC), All).Download(labelLSP(), Out(1, 9000, r2))
	}},
	{"an SR path for an RSVP-TE router, and its report", "error setup-type-unsupported 21/1", "offers only RSVP-TE and PCECC", func(s *scene) int {
		frame := s.offering(s.without(CanSR), All).Initiate(SRP(1, sr), LSP(0, 0, Name("new")), ERO("16002"))
		s.Report(SRP(1, sr), LSP(9, D|C|Up, Name("new")), ERO("16002"))
		return frame
	}},
	{"an SR report to an RSVP-TE PCE", "warning setup-type-unsupported", "offers only", func(s *scene) int {
		return s.offering(All, s.without(CanSR)).Report(SRP(0, sr), LSP(9, Up, Name("x")), ERO("16002"))
	}},
	{"an answer of another type, or an old SRP-ID again", "error setup-type-mismatch 21/2", "asked for RSVP-TE", func(s *scene) int {
		if s.withTree(D).Update(SRP(1, rsvp), LSP(8, D), ERO(r2, r3)); !s.bad {
			s.Report(SRP(1, rsvp), pipe(D|Up), ERO(r2, r3))
		}
		return s.Report(SRP(1, pcecc), pipe(D|Up), ERO(r2, r3))
	}},
	{"a reply of another type", "error setup-type-mismatch 21/2", "RSVP-TE by default", func(s *scene) int {
		s.synced().Request(RP(1, 0, sr), EndPoints(r1, r3))
		return s.Reply(RP(1, 0, either(s, rsvp, sr)), ERO("16003"))
	}},
	{"a deletion without its type", "warning setup-type-omitted", "type SR", func(s *scene) int {
		s.synced().Report(SRP(0, sr), LSP(9, D|C|Up, Name("x")), ERO("16002"))
		frame := s.Initiate(RemoveSRP(1, either(s, rsvp, sr)), LSP(9, 0))
		s.Report(RemoveSRP(1, sr), LSP(9, D|C|R), ERO())
		return frame
	}},
	{"an SR report without SRP or identifiers", "warning setup-type-omitted", "type SR", func(s *scene) int {
		return s.synced().Report(s.unlessBad(SRP(0, sr)), LSP(9, Up, Name("x")), ERO("16002"))
	}},
	{"a skipped sync", "error sync-skipped 20/2", "no database version in common", func(s *scene) int {
		const can = Stateful | CanDBVersion
		frame := s.open(Open(can, version(5)), Open(can, version(either[uint64](s, 4, 5)))).Report(versioned(Up, 6), ERO(r3))
		s.Report(versioned(Down, 7), ERO(r3))
		return frame
	}},
	{"no S during the sync", "warning sync-flag-wrong", "has not ended", func(s *scene) int {
		return s.open(Open(All), Open(All)).Report(pipe(Up|either(s, 0, S)), ERO(r3))
	}},
	{"S after the sync, unless triggered", "warning sync-flag-wrong", "has ended", func(s *scene) int {
		open := syncOffer(pcep.StatefulCapability{TriggeredResync: true})
		if s.open(open, open).EndSync(); !s.bad {
			s.Update(SRP(1, rsvp), LSP(0, S), ERO())
		}
		return s.Report(pipe(Up|S), ERO(r3))
	}},
	{"no marker", "warning sync-unfinished", "has not ended", func(s *scene) int {
		s.open(Open(All), Open(All)).Wait(50 * time.Second)
		frame := s.Report(pipe(Up|S), ERO(r3))
		if s.Wait(50 * time.Second); !s.bad {
			s.EndSync()
		}
		s.Wait(2 * time.Minute)
		return frame
	}},
	{"a sync before its trigger", "error sync-untriggered 20/3", "triggered", func(s *scene) int {
		open := syncOffer(pcep.StatefulCapability{TriggeredInitialSync: true})
		if s.open(open, open); !s.bad {
			s.Update(SRP(1, rsvp), LSP(0, S), ERO())
		}
		frame := s.Report(pipe(Up|S), ERO(r3))
		s.EndSync()
		return frame
	}},
	{"a resync without T", "error sync-trigger-not-agreed 20/4", "T flag", func(s *scene) int {
		open := syncOffer(pcep.StatefulCapability{TriggeredResync: !s.bad})
		s.open(open, open).EndSync()
		return s.Update(SRP(1, rsvp), LSP(99, S), ERO())
	}},
	{"a trigger without F", "error sync-trigger-not-agreed 20/4", "F flag", func(s *scene) int {
		open := syncOffer(pcep.StatefulCapability{TriggeredInitialSync: !s.bad})
		return s.open(open, open).Update(SRP(1, rsvp), LSP(0, S), ERO())
	}},
	{"a creation before the sync", "warning request-before-sync", "state sync", func(s *scene) int {
		if s.open(Open(All), Open(All)); !s.bad {
			s.EndSync()
		}
		return s.Initiate(SRP(1, rsvp), LSP(0, 0, Name("new")), ERO(r3))
	}},
	{"no version", "error db-version-missing 6/12", "no LSP-DB-VERSION", func(s *scene) int {
		frame := s.open(Open(All|CanDBVersion), Open(All|either(s, CanDBVersion, 0))).Report(pipe(S|Up), ERO(r3))
		s.EndSync()
		return frame
	}},
	{"version 0", "error db-version-invalid 20/6", "0x0", func(s *scene) int {
		return s.open(Open(All|CanDBVersion), Open(All|CanDBVersion)).EndSync(version(either[uint64](s, 0, 1)))
	}},
	{"a lower version, or a wrap", "warning db-version-backward", "1, after 9", func(s *scene) int {
		s.open(Open(All|CanDBVersion), Open(All|CanDBVersion)).EndSync(version(either[uint64](s, 9, 1<<64-2)))
		return s.Report(versioned(Up, 1), ERO(r3))
	}},
}

var statefulCases = []rulecase{
	{"a report without ERO", "error ero-missing 6/9", "not even an empty one", func(s *scene) int {
		return s.synced().Report(pipe(Down), s.unlessBad(ERO()))
	}},
	{"a tree without paths, or with recorded ones alone", "error ero-missing 6/9", "no ERO", func(s *scene) int {
		g := usualTree(keep)
		return s.synced().Report(tree(Up), g.Leaves(), S2LS(Up), s.unlessBad(g.RROs()))
	}},
	{"a creation without ERO", "error ero-missing 6/9", "creation", func(s *scene) int {
		return s.synced().Initiate(SRP(1, rsvp), LSP(0, 0, Name("new")), EndPoints(r1, r3), s.unlessBad(ERO()))
	}},
	{"a removal without ERO", "warning ero-missing 6/9", "removal", func(s *scene) int {
		return s.withTree(D).Report(tree(R), s.unlessBad(ERO()))
	}},
	{"RSVP-TE without identifiers, or SR", "error identifiers-missing 6/11", "RSVP-TE", func(s *scene) int {
		return s.synced().Report(SRP(0, either(s, rsvp, sr)), LSP(9, Up, Name("x")), ERO(either(s, r3, "16003")))
	}},
	{"a tree with the identifiers of a path", "error identifiers-missing 6/14", "P2MP-LSP-IDENTIFIERS", func(s *scene) int {
		ids := either(s, PathID(r1, r3, 7, 1), TreeID(r1, 7, 1))
		return s.synced().Report(LSP(7, N|Up, Name("tv"), ids), usualTree(keep).Intended(Up))
	}},
	{"a creation without a name", "error name-missing 10/8", "SYMBOLIC", func(s *scene) int {
		return s.synced().Initiate(SRP(1, rsvp), either(s, LSP(0, 0), LSP(0, 0, Name("new"))), ERO(r3))
	}},
	{"a first report without a name, or a second", "warning name-missing", "is the first", func(s *scene) int {
		return s.withTree(D).Report(LSP(either[uint32](s, 9, 8), D|Up, PathID(r1, r3, 8, 1)), ERO(r3))
	}},
	{"a new name, or a new LSP under an old PLSP-ID", "warning name-changed", `it was "core"`, func(s *scene) int {
		if s.withTree(0); !s.bad {
			s.Report(pipe(R), ERO())
		}
		return s.Report(LSP(8, Up, Name("edge"), PathID(r1, r3, 8, 1)), ERO(r3))
	}},
	{"one name twice, or again after a restart", "warning name-duplicate", "name of PLSP-ID 8", func(s *scene) int {
		if s.withTree(0); !s.bad {
			s.PCC.Close(pcep.CloseUnexplained)
			s.open(Open(All), Open(All))
		}
		return s.Report(LSP(9, Up|either(s, 0, S), Name("core"), PathID(r1, r4, 9, 1)), ERO(r4))
	}},
	{"a creation answered without C", "warning creation-flags-wrong", "C=0", func(s *scene) int {
		s.synced().Initiate(SRP(1, rsvp), LSP(0, 0, Name("core")), ERO(r3))
		return s.Report(SRP(1, rsvp), pipe(D|Up|either(s, 0, C)), ERO(r3))
	}},
	{"a revocation, or a return", "error delegation-revoked 19/7", "a PCE created", func(s *scene) int {
		if s.withTree(D | C); !s.bad {
			s.Update(SRP(1, rsvp), LSP(7, N), ERO())
		}
		return s.Report(tree(C|Up), usualTree(keep).Intended(Up))
	}},
	{"two delegations, or a handover", "warning delegated-twice", "PCE 192.0.2.100 in session 1", func(s *scene) int {
		s.withTree(D)
		frame := s.Synced(r1, pce2).Report(pipe(D|Up), ERO(r2, r3))
		if s.Wait(time.Second); !s.bad {
			s.Report(pipe(Up), ERO(r2, r3))
		}
		s.Wait(time.Minute)
		return frame
	}},
	{"a speaker without C", "error speaker-id-misplaced 23/2", "lacks the C flag", func(s *scene) int {
		lsp := pipe(D | Up | either(s, 0, C))
		lsp.TLVs = append(lsp.TLVs, &pcep.SpeakerEntityID{ID: "pce"})
		return s.synced().Report(lsp, ERO(r3))
	}},
	{"an unknown PLSP-ID", "error lsp-unknown 19/3", "has not reported", func(s *scene) int {
		frame := s.withTree(D).Update(SRP(1, rsvp), LSP(either[uint32](s, 9, 8), D), ERO(r3))
		if s.bad {
			s.Wait(3 * time.Minute) // which must not add that it went unanswered
		}
		return frame
	}},
	{"a PLSP-ID from before a restart, or all", "error lsp-unknown 19/3", "deletion", func(s *scene) int {
		s.withTree(D | C).PCC.Close(pcep.CloseUnexplained)
		s.synced().Wait(5 * time.Second)
		return s.Initiate(RemoveSRP(1, rsvp), LSP(either[uint32](s, 8, 0), 0))
	}},
	{"an update after a removal, or before", "error lsp-unknown 19/3", "removed in frame", func(s *scene) int {
		if s.withTree(D); s.bad {
			s.Report(tree(R), ERO())
			return s.ignored(s.graft(1))
		}
		s.graft(1)
		s.Report(tree(R), ERO())
		s.Wait(2 * time.Minute)
		return 0
	}},
	{"an update without delegation, or a plea for control", "error lsp-not-delegated 19/1", "does not delegate", func(s *scene) int {
		srp := SRP(1, rsvp)
		srp.ControlRequest = !s.bad
		return s.withTree(0).Update(srp, LSP(8, either(s, D, 0)), ERO())
	}},
	{"an update just after a revocation that the PCC takes", "note lsp-not-delegated", "took it all the same", func(s *scene) int {
		s.withTree(D).Report(pipe(Up|either(s, 0, D)), ERO(r2, r3))
		frame := s.Update(SRP(1, rsvp), LSP(8, D), ERO(r2, r3))
		s.Report(SRP(1, rsvp), pipe(Up), ERO(r2, r3))
		return frame
	}},
	{"an update of another PCE's LSP", "error lsp-not-delegated 19/1", "only to PCE 192.0.2.100", func(s *scene) int {
		s.withTree(D)
		return either(s, s.Synced(r1, pce2), s.Session).Update(SRP(1, rsvp), LSP(8, D), ERO(r3))
	}},
	{"deleting a configured LSP", "error lsp-not-initiated 19/9", "no PCE created it", func(s *scene) int {
		return s.withTree(D|either(s, 0, C)).Initiate(RemoveSRP(1, rsvp), LSP(7, N))
	}},
	{"claiming a configured LSP, or an orphan", "error lsp-not-initiated 19/9", "claim", func(s *scene) int {
		return s.withTree(either(s, 0, C)).Initiate(SRP(1, rsvp), LSP(8, 0))
	}},
	{"a creation with a PLSP-ID", "error plsp-id-nonzero 19/8", "PLSP-ID 9", func(s *scene) int {
		return s.synced().Initiate(SRP(1, rsvp), LSP(either[uint32](s, 9, 0), 0, Name("new")), ERO(r3))
	}},
	{"a name in use, or being deleted", "error name-in-use 23/1", "PLSP-ID 8", func(s *scene) int {
		if s.withTree(D | C); !s.bad {
			s.Initiate(RemoveSRP(1, rsvp), LSP(8, 0))
		}
		return s.Initiate(SRP(2, rsvp), LSP(0, 0, Name("core")), ERO(r3))
	}},
	{"a status in an update", "warning request-flags-wrong", "O field", func(s *scene) int {
		return s.withTree(D).Update(SRP(1, rsvp), LSP(8, D|A|either(s, Up, 0)), ERO(r3))
	}},
}
