package check_test

import (
	"net/netip"
	"strings"
	"testing"
	"time"

	"github.com/pcepscope/pcepscope/dissect"
	"github.com/pcepscope/pcepscope/dissect/capture"
	"github.com/pcepscope/pcepscope/state/check"

	"github.com/pcepscope/pcepscope/dissect/pcep"
	. "github.com/pcepscope/pcepscope/samples/synth" //nolint:revive // as in scene_test.go
)

// The incidents that people meet in the field.

func blue(f Flags, tlvs ...pcep.TLV) *pcep.LSP {
	o := LSP(9, f, append(tlvs, Name("blue"), PathID(r1, r3, 9, 1))...)
	o.Administrative = true
	return o
}

// askForBlue creates an LSP under SRP-ID 1.
func (s *scene) askForBlue(tlvs []pcep.TLV, more ...Part) int {
	return s.Initiate(SRP(1, rsvp), LSP(0, 0, append(tlvs, Name("blue"))...), EndPoints(r1, r3), ERO(r2, r3), more)
}

func (s *scene) reportBlue(srpID uint32, f Flags, more ...Part) int {
	return s.Report(SRP(srpID, rsvp), blue(C|D|f), ERO(r2, r3), more)
}

// lasting lets time pass, with keepalives.
func (s *scene) lasting(d time.Duration) {
	s.PCC.KeepAlive(20 * time.Second)
	s.PCE.KeepAlive(20 * time.Second)
	s.Wait(d)
}

// dial sends the PCE a SYN, which draws a reset or nothing.
func (s *scene) dial(client string, refused bool) {
	from := netip.AddrPortFrom(netip.MustParseAddr(client), uint16(30000+s.Frames()%30000))
	tcp, err := capture.NewConversation(s.Capture, from, netip.MustParseAddrPort(pce+":4189"))
	if err == nil {
		err = tcp.Syn(s.Now)
	}
	if err == nil && refused {
		err = tcp.Reset(1, s.Now)
	}
	if err != nil {
		panic(err)
	}
}

func associationTypes(types ...pcep.AssociationType) pcep.TLV {
	return &pcep.AssociationTypeList{Types: types}
}

func association(t pcep.AssociationType, tlvs ...pcep.TLV) *pcep.Association {
	return &pcep.Association{AssociationType: t, ID: 1, Source: netip.MustParseAddr(r1), TLVs: tlvs}
}

func (s *scene) withTLVs(pccTLVs, pceTLVs []pcep.TLV) *scene {
	s.open(Open(All, pccTLVs...), Open(All, pceTLVs...)).EndSync()
	return s
}

// refuseIfBad answers the creation of blue with a PCErr in the scene with the fault, and with its report in the other.
func (s *scene) refuseIfBad(errorType, value uint8, about ...Part) {
	s.ignore = "peer-error"
	if s.bad {
		s.PCC.Error(errorType, value, about...)
	} else {
		s.reportBlue(1, Up)
	}
}

var (
	policies     = []pcep.TLV{associationTypes(pcep.AssociationSRPolicy), &pcep.SRPolicyCapability{}}
	tenMegabits  = &pcep.Bandwidth{Bandwidth: 1.25e6}
	policyNumber = func(preference uint32) Part {
		return association(pcep.AssociationSRPolicy, &pcep.Preference{Preference: preference})
	}
)

var fieldCases = []rulecase{
	{"an association type that the PCC does not list", "error association-not-offered 26/1", "lists only 1 (path protection)", func(s *scene) int {
		frame := s.withTLVs([]pcep.TLV{associationTypes(either[pcep.AssociationType](s, 1, 2))}, nil).askForBlue(nil, association(2))
		s.refuseIfBad(26, 1, SRP(1, rsvp))
		return frame
	}},
	{"an association that a PCC without a list refuses", "error association-not-offered 26/1", "lists no association types", func(s *scene) int {
		frame := s.synced().askForBlue(nil, association(1))
		s.refuseIfBad(26, 1, SRP(1, rsvp))
		return frame
	}},
	{"an SR policy without its capability, refused", "error association-not-offered 10/44", "PCE 192.0.2.100 lacks SRPOLICY-CAPABILITY", func(s *scene) int {
		frame := s.withTLVs(policies, policies[:either(s, 1, 2)]).askForBlue(nil, association(pcep.AssociationSRPolicy))
		s.refuseIfBad(10, 44)
		return frame
	}},
	{"SR policies without their capability, let pass", "warning association-not-offered 10/44", "lacks SRPOLICY-CAPABILITY", func(s *scene) int {
		frame := s.withTLVs(policies[:either(s, 1, 2)], policies).reportBlue(0, Up, association(pcep.AssociationSRPolicy))
		s.reportBlue(0, Up, association(pcep.AssociationSRPolicy))
		return frame
	}},
	{"a reported association that the PCE refuses", "error association-not-offered 26/1", "the report of", func(s *scene) int {
		frame := s.withTLVs(nil, []pcep.TLV{associationTypes(either[pcep.AssociationType](s, 1, 2))}).reportBlue(0, Up, association(2))
		s.ignore = "peer-error"
		if s.bad {
			s.PCE.Error(26, 1)
		}
		return frame
	}},
	{"more SRv6 SIDs than the PCC can push", "error msd-exceeded 10/40", "3 SRv6 SIDs", func(s *scene) int {
		depth := &pcep.SRv6Capability{MSDs: []pcep.MSD{{Type: 41, Value: 1}, {Type: 44, Value: either[uint8](s, 2, 3)}}}
		offer := func(srv6 pcep.TLV) *pcep.Open {
			return Open(Stateful, &pcep.PathSetupTypeCapability{SetupTypes: []pcep.SetupType{pcep.SetupSRv6}, TLVs: []pcep.TLV{srv6}})
		}
		s.open(offer(depth), offer(&pcep.SRv6Capability{})).EndSync()
		sid := &pcep.SRv6{NoNAI: true, SID: netip.MustParseAddr("2001:db8::1")}
		return s.Initiate(SRP(1, pcep.SetupSRv6), LSP(0, 0, Name("deep")), EndPoints(r1, r3), &pcep.ERO{Subobjects: []pcep.Subobject{sid, sid, sid}})
	}},
	{"a refusal of an early form", "error peer-error", "TLV of type 31 (EARLY-PATH-BINDING, a code point from early drafts", func(s *scene) int {
		s.synced().askForBlue([]pcep.TLV{&pcep.EarlyBinding{TLVHeader: pcep.TLVHeader{Type: 31}, Label: 15007}})
		if s.bad {
			return s.PCC.Error(3, 2)
		}
		return s.reportBlue(1, Up)
	}},
	{"a negotiation that fails", "error peer-error", "did not succeed", func(s *scene) int {
		s.connect()
		s.PCC.Send(pcep.MessageOpen, Open(All))
		s.PCE.Send(pcep.MessageOpen, Open(All))
		s.PCC.Send(pcep.MessageKeepalive)
		frame := s.PCE.Send(pcep.MessagePCErr, Error(1, 4), Open(All))
		if s.bad {
			s.PCC.Close(1)
		} else {
			s.PCC.Send(pcep.MessageOpen, Open(All))
			s.PCE.Send(pcep.MessageKeepalive)
		}
		return frame
	}},

	{"another bandwidth", "warning attribute-differs", "bandwidth 5 Mbit/s instead of 10 Mbit/s", func(s *scene) int {
		s.synced().askForBlue(nil, tenMegabits)
		return s.reportBlue(1, Up, &pcep.Bandwidth{Bandwidth: either[float32](s, 625_000, 1_250_100)})
	}},
	{"a bandwidth that the second answer does not put right", "warning attribute-differs", "bandwidth 0 Mbit/s", func(s *scene) int {
		s.synced().askForBlue(nil, tenMegabits)
		frame := s.reportBlue(1, GoingUp, &pcep.Bandwidth{})
		s.reportBlue(1, Up, either(s, &pcep.Bandwidth{}, tenMegabits))
		return frame
	}},
	{"a binding that is none of those reported", "warning attribute-differs", "binding label 15500 instead of 15007", func(s *scene) int {
		s.synced().askForBlue([]pcep.TLV{&pcep.PathBinding{Label: 15007}})
		return s.Report(SRP(1, rsvp), blue(C|D|Up, &pcep.PathBinding{Label: either[uint32](s, 15400, 15007)}, &pcep.PathBinding{Label: 15500}), ERO(r2, r3))
	}},
	{"another preference, as against none", "warning attribute-differs", "preference 100 instead of 200", func(s *scene) int {
		s.withTLVs(policies, policies).askForBlue(nil, policyNumber(200))
		return s.reportBlue(1, Up, s.ifBad(policyNumber(100)))
	}},
	{"another bound, as against another computed metric", "warning attribute-differs", "of 90 instead of 50", func(s *scene) int {
		s.synced().askForBlue(nil, &pcep.Metric{MetricType: 2, Bound: true, Value: 50})
		return s.reportBlue(1, Up, &pcep.Metric{MetricType: 2, Bound: s.bad, Value: 90})
	}},

	{"a creation that never comes up", "warning request-ineffective", "still going-up", func(s *scene) int {
		s.synced().askForBlue(nil)
		frame := s.reportBlue(1, GoingUp)
		if !s.bad { // a later failure is not the request's
			s.reportBlue(0, Up)
			s.reportBlue(0, Down)
		}
		s.lasting(90 * time.Second)
		return frame
	}},
	{"a creation that is down, as against one in a capture that ends too soon", "warning request-ineffective", "still down", func(s *scene) int {
		s.synced().askForBlue(nil)
		frame := s.reportBlue(1, Down)
		s.lasting(either(s, 90*time.Second, 50*time.Second))
		return frame
	}},
	{"a grafted leaf that stays down", "warning request-ineffective", "leaf 192.0.2.5", func(s *scene) int {
		s.withTree(D).graft(1)
		frame := s.Report(SRP(1, rsvp), tree(D|Up), Branches(add, r1, path(r2, r5)).Intended(GoingUp))
		if !s.bad {
			s.Report(tree(D|Up), Branches(modify, r1, path(r2, r5)).Intended(Up))
		}
		s.lasting(90 * time.Second)
		return frame
	}},
	{"an update that removes the LSP for good", "warning request-ineffective", "by removing the LSP", func(s *scene) int {
		s.withTree(D).Update(SRP(1, rsvp), LSP(8, D), ERO(r4, r3))
		frame := s.Report(SRP(1, rsvp), pipe(D|R), ERO())
		if !s.bad {
			s.Report(pipe(D|Up), ERO(r4, r3))
		}
		return frame
	}},

	{"a deletion under the SRP-ID of the creation", "warning srp-id-not-echoed", "under SRP-ID 1", func(s *scene) int {
		s.synced().askForBlue(nil)
		s.reportBlue(1, Up)
		s.Initiate(RemoveSRP(2, rsvp), LSP(9, 0))
		frame := s.Report(RemoveSRP(either[uint32](s, 1, 2), rsvp), blue(C|D|R), ERO())
		s.lasting(90 * time.Second)
		return frame
	}},
	{"an update that is never answered under its SRP-ID", "warning srp-id-not-echoed", "without an SRP-ID", func(s *scene) int {
		s.withTree(D).Update(SRP(1, rsvp), LSP(8, D), ERO(r4, r3))
		frame := s.Report(pipe(D|Up), ERO(r4, r3))
		s.lasting(30 * time.Second)
		if !s.bad {
			s.Report(SRP(1, rsvp), pipe(D|Up), ERO(r4, r3))
		}
		s.lasting(60 * time.Second)
		return frame
	}},

	{"a delegation that gets no path", "warning delegation-unserved", "no update", func(s *scene) int {
		frame := s.synced().Report(blue(D), ERO())
		if !s.bad { // the PCE says that there is none
			s.Update(SRP(1, rsvp), LSP(9, D), ERO())
			s.Report(SRP(1, rsvp), blue(D), ERO())
		}
		s.lasting(70 * time.Second)
		s.Report(blue(D), ERO())
		s.lasting(70 * time.Second)
		return frame
	}},
	{"a delegation without a path, as against one that is switched off", "warning delegation-unserved", "without a path", func(s *scene) int {
		o := blue(D | S)
		o.Administrative = s.bad
		frame := s.open(Open(All), Open(All)).Report(o, ERO())
		s.EndSync()
		s.lasting(90 * time.Second)
		return frame
	}},

	{"SYNs that are refused", "error connection-failed", "3 times in 20 s: it was refused with a reset", func(s *scene) int {
		for range either(s, 3, 0) {
			s.dial(r1, true)
			s.Wait(10 * time.Second)
		}
		s.Synced(r2, pce)
		return 1
	}},
	{"a SYN without an answer, long before the session", "warning connection-failed", "once: it went unanswered", func(s *scene) int {
		if s.bad {
			s.dial(r1, false)
		}
		s.Wait(time.Hour)
		s.synced()
		return 1
	}},
	{"a speaker that dials itself", "error connection-to-self", "itself", func(s *scene) int {
		s.Session = s.Connect(r1+":4189", either(s, r1, pce)+":4189")
		return s.PCC.Send(pcep.MessageOpen, Open(All))
	}},
	{"a speaker that dials itself and sends nothing", "error connection-to-self", "itself", func(s *scene) int {
		s.Connect(r1+":4189", either(s, r1, pce)+":4189")
		return 1
	}},
}

func TestAttemptsAreJudgedByWhatFollows(t *testing.T) {
	for name, c := range map[string]struct {
		play func(s *scene)
		want []string
	}{
		"beside a session that goes on": {func(s *scene) {
			s.synced()
			for range 5 {
				s.lasting(time.Minute)
				s.dial(r1, true)
			}
		}, []string{"warning connection-failed"}},
		"after the PCE has died": {func(s *scene) {
			s.synced().dial(r1, true)
			s.PCC.Send(Keepalive)
		}, []string{"error connection-failed"}},
		"before a session and after it": {func(s *scene) {
			s.dial(r1, true)
			s.synced().PCE.Close(1)
			s.PCE.FIN()
			s.dial(r1, true)
		}, []string{"warning connection-failed", "error connection-failed"}},
	} {
		t.Run(name, func(t *testing.T) {
			s := newScene(true)
			c.play(s)
			wantOnly(t, s.findings(), c.want...)
		})
	}
}

func TestATapTellsOfFailedAttemptsWhileTheyLast(t *testing.T) {
	s := newScene(true)
	for range 3 {
		s.dial(r1, true)
		s.Wait(10 * time.Second)
	}
	s.synced()
	var story []string
	c := check.New(check.Options{
		OnFound:    func(f *check.Finding) { story = append(story, brief(f)) },
		OnRecovery: func(*check.Recovery) { story = append(story, "recovered") },
	})
	for e := range dissect.NewReader(s.Source(), dissect.Options{}).Events() {
		c.Apply(e)
		c.Apply(&dissect.Event{Kind: dissect.KindIdle})
	}
	if got := strings.Join(story, ", "); got != "error connection-failed, recovered" {
		t.Errorf("before the end: %s", got)
	}
}

func TestAScanDoesNotCrowdOutARouter(t *testing.T) {
	const scanners = 20_000
	s := newScene(true)
	for i := range scanners {
		if i%1000 == 0 {
			s.dial(r1, true)
		}
		s.dial(netip.AddrFrom4([4]byte{10, 0, byte(i >> 8), byte(i)}).String(), true)
	}
	found := s.findings()
	if len(found) > scanners/4 || !strings.Contains(found[0].Message, r1+" tried to connect to "+pce+", port 4189, 20 times") {
		t.Errorf("%d findings, the first:%s", len(found), describe(found[:1]))
	}
}
