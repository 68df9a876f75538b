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
		if l.Partial && l.LeafCount() == 0 {
			cell.Text = "leaves that were not reported"
		} else if l.Partial {
			cell.Text = "at least " + cell.Text
		}
		if l.Partial || l.LeavesUp() < l.LeafCount() {
			cell.Tone = term.Warning
		}
		return cell
	}
	leaf := l.Leaves()[0]
	to, path := d.Addr(leaf.Address), leaf.Path()
	if path.Last().Address == leaf.Address && !path.Last().HasLabel && leaf.Address.IsValid() {
		path = path.Parent()
	}
	if len(l.Paths) > 1 {
		return term.Cell{Text: strings.TrimSpace(to + " via " + d.weightedPaths(l))}
	}
	if path.Len() > 0 {
		to = strings.TrimSpace(to + " via " + d.Path(path, l.SetupType))
	}
	return term.Cell{Text: to}
}

// weightedPaths lists the paths of a multipath LSP.
func (d Describer) weightedPaths(l *state.LSP) string {
	const most = 4
	var texts []string
	for _, p := range l.Paths[:min(len(l.Paths), most)] {
		texts = append(texts, cmp.Or(d.Path(ActualPath(p), l.SetupType), "no path")+" ("+PathRole(p)+")")
	}
	if len(l.Paths) > most {
		texts = append(texts, fmt.Sprint(len(l.Paths)-most, " more"))
	}
	return strings.Join(texts, " | ")
}

// ActualPath returns the recorded path if there is one, and else the intended one.
func ActualPath(p state.WeightedPath) state.Path {
	return state.Leaf{Intended: p.Intended, Recorded: p.Recorded}.Path()
}

// PathRole says what share of the traffic one path of a multipath LSP carries.
func PathRole(p state.WeightedPath) string {
	switch {
	case p.Reverse:
		return "reverse"
	case p.Backup:
		return "backup"
	default:
		return fmt.Sprint("weight ", p.Weight)
	}
}

// Uncertain gives the reasons for a doubt, or "" if there is none. last is the latest message about the record.
func Uncertain(because state.Reasons, last state.Moment) string {
	switch {
	case because == 0:
		return ""
	case because.Has(state.ReasonBaseline) && !last.Time.IsZero():
		return "uncertain (" + because.String() + "; last seen " + Date(last.Time) + ")"
	default:
		return "uncertain (" + because.String() + ")"
	}
}

// Doubts names what makes a record less than certain.
func Doubts(stale bool, because state.Reasons, last state.Moment) (doubts []string) {
	if stale {
		doubts = append(doubts, "stale")
	}
	if because != 0 {
		doubts = append(doubts, Uncertain(because, last))
	}
	return doubts
}

// LSPNotes lists what is out of the ordinary about an LSP, and then its attributes.
func (d Describer) LSPNotes(l *state.LSP) []string {
	var n notes
	n.add(l.Error != 0, "error: ", l.Error)
	n.add(len(l.Instances) > 1, len(l.Instances), " instances")
	n.add(l.PCEInitiated, "PCE-initiated")
	return append(n, d.attributes(&l.Attributes)...)
}

type notes []string

func (n *notes) add(when bool, parts ...any) {
	if when {
		*n = append(*n, fmt.Sprint(parts...))
	}
}

func (d Describer) attributes(a *pcep.Attributes) (n notes) {
	n.add(a.Color.Set, "color ", a.Color.Value)
	n.add(a.Preference.Set, "preference ", a.Preference.Value)
	n.add(Binding(a) != "", "binding SID ", Binding(a))
	n.add(a.Bandwidth.Value != 0, Bandwidth(a.Bandwidth.Value))
	n.add(len(a.Associations) > 0, d.Associations(a))
	return n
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
