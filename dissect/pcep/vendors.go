package pcep

const ciscoBandwidth = 5

// vendors are the forms that deployed peers send and that no RFC defines. Where the layout is
// that of the later standard, so is the Go type, and the rest of the program need not tell them apart.
var vendors = []*Definition{
	object[Bandwidth](ClassBandwidth, ciscoBandwidth, "CISCO-BANDWIDTH", "Cisco").nonstandard(),
	tlv[EarlyBinding](65505, "CISCO-BINDING-SID", "Cisco, FRR").in(ClassLSP).nonstandard(),
	define[Color](SpaceCiscoTLV, 1, "CISCO-COLOR", "Cisco").nonstandard(),
	define[Preference](SpaceCiscoTLV, 3, "CISCO-PREFERENCE", "Cisco").nonstandard(),

	tlv[EarlyPolicyID](65507, "JUNIPER-SRPOLICY-POL-ID", "Juniper").in(ClassAssociation).nonstandard(),
	tlv[CandidatePathID](65508, "JUNIPER-SRPOLICY-CPATH-ID", "Juniper").in(ClassAssociation).nonstandard(),
	tlv[Preference](65509, "JUNIPER-SRPOLICY-CPATH-PREFERENCE", "Juniper").in(ClassAssociation).nonstandard(),

	tlv[EarlyPolicyID](60, "DRAFT-SRPOLICY-POL-ID", "FRR").in(ClassAssociation).nonstandard(),
	tlv[PolicyName](61, "DRAFT-SRPOLICY-POL-NAME", "FRR").in(ClassAssociation).nonstandard(),
	tlv[CandidatePathID](62, "DRAFT-SRPOLICY-CPATH-ID", "FRR").in(ClassAssociation).nonstandard(),
	tlv[Preference](63, "DRAFT-SRPOLICY-CPATH-PREFERENCE", "FRR").in(ClassAssociation).nonstandard(),
	tlv[EarlyPolicyInfo](40, "DRAFT-SRCPAG-INFO", "drafts of RFC 9862").in(ClassAssociation).nonstandard(),

	tlv[PathSetupType](27, "EARLY-PATH-SETUP-TYPE", "drafts of RFC 8408").in(ClassRP, ClassSRP).nonstandard(),
	tlv[EmptySetupTypes](34, "EMPTY-PATH-SETUP-TYPE-CAPABILITY", "drafts of RFC 8664").in(ClassOpen).nonstandard(),
	tlv[EarlyBinding](31, "EARLY-PATH-BINDING", "drafts of RFC 9604").in(ClassLSP).nonstandard(),
	define[SR](SpaceERO, 5, "EARLY-SR", "drafts of RFC 8664").nonstandard(),
	define[SR](SpaceRRO, 5, "EARLY-SR", "drafts of RFC 8664").nonstandard(),
	define[SR](SpaceRRO, 6, "EARLY-SR", "drafts of RFC 8664").nonstandard(),
	define[EarlyASNumber](SpaceXRO, 32, "EARLY-AS-NUMBER", "drafts of RFC 5521").nonstandard(),
}

// EarlyBinding is a binding label as it was sent before RFC 9604.
type EarlyBinding struct {
	TLVHeader
	BindingType BindingType
	Label       uint32
	TC          uint8
	Bottom      bool
	TTL         uint8
}

func (t *EarlyBinding) layout(c *codec) {
	c.require(bitsAt(c.peek(), 0, 16) <= uint64(BindingLabelEntry))
	c.reserved(8)
	enum(c, "binding_type", 8, &t.BindingType)
	number(c, "label", 20, &t.Label)
	restOfEntry(c, &t.TC, &t.Bottom, &t.TTL)
}

func (t *EarlyBinding) apply(a *Attributes) {
	if t.Label != 0 { // zero asks for one
		a.BindingLabel, a.EarlyBinding = some(t.Label), true
	}
}

// EarlyPolicyID is an SR policy's color and endpoint in a TLV of their own.
type EarlyPolicyID struct {
	TLVHeader
	SRPolicyID
}

func (t *EarlyPolicyID) layout(c *codec) { t.fields(c) }

// EarlyPolicyInfo is an SR policy's color and IPv4 endpoint, and the preference of a candidate path.
type EarlyPolicyInfo struct {
	TLVHeader
	SRPolicyID
	Preference uint32
}

func (t *EarlyPolicyInfo) layout(c *codec) {
	number(c, "color", 32, &t.Color)
	c.ipv4("endpoint", &t.Endpoint)
	number(c, "preference", 32, &t.Preference)
}

func (t *EarlyPolicyInfo) apply(a *Attributes) {
	a.Color, a.Preference = some(t.Color), some(t.Preference)
}

// EmptySetupTypes is a PATH-SETUP-TYPE-CAPABILITY that lists nothing, in an OPEN that
// has an SRCapability of its own. Anywhere else an empty list is an error (RFC 8408 §3).
type EmptySetupTypes struct {
	TLVHeader
	ZeroCount bool // the value is four zeros, and not absent
}

func (t *EmptySetupTypes) layout(c *codec) {
	if c.mode == decoding {
		open := c.object.OnWire()
		c.require(bitsAt(c.peek(), 0, 32) == 0 && holdsTLV(c.buf[open.Offset:][8:open.Length], 26))
	}
	if c.marker("zero_count", c.left() > 0, &t.ZeroCount); t.ZeroCount {
		c.reserved(32)
	}
}

func holdsTLV(tlvs []byte, typ uint64) bool {
	for ; len(tlvs) >= 4; tlvs = afterTLV(SpaceTLV, tlvs) {
		if bitsAt(tlvs, 0, 16) == typ {
			return true
		}
	}
	return false
}

// EarlyASNumber excludes an autonomous system, in the 8-byte form that RFC 5521 dropped.
type EarlyASNumber struct {
	SubobjectHeader
	Attribute Exclusion
	AS        uint32
}

func (s *EarlyASNumber) layout(c *codec) {
	c.reserved(8)
	enum(c, "attribute", 8, &s.Attribute)
	number(c, "as_number", 32, &s.AS)
}
