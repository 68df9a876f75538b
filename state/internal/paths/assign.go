package paths

import (
	"net/netip"
	"slices"

	"github.com/pcepscope/pcepscope/dissect/pcep"
)

// assign gives each route to its leaf. No RFC says how, and routes often end on a link address that names no leaf.
// So it goes from the surest sign to the weakest: where a route ends, where it passes, and the order of the objects.
func (x *Expander) assign() {
	for _, kind := range [...]routeKind{intended, recorded} {
		routes, left := x.assignByEnds(kind)
		if routes == 0 {
			continue
		}
		if left > 0 && kind == recorded {
			x.assignByIntendedEnds()
		}
		if left == 0 && routes == len(x.leaves) {
			continue
		}
		buds := x.findBuds(kind)
		if left > 0 {
			x.assignByOrder(kind, buds)
		}
		for leaf, path := range buds {
			if !x.leaves[leaf].routed[kind] {
				x.leaves[leaf].setPath(kind, path)
			}
		}
	}
}

// leafOf returns the index of the leaf that a hop names, or -1. A prefix is a group of routers, and names none.
func (x *Expander) leafOf(address netip.Addr, kind pcep.IDKind) int {
	if kind == pcep.IDPrefix {
		return -1
	}
	return x.leafAt(address)
}

// assignByEnds gives each route to the leaf on which it ends. It counts the routes of a kind, and those that are left.
func (x *Expander) assignByEnds(kind routeKind) (routes, left int) {
	// An unnumbered hop may be the link by which a router sends (RFC 3477 §4), so a route that
	// ends with one may lead on to the next leaf. That shows in another route ending on no leaf.
	unnumbered, strays := false, false
	for i := range x.routes {
		if r := &x.routes[i]; r.kind == kind && len(r.hops) > 0 {
			end := &r.hops[len(r.hops)-1]
			r.end = x.leafOf(end.Address, end.IDKind)
			unnumbered = unnumbered || end.IDKind == pcep.IDInterface
			strays = strays || end.IDKind == pcep.IDInterface && r.end < 0
		}
	}
	for i := range x.routes {
		r := &x.routes[i]
		if r.kind != kind {
			continue
		}
		routes++
		if len(r.hops) > 0 && (!unnumbered || !strays || r.hops[len(r.hops)-1].IDKind != pcep.IDInterface) {
			x.give(r, r.end)
		}
		if !r.assigned {
			left++
		}
	}
	return routes, left
}

// assignByIntendedEnds gives a recorded route to the one leaf whose intended path ends on the same address.
func (x *Expander) assignByIntendedEnds() {
	byEnd := map[netip.Addr]int{}
	for i := range x.leaves {
		if end := x.leaves[i].Intended.Last(); end.Address.IsValid() && end.IDKind == pcep.IDNone {
			if _, shared := byEnd[end.Address]; shared {
				byEnd[end.Address] = -1
			} else {
				byEnd[end.Address] = i
			}
		}
	}
	for i := range x.routes {
		if r := &x.routes[i]; r.kind == recorded && !r.assigned && len(r.hops) > 0 {
			if leaf, ok := byEnd[r.hops[len(r.hops)-1].Address]; ok {
				x.give(r, leaf)
			}
		}
	}
}

// findBuds returns the way to each leaf that has no route yet and lies on that of another (RFC 4875 §4.5).
func (x *Expander) findBuds(kind routeKind) (buds map[int]Path) {
	for i := range x.routes {
		r := &x.routes[i]
		if r.kind != kind {
			continue
		}
		p := r.path.Parent()
		for own := len(r.hops) - 1; own > 0 && p.Len() > 0; own, p = own-1, p.Parent() {
			leaf := x.leafOf(p.last.address(), p.last.idKind())
			if leaf < 0 || x.leaves[leaf].routed[kind] || !x.leaves[leaf].mayHave(kind) || !x.leaves[leaf].grouped[kind] {
				continue
			}
			if buds == nil {
				buds = map[int]Path{}
			}
			if _, found := buds[leaf]; !found {
				buds[leaf] = p
			}
		}
	}
	return buds
}

// mayHave reports whether a leaf is one that a path would be given for: it stays, and is not down.
func (l *Named) mayHave(kind routeKind) bool {
	return l.Type != pcep.LeafRemove && !l.down[kind]
}

// assignByOrder gives the routes that are left to the leaves that are left, group by group.
func (x *Expander) assignByOrder(kind routeKind, buds map[int]Path) {
	var spare []*route // those that no leaf of their own group takes
	var own []*route
	for start := 0; start < len(x.routes); {
		g := x.routes[start].group
		own = own[:0]
		for ; start < len(x.routes) && x.routes[start].group == g; start++ {
			if r := &x.routes[start]; r.kind == kind && !r.assigned {
				own = append(own, r)
			}
		}
		x.assignInGroup(x.groups[g], own, buds)
		for _, r := range own {
			if !r.assigned && len(r.hops) > 0 {
				spare = append(spare, r)
			}
		}
	}
	if len(spare) > 0 {
		all := make([]int32, len(x.leaves))
		for i := range all {
			all[i] = int32(i)
		}
		x.giveInOrder(spare, x.takers(all, kind, len(spare), buds))
	}
}

func (x *Expander) assignInGroup(g group, routes []*route, buds map[int]Path) {
	if len(routes) == 0 {
		return
	}
	kind, members := routes[0].kind, x.members[g.first:g.end]
	switch n := g.routes[kind]; {
	case n > len(members) && n == len(x.leaves): // one list for the leaves of all groups
		for _, r := range routes {
			x.give(r, r.position)
		}
	case n > len(members) && (kind == recorded || len(members) == 0): // the same, for those that are up
	case n == len(members):
		for _, r := range routes {
			if leaf := int(members[r.position]); kind == intended || len(r.hops) == 0 || x.leaves[leaf].mayHave(kind) || !g.implied && g.routes[intended] == 0 {
				x.give(r, leaf)
			}
		}
		routes = slices.DeleteFunc(slices.Clone(routes), func(r *route) bool { return r.assigned })
		fallthrough
	default:
		x.giveInOrder(routes, x.takers(members, kind, len(routes), buds))
	}
}

// takers returns the leaves that n routes are most likely for. A reply needs paths only
// for leaves that are added or changed (RFC 8306 §3.5), and a bud needs none of its own.
func (x *Expander) takers(members []int32, kind routeKind, n int, buds map[int]Path) (takers []int32) {
	// The first of these that leaves enough takers wins.
	for _, admits := range [...]func(l *Named, bud bool) bool{
		func(l *Named, bud bool) bool { return !bud && l.Type == pcep.LeafAdd && x.reply },
		func(l *Named, bud bool) bool { return !bud && (l.Type != pcep.LeafKeep || !x.reply) },
		func(_ *Named, bud bool) bool { return !bud },
		func(*Named, bool) bool { return true },
	} {
		takers = takers[:0]
		for _, i := range members {
			_, bud := buds[int(i)]
			if l := &x.leaves[i]; !l.routed[kind] && (l.mayHave(kind) || kind == intended && len(members) < len(x.leaves)) && admits(l, bud) {
				takers = append(takers, i)
			}
		}
		if len(takers) >= n {
			break
		}
	}
	return takers
}

func (x *Expander) giveInOrder(routes []*route, leaves []int32) {
	for i := range min(len(routes), len(leaves)) {
		x.give(routes[i], int(leaves[i]))
	}
}

func (x *Expander) give(r *route, leaf int) {
	if leaf < 0 || x.leaves[leaf].routed[r.kind] {
		return
	}
	r.assigned = true
	l := &x.leaves[leaf]
	l.setPath(r.kind, r.path)
	// An S2LS without END-POINTS of its own speaks of the leaves that its routes lead to.
	if g := &x.groups[r.group]; g.implied && g.s2ls != nil {
		l.setStatus(g.s2ls.Status, r.kind == recorded)
	}
}

func (l *Named) setPath(kind routeKind, p Path) {
	l.routed[kind] = true
	if kind == intended {
		l.Intended, l.HasIntended = p, true
	} else {
		l.Recorded, l.HasRecorded = p, true
	}
}

func (l *Named) setStatus(status pcep.Status, actual bool) {
	if actual || !l.actualStatus {
		l.Status, l.actualStatus = status, actual
	}
}

// applyGroups gives the leaves of each group its status, and notes that it had routes:
// one empty ERO may stand for all the leaves that are down.
func (x *Expander) applyGroups() {
	for i := range x.groups {
		g := &x.groups[i]
		for _, member := range x.members[g.first:g.end] {
			l := &x.leaves[member]
			if g.implied {
				l.grouped[intended] = l.grouped[intended] || i == 0 && l.Type != pcep.LeafKeep
				l.grouped[recorded] = l.grouped[recorded] || g.routes[recorded] > 0
				continue
			}
			l.HasIntended = l.HasIntended || g.routes[intended] > 0
			l.grouped[intended], l.grouped[recorded] = l.HasIntended, l.grouped[recorded] || g.routes[recorded] > 0
			if g.s2ls != nil {
				down := g.s2ls.Status == pcep.StatusDown
				l.setStatus(g.s2ls.Status, g.routes[recorded] > 0)
				l.down[intended], l.down[recorded] = down, l.Status == pcep.StatusDown
			}
		}
	}
}
