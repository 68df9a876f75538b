package pcep

import "net/netip"

// A Hop is what a subobject says about a step of a path, whichever form it has.
type Hop struct {
	Address  netip.Addr // of the node, or of the far end of an adjacency; may be zero
	SID      netip.Addr // an SRv6 SID; may be zero
	Label    uint32
	ID       uint32
	IDKind   IDKind // what ID is
	HasLabel bool
	Loose    bool
}

// IDKind says what the ID of a Hop is.
type IDKind uint8

// The kinds of ID.
const (
	IDNone      IDKind = iota
	IDInterface        // an unnumbered interface of Address
	IDIndex            // an index into a label space (RFC 8664)
	IDAS               // an autonomous system
	IDPathKey          // a hidden stretch of the path (RFC 5520)
	IDSubobject        // the type of a subobject that says nothing we can show
	IDPrefix           // the length of a prefix that is shorter than a host: a group of nodes (RFC 3209 §4.3.2)
)

// A hopper is a subobject that stands for a hop.
type hopper interface {
	hop() Hop
}

// An annotation is a subobject that says something about a path and is no hop of it.
type annotation interface {
	annotates()
}

// AppendHops appends the hops of a route to dst. A label goes to the hop before it. A router that records
// both its node ID and an interface is one hop, under its node ID (RFC 4561 §3).
func AppendHops(dst []Hop, route []Subobject) []Hop {
	first, paired := len(dst), pairsNodeIDs(route)
	for _, sub := range route {
		var h Hop
		switch s := sub.(type) {
		case *Prefix:
			if paired && s.Flags&recordedNodeID == 0 {
				continue
			}
			h.Address = s.Address
			if int(s.PrefixLength) < s.Address.BitLen() && (s.PrefixLength > 0 || s.Address.IsUnspecified()) {
				h.ID, h.IDKind = uint32(s.PrefixLength), IDPrefix
			}
		case *Label:
			if last := len(dst) - 1; last >= first && !s.Upstream && !dst[last].HasLabel {
				dst[last].Label, dst[last].HasLabel = s.Label, true
			}
			continue
		case hopper:
			h = s.hop()
		case annotation:
			continue
		default:
			if def := sub.OnWire().def; def != nil && def.noHop {
				continue
			}
			h.ID, h.IDKind = uint32(sub.Header().Type), IDSubobject
		}
		h.Loose = sub.Header().Loose
		dst = append(dst, h)
	}
	return dst
}

const recordedNodeID = 0x20

// pairsNodeIDs reports whether each interface address of a recorded route follows the node ID of its own router.
// One such pair alone could be two routers, unless a single label stands for both.
func pairsNodeIDs(route []Subobject) bool {
	pairs, afterNodeID, labeled, sharesLabel := 0, false, false, false
	for i, sub := range route {
		switch s := sub.(type) {
		case *Label:
			labeled = true
		case *Prefix:
			if s.Flags&recordedNodeID != 0 {
				afterNodeID, labeled = true, false
				continue
			}
			if !afterNodeID {
				return false
			}
			pairs, afterNodeID = pairs+1, false
			if i+1 < len(route) {
				next, isLabel := route[i+1].(*Label)
				own, _ := route[i-1].(*Label)
				if isLabel && own != nil && own.Label != next.Label {
					return false
				}
				sharesLabel = sharesLabel || isLabel && (!labeled || own != nil)
			}
		}
	}
	return pairs > 1 || sharesLabel
}

func (s *Unnumbered) hop() Hop {
	return Hop{Address: s.RouterID, ID: s.InterfaceID, IDKind: IDInterface}
}

func (s *ASNumber) hop() Hop { return Hop{ID: s.AS, IDKind: IDAS} }
