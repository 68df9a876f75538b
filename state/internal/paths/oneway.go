package paths

import (
	"slices"

	"github.com/pcepscope/pcepscope/state/internal/small"
)

// OneWay reports whether the item's paths of each kind reach no router in two ways, and never the root.
// It is a quick test that may say no for a sound item: one that is large, has segment lists, or whose equal hops
// don't share their nodes.
func (x *Expander) OneWay() bool {
	if x.stacks {
		return false
	}
	for _, kind := range [...]routeKind{intended, recorded} {
		x.seen.count = 0
		for i := range x.leaves {
			n := x.leaves[i].Intended.last
			if kind == recorded {
				n = x.leaves[i].Recorded.last
			}
			if !x.climbsOneWay(n) {
				return false
			}
		}
	}
	return true
}

// routersSeen has the node that led to each router. Two with the same key count as one.
type routersSeen struct {
	count   int
	routers [32]uint64
	nodes   [32]*node
}

// climbsOneWay climbs a path as far as it is new, and reports whether no other node has led to its routers.
func (x *Expander) climbsOneWay(n *node) bool {
	seen := &x.seen
	for ; n != nil; n = n.parent {
		address := n.address()
		if !address.IsValid() {
			continue
		}
		router := x.Routers.Of(address)
		key := small.Word(router)
		if i := slices.Index(seen.routers[:seen.count], key); i >= 0 {
			return seen.nodes[i] == n
		}
		if router == x.roots[0] || seen.count == len(seen.nodes) {
			return false
		}
		seen.routers[seen.count], seen.nodes[seen.count] = key, n
		seen.count++
	}
	return true
}
