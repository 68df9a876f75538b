package pcep

import (
	"encoding/binary"
	"net/netip"
)

// A PackedRoute is the bytes of a route's subobjects, which a [Decoder] with Pack set keeps instead of
// decoding them. Hops are most of the traffic, and a subobject takes ten to twenty times the memory of its bytes.
//
// Only a plain route is packed: one of host addresses and their labels, or one of SR segments that each have
// an ordinary MPLS label and flags that fit their NAI. It is walked and encoded like any other.
// Its methods rely on that, so only a Decoder may make one.
type PackedRoute []byte

const (
	subobjectIPv4, subobjectIPv6, subobjectLabel, subobjectSR = 1, 2, 3, 36

	shortestPlain = 8 // bytes in a subobject of a plain route

	srNoNAI, srFullEntry, srMPLS = 0x08, 0x02, 0x01
	firstOrdinaryLabel           = 16 // RFC 3032 §2.1
)

// srLengths has the length of a segment with a SID, by NAI type.
var srLengths = [...]uint8{NAIAbsent: 8, NAIIPv4Node: 12, NAIIPv6Node: 24, NAIIPv4Adjacency: 16, NAIIPv6Adjacency: 40}

// route is the body of an ERO, RRO, SERO or SRRO.
func (c *codec) route(s Space, list *[]Subobject, packed *PackedRoute) {
	switch {
	case c.mode == decoding && c.decoder.Pack && isPlain(s, c.buf[c.offset():c.end]):
		*packed = c.take(c.left())
	case c.mode != decoding && len(*list) == 0 && len(*packed) > 0:
		unpacked := packed.unpack(s, c.offset())
		c.subobjects(s, &unpacked)
	default:
		c.subobjects(s, list)
	}
}

func isPlain(s Space, b []byte) bool {
	const loose = 0x80
	if len(b) < shortestPlain {
		return false
	}
	segments := b[0]&^loose == subobjectSR
	for len(b) >= shortestPlain && int(b[1]) <= len(b) {
		typ, length := b[0], b[1]
		if s != SpaceRRO {
			typ &^= loose
		}
		switch {
		case segments && typ == subobjectSR && isPlainSegment(b):
		case !segments && (isPlainAddress(typ, length, b) || typ == subobjectLabel && length == 8):
		default:
			return false
		}
		b = b[length:]
	}
	return len(b) == 0
}

// isPlainAddress reports whether a subobject is the address of a host, and no node ID.
func isPlainAddress(typ, length byte, b []byte) bool {
	switch {
	case typ == subobjectIPv4 && length == 8:
		return b[6] == 32 && b[7]&recordedNodeID == 0
	case typ == subobjectIPv6 && length == 20:
		return b[18] == 128 && b[19]&recordedNodeID == 0
	default:
		return false
	}
}

func isPlainSegment(b []byte) bool {
	nai, flags := NAIType(b[2]>>4), byte(srMPLS)
	if nai == NAIAbsent {
		flags |= srNoNAI
	}
	return int(nai) < len(srLengths) && b[1] == srLengths[nai] && b[2]&0x0f == 0 && b[3]&^srFullEntry == flags &&
		binary.BigEndian.Uint32(b[4:])>>12 >= firstOrdinaryLabel
}

// unpack decodes the subobjects, which stood at an offset of their message.
func (p PackedRoute) unpack(s Space, offset int) []Subobject {
	d := new(Decoder)
	d.reset()
	c := &codec{decoder: d, message: &d.message, buf: p, scope: scope{wire: new(Wire), end: len(p), depth: 1}}
	list := c.decodeSubobjects(s)
	for _, sub := range list {
		sub.OnWire().Offset += offset
	}
	return list
}

// Segments returns the number of SR segments, which is zero in a route of addresses.
func (p PackedRoute) Segments() (n int) {
	for ; len(p) > 0 && p[0]&0x7f == subobjectSR; p = p[p[1]:] {
		n++
	}
	return n
}

// AppendHops appends what the function AppendHops would for the decoded subobjects.
func (p PackedRoute) AppendHops(dst []Hop) []Hop {
	for first, rest := len(dst), p; len(rest) > 0; {
		p, rest = rest[:rest[1]], rest[rest[1]:]
		if p[0]&0x7f == subobjectLabel {
			if last, upstream := len(dst)-1, p[2]&0x80 != 0; last >= first && !upstream && !dst[last].HasLabel {
				dst[last].Label, dst[last].HasLabel = binary.BigEndian.Uint32(p[4:]), true
			}
			continue
		}
		dst = append(dst, Hop{})
		h := &dst[len(dst)-1]
		h.Loose = p[0]&0x80 != 0
		switch p[0] & 0x7f {
		case subobjectIPv4:
			h.Address = netip.AddrFrom4([4]byte(p[2:]))
		case subobjectIPv6:
			h.Address = netip.AddrFrom16([16]byte(p[2:]))
		default:
			h.Label, h.HasLabel = binary.BigEndian.Uint32(p[4:])>>12, true
			// The node, or the far end of an adjacency, comes last.
			switch NAIType(p[2] >> 4) {
			case NAIIPv4Node, NAIIPv4Adjacency:
				h.Address = netip.AddrFrom4([4]byte(p[len(p)-4:]))
			case NAIIPv6Node, NAIIPv6Adjacency:
				h.Address = netip.AddrFrom16([16]byte(p[len(p)-16:]))
			default:
			}
		}
	}
	return dst
}

// A Route is the body of an ERO, RRO, SERO or SRRO. At most one of its fields is set.
type Route struct {
	Subobjects []Subobject
	Packed     PackedRoute
}

// RouteOf returns the route in o, in whichever form it has, and whether o is an ERO, RRO, SERO or SRRO.
func RouteOf(o Object) (Route, bool) {
	switch o := o.(type) {
	case *ERO:
		return Route{o.Subobjects, o.Packed}, true
	case *RRO:
		return Route{o.Subobjects, o.Packed}, true
	case *SERO:
		return Route{o.Subobjects, o.Packed}, true
	case *SRRO:
		return Route{o.Subobjects, o.Packed}, true
	default:
		return Route{}, false
	}
}

// AppendHops appends the hops of the route to dst.
func (r Route) AppendHops(dst []Hop) []Hop { return r.Packed.AppendHops(AppendHops(dst, r.Subobjects)) }

// MaxHops returns an upper bound on the number of hops, and 0 only for an empty route.
func (r Route) MaxHops() int { return len(r.Subobjects) + len(r.Packed)/shortestPlain }
