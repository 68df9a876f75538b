package pcep

import (
	"net/netip"
	"strconv"
)

// A HopFormat writes hops as text. The zero HopFormat gives the one part that best identifies a hop:
// "192.0.2.1", "16003", "index-7". A loose hop begins with "~".
type HopFormat struct {
	// Name returns what to write for an address, or "" for the address itself. It may be nil.
	Name func(netip.Addr) string
	// Segments prefers a hop's label to its address, as suits a segment list.
	Segments bool
	// Full gives every part of a hop: "192.0.2.1=16003=interface-5".
	Full bool
}

var idPrefixes = [...]string{
	IDInterface: "interface-", IDIndex: "index-", IDAS: "AS", IDPathKey: "key-", IDSubobject: "subobject-", IDPrefix: "/",
}

// Text returns h as text.
func (f HopFormat) Text(h Hop) string { return string(f.Append(nil, h)) }

// Append appends the text of h to b.
func (f HopFormat) Append(b []byte, h Hop) []byte {
	if h.Loose {
		b = append(b, '~')
	}
	switch {
	case f.Full:
		return f.appendParts(b, h)
	case f.ShowsLabel(h):
		return f.appendParts(b, Hop{Label: h.Label, HasLabel: true})
	case h.SID.IsValid():
		return f.appendAddr(b, h.SID)
	case h.IDKind == IDPrefix:
		return f.appendParts(b, Hop{Address: h.Address, ID: h.ID, IDKind: IDPrefix})
	case h.Address.IsValid():
		return f.appendAddr(b, h.Address)
	case h.IDKind == IDIndex || h.IDKind == IDAS || h.IDKind == IDPathKey:
		return f.appendParts(b, h)
	default:
		return append(b, '?')
	}
}

// ShowsLabel reports whether the text of h has its label.
func (f HopFormat) ShowsLabel(h Hop) bool {
	return h.HasLabel && (f.Full || f.Segments || !h.Address.IsValid())
}

func (f HopFormat) appendParts(b []byte, h Hop) []byte {
	start := len(b)
	if h.IDKind == IDPrefix && h.Address.IsValid() { // no router's name stands for it
		b = append(netip.PrefixFrom(h.Address, int(h.ID)).AppendTo(b), '=')
		h.IDKind = IDNone
	} else if h.Address.IsValid() {
		b = append(f.appendAddr(b, h.Address), '=')
	}
	if h.SID.IsValid() {
		b = append(f.appendAddr(b, h.SID), '=')
	}
	if h.HasLabel {
		b = append(strconv.AppendUint(b, uint64(h.Label), 10), '=')
	}
	if h.IDKind != IDNone {
		b = append(strconv.AppendUint(append(b, idPrefixes[h.IDKind]...), uint64(h.ID), 10), '=')
	}
	return b[:max(start, len(b)-1)]
}

func (f HopFormat) appendAddr(b []byte, a netip.Addr) []byte {
	if f.Name != nil {
		if name := f.Name(a); name != "" {
			return append(b, name...)
		}
	}
	return a.AppendTo(b)
}
