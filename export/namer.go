package export

import (
	"net/netip"

	"github.com/pcepscope/pcepscope/dissect/pcep"
	"github.com/pcepscope/pcepscope/state"
)

// A Namer gives a Message what only state knows of it: its Names and its Leaves.
// Call OnItem from state.Options.OnItem, and Fill after the tracker has applied the message.
type Namer struct {
	// WithLeaves asks for Leaves too, which only a filter on leaf needs.
	WithLeaves bool

	names  []string // of the items that the message completed
	leaves []netip.Addr
	items  []pcep.Item
}

// OnItem notes what the tracker knows about an item before it takes effect.
func (n *Namer) OnItem(it *state.Item) {
	n.names = append(n.names, it.LSPName)
	if !n.WithLeaves || it.Known == nil {
		return
	}
	switch it.Action {
	case state.ActionRemoval:
		// After make-before-break the old instance goes, and the leaves stay.
		if len(it.Known.Instances) > 1 && !it.LSP.Identifiers().IsZero() {
			return
		}
	case state.ActionDelete:
	case state.ActionReport, state.ActionUpdate, state.ActionError:
		if it.Known.P2MP {
			return
		}
	default:
		return
	}
	for _, leaf := range it.Known.Leaves() {
		n.leaves = append(n.leaves, leaf.Address)
	}
}

// Fill sets m's Names and Leaves, reusing their memory.
func (n *Namer) Fill(m *Message, t *state.Tracker) {
	m.Names, m.Leaves = m.Names[:0], append(m.Leaves[:0], n.leaves...)
	n.items = m.PCEP.Items(n.items[:0])
	complete := 0
	for i := range n.items {
		if !n.items[i].Fragment() {
			complete++
		}
	}
	names := n.names
	for i := range n.items {
		name, it := "", &n.items[i]
		// The counts differ if an item was dropped at a limit.
		if !it.Fragment() && complete == len(n.names) {
			name, names = names[0], names[1:]
		} else if s := t.Session(m.Session); s != nil && it.LSP != nil && !it.Has(pcep.ClassCCI) {
			if known := s.LSP(it.LSP.PLSPID); known != nil {
				name = known.Name
			}
		}
		m.Names = append(m.Names, name)
	}
	n.names, n.leaves = n.names[:0], n.leaves[:0]
}
