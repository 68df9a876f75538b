package forwarding

import (
	"maps"
	"net/netip"
	"slices"
	"time"

	"github.com/pcepscope/pcepscope/dissect"
	"github.com/pcepscope/pcepscope/state"
	"github.com/pcepscope/pcepscope/state/check/internal/engine"
)

// confirmation holds each finding about labels back until a gap would have shown that the tables behind it were not whole.
//
// Within a session a gap comes before the messages behind it. Across sessions it does not: the reader
// waits a moment for a missing segment, and meanwhile the other routers go on with the same change.
// And if a whole exchange is lost, with its TCP ACKs, nothing shows until the router speaks again.
var confirmation = &engine.Analyzer{
	State: []engine.Store{gaps, openFaults},
	On: []engine.Handler{
		engine.Events(noteGap, dissect.KindGap, dissect.KindNotice),
		gapTimer.Calls(forgetGap),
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

// gaps has each router's latest gap, while that is recent.
var gaps = engine.NewShared[engine.Map[netip.Addr, state.Moment]]("recent-gaps")

const (
	gapTimer  engine.Timer[netip.Addr] = "forget-gap"
	gapMemory                          = 2 * engine.AnswerTime
)

func noteGap(c *engine.Context, s *engine.Session, _ *dissect.Event) {
	if s == nil {
		return
	}
	recent, router := gaps.Of(c), c.Tracker.Routers().Of(s.PCC().Addr.Addr())
	if _, timed := (*recent)[router]; !timed {
		gapTimer.Start(c, gapMemory, router)
	}
	recent.Put(router, c.Now)
}

func forgetGap(c *engine.Context, router netip.Addr) {
	if recent := *gaps.Of(c); c.Since(recent[router].Time).Abs() >= gapMemory {
		delete(recent, router)
	} else {
		gapTimer.Start(c, gapMemory, router)
	}
}

// An unconfirmed finding is one that is held back.
type unconfirmed struct {
	Draft   engine.Draft `json:"draft"`
	Sources sources      `json:"sources"`
	Fault   int          `json:"fault,omitzero"` // its number among the open faults
	Since   time.Time    `json:"since"`
	// Unheard has the open sessions of the lacking routers that have said nothing since the change.
	Unheard []int `json:"unheard,omitempty"`
}

const confirmTimer engine.Timer[unconfirmed] = "confirm-labels"

func reportUnlessGap(c *engine.Context, u unconfirmed) {
	u.Since = c.Now.Time
	if len(u.Sources.Lacking) > 0 {
		routers, lacking := c.Tracker.Routers(), map[netip.Addr]bool{}
		for _, a := range u.Sources.Lacking {
			lacking[routers.Of(a)] = true
		}
		for _, s := range c.Sessions() {
			if lacking[routers.Of(s.PCC().Addr.Addr())] {
				u.Unheard = append(u.Unheard, s.ID)
			}
		}
	}
	if c.Ended {
		confirm(c, u)
	} else {
		confirmTimer.StartOrAtEnd(c, engine.FlightTime, u)
	}
}

func confirm(c *engine.Context, u unconfirmed) {
	b, recent := &u.Sources, *gaps.Of(c)
	u.Unheard = slices.DeleteFunc(u.Unheard, func(id int) bool {
		s := c.Session(id)
		return s == nil || s.Over() || !engine.After(b.Changed, s.PCC().Last)
	})
	gapped := slices.ContainsFunc(b.Routers, func(a netip.Addr) bool { return engine.After(recent[c.Tracker.Routers().Of(a)], b.Read) })
	b.Routers = b.Lacking // a gap of the others would have shown by now
	switch {
	case gapped:
		withdraw(c, &u)
	case len(u.Unheard) > 0 && !c.Ended && c.Since(u.Since) < engine.AnswerTime:
		confirmTimer.StartOrAtEnd(c, engine.FlightTime, u)
	case len(u.Unheard) > 0 && len(recent) > 0: // what other sessions have just lost, this one may have too
		withdraw(c, &u)
	default:
		c.Report(&u.Draft)
		notePublished(c, u.Fault, &u.Draft)
	}
}

// withdraw drops a finding, and has its LSP judged again.
func withdraw(c *engine.Context, u *unconfirmed) {
	delete(openFaults.Of(c).ByNumber, u.Fault)
	if w := watched(c, u.Draft.LSP); w != nil && u.Draft.Code != labelConflict.Code {
		maps.DeleteFunc(w.Reported, func(_ faultPart, number int) bool { return number == u.Fault })
		w.touch(c, stepOther)
	}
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
