package answers

import (
	"fmt"
	"maps"
	"slices"

	"github.com/pcepscope/pcepscope/state"
	"github.com/pcepscope/pcepscope/state/check/internal/engine"
)

// echoes finds answers that the PCE can't tie to its request.
var echoes = &engine.Analyzer{
	Rules: []*engine.Rule{srpIDNotEchoed},
	State: []engine.Store{evidentAnswers},
	On: []engine.Handler{
		engine.Items(noteEvidentAnswer, state.ActionReport, state.ActionRemoval),
		engine.Changes(forgetEvidentAnswer, state.EventAnswer),
		engine.Changes(endEvidentAnswers, state.EventSessionEnd),
		echoTimer.Calls(reportNotEchoed),
	},
}

var srpIDNotEchoed = &engine.Rule{
	Code: "srp-id-not-echoed", Severity: engine.Warning, Reference: "RFC 8231 §6.1",
	Summary: "A PCC does what it was asked, and reports that under another SRP-ID or none",
	Explanation: "The PCE ties a report to its request by the SRP-ID, so it keeps waiting, and may ask again. " +
		"The finding is made only if no report with the right SRP-ID follows.",
}

// An evidentAnswer is a report that does what a waiting request asks, under another SRP-ID.
type evidentAnswer struct {
	At      state.Moment `json:"at"`
	Asked   state.Moment `json:"asked"`
	LSP     state.LSPKey `json:"lsp"`
	Name    string       `json:"name,omitzero"`
	Text    engine.Text  `json:"text"`
	Section string       `json:"section"`
	// Final means that the LSP is gone, so that no further report of it is to be expected.
	Final    bool `json:"final,omitzero"`
	Reported bool `json:"reported,omitzero"`
}

// evidentAnswers are by the SRP-ID of the request, for as long as that waits.
var evidentAnswers = engine.NewPerSession[engine.Map[uint32, evidentAnswer]]("evident-answers")

const echoTimer engine.SessionTimer[uint32] = "await-echo"

func noteEvidentAnswer(c *engine.Context, it *engine.Item) {
	r := it.Fulfills
	if r == nil || r.ID == 0 {
		return
	}
	noted := evidentAnswers.Of(it.Session)
	if _, known := (*noted)[r.ID]; known || len(*noted) >= engine.MaxWaiting {
		return
	}
	under := "without an SRP-ID"
	if it.ID() != 0 {
		under = fmt.Sprint("under SRP-ID ", it.ID())
	}
	a := evidentAnswer{
		At: it.Moment, Asked: r.Moment, LSP: it.Key, Name: it.LSPName, Section: srpIDNotEchoed.Reference, Final: r.Action == state.ActionDelete,
		Text: engine.Text(c.Sprintf("%v carries out %v of %v, and reports that %s, so the PCE keeps waiting.", it.Sender(), r, r.Moment, under)),
	}
	if r.Action == state.ActionCreate {
		a.Section = "RFC 8281 §5.3"
	} else if a.Final {
		a.Section = "RFC 8281 §5.4"
	}
	noted.Put(r.ID, a)
	echoTimer.StartOrAtEnd(c, it.Session, engine.AnswerTime, r.ID)
}

func forgetEvidentAnswer(_ *engine.Context, s *engine.Session, e *state.Event) {
	if noted := evidentAnswers.Peek(s); noted != nil && engine.IDOf(e.Request).SRP {
		delete(*noted, e.Request.ID)
	}
}

// hasEvidentAnswer reports whether this rule accounts for a request that still waits.
func hasEvidentAnswer(s *engine.Session, r *state.Request) bool {
	noted := evidentAnswers.Peek(s)
	return noted != nil && engine.IDOf(r).SRP && (*noted)[r.ID].At.Frame != 0
}

func endEvidentAnswers(c *engine.Context, s *engine.Session, _ *state.Event) {
	if noted := evidentAnswers.Peek(s); noted != nil {
		for _, id := range slices.Sorted(maps.Keys(*noted)) {
			reportNotEchoed(c, s, id)
		}
	}
}

func reportNotEchoed(c *engine.Context, s *engine.Session, id uint32) {
	noted := *evidentAnswers.Of(s)
	a, waits := noted[id]
	if !waits || a.Reported || !s.PCC().HeardSince(a.Asked.Frame) {
		return
	}
	if !a.Final && s.LastSeen().Time.Sub(a.At.Time) < engine.SettleTime { // the right answer may have been about to follow
		return
	}
	a.Reported = true
	noted[id] = a
	c.FlagAt(s, s.SideOf(s.PCC()), a.At, srpIDNotEchoed).About(a.LSP, a.Name).Cite(a.Section).Relate(a.Asked.Frame).Reportf("%v", a.Text)
}
