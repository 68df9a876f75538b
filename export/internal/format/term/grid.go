package term

import (
	"io"
	"strings"

	"github.com/pcepscope/pcepscope/dissect/text"
)

// widestColumn keeps one huge cell from padding every other row. It overflows instead.
const widestColumn = 64

// A Grid aligns cells in columns. It holds all rows until Flush, since the widths depend on them.
type Grid struct {
	out        io.Writer
	colors     Colors
	rows       [][]Cell
	alignRight []bool
}

// NewGrid starts a grid. Columns are named as JSON keys are; the heading shows plsp_id as PLSP-ID.
func NewGrid(w io.Writer, colors Colors, columns []string) *Grid {
	heading := make([]Cell, len(columns))
	for i, name := range columns {
		heading[i] = Cell{strings.ToUpper(strings.ReplaceAll(name, "_", "-")), Strong}
	}
	return &Grid{out: w, colors: colors, rows: [][]Cell{heading}, alignRight: make([]bool, len(columns))}
}

// AlignRight marks a column as one of numbers.
func (g *Grid) AlignRight(column int) { g.alignRight[column] = true }

// Add takes a row over. An empty cell shows as a dash.
func (g *Grid) Add(row []Cell) {
	for i := range row {
		row[i].Text = text.Escape(row[i].Text)
		if row[i].Text == "" {
			row[i] = Cell{"-", Faint}
		}
	}
	g.rows = append(g.rows, row)
}

// Flush prints the grid. Without rows it prints nothing.
func (g *Grid) Flush() error {
	if len(g.rows) < 2 {
		return nil
	}
	widths := make([]int, len(g.alignRight))
	for _, row := range g.rows {
		for i, c := range row {
			widths[i] = max(widths[i], min(Width(c.Text), widestColumn))
		}
	}
	var b []byte
	for _, row := range g.rows {
		b = g.appendRow(b[:0], row, widths)
		if _, err := g.out.Write(b); err != nil {
			return err
		}
	}
	g.rows = nil
	return nil
}

func (g *Grid) appendRow(b []byte, row []Cell, widths []int) []byte {
	spaces := 0 // written before the next cell, so that no line ends in spaces
	for i, c := range row {
		pad := max(widths[i]-Width(c.Text), 0)
		if g.alignRight[i] {
			spaces, pad = spaces+pad, 0
		}
		b = g.colors.Append(AppendSpaces(b, spaces), c.Tone, c.Text)
		spaces = pad + 2
	}
	return append(b, '\n')
}
