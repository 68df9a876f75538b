package pcep

import "net/netip"

var rfc9757 = []*Definition{
	object[NativeIPCCI](ClassCCI, 2, "CCI", "RFC 9757 §7.1"),
	object[BGPPeerInfo](46, 1, "BGP-PEER-INFO", "RFC 9757 §7.2"),
	object[BGPPeerInfo](46, 2, "BGP-PEER-INFO", "RFC 9757 §7.2"),
	object[ExplicitPeerRoute](47, 1, "EXPLICIT-PEER-ROUTE", "RFC 9757 §7.3"),
	object[ExplicitPeerRoute](47, 2, "EXPLICIT-PEER-ROUTE", "RFC 9757 §7.3"),
	object[PeerPrefixAdvertisement](48, 1, "PEER-PREFIX-ADVERTISEMENT", "RFC 9757 §7.4"),
	object[PeerPrefixAdvertisement](48, 2, "PEER-PREFIX-ADVERTISEMENT", "RFC 9757 §7.4"),
}

// NativeIPCCI identifies an instruction whose content is the object after it (RFC 9757 §7.1).
type NativeIPCCI struct {
	ObjectHeader
	CCID        uint32
	UnknownBits Bits
	TLVs        []TLV
}

func (o *NativeIPCCI) layout(c *codec) {
	number(c, "cc_id", 32, &o.CCID)
	c.reserved(16)
	c.unassigned(16, &o.UnknownBits)
	c.tlvs(&o.TLVs)
}

// BGPPeerInfo describes a BGP session that a router is to set up (RFC 9757 §7.2).
type BGPPeerInfo struct {
	ObjectHeader
	PeerAS      uint32
	TTL         uint8
	Status      uint8
	Error       uint8
	UnknownBits Bits
	Tunnel      bool // T: IP in IP
	Local, Peer netip.Addr
	TLVs        []TLV
}

var (
	bgpStatusNames = valueNames{1: "established", 2: "in progress", 3: "down"}
	bgpErrorNames  = valueNames{1: "the ASes do not match", 2: "the peer can't be reached"}
)

func (o *BGPPeerInfo) wireType() uint16 { return family(o.Peer, 1, 2) }

func (o *BGPPeerInfo) layout(c *codec) {
	number(c, "peer_as", 32, &o.PeerAS)
	number(c, "ttl", 8, &o.TTL)
	lookup(c, "bgp_status", 8, &o.Status, bgpStatusNames)
	lookup(c, "bgp_error", 8, &o.Error, bgpErrorNames)
	c.unassigned(7, &o.UnknownBits)
	c.flag("tunnel", &o.Tunnel)
	c.address("local_address", c.typ() == 2, &o.Local)
	c.address("peer_address", c.typ() == 2, &o.Peer)
	c.tlvs(&o.TLVs)
}

// ExplicitPeerRoute is a host route to a BGP peer (RFC 9757 §7.3).
type ExplicitPeerRoute struct {
	ObjectHeader
	Priority      uint16
	Peer, NextHop netip.Addr
	TLVs          []TLV
}

func (o *ExplicitPeerRoute) wireType() uint16 { return family(o.Peer, 1, 2) }

func (o *ExplicitPeerRoute) layout(c *codec) {
	number(c, "priority", 16, &o.Priority)
	c.reserved(16)
	c.address("peer_address", c.typ() == 2, &o.Peer)
	c.address("next_hop", c.typ() == 2, &o.NextHop)
	c.tlvs(&o.TLVs)
}

// PeerPrefixAdvertisement lists what a router is to advertise to a BGP peer (RFC 9757 §7.4).
type PeerPrefixAdvertisement struct {
	ObjectHeader
	Peer     netip.Addr
	Prefixes []PeerPrefix
	TLVs     []TLV
}

// A PeerPrefix is one prefix of a PeerPrefixAdvertisement. Unlike a netip.Prefix, it can hold any length.
type PeerPrefix struct {
	Address netip.Addr
	Length  uint8
}

func (o *PeerPrefixAdvertisement) wireType() uint16 { return family(o.Peer, 1, 2) }

func (o *PeerPrefixAdvertisement) layout(c *codec) {
	c.address("peer_address", c.typ() == 2, &o.Peer)
	n := c.count("count", 8, len(o.Prefixes))
	c.reserved(24)
	groups(c, "prefixes", n, &o.Prefixes, func(p *PeerPrefix) {
		c.address("address", c.typ() == 2, &p.Address)
		prefixLength(c, p.Address, &p.Length)
		c.reserved(24)
	})
	c.tlvs(&o.TLVs)
}
