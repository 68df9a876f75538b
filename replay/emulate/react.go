package emulate

import (
	"fmt"
	"slices"
	"time"

	"github.com/pcepscope/pcepscope/dissect"
	"github.com/pcepscope/pcepscope/dissect/pcep"
	"github.com/pcepscope/pcepscope/dissect/pcep/build"
	"github.com/pcepscope/pcepscope/replay/emulate/internal/router"
	"github.com/pcepscope/pcepscope/state"
	"github.com/pcepscope/pcepscope/state/check"
)

// This file has what the analyzer calls. None of it may send, which would call the analyzer again: it uses later.

// A seenError is a PCErr, of either side, that no expectation has taken yet.
type seenError struct {
	code pcep.ErrorCode
	peer *peer
}

func (p *player) onFinding(f *check.Finding) {
	p.result.Findings[f.Severity]++
	e := Event{Kind: EventFinding, Message: f.Message, Finding: f}
	if s := p.byNumber[f.Session]; s != nil {
		e.Router = p.label(s)
	}
	p.emit(e)
}

func (p *player) onChange(e *state.Event) {
	if e.Session == nil || p.byNumber[e.Session.ID] == nil {
		return
	}
	switch s := p.byNumber[e.Session.ID]; e.Kind {
	case state.EventSessionUp:
		p.later(func() { p.sessionUp(s) })
	case state.EventSyncDone:
		p.later(func() { p.sessionSynced(s) })
	case state.EventRequest:
		p.asked = e.Request
	case state.EventLSPRemoved:
		if p.holders[e.LSP.Name] == s {
			delete(p.holders, e.LSP.Name)
			delete(p.updated, e.LSP.Name)
		}
	case state.EventPeerError:
		const kept = 1000
		for _, code := range e.Errors {
			p.errors = append(p.errors[max(len(p.errors)-kept, 0):], seenError{code, s.peer})
		}
	default:
	}
}

func (p *player) sessionUp(s *session) {
	agreed := s.state.Agreed
	if agreed == nil || s.closing {
		return
	}
	s.up = true
	p.attach(s)
	p.result.Sessions++
	if len(agreed.SetupTypes) == 0 { // RFC 8408 §5
		p.send(s, build.Error(pcep.ErrorCode{Type: 21, Value: 2}))
		p.close(s, closeNoReason)
		return
	}
	if s.peer != nil && s.peer.router != nil {
		reports, leftOut := s.peer.router.Sync(agreed)
		if leftOut > 0 {
			p.log(EventNotice, p.label(s), "%d of its LSPs are not reported: the PCE's Open lacks stateful PCEP, trees or their setup type", leftOut)
		}
		p.send(s, reports...)
	}
	if !agreed.Capabilities.Has(state.CapStateful) {
		p.sessionSynced(s)
	}
}

func (p *player) sessionSynced(s *session) {
	if s.synced || !s.up || s.closing {
		return
	}
	s.synced = true
	p.log(EventSessionUp, p.label(s), "the session is up and synced; LSPs: %d", s.state.Sync.Reports)
	own := s.peer
	if own == nil || own.session != s {
		return
	}
	// A PCE that accepts the session and then drops it at once is not to be called every second.
	const steady = 10 * time.Second
	p.after(steady, func() {
		if own.session == s {
			own.backoff = 0
		}
	})
	p.synced++
	if p.synced == len(p.peers) && p.synced > 1 {
		p.log(EventReady, "", "all %d routers are up and synced", p.synced)
	}
}

// onEvent does what RFC 5440 asks of either peer.
func (p *player) onEvent(e *dissect.Event) error {
	if e.Conn == nil || e.From == p.ourSide() {
		return nil
	}
	s := p.byNumber[e.Conn.Session]
	switch {
	case s == nil || s.closing:
	case e.Kind == dissect.KindMessage && e.Message.Type == pcep.MessageClose:
		why := "the peer closed it"
		if o := pcep.Find[*pcep.Close](e.Message.Objects); o != nil {
			why += ": " + o.Reason.String()
		}
		p.later(func() { p.hangUp(s, why) })
	case s.silent:
	case e.Kind == dissect.KindMessage:
		p.checkMessage(s, e.Message)
	case e.Kind == dissect.KindUnfinished && e.Cause == dissect.CauseTimeout:
		p.refuseUnfinished(s, &e.Items[0].Item)
	}
	return nil
}

func (p *player) checkMessage(s *session, m *pcep.Message) {
	const maxUnknown = 5 // RFC 5440 §6.9
	opened := s.state.Peers[p.ourSide().Other()].Offer != nil
	switch {
	case m.Type == pcep.MessagePCErr && !s.up:
		p.negotiate(s, pcep.Find[*pcep.Open](m.Objects))
	case !opened:
		p.later(func() {
			p.send(s, build.Error(pcep.ErrorCode{Type: 1, Value: 1}))
			p.hangUp(s, "the peer's first message was no valid Open")
		})
	case m.Unframed:
		p.later(func() { p.close(s, closeMalformed) })
	case !m.Type.Known():
		s.unknown++
		p.later(func() {
			p.send(s, build.Error(pcep.ErrorCode{Type: 2}))
			if s.unknown >= maxUnknown {
				p.close(s, closeUnknownMessages)
			}
		})
	}
}

// negotiate answers the refusal of our Open with the timers that the peer proposes, once (RFC 5440 §6.2).
func (p *player) negotiate(s *session, proposed *pcep.Open) {
	if proposed == nil || s.negotiated {
		p.later(func() { p.hangUp(s, "the peer refused our Open") })
		return
	}
	open := *p.speakerOf(s.peer).Open
	open.Keepalive, open.DeadTimer, s.negotiated = proposed.Keepalive, proposed.DeadTimer, true
	p.later(func() { p.send(s, build.New(pcep.MessageOpen, &open)) })
}

// refuseUnfinished answers an item whose last fragment did not come (RFC 8306 §3.15, RFC 8623 §8).
func (p *player) refuseUnfinished(s *session, item *pcep.Item) {
	value := slices.Index([]pcep.MessageType{pcep.MessagePCReq, pcep.MessagePCRpt, pcep.MessagePCUpd, pcep.MessagePCInitiate}, item.Type) + 1
	if value > 0 {
		p.sendLater(s, build.Refuse(item, pcep.ErrorCode{Type: 18, Value: uint8(value)}))
	}
}

// sendLater sends a message that may point into what the analyzer is about to reuse.
func (p *player) sendLater(s *session, m build.Message) {
	pieces, err := p.encode(s, m)
	if err != nil {
		p.log(EventNotice, p.label(s), "a %v can't be encoded: %v", m.Type, err)
	}
	p.later(func() { p.sendBytes(s, pieces...) })
}

func (p *player) onItem(it *state.Item) {
	s := p.byNumber[it.Session.ID]
	if s == nil {
		return
	}
	if it.Action == state.ActionReport && len(p.Steps) > 0 {
		p.holders[it.LSPName] = s
		if p.controller == nil && len(it.Answers) > 0 && it.Answers[0].Action == state.ActionUpdate {
			p.updated[it.LSPName] = true
		}
	}
	if it.From == p.ourSide() || s.state.Up.Frame == 0 || s.silent || s.closing {
		return
	}
	if p.controller != nil && it.Type == pcep.MessagePCReq {
		p.reply(s, it)
	} else if q := router.ReadRequest(it); q != nil && p.controller == nil {
		what := fmt.Sprintf("%v srp %d: %v", it.Type, it.ID(), it.Action)
		if it.LSPName != "" {
			what += " " + it.LSPName
		}
		p.later(func() { p.takeRequest(s, q, what) })
	}
}

func (p *player) reply(s *session, it *state.Item) {
	m, outcome := p.controller.Reply(it), "answered"
	if m.Type == pcep.MessagePCErr {
		outcome = "refused"
	} else if pcep.Find[*pcep.NoPath](m.Objects) != nil {
		outcome = "answered with NO-PATH"
	}
	p.log(EventRequest, p.label(s), "PCReq %d: %s", it.ID(), outcome)
	p.sendLater(s, m)
	if s.peer != nil {
		s.peer.requests++
	}
}

// takeRequest hands a request to its router, at once or after the router's delay. Requests keep their order.
func (p *player) takeRequest(s *session, q *router.Request, what string) {
	delay := max(s.peer.router.Behavior().Delay, s.lastDue.Sub(p.now))
	switch {
	case delay <= 0 && s.delayed == 0:
		p.answer(s, q, what)
	case p.delayedBytes+q.Size > maxDelayedBytes:
		p.log(EventRequest, p.label(s), "%s: refused, since too many requests wait", what)
		p.send(s, router.Overloaded(q))
	default:
		s.lastDue, s.delayed, p.delayedBytes = p.now.Add(delay), s.delayed+1, p.delayedBytes+q.Size
		p.after(delay, func() {
			s.delayed, p.delayedBytes = s.delayed-1, p.delayedBytes-q.Size
			p.answer(s, q, what)
		})
	}
}

func (p *player) answer(s *session, q *router.Request, what string) {
	if s.closing || s.silent {
		return
	}
	answer := s.peer.router.Handle(q)
	switch code := answer.Refused; {
	case answer.Ignored:
		p.log(EventRequest, p.label(s), "%s: ignored", what)
	case code != (pcep.ErrorCode{}):
		p.log(EventRequest, p.label(s), "%s: refused with %s", what, errorText(code))
	default:
		p.log(EventRequest, p.label(s), "%s: done", what)
	}
	p.send(s, answer.Messages...)
	if answer.Closes {
		p.close(s, closeNoReason)
	}
}

func errorText(code pcep.ErrorCode) string {
	return fmt.Sprintf("PCErr %d/%d (%v)", code.Type, code.Value, code)
}
