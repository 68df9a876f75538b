package pcep

import (
	"encoding/binary"
	"math"
	"net/netip"
)

// This file has shortcuts for the few objects that make up nearly all of a busy session. Going through their layout
// methods takes several times as long. A shortcut gives just what the layout would, which FuzzShortcuts checks, or
// nil for anything but the usual form: reserved bits, another TLV, a wrong length. The layout then decides.

// usualElements holds what the shortcuts have decoded.
type usualElements struct {
	srps       arena[SRP]
	lsps       arena[LSP]
	eros       arena[ERO]
	rros       arena[RRO]
	seros      arena[SERO]
	srros      arena[SRRO]
	endPoints  arena[P2MPEndPoints]
	statuses   arena[S2LS]
	lspas      arena[LSPA]
	bandwidths arena[Bandwidth]
	metrics    arena[Metric]

	setupTypes arena[PathSetupType]
	names      arena[SymbolicPathName]
	ids        arena[LSPIdentifiers]
	treeIDs    arena[P2MPLSPIdentifiers]
	hops       arena[Prefix]
}

func (u *usualElements) reset() {
	for _, a := range [...]interface{ reset() }{
		&u.srps, &u.lsps, &u.eros, &u.rros, &u.seros, &u.srros, &u.endPoints, &u.statuses, &u.lspas, &u.bandwidths, &u.metrics,
		&u.setupTypes, &u.names, &u.ids, &u.treeIDs, &u.hops,
	} {
		a.reset()
	}
}

// usualObject decodes the object at an offset of a message, and returns its length.
func (d *Decoder) usualObject(message []byte, at int) (Object, int) {
	const reservedFlags = 0x0c
	b := message[at:]
	if len(b) < 8 || b[1]&reservedFlags != 0 || d.layoutsOnly {
		return nil, 0
	}
	length := length16(b)
	if length < 8 || length > len(b) || length&3 != 0 {
		return nil, 0
	}
	var o Object
	var h *ObjectHeader
	switch class, typ, body := Class(b[0]), b[1]>>4, b[4:length:length]; {
	case class == ClassEndPoints && typ == 3:
		o, h = d.usualEndPoints(body)
	case typ != 1:
	case class == ClassSRP:
		o, h = d.usualSRP(body, at+4)
	case class == ClassLSP:
		o, h = d.usualLSP(body, at+4)
	case class == ClassERO, class == ClassRRO, class == ClassSERO, class == ClassSRRO:
		o, h = d.usualRoute(class, body)
	default:
		o, h = d.usualAttribute(class, body)
	}
	if o == nil {
		return nil, 0
	}
	h.Offset, h.Length, h.Extra, h.def = at, length, nil, registry.low[SpaceObject][int(b[0])<<4|int(b[1]>>4)]
	h.Class, h.Type, h.ProcessingRule, h.Ignore = Class(b[0]), b[1]>>4, b[1]&2 != 0, b[1]&1 != 0
	return o, length
}

// Each of the following takes a body of at least four bytes, and sets every field but those of the header.

func (d *Decoder) usualSRP(b []byte, at int) (Object, *ObjectHeader) {
	if len(b) < 8 {
		return nil, nil
	}
	tlvs, ok := d.usualTLVs(ClassSRP, b[8:], at+8)
	if !ok {
		return nil, nil
	}
	o, flags := d.usual.srps.next(), binary.BigEndian.Uint32(b)
	o.UnknownBits, o.ControlRequest, o.Remove = Bits(flags&^3), flags&2 != 0, flags&1 != 0
	o.ID, o.TLVs = binary.BigEndian.Uint32(b[4:]), tlvs
	return o, &o.ObjectHeader
}

func (d *Decoder) usualLSP(b []byte, at int) (Object, *ObjectHeader) {
	tlvs, ok := d.usualTLVs(ClassLSP, b[4:], at+4)
	if !ok {
		return nil, nil
	}
	o, v := d.usual.lsps.next(), binary.BigEndian.Uint32(b)
	o.PLSPID, o.Status, o.TLVs = v>>12, Status(v>>4&7), tlvs
	o.PCEAllocation, o.Compressed, o.Fragment, o.P2MP, o.Create = v&0x800 != 0, v&0x400 != 0, v&0x200 != 0, v&0x100 != 0, v&0x80 != 0
	o.Administrative, o.Remove, o.Sync, o.Delegate = v&8 != 0, v&4 != 0, v&2 != 0, v&1 != 0
	return o, &o.ObjectHeader
}

func (d *Decoder) usualRoute(class Class, b []byte) (Object, *ObjectHeader) {
	space := SpaceERO
	if class == ClassRRO || class == ClassSRRO {
		space = SpaceRRO
	}
	if !d.Pack || !isPlain(space, b) {
		return nil, nil
	}
	switch class {
	case ClassERO:
		o := d.usual.eros.next()
		o.Subobjects, o.Packed = nil, b
		return o, &o.ObjectHeader
	case ClassRRO:
		o := d.usual.rros.next()
		o.Subobjects, o.Packed = nil, b
		return o, &o.ObjectHeader
	case ClassSERO:
		o := d.usual.seros.next()
		o.Subobjects, o.Packed = nil, b
		return o, &o.ObjectHeader
	default:
		o := d.usual.srros.next()
		o.Subobjects, o.Packed = nil, b
		return o, &o.ObjectHeader
	}
}

func (d *Decoder) usualEndPoints(b []byte) (Object, *ObjectHeader) {
	if len(b) < 12 {
		return nil, nil
	}
	o := d.usual.endPoints.next()
	o.LeafType, o.Source, o.Leaves = LeafType(binary.BigEndian.Uint32(b)), ipv4At(b, 4), d.addresses.take(len(b)/4-2)
	for i := range o.Leaves {
		o.Leaves[i] = ipv4At(b, 8+4*i)
	}
	return o, &o.ObjectHeader
}

func (d *Decoder) usualAttribute(class Class, b []byte) (Object, *ObjectHeader) {
	switch first := binary.BigEndian.Uint32(b); {
	case class == ClassLSPA && len(b) == 16 && b[15] == 0:
		o := d.usual.lspas.next()
		o.ExcludeAny, o.IncludeAny, o.IncludeAll = first, binary.BigEndian.Uint32(b[4:]), binary.BigEndian.Uint32(b[8:])
		o.SetupPriority, o.HoldingPriority, o.TLVs = b[12], b[13], nil
		o.UnknownBits, o.EnforceProtection, o.LocalProtection = Bits(b[14]&^3)<<24, b[14]&2 != 0, b[14]&1 != 0
		return o, &o.ObjectHeader
	case class == ClassMetric && len(b) == 8 && first>>16 == 0:
		o := d.usual.metrics.next()
		o.UnknownBits, o.Computed, o.Bound = Bits(b[2]&^3)<<24, b[2]&2 != 0, b[2]&1 != 0
		o.MetricType, o.Value = MetricType(b[3]), math.Float32frombits(binary.BigEndian.Uint32(b[4:]))
		return o, &o.ObjectHeader
	case class == ClassBandwidth && len(b) == 4:
		o := d.usual.bandwidths.next()
		o.Bandwidth = math.Float32frombits(first)
		return o, &o.ObjectHeader
	case class == ClassS2LS && len(b) == 4:
		o := d.usual.statuses.next()
		o.UnknownBits, o.Status, o.TLVs = Bits(first&^7), Status(first&7), nil
		return o, &o.ObjectHeader
	default:
		return nil, nil
	}
}

// usualTLVs decodes the rest of an SRP or LSP object, which is a multiple of four bytes.
func (d *Decoder) usualTLVs(class Class, b []byte, at int) (list []TLV, ok bool) {
	const most = 4
	var found [most]TLV
	n := 0
	for ; len(b) > 0; n++ {
		code, length := binary.BigEndian.Uint16(b), 4+length16(b)
		padded := length + padding(length)
		if n == most || padded > len(b) || binary.BigEndian.Uint32(b[padded-4:])&(1<<(8*padding(length))-1) != 0 {
			return nil, false
		}
		t, h := d.usualTLV(class, code, b[4:length])
		if t == nil {
			return nil, false
		}
		h.Offset, h.Length, h.Extra, h.def, h.Type = at, length, nil, registry.low[SpaceTLV][code], code
		found[n], b, at = t, b[padded:], at+padded
	}
	if n == 0 {
		return nil, true
	}
	list = d.tlvs.take(n)
	for i := range list {
		list[i] = found[i]
	}
	return list, true
}

func (d *Decoder) usualTLV(class Class, code uint16, b []byte) (TLV, *TLVHeader) {
	const name, identifiers, setupType, treeIdentifiers = 17, 18, 28, 32
	switch {
	case code == setupType && len(b) == 4 && binary.BigEndian.Uint32(b)>>8 == 0:
		t := d.usual.setupTypes.next()
		t.SetupType = SetupType(b[3])
		return t, &t.TLVHeader
	case class != ClassLSP:
	case code == name:
		t := d.usual.names.next()
		t.SymbolicName = string(b)
		return t, &t.TLVHeader
	case code == identifiers && len(b) == 16:
		t := d.usual.ids.next()
		t.readIPv4(b)
		t.Endpoint = ipv4At(b, 12)
		return t, &t.TLVHeader
	case code == treeIdentifiers && len(b) == 16:
		t := d.usual.treeIDs.next()
		t.readIPv4(b)
		t.P2MPID = binary.BigEndian.Uint32(b[12:])
		return t, &t.TLVHeader
	}
	return nil, nil
}

func (t *Tunnel) readIPv4(b []byte) {
	t.Sender, t.LSPID, t.TunnelID, t.ExtendedTunnelID = ipv4At(b, 0), binary.BigEndian.Uint16(b[4:]), binary.BigEndian.Uint16(b[6:]), ipv4At(b, 8)
}

func ipv4At(b []byte, at int) netip.Addr { return netip.AddrFrom4([4]byte(b[at:])) }

// usualHop decodes the subobject at the cursor if it is a strict IPv4 hop.
func (c *codec) usualHop(s Space) *Prefix {
	const length = 8
	at := c.offset()
	if c.left() < length || s == SpaceXRO || c.decoder.layoutsOnly {
		return nil
	}
	b := [length]byte(c.buf[at:])
	if b[0] != 1 || b[1] != length || b[7] != 0 && s != SpaceRRO {
		return nil
	}
	hop := c.decoder.usual.hops.next()
	*hop = Prefix{}
	hop.Offset, hop.Length, hop.def, hop.Type = at, length, registry.low[s][1], 1
	hop.Address, hop.PrefixLength, hop.Flags = netip.AddrFrom4([4]byte(b[2:])), b[6], RecordFlags(b[7])
	c.pos += length << 3
	return hop
}
