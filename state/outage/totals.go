package outage

import (
	"cmp"
	"maps"
	"net/netip"
	"slices"
	"strings"
	"time"

	"github.com/pcepscope/pcepscope/state"
)

// A Total sums up the outages of one LSP or one leaf. An LSP is down while any of its leaves is.
type Total struct {
	Key  state.LSPKey
	Name string
	PCC  netip.Addr
	P2MP bool
	Leaf netip.Addr // zero in the total of an LSP

	Outages       int
	Down, Longest time.Duration
	// Watched is the time for which it existed and a session would have told of a change.
	Watched time.Duration
	Doubts  Doubts
}

// Availability returns the share of the watched time without an outage. It reports false if no time was watched.
func (t *Total) Availability() (float64, bool) {
	if t.Watched <= 0 {
		return 0, false
	}
	return 1 - float64(min(t.Down, t.Watched))/float64(t.Watched), true
}

// Totals measures how long each LSP and leaf is watched, and adds outages up. Its memory follows the number of
// leaves that have ever existed.
type Totals struct {
	tracker   *state.Tracker
	byName    map[lspName]*lspTotal
	byKey     map[state.LSPKey]*lspTotal
	bySession map[int]map[*lspTotal]bool
	all       []*lspTotal
	begin     time.Time
}

type lspTotal struct {
	Total
	since  time.Time    // when the present stretch of watching began; zero if there is none
	paused state.Moment // when the last stretch ended for lack of a session
	leaves map[netip.Addr]*leafTotal
	spans  []outageSpan
}

// A leafTotal measures its time by the clock of its LSP, which stands still while nobody watches.
type leafTotal struct {
	watched, joined time.Duration
	present         bool
	spans           []outageSpan
}

type outageSpan struct {
	outage int
	Span
}

// NewTotals returns the totals of a tracker's LSPs.
func NewTotals(tracker *state.Tracker) *Totals {
	return &Totals{
		tracker: tracker, byName: map[lspName]*lspTotal{}, byKey: map[state.LSPKey]*lspTotal{}, bySession: map[int]map[*lspTotal]bool{},
	}
}

// Begin starts the clocks of the LSPs that the tracker has from a baseline. Time before it is not counted.
func (ts *Totals) Begin(at time.Time) {
	ts.begin = at
	for _, l := range ts.tracker.LSPs() {
		ts.enter(l, at)
	}
}

func (ts *Totals) of(key state.LSPKey, name string) *lspTotal {
	canonical := state.LSPKey{Root: ts.tracker.Routers().Of(key.Root), PLSPID: key.PLSPID}
	t := ts.byKey[canonical]
	if t == nil || !sameName(t.Name, name) {
		t = ts.byName[lspName{canonical.Root, name}]
	}
	if t == nil {
		t = &lspTotal{leaves: map[netip.Addr]*leafTotal{}}
		ts.all = append(ts.all, t)
	}
	t.Key, ts.byKey[canonical] = key, t
	if name != "" {
		t.Name, ts.byName[lspName{canonical.Root, name}] = name, t
	}
	return t
}

func (t *lspTotal) clock(now time.Time) time.Duration {
	if t.since.IsZero() {
		return t.Watched
	}
	return t.Watched + max(now.Sub(t.since), 0)
}

func (t *lspTotal) leaf(a netip.Addr) *leafTotal {
	if t.leaves[a] == nil {
		t.leaves[a] = new(leafTotal)
	}
	return t.leaves[a]
}

func (t *lspTotal) setPresent(a netip.Addr, present bool, now time.Time) {
	switch leaf := t.leaf(a); {
	case present && !leaf.present:
		leaf.present, leaf.joined = true, t.clock(now)
	case !present && leaf.present:
		leaf.present, leaf.watched = false, leaf.watched+max(t.clock(now)-leaf.joined, 0)
	}
}

func (ts *Totals) enter(l *state.LSP, now time.Time) {
	t := ts.of(l.Key(), l.Name)
	t.PCC, t.P2MP = l.PCC, l.P2MP
	ts.update(t, now)
	for _, leaf := range l.Leaves() {
		t.setPresent(leaf.Address, true, now)
	}
}

// update starts or stops the clock of an LSP, according to whether any session tells of it.
func (ts *Totals) update(t *lspTotal, now time.Time) {
	running, until := false, state.Moment{}
	for _, l := range ts.tracker.Records(t.Key) {
		if !sameName(l.Name, t.Name) {
			continue
		}
		ok, since := watched(ts.tracker, l)
		running = running || ok
		if since.Time.After(until.Time) {
			until = since
		}
		if ts.bySession[l.Session] == nil {
			ts.bySession[l.Session] = map[*lspTotal]bool{}
		}
		ts.bySession[l.Session][t] = true
	}
	switch {
	case running && t.since.IsZero():
		t.since = now
		if !t.paused.Time.IsZero() && missedNothing(ts.tracker, t.Key, t.paused) {
			t.since = latest(t.paused.Time, ts.begin)
		}
	case !running:
		t.Watched, t.since, t.paused = t.clock(cmp.Or(until.Time, now)), time.Time{}, until
	}
}

// Event is for [state.Options.OnEvent], with AllEvents set.
func (ts *Totals) Event(e *state.Event) {
	switch l := e.LSP; e.Kind {
	case state.EventLSPAdded, state.EventLSPCurrent:
		ts.enter(l, e.Time)
	case state.EventLSPRemoved:
		t := ts.of(l.Key(), l.Name)
		ts.update(t, e.Time)
		if t.since.IsZero() {
			for a := range t.leaves {
				t.setPresent(a, false, e.Time)
			}
		}
	case state.EventLeafAdded:
		ts.of(l.Key(), l.Name).setPresent(e.Leaf.Address, true, e.Time)
	case state.EventLeafRemoved:
		ts.of(l.Key(), l.Name).setPresent(e.OldLeaf.Address, false, e.Time)
	case state.EventSessionEnd, state.EventSessionUnwatched, state.EventSessionWatched:
		for t := range ts.bySession[e.Session.ID] {
			ts.update(t, e.Time)
		}
		if e.Session.End != nil {
			delete(ts.bySession, e.Session.ID)
		}
	default:
	}
}

// Add counts an outage. Add each one once, when it has ended or the input has.
func (ts *Totals) Add(o *Outage) {
	for i := range o.LSPs {
		l := &o.LSPs[i]
		t := ts.byName[lspName{ts.tracker.Routers().Of(l.Key.Root), l.Name}]
		if t == nil {
			t = ts.of(l.Key, l.Name)
		}
		for _, leaf := range l.Leaves {
			if leaf.Until.Time.Before(ts.begin) {
				continue
			}
			leaf.Start.Time = latest(leaf.Start.Time, ts.begin)
			span, own := outageSpan{o.ID, leaf.Span}, t.leaf(leaf.Address)
			t.spans, own.spans = append(t.spans, span), append(own.spans, span)
		}
	}
}

// ByLSP returns a total for every LSP that has existed, by root and PLSP-ID.
func (ts *Totals) ByLSP() []Total {
	totals := make([]Total, len(ts.all))
	for i, t := range ts.sorted() {
		totals[i] = t.Total
		totals[i].sum(t.spans, t.clock(ts.tracker.Now().Time))
	}
	return totals
}

// ByLeaf returns a total for every leaf that has existed, by LSP and address.
func (ts *Totals) ByLeaf() (totals []Total) {
	for _, t := range ts.sorted() {
		for _, a := range slices.SortedFunc(maps.Keys(t.leaves), netip.Addr.Compare) {
			leaf, total := t.leaves[a], t.Total
			watched := leaf.watched
			if leaf.present {
				watched += max(t.clock(ts.tracker.Now().Time)-leaf.joined, 0)
			}
			total.Leaf = a
			total.sum(leaf.spans, watched)
			totals = append(totals, total)
		}
	}
	return totals
}

func (ts *Totals) sorted() []*lspTotal {
	slices.SortStableFunc(ts.all, func(a, b *lspTotal) int {
		return cmp.Or(compareLeafIDs(leafID{lsp: a.Key}, leafID{lsp: b.Key}), strings.Compare(a.Name, b.Name))
	})
	return ts.all
}

// sum fills in a total. Time that spans share counts once.
func (t *Total) sum(spans []outageSpan, watched time.Duration) {
	slices.SortFunc(spans, func(a, b outageSpan) int { return compareMoments(a.Start, b.Start) })
	outages := map[int]bool{}
	for i := 0; i < len(spans); {
		start, until, unwatched := spans[i].Start.Time, spans[i].Until.Time, time.Duration(0)
		for first := i; i < len(spans) && (i == first || !spans[i].Start.Time.After(until)); i++ {
			until, unwatched = latest(until, spans[i].Until.Time), max(unwatched, spans[i].Unwatched)
			outages[spans[i].outage] = true
			t.Doubts |= spans[i].Doubts &^ DoubtPathUnknown
		}
		down := max(until.Sub(start)-unwatched, 0)
		t.Down, t.Longest = t.Down+down, max(t.Longest, down)
	}
	t.Outages, t.Watched = len(outages), max(watched, t.Down)
}
