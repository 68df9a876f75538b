package capture

import (
	"encoding/binary"
	"net/netip"
	"time"

	"github.com/gopacket/gopacket"
	"github.com/gopacket/gopacket/layers"
)

// Content is what a packet turned out to carry.
type Content uint8

// The contents.
const (
	ContentOther       Content = iota // nothing that concerns PCEP, or a fragment that completes no datagram
	ContentTCP                        // a TCP segment
	ContentOSPF                       // an OSPF packet of version 2 or 3
	ContentISIS                       // an IS-IS PDU
	ContentUnsupported                // unknown, because [LinkType.Check] fails
	ContentTooDeep                    // unknown, because there are more than [MaxTunnels] around it
)

// A Segment is a TCP segment. For OSPF it has no ports, numbers or flags, and for IS-IS no
// addresses either. Its slices are valid until the next packet.
type Segment struct {
	Frame    int
	Time     time.Time
	Src, Dst netip.AddrPort
	Seq, Ack uint32
	Flags    TCPFlags
	Data     []byte
	Missing  int // bytes after Data that were sent but not captured

	Signature Signature // of a segment with SYN

	// Fragments has the earlier frames that carried parts of this IP datagram.
	Fragments []int
}

// TCPFlags are the control bits of a TCP header.
type TCPFlags uint8

// The flags that matter for reassembly.
const (
	FIN TCPFlags = 0x01
	SYN TCPFlags = 0x02
	RST TCPFlags = 0x04
	ACK TCPFlags = 0x10
)

// A Signature is the TCP option that authenticates a segment.
type Signature uint8

// The signatures.
const (
	Unsigned  Signature = iota
	SignedMD5           // RFC 2385
	SignedAO            // RFC 5925
)

func (s Signature) String() string {
	switch s {
	case SignedMD5:
		return "MD5"
	case SignedAO:
		return "TCP-AO"
	default:
		return "unsigned"
	}
}

// A Decoder takes packets through their link, tunnel and IP headers, and joins IP fragments.
// It verifies no checksum, since offloading leaves them unfilled. The zero value is ready to use.
type Decoder struct {
	// Segment is the result of the last Decode that found TCP, OSPF or IS-IS.
	Segment Segment

	missing  int // bytes cut off the end of the layer at hand
	tunnels  int
	src, dst netip.Addr // of the innermost IP header so far
	defrag   defragmenter

	eth         layers.Ethernet
	vlan        layers.Dot1Q
	sap         layers.LLC
	ip4         layers.IPv4
	udpHeader   layers.UDP
	greHeader   layers.GRE
	erspan      layers.ERSPANII
	vxlanHeader layers.VXLAN
}

// IP protocol numbers.
const (
	protoHopByHop = 0
	protoIPv4     = 4
	protoTCP      = 6
	protoUDP      = 17
	protoIPv6     = 41
	protoRouting  = 43
	protoFragment = 44
	protoGRE      = 47
	protoAH       = 51
	protoDestOpts = 60
	protoOSPF     = 89
	protoMPLS     = 137
	protoEthernet = 143

	ipv6HeaderSize = 40
)

// Decode tells what p carries, and leaves that in d.Segment.
func (d *Decoder) Decode(p *Packet) Content {
	link := p.Link.decoder()
	if link == nil {
		return ContentUnsupported
	}
	d.Segment.Frame, d.Segment.Time, d.Segment.Fragments = p.Frame, p.Time, nil
	d.missing, d.tunnels = max(p.Length-len(p.Data), 0), 0
	return link(d, p.Data)
}

func (d *Decoder) ip(b []byte) Content {
	switch {
	case len(b) >= 20 && b[0]>>4 == 4:
		return d.ipv4(b)
	case len(b) >= ipv6HeaderSize && b[0]>>4 == 6:
		return d.ipv6(b)
	}
	return ContentOther
}

// trim cuts b to the length that its IP header declares, which drops padding and an FCS.
func (d *Decoder) trim(b []byte, length int) []byte {
	d.missing = max(length-len(b), 0)
	return b[:length-d.missing]
}

func (d *Decoder) ipv4(b []byte) Content {
	if length := int(be16(b[2:])); length != 0 { // segmentation offload leaves it 0
		b = d.trim(b, length)
	}
	h := &d.ip4
	if h.DecodeFromBytes(b, gopacket.NilDecodeFeedback) != nil {
		return ContentOther
	}
	d.src, d.dst = netip.AddrFrom4([4]byte(h.SrcIP)), netip.AddrFrom4([4]byte(h.DstIP))
	protocol, b := uint8(h.Protocol), h.Payload
	if more := h.Flags&layers.IPv4MoreFragments != 0; more || h.FragOffset != 0 {
		b = d.fragment(uint32(h.Id), protocol, int(h.FragOffset)*8, more, b)
	}
	return d.transport(protocol, b)
}

func (d *Decoder) ipv6(b []byte) Content {
	if length := int(be16(b[4:])); length != 0 { // 0 after offload, and in a jumbogram
		b = d.trim(b, ipv6HeaderSize+length)
	}
	d.src, d.dst = netip.AddrFrom16([16]byte(b[8:])), netip.AddrFrom16([16]byte(b[24:]))
	return d.transport(b[6], b[ipv6HeaderSize:])
}

// transport skips extension headers and decodes what follows them.
func (d *Decoder) transport(protocol uint8, b []byte) Content {
	for len(b) >= 8 {
		switch protocol {
		case protoTCP:
			return d.tcp(b)
		case protoHopByHop, protoDestOpts:
			protocol, b = b[0], after(b, 8+8*int(b[1]))
		case protoRouting:
			d.route(b)
			protocol, b = b[0], after(b, 8+8*int(b[1]))
		case protoAH:
			protocol, b = b[0], after(b, 8+4*int(b[1]))
		case protoFragment:
			protocol, b = b[0], d.fragment(binary.BigEndian.Uint32(b[4:]), b[0], int(be16(b[2:])&^7), b[3]&1 != 0, b[8:])
		default:
			return d.otherTransport(protocol, b)
		}
	}
	return ContentOther
}

func (d *Decoder) otherTransport(protocol uint8, b []byte) Content {
	switch protocol {
	case protoUDP:
		return d.udp(b)
	case protoIPv4, protoIPv6:
		return d.tunnel((*Decoder).ip, b)
	case protoGRE:
		return d.tunnel((*Decoder).gre, b)
	case protoMPLS:
		return d.tunnel((*Decoder).mpls, b)
	case protoEthernet:
		return d.tunnel((*Decoder).ethernet, b)
	case protoOSPF:
		s := &d.Segment
		s.Src, s.Dst = netip.AddrPortFrom(d.src, 0), netip.AddrPortFrom(d.dst, 0)
		s.Seq, s.Ack, s.Flags, s.Data, s.Missing = 0, 0, 0, b, d.missing
		return ContentOSPF
	}
	return ContentOther
}

// route takes the final destination from a routing header that has segments left,
// because until then the IPv6 header names only the next waypoint.
func (d *Decoder) route(b []byte) {
	const segmentRouting = 4
	size := 8 + 8*int(b[1])
	switch kind, left := b[2], b[3]; {
	case left == 0 || size < 24 || size > len(b):
	case kind == segmentRouting: // lists the last segment first (RFC 8754)
		d.dst = netip.AddrFrom16([16]byte(b[8:]))
	case kind == 0 || kind == 2:
		d.dst = netip.AddrFrom16([16]byte(b[size-16:]))
	}
}

func (d *Decoder) tcp(b []byte) Content {
	const throughFlags, minHeader = 14, 20
	if len(b) < throughFlags {
		return ContentOther
	}
	header := int(b[12]>>4) * 4
	if header < minHeader || header > len(b)+d.missing {
		return ContentOther
	}
	s := &d.Segment
	s.Src, s.Dst = netip.AddrPortFrom(d.src, be16(b)), netip.AddrPortFrom(d.dst, be16(b[2:]))
	s.Seq, s.Ack, s.Flags = binary.BigEndian.Uint32(b[4:]), binary.BigEndian.Uint32(b[8:]), TCPFlags(b[13])
	s.Data, s.Missing = after(b, header), d.missing-max(header-len(b), 0)
	s.Signature = Unsigned
	if s.Flags&SYN != 0 {
		s.Signature = signatureIn(after(b[:min(header, len(b))], minHeader))
	}
	return ContentTCP
}

func signatureIn(options []byte) Signature {
	const end, padding, md5, authentication = 0, 1, 19, 29
	for len(options) >= 2 && options[0] != end {
		switch options[0] {
		case md5:
			return SignedMD5
		case authentication:
			return SignedAO
		case padding:
			options = options[1:]
		default:
			options = after(options, max(int(options[1]), 2))
		}
	}
	return Unsigned
}
