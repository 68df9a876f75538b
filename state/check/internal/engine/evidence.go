package engine

import (
	"time"

	"github.com/pcepscope/pcepscope/dissect"
	"github.com/pcepscope/pcepscope/dissect/pcep"
	"github.com/pcepscope/pcepscope/state"
)

// Evidence is a set of things that the capture must show for a handler to be called.
type Evidence uint8

// The kinds of evidence. Those from AllFragments on are for handlers of items.
const (
	// BothOpens means that the capture has the Open of each peer.
	BothOpens Evidence = 1 << iota
	// AllMessages means that it has all that both peers sent.
	AllMessages
	// Watched means that some input still shows the session. A timer that needs it waits until the session has been
	// seen after its due time, since until then the very message that it waits for may be missing.
	Watched
	// AllFragments means that it has every fragment of the item.
	AllFragments
	// ItsRequest means that it has the request to which the item is the first answer: [Item.Request] is not nil.
	ItsRequest

	ofSessions = BothOpens | AllMessages | Watched
)

func (c *Context) shows(s *Session, needs Evidence) bool {
	switch {
	case needs&BothOpens != 0 && (s == nil || s.Agreed == nil):
		return false
	case needs&AllMessages != 0 && (s == nil || !s.Peers[0].Complete() || !s.Peers[1].Complete()):
		return false
	case needs&Watched != 0 && (s == nil || !s.Watched()):
		return false
	default:
		return true
	}
}

// After reports whether a moment is later than another. The zero Moment, which means never, is earlier than all.
func After(a, b state.Moment) bool { return a.Frame != 0 && (b.Frame == 0 || a.Frame > b.Frame) }

// BeforeOpen reports whether the capture proves that the sender of a message has sent no Open, nor anything that excuses it.
func (s *Session) BeforeOpen(e *dissect.Event) bool {
	p := &s.Peers[e.From]
	opened := p.Messages[pcep.MessageOpen] > 0 || s.Sides[e.From].BadOpen
	return !opened && e.Conn.Handshake && e.Conn.FromStart[e.From] && p.Gaps == 0
}

// InputEnded reports whether no input could show the session at present, as opposed to its peers being silent.
func (s *Session) InputEnded() bool {
	return !s.Watched() && s.Because().Has(state.ReasonFileEnded|state.ReasonPaused|state.ReasonBaseline|state.ReasonTimeBackward)
}

// wouldShowAnswer reports whether the capture has all that the receiver of a finding's message has sent since.
func (s *Session) wouldShowAnswer(d *Draft) bool {
	return s.Peers[d.Offender.Other()].HeardSince(d.At.Frame) && (s.Over() || !s.InputEnded())
}

// KnowsLSPs reports whether an LSP that the capture does not show is one that the PCC does not have.
func (s *Session) KnowsLSPs() bool {
	return !s.Over() && s.KnowsAllLSPs() && !s.Sides[s.SideOf(s.PCC())].Unreadable
}

// Held reports whether the capture shows that a router holds a label, and has not been asked to remove it.
func Held(l *state.Label) bool { return l.State == state.LabelInstalled && !l.Stale && !l.Uncertain }

// HeardLately reports whether the capture has all that a peer sent in the time in which an answer to it may still come.
func (c *Context) HeardLately(s *Session, p *state.Peer) bool {
	longAgo := func(m state.Moment) bool { return m.Frame == 0 || c.Since(m.Time) > AnswerTime }
	return p.Complete() || p.Seen && longAgo(s.Start) && longAgo(p.LastGap)
}

// Silence returns for how long the capture has shown nothing of a peer, not even a gap.
func (c *Context) Silence(p *state.Peer) time.Duration {
	last := p.Last.Time
	if After(p.LastGap, p.Last) {
		last = p.LastGap.Time
	}
	if c.LastDrop.After(last) {
		last = c.LastDrop
	}
	return c.Since(last)
}
