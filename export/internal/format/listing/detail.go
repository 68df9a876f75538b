package listing

import (
	"encoding/hex"
	"fmt"
	"slices"
	"strings"

	"github.com/pcepscope/pcepscope/dissect/pcep"
	"github.com/pcepscope/pcepscope/export/internal/format/term"
	"github.com/pcepscope/pcepscope/export/internal/message"
)

// This file draws what stands below a message's line: its fields and its bytes.

const detailIndent, detailWidth = 4, 100

// appendEveryField gives each field a line, under its name in a display filter.
func (l *Listing) appendEveryField(b []byte, nodes []message.Node, depth int) []byte {
	for _, n := range nodes {
		if n.Kind == pcep.KindElement {
			b = append(l.appendElement(b, n, depth), '\n')
		} else {
			n.Name = n.Path
			b = l.appendField(b, n, depth)
		}
		b = l.appendEveryField(b, n.Children, depth+1)
	}
	return b
}

// appendFields is more compact: one line for the flags that are set, and one for a hop.
func (l *Listing) appendFields(b []byte, nodes []message.Node, depth int) []byte {
	flagsShown := false
	for _, n := range nodes {
		switch {
		case n.Kind == pcep.KindFlag && !flagsShown:
			if flags := setFlags(nodes); len(flags) > 0 {
				b = l.appendField(b, message.Node{Name: "flags set", Value: strings.Join(flags, ", ")}, depth)
			}
			flagsShown = true
		case n.Kind == pcep.KindFlag || n.InHeader:
		case strings.HasPrefix(n.Path, "subobject.") && n.Kind == pcep.KindElement && isFlat(n):
			b = l.appendHop(b, n, depth)
		case n.Kind == pcep.KindElement:
			b = l.appendFields(append(l.appendElement(b, n, depth), '\n'), n.Children, depth+1)
		case n.Kind == pcep.KindList && isFlat(n):
			b = l.appendList(b, n, depth)
		default:
			b = l.appendFields(l.appendField(b, n, depth), n.Children, depth+1)
		}
	}
	return b
}

func isFlat(n message.Node) bool {
	return !n.Malformed && !slices.ContainsFunc(n.Children, func(c message.Node) bool { return c.Children != nil })
}

func setFlags(nodes []message.Node) (names []string) {
	for _, n := range nodes {
		if n.Kind == pcep.KindFlag && n.Value == "true" {
			names = append(names, n.Name)
		}
	}
	return names
}

func indent(b []byte, depth int) []byte { return term.AppendSpaces(b, detailIndent*depth) }

func (l *Listing) appendElement(b []byte, n message.Node, depth int) []byte {
	tone := term.Strong
	if n.Malformed {
		tone = term.Bad
	}
	return l.Colors.Append(append(l.Colors.Append(indent(b, depth), tone, n.Name), "  "...), term.Faint, n.Value)
}

func (l *Listing) appendField(b []byte, n message.Node, depth int) []byte {
	tone, text := term.Plain, n.Name+": "+n.Value
	if n.Malformed {
		tone = term.Bad
	}
	if n.Name == "" {
		text = "- " + n.Value
	}
	return append(l.Colors.Append(indent(b, depth), tone, strings.TrimSuffix(text, " ")), '\n')
}

func (l *Listing) appendHop(b []byte, n message.Node, depth int) []byte {
	var fields []string
	for _, c := range n.Children {
		if c.Kind != pcep.KindFlag && !c.InHeader {
			fields = append(fields, c.Name+" "+c.Value)
		}
	}
	b = append(l.Colors.Append(indent(b, depth), term.Strong, n.Name), "  "...)
	return append(append(b, strings.Join(append(fields, setFlags(n.Children)...), ", ")...), '\n')
}

func (l *Listing) appendList(b []byte, n message.Node, depth int) []byte {
	line := len(b)
	b = append(append(indent(b, depth), n.Name...), ':')
	for i, c := range n.Children {
		if i > 0 {
			b = append(b, ',')
		}
		if i > 0 && len(b)-line+len(c.Value) >= detailWidth {
			b, line = indent(append(b, '\n'), depth+1), len(b)+1
		} else {
			b = append(b, ' ')
		}
		b = append(b, c.Value...)
	}
	return append(b, '\n')
}

// appendBytes dumps a message, with each object from a new row and under its name.
func (l *Listing) appendBytes(b []byte, m *pcep.Message) []byte {
	at := 0
	part := func(end int, name string, tone term.Tone) {
		for ; at < end; at, name = min(at+bytesInRow, end), "" {
			b = l.appendRow(b, at, m.Raw[at:min(at+bytesInRow, end)], name, tone)
		}
	}
	if !m.Unframed {
		part(pcep.HeaderLength, m.TypeName()+" header", term.Strong)
	}
	for _, o := range m.Objects {
		w := o.OnWire()
		end := w.Offset + w.Length
		if slices.ContainsFunc(m.Errors, func(e *pcep.Error) bool { return e.In != nil && w.Offset <= e.Offset && e.Offset < end }) {
			part(end, w.Name()+", malformed", term.Bad)
		} else {
			part(end, w.Name(), term.Strong)
		}
	}
	part(len(m.Raw), "malformed", term.Bad)
	return b
}

const bytesInRow = 16

func (l *Listing) appendRow(b []byte, offset int, row []byte, name string, tone term.Tone) []byte {
	b = l.Colors.End(fmt.Appendf(l.Colors.Begin(indent(b, 1), term.Faint), "%04x ", offset), term.Faint)
	for i := range bytesInRow {
		b = append(b, ' ')
		if i == bytesInRow/2 {
			b = append(b, ' ')
		}
		if i < len(row) {
			b = hex.AppendEncode(b, row[i:i+1])
		} else {
			b = append(b, "  "...)
		}
	}
	b = append(b, "  |"...)
	for _, c := range row {
		if c < ' ' || c > '~' {
			c = '.'
		}
		b = append(b, c)
	}
	b = append(b, '|')
	if name != "" {
		b = l.Colors.Append(term.AppendSpaces(b, bytesInRow-len(row)+2), tone, name)
	}
	return append(b, '\n')
}
