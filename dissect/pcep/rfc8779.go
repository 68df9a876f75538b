package pcep

import "net/netip"

var rfc8779 = []*Definition{
	object[GeneralizedEndPoints](ClassEndPoints, 5, "END-POINTS", "RFC 8779 §2.5.1"),
	object[GeneralizedBandwidth](ClassBandwidth, 3, "BANDWIDTH", "RFC 8779 §2.3"),
	object[GeneralizedBandwidth](ClassBandwidth, 4, "BANDWIDTH", "RFC 8779 §2.3"),
	object[GeneralizedLoadBalancing](ClassLoadBalancing, 2, "LOAD-BALANCING", "RFC 8779 §2.4"),
	tlv[LabelRequest](42, "LABEL-REQUEST", "RFC 8779 §2.5.2.4"),
	tlv[LabelSet](43, "LABEL-SET", "RFC 8779 §2.5.2.5"),
	tlv[ProtectionAttribute](44, "PROTECTION-ATTRIBUTE", "RFC 8779 §2.8").in(ClassLSPA),
	tlv[GMPLSCapability](45, "GMPLS-CAPABILITY", "RFC 8779 §2.1.2").in(ClassOpen),
	define[Label](SpaceERO, 10, "LABEL", "RFC 8779 §2.6"),
	define[Label](SpaceXRO, 10, "LABEL", "RFC 8779 §2.7"),
}

// The values that GMPLS defines for all its protocols (RFC 3471 §3.1.1, §3.5.1, RFC 4872 §14.1).
var (
	encodingNames = valueNames{
		1: "packet", 2: "Ethernet", 3: "PDH", 5: "SDH/SONET", 7: "digital wrapper", 8: "lambda", 9: "fiber",
		11: "Fibre Channel", 12: "G.709 ODUk", 13: "G.709 optical channel",
	}
	switchingNames = valueNames{
		1: "PSC-1", 2: "PSC-2", 3: "PSC-3", 4: "PSC-4", 30: "EVPL", 40: "PBB-TE", 51: "L2SC", 100: "TDM", 110: "OTN-TDM",
		125: "DCSC", 150: "LSC", 151: "WSON-LSC", 152: "flexi-grid LSC", 200: "FSC",
	}
	payloadNames = valueNames{
		32: "ATM", 33: "Ethernet PHY", 34: "SONET/SDH", 36: "digital wrapper", 37: "lambda", 47: "ODU-2.5G", 48: "OTUk", 53: "IP/PPP over GFP",
		54: "Ethernet MAC over GFP", 55: "Ethernet PHY over GFP", 58: "Fibre Channel", 66: "ODU-1.25G", 67: "ODU-any",
	}
	labelActionNames = valueNames{0: "inclusive list", 1: "exclusive list", 2: "inclusive range", 3: "exclusive range", 4: "bitmap"}
	protectionNames  = valueNames{
		0: "unprotected", 1: "full rerouting", 2: "rerouting without extra traffic", 4: "1:N with extra traffic",
		8: "1+1 unidirectional", 16: "1+1 bidirectional",
	}
)

// GeneralizedEndPoints gives the ends of a path or tree, and their label restrictions, as TLVs (RFC 8779 §2.5.1).
type GeneralizedEndPoints struct {
	ObjectHeader
	EndpointType uint8 // zero for point-to-point, else a LeafType
	TLVs         []TLV
}

var endpointTypeNames = valueNames{
	0: "point-to-point", 1: "P2MP, new leaves to add", 2: "P2MP, old leaves to remove",
	3: "P2MP, old leaves that may move", 4: "P2MP, old leaves that must stay", 5: "P2MP, leaf type 5",
}

func (o *GeneralizedEndPoints) layout(c *codec) {
	c.reserved(24)
	lookup(c, "endpoint_type", 8, &o.EndpointType, endpointTypeNames)
	c.tlvs(&o.TLVs)
}

// Ends returns the source, which is the first endpoint, and the destinations. An unnumbered interface stands for its router.
func (o *GeneralizedEndPoints) Ends() (source netip.Addr, destinations []netip.Addr) {
	var ends []netip.Addr
	for _, t := range o.TLVs {
		switch t := t.(type) {
		case *AddressTLV:
			ends = append(ends, t.Address)
		case *UnnumberedEndpoint:
			ends = append(ends, t.RouterID)
		}
	}
	if len(ends) == 0 {
		return netip.Addr{}, nil
	}
	return ends[0], ends[1:]
}

// LeafType returns the type of the leaves, and reports whether the object is for a tree.
func (o *GeneralizedEndPoints) LeafType() (t LeafType, p2mp bool) {
	t = LeafType(o.EndpointType)
	if t < LeafAdd || t > LeafKeep {
		return 0, false
	}
	return t, true
}

// BandwidthSpecs is a bandwidth in each direction, in the form of RSVP's SENDER_TSPEC of C-Type SpecType.
type BandwidthSpecs struct {
	SpecType          uint8
	Spec, ReverseSpec *TrafficSpec // nil if absent
}

// fields calls between for the 24 bits after the type.
func (b *BandwidthSpecs) fields(c *codec, between func()) {
	forward := c.count("spec_length", 16, b.Spec.size(b.SpecType))
	reverse := c.count("reverse_spec_length", 16, b.ReverseSpec.size(b.SpecType))
	lookup(c, "spec_type", 8, &b.SpecType, specTypeNames)
	between()
	trafficSpec(c, "spec", b.SpecType, forward, &b.Spec)
	trafficSpec(c, "reverse_spec", b.SpecType, reverse, &b.ReverseSpec)
	c.align()
}

// GeneralizedBandwidth is that of a request (type 3) or of the LSP to reoptimize (type 4) (RFC 8779 §2.3).
type GeneralizedBandwidth struct {
	ObjectHeader
	BandwidthSpecs
	TLVs []TLV
}

func (o *GeneralizedBandwidth) layout(c *codec) {
	o.fields(c, func() { c.reserved(24) })
	c.tlvs(&o.TLVs)
}

// GeneralizedLoadBalancing asks for several paths, each of at least the given bandwidth (RFC 8779 §2.4).
type GeneralizedLoadBalancing struct {
	ObjectHeader
	BandwidthSpecs
	MaxLSP uint8
	TLVs   []TLV
}

func (o *GeneralizedLoadBalancing) layout(c *codec) {
	o.fields(c, func() {
		number(c, "max_lsp", 8, &o.MaxLSP)
		c.reserved(16)
	})
	c.tlvs(&o.TLVs)
}

// LabelRequest gives the kind of the labels that follow it (RFC 8779 §2.5.2.4, RFC 3471 §3.1).
type LabelRequest struct {
	TLVHeader
	Encoding, Switching uint8
	GPID                uint16
}

func (t *LabelRequest) layout(c *codec) {
	lookup(c, "encoding", 8, &t.Encoding, encodingNames)
	lookup(c, "switching", 8, &t.Switching, switchingNames)
	lookup(c, "g_pid", 16, &t.GPID, payloadNames)
}

// LabelSet restricts the labels at an endpoint (RFC 8779 §2.5.2.5).
type LabelSet struct {
	TLVHeader
	Action      uint8
	Loose       bool // L: a preference only
	Old         bool // O: the label in use
	Upstream    bool // U
	LabelType   uint16
	Subchannels []uint32
}

func (t *LabelSet) layout(c *codec) {
	lookup(c, "action", 8, &t.Action, labelActionNames)
	c.reserved(7)
	c.flag("loose", &t.Loose)
	c.flag("old", &t.Old)
	c.flag("upstream", &t.Upstream)
	number(c, "label_type", 14, &t.LabelType)
	numbers(c, "subchannels", toEnd, 32, &t.Subchannels)
}

// ProtectionAttribute is the protection that an LSP has or needs (RFC 8779 §2.8).
type ProtectionAttribute struct {
	TLVHeader
	Protection
}

func (t *ProtectionAttribute) layout(c *codec) { t.fields(c) }

// Protection is the body of RSVP's PROTECTION object of C-Type 2 (RFC 4872 §14.1, RFC 4873 §6.1).
type Protection struct {
	Secondary    bool // S
	Protecting   bool // P
	Notification bool // N
	Operational  bool // O
	LSPFlags     uint8
	LinkFlags    uint8
	InPlace      bool // I
	Required     bool // R
	SegmentFlags uint8
}

func (t *Protection) fields(c *codec) {
	c.flag("secondary", &t.Secondary)
	c.flag("protecting", &t.Protecting)
	c.flag("notification", &t.Notification)
	c.flag("operational", &t.Operational)
	c.reserved(6)
	lookup(c, "lsp_flags", 6, &t.LSPFlags, protectionNames)
	c.reserved(10)
	number(c, "link_flags", 6, &t.LinkFlags)
	c.flag("in_place", &t.InPlace)
	c.flag("required", &t.Required)
	c.reserved(8)
	lookup(c, "segment_flags", 6, &t.SegmentFlags, protectionNames)
	c.reserved(16)
}

// GMPLSCapability offers the GMPLS extensions (RFC 8779 §2.1.2, RFC 9504 §6.2.1).
type GMPLSCapability struct {
	TLVHeader
	UnknownBits   Bits
	Instantiation bool // I
	Update        bool // U
	Report        bool // R
}

func (t *GMPLSCapability) layout(c *codec) {
	c.unassigned(29, &t.UnknownBits)
	c.flag("instantiation", &t.Instantiation)
	c.flag("update", &t.Update)
	c.flag("report", &t.Report)
}
