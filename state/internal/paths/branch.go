package paths

import (
	"net/netip"
	"slices"

	"github.com/pcepscope/pcepscope/dissect/pcep"
)

// resolve makes a whole path of each route of one kind (RFC 4875 §4.5). A secondary route starts at its
// branch node, which may be on any other route, earlier or later. Each node is visited once, so a
// chain of them costs no more than its length.
func (x *Expander) resolve(kind routeKind) {
	for i := range x.routes {
		switch r := &x.routes[i]; {
		case r.kind != kind:
		case !r.secondary || len(r.hops) == 0 || x.isRoot(&r.hops[0]):
			r.path, r.resolved = x.fromRoot(r.hops), true
		case r.hops[0].Address.IsValid():
			branch := x.Routers.Of(r.hops[0].Address)
			r.sibling, _ = x.waiting.Get(branch)
			x.waiting.Put(branch, r)
		}
	}
	x.graftOntoAll(kind)
	x.resolveRest(kind)
	x.waiting.Clear()
}

func (x *Expander) graftOntoAll(kind routeKind) {
	for i := range x.routes {
		if r := &x.routes[i]; r.kind == kind && r.resolved {
			x.graftOnto(r)
		}
	}
}

// resolveRest serves the routes that branch from nothing in their item: they hang on the tree so far, or dangle.
func (x *Expander) resolveRest(kind routeKind) {
	unresolved := 0
	for i := range x.routes {
		if x.routes[i].kind == kind && !x.routes[i].resolved {
			unresolved++
		}
	}
	if unresolved == 0 {
		return
	}
	x.needsBase = true
	var inner map[netip.Addr]bool
	if unresolved > 1 {
		inner = x.innerHops(kind)
	}
	// A route that another unresolved one passes through waits for it: the item is newer than the tree.
	for _, pass := range [...]struct{ outerOnly, dangle bool }{{true, false}, {false, false}, {true, true}, {false, true}} {
		if pass.outerOnly && pass.dangle && kind == intended {
			x.graftOntoAll(recorded) // a leaf that is up may come with its recorded path alone
		}
		for i := range x.routes {
			r := &x.routes[i]
			if r.kind != kind || r.resolved {
				continue
			}
			branch := x.Routers.Of(r.hops[0].Address)
			if pass.outerOnly && inner[branch] {
				continue
			}
			if pass.dangle {
				r.path, x.dangling = x.extend(Path{}, r.hops, true), append(x.dangling, r.hops[0].Address)
			} else if stem, ok := x.stem(branch, kind); ok {
				r.path = x.graft(stem, r.hops)
			} else {
				continue
			}
			r.resolved = true
			x.graftOnto(r)
		}
	}
}

// innerHops returns the routers that unresolved routes lead to.
func (x *Expander) innerHops(kind routeKind) map[netip.Addr]bool {
	inner := map[netip.Addr]bool{}
	for i := range x.routes {
		if r := &x.routes[i]; r.kind == kind && !r.resolved {
			for _, h := range r.hops[1:] {
				inner[x.Routers.Of(h.Address)] = true
			}
		}
	}
	return inner
}

func (x *Expander) stem(branch netip.Addr, kind routeKind) (Path, bool) {
	if x.base == nil || !branch.IsValid() {
		return Path{}, false
	}
	return x.base.use().branch(branch, kind == recorded, x.Routers)
}

// graftOnto resolves the routes that wait for a hop of r, then those that wait for theirs, and so on.
func (x *Expander) graftOnto(r *route) {
	if x.waiting.Len() == 0 {
		return
	}
	x.queue = append(x.queue[:0], r)
	for i := 0; i < len(x.queue); i++ {
		n := x.queue[i].path.last
		for own := len(x.queue[i].hops); n != nil && own > 0; n, own = n.parent, own-1 {
			router := x.Routers.Of(n.address())
			next, awaited := x.waiting.Get(router)
			if awaited {
				x.waiting.Delete(router)
			}
			for ; next != nil; next = next.sibling {
				if !next.resolved {
					next.path, next.resolved = x.graft(Path{n}, next.hops), true
					x.queue = append(x.queue, next)
				}
			}
		}
	}
}

// graft returns the path of a secondary route, whose first hop is the last of stem.
// If that hop names another link of the branch node, it takes the place of the stem's.
func (x *Expander) graft(stem Path, hops []pcep.Hop) Path {
	if own, shared := &hops[0], stem.last; own.IDKind == pcep.IDInterface && shared.idKind() == pcep.IDInterface && own.ID != shared.other.ID {
		return x.extend(stem.Parent(), hops, stem.Detached())
	}
	return x.extend(stem, hops[1:], false)
}

// fromRoot returns the path of a route that starts at the root, be that among its hops or not.
func (x *Expander) fromRoot(hops []pcep.Hop) Path {
	if len(hops) > 0 && x.isRoot(&hops[0]) {
		if segment := x.stacks && (hops[0].HasLabel || hops[0].SID.IsValid()); !segment {
			hops = hops[1:]
		}
	}
	if x.likely.has(hops) {
		return x.likely
	}
	return x.extend(Path{}, hops, false)
}

func (x *Expander) extend(base Path, hops []pcep.Hop, detached bool) Path {
	if base.Len()+len(hops) > MaxHops {
		x.tooLong = true
		return Path{}
	}
	return x.maker.extend(base, hops, detached)
}

func (x *Expander) isRoot(h *pcep.Hop) bool {
	return h.Address.IsValid() && h.IDKind != pcep.IDPrefix && slices.Contains(x.roots[:], x.Routers.Of(h.Address))
}

// orientSRROs turns an item's SRROs around if they run from leaf to branch, as RFC 4875 §6.3.1 can be read.
// That shows in each starting at a leaf of its own that no RRO serves, while not all end at one.
func (x *Expander) orientSRROs() {
	isLong := func(r *route) bool { return r.kind == recorded && r.secondary && len(r.hops) > 1 }
	for i := range x.routes {
		if r := &x.routes[i]; isLong(r) && x.leafAt(r.hops[0].Address) < 0 {
			return
		}
	}
	if !slices.ContainsFunc(x.routes, func(r route) bool { return isLong(&r) }) || x.servesEachOnce(false) || !x.servesEachOnce(true) {
		return
	}
	for i := range x.routes {
		if r := &x.routes[i]; isLong(r) {
			slices.Reverse(r.hops)
		}
	}
}

// servesEachOnce reports whether every recorded route ends on a leaf of its own, with the SRROs read one way or the other.
func (x *Expander) servesEachOnce(backward bool) bool {
	served := make([]bool, len(x.leaves))
	for _, r := range x.routes {
		if r.kind != recorded || len(r.hops) == 0 {
			continue
		}
		end := r.hops[len(r.hops)-1]
		if backward && r.secondary {
			end = r.hops[0]
		}
		leaf := x.leafAt(end.Address)
		if leaf < 0 || served[leaf] {
			return false
		}
		served[leaf] = true
	}
	return true
}
