package controller

import (
	"cmp"
	"fmt"
	"net/netip"
	"slices"

	"github.com/pcepscope/pcepscope/dissect/pcep/build"
	"github.com/pcepscope/pcepscope/replay/emulate/internal/scenario"
	"github.com/pcepscope/pcepscope/replay/internal/statesync"
	"github.com/pcepscope/pcepscope/state"
)

// An entry is the labels that one request installed on one router.
type entry struct {
	router netip.Addr
	labels []build.Label
}

// entries returns the labels that routers hold for an LSP.
func (c *Controller) entries(key state.LSPKey) (entries []entry) {
	var last *state.Label
	for _, l := range c.tracker.LabelsOf(key) {
		if !l.Forwards() {
			continue
		}
		if last == nil || last.Node != l.Node || last.Entry != l.Entry {
			entries = append(entries, entry{router: l.Node})
		}
		e := &entries[len(entries)-1]
		e.labels, last = append(e.labels, statesync.Label(l)), l
	}
	return entries
}

// download gives each router of an LSP a new entry, from the leaves to the root (RFC 9050 §5.5.1).
func (c *Controller) download(key state.LSPKey, leaves []build.Leaf, pccAllocates bool) error {
	if len(leaves) == 0 {
		return nil
	}
	about := statesync.LabelLSP(c.tracker, key)
	for _, n := range scenario.Nodes(key.Root, leaves) {
		s, err := c.sessions.Of(n.Address)
		if err != nil {
			return err
		}
		root := n.Address == key.Root
		if !root && !pccAllocates {
			n.Label = c.freeLabel(n, s)
		}
		labels := n.Instructions(root, func() uint32 { return c.nextCCID(s, key) })
		labels[0].PCCAllocated = pccAllocates && !root
		if err := c.sessions.Ask(s, func(id uint32) build.Message { return build.Download(id, about, labels...) }); err != nil {
			return err
		}
		if labels[0].PCCAllocated {
			allocated := c.tracker.Label(s, labels[0].CCID, key)
			if allocated == nil || allocated.Value == 0 {
				return fmt.Errorf("%v did not report the label that it was to allocate", n.Address)
			}
			n.Label = allocated.Value
		}
	}
	return nil
}

// freeLabel returns the in-label that a step gives a router, unless that is in use. Then it picks one.
func (c *Controller) freeLabel(n *scenario.Node, s *state.Session) uint32 {
	free := func(value uint32) bool {
		return !slices.ContainsFunc(c.tracker.InLabels(s.PCC().Addr.Addr(), value), (*state.Label).Forwards)
	}
	if n.Label != 0 && free(n.Label) {
		return n.Label
	}
	value := cmp.Or(c.ranges[n.Address], scenario.FirstPCELabel)
	for !free(value) {
		value++
	}
	return value
}

// nextCCID skips those that a router has from before this run.
func (c *Controller) nextCCID(s *state.Session, key state.LSPKey) uint32 {
	c.ccID++
	for c.tracker.Label(s, c.ccID, key) != nil {
		c.ccID++
	}
	return c.ccID
}

// cleanUp removes entries, the root's first, so that no router sends a label that the next no longer has.
func (c *Controller) cleanUp(about build.LSP, entries []entry) error {
	hasInLabel := func(e entry) int {
		if e.labels[0].Out {
			return 0
		}
		return 1
	}
	slices.SortStableFunc(entries, func(a, b entry) int { return hasInLabel(a) - hasInLabel(b) })
	for _, e := range entries {
		s, err := c.sessions.Of(e.router)
		if err == nil {
			err = c.sessions.Ask(s, func(id uint32) build.Message { return build.Cleanup(id, about, e.labels...) })
		}
		if err != nil {
			return err
		}
	}
	return nil
}
