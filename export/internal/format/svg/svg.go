// Package svg draws pictures as SVG, without Graphviz.
package svg

import (
	"fmt"
	"html"
	"strings"

	"github.com/pcepscope/pcepscope/dissect/text"
	"github.com/pcepscope/pcepscope/export/internal/format/term"
	"github.com/pcepscope/pcepscope/export/internal/picture"
)

// The measures of a picture, in pixels. The font is monospaced, so that the width of text is known.
const (
	charWidth     = 7.3 // of one character at fontSize
	fontSize      = 12
	rowHeight     = 34
	boxHeight     = 22
	linkLength    = 76 // between a node and its children
	margin        = 20
	headingHeight = 52
)

// A drawing lays trees out from left to right, with a row for each end and a column for each depth.
type drawing struct {
	body    strings.Builder
	columns []float64 // the left edge of each depth, in the current tree
	width   float64
	bottom  float64
}

// Draw prints pictures below each other, as one image.
func Draw(out *term.Printer, pictures []picture.Picture) {
	d := drawing{bottom: margin}
	for _, p := range pictures {
		d.drawPicture(p)
	}
	width, height := d.width+margin, d.bottom
	out.Line(fmt.Sprintf(`<svg xmlns="http://www.w3.org/2000/svg" width="%.0f" height="%.0f" viewBox="0 0 %.0f %.0f"`, width, height, width, height),
		fmt.Sprintf(` font-family="ui-monospace, 'DejaVu Sans Mono', Menlo, Consolas, monospace" font-size="%d">`, fontSize))
	out.Line(`<rect width="100%" height="100%" fill="#fff"/>`)
	out.Line(d.body.String(), "</svg>")
}

func (d *drawing) drawPicture(p picture.Picture) {
	d.drawText(margin, d.bottom+8, term.Toned(term.Strong, term.Shorten(p.Title, 200)))
	d.drawText(margin, d.bottom+26, term.Toned(term.Faint, p.SubtitleText()))
	d.bottom += headingHeight
	if p.Root == nil {
		return
	}
	var widths []float64
	var measure func(n *picture.Node, depth int)
	measure = func(n *picture.Node, depth int) {
		if depth == len(widths) {
			widths = append(widths, 0)
		}
		if len(n.Children) > 0 {
			widths[depth] = max(widths[depth], boxWidth(n))
		}
		for _, child := range n.Children {
			measure(child, depth+1)
		}
	}
	measure(p.Root, 0)
	d.columns = append(d.columns[:0], margin)
	for i, w := range widths {
		d.columns = append(d.columns, d.columns[i]+w+linkLength)
	}
	d.drawNode(p.Root, 0)
	d.bottom += margin
}

func boxText(n *picture.Node) string {
	if n.Leaf.Text == "" {
		return n.Name
	}
	return n.Name + " " + n.LeafText()
}

func textWidth(s string) float64       { return float64(term.Width(text.Escape(s))) * charWidth }
func boxWidth(n *picture.Node) float64 { return textWidth(boxText(n)) + 16 }

// drawNode draws a node level with its first child, so that the root is at the top however many leaves
// there are, and returns the height of its middle.
func (d *drawing) drawNode(n *picture.Node, depth int) float64 {
	x, width := d.columns[depth], boxWidth(n)
	if n.Note.Text != "" && len(n.Children) > 0 { // beside the node it would cross the links
		d.drawText(x, d.bottom+boxHeight/2, n.Note)
		d.bottom += boxHeight
	}
	y := d.bottom + boxHeight/2
	if len(n.Children) == 0 {
		d.drawText(x+width+8, y, n.Note)
		d.bottom += rowHeight
	}
	for i, child := range n.Children {
		childY := d.drawNode(child, depth+1)
		if i == 0 {
			y = childY
		}
		d.drawLink(x+width, y, d.columns[depth+1], childY, child)
	}
	radius, ink := 4, picture.Color(n.Tone())
	if n.Leaf.Text != "" {
		radius = boxHeight / 2
	}
	fmt.Fprintf(&d.body, `<rect x="%.0f" y="%.0f" width="%.0f" height="%d" rx="%d" fill="#f6f8fa" stroke="%s"/>`+"\n", x, y-boxHeight/2, width, boxHeight, radius, ink)
	d.drawText(x+8, y, term.Toned(n.Tone(), boxText(n)))
	return y
}

func (d *drawing) drawLink(x1, y1, x2, y2 float64, to *picture.Node) {
	dashes := ""
	if to.Broken {
		dashes = ` stroke-dasharray="4 3"`
	}
	fork := x2 - linkLength + 12
	fmt.Fprintf(&d.body, `<path d="M%.0f %.0fH%.0fV%.0fH%.0f" fill="none" stroke="#8c959f"%s/>`+"\n", x1, y1, fork, y2, x2, dashes)
	d.drawText(fork+7, y2-9, term.Toned(term.Accent, to.Link))
}

// drawText writes a line whose middle is at y.
func (d *drawing) drawText(x, y float64, c term.Cell) {
	if c.Text == "" {
		return
	}
	weight := ""
	if c.Tone == term.Strong {
		weight = ` font-weight="bold"`
	}
	d.width = max(d.width, x+textWidth(c.Text)+8)
	fmt.Fprintf(&d.body, `<text x="%.0f" y="%.0f" fill="%s"%s>%s</text>`+"\n", x, y+fontSize/3, picture.Color(c.Tone), weight, html.EscapeString(text.Escape(c.Text)))
}
