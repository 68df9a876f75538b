package state

import (
	"net/netip"

	"github.com/pcepscope/pcepscope/dissect/pcep"
	"github.com/pcepscope/pcepscope/state/internal/paths"
)

// MaxHops is the limit on the hops of an expanded path. An item with a longer one is not applied.
const MaxHops = paths.MaxHops

// A Path runs from the first hop after the root to a leaf. The zero Path is empty.
//
// Paths are immutable chains of nodes that point toward the root, so the leaves of a
// tree share the hops that they have in common, and a change to one costs only its own.
type Path struct{ chain paths.Path }

// Len returns the number of hops.
func (p Path) Len() int { return p.chain.Len() }

// Last returns the final hop, or a zero one if the path is empty.
func (p Path) Last() pcep.Hop { return p.chain.Last() }

// LastRouter returns the address of the final hop, or zero if that has none or is a prefix, which stands for a group of routers.
func (p Path) LastRouter() netip.Addr { return p.chain.LastRouter() }

// Parent returns the path without its final hop.
func (p Path) Parent() Path { return Path{p.chain.Parent()} }

// Detached reports whether the way from the root to the first hop is unknown,
// because a SERO or SRRO began at a node that is on no known path.
func (p Path) Detached() bool { return p.chain.Detached() }

// AppendHops appends the hops to dst, in the direction of the traffic.
func (p Path) AppendHops(dst []pcep.Hop) []pcep.Hop { return p.chain.AppendHops(dst) }

// Equal reports whether both paths have the same hops.
func (p Path) Equal(q Path) bool { return p.chain.Equal(q.chain) }

// A Leaf is one destination of an LSP.
type Leaf struct {
	// Address is zero for a point-to-point LSP that has no identifiers and whose last hop has no address.
	Address  netip.Addr
	Status   pcep.Status
	Because  Reasons // why the leaf may have changed or gone since it was reported
	Intended Path
	Recorded Path // empty unless the latest report of the leaf had one
	Frame    int  // of the latest message that named the leaf
}

// Path returns the recorded path if there is one, and else the intended one.
func (l Leaf) Path() Path { return Path{paths.Taken(l.Intended.chain, l.Recorded.chain)} }

func leafFrom(l *paths.Leaf) Leaf {
	return Leaf{Address: l.Address, Status: l.Status, Intended: Path{l.Intended}, Recorded: Path{l.Recorded}, Frame: l.Frame}
}

func (l *Leaf) stored() paths.Leaf {
	return paths.Leaf{Address: l.Address, Status: l.Status, Intended: l.Intended.chain, Recorded: l.Recorded.chain, Frame: l.Frame}
}

// A NamedLeaf is a leaf as one item gives it, with its SERO and SRRO expanded.
// Without an S2LS object its Status is that of the LSP object.
type NamedLeaf struct {
	Leaf
	Type pcep.LeafType // zero for the end of a point-to-point path
	// HasIntended means that the item has an ERO or SERO for the leaf, if only an empty one.
	HasIntended bool
	// HasRecorded means the same for an RRO or SRRO.
	HasRecorded bool
}

// moved reports whether a leaf has another path. Losing or gaining one along with its status is no move.
func moved(old, now *paths.Leaf) bool {
	before, after := old.Path(), now.Path()
	return !before.Equal(after) && (old.Status == now.Status || before.Len() > 0 && after.Len() > 0)
}
