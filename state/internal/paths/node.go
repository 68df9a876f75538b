package paths

import (
	"encoding/binary"
	"net/netip"

	"github.com/pcepscope/pcepscope/dissect/pcep"
	"github.com/pcepscope/pcepscope/state/internal/small"
)

// A node is one hop of a path. Nodes are most of the memory of a large network, so one with just an IPv4 address
// and a label takes half the room of a pcep.Hop. Any other hop is kept aside.
type node struct {
	parent *node
	other  *pcep.Hop // nil for a plain hop
	hash   uint32    // of the whole path up to here
	ipv4   uint32
	label  uint32
	length uint16
	flags  nodeFlags
}

type nodeFlags uint8

const (
	hasIPv4 nodeFlags = 1 << iota
	hasLabel
	loose
	isDetached
)

func flagIf(set bool, flag nodeFlags) nodeFlags {
	if set {
		return flag
	}
	return 0
}

// set makes n the node for a hop after a parent. If the hop is not plain, n points to h until keep is called.
func (n *node) set(parent *node, h *pcep.Hop, detached bool) {
	n.parent, n.length, n.label = parent, uint16(Path{parent}.Len()+1), h.Label
	n.flags = flagIf(h.HasLabel, hasLabel) | flagIf(h.Loose, loose) | flagIf(detached, isDetached)
	n.other, n.ipv4 = nil, 0
	x := uint64(h.Label) << 32
	switch {
	case h.Address.Is6() || h.SID.IsValid() || h.ID != 0 || h.IDKind != pcep.IDNone:
		n.other = h
		x ^= small.Word(h.Address) ^ small.Word(h.SID)<<1 ^ uint64(h.ID)<<16
	case h.Address.IsValid():
		n.ipv4, n.flags = uint32(small.Word(h.Address)), n.flags|hasIPv4
		x ^= uint64(n.ipv4)
	}
	const golden = 0x9e3779b97f4a7c15
	if parent != nil {
		x += uint64(parent.hash) * golden
	}
	n.hash = uint32((x ^ x>>29) * golden >> 32)
}

// keep gives the node a copy of its hop.
func (n *node) keep() {
	if n.other != nil {
		n.other = new(*n.other)
	}
}

func (n *node) address() netip.Addr {
	switch {
	case n.flags&hasIPv4 != 0:
		var b [4]byte
		binary.BigEndian.PutUint32(b[:], n.ipv4)
		return netip.AddrFrom4(b)
	case n.other != nil:
		return n.other.Address
	default:
		return netip.Addr{}
	}
}

func (n *node) idKind() pcep.IDKind {
	if n.other != nil {
		return n.other.IDKind
	}
	return pcep.IDNone
}

func (n *node) hop() pcep.Hop {
	if n.other != nil {
		return *n.other
	}
	return pcep.Hop{Address: n.address(), Label: n.label, HasLabel: n.flags&hasLabel != 0, Loose: n.flags&loose != 0}
}

// equal compares the hops of two nodes, and the hashes of their paths.
func (n *node) equal(m *node) bool {
	return n.hash == m.hash && n.ipv4 == m.ipv4 && n.label == m.label && n.flags == m.flags &&
		(n.other == m.other || n.other != nil && m.other != nil && *n.other == *m.other)
}
