package outage

import (
	"cmp"
	"net/netip"
	"sync"
	"time"

	"github.com/pcepscope/pcepscope/state"
)

// evidence is what the leaves that stayed up say about the parts that lost leaves crossed.
type evidence struct {
	// doubted has the parts that no leaf which stayed up is known to cross.
	doubted partSet
	// roots has a session of each router that is the root of leaves that are up. Those leaves do not clear
	// it, since a root that has failed can't report them down.
	roots    map[netip.Addr]*state.Session
	stayedUp int
}

// A witness is a leaf that stayed up.
type witness struct {
	root netip.Addr
	leaf state.Leaf
	path state.Path // as far as it has been prefetched
}

// weigh compares the routes of some losses with the paths of all leaves that are up, and sets the fits of each loss.
func (d *Detector) weigh(losses []*loss) *evidence {
	ev := &evidence{roots: map[netip.Addr]*state.Session{}}
	// Paths never change, so another goroutine can walk them while this one goes through the LSPs. It alone uses ev.doubted.
	witnesses := make(chan []witness, 16)
	var clearing sync.WaitGroup
	clearing.Go(func() {
		ev.doubt(losses)
		for some := range witnesses {
			ev.clearParts(some, d.tracker.Routers())
		}
	})
	d.hearAll(ev, witnesses)
	close(witnesses)
	clearing.Wait()

	for _, lost := range losses {
		lost.fits = d.fitsOf(lost, ev)
	}
	return ev
}

// doubt begins with all that some losses crossed.
func (ev *evidence) doubt(losses []*loss) {
	most := 0
	for _, lost := range losses {
		most += len(lost.route.parts)
	}
	ev.doubted.reserve(most)
	for _, lost := range losses {
		for i := range lost.route.parts {
			ev.doubted.add(&lost.route.parts[i])
		}
	}
}

// clearParts clears what some witnesses cross. It first climbs their paths side by side, so that the processor
// overlaps the waits for memory.
func (ev *evidence) clearParts(witnesses []witness, routers state.Routers) {
	const usualHops = 6
	for range usualHops {
		for i := range witnesses {
			witnesses[i].path = witnesses[i].path.Parent()
		}
	}
	for i := range witnesses {
		eachPart(witnesses[i].root, &witnesses[i].leaf, routers, func(p part) { ev.doubted.remove(&p) })
	}
}

// hearAll sends the leaves that stayed up, some at a time.
func (d *Detector) hearAll(ev *evidence, out chan<- []witness) {
	const atOnce = 256
	var some []witness
	failed := d.failedRoots()
	for l := range d.tracker.AllLSPs() {
		if s := d.tracker.Session(l.Session); s != nil && !failed[s] && d.speaksFor(s, l) {
			some = d.hear(some, ev, s, l)
		}
		if len(some) >= atOnce {
			out <- some
			some = make([]witness, 0, atOnce+atOnce/4)
		}
	}
	out <- some
}

// speaksFor reports whether a record is the one that would show it if a leaf of its LSP had gone down.
func (d *Detector) speaksFor(s *state.Session, l *state.LSP) bool {
	ok, _ := watched(d.tracker, l)
	closedSince := s.End != nil && s.End.Closed && s.End.Time.After(d.waiting.last) // in good order, with all reports sent
	return (ok || closedSince) && !l.Because.Has(state.ReasonBaseline) && !s.PCC().LastGap.Time.After(d.waiting.first.Add(-reportSpread)) &&
		d.tracker.LSP(l.Key()) == l
}

// hear appends the leaves of one LSP that stayed up.
func (d *Detector) hear(witnesses []witness, ev *evidence, s *state.Session, l *state.LSP) []witness {
	t, key, before := d.find(l), d.canonical(l.Key()), len(witnesses)
	changed := d.waiting.changed[key]
	for leaf := range l.AllLeaves() {
		if leaf.Status.IsUp() && (t == nil || t.losses[leaf.Address] == nil) && !hasLeaf(changed, leaf.Address) {
			witnesses = append(witnesses, witness{l.Root, *leaf, cmp.Or(leaf.Recorded, leaf.Intended)})
		}
	}
	ev.stayedUp += len(witnesses) - before
	if other := ev.roots[key.Root]; len(witnesses) > before && (other == nil || other != s && compareMoments(s.PCC().Last, other.PCC().Last) > 0) {
		ev.roots[key.Root] = s
	}
	return witnesses
}

func hasLeaf(set *leafSet, a netip.Addr) bool {
	if set == nil {
		return false
	}
	_, has := set.Get(a)
	return has
}

func (d *Detector) fitsOf(lost *loss, ev *evidence) []part {
	var room [16]part
	fits := room[:0]
	for i, p := range lost.route.parts {
		if !ev.doubted.has(&p) {
			continue
		}
		if s := ev.roots[p.a]; s != nil && !p.isLink() && heardSince(s, lost.Start.Time) {
			continue
		}
		if i == 0 && !d.knowsAllOf(lost.lsp) {
			continue // the root may well have leaves that are up and were never reported in the capture
		}
		ev.doubted.remove(&p) // so that a route with a loop has it once
		fits = append(fits, p)
	}
	for i := range fits {
		ev.doubted.add(&fits[i])
	}
	return append([]part(nil), fits...)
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
