package story

import (
	"time"

	"github.com/pcepscope/pcepscope/dissect/pcep"
	"github.com/pcepscope/pcepscope/samples/synth"
)

// A signaledTree is an RSVP-TE P2MP LSP that its root has delegated. Its paths are compressed.
type signaledTree struct {
	*network
	session       *synth.Session
	name          string
	plspID, lspID uint16
	flags         synth.Flags
}

func newSignaledTree(n *network, name string, plspID uint16) *signaledTree {
	open := synth.Open(synth.Stateful | synth.P2MP)
	s := n.Connect(routers("1"), pce).Open(open, open)
	return &signaledTree{network: n, session: s, name: name, plspID: plspID, lspID: 1, flags: synth.N | synth.E | synth.D | synth.A}
}

func (t *signaledTree) group(leafType pcep.LeafType, paths []string) synth.Group {
	return synth.Group{Type: leafType, Root: t.session.PCC.Addr, Paths: paths, Compressed: true}
}

func (t *signaledTree) lsp(flags synth.Flags, more ...pcep.TLV) *pcep.LSP {
	tlvs := []pcep.TLV{synth.TreeID(t.session.PCC.Addr, t.plspID, t.lspID), synth.Name(t.name)}
	return synth.LSP(uint32(t.plspID), t.flags|flags, append(tlvs, more...)...)
}

// ask sends a PCUpd, gives the root time to signal, and returns the SRP that the answer must echo.
func (t *signaledTree) ask(parts ...synth.Part) *pcep.SRP {
	srp := synth.SRP(t.session.NextID(), pcep.SetupRSVPTE)
	t.session.Update(srp, synth.LSP(uint32(t.plspID), t.flags&^synth.C), parts)
	t.think(60 * time.Millisecond)
	return srp
}

// signal has the PCE ask for some leaves, and the root report them up.
func (t *signaledTree) signal(g synth.Group) {
	t.session.Report(t.ask(g.Asked()), t.lsp(synth.Up), g.Intended(synth.Up), g.Recorded(synth.Up))
}

// fail reports leaves down: their intended paths stand, and nothing is recorded.
func (t *signaledTree) fail(paths []string) {
	const rsvpSignalingError = 8
	t.session.Report(t.lsp(synth.Up, &pcep.LSPErrorCode{Code: rsvpSignalingError}), t.group(t.unchanged(), paths).Intended(synth.Down))
}

// rsvpTree is the life of a tree that its root configures: computed, delegated, grown, repaired, moved and pruned.
func rsvpTree(n *network) {
	t := newSignaledTree(n, "market-data", 7)
	s, root := t.session, t.session.PCC.Addr
	s.Report(synth.LSP(3, synth.S|synth.A|synth.Up, synth.PathID(root, routers("11"), 3, 1), synth.Name("order-entry")),
		synth.ERO(routers("2 4 11")), synth.RRO(routers("2 4 11")))
	s.EndSync()

	n.Wait(4 * time.Second)
	first := t.group(pcep.LeafAdd, paths("2 4 11", "2 4 12", "2 5 13", "2 5 14"))
	t.compute(first, routers("19"))
	first.Type = pcep.LeafModify
	s.Report(t.lsp(synth.GoingUp), first.Intended(synth.GoingUp))
	n.think(200 * time.Millisecond)
	s.Report(t.lsp(synth.Up), first.Intended(synth.Up), first.Recorded(synth.Up))

	n.Wait(40 * time.Second)
	t.signal(t.group(pcep.LeafAdd, paths("3 6 15", "3 6 16")))

	// The link from 2 to 5 fails, and the PCE goes around it.
	n.Wait(45 * time.Second)
	t.fail(paths("2 5 13", "2 5 14"))
	n.think(2 * time.Second)
	t.signal(t.group(pcep.LeafModify, paths("3 5 13", "3 5 14")))

	n.Wait(50 * time.Second)
	t.makeBeforeBreak(paths("3 4 11", "3 4 12", "3 5 13", "3 5 14", "3 6 15", "3 6 16"),
		paths("2 4 11", "2 4 12", "3 5 13", "3 5 14", "3 6 15", "3 6 16"))

	n.Wait(35 * time.Second)
	pruned := synth.Leaves(pcep.LeafRemove, root, routers("12"))
	s.Report(t.ask(pruned, synth.ERO()), t.lsp(synth.Up), pruned, synth.S2LS(synth.Down), synth.ERO())

	n.Wait(20 * time.Second)
	t.fail(paths("3 6 16"))
	n.Wait(15 * time.Second)
}

// compute asks for a minimum-cost tree to the leaves of g and to one that the PCE can't reach (RFC 8306).
func (t *signaledTree) compute(g synth.Group, unreachable string) {
	const minimumCostTree, p2mpTEMetric, bytesASecond = 8, 9, 2.5e6
	rp, asked := synth.RP(1, synth.N|synth.E, pcep.SetupRSVPTE), g
	asked.Paths = append([]string{unreachable}, g.Paths...)
	t.session.Request(rp, asked.Leaves(), &pcep.OF{Code: minimumCostTree},
		&pcep.Bandwidth{Bandwidth: bytesASecond}, &pcep.Metric{MetricType: p2mpTEMetric, Computed: true})
	t.think(20 * time.Millisecond)
	t.session.Reply(rp, g.Asked(), synth.Unreachable(unreachable), &pcep.Metric{MetricType: p2mpTEMetric, Value: 70})
	t.think(5 * time.Millisecond)
}

// makeBeforeBreak signals a second instance of the tree and then removes the first (RFC 8231 §6.2).
func (t *signaledTree) makeBeforeBreak(newPaths, oldPaths []string) {
	g, removed := t.group(pcep.LeafModify, newPaths), t.lsp(synth.R)
	t.lspID++
	t.session.Report(t.ask(g.Asked()), t.lsp(synth.GoingUp), g.Intended(synth.GoingUp))
	t.think(200 * time.Millisecond)
	t.session.Report(t.lsp(synth.Up), g.Intended(synth.Up), g.Recorded(synth.Up))
	t.think(time.Second)
	t.session.Report(removed, t.group(pcep.LeafModify, oldPaths).Intended(synth.Down))
}
