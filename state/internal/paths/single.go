package paths

import (
	"net/netip"
	"slices"

	"github.com/pcepscope/pcepscope/dissect/pcep"
)

// A Weighted is one of the paths of a multipath LSP.
type Weighted struct {
	ID, Weight         uint32
	Reverse, Backup    bool
	Intended, Recorded Path

	routed [2]bool // by routeKind
}

// Single expands a point-to-point item, whose one leaf is endpoint if that is known, and whose path is likely a given one.
// Of several paths the leaf gets the first that runs forward and is no backup. Multipath then returns them all.
func (x *Expander) Single(it *pcep.Item, endpoint netip.Addr, likely Path) []Named {
	x.likely = likely
	var attrib *pcep.PathAttrib
	described := false
	for _, o := range it.Objects {
		switch o := o.(type) {
		case *pcep.PathAttrib:
			attrib, described = o, true
		case *pcep.ERO:
			x.weightedFor(attrib, intended).Intended = x.fromRoot(x.read(o.Subobjects, o.Packed))
		case *pcep.RRO:
			x.weightedFor(attrib, recorded).Recorded = x.fromRoot(x.read(o.Subobjects, o.Packed))
		}
	}
	leaf := Named{Leaf: Leaf{Address: endpoint}}
	if main := x.mainPath(); main != nil {
		leaf.Intended, leaf.HasIntended = main.Intended, main.routed[intended]
		leaf.Recorded, leaf.HasRecorded = main.Recorded, main.routed[recorded]
	}
	if !described && len(x.weighted) == 1 {
		x.weighted = x.weighted[:0]
	}
	for _, end := range [...]Path{leaf.Intended, leaf.Recorded} {
		if !leaf.Address.IsValid() && end.last != nil && end.last.idKind() != pcep.IDPrefix {
			leaf.Address = end.last.address()
		}
	}
	if it.LSP != nil {
		leaf.Status = it.LSP.Status
	}
	x.leaves = append(x.leaves, leaf)
	return x.leaves
}

// Multipath returns the paths of the item that Single expanded, or none if it has one plain path.
func (x *Expander) Multipath() []Weighted { return x.weighted }

// maxWeighted bounds the paths of an LSP.
const maxWeighted = 256

// weightedFor returns the path that the next route of a kind belongs to: the first that lacks one and has the same ID.
func (x *Expander) weightedFor(attrib *pcep.PathAttrib, kind routeKind) *Weighted {
	next := Weighted{Weight: 1}
	if attrib != nil {
		next.ID, next.Reverse = attrib.PathID, attrib.Reverse
		if t := pcep.Find[*pcep.MultipathWeight](attrib.TLVs); t != nil {
			next.Weight = t.Weight
		}
		if t := pcep.Find[*pcep.MultipathBackup](attrib.TLVs); t != nil {
			next.Backup = t.PureBackup
		}
	}
	i := slices.IndexFunc(x.weighted, func(w Weighted) bool { return !w.routed[kind] && w.ID == next.ID && w.Reverse == next.Reverse })
	switch {
	case i >= 0:
	case len(x.weighted) == maxWeighted:
		x.tooLong, i = true, 0
	default:
		i, x.weighted = len(x.weighted), append(x.weighted, next)
	}
	x.weighted[i].routed[kind] = true
	return &x.weighted[i]
}

func (x *Expander) mainPath() (main *Weighted) {
	for i := range x.weighted {
		if w := &x.weighted[i]; !w.Reverse && (main == nil || main.Backup && !w.Backup) {
			main = w
		}
	}
	return main
}
