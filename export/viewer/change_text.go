package viewer

import (
	"cmp"
	"fmt"
	"net/netip"
	"strings"

	"github.com/pcepscope/pcepscope/dissect/pcep"
	"github.com/pcepscope/pcepscope/export"
	"github.com/pcepscope/pcepscope/state"
)

// A eventCounts sums up the events of one row and one LSP in a few words, such as "15 leaves down".
// A sentence for each event would not fit in the LSP's list of changes.
type eventCounts []count

type count struct {
	kind   state.EventKind
	status pcep.Status
	n      int
	// Of the first:
	address    netip.Addr
	number     uint32
	toAllocate bool
}

func (t *eventCounts) add(c count) {
	for i := range *t {
		if old := &(*t)[i]; old.kind == c.kind && old.status == c.status {
			old.n++
			return
		}
	}
	c.n = 1
	*t = append(*t, c)
}

func (t *eventCounts) addLSP(e *state.Event) {
	switch e.Kind {
	case state.EventLeafStatus:
		t.add(count{kind: e.Kind, address: leafOf(e), status: e.Leaf.Status})
	case state.EventLeafAdded, state.EventLeafRemoved, state.EventPathMoved:
		t.add(count{kind: e.Kind, address: leafOf(e)})
	default:
	}
}

func (t *eventCounts) addLabel(kind state.EventKind, l *state.Label) {
	t.add(count{kind: kind, address: l.Node, number: l.Value, toAllocate: l.PCCAllocated})
}

// describe says what has changed between two summaries.
func (t eventCounts) describe(style export.Style, before, now *summary) string {
	parts := describeSummary(before, now)
	for _, c := range t {
		// A path has one leaf, whose status is the LSP's.
		if c.kind != state.EventLeafStatus || now.leaves > 1 || before.status == now.status {
			parts = append(parts, c.describe(style))
		}
	}
	if now.lspError != before.lspError && now.exists && (now.lspError != 0 || len(parts) == 0) {
		parts = append(parts, cmp.Or(when(now.lspError != 0, fmt.Sprint("error: ", now.lspError)), "no error"))
	}
	if now.lost != before.lost && !now.settling && !now.untraced && now.exists {
		if now.lost > 0 {
			parts = append(parts, export.Count(int(now.lost), "leaf", "leaves")+" cut off")
		} else if !before.settling {
			parts = append(parts, "no leaf cut off")
		}
	}
	return cmp.Or(strings.Join(parts, ", "), "what is known of it changed")
}

func describeSummary(before, now *summary) (parts []string) {
	switch {
	case !before.exists && now.exists:
		return []string{"reported " + now.status.String() + " with " + when(now.partial, "at least ") + export.Count(int(now.leaves), "leaf", "leaves")}
	case before.exists && !now.exists:
		return []string{"removed"}
	}
	say := func(was, is bool, gained, lost string) {
		if is && !was {
			parts = append(parts, gained)
		} else if was && !is {
			parts = append(parts, lost)
		}
	}
	if before.lspID != now.lspID {
		parts = append(parts, fmt.Sprint("now LSP-ID ", now.lspID))
	}
	if before.plspID != now.plspID {
		parts = append(parts, fmt.Sprint("now PLSP-ID ", now.plspID))
	}
	if before.status != now.status {
		parts = append(parts, "LSP "+now.status.String())
	}
	if before.setup != now.setup {
		parts = append(parts, "now set up by "+now.setup.String())
	}
	say(before.delegated, now.delegated, "delegated", "delegation revoked")
	say(before.stale, now.stale, "stale", "current again")
	say(before.because != 0, now.because != 0, "uncertain", "certain again")
	say(before.partial, now.partial, "may have more leaves", "all leaves known")
	if before.instances != now.instances && before.lspID == now.lspID {
		parts = append(parts, cmp.Or(when(now.instances != "", "also "+now.instances), "one instance left"))
	}
	if before.notes != now.notes {
		parts = append(parts, cmp.Or(strings.ReplaceAll(now.notes, "\n", ", "), "no attributes"))
	}
	return parts
}

func (c count) describe(style export.Style) string {
	place := ""
	if c.address.IsValid() {
		place = " " + cmp.Or(style.Hosts.Name(c.address), c.address.String())
	}
	leaves, labels := "leaf"+place, fmt.Sprint("label ", c.number)
	if c.number == 0 && c.toAllocate {
		labels = "a label to allocate"
	}
	if c.n > 1 {
		leaves, labels = export.Count(c.n, "leaf", "leaves"), export.Count(c.n, "label", "labels")
	}
	switch c.kind {
	case state.EventLeafAdded:
		return leaves + " added"
	case state.EventLeafRemoved:
		return leaves + " removed"
	case state.EventLeafStatus:
		return leaves + " " + c.status.String()
	case state.EventPathMoved:
		return leaves + " moved"
	case state.EventLabelPending:
		return labels + " sent to" + place
	case state.EventLabelInstalled:
		return labels + " installed on" + place
	case state.EventLabelFailed:
		return labels + " refused by" + place
	case state.EventLabelRemoving:
		return "cleanup of " + labels + " sent to" + place
	default:
		return labels + " removed from" + place
	}
}
