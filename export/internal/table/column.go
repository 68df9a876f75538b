// Package table prints one list of columns as aligned text, as CSV and as JSON Lines.
package table

import (
	"slices"
	"strings"

	"github.com/pcepscope/pcepscope/export/internal/format/jsonlines"
	"github.com/pcepscope/pcepscope/export/internal/format/term"
	"github.com/pcepscope/pcepscope/export/internal/words"
)

// Format is a form of output. One that a result does not have gives text.
type Format uint8

// The formats.
const (
	FormatText Format = iota
	FormatJSON        // JSON Lines
	FormatCSV
	FormatDOT // trees and traces
	FormatSVG // trees and traces
)

// An Output is where and how results are printed.
type Output struct {
	*term.Printer
	Format Format
	Words  words.Describer // for text; it names routers
}

// A Column is one property of a record of type T.
type Column[T any] struct {
	// Name is the key in JSON, and the heading in text and CSV.
	Name string
	// Value gives what every format prints: see [Table.Row] and [jsonlines.Writer]. With nil, JSON leaves
	// the key out. A column without a Value is not in JSON.
	Value func(T) any
	// Text and CSV, if set, take the place of Value in those formats.
	Text func(T, words.Describer) any
	CSV  func(T) any
	// Group, if set, has several columns that stand in this one's place.
	Group []Column[T]
}

// A Layout names the columns of text and of CSV, in order and with spaces between them.
// A column named _ has no heading. JSON has every column with a Value, in the order of their definition.
type Layout struct{ Text, CSV string }

// A Definition says how records of type T are printed.
type Definition[T any] struct {
	json, text, csv []Column[T]
}

// Define returns a definition. It panics if the layout names a column that has nothing to print,
// which is a mistake in the program.
func Define[T any](layout Layout, columns []Column[T]) *Definition[T] {
	columns = flatten(columns)
	pick := func(names string, prints func(Column[T]) bool) (picked []Column[T]) {
		for name := range strings.FieldsSeq(names) {
			i := slices.IndexFunc(columns, func(c Column[T]) bool { return c.Name == name && (c.Value != nil || prints(c)) })
			if i < 0 {
				panic("table: no column " + name)
			}
			picked = append(picked, columns[i])
		}
		return picked
	}
	return &Definition[T]{
		text: pick(layout.Text, func(c Column[T]) bool { return c.Text != nil }),
		csv:  pick(layout.CSV, func(c Column[T]) bool { return c.CSV != nil }),
		json: slices.DeleteFunc(slices.Clone(columns), func(c Column[T]) bool { return c.Value == nil }),
	}
}

func flatten[T any](columns []Column[T]) (flat []Column[T]) {
	for _, c := range columns {
		if c.Group != nil {
			flat = append(flat, flatten(c.Group)...)
		} else {
			flat = append(flat, c)
		}
	}
	return flat
}

// Object returns a record as JSON, which may stand within another.
func (d *Definition[T]) Object(record T) jsonlines.Object {
	return func(add func(string, any)) {
		for i := range d.json {
			v := d.json[i].Value(record)
			if cell, ok := v.(term.Cell); ok {
				v = cell.Text
			}
			add(d.json[i].Name, v)
		}
	}
}

// Print prints records, and returns the output's first failure.
func (d *Definition[T]) Print(out Output, records []T) error {
	w := d.NewWriter(out)
	for _, record := range records {
		w.Write(record)
	}
	return w.Flush()
}

// A Writer prints records as they come.
type Writer[T any] struct {
	definition *Definition[T]
	out        Output
	json       *jsonlines.Writer // nil unless the format is JSON
	table      *Table
	columns    []Column[T] // of the table
	row        []any
}

// NewWriter starts a table, or a run of JSON records.
func (d *Definition[T]) NewWriter(out Output) *Writer[T] {
	w := &Writer[T]{definition: d, out: out}
	switch out.Format {
	case FormatJSON:
		w.json = jsonlines.NewWriter(out)
	case FormatCSV:
		w.columns, w.table = d.csv, NewCSV(out, names(d.csv)...)
	default:
		w.columns, w.table = d.text, NewText(out, out.Colors, out.Words, names(d.text)...)
	}
	return w
}

func names[T any](columns []Column[T]) []string {
	names := make([]string, len(columns))
	for i, c := range columns {
		names[i] = strings.TrimPrefix(c.Name, "_")
	}
	return names
}

// Write adds a record. JSON prints it at once, and a table by Flush at the latest.
func (w *Writer[T]) Write(record T) {
	if w.json != nil {
		w.out.Fail(w.json.Write(w.definition.Object(record)))
		return
	}
	w.row = w.row[:0]
	for _, c := range w.columns {
		switch isCSV := w.out.Format == FormatCSV; {
		case isCSV && c.CSV != nil:
			w.row = append(w.row, c.CSV(record))
		case !isCSV && c.Text != nil:
			w.row = append(w.row, c.Text(record, w.out.Words))
		default:
			w.row = append(w.row, c.Value(record))
		}
	}
	w.table.Row(w.row...)
}

// Flush prints what was held back, and returns the output's first failure. JSON and CSV can go on after it.
func (w *Writer[T]) Flush() error {
	if w.table != nil {
		w.out.Fail(w.table.Flush())
	}
	return w.out.Err()
}
