package pcep

import (
	"math"
	"net/netip"
)

var routes = []*Definition{
	object[ERO](ClassERO, 1, "ERO", "RFC 5440 §7.9"),
	object[RRO](ClassRRO, 1, "RRO", "RFC 5440 §7.10"),
	object[IRO](ClassIRO, 1, "IRO", "RFC 5440 §7.12"),
	define[Prefix](SpaceERO, 1, "IPV4", "RFC 3209 §4.3.3.2"),
	define[Prefix](SpaceERO, 2, "IPV6", "RFC 3209 §4.3.3.3"),
	define[Label](SpaceERO, 3, "LABEL", "RFC 3473 §5.1.1"),
	define[Unnumbered](SpaceERO, 4, "UNNUMBERED", "RFC 3477 §4"),
	define[ASNumber](SpaceERO, 32, "AS-NUMBER", "RFC 3209 §4.3.3.4"),
	define[Prefix](SpaceRRO, 1, "IPV4", "RFC 3209 §4.4.1.1"),
	define[Prefix](SpaceRRO, 2, "IPV6", "RFC 3209 §4.4.1.2"),
	define[Label](SpaceRRO, 3, "LABEL", "RFC 3209 §4.4.1.3"),
	define[Unnumbered](SpaceRRO, 4, "UNNUMBERED", "RFC 3477 §5"),
	define[RecordedSRLGs](SpaceRRO, 34, "SRLG", "RFC 8001 §4.2"),
}

// ERO is an intended path (RFC 5440 §7.9).
type ERO struct {
	ObjectHeader
	Subobjects []Subobject
	Packed     PackedRoute // instead of Subobjects, if Decoder.Pack is set
}

// RRO is a recorded path (RFC 5440 §7.10).
type RRO struct {
	ObjectHeader
	Subobjects []Subobject
	Packed     PackedRoute // instead of Subobjects, if Decoder.Pack is set
}

// IRO lists what a path must cross (RFC 5440 §7.12).
type IRO struct {
	ObjectHeader
	Subobjects []Subobject
}

func (o *ERO) layout(c *codec) { c.route(SpaceERO, &o.Subobjects, &o.Packed) }
func (o *RRO) layout(c *codec) { c.route(SpaceRRO, &o.Subobjects, &o.Packed) }
func (o *IRO) layout(c *codec) { c.subobjects(SpaceERO, &o.Subobjects) }

// Prefix is an IPv4 or IPv6 hop (RFC 3209 §4.3.3.2, §4.4.1.1).
type Prefix struct {
	SubobjectHeader
	Address      netip.Addr
	PrefixLength uint8
	Flags        RecordFlags // in a recorded route
	Attribute    Exclusion   // in an XRO
}

func (s *Prefix) wireType() uint16 { return family(s.Address, 1, 2) }

// prefixLength is the field after an address. Left out of a record, it means the one host.
func prefixLength(c *codec, a netip.Addr, length *uint8) {
	const name = "prefix_length"
	given := c.mode != building || c.source.has(name)
	number(c, name, 8, length)
	if !given {
		*length = uint8(a.BitLen())
	}
}

func (s *Prefix) layout(c *codec) {
	c.address("address", c.typ() == 2, &s.Address)
	prefixLength(c, s.Address, &s.PrefixLength)
	if c.def.Space == SpaceXRO {
		enum(c, "attribute", 8, &s.Attribute)
	} else {
		recordFlags(c, &s.Flags)
	}
}

// RecordFlags tell how a recorded hop is protected (RFC 3209 §4.4.1.1, RFC 4090 §4.4, RFC 4561 §3).
type RecordFlags uint8

func (f RecordFlags) String() string {
	return flagNames(uint8(f), "local protection available", "local protection in use",
		"bandwidth protection", "node protection", "preemption pending", "node ID")
}

func recordFlags(c *codec, p *RecordFlags) {
	if c.def.Space == SpaceRRO {
		enum(c, "flags", 8, p)
	} else {
		c.reserved(8)
	}
}

// Label is the label of the hop before it (RFC 3209 §4.4.1.3, RFC 3473 §5.1.1).
type Label struct {
	SubobjectHeader
	Upstream bool
	Global   bool // in a recorded route
	CType    uint8
	Label    uint32
	More     []byte // the rest of a generalized label of more than 32 bits
}

func (s *Label) layout(c *codec) {
	c.flag("upstream", &s.Upstream)
	if c.def.Space == SpaceRRO {
		c.reserved(6)
		c.flag("global", &s.Global)
	} else {
		c.reserved(7)
	}
	number(c, "c_type", 8, &s.CType)
	generalizedLabel(c, &s.Label, &s.More)
}

func generalizedLabel(c *codec, label *uint32, more *[]byte) {
	number(c, "label", 32, label)
	if c.has("more", len(*more) > 0) {
		c.bytes("more", toEnd, more)
	}
}

// RecordedSRLGs is the shared risk link groups of a recorded hop (RFC 8001 §4.2).
type RecordedSRLGs struct {
	SubobjectHeader
	Upstream bool // D
	IDs      []uint32
}

func (s *RecordedSRLGs) layout(c *codec) {
	c.flag("upstream", &s.Upstream)
	c.reserved(15)
	numbers(c, "srlg_ids", toEnd, 32, &s.IDs)
}

func (*RecordedSRLGs) annotates() {}

// Unnumbered is a hop over an unnumbered link (RFC 3477 §4, §5).
type Unnumbered struct {
	SubobjectHeader
	Flags       RecordFlags // in a recorded route
	Attribute   Exclusion   // in an XRO
	RouterID    netip.Addr
	InterfaceID uint32
}

func (s *Unnumbered) layout(c *codec) {
	recordFlags(c, &s.Flags)
	if c.def.Space == SpaceXRO {
		enum(c, "attribute", 8, &s.Attribute)
	} else {
		c.reserved(8)
	}
	c.ipv4("router_id", &s.RouterID)
	number(c, "interface_id", 32, &s.InterfaceID)
}

// ASNumber is a hop through an autonomous system (RFC 3209 §4.3.3.4, RFC 7897 §3.4.1.1).
type ASNumber struct {
	SubobjectHeader
	AS uint32
}

func (s *ASNumber) wireType() uint16 {
	if s.AS > math.MaxUint16 {
		return 5
	}
	return 32
}

func (s *ASNumber) layout(c *codec) {
	width := 16
	if c.typ() == 5 {
		width = 32
		c.reserved(16)
	}
	number(c, "as_number", width, &s.AS)
}
