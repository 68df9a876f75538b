package outage

import (
	"net/netip"
	"slices"
	"time"

	"github.com/pcepscope/pcepscope/state"
)

// A loss is one leaf losing its traffic once.
type loss struct {
	Span
	lsp     *troubledLSP
	leaf    netip.Addr
	cause   Cause
	err     Error
	learned time.Time // later than Start for a black hole, which takes time to prove
	route   route     // the last known path
	hole    *hole     // for CauseBlackHole

	down, dropped bool         // it is reported down; its labels lose the traffic. It ends when neither holds.
	toldTo        []netip.Addr // the PCEs that have had its report
	inSync        bool         // a sync told of it, so it is no part of a failure that happens now
	maybeNew      bool         // the leaf may never have been up, so it is dismissed if it soon is
	dismissed     bool         // it turned out to be none while it waited to be grouped

	fits     []part // the parts of the route that no leaf which stayed up crosses, from the root on
	unplaced bool   // it was put into its incident for its time alone
	incident *incident
}

// lose notes that a leaf is reported down. It returns nil if that was known.
func (d *Detector) lose(s *state.Session, l *state.LSP, leaf netip.Addr, last route) *loss {
	t := d.findOrAdd(l)
	d.watchAgain(t)
	if known := t.losses[leaf]; known != nil {
		news := !slices.Contains(known.toldTo, l.PCE)
		if news {
			known.toldTo = append(known.toldTo, l.PCE)
		}
		if known.Ending == EndingNone {
			known.down = true
			return nil
		}
		if news && known.cause == CauseReported {
			return nil // a slower session repeats what is over
		}
	}
	lost := &loss{Span: Span{Start: d.now}, lsp: t, leaf: leaf, err: d.reportedError(l), route: last, down: true, toldTo: []netip.Addr{l.PCE}}
	if it := d.report.item; it != nil && it.Action == state.ActionReport && it.LSP.Sync {
		lost.inSync, lost.Doubts = true, DoubtFoundInSync
	}
	if s.PCC().Gaps > 0 && s.PCC().LastGap.Time.After(d.now.Time.Add(-reportSpread)) {
		lost.Doubts |= DoubtGap
	}
	d.wait(lost)
	return lost
}

// wait lets a new loss wait for others of the same failure.
func (d *Detector) wait(lost *loss) {
	w := &d.waiting
	if len(w.losses) == 0 {
		w.first = d.now.Time
	}
	lost.learned, w.last = d.now.Time, d.now.Time
	lost.lsp.losses[lost.leaf] = lost
	w.losses = append(w.losses, lost)
}

// cameUp notes that a leaf is reported up.
func (d *Detector) cameUp(l *state.LSP, leaf *state.Leaf) {
	d.noteChange(l, leaf.Address)
	t := d.find(l)
	if t == nil {
		return
	}
	defer d.lsps.release(t)
	delete(t.unsettled, leaf.Address)
	lost := t.losses[leaf.Address]
	if lost == nil || !lost.down {
		return
	}
	if !slices.Contains(lost.toldTo, l.PCE) && d.now.Time.Sub(lost.learned) <= reportSpread {
		return // a slower session tells of the time before the loss
	}
	d.watchAgain(t)
	lost.down, lost.dismissed = false, lost.maybeNew
	if lost.dropped {
		return
	}
	if asked := d.answered(); asked.Type != 0 {
		lost.RestoredBy = asked
	}
	if s := d.tracker.Session(l.Session); s != nil && s.PCC().LastGap.Time.After(lost.Start.Time) {
		lost.Doubts |= DoubtGap
	}
	if lost.incident == nil && !d.waiting.recovered {
		d.waiting.recovered = lost.route.equal(d.routeOf(l, leaf))
	}
	d.end(lost, EndingRestored, d.now)
}

// end closes a loss, unless it is closed.
func (d *Detector) end(lost *loss, how Ending, at state.Moment) {
	if lost.Ending != EndingNone {
		return
	}
	if compareMoments(at, lost.Start) < 0 {
		at = lost.Start
	}
	lost.Ending, lost.Until, lost.down, lost.dropped = how, at, false, false
	if how != EndingRestored {
		lost.RestoredBy = Request{}
	}
	if how == EndingUnknown {
		lost.Doubts |= DoubtUnwatched
	}
	in := lost.incident
	if in == nil {
		return
	}
	d.version++
	d.forget(lost)
	in.open--
	d.ended++
	if in.open == 0 {
		d.ended -= len(in.losses)
		d.completed = true
	}
}

func (d *Detector) endAll(t *troubledLSP, how Ending, at state.Moment) {
	clear(t.unsettled)
	for _, lost := range t.losses {
		d.end(lost, how, at)
	}
	d.lsps.release(t)
}

// forget takes a loss that is over out of its LSP.
func (d *Detector) forget(lost *loss) {
	if t := lost.lsp; t.losses[lost.leaf] == lost {
		delete(t.losses, lost.leaf)
		d.lsps.release(t)
	}
}
