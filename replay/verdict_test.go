package replay_test

import (
	"net/netip"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/pcepscope/pcepscope/dissect"
	"github.com/pcepscope/pcepscope/dissect/pcep"
	"github.com/pcepscope/pcepscope/replay"
	. "github.com/pcepscope/pcepscope/samples/synth" //nolint:revive // messages read as in the RFCs' figures
	"github.com/pcepscope/pcepscope/state/pipeline"
)

// silentPCC sends nothing for 2 s, which is its dead timer, and its PCE then closes the session.
func silentPCC() *Capture {
	quick := Open(All)
	quick.Keepalive, quick.DeadTimer = 1, 2
	c := New()
	s := c.Connect(root, controller).Open(quick, Open(All))
	s.EndSync()
	s.PCC.KeepAlive(0)
	c.Wait(2 * time.Second)
	s.PCE.Close(2)
	return c
}

func TestAPeerThatOutlastsASilenceDiverges(t *testing.T) {
	t.Parallel()
	r := playPCC(t, planOf(t, silentPCC(), asPCC), replay.Config{Timeout: 2 * brief})
	pce := r.accept()
	began := time.Now()
	pce.open().expect(pcep.MessagePCRpt)
	pce.expectClose(1) // and no Keepalive before it
	if lasted := time.Since(began); lasted < 2*time.Second {
		t.Errorf("at full speed the silence lasted %v, want all of its 2s", lasted)
	}
	r.wantDivergences("outlasted our silence of 2")
}

func TestAPeerWhoseDeadTimerExpiresIsAlike(t *testing.T) {
	t.Parallel()
	r := playPCC(t, planOf(t, silentPCC(), asPCC), replay.Config{})
	pce := r.accept().open()
	pce.expect(pcep.MessagePCRpt)
	pce.expectQuiet()
	pce.send(pcep.MessageClose, &pcep.Close{Reason: 2})
	r.wantAlike()
}

func TestStrictMakesDivergencesOfNotes(t *testing.T) {
	t.Parallel()
	tree := func(f, leaves Flags) []Part {
		return []Part{LSP(1, N|S|f, TreeID(root, 1, 1), Name("iptv")), Branches(pcep.LeafKeep, root, "10.0.0.2", "10.0.0.3").Intended(leaves)}
	}
	c := New()
	c.Session(root, controller).Report(tree(Up, Up), LSP(0, 0), ERO())
	for text, reports := range map[string][]Part{
		`"iptv" is down, not up`:                  tree(Down, Down),
		`"iptv" has 0 of 2 leaves up, not 2 of 2`: tree(Up, Down),
		`did not report 1 LSP of the capture`:     nil,
	} {
		for _, strict := range []bool{false, true} {
			r := playPCE(t, planOf(t, c, asPCE), replay.Config{Strict: strict, KeepGoing: true})
			pcc := r.dial().open()
			pcc.report(reports, LSP(0, 0), ERO())
			pcc.expectClose(1)
			pcc.conn.Close()
			if !strict {
				r.wantAlike(text)
			} else if got := r.wait().Divergences; !slices.ContainsFunc(got, func(d replay.Divergence) bool { return strings.Contains(d.Cause, text) }) {
				t.Errorf("divergences are %+v, want %q", got, text)
			}
		}
	}
}

func TestStrictFailsOnlyOnErrorsThatTheCaptureLacks(t *testing.T) {
	t.Parallel()
	report := func(tlvs ...pcep.TLV) []Part {
		return []Part{LSP(1, S|Up, append(tlvs, Name("gold"))...), ERO("10.0.0.9"), LSP(0, 0), ERO()}
	}
	sound, faulty := report(PathID(root, "10.0.0.9", 1, 1)), report() // RSVP-TE needs identifiers (RFC 8231 §7.3.1)
	for _, tt := range []struct {
		captured, live []Part
		diverges       bool
	}{{sound, sound, false}, {faulty, faulty, false}, {sound, faulty, true}} {
		c := New()
		c.Session(root, controller).Report(tt.captured)
		var captured replay.Capture
		p, err := pipeline.New(pipeline.Options{Depth: pipeline.Findings}, pipeline.Subscriber{Before: captured.Add, Found: captured.AddFinding})
		check(t, err)
		check(t, p.Run(c.Source()))
		plan, err := captured.Plan(asPCE)
		check(t, err)

		r := playPCE(t, plan, replay.Config{Strict: true})
		pcc := r.dial().open()
		pcc.report(tt.live)
		pcc.expectClose(1)
		pcc.conn.Close()
		if tt.diverges {
			r.wantDivergences("in the live peer, and not in the captured one")
		} else {
			r.wantAlike()
		}
	}
}

func TestAPeerThatReadsNothingConfirmsNothing(t *testing.T) {
	t.Parallel()
	c := New()
	c.Session(root, controller).Report(synced(1, "gold"), LSP(0, 0), ERO())
	for _, strict := range []bool{false, true} {
		r := playPCC(t, planOf(t, c, asPCC), replay.Config{Strict: strict})
		pce := r.accept()
		pce.send(pcep.MessageOpen, Open(All))
		pce.send(pcep.MessageKeepalive)
		if strict {
			r.wantDivergences("nothing shows that the peer read")
		} else if v := r.wantAlike(); !v.Unconfirmed || v.Confirmed != 0 {
			t.Errorf("verdict is %+v, want nothing confirmed", v)
		}
	}
}

func TestAnAnswerConfirmsAllBeforeIt(t *testing.T) {
	t.Parallel()
	c := New()
	s := c.Synced(root, controller)
	s.Request(RP(1, 0, sr), EndPoints(root, "192.0.2.8"))
	s.Reply(RP(1, 0, sr), ERO("16001"))
	s.Report(policy(0, 1, "gold", "16001"))

	r := playPCC(t, planOf(t, c, asPCC), replay.Config{})
	pce := r.accept().open()
	pce.expect(pcep.MessagePCRpt)
	pce.expect(pcep.MessagePCReq)
	pce.send(pcep.MessagePCRep, RP(1, 0, sr), ERO("16001"))
	if v := r.wantAlike(); v.Unconfirmed || v.Confirmed != 3 || v.Sent != 5 {
		t.Errorf("verdict is %+v, want the Open, the sync and the request confirmed, of 5", v)
	}
}

func TestAPeerThatStallsInsideAMessageDiverges(t *testing.T) {
	t.Parallel()
	c := New()
	c.Synced(root, controller)
	r := playPCC(t, planOf(t, c, asPCC), replay.Config{})
	pce := r.accept()
	_, err := pce.conn.Write(append(append(Encode(pcep.MessageOpen, Open(All)), Encode(Keepalive)...), 0x20, 11, 0, 40, 33))
	check(t, err)
	r.wantDivergences("stalled inside a message")
}

func TestPCEMakesAgainWhatItHadMade(t *testing.T) {
	t.Parallel()
	const pcecc, leaf = pcep.SetupPCECC, "192.0.2.2"
	c := New()
	head, tail := c.Synced(root, controller), c.Synced(leaf, controller)
	path, metric := Branches(pcep.LeafAdd, root, leaf), &pcep.Metric{Value: 7}
	old := Branches(pcep.LeafModify, root, leaf)
	tree := func(plspID uint32, f Flags) *pcep.LSP { return LSP(plspID, N|f, TreeID(root, 1, 1)) }
	report := func(srpID, plspID uint32, status Flags) []Part {
		return []Part{SRP(srpID, pcecc), LSP(plspID, N|D|C|status, TreeID(root, 1, 1), Name("iptv")), old.Intended(status)}
	}
	head.Initiate(SRP(1, pcecc), LSP(0, N|D, Name("iptv")), path.Asked(), metric)
	head.Report(report(1, 4, GoingUp))
	tail.Initiate(SRP(2, pcecc), tree(4, 0), allocated(1, 0))
	tail.Report(SRP(2, pcecc), tree(4, 0), allocated(1, 5000))
	head.Download(tree(4, 0), Out(2, 5000, leaf))
	head.Update(SRP(3, pcecc), tree(4, D), old.Asked())
	head.Report(report(3, 4, Up))
	options := replay.Options{As: dissect.RolePCE, From: c.Frames() + 1}
	head.Cleanup(tree(4, 0), Out(2, 5000, leaf))

	const id = 0xf0000000
	r := playPCE(t, planOf(t, c, options), replay.Config{})
	first := r.dial().open()
	first.endSync()
	second := r.dial().open()
	second.endSync()
	first.expectExactly(pcep.MessagePCInitiate, SRP(id+1, pcecc), LSP(0, N|D, Name("iptv")), path.Asked(), metric)
	first.report(report(id+1, 9, GoingUp))
	second.expectExactly(pcep.MessagePCInitiate, SRP(id+2, pcecc), tree(9, 0), allocated(1, 0))
	second.report(SRP(id+2, pcecc), tree(9, 0), allocated(1, 77))
	first.expectExactly(pcep.MessagePCInitiate, SRP(id+3, pcecc), tree(9, 0), Out(2, 77, leaf))
	first.report(SRP(id+3, pcecc), tree(9, 0), Out(2, 77, leaf))
	first.expectExactly(pcep.MessagePCUpd, SRP(id+4, pcecc), LSP(9, N|D, TreeID(root, 1, 1), Name("iptv")), old.Asked())
	first.report(report(id+4, 9, Up))
	first.expectExactly(pcep.MessagePCInitiate, RemoveSRP(2, pcecc), tree(9, 0), Out(2, 77, leaf))
	first.report(RemoveSRP(2, pcecc), tree(9, 0), Out(2, 77, leaf))
	r.wantAlike("are made again")
}

func TestAssociationIDsAndBindingSIDsFollowTheLivePeer(t *testing.T) {
	t.Parallel()
	group := func(id uint16) Part {
		return &pcep.Association{AssociationType: 2, ID: id, Source: netip.MustParseAddr(root)}
	}
	gold := func(f Flags, binding uint32) Part {
		return LSP(1, D|f, Name("gold"), &pcep.PathBinding{Label: binding})
	}
	c := New()
	s := c.Session(root, controller)
	s.Report(SRP(0, sr), gold(S|Up, 1001), group(5), ERO("16001"), synced(2, "silver"), LSP(0, 0), ERO())
	s.Update(SRP(1, sr), gold(0, 1001), group(5), ERO("16002"), SRP(2, sr), LSP(2, D), ERO("16001 1001"))
	s.Report(SRP(1, sr), gold(Up, 1001), group(5), ERO("16002"), policy(2, 2, "silver", "16001 1001"))

	r := playPCE(t, planOf(t, c, asPCE), replay.Config{})
	pcc := r.dial().open()
	pcc.report(SRP(0, sr), gold(S|Up, 2002), group(8), ERO("16001"), synced(2, "silver"), LSP(0, 0), ERO())
	pcc.expectExactly(pcep.MessagePCUpd, SRP(1, sr), gold(0, 2002), group(8), ERO("16002"), SRP(2, sr), LSP(2, D), ERO("16001 2002"))
	pcc.report(SRP(1, sr), gold(Up, 2002), group(8), ERO("16002"), policy(2, 2, "silver", "16001 2002"))
	r.wantAlike()
}

// A peer that skips its Open is refused, and that is to be reproduced.
func TestAMissingOpenIsMadeUpOnlyInAnExcerpt(t *testing.T) {
	t.Parallel()
	for _, refused := range []bool{false, true} {
		c := New()
		s := c.Connect(root, controller)
		s.Request(RP(1, 0, sr), EndPoints(root, "192.0.2.8"))
		if refused {
			s.PCE.Error(1, 1)
		}
		for step := range planOf(t, c, asPCC).Steps() {
			if step.Action == replay.ActionConnect && step.MadeUp == refused {
				t.Errorf("refused: %v, and the first step is %+v", refused, step)
			}
		}
	}
}
