package state_test

import (
	"fmt"
	"testing"

	"github.com/pcepscope/pcepscope/dissect/pcep"
	"github.com/pcepscope/pcepscope/samples/synth"
	"github.com/pcepscope/pcepscope/state"
)

const inSync = synth.Up | synth.S

// open opens a session in which the peers can do all of RFC 8232, and have these database versions unless zero.
func open(c *synth.Capture, pcc string, pccVersion, pceVersion uint64, more ...pcep.TLV) *synth.Session {
	return openWith(c, pcc, pce, pccVersion, pceVersion, more...)
}

func openWith(c *synth.Capture, pcc, pce string, pccVersion, pceVersion uint64, more ...pcep.TLV) *synth.Session {
	offer := func(version uint64, tlvs []pcep.TLV) *pcep.Open {
		if version != 0 {
			tlvs = append(tlvs, &pcep.DBVersion{Version: version})
		}
		o := synth.Open(synth.All|synth.CanDBVersion, tlvs...)
		can := pcep.Find[*pcep.StatefulCapability](o.TLVs)
		can.DeltaSync, can.TriggeredResync = true, true
		return o
	}
	return c.Connect(pcc, pce).Open(offer(pccVersion, more), offer(pceVersion, nil))
}

// twoTrees returns a capture in which a session has synced the trees one and two.
func twoTrees(more ...pcep.TLV) (*synth.Capture, *synth.Session) {
	c := synth.New()
	s := open(c, root, 0, 0, more...)
	s.Report(tree(1, "one", 1, inSync), up("a", "b"))
	s.Report(tree(2, "two", 1, inSync), up("c"))
	s.EndSync()
	return c, s
}

func TestFullResync(t *testing.T) {
	c, s := twoTrees()
	s.PCC.RST()
	wantLSPs(t, c, "1 one stale a[a] b[b]", "2 two stale c[c]")

	start := c.Frames()
	s = open(c, root, 0, 0)
	s.Report(tree(7, "one", 9, inSync), up("a"))
	wantLSPs(t, c, "2 two stale c[c]", "7 one a[a]")
	s.Report(tree(2, "three", 1, inSync), up("d"))
	wantLSPs(t, c, "2 three d[d]", "7 one a[a]")
	s.Report(tree(3, "two", 1, inSync), up("c"))
	s.EndSync()
	wantLSPs(t, c, "2 three d[d]", "3 two c[c]", "7 one a[a]")
	equal(t, eventsOf(t, c, start),
		"session-up", "sync-start", "lsp-switched one", "leaf-removed one b[b] ?:down[]", "lsp-added three", "sync-done")

	s.PCE.Close(pcep.CloseUnexplained)
	open(c, root, 0, 0).EndSync()
	wantLSPs(t, c)
}

func TestANewSessionTakesOverFromOneThatDiedUnseen(t *testing.T) {
	c, _ := twoTrees()
	s := open(c, root, 0, 0)
	s.Report(tree(5, "two", 1, inSync), up("d"))
	s.EndSync()
	wantLSPs(t, c, "5 two d[d]")
}

func TestRecordsOfOnePLSPIDComeOldestFirst(t *testing.T) {
	for range 20 { // they are kept in a map
		c, old := twoTrees()
		open(c, root, 0, 0).Report(tree(9, "nine", 1, inSync), up("d"))
		for _, sender := range []string{"a", "b"} { // it was taken for dead, and has a new database
			old.Report(synth.LSP(1, synth.N|synth.Up, synth.TreeID(ip(sender), 1, 1), synth.Name("again")), up("c"))
		}
		var frames []int
		for _, l := range track(t, c).LSPs() {
			if l.PLSPID == 1 {
				frames = append(frames, l.First.Frame)
			}
		}
		if len(frames) != 2 || frames[0] > frames[1] {
			t.Fatalf("the records were first reported in the frames %v", frames)
		}
	}
}

func TestARefusedSecondSessionChangesNothing(t *testing.T) {
	c, _ := twoTrees()
	second := c.Connect(root, pce)
	second.PCC.Send(pcep.MessageOpen, synth.Open(synth.All))
	second.PCE.Error(9, 0)
	second.PCE.FIN()
	wantLSPs(t, c, "1 one a[a] b[b]", "2 two c[c]")
}

func TestSkippedSync(t *testing.T) {
	c, s := twoTrees()
	s.PCC.FIN()
	s = open(c, root, 2, 2)
	wantLSPs(t, c, "1 one a[a] b[b]", "2 two c[c]")
	s.Report(tree(1, "one", 1, synth.Up), up("d"))
	wantLSPs(t, c, "1 one a[a] b[b] d[d]", "2 two c[c]")
}

func TestASyncThatCouldHaveBeenSkipped(t *testing.T) {
	c, s := twoTrees()
	s.PCC.FIN()
	s = open(c, root, 2, 2)
	s.Report(tree(1, "one", 1, inSync), up("d"))
	s.EndSync()
	wantLSPs(t, c, "1 one d[d]")
}

func TestASkippedSyncOfWhatWasNotCapturedIsUncertain(t *testing.T) {
	c := synth.New()
	open(c, root, 2, 2).Report(tree(1, "one", 1, synth.Up), up("d"))
	wantLSPs(t, c, "1 one uncertain d[d]")
}

func TestIncrementalSync(t *testing.T) {
	c, s := twoTrees()
	s.Report(tree(3, "three", 1, synth.Up), up("e"))
	s.PCC.FIN()
	s = open(c, root, 5, 3)
	s.Report(tree(1, "one", 1, inSync), up("d"))
	s.Report(tree(3, "three", 1, synth.S|synth.R))
	s.EndSync()
	wantLSPs(t, c, "1 one d[d]", "2 two c[c]")
}

func TestTriggeredResync(t *testing.T) {
	c, s := twoTrees()
	s.Update(srp(1), synth.LSP(0, synth.S), ero(""))
	wantLSPs(t, c, "1 one a[a] b[b]", "2 two c[c]")
	s.Report(srp(1), tree(1, "one", 1, inSync), up("a"))
	s.EndSync()
	wantLSPs(t, c, "1 one a[a]")
	equal(t, requestsOf(t, c), "PCUpd 1 resync answered")
}

func TestOnlyATriggerStartsAnotherPurge(t *testing.T) {
	c, s := twoTrees()
	s.Update(srp(1), synth.LSP(0, synth.S), ero(""))
	s.PCC.Error(20, 4, srp(1))
	s.EndSync()
	s.Update(srp(2), synth.LSP(1, synth.S), ero(""))
	s.Report(srp(2), tree(1, "one", 1, synth.Up), up("a", "b"))
	s.EndSync()
	wantLSPs(t, c, "1 one a[a] b[b]", "2 two c[c]")
}

func TestASpeakerKeepsItsLSPsAtAnotherAddress(t *testing.T) {
	id := &pcep.SpeakerEntityID{ID: "router-1"}
	c, s := twoTrees(id)
	s.PCC.FIN()
	open(c, ip("q"), 2, 2, id)
	tracker := track(t, c)
	equal(t, lspsOf(tracker), "1 one a[a] b[b]", "2 two c[c]")
	equal(t, []string{letter(tracker.LSPs()[0].PCC)}, "q")
}

func TestWhatAGapMayHideIsNotPurged(t *testing.T) {
	c, s := twoTrees()
	s.PCC.FIN()
	s = open(c, root, 0, 0)
	s.Report(tree(1, "one", 1, inSync), up("a"))
	s.PCC.Lose()
	s.Report(tree(2, "two", 1, inSync), up("c"))
	s.EndSync()
	wantLSPs(t, c, "1 one uncertain a[a]", "2 two stale uncertain c[c]")
}

func TestALateStartIsUncertain(t *testing.T) {
	c, s := twoTrees()
	c.Forget()
	s.Report(tree(1, "one", 1, synth.Up), up("d"))
	wantLSPs(t, c, "1 one uncertain d[d]")
}

func TestAgreement(t *testing.T) {
	c := synth.New()
	pccOpen, pceOpen := synth.Open(synth.All&^synth.CanP2MPUpdate&^synth.CanP2MPCompute&^synth.CanSR), synth.Open(synth.All&^synth.CanInitiate)
	for _, o := range []*pcep.Open{pccOpen, pceOpen} {
		pcep.Find[*pcep.PCECCCapability](pcep.Find[*pcep.PathSetupTypeCapability](o.TLVs).TLVs).UnknownBits = 1 << (31 - 27)
	}
	c.Connect(root, pce).Open(pccOpen, pceOpen).PCE.Close(pcep.CloseDeadTimer)
	s := trackWith(t, c, state.Options{P2MPLabelsBit: pcep.Optional[int]{Value: 27, Set: true}}).Session(1)
	equal(t, s.Agreed.Capabilities.Names(), "stateful", "update", "p2mp-compute", "p2mp-report", "p2mp-instantiation", "labels", "p2mp-labels")
	equal(t, []string{fmt.Sprintf("%v %v %v", s.Agreed.SetupTypes, s.Peers[s.End.By].Role, s.End.Reason)}, "[RSVP-TE PCECC] pce dead timer expired")
}

func TestEndedSessionsAreForgotten(t *testing.T) {
	c, _ := twoTrees()
	for i := range 20 {
		s := c.Synced(fmt.Sprint("10.9.0.", i+1), pce)
		s.Report(synth.LSP(1, synth.Up), ero("a"))
		s.Download(tree(1, "one", 1, 0), synth.In(1, 100))
		s.PCC.FIN()
	}
	tracker := trackWith(t, c, state.Options{MaxEnded: 3})
	got := fmt.Sprint(len(tracker.Sessions()), tracker.Forgotten(), len(tracker.LSPs()), len(tracker.Labels()))
	equal(t, []string{got}, "4 17 5 3")
}

func TestPeersThatShareTheirAddresses(t *testing.T) {
	c := synth.New()
	sync := func(name string) *synth.Session {
		s := c.Session("127.0.0.1", "127.0.0.1")
		s.Report(tree(1, name, 1, inSync), up("a"))
		s.EndSync()
		return s
	}
	first := sync("first")
	sync("second")
	wantLSPs(t, c, "1 first a[a]", "1 second a[a]")
	first.PCC.FIN()
	sync("again")
	wantLSPs(t, c, "1 second a[a]", "1 again a[a]")
}
