// Package wire has the questions about PCEP objects that rules of several topics ask.
package wire

import (
	"encoding/binary"
	"slices"

	"github.com/pcepscope/pcepscope/dissect/pcep"
	"github.com/pcepscope/pcepscope/state"
)

// Numbers from the registries.
const (
	TLVSetupTypes       = 34 // PATH-SETUP-TYPE-CAPABILITY
	SubobjectUnnumbered = 4
	SubobjectSR         = 36
	MetricSIDDepth      = 11
	ImplicitNull        = 3
)

const (
	tlvSetupType        = 28
	tlvTreeIdentifiers4 = 32
	tlvTreeIdentifiers6 = 33
)

// P2MPDraft is the reference for central control of trees.
const P2MPDraft = "draft-ietf-pce-pcep-extension-pce-controller-p2mp-01"

// Is reports whether v has the type T.
func Is[T any](v any) bool {
	_, ok := v.(T)
	return ok
}

// Bit returns a flag as the RFCs write it.
func Bit(set bool) int {
	if set {
		return 1
	}
	return 0
}

// Count returns the number of objects of a class.
func Count(objects []pcep.Object, class pcep.Class) (n int) {
	for _, o := range objects {
		if o.Header().Class == class {
			n++
		}
	}
	return n
}

// AllZero reports whether no bit is set.
func AllZero(b []byte) bool { return !slices.ContainsFunc(b, func(x byte) bool { return x != 0 }) }

// FirstFlaw returns what makes a message malformed, or nil. A wrong length that leaves it readable does not count,
// nor one in a TLV that the receiver must ignore.
func FirstFlaw(m *pcep.Message) *pcep.Error {
	for _, err := range m.Errors {
		if !CountsPadding(err) && !InSetupTypeList(m, err) && !inIgnoredTLV(m, err) {
			return err
		}
	}
	return nil
}

// inIgnoredTLV reports whether an error lies in a TLV that fits its object, and that its receiver must ignore.
func inIgnoredTLV(m *pcep.Message, err *pcep.Error) bool {
	for _, o := range m.Objects {
		tlvs, object := TLVsOf(o), o.Header()
		i := slices.IndexFunc(tlvs, func(t pcep.TLV) bool { return holds(t.OnWire(), err.Offset) })
		if i < 0 || !wholeWithin(tlvs[i], &object.Wire, m.Raw) {
			continue
		}
		switch t := tlvs[i].Header().Type; t {
		case TLVSetupTypes, tlvSetupType: // RFC 8408 §3, §4
			return slices.ContainsFunc(tlvs[:i], func(earlier pcep.TLV) bool { return earlier.Header().Type == t })
		case tlvTreeIdentifiers4, tlvTreeIdentifiers6: // RFC 8623 §5.6.3.1
			lsp, ok := o.(*pcep.LSP)
			return ok && m.Type == pcep.MessagePCInitiate && lsp.PLSPID == 0
		}
	}
	return false
}

func holds(w *pcep.Wire, offset int) bool { return offset >= w.Offset && offset < w.Offset+w.Length }

// wholeWithin reports whether a TLV, by the length that it declares, ends within its object.
func wholeWithin(t pcep.TLV, object *pcep.Wire, message []byte) bool {
	at := t.OnWire().Offset
	return at+4 <= len(message) && at+4+int(binary.BigEndian.Uint16(message[at+2:])) <= object.Offset+object.Length
}

// TLVsOf returns the TLVs of the objects that head an item or an Open, and of a CCI.
func TLVsOf(o pcep.Object) []pcep.TLV {
	switch o := o.(type) {
	case *pcep.LSP:
		return o.TLVs
	case *pcep.SRP:
		return o.TLVs
	case *pcep.RP:
		return o.TLVs
	case *pcep.CCI:
		return o.TLVs
	case *pcep.Open:
		return o.TLVs
	default:
		return nil
	}
}

// SoleOpen returns the OPEN object of a message that has exactly one, of version 1. Otherwise it returns nil.
func SoleOpen(m *pcep.Message) *pcep.Open {
	open := pcep.Find[*pcep.Open](m.Objects)
	if open == nil || Count(m.Objects, pcep.ClassOpen) != 1 || open.Version != pcep.Version {
		return nil
	}
	return open
}

// CountsPadding reports whether all that is wrong is a TLV whose length takes in its padding.
func CountsPadding(err *pcep.Error) bool {
	tlv, ok := err.In.(pcep.TLV)
	if !ok {
		return false
	}
	w := tlv.OnWire()
	return w.Length%4 == 0 && len(w.Extra.Trailing) > 0 && len(w.Extra.Trailing) < 4 && AllZero(w.Extra.Trailing)
}

// SetupTypeList returns the first PATH-SETUP-TYPE-CAPABILITY, be it readable or not, or nil.
func SetupTypeList(open *pcep.Open) pcep.TLV {
	for _, tlv := range open.TLVs {
		if tlv.Header().Type == TLVSetupTypes {
			return tlv
		}
	}
	return nil
}

// InSetupTypeList reports whether malformed bytes lie in the TLV that has a rule of its own.
func InSetupTypeList(m *pcep.Message, err *pcep.Error) bool {
	open := pcep.Find[*pcep.Open](m.Objects)
	if m.Type != pcep.MessageOpen || open == nil {
		return false
	}
	tlv := SetupTypeList(open)
	return tlv != nil && holds(tlv.OnWire(), err.Offset)
}

// IntendedRoute returns an intended route in either of its forms, and neither for any other object.
func IntendedRoute(o pcep.Object) ([]pcep.Subobject, pcep.PackedRoute) {
	switch o := o.(type) {
	case *pcep.ERO:
		return o.Subobjects, o.Packed
	case *pcep.SERO:
		return o.Subobjects, o.Packed
	default:
		return nil, nil
	}
}

// HasSegments reports whether the first route among some objects is a segment list.
func HasSegments(objects []pcep.Object) bool {
	for _, o := range objects {
		if route, packed := IntendedRoute(o); len(route) > 0 {
			return Is[*pcep.SR](route[0])
		} else if len(packed) > 0 {
			return packed.Segments() > 0
		}
	}
	return false
}

// IsSegmentList reports whether the paths of a setup type are lists of segments.
func IsSegmentList(t pcep.SetupType) bool { return t == pcep.SetupSR || t == pcep.SetupSRv6 }

// Identifiers returns the fields that both kinds of LSP-IDENTIFIERS have, or nil.
func Identifiers(o *pcep.LSP) *pcep.Tunnel {
	if ids := pcep.Find[*pcep.P2MPLSPIdentifiers](o.TLVs); ids != nil {
		return &ids.Tunnel
	}
	if ids := pcep.Find[*pcep.LSPIdentifiers](o.TLVs); ids != nil {
		return &ids.Tunnel
	}
	return nil
}

// HasFragment reports whether a message has an RP or LSP object with the F flag.
func HasFragment(m *pcep.Message) bool {
	for _, o := range m.Objects {
		switch o := o.(type) {
		case *pcep.LSP:
			if o.Fragment {
				return true
			}
		case *pcep.RP:
			if o.Fragment {
				return true
			}
		}
	}
	return false
}

// IsUp reports whether a report has a leaf in the tree and up.
func IsUp(l state.NamedLeaf) bool { return l.Type != pcep.LeafRemove && l.Status.IsUp() }
