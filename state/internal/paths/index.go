package paths

import (
	"cmp"
	"net/netip"
	"slices"
)

// A branchIndex finds the nodes of a tree by their router.
type branchIndex struct {
	routers  Routers
	uses     map[*node]nodeUse
	byRouter map[netip.Addr][]*node
}

type nodeUse struct {
	users    int32 // leaves that end on the node, and its children
	position int32 // in byRouter
}

func newBranchIndex(leaves []Leaf, routers Routers, path func(Leaf) Path) *branchIndex {
	x := &branchIndex{routers, make(map[*node]nodeUse, len(leaves)), make(map[netip.Addr][]*node, len(leaves))}
	// Of two ways to a router, find gives the one that was reported last.
	leaves = slices.Clone(leaves)
	slices.SortFunc(leaves, func(a, b Leaf) int { return cmp.Or(cmp.Compare(a.Frame, b.Frame), a.Address.Compare(b.Address)) })
	for _, l := range leaves {
		x.count(path(l), +1)
	}
	return x
}

func (x *branchIndex) find(router netip.Addr) (Path, bool) {
	nodes := x.byRouter[router]
	if len(nodes) == 0 {
		return Path{}, false
	}
	return Path{nodes[len(nodes)-1]}, true
}

// count adds or takes away one use of a path. It climbs only as far as nodes come or go.
func (x *branchIndex) count(p Path, delta int32) {
	for n := p.last; n != nil; n = n.parent {
		use, router := x.uses[n], x.routers.Of(n.address)
		nodes := x.byRouter[router]
		use.users += delta
		switch use.users {
		case 0:
			x.drop(n, router, use.position)
		case delta:
			x.uses[n], x.byRouter[router] = nodeUse{1, int32(len(nodes))}, append(nodes, n)
		default:
			x.uses[n] = use
			return
		}
	}
}

func (x *branchIndex) drop(n *node, router netip.Addr, position int32) {
	nodes := x.byRouter[router]
	last := len(nodes) - 1
	moved := nodes[last]
	x.uses[moved] = nodeUse{x.uses[moved].users, position}
	delete(x.uses, n)
	nodes[position], nodes[last] = moved, nil
	if last == 0 {
		delete(x.byRouter, router)
	} else {
		x.byRouter[router] = nodes[:last]
	}
}
