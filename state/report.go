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
		l, in := st.apply(it)
		st.requests.followEffects(it, l, in)
		return
	}
	// The LSP exists, but may have changed in any way.
	l := it.Known
	if l == nil {
		it.Leaves = it.Leaves[:0]
		if !it.tree {
			it.Leaves = append(it.Leaves, NamedLeaf{Leaf: Leaf{Address: it.heading.IDs.Endpoint, Status: it.LSP.Status, Frame: it.Frame}})
		}
		l, _ = st.apply(it)
	}
	before := st.marksOf(l)
	l.adopt(it.Session)
	l.miss(evidence.If(it.Malformed, ReasonUnreadable) | evidence.If(it.TooLong, ReasonLimit))
	l.sumDoubts()
	st.emitMarks(it.Session, l, before)
}

func (st *lspStore) apply(it *Item) (*LSP, *Instance) {
	s := it.Session
	l, renewed := st.recordFor(it)
	marks, wasShown, previous := st.marksOf(l), l.Instance, l.Last
	var before appearance
	if wasShown != nil {
		before = l.appearance()
	}
	if renewed {
		l.renew(it)
	}
	l.keepUnwatched()
	st.identify(it, l)

	in, isNew := l.instanceFor(it)
	cameUp := it.LSP.Status.IsUp() && !in.Status.IsUp()
	in.update(it)
	superseded := l.dropSuperseded(in)
	l.show()
	replace := it.replaces && in.leaves.Len() > 0

	// The leaves of an instance that stays in view are compared one by one, so that a small change costs little.
	inPlace := l.Instance == wasShown && !replace
	var oldLeaves *paths.Set
	if wasShown != nil && !inPlace && st.opts.OnEvent != nil {
		oldLeaves = new(paths.Set)
		oldLeaves.CopyFrom(&wasShown.leaves)
		defer oldLeaves.Clear()
	}
	for _, old := range superseded {
		old.leaves.Clear()
	}
	if replace {
		in.leaves.Clear()
	}
	l.doubtBefore(it, in, previous)
	if inPlace && st.opts.OnEvent != nil {
		l.sumDoubts() // for the events of its leaves
	}
	rerouted := st.setLeaves(it, l, in, inPlace && in == wasShown)
	if it.tree && in.Status == pcep.StatusDown && in.leaves.Up() > 0 {
		st.takeLeavesDown(it, l, in, inPlace && in == wasShown)
	}
	l.sumDoubts()
	if isNew || cameUp || rerouted || it.replaces || it.mayAnswerUpdate() {
		l.switched = st.now.Frame
	}
	switch {
	case wasShown == nil:
		st.emit(Event{Kind: EventLSPAdded, Session: s, LSP: l})
	case inPlace:
		st.emitChanges(s, l, before)
	default:
		st.emitSwitch(s, l, before, oldLeaves)
	}
	st.emitMarks(s, l, marks)
	return l, in
}

// mayAnswerUpdate reports whether a report is the first answer to a request, which the capture may lack.
func (it *Item) mayAnswerUpdate() bool {
	return it.settles() != nil || len(it.Answers) == 0 && it.ID() != 0
}

// renew starts a record afresh. Unless the report is a sync or answers the creation, earlier ones may have been missed.
func (l *LSP) renew(it *Item) {
	l.Instances, l.followed, l.dropped, l.unwatched, l.unseen = nil, nil, 0, 0, 0
	if _, removed := it.Session.Removed(it.LSP.PLSPID); !it.LSP.Sync && !it.creates() && !removed {
		l.unseen = it.Session.lacksReports()
	}
	l.unnamed = l.unseen
	delete(l.db.removed, it.LSP.PLSPID)
}

// creates reports whether a report is the first answer to a creation.
func (it *Item) creates() bool {
	r := it.settles()
	return r != nil && r.Action == ActionCreate
}

// dropSuperseded takes away the instances that were in doubt once another is up: their removal was among what was missed.
func (l *LSP) dropSuperseded(in *Instance) (dropped []*Instance) {
	if len(l.Instances) == 1 || !in.Status.IsUp() {
		return nil
	}
	l.Instances = slices.DeleteFunc(l.Instances, func(old *Instance) bool {
		superseded := old != in && old.doubts.status != 0
		if superseded {
			dropped = append(dropped, old)
		}
		return superseded
	})
	return dropped
}

// recordFor returns the record that a report goes to. It is renewed if it is new, or a stale one that the report replaces.
func (st *lspStore) recordFor(it *Item) (l *LSP, renewed bool) {
	s, db, name := it.Session, it.Session.db, PlainName(it.heading.Name)
	l = db.byID.Get(it.LSP.PLSPID)
	if l != nil && (!l.Stale || l == it.Known && !it.LSP.Sync) {
		st.removeNamesake(s, l, name)
		return l, false
	}
	if l != nil && name != "" && PlainName(l.Name) != name {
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
		switch gone, continues := it.continues(); {
		case it.creates():
			l.born = it.settles().Moment
		case continues:
			l.born = gone.born
			st.rename(l, gone.name)
		case !it.LSP.Sync && s.lacksReports() == 0:
			l.born = st.now
		}
	}
	return l, true
}

// continues returns the LSP that a nameless report goes on with, after its last instance was removed (RFC 8231 §7.3.2).
func (it *Item) continues() (gone removedLSP, ok bool) {
	s := it.Session
	gone = s.db.removed[it.LSP.PLSPID]
	return gone, gone.name != "" && it.heading.Name == "" && gone.tunnel == it.heading.IDs.TunnelID && gone.at.Frame >= s.Start.Frame &&
		s.db.byName[PlainName(gone.name)] == nil
}

// removeNamesake removes a stale record whose name a current one has taken.
func (st *lspStore) removeNamesake(s *Session, l *LSP, name string) {
	if name == "" || name == PlainName(l.Name) {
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
	if name := it.heading.Name; name != "" && name != l.Name {
		st.rename(l, name)
	}
	l.adopt(s)
	l.db.certainLSPs.Add(l)
	l.P2MP, l.Last = it.tree, st.now
	l.Delegated, l.Administrative, l.PCEInitiated = o.Delegate, o.Administrative, o.Create
}

// instanceFor returns the instance that a report is about, which may be a new one.
func (l *LSP) instanceFor(it *Item) (in *Instance, isNew bool) {
	if len(l.Instances) > 0 && !it.heading.IDs.Given {
		return l.Instance, false
	}
	if in := l.instance(it.heading.IDs.LSPID); in != nil {
		return in, false
	}
	in = l.instance(0) // it was not yet signaled, and now is
	if in != nil {
		l.dropInstance(in)
	} else {
		in = l.newInstance(it)
	}
	l.Instances = append(l.Instances, in)
	if len(l.Instances) > maxInstances {
		// The oldest stays, as the one to which the PCC falls back if all later ones fail.
		surplus := l.Instances[1+slices.IndexFunc(l.Instances[1:], func(old *Instance) bool { return old != l.Instance })]
		l.dropInstance(surplus)
		surplus.leaves.Clear()
		l.dropped++
	}
	return in, true
}

func (l *LSP) newInstance(it *Item) *Instance {
	in := new(Instance)
	if len(l.Instances) > 0 {
		in.SetupType, in.Attributes = l.SetupType, l.Attributes
	}
	if !it.tree || it.replaces {
		return in
	}
	// This may not be its first report, or it may answer an update that the capture lacks.
	in.doubts.partial = l.unseen
	if len(it.Answers) == 0 && it.ID() != 0 && len(l.Instances) > 0 {
		in.doubts.partial |= it.Session.PCE().lacks()
	}
	switch {
	case len(l.Instances) == 0:
		in.doubts.partial |= evidence.If(len(it.Leaves) == 0 && l.unseen == 0, ReasonLeavesNotReported)
	case buildsOn(l.Instance, it):
		in.leaves.CopyFrom(&l.leaves)
		in.doubts = l.doubts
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
	if it.heading.IDs.Given {
		in.Tunnel, in.P2MPID, in.Endpoint = it.heading.IDs.Tunnel, it.heading.IDs.P2MPID, it.heading.IDs.Endpoint
	}
	if it.heading.SetupGiven || it.SRP != nil {
		in.SetupType = it.heading.Setup
	}
	in.Status, in.Error = it.LSP.Status, 0
	if tlv := pcep.Find[*pcep.LSPErrorCode](it.LSP.TLVs); tlv != nil {
		in.Error = tlv.Code
	}
	it.UpdateAttributes(&in.Attributes)
	if it.tree || len(it.Paths) > 0 || it.Leaves[0].HasIntended {
		in.Paths = it.Paths
	}
}
