package answers

import (
	"slices"

	"github.com/pcepscope/pcepscope/dissect"
	"github.com/pcepscope/pcepscope/dissect/pcep"
	"github.com/pcepscope/pcepscope/state"
	"github.com/pcepscope/pcepscope/state/check/internal/engine"
)

// This file follows PCErr 1/4, by which a peer proposes other timers (RFC 5440 §6.2).
// It is an error only if the peer does not accept a later Open.

const errorOpening = 1 // the Error-Type

var negotiable = pcep.ErrorCode{Type: errorOpening, Value: 4}

type proposal struct {
	At   state.Moment `json:"at"`
	Text engine.Text  `json:"text"`
}

// proposals are by the side that sent the PCErr.
var proposals = engine.NewPerSession[[2]proposal]("proposals")

const proposalTimer engine.SessionTimer[engine.None] = "await-negotiation"

// deferProposal reports whether a PCErr opens a negotiation, and then keeps its words until that has ended.
func deferProposal(c *engine.Context, it *engine.Item, text engine.Text) bool {
	if !slices.Equal(it.Refusal.Codes, []pcep.ErrorCode{negotiable}) || hasAccepted(it.Sender()) || it.Session.Over() {
		return false
	}
	p := &proposals.Of(it.Session)[it.From]
	if p.At.Frame != 0 { // a peer may propose only once
		return false
	}
	*p = proposal{it.Moment, text}
	proposalTimer.StartOrAtEnd(c, it.Session, 2*engine.AnswerTime, engine.None{})
	return true
}

func hasAccepted(p *state.Peer) bool { return p.Messages[pcep.MessageKeepalive] > 0 }

func endProposals(c *engine.Context, s *engine.Session, _ *state.Event) {
	judgeProposals(c, s, engine.None{})
}

func judgeProposals(c *engine.Context, s *engine.Session, _ engine.None) {
	both := proposals.Peek(s)
	if both == nil {
		return
	}
	for side, p := range *both {
		proposer := &s.Peers[side]
		if p.At.Frame == 0 || hasAccepted(proposer) {
			continue
		}
		overdue := s.LastSeen().Time.Sub(p.At.Time) >= engine.AnswerTime
		d := c.FlagAt(s, dissect.Side(side), p.At, peerError).Cite("RFC 5440 §6.2")
		if (s.Over() || overdue) && proposer.HeardSince(p.At.Frame) {
			d.Reportf("%v The negotiation did not succeed.", p.Text)
		} else {
			d.WarnIf(true).Reportf("%v The capture does not show how the negotiation ended.", p.Text)
		}
	}
	*both = [2]proposal{}
}
