package export

import (
	"io"
	"net/netip"

	"github.com/pcepscope/pcepscope/dissect/hosts"
	"github.com/pcepscope/pcepscope/dissect/text"
	"github.com/pcepscope/pcepscope/export/internal/format/term"
	"github.com/pcepscope/pcepscope/export/internal/table"
	"github.com/pcepscope/pcepscope/export/internal/words"
	"github.com/pcepscope/pcepscope/state"
)

// A Style says how text is shown. The zero Style has no color and names no router.
type Style struct {
	Color bool
	Hosts *Hosts
}

func (s Style) colors() term.Colors    { return term.Colors(s.Color) }
func (s Style) words() words.Describer { return words.Describer{Hosts: (*hosts.Table)(s.Hosts)} }

// A Tone is the part that some text plays, which a Style turns into a color.
type Tone uint8

// The tones.
const (
	Plain   = Tone(term.Plain)
	Strong  = Tone(term.Strong)  // headings and names
	Faint   = Tone(term.Faint)   // what only helps to find one's way
	Good    = Tone(term.Good)    // up, installed, added
	Warning = Tone(term.Warning) // pending, uncertain
	Bad     = Tone(term.Bad)     // down, failed, removed
	Accent  = Tone(term.Accent)  // labels, and what a PCC says
	Second  = Tone(term.Second)  // what a PCE says
)

// A Cell is text with a tone.
type Cell struct {
	Text string
	Tone Tone
}

// Paint returns text escaped, and in the color of t. Don't paint what is painted already.
func (s Style) Paint(t Tone, text string) string { return s.colors().Paint(term.Tone(t), text) }

// Addr returns the name of a's router if it has one, else the address, and "" for the zero Addr.
func (s Style) Addr(a netip.Addr) string { return s.words().Addr(a) }

// Event says in words what happened, with the tone that suits it. The text is not escaped.
func (s Style) Event(e *state.Event) Cell {
	c := s.words().Event(e)
	return Cell{c.Text, Tone(c.Tone)}
}

// Fault says in words why a packet goes no further than a step of a trace. It is not escaped.
func (s Style) Fault(t *state.Tracker, step *state.Step) string { return s.words().Fault(t, step) }

// Escape returns s in a form that a terminal shows and does not obey. Control characters,
// invisible ones such as bidi overrides, and bytes that are not UTF-8 are written as in Go:
// \n, \x1b, \u202e. Backslashes stay as they are, so escaping twice does no harm.
func Escape(s string) string { return text.Escape(s) }

// Width returns how many columns of a terminal some escaped text fills.
func Width(text string) int { return term.Width(text) }

// Count returns a number with its noun: "1 leaf", "3 leaves".
func Count(n int, one, many string) string { return words.Count(n, one, many) }

// A Table prints rows as aligned text or as CSV. It escapes every cell.
type Table struct {
	table *table.Table
	row   []any
}

// NewTable starts a table of aligned text. Columns are named as JSON keys are;
// the heading shows plsp_id as PLSP-ID. Without rows it prints nothing.
func NewTable(w io.Writer, style Style, columns ...string) *Table {
	return &Table{table: table.NewText(w, style.colors(), style.words(), columns...)}
}

// NewCSV starts a table in CSV, in which no cell is a formula to a spreadsheet.
func NewCSV(w io.Writer, columns ...string) *Table { return &Table{table: table.NewCSV(w, columns...)} }

// Row adds a row with a value for each column: a string, a [Cell], a number, a bool, a netip.Addr,
// a time.Time, a fmt.Stringer, or nil for none. Text shows a router by its name; CSV keeps the address.
func (t *Table) Row(values ...any) {
	t.row = append(t.row[:0], values...)
	for i, v := range values {
		if c, ok := v.(Cell); ok {
			t.row[i] = term.Toned(term.Tone(c.Tone), c.Text)
		}
	}
	t.table.Row(t.row...)
}

// Flush prints the rows so far. Only a CSV table can go on after it.
func (t *Table) Flush() error { return t.table.Flush() }
