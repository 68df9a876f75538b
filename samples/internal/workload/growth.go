package workload

import (
	"fmt"
	"math/rand/v2"
	"time"

	"github.com/pcepscope/pcepscope/dissect/pcep"
	"github.com/pcepscope/pcepscope/samples/synth"
)

// The workloads of this file grow in state and in changes at once, which shows a cost that multiplies the two.

// LastLSP is the name of a small LSP on a session of its own, with which each of them ends.
// A command that refuses to print much can be told to print only that.
const LastLSP = "last"

func reportLastLSP(c *synth.Capture) {
	root, leaf := address(7, 0), address(7, 1)
	c.Synced(root, pce).Report(synth.LSP(1, synth.Up|synth.A, synth.Name(LastLSP), synth.PathID(root, leaf, 1, 1)), synth.ERO(leaf))
}

// Grafts reports a tree, and then grafts a tenth as many leaves: each under a new LSP-ID, with the old one removed.
func Grafts(c *synth.Capture, leaves int) {
	const leavesPerFragment = 1000
	s := c.Session(address(0, 0), pce)
	t := newTree(s, 1, leaves, leaves/10, rand.New(rand.NewPCG(4, 4)))
	t.name, t.compressed, t.fanOut = "tv-national", true, 10
	s.PCC.Fragments(pcep.MessagePCRpt, leavesPerFragment, t.whole())
	s.EndSync()
	for i := range leaves / 10 {
		c.Wait(time.Second)
		g, old := t.group(pcep.LeafAdd, t.leaves[leaves+i:][:1]), uint16(i+1)
		srp := update(s, pcep.SetupRSVPTE, t.lsp(0), g.Asked())
		s.Report(srp, t.lsp(synth.Up, synth.TreeID(s.PCC.Addr, 1, old+1), synth.Name(t.name)), g.Intended(synth.Up))
		s.Report(t.lsp(synth.R, synth.TreeID(s.PCC.Addr, 1, old)), t.group(pcep.LeafModify, t.leaves[:1]).Intended(synth.Down))
	}
	reportLastLSP(c)
}

// Flaps has a router sync its LSPs, and then open half as many sessions that end before their sync.
func Flaps(c *synth.Capture, lsps int) {
	r := rand.New(rand.NewPCG(5, 5))
	s := c.Session(address(0, 0), pce)
	for id := range uint16(lsps) {
		newSRPath(s, id+1, r)
	}
	s.EndSync()
	for range lsps / 2 {
		s.PCC.RST()
		c.Wait(5 * time.Second)
		s = c.Session(address(0, 0), pce)
	}
	reportLastLSP(c)
}

// LabelChanges has a central controller set up a tree whose routers all have a session, and then graft and prune
// a quarter as many leaves, 10 s apart. The routers send no Keepalives, whose number would grow with the square.
func LabelChanges(c *synth.Capture, leaves int) {
	t := &labelTree{capture: c, root: address(0, 0), sessions: map[string]*synth.Session{}}
	branches := leaves / leavesPerBranch
	root := t.session(t.root)
	all := synth.Group{Type: pcep.LeafModify, Root: t.root}
	for i := range leaves {
		all.Paths = append(all.Paths, t.path(i/leavesPerBranch, i))
	}
	root.PCC.Fragments(pcep.MessagePCRpt, 1000, synth.SRP(0, pcep.SetupPCECC), t.reported(synth.GoingUp), all.Intended(synth.GoingUp))

	entries, toBranches := make([][]synth.Part, branches), []synth.Part(nil)
	for b := range branches {
		var outs []synth.Part
		for i := range leavesPerBranch {
			outs = append(outs, t.install(address(5, b*leavesPerBranch+i)))
		}
		entries[b] = append([]synth.Part{synth.In(t.nextID(), treeLabel)}, outs...)
		t.session(address(4, b)).Download(t.lsp(0), entries[b])
		toBranches = append(toBranches, synth.Out(t.nextID(), treeLabel, address(4, b)))
	}
	root.Download(t.lsp(0), toBranches)
	srp := synth.SRP(root.NextID(), pcep.SetupPCECC)
	root.PCE.Fragments(pcep.MessagePCUpd, 1000, srp, t.lsp(delegated), all.Asked())
	root.PCC.Fragments(pcep.MessagePCRpt, 1000, srp, t.reported(synth.Up), all.Intended(synth.Up))

	for i := range leaves / 8 {
		t.graftAndPrune(i%branches, leaves+i, entries[i%branches][0])
	}
	reportLastLSP(c)
}

const (
	leavesPerBranch = 20
	treeLabel       = 20_000 // every router's in-label
)

// A labelTree has a root, a tier of branch routers and the leaves.
type labelTree struct {
	capture  *synth.Capture
	root     string
	sessions map[string]*synth.Session
	ccID     uint32
}

func (t *labelTree) session(router string) *synth.Session {
	if t.sessions[router] == nil {
		t.sessions[router] = quietSession(t.capture, router)
		t.sessions[router].EndSync()
	}
	return t.sessions[router]
}

// quietSession opens a session without Keepalives (RFC 5440 §7.3).
func quietSession(c *synth.Capture, router string) *synth.Session {
	open := synth.Open(synth.All)
	open.Keepalive, open.DeadTimer = 0, 0
	return c.Connect(router, pce).Open(open, open)
}

func (t *labelTree) nextID() uint32 {
	t.ccID++
	return t.ccID
}

func (t *labelTree) path(branch, leaf int) string {
	return fmt.Sprint(address(4, branch), " ", address(5, leaf))
}

func (t *labelTree) lsp(flags synth.Flags, more ...pcep.TLV) *pcep.LSP {
	return synth.LSP(1, synth.N|flags, append([]pcep.TLV{synth.TreeID(t.root, 1, 1)}, more...)...)
}

func (t *labelTree) reported(status synth.Flags) *pcep.LSP {
	return t.lsp(delegated|status, synth.Name("tv-labels"))
}

// install gives a leaf its in-label, and returns the out-label that leads to it.
func (t *labelTree) install(leaf string) *pcep.CCI {
	t.session(leaf).Download(t.lsp(0), synth.In(t.nextID(), treeLabel))
	return synth.Out(t.nextID(), treeLabel, leaf)
}

func (t *labelTree) graftAndPrune(branch, leaf int, branchIn synth.Part) {
	root, at := t.sessions[t.root], t.sessions[address(4, branch)]
	t.capture.Wait(10 * time.Second)
	out, g := t.install(address(5, leaf)), synth.Branches(pcep.LeafAdd, t.root, t.path(branch, leaf))
	at.Download(t.lsp(0), branchIn, out)
	srp := update(root, pcep.SetupPCECC, t.lsp(delegated), g.Asked())
	root.Report(srp, t.reported(synth.Up), g.Intended(synth.Up))

	t.capture.Wait(10 * time.Second)
	g.Type = pcep.LeafRemove
	srp = update(root, pcep.SetupPCECC, t.lsp(delegated), g.Leaves(), synth.ERO())
	root.Report(srp, t.reported(synth.Up), g.Leaves(), synth.S2LS(synth.Down), synth.ERO())
	at.Cleanup(t.lsp(0), out)
	t.sessions[address(5, leaf)].Cleanup(t.lsp(0), synth.In(out.CCID-1, treeLabel))
}
