package paths

import (
	"net/netip"
	"slices"

	"github.com/pcepscope/pcepscope/dissect/pcep"
	"github.com/pcepscope/pcepscope/state/internal/small"
)

// A Named is a leaf as one item gives it, with its SERO and SRRO expanded.
type Named struct {
	Leaf
	Type                     pcep.LeafType // zero for the end of a point-to-point path
	HasIntended, HasRecorded bool          // the item has such a route for the leaf, if only an empty one

	routed       [2]bool // by routeKind: a route has been assigned
	grouped      [2]bool // it is in a group that has routes of this kind
	down         [2]bool // it is reported down, so it has no route of this kind to take
	actualStatus bool    // Status came with the actual path, and so stands (RFC 8623 §6.1)
}

// routeKind tells an intended route from a recorded one.
type routeKind uint8

const (
	intended routeKind = iota
	recorded
)

// A group is an END-POINTS object with the S2LS and the routes that follow it.
type group struct {
	first, end int // its leaves, in Expander.members
	// implied means that it has no END-POINTS of its own, so its leaves are only a guess.
	implied bool
	s2ls    *pcep.S2LS
	routes  [2]int // how many, by routeKind
}

// A route is an ERO, SERO, RRO or SRRO.
type route struct {
	hops      []pcep.Hop
	kind      routeKind
	secondary bool
	group     int
	position  int // among the routes of its kind in its group

	path               Path
	end                int // the leaf that its last hop names, or -1
	resolved, assigned bool
	sibling            *route // the next that starts at the same branch node
}

// An Expander turns the objects of an item into leaves with whole paths. Call Begin, and then one of
// Tree, Single and Names. What these return is valid until the next Begin.
type Expander struct {
	Routers Routers
	maker   maker

	roots  [2]netip.Addr // every address that the root is known by
	stacks bool          // routes are segment lists, in which the root is no mere starting point
	base   *Set          // the tree so far, on which a SERO may branch
	reply  bool
	likely Path // what a point-to-point report probably repeats

	leaves   []Named
	byRouter small.Map[int32] // into leaves
	members  []int32          // into leaves
	groups   []group
	routes   []route
	hops     []pcep.Hop
	weighted []Weighted
	// waiting has, for each branch node, the first of the routes that start there.
	waiting small.Map[*route]
	queue   []*route

	dangling  []netip.Addr
	tooLong   bool
	needsBase bool
	seen      routersSeen
}

// Begin starts on an item of a setup type, whose root is known by up to two addresses.
func (x *Expander) Begin(root, source netip.Addr, setup pcep.SetupType) {
	x.roots = [2]netip.Addr{x.Routers.Of(root), x.Routers.Of(source)}
	x.stacks = setup == pcep.SetupSR || setup == pcep.SetupSRv6

	const largestKept = 4096
	if cap(x.routes) > largestKept {
		x.leaves, x.members, x.routes, x.queue = nil, nil, nil, nil
	}
	// One at a time, the compiler stores only the lengths.
	x.leaves = x.leaves[:0]
	x.members = x.members[:0]
	x.groups = x.groups[:0]
	x.routes = x.routes[:0]
	x.hops = x.hops[:0]
	x.weighted = x.weighted[:0]
	x.dangling, x.tooLong, x.needsBase, x.base, x.likely = nil, false, false, nil, Path{}
	x.byRouter.Clear()
}

// Dangling returns the first hop of each SERO or SRRO that began on no known path.
func (x *Expander) Dangling() []netip.Addr { return x.dangling }

// TooLong reports whether a path had more than MaxHops.
func (x *Expander) TooLong() bool { return x.tooLong }

// NeedsBase reports whether a SERO or SRRO began on no path of its own item.
func (x *Expander) NeedsBase() bool { return x.needsBase }

// Tree expands a P2MP item, whose routes may branch from base unless that is nil.
// The leaves of asked stand in for END-POINTS that a reply leaves out.
func (x *Expander) Tree(it *pcep.Item, base *Set, asked []Named) []Named {
	x.base, x.reply = base, it.Type == pcep.MessagePCRep
	x.collect(it.Objects, asked)
	x.orientSRROs()
	x.resolve(recorded)
	x.resolve(intended)
	for i := range x.leaves {
		if it.LSP != nil {
			x.leaves[i].Status = it.LSP.Status
		}
	}
	x.applyGroups()
	x.assign()
	return x.leaves
}

// Names lists the leaves of a tree without their paths.
func (x *Expander) Names(objects []pcep.Object) []Named {
	for _, o := range objects {
		t, leaves, _ := LeavesIn(o)
		for _, a := range leaves {
			x.name(a, t)
		}
	}
	return x.leaves
}

// LeavesIn returns the leaves that an object names, and reports whether it is the END-POINTS of a tree.
func LeavesIn(o pcep.Object) (t pcep.LeafType, leaves []netip.Addr, ok bool) {
	switch o := o.(type) {
	case *pcep.P2MPEndPoints:
		return o.LeafType, o.Leaves, true
	case *pcep.GeneralizedEndPoints:
		t, ok = o.LeafType()
		if ok {
			_, leaves = o.Ends()
		}
	}
	return t, leaves, ok
}

func (x *Expander) collect(objects []pcep.Object, asked []Named) {
	x.reserve(objects)
	for _, l := range asked {
		x.name(l.Address, l.Type)
	}
	x.groups = append(x.groups, group{end: len(x.members), implied: true})
	for _, o := range objects {
		switch o := o.(type) {
		case *pcep.P2MPEndPoints, *pcep.GeneralizedEndPoints:
			first := len(x.members)
			t, leaves, _ := LeavesIn(o)
			for _, a := range leaves {
				x.name(a, t)
			}
			x.groups = append(x.groups, group{first: first, end: len(x.members)})
		case *pcep.S2LS:
			x.addStatus(o)
		case *pcep.ERO:
			x.addRoute(x.read(o.Subobjects, o.Packed), intended, false)
		case *pcep.SERO:
			x.addRoute(x.read(o.Subobjects, o.Packed), intended, true)
		case *pcep.RRO:
			x.addRoute(x.read(o.Subobjects, o.Packed), recorded, false)
		case *pcep.SRRO:
			x.addRoute(x.read(o.Subobjects, o.Packed), recorded, true)
		}
	}
}

// reserve makes room for a large item at once, since growing to its size would take five times the memory.
func (x *Expander) reserve(objects []pcep.Object) {
	if len(objects) <= cap(x.routes) {
		return
	}
	leaves := 0
	for _, o := range objects {
		if o, ok := o.(*pcep.P2MPEndPoints); ok {
			leaves += len(o.Leaves)
		}
	}
	x.routes, x.leaves, x.members = slices.Grow(x.routes, len(objects)), slices.Grow(x.leaves, leaves), slices.Grow(x.members, leaves)
	x.byRouter.Reserve(leaves)
}

// name adds a leaf to the current group. A report names each twice: for its intended path and its actual one.
func (x *Expander) name(a netip.Addr, t pcep.LeafType) {
	i, known := x.byRouter.Add(x.Routers.Of(a), int32(len(x.leaves)))
	if !known || x.leaves[i].Address != a {
		i = int32(len(x.leaves))
		x.leaves = append(x.leaves, Named{Leaf: Leaf{Address: a}, Type: t})
	} else if t == pcep.LeafRemove || x.leaves[i].Type == pcep.LeafRemove {
		x.leaves[i].Type = t
	}
	x.members = append(x.members, i)
}

// leafAt returns the index of the leaf that an address belongs to, or -1.
func (x *Expander) leafAt(a netip.Addr) int {
	if i, ok := x.byRouter.Get(x.Routers.Of(a)); ok {
		return int(i)
	}
	return -1
}

func (x *Expander) addStatus(o *pcep.S2LS) {
	g := &x.groups[len(x.groups)-1]
	if g.s2ls == nil {
		g.s2ls = o
		return
	}
	// The grammar lets the actual paths follow with an S2LS of their own and no END-POINTS.
	x.groups = append(x.groups, group{first: g.first, end: g.end, implied: true, s2ls: o})
}

func (x *Expander) addRoute(hops []pcep.Hop, kind routeKind, secondary bool) {
	g := len(x.groups) - 1
	x.routes = append(x.routes, route{hops: hops, kind: kind, secondary: secondary, group: g, position: x.groups[g].routes[kind]})
	x.groups[g].routes[kind]++
}

const hopsAtOnce = 1024

func (x *Expander) read(subobjects []pcep.Subobject, packed pcep.PackedRoute) []pcep.Hop {
	// Earlier routes keep their hops where they are, so a full buffer is replaced and not grown.
	const shortestHop = 8
	if most := len(subobjects) + len(packed)/shortestHop; len(x.hops)+most > cap(x.hops) {
		x.hops = make([]pcep.Hop, 0, max(most, hopsAtOnce))
	}
	start := len(x.hops)
	x.hops = packed.AppendHops(pcep.AppendHops(x.hops, subobjects))
	return x.hops[start:len(x.hops):len(x.hops)]
}
