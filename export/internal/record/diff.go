package record

import (
	"cmp"
	"fmt"
	"net/netip"

	"github.com/pcepscope/pcepscope/export/internal/format/term"
	"github.com/pcepscope/pcepscope/export/internal/table"
	"github.com/pcepscope/pcepscope/export/internal/words"
	"github.com/pcepscope/pcepscope/state"
)

// A Difference is a difference with what it is about, as the newer side has that if it does.
type Difference struct {
	state.Difference
	Session int
	PCC     netip.Addr
	Name    string
	Key     state.LSPKey
	leaf    netip.Addr
	because state.Reasons
}

// NewDifference works out what a difference is about.
func NewDifference(of state.Difference) *Difference {
	d := &Difference{Difference: of}
	if l := cmp.Or(d.NewLSP, d.OldLSP); l != nil {
		d.Session, d.PCC, d.Name, d.Key = l.Session, l.PCC, l.Name, l.Key()
		d.because = l.Because | cmp.Or(d.OldLSP, l).Because
	}
	if l := cmp.Or(d.NewLabel, d.OldLabel); l != nil {
		d.Session, d.PCC, d.Name, d.Key, d.because = l.Session, l.Node, cmp.Or(d.Name, l.Name), l.Key, l.Because
	}
	if l := cmp.Or(d.NewLeaf, d.OldLeaf); l != nil {
		d.leaf = l.Address
	}
	return d
}

// Differences is the record of diff.
var Differences = table.Define(table.Layout{
	Text: "_ router lsp difference",
	CSV:  "change pcc plsp_id name leaf uncertain text uncertain_because",
}, []table.Column[*Difference]{
	{Name: "change", Value: func(d *Difference) any { return d.Kind }},
	{Name: "pcc", Value: func(d *Difference) any { return d.PCC }},
	{Name: "root", Value: func(d *Difference) any { return d.Key.Root }},
	{Name: "plsp_id", Value: func(d *Difference) any { return d.Key.PLSPID }},
	lspName(func(d *Difference) string { return d.Name }),
	uncertainty(func(d *Difference) state.Reasons { return d.because }),
	{Name: "property", Value: func(d *Difference) any { return nonzero(d.Property) }},
	{Name: "value", Value: func(d *Difference) any { return nonzero(d.property(noNames, d.NewLSP)) }},
	{Name: "old_value", Value: func(d *Difference) any { return nonzero(d.property(noNames, d.OldLSP)) }},
	{Name: "leaf", Value: func(d *Difference) any { return d.leaf }},
	leafChange("", func(d *Difference) *state.Leaf { return d.NewLeaf }),
	leafChange("old_", func(d *Difference) *state.Leaf { return d.OldLeaf }),
	{Name: "instruction", Value: func(d *Difference) any { return instructionOf(d.NewLabel) }},
	{Name: "old_instruction", Value: func(d *Difference) any { return instructionOf(d.OldLabel) }},
	{Name: "text", Value: func(d *Difference) any { return d.describe(noNames) }},

	{Name: "_", Text: func(d *Difference, _ words.Describer) any { return d.sign() }},
	{Name: "router", Text: func(d *Difference, _ words.Describer) any { return d.PCC }},
	{Name: "lsp", Text: func(d *Difference, _ words.Describer) any { return words.LSPName(d.Name, d.Key.PLSPID) }},
	{Name: "difference", Text: func(d *Difference, w words.Describer) any {
		cell := term.Toned(d.sign().Tone, d.describe(w))
		if d.because != 0 {
			cell.Text += ", " + words.Uncertain(d.because, state.Moment{})
		}
		return cell
	}},
})

func (d *Difference) sign() term.Cell {
	switch d.Kind {
	case state.DiffLSPAdded, state.DiffLeafAdded, state.DiffLabelAdded:
		return term.Toned(term.Good, "+")
	case state.DiffLSPRemoved, state.DiffLeafRemoved, state.DiffLabelRemoved:
		return term.Toned(term.Bad, "-")
	default:
		return term.Toned(term.Warning, "~")
	}
}

func (d *Difference) describe(w words.Describer) string {
	l, leaf := cmp.Or(d.NewLSP, d.OldLSP), "leaf "+cmp.Or(w.Addr(d.leaf), "?")
	switch d.Kind {
	case state.DiffLSPAdded:
		return fmt.Sprint("LSP added: ", words.LSPType(l), ", ", l.Status, ", to ", w.Destination(l).Text)
	case state.DiffLSPRemoved:
		return fmt.Sprint("LSP removed: ", words.LSPType(l), " to ", w.Destination(l).Text)
	case state.DiffLSPChanged:
		return d.Property + " " + d.property(w, d.NewLSP) + ", was " + d.property(w, d.OldLSP)
	case state.DiffLeafAdded:
		return leaf + " " + w.NewLeaf(d.NewLeaf, l)
	case state.DiffLeafRemoved:
		return leaf + " removed"
	case state.DiffLeafStatus:
		return fmt.Sprint(leaf, " ", d.NewLeaf.Status, ", was ", d.OldLeaf.Status)
	case state.DiffPathMoved:
		return leaf + " " + w.Move(d.OldLeaf, d.NewLeaf, l)
	case state.DiffLabelAdded:
		return fmt.Sprint(w.Label(d.NewLabel), " added, ", d.NewLabel.State)
	case state.DiffLabelRemoved:
		return w.Label(d.OldLabel) + " removed"
	default:
		return fmt.Sprint(w.Label(d.NewLabel), " ", d.NewLabel.State, ", was ", d.OldLabel.State)
	}
}

// property gives the value in l of the property that differs, or "" if the difference is not about one.
func (d *Difference) property(w words.Describer, l *state.LSP) string {
	if d.Property == "" {
		return ""
	}
	a := &l.Attributes
	values := map[string]any{
		"status": l.Status, "delegated": l.Delegated, "setup_type": l.SetupType, "root": nonzero(w.Addr(l.Root)),
		"color": optional(a.Color), "preference": optional(a.Preference), "binding_sid": nonzero(words.Binding(a)),
		"bandwidth": onlyIf(a.Bandwidth.Set, words.Bandwidth(a.Bandwidth.Value)),
	}
	return fmt.Sprint(cmp.Or[any](values[d.Property], "none"))
}
