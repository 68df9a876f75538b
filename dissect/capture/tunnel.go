package capture

import "github.com/gopacket/gopacket"

// MaxTunnels is the limit on tunnels nested in one packet.
const MaxTunnels = 8

// tunnel decodes the payload of a tunnel with inner.
func (d *Decoder) tunnel(inner func(*Decoder, []byte) Content, b []byte) Content {
	d.tunnels++
	if d.tunnels > MaxTunnels {
		return ContentTooDeep
	}
	return inner(d, b)
}

// mpls skips a label stack. Nothing says what lies below it, so that is judged by its looks.
func (d *Decoder) mpls(b []byte) Content {
	for bottom := false; !bottom; b = b[4:] {
		if len(b) < 4 {
			return ContentOther
		}
		bottom = b[2]&1 != 0
	}
	switch {
	case fitsIP(b, d.missing):
		return d.ip(b)
	case looksEthernet(b):
		return d.tunnel((*Decoder).ethernet, b)
	case len(b) > 4 && b[0]>>4 == 0: // a pseudowire's control word (RFC 4385)
		return d.tunnel((*Decoder).ethernet, b[4:])
	}
	return d.ip(b)
}

// fitsIP reports whether b starts with an IP header whose length is that of b, give or take padding.
func fitsIP(b []byte, missing int) bool {
	const maxPadding = 32
	if len(b) < 20 {
		return false
	}
	spare := len(b) + missing
	switch b[0] >> 4 {
	case 4:
		spare -= int(be16(b[2:]))
	case 6:
		spare -= ipv6HeaderSize + int(be16(b[4:]))
	default:
		return false
	}
	return spare >= 0 && spare <= maxPadding
}

func looksEthernet(b []byte) bool {
	b = after(b, 12)
	for len(b) >= 4 && isVLAN(be16(b)) {
		b = b[4:]
	}
	if len(b) < 3 {
		return false
	}
	t, version := be16(b), b[2]>>4
	return t == etherIPv4 && version == 4 || t == etherIPv6 && version == 6 || t == etherMPLS
}

func (d *Decoder) gre(b []byte) Content {
	if d.greHeader.DecodeFromBytes(b, gopacket.NilDecodeFeedback) != nil {
		return ContentOther
	}
	b = d.greHeader.Payload
	switch t := uint16(d.greHeader.Protocol); {
	case t == etherBridged, t == etherERSPAN && !d.greHeader.SeqPresent: // ERSPAN I has no header
		return d.ethernet(b)
	case t == etherERSPAN:
		if d.erspan.DecodeFromBytes(b, gopacket.NilDecodeFeedback) != nil {
			return ContentOther
		}
		return d.ethernet(d.erspan.Payload)
	case t == etherERSPAN3:
		return d.erspan3(b)
	default:
		return d.etherType(t, b)
	}
}

func (d *Decoder) erspan3(b []byte) Content {
	const header, subheader, frameIP = 12, 8, 2
	if len(b) < header {
		return ContentOther
	}
	inner := b[header:]
	if b[11]&1 != 0 {
		inner = after(inner, subheader)
	}
	if b[10]>>2&0x1f == frameIP {
		return d.ip(inner)
	}
	return d.ethernet(inner)
}

// udp looks into the tunnels that have a port of their own.
func (d *Decoder) udp(b []byte) Content {
	if d.udpHeader.DecodeFromBytes(b, gopacket.NilDecodeFeedback) != nil {
		return ContentOther
	}
	b = d.udpHeader.Payload
	switch d.udpHeader.DstPort {
	case 4789, 8472: // IANA's, and Linux's default
		return d.tunnel((*Decoder).vxlan, b)
	case 6081:
		return d.tunnel((*Decoder).geneve, b)
	case 4754:
		return d.tunnel((*Decoder).gre, b)
	case 6635:
		return d.tunnel((*Decoder).mpls, b)
	}
	return ContentOther
}

func (d *Decoder) vxlan(b []byte) Content {
	if d.vxlanHeader.DecodeFromBytes(b, gopacket.NilDecodeFeedback) != nil {
		return ContentOther
	}
	return d.ethernet(d.vxlanHeader.Payload)
}

func (d *Decoder) geneve(b []byte) Content {
	if len(b) < 8 {
		return ContentOther
	}
	inner := after(b, 8+4*int(b[0]&0x3f))
	if t := be16(b[2:]); t != etherBridged {
		return d.etherType(t, inner)
	}
	return d.ethernet(inner)
}
