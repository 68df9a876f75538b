package trees

import (
	"net/netip"
	"slices"

	"github.com/pcepscope/pcepscope/state"
	"github.com/pcepscope/pcepscope/state/internal/small"
)

// A scanner finds where some paths stop being a tree. It visits each shared hop once.
type scanner struct {
	routers state.Routers
	root    netip.Addr
	seen    small.Map[state.Path] // the first path that led to each router

	// These are reused from tree to tree.
	leaves []state.Leaf
	paths  []state.Path
}

// A meeting is a router that is reached in two ways. If looped, one way leads through the other.
type meeting struct {
	router netip.Addr
	from   [2]netip.Addr
	looped bool
	path   state.Path
}

func (x *scanner) start(root netip.Addr) {
	x.root = x.routers.Of(root)
	x.seen.Clear()
}

// before returns the router before the last of a path, or zero if the path does not tell.
func (x *scanner) before(p state.Path) netip.Addr {
	switch {
	case p.Last().Loose, p.Len() == 1 && p.Detached():
		return netip.Addr{}
	case p.Len() == 1:
		return x.root
	default:
		return x.routers.Of(p.Parent().LastRouter())
	}
}

// add climbs a path from its leaf.
func (x *scanner) add(leaf state.Path) (m meeting, found bool) {
	next := leaf.LastRouter()
	for p := leaf; p.Len() > 0; p = p.Parent() {
		address := next
		next = p.Parent().LastRouter()
		router := x.routers.Of(address)
		if !router.IsValid() || router == x.routers.Of(next) {
			continue // a second address of the same router
		}
		first, known := x.seen.Add(router, p)
		switch {
		case router == x.root && p.Len() > 1:
			return meeting{router: address, looped: true, path: leaf}, true
		case !known:
		case first.Equal(p):
			return m, false
		case passes(first, p):
			return meeting{router: address, looped: true, path: leaf}, true
		case passes(p, first):
			return meeting{router: address, looped: true, path: p}, true
		default:
			if from := [2]netip.Addr{x.before(first), x.before(p)}; from[0].IsValid() && from[1].IsValid() && from[0] != from[1] {
				return meeting{router: address, from: from}, true
			}
		}
	}
	return m, false
}

// passes reports whether a path goes on from the end of a shorter one.
func passes(long, short state.Path) bool {
	if long.Len() <= short.Len() {
		return false
	}
	for long.Len() > short.Len() {
		long = long.Parent()
	}
	return long.Equal(short)
}

// findMeeting scans intended and recorded paths apart, since they may name a router by different addresses.
func (x *scanner) findMeeting(root netip.Addr, n int, path func(i int, recorded bool) state.Path) (meeting, bool) {
	for _, recorded := range [...]bool{false, true} {
		x.start(root)
		for i := range n {
			if m, found := x.add(path(i, recorded)); found {
				return m, true
			}
		}
	}
	return meeting{}, false
}

// findInTree scans the leaves of an LSP that are up, and whose latest report the capture has.
func (x *scanner) findInTree(l *state.LSP, pcc *state.Peer) (meeting, bool) {
	for leaf := range l.AllLeaves() {
		if leaf.Status.IsUp() && pcc.HeardSince(leaf.Frame) {
			x.leaves = append(x.leaves, *leaf)
		}
	}
	path := func(i int, recorded bool) state.Path {
		if leaf := &x.leaves[i]; recorded == (leaf.Recorded.Len() > 0) {
			return leaf.Path()
		}
		return state.Path{}
	}
	x.prefetch()
	m, found := x.findMeeting(l.Root, len(x.leaves), path)
	if found { // once more in a fixed order, so that the same meeting is named each time
		slices.SortFunc(x.leaves, func(a, b state.Leaf) int { return a.Address.Compare(b.Address) })
		m, found = x.findMeeting(l.Root, len(x.leaves), path)
	}
	clear(x.leaves)
	x.leaves = x.leaves[:0]
	return m, found
}

// prefetch climbs the paths of a small tree side by side, so that the processor overlaps the waits for memory.
// A tree is scanned a minute after its last change, and has long left the cache.
func (x *scanner) prefetch() {
	const mostLeaves, usualHops = 256, 6
	x.paths = x.paths[:0]
	for i := range min(len(x.leaves), mostLeaves) {
		x.paths = append(x.paths, x.leaves[i].Path())
	}
	for range usualHops {
		for i, p := range x.paths {
			x.paths[i] = p.Parent()
		}
	}
}
