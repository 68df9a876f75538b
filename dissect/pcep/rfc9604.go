package pcep

import "net/netip"

var rfc9604 = []*Definition{tlv[PathBinding](55, "TE-PATH-BINDING", "RFC 9604 §4").in(ClassLSP, ClassError)}

// BindingType is the form of a binding value.
type BindingType uint8

// The binding types.
const (
	BindingLabel BindingType = iota
	BindingLabelEntry
	BindingSRv6
	BindingSRv6Structure
)

var bindingTypeNames = map[BindingType]string{
	BindingLabel: "MPLS label", BindingLabelEntry: "MPLS label stack entry",
	BindingSRv6: "SRv6 SID", BindingSRv6Structure: "SRv6 SID with behavior and structure",
}

func (t BindingType) String() string { return nameOf(bindingTypeNames, t) }

// PathBinding is the label or SID that steers traffic into an LSP (RFC 9604 §4).
type PathBinding struct {
	TLVHeader
	BindingType BindingType
	Remove      bool // R
	UnknownBits Bits
	Empty       bool // there is no value: the peer is to allocate one
	Label       uint32
	TC          uint8
	Bottom      bool
	TTL         uint8
	SID         netip.Addr
	Behavior    uint16
	Structure   SIDStructure
	Value       []byte // of an unknown BindingType
	Padded      bool   // the length counts the padding, as in the drafts
}

func (t *PathBinding) layout(c *codec) {
	enum(c, "binding_type", 8, &t.BindingType)
	c.flag("remove", &t.Remove)
	c.unassignedFrom(1, 7, &t.UnknownBits)
	c.reserved(16)
	if c.marker("empty", c.left() == 0, &t.Empty); t.Empty {
		return
	}
	if c.when(t.BindingType <= BindingLabelEntry) {
		number(c, "label", 20, &t.Label)
	}
	if c.when(t.BindingType == BindingLabelEntry) {
		restOfEntry(c, &t.TC, &t.Bottom, &t.TTL)
	} else if t.BindingType == BindingLabel {
		c.reserved(4)
	}
	if c.when(t.BindingType == BindingSRv6 || t.BindingType == BindingSRv6Structure) {
		c.ipv6("sid", &t.SID)
	}
	if c.when(t.BindingType == BindingSRv6Structure) {
		c.reserved(16)
		lookup(c, "behavior", 16, &t.Behavior, behaviorNames)
		t.Structure.fields(c)
	}
	if c.when(t.BindingType > BindingSRv6Structure) {
		c.bytes("binding_value", toEnd, &t.Value)
	}
	c.padded(&t.Padded)
}

// apply lets a removal take only the value that it names, since a report may withdraw one value and give another.
func (t *PathBinding) apply(a *Attributes) {
	switch label := t.BindingType <= BindingLabelEntry; {
	case t.BindingType > BindingSRv6Structure, t.Empty && !t.Remove:
	case label && !t.Remove:
		a.BindingLabel, a.EarlyBinding = some(t.Label), false
	case !t.Remove:
		a.BindingSID = t.SID
	case label && (t.Empty || a.BindingLabel.Value == t.Label):
		a.BindingLabel = Optional[uint32]{}
	case !label && (t.Empty || a.BindingSID == t.SID):
		a.BindingSID = netip.Addr{}
	}
}
