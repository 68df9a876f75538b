package record

import (
	"net/netip"
	"strings"

	"github.com/pcepscope/pcepscope/dissect/pcep"
	"github.com/pcepscope/pcepscope/export/internal/format/term"
	"github.com/pcepscope/pcepscope/export/internal/table"
	"github.com/pcepscope/pcepscope/export/internal/words"
	"github.com/pcepscope/pcepscope/state"
)

// LSPs is the record of lsps and trees.
var LSPs = table.Define(table.Layout{
	Text: "pcc pce plsp_id name type status delegated to notes",
	CSV: "pcc pce plsp_id name p2mp root status delegated setup_type stale uncertain session " +
		"leaf_count leaves_up endpoint path bandwidth color preference binding_sid associations partial uncertain_because",
}, []table.Column[*state.LSP]{
	{Name: "pcc", Value: func(l *state.LSP) any { return l.PCC }},
	{Name: "pce", Value: func(l *state.LSP) any { return l.PCE }},
	{Name: "plsp_id", Value: func(l *state.LSP) any { return l.PLSPID }},
	lspName(func(l *state.LSP) string { return l.Name }),
	{Name: "p2mp", Value: func(l *state.LSP) any { return l.P2MP }},
	{Name: "root", Value: func(l *state.LSP) any { return l.Root }},
	{Name: "status", Value: func(l *state.LSP) any { return words.Status(l.Status) }},
	{Name: "delegated", Value: func(l *state.LSP) any { return l.Delegated }},
	{Name: "setup_type", Value: func(l *state.LSP) any { return int(l.SetupType) }},
	{Name: "stale", Value: func(l *state.LSP) any { return l.Stale }},
	uncertainty(func(l *state.LSP) state.Reasons { return l.Because }),
	{Name: "partial", Value: func(l *state.LSP) any { return l.Partial }},
	{Name: "session", Value: func(l *state.LSP) any { return l.Session }},
	{Name: "pce_initiated", Value: func(l *state.LSP) any { return l.PCEInitiated }},
	{Name: "administrative", Value: func(l *state.LSP) any { return l.Administrative }},
	moment("last_", func(l *state.LSP) state.Moment { return l.Last }),
	{Name: "lsp_id", Value: func(l *state.LSP) any { return onlyIf(l.Tunnel != pcep.Tunnel{}, l.Tunnel.LSPID) }},
	{Name: "tunnel_id", Value: func(l *state.LSP) any { return onlyIf(l.Tunnel != pcep.Tunnel{}, l.Tunnel.TunnelID) }},
	{Name: "p2mp_id", Value: func(l *state.LSP) any { return nonzero(l.P2MPID) }},
	{Name: "lsp_error", Value: func(l *state.LSP) any { return nonzero(uint32(l.Error)) }},
	attributes(func(l *state.LSP) *pcep.Attributes { return &l.Attributes }),
	{Name: "instances", Value: instances},
	{Name: "leaves", Value: leaves},
	{Name: "paths", Value: weightedPaths},

	{Name: "type", Text: func(l *state.LSP, _ words.Describer) any { return words.LSPType(l) }},
	{Name: "to", Text: func(l *state.LSP, d words.Describer) any { return d.Destination(l) }},
	{Name: "notes", Text: lspNotes},
	{Name: "leaf_count", CSV: func(l *state.LSP) any { return l.LeafCount() }},
	{Name: "leaves_up", CSV: func(l *state.LSP) any { return l.LeavesUp() }},
	{Name: "endpoint", CSV: func(l *state.LSP) any { return onlyLeaf(l).Address }},
	{Name: "path", CSV: func(l *state.LSP) any { return noNames.Path(onlyLeaf(l).Path(), l.SetupType) }},
})

// onlyLeaf returns the end of a point-to-point LSP, and the zero Leaf for a tree.
func onlyLeaf(l *state.LSP) state.Leaf {
	if l.P2MP || l.LeafCount() != 1 {
		return state.Leaf{}
	}
	return l.Leaves()[0]
}

func lspNotes(l *state.LSP, d words.Describer) any {
	doubts, tone := words.Doubts(l.Stale, l.Because, l.Last), term.Plain
	if len(doubts) > 0 {
		tone = term.Warning
	}
	return term.Toned(tone, strings.Join(append(doubts, d.LSPNotes(l)...), ", "))
}

type association struct {
	Type   int        `json:"type"`
	Name   string     `json:"name"`
	ID     int        `json:"id"`
	Source netip.Addr `json:"source,omitzero"`
}

// attributes is the columns for what an LSP has, or what a request asks for.
func attributes[T any](of func(T) *pcep.Attributes) table.Column[T] {
	return table.Column[T]{Group: []table.Column[T]{
		{
			Name:  "bandwidth",
			Value: func(r T) any { return onlyIf(of(r).Bandwidth.Set, finite(of(r).Bandwidth.Value)) },
			CSV:   func(r T) any { return optional(of(r).Bandwidth) },
		},
		{Name: "color", Value: func(r T) any { return optional(of(r).Color) }},
		{Name: "preference", Value: func(r T) any { return optional(of(r).Preference) }},
		{Name: "binding_label", Value: func(r T) any { return optional(of(r).BindingLabel) }},
		{Name: "binding_sid", Value: func(r T) any { return of(r).BindingSID }, CSV: func(r T) any { return words.Binding(of(r)) }},
		{
			Name: "associations",
			Value: func(r T) any {
				return nonempty(each(of(r).Associations, func(id pcep.AssociationID) association {
					return association{int(id.Type), id.Type.String(), int(id.ID), id.Source}
				}))
			},
			CSV: func(r T) any { return noNames.Associations(of(r)) },
		},
	}}
}

func instances(l *state.LSP) any {
	type instance struct {
		LSPID     uint16 `json:"lsp_id"`
		Status    string `json:"status"`
		LeafCount int    `json:"leaf_count"`
	}
	if len(l.Instances) < 2 {
		return nil
	}
	return each(l.Instances, func(in *state.Instance) instance {
		return instance{in.Tunnel.LSPID, in.Status.String(), in.LeafCount()}
	})
}

func leaves(l *state.LSP) any {
	type leaf struct {
		Address         netip.Addr `json:"address,omitzero"`
		Status          string     `json:"status"`
		Path            []hop      `json:"path"`
		PartialPath     []hop      `json:"partial_path,omitempty"`
		Intended        []hop      `json:"intended_path,omitzero"`
		PartialIntended []hop      `json:"partial_intended_path,omitempty"`
		Recorded        []hop      `json:"recorded_path,omitzero"`
		PartialRecorded []hop      `json:"partial_recorded_path,omitempty"`
		doubt
	}
	var paths pathBuffer
	var out leaf
	return streamed(l.Leaves(), func(in state.Leaf) any {
		paths.reset()
		out = leaf{Address: in.Address, Status: in.Status.String(), doubt: doubtOf(in.Because)}
		out.Path, out.PartialPath = paths.convert(in.Path())
		if in.Recorded.Len() > 0 {
			out.Intended, out.PartialIntended = paths.convert(in.Intended)
			out.Recorded, out.PartialRecorded = out.Path, out.PartialPath
		}
		return &out
	})
}

func weightedPaths(l *state.LSP) any {
	type weighted struct {
		ID       uint32 `json:"path_id"`
		Weight   uint32 `json:"weight"`
		Reverse  bool   `json:"reverse,omitempty"`
		Backup   bool   `json:"backup,omitempty"`
		Path     []hop  `json:"path"`
		Intended []hop  `json:"intended_path,omitzero"`
	}
	var paths pathBuffer
	return nonempty(each(l.Paths, func(p state.WeightedPath) weighted {
		out := weighted{ID: p.ID, Weight: p.Weight, Reverse: p.Reverse, Backup: p.Backup}
		out.Path, _ = paths.convert(words.ActualPath(p))
		if p.Recorded.Len() > 0 {
			out.Intended, _ = paths.convert(p.Intended)
		}
		return out
	}))
}

// A LeafOf is a leaf with its LSP.
type LeafOf struct {
	LSP  *state.LSP
	Leaf state.Leaf
	path *state.WeightedPath // of a multipath LSP, which has a row for each
}

// LeavesOf returns the rows of an LSP.
func LeavesOf(l *state.LSP) (rows []LeafOf) {
	for _, leaf := range l.Leaves() {
		if len(l.Paths) == 0 || l.P2MP {
			rows = append(rows, LeafOf{LSP: l, Leaf: leaf})
			continue
		}
		for i, p := range l.Paths {
			leaf.Intended, leaf.Recorded = p.Intended, p.Recorded
			rows = append(rows, LeafOf{l, leaf, &l.Paths[i]})
		}
	}
	return rows
}

func (r LeafOf) notes(words.Describer) any {
	notes, tone := words.Doubts(r.LSP.Stale, r.Leaf.Because, r.LSP.Last), term.Plain
	if r.LSP.Partial {
		notes = append(notes, "the tree may have more leaves")
	}
	if len(notes) > 0 {
		tone = term.Warning
	}
	if r.path != nil {
		notes = append(notes, words.PathRole(*r.path))
	}
	return term.Toned(tone, strings.Join(notes, ", "))
}

const leafColumns = "pcc pce plsp_id name leaf status path intended_path"

// Leaves is the table with a row for each leaf: that of lsps -V, and the CSV of trees.
var Leaves = table.Define(table.Layout{Text: leafColumns + " notes", CSV: leafColumns + " partial uncertain uncertain_because weight"}, []table.Column[LeafOf]{
	{Name: "pcc", Value: func(r LeafOf) any { return r.LSP.PCC }},
	{Name: "pce", Value: func(r LeafOf) any { return r.LSP.PCE }},
	{Name: "plsp_id", Value: func(r LeafOf) any { return r.LSP.PLSPID }},
	{Name: "name", Value: func(r LeafOf) any { return r.LSP.Name }},
	{Name: "leaf", Value: func(r LeafOf) any { return r.Leaf.Address }},
	{Name: "status", Value: func(r LeafOf) any { return words.Status(r.Leaf.Status) }},
	worded("path", func(r LeafOf, d words.Describer) any { return d.Path(r.Leaf.Path(), r.LSP.SetupType) }),
	worded("intended_path", func(r LeafOf, d words.Describer) any {
		if r.Leaf.Intended.Equal(r.Leaf.Path()) {
			return nil
		}
		return d.Path(r.Leaf.Intended, r.LSP.SetupType)
	}),
	{Name: "notes", Text: LeafOf.notes},
	{Name: "partial", Value: func(r LeafOf) any { return r.LSP.Partial }},
	uncertainty(func(r LeafOf) state.Reasons { return r.Leaf.Because }),
	{Name: "weight", Value: func(r LeafOf) any {
		if r.path == nil {
			return nil
		}
		return r.path.Weight
	}},
})
