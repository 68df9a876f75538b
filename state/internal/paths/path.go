// Package paths stores the paths of trees, and works them out from the routes in an item.
package paths

import (
	"net/netip"
	"slices"

	"github.com/pcepscope/pcepscope/dissect/pcep"
)

// MaxHops is the limit on the hops of an expanded path. An item with a longer one is not applied.
const MaxHops = 1024

// Routers maps each address of a router to the one that stands for all.
type Routers map[netip.Addr]netip.Addr

// Of returns the address that stands for the router of a.
func (r Routers) Of(a netip.Addr) netip.Addr {
	if len(r) > 0 {
		if router, ok := r[a]; ok {
			return router
		}
	}
	return a
}

// A Path runs from the first hop after the root to a leaf. The zero Path is empty.
//
// Paths are immutable chains of nodes that point toward the root, so the leaves of a
// tree share the hops that they have in common, and a change to one costs only its own.
// Two Paths are == if they end on the same node.
type Path struct{ last *node }

// Len returns the number of hops.
func (p Path) Len() int {
	if p.last == nil {
		return 0
	}
	return int(p.last.length)
}

// Last returns the final hop, or a zero one if the path is empty.
func (p Path) Last() pcep.Hop {
	if p.last == nil {
		return pcep.Hop{}
	}
	return p.last.hop()
}

// LastRouter returns the address of the final hop, or zero if that has none or is a prefix.
func (p Path) LastRouter() netip.Addr {
	if p.last == nil || p.last.idKind() == pcep.IDPrefix {
		return netip.Addr{}
	}
	return p.last.address()
}

// Parent returns the path without its final hop.
func (p Path) Parent() Path {
	if p.last == nil {
		return p
	}
	return Path{p.last.parent}
}

// Detached reports whether the way from the root to the first hop is unknown,
// because a SERO or SRRO began at a node that is on no known path.
func (p Path) Detached() bool { return p.last != nil && p.last.flags&isDetached != 0 }

// AppendHops appends the hops to dst, in the direction of the traffic.
func (p Path) AppendHops(dst []pcep.Hop) []pcep.Hop {
	end := len(dst) + p.Len()
	dst = slices.Grow(dst, p.Len())[:end]
	for n := p.last; n != nil; n = n.parent {
		end--
		dst[end] = n.hop()
	}
	return dst
}

// Equal reports whether both paths have the same hops.
func (p Path) Equal(q Path) bool {
	for a, b := p.last, q.last; a != b; a, b = a.parent, b.parent {
		if a == nil || b == nil || !a.equal(b) {
			return false
		}
	}
	return true
}

// SameRouters reports whether both paths pass the same addresses, whatever their labels and flags.
func (p Path) SameRouters(q Path) bool {
	for a, b := p.last, q.last; a != b; a, b = a.parent, b.parent {
		if a == nil || b == nil || a.address() != b.address() {
			return false
		}
	}
	return true
}

// Exact reports whether the path names every router on its way.
func (p Path) Exact() bool {
	for n := p.last; n != nil; n = n.parent {
		if n.flags&loose != 0 || !n.address().IsValid() || n.idKind() == pcep.IDPrefix {
			return false
		}
	}
	return !p.Detached()
}

// has reports whether a path from the root has exactly these hops.
func (p Path) has(hops []pcep.Hop) bool {
	if p.Len() != len(hops) || p.Detached() {
		return false
	}
	for n := p.last; n != nil; n = n.parent {
		if n.hop() != hops[n.length-1] {
			return false
		}
	}
	return true
}

// A maker remembers the nodes that it made lately, so that equal prefixes mostly share them.
// Forgetting one only costs memory, which is why a table that fits the cache, without chaining, will do.
type maker struct {
	recent [1 << 9]struct {
		hash uint32 // here too, so that a miss does not have to fetch the node
		node *node
	}
}

// extend returns base followed by hops, with at most one allocation if they are plain.
func (m *maker) extend(base Path, hops []pcep.Hop, detached bool) Path {
	last, detached := base.last, detached || base.Detached()
	var fresh []node
	var next node
	for i := range hops {
		next.set(last, &hops[i], detached)
		slot := &m.recent[next.hash%uint32(len(m.recent))]
		if n := slot.node; slot.hash == next.hash && n != nil && n.parent == last && n.equal(&next) {
			last = n
			continue
		}
		if len(fresh) == 0 {
			fresh = make([]node, len(hops)-i)
		}
		last, fresh = &fresh[0], fresh[1:]
		*last = next
		last.keep()
		slot.hash, slot.node = next.hash, last
	}
	return Path{last}
}

// Prefetch reads the last two nodes of each path, none of which is empty, so that the waits for memory overlap.
// It returns a number that keeps the compiler from dropping the reads.
func Prefetch(paths []Path) (sum int) {
	for _, p := range paths {
		sum += int(p.last.hash)
		if p.last.parent != nil {
			sum += int(p.last.parent.hash)
		}
	}
	return sum
}
