package build

import (
	"net/netip"
	"slices"

	"github.com/pcepscope/pcepscope/dissect/pcep"
)

// Request returns a PCReq (RFC 5440 §6.4, RFC 8306 §3.4). Recorded paths are sent as the ones in use.
// It has an LSP object if l has a PLSP-ID.
func Request(requestID uint32, l LSP) Message {
	objects := []pcep.Object{RP(requestID, l.Flags, l.Setup)}
	var inUse []pcep.Object
	if l.has(P2MP) {
		for _, g := range groupLeaves(l.Leaves, pcep.LeafAdd, false) {
			objects = append(objects, l.endPoints(g))
			objects = append(objects, l.routes(withRecordedPath(g), true)...)
		}
	} else {
		objects = append(objects, EndPoints(l.Root, l.onlyLeaf().Address))
		inUse = l.routes(withRecordedPath([]Leaf{l.onlyLeaf()}), true)
	}
	if l.PLSPID != 0 {
		objects = append(objects, l.Object())
	}
	return New(pcep.MessagePCReq, slices.Concat(objects, l.attributes(), inUse, l.associations())...)
}

// Reply returns a PCRep with the intended paths (RFC 5440 §6.5), and with the leaves of a tree that have none (RFC 8306 §3.14).
func Reply(requestID uint32, l LSP, unreachable ...netip.Addr) Message {
	objects := append([]pcep.Object{RP(requestID, l.Flags, l.Setup)}, l.askedPaths(pcep.LeafAdd)...)
	if len(unreachable) > 0 {
		objects = append(objects, Unreachable(unreachable...)...)
	}
	return New(pcep.MessagePCRep, append(objects, l.attributes()...)...)
}

// NoPath returns a PCRep without any path. Of l it takes the flags and the setup type.
func NoPath(requestID uint32, l LSP) Message {
	return New(pcep.MessagePCRep, RP(requestID, l.Flags, l.Setup), &pcep.NoPath{})
}

// Unreachable returns the NO-PATH and UNREACH-DESTINATION of a reply that misses some leaves (RFC 8306 §3.14).
func Unreachable(leaves ...netip.Addr) []pcep.Object {
	return []pcep.Object{
		&pcep.NoPath{TLVs: []pcep.TLV{&pcep.NoPathVector{P2MPUnreachable: true}}},
		&pcep.UnreachDestination{Leaves: leaves},
	}
}

// EndPoints returns the END-POINTS of a point-to-point path.
func EndPoints(source, destination netip.Addr) *pcep.EndPoints {
	return &pcep.EndPoints{ObjectHeader: mandatory, Source: source, Destination: destination}
}

// Leaves returns P2MP END-POINTS.
func Leaves(t pcep.LeafType, root netip.Addr, leaves ...netip.Addr) *pcep.P2MPEndPoints {
	return &pcep.P2MPEndPoints{ObjectHeader: mandatory, LeafType: t, Source: root, Leaves: leaves}
}
