package build

import (
	"fmt"
	"net/netip"
	"strconv"
	"strings"

	"github.com/pcepscope/pcepscope/dissect/pcep"
)

// Route returns the subobjects of a path, and so undoes [pcep.AppendHops]. The setup type decides whether a hop is
// written as a segment or as an address with a label. A path key or a subobject of unknown type is left out,
// since a [pcep.Hop] does not hold enough of it.
func Route(hops []pcep.Hop, setup pcep.SetupType, recorded bool) (route []pcep.Subobject) {
	for _, h := range hops {
		header := pcep.SubobjectHeader{Loose: h.Loose && !recorded}
		node := h.Address.IsValid() && h.IDKind == pcep.IDNone
		switch {
		case h.SID.IsValid(), setup == pcep.SetupSRv6 && node && h.Address.Is6():
			route = append(route, srv6Segment(header, h))
			continue
		case h.IDKind == pcep.IDIndex, setup == pcep.SetupSR && node, h.HasLabel && !h.Address.IsValid():
			route = append(route, mplsSegment(header, h))
			continue
		case h.IDKind == pcep.IDInterface:
			route = append(route, &pcep.Unnumbered{SubobjectHeader: header, RouterID: h.Address, InterfaceID: h.ID})
		case h.IDKind == pcep.IDAS && !recorded:
			route = append(route, &pcep.ASNumber{SubobjectHeader: header, AS: h.ID})
		case h.IDKind == pcep.IDPrefix:
			route = append(route, &pcep.Prefix{SubobjectHeader: header, Address: h.Address, PrefixLength: uint8(h.ID)})
		case h.Address.IsValid():
			route = append(route, &pcep.Prefix{SubobjectHeader: header, Address: h.Address, PrefixLength: uint8(h.Address.BitLen())})
		}
		if h.HasLabel {
			route = append(route, &pcep.Label{CType: 1, Label: h.Label})
		}
	}
	return route
}

func mplsSegment(header pcep.SubobjectHeader, h pcep.Hop) *pcep.SR {
	return &pcep.SR{
		SubobjectHeader: header, MPLS: h.HasLabel, Label: h.Label, Index: h.ID, NoSID: !h.HasLabel && h.IDKind != pcep.IDIndex,
		NAIType: naiType(h.Address), NAI: pcep.NAI{Address: h.Address}, NoNAI: !h.Address.IsValid(),
	}
}

func srv6Segment(header pcep.SubobjectHeader, h pcep.Hop) *pcep.SRv6 {
	const opaque = 0xffff // the behavior of a SID that is not known (RFC 9603 §4.3.1)
	return &pcep.SRv6{
		SubobjectHeader: header, SID: h.SID, NoSID: !h.SID.IsValid(), Behavior: opaque,
		NAIType: naiType(h.Address), NAI: pcep.NAI{Address: h.Address}, NoNAI: !h.Address.IsValid(),
	}
}

func naiType(node netip.Addr) pcep.NAIType {
	switch {
	case node.Is4():
		return pcep.NAIIPv4Node
	case node.Is6():
		return pcep.NAIIPv6Node
	default:
		return pcep.NAIAbsent
	}
}

// ParseHops reads hops that are separated by spaces:
//
//	192.0.2.2        a strict hop
//	~192.0.2.2       a loose hop
//	192.0.2.2=3001   a hop and its label
//	16002            an SR-MPLS segment
//	16002@192.0.2.2  a segment and its node
func ParseHops(text string) ([]pcep.Hop, error) {
	var hops []pcep.Hop
	for word := range strings.FieldsSeq(text) {
		h, ok := parseHop(word)
		if !ok {
			return nil, fmt.Errorf("%q is no hop: want an address, a label below 1048576, ADDRESS=LABEL or LABEL@ADDRESS", word)
		}
		hops = append(hops, h)
	}
	return hops, nil
}

func parseHop(word string) (h pcep.Hop, ok bool) {
	word, h.Loose = strings.CutPrefix(word, "~")
	label, address, both := strings.Cut(word, "@")
	if !both {
		address, label, both = strings.Cut(word, "=")
	}
	if !both && !strings.ContainsAny(word, ".:") {
		address, label = "", word
	}
	var err error
	if both || address != "" {
		if h.Address, err = netip.ParseAddr(address); err != nil {
			return h, false
		}
	}
	if both || address == "" {
		var value uint64
		value, err = strconv.ParseUint(label, 10, 20)
		h.Label, h.HasLabel = uint32(value), true
	}
	return h, err == nil
}
