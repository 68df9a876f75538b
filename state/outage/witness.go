package outage

import (
	"net/netip"
	"time"

	"github.com/pcepscope/pcepscope/state"
	"github.com/pcepscope/pcepscope/state/internal/small"
)

// evidence is what the leaves that stayed up say about the parts that lost leaves crossed.
type evidence struct {
	// doubted has the parts that no leaf which stayed up is known to cross.
	doubted map[part]bool
	// maybeDoubted has a bit for each of them, which spares most hops of a large network a look into the map.
	maybeDoubted [1 << 10]uint64
	marked       int // the parts that were doubted when it was set
	// roots has a session of each router that is the root of leaves that are up. Those leaves do not clear
	// it, since a root that has failed can't report them down.
	roots    map[netip.Addr]*state.Session
	stayedUp int
}

func (ev *evidence) bit(p part) (word *uint64, mask uint64) {
	x := uint64(p.label)
	if p.a.IsValid() {
		x = small.LowWord(p.a)
	}
	if p.b.IsValid() {
		x = x*31 + small.LowWord(p.b)<<7
	}
	x = x * 0x9e3779b97f4a7c15 >> 48
	return &ev.maybeDoubted[x>>6], 1 << (x & 63)
}

// mark sets maybeDoubted anew.
func (ev *evidence) mark() {
	clear(ev.maybeDoubted[:])
	for p := range ev.doubted {
		word, mask := ev.bit(p)
		*word |= mask
	}
	ev.marked = len(ev.doubted)
}

func (ev *evidence) clear(p part) {
	if word, mask := ev.bit(p); *word&mask != 0 {
		delete(ev.doubted, p)
	}
}

// weigh compares the routes of some losses with the paths of all leaves that are up, and sets the fits of each loss.
func (d *Detector) weigh(losses []*loss) *evidence {
	ev := &evidence{doubted: map[part]bool{}, roots: map[netip.Addr]*state.Session{}}
	for _, lost := range losses {
		for _, p := range lost.route.parts {
			ev.doubted[p] = true
		}
	}
	ev.mark()
	failed := d.failedRoots()
	for l := range d.tracker.AllLSPs() {
		if s := d.tracker.Session(l.Session); s != nil && !failed[s] && d.speaksFor(s, l) {
			d.hear(ev, s, l)
		}
		if len(ev.doubted) < ev.marked/2 {
			ev.mark()
		}
	}
	for _, lost := range losses {
		lost.fits = d.fitsOf(lost, ev)
	}
	return ev
}

// speaksFor reports whether a record is the one that would show it if a leaf of its LSP had gone down.
func (d *Detector) speaksFor(s *state.Session, l *state.LSP) bool {
	ok, _ := watched(d.tracker, l)
	closedSince := s.End != nil && s.End.Closed && s.End.Time.After(d.waiting.last) // in good order, with all reports sent
	return (ok || closedSince) && !l.Because.Has(state.ReasonBaseline) && !s.PCC().LastGap.Time.After(d.waiting.first.Add(-reportSpread)) &&
		d.tracker.LSP(l.Key()) == l
}

// hear clears the parts that the leaves of one LSP cross, if they stayed up.
func (d *Detector) hear(ev *evidence, s *state.Session, l *state.LSP) {
	t, key, routers, before := d.find(l), d.canonical(l.Key()), d.tracker.Routers(), ev.stayedUp
	for leaf := range l.AllLeaves() {
		if !leaf.Status.IsUp() || t != nil && t.losses[leaf.Address] != nil || d.changedSinceRecovery(key, leaf) {
			continue
		}
		ev.stayedUp++
		eachPart(l.Root, leaf, routers, ev.clear)
	}
	if ev.stayedUp == before || !ev.doubted[part{a: key.Root}] {
		return
	}
	if other := ev.roots[key.Root]; other == nil || compareMoments(s.PCC().Last, other.PCC().Last) > 0 {
		ev.roots[key.Root] = s
	}
}

func (d *Detector) changedSinceRecovery(key state.LSPKey, leaf *state.Leaf) bool {
	return len(d.waiting.changed) > 0 && d.waiting.changed[leafID{key, leaf.Address}]
}

func (d *Detector) fitsOf(lost *loss, ev *evidence) []part {
	var fits []part
	for i, p := range lost.route.parts {
		if !ev.doubted[p] {
			continue
		}
		if s := ev.roots[p.a]; s != nil && !p.isLink() && heardSince(s, lost.Start.Time) {
			continue
		}
		if i == 0 && !d.knowsAllOf(lost.lsp) {
			continue // the root may well have leaves that are up and were never reported in the capture
		}
		ev.doubted[p] = false // so that a route with a loop has it once
		fits = append(fits, p)
	}
	for _, p := range fits {
		ev.doubted[p] = true
	}
	return fits
}

func heardSince(s *state.Session, t time.Time) bool { return !s.PCC().Last.Time.Before(t) }

// knowsAllOf reports whether the capture shows all LSPs that share a root with t.
func (d *Detector) knowsAllOf(t *troubledLSP) bool {
	l := d.tracker.LSP(t.key)
	if l == nil {
		return false
	}
	s := d.tracker.Session(l.Session)
	return s != nil && s.KnowsAllLSPs()
}
