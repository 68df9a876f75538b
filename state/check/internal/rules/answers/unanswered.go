package answers

import (
	"maps"
	"net/netip"
	"slices"

	"github.com/pcepscope/pcepscope/dissect"
	"github.com/pcepscope/pcepscope/dissect/pcep"
	"github.com/pcepscope/pcepscope/state"
	"github.com/pcepscope/pcepscope/state/check/internal/engine"
	"github.com/pcepscope/pcepscope/state/check/internal/wire"
)

var unanswered = &engine.Analyzer{
	Rules: []*engine.Rule{requestUnanswered, srpIDReused},
	State: []engine.Store{requests},
	On: []engine.Handler{
		engine.Changes(awaitAnswer, state.EventRequest),
		engine.Changes(noteSettled, state.EventAnswer),
		engine.Changes(endOverdue, state.EventSessionEnd, state.EventSessionForgotten),
		engine.Arrivals(noteAnswerBegun, pcep.MessagePCRep, pcep.MessagePCRpt).IfMessage(engine.Fragments),
		answerTimer.Calls(checkWaiting).Needs(engine.Watched).UnlessIdle(noneWaits),
		engine.CaughtUp(expireRequests),
	},
}

var (
	requestUnanswered = &engine.Rule{
		Code: "request-unanswered", Severity: engine.Warning, Reference: "RFC 8231 §6.2",
		Summary: "A request, update or initiation had no answer for 60 s",
		Explanation: "The session went on, the capture has no gap, and neither an answer nor a PCErr came. Some PCCs drop requests " +
			"that arrive during their state sync, and some answer without the SRP-ID. `requests` lists them all.",
	}
	srpIDReused = &engine.Rule{
		Code: "srp-id-reused", Severity: engine.Warning, Reference: "RFC 8231 §7.2",
		Summary:     "A PCE uses an SRP-ID again while it is still unanswered",
		Explanation: "The answer can't be tied to one of the two requests. Each must have a new number.",
	}
)

// waiting is what a session remembers of the requests that are owed an answer.
type waiting struct {
	Timing   bool                `json:"timing,omitzero"`    // a timer will look at Requests
	Requests []engine.RequestRef `json:"requests,omitempty"` // oldest first; some may have been answered since
	// Overdue has the ID of the finding about each request that has one.
	Overdue engine.Map[engine.RequestRef, int] `json:"overdue,omitempty"`

	// superseded is the latest request to be so. If a new one has taken its ID, that is the very next change.
	superseded *state.Request
}

var requests = engine.NewPerSession[waiting]("waiting-requests")

const answerTimer engine.SessionTimer[engine.None] = "await-answers"

func noneWaits(s *engine.Session) bool { return len(requests.Of(s).Requests) == 0 }

func awaitAnswer(c *engine.Context, s *engine.Session, e *state.Event) {
	w, r := requests.Of(s), e.Request
	if old := w.superseded; old != nil && old.Answer.Frame == r.Frame && engine.IDOf(old) == engine.IDOf(r) {
		checkReuse(c, s, old, r)
	}
	w.superseded = nil
	// A bad request is owed a PCErr, as its own finding says. Nor does a PCC have to answer a request for control.
	it := c.Item()
	if it == nil || it.Faulty || r.Uncertain || it.Type == pcep.MessagePCUpd && it.SRP != nil && it.SRP.ControlRequest {
		return
	}
	w.Requests = append(w.Requests, engine.RequestRef{Request: r})
	if !w.Timing {
		w.Timing = true
		answerTimer.Start(c, s, engine.AnswerTime, engine.None{})
	}
}

func checkReuse(c *engine.Context, s *engine.Session, old, r *state.Request) {
	if engine.IDOf(r).SRP && r.ID != 0 && !old.Uncertain {
		c.FlagEvent(s, srpIDReused).About(r.Key, r.Name).Relate(old.Frame).Reportf(
			"%v uses SRP-ID %d again, while %v in %v still waits for its answer.", s.PCE(), r.ID, old, old.Moment)
	}
}

// noteAnswerBegun stops the wait for an answer whose first fragment has come. If that stays unfinished, another rule says so.
func noteAnswerBegun(_ *engine.Context, s *engine.Session, e *dissect.Event) {
	w := requests.Peek(s)
	if w == nil || len(w.Requests) == 0 || len(w.Requests) > engine.MaxWaiting || !wire.HasFragment(e.Message) {
		return
	}
	for _, piece := range e.Message.Items(nil) {
		id := engine.RequestID{ID: piece.ID(), SRP: piece.RP == nil}
		w.Requests = slices.DeleteFunc(w.Requests, func(r engine.RequestRef) bool { return piece.Fragment() && engine.IDOf(r.Request) == id })
	}
}

func noteSettled(c *engine.Context, s *engine.Session, e *state.Event) {
	w, r := requests.Of(s), engine.RequestRef{Request: e.Request}
	if id, overdue := w.Overdue[r]; overdue {
		delete(w.Overdue, r)
		_, answered := r.Latency()
		c.Recover(id, engine.Recovery{At: c.Now, Final: true, Gone: !answered})
	}
	if last := len(w.Requests) - 1; last >= 0 && w.Requests[last] == r {
		w.Requests = slices.Delete(w.Requests, last, last+1)
	}
	for len(w.Requests) > 0 && w.Requests[0].Outcome != state.OutcomeUnanswered {
		w.dropOldest()
	}
	if r.Outcome == state.OutcomeSuperseded {
		w.superseded = r.Request
	}
}

// dropOldest shortens the list from its front. The last to go leaves its room for the next.
func (w *waiting) dropOldest() {
	w.Requests[0] = engine.RequestRef{}
	if len(w.Requests) == 1 {
		w.Requests = w.Requests[:0]
	} else {
		w.Requests = w.Requests[1:]
	}
}

// endOverdue gives up on the answers that are overdue.
func endOverdue(c *engine.Context, s *engine.Session, _ *state.Event) {
	if w := requests.Peek(s); w != nil {
		for _, id := range slices.Sorted(maps.Values(w.Overdue)) {
			c.Recover(id, engine.Recovery{At: c.Now, Final: true, Gone: true})
		}
		w.Overdue = nil
	}
}

func checkWaiting(c *engine.Context, s *engine.Session, _ engine.None) {
	expireRequests(c, s)
	w := requests.Of(s)
	w.Timing = len(w.Requests) > 0 && !s.Over()
	if w.Timing {
		answerTimer.Start(c, s, min(engine.AnswerTime-c.Since(w.Requests[0].Time), engine.AnswerTime), engine.None{})
	}
}

// expireRequests reports the requests whose time is up.
func expireRequests(c *engine.Context, s *engine.Session) {
	for w := requests.Of(s); len(w.Requests) > 0 && !s.Over(); w.dropOldest() {
		switch r := w.Requests[0]; {
		case r.Outcome != state.OutcomeUnanswered || r.Uncertain || c.LastDrop.After(r.Time):
		case c.Since(r.Time) < engine.AnswerTime:
			return
		default:
			reportUnanswered(c, s, r.Request)
		}
	}
}

func reportUnanswered(c *engine.Context, s *engine.Session, r *state.Request) {
	// A PCC drops the updates in its queue when it removes the LSP or takes it back (RFC 8231 §5.7.2.1).
	if n := s.NotesOf(r.Key.PLSPID); engine.CommandsLSP(r) && (engine.After(n.Removed, r.Moment) || engine.After(n.Revoked, r.Moment)) {
		return
	}
	if hasEvidentAnswer(s, r) {
		return
	}
	asker, asked, section := s.PCE(), s.PCC(), "RFC 8281 §5.3"
	switch {
	case r.Type == pcep.MessagePCReq:
		asker, asked, section = asked, asker, "RFC 5440 §6.5"
	case r.Type == pcep.MessagePCUpd:
		section = requestUnanswered.Reference
	case r.Action == state.ActionDownload || r.Action == state.ActionCleanup:
		section = "RFC 9050 §5.5.3"
	}
	w := requests.Of(s)
	if len(w.Overdue) >= engine.MaxWaiting {
		endOverdue(c, s, nil)
	}
	d := c.FlagAt(s, s.SideOf(asker), r.Moment, requestUnanswered).About(r.Key, r.Name).Cite(section)
	d.Lasts, d.Routers = true, []netip.Addr{asked.Addr.Addr()}
	d.Reportf("%v did not answer %v within %v.", asked, r, engine.AnswerTime)
	w.Overdue.Put(engine.RequestRef{Request: r}, d.ID)
}
