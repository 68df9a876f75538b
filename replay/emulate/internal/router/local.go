package router

import (
	"errors"
	"fmt"
	"net/netip"
	"slices"

	"github.com/pcepscope/pcepscope/dissect/pcep"
	"github.com/pcepscope/pcepscope/dissect/pcep/build"
	"github.com/pcepscope/pcepscope/replay/emulate/internal/scenario"
	"github.com/pcepscope/pcepscope/state"
)

// Configure does what an operator of the router would: it creates, changes, deletes, delegates or takes back an LSP.
// It returns the report of that.
func (r *Router) Configure(s *scenario.Step, agreed *state.Agreement) (build.Message, error) {
	l := r.byName[s.LSP.Name]
	switch {
	case s.Verb == scenario.Create && l != nil:
		return build.Message{}, errors.New("the router has an LSP of that name")
	case s.Verb == scenario.Create:
		l = &lsp{LSP: s.LSP}
		l.Root, l.Leaves = r.address, scenario.AsReported(l.Setup, l.Leaves)
	case l == nil:
		return build.Message{}, errors.New("the router has no LSP of that name")
	}
	if !l.reportable(agreed) {
		return build.Message{}, errors.New("the PCE's Open does not offer what it takes to report this LSP")
	}
	var changed []build.Leaf
	switch s.Verb {
	case scenario.Create:
		scenario.Identify(&l.LSP, r.nextPLSPID())
		l.set(build.Delegate, l.is(build.Delegate) && agreed.Capabilities.Has(state.CapUpdate))
		l.keepAttributes()
		r.signalAll(l)
		r.add(l)
	case scenario.Delete:
		r.remove(l)
		return l.removal(0), nil
	case scenario.Delegate, scenario.Revoke:
		l.set(build.Delegate, s.Verb == scenario.Delegate)
	default:
		if s.Verb != scenario.Reroute && !l.is(build.P2MP) {
			return build.Message{}, errors.New("the LSP is no tree")
		}
		var ok bool
		changed, ok = r.change(l, scenario.AsReported(l.Setup, s.LSP.Leaves))
		if !ok {
			return build.Message{}, errors.New("a new leaf is on the tree already, or an old one is not")
		}
	}
	return l.report(0, 0, changed), nil
}

// Root returns the root of an LSP, which must have all of some leaves.
func (r *Router) Root(name string, leaves []build.Leaf) (netip.Addr, error) {
	l := r.byName[name]
	if l == nil {
		return netip.Addr{}, errors.New("the router has no LSP of that name")
	}
	for _, named := range leaves {
		if !slices.ContainsFunc(l.Leaves, func(leaf build.Leaf) bool { return leaf.Address == named.Address }) {
			return netip.Addr{}, fmt.Errorf("the LSP has no leaf %v", named.Address)
		}
	}
	return l.Root, nil
}

// Notice signals anew the leaves that a failure has hit or left since the network was as before. It returns
// the reports for a session, of which agreed is nil if there is none.
func (r *Router) Notice(before *Network, agreed *state.Agreement) (reports []build.Message) {
	for _, l := range r.sorted() {
		var changed []build.Leaf
		failed := false
		for i := range l.Leaves {
			leaf := &l.Leaves[i]
			blocked := r.network.Blocks(l.Name, l.Root, leaf.Address, leaf.Intended)
			if blocked != before.Blocks(l.Name, l.Root, leaf.Address, leaf.Intended) {
				r.signal(l, leaf)
				changed, failed = append(changed, *leaf), failed || blocked
			}
		}
		if len(changed) == 0 {
			continue
		}
		l.sumUp()
		if failed && l.Setup == pcep.SetupRSVPTE {
			l.Error = errorSignaling
		}
		if agreed != nil && l.reportable(agreed) {
			reports = append(reports, l.report(0, 0, changed))
		}
		l.Error = 0
	}
	return reports
}

// Ask returns a PCReq for the paths to some leaves.
func (r *Router) Ask(l build.LSP) build.Message {
	r.requestID++
	l.Root = r.address
	return build.Request(r.requestID, l)
}
