package words

import (
	"cmp"
	"fmt"
	"strconv"
	"strings"

	"github.com/pcepscope/pcepscope/dissect/pcep"
	"github.com/pcepscope/pcepscope/export/internal/format/term"
	"github.com/pcepscope/pcepscope/state"
)

// LSPName names an LSP as the summary of a message does: "iptv-news (plsp 7)".
func LSPName(name string, plspID uint32) string {
	id := "plsp " + strconv.FormatUint(uint64(plspID), 10)
	switch {
	case name == "":
		return id
	case plspID == 0:
		return name
	default:
		return name + " (" + id + ")"
	}
}

// LSPType returns the setup type, and says if the LSP is a tree.
func LSPType(l *state.LSP) string {
	if l.P2MP {
		return l.SetupType.String() + " tree"
	}
	return l.SetupType.String()
}

// Status returns the status of an LSP or a leaf in its tone.
func Status(s pcep.Status) term.Cell { return term.Toned(StatusTone(s), s.String()) }

// StatusTone returns the tone for the status of an LSP or a leaf.
func StatusTone(s pcep.Status) term.Tone {
	switch {
	case s.IsUp():
		return term.Good
	case s == pcep.StatusDown:
		return term.Bad
	default:
		return term.Warning
	}
}

// Hop names one hop by its address, if it has one.
func (d Describer) Hop(h pcep.Hop) string { return pcep.HopFormat{Name: d.Hosts.Name}.Text(h) }

// Path lists the hops of a path.
func (d Describer) Path(path state.Path, setup pcep.SetupType) string {
	format := pcep.HopFormat{Name: d.Hosts.Name, Segments: setup == pcep.SetupSR}
	var b []byte
	if path.Detached() {
		b = append(b, "? "...)
	}
	for _, h := range path.AppendHops(nil) {
		b = append(format.Append(b, h), ' ')
	}
	return strings.TrimSuffix(string(b), " ")
}

// LeafTally sums leaves up: "3 leaves, all up", "3 leaves, 1 not up".
func LeafTally(total, up int) string {
	switch leaves := Count(total, "leaf", "leaves"); {
	case total == 0:
		return leaves
	case up < total:
		return leaves + ", " + strconv.Itoa(total-up) + " not up"
	case total == 1:
		return leaves + ", up"
	default:
		return leaves + ", all up"
	}
}

// Destination sums up the leaves of a tree, or gives the end and the path of any other LSP.
func (d Describer) Destination(l *state.LSP) term.Cell {
	if l.P2MP || l.LeafCount() != 1 {
		cell := term.Cell{Text: LeafTally(l.LeafCount(), l.LeavesUp())}
		if l.LeavesUp() < l.LeafCount() {
			cell.Tone = term.Warning
		}
		return cell
	}
	leaf := l.Leaves()[0]
	to, path := d.Addr(leaf.Address), leaf.Path()
	if path.Last().Address == leaf.Address && !path.Last().HasLabel && leaf.Address.IsValid() {
		path = path.Parent()
	}
	if path.Len() > 0 {
		to = strings.TrimSpace(to + " via " + d.Path(path, l.SetupType))
	}
	return term.Cell{Text: to}
}

// Doubts names what makes a record less than certain.
func Doubts(stale, uncertain bool) (doubts []string) {
	if stale {
		doubts = append(doubts, "stale")
	}
	if uncertain {
		doubts = append(doubts, "uncertain")
	}
	return doubts
}

// LSPNotes lists what is out of the ordinary about an LSP, and then its attributes.
func (d Describer) LSPNotes(l *state.LSP) (notes []string) {
	add := func(when bool, parts ...any) {
		if when {
			notes = append(notes, fmt.Sprint(parts...))
		}
	}
	a := &l.Attributes
	add(l.Error != 0, "error: ", l.Error)
	add(len(l.Instances) > 1, len(l.Instances), " instances")
	add(l.PCEInitiated, "PCE-initiated")
	add(a.Color.Set, "color ", a.Color.Value)
	add(a.Preference.Set, "preference ", a.Preference.Value)
	add(Binding(a) != "", "binding SID ", Binding(a))
	add(a.Bandwidth.Value != 0, Bandwidth(a.Bandwidth.Value))
	add(len(a.Associations) > 0, d.Associations(a))
	return notes
}

// Binding returns the binding label, the SRv6 binding SID, both or "".
func Binding(a *pcep.Attributes) string {
	var forms []string
	if a.BindingLabel.Set {
		forms = append(forms, strconv.FormatUint(uint64(a.BindingLabel.Value), 10))
	}
	if a.BindingSID.IsValid() {
		forms = append(forms, a.BindingSID.String())
	}
	return strings.Join(forms, " ")
}

// Associations lists the groups that an LSP belongs to.
func (d Describer) Associations(a *pcep.Attributes) string {
	texts := make([]string, len(a.Associations))
	for i, id := range a.Associations {
		texts[i] = fmt.Sprintf("association %d of %s (%v)", id.ID, d.Addr(id.Source), id.Type)
	}
	return strings.Join(texts, ", ")
}

// NewLeaf gives the status and the path of a leaf that was added.
func (d Describer) NewLeaf(leaf *state.Leaf, l *state.LSP) string {
	if leaf.Path().Len() == 0 {
		return "added, " + leaf.Status.String()
	}
	return "added, " + leaf.Status.String() + ", path " + d.Path(leaf.Path(), l.SetupType)
}

// Move gives the new and the old path of a leaf.
func (d Describer) Move(old, now *state.Leaf, l *state.LSP) string {
	return "moved to " + cmp.Or(d.Path(now.Path(), l.SetupType), "no path") + ", from " + cmp.Or(d.Path(old.Path(), l.SetupType), "no path")
}
