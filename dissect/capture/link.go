package capture

import (
	"encoding/binary"
	"fmt"

	"github.com/gopacket/gopacket"
	"github.com/gopacket/gopacket/layers"
)

// The other link types that are read.
const (
	linkNull      LinkType = 0
	linkPPP       LinkType = 9
	linkRawBSD    LinkType = 12
	linkRawOpen   LinkType = 14
	linkPPPHDLC   LinkType = 50
	linkPPPoE     LinkType = 51
	linkCiscoHDLC LinkType = 104
	linkLoop      LinkType = 108
	linkLinuxSLL  LinkType = 113
	linkJuniper   LinkType = 178
	linkMPLS      LinkType = 219
	linkIPv4      LinkType = 228
	linkIPv6      LinkType = 229
)

// EtherTypes, and the numbers that cooked captures, Cisco HDLC and GRE use beside them.
const (
	etherOSIGRE    = 0x00fe
	etherIPv4      = 0x0800
	etherERSPAN3   = 0x22eb
	etherBridged   = 0x6558
	etherVLAN      = 0x8100
	etherIPv6      = 0x86dd
	etherMPLS      = 0x8847
	etherMPLSMulti = 0x8848
	etherPPPoE     = 0x8864
	etherJumboLLC  = 0x8870
	etherQinQ      = 0x88a8
	etherERSPAN    = 0x88be
	etherPBB       = 0x88e7
	etherOldQinQ   = 0x9100
	etherOldQinQ2  = 0x9200
	etherOSI       = 0xfefe
)

func be16(b []byte) uint16 { return binary.BigEndian.Uint16(b) }

// after returns b without its first n bytes, or nothing if it is shorter.
func after(b []byte, n int) []byte { return b[min(n, len(b)):] }

// decoder returns the function that reads frames of this link type, or nil.
func (l LinkType) decoder() func(*Decoder, []byte) Content {
	switch l {
	case LinkEthernet:
		return (*Decoder).ethernet
	case LinkRaw, linkRawBSD, linkRawOpen, linkIPv4, linkIPv6:
		return (*Decoder).ip
	case linkNull, linkLoop: // the family's number and byte order vary; the IP version does not
		return func(d *Decoder, b []byte) Content { return d.ip(after(b, 4)) }
	case linkLinuxSLL:
		return func(d *Decoder, b []byte) Content { return d.cooked(b, 16, 14, 2) }
	case LinkLinuxSLL2:
		return func(d *Decoder, b []byte) Content { return d.cooked(b, 20, 0, 8) }
	case linkPPP, linkPPPHDLC:
		return (*Decoder).ppp
	case linkPPPoE:
		return func(d *Decoder, b []byte) Content { return d.etherType(etherPPPoE, b) }
	case linkCiscoHDLC:
		return (*Decoder).ciscoHDLC
	case linkJuniper:
		return (*Decoder).juniper
	case linkMPLS:
		return (*Decoder).mpls
	}
	return nil
}

// Check returns nil if a [Decoder] reads this link type, and else an error that
// names it and says what to do.
func (l LinkType) Check() error {
	if l.decoder() != nil {
		return nil
	}
	name := map[LinkType]string{
		6: "Token Ring", 8: "SLIP", 10: "FDDI", 100: "ATM", 105: "802.11", 107: "Frame Relay", 117: "pflog",
		119: "802.11 with Prism", 123: "SunATM", 127: "802.11 with radiotap", 168: "Juniper PPPoE", 179: "Juniper PPP",
		181: "Juniper Cisco HDLC", 187: "Bluetooth", 189: "USB", 192: "PPI", 197: "ERF", 201: "Bluetooth", 220: "USB",
		227: "CAN", 239: "NFLOG", 242: "InfiniBand IP", 249: "USB", 252: "Wireshark PDU export", 253: "Netlink", 258: "PKTAP",
	}[l]
	if name != "" {
		name = " (" + name + ")"
	}
	return fmt.Errorf("link type %d%s is not supported; if it carries IP, convert it with: "+
		"tshark -r FILE -U IP -w out.pcapng, or cut off its N-byte header with: editcap -C N -L -T rawip FILE out.pcapng", l, name)
}

func (d *Decoder) ethernet(b []byte) Content {
	if d.eth.DecodeFromBytes(b, gopacket.NilDecodeFeedback) != nil {
		return ContentOther
	}
	if d.eth.EthernetType == layers.EthernetTypeLLC {
		return d.llc(d.eth.Payload)
	}
	return d.etherType(uint16(d.eth.EthernetType), d.eth.Payload)
}

func isVLAN(t uint16) bool {
	return t == etherVLAN || t == etherQinQ || t == etherOldQinQ || t == etherOldQinQ2
}

func (d *Decoder) etherType(t uint16, b []byte) Content {
	const maxLength = 1500 // a smaller EtherType is the length of an 802.3 frame
	for isVLAN(t) {
		if d.vlan.DecodeFromBytes(b, gopacket.NilDecodeFeedback) != nil {
			return ContentOther
		}
		t, b = uint16(d.vlan.Type), d.vlan.Payload
	}
	switch {
	case t == etherIPv4, t == etherIPv6:
		return d.ip(b)
	case t == etherMPLS, t == etherMPLSMulti:
		return d.mpls(b)
	case t == etherPPPoE:
		return d.tunnel((*Decoder).ppp, after(b, 6))
	case t == etherBridged:
		return d.tunnel((*Decoder).ethernet, b)
	case t == etherPBB:
		return d.tunnel((*Decoder).ethernet, after(b, 4))
	case t == etherOSI, t == etherOSIGRE:
		return d.osi(b)
	case t <= maxLength, t == etherJumboLLC:
		return d.llc(b)
	}
	return ContentOther
}

// cooked reads a Linux cooked header of the given size, whose fields the two versions order differently.
func (d *Decoder) cooked(b []byte, size, protocolAt, hardwareAt int) Content {
	const netlink = 824
	if len(b) < size || be16(b[hardwareAt:]) == netlink {
		return ContentOther
	}
	return d.etherType(be16(b[protocolAt:]), b[size:])
}

func (d *Decoder) llc(b []byte) Content {
	const sapSNAP, sapOSI = 0xaa, 0xfe
	if d.sap.DecodeFromBytes(b, gopacket.NilDecodeFeedback) != nil {
		return ContentOther
	}
	b = d.sap.Payload
	switch {
	case d.sap.DSAP == sapOSI:
		return d.osi(b)
	case d.sap.DSAP == sapSNAP && len(b) >= 5 && (be16(b[3:]) == etherIPv4 || be16(b[3:]) == etherIPv6):
		return d.ip(b[5:])
	}
	return ContentOther
}

// osi hands out an IS-IS PDU. Cisco HDLC may put one byte of padding before it.
func (d *Decoder) osi(b []byte) Content {
	const discriminator = 0x83
	if len(b) > 1 && b[1] == discriminator {
		b = b[1:]
	}
	if len(b) == 0 || b[0] != discriminator {
		return ContentOther
	}
	d.Segment = Segment{Frame: d.Segment.Frame, Time: d.Segment.Time, Data: b, Missing: d.missing}
	return ContentISIS
}

func (d *Decoder) ciscoHDLC(b []byte) Content {
	if len(b) < 4 {
		return ContentOther
	}
	return d.etherType(be16(b[2:]), b[4:])
}

func (d *Decoder) ppp(b []byte) Content {
	if len(b) < 4 {
		return ContentOther
	}
	if b[0] == 0x0f || b[0] == 0x8f {
		return d.ciscoHDLC(b)
	}
	if b[0] == 0xff && b[1] == 0x03 { // address and control
		b = b[2:]
	}
	protocol, size := be16(b), 2
	if b[0]&1 != 0 { // compressed to one byte
		protocol, size = uint16(b[0]), 1
	}
	switch protocol {
	case 0x21, 0x57:
		return d.ip(b[size:])
	case 0x23:
		return d.osi(b[size:])
	case 0x281, 0x283:
		return d.mpls(b[size:])
	}
	return ContentOther
}

// juniper reads the header of Junos's "monitor traffic". A packet that reached the routing
// engine has often lost its Ethernet header, and has a protocol number instead.
func (d *Decoder) juniper(b []byte) Content {
	const noLayer2, extensions = 0x02, 0x80
	if len(b) < 6 || string(b[:3]) != "MGC" {
		return ContentOther
	}
	flags, b := b[3], b[4:]
	if flags&extensions != 0 {
		b = after(b, 2+int(be16(b)))
	}
	if flags&noLayer2 == 0 {
		return d.ethernet(b)
	}
	if len(b) < 4 {
		return ContentOther
	}
	switch b[0] | b[3] { // the number is in the router's byte order
	case 3, 4, 5, 7, 8, 11:
		if !fitsIP(b[4:], d.missing) {
			return d.mpls(b[4:])
		}
	case 10:
		return d.osi(b[4:])
	}
	return d.ip(b[4:])
}
