package emulate

import (
	"cmp"
	"errors"
	"fmt"
	"net/netip"
	"slices"
	"strings"

	"github.com/pcepscope/pcepscope/dissect"
	"github.com/pcepscope/pcepscope/dissect/pcep"
	"github.com/pcepscope/pcepscope/replay/emulate/internal/scenario"
	"github.com/pcepscope/pcepscope/replay/internal/statesync"
	"github.com/pcepscope/pcepscope/state"
)

// observe waits for the effect of a step that the peer is to take. Some steps have none that we could see.
func (p *player) observe(step *scenario.Step) error {
	if step.Refused || step.Verb == scenario.Behave || step.Verb == scenario.Silent || step.Verb == scenario.Send {
		return nil
	}
	other := "the routers"
	if step.By == dissect.RolePCE {
		other = "the PCE"
	}
	p.log(EventAwaiting, "", "waiting for %s to %s", other, strings.TrimSuffix(step.Text, " by "+step.By.String()))
	switch own := p.byConfig[step.Router]; step.Verb {
	case scenario.Close, scenario.Reset:
		return p.awaitEnd(own)
	case scenario.Request:
		return p.await(step.Within, func() error {
			if own.requests == own.requestsTaken {
				return errors.New("no PCReq came")
			}
			own.requestsTaken++
			return nil
		})
	case scenario.Fail, scenario.Restore:
		return p.observeFailure(step)
	default:
		return p.observeChange(step)
	}
}

func (p *player) observeChange(step *scenario.Step) error {
	e := &scenario.Expectation{Absent: step.Verb == scenario.Delete || step.Verb == scenario.Prune, Exactly: step.Verb == scenario.Create}
	if step.Verb == scenario.Delegate || step.Verb == scenario.Revoke {
		e.Delegated = pcep.Optional[bool]{Value: step.Verb == scenario.Delegate, Set: true}
	}
	last, _ := p.lspOf(step)
	invisible := step.Verb == scenario.Reroute && p.checkLSP(step, e) == nil
	defer delete(p.updated, step.LSP.Name)
	return p.await(step.Within, func() error {
		if err := p.checkLSP(step, e); err != nil || step.By != dissect.RolePCE || e.Delegated.Set {
			return err
		}
		l, _ := p.lspOf(step)
		last = cmp.Or(l, last)
		labeled := last != nil && last.SetupType == pcep.SetupPCECC
		switch {
		case l != nil && (labeled || invisible) && !p.updated[l.Name]:
			return errors.New("no PCUpd came for the LSP")
		case labeled:
			return p.checkCleanedUp(last, l == nil)
		default:
			return nil
		}
	})
}

// checkCleanedUp waits out the last part of a PCECC change.
func (p *player) checkCleanedUp(l *state.LSP, deleted bool) error {
	inLabels := map[netip.Addr]int{} // that each router is yet to show
	if !deleted {
		for _, n := range scenario.Nodes(l.Root, statesync.Leaves(l.Leaves())) {
			inLabels[n.Address] = 1
		}
	}
	for _, label := range p.tracker.LabelsOf(l.Key()) {
		left, onTree := inLabels[label.Node]
		if !label.Forwards() {
			continue
		}
		if !onTree || !label.Out && left == 0 {
			return fmt.Errorf("%s still has the old label %d", p.nameOf(label.Node), label.Value)
		}
		if !label.Out {
			inLabels[label.Node] = 0
		}
	}
	return nil
}

// observeFailure waits for the reports of the leaves that a failure hits, or that its end frees.
func (p *player) observeFailure(step *scenario.Step) error {
	lsps, root := slices.Collect(p.tracker.AllLSPs()), netip.Addr{}
	if !step.Part.A.IsValid() {
		err := p.await(step.Within, func() error { return p.checkLSP(step, &scenario.Expectation{}) })
		if err != nil {
			return err
		}
		l, _ := p.lspOf(step)
		lsps, root = []*state.LSP{l}, l.Root
	}
	type awaited struct {
		lsp  *state.LSP
		leaf netip.Addr
		down bool
	}
	var all []awaited
	before := p.network
	p.network = before.After(step, root)
	for _, l := range lsps {
		for leaf := range l.AllLeaves() {
			hops := leaf.Path().AppendHops(nil)
			if down := p.network.Blocks(l.Name, l.Root, leaf.Address, hops); !l.Stale && down != before.Blocks(l.Name, l.Root, leaf.Address, hops) {
				all = append(all, awaited{l, leaf.Address, down})
			}
		}
	}
	// Each is ticked off when it is seen, because one router may be at the next step before another has reported this one.
	return p.await(step.Within, func() error {
		all = slices.DeleteFunc(all, func(a awaited) bool {
			leaf, exists := a.lsp.Leaf(a.leaf)
			return !exists || a.down == (leaf.Status == pcep.StatusDown) ||
				a.down && !p.network.Blocks(a.lsp.Name, a.lsp.Root, a.leaf, leaf.Path().AppendHops(nil))
		})
		if len(all) == 0 {
			return nil
		}
		leaf, _ := all[0].lsp.Leaf(all[0].leaf)
		return fmt.Errorf("the leaf %s of %q is %v", p.nameOf(leaf.Address), all[0].lsp.Name, leaf.Status)
	})
}
