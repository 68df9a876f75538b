package pcep

import (
	"net/netip"
	"slices"
)

// Split returns messages of at most size bytes that say what m says. It cuts between items, and cuts a P2MP
// item that is too large into fragments (RFC 8306 §3.13, RFC 8623 §8): each repeats the SRP and LSP or the RP,
// keeps leaves together with their S2LS and paths, and has the F flag unless it is the last.
//
// What can't be cut stays whole, and so is larger than size: a point-to-point item, one leaf with its paths,
// a malformed message. The results share objects with m. An error means that an object can't be encoded.
func (m *Message) Split(size int) ([]*Message, error) {
	s := splitter{whole: m, size: min(size, MaxLength)}
	items := m.Items(nil)
	if len(items) == 0 || len(m.Errors) > 0 || m.Extra != nil {
		return []*Message{m}, nil
	}
	preamble := len(m.Objects)
	for _, item := range items {
		preamble -= len(item.Objects)
	}
	s.begin()
	s.add(m.Objects[:preamble]...)
	for i := range items {
		item := &items[i]
		length := s.measure(item.Objects...)
		if i > 0 && length > s.room {
			s.begin()
		}
		if length > s.room && item.P2MP() {
			s.fragment(item)
		} else {
			s.add(item.Objects...)
		}
	}
	if s.err != nil {
		return nil, s.err
	}
	return s.messages, nil
}

// A splitter fills one message after another.
type splitter struct {
	whole    *Message
	size     int
	messages []*Message
	room     int // bytes left in the last message
	scratch  []byte
	err      error
}

func (s *splitter) begin() {
	s.messages = append(s.messages, &Message{Version: s.whole.Version, Flags: s.whole.Flags, Type: s.whole.Type})
	s.room = s.size - HeaderLength
}

func (s *splitter) add(objects ...Object) {
	m := s.messages[len(s.messages)-1]
	m.Objects = append(m.Objects, objects...)
	s.room -= s.measure(objects...)
}

func (s *splitter) measure(objects ...Object) (length int) {
	for _, o := range objects {
		// A list of leaves may be too long for one object until it is cut.
		if leaves := leavesOf(o); len(leaves) > 1 {
			length += (len(leaves) - 1) * leaves[0].BitLen() / 8
			o = withLeaves(o, leaves[:1])
		}
		var err error
		s.scratch, err = AppendObject(s.scratch[:0], o)
		if err != nil && s.err == nil {
			s.err = err
		}
		length += len(s.scratch)
	}
	return length
}

func (s *splitter) fragment(item *Item) {
	head, body := splitHead(item)
	groups := leafGroups(body)
	if len(groups) == 0 {
		s.add(item.Objects...)
		return
	}
	var flag *bool // F in the fragment that is being filled
	open := func() {
		var objects []Object
		objects, flag = copyHead(item, head)
		s.add(objects...)
	}
	open()
	empty := true
	for _, g := range groups {
		shared, costs := s.costs(g)
		for from := 0; from < len(costs); {
			to := from
			for room := s.room - shared; to < len(costs) && (costs[to] <= room || empty); to++ {
				room, empty = room-costs[to], false
			}
			if to > from {
				s.add(g.cut(from, to)...)
			}
			from = to
			if from < len(costs) {
				*flag, empty = true, true
				s.begin()
				open()
			}
		}
	}
}

// splitHead parts the objects that every fragment repeats from the rest.
func splitHead(item *Item) (head, body []Object) {
	last := Object(item.LSP)
	if item.Type == MessagePCReq || item.Type == MessagePCRep {
		last = item.RP
	}
	n := slices.Index(item.Objects, last) + 1
	return item.Objects[:n], item.Objects[n:]
}

// copyHead returns a head with an F flag of its own.
func copyHead(item *Item, head []Object) (objects []Object, flag *bool) {
	objects = slices.Clone(head)
	if last := &objects[len(objects)-1]; *last == Object(item.RP) {
		rp := *item.RP
		*last, flag = &rp, &rp.Fragment
	} else {
		lsp := *item.LSP
		*last, flag = &lsp, &lsp.Fragment
	}
	return objects, flag
}

// A leafGroup is a list of leaves and the objects that go with them.
type leafGroup struct {
	objects []Object
	list    int     // the index of the object that lists the leaves, or of a path that has no such list
	shared  []int   // the objects that every cut repeats
	byLeaf  [][]int // the objects that stay with each leaf
}

// leafGroups cuts before each list of leaves, and before each path that no list precedes.
// Objects before the first group stay with its first leaf.
func leafGroups(objects []Object) (groups []*leafGroup) {
	start, list, listed := 0, -1, false
	for i, o := range objects {
		hasLeaves := len(leavesOf(o)) > 0
		if _, _, isPath := routeOf(o); hasLeaves || isPath && !listed {
			if list >= 0 {
				groups, start = append(groups, newLeafGroup(objects[start:i], list-start)), i
			}
			list, listed = i, hasLeaves
		}
	}
	if list >= 0 {
		groups = append(groups, newLeafGroup(objects[start:], list-start))
	}
	return groups
}

// newLeafGroup gives a path to the leaf on which it ends, failing that to the leaf in the same position.
func newLeafGroup(objects []Object, list int) *leafGroup {
	leaves := leavesOf(objects[list])
	g := &leafGroup{objects: objects, list: list, byLeaf: make([][]int, max(len(leaves), 1))}
	index := make(map[netip.Addr]int, len(leaves))
	for i, leaf := range leaves {
		index[leaf] = i
	}
	var paths, seen [2]int // intended and recorded
	end := list            // of what describes the leaves; attributes of the whole tree follow
	for i, o := range objects {
		if _, recorded, isPath := routeOf(o); isPath {
			paths[bit(recorded)]++
			end = i
		} else if classOf(o) == ClassS2LS {
			end = i
		}
	}
	last := len(g.byLeaf) - 1
	for i, o := range objects {
		route, recorded, isPath := routeOf(o)
		leaf := last
		switch {
		case i < list:
			leaf = 0
		case i > end:
		case !isPath || len(route) == 0 && paths[bit(recorded)] == 1: // one empty path stands for all
			g.shared = append(g.shared, i)
			continue
		default:
			var ends bool
			leaf, ends = index[lastAddress(route)]
			if !ends {
				leaf = min(seen[bit(recorded)], last)
			}
			seen[bit(recorded)]++
		}
		g.byLeaf[leaf] = append(g.byLeaf[leaf], i)
	}
	return g
}

// costs returns the bytes that any cut of the group takes, and those that each leaf adds.
func (s *splitter) costs(g *leafGroup) (shared int, byLeaf []int) {
	address := 0
	if leaves := leavesOf(g.objects[g.list]); len(leaves) > 0 {
		address = leaves[0].BitLen() / 8
		shared -= address * len(leaves)
	}
	for _, i := range g.shared {
		shared += s.measure(g.objects[i])
	}
	for _, own := range g.byLeaf {
		cost := address
		for _, i := range own {
			cost += s.measure(g.objects[i])
		}
		byLeaf = append(byLeaf, cost)
	}
	return shared, byLeaf
}

// cut returns the objects for some of the leaves, in their original order.
func (g *leafGroup) cut(from, to int) (objects []Object) {
	indexes := append(slices.Concat(g.byLeaf[from:to]...), g.shared...)
	slices.Sort(indexes)
	for _, i := range indexes {
		o := g.objects[i]
		if leaves := leavesOf(o); len(leaves) > 0 {
			o = withLeaves(o, leaves[from:to:to])
		}
		objects = append(objects, o)
	}
	return objects
}

func leavesOf(o Object) []netip.Addr {
	switch o := o.(type) {
	case *P2MPEndPoints:
		return o.Leaves
	case *UnreachDestination:
		return o.Leaves
	default:
		return nil
	}
}

func withLeaves(o Object, leaves []netip.Addr) Object {
	if o, ok := o.(*P2MPEndPoints); ok {
		cut := *o
		cut.Leaves = leaves
		return &cut
	}
	return &UnreachDestination{*o.Header(), leaves}
}

func routeOf(o Object) (route []Subobject, recorded, isPath bool) {
	switch o := o.(type) {
	case *ERO:
		return o.Subobjects, false, true
	case *SERO:
		return o.Subobjects, false, true
	case *RRO:
		return o.Subobjects, true, true
	case *SRRO:
		return o.Subobjects, true, true
	default:
		return nil, false, false
	}
}

func lastAddress(route []Subobject) netip.Addr {
	if hops := AppendHops(nil, route); len(hops) > 0 {
		return hops[len(hops)-1].Address
	}
	return netip.Addr{}
}
