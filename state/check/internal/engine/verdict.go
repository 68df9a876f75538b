package engine

import (
	"cmp"
	"maps"
	"slices"

	"github.com/pcepscope/pcepscope/dissect/pcep"
	"github.com/pcepscope/pcepscope/state"
)

// This file follows what the receiver of a doubtful or bad request does with it.

// A Refusal is what a PCErr says, and what it is about.
type Refusal struct {
	Codes []pcep.ErrorCode
	Named []RequestID
	// DrawnBy has the messages whose findings it answers.
	DrawnBy []state.Moment
}

// takeRefusal ties a PCErr to the findings that wait for it.
func (c *Context) takeRefusal(it *Item) {
	r, s := new(Refusal), it.Session
	for _, o := range it.Objects {
		switch o := o.(type) {
		case *pcep.PCEPError:
			r.Codes = append(r.Codes, o.Code)
		case *pcep.SRP:
			r.Named = append(r.Named, RequestID{o.ID, true})
		case *pcep.RP:
			r.Named = append(r.Named, RequestID{o.RequestID, false})
		}
	}
	if len(r.Codes) == 0 {
		return
	}
	for _, request := range it.Answers {
		r.Named = append(r.Named, IDOf(request))
	}
	r.Named = slices.DeleteFunc(r.Named, func(id RequestID) bool { return id.ID == 0 })
	for _, id := range r.Named {
		c.publishHeld(s, id, r.Codes...)
	}
	if len(r.Named) == 0 {
		c.publishOldestHeld(it, r.Codes)
	}
	last := &s.Sides[it.From].LastError
	last.Moment, last.Codes = it.Moment, r.Codes
	it.Refusal = r
	c.markAnswered(it)
}

// markAnswered notes a PCErr in the findings that it answers.
func (c *Context) markAnswered(it *Item) {
	r := it.Refusal
	for _, d := range slices.Clone(it.Session.awaiting) {
		if d.Offender == it.From && !d.Mutual {
			continue
		}
		names := slices.Contains(r.Named, d.Request)
		unnamed := len(r.Named) == 0 || d.Request == RequestID{}
		if unnamed && it.LSP != nil && d.LSP.PLSPID != 0 && it.LSP.PLSPID != d.LSP.PLSPID {
			continue
		}
		switch right := slices.ContainsFunc(r.Codes, d.Expects); {
		case right && (names || unnamed && len(r.DrawnBy) == 0):
			d.Answer, d.Answered = AnswerSent, it.Moment
			c.stopAwaiting(it.Session, d)
		case names && d.Answer == AnswerNone:
			d.Answer, d.Answered = AnswerOther, it.Moment
		default:
			continue
		}
		r.DrawnBy = append(r.DrawnBy, d.At)
	}
}

type heldFinding struct {
	Request RequestID `json:"request"`
	ID      int       `json:"id"`
}

const heldTimer SessionTimer[heldFinding] = "await-verdict"

// hold keeps a finding back until the receiver has answered its request.
func (c *Context) hold(s *Session, d *Draft) {
	const perRequest = 8
	if len(s.held) >= MaxWaiting || len(s.held[d.Request]) >= perRequest || d.Request == (RequestID{}) {
		if !d.NeedsRefusal {
			c.publish(d)
		}
		return
	}
	if s.held == nil {
		s.held = map[RequestID][]*Draft{}
	}
	s.held[d.Request] = append(s.held[d.Request], d)
	heldTimer.Start(c, s, AnswerTime, heldFinding{d.Request, d.ID})
}

func publishOverdue(c *Context, s *Session, h heldFinding) {
	if slices.ContainsFunc(s.held[h.Request], func(d *Draft) bool { return d.ID == h.ID }) {
		c.publishHeld(s, h.Request)
	}
}

// publishHeld publishes what was held against a request that its receiver refused with some codes, or ignored.
func (c *Context) publishHeld(s *Session, id RequestID, codes ...pcep.ErrorCode) {
	for _, d := range s.held[id] {
		if d.NeedsRefusal && !slices.ContainsFunc(codes, d.Expects) {
			continue
		}
		// The capture may have missed that the request was accepted. If that would have cleared it, it may also have ended too soon.
		tooSoon := c.Ended && d.IfAccepted == Note && c.Since(d.At.Time) < FlightTime
		c.publish(d.WarnIf(tooSoon || !s.wouldShowAnswer(d)))
	}
	delete(s.held, id)
}

// publishOldestHeld serves a PCErr that names no request: it is for the oldest held finding that calls for its code.
func (c *Context) publishOldestHeld(it *Item, codes []pcep.ErrorCode) {
	var oldest *Draft
	for _, held := range it.Session.held {
		for _, d := range held {
			if (oldest == nil || d.ID < oldest.ID) && d.Offender != it.From && d.HasExpected() && slices.ContainsFunc(codes, d.Expects) {
				oldest = d
			}
		}
	}
	if oldest != nil {
		c.publishHeld(it.Session, oldest.Request, codes...)
	}
}

// publishAccepted publishes, more mildly, what was held against the request that a report or reply answers.
func (c *Context) publishAccepted(it *Item) {
	if it.Type != pcep.MessagePCRpt && it.Type != pcep.MessagePCRep {
		return
	}
	id := it.RequestID()
	for _, d := range it.Session.held[id] {
		if d.NeedsRefusal {
			continue
		}
		d.Severity, d.Expected = d.IfAccepted, pcep.ErrorCode{}
		d.Message += Text(c.Sprintf(" %v took it all the same, in %v.", it.Sender(), it.Moment))
		c.publish(d.Relate(it.Frame))
	}
	delete(it.Session.held, id)
}

// heldRequests returns the requests against which findings are held, oldest first.
func (s *Session) heldRequests() []RequestID {
	return slices.SortedFunc(maps.Keys(s.held), func(a, b RequestID) int { return cmp.Compare(s.held[a][0].ID, s.held[b][0].ID) })
}
