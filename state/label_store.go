package state

import (
	"iter"
	"maps"
	"net/netip"
	"slices"
)

// The labelStore holds the label instructions of all routers. Each is also in the database of its PCC and PCE.
type labelStore struct {
	*journal
	sessions *sessionStore
	lsps     *lspStore

	tables     map[netip.Addr]*labelTable // by router
	byLSP      map[LSPKey]labelSet
	interfaces map[netip.Addr]netip.Addr // link address to router, from the TLVs of in-labels
	removed    removedLabels
	entries    int // the number of the newest forwarding entry
}

type labelSet map[*Label]struct{}

// A labelTable holds the instructions on one router.
type labelTable struct {
	byCCID map[uint32][]*Label // several if PCEs reuse each other's CC-IDs
	byIn   map[uint32][]*Label // in-labels by value
}

// find returns the instruction that a CC-ID stands for in a session: see Tracker.Label.
func (st *labelStore) find(s *Session, ccID uint32, key LSPKey) (adopted *Label) {
	table := st.tables[st.router(s.PCC().Addr.Addr())]
	if table == nil {
		return nil
	}
	for _, l := range table.byCCID[ccID] {
		if st.controls(s, l) {
			return l
		}
		if st.canonical(l.Key) == st.canonical(key) {
			adopted = l
		}
	}
	return adopted
}

// controls reports whether a session's PCE is that of a label, under this address or an earlier one.
func (st *labelStore) controls(s *Session, l *Label) bool {
	return l.db == s.db && !l.orphan || st.sameRouter(l.PCE, s.PCE().Addr.Addr())
}

// watching returns the session with a number if it is open and watched, and else nil.
func (st *labelStore) watching(id int) *Session {
	if s := st.sessions.byID.Get(id); s != nil && s.End == nil && s.Watched() && s.holdsDatabase() {
		return s
	}
	return nil
}

// at yields the instructions of one LSP on one router. It looks through the LSP's or the router's, whichever are fewer.
func (st *labelStore) at(node netip.Addr, key LSPKey) iter.Seq[*Label] {
	node, key = st.router(node), st.canonical(key)
	table, ofLSP := st.tables[node], st.byLSP[key]
	return func(yield func(*Label) bool) {
		if table == nil {
			return
		}
		if len(ofLSP) < len(table.byCCID) {
			for l := range ofLSP {
				if st.router(l.Node) == node && !yield(l) {
					return
				}
			}
			return
		}
		for _, sameID := range table.byCCID {
			for _, l := range sameID {
				if st.canonical(l.Key) == key && !yield(l) {
					return
				}
			}
		}
	}
}

// file enters a label in the indexes. A change to its value, direction, LSP or database goes between unfile and file.
func (st *labelStore) file(l *Label) {
	node, key := st.router(l.Node), st.canonical(l.Key)
	table := st.tables[node]
	if table == nil {
		table = &labelTable{byCCID: map[uint32][]*Label{}, byIn: map[uint32][]*Label{}}
		st.tables[node] = table
	}
	table.byCCID[l.CCID] = append(table.byCCID[l.CCID], l)
	if !l.Out {
		table.byIn[l.Value] = append(table.byIn[l.Value], l)
	}
	if st.byLSP[key] == nil {
		st.byLSP[key] = labelSet{}
	}
	st.byLSP[key][l], l.db.labels[l] = struct{}{}, struct{}{}
	l.db.currentLabels.Add(l)
	l.db.certainLabels.Add(l)
	if a := l.Hop.Address; !l.Out && a.IsValid() && !a.IsLinkLocalUnicast() { // which many routers share
		st.interfaces[a] = l.Node
	}
}

func (st *labelStore) unfile(l *Label) {
	table, key := st.tables[st.router(l.Node)], st.canonical(l.Key)
	unlistIn(table.byCCID, l.CCID, l)
	if !l.Out {
		unlistIn(table.byIn, l.Value, l)
	}
	delete(st.byLSP[key], l)
	if len(st.byLSP[key]) == 0 {
		delete(st.byLSP, key)
	}
	delete(l.db.labels, l)
	l.db.currentLabels.Remove(l)
	l.db.certainLabels.Remove(l)
}

func (st *labelStore) remove(s *Session, l *Label, why string) {
	st.unfile(l)
	l.Last = st.now
	st.emit(Event{Kind: EventLabelRemoved, Session: s, Label: l, LSP: st.lsps.best(l.Key), Detail: why})
}

// mark changes the marks of some labels, and tells of each real change.
func (st *labelStore) mark(s *Session, labels iter.Seq[*Label], change func(*Label)) {
	for l := range inEventOrder(st.journal, labels, compareLabels) {
		before := l.marks()
		change(l)
		st.emitMarks(s, l, before)
	}
}

// release marks the labels of a session as stale. One that no PCE has claimed passes to another that was told of it.
func (st *labelStore) release(s *Session) {
	current := slices.Collect(s.db.currentLabels.Take(maps.Keys(s.db.labels)))
	st.mark(s, slices.Values(current), func(l *Label) {
		if other := st.watching(l.witness); other != nil && other != s && s.End != nil && l.origin == originSync && !l.Stale {
			st.moveTo(other, l)
		} else {
			l.Stale = true
		}
	})
}

// carryOver makes the labels that an earlier session left current again. Either peer may have a new address.
func (st *labelStore) carryOver(s *Session) {
	st.mark(s, slices.Values(slices.Collect(maps.Keys(s.db.labels))), func(l *Label) {
		if !l.orphan {
			st.moveTo(s, l)
		}
		l.Stale = false
	})
	s.db.currentLabels.Reset()
}

func (st *labelStore) moveTo(s *Session, l *Label) {
	st.unfile(l)
	l.Node, l.PCE, l.Session, l.db, l.orphan = s.PCC().Addr.Addr(), s.PCE().Addr.Addr(), s.ID, s.db, false
	st.file(l)
}

// unwatch marks the labels of a session that no input shows. begins means that one did until now.
func (st *labelStore) unwatch(s *Session, why Reasons, begins bool) {
	st.mark(s, maps.Keys(s.db.labels), func(l *Label) {
		if begins {
			l.unwatched = 0
		}
		l.unwatched |= why &^ l.Because
		l.setDoubts(l.Because | why)
	})
}

// watchAgain lifts those marks.
func (st *labelStore) watchAgain(s *Session) {
	st.mark(s, maps.Keys(s.db.labels), func(l *Label) {
		l.setDoubts(l.Because &^ l.unwatched)
		l.unwatched = 0
	})
}

// purge removes what a full sync did not report again (RFC 9050 §5.5.6).
func (st *labelStore) purge(s *Session) {
	for _, l := range staleLabels(s.db) {
		st.remove(s, l, notInSync)
	}
}

// doubtStale marks what a sync did not report again, when the capture can't tell whether it is gone.
func (st *labelStore) doubtStale(s *Session, why Reasons) {
	for _, l := range staleLabels(s.db) {
		st.doubt(s, l, why)
	}
}

func staleLabels(db *database) (stale []*Label) {
	for l := range db.labels {
		if l.Stale {
			stale = append(stale, l)
		}
	}
	slices.SortFunc(stale, compareLabels)
	return stale
}

// doubtAll notes that a report of any label of a session may have been missed.
func (st *labelStore) doubtAll(s *Session, why Reasons) {
	st.mark(s, s.db.certainLabels.Take(maps.Keys(s.db.labels)), func(l *Label) { l.setDoubts(l.Because | why) })
}

func (st *labelStore) doubt(s *Session, l *Label, why Reasons) {
	before := l.marks()
	l.setDoubts(l.Because | why)
	st.emitMarks(s, l, before)
}

// forget drops the labels that a session left.
func (st *labelStore) forget(s *Session) {
	for l := range inEventOrder(st.journal, maps.Keys(s.db.labels), compareLabels) {
		st.unfile(l)
		if node := st.router(l.Node); len(st.tables[node].byCCID) == 0 {
			delete(st.tables, node)
		}
		st.emit(Event{Kind: EventLabelForgotten, Session: s, Label: l})
	}
}

// labelMarks is what the bookkeeping events need to know of a label before a change.
type labelMarks struct {
	stale   bool
	because Reasons
	session int
	name    string
}

func (l *Label) marks() labelMarks { return labelMarks{l.Stale, l.Because, l.Session, l.Name} }

func (st *labelStore) emitMarks(s *Session, l *Label, before labelMarks) {
	if !st.keepsBooks() {
		return
	}
	emit := func(changed bool, kind EventKind) {
		if changed {
			st.emit(Event{Kind: kind, Session: s, Label: l, LSP: st.lsps.best(l.Key)})
		}
	}
	emit(before.session != l.Session || before.name != l.Name, EventLabelChanged)
	emit(!before.stale && l.Stale, EventLabelStale)
	emit(before.stale && !l.Stale, EventLabelCurrent)
	emit(before.because != l.Because, EventLabelCertainty)
}
