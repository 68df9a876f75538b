package check_test

import (
	"net/netip"
	"time"

	"github.com/pcepscope/pcepscope/dissect"
	"github.com/pcepscope/pcepscope/dissect/capture"
	"github.com/pcepscope/pcepscope/dissect/pcep"
	. "github.com/pcepscope/pcepscope/samples/synth" //nolint:revive // the cases read like the RFCs' diagrams this way
)

// patched returns a message with one byte changed in the scene with the fault.
func (s *scene) patched(message []byte, at int, value byte) []byte {
	if s.bad {
		message[(at+len(message))%len(message)] = value
	}
	return message
}

// become turns the last frame so far into another kind of event, in the scene with the fault.
func (s *scene) become(change func(e *dissect.Event)) int {
	frame := s.PCC.Send(Keepalive)
	s.edit = func(e *dissect.Event) {
		if s.bad && e.Frame == frame && e.Kind == dissect.KindMessage {
			change(e)
		}
	}
	return frame
}

func long(hops int) []string {
	var all []string
	for a := netip.MustParseAddr("10.0.0.1"); len(all) < hops; a = a.Next() {
		all = append(all, a.String())
	}
	return all
}

var messageCases = []rulecase{
	{"a lost segment", "warning capture-gap", "the capture lacks", func(s *scene) int {
		if s.withTree(D); s.bad {
			s.PCC.Lose()
		}
		s.grafted(0)
		return s.Frames()
	}},
	{"a capture that ends inside a message", "warning capture-truncated", "only the first 10 bytes", func(s *scene) int {
		m := Encode(pcep.MessagePCRpt, pipe(Up), ERO(r3))
		return s.synced().PCC.Raw(m[:either(s, 10, len(m))])
	}},
	{"TLS without a key", "warning capture-encrypted", "no key", func(s *scene) int {
		return s.synced().become(func(e *dissect.Event) { e.Kind, e.Cause, e.Detail = dissect.KindGap, dissect.CauseEncrypted, "no key" })
	}},
	{"an unread link type", "warning capture-unsupported", "link type", func(s *scene) int {
		s.synced()
		_ = s.WritePacket(&capture.Packet{Time: s.Now, Link: either[capture.LinkType](s, 127, 1), Data: make([]byte, 60), Length: 60})
		return s.Frames()
	}},
	{"a path of too many hops", "warning limit-exceeded", "limit of 1024 hops", func(s *scene) int {
		return s.synced().Report(pipe(Up), ERO(long(either(s, 1025, 1024))...))
	}},
	{"too many connections", "warning limit-exceeded", "the quietest of 3", func(s *scene) int {
		return s.synced().become(func(e *dissect.Event) {
			e.Kind, e.Cause, e.Detail = dissect.KindDisconnect, dissect.CauseLimit, "it was the quietest of 3"
		})
	}},
	{"an object that overruns, and an update of its LSP", "error malformed", "malformed at byte", func(s *scene) int {
		frame := s.synced().PCC.Raw(s.patched(Encode(pcep.MessagePCRpt, pipe(D|Up), ERO(r3)), -9, 200))
		s.Update(SRP(1, rsvp), LSP(8, D), ERO(r2, r3))
		return frame
	}},
	{"an LSP object that overruns, and an update of its LSP", "error malformed", "LSP object", func(s *scene) int {
		frame := s.synced().PCC.Raw(s.patched(Encode(pcep.MessagePCRpt, pipe(D|Up), ERO(r3)), 7, 200))
		s.Update(SRP(1, rsvp), LSP(8, D), ERO(r2, r3))
		return frame
	}},
	{"a malformed Open", "error malformed 1/1", "the Open from", func(s *scene) int {
		frame := s.connect().PCC.Raw(s.patched(Encode(pcep.MessageOpen, Open(Stateful)), 15, 40))
		s.PCE.Send(pcep.MessageOpen, Open(All))
		s.PCC.Send(Keepalive)
		s.PCE.Send(Keepalive)
		s.EndSync()
		return frame
	}},
	{"an unknown message", "error message-unknown 2/0", "type 99", func(s *scene) int {
		return s.synced().PCC.Raw(s.patched(Encode(Keepalive), 1, 99))
	}},
	{"an early PCECC message", "warning message-unknown 2/0", "type 226", func(s *scene) int {
		return s.synced().PCE.Raw(s.patched(Encode(Keepalive), 1, 226))
	}},
	{"a report from the PCE", "warning message-misdirected", "sends a PCRpt", func(s *scene) int {
		s.withTree(D)
		return either(s, s.PCE, s.PCC).Send(pcep.MessagePCRpt, pipe(D|Up), ERO(r2, r3))
	}},
	{"a request without RP", "error object-missing 6/1", "no RP object", func(s *scene) int {
		return s.synced().Request(s.unlessBad(RP(1, 0, rsvp)), EndPoints(r1, r3))
	}},
	{"a report without LSP", "error object-missing 6/8", "no LSP object", func(s *scene) int {
		frame := s.synced().Report(SRP(0, rsvp), s.unlessBad(pipe(D|Up)), ERO(r3))
		s.Update(SRP(1, rsvp), LSP(8, D), ERO(r2, r3))
		return frame
	}},
	{"an update without SRP", "error object-missing 6/10", "no SRP object", func(s *scene) int {
		return s.withTree(D).Update(s.unlessBad(SRP(1, rsvp)), LSP(8, D), ERO(r3))
	}},
	{"an empty report", "error object-missing 6/8", "no object at all", func(s *scene) int {
		return s.synced().Report(s.unlessBad([]Part{pipe(Up), ERO(r3)}))
	}},
	{"a Close without its object", "error object-missing", "no CLOSE", func(s *scene) int {
		return s.synced().PCC.Send(pcep.MessageClose, s.unlessBad(&pcep.Close{Reason: pcep.CloseUnexplained}))
	}},
	{"a report that stays unfinished", "error fragment-missing 18/2", `"tv"`, func(s *scene) int {
		frame := s.withTree(D).Report(tree(D|Up|F), Branches(add, r1, r5).Intended(Up))
		if s.Wait(50 * time.Second); !s.bad {
			s.Report(tree(D|Up), usualTree(modify).Intended(Up))
		}
		s.Wait(50 * time.Second)
		return frame
	}},
	{"a reply that stays unfinished", "error fragment-missing", "request 4", func(s *scene) int {
		s.synced().Request(RP(4, N, rsvp), usualTree(add).Leaves())
		frame := s.Reply(RP(4, N|either(s, F, 0), rsvp), usualTree(add).Asked())
		s.Wait(2 * time.Minute)
		return frame
	}},
	{"a Close between fragments", "warning fragment-cut-off", "session ended", func(s *scene) int {
		frame := s.withTree(D).Report(tree(D|Up|either(s, F, 0)), Branches(add, r1, r5).Intended(Up))
		s.PCC.Close(pcep.CloseUnexplained)
		return frame
	}},
	{"an RP without P", "warning p-flag-clear 10/1", "RP object", func(s *scene) int {
		rp := RP(1, 0, rsvp)
		rp.ProcessingRule = !s.bad
		frame := s.synced().Request(rp, EndPoints(r1, r3))
		s.Request(rp, EndPoints(r1, r3))
		return frame
	}},
	{"an LSP object with P, unless relaxed", "warning p-flag-set", "LSP object", func(s *scene) int {
		open, lsp := Open(0, &pcep.StatefulCapability{Relax: !s.bad}), pipe(Up)
		lsp.ProcessingRule = true
		s.open(open, open).EndSync()
		return s.Report(lsp, ERO(r3))
	}},
	{"reserved header flags", "warning reserved-set", "header", func(s *scene) int {
		return s.synced().PCC.Raw(s.patched(Encode(Keepalive), 0, 0x21))
	}},
	{"reserved bits of an object", "warning reserved-set", "LSP, at byte 4", func(s *scene) int {
		return s.synced().PCC.Raw(s.patched(Encode(pcep.MessagePCRpt, pipe(Up), ERO(r3)), 5, 0x14))
	}},
	{"padding that is not zero", "warning padding-wrong", "SYMBOLIC-PATH-NAME", func(s *scene) int {
		return s.synced().PCC.Raw(s.patched(Encode(pcep.MessagePCRpt, tree(Up), usualTree(keep).Intended(Up)), 19, 'x'))
	}},
	{"padding in a TLV's length", "warning padding-wrong", "counts the padding", func(s *scene) int {
		s.connect().PCC.Send(pcep.MessageOpen, Open(0))
		return s.PCE.Raw(s.patched(Encode(pcep.MessageOpen, Open(CanP2MPCompute)), 15, 4))
	}},
	{"a BNC in a report", "warning object-misplaced", "BNC", func(s *scene) int {
		return s.synced().Report(pipe(Up), ERO(r3), s.ifBad(bnc(1, r2)))
	}},
	{"a path before its LSP", "warning object-misplaced", "ERO object before", func(s *scene) int {
		return s.synced().Report(SRP(0, rsvp), s.ifBad(ERO(r3)), pipe(Up), s.unlessBad(ERO(r3)))
	}},
	{"SRP-ID 0 in an update", "warning id-reserved", "SRP-ID 0x0", func(s *scene) int {
		return s.withTree(D).graft(either[uint32](s, 0, 1))
	}},
	{"a marker with S", "warning id-reserved", "S must be clear", func(s *scene) int {
		return s.open(Open(All), Open(All)).Report(LSP(0, either(s, S, 0)), ERO())
	}},
}

func setupTypes(tlvs []pcep.TLV, types ...pcep.SetupType) *pcep.PathSetupTypeCapability {
	return &pcep.PathSetupTypeCapability{SetupTypes: types, TLVs: tlvs}
}

func srOffer(c pcep.SRCapability) *pcep.Open {
	return Open(Stateful, setupTypes([]pcep.TLV{&c}, rsvp, sr))
}

// treeLabels offers PCECC with bit 29 set, which the scene takes for the M bit.
func (s *scene) treeLabels(can Capabilities, m bool) *pcep.Open {
	s.opts.State.P2MPLabelsBit = pcep.Optional[int]{Value: 29, Set: true}
	c := &pcep.PCECCCapability{Labels: true}
	if m {
		c.UnknownBits = 1 << (31 - 29)
	}
	return Open(can, setupTypes([]pcep.TLV{c}, rsvp, pcecc))
}

var openingCases = []rulecase{
	{"a report before the Open", "error open-not-first 1/1", "with a PCRpt", func(s *scene) int {
		if s.connect(); !s.bad {
			s.Open(Open(All), Open(All))
		}
		frame := s.EndSync()
		s.Report(pipe(Up), ERO(r3))
		return frame
	}},
	{"two OPEN objects", "error open-invalid 1/1", "2 OPEN objects", func(s *scene) int {
		return s.connect().PCC.Send(pcep.MessageOpen, Open(All), s.ifBad(Open(All)))
	}},
	{"version 2", "error open-invalid 1/1", "version 2", func(s *scene) int {
		open := Open(All)
		open.Version = either[uint8](s, 2, 1)
		return s.connect().PCC.Send(pcep.MessageOpen, open)
	}},
	{"no Open", "error open-timeout 1/2", "sent no Open", func(s *scene) int {
		s.synced()
		first := s.Frames() + 1
		late := s.Connect(r2, pce)
		late.PCC.Send(pcep.MessageOpen, Open(0))
		s.Wait(55 * time.Second)
		if !s.bad {
			late.PCE.Send(pcep.MessageOpen, Open(All))
			late.PCE.Send(Keepalive)
			late.PCC.Send(Keepalive)
			late.PCC.KeepAlive(time.Second)
			late.PCE.KeepAlive(time.Second)
		}
		s.Wait(8 * time.Second)
		late.PCC.Close(pcep.CloseUnexplained)
		return first
	}},
	{"silence after one Open, or a capture that ends", "warning session-silent", "never came up", func(s *scene) int {
		s.synced()
		frame := s.Connect(r2, pce).PCC.Send(pcep.MessageOpen, Open(0))
		s.Wait(either(s, 95*time.Second, 35*time.Second))
		return frame
	}},
	{"no answer to an Open", "error open-timeout 1/7", "neither a Keepalive", func(s *scene) int {
		s.synced()
		late := s.Connect(r2, pce)
		frame := late.PCC.Send(pcep.MessageOpen, Open(0))
		late.PCE.Send(pcep.MessageOpen, Open(All))
		if late.PCC.Send(Keepalive); !s.bad {
			late.PCE.Send(Keepalive)
			late.PCC.KeepAlive(30 * time.Second)
			late.PCE.KeepAlive(30 * time.Second)
		}
		s.Wait(63 * time.Second)
		late.PCC.Close(pcep.CloseUnexplained)
		return frame
	}},
	{"an Open on a session that is up", "warning open-repeated", "up already", func(s *scene) int {
		if s.bad {
			return s.synced().PCC.Send(pcep.MessageOpen, Open(0))
		}
		s.connect().PCC.Send(pcep.MessageOpen, Open(0))
		s.Open(Open(All), Open(All))
		return 0
	}},
	{"a report before the Keepalive", "warning session-not-up", "before the Keepalive", func(s *scene) int {
		s.connect().PCC.Send(pcep.MessageOpen, Open(All))
		if s.PCE.Send(pcep.MessageOpen, Open(All)); !s.bad {
			s.PCC.Send(Keepalive)
		}
		return s.EndSync()
	}},
	{"StartTLS after an Open", "error starttls-late 25/1", "after an Open", func(s *scene) int {
		if s.connect(); s.bad {
			s.PCC.Send(pcep.MessageOpen, Open(All))
		}
		return s.PCC.Send(pcep.MessageStartTLS)
	}},
	{"a second session", "warning session-duplicate 9/0", "session 1 goes on", func(s *scene) int {
		old := s.synced().Session
		frame := s.Frames() + 4
		if s.synced(); !s.bad {
			old.PCC.KeepAlive(0) // it has restarted
		}
		s.Wait(time.Minute)
		return frame
	}},
	{"one speaker at two addresses", "warning session-duplicate 20/7", "SPEAKER-ENTITY-ID", func(s *scene) int {
		s.open(Open(0, &pcep.SpeakerEntityID{ID: "a"}), Open(0))
		frame := s.Frames() + 4
		s.Connect(r2, pce).Open(Open(0, &pcep.SpeakerEntityID{ID: either(s, "a", "b")}), Open(0))
		s.Wait(time.Minute)
		return frame
	}},
	{"another port", "note port-unregistered", "not on 4189", func(s *scene) int {
		s.Connect(r1, pce+either(s, ":4190", ":4189")).Open(Open(0), Open(0))
		return 1
	}},
	{"a DeadTimer like the Keepalive", "warning timers-unsound", "dead after 30 s", func(s *scene) int {
		open := Open(0)
		open.DeadTimer = either[uint8](s, 30, 90)
		s.open(open, Open(0))
		return pccOpenFrame
	}},
	{"no setup type, and an SR path later", "error setup-type-list-invalid 10/11", "lists no setup type", func(s *scene) int {
		s.open(either(s, Open(Stateful, setupTypes(nil)), Open(All)), Open(All)).EndSync()
		s.Initiate(SRP(1, sr), LSP(0, 0, Name("new")), ERO("16002"))
		return pccOpenFrame
	}},
	{"an empty list beside the early SR capability", "warning setup-type-list-invalid 10/11", "lists no", func(s *scene) int {
		open := Open(Stateful, &pcep.SRCapability{})
		if s.bad {
			open.TLVs = append(open.TLVs, setupTypes(nil))
		}
		s.open(open, Open(All)).EndSync()
		s.Initiate(SRP(1, sr), LSP(0, 0, Name("new")), ERO("16002"))
		return pccOpenFrame
	}},
	{"a padded list", "error setup-type-list-invalid 10/11", "final padding", func(s *scene) int {
		s.open(Open(0), Open(0, &pcep.PathSetupTypeCapability{SetupTypes: []pcep.SetupType{rsvp}, Padded: s.bad}))
		return pceOpenFrame
	}},
	{"a list longer than its TLV", "error setup-type-list-invalid 10/11", "does not fit", func(s *scene) int {
		return s.connect().PCC.Raw(s.patched(Encode(pcep.MessageOpen, Open(0, setupTypes(nil, rsvp))), 19, 9))
	}},
	{"no common type, and a report later", "error setup-type-not-common 21/2", "offers RSVP-TE, and", func(s *scene) int {
		onlySR := setupTypes([]pcep.TLV{&pcep.SRCapability{UnlimitedMSD: true}}, sr)
		s.open(Open(Stateful, setupTypes(nil, rsvp)), either(s, Open(Stateful, onlySR), Open(All))).EndSync()
		s.Report(SRP(0, rsvp), pipe(Up), ERO(r3))
		return pceOpenFrame
	}},
	{"SR without its sub-TLV", "error setup-capability-missing 10/12", "SR-PCE-CAPABILITY", func(s *scene) int {
		s.open(either(s, Open(Stateful, setupTypes(nil, rsvp, sr)), srOffer(pcep.SRCapability{MSD: 4})), Open(All))
		return pccOpenFrame
	}},
	{"PCECC without its sub-TLV", "error setup-capability-missing 10/33", "PCECC-CAPABILITY", func(s *scene) int {
		s.open(either(s, Open(Stateful, setupTypes(nil, rsvp, pcecc)), Open(All)), Open(All)).EndSync()
		s.Download(labelLSP(), Out(1, 9000, r2))
		return pccOpenFrame
	}},
	{"PCECC without its type", "warning setup-capability-unlisted", "counts for nothing", func(s *scene) int {
		s.open(Open(Stateful, setupTypes([]pcep.TLV{&pcep.PCECCCapability{Labels: true}}, rsvp, either(s, rsvp, pcecc))), Open(All))
		return pccOpenFrame
	}},
	{"MSD 0", "error msd-zero 10/21", "depth of 0", func(s *scene) int {
		s.open(srOffer(pcep.SRCapability{UnlimitedMSD: !s.bad}), Open(All))
		return pccOpenFrame
	}},
	{"a PCE's MSD", "warning msd-meaningless", "MSD 4", func(s *scene) int {
		limited := srOffer(pcep.SRCapability{MSD: 4})
		s.open(limited, either(s, limited, Open(All)))
		return pceOpenFrame
	}},
	{"PCECC without I", "error pcecc-without-stateful 19/17", "I flag", func(s *scene) int {
		s.open(Open(All&^either(s, CanInitiate, CanUpdate)), Open(All))
		return pccOpenFrame
	}},
	{"M without P", "error pcecc-without-p2mp 19/77", "p2mp-instantiation", func(s *scene) int {
		s.opts.P2MPLabelsError = pcep.Optional[uint8]{Value: 77, Set: true}
		s.open(s.treeLabels(Stateful|CanP2MPReport|CanP2MPUpdate, s.bad), Open(All))
		return pccOpenFrame
	}},
	{"an advertisement that promises more", "note advertisement-contradicted", "lacks P2MP initiation (bit 15)", func(s *scene) int {
		s.offering(All, All&^either(s, CanP2MPInitiate, 0))
		frame := s.PCC.Send(Keepalive)
		s.edit = func(e *dissect.Event) {
			if e.Frame == frame && e.Kind == dissect.KindMessage {
				*e = dissect.Event{Kind: dissect.KindDiscovery, Frame: frame, Time: e.Time, Advertisement: &dissect.Advertisement{
					Addresses: []netip.Addr{netip.MustParseAddr(pce)}, Capabilities: []dissect.Capability{10, 11, 13, 15},
				}}
			}
		}
		return pceOpenFrame
	}},
}

var livenessCases = []rulecase{
	{"a silent PCC, a Close and more silence", "error dead-timer-expired", "DeadTimer is 120 s", func(s *scene) int {
		frame := s.synced().Frames()
		s.PCC.KeepAlive(0)
		s.Wait(either(s, 125*time.Second, 115*time.Second))
		s.PCE.Close(either(s, pcep.CloseDeadTimer, pcep.CloseUnexplained))
		s.Wait(10 * time.Minute)
		return frame
	}},
	{"a PCC that speaks again too late, or never promised to", "error dead-timer-expired", "for 150 s", func(s *scene) int {
		open := Open(0)
		open.Keepalive = either[uint8](s, 30, 0)
		frame := s.open(open, Open(0)).PCC.Send(Keepalive)
		s.PCC.KeepAlive(0)
		s.PCE.KeepAlive(100 * time.Second)
		s.Wait(150 * time.Second)
		s.PCC.Send(Keepalive)
		return frame
	}},
	{"a Close that says so", "error dead-timer-expired", "closed the session because", func(s *scene) int {
		frame := s.synced().Frames()
		s.PCE.Close(either(s, pcep.CloseDeadTimer, pcep.CloseUnexplained))
		return frame
	}},
	{"a silence that the capture's last second completes", "error dead-timer-expired", "for 121 s", func(s *scene) int {
		frame := s.synced().Frames()
		s.PCC.KeepAlive(0)
		s.PCE.KeepAlive(50 * time.Second)
		s.Wait(either(s, 121*time.Second, 119*time.Second))
		if s.Connect(r2, pce); !s.bad {
			s.PCC.Send(Keepalive)
			s.PCC.KeepAlive(30 * time.Second)
		}
		return frame
	}},
	{"a session that outlives a fatal PCErr", "warning close-overdue", "20/1", func(s *scene) int {
		s.ignore = "peer-error"
		frame := s.synced().PCE.Error(either[uint8](s, 20, 24), 1)
		s.Wait(2 * time.Minute)
		return frame
	}},
	{"both silent", "warning session-silent", "nothing was heard", func(s *scene) int {
		quiet := s.synced().Session
		frame := s.Frames()
		quiet.PCC.KeepAlive(0)
		if quiet.PCE.KeepAlive(0); !s.bad {
			s.synced() // the PCC has restarted
		}
		s.Synced(r2, pce)
		s.Wait(5 * time.Minute)
		return frame
	}},
	{"a reset after an update", "warning close-missing", `Unanswered: the update of "tv" (SRP-ID 1) in frame 11`, func(s *scene) int {
		if s.withTree(D).graft(1); s.bad {
			return s.PCC.RST()
		}
		return s.PCC.Close(pcep.CloseUnexplained)
	}},
	{"a Close over a malformed message", "warning closed-on-fault", "reason 3", func(s *scene) int {
		return s.synced().PCE.Close(either(s, pcep.CloseMalformed, pcep.CloseUnexplained))
	}},
	{"a message after one's own Close", "warning message-after-close", "its own Close", func(s *scene) int {
		s.synced().PCE.Send(pcep.MessageClose, &pcep.Close{Reason: pcep.CloseUnexplained})
		return either(s, s.PCE, s.PCC).Send(Keepalive)
	}},
	{"flapping", "warning session-flapping", "3 sessions", func(s *scene) (frame int) {
		for i := range 5 {
			if closed := s.synced().PCC.Close(pcep.CloseUnexplained); i == 2 {
				frame = closed
			}
			s.Wait(either(s, time.Minute, 6*time.Minute))
		}
		return frame
	}},
	{"a PCErr", "error peer-error", `24/1 (LSP instantiation error: unacceptable`, func(s *scene) int {
		if s.withTree(D).graft(1); s.bad {
			return s.PCC.Error(24, 1, SRP(1, rsvp))
		}
		return s.grafted(1)
	}},
	{"overload", "warning peer-overloaded", "for 30 s", func(s *scene) int {
		code := pcep.NotificationCode{Type: 2, Value: either[uint8](s, 1, 2)}
		return s.synced().PCE.Send(pcep.MessagePCNtf, &pcep.Notification{Code: code, TLVs: []pcep.TLV{&pcep.OverloadedDuration{Seconds: 30}}})
	}},
	{"an LSP error in an answer", "warning update-failed", "LSP error 4", func(s *scene) int {
		s.withTree(D).Update(SRP(1, rsvp), LSP(8, D), ERO(r2, r3))
		if !s.bad {
			s.Report(SRP(1, rsvp), pipe(D|Up), ERO(r2, r3))
		}
		lsp := pipe(D | Down)
		lsp.TLVs = append(lsp.TLVs, &pcep.LSPErrorCode{Code: 4})
		return s.Report(SRP(1, rsvp), lsp, ERO(r2, r3))
	}},
	{"no answer, or one to a later update", "warning request-unanswered", `update of "tv"`, func(s *scene) int {
		frame := s.withTree(D).graft(1)
		if s.Wait(55 * time.Second); !s.bad {
			s.graft(2)
			s.grafted(2)
		}
		s.Wait(time.Minute)
		return frame
	}},
	{"no reply, or a cancelled request", "warning request-unanswered", "request 3", func(s *scene) int {
		frame := s.synced().Request(RP(3, 0, rsvp), EndPoints(r1, r3))
		if !s.bad {
			s.PCC.Send(pcep.MessagePCNtf, &pcep.RP{RequestID: 3}, &pcep.Notification{Code: pcep.NotificationCode{Type: 1, Value: 1}})
		}
		s.Wait(2 * time.Minute)
		return frame
	}},
	{"one SRP-ID twice", "warning srp-id-reused", "SRP-ID 1 again", func(s *scene) int {
		if s.withTree(D).graft(1); !s.bad {
			s.grafted(1)
		}
		return s.Update(SRP(1, rsvp), LSP(8, D), ERO(r3))
	}},
	{"another path, or a loose one filled in", "warning path-differs", "[192.0.2.5 192.0.2.3]", func(s *scene) int {
		s.withTree(D).Update(SRP(1, rsvp), LSP(8, D), ERO(either(s, path(r4, r3), "~"+r3)))
		return s.Report(SRP(1, rsvp), pipe(D|Up), ERO(r5, r3))
	}},
	{"the old path, and then the new one or not", "warning path-differs", "was asked for", func(s *scene) int {
		s.withTree(D).Update(SRP(1, rsvp), LSP(8, D), ERO(r4, r3))
		frame := s.Report(SRP(1, rsvp), pipe(D|Up), ERO(r2, r3))
		s.Report(pipe(D|Up), ERO(either(s, r2, r4), r3))
		return frame
	}},
	{"another recorded path", "note path-differs", "records the path", func(s *scene) int {
		s.withTree(D).Update(SRP(1, rsvp), LSP(8, D), ERO(r4, r3))
		return s.Report(SRP(1, rsvp), pipe(D|Up), ERO(r4, r3), RRO("10.0.0.1", either(s, r5, r4), r3))
	}},
	{"an update that crosses a revocation", "note messages-crossed", "crossed the report", func(s *scene) int {
		s.withTree(D).Report(pipe(Up|either(s, 0, D)), ERO(r2, r3))
		frame := s.Update(SRP(1, rsvp), LSP(8, D), ERO(r4, r3))
		s.edit = func(e *dissect.Event) { e.Crossed = e.Frame == frame }
		if s.bad {
			s.Wait(2 * time.Minute)
		}
		return frame
	}},
}
