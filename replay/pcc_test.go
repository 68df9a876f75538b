package replay_test

import (
	"net/netip"
	"testing"

	"github.com/pcepscope/pcepscope/dissect/pcep"
	"github.com/pcepscope/pcepscope/replay"
	. "github.com/pcepscope/pcepscope/samples/synth" //nolint:revive // messages read as in the RFCs' figures
)

func acceptSync(r *run) *peer {
	pce := r.accept().open()
	pce.expectExactly(pcep.MessagePCRpt, synced(1, "gold"), synced(2, "silver"), LSP(0, 0), ERO())
	return pce
}

func TestPCCFollowsSRPIDs(t *testing.T) {
	t.Parallel()
	r := playPCC(t, planOf(t, incident(), asPCC), replay.Config{})
	pce := acceptSync(r)
	pce.send(pcep.MessagePCInitiate, SRP(500, sr), LSP(0, D, Name("bronze")), ERO("16004"))
	pce.expectQuiet()
	pce.send(pcep.MessagePCUpd, SRP(501, sr), LSP(1, D), ERO("16002 16003"))
	pce.expectExactly(pcep.MessagePCRpt, policy(501, 1, "gold", "16002 16003"))
	pce.expectExactly(pcep.MessagePCRpt, policy(500, 3, "bronze", "16004"))
	pce.send(pcep.MessagePCInitiate, RemoveSRP(502, sr), LSP(3, D))
	pce.expectExactly(pcep.MessagePCRpt, RemoveSRP(502, sr), LSP(3, R), ERO())
	pce.expectClose(1)
	r.wantAlike()
}

func TestPCCComparesRequests(t *testing.T) {
	t.Parallel()
	r := playPCC(t, planOf(t, incident(), asPCC), replay.Config{})
	pce := acceptSync(r)
	pce.send(pcep.MessagePCUpd, SRP(1, sr), LSP(1, D), ERO("16002"))
	pce.expectClose(1)
	r.wantDivergences(`its PCUpd for "gold" with another path`)
}

func TestPCCKeepsGoing(t *testing.T) {
	t.Parallel()
	r := playPCC(t, planOf(t, incident(), asPCC), replay.Config{Timeout: brief, KeepGoing: true})
	pce := acceptSync(r)
	pce.expectExactly(pcep.MessagePCRpt, policy(0, 1, "gold", "16002 16003"))
	pce.send(pcep.MessagePCInitiate,
		SRP(1, sr), LSP(0, D, Name("iron")), ERO("16004"),
		RemoveSRP(2, sr), LSP(77, D),
		SRP(3, sr), LSP(1, 0), In(1, 5000),
		SRP(4, sr), LSP(0, D, Name("bronze")), ERO("16004"))
	pce.expectExactly(pcep.MessagePCErr, SRP(1, sr), Error(24, 1))
	pce.expectExactly(pcep.MessagePCErr, RemoveSRP(2, sr), Error(19, 3))
	pce.expectExactly(pcep.MessagePCErr, SRP(3, sr), Error(31, 2))
	pce.expectExactly(pcep.MessagePCRpt, policy(4, 3, "bronze", "16004"))
	pce.send(pcep.MessagePCInitiate, RemoveSRP(5, sr), LSP(3, D))
	r.wantDivergences(`the PCUpd for "gold" (frame 9) did not come`, `creates "iron"`, "removes PLSP-ID 77", "with labels")
}

func TestPCCFollowsCCIDsAndLabels(t *testing.T) {
	t.Parallel()
	const pcecc, left, right = pcep.SetupPCECC, "192.0.2.3", "192.0.2.4"
	c := New()
	s := c.Synced("192.0.2.2", controller)
	captured, live := LSP(1, N, TreeID(root, 1, 1)), LSP(9, N, TreeID(root, 70, 4))
	labels := []Part{In(1, 5000), Out(2, 5001, left), Out(3, 5002, right)}
	s.Download(captured, labels)
	s.Cleanup(captured, labels)

	for cleanedID, cause := range map[uint32]string{3: "", 4: "no instruction for the capture's in 5000"} {
		r := playPCC(t, planOf(t, c, asPCC), replay.Config{})
		pce := r.accept().open()
		pce.expect(pcep.MessagePCRpt)
		pce.send(pcep.MessagePCInitiate, SRP(80, pcecc), live, Out(1, 62, right), Out(2, 61, left), In(3, 60))
		pce.expectExactly(pcep.MessagePCRpt, SRP(80, pcecc), live, In(3, 60), Out(2, 61, left), Out(1, 62, right))
		pce.send(pcep.MessagePCInitiate, RemoveSRP(81, pcecc), live, Out(1, 62, right), Out(2, 61, left), In(cleanedID, 60))
		if cause != "" {
			r.wantDivergences(cause)
			continue
		}
		pce.expectExactly(pcep.MessagePCRpt, RemoveSRP(81, pcecc), live, In(3, 60), Out(2, 61, left), Out(1, 62, right))
		r.wantAlike()
	}
}

func TestPCCHearsAnErrorAfterItsLastMessage(t *testing.T) {
	t.Parallel()
	c := New()
	c.Synced(root, controller).PCC.Close(1)
	r := playPCC(t, planOf(t, c, asPCC), replay.Config{})
	pce := r.accept().open()
	pce.expect(pcep.MessagePCRpt)
	pce.send(pcep.MessagePCErr, Error(20, 1))
	r.wantDivergences("the peer sent PCErr 20/1")
}

func TestPCCSendsWhatItDoesNotUnderstand(t *testing.T) {
	t.Parallel()
	odd := [][]byte{
		// Reserved bits in the LSP object's header, a name padded with 0xee, and an object of class 200.
		{0x20, 10, 0, 28, 32, 0x1c, 0, 16, 0, 0, 0x10, 0, 0, 17, 0, 1, 'x', 0xee, 0xee, 0xee, 200, 0x10, 0, 8, 1, 2, 3, 4},
		{0x20, 10, 0, 16, 32, 0x10, 0, 8, 0, 0, 0x10, 0, 7, 0x10, 0, 99}, // an ERO that overruns the message
		{0x20, 99, 0, 4},
	}
	c := New()
	s := c.Session(root, controller)
	s.EndSync()
	for _, data := range odd {
		s.PCC.Raw(data)
	}
	r := playPCC(t, planOf(t, c, asPCC), replay.Config{})
	pce := r.accept().open()
	pce.expect(pcep.MessagePCRpt)
	for _, want := range odd {
		if got, _ := pce.read(); string(got) != string(want) {
			t.Errorf("got  % x\nwant % x", got, want)
		}
	}
	r.wantAlike()
}

func TestALateStartGetsAnOpenAndASync(t *testing.T) {
	t.Parallel()
	c := New()
	s := c.Synced(root, controller)
	c.Forget()
	s.Update(SRP(11, sr), LSP(7, D), ERO("16002"))
	s.Report(SRP(11, sr), LSP(7, D|Up), ERO("16002"))
	s.Initiate(SRP(12, sr), LSP(0, D, Name("bronze")), ERO("16004"))
	s.Report(policy(12, 8, "bronze", "16004"))

	r := playPCC(t, planOf(t, c, asPCC), replay.Config{})
	pce := r.accept()
	pce.expectExactly(pcep.MessageOpen, &pcep.Open{Version: 1, Keepalive: 30, DeadTimer: 120, TLVs: []pcep.TLV{
		&pcep.StatefulCapability{Update: true, Instantiation: true},
		&pcep.PathSetupTypeCapability{SetupTypes: []pcep.SetupType{sr}, TLVs: []pcep.TLV{&pcep.SRCapability{UnlimitedMSD: true}}},
	}})
	pce.send(pcep.MessageOpen, Open(All))
	pce.send(pcep.MessageKeepalive)
	pce.expect(pcep.MessageKeepalive)
	pce.expectExactly(pcep.MessagePCRpt, SRP(0, sr), LSP(7, S|D|Up, Name("plsp-7")), ERO("16002"))
	pce.expectExactly(pcep.MessagePCRpt, LSP(0, 0, &pcep.LSPIdentifiers{}), ERO())
	pce.send(pcep.MessagePCUpd, SRP(1, sr), LSP(7, D), ERO("16002"))
	pce.send(pcep.MessagePCInitiate, SRP(2, sr), LSP(0, D, Name("bronze")), ERO("16004"))
	r.wantAlike("lacks the Open of the PCC", "the sync is made up")
}

func TestClonesCarryTheirOwnAddress(t *testing.T) {
	t.Parallel()
	needLoopbackRange(t)
	c := New()
	for _, pcc := range []string{"192.0.2.1", "192.0.2.2"} {
		s := c.Session(pcc, controller)
		s.Request(RP(1, 0, 0), EndPoints(pcc, "10.0.0.9"))
		s.Reply(RP(1, 0, 0), ERO(pcc, "10.0.0.9"))
	}
	options := asPCC
	options.Map = mappings(t, "192.0.2.0/24=127.0.7.0/24")
	r := playPCC(t, planOf(t, c, options), replay.Config{Clones: 3})
	seen := map[string]bool{}
	for range 6 {
		pce := r.accept().open()
		source := netip.MustParseAddrPort(pce.conn.RemoteAddr().String()).Addr().String()
		pce.expectExactly(pcep.MessagePCReq, RP(1, 0, 0), EndPoints(source, "10.0.0.9"))
		pce.send(pcep.MessagePCRep, RP(1, 0, 0), ERO(source, "10.0.0.9"))
		seen[source] = true
	}
	if v := r.wantAlike(); len(seen) != 6 || !seen["127.0.7.1"] || !seen["127.0.7.6"] || v.Sessions != 6 || v.Answers.Count != 6 {
		t.Errorf("sources %v and verdict %+v, want 127.0.7.1 to .6 with an answer each", seen, v)
	}
}

// Some routers report a deletion under the SRP-ID of the creation.
func TestAReportWaitsForTheRequestAboutItsLSP(t *testing.T) {
	t.Parallel()
	c := New()
	s := c.Session(root, controller)
	s.Report(synced(1, "gold"), synced(2, "silver"), LSP(0, 0), ERO())
	s.Initiate(RemoveSRP(5, sr), LSP(1, D))
	s.Report(SRP(0, sr), LSP(1, R), ERO())

	r := playPCC(t, planOf(t, c, asPCC), replay.Config{})
	pce := acceptSync(r)
	pce.expectQuiet()
	pce.send(pcep.MessagePCInitiate, RemoveSRP(9, sr), LSP(1, D))
	pce.expectExactly(pcep.MessagePCRpt, SRP(0, sr), LSP(1, R), ERO())
	r.wantAlike()
}

func TestALateSyncHasAnLSPThatOnlyThePCENames(t *testing.T) {
	t.Parallel()
	c := New()
	s := c.Synced(root, controller)
	c.Forget()
	s.Update(SRP(11, sr), LSP(7, D), ERO("16002"))

	r := playPCC(t, planOf(t, c, asPCC), replay.Config{})
	item := r.accept().open().expect(pcep.MessagePCRpt).Items(nil)[0]
	if o := item.LSP; o.PLSPID != 7 || !o.Sync || !o.Delegate || item.Name() != "plsp-7" {
		t.Errorf("the sync begins with %q: %+v", item.Name(), o)
	}
}
