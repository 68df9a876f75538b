package record

import (
	"net/netip"

	"github.com/pcepscope/pcepscope/dissect/pcep"
	"github.com/pcepscope/pcepscope/export/internal/table"
	"github.com/pcepscope/pcepscope/state"
)

type hop struct {
	Address       netip.Addr `json:"address,omitzero"`
	SID           netip.Addr `json:"sid,omitzero"`
	Label         *uint32    `json:"label,omitempty"`
	InterfaceID   *uint32    `json:"interface_id,omitempty"`
	Index         *uint32    `json:"index,omitempty"`
	AS            *uint32    `json:"as_number,omitempty"`
	PathKey       *uint32    `json:"path_key,omitempty"`
	SubobjectType *uint32    `json:"subobject_type,omitempty"`
	PrefixLength  *uint32    `json:"prefix_length,omitempty"`
	Loose         bool       `json:"loose,omitempty"`
}

// hopOf returns a hop that points into h.
func hopOf(h *pcep.Hop) hop {
	out := hop{Address: h.Address, SID: h.SID, Loose: h.Loose}
	if h.HasLabel {
		out.Label = &h.Label
	}
	switch h.IDKind {
	case pcep.IDInterface:
		out.InterfaceID = &h.ID
	case pcep.IDIndex:
		out.Index = &h.ID
	case pcep.IDAS:
		out.AS = &h.ID
	case pcep.IDPathKey:
		out.PathKey = &h.ID
	case pcep.IDSubobject:
		out.SubobjectType = &h.ID
	case pcep.IDPrefix:
		out.PrefixLength = &h.ID
	case pcep.IDNone:
	}
	return out
}

// A pathBuffer converts paths, reusing its memory from one leaf to the next.
type pathBuffer struct {
	hops      []pcep.Hop
	converted []hop
}

// reset makes the paths so far invalid.
func (b *pathBuffer) reset() { b.hops, b.converted = b.hops[:0], b.converted[:0] }

// convert returns the hops of a path. Those of one whose start is unknown are no path, and come as partial.
func (b *pathBuffer) convert(p state.Path) (whole, partial []hop) {
	first := len(b.hops)
	b.hops = p.AppendHops(b.hops)
	for i := first; i < len(b.hops); i++ {
		b.converted = append(b.converted, hopOf(&b.hops[i]))
	}
	if p.Detached() {
		return []hop{}, b.converted[first:]
	}
	return orEmpty(b.converted[first:]), nil
}

// path is a column for a path, and "partial_" + name for one whose start is unknown. It is left out where of gives nil.
func path[T any](name string, of func(T) *state.Leaf) table.Column[T] {
	hops := func(r T) (whole, partial []hop) {
		if leaf := of(r); leaf != nil {
			return new(pathBuffer).convert(leaf.Path())
		}
		return nil, nil
	}
	return table.Column[T]{Group: []table.Column[T]{
		{Name: name, Value: func(r T) any {
			whole, _ := hops(r)
			return onlyIf(whole != nil, whole)
		}},
		{Name: "partial_" + name, Value: func(r T) any {
			_, partial := hops(r)
			return nonempty(partial)
		}},
	}}
}

// leafChange is the columns for the status and the path of a leaf, after a prefix such as "old_".
// They are left out where of gives nil.
func leafChange[T any](prefix string, of func(T) *state.Leaf) table.Column[T] {
	status := func(r T) any {
		if leaf := of(r); leaf != nil {
			return leaf.Status
		}
		return nil
	}
	return table.Column[T]{Group: []table.Column[T]{{Name: prefix + "status", Value: status}, path(prefix+"path", of)}}
}
