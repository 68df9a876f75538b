package replay

import (
	"time"

	"github.com/pcepscope/pcepscope/dissect/pcep"
)

// confirm notes that the peer has shown that it read the first n messages that we sent after the Open.
// That they left our socket shows nothing: the peer's kernel takes megabytes that the peer never reads.
func (p *player) confirm(l *link, n int) {
	if n <= l.confirmed {
		return
	}
	more := n - l.confirmed
	if l.confirmed == 0 && l.open != nil {
		more++
	}
	l.confirmed = n
	p.results.update(func() {
		p.results.verdict.Confirmed += more
		p.results.sessions[l.index].Confirmed += more
	})
}

// confirmBy takes something that the peer did as in the capture, beside the answers to our requests.
func (p *player) confirmBy(e *expect, at time.Time) {
	if e.topic == topicOpen || e.topic == topicAccept { // a peer can send these without reading
		return
	}
	p.results.update(func() { p.results.matched = true })
	switch l := p.linkOf(e.session); {
	case e.topic == topicEnd && l.sendsLeft == 0:
		p.confirm(l, l.sent)
	case e.topic == topicError && at.After(l.firstSent):
		p.confirm(l, min(l.sent, 1))
	case e.topic == topicRequest && e.typ != pcep.MessagePCReq && at.After(l.syncSent): // a PCE waits for the end of sync
		p.confirm(l, l.syncMessages)
	}
}

// checkStall reports a peer that has stopped in the middle of a message, unless the captured one did so too.
func (p *player) checkStall(l *link) {
	if l.conn == nil || l.isOver() || l.conn.Stalled() == 0 || l.endsInMessage {
		return
	}
	patience, heard := min(stallWait, p.config.Timeout), l.received
	deadline := time.Now().Add(patience - l.conn.Stalled())
	if !p.awaitFor(func() bool { return l.received > heard || l.isOver() }, deadline) && l.conn.Stalled() > 0 && !p.stopped() {
		l.lost = true
		p.diverge(l, nil, nil, difference{}, "the peer stalled inside a message: the rest of it did not come within %v", patience)
	}
}

// requireConfirmation fails a strict play in which nothing shows that the peer took part.
func (s *sharedPlay) requireConfirmation() {
	if v := s.results.snapshot(); s.config.Strict && v.Unconfirmed && v.Diverged == 0 && s.err() == nil {
		s.results.diverge(s.sessions[0].index, Divergence{
			Session: s.sessions[0].number, Frame: s.firstFrame, Reached: s.lastFrame,
			Cause: "nothing shows that the peer read any of our messages",
		}, true)
	}
}

func (l *link) stallHint() string {
	if l.conn == nil || l.conn.Stalled() == 0 {
		return ""
	}
	return "; the peer has stalled inside a message"
}
