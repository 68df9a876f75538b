package replay

import (
	"time"

	"github.com/pcepscope/pcepscope/dissect"
)

// longSilence is how long a captured peer must have left a request unanswered for that to count as its behavior.
const longSilence = 5 * time.Second

func (p *planner) disconnect(t *track) {
	r := &p.now
	switch {
	case p.phase != during, t.peerClosed:
	case r.cause == dissect.CauseRST && r.from == t.ours:
		p.endStep(t, ActionRST)
	case t.closed, r.cause == dissect.CauseFIN && r.from == t.ours:
		p.endStep(t, ActionFIN)
	case r.cause == dissect.CauseFIN:
		p.peerEnds(t, &digest{text: textFIN}, false)
	case r.cause == dissect.CauseRST:
		p.peerEnds(t, &digest{text: textRST}, false)
	case p.asPCC(): // the end was not captured
		p.endStep(t, ActionFIN)
	default:
		p.peerEnds(t, &digest{text: textFIN}, true)
	}
	p.closeRequests(t, r.time)
	t.conclude()
	t.over = true
}

// endStep adds a step that ends a session, after all that the peer still owes.
func (p *planner) endStep(t *track, action Action) {
	if t.closed {
		t.owed = nil // the peer may have stopped at our Close
	}
	p.addStep(t, &step{action: action}, t.owed...)
	t.owed = nil
}

func (p *planner) peerEnds(t *track, d *digest, optional bool) {
	e := p.expect(t, key{topic: topicEnd}, d)
	e.optional, t.owed = optional, append(t.owed, e)
	p.endStep(t, ActionWait)
}

// closeRequests ends the wait for answers, and marks the requests that the captured peer ignored.
func (p *planner) closeRequests(t *track, end time.Time) {
	for _, r := range t.asked {
		superseded := r.lsp != nil && r.lsp.answeredAt >= r.frame // RFC 8231 §7.2
		r.closed = true
		r.ignored = !superseded && !t.peerIncomplete && !t.conn.hasGap(t.ours) && end.Sub(r.time) >= longSilence
	}
	clear(t.asked)
}

// finish adds the last step, at the end of the capture.
func (p *planner) finish() {
	p.done = true
	if p.source.err != nil {
		return
	}
	if p.phase == before { // nothing but Keepalives is left
		p.now = record{frame: p.from, time: p.capture.end}
		p.beginPlay()
	}
	var owed []*expect
	for _, t := range p.started {
		p.closeRequests(t, p.capture.end)
		t.conclude()
		if !t.closed {
			owed = append(owed, t.owed...)
		}
	}
	p.phase, p.now = during, p.latestStep
	p.addStep(nil, &step{action: ActionFinish}, owed...)
}
