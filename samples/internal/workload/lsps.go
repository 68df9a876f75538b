package workload

import (
	"fmt"
	"math/rand/v2"
	"strconv"

	"github.com/pcepscope/pcepscope/dissect/pcep"
	"github.com/pcepscope/pcepscope/samples/synth"
)

const delegated = synth.D | synth.A

// A tree is a delegated RSVP-TE P2MP LSP. A leaf may hang on any access router, and each access
// router has one way up through three tiers, so that no change can make a loop or a re-merge.
type tree struct {
	session       *synth.Session
	plspID        uint16
	name          string
	compressed    bool
	fanOut        int
	batch         int // the most leaves that one change names
	accessRouters int

	leaves []leaf // the first size are on the tree, and the rest can be added
	size   int
}

type leaf struct{ id, access int }

func newTree(s *synth.Session, plspID uint16, size, accessRouters int, r *rand.Rand) *tree {
	t := &tree{session: s, plspID: plspID, accessRouters: accessRouters, size: size, leaves: make([]leaf, size+size/3)}
	for i := range t.leaves {
		t.leaves[i] = leaf{i, r.IntN(accessRouters)}
	}
	return t
}

func (t *tree) group(leafType pcep.LeafType, leaves []leaf) synth.Group {
	g := synth.Group{Type: leafType, Root: t.session.PCC.Addr, Compressed: t.compressed}
	for _, l := range leaves {
		metro := l.access / t.fanOut
		region := metro / t.fanOut
		g.Paths = append(g.Paths, fmt.Sprintf("%s %s %s %s %s",
			address(1, region/t.fanOut), address(2, region), address(3, metro), address(4, l.access), address(5, l.id)))
	}
	return g
}

func (t *tree) lsp(flags synth.Flags, tlvs ...pcep.TLV) *pcep.LSP {
	if t.compressed {
		flags |= synth.E
	}
	return synth.LSP(uint32(t.plspID), synth.N|delegated|flags, tlvs...)
}

func (t *tree) reported(flags synth.Flags) *pcep.LSP {
	return t.lsp(synth.Up|flags, synth.TreeID(t.session.PCC.Addr, t.plspID, 1), synth.Name(t.name))
}

// whole returns the tree's sync report.
func (t *tree) whole() []synth.Part {
	return []synth.Part{t.reported(synth.S), t.group(pcep.LeafModify, t.leaves[:t.size]).Intended(synth.Up)}
}

// change adds, removes or moves some leaves, or reports them down.
func (t *tree) change(r *rand.Rand) {
	n, kind := 1+r.IntN(t.batch), r.IntN(10)
	switch {
	case kind < 2 && t.size+n <= len(t.leaves):
		t.size += n
		t.signal(pcep.LeafAdd, t.leaves[t.size-n:t.size], r)
	case kind < 4 && t.size-n >= len(t.leaves)/2:
		leaves := t.group(pcep.LeafRemove, t.pick(n, r)).Leaves()
		t.size -= n
		srp := update(t.session, pcep.SetupRSVPTE, t.lsp(0), leaves, synth.ERO())
		t.session.Report(srp, t.reported(0), leaves, synth.S2LS(synth.Down), synth.ERO())
	case kind < 9:
		t.signal(pcep.LeafModify, t.pick(n, r), r)
	default:
		t.session.Report(t.reported(0), t.group(pcep.LeafModify, t.pick(n, r)).Intended(synth.Down))
	}
}

// pick moves n random leaves to the end of those on the tree, and returns them.
func (t *tree) pick(n int, r *rand.Rand) []leaf {
	for last := t.size - 1; last >= t.size-n; last-- {
		i := r.IntN(last + 1)
		t.leaves[i], t.leaves[last] = t.leaves[last], t.leaves[i]
	}
	return t.leaves[t.size-n : t.size]
}

func (t *tree) signal(leafType pcep.LeafType, leaves []leaf, r *rand.Rand) {
	for i := range leaves {
		leaves[i].access = r.IntN(t.accessRouters)
	}
	g := t.group(leafType, leaves)
	srp := update(t.session, pcep.SetupRSVPTE, t.lsp(0), g.Asked())
	t.session.Report(srp, t.reported(0), g.Intended(synth.Up))
}

// An srPath is a delegated SR-MPLS LSP.
type srPath struct {
	session  *synth.Session
	plspID   uint16
	segments []string
}

// newSRPath makes a path and sends its sync report.
func newSRPath(s *synth.Session, plspID uint16, r *rand.Rand) *srPath {
	p := &srPath{session: s, plspID: plspID}
	p.route(r)
	p.report(synth.SRP(0, pcep.SetupSR), synth.S|synth.Up)
	return p
}

// route picks 3 to 5 node segments, of which the last is the endpoint's.
func (p *srPath) route(r *rand.Rand) {
	const firstSID, choices = 16000, 200
	p.segments = p.segments[:0]
	for tier := range 2 + r.IntN(3) {
		node := r.IntN(choices)
		p.segments = append(p.segments, strconv.Itoa(firstSID+(tier+1)*1000+node)+"@"+address(tier+1, node))
	}
	p.segments = append(p.segments, strconv.Itoa(firstSID+int(p.plspID))+"@"+p.endpoint())
}

func (p *srPath) endpoint() string { return address(5, int(p.plspID)) }

// intended returns the path with the attributes that routers usually send.
func (p *srPath) intended() []synth.Part {
	const lowest, teMetric = 7, 2
	return []synth.Part{
		synth.ERO(p.segments...),
		&pcep.LSPA{SetupPriority: lowest, HoldingPriority: lowest},
		&pcep.Metric{MetricType: teMetric, Value: float32(10 * len(p.segments))},
	}
}

func (p *srPath) report(srp *pcep.SRP, flags synth.Flags) {
	root := p.session.PCC.Addr
	lsp := synth.LSP(uint32(p.plspID), delegated|flags,
		synth.PathID(root, p.endpoint(), p.plspID, 1), synth.Name("to-"+p.endpoint()))
	p.session.Report(srp, lsp, p.intended())
}

// change has the PCE move the path, or the PCC report a new status.
func (p *srPath) change(r *rand.Rand) {
	switch kind := r.IntN(1000); {
	case kind < 607:
		p.move(r)
	case kind < 800:
		p.report(synth.SRP(0, pcep.SetupSR), synth.Down)
	default:
		p.report(synth.SRP(0, pcep.SetupSR), synth.Up)
	}
}

func (p *srPath) move(r *rand.Rand) {
	p.route(r)
	p.report(update(p.session, pcep.SetupSR, synth.LSP(uint32(p.plspID), delegated), p.intended()), synth.Up)
}
