package state

import (
	"cmp"
	"maps"
	"net/netip"
	"slices"
)

// removedLabels remembers instructions that a router was seen to remove, where the capture does not show its whole
// table. They prove that it lacks a label, and show that their LSP existed.
type removedLabels struct {
	byLSP   map[LSPKey][]*Label // oldest first
	count   int
	pruneAt int
}

// keptRemovals is the number of removals that are remembered although no out-label leads to them.
const keptRemovals = 1024

func (st *labelStore) rememberRemoval(s *Session, l *Label) {
	r, key := &st.removed, st.canonical(l.Key)
	kept := *l
	kept.former, kept.Session, kept.db = nil, s.ID, s.db
	r.byLSP[key] = append(r.byLSP[key], &kept)
	r.count++
	if r.count > max(r.pruneAt, 2*keptRemovals) {
		st.pruneRemovals()
	}
}

// pruneRemovals keeps the latest removals, and for each value that an out-label still has, the last on each router.
func (st *labelStore) pruneRemovals() {
	r := &st.removed
	all := r.all()
	latest := all[len(all)-keptRemovals].Last.Frame
	r.count = 0
	for key, removed := range r.byLSP {
		sent := map[uint32]bool{}
		for l := range st.byLSP[key] {
			sent[l.Value] = sent[l.Value] || l.Out
		}
		last := st.lastRemovals(key)
		removed = slices.DeleteFunc(removed, func(l *Label) bool {
			return l.Last.Frame <= latest && (!sent[l.Value] || last[st.placeOf(l)] != l)
		})
		r.count += len(removed)
		r.byLSP[key] = removed
	}
	maps.DeleteFunc(r.byLSP, func(_ LSPKey, removed []*Label) bool { return len(removed) == 0 })
	r.pruneAt = 2 * r.count
}

// all returns the removals, oldest first.
func (r *removedLabels) all() (all []*Label) {
	for _, key := range slices.SortedFunc(maps.Keys(r.byLSP), compareKeys) {
		all = append(all, r.byLSP[key]...)
	}
	slices.SortStableFunc(all, func(a, b *Label) int { return cmp.Compare(a.Last.Frame, b.Last.Frame) })
	return all
}

// A labelPlace is a label value in one direction on one router.
type labelPlace struct {
	router netip.Addr
	value  uint32
	out    bool
}

func (st *labelStore) placeOf(l *Label) labelPlace {
	return labelPlace{st.router(l.Node), l.Value, l.Out}
}

// lastRemovals returns the latest removal of an LSP's labels in each place.
func (st *labelStore) lastRemovals(key LSPKey) map[labelPlace]*Label {
	removed := st.removed.byLSP[st.canonical(key)]
	last := make(map[labelPlace]*Label, len(removed))
	for _, l := range removed {
		last[st.placeOf(l)] = l
	}
	return last
}

// stillRemoved reports whether the capture would show it if a label that was removed had come back.
func (t *Tracker) stillRemoved(l *Label) bool {
	s := t.Session(l.Session)
	return s != nil && s.End == nil && s.holdsDatabase() && s.watch.LacksSince(l.Last.Frame) == 0
}
