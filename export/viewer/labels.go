package viewer

import (
	"net/netip"

	"github.com/pcepscope/pcepscope/state"
)

// A labelFact is a label instruction as it stood for a while. It never changes.
type labelFact struct {
	node, nextHop          netip.Addr
	key                    state.LSPKey
	name                   string
	lsp                    int // zero if the LSP was unknown
	entry                  int
	ccID, value            uint32
	state                  state.LabelState
	because                state.Reasons
	out, stale, toAllocate bool
}

func (f *labelFact) unsettled() bool {
	return f.state == state.LabelPending || f.state == state.LabelRemoving
}

// A labelChange is an event about a label, kept until the row has been applied.
type labelChange struct {
	label *state.Label
	kind  state.EventKind
}

func (c labelChange) removes() bool {
	return c.kind == state.EventLabelRemoved || c.kind == state.EventLabelForgotten
}

func (h *history) commitLabels() {
	var removed map[*state.Label]bool
	for _, c := range h.changedLabels {
		if c.removes() {
			if removed == nil {
				removed = map[*state.Label]bool{}
			}
			removed[c.label] = true
		}
	}
	for _, c := range h.changedLabels {
		h.commitLabel(c.label, removed[c.label])
		if c.kind.Bookkeeping() {
			continue
		}
		for _, s := range h.byKey[h.canonical(c.label.Key)] {
			h.touch(s)
			s.pending.counts.addLabel(c.kind, c.label)
		}
	}
	h.changedLabels = h.changedLabels[:0]
}

func (h *history) commitLabel(l *state.Label, removed bool) {
	old, known := h.labels.get(l)
	now := h.factOf(l)
	if known && !removed && *old == now || !known && removed {
		return
	}
	if known {
		h.superseded += labelSize
	}
	if known && (removed || old.key != now.key) {
		h.setInLSPs(l, old.key, nil)
	}
	if removed {
		h.labels.end(l, h.at)
	} else {
		fact := new(now)
		h.labels.set(l, fact, h.at)
		h.setInLSPs(l, now.key, fact)
	}
	if !l.Out {
		h.retraceAt(l.Node)
	}
}

// setInLSPs passes what has become of a label on to the histories of its LSP.
func (h *history) setInLSPs(l *state.Label, key state.LSPKey, fact *labelFact) {
	for _, s := range h.byKey[h.canonical(key)] {
		h.touch(s)
		s.setLabel(l, fact, h.at)
	}
}

func (h *history) factOf(l *state.Label) labelFact {
	f := labelFact{
		node: l.Node, key: l.Key, name: l.Name, entry: l.Entry, ccID: l.CCID, value: l.Value,
		state: l.State, out: l.Out, stale: l.Stale, because: l.Because, toAllocate: l.PCCAllocated && l.Value == 0,
	}
	if l.Out {
		f.nextHop = l.Hop.Address
	}
	if s := h.lspAt(l.Key); s != nil {
		f.lsp = s.id
	}
	return f
}
