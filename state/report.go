package state

import (
	"net/netip"
	"slices"

	"github.com/pcepscope/pcepscope/dissect/pcep"
	"github.com/pcepscope/pcepscope/state/internal/evidence"
	"github.com/pcepscope/pcepscope/state/internal/paths"
)

// report applies a state report that is about an LSP (RFC 8231 §6.1, RFC 8623 §6.1).
func (st *lspStore) report(it *Item) {
	if !it.Malformed && !it.TooLong {
		st.apply(it)
		return
	}
	// The LSP exists, but may have changed in any way.
	l := it.Known
	if l == nil {
		it.Leaves = it.Leaves[:0]
		if !it.tree {
			it.Leaves = append(it.Leaves, NamedLeaf{Leaf: Leaf{Address: it.ids.Endpoint, Status: it.LSP.Status, Frame: it.Frame}})
		}
		l = st.apply(it)
	}
	before := st.marksOf(l)
	l.adopt(it.Session)
	l.setDoubts(l.Because | evidence.If(it.Malformed, ReasonUnreadable) | evidence.If(it.TooLong, ReasonLimit))
	st.emitMarks(it.Session, l, before)
}

func (st *lspStore) apply(it *Item) *LSP {
	s := it.Session
	l, renewed := st.recordFor(it)
	marks, wasShown := st.marksOf(l), l.Instance
	var before appearance
	if wasShown != nil {
		before = l.appearance()
	}
	if renewed {
		l.Instances, l.Because = nil, 0
	}
	st.identify(it, l)

	in := l.instanceFor(it)
	in.update(it)
	l.show()
	replace := it.LSP.Sync && in.leaves.Len() > 0

	// The leaves of an instance that stays in view are compared one by one, so that a small change costs little.
	inPlace := l.Instance == wasShown && !replace
	var oldLeaves *paths.Set
	if wasShown != nil && !inPlace && st.opts.OnEvent != nil {
		oldLeaves = new(paths.Set)
		oldLeaves.CopyFrom(&wasShown.leaves)
		defer oldLeaves.Clear()
	}
	if replace {
		in.leaves.Clear()
	}
	st.setLeaves(it, l, in, inPlace && in == wasShown)
	switch {
	case wasShown == nil:
		st.emit(Event{Kind: EventLSPAdded, Session: s, LSP: l})
	case inPlace:
		st.emitChanges(s, l, before)
	default:
		st.emitSwitch(s, l, before, oldLeaves)
	}
	st.emitMarks(s, l, marks)
	return l
}

// recordFor returns the record that a report goes to. It is renewed if it is new, or a stale one that the report replaces.
func (st *lspStore) recordFor(it *Item) (l *LSP, renewed bool) {
	s, db, name := it.Session, it.Session.db, it.Name()
	l = db.byID.Get(it.LSP.PLSPID)
	if l != nil && (!l.Stale || l == it.Known && !it.LSP.Sync) {
		st.removeNamesake(s, l, name)
		return l, false
	}
	if l != nil && name != "" && l.Name != name {
		st.displace(s, l)
		l = nil
	}
	if namesake := db.byName[name]; namesake != nil && namesake.Stale && namesake != l {
		if l != nil {
			st.displace(s, l)
		}
		l = namesake
	}
	if l == nil {
		l = st.add(db)
		if it.answers(ActionCreate) {
			l.born = it.Answers[0].Moment
		} else if !it.LSP.Sync && !s.Uncertain() {
			l.born = st.now
		}
	}
	return l, true
}

// removeNamesake removes a stale record whose name a current one has taken.
func (st *lspStore) removeNamesake(s *Session, l *LSP, name string) {
	if name == "" || name == l.Name {
		return
	}
	if namesake := s.db.byName[name]; namesake != nil && namesake.Stale {
		st.remove(s, namesake, "its name went to another LSP")
	}
}

// identify sets what all instances of an LSP have in common, and lists it under its PLSP-ID and name.
func (st *lspStore) identify(it *Item, l *LSP) {
	s, o := it.Session, it.LSP
	if len(l.Instances) == 0 || l.Key() != it.Key {
		st.unlist(l)
		l.PLSPID, l.Root = o.PLSPID, it.Key.Root
		st.list(l)
	}
	if name := it.Name(); name != "" && name != l.Name {
		st.rename(l, name)
	}
	l.adopt(s)
	l.db.certainLSPs.Add(l)
	l.P2MP, l.Last = it.tree, st.now
	l.Delegated, l.Administrative, l.PCEInitiated = o.Delegate, o.Administrative, o.Create
	whole := o.Sync || !it.tree
	leavesUnknown := it.tree && len(it.Leaves) == 0 && len(l.Instances) == 0 // first seen without its END-POINTS
	l.setDoubts(evidence.If(!whole, l.Because) | s.Because() | evidence.If(it.Partial, ReasonFragment) | evidence.If(leavesUnknown, ReasonLeavesNotReported))
}

// instanceFor returns the instance that a report is about, which may be a new one.
func (l *LSP) instanceFor(it *Item) *Instance {
	if len(l.Instances) > 0 && !it.ids.given {
		return l.Instance
	}
	if in := l.instance(it.ids.LSPID); in != nil {
		return in
	}
	in := l.instance(0) // it was not yet signaled, and now is
	if in != nil {
		l.dropInstance(in)
	} else {
		in = l.newInstance(it)
	}
	l.Instances = append(l.Instances, in)
	if len(l.Instances) > maxInstances {
		oldest := l.Instances[slices.IndexFunc(l.Instances, func(old *Instance) bool { return old != l.Instance })]
		l.dropInstance(oldest)
		oldest.leaves.Clear()
	}
	return in
}

func (l *LSP) newInstance(it *Item) *Instance {
	in := new(Instance)
	if len(l.Instances) > 0 {
		in.SetupType, in.Attributes = l.SetupType, l.Attributes
		if it.tree && !it.LSP.Sync && buildsOn(l.Instance, it) {
			in.leaves.CopyFrom(&l.leaves)
		}
	}
	return in
}

// buildsOn reports whether the first report of a new instance gives only what differs from the old one: it removes
// a leaf, only adds new ones, or names just the leaves of the update that it answers (RFC 8623 §6.6.1).
func buildsOn(old *Instance, it *Item) bool {
	onlyAdds := len(it.Leaves) > 0
	for i := range it.Leaves {
		l := &it.Leaves[i]
		if l.Type == pcep.LeafRemove {
			return true
		}
		onlyAdds = onlyAdds && l.Type == pcep.LeafAdd && !old.has(l.Address)
	}
	if onlyAdds || !it.answers(ActionUpdate) || len(it.Answers[0].Leaves) != len(it.Leaves) {
		return onlyAdds
	}
	asked := make(map[netip.Addr]bool, len(it.Leaves))
	for _, l := range it.Answers[0].Leaves {
		asked[l.Address] = true
	}
	return !slices.ContainsFunc(it.Leaves, func(l NamedLeaf) bool { return !asked[l.Address] })
}

func (in *Instance) has(leaf netip.Addr) bool {
	_, ok := in.leaves.Get(leaf)
	return ok
}

func (in *Instance) update(it *Item) {
	if it.ids.given {
		in.Tunnel, in.P2MPID, in.Endpoint = it.ids.Tunnel, it.ids.P2MPID, it.ids.Endpoint
	}
	if setup, given := it.SetupType(); given || it.SRP != nil {
		in.SetupType = setup
	}
	in.Status, in.Error = it.LSP.Status, 0
	if tlv := pcep.Find[*pcep.LSPErrorCode](it.LSP.TLVs); tlv != nil {
		in.Error = tlv.Code
	}
	it.UpdateAttributes(&in.Attributes)
}

// setLeaves changes the leaves that a report names, and tells of each change if announce is set.
func (st *lspStore) setLeaves(it *Item, l *LSP, in *Instance, announce bool) {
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
		}
		if named.Type == pcep.LeafRemove {
			set.Remove(named.Address)
			after = nil
		} else {
			if !named.HasIntended {
				now.Intended = old.Intended
			}
			set.Put(now)
		}
		if announce {
			st.emitLeaf(it.Session, l, before, after)
		}
	}
}

// removal applies a report with the R flag. That removes one instance, and the LSP with its last (RFC 8231 §7.3).
func (st *lspStore) removal(it *Item) {
	s, l := it.Session, it.Known
	if l == nil {
		if namesake := s.db.byName[it.Name()]; namesake != nil && namesake.Stale {
			st.remove(s, namesake, "")
		}
		return
	}
	in := l.instance(it.ids.LSPID)
	if in == nil && len(l.Instances) == 1 && (it.ids.LSPID == 0 || l.Tunnel.LSPID == 0) {
		in = l.Instance
	}
	deleted := it.answers(ActionDelete) || it.SRP != nil && it.SRP.Remove
	switch {
	case !it.ids.given, deleted, in != nil && len(l.Instances) == 1:
		l.Last = st.now
		st.remove(s, l, "")
	case in != nil:
		marks, before, wasShown := st.marksOf(l), l.appearance(), l.Instance
		l.dropInstance(in)
		l.Last = st.now
		l.show()
		if l.Instance != wasShown {
			st.emitSwitch(s, l, before, &wasShown.leaves)
		}
		in.leaves.Clear()
		st.emitMarks(s, l, marks)
	}
}
