package emulate

import (
	"errors"
	"fmt"
	"net/netip"
	"time"

	"github.com/pcepscope/pcepscope/dissect"
	"github.com/pcepscope/pcepscope/dissect/pcep"
	"github.com/pcepscope/pcepscope/dissect/pcep/build"
	"github.com/pcepscope/pcepscope/replay/emulate/internal/scenario"
	"github.com/pcepscope/pcepscope/state"
)

// The script is a coroutine. It runs only within settle, and gives way in await.

func (p *player) runScript() {
	err := p.await(p.config.Timeout, func() error {
		if p.synced < len(p.peers) {
			return errNotYet
		}
		return nil
	})
	if err != nil {
		p.err = p.whyNoSessions()
		return
	}
	for i, step := range p.Steps {
		began, result := p.now, &p.result.Steps[i]
		p.within, result.Outcome = step.Within, Passed
		if err := p.take(i); err != nil {
			result.Outcome, result.Failure = Failed, err.Error()
		}
		result.Took = p.now.Sub(began)
		p.emit(Event{Kind: EventStep, Message: step.Text, Step: result})
		if result.Outcome == Failed {
			return
		}
	}
}

var errNotYet = errors.New("it did not happen")

// await returns as soon as a condition returns nil. If time runs out, it returns the condition's last complaint.
func (p *player) await(within time.Duration, condition func() error) error {
	p.runPending()
	err, deadline := condition(), p.now.Add(within)
	if err != nil {
		p.after(within, func() {})
	}
	for ; err != nil; err = condition() {
		if !p.now.Before(deadline) {
			return fmt.Errorf("after %v, %w", within, err)
		}
		if p.stopping != "" || !p.yield(struct{}{}) {
			return fmt.Errorf("%s, and %w", p.stopping, err)
		}
	}
	return nil
}

// take carries out a step of our side, or waits for the effect of one of the other's.
func (p *player) take(i int) error {
	switch step := p.Steps[i]; {
	case step.Verb == scenario.Wait:
		return p.wait(i)
	case step.Verb == scenario.Expect:
		return p.await(step.Within, p.expectation(step))
	case step.By != p.config.As:
		return p.observe(step)
	default:
		err := p.act(step)
		if _, refused := errors.AsType[refusedError](err); refused && step.Refused {
			return nil
		}
		return err
	}
}

// wait lets time pass. If the peer acts next, we are ready a little early, since its clock may be ahead.
func (p *player) wait(i int) error {
	d := p.Steps[i].Duration
	for _, next := range p.Steps[i+1:] {
		if next.By != dissect.RoleUnknown && next.Verb != scenario.Behave {
			if next.By != p.config.As {
				d -= min(d/2, linger)
			}
			break
		}
	}
	until := p.now.Add(d)
	return p.await(d, func() error {
		if p.now.Before(until) {
			return errors.New("the wait was not over")
		}
		return nil
	})
}

// sessionFor returns the synced session of a step's router or, if it names none, the one that has its LSP.
func (p *player) sessionFor(step *scenario.Step) (*session, error) {
	if own := p.byConfig[step.Router]; own != nil {
		return own.readySession()
	}
	s := p.holders[step.LSP.Name]
	if s != nil && s.peer != nil {
		return s.peer.readySession()
	}
	if s == nil || s.closing || !s.synced {
		return nil, errNoHolder
	}
	return s, nil
}

var errNoHolder = errors.New("no router has reported an LSP of that name")

func (own *peer) readySession() (*session, error) {
	if !own.ready() {
		return nil, fmt.Errorf("%s has no session that is up and synced", own.config.Name)
	}
	return own.session, nil
}

func (p *player) awaitSession(find func() (*session, error)) (s *session, err error) {
	err = p.await(p.within, func() (err error) {
		s, err = find()
		return err
	})
	return s, err
}

func (p *player) act(step *scenario.Step) error {
	switch {
	case step.Verb == scenario.Behave:
		for _, own := range p.peers {
			if step.Router == nil || step.Router == own.config {
				own.router.Behave(step.Behavior)
			}
		}
		return nil
	case step.Part.A.IsValid():
		p.changeNetwork(step, netip.Addr{}, p.peers)
		return nil
	}
	s, err := p.awaitSession(func() (*session, error) { return p.sessionFor(step) })
	if err != nil {
		return err
	}
	switch step.Verb {
	case scenario.Silent:
		p.silence(s, step.Duration)
	case scenario.Close:
		p.close(s, step.Reason)
		return p.awaitEnd(s.peer)
	case scenario.Reset:
		p.markClosing(s, weResetIt)
		s.link.Reset()
		return p.awaitEnd(s.peer)
	case scenario.Send:
		p.sendBytes(s, step.Bytes)
	default:
		if p.controller != nil {
			return p.controller.Do(step, s.state)
		}
		return p.actAsRouter(step, s)
	}
	return nil
}

func (p *player) actAsRouter(step *scenario.Step, s *session) error {
	switch r := s.peer.router; step.Verb {
	case scenario.Request:
		return p.ask(s, r.Ask(step.LSP))
	case scenario.Fail, scenario.Restore:
		root, err := r.Root(step.LSP.Name, step.LSP.Leaves)
		if err == nil {
			p.changeNetwork(step, root, []*peer{s.peer})
		}
		return err
	default:
		report, err := r.Configure(step, s.state.Agreed)
		if err == nil {
			p.send(s, report)
		}
		return err
	}
}

// changeNetwork fails or restores something, and lets routers report what that does to their leaves.
func (p *player) changeNetwork(step *scenario.Step, root netip.Addr, peers []*peer) {
	before := p.network
	p.network = before.After(step, root)
	for _, own := range peers {
		if own.ready() && !own.session.silent {
			p.send(own.session, own.router.Notice(&before, own.session.state.Agreed)...)
		} else {
			own.router.Notice(&before, nil)
		}
	}
}

// silence makes us say nothing in a session: for some time or, if that is zero, until it ends.
func (p *player) silence(s *session, d time.Duration) {
	set := func(on bool) {
		s.silent = on
		s.link.Silence(on)
	}
	set(true)
	if d > 0 {
		p.after(d, func() { set(false) })
	}
}

// awaitEnd waits for the end of a router's session that no earlier step has waited for.
func (p *player) awaitEnd(own *peer) error {
	own.backoff = 0 // it is no sign of trouble
	return p.await(p.within, func() error {
		if own.ends == own.endsTaken {
			return errors.New("the session has not ended")
		}
		own.endsTaken++
		return nil
	})
}

// A refusedError is a PCErr that answers our request.
type refusedError struct {
	by   string
	code pcep.ErrorCode
}

func (e refusedError) Error() string { return e.by + " refused it with " + errorText(e.code) }

// ask sends a request, and waits for its answer.
func (p *player) ask(s *session, m build.Message) error {
	pieces, err := p.encode(s, m)
	if err != nil {
		return fmt.Errorf("the %v can't be encoded: %w", m.Type, err)
	}
	p.asked = nil
	p.sendBytes(s, pieces...)
	q, other := p.asked, "the PCE"
	if p.controller != nil {
		other = p.label(s)
	}
	err = p.await(p.within, func() error {
		if q != nil && q.Outcome == state.OutcomeUnanswered && !s.closing {
			return fmt.Errorf("%s has not answered the %v", other, m.Type)
		}
		return nil
	})
	switch {
	case err != nil:
		return err
	case q == nil || q.Outcome == state.OutcomeUnanswered:
		return fmt.Errorf("the session ended before the %v was answered: %s", m.Type, s.why)
	case q.Outcome == state.OutcomeError && len(q.Errors) > 0:
		return refusedError{other, q.Errors[0]}
	}
	if l := s.state.LSP(q.Key.PLSPID); l != nil && l.Error != 0 && l.Last == q.Answer {
		return fmt.Errorf("%s answered with the LSP error %q", other, l.Error)
	}
	return nil
}

// An asker is the controller's way to the routers.
type asker struct{ *player }

func (a asker) Of(router netip.Addr) (*state.Session, error) {
	s, err := a.awaitSession(func() (*session, error) {
		if own := a.byID[router.String()]; own != nil {
			return own.readySession()
		}
		for s := range a.sessions {
			if s.pcc.Addr() == router && s.synced && !s.closing {
				return s, nil
			}
		}
		return nil, fmt.Errorf("%s has no session", a.nameOf(router))
	})
	if err != nil {
		return nil, err
	}
	return s.state, nil
}

func (a asker) Ask(to *state.Session, message func(srpID uint32) build.Message) error {
	s := a.byNumber[to.ID]
	if s == nil || s.state != to {
		return errors.New("the router's session has ended")
	}
	s.srpID++
	return a.ask(s, message(s.srpID))
}
