package scenario

import (
	"net/netip"
	"slices"

	"github.com/pcepscope/pcepscope/dissect/pcep"
	"github.com/pcepscope/pcepscope/dissect/pcep/build"
)

// FirstPCELabel is where the labels begin that nobody has chosen.
const FirstPCELabel = 20000

// A Node is a router of a PCECC tree.
type Node struct {
	Address netip.Addr
	Label   uint32 // its in-label; zero at the root, and where the paths give none
	Next    []*Node
}

// Nodes returns the routers of an LSP, each after all that lie behind it, and so the root last.
// That is the order in which their labels can be installed.
func Nodes(root netip.Addr, leaves []build.Leaf) []*Node {
	nodes := []*Node{{Address: root}}
	byAddress := map[netip.Addr]*Node{root: nodes[0]}
	for _, leaf := range leaves {
		from := nodes[0]
		for _, hop := range leaf.Intended {
			n := byAddress[hop.Address]
			if n == nil {
				n = &Node{Address: hop.Address}
				byAddress[hop.Address], nodes, from.Next = n, append(nodes, n), append(from.Next, n)
			}
			if hop.HasLabel {
				n.Label = hop.Label
			}
			from = n
		}
	}
	slices.Reverse(nodes)
	return nodes
}

// Instructions returns the labels of a router, of which those behind it must have their in-labels.
func (n *Node) Instructions(root bool, nextCCID func() uint32) (labels []build.Label) {
	if !root {
		labels = append(labels, build.Label{CCID: nextCCID(), Value: n.Label})
	}
	for _, next := range n.Next {
		labels = append(labels, build.Label{CCID: nextCCID(), Value: next.Label, Out: true, Hop: pcep.Hop{Address: next.Address}})
	}
	return labels
}

// AsReported returns a copy of some leaves as messages give them. The labels of PCECC travel in their own objects.
func AsReported(setup pcep.SetupType, leaves []build.Leaf) []build.Leaf {
	leaves = slices.Clone(leaves)
	if setup != pcep.SetupPCECC {
		return leaves
	}
	for i := range leaves {
		hops := slices.Clone(leaves[i].Intended)
		for j := range hops {
			hops[j].Label, hops[j].HasLabel = 0, false
		}
		leaves[i].Intended = hops
	}
	return leaves
}

// About returns what a label instruction says of its LSP.
func About(l *build.LSP) build.LSP {
	return build.LSP{PLSPID: l.PLSPID, Root: l.Root, IDs: l.IDs, Flags: l.Flags & build.P2MP}
}
