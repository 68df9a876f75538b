package pcep

import (
	"net/netip"
	"slices"
)

// Leaves returns the leaves that a P2MP item lists or has paths to. A leaf may come several times.
func (it *Item) Leaves() (leaves []netip.Addr) {
	if !it.P2MP() {
		return nil
	}
	_, body := splitHead(it)
	for _, g := range leafGroups(body) {
		leaves = append(leaves, g.leaves()...)
	}
	return leaves
}

func (g *leafGroup) leaves() []netip.Addr {
	if route, _, isPath := routeOf(g.objects[g.list]); isPath {
		return []netip.Addr{lastAddress(route)}
	}
	return leavesOf(g.objects[g.list])
}

// WithoutLeaves returns the objects of a P2MP item without some of its leaves and their paths. A secondary path
// that branched off one of those is extended back to a path that stays. The item's routes must not be packed.
func (it *Item) WithoutLeaves(drop func(netip.Addr) bool) []Object {
	if !it.P2MP() {
		return it.Objects
	}
	head, body := splitHead(it)
	groups := leafGroups(body)
	if len(groups) == 0 {
		return it.Objects
	}
	objects := slices.Clone(head)
	trees := [2]prunedTree{} // intended and recorded
	for _, g := range groups {
		var left []netip.Addr
		dropped := make([]bool, len(g.objects))
		for i, leaf := range g.leaves() {
			if !drop(leaf) {
				left = append(left, leaf)
				continue
			}
			for _, at := range g.byLeaf[i] {
				_, _, dropped[at] = routeOf(g.objects[at]) // attributes of the whole tree stay
			}
		}
		for _, at := range g.shared {
			dropped[at] = len(left) == 0
		}
		for i, o := range g.objects {
			route, recorded, isPath := routeOf(o)
			switch {
			case isPath && dropped[i]:
				trees[bit(recorded)].drop(o, route)
			case isPath:
				objects = append(objects, trees[bit(recorded)].keep(o, route))
			case dropped[i]:
			case i == g.list:
				objects = append(objects, withLeaves(o, left))
			default:
				objects = append(objects, o)
			}
		}
	}
	return objects
}

// A prunedTree follows the paths of an item, in their order, as they are kept or dropped.
type prunedTree struct {
	kept    map[netip.Addr]bool
	dropped map[netip.Addr]droppedHop
}

// A droppedHop is the way to a hop along the first dropped path that has it.
type droppedHop struct {
	before    []Subobject
	secondary bool
}

func (t *prunedTree) drop(o Object, route []Subobject) {
	if t.dropped == nil {
		t.dropped = map[netip.Addr]droppedHop{}
	}
	for i := range route {
		a := lastAddress(route[i : i+1])
		if _, known := t.dropped[a]; a.IsValid() && !known && (i > 0 || !isSecondary(o)) {
			t.dropped[a] = droppedHop{route[:i], isSecondary(o)}
		}
	}
}

// keep returns a path that stays, extended if it began on one that was dropped.
func (t *prunedTree) keep(o Object, route []Subobject) Object {
	if t.kept == nil {
		t.kept = map[netip.Addr]bool{}
	}
	secondary, extended := isSecondary(o), false
	for secondary && len(route) > 0 {
		branch := lastAddress(route[:1])
		way, found := t.dropped[branch]
		if t.kept[branch] || !found {
			break
		}
		delete(t.dropped, branch) // so that paths which begin on each other come to an end
		route, secondary, extended = slices.Concat(way.before, route), way.secondary, true
	}
	for _, h := range AppendHops(nil, route) {
		t.kept[h.Address] = true
	}
	if !extended {
		return o
	}
	header := ObjectHeader{ProcessingRule: o.Header().ProcessingRule, Ignore: o.Header().Ignore}
	switch _, recorded, _ := routeOf(o); {
	case recorded && secondary:
		return &SRRO{ObjectHeader: header, Subobjects: route}
	case recorded:
		return &RRO{ObjectHeader: header, Subobjects: route}
	case secondary:
		return &SERO{ObjectHeader: header, Subobjects: route}
	default:
		return &ERO{ObjectHeader: header, Subobjects: route}
	}
}

func isSecondary(o Object) bool { return classOf(o) == ClassSERO || classOf(o) == ClassSRRO }
