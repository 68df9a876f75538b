package forwarding

import (
	"cmp"
	"net/netip"
	"time"

	"github.com/pcepscope/pcepscope/dissect/pcep"
	"github.com/pcepscope/pcepscope/state"
	"github.com/pcepscope/pcepscope/state/check/internal/engine"
)

// A watch follows the labels of one LSP.
type watch struct {
	Key state.LSPKey `json:"key"`
	engine.Pacing
	Born    state.Moment                `json:"born,omitzero"`     // the LSP's first report, if the capture shows it being set up
	Routers engine.Map[netip.Addr, int] `json:"routers,omitempty"` // the number of instructions that each was given
	Size    int                         `json:"size,omitzero"`     // of them all

	Pending engine.Map[engine.RequestRef, bool] `json:"pending,omitempty"`
	Asked   time.Time                           `json:"asked,omitzero"`   // the latest of them
	Changed state.Moment                        `json:"changed,omitzero"` // the latest step of any kind
	Step    step                                `json:"step,omitzero"`    // what that was
	// Installed has when each router last installed a label. It is kept only for a capture of several files.
	Installed engine.Map[netip.Addr, state.Moment] `json:"installed,omitempty"`
	// Cleaned is the latest cleanup since the labels were last found sound, and Removed has what went.
	Cleaned time.Time                       `json:"cleaned,omitzero"`
	Removed engine.Map[labelPlace, removal] `json:"removed,omitempty"`

	Timing  bool `json:"timing,omitzero"`  // a timer will review it
	WasUp   bool `json:"was_up,omitzero"`  // the root has reported the LSP up
	Gone    bool `json:"gone,omitzero"`    // the root has reported it removed
	Leaking bool `json:"leaking,omitzero"` // a timer will look for labels that are left

	// Confirmed is the root's latest answer to an update. UnusedAt is the latest after which former labels
	// were looked for, and UnusedBefore the download of the newest that was found.
	Confirmed     state.Moment `json:"confirmed,omitzero"`
	UnusedAt      state.Moment `json:"unused_at,omitzero"`
	UnusedBefore  state.Moment `json:"unused_before,omitzero"`
	AwaitsUpdate  bool         `json:"awaits_update,omitzero"`  // a timer will look for it
	AwaitsCleanup bool         `json:"awaits_cleanup,omitzero"` // likewise

	// Suspected has, by code, the faults that may yet turn out to be one step of a change.
	Suspected engine.Map[string, *fault] `json:"suspected,omitempty"`
	// Reported has the number of the open fault to which each part belongs.
	Reported engine.Map[faultPart, int] `json:"reported,omitempty"`
}

type allWatches struct {
	ByKey    engine.Map[state.LSPKey, *watch] `json:"by_key,omitempty"`
	reported []rootReport                     // by the message being applied
}

// Restore files the watches anew, since other addresses may now stand for their roots.
func (all *allWatches) Restore(c *engine.Context) error {
	loaded := all.ByKey
	all.ByKey = nil
	for _, w := range loaded {
		w.Key = c.Canonical(w.Key)
		all.ByKey.Put(w.Key, w)
	}
	return nil
}

var watches = engine.NewShared[allWatches]("label-watches")

// A step is a kind of change.
type step uint8

const (
	stepOther     step = iota
	stepInstalled      // a router acknowledged a label
	stepConfirmed      // the root answered an update with the LSP up, or came up
)

// A labelPlace is a label on a router.
type labelPlace struct {
	Router netip.Addr `json:"router"`
	Value  uint32     `json:"value"`
	Out    bool       `json:"out,omitzero"`
}

// A removal is the cleanup of a label.
type removal struct {
	At      state.Moment `json:"at"`
	Done    state.Moment `json:"done,omitzero"` // the router's acknowledgement
	Session int          `json:"session"`
	CCID    uint32       `json:"cc_id"`
	Hop     netip.Addr   `json:"hop,omitzero"`
	Asked   bool         `json:"asked,omitzero"` // by the PCE, as opposed to left out of a sync
}

// watched returns the watch of an LSP, or nil.
func watched(c *engine.Context, key state.LSPKey) *watch {
	if all := watches.Of(c).ByKey; len(all) > 0 {
		return all[c.Canonical(key)]
	}
	return nil
}

// watchOf is like watched, but starts a watch if there is none.
func watchOf(c *engine.Context, key state.LSPKey) *watch {
	w := watched(c, key)
	if w == nil {
		l := c.Tracker.LSP(key)
		w = &watch{Key: c.Canonical(key), Pacing: engine.Pacing{Since: c.Now.Time}, WasUp: l != nil && runsOnLabels(l)}
		watches.Of(c).ByKey.Put(w.Key, w)
	}
	return w
}

// HoldsLabels reports whether a router has acknowledged labels for an LSP.
func HoldsLabels(c *engine.Context, router netip.Addr, key state.LSPKey) bool {
	w := watched(c, key)
	return w != nil && w.Routers[router] > 0
}

// NeverHeld reports whether a label that a session's PCC does not have can't be older than the session, and was not just removed.
func NeverHeld(c *engine.Context, s *engine.Session, key state.LSPKey, cci *pcep.CCI) bool {
	w := watched(c, key)
	return w != nil && engine.After(w.Born, s.Start) && w.Removed[labelPlace{s.PCC().Addr.Addr(), cci.Label, cci.Out}].At.Frame == 0
}

func noteRequest(c *engine.Context, _ *engine.Session, e *state.Event) {
	r := e.Request
	var w *watch
	switch r.Action {
	case state.ActionDownload:
		w = watchOf(c, r.Key)
		if l := c.Tracker.LSP(r.Key); l != nil && !w.WasUp && w.Born.Frame == 0 {
			w.Born = l.First
		}
	case state.ActionUpdate, state.ActionCleanup, state.ActionDelete:
		w = watched(c, r.Key)
	default:
	}
	if w == nil {
		return
	}
	// A PCE that goes on to take labels away was done with putting them there.
	if r.Action == state.ActionCleanup || r.Action == state.ActionDelete {
		w.reportBeforeTeardown(c)
		w.Cleaned = c.Now.Time
	}
	for _, f := range w.Suspected {
		f.Confirmed = false
	}
	if c.Since(w.Asked) >= engine.AnswerTime {
		clear(w.Pending)
	}
	w.Pending.Put(engine.RequestRef{Request: r}, true)
	w.Asked = c.Now.Time
	w.touch(c, stepOther)
}

func noteAnswer(c *engine.Context, _ *engine.Session, e *state.Event) {
	r := engine.RequestRef{Request: e.Request}
	if w := watched(c, r.Key); w != nil && w.Pending[r] {
		delete(w.Pending, r)
		w.touch(c, w.Step)
	}
}

func noteLabel(c *engine.Context, _ *engine.Session, e *state.Event) {
	l, w := e.Label, watchOf(c, e.Label.Key)
	did, place := stepOther, labelPlace{l.Node, l.Value, l.Out}
	gone := removal{At: c.Now, Session: l.Session, CCID: l.CCID, Hop: l.Hop.Address}
	switch e.Kind {
	case state.EventLabelInstalled:
		did = stepInstalled
		if c.Tracker.Skew() > 0 {
			w.Installed.Put(l.Node, c.Now)
		}
		w.Size++
		w.Routers.Put(l.Node, w.Routers[l.Node]+1)
		delete(w.Removed, place)
	case state.EventLabelRemoving:
		gone.Asked = true
		w.Removed.Put(place, gone)
	case state.EventLabelRemoved:
		w.Cleaned = c.Now.Time
		gone = cmp.Or(w.Removed[place], gone)
		gone.Done = c.Now
		w.Removed.Put(place, gone)
		w.countOut(l.Node)
	case state.EventLabelForgotten:
		w.countOut(l.Node)
	default:
	}
	w.touch(c, did)
}

func (w *watch) countOut(router netip.Addr) {
	w.Size = max(w.Size-1, 0)
	if w.Routers[router] > 1 {
		w.Routers[router]--
	} else {
		delete(w.Routers, router)
	}
}

func noteLSPRemoved(c *engine.Context, _ *engine.Session, e *state.Event) {
	w := watched(c, e.LSP.Key())
	if w == nil {
		return
	}
	w.reportBeforeTeardown(c)
	clear(w.Suspected)
	w.WasUp, w.Born, w.Gone = false, state.Moment{}, true
	w.touch(c, stepOther)
	if c.Tracker.LSP(w.Key) == nil {
		w.endParts(c, func(faultPart) bool { return true }, true)
	}
}

// busy reports whether a request for the LSP or its labels may still be answered.
func (w *watch) busy(c *engine.Context) bool {
	return len(w.Pending) > 0 && c.Since(w.Asked) < engine.AnswerTime
}

func (w *watch) touch(c *engine.Context, did step) {
	w.Changed, w.Step = c.Now, did
	w.Changes++
	w.reviewAfter(c, engine.SettleTime)
}

func (w *watch) reviewAfter(c *engine.Context, d time.Duration) {
	if !w.Timing {
		w.Timing = true
		reviewTimer.StartOrAtEnd(c, d, w.Key)
	}
}

// release forgets an LSP that has no labels left.
func (w *watch) release(c *engine.Context) {
	clear(w.Removed)
	if len(c.Tracker.LabelsOf(w.Key)) == 0 {
		w.endParts(c, func(faultPart) bool { return true }, true)
		delete(watches.Of(c).ByKey, w.Key)
	}
}
