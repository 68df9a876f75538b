package replay

import (
	"fmt"
	"net/netip"
	"slices"

	"github.com/pcepscope/pcepscope/dissect/pcep"
	"github.com/pcepscope/pcepscope/state"
)

// A difference is the first way in which the live peer did not do what the captured one did. The zero value is none.
type difference struct {
	field string
	text  string
	leaf  netip.Addr
}

func (d difference) found() bool { return d.field != "" }

func differs(field, format string, args ...any) difference {
	return difference{field: field, text: fmt.Sprintf(format, args...)}
}

// compare leaves out what a peer is free to choose: identifiers, labels that it allocates, the order and
// compression of paths, and a status, which depends on how fast the network signals.
func compare(e *expect, live *digest, b *bindings) difference {
	want := e.digest
	switch {
	case want.typ != live.typ, want.reason != live.reason:
		return differs(fieldMessage, "%v, where the capture has %v", live, want)
	case !slices.Equal(want.errors, live.errors):
		return differs(fieldError, "%v, where the capture has %v", live, want)
	case want.lspError != live.lspError:
		return differs(fieldError, "another LSP error code")
	case want.noPath && !live.noPath:
		return differs(fieldPath, "a path, where the capture has NO-PATH")
	case live.noPath && !want.noPath:
		return differs(fieldPath, "NO-PATH, where the capture has a path")
	case !slices.Equal(want.unreachable, live.unreachable):
		return differs(fieldUnreachable, "other unreachable leaves")
	case want.typ == pcep.MessagePCErr:
		return difference{}
	case len(want.labels) > 0:
		return compareLabels(e, live, b)
	case e.topic == topicAnswer:
		return b.compareAnswer(e, live)
	case want.typ == pcep.MessagePCUpd && want.delegated != live.delegated:
		return differs(fieldState, "another delegation")
	case want.createsLSP() && !slices.Equal(want.destinations, live.destinations):
		return differs(fieldDestinations, "other destinations")
	case want.cleanup:
		return difference{}
	default:
		return b.compareLeaves(want.leaves, live.leaves, everyLeaf)
	}
}

func (a *aliases) compareAnswer(e *expect, live *digest) difference {
	want, asked := e.digest, e.request
	switch {
	case e.madeUp: // it was not captured
		return difference{}
	case asked.sync: // which LSP comes first is the PCC's choice
		return difference{}
	case asked.cleanup && want.removed && !live.removed && live.status.IsUp():
		return differs(fieldState, "an LSP that is still up, where the capture has it removed")
	case asked.cleanup && live.removed && !want.removed && want.status.IsUp():
		return differs(fieldState, "the LSP's removal, where the capture has it still up")
	case asked.cleanup:
		return difference{}
	case want.removed != live.removed:
		return differs(fieldState, "%v, where the capture has %v", live, want)
	}
	// A report may hold the whole tree, or only the leaves that were asked about.
	return a.compareLeaves(want.leaves, live.leaves, func(leaf netip.Addr) bool {
		return want.typ == pcep.MessagePCRep || findLeaf(asked.leaves, leaf) != nil
	})
}

func compareLabels(e *expect, live *digest, b *bindings) difference {
	if len(e.labels) != len(live.labels) {
		return differs(fieldLabels, "%s, where the capture has %d", count(len(live.labels), "label"), len(e.labels))
	}
	for i, j := range b.pair(e, live.labels) {
		want := e.labels[i]
		switch {
		case j < 0:
			return differs(fieldLabels, "no instruction for the capture's %s", cciText(want))
		case e.topic != topicAnswer:
		case want.allocated && (want.label == 0) != (live.labels[j].label == 0):
			return differs(fieldLabels, "another outcome of the allocation for CC-ID %d", want.id)
		case !want.allocated && live.labels[j].label != b.label(e.instructions[i], want.label):
			return differs(fieldLabels, "another label than was asked for")
		}
	}
	return difference{}
}

func everyLeaf(netip.Addr) bool { return true }

func findLeaf(leaves []state.NamedLeaf, a netip.Addr) *state.NamedLeaf {
	if i, ok := slices.BinarySearchFunc(leaves, a, func(l state.NamedLeaf, a netip.Addr) int { return l.Address.Compare(a) }); ok {
		return &leaves[i]
	}
	return nil
}

// compareLeaves compares the leaves that both name. One that only one of them names counts if it is needed.
func (a *aliases) compareLeaves(want, got []state.NamedLeaf, needed func(netip.Addr) bool) (diff difference) {
	for i := range want {
		w := &want[i]
		switch g := findLeaf(got, w.Address); {
		case g == nil && (w.Type == pcep.LeafRemove && len(got) > 0 || !needed(w.Address)):
		case g == nil && !w.Address.IsValid():
			diff = differs(fieldPath, "no path")
		case g == nil:
			diff = differs(fieldLeaf, "no leaf %v", w.Address)
		default:
			diff = a.compareLeaf(w, g)
		}
		if diff.found() {
			diff.leaf = w.Address
			return diff
		}
	}
	for _, g := range got {
		if g.Type != pcep.LeafRemove && findLeaf(want, g.Address) == nil && needed(g.Address) {
			return difference{fieldLeaf, "a leaf that the capture does not have", g.Address}
		}
	}
	return difference{}
}

func (a *aliases) compareLeaf(want, got *state.NamedLeaf) difference {
	text := "another path"
	if want.Address.IsValid() {
		text = fmt.Sprintf("another path to %v", want.Address)
	}
	bothIntended := want.Intended.Len() > 0 && got.Intended.Len() > 0
	switch {
	case (want.Type == pcep.LeafRemove) != (got.Type == pcep.LeafRemove):
		return differs(fieldLeaf, "another change to leaf %v", want.Address)
	case want.Type == pcep.LeafRemove:
	case bothIntended && !a.samePath(want.Intended, got.Intended, false):
		return difference{field: fieldPath, text: text}
	case want.Recorded.Len() > 0 && got.Recorded.Len() > 0 && !a.samePath(want.Recorded, got.Recorded, true):
		return difference{field: fieldRecorded, text: text}
	case !bothIntended && !a.samePath(want.Path(), got.Path(), true):
		return difference{field: fieldPath, text: text}
	}
	return difference{}
}

// samePath compares from the leaf back, since the start of a detached path is unknown.
func (a *aliases) samePath(want, got state.Path, recorded bool) bool {
	detached := want.Detached() && want.Len() < got.Len() || got.Detached() && got.Len() < want.Len()
	for ; want.Len() > 0 && got.Len() > 0; want, got = want.Parent(), got.Parent() {
		if !sameHop(want.Last(), got.Last(), recorded) && !sameHop(a.segment(want.Last()), got.Last(), recorded) {
			return false
		}
	}
	return detached || want.Len() == got.Len()
}

// sameHop accepts a hop that says more than the other. The label recorded at a router is that router's choice.
func sameHop(a, b pcep.Hop, recorded bool) bool {
	addresses, labels := a.Address.IsValid() && b.Address.IsValid(), a.HasLabel && b.HasLabel
	switch {
	case a.SID != b.SID, a.IDKind == b.IDKind && a.ID != b.ID, a.Loose != b.Loose && !recorded:
		return false
	case addresses:
		return a.Address == b.Address && (recorded || !labels || a.Label == b.Label)
	case labels:
		return a.Label == b.Label
	default:
		return a.SID.IsValid() || a.IDKind == b.IDKind && a.IDKind != pcep.IDNone || a == b
	}
}
