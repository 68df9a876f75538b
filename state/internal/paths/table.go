package paths

import (
	"net/netip"

	"github.com/pcepscope/pcepscope/dissect/pcep"
	"github.com/pcepscope/pcepscope/state/internal/small"
)

// A Leaf is one destination of a tree.
type Leaf struct {
	Address            netip.Addr
	Status             pcep.Status
	Intended, Recorded Path
	Frame              int
}

// Path returns the recorded path if there is one, and else the intended one.
func (l Leaf) Path() Path { return Taken(l.Intended, l.Recorded) }

// Taken returns the recorded path, unless it is empty or says less than the intended one.
func Taken(intended, recorded Path) Path {
	if recorded.Len() > 0 && (!recorded.Detached() || intended.Len() == 0) {
		return recorded
	}
	return intended
}

// A table holds the leaves of one tree, in no order.
type table struct {
	list []Leaf
	up   int // how many are up or active
	// The indexes are made when first needed, and kept current from then on.
	positions        *small.Map[int32]
	intended, actual *branchIndex
}

// scanLimit is the number of leaves that need no index.
const scanLimit = 2

func (s *table) position(a netip.Addr) int {
	if s.positions == nil {
		if len(s.list) <= scanLimit {
			for i := range s.list {
				if s.list[i].Address == a {
					return i
				}
			}
			return -1
		}
		s.positions = new(small.Map[int32])
		s.positions.Reserve(cap(s.list))
		for i := range s.list {
			s.positions.Put(s.list[i].Address, int32(i))
		}
	}
	if i, ok := s.positions.Get(a); ok {
		return int(i)
	}
	return -1
}

func (s *table) get(a netip.Addr) (Leaf, bool) {
	if i := s.position(a); i >= 0 {
		return s.list[i], true
	}
	return Leaf{}, false
}

// put adds or replaces a leaf.
func (s *table) put(l Leaf) {
	s.count(&l, +1)
	if i := s.position(l.Address); i >= 0 {
		s.count(&s.list[i], -1)
		s.list[i] = l
		return
	}
	if s.positions != nil {
		s.positions.Put(l.Address, int32(len(s.list)))
	}
	s.list = append(s.list, l)
}

func (s *table) remove(a netip.Addr) {
	i, last := s.position(a), len(s.list)-1
	if i < 0 {
		return
	}
	s.count(&s.list[i], -1)
	if s.positions != nil {
		s.positions.Put(s.list[last].Address, int32(i))
		s.positions.Delete(a)
	}
	s.list[i], s.list[last] = s.list[last], Leaf{}
	s.list = s.list[:last]
}

func (s *table) count(l *Leaf, delta int32) {
	if l.Status.IsUp() {
		s.up += int(delta)
	}
	if s.intended != nil {
		s.intended.change(l.Intended, l.Frame, delta)
	}
	if s.actual != nil {
		s.actual.change(l.Path(), l.Frame, delta)
	}
}

// branch returns the path from the root to a router of the tree, for a SERO or SRRO that starts there.
func (s *table) branch(router netip.Addr, recorded bool, routers Routers) (Path, bool) {
	if !recorded {
		if s.intended == nil {
			s.intended = newBranchIndex(s.list, routers, func(l Leaf) Path { return l.Intended })
		}
		if p, ok := s.intended.find(router); ok {
			return p, true
		}
	}
	if s.actual == nil {
		s.actual = newBranchIndex(s.list, routers, Leaf.Path)
	}
	return s.actual.find(router)
}
