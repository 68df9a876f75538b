package state

import (
	"net/netip"

	"github.com/pcepscope/pcepscope/dissect/pcep"
	"github.com/pcepscope/pcepscope/state/internal/paths"
)

// setLeaves changes the leaves that a report names, and tells of each change if announce is set.
// It reports whether the root may now send by other labels.
func (st *lspStore) setLeaves(it *Item, l *LSP, in *Instance, announce bool) (rerouted bool) {
	set := &in.leaves
	if !it.tree && set.Len() > 0 && set.List()[0].Address != it.Leaves[0].Address {
		old := set.List()[0]
		if it.Leaves[0].Address.IsValid() {
			set.Clear()
			if announce {
				st.emitLeaf(it.Session, l, &old, nil)
			}
		} else {
			it.Leaves[0].Address = old.Address // a path that is gone says nothing about its end
		}
	}
	set.Reserve(len(it.Leaves))
	for i := range it.Leaves {
		named := &it.Leaves[i]
		old, existed := set.Get(named.Address)
		now := named.stored()
		before, after := &old, &now
		if !existed {
			before = nil
		} else {
			in.doubts.replaceLeaf(&old)
		}
		if named.Type == pcep.LeafRemove {
			set.Remove(named.Address)
			after = nil
		} else {
			if !named.HasIntended && (!it.tree || !outdatesIntended(&old, now.Recorded)) {
				now.Intended = old.Intended
			}
			rerouted = rerouted || in.SetupType != pcep.SetupPCECC || !now.Path().SameRouters(old.Path()) || now.Status.IsUp() && !old.Status.IsUp()
			set.Put(now)
		}
		if announce {
			st.emitLeaf(it.Session, l, before, after)
		}
	}
	return rerouted
}

// outdatesIntended reports whether a recorded path shows that a leaf has left the path that was intended for it.
func outdatesIntended(old *paths.Leaf, recorded paths.Path) bool {
	switch {
	case recorded.Len() == 0, recorded.Detached(), recorded.SameRouters(old.Intended):
		return false
	case old.Recorded.Len() > 0:
		return !recorded.SameRouters(old.Recorded) && old.Intended.Exact()
	default: // the two can be compared only if they name routers in the same way
		return old.Intended.Exact() && recorded.Last().Address == old.Intended.Last().Address
	}
}

// takeLeavesDown applies that no leaf of a tree that is down is up (RFC 8623 §7.2).
func (st *lspStore) takeLeavesDown(it *Item, l *LSP, in *Instance, announce bool) {
	named := map[netip.Addr]bool{}
	for i := range it.Leaves {
		named[it.Leaves[i].Address] = true
	}
	for _, old := range in.leaves.Sorted() {
		switch {
		case !old.Status.IsUp():
		case named[old.Address]: // the report says both, so neither is certain
			in.doubts.status |= ReasonContradiction
		default:
			now := old
			now.Status, in.doubts.downWithTree = pcep.StatusDown, true
			in.leaves.Put(now)
			if announce {
				st.emitLeaf(it.Session, l, &old, &now)
			}
		}
	}
}
