package forwarding

import (
	"fmt"
	"slices"
	"time"

	"github.com/pcepscope/pcepscope/state"
	"github.com/pcepscope/pcepscope/state/check/internal/engine"
	"github.com/pcepscope/pcepscope/state/check/internal/wire"
)

// tables has the rules on what one router's label table holds.
var tables = &engine.Analyzer{
	Rules: []*engine.Rule{labelConflict, labelLeak},
	On: []engine.Handler{
		engine.Changes(noteInstalled, state.EventLabelInstalled),
		conflictTimer.Calls(recheckConflict),
		engine.Changes(awaitCleanup, state.EventLSPRemoved),
		leakTimer.Calls(checkLeaks),
	},
}

var (
	labelConflict = &engine.Rule{
		Code: "label-conflict", Severity: engine.Error,
		Summary: "A router holds one in-label for two LSPs",
		Explanation: "It can forward the label only one way, so the traffic of one LSP goes to the leaves of the other. " +
			"A label that is being cleaned up does not count, nor do labels on different interfaces.",
	}
	labelLeak = &engine.Rule{
		Code: "label-leak", Severity: engine.Warning, Reference: "RFC 9050 §5.5.3.2",
		Summary: "A router still holds labels 60 s after their LSP is gone",
		Explanation: "They use up its table, and will misdirect traffic if the PCE hands them out again. " +
			"`labels` lists them with their CC-IDs.",
	}
)

// maxReservedLabel ends the labels that have a meaning of their own (RFC 3032 §2.1).
const maxReservedLabel = 15

// otherHolder returns another LSP's instruction for the same in-label on the same router, or nil.
func otherHolder(c *engine.Context, l *state.Label) *state.Label {
	if l.Out || l.Value <= maxReservedLabel || !engine.Held(l) {
		return nil
	}
	holders := c.Tracker.InLabels(l.Node, l.Value)
	if !slices.Contains(holders, l) {
		return nil
	}
	for _, other := range holders {
		apart := l.Hop.Address.IsValid() && other.Hop.Address.IsValid() && l.Hop != other.Hop
		if engine.Held(other) && c.Distinct(l.Key, other.Key) && !apart {
			return other
		}
	}
	return nil
}

// A sharedLabel is an in-label that was installed while another LSP held it.
type sharedLabel struct {
	Place     labelPlace   `json:"place"`
	CCID      uint32       `json:"cc_id"`
	Key       state.LSPKey `json:"key"`
	Installed time.Time    `json:"installed"`
}

const conflictTimer engine.Timer[sharedLabel] = "recheck-conflict"

func noteInstalled(c *engine.Context, _ *engine.Session, e *state.Event) {
	checkConflict(c, e.Label, c.Now.Time)
}

func recheckConflict(c *engine.Context, shared sharedLabel) {
	for _, l := range c.Tracker.InLabels(shared.Place.Router, shared.Place.Value) {
		if l.CCID == shared.CCID && l.Key == shared.Key {
			checkConflict(c, l, shared.Installed)
			return
		}
	}
}

// checkConflict looks at an in-label that was installed at some time, and looks again while the other LSP's cleanup may be about to come.
func checkConflict(c *engine.Context, l *state.Label, installed time.Time) {
	other := otherHolder(c, l)
	if other == nil {
		return
	}
	w, lsp := watchOf(c, other.Key), c.Tracker.LSP(other.Key)
	changing, up := w.busy(c) || c.Since(w.Cleaned) < engine.AnswerTime, lsp != nil && lsp.Status.IsUp()
	switch age := c.Since(installed); {
	case age >= engine.AnswerTime, up && !lsp.Stale && !changing && carries(c, lsp, w, other):
		reportConflict(c, l, other)
	case !c.Ended:
		shared := sharedLabel{labelPlace{l.Node, l.Value, false}, l.CCID, l.Key, installed}
		conflictTimer.StartOrAtEnd(c, min(engine.SettleTime, engine.AnswerTime-age), shared)
	case age >= engine.SettleTime, !changing && !up && (lsp != nil || !w.Gone): // else the capture ends in the middle of its move or teardown
		reportConflict(c, l, other)
	}
}

// carries reports whether the traffic of an LSP comes by an in-label, which a move may have left behind.
func carries(c *engine.Context, lsp *state.LSP, w *watch, in *state.Label) (used bool) {
	if c.Since(w.Changed.Time) >= engine.AnswerTime {
		return true
	}
	if w.Delay(w.Size+lsp.LeafCount(), c.Now.Time) > 0 {
		return false
	}
	c.Tracker.Trace(lsp).Walk(func(s *state.Step) { used = used || s.In == in })
	return used
}

func reportConflict(c *engine.Context, l, other *state.Label) {
	d := c.FlagAt(nil, 0, l.Asked, labelConflict).About(l.Key, l.Name).Involve(l, other).Relate(other.Asked.Frame, l.Last.Frame)
	d.Session, d.PCC, d.Since, d.Seen = l.Session, l.Node, l.Last, l.Last
	d.Wordf("%v holds in-label %d for %s, and since %v for %s too.", l.Node, l.Value, c.Owner(other), l.Last, c.Owner(l))
	reportWhileHeld(c, d, []*state.Label{l, other}, true)
}

// A removedLSP is one whose labels should go too.
type removedLSP struct {
	Key  state.LSPKey `json:"key"`
	Name []byte       `json:"name"` // which need not be UTF-8
	At   state.Moment `json:"at"`
}

const leakTimer engine.Timer[removedLSP] = "await-cleanup"

func awaitCleanup(c *engine.Context, _ *engine.Session, e *state.Event) {
	if w := watched(c, e.LSP.Key()); w != nil && !w.Leaking { // the root may tell another PCE the same
		w.Leaking = true
		leakTimer.Start(c, engine.AnswerTime, removedLSP{w.Key, []byte(e.LSP.Name), c.Now})
	}
}

func checkLeaks(c *engine.Context, gone removedLSP) {
	w := watched(c, gone.Key)
	if w == nil {
		return
	}
	if left := engine.AnswerTime - c.Since(w.Cleaned); left > 0 {
		leakTimer.Start(c, left, gone)
		return
	}
	w.Leaking = false
	// A PCC that restarts may report the LSP anew, and its PCE keep the labels.
	if now := c.Tracker.LSP(w.Key); now == nil || now.Stale && now.Last.Frame < gone.At.Frame || now.Name != string(gone.Name) {
		reportLeaks(c, gone)
	}
}

func reportLeaks(c *engine.Context, gone removedLSP) {
	left := slices.DeleteFunc(c.Tracker.LabelsOf(gone.Key), func(l *state.Label) bool {
		return !l.Forwards() || !seenUnchanged(c, l) || l.Asked.Frame > gone.At.Frame && c.Tracker.LSP(gone.Key) != nil
	})
	for len(left) > 0 {
		first, n := left[0], 1
		for n < len(left) && left[n].Node == first.Node {
			n++
		}
		d := c.FlagAt(nil, 0, gone.At, labelLeak).About(first.Key, string(gone.Name)).Involve(left[:n]...)
		d.Session, d.PCC, d.Seen = first.Session, first.Node, c.Now
		for _, l := range left[:n] {
			d.Relate(l.Asked.Frame)
		}
		d.Wordf("%v still holds %s, %v after %s was removed.",
			first.Node, engine.ListOf(left[:n], describeLabel), c.Since(gone.At.Time), engine.LSPTitle(d.LSPName, gone.Key.PLSPID))
		reportWhileHeld(c, d, left[:n], false)
		left = left[n:]
	}
}

func describeLabel(l *state.Label) string {
	return fmt.Sprintf("%s-label %d (CC-ID %d)", [...]string{"in", "out"}[wire.Bit(l.Out)], l.Value, l.CCID)
}
