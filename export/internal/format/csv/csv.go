// Package csv writes CSV that is safe to open: a terminal obeys nothing in it, and a spreadsheet computes nothing.
package csv

import (
	"encoding/csv"
	"io"
	"strconv"
	"strings"

	"github.com/pcepscope/pcepscope/dissect/text"
)

// A Writer writes rows below a heading. A failure to write sticks, and Flush returns it.
type Writer struct{ out *csv.Writer }

// NewWriter starts with the heading.
func NewWriter(w io.Writer, columns []string) *Writer {
	out := csv.NewWriter(w)
	_ = out.Write(columns)
	return &Writer{out}
}

// Write adds a row. It overwrites the cells with their safe forms.
func (w *Writer) Write(row []string) {
	for i, cell := range row {
		row[i] = quoteFormula(text.Escape(cell))
	}
	_ = w.out.Write(row)
}

// Flush writes the rows so far. More may follow.
func (w *Writer) Flush() error {
	w.out.Flush()
	return w.out.Error()
}

// quoteFormula puts an apostrophe before text that a spreadsheet would compute.
func quoteFormula(s string) string {
	if rest := strings.TrimLeft(s, " "); rest == "" || !strings.ContainsAny(rest[:1], "=+-@") {
		return s
	}
	if _, err := strconv.ParseFloat(s, 64); err == nil && s[0] == '-' && s[1] <= '9' {
		return s
	}
	return "'" + s
}
