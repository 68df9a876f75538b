package viewer

import (
	"slices"
	"time"

	"github.com/pcepscope/pcepscope/dissect"
	"github.com/pcepscope/pcepscope/dissect/pcep"
	"github.com/pcepscope/pcepscope/export"
	"github.com/pcepscope/pcepscope/state"
	"github.com/pcepscope/pcepscope/state/check"
	"github.com/pcepscope/pcepscope/state/outage"
	"github.com/pcepscope/pcepscope/state/pipeline"
)

// An intake gathers what a pipeline says while it applies one event. Only the pipeline's goroutine uses it.
// Afterwards commit moves it all into the recording under one lock, so the page never sees half an event.
type intake struct {
	pipeline   *pipeline.Pipeline
	givenStart time.Time // by Recording.Add

	asked, answered []itemKey
	sessions        []sessionChange
	ended           bool // a session has
	attempted       bool
	findings        []*check.Finding // new or changed
	settled         []*check.Finding
	recoveries      []check.Recovery
	outages         []*outage.Outage
	unwatched       *state.Session

	attemptRows int
	caughtUp    time.Time          // when the work that is put off was last done
	judged      time.Time          // when the caveats were last worked out
	ends        map[int]*endpoints // of the open connections

	// Memory for one row after another.
	items   []pcep.Item
	namer   export.Namer
	message export.Message
}

// Subscriber returns what fills the recording from a pipeline of the depth [pipeline.Outages]. The pipeline
// may start from a baseline. A recording can follow only one pipeline.
func (r *Recording) Subscriber() pipeline.Subscriber {
	in := &r.intake
	onOutage := func(o *outage.Outage) { in.outages = append(in.outages, o) }
	return pipeline.Subscriber{
		AllChanges:  true,
		Start:       r.begin,
		Item:        r.onItem,
		Change:      r.onChange,
		Found:       func(f *check.Finding) { in.findings = append(in.findings, f) },
		Settled:     func(f *check.Finding) { in.settled = append(in.settled, f) },
		Recovery:    func(rec *check.Recovery) { in.recoveries = append(in.recoveries, *rec) },
		OutageStart: onOutage,
		OutageEnd:   onOutage,
		Event:       r.onEvent,
		Finish:      r.finish,
	}
}

// begin gives what a baseline holds a row of its own, the first.
func (r *Recording) begin(p *pipeline.Pipeline) {
	r.mu.Lock()
	defer r.mu.Unlock()
	in, t := &r.intake, p.Tracker()
	in.pipeline, r.history.tracker, r.history.routers = p, t, t.Routers()
	if t.Now().Time.IsZero() {
		return
	}
	r.history.touchAll()
	for _, s := range t.Sessions() {
		in.sessions = append(in.sessions, sessionChange{session: s})
	}
	in.findings, in.outages, in.attempted = p.Checker().Lasting(), p.Outages().Current(), true
	in.settled = in.findings
	r.start = t.Now().Time
	r.commit(newNote("Baseline", "what was known at "+r.start.UTC().Format(time.DateTime), place{}), nil)
}

func (r *Recording) onItem(it *state.Item) {
	in := &r.intake
	r.history.onItem(it)
	for _, request := range it.Answers {
		in.answered = append(in.answered, requestKey(request))
	}
	in.namer.OnItem(it)
}

func (r *Recording) onChange(e *state.Event) {
	in := &r.intake
	r.history.onChange(e)
	switch {
	case e.Kind == state.EventRequest:
		in.asked = append(in.asked, requestKey(e.Request))
	case e.Kind == state.EventAttempt:
		in.attempted = true
	case e.Kind.AboutSession():
		in.sessions = append(in.sessions, newSessionChange(e))
		in.ended = in.ended || e.Kind == state.EventSessionEnd
		if e.Kind == state.EventSessionUnwatched {
			in.unwatched = e.Session
		}
	}
}

func (r *Recording) onEvent(e *dissect.Event) error {
	r.mu.Lock()
	defer r.mu.Unlock()
	in := &r.intake
	r.setStart(in.givenStart, in.pipeline.Start())
	w := r.newRow(e)
	// A pause in the input leaves time for what would be too slow after every message.
	if e.Kind == dissect.KindIdle && e.Time.Sub(in.caughtUp).Abs() >= time.Second {
		in.caughtUp = e.Time
		defer r.catchUp()
	}
	if e.Kind == dissect.KindIdle && r.end() > 0 && e.Time.Sub(in.judged).Abs() >= time.Minute {
		in.judged = e.Time
		defer r.updateCaveats()
	}
	if w != nil && w.session != 0 && (e.Kind != dissect.KindMessage || r.sessions.changedBy(w.session, e.Message)) {
		in.sessions = append(in.sessions, newOpenChange(in.pipeline.Tracker().Session(w.session), e))
	}
	r.commit(w, e)
	r.trim()
	return nil
}

// setStart takes the first of some times that is known.
func (r *Recording) setStart(given, read time.Time) {
	if !given.IsZero() {
		r.start = given
	} else if !read.IsZero() {
		r.start = read
	}
}

func (r *Recording) finish() {
	r.mu.Lock()
	defer r.mu.Unlock()
	now := r.history.tracker.Now()
	r.commit(r.newTimerRow(place{now.Frame, now.Time.Sub(r.start)}), nil)
	r.catchUp()
	r.updateCaveats()
	r.finished, r.stopped = true, r.intake.pipeline.Progress().Stopped
	r.revision++
}

// catchUp does the work that is put off while messages keep coming.
func (r *Recording) catchUp() {
	in := &r.intake
	current := in.pipeline.Outages().Current()
	for _, o := range current {
		r.setOutage(o)
	}
	if in.attempted {
		r.attempts = convert(r.history.tracker.Attempts(), newAttempt)
	}
	if r.history.traceSkipped() || len(current) > 0 || in.attempted {
		r.revision++
	}
	in.attempted = false
}

// updateCaveats traces every tree, and so is done seldom.
func (r *Recording) updateCaveats() {
	if lines := r.history.tracker.Coverage().Lines(); !slices.Equal(lines, r.caveats) {
		r.caveats = lines
		r.revision++
	}
}

// commit adds a row, if there is one, and all that the intake has gathered. The event may be nil.
func (r *Recording) commit(w *row, e *dissect.Event) {
	in := &r.intake
	if w != nil {
		r.addRow(w, e)
	}
	for _, change := range in.sessions {
		r.sessions.update(change)
	}
	if in.ended {
		r.breaks = append(r.breaks, r.end()-1)
	}
	for _, f := range in.findings {
		r.addFinding(f, w != nil)
	}
	for _, f := range in.settled {
		r.findings.settle(f)
	}
	for i := range in.recoveries {
		r.recover(&in.recoveries[i])
	}
	for _, o := range in.outages {
		r.setOutage(o)
	}
	if len(in.findings)+len(in.settled)+len(in.recoveries)+len(in.outages) > 0 {
		r.revision++
	}
	in.asked, in.answered, in.sessions, in.ended, in.unwatched = in.asked[:0], in.answered[:0], nil, false, nil
	in.findings, in.settled, in.recoveries, in.outages = nil, nil, nil, nil
}
