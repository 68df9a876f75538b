// Package dot draws pictures in the language of Graphviz.
package dot

import (
	"fmt"
	"strings"

	"github.com/pcepscope/pcepscope/dissect/text"
	"github.com/pcepscope/pcepscope/export/internal/format/term"
	"github.com/pcepscope/pcepscope/export/internal/picture"
)

// escaper also keeps Graphviz from reading \N as a directive, or &lt; as an entity.
var escaper = strings.NewReplacer(`\`, `\\`, `"`, `\"`, "&", "&amp;")

// quote quotes lines of text.
func quote(lines ...string) string {
	const longest = 2000 // Graphviz refuses a string of more than 16 KiB
	var escaped []string
	for _, line := range lines {
		if line != "" {
			escaped = append(escaped, escaper.Replace(term.Shorten(text.Escape(line), longest)))
		}
	}
	return `"` + strings.Join(escaped, `\n`) + `"`
}

// Draw prints pictures as one graph, with a cluster for each.
func Draw(out *term.Printer, pictures []picture.Picture) {
	out.Line("digraph pcepscope {")
	out.Line(`  graph [rankdir=LR, fontname="sans-serif", labeljust=l];`)
	out.Line(`  node [shape=box, style=rounded, fontname="sans-serif", fontsize=11];`)
	out.Line(`  edge [fontname="sans-serif", fontsize=10, fontcolor="`, picture.Color(term.Accent), `"];`)
	uses := map[string]int{}
	for i, p := range pictures {
		out.Line(fmt.Sprintf("  subgraph cluster_%d {", i+1))
		out.Line("    label=", quote(p.Title, p.SubtitleText()), ";")
		if p.Root != nil {
			ids := map[*picture.Node]string{p.Root: declare(out, p.Root, uses)}
			p.Root.Walk(func(parent, child *picture.Node) {
				ids[child] = declare(out, child, uses)
				out.Line("    ", ids[parent], " -> ", ids[child], edge(child), ";")
			})
		}
		out.Line("  }")
	}
	out.Line("}")
}

// declare prints a node and returns its ID: its name, numbered if that stands several times.
func declare(out *term.Printer, n *picture.Node, uses map[string]int) string {
	id := quote(n.Name)
	uses[n.Name]++
	if uses[n.Name] > 1 {
		id = quote(fmt.Sprint(n.Name, " #", uses[n.Name]))
	}
	attributes := "label=" + quote(n.Name, n.Leaf.Text, n.Note.Text)
	if tone := n.Tone(); tone != term.Plain {
		attributes += `, color="` + picture.Color(tone) + `", penwidth=2`
	}
	if n.Leaf.Text != "" {
		attributes += ", shape=ellipse"
	}
	out.Line("    ", id, " [", attributes, "];")
	return id
}

func edge(to *picture.Node) string {
	var attributes []string
	if to.Link != "" {
		attributes = append(attributes, "label="+quote(to.Link))
	}
	if to.Broken {
		attributes = append(attributes, "style=dashed")
	}
	if len(attributes) == 0 {
		return ""
	}
	return " [" + strings.Join(attributes, ", ") + "]"
}
