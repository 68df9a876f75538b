package state

import (
	"net/netip"
	"slices"

	"github.com/pcepscope/pcepscope/state/internal/small"
)

// A database holds the LSPs that one PCC has reported to one PCE, and the labels that this PCE controls
// on it. It outlives their sessions.
type database struct {
	keys    []peering
	session int    // the latest to use it; 0 once that is forgotten
	whole   bool   // the capture showed all that it held when that session ended
	version uint64 // the latest LSP-DB-VERSION that was reported, or 0

	byID      small.Table[uint32, LSP]
	byName    map[string]*LSP // by PlainName
	displaced map[*LSP]struct{}
	removed   map[uint32]removedLSP
	labels    labelSet

	// With these, a session that ends or has a gap costs only what was reported since the last such event.
	currentLSPs, certainLSPs     small.Changed[*LSP]
	currentLabels, certainLabels small.Changed[*Label]
	lastDoubt                    Reasons // what the records outside certainLSPs and certainLabels are marked with
}

func newDatabase() *database {
	return &database{byName: map[string]*LSP{}, displaced: map[*LSP]struct{}{}, removed: map[uint32]removedLSP{}, labels: labelSet{}}
}

// startDoubting prepares a pass that gives every record a reason.
func (db *database) startDoubting(why Reasons) {
	if why != db.lastDoubt {
		db.lastDoubt = why
		db.certainLSPs.Reset()
		db.certainLabels.Reset()
	}
}

func (db *database) forgotten() bool { return db.session == 0 }

// A peering identifies a PCC and a PCE: each by its router, or by its SPEAKER-ENTITY-ID (RFC 8232 §3.2.1).
type peering struct{ pcc, pce identity }

type identity struct {
	router  netip.Addr
	speaker string
}

// peerings returns the keys under which a session's database may stand, the most telling first.
func (st *sessionStore) peerings(s *Session) []peering {
	identities := func(p *Peer) []identity {
		byAddress := identity{router: st.router(p.Addr.Addr())}
		if p.Offer != nil && p.Offer.SpeakerID != "" {
			return []identity{{speaker: p.Offer.SpeakerID}, byAddress}
		}
		return []identity{byAddress}
	}
	var keys []peering
	for _, pcc := range identities(s.PCC()) {
		for _, pce := range identities(s.PCE()) {
			keys = append(keys, peering{pcc, pce})
		}
	}
	return keys
}

// databaseFor returns the database that an earlier session of the same peers left, or nil.
func (st *sessionStore) databaseFor(s *Session) *database {
	for _, key := range st.peerings(s) {
		db := st.databases[key]
		if db == nil {
			continue
		}
		if old := st.byID.Get(db.session); old == nil || old.End != nil || key.byAddress() && mayHaveDied(old, s) {
			return db
		}
		if db := st.leftBehind(key); db != nil {
			return db
		}
	}
	return nil
}

func (p peering) byAddress() bool { return p.pcc.speaker == "" && p.pce.speaker == "" }

// mayHaveDied reports whether a session that is still open may have ended unseen before another began. One that
// has spoken since is a peer of its own. So is any on loopback, where the kernel ends the connections of a dead peer.
func mayHaveDied(old, next *Session) bool {
	return old.PCC().Last.Frame < next.Start.Frame && !old.PCC().Addr.Addr().IsLoopback()
}

// leftBehind returns the database of the session that ended last, among those that ran side by side between the same addresses.
func (st *sessionStore) leftBehind(key peering) *database {
	var last *Session
	for s := range st.byID.Values() {
		if s.End != nil && s.holdsDatabase() && slices.Contains(s.db.keys, key) && (last == nil || s.End.Frame > last.End.Frame) {
			last = s
		}
	}
	if last == nil {
		return nil
	}
	return last.db
}

// give makes a database that of a session.
func (st *sessionStore) give(s *Session, db *database) {
	st.unfile(db)
	s.db, db.session, db.keys = db, s.ID, st.peerings(s)
	for _, key := range db.keys {
		st.databases[key] = db
	}
}

func (st *sessionStore) unfile(db *database) {
	for _, key := range db.keys {
		if st.databases[key] == db {
			delete(st.databases, key)
		}
	}
}
