package replay

import (
	"math/bits"
	"net/netip"
	"slices"

	"github.com/pcepscope/pcepscope/dissect/pcep"
	"github.com/pcepscope/pcepscope/state"
)

// An instruction is a label instruction of the capture, from its download to its cleanup (RFC 9050 §5.5.3).
type instruction struct {
	serial int
	node   netip.Addr
	tree   state.LSPKey
	cci
	cleaned bool
	// source is, for an out-label, the in-label at its next hop. If the PCC there allocates, both change together.
	source *instruction
	// reachedBy is, for an in-label, the next hop that has led to it.
	reachedBy netip.Addr
	bindings  []binding // by clone
}

// A binding is what the live peer has made of an instruction. Zero values leave it as captured.
type binding struct{ id, captured, label uint32 }

// instructionsOf returns the instruction that each CCI of d stands for.
func (p *planner) instructionsOf(t *track, d *digest) []*instruction {
	var found []*instruction
	tree := state.LSPKey{Root: d.tunnel.Sender, PLSPID: d.plspID}
	for _, c := range d.labels {
		in := t.instructions[c.id]
		download := d.typ == pcep.MessagePCInitiate && !d.cleanup
		if in == nil || download && in.cleaned {
			p.instructionCount++
			in = &instruction{serial: p.instructionCount, node: t.pcc, tree: tree, cci: c, bindings: make([]binding, p.clones)}
			t.instructions[c.id] = in
			p.listInLabel(in)
		}
		if c.out && (in.source == nil || in.label != c.label) {
			in.source = p.sourceOf(t, tree, c)
		}
		if c.label != 0 && c.label != in.label {
			p.unlistInLabel(in)
			in.label = c.label
			p.listInLabel(in)
		}
		if !in.cleaned && d.cleanup && d.typ == pcep.MessagePCRpt {
			p.unlistInLabel(in)
			in.cleaned = true
			p.forgetLater(func() bool { return false }, func() { deleteIf(t.instructions, in.id, in) })
		}
		found = append(found, in)
	}
	return found
}

// listInLabel lets out-labels find an in-label that is in use.
func (p *planner) listInLabel(in *instruction) {
	if in.out || in.cleaned {
		return
	}
	if p.inLabels[in.tree] == nil {
		p.inLabels[in.tree] = map[uint32][]*instruction{}
	}
	p.inLabels[in.tree][in.label] = append(p.inLabels[in.tree][in.label], in)
	for _, a := range in.addresses() {
		p.listAt(a, in)
	}
}

// An inLabelAt is a value of a tree's in-label at an address of a router.
type inLabelAt struct {
	tree    state.LSPKey
	label   uint32
	address netip.Addr
}

// addresses returns those by which an out-label surely means the instruction's router. Some may be zero, or repeat.
func (in *instruction) addresses() [3]netip.Addr {
	return [...]netip.Addr{in.node, in.hop.Address, in.reachedBy}
}

func (p *planner) listAt(a netip.Addr, in *instruction) {
	key := inLabelAt{in.tree, in.label, a}
	if a.IsValid() {
		p.inLabelsAt[key] = append(p.inLabelsAt[key], in)
	}
}

// unlistAt takes back one listAt.
func (p *planner) unlistAt(a netip.Addr, in *instruction) {
	key := inLabelAt{in.tree, in.label, a}
	list := p.inLabelsAt[key]
	switch i := slices.Index(list, in); {
	case i < 0:
	case len(list) == 1:
		delete(p.inLabelsAt, key)
	default:
		p.inLabelsAt[key] = slices.Delete(list, i, i+1)
	}
}

func (p *planner) unlistInLabel(in *instruction) {
	for _, a := range in.addresses() {
		p.unlistAt(a, in)
	}
	byValue := p.inLabels[in.tree]
	if others := slices.DeleteFunc(byValue[in.label], func(other *instruction) bool { return other == in }); len(others) > 0 {
		byValue[in.label] = others
		return
	}
	delete(byValue, in.label)
	if len(byValue) == 0 {
		delete(p.inLabels, in.tree)
	}
}

// sourceOf finds the in-label that an out-label points to. Routers reuse each other's values, and a next hop
// is often a link's address that no session has, so the best of several candidates is taken.
func (p *planner) sourceOf(t *track, tree state.LSPKey, out cci) (best *instruction) {
	const certain, unclaimed = 1 << 10, 1 << 8
	hop, bestScore := out.hop.Address, -1
	// All routers of a large tree may use one value, so they are searched only if no address tells which is meant.
	candidates := p.inLabelsAt[inLabelAt{tree, out.label, hop}]
	if !p.routers[hop] && !slices.ContainsFunc(candidates, func(in *instruction) bool { return in.node != t.pcc }) {
		candidates = p.inLabels[tree][out.label]
	}
	for _, in := range candidates {
		var score int
		switch {
		case in.node == t.pcc:
			continue
		case hop == in.node || hop == in.hop.Address || hop == in.reachedBy:
			score = certain + in.serial // the newest
		case !in.reachedBy.IsValid():
			score = unclaimed + commonBits(hop, in.node)
		}
		if score > bestScore {
			best, bestScore = in, score
		}
	}
	if best != nil && best.reachedBy != hop {
		p.unlistAt(best.reachedBy, best)
		best.reachedBy = hop
		p.listAt(hop, best)
	}
	return best
}

func commonBits(a, b netip.Addr) (n int) {
	x, y := a.As16(), b.As16()
	for i := range x {
		n += bits.LeadingZeros8(x[i] ^ y[i])
		if x[i] != y[i] {
			break
		}
	}
	return n
}

// bindings are what one clone has learned of the values that its live peer chose.
type bindings struct {
	clone int
	aliases
}

func (b *bindings) id(in *instruction, captured uint32) uint32 {
	if id := in.bindings[b.clone].id; id != 0 {
		return id
	}
	return captured
}

func (b *bindings) label(in *instruction, captured uint32) uint32 {
	for ; in != nil; in = in.source {
		if bound := in.bindings[b.clone]; bound.captured == captured && bound.captured != 0 && bound.label != 0 {
			return bound.label
		}
	}
	return captured
}

// pair returns for each CCI of e the index of its twin in live, or -1. A download or a sync introduces
// CC-IDs, so there twins are known by direction and next hop. Elsewhere they must bear the bound CC-ID.
func (b *bindings) pair(e *expect, live []cci) []int {
	introduces := e.topic == topicRequest && !e.cleanup || e.topic == topicReport && e.sync
	rules := []func(in *instruction, want, got cci) bool{
		func(in *instruction, want, got cci) bool {
			return b.id(in, want.id) == got.id && (!introduces || want.hop == got.hop)
		},
		func(_ *instruction, want, got cci) bool { return introduces && want.hop == got.hop },
		func(_ *instruction, want, _ cci) bool { return introduces && !want.out }, // its interface is optional
		// The cleanup of an instruction whose download was not played.
		func(in *instruction, want, got cci) bool {
			return e.topic == topicRequest && in.bindings[b.clone].id == 0 && want.hop == got.hop
		},
	}
	twins, taken := slices.Repeat([]int{-1}, len(e.labels)), make([]bool, len(live))
	for _, rule := range rules {
		for i, want := range e.labels {
			for j, got := range live {
				if twins[i] < 0 && !taken[j] && want.out == got.out && rule(e.instructions[i], want, got) {
					twins[i], taken[j] = j, true
				}
			}
		}
	}
	return twins
}

// learn binds the instructions of e to their twins in live.
func (b *bindings) learn(e *expect, live []cci) {
	for i, j := range b.pair(e, live) {
		if j < 0 {
			continue
		}
		bound := &e.instructions[i].bindings[b.clone]
		bound.id = live[j].id
		if e.labels[i].label != 0 {
			bound.captured, bound.label = e.labels[i].label, live[j].label
		}
	}
}
