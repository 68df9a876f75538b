package controller

import (
	"net/netip"

	"github.com/pcepscope/pcepscope/dissect/pcep"
	"github.com/pcepscope/pcepscope/dissect/pcep/build"
	"github.com/pcepscope/pcepscope/state"
)

type pathKey struct {
	from, to netip.Addr
	setup    pcep.SetupType
}

// Reply answers one item of a PCReq with the paths that the controller has, and else with NO-PATH.
// The answer may point into the item.
func (c *Controller) Reply(it *state.Item) build.Message {
	switch {
	case it.RP == nil:
		return build.Error(pcep.ErrorCode{Type: 6, Value: 1})
	case it.Malformed:
		return build.Refuse(&it.Item.Item, pcep.ErrorCode{Type: 10, Value: 11})
	case !it.Has(pcep.ClassEndPoints):
		return build.Refuse(&it.Item.Item, pcep.ErrorCode{Type: 6, Value: 3})
	}
	l := build.LSP{Root: it.Key.Root}
	l.Setup, _ = it.SetupType()
	if it.P2MP() {
		l.Flags = build.P2MP
		if it.RP.Compressed {
			l.Flags |= build.Compressed
		}
	}
	var unreachable []netip.Addr
	for i := range it.Leaves {
		asked := &it.Leaves[i]
		if asked.Type == pcep.LeafRemove {
			continue
		}
		hops := c.path(it, asked, l.Setup)
		if len(hops) == 0 {
			unreachable = append(unreachable, asked.Address)
		} else {
			l.Leaves = append(l.Leaves, build.Leaf{Address: asked.Address, Type: asked.Type, Intended: hops})
		}
	}
	if len(l.Leaves) == 0 {
		return build.NoPath(it.RP.RequestID, l)
	}
	return build.Reply(it.RP.RequestID, l, unreachable...)
}

// path returns the way to one leaf. An old leaf keeps its own if it must, or if there is no other.
func (c *Controller) path(it *state.Item, asked *state.NamedLeaf, setup pcep.SetupType) []pcep.Hop {
	if asked.Type != pcep.LeafKeep || asked.Path().Len() == 0 {
		for _, from := range [...]netip.Addr{it.Key.Root, it.Session.PCC().Addr.Addr(), {}} {
			if hops := c.paths[pathKey{from, asked.Address, setup}]; hops != nil {
				return hops
			}
		}
	}
	if asked.Type == pcep.LeafKeep || asked.Type == pcep.LeafModify {
		return asked.Path().AppendHops(nil)
	}
	return nil
}
