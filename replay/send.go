package replay

import (
	"fmt"
	"maps"
	"slices"
	"time"

	"github.com/pcepscope/pcepscope/dissect/pcep"
	"github.com/pcepscope/pcepscope/dissect/pcep/build"
)

// pace waits until a step is due.
func (p *player) pace(s *step) {
	if p.config.Confirm == nil {
		p.awaitFor(func() bool { return false }, p.due(s.time))
	} else if !p.stopped() {
		p.meanwhile(func() { p.config.Confirm(p.halted, p.describe(s)) })
	}
}

func (p *player) playMessage(l *link, s *step) {
	if s.restores != nil && l.state != nil && p.hasAlready(l, s.restores) {
		l.sendsLeft--
		if r := s.items[0].request; r != nil {
			r.arrivals[p.clone].outcome = met
		}
		return
	}
	if typeOf(s.data) == pcep.MessageClose {
		p.checkStall(l)
	}
	if !l.isOver() {
		p.pace(s)
	}
	if l.conn == nil && !l.isOver() { // its caller turned out to be a probe
		p.awaitCall(l, s)
	}
	for _, item := range s.items {
		if item.use != nil && !l.isOver() {
			p.awaitLSP(item.use)
		}
	}
	l.sendsLeft--
	switch {
	case p.stopped():
	case !l.isOver():
		p.send(l, s, func(*outItem) bool { return true })
		// The next step may be another session's, and must not overtake. The speaker bounds this wait.
		p.await(func() bool { return l.unwritten == 0 || l.gone }, func() time.Time { return time.Now().Add(time.Hour) })
	case !l.lost && !l.saidClose && typeOf(s.data) != pcep.MessageClose:
		l.lost = true
		p.report(l, Divergence{Session: l.number, Frame: s.frame, Cause: fmt.Sprintf(
			"the peer ended the session with %v before frame %d could be sent", l.ending, s.frame)})
	}
}

// send sends those items of a step that are wanted and that the live peer can make sense of.
func (p *player) send(l *link, s *step, wanted func(*outItem) bool) {
	data := s.data
	if slices.ContainsFunc(s.items, outItem.matters) || len(s.items) > 0 && p.bindings.any() {
		decode(s.data, func(m *pcep.Message) { data = p.adapt(l, s, m, wanted) })
	}
	if data == nil {
		return
	}
	answers := func(item outItem) bool { return len(item.cites) > 0 }
	l.answering = typeOf(data) == pcep.MessagePCErr || slices.ContainsFunc(s.items, answers)
	// Clones don't each keep the trees that they report. A path that branches from one is compared from the branch on.
	if p.config.Clones == 1 || typeOf(data) != pcep.MessagePCRpt {
		p.analyzer.read(l.analyzed, p.asPCC(), data)
	}
	p.reached = max(p.reached, s.frame)
	p.transmit(l, p.outward.rewrite(data), s.frame)
	if s.endsSync && l.syncMessages == 0 {
		l.syncMessages, l.syncSent = l.sent, l.lastSent
	}
}

// adapt returns the message of a step as it is to be sent, or nil.
func (p *player) adapt(l *link, s *step, m *pcep.Message, wanted func(*outItem) bool) []byte {
	items := m.Items(nil)
	objects := slices.Clone(m.Objects[:slices.Index(m.Objects, items[0].Objects[0])])
	var kept []int
	for i := range items {
		if out := &s.items[i]; wanted(out) && p.translate(l, s, &items[i], out) {
			objects, kept = append(objects, items[i].Objects...), append(kept, i)
		} else if r := out.request; r != nil {
			r.arrivals[p.clone].outcome = missed
		}
	}
	if len(kept) == 0 || p.stopped() {
		return nil
	}
	for _, i := range kept {
		l.ask(&items[i], s.items[i].request)
	}
	m.Objects = objects
	data, _ := m.Append(nil) // no field has grown
	return data
}

func (l *link) ask(item *pcep.Item, r *request) {
	if r == nil {
		return
	}
	a := &asked{request: r, sent: time.Now(), message: l.sent + 1}
	if item.LSP != nil {
		a.plspID = item.LSP.PLSPID
	}
	l.pending[r.ids[0]] = a
	const unansweredKept = 4096
	if len(l.pending) >= 2*l.pendingAfterSweep+unansweredKept {
		maps.DeleteFunc(l.pending, func(_ requestID, a *asked) bool { return a.closed && a.answer == nil })
		l.pendingAfterSweep = len(l.pending)
	}
}

func (p *player) transmit(l *link, data []byte, frame int) {
	l.unwritten, l.lastSent, l.unanswered = l.unwritten+1, time.Now(), true
	l.sent, l.saidClose = l.sent+1, l.saidClose || typeOf(data) == pcep.MessageClose
	if l.sent == 1 {
		l.firstSent = l.lastSent
		p.results.update(func() { p.results.said = p.results.said || !l.saidClose })
	}
	p.audit.message(l, false, data)
	l.conn.Send(data)
	p.results.countMessage(l.index, true)
	p.log(Event{Kind: EventSent, Session: l.number, Frame: frame}, data)
}

// refuse turns down a request that the capture does not hold.
func (p *player) refuse(l *link, item *pcep.Item) {
	if l.finished || l.saidClose || !l.silentUntil.IsZero() {
		return
	}
	answer := build.Refuse(item, p.refusal(l, item))
	if item.Type == pcep.MessagePCReq && item.RP != nil {
		item.RP.Fragment = false
		answer = build.New(pcep.MessagePCRep, item.RP, &pcep.NoPath{})
	}
	if data := encode(answer); data != nil {
		p.transmit(l, p.outward.rewrite(data), 0)
	}
}

// plannedLSP returns the captured LSP that has a PLSP-ID in a session, or nil.
func (p *player) plannedLSP(l *link, plspID uint32) *lsp {
	if t := p.planner.tracks[l.number]; t != nil {
		return t.lsps[plspID]
	}
	return nil
}

// refusal returns the error that RFC 5440, 8231, 8281 or 9050 gives a PCC that won't do as asked.
func (p *player) refusal(l *link, item *pcep.Item) pcep.ErrorCode {
	switch {
	case item.Type == pcep.MessagePCReq:
		return pcep.ErrorCode{Type: 6, Value: 1} // RP missing
	case item.SRP == nil:
		return pcep.ErrorCode{Type: 6, Value: 10}
	case item.LSP == nil:
		return pcep.ErrorCode{Type: 6, Value: 8}
	case item.Has(pcep.ClassCCI) && item.SRP.Remove:
		return pcep.ErrorCode{Type: 19, Value: 18} // unknown label
	case item.Has(pcep.ClassCCI):
		return pcep.ErrorCode{Type: 31, Value: 2} // instruction failed
	}
	switch own := p.plannedLSP(l, item.LSP.PLSPID); {
	case item.LSP.PLSPID == 0:
	case own == nil || own.first > p.reached || own.removed && own.removedAt <= p.reached:
		return pcep.ErrorCode{Type: 19, Value: 3} // unknown PLSP-ID
	case !own.delegated:
		return pcep.ErrorCode{Type: 19, Value: 1}
	}
	return pcep.ErrorCode{Type: 24, Value: 1} // unacceptable parameters
}
