// Package texttree draws pictures in a terminal, with the characters for boxes.
package texttree

import (
	"slices"
	"strings"

	"github.com/pcepscope/pcepscope/dissect/text"
	"github.com/pcepscope/pcepscope/export/internal/format/term"
	"github.com/pcepscope/pcepscope/export/internal/picture"
	"github.com/pcepscope/pcepscope/export/internal/words"
)

// A tree of up to foldAbove lines is drawn whole. A larger one is cut to about foldedLines, with foldedFanOut lines below a node.
const foldAbove, foldedLines, foldedFanOut = 150, 60, 12

// fold picks the nodes whose children are drawn: first on the way to trouble, then from the root down.
func fold(root *picture.Node) map[*picture.Node]bool {
	open, lines := map[*picture.Node]bool{}, 0
	queues := [2][]*picture.Node{{root}, nil}
	for q := range queues {
		for i := 0; i < len(queues[q]); i++ {
			n := queues[q][i]
			shown, rest := childrenToShow(n)
			// A list that would be cut short tells less than its sum, unless it is the root's or holds trouble.
			if budget := foldedLines + foldedLines/2*(1-q); lines+len(shown) > budget || rest != nil && q > 0 {
				continue
			}
			open[n], lines = true, lines+len(shown)
			for _, child := range shown {
				if child.Troubled {
					queues[q] = append(queues[q], child)
				} else {
					queues[1] = append(queues[1], child)
				}
			}
		}
	}
	return open
}

// childrenToShow returns the children to show in a folded tree, and the sum of the others.
func childrenToShow(n *picture.Node) (shown []*picture.Node, rest *picture.Node) {
	if len(n.Children) <= foldedFanOut {
		return n.Children, nil
	}
	rest = new(picture.Node)
	for _, troubled := range [...]bool{true, false} {
		for _, child := range n.Children {
			if child.Troubled == troubled && len(shown) < foldedFanOut-1 {
				shown = append(shown, child)
			}
		}
	}
	for _, child := range n.Children {
		if !slices.Contains(shown, child) {
			rest.Add(child)
		}
	}
	return shown, rest
}

// Draw prints a picture. Unless whole is set, it folds a large tree.
func Draw(out *term.Printer, p picture.Picture, whole bool) {
	parts := make([]string, len(p.Subtitle))
	for i, c := range p.Subtitle {
		parts[i] = out.Paint(c.Tone, c.Text)
	}
	if p.Title != "" {
		out.Line(out.Paint(term.Strong, p.Title), "  ", strings.Join(parts, ", "))
	}
	if p.Root == nil {
		return
	}
	var open map[*picture.Node]bool
	if !whole && p.Root.Size > foldAbove {
		open = fold(p.Root)
	}
	drawNode(out, p.Root, "", "", open)
	if open != nil {
		out.Line(out.Paint(term.Faint, "The tree is folded; --all draws it whole."))
	}
}

// drawNode prints a node after lead, and its children after indent. A nil open unfolds all.
func drawNode(out *term.Printer, n *picture.Node, lead, indent string, open map[*picture.Node]bool) {
	children, rest, line := n.Children, (*picture.Node)(nil), nodeText(out.Colors, n)
	if open != nil {
		children, rest = childrenToShow(n)
		if !open[n] && len(children) > 0 {
			children, rest, line = nil, nil, line+"  "+foldedText(out.Colors, "… ", n)
		}
	}
	out.Line(out.Paint(term.Faint, lead), line)
	for i, child := range children {
		fork, below := "├", "│   "
		if i == len(children)-1 && rest == nil {
			fork, below = "└", "    "
		}
		link := "── "
		if child.Broken {
			link = "┄┄ "
		}
		drawNode(out, child, indent+fork+link, indent+below, open)
	}
	if rest != nil {
		out.Line(out.Paint(term.Faint, indent+"└── "), foldedText(out.Colors, "… "+words.Count(len(rest.Children), "more branch", "more branches")+": ", rest))
	}
}

func foldedText(c term.Colors, prefix string, n *picture.Node) string {
	tone := term.Faint
	if n.Troubled {
		tone = term.Warning
	}
	if n.Up+n.Down == 0 { // computed leaves have no status
		return c.Paint(tone, prefix+words.Count(n.Total, "leaf", "leaves"))
	}
	return c.Paint(tone, prefix+words.LeafTally(n.Total, n.Up))
}

func nodeText(c term.Colors, n *picture.Node) string {
	s := text.Escape(n.Name)
	if n.Link != "" {
		s += "  " + c.Paint(term.Accent, "label "+n.Link)
	}
	if n.Leaf.Text != "" {
		s += "  " + c.Paint(n.Leaf.Tone, n.LeafText())
	}
	if n.Note.Text != "" {
		s += "  " + c.Paint(n.Note.Tone, n.Note.Text)
	}
	return s
}
