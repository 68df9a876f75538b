package record

import (
	"cmp"
	"fmt"
	"strings"

	"github.com/pcepscope/pcepscope/dissect/pcep"
	"github.com/pcepscope/pcepscope/export/internal/format/term"
	"github.com/pcepscope/pcepscope/export/internal/table"
	"github.com/pcepscope/pcepscope/export/internal/words"
	"github.com/pcepscope/pcepscope/state"
)

// A Label is an instruction with the name of its LSP.
type Label struct {
	*state.Label
	LSPName string
}

// instruction is what a label instruction says. The records of events and diff hold it too.
var instruction = []table.Column[Label]{
	{Name: "node", Value: func(l Label) any { return l.Node }},
	{Name: "cc_id", Value: func(l Label) any { return l.CCID }},
	{Name: "direction", Value: func(l Label) any { return words.Direction(l.Label) }},
	{Name: "label", Value: func(l Label) any { return l.Value }},
	{Name: "next_hop", Value: func(l Label) any { return onlyIf(l.Out, l.Hop.Address) }},
	{Name: "interface", Value: func(l Label) any { return onlyIf(!l.Out, l.Hop.Address) }},
	{Name: "interface_id", Value: func(l Label) any { return onlyIf(l.Hop.IDKind == pcep.IDInterface, l.Hop.ID) }},
	{Name: "state", Value: func(l Label) any { return l.State }},
}

var instructions = table.Define(table.Layout{}, instruction)

func instructionOf(l *state.Label) any {
	if l == nil {
		return nil
	}
	return instructions.Object(Label{Label: l})
}

// Labels is the record of labels. Text shows [Forwardings] instead.
var Labels = table.Define(table.Layout{
	CSV: "node cc_id direction label next_hop root plsp_id name state entry stale uncertain session frame uncertain_because",
}, []table.Column[Label]{
	{Group: instruction},
	{Name: "root", Value: func(l Label) any { return l.Key.Root }},
	{Name: "plsp_id", Value: func(l Label) any { return l.Key.PLSPID }},
	lspName(func(l Label) string { return l.LSPName }),
	{Name: "entry", Value: func(l Label) any { return l.Entry }},
	{Name: "pcc_allocated", Value: func(l Label) any { return l.PCCAllocated }},
	{Name: "stale", Value: func(l Label) any { return l.Stale }},
	uncertainty(func(l Label) state.Reasons { return l.Because }),
	{Name: "pce", Value: func(l Label) any { return l.PCE }},
	{Name: "session", Value: func(l Label) any { return l.Session }},
	moment("", func(l Label) state.Moment { return l.Asked }),
	errorCodes(func(l Label) []pcep.ErrorCode { return l.Errors }),
})

// A Forwarding is one way in which a router sends a packet on.
type Forwarding struct {
	entry   Label        // the first instruction of its forwarding entry
	in, out *state.Label // nil at the root, and where the packet is delivered
}

// Forwardings is the label table as a router shows it.
var Forwardings = table.Define(table.Layout{Text: "router in out next_hop lsp root cc_id state"}, []table.Column[Forwarding]{
	{Name: "router", Value: func(f Forwarding) any { return f.entry.Node }},
	{Name: "in", Value: func(f Forwarding) any { return labelCell(f.in, "push") }},
	{Name: "out", Value: func(f Forwarding) any { return labelCell(f.out, "pop") }},
	{Name: "next_hop", Text: Forwarding.nextHop},
	{Name: "lsp", Value: func(f Forwarding) any { return words.LSPName(f.entry.LSPName, f.entry.Key.PLSPID) }},
	{Name: "root", Value: func(f Forwarding) any { return f.entry.Key.Root }},
	{Name: "cc_id", Value: Forwarding.ccIDs},
	{Name: "state", Value: Forwarding.state},
})

// ForwardingsOf pairs the in-labels and out-labels of each forwarding entry. The labels are in the tracker's order.
func ForwardingsOf(t *state.Tracker, labels []Label) (rows []Forwarding) {
	for len(labels) > 0 {
		n := 1
		for n < len(labels) && labels[n].Entry == labels[0].Entry {
			n++
		}
		rows, labels = appendEntry(rows, t, labels[:n]), labels[n:]
	}
	return rows
}

func appendEntry(rows []Forwarding, t *state.Tracker, entry []Label) []Forwarding {
	// Pairing many in-labels with many out-labels would be quadratic, so only the first gets more than this.
	const mostPaired = 6
	var ins, outs []*state.Label
	for _, l := range entry {
		if l.Out {
			outs = append(outs, l.Label)
		} else {
			ins = append(ins, l.Label)
		}
	}
	if len(ins) == 0 {
		ins = []*state.Label{nil}
	} else if len(outs) == 0 || isOnLeaf(t, entry[0].Label) {
		outs = append([]*state.Label{nil}, outs...)
	}
	for _, in := range ins {
		for _, out := range outs {
			rows = append(rows, Forwarding{entry[0], in, out})
		}
		if len(outs) > mostPaired {
			outs = outs[:1]
		}
	}
	return rows
}

func isOnLeaf(t *state.Tracker, l *state.Label) bool {
	lsp := t.LSP(l.Key)
	if lsp == nil {
		return false
	}
	_, ok := lsp.Leaf(l.Node)
	return ok
}

func labelCell(l *state.Label, none string) term.Cell {
	if l == nil {
		return term.Toned(term.Faint, none)
	}
	return term.Toned(term.Accent, words.LabelValue(l))
}

func (f Forwarding) nextHop(d words.Describer) any {
	if f.out == nil {
		return term.Toned(term.Faint, "local")
	}
	return d.NextHop(f.out)
}

func (f Forwarding) ccIDs() any {
	if f.in == nil || f.out == nil {
		return fmt.Sprint(cmp.Or(f.in, f.out).CCID)
	}
	return fmt.Sprint(f.in.CCID, "/", f.out.CCID)
}

// state gives the state of whichever of the two labels is not simply installed.
func (f Forwarding) state() any {
	l := cmp.Or(f.in, f.out)
	if f.out != nil && l.State == state.LabelInstalled && (f.out.State != state.LabelInstalled || !l.Uncertain) {
		l = f.out
	}
	doubts := words.Doubts(l.Stale, l.Because, l.Last)
	switch s := strings.Join(append([]string{l.State.String()}, doubts...), ", "); {
	case l.State == state.LabelFailed:
		return term.Toned(term.Bad, s+": "+words.Errors(l.Errors))
	case l.State == state.LabelInstalled && len(doubts) == 0:
		return term.Toned(term.Good, s)
	default:
		return term.Toned(term.Warning, s)
	}
}
