package opening

import (
	"github.com/pcepscope/pcepscope/dissect"
	"github.com/pcepscope/pcepscope/dissect/pcep"
	"github.com/pcepscope/pcepscope/state/check/internal/engine"
	"github.com/pcepscope/pcepscope/state/check/internal/wire"
)

var order = &engine.Analyzer{
	Rules: []*engine.Rule{openNotFirst, openInvalid},
	On: []engine.Handler{
		engine.BeforeMessages(checkFirst),
		engine.Messages(checkOpen, pcep.MessageOpen),
	},
}

var (
	openNotFirst = &engine.Rule{
		Code: "open-not-first", Severity: engine.Error, Reference: "RFC 5440 §6.2", Errors: engine.PCErrs(1, 1),
		Summary: "A peer's first message is no Open",
		Explanation: "The receiver must refuse the session. A peer that carries on as if an earlier connection still stood does this. " +
			"It is judged only if the capture has the TCP handshake.",
	}
	openInvalid = &engine.Rule{
		Code: "open-invalid", Severity: engine.Error, Reference: "RFC 5440 §6.2", Errors: engine.PCErrs(1, 1),
		Summary:     "An Open does not have exactly one OPEN object, of version 1",
		Explanation: "The receiver must refuse the session. What such an Open offers is not held against later messages.",
	}
)

// mayPrecedeOpen reports whether a message of a type is in order before the session is up.
func mayPrecedeOpen(t pcep.MessageType) bool {
	return t == pcep.MessageStartTLS || t == pcep.MessageOpen || t == pcep.MessagePCErr || t == pcep.MessageClose
}

func checkFirst(c *engine.Context, s *engine.Session, e *dissect.Event) {
	t, p := e.Message.Type, &s.Peers[e.From]
	if p.Offer == nil && !mayPrecedeOpen(t) && s.Sides[e.From].Closed.Frame == 0 && s.BeforeOpen(e) {
		s.Sides[e.From].BadOpen = true
		c.FlagEvent(s, openNotFirst).Reportf("%v began the session with %s, and not with an Open.", p, engine.WithArticle(t))
	}
}

func checkOpen(c *engine.Context, s *engine.Session, e *dissect.Event) {
	if s.Up.Frame != 0 {
		return
	}
	p, objects := &s.Peers[e.From], e.Message.Objects
	s.Sides[e.From].BadOpen = wire.SoleOpen(e.Message) == nil
	switch open, n := pcep.Find[*pcep.Open](objects), wire.Count(objects, pcep.ClassOpen); {
	case open == nil || n != 1:
		c.FlagEvent(s, openInvalid).Reportf("the Open of %v has %d OPEN objects, and must have one.", p, n)
	case open.Version != pcep.Version:
		c.FlagEvent(s, openInvalid).Cite("RFC 5440 §7.3").Reportf("the Open of %v asks for PCEP version %d, and only 1 exists.", p, open.Version)
	}
}
