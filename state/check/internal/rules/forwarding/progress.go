package forwarding

import (
	"slices"

	"github.com/pcepscope/pcepscope/dissect/pcep"
	"github.com/pcepscope/pcepscope/state"
	"github.com/pcepscope/pcepscope/state/check/internal/engine"
	"github.com/pcepscope/pcepscope/state/check/internal/wire"
)

// progress has the rules on a PCE that stops halfway through setting up or moving an LSP.
var progress = &engine.Analyzer{
	Rules: []*engine.Rule{updateMissing, labelUnused},
	On: []engine.Handler{
		engine.Changes(awaitUpdate, state.EventLabelInstalled),
		updateTimer.Calls(checkUpdated).Needs(engine.Watched),
		unusedTimer.Calls(checkUnused),
	},
}

var (
	updateMissing = &engine.Rule{
		Code: "update-missing", Severity: engine.Warning, Reference: "RFC 9050 §5.5.1",
		Summary: "The root has its labels, and for 60 s the PCE sends no update to bring the LSP up",
		Explanation: "The root starts to use its labels only when a PCUpd tells it to, so the LSP stays going-up. " +
			"The PCE may be waiting for a router whose session is not in the capture.",
	}
	labelUnused = &engine.Rule{
		Code: "label-unused", Severity: engine.Warning, Reference: "RFC 9050 §5.5.4",
		Summary: "Routers still hold the former labels of an LSP 60 s after it has moved",
		Explanation: "No traffic comes by them, and the PCE should have cleaned them up once the root had switched. " +
			"They use up the routers' tables. `labels` lists them with their CC-IDs.",
	}
)

// A readyLSP is one whose root has acknowledged an out-label.
type readyLSP struct {
	LSP engine.LSPRef `json:"lsp"`
	At  state.Moment  `json:"at"`
}

const updateTimer engine.SessionTimer[readyLSP] = "await-update"

func waitsForUpdate(l *state.LSP) bool {
	return (l.Status == pcep.StatusGoingUp || l.Status == pcep.StatusDown) && l.SetupType == pcep.SetupPCECC && l.Delegated
}

func awaitUpdate(c *engine.Context, s *engine.Session, e *state.Event) {
	l := e.LSP
	if l == nil || !e.Label.Out || l.Session != s.ID || !waitsForUpdate(l) || e.Label.Asked == c.Now { // else it was only reported
		return
	}
	if w := watchOf(c, l.Key()); !w.AwaitsUpdate {
		w.AwaitsUpdate = true
		updateTimer.Start(c, s, engine.AnswerTime, readyLSP{engine.LSPRef{LSP: l}, c.Now})
	}
}

func checkUpdated(c *engine.Context, s *engine.Session, ready readyLSP) {
	l, w := ready.LSP.LSP, watched(c, ready.LSP.Key())
	if w == nil {
		return
	}
	w.AwaitsUpdate = false
	asked := s.NotesOf(l.PLSPID).Asked
	if s.Over() || s.LSP(l.PLSPID) != l || !waitsForUpdate(l) || !s.ShowsLatest(l) || !s.PCE().HeardSince(l.Last.Frame) || asked.Frame != 0 {
		return
	}
	if left := engine.AnswerTime - c.Since(w.Changed.Time); left > 0 {
		w.AwaitsUpdate = true
		updateTimer.Start(c, s, left, ready)
		return
	}
	// A PCE is right to wait for a router that has refused its labels or not answered.
	if labels := c.Tracker.LabelsOf(w.Key); len(labels) > 0 && !slices.ContainsFunc(labels, func(l *state.Label) bool { return !engine.Held(l) }) {
		c.FlagAt(s, s.SideOf(s.PCE()), ready.At, updateMissing).About(l.Key(), l.Name).Relate(l.Last.Frame).Reportf(
			"%v has sent no update of %v in the %v since %v installed its labels, and the LSP is still %v.",
			s.PCE(), l, c.Since(ready.At.Time), s.PCC(), l.Status)
	}
}

const unusedTimer engine.Timer[state.LSPKey] = "await-former-cleanup"

// noteUnused starts the wait for a cleanup, if the root has confirmed a change and its traffic leaves some labels out.
func (j *judgment) noteUnused() {
	w := j.w
	if w.AwaitsCleanup || !engine.After(w.Confirmed, w.UnusedAt) {
		return
	}
	used := 0
	j.trace.Walk(func(s *state.Step) { used += wire.Bit(s.Via != nil) + wire.Bit(s.In != nil) })
	if used < w.Size {
		w.AwaitsCleanup = true
		unusedTimer.Start(j.Context, engine.AnswerTime, w.Key)
	}
}

func checkUnused(c *engine.Context, key state.LSPKey) {
	w, l := watched(c, key), c.Tracker.LSP(key)
	if w == nil {
		return
	}
	if left := engine.AnswerTime - c.Since(w.Changed.Time); left > 0 {
		unusedTimer.Start(c, left, key)
		return
	}
	w.AwaitsCleanup = false
	if l == nil || l.Stale || !runsOnLabels(l) || len(l.Instances) > 1 {
		return
	}
	former := formerLabels(c, c.Tracker.Trace(l), w.Confirmed)
	former = slices.DeleteFunc(former, func(l *state.Label) bool { return !engine.After(l.Asked, w.UnusedBefore) || !seenUnchanged(c, l) })
	w.UnusedAt = w.Confirmed
	if len(former) == 0 {
		return
	}
	d := c.FlagAt(nil, 0, w.Confirmed, labelUnused).About(l.Key(), l.Name).Involve(former...)
	d.Session, d.PCC, d.Seen = l.Session, l.PCC, c.Now
	for _, label := range former {
		if engine.After(label.Asked, w.UnusedBefore) {
			w.UnusedBefore = label.Asked
		}
	}
	d.Wordf("%v after the root switched, routers still hold labels of %v that carry no traffic: %s.", c.Since(w.Confirmed.Time), l,
		engine.ListOf(former, func(l *state.Label) string { return c.Sprintf("%s on %v", describeLabel(l), l.Node) }))
	reportWhileHeld(c, d, former, false)
}

// formerLabels returns the labels that newer ones have replaced. It returns none unless the trace is certain to its ends.
func formerLabels(c *engine.Context, trace *state.Trace, confirmed state.Moment) []*state.Label {
	used, certain := map[*state.Label]bool{}, true
	var newest state.Moment
	trace.Walk(func(s *state.Step) {
		certain = certain && s.Fault == state.FaultNone && !s.Doubtful
		used[s.Via], used[s.In] = true, true
		if s.Via != nil && engine.After(s.Via.Asked, newest) && engine.After(confirmed, s.Via.Asked) {
			newest = s.Via.Asked
		}
	})
	if !certain || slices.ContainsFunc(trace.Deliveries, func(d state.Delivery) bool { return d.Result != state.ResultDelivered }) {
		return nil
	}
	inUse := map[int]bool{} // a router must ignore what is surplus in an entry
	for l := range used {
		if l != nil {
			inUse[l.Entry] = true
		}
	}
	return slices.DeleteFunc(c.Tracker.LabelsOf(trace.LSP.Key()), func(l *state.Label) bool {
		return inUse[l.Entry] || !engine.Held(l) || !engine.After(newest, l.Asked)
	})
}
