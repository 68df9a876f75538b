package state

import (
	"cmp"
	"maps"
	"slices"
)

// The lspStore holds the LSP records. Each is also in the database of its PCC and PCE.
type lspStore struct {
	*journal
	requests *requestStore

	byKey   map[LSPKey][]*LSP // several if the root reports to several PCEs
	byRef   map[int]*LSP      // all, the displaced ones too
	lastRef int
	marks   lspMarks // reused by marksOf
}

func (st *lspStore) best(key LSPKey) (best *LSP) {
	rank := func(l *LSP) (n int) {
		if !l.Stale {
			n += 2
		}
		if l.Delegated {
			n++
		}
		return n
	}
	for _, l := range st.byKey[st.canonical(key)] {
		if best == nil || cmp.Or(rank(l)-rank(best), l.Last.Frame-best.Last.Frame) > 0 {
			best = l
		}
	}
	return best
}

// add makes a record, which its first report will fill in and list.
func (st *lspStore) add(db *database) *LSP {
	st.lastRef++
	l := &LSP{First: st.now, ref: st.lastRef, db: db}
	st.byRef[l.ref] = l
	return l
}

// list enters a record under its PLSP-ID and its key.
func (st *lspStore) list(l *LSP) {
	l.displaced = false
	delete(l.db.displaced, l)
	l.db.byID.Put(l.PLSPID, l)
	l.db.currentLSPs.Add(l)
	key := st.canonical(l.Key())
	st.byKey[key] = append(st.byKey[key], l)
}

func (st *lspStore) unlist(l *LSP) {
	if l.db.byID.Get(l.PLSPID) == l {
		l.db.byID.Delete(l.PLSPID)
	}
	l.db.currentLSPs.Remove(l)
	l.db.certainLSPs.Remove(l)
	unlistIn(st.byKey, st.canonical(l.Key()), l)
}

func (st *lspStore) rename(l *LSP, name string) {
	if l.db.byName[PlainName(l.Name)] == l {
		delete(l.db.byName, PlainName(l.Name))
	}
	l.Name, l.db.byName[PlainName(name)] = name, l
}

// displace takes the PLSP-ID away from a stale record. During a sync its name may yet come back under another.
func (st *lspStore) displace(s *Session, l *LSP) {
	if s.Sync.Done() || s.db.byName[PlainName(l.Name)] != l {
		st.remove(s, l, "its PLSP-ID went to another LSP")
		return
	}
	st.unlist(l)
	l.displaced, l.db.displaced[l] = true, struct{}{}
	st.emit(Event{Kind: EventLSPForgotten, Session: s, LSP: l})
}

func (st *lspStore) drop(l *LSP) {
	st.unlist(l)
	if l.db.byName[PlainName(l.Name)] == l {
		delete(l.db.byName, PlainName(l.Name))
	}
	delete(l.db.displaced, l)
	delete(st.byRef, l.ref)
}

func (st *lspStore) remove(s *Session, l *LSP, why string) {
	st.drop(l)
	st.emit(Event{Kind: EventLSPRemoved, Session: s, LSP: l, Detail: why})
}

// removeDisplaced removes the LSPs whose PLSP-ID went to another, and whose name has not come back since.
func (st *lspStore) removeDisplaced(s *Session) {
	for _, l := range slices.SortedFunc(maps.Keys(s.db.displaced), compareLSPs) {
		st.remove(s, l, notInSync)
	}
}

// release marks the LSPs of a session as stale.
func (st *lspStore) release(s *Session) {
	st.removeDisplaced(s)
	for l := range inEventOrder(st.journal, s.db.currentLSPs.Take(s.db.byID.Values()), compareLSPs) {
		if !l.Stale {
			l.Stale = true
			st.emit(Event{Kind: EventLSPStale, Session: s, LSP: l})
		}
	}
}

// carryOver makes the LSPs that an earlier session left current again.
func (st *lspStore) carryOver(s *Session) {
	st.removeDisplaced(s)
	s.db.currentLSPs.Reset()
	st.markAll(s, func(l *LSP) { l.adopt(s) })
}

// purge removes what a full sync did not report again (RFC 8232 §3.2).
func (st *lspStore) purge(s *Session) {
	st.removeDisplaced(s)
	for _, l := range staleLSPs(s.db) {
		st.remove(s, l, notInSync)
	}
}

// doubtStale marks what a sync did not report again, when the capture can't tell whether it is gone.
func (st *lspStore) doubtStale(s *Session, why Reasons) {
	st.removeDisplaced(s)
	for _, l := range staleLSPs(s.db) {
		st.doubt(s, l, why)
	}
}

func staleLSPs(db *database) (stale []*LSP) {
	for l := range db.byID.Values() {
		if l.Stale {
			stale = append(stale, l)
		}
	}
	slices.SortFunc(stale, compareLSPs)
	return stale
}

// doubtAll notes that a report of any LSP of a session may have been missed.
func (st *lspStore) doubtAll(s *Session, why Reasons) {
	for l := range inEventOrder(st.journal, s.db.certainLSPs.Take(s.db.byID.Values()), compareLSPs) {
		st.doubt(s, l, why)
	}
}

// doubt notes that a report of an LSP may have been missed.
func (st *lspStore) doubt(s *Session, l *LSP, why Reasons) {
	before := st.marksOf(l)
	l.miss(why)
	l.sumDoubts()
	st.emitMarks(s, l, before)
}

// unwatch marks the LSPs of a session that no input shows. begins means that one did until now.
func (st *lspStore) unwatch(s *Session, why Reasons, begins bool) {
	st.markAll(s, func(l *LSP) {
		if begins {
			l.keepUnwatched()
		}
		l.unwatched |= why
	})
}

// watchAgain lifts those marks.
func (st *lspStore) watchAgain(s *Session) {
	st.markAll(s, func(l *LSP) { l.unwatched &^= s.watch.Unwatched })
}

func (st *lspStore) markAll(s *Session, change func(*LSP)) {
	for l := range inEventOrder(st.journal, s.db.byID.Values(), compareLSPs) {
		before := st.marksOf(l)
		change(l)
		l.sumDoubts()
		st.emitMarks(s, l, before)
	}
}

// forget drops the LSPs that a session left.
func (st *lspStore) forget(s *Session) {
	st.removeDisplaced(s)
	for l := range inEventOrder(st.journal, s.db.byID.Values(), compareLSPs) {
		st.drop(l)
		st.emit(Event{Kind: EventLSPForgotten, Session: s, LSP: l})
	}
}
