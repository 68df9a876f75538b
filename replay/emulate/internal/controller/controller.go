// Package controller is a PCE that follows a script: it turns each step into the requests that carry it out,
// and answers a PCReq from the paths that it was given. It has no I/O and no clock.
package controller

import (
	"errors"
	"net/netip"
	"slices"

	"github.com/pcepscope/pcepscope/dissect/pcep"
	"github.com/pcepscope/pcepscope/dissect/pcep/build"
	"github.com/pcepscope/pcepscope/replay/emulate/internal/scenario"
	"github.com/pcepscope/pcepscope/replay/internal/statesync"
	"github.com/pcepscope/pcepscope/state"
)

// Sessions is the way to the routers. Its methods return when they have their result.
type Sessions interface {
	// Of returns the synced session of the router that has an address.
	Of(router netip.Addr) (*state.Session, error)
	// Ask sends the message that it is given for a new SRP-ID. A PCErr is an error, and so is no answer.
	Ask(s *state.Session, message func(srpID uint32) build.Message) error
}

// A Controller knows of the network what its tracker does.
type Controller struct {
	tracker  *state.Tracker
	sessions Sessions
	paths    map[pathKey][]pcep.Hop
	ranges   map[netip.Addr]uint32 // the first label of each router that has a range
	ccID     uint32
}

// New returns the controller of a scenario.
func New(s *scenario.Scenario, tracker *state.Tracker, sessions Sessions) *Controller {
	c := &Controller{tracker: tracker, sessions: sessions, paths: map[pathKey][]pcep.Hop{}, ranges: map[netip.Addr]uint32{}}
	for _, p := range slices.Backward(s.Paths) { // so that the first one counts
		c.paths[pathKey{p.From, p.To, p.Setup}] = p.Hops
	}
	for _, r := range s.Routers {
		if r.FirstLabel != 0 {
			c.ranges[r.Address] = r.FirstLabel
		}
	}
	return c
}

// Do carries out a step that creates, changes, deletes, claims or returns an LSP of the PCC of a session.
func (c *Controller) Do(step *scenario.Step, s *state.Session) error {
	if step.Verb == scenario.Create {
		return c.create(step, s)
	}
	known := s.LSPNamed(step.LSP.Name)
	if known == nil {
		return errors.New("the router has reported no LSP of that name")
	}
	// A request repeats what the router knows only where some routers want it: the name.
	l := build.LSP{PLSPID: known.PLSPID, Name: known.Name, Root: known.Root, Setup: known.SetupType, Flags: build.Administrative}
	if known.P2MP {
		l.Flags |= build.P2MP
	}
	switch step.Verb {
	case scenario.Delete:
		return c.delete(s, l)
	case scenario.Revoke:
		return c.sessions.Ask(s, func(id uint32) build.Message { return pathless(build.Update(id, l)) })
	case scenario.Delegate:
		return c.sessions.Ask(s, func(id uint32) build.Message {
			m := pathless(build.Update(id, l))
			m.Objects[0].(*pcep.SRP).ControlRequest = true // RFC 8741 §4
			return m
		})
	case scenario.Graft, scenario.Prune:
		if !known.P2MP {
			return errors.New("the LSP is no tree")
		}
	default:
	}
	l.Flags |= build.Delegate | step.LSP.Flags&build.Compressed
	return c.update(step, s, l)
}

// pathless gives the update of a tree the empty ERO that every update has.
func pathless(m build.Message) build.Message {
	if pcep.Find[*pcep.ERO](m.Objects) == nil {
		m.Objects = append(m.Objects, &pcep.ERO{})
	}
	return m
}

func (c *Controller) create(step *scenario.Step, s *state.Session) error {
	l := step.LSP
	l.Leaves = scenario.AsReported(l.Setup, l.Leaves)
	if !l.Root.IsValid() {
		l.Root = s.PCC().Addr.Addr()
	}
	if l.Root.Is4() != l.Leaves[0].Address.Is4() {
		return errors.New("the router and the leaves are of different IP versions; give the router an address")
	}
	err := c.sessions.Ask(s, func(id uint32) build.Message { return build.Create(id, l) })
	if err != nil || l.Setup != pcep.SetupPCECC {
		return err
	}
	created := s.LSPNamed(l.Name)
	if created == nil {
		return errors.New("the router answered, and did not report the LSP")
	}
	l.PLSPID, l.Attributes = created.PLSPID, pcep.Attributes{}
	return c.update(step, s, l)
}

// update sends the leaves of a step. For PCECC it first gives every router a new entry, and afterwards
// takes the old ones away (RFC 9050 §5.5.4).
func (c *Controller) update(step *scenario.Step, s *state.Session, l build.LSP) error {
	l.Leaves = scenario.AsReported(l.Setup, step.LSP.Leaves)
	key := state.LSPKey{Root: l.Root, PLSPID: l.PLSPID}
	old := c.entries(key)
	if l.Setup == pcep.SetupPCECC {
		if err := c.download(key, leavesAfter(s.LSP(l.PLSPID), step.LSP.Leaves), step.PCCAllocates); err != nil {
			return err
		}
	}
	if err := c.sessions.Ask(s, func(id uint32) build.Message { return build.Update(id, l) }); err != nil {
		return err
	}
	return c.cleanUp(statesync.LabelLSP(c.tracker, key), old)
}

// leavesAfter returns the leaves that an LSP will have once some are added, moved or removed.
func leavesAfter(l *state.LSP, changes []build.Leaf) []build.Leaf {
	if l == nil || !l.P2MP {
		return changes
	}
	named := map[netip.Addr]bool{}
	for _, leaf := range changes {
		named[leaf.Address] = true
	}
	kept := slices.DeleteFunc(statesync.Leaves(l.Leaves()), func(leaf build.Leaf) bool { return named[leaf.Address] })
	return slices.DeleteFunc(append(kept, changes...), func(leaf build.Leaf) bool { return leaf.Type == pcep.LeafRemove })
}

func (c *Controller) delete(s *state.Session, l build.LSP) error {
	key := state.LSPKey{Root: l.Root, PLSPID: l.PLSPID}
	about, entries := statesync.LabelLSP(c.tracker, key), c.entries(key)
	l.Flags |= build.Delegate
	if err := c.sessions.Ask(s, func(id uint32) build.Message { return build.Delete(id, l) }); err != nil {
		return err
	}
	return c.cleanUp(about, entries)
}
