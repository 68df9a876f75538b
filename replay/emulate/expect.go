package emulate

import (
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/pcepscope/pcepscope/dissect/pcep"
	"github.com/pcepscope/pcepscope/dissect/pcep/build"
	"github.com/pcepscope/pcepscope/replay/emulate/internal/scenario"
	"github.com/pcepscope/pcepscope/state"
)

// expectation returns a function that says how the state falls short of an expect step, or nil if it does not.
func (p *player) expectation(step *scenario.Step) func() error {
	own := p.byConfig[step.Router]
	switch e := &step.Expect; {
	case e.Error != (pcep.ErrorCode{}):
		return func() error { return p.takeError(e.Error, own) }
	case e.SessionUp.Set && e.SessionUp.Value:
		return func() error {
			_, err := own.readySession()
			return err
		}
	case e.SessionUp.Set:
		return func() error {
			if own.session != nil && own.ends == own.endsTaken {
				return errors.New("the session is still up")
			}
			own.endsTaken = own.ends
			return nil
		}
	case e.Label != 0:
		return func() error {
			s, err := own.readySession()
			if err == nil && !slices.ContainsFunc(p.tracker.InLabels(s.pcc.Addr(), e.Label), (*state.Label).Forwards) {
				err = fmt.Errorf("%s has no in-label %d", own.config.Name, e.Label)
			}
			return err
		}
	default:
		return func() error { return p.checkLSP(step, e) }
	}
}

// takeError finds a PCErr, so that no later expectation finds the same one.
func (p *player) takeError(want pcep.ErrorCode, own *peer) error {
	i := slices.IndexFunc(p.errors, func(e seenError) bool { return e.code == want && (own == nil || e.peer == own) })
	switch {
	case i >= 0:
		p.errors = slices.Delete(p.errors, i, i+1)
		return nil
	case len(p.errors) > 0:
		return fmt.Errorf("there was no such PCErr, and the latest was %s", errorText(p.errors[len(p.errors)-1].code))
	default:
		return errors.New("there was no PCErr")
	}
}

// lspOf returns a step's LSP as its router has reported it, or nil. A session that has just ended still counts,
// since the peer may have closed it after its last step.
func (p *player) lspOf(step *scenario.Step) (*state.LSP, error) {
	s := p.holders[step.LSP.Name]
	own := p.byConfig[step.Router]
	if own == nil && s != nil {
		own = s.peer
	}
	if own != nil {
		s = own.latest
	}
	switch {
	case s == nil && own == nil:
		return nil, nil
	case s == nil || !s.synced || s.closing && p.now.Sub(s.closed) > linger:
		return nil, errors.New("the router has no session that is up and synced")
	default:
		return s.state.LSPNamed(step.LSP.Name), nil
	}
}

func (p *player) checkLSP(step *scenario.Step, e *scenario.Expectation) error {
	l, err := p.lspOf(step)
	named := step.LSP.Leaves
	switch {
	case err != nil:
		return err
	case l == nil && e.Absent && len(named) == 0:
		return nil
	case l == nil:
		return errors.New("no LSP of that name is reported")
	case e.Absent && len(named) == 0:
		return errors.New("the LSP is still there")
	case e.Delegated.Set && e.Delegated.Value && !l.Delegated:
		return errors.New("the LSP is not delegated")
	case e.Delegated.Set && !e.Delegated.Value && l.Delegated:
		return errors.New("the LSP is delegated")
	case e.Exactly && l.LeafCount() > len(named):
		return fmt.Errorf("the LSP has %d leaves, not %d", l.LeafCount(), len(named))
	case len(named) == 0 && l.LeafCount() == 0 && e.Status.Set:
		return errors.New("the LSP has no leaves")
	}
	if len(named) == 0 {
		for _, leaf := range l.Leaves() {
			named = append(named, build.Leaf{Address: leaf.Address})
		}
	}
	for i := range named {
		if err := p.checkLeaf(l, &named[i], e); err != nil {
			return err
		}
	}
	if e.Delivered {
		return p.checkDelivery(l)
	}
	return nil
}

func (p *player) checkLeaf(l *state.LSP, want *build.Leaf, e *scenario.Expectation) error {
	leaf, exists := l.Leaf(want.Address)
	name := "the leaf " + p.nameOf(want.Address)
	if !l.P2MP && l.LeafCount() == 1 && (len(want.Intended) > 0 || exists) { // its path need not end at its endpoint
		leaf, exists, name = l.Leaves()[0], true, "the LSP"
	}
	status := leaf.Status
	if status.IsUp() {
		status = pcep.StatusUp
	}
	switch {
	case e.Absent && exists:
		return fmt.Errorf("%s is still there", name)
	case e.Absent:
		return nil
	case !exists:
		return fmt.Errorf("%s is not reported", name)
	case e.Status.Set && status != e.Status.Value:
		return fmt.Errorf("%s is %v", name, leaf.Status)
	case len(want.Intended) > 0 && !follows(leaf.Intended, want.Intended, l.SetupType) && !follows(leaf.Recorded, want.Intended, l.SetupType):
		return fmt.Errorf("%s has the path [%s]", name, p.pathText(leaf.Path()))
	default:
		return nil
	}
}

// follows reports whether a path has the hops that are wanted. It may say more about each, such as a label.
func follows(path state.Path, want []pcep.Hop, setup pcep.SetupType) bool {
	return slices.EqualFunc(path.AppendHops(nil), want, func(got, want pcep.Hop) bool {
		return (!want.Address.IsValid() || got.Address == want.Address) && (!want.HasLabel || got.Label == want.Label || setup == pcep.SetupPCECC)
	})
}

func (p *player) pathText(path state.Path) string {
	var words []string
	for _, hop := range path.AppendHops(nil) {
		words = append(words, pcep.HopFormat{Name: p.nameOf}.Text(hop))
	}
	return strings.Join(words, " ")
}

func (p *player) checkDelivery(l *state.LSP) error {
	for _, d := range p.tracker.Trace(l).Deliveries {
		if d.Result != state.ResultDelivered {
			return fmt.Errorf("by the labels, the traffic to %s is %v", p.nameOf(d.Leaf.Address), d.Result)
		}
	}
	return nil
}
