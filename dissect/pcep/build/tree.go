package build

import (
	"cmp"
	"net/netip"
	"slices"

	"github.com/pcepscope/pcepscope/dissect/pcep"
)

// ReportedPaths returns the objects that give the leaves and paths in a report. For a tree, each group of leaves
// with one type and status has its END-POINTS, S2LS and intended paths, and the recorded paths follow likewise.
func (l LSP) ReportedPaths() (objects []pcep.Object) {
	if !l.has(P2MP) {
		only := []Leaf{l.onlyLeaf()}
		return append(l.routes(only, false), l.routes(withRecordedPath(only), true)...)
	}
	unchanged := pcep.LeafKeep
	if l.has(Delegate) {
		unchanged = pcep.LeafModify
	}
	add := func(leaves []Leaf, recorded bool) {
		for _, g := range groupLeaves(leaves, unchanged, true) {
			objects = append(objects, l.endPoints(g), &pcep.S2LS{Status: g[0].Status})
			objects = append(objects, l.routes(g, recorded)...)
		}
	}
	add(l.Leaves, false)
	add(withRecordedPath(l.Leaves), true)
	if len(objects) == 0 { // even a tree without leaves needs all three (RFC 8623 §6.1)
		objects = append(objects, Leaves(unchanged, l.Root), &pcep.S2LS{Status: l.Status}, &pcep.ERO{})
	}
	return objects
}

// askedPaths returns the objects that give the leaves and paths in a message of a PCE.
func (l *LSP) askedPaths(usual pcep.LeafType) (objects []pcep.Object) {
	if !l.has(P2MP) {
		return l.routes([]Leaf{l.onlyLeaf()}, false)
	}
	for _, g := range groupLeaves(l.Leaves, usual, false) {
		objects = append(objects, l.endPoints(g))
		objects = append(objects, l.routes(g, false)...)
	}
	return objects
}

// groupLeaves sorts leaves into groups by type, and by status if asked to. A leaf without a type gets the usual one.
func groupLeaves(leaves []Leaf, usual pcep.LeafType, byStatus bool) (groups [][]Leaf) {
	leaves = slices.Clone(leaves)
	for i := range leaves {
		leaves[i].Type = cmp.Or(leaves[i].Type, usual)
	}
	order := func(a, b Leaf) int {
		if a.Type == b.Type && byStatus {
			return cmp.Compare(a.Status, b.Status)
		}
		return cmp.Compare(a.Type, b.Type)
	}
	slices.SortStableFunc(leaves, order)
	for len(leaves) > 0 {
		n := 1
		for n < len(leaves) && order(leaves[0], leaves[n]) == 0 {
			n++
		}
		groups, leaves = append(groups, leaves[:n]), leaves[n:]
	}
	return groups
}

func withRecordedPath(leaves []Leaf) (found []Leaf) {
	for _, leaf := range leaves {
		if len(leaf.Recorded) > 0 {
			found = append(found, leaf)
		}
	}
	return found
}

func (l *LSP) endPoints(group []Leaf) pcep.Object {
	addresses := make([]netip.Addr, len(group))
	for i, leaf := range group {
		addresses[i] = leaf.Address
	}
	return Leaves(group[0].Type, l.Root, addresses...)
}

// routes returns an object for each leaf's path. Leaves that are removed share one empty ERO (RFC 8623 §6.6.1).
func (l *LSP) routes(group []Leaf, recorded bool) []pcep.Object {
	if len(group) > 0 && group[0].Type == pcep.LeafRemove && !recorded {
		return []pcep.Object{&pcep.ERO{}}
	}
	paths := make([][]pcep.Hop, len(group))
	for i, leaf := range group {
		paths[i] = leaf.Intended
		if recorded {
			paths[i] = leaf.Recorded
		}
	}
	if l.has(Compressed) {
		paths = Compress(l.Root, paths)
	}
	objects := make([]pcep.Object, len(paths))
	first := slices.IndexFunc(paths, func(path []pcep.Hop) bool { return len(path) > 0 })
	for i, path := range paths {
		route, secondary := Route(path, l.Setup, recorded), l.has(Compressed) && i > first && len(path) > 0
		switch {
		case recorded && secondary:
			objects[i] = &pcep.SRRO{Subobjects: route}
		case recorded:
			objects[i] = &pcep.RRO{Subobjects: route}
		case secondary:
			objects[i] = &pcep.SERO{Subobjects: route}
		default:
			objects[i] = &pcep.ERO{Subobjects: route}
		}
	}
	return objects
}

// Compress shortens the paths of a tree (RFC 4875 §4.5). The first one with hops stays whole. Each later one
// starts at its branch node, which is the last of its leading hops that an earlier path has, or else the root.
func Compress(root netip.Addr, paths [][]pcep.Hop) [][]pcep.Hop {
	node := func(h pcep.Hop) pcep.Hop {
		if h.Address.IsValid() {
			return pcep.Hop{Address: h.Address}
		}
		return h
	}
	short, onTree := make([][]pcep.Hop, len(paths)), map[pcep.Hop]bool{}
	for i, path := range paths {
		shared := 0
		for shared < len(path) && onTree[node(path[shared])] {
			shared++
		}
		switch {
		case len(onTree) == 0 || len(path) == 0:
			short[i] = path
		case shared == 0:
			short[i] = append([]pcep.Hop{{Address: root}}, path...)
		default:
			short[i] = path[shared-1:]
		}
		for _, h := range path[shared:] {
			onTree[node(h)] = true
		}
	}
	return short
}
