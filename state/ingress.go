package state

import (
	"net/netip"
	"slices"

	"github.com/pcepscope/pcepscope/dissect/pcep"
	"github.com/pcepscope/pcepscope/state/internal/evidence"
)

// The root switches to new labels when it is told to, not when they arrive (RFC 9050 §5.5.4). It forwards by the
// out-labels that serve the paths which it last reported: toward each first hop, the newest that it had by then.

// An exit is one neighbor of the root, with the out-labels toward it.
type exit struct {
	entry  *entry   // the one that the root would use
	outs   []*Label // of that entry
	rank   useRank
	onPath bool    // a reported path starts this way
	doubts Reasons // why another entry may be the one
}

// A useRank says how likely the root is to forward by a label.
type useRank uint8

const (
	notInstalled useRank = iota
	staged               // installed after the root last switched
	inUse
)

func (tr *tracer) rank(out *Label) useRank {
	switch {
	case !out.Forwards():
		return notInstalled
	case out.origin != originDownload || out.installed <= tr.switched:
		return inUse
	default:
		return staged
	}
}

// start forwards from the root.
func (tr *tracer) start() *Step {
	root := &Step{Router: tr.lsp.PCC}
	table := tr.ingressEntries()
	if !slices.ContainsFunc(table, func(e *entry) bool { return slices.ContainsFunc(e.outs, (*Label).Forwards) }) {
		if len(table) > 0 {
			root.In = table[0].outs[0]
		}
		tr.fail(root, root.Router, root.In)
		return root
	}
	if len(table) == 1 && !slices.ContainsFunc(table[0].outs, func(out *Label) bool { return tr.rank(out) == staged }) {
		tr.forward(root, table[0], 0)
		return root
	}
	for _, x := range tr.chooseExits(tr.exits(root, table)) {
		x.entry.step, x.entry.onStack = root, true
		for _, out := range x.outs {
			tr.send(root, out, x.doubts, 0)
		}
		x.entry.onStack = false
	}
	return root
}

// ingressEntries returns the entries by which the root may send, newest first.
// An in-label among them is surplus (RFC 9050 §6.1), unless the root has an entry without one.
func (tr *tracer) ingressEntries() []*entry {
	table := slices.DeleteFunc(slices.Clone(tr.tables[tr.router(tr.lsp.PCC)]), func(e *entry) bool { return len(e.outs) == 0 })
	if slices.ContainsFunc(table, func(e *entry) bool { return len(e.in) == 0 }) {
		return slices.DeleteFunc(table, func(e *entry) bool { return len(e.in) > 0 })
	}
	return table
}

// exits groups the root's out-labels by neighbor, and keeps for each the newest entry of the best rank.
func (tr *tracer) exits(root *Step, table []*entry) (exits []*exit) {
	tr.nexthop.prepare()
	from := tr.router(tr.lsp.Root)
	byNeighbor := map[pcep.Hop]*exit{}
	for _, e := range table {
		for _, out := range e.outs {
			router, found, _ := tr.nexthop.find(root, out)
			neighbor := pcep.Hop{Address: tr.router(router)}
			if found == FoundNone || found == FoundLabel {
				neighbor = out.Hop
			}
			x, rank := byNeighbor[neighbor], tr.rank(out)
			switch {
			case x == nil:
				x = &exit{entry: e, outs: []*Label{out}, rank: rank}
				byNeighbor[neighbor], exits = x, append(exits, x)
			case x.entry == e:
				x.outs, x.rank = append(x.outs, out), max(x.rank, rank)
			case rank > x.rank:
				x.entry, x.outs, x.rank = e, []*Label{out}, rank
			case rank == inUse && x.outs[0].origin != originDownload: // a sync does not tell which came first
				x.doubts = ReasonEntryGuessed
			}
			x.onPath = x.onPath || tr.nexthop.edges[[2]netip.Addr{from, tr.router(router)}] ||
				tr.nexthop.edges[[2]netip.Addr{from, tr.router(tr.nexthop.nextHop(out))}]
		}
	}
	slices.SortStableFunc(exits, func(a, b *exit) int { return compareLabels(a.outs[0], b.outs[0]) })
	return exits
}

// chooseExits returns the exits that carry traffic, or may.
func (tr *tracer) chooseExits(exits []*exit) (chosen []*exit) {
	used, serving, onPath := map[*entry]bool{}, map[*entry]bool{}, 0
	for _, x := range exits {
		if x.rank == inUse {
			used[x.entry], serving[x.entry] = true, serving[x.entry] || x.onPath
		}
		if x.onPath {
			onPath++
		}
	}
	firstHops, complete := tr.firstHops()
	pathsTell := complete && onPath >= firstHops
	// Staged labels are all that is left if the old ones are known to be gone.
	onlyChoice := tr.lsp.Status.IsUp() && tr.KnowsLabels(tr.lsp.PCC, tr.lsp)
	for _, x := range exits {
		switch {
		case x.rank == staged && (x.onPath || len(used) == 0):
			x.doubts |= evidence.If(!onlyChoice, ReasonEntryGuessed)
		case x.onPath, x.rank != staged && serving[x.entry]:
		case x.rank != inUse, pathsTell:
			continue
		case len(used) > 1:
			x.doubts |= ReasonEntryGuessed
		}
		chosen = append(chosen, x)
	}
	return chosen
}

// firstHops counts the neighbors through which the reported paths leave the root, and reports whether each leaf names one.
func (tr *tracer) firstHops() (n int, complete bool) {
	neighbors, seen := map[netip.Addr]bool{}, map[Path]bool{}
	complete = !tr.lsp.Partial && tr.lsp.LeafCount() > 0
	for leaf := range tr.lsp.AllLeaves() {
		p := leaf.Path()
		for p.Len() > 1 && !seen[p] {
			seen[p] = true
			p = p.Parent()
		}
		switch hop := p.Last(); {
		case p.Len() > 1, p.Len() == 0 && !leaf.Status.IsUp():
		case p.Detached() || !isStrictAddress(hop):
			complete = false
		default:
			neighbors[tr.router(hop.Address)] = true
		}
	}
	return len(neighbors), complete
}

// isStrictAddress reports whether a hop names the very next router.
func isStrictAddress(h pcep.Hop) bool {
	return h.Address.IsValid() && !h.Loose && h.IDKind != pcep.IDPrefix
}

// rootLostBranch reports whether the root was seen to remove its out-label toward a neighbor together with
// another, and to get a new label for that other alone. So the entry that it uses replaced one with this branch.
func (tr *tracer) rootLostBranch(root *Step, to netip.Addr) bool {
	renewed := map[pcep.Hop]bool{}
	for _, s := range root.Next {
		if s.Via != nil && s.Via.origin == originDownload && s.doubts == 0 {
			renewed[s.Via.Hop] = true
		}
	}
	replaced, hadBranch := map[int]bool{}, map[int]bool{}
	for _, l := range tr.labels.removed.byLSP[tr.canonical(tr.lsp.Key())] {
		if !l.Out || !tr.sameRouter(l.Node, root.Router) || !tr.stillRemoved(l) {
			continue
		}
		replaced[l.Entry] = replaced[l.Entry] || renewed[l.Hop]
		hadBranch[l.Entry] = hadBranch[l.Entry] || tr.sameRouter(l.Hop.Address, to)
		if replaced[l.Entry] && hadBranch[l.Entry] {
			return true
		}
	}
	return false
}
