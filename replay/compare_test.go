package replay_test

import (
	"testing"

	"github.com/pcepscope/pcepscope/dissect/pcep"
	"github.com/pcepscope/pcepscope/replay"
	. "github.com/pcepscope/pcepscope/samples/synth" //nolint:revive // messages read as in the RFCs' figures
)

func TestAnotherLSPErrorCodeDiverges(t *testing.T) {
	t.Parallel()
	r := playPCE(t, planOf(t, incident(), asPCE), replay.Config{})
	pcc := lab(r)
	pcc.expect(pcep.MessagePCUpd)
	pcc.report(SRP(11, sr), LSP(2, D|Up, Name("gold"), &pcep.LSPErrorCode{Code: 4}), ERO("16002 16003"))
	pcc.expectClose(1)
	r.wantDivergences("another LSP error code")
}

func TestNoPathIsCompared(t *testing.T) {
	t.Parallel()
	path, noPath := Part(ERO("16001")), Part(&pcep.NoPath{})
	for cause, answers := range map[string][2]Part{
		"NO-PATH, where the capture has a path": {path, noPath},
		"a path, where the capture has NO-PATH": {noPath, path},
	} {
		c := New()
		s := c.Session(root, controller)
		s.Request(RP(1, 0, sr), EndPoints(root, "192.0.2.8"))
		s.Reply(RP(1, 0, sr), answers[0])

		r := playPCC(t, planOf(t, c, asPCC), replay.Config{})
		pce := r.accept().open()
		pce.expect(pcep.MessagePCReq)
		pce.send(pcep.MessagePCRep, RP(1, 0, sr), answers[1])
		r.wantDivergences(cause)
	}
}

func TestAnotherLabelThanWasAskedForDiverges(t *testing.T) {
	t.Parallel()
	tree := LSP(1, N, TreeID(root, 1, 1))
	c := New()
	c.Synced("192.0.2.2", controller).Download(tree, In(1, 5000))

	r := playPCE(t, planOf(t, c, asPCE), replay.Config{})
	router := r.dial().open()
	router.endSync()
	router.expect(pcep.MessagePCInitiate)
	router.report(SRP(1, pcep.SetupPCECC), tree, In(1, 5001))
	r.wantDivergences("another label than was asked for")
}

// After make-before-break the old instance is removed, and the LSP stays (RFC 8231 §7.3).
func TestAnLSPOutlivesItsOldInstance(t *testing.T) {
	t.Parallel()
	instance := func(srpID, plspID uint32, f Flags, lspID uint16, path string) []Part {
		return []Part{SRP(srpID, 0), LSP(plspID, D|f, PathID(root, "10.0.0.9", 1, lspID), Name("gold")), ERO(path)}
	}
	c := New()
	s := c.Session(root, controller)
	s.Report(instance(0, 1, S|Up, 1, "10.0.0.9"), LSP(0, 0), ERO())
	s.Report(instance(0, 1, Up, 2, "10.0.0.2 10.0.0.9"))
	s.Report(instance(0, 1, R, 1, "10.0.0.9"))
	s.Update(SRP(1, 0), LSP(1, D), ERO("10.0.0.3 10.0.0.9"))
	s.Report(instance(1, 1, Up, 3, "10.0.0.3 10.0.0.9"))

	r := playPCE(t, planOf(t, c, asPCE), replay.Config{})
	pcc := r.dial().open()
	pcc.report(instance(0, 7, S|Up, 1, "10.0.0.9"), LSP(0, 0), ERO(),
		instance(0, 7, Up, 2, "10.0.0.2 10.0.0.9"), instance(0, 7, R, 1, "10.0.0.9"))
	pcc.expectExactly(pcep.MessagePCUpd, SRP(1, 0), LSP(7, D), ERO("10.0.0.3 10.0.0.9"))
	pcc.report(instance(1, 7, Up, 3, "10.0.0.3 10.0.0.9"))
	if v := r.wantAlike(); len(v.Notes) > 0 {
		t.Errorf("notes are %q, want none", v.Notes)
	}
}

func TestALeafThatIsAddedLaterIsNotInTheMadeUpSync(t *testing.T) {
	t.Parallel()
	tree := func(f Flags, g Group) []Part {
		return []Part{LSP(1, N|D|Up|f, TreeID(root, 1, 1), Name("iptv")), g.Intended(Up)}
	}
	old := Branches(pcep.LeafModify, root, "10.0.0.2 10.0.0.3")
	c := New()
	s := c.Synced(root, controller)
	c.Forget()
	s.Report(tree(0, old))
	s.Report(tree(0, Branches(pcep.LeafAdd, root, "10.0.0.2 10.0.0.4")))
	s.Report(tree(0, Branches(pcep.LeafModify, root, "10.0.0.5 10.0.0.4")))

	r := playPCC(t, planOf(t, c, asPCC), replay.Config{})
	leaves := pcep.Find[*pcep.P2MPEndPoints](r.accept().open().expect(pcep.MessagePCRpt).Objects).Leaves
	if len(leaves) != 1 || leaves[0].String() != "10.0.0.3" {
		t.Errorf("the sync has the leaves %v, want only 10.0.0.3", leaves)
	}
}

// A report of a tree's labels has the tree's PLSP-ID, and is still no fragment of it.
func TestALabelReportBetweenFragmentsLosesNoLeaf(t *testing.T) {
	t.Parallel()
	const first, second = "10.0.0.2 10.0.0.3", "10.0.0.2 10.0.0.4"
	tree := func(srpID uint32, f Flags, leafType pcep.LeafType, paths ...string) []Part {
		return []Part{SRP(srpID, 0), LSP(1, N|D|Up|f, TreeID(root, 1, 1), Name("iptv")), Branches(leafType, root, paths...).Intended(Up)}
	}
	c := New()
	s := c.Session(root, controller)
	s.Report(tree(0, S, pcep.LeafModify, "10.0.0.9"), LSP(0, 0), ERO())
	s.Update(SRP(1, 0), LSP(1, N|D), Branches(pcep.LeafAdd, root, first, second).Asked())
	s.Report(tree(1, 0, pcep.LeafAdd, first, second))

	r := playPCE(t, planOf(t, c, asPCE), replay.Config{})
	pcc := r.dial().open()
	pcc.report(tree(0, S, pcep.LeafModify, "10.0.0.9"), LSP(0, 0), ERO())
	pcc.expect(pcep.MessagePCUpd)
	pcc.report(tree(1, F, pcep.LeafAdd, first))
	pcc.report(SRP(0, pcep.SetupPCECC), LSP(1, N, TreeID(root, 1, 1)), Out(1, 5000, "10.0.0.2"))
	pcc.report(tree(1, 0, pcep.LeafAdd, second))
	r.wantAlike()
}

func TestANameWithAClosingNULIsPaired(t *testing.T) {
	t.Parallel()
	c := New()
	s := c.Session(root, controller)
	s.Report(synced(1, "gold\x00"), LSP(0, 0), ERO())
	s.Update(SRP(1, sr), LSP(1, D, Name("gold\x00")), ERO("16002"))
	s.Report(policy(1, 1, "gold\x00", "16002"))

	for _, tt := range []struct{ mapTo, live, sent string }{{"", "gold", "gold\x00"}, {"iron", "iron", "iron\x00"}, {"iron", "iron\x00", "iron\x00"}} {
		options := asPCE
		if tt.mapTo != "" {
			options.Names = map[string]string{"gold": tt.mapTo}
		}
		r := playPCE(t, planOf(t, c, options), replay.Config{})
		pcc := r.dial().open()
		pcc.report(synced(5, tt.live), LSP(0, 0), ERO())
		pcc.expectExactly(pcep.MessagePCUpd, SRP(1, sr), LSP(5, D, Name(tt.sent)), ERO("16002"))
		pcc.report(policy(1, 5, tt.live, "16002"))
		if v := r.wantAlike(); len(v.Notes) > 0 {
			t.Errorf("%+v: notes are %q, want none", tt, v.Notes)
		}
	}
}
