package messages

import (
	"slices"

	"github.com/pcepscope/pcepscope/dissect"
	"github.com/pcepscope/pcepscope/dissect/pcep"
	"github.com/pcepscope/pcepscope/state"
	"github.com/pcepscope/pcepscope/state/check/internal/engine"
	"github.com/pcepscope/pcepscope/state/check/internal/rules/capture"
	"github.com/pcepscope/pcepscope/state/check/internal/wire"
)

var fragments = &engine.Analyzer{
	Rules: []*engine.Rule{fragmentMissing, fragmentCutOff},
	State: []engine.Store{recentFragments},
	On: []engine.Handler{
		engine.Arrivals(noteFragment).IfMessage(engine.Fragments),
		engine.Events(checkUnfinished, dissect.KindUnfinished),
	},
}

var (
	fragmentMissing = &engine.Rule{
		Code: "fragment-missing", Severity: engine.Error, Reference: "RFC 8306 §3.13", Errors: engine.PCErrs(18, 1, 18, 2, 18, 3, 18, 4),
		Summary: "The last fragment of a request, reply, report, update or initiation never came",
		Explanation: "An item takes effect only with a fragment whose F flag is clear. None came within 60 s, or the receiver gave up sooner. " +
			"The sender may have left F set on its last piece, or changed the ID between pieces.",
	}
	fragmentCutOff = &engine.Rule{
		Code: "fragment-cut-off", Severity: engine.Warning, Reference: "RFC 8623 §8",
		Summary:     "A session ended between the fragments of an item",
		Explanation: "The fragments that came took no effect. Look at why the session ended.",
	}
)

// recentFragments has each side's recent messages that left an item unfinished. The reader will name only their frames.
var recentFragments = engine.NewPerSession[[2][]state.Moment]("fragments")

func noteFragment(c *engine.Context, s *engine.Session, e *dissect.Event) {
	if !wire.HasFragment(e.Message) {
		return
	}
	sides := recentFragments.Of(s)
	recent := sides[e.From]
	for len(recent) > 0 && (c.Since(recent[0].Time) > 2*engine.AnswerTime || len(recent) >= engine.MaxWaiting) {
		recent = recent[1:]
	}
	recent = append(recent, c.Now)
	sides[e.From] = recent
}

// fragmentErrors has the Error-value under type 18 for each message that has one.
var fragmentErrors = map[pcep.MessageType]uint8{
	pcep.MessagePCReq: 1, pcep.MessagePCRpt: 2, pcep.MessagePCUpd: 3, pcep.MessagePCInitiate: 4,
}

func checkUnfinished(c *engine.Context, s *engine.Session, e *dissect.Event) {
	if !engine.PeerLeftUnfinished(e.Cause) || e.Cause == dissect.CauseTimeout && !s.Watched() {
		return // the capture is at fault, and has a finding of its own
	}
	for i := range e.Items {
		it := &e.Items[i]
		d, subject := flagUnfinished(c, s, e, it)
		if value := fragmentErrors[it.Type]; d.Code == fragmentMissing.Code && value != 0 {
			expectRefusal(d, value)
			if refusal := s.Sides[e.From.Other()].LastError; e.Cause == dissect.CauseRefused {
				d.Answer, d.Answered = engine.AnswerOther, refusal.Moment
				if slices.Contains(refusal.Codes, d.Expected) {
					d.Answer = engine.AnswerSent
				}
			}
		}
		d.Reportf("the fragmented %v for %s from %v took no effect: %s.", it.Type, subject, &s.Peers[e.From], e.Detail)
	}
}

func expectRefusal(d *engine.Draft, value uint8) {
	d.Expect(18, value).Cite([...]string{1: fragmentMissing.Reference, "RFC 8623 §8.1", "RFC 8623 §8.2", "RFC 8623 §8.3"}[value])
}

func unfinishedRule(cause dissect.Cause) *engine.Rule {
	switch cause {
	case dissect.CauseLimit:
		return capture.LimitExceeded
	case dissect.CauseEnded:
		return fragmentCutOff
	default:
		return fragmentMissing
	}
}

// flagUnfinished starts a finding at the last fragment that came, and names what the item is about.
func flagUnfinished(c *engine.Context, s *engine.Session, e *dissect.Event, it *dissect.Item) (d *engine.Draft, subject string) {
	d = c.FlagEvent(s, unfinishedRule(e.Cause)).Relate(it.Frames...)
	if n := len(it.Frames); n > 0 {
		d.At.Frame = it.Frames[n-1]
		recent := recentFragments.Of(s)[e.From]
		if i := slices.IndexFunc(recent, func(m state.Moment) bool { return m.Frame == d.At.Frame }); i >= 0 {
			d.At = recent[i]
		}
	}
	if it.ID() != 0 {
		d.Request = engine.RequestID{ID: it.ID(), SRP: it.RP == nil}
	}
	if it.LSP == nil || it.RP != nil {
		return d, c.Sprintf("request %d", it.ID())
	}
	d.About(state.LSPKey{PLSPID: it.LSP.PLSPID}, it.Name())
	if l := s.LSP(it.LSP.PLSPID); l != nil {
		d.About(l.Key(), l.Name)
	}
	return d, engine.LSPTitle(d.LSPName, it.LSP.PLSPID)
}
