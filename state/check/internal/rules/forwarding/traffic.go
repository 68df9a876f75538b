package forwarding

import (
	"time"

	"github.com/pcepscope/pcepscope/dissect"
	"github.com/pcepscope/pcepscope/dissect/pcep"
	"github.com/pcepscope/pcepscope/state"
	"github.com/pcepscope/pcepscope/state/check/internal/engine"
)

// traffic decides when the labels of an LSP are judged. Halfway through a set-up, a move or a
// teardown they are wrong for a moment as a matter of course, so a fault is reported only:
//
//   - at once, when the root answers an update with the LSP up for the first time, and nothing is pending;
//   - when it was there as the root confirmed a later update or came up by itself, and the PCE did not go on to mend it;
//   - when it has lasted for a minute, and no cleanup in that time may be part of a teardown.
var traffic = &engine.Analyzer{
	Rules: []*engine.Rule{labelBlackHole, labelLoop, labelDuplicate, labelInterruption},
	State: []engine.Store{watches},
	On: []engine.Handler{
		engine.Changes(noteRequest, state.EventRequest),
		engine.Changes(noteAnswer, state.EventAnswer),
		engine.Changes(noteLabel, state.EventLabelPending, state.EventLabelInstalled, state.EventLabelFailed,
			state.EventLabelRemoving, state.EventLabelRemoved, state.EventLabelForgotten),
		engine.Changes(noteLSPRemoved, state.EventLSPRemoved, state.EventLSPForgotten),
		engine.Record(noteRootReport, state.ActionReport),
		engine.Applied(judgeReported, pcep.MessagePCRpt),
		reviewTimer.Calls(review),
	},
}

const whenJudged = " Labels are judged when the root reports the tree up with nothing pending, and again once later changes have settled."

var (
	labelBlackHole = &engine.Rule{
		Code: "label-black-hole", Severity: engine.Error,
		Summary: "Leaves that are reported up get no traffic, because the labels don't join up",
		Explanation: "A router is sent a label that it does not have, has refused, or holds for another LSP, or it lacks the out-label for a branch. " +
			"`trace` shows the packet's way. A router whose table the capture does not show is never blamed." + whenJudged,
	}
	labelLoop = &engine.Rule{
		Code: "label-loop", Severity: engine.Error,
		Summary:     "The labels of an LSP lead a packet back to where it has been",
		Explanation: "It circles until its TTL runs out, and each branch on the loop sends another copy on every round." + whenJudged,
	}
	labelDuplicate = &engine.Rule{
		Code: "label-duplicate", Severity: engine.Error,
		Summary:     "A leaf gets two copies of each packet",
		Explanation: "Two branches lead to it. An old branch that was not cleaned up after a move does this." + whenJudged,
	}
	labelInterruption = &engine.Rule{
		Code: "label-interruption", Severity: engine.Note,
		Summary: "Leaves got no traffic for some seconds, in what may have been a change under way",
		Explanation: "The labels did not join up for between 5 and 60 s: then they were mended, or the capture ended. " +
			"A PCE that makes before it breaks leaves no such hole.",
	}
)

const reviewTimer engine.Timer[state.LSPKey] = "review-labels"

// A rootReport is a report of an LSP that has labels.
type rootReport struct {
	w *watch
	// unsure means that it is part of a sync, in which the labels come later, or that it is bad.
	unsure   bool
	answered bool // it answers an update
}

func noteRootReport(c *engine.Context, it *engine.Item) {
	if w := watched(c, it.Key); w != nil {
		all, r := watches.Of(c), it.Request()
		all.reported = append(all.reported, rootReport{w, it.LSP.Sync || it.Faulty, r != nil && r.Action == state.ActionUpdate})
	}
}

// judgeReported looks at the labels of the LSPs that a message has reported.
func judgeReported(c *engine.Context, _ *engine.Session, _ *dissect.Event) {
	all := watches.Of(c)
	for _, r := range all.reported {
		w, l := r.w, c.Tracker.LSP(r.w.Key)
		up := l != nil && runsOnLabels(l)
		first := up && !w.WasUp
		w.WasUp, w.Gone = up, l == nil
		if !up {
			w.reportBeforeTeardown(c)
			clear(w.Suspected)
		}
		confirms := up && !r.unsure && (r.answered || first && w.Born.Frame != 0)
		if confirms && (!w.busy(c) || c.Tracker.Skew() > 0) { // another file may only seem to be behind
			w.Confirmed = c.Now
		}
		if !confirms || w.busy(c) {
			w.touch(c, stepOther)
			continue
		}
		w.touch(c, stepConfirmed)
		if first || w.Delay(w.Size+l.LeafCount(), c.Now.Time) == 0 {
			judge(c, w, l)
		}
		// In a capture that starts late, the first report that it has may be that of a move.
		if root := c.Tracker.Session(l.Session); first && r.answered && (w.Born.Frame != 0 || root != nil && !root.Uncertain()) {
			w.reportSuspected(c, func(*fault) bool { return true })
		}
	}
	all.reported = all.reported[:0]
}

// runsOnLabels reports whether an LSP is up by label instructions. Those of its key may also be left from another setup type.
func runsOnLabels(l *state.LSP) bool { return l.Status.IsUp() && l.SetupType == pcep.SetupPCECC }

// review judges labels that have come to rest, and reports what has lasted long enough.
func review(c *engine.Context, key state.LSPKey) {
	w := watched(c, key)
	if w == nil {
		return
	}
	w.Timing = false
	quiet, l := c.Since(w.Changed.Time), c.Tracker.LSP(w.Key)
	if !c.Ended && (quiet < engine.SettleTime || w.busy(c)) {
		w.reviewAfter(c, max(engine.SettleTime-quiet, time.Second))
		return
	}
	w.reportConfirmed(c)
	if l == nil || l.Stale || !runsOnLabels(l) {
		clear(w.Suspected)
		w.release(c)
		return
	}
	if w.busy(c) {
		return
	}
	if w.Changes > 0 {
		if delay := w.Delay(w.Size+l.LeafCount(), c.Now.Time); delay > 0 && !c.Ended {
			w.reviewAfter(c, min(delay, engine.AnswerTime))
			return
		}
		judge(c, w, l)
		w.reportConfirmed(c)
	}
	w.reportLasting(c, l)
	if len(w.Suspected) > 0 {
		w.reviewAfter(c, engine.SettleTime)
	}
}

// reportLasting reports the faults that no change under way can explain any more.
func (w *watch) reportLasting(c *engine.Context, l *state.LSP) {
	teardown, atRest := c.Since(w.Cleaned) < engine.AnswerTime, c.Since(w.Changed.Time) >= engine.SettleTime
	lasted := func(f *fault) bool {
		// When the capture ends, a second copy may still await its cleanup. No change needs a loop.
		final := c.Ended && (f.Draft.Code == labelLoop.Code || f.Draft.Code == labelBlackHole.Code && atRest)
		return !teardown && (final || c.Since(f.First) >= engine.AnswerTime)
	}
	due := false
	for _, f := range w.Suspected {
		due = due || lasted(f) || c.Ended
	}
	if due {
		judge(c, w, l) // a gap or the end of a session may have put it in doubt since
		w.reportSuspected(c, lasted)
	}
	if f := w.Suspected[labelBlackHole.Code]; f != nil && c.Ended && atRest {
		reportInterruption(c, f, c.Sprintf("when the capture ends, %v into what may be a change", c.Since(f.First)))
	}
}

func (w *watch) reportConfirmed(c *engine.Context) {
	w.reportSuspected(c, func(f *fault) bool { return f.Confirmed })
}

// reportBeforeTeardown is reportConfirmed for a tree that is being taken down, of which earlier cleanups may have been part.
func (w *watch) reportBeforeTeardown(c *engine.Context) {
	w.reportSuspected(c, func(f *fault) bool { return f.Confirmed && !f.ByCleanup })
}

// reportSuspected makes findings of the suspected faults that are due.
func (w *watch) reportSuspected(c *engine.Context, due func(*fault) bool) {
	if len(w.Suspected) == 0 {
		return
	}
	for _, r := range [...]*engine.Rule{labelLoop, labelBlackHole, labelDuplicate} {
		f := w.Suspected[r.Code]
		if f == nil || !due(f) {
			continue
		}
		delete(w.Suspected, r.Code)
		number := openFault(c, len(f.Parts))
		for _, at := range f.Parts {
			w.Reported.Put(faultPart{r.Code, at}, number)
		}
		reportUnlessGap(c, unconfirmed{Draft: f.Draft, Sources: f.Sources, Fault: number})
	}
}

// reportInterruption makes a note of a black hole that did not last, and returns its ID.
func reportInterruption(c *engine.Context, f *fault, when string) int {
	d := &f.Draft
	d.Code, d.Severity = labelInterruption.Code, labelInterruption.Severity
	d.Reportf("no traffic of %s reached %s %s: %v.", engine.LSPTitle(d.LSPName, d.LSP.PLSPID), c.Leaves(d.Leaves), when, f.Cause)
	return d.ID
}
