package outage

import (
	"net/netip"
	"slices"
	"time"

	"github.com/pcepscope/pcepscope/state"
)

// A troubledLSP is an LSP of which some leaf is not up, or was lost in the last seconds.
// It stands for the records of all PCEs.
type troubledLSP struct {
	key  state.LSPKey // canonical
	root netip.Addr   // as it was reported
	name string
	pcc  netip.Addr
	p2mp bool

	losses map[netip.Addr]*loss // the latest of each leaf, while it is open or waits to be grouped
	// unsettled has the last path of each leaf that was up, and is now between up and down.
	unsettled map[netip.Addr]route
	// unwatched is when its last session ended. It is zero while there is one.
	unwatched state.Moment
}

// An lspIndex finds an LSP by its PLSP-ID, or by its name when a new session has numbered it anew.
type lspIndex struct {
	all    map[*troubledLSP]bool
	byKey  map[state.LSPKey]*troubledLSP
	byName map[lspName]*troubledLSP
}

type lspName struct {
	root netip.Addr
	name string
}

func newLSPIndex() lspIndex {
	return lspIndex{map[*troubledLSP]bool{}, map[state.LSPKey]*troubledLSP{}, map[lspName]*troubledLSP{}}
}

// sameName reports whether two names can be those of one LSP. Reports need not repeat the name.
func sameName(a, b string) bool { return a == b || a == "" || b == "" }

// find returns an LSP or nil, and notes its present key and name.
func (x *lspIndex) find(key state.LSPKey, name string) *troubledLSP {
	if len(x.all) == 0 {
		return nil
	}
	t := x.byKey[key]
	if t == nil || !sameName(t.name, name) {
		t = x.byName[lspName{key.Root, name}]
	}
	if t != nil && (t.key != key || t.name == "" && name != "") {
		x.remove(t)
		t.key, t.name = key, name
		x.add(t)
	}
	return t
}

func (x *lspIndex) add(t *troubledLSP) {
	x.all[t], x.byKey[t.key] = true, t
	if t.name != "" {
		x.byName[lspName{t.key.Root, t.name}] = t
	}
}

func (x *lspIndex) remove(t *troubledLSP) {
	delete(x.all, t)
	if x.byKey[t.key] == t {
		delete(x.byKey, t.key)
	}
	if name := (lspName{t.key.Root, t.name}); x.byName[name] == t {
		delete(x.byName, name)
	}
}

// release forgets an LSP that has nothing left to follow.
func (x *lspIndex) release(t *troubledLSP) {
	if len(t.losses) == 0 && len(t.unsettled) == 0 {
		x.remove(t)
	}
}

func (d *Detector) find(l *state.LSP) *troubledLSP { return d.lsps.find(d.canonical(l.Key()), l.Name) }

func (d *Detector) findOrAdd(l *state.LSP) *troubledLSP {
	t := d.find(l)
	if t == nil {
		t = &troubledLSP{key: d.canonical(l.Key()), root: l.Root, name: l.Name, pcc: l.PCC, p2mp: l.P2MP, losses: map[netip.Addr]*loss{}}
		d.lsps.add(t)
	}
	return t
}

// watched reports whether a change of the LSP would be reported in the capture. If not, it returns since when.
func watched(tracker *state.Tracker, l *state.LSP) (bool, state.Moment) {
	switch s := tracker.Session(l.Session); {
	case s == nil:
		return false, l.Last
	case !s.Watched():
		return false, s.LastSeen()
	case s.End != nil:
		return false, s.End.Moment
	case l.Stale:
		return false, s.PCC().Last
	default:
		return true, state.Moment{}
	}
}

// missedNothing reports whether a session that seemed lost since some moment has gone on without a gap.
func missedNothing(tracker *state.Tracker, key state.LSPKey, since state.Moment) bool {
	return slices.ContainsFunc(tracker.Records(key), func(l *state.LSP) bool {
		s := tracker.Session(l.Session)
		return s != nil && !l.Stale && !s.Start.Time.After(since.Time) && s.PCC().HeardSince(since.Frame)
	})
}

// followSessions notes which LSPs have lost their last session or have one again, and drops those that the tracker has forgotten.
func (d *Detector) followSessions() {
	for t := range d.lsps.all {
		known, current, since := false, false, state.Moment{}
		for _, l := range d.tracker.Records(t.key) {
			if !sameName(l.Name, t.name) {
				continue
			}
			ok, until := watched(d.tracker, l)
			known, current = true, current || ok
			if until.Time.After(since.Time) {
				since = until
			}
		}
		switch {
		case current:
			d.watchAgain(t)
		case t.unwatched.Time.IsZero():
			t.unwatched = since
			if !known {
				t.unwatched = d.now
			}
			d.version++
		case !known && d.now.Time.Sub(t.unwatched.Time) >= requestWait: // a sync hides a record for a moment
			d.endAll(t, EndingUnknown, t.unwatched)
		}
	}
}

// watchAgain notes that a session tells of an LSP.
func (d *Detector) watchAgain(t *troubledLSP) {
	if t.unwatched.Time.IsZero() {
		return
	}
	missed := !missedNothing(d.tracker, t.key, t.unwatched)
	for _, l := range t.losses {
		if l.Ending == EndingNone && missed {
			l.Unwatched += max(d.now.Time.Sub(latest(t.unwatched.Time, l.Start.Time)), 0)
			l.Doubts |= DoubtUnwatched
		}
	}
	t.unwatched = state.Moment{}
	d.version++
}

func latest(a, b time.Time) time.Time {
	if a.After(b) {
		return a
	}
	return b
}
