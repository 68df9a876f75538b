package replay_test

import (
	"slices"
	"testing"
	"time"

	"github.com/pcepscope/pcepscope/dissect/pcep"
	"github.com/pcepscope/pcepscope/replay"
	. "github.com/pcepscope/pcepscope/samples/synth" //nolint:revive // messages read as in the RFCs' figures
)

// policy is the report of an SR path.
func policy(srpID, plspID uint32, name, path string) []Part {
	return []Part{SRP(srpID, sr), LSP(plspID, D|Up, Name(name)), ERO(path)}
}

func synced(plspID uint32, name string) []Part {
	return []Part{SRP(0, sr), LSP(plspID, S|D|Up, Name(name)), ERO("16001")}
}

// incident updates gold, then creates bronze and deletes it again. The update is in frame 9.
func incident() *Capture {
	c := New()
	s := c.Session(root, controller)
	s.Report(synced(1, "gold"), synced(2, "silver"), LSP(0, 0), ERO())
	s.Update(SRP(11, sr), LSP(1, D), ERO("16002 16003"))
	s.Report(policy(11, 1, "gold", "16002 16003"))
	s.Initiate(SRP(12, sr), LSP(0, D, Name("bronze")), ERO("16004"))
	s.Report(policy(12, 3, "bronze", "16004"))
	s.Initiate(RemoveSRP(13, sr), LSP(3, D))
	s.Report(RemoveSRP(13, sr), LSP(3, R), ERO())
	return c
}

// lab is a PCC that numbers gold 2, and has given gold's old number to another LSP.
func lab(r *run) *peer {
	pcc := r.dial().open()
	pcc.report(synced(1, "other"))
	pcc.report(synced(2, "gold"))
	pcc.expectQuiet()
	pcc.endSync()
	return pcc
}

func finishIncident(pcc *peer) {
	pcc.expectExactly(pcep.MessagePCInitiate, SRP(12, sr), LSP(0, D, Name("bronze")), ERO("16004"))
	pcc.report(policy(12, 40, "bronze", "16004"))
	pcc.expectExactly(pcep.MessagePCInitiate, RemoveSRP(13, sr), LSP(40, D))
	pcc.report(RemoveSRP(13, sr), LSP(40, R), ERO())
	pcc.expectClose(1)
}

func TestPCEFollowsPLSPIDs(t *testing.T) {
	t.Parallel()
	r := playPCE(t, planOf(t, incident(), asPCE), replay.Config{})
	pcc := lab(r)
	pcc.expectExactly(pcep.MessagePCUpd, SRP(11, sr), LSP(2, D), ERO("16002 16003"))
	pcc.report(policy(0, 2, "gold", "16001"))
	pcc.expectQuiet()
	pcc.report(policy(11, 2, "gold", "16002 16003"), policy(11, 2, "gold", "16009"))
	finishIncident(pcc)
	v := r.wantAlike(`1 extra LSP that the capture does not: "other"`, `did not report 1 LSP of the capture: "silver"`, "2 repeated")
	if v.Sessions != 1 || v.Answers.Count != 3 || v.Sent != 5 {
		t.Errorf("verdict is %+v, want 1 session, 3 answers and 5 messages sent", v)
	}
}

func TestPCEJudgesAnswers(t *testing.T) {
	t.Parallel()
	for name, tt := range map[string]struct {
		answer func(*peer)
		cause  string
		row    replay.Row
	}{
		"error": {
			func(p *peer) { p.send(pcep.MessagePCErr, SRP(11, sr), Error(19, 1)) },
			`answered our PCUpd for "gold" (frame 9) with PCErr 19/1`, replay.Row{Field: "message", Captured: "PCRpt", Live: "PCErr"},
		},
		"error without SRP": {
			func(p *peer) { p.send(pcep.MessagePCErr, Error(10, 2)) },
			"with PCErr 10/2", replay.Row{Field: "message", Captured: "PCRpt", Live: "PCErr"},
		},
		"other path": {
			func(p *peer) { p.report(policy(11, 2, "gold", "16002 16007")) },
			"another path", replay.Row{Field: "path", Captured: "16002 > 16003", Live: "16002 > 16007"},
		},
		"other LSP": {
			func(p *peer) { p.report(policy(11, 1, "other", "16002 16003")) },
			"another LSP", replay.Row{Field: "LSP", Captured: "gold PLSP-ID 1", Live: "other PLSP-ID 1"},
		},
		"silence": {
			func(*peer) {},
			`timed out after 1s: the answer to our PCUpd for "gold"`, replay.Row{Field: "message", Captured: "PCRpt", Live: "nothing"},
		},
		"crash": {
			func(p *peer) { p.conn.Close() },
			"ended the session with a FIN", replay.Row{Field: "message", Captured: "PCRpt", Live: "a FIN without Close"},
		},
		"garbage": {
			func(p *peer) { _, _ = p.conn.Write([]byte{0, 0, 0, 0}) },
			"no PCEP message: 00 00 00 00", replay.Row{Field: "message", Captured: "nothing", Live: "bytes that are no PCEP message"},
		},
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			var config replay.Config
			if name == "silence" {
				config.Timeout = brief
			}
			r := playPCE(t, planOf(t, incident(), asPCE), config)
			pcc := lab(r)
			pcc.expect(pcep.MessagePCUpd)
			if tt.answer(pcc); name != "crash" {
				pcc.expectClose(1) // and not the next request
			}
			d := r.wantDivergences(tt.cause)
			tt.row.Differs = true
			if d.Reached != 9 || !slices.Contains(d.Rows, tt.row) {
				t.Errorf("got %+v, want frame 9 reached and the row %+v", d, tt.row)
			}
		})
	}
}

func TestPCESendsNothingForAMissingLSP(t *testing.T) {
	t.Parallel()
	r := playPCE(t, planOf(t, incident(), asPCE), replay.Config{Timeout: brief, KeepGoing: true})
	pcc := r.dial().open()
	pcc.report(synced(1, "other"), LSP(0, 0), ERO())
	finishIncident(pcc)
	if d := r.wantDivergences(`the live PCC has no LSP named "gold"`); d.Frame != 9 {
		t.Errorf("frame %d, want 9", d.Frame)
	}
}

func TestPCEKeepsTheOtherItemsOfAMessage(t *testing.T) {
	t.Parallel()
	c := New()
	s := c.Session(root, controller)
	s.Report(synced(1, "gold"), synced(2, "silver"), LSP(0, 0), ERO())
	s.Update(SRP(1, sr), LSP(2, D), ERO("16002"), SRP(2, sr), LSP(1, D), ERO("16003"))
	s.Report(policy(1, 2, "silver", "16002"), policy(2, 1, "gold", "16003"))

	r := playPCE(t, planOf(t, c, asPCE), replay.Config{Timeout: brief, KeepGoing: true})
	pcc := lab(r)
	pcc.expectExactly(pcep.MessagePCUpd, SRP(2, sr), LSP(2, D), ERO("16003"))
	pcc.report(policy(2, 2, "gold", "16003"))
	r.wantDivergences(`no LSP named "silver"`)
}

func TestPCEPairsNames(t *testing.T) {
	t.Parallel()
	options := asPCE
	options.Names = map[string]string{"gold": "other", "typo": "x"}
	r := playPCE(t, planOf(t, incident(), options), replay.Config{})
	pcc := r.dial().open()
	pcc.report(synced(1, "gold"), synced(8, "other"), LSP(0, 0), ERO())
	pcc.expectExactly(pcep.MessagePCUpd, SRP(11, sr), LSP(8, D), ERO("16002 16003"))
	pcc.report(policy(11, 8, "other", "16002 16003"))
	finishIncident(pcc)
	r.wantAlike(`no LSP in the capture is named "typo"`)
}

func TestVerbatimChangesNothing(t *testing.T) {
	t.Parallel()
	options := asPCE
	options.Verbatim = true
	r := playPCE(t, planOf(t, incident(), options), replay.Config{})
	lab(r).expectExactly(pcep.MessagePCUpd, SRP(11, sr), LSP(1, D), ERO("16002 16003"))
}

func TestPCEFollowsRequestIDs(t *testing.T) {
	t.Parallel()
	request := func(id uint32, to string, bandwidth float32) []Part {
		return []Part{RP(id, 0, sr), EndPoints(root, to), &pcep.Bandwidth{Bandwidth: bandwidth}}
	}
	c := New()
	s := c.Session(root, controller)
	s.Request(request(1, "192.0.2.8", 10), request(2, "192.0.2.8", 20), request(3, "192.0.2.9", 10))
	s.Reply(RP(1, 0, sr), ERO("16001"))
	s.Reply(RP(2, 0, sr), ERO("16002"), RP(3, 0, sr), ERO("16003"))

	r := playPCE(t, planOf(t, c, asPCE), replay.Config{KeepGoing: true})
	pcc := r.dial().open()
	pcc.send(pcep.MessagePCReq, request(70, "192.0.2.77", 10))
	pcc.expectExactly(pcep.MessagePCRep, RP(70, 0, sr), &pcep.NoPath{})
	pcc.send(pcep.MessagePCReq, request(71, "192.0.2.9", 10))
	pcc.send(pcep.MessagePCReq, request(72, "192.0.2.8", 20), request(73, "192.0.2.8", 10))
	pcc.expectExactly(pcep.MessagePCRep, RP(73, 0, sr), ERO("16001"))
	pcc.expectExactly(pcep.MessagePCRep, RP(72, 0, sr), ERO("16002"), RP(71, 0, sr), ERO("16003"))
	r.wantDivergences("PCReq for 192.0.2.77, which the capture does not hold")
}

func TestPCEAnswersALateRequest(t *testing.T) {
	t.Parallel()
	c := New()
	s := c.Session(root, controller)
	s.Request(RP(1, 0, sr), EndPoints(root, "192.0.2.8"))
	s.Reply(RP(1, 0, sr), ERO("16001"))
	s.Initiate(SRP(1, sr), LSP(0, D, Name("bronze")), ERO("16004"))
	s.Report(policy(1, 3, "bronze", "16004"))

	r := playPCE(t, planOf(t, c, asPCE), replay.Config{KeepGoing: true, Timeout: brief})
	pcc := r.dial().open()
	pcc.expect(pcep.MessagePCInitiate)
	pcc.send(pcep.MessagePCReq, RP(9, 0, sr), EndPoints(root, "192.0.2.8"))
	pcc.expectExactly(pcep.MessagePCRep, RP(9, 0, sr), ERO("16001"))
	pcc.report(policy(1, 3, "bronze", "16004"))
	r.wantDivergences("the PCReq for 192.0.2.8")
}

func TestPCEComparesTreesWhateverTheirForm(t *testing.T) {
	t.Parallel()
	const old, added = "10.0.0.2 10.0.0.3", "10.0.0.2 10.0.0.4 10.0.0.5"
	tree := func(srpID, plspID uint32, f Flags, g Group) []Part {
		return []Part{SRP(srpID, 0), LSP(plspID, N|D|Up|f, Name("iptv")), g.Intended(Up)}
	}
	c := New()
	s := c.Session(root, controller)
	s.Report(tree(0, 1, S, Branches(pcep.LeafModify, root, old)), LSP(0, 0), ERO())
	s.Update(SRP(1, 0), LSP(1, N|D), Branches(pcep.LeafAdd, root, added).Asked())
	s.Report(tree(1, 1, 0, Branches(pcep.LeafAdd, root, added)))

	for cause, paths := range map[string][]string{
		"": {old, added}, "another path to 10.0.0.5": {old, "10.0.0.2 10.0.0.3 10.0.0.5"}, "no leaf 10.0.0.5": {old},
	} {
		r := playPCE(t, planOf(t, c, asPCE), replay.Config{})
		pcc := r.dial().open()
		pcc.report(tree(0, 6, S, Branches(pcep.LeafModify, root, old)), LSP(0, 0), ERO())
		pcc.expect(pcep.MessagePCUpd)
		pcc.report(tree(1, 6, E, Group{Type: pcep.LeafModify, Root: root, Paths: paths, Compressed: true}))
		if cause == "" {
			r.wantAlike()
		} else {
			r.wantDivergences(cause)
		}
	}
}

func TestPCENoticesAnAnswerThatTheCaptureLacks(t *testing.T) {
	t.Parallel()
	c := New()
	s := c.Session(root, controller)
	s.Report(synced(1, "gold"), LSP(0, 0), ERO())
	s.Update(SRP(1, sr), LSP(1, D), ERO("16002"))
	c.Wait(time.Minute)

	r := playPCE(t, planOf(t, c, asPCE), replay.Config{})
	pcc := lab(r)
	pcc.expect(pcep.MessagePCUpd)
	pcc.report(policy(1, 2, "gold", "16002"))
	r.wantDivergences("which the captured one never did")
}

func allocated(ccID, label uint32) *pcep.CCI {
	c := In(ccID, label)
	c.PCCAllocation = true
	return c
}

// Both leaves allocate the same label in the capture, so only the next hop tells which is meant.
func TestPCECarriesIdentifiersAndLabelsAcrossRouters(t *testing.T) {
	t.Parallel()
	const pcecc, left, right = pcep.SetupPCECC, "192.0.2.2", "192.0.2.3"
	c := New()
	sessions := []*Session{c.Synced(root, controller), c.Synced(left, controller), c.Synced(right, controller)}
	captured, live := LSP(1, N, TreeID(root, 1, 1)), LSP(9, N, TreeID(root, 70, 4))
	sessions[0].Report(SRP(0, pcecc), LSP(1, N|D, TreeID(root, 1, 1), Name("iptv")))
	for i, s := range sessions[1:] {
		s.Initiate(SRP(1, pcecc), captured, allocated(uint32(10+i), 0))
		s.Report(SRP(1, pcecc), captured, allocated(uint32(10+i), 5000))
	}
	sessions[0].Download(captured, Out(20, 5000, right), Out(21, 5000, left))
	sessions[1].Initiate(RemoveSRP(2, pcecc), captured, allocated(10, 5000))
	sessions[1].Report(RemoveSRP(2, pcecc), captured, allocated(10, 5000))

	r := playPCE(t, planOf(t, c, asPCE), replay.Config{})
	var routers []*peer
	for i := range sessions {
		routers = append(routers, r.dial().open())
		routers[i].endSync()
	}
	routers[1].expectQuiet()
	routers[0].report(SRP(0, pcecc), LSP(9, N|D, TreeID(root, 70, 4), Name("iptv")))
	for i, leaf := range routers[1:] {
		leaf.expectExactly(pcep.MessagePCInitiate, SRP(1, pcecc), live, allocated(uint32(10+i), 0))
		leaf.report(SRP(1, pcecc), live, allocated(uint32(10+i), uint32(700+i)))
	}
	download := []Part{SRP(1, pcecc), live, Out(20, 701, right), Out(21, 700, left)}
	routers[0].expectExactly(pcep.MessagePCInitiate, download)
	routers[0].report(download)
	routers[1].expectExactly(pcep.MessagePCInitiate, RemoveSRP(2, pcecc), live, allocated(10, 700))
	routers[1].report(RemoveSRP(2, pcecc), live, allocated(10, 700))
	r.wantAlike()
}

func TestABareAcknowledgementIsNoLSP(t *testing.T) {
	t.Parallel()
	const pcecc = pcep.SetupPCECC
	c := New()
	head, transit := c.Synced(root, controller), c.Synced("192.0.2.2", controller)
	captured, live := LSP(1, N, TreeID(root, 1, 1)), LSP(9, N, TreeID(root, 1, 1))
	head.Report(SRP(0, pcecc), LSP(1, N|D, TreeID(root, 1, 1), Name("iptv")))
	for id := uint32(1); id <= 2; id++ {
		transit.Initiate(SRP(id, pcecc), captured, In(id, 5000+id))
		transit.Report(SRP(id, pcecc), captured)
	}

	r := playPCE(t, planOf(t, c, asPCE), replay.Config{})
	r.dial().open().report(SRP(0, pcecc), LSP(9, N|D|S, TreeID(root, 1, 1), Name("iptv")), LSP(0, 0), ERO())
	router := r.dial().open()
	router.endSync()
	for id := uint32(1); id <= 2; id++ {
		router.expectExactly(pcep.MessagePCInitiate, SRP(id, pcecc), live, In(id, 5000+id))
		router.report(SRP(id, pcecc), live)
	}
	r.wantAlike()
}

func TestPCEGivesEachPCCItsMappedSession(t *testing.T) {
	t.Parallel()
	needLoopbackRange(t)
	c := New()
	for _, pcc := range []string{"192.0.2.1", "192.0.2.2", "198.51.100.1"} {
		c.Synced(pcc, controller).PCE.Send(pcep.MessagePCNtf, EndPoints(pcc, controller))
	}
	options := asPCE
	options.Map = mappings(t, "192.0.2.0/30=127.0.5.0/30")
	r := playPCE(t, planOf(t, c, options), replay.Config{})
	routers := map[string]*peer{
		"198.51.100.1": r.dialFrom("127.0.9.9").open(), "127.0.5.2": r.dialFrom("127.0.5.2").open(), "127.0.5.1": r.dialFrom("127.0.5.1").open(),
	}
	for _, router := range routers {
		router.endSync()
	}
	for address, router := range routers {
		router.expectExactly(pcep.MessagePCNtf, EndPoints(address, controller))
	}
	r.wantAlike()
}

func TestAProbeOfThePortTakesNoSession(t *testing.T) {
	t.Parallel()
	c := New()
	c.Synced(root, controller)
	r := playPCE(t, planOf(t, c, asPCE), replay.Config{})
	r.dial().conn.Close()
	r.dial().open().endSync()
	r.wantAlike("left without a word")
}
