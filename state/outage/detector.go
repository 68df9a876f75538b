package outage

import (
	"cmp"
	"net/netip"
	"slices"
	"time"

	"github.com/pcepscope/pcepscope/state"
	"github.com/pcepscope/pcepscope/state/internal/small"
)

const (
	// reportSpread is the longest pause between two reports of one failure.
	reportSpread = 5 * time.Second
	// maxWait is how long a loss waits to be grouped when further losses never pause.
	maxWait = 30 * time.Second
	// storm is the number of waiting losses from which they may wait twice as long. Grouping looks at
	// every leaf that is up, and a network with that many losses is a large one.
	storm = 200
	// maxEndedLeaves bounds the leaves that are back, and are kept because another leaf of their outage is not.
	maxEndedLeaves = 1 << 19
)

// Options configure a Detector. The zero value will do.
type Options struct {
	// OnStart is called when an outage is established, some seconds of capture time after its first report.
	OnStart func(*Outage)
	// OnEnd is called once for each outage, after OnStart, when it will change no more. Its Ending is
	// EndingUnknown if the tracker has forgotten its LSPs. Finish does not end the outages that last.
	OnEnd func(*Outage)
}

// A Detector turns changes of state into outages. Its memory follows the leaves that are down, not the time
// for which it has run. It is not safe for concurrent use.
type Detector struct {
	opts    Options
	tracker *state.Tracker
	now     state.Moment
	report  report // the one being applied

	lsps    lspIndex
	leaving map[leafID]time.Time // when a PCE asked for a prune; without an address, for a deletion
	recheck []instanceRemoval

	waiting waiting
	open    []*incident // by ID
	lastID  int
	ended   int // the ended losses of open incidents

	version   int
	reviewed  time.Time // when review last ran
	swept     time.Time // when it last looked at every LSP
	sessions  bool      // one has ended or synced since then
	completed bool      // some open incident may have no open loss left
}

// waiting holds the losses that are not yet part of an outage.
type waiting struct {
	losses      []*loss
	first, last time.Time // when the oldest and the newest were learned of
	// recovered means that a lost leaf is back on its old path, so that the failed part may work again.
	// From then on, a leaf that gets a new path proves nothing, and is put into changed.
	recovered bool
	changed   map[state.LSPKey]*leafSet
}

type leafSet = small.Map[struct{}]

func (w *waiting) noteChanged(id leafID) {
	set := w.changed[id.lsp]
	if set == nil {
		set = new(leafSet)
		w.changed[id.lsp] = set
	}
	set.Put(id.leaf, struct{}{})
}

// A leafID identifies a leaf across sessions.
type leafID struct {
	lsp  state.LSPKey
	leaf netip.Addr
}

// New returns a detector for the LSPs of a tracker. The caller passes on what the tracker does: see
// [Detector.Advance], [Detector.Item] and [Detector.Event]. Black holes come from a checker: see [Detector.Found]
// and [Detector.Recovered].
func New(tracker *state.Tracker, opts Options) *Detector {
	return &Detector{
		opts: opts, tracker: tracker, lsps: newLSPIndex(),
		leaving: map[leafID]time.Time{}, waiting: waiting{changed: map[state.LSPKey]*leafSet{}},
	}
}

// Advance moves the clock. Call it before the tracker applies each event of a capture.
func (d *Detector) Advance(now state.Moment) {
	d.recheckInstances()
	if now.Time.IsZero() {
		return
	}
	if w := &d.waiting; len(w.losses) > 0 {
		switch quiet, waited := now.Time.Sub(w.last), now.Time.Sub(w.first); {
		case quiet > reportSpread, quiet < -reportSpread:
			d.establish(time.Time{})
		case waited > 2*maxWait, waited > maxWait && len(w.losses) < storm:
			d.establish(now.Time.Add(-2 * reportSpread))
		}
	}
	d.now = now
	if now.Time.Unix() != d.reviewed.Unix() && now.Time.Sub(d.reviewed).Abs() >= time.Second {
		d.review(false)
	}
}

// Finish establishes the outages that still wait for more reports. Call it at the end of the input.
func (d *Detector) Finish() {
	d.recheckInstances()
	d.establish(time.Time{})
	d.sessions = true
	d.review(true)
}

// Current returns the outages that are established and have not been passed to OnEnd, by their start.
func (d *Detector) Current() []*Outage {
	outages := make([]*Outage, len(d.open))
	for i, in := range d.open {
		outages[i] = d.describe(in)
	}
	Sort(outages)
	return outages
}

// Version returns a number that changes whenever Current does, apart from the Until of what lasts.
func (d *Detector) Version() int { return d.version }

// Sort orders outages by their start.
func Sort(outages []*Outage) {
	slices.SortFunc(outages, func(a, b *Outage) int { return cmp.Or(compareMoments(a.Start, b.Start), a.ID-b.ID) })
}

func compareMoments(a, b state.Moment) int { return cmp.Or(a.Time.Compare(b.Time), a.Frame-b.Frame) }

// review does what depends on time and on sessions, not on one report.
func (d *Detector) review(final bool) {
	d.reviewed = d.now.Time
	if d.sessions || d.now.Time.Sub(d.swept).Abs() >= requestWait {
		d.sessions, d.swept = false, d.now.Time
		d.followSessions()
		d.forgetRequests()
	}
	d.reviewSilentRoots(final)
	d.closeIncidents()
}

// closeIncidents passes on the incidents that will change no more.
func (d *Detector) closeIncidents() {
	for i := 0; d.ended > maxEndedLeaves && i < len(d.open); i++ {
		d.abandon(d.open[i])
	}
	if !d.completed {
		return
	}
	d.completed = false
	var closed []*incident
	d.open = slices.DeleteFunc(d.open, func(in *incident) bool {
		done := in.open == 0 && !in.awaitsRoot()
		if done {
			closed = append(closed, in)
		}
		return done
	})
	for _, in := range closed {
		d.version++
		if d.opts.OnEnd != nil {
			d.opts.OnEnd(d.describe(in))
		}
	}
}

// abandon stops following an incident, to bound the memory.
func (d *Detector) abandon(in *incident) {
	in.silent = nil
	for _, l := range in.losses {
		d.end(l, EndingUnknown, d.now)
	}
}

// canonical returns the key that is the same for all addresses of a root.
func (d *Detector) canonical(key state.LSPKey) state.LSPKey {
	return state.LSPKey{Root: d.tracker.Routers().Of(key.Root), PLSPID: key.PLSPID}
}
