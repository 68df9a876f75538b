package table

import (
	"fmt"
	"io"
	"net/netip"
	"strconv"
	"time"

	"github.com/pcepscope/pcepscope/export/internal/format/csv"
	"github.com/pcepscope/pcepscope/export/internal/format/term"
	"github.com/pcepscope/pcepscope/export/internal/words"
)

// A Table prints rows as aligned text or as CSV. It escapes every cell.
type Table struct {
	words words.Describer
	grid  *term.Grid  // nil for CSV
	csv   *csv.Writer // nil for text
	line  []string
}

// NewText starts a table of aligned text. Columns are named as JSON keys are;
// the heading shows plsp_id as PLSP-ID. Without rows it prints nothing.
func NewText(w io.Writer, colors term.Colors, d words.Describer, columns ...string) *Table {
	return &Table{words: d, grid: term.NewGrid(w, colors, columns)}
}

// NewCSV starts a table in CSV, in which no cell is a formula to a spreadsheet.
func NewCSV(w io.Writer, columns ...string) *Table { return &Table{csv: csv.NewWriter(w, columns)} }

// Row adds a row with a value for each column: a string, a Cell, a number, a bool, a netip.Addr,
// a time.Time, a fmt.Stringer, or nil for none. Text shows a router by its name; CSV keeps the address.
func (t *Table) Row(values ...any) {
	if t.csv != nil {
		t.line = t.line[:0]
		for _, v := range values {
			t.line = append(t.line, t.cell(v).Text)
		}
		t.csv.Write(t.line)
		return
	}
	row := make([]term.Cell, len(values))
	for i, v := range values {
		row[i] = t.cell(v)
		switch v.(type) {
		case int, int64, uint8, uint16, uint32, uint64, float32, float64:
			t.grid.AlignRight(i)
		}
	}
	t.grid.Add(row)
}

func (t *Table) cell(v any) (c term.Cell) {
	switch v := v.(type) {
	case nil:
	case term.Cell:
		c = v
	case string:
		c.Text = v
	case netip.Addr:
		c.Text = t.words.Addr(v)
	case time.Time:
		if !v.IsZero() {
			c.Text = v.UTC().Format(time.RFC3339Nano)
		}
	case bool:
		c.Text = t.boolText(v)
	default:
		c.Text = fmt.Sprint(v)
	}
	return c
}

func (t *Table) boolText(v bool) string {
	switch {
	case t.csv != nil:
		return strconv.FormatBool(v)
	case v:
		return "yes"
	default:
		return "no"
	}
}

// Flush prints the rows so far. Only a CSV table can go on after it.
func (t *Table) Flush() error {
	if t.csv != nil {
		return t.csv.Flush()
	}
	return t.grid.Flush()
}
