package forwarding

import (
	"maps"
	"net/netip"
	"slices"
	"time"

	"github.com/pcepscope/pcepscope/state"
	"github.com/pcepscope/pcepscope/state/check/internal/engine"
)

// confirmation holds each finding about labels back until a gap would have shown that the tables behind it were not whole.
//
// Within a session a gap comes before the messages behind it. Across sessions it does not: the reader
// waits a moment for a missing segment, and meanwhile the other routers go on with the same change.
// And if a whole exchange is lost, with its TCP ACKs, nothing shows until the router speaks again.
//
// Across files the order of messages can't be trusted within the skew of their clocks, so a fault must outlast that too.
var confirmation = &engine.Analyzer{
	State: []engine.Store{lastGap, openFaults},
	On: []engine.Handler{
		engine.Changes(noteGap, state.EventGap),
		confirmTimer.Calls(confirm),
	},
}

// sources are the routers on whose label tables a finding rests.
type sources struct {
	Read    state.Moment `json:"read"` // when the tables were
	Routers []netip.Addr `json:"routers"`
	// Lacking has the routers that seem to lack a label. They are yet to show that they have no gap up to Changed.
	Lacking []netip.Addr `json:"lacking,omitempty"`
	Changed state.Moment `json:"changed,omitzero"`
}

// add takes in the routers that a packet passes on its way to a step.
func (b *sources) add(s *state.Step) {
	for ; s != nil; s = s.Parent {
		b.Routers = append(b.Routers, s.Router)
	}
}

// lastGap is the time of the latest gap in any session.
var lastGap = engine.NewShared[time.Time]("last-gap")

func noteGap(c *engine.Context, _ *engine.Session, _ *state.Event) { *lastGap.Of(c) = c.Now.Time }

// An unconfirmed finding is one that is held back.
type unconfirmed struct {
	Draft     engine.Draft `json:"draft"`
	Sources   sources      `json:"sources"`
	Fault     int          `json:"fault,omitzero"` // its number among the open faults
	Since     time.Time    `json:"since"`
	Outlasted bool         `json:"outlasted,omitzero"` // the skew
}

const confirmTimer engine.Timer[unconfirmed] = "confirm-labels"

func reportUnlessGap(c *engine.Context, u unconfirmed) {
	u.Since = c.Now.Time
	if c.Ended {
		confirm(c, u)
	} else {
		confirmTimer.StartOrAtEnd(c, engine.FlightTime+c.Tracker.Skew(), u)
	}
}

func confirm(c *engine.Context, u unconfirmed) {
	b := &u.Sources
	gapped := slices.ContainsFunc(b.Routers, func(a netip.Addr) bool { return c.Tracker.GapSince(a, b.Read.Frame) })
	if gapped {
		withdraw(c, &u)
		return
	}
	if !u.Outlasted && !outlastedSkew(c, &u) {
		if w := forget(c, &u); w != nil {
			w.Changes++
			w.reviewAfter(c, engine.SettleTime)
		}
		return
	}
	b.Lacking = slices.DeleteFunc(b.Lacking, func(a netip.Addr) bool { return c.Tracker.HeardFrom(a, b.Changed.Frame) })
	b.Routers, u.Outlasted = slices.Clone(b.Lacking), true // a gap of the others would have shown by now
	switch unheard := len(b.Lacking) > 0; {
	case unheard && !c.Ended && c.Since(u.Since) < engine.AnswerTime:
		confirmTimer.StartOrAtEnd(c, engine.FlightTime, u)
	case unheard && c.Since(*lastGap.Of(c)) < 2*engine.AnswerTime: // what other sessions have just lost, this one may have too
		withdraw(c, &u)
	case unheard && lostSightOf(c, b.Lacking, c.Now.Time):
		withdraw(c, &u)
	default:
		c.Report(&u.Draft)
		notePublished(c, u.Fault, &u.Draft)
	}
}

// outlastedSkew reports whether a fault is still there now that the clocks of several files can't explain it.
func outlastedSkew(c *engine.Context, u *unconfirmed) bool {
	skew, f := c.Tracker.Skew(), openFaults.Of(c).ByNumber[u.Fault]
	if skew == 0 {
		return true
	}
	if c.Since(u.Draft.Since.Time) < skew || f == nil || len(f.Early) > 0 {
		return false
	}
	switch w := watched(c, u.Draft.LSP); {
	case w == nil, lostSightOf(c, u.Sources.Routers, u.Sources.Changed.Time.Add(skew)):
		return false
	case !engine.After(w.Changed, u.Sources.Read):
		return c.Since(w.Changed.Time) >= skew
	case slices.ContainsFunc(u.Sources.Lacking, func(a netip.Addr) bool { return engine.After(w.Installed[a], u.Sources.Read) }):
		return false // that label may have mended it, and what the trace shows now be part of the next change
	}
	l, want := c.Tracker.LSP(u.Draft.LSP), state.ResultLost
	switch u.Draft.Code {
	case labelLoop.Code:
		return l != nil && hasLoop(c.Tracker.Trace(l))
	case labelDuplicate.Code:
		want = state.ResultDuplicated
	case labelBlackHole.Code:
	default:
		return true
	}
	if l == nil {
		return false
	}
	j := judgment{Context: c, trace: c.Tracker.Trace(l)}
	return j.trace.Root == nil || !slices.ContainsFunc(u.Draft.Leaves, func(leaf netip.Addr) bool {
		d := j.delivery(leaf)
		return d == nil || d.Result != want
	})
}

// lostSightOf reports whether one of some routers has an open session that no input has shown since before a time.
func lostSightOf(c *engine.Context, addresses []netip.Addr, before time.Time) bool {
	routers, wanted := c.Tracker.Routers(), map[netip.Addr]bool{}
	for _, a := range addresses {
		wanted[routers.Of(a)] = true
	}
	return slices.ContainsFunc(c.Sessions(), func(s *engine.Session) bool {
		return !s.Over() && !s.Watched() && s.LastSeen().Time.Before(before) && wanted[routers.Of(s.PCC().Addr.Addr())]
	})
}

// withdraw drops a finding that the capture does not prove, and has its LSP judged again as after a change.
func withdraw(c *engine.Context, u *unconfirmed) {
	if w := forget(c, u); w != nil {
		w.touch(c, stepOther)
	}
}

// forget drops a finding, so that it may be made again. It returns the watch of its LSP, or nil.
func forget(c *engine.Context, u *unconfirmed) *watch {
	delete(openFaults.Of(c).ByNumber, u.Fault)
	w := watched(c, u.Draft.LSP)
	if w != nil {
		maps.DeleteFunc(w.Reported, func(_ faultPart, number int) bool { return number == u.Fault })
	}
	return w
}

// An ongoing fault is one that has a finding, or is about to, and has not ended.
type ongoing struct {
	Parts   int  `json:"parts"`            // that are still there
	Finding int  `json:"finding,omitzero"` // its ID, once it is published
	Leaves  bool `json:"leaves,omitzero"`  // its parts are leaves
	// Early has what ended while the finding was held back.
	Early []engine.Recovery `json:"early,omitempty"`
}

var openFaults = engine.NewShared[struct {
	Last     int                       `json:"last"`
	ByNumber engine.Map[int, *ongoing] `json:"by_number,omitempty"`
}]("label-faults")

// openFault numbers a fault that has some parts.
func openFault(c *engine.Context, parts int) int {
	all := openFaults.Of(c)
	all.Last++
	all.ByNumber.Put(all.Last, &ongoing{Parts: parts})
	return all.Last
}

// endFault ends the parts of a fault that r has as its Leaves.
func endFault(c *engine.Context, number int, r engine.Recovery) {
	all := openFaults.Of(c).ByNumber
	f := all[number]
	if f == nil {
		return
	}
	if f.Finding == 0 {
		f.Early = append(f.Early, r)
		return
	}
	f.Parts -= len(r.Leaves)
	r.Final = f.Parts <= 0
	if r.Final {
		delete(all, number)
	}
	if !f.Leaves {
		r.Leaves = nil
	}
	c.Recover(f.Finding, r)
}

func notePublished(c *engine.Context, number int, d *engine.Draft) {
	f := openFaults.Of(c).ByNumber[number]
	if f == nil {
		return
	}
	early := f.Early
	f.Finding, f.Leaves, f.Early = d.ID, len(d.Leaves) > 0, nil
	for _, r := range early {
		endFault(c, number, r)
	}
}
