package paths

import (
	"maps"
	"net/netip"
	"slices"
)

// A Set holds the leaves of one instance of a tree. Its zero value is empty, and it must not be copied.
//
// A new instance mostly differs from the old one in a leaf or two, so large sets share one table. The set
// that was used last holds it, and each of the others knows only how it differs. Reading changes which that is.
type Set struct {
	table   table    // empty while another set holds it
	sharing *sharing // nil if the set stands alone
	diffs   map[netip.Addr]version
}

// A version is a leaf as one set has it.
type version struct {
	leaf   Leaf
	exists bool
}

// A sharing is the sets that use one table.
type sharing struct {
	sets   []*Set
	holder *Set
	moved  int // leaves that were rewritten to pass the table on
}

// copyLimit is the number of leaves that are cheaper to copy than to share.
const copyLimit = 16

// Len returns the number of leaves.
func (s *Set) Len() int { return len(s.use().list) }

// Up counts the leaves that are up or active.
func (s *Set) Up() int { return s.use().up }

// List returns the leaves in no order. It is valid until any instance of the tree is used again.
func (s *Set) List() []Leaf { return s.use().list }

// Sorted returns a copy of the leaves, by address.
func (s *Set) Sorted() []Leaf {
	leaves := slices.Clone(s.List())
	slices.SortFunc(leaves, func(a, b Leaf) int { return a.Address.Compare(b.Address) })
	return leaves
}

// Get returns the leaf that has an address.
func (s *Set) Get(a netip.Addr) (Leaf, bool) { return s.use().get(a) }

// Reserve makes room for n leaves in all.
func (s *Set) Reserve(n int) {
	if t := s.use(); n > cap(t.list) {
		t.list = slices.Grow(t.list, n-len(t.list))
	}
}

// Put adds or replaces a leaf.
func (s *Set) Put(l Leaf) { s.change(l.Address).put(l) }

// Remove takes a leaf away, if the set has it.
func (s *Set) Remove(a netip.Addr) { s.change(a).remove(a) }

// CopyFrom gives an empty set the leaves of another.
func (s *Set) CopyFrom(from *Set) {
	if t := from.use(); len(t.list) <= copyLimit {
		s.table = table{list: slices.Clone(t.list), up: t.up}
		return
	}
	if from.sharing == nil {
		from.sharing = &sharing{sets: []*Set{from}, holder: from}
	}
	s.sharing, s.diffs = from.sharing, map[netip.Addr]version{}
	s.sharing.sets = append(s.sharing.sets, s)
}

// Clear empties the set. Call it before dropping one whose copies live on.
func (s *Set) Clear() {
	if shared := s.sharing; shared != nil {
		shared.sets = slices.DeleteFunc(shared.sets, func(other *Set) bool { return other == s })
		if shared.holder == s {
			shared.sets[len(shared.sets)-1].takeTable()
		}
		if len(shared.sets) == 1 {
			shared.holder.sharing = nil
		}
	}
	*s = Set{}
}

// Prefetch reads the set's index, and returns a number that keeps the compiler from dropping the read.
func (s *Set) Prefetch() int {
	if t := &s.table; t.positions != nil {
		return t.positions.Prefetch()
	}
	return 0
}

// AppendPaths is the next step. It appends the paths of a few of some leaves, or that of its only one, and changes nothing.
func (s *Set) AppendPaths(dst []Path, leaves []Named) []Path {
	const most = 4
	t := &s.table
	if t.positions == nil {
		if len(t.list) > 0 && t.list[0].Intended.last != nil {
			dst = append(dst, t.list[0].Intended)
		}
		return dst
	}
	for i := range min(len(leaves), most) {
		if at, ok := t.positions.Get(leaves[i].Address); ok && t.list[at].Intended.last != nil {
			dst = append(dst, t.list[at].Intended)
		}
	}
	return dst
}

// use returns the table as this set has it.
func (s *Set) use() *table {
	if s.diffs != nil {
		s.fetch()
	}
	return &s.table
}

// fetch takes the shared table. Once passing it on has cost as much as a copy, it makes a copy instead.
func (s *Set) fetch() {
	shared, diffs := s.sharing, s.diffs
	shared.moved += len(diffs)
	if shared.moved <= len(shared.holder.table.list) {
		s.takeTable()
		return
	}
	shared.moved = 0
	s.Clear()
	s.table = table{list: slices.Clone(shared.holder.table.list), up: shared.holder.table.up}
	s.apply(diffs)
}

func (s *Set) takeTable() {
	holder, diffs := s.sharing.holder, s.diffs
	s.table, s.diffs, s.sharing.holder = holder.table, nil, s
	holder.table, holder.diffs = table{}, map[netip.Addr]version{}
	s.apply(diffs)
}

func (s *Set) apply(diffs map[netip.Addr]version) {
	for _, a := range sortedKeys(diffs) {
		if v := diffs[a]; v.exists {
			s.Put(v.leaf)
		} else {
			s.Remove(a)
		}
	}
}

// change returns the table for a change to one leaf, after the other sets have noted that leaf as they have it.
func (s *Set) change(a netip.Addr) *table {
	t := s.use()
	if s.sharing == nil {
		return t
	}
	leaf, exists := t.get(a)
	for _, other := range s.sharing.sets {
		if _, noted := other.diffs[a]; other != s && !noted {
			other.diffs[a] = version{leaf, exists}
		}
	}
	return t
}

// Compare visits, by address, at least the leaves in which two sets differ. A side is nil where a set lacks the leaf.
func Compare(old, now *Set, visit func(old, now *Leaf)) {
	t := now.use()
	if now.sharing == nil || old.sharing != now.sharing {
		pair(old.Sorted(), now.Sorted(), visit)
		return
	}
	var before, after []Leaf
	for _, a := range sortedKeys(old.diffs) {
		if v := old.diffs[a]; v.exists {
			before = append(before, v.leaf)
		}
		if l, ok := t.get(a); ok {
			after = append(after, l)
		}
	}
	pair(before, after, visit)
}

// pair walks two lists that are sorted by address, and visits each address with its leaf in either.
func pair(a, b []Leaf, visit func(inA, inB *Leaf)) {
	for len(a) > 0 || len(b) > 0 {
		switch {
		case len(b) == 0 || len(a) > 0 && a[0].Address.Less(b[0].Address):
			visit(&a[0], nil)
			a = a[1:]
		case len(a) == 0 || b[0].Address.Less(a[0].Address):
			visit(nil, &b[0])
			b = b[1:]
		default:
			visit(&a[0], &b[0])
			a, b = a[1:], b[1:]
		}
	}
}

func sortedKeys(diffs map[netip.Addr]version) []netip.Addr {
	return slices.SortedFunc(maps.Keys(diffs), netip.Addr.Compare)
}
