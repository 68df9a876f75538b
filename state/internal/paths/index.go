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
	frame    int   // of the latest leaf that was added on it
}

func newBranchIndex(leaves []Leaf, routers Routers, path func(Leaf) Path) *branchIndex {
	x := &branchIndex{routers, make(map[*node]nodeUse, len(leaves)), make(map[netip.Addr][]*node, len(leaves))}
	// The latest leaf comes first, and the lists are then turned around. So no path is climbed further than it is new.
	leaves = slices.Clone(leaves)
	slices.SortFunc(leaves, func(a, b Leaf) int { return cmp.Or(cmp.Compare(b.Frame, a.Frame), b.Address.Compare(a.Address)) })
	for _, l := range leaves {
		x.count(path(l), +1)
	}
	for _, nodes := range x.byRouter {
		for i, j := 0, len(nodes)-1; i < j; i, j = i+1, j-1 {
			x.swap(nodes, i, j)
		}
	}
	return x
}

func (x *branchIndex) swap(nodes []*node, i, j int) {
	nodes[i], nodes[j] = nodes[j], nodes[i]
	for _, at := range [...]int{i, j} {
		use := x.uses[nodes[at]]
		use.position = int32(at)
		x.uses[nodes[at]] = use
	}
}

// change counts a path that a frame adds or takes away. One that it adds becomes the latest way to each of its
// routers, whether its nodes are new or shared.
func (x *branchIndex) change(p Path, frame int, delta int32) {
	x.count(p, delta)
	for n := p.last; n != nil && delta > 0; n = n.parent {
		use := x.uses[n]
		if use.frame == frame {
			return
		}
		use.frame = frame
		x.uses[n] = use
		if nodes := x.byRouter[x.routers.Of(n.address())]; int(use.position) != len(nodes)-1 {
			x.swap(nodes, int(use.position), len(nodes)-1)
		}
	}
}

// find returns the way to a router that was reported last.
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
		use, router := x.uses[n], x.routers.Of(n.address())
		nodes := x.byRouter[router]
		use.users += delta
		switch use.users {
		case 0:
			x.drop(n, router, use.position)
		case delta:
			x.uses[n], x.byRouter[router] = nodeUse{users: 1, position: int32(len(nodes))}, append(nodes, n)
		default:
			x.uses[n] = use
			return
		}
	}
}

func (x *branchIndex) drop(n *node, router netip.Addr, position int32) {
	nodes := x.byRouter[router]
	last := len(nodes) - 1
	x.swap(nodes, int(position), last)
	delete(x.uses, n)
	nodes[last] = nil
	if last == 0 {
		delete(x.byRouter, router)
	} else {
		x.byRouter[router] = nodes[:last]
	}
}
