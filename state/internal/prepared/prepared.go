// Package prepared works out the part of an item that depends on no state. The reader can have that done
// on its own goroutine, which spares the one that runs state and rules.
package prepared

import (
	"net/netip"

	"github.com/pcepscope/pcepscope/dissect"
	"github.com/pcepscope/pcepscope/dissect/pcep"
	"github.com/pcepscope/pcepscope/state/internal/paths"
)

// An Item is what can be known of a request, reply or report by itself.
type Item struct {
	tracker any // for which it was prepared

	// Failed and MessageFailed are for the checker: a bit for each screen that the item or its message fails.
	Failed, MessageFailed uint32

	Heading
	// Paths is nil unless they were worked out, and is set to nil by a tracker that finds that it can't use them.
	Paths *Paths

	paths Paths
}

// A Heading is what the SRP, RP and LSP objects of an item say in their TLVs.
type Heading struct {
	Name       string
	Setup      pcep.SetupType
	SetupGiven bool
	IDs        Identifiers
}

// Identifiers are those of an item, with none for an address that is all zero.
type Identifiers struct {
	Given bool // false also for the all-zero value, which means every instance (RFC 8231 §7.3.1)
	pcep.Identifiers
}

// Paths are the leaves of an item with their whole paths, on the assumption that Root and Tree are right.
type Paths struct {
	Root netip.Addr
	Tree bool // by its N flag or its END-POINTS
	// NamesEnd means that a point-to-point item gives its leaf, which is not just the end of its path.
	NamesEnd bool
	// OneWay means that the intended paths reach no router in two ways and never return to the root, and nor do the recorded ones.
	OneWay bool
	Leaves []paths.Named

	// Leaves is one of these. The first keeps the usual item in one piece of memory.
	single  [1]paths.Named
	several []paths.Named
}

// Of returns what was prepared of an item for a tracker, or nil.
func Of(it *dissect.Item, tracker any) *Item {
	if p, ok := it.Prepared.(*Item); ok && p.tracker == tracker {
		return p
	}
	return nil
}

// Prefetch reads all of the item's own memory, and returns a number that keeps the compiler from dropping the reads.
func (p *Item) Prefetch() int {
	return int(p.Failed) + int(p.IDs.LSPID) + int(p.IDs.P2MPID) + len(p.paths.Leaves) + p.paths.single[0].Frame
}

// PrefetchPaths is the next step: it reads the name, and the last hop of each of a few leaves.
func (p *Item) PrefetchPaths() (sum int) {
	const mostLeaves = 4
	if p.Name != "" {
		sum += int(p.Name[0])
	}
	if p.Paths != nil {
		for i := range min(len(p.Paths.Leaves), mostLeaves) {
			sum += p.Paths.Leaves[i].Intended.Len()
		}
	}
	return sum
}

// Read sets the heading to that of an item.
func (h *Heading) Read(it *pcep.Item) {
	h.Name, h.IDs = it.Name(), Identifiers{}
	h.Setup, h.SetupGiven = it.SetupType()
	if it.LSP == nil {
		return
	}
	// This is LSP.Identifiers without the copies, which took most of the time.
	for _, tlv := range it.LSP.TLVs {
		switch t := tlv.(type) {
		case *pcep.LSPIdentifiers:
			h.IDs.set(&t.Tunnel, t.Endpoint, 0)
			return
		case *pcep.P2MPLSPIdentifiers:
			h.IDs.set(&t.Tunnel, netip.Addr{}, t.P2MPID)
			return
		}
	}
}

func (ids *Identifiers) set(t *pcep.Tunnel, endpoint netip.Addr, p2mpID uint32) {
	ids.Sender, ids.LSPID, ids.TunnelID, ids.ExtendedTunnelID = specified(t.Sender), t.LSPID, t.TunnelID, t.ExtendedTunnelID
	ids.Endpoint, ids.P2MPID = specified(endpoint), p2mpID
	ids.Given = t.LSPID != 0 || !ids.IsZero()
}

// specified turns the all-zero address into none.
func specified(a netip.Addr) netip.Addr {
	if a.IsUnspecified() {
		return netip.Addr{}
	}
	return a
}

// EndPoints are what the END-POINTS objects of an item say.
type EndPoints struct {
	Source, Destination netip.Addr // of the first; a tree has no one destination
	ListsLeaves         bool       // some one is that of a tree
}

// EndPointsOf returns the zero value for an item without END-POINTS.
func EndPointsOf(it *pcep.Item) (e EndPoints) {
	if !it.Has(pcep.ClassEndPoints) {
		return e
	}
	found := false
	for _, o := range it.Objects {
		var source, destination netip.Addr
		switch o := o.(type) {
		case *pcep.EndPoints:
			source, destination = o.Source, o.Destination
		case *pcep.P2MPEndPoints:
			source, e.ListsLeaves = o.Source, true
		case *pcep.GeneralizedEndPoints:
			var others []netip.Addr
			source, others = o.Ends()
			if _, e.ListsLeaves = o.LeafType(); !e.ListsLeaves && len(others) > 0 {
				destination = others[0]
			}
		default:
			continue
		}
		if !found {
			e.Source, e.Destination, found = specified(source), specified(destination), true
		}
		if e.ListsLeaves {
			break
		}
	}
	return e
}
