// Package term writes text for a terminal: in color, escaped, and aligned in columns.
package term

import (
	"strconv"

	"github.com/fatih/color"

	"github.com/pcepscope/pcepscope/dissect/text"
)

// A Tone is the part that some text plays, which Colors turn into a color.
type Tone uint8

// The tones.
const (
	Plain   Tone = iota
	Strong       // headings and names
	Faint        // what only helps to find one's way
	Good         // up, installed, added
	Warning      // pending, uncertain
	Bad          // down, failed, removed
	Accent       // labels, and what a PCC says
	Second       // what a PCE says
)

var toneAttributes = [...]color.Attribute{
	Strong: color.Bold, Faint: color.Faint, Good: color.FgGreen, Warning: color.FgYellow,
	Bad: color.FgRed, Accent: color.FgCyan, Second: color.FgMagenta,
}

// A Cell is text with a tone.
type Cell struct {
	Text string
	Tone Tone
}

// Toned returns the cell of a tone and a text.
func Toned(t Tone, s string) Cell { return Cell{s, t} }

// Colors says whether tones are shown.
type Colors bool

// Paint returns s escaped, and in the color of t. Don't paint what is painted already.
func (c Colors) Paint(t Tone, s string) string {
	if !c || t == Plain {
		return text.Escape(s)
	}
	return string(c.Append(nil, t, s))
}

// Append appends s to b as [Colors.Paint] would give it.
func (c Colors) Append(b []byte, t Tone, s string) []byte {
	return c.End(text.AppendEscaped(c.Begin(b, t), s), t)
}

// Begin turns a color on, for text that is appended piece by piece.
func (c Colors) Begin(b []byte, t Tone) []byte {
	if !c || t == Plain {
		return b
	}
	return append(strconv.AppendInt(append(b, "\x1b["...), int64(toneAttributes[t]), 10), 'm')
}

// End turns the color of [Colors.Begin] off.
func (c Colors) End(b []byte, t Tone) []byte {
	if !c || t == Plain {
		return b
	}
	return append(b, "\x1b[0m"...)
}
