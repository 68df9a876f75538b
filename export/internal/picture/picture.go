// Package picture is the model of a drawn tree. The terminal, DOT and SVG all draw from it, so they show the same thing.
package picture

import (
	"strings"

	"github.com/pcepscope/pcepscope/export/internal/format/term"
)

// A Picture is a tree with a heading. Its text is not yet escaped.
type Picture struct {
	Title    string
	Subtitle []term.Cell
	Root     *Node // may be nil
}

// SubtitleText returns the subtitle without its tones.
func (p Picture) SubtitleText() string {
	texts := make([]string, len(p.Subtitle))
	for i, c := range p.Subtitle {
		texts[i] = c.Text
	}
	return strings.Join(texts, ", ")
}

// A Node is one router or hop of a picture.
type Node struct {
	Name     string
	Link     string    // what is written on the link from its parent: a label
	Broken   bool      // that link is missing or unknown
	Leaf     term.Cell // the status, if it is a leaf
	Note     term.Cell
	Children []*Node

	Total, Up int  // leaves here and behind
	Down      int  // those of them that are known not to be up
	Troubled  bool // something here or behind deserves a look
	Size      int  // nodes behind it
}

// Add appends a child that is complete.
func (n *Node) Add(child *Node) {
	child.Troubled = child.Troubled || child.Note.Tone == term.Bad || child.Down > 0
	n.Children = append(n.Children, child)
	n.Total, n.Up, n.Down = n.Total+child.Total, n.Up+child.Up, n.Down+child.Down
	n.Size += child.Size + 1
	n.Troubled = n.Troubled || child.Troubled
}

// Walk visits every link below n, each before those behind it.
func (n *Node) Walk(visit func(parent, child *Node)) {
	for _, child := range n.Children {
		visit(n, child)
		child.Walk(visit)
	}
}

// Tone returns the tone of the node as a whole.
func (n *Node) Tone() term.Tone {
	if n.Note.Tone == term.Bad || n.Leaf.Text == "" {
		return n.Note.Tone
	}
	return n.Leaf.Tone
}

// LeafText returns the status of a leaf after a shape, so that the status does not rest on color alone.
func (n *Node) LeafText() string {
	switch n.Leaf.Tone {
	case term.Good:
		return "● " + n.Leaf.Text
	case term.Bad:
		return "○ " + n.Leaf.Text
	default:
		return "◐ " + n.Leaf.Text
	}
}

var colors = [...]string{
	term.Plain: "#24292f", term.Strong: "#24292f", term.Faint: "#6e7781", term.Good: "#1a7f37",
	term.Warning: "#9a6700", term.Bad: "#cf222e", term.Accent: "#0550ae", term.Second: "#8250df",
}

// Color returns the color of a tone, dark enough for text on white.
func Color(t term.Tone) string { return colors[t] }
