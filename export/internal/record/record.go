// Package record defines what each command prints, a file a record. Each has one table of columns,
// from which text, CSV and JSON are made: to add a column, add it to that table, and to the table's
// layout if text or CSV is to show it. Values that stand within a record are structs with JSON tags.
package record

import (
	"encoding/hex"
	"fmt"
	"math"
	"strings"
	"unicode/utf8"

	"github.com/pcepscope/pcepscope/dissect/pcep"
	"github.com/pcepscope/pcepscope/export/internal/format/jsonlines"
	"github.com/pcepscope/pcepscope/export/internal/format/term"
	"github.com/pcepscope/pcepscope/export/internal/table"
	"github.com/pcepscope/pcepscope/export/internal/words"
	"github.com/pcepscope/pcepscope/state"
)

// noNames words text for programs, which want addresses.
var noNames words.Describer

// nonzero returns v, or nil for its zero value.
func nonzero[T comparable](v T) any {
	var zero T
	return onlyIf(v != zero, v)
}

func onlyIf[T any](known bool, v T) any {
	if !known {
		return nil
	}
	return v
}

func optional[T any](o pcep.Optional[T]) any { return onlyIf(o.Set, o.Value) }

// nonempty returns a list, or nil if it has nothing.
func nonempty[T any](list []T) any { return onlyIf(len(list) > 0, list) }

// orEmpty keeps a nil list from being null in JSON.
func orEmpty[T any](list []T) []T {
	if list == nil {
		return []T{}
	}
	return list
}

// each converts the entries of a list. The result is not nil.
func each[T, U any](list []T, convert func(T) U) []U {
	converted := make([]U, len(list))
	for i, v := range list {
		converted[i] = convert(v)
	}
	return converted
}

// numbers keeps a list of small codes from being taken for bytes.
func numbers[T ~uint8 | ~uint16 | ~int](codes []T) []int {
	return each(codes, func(c T) int { return int(c) })
}

// streamed is [each] for a list that may be too long to hold converted.
func streamed[T any](list []T, convert func(T) any) jsonlines.List {
	return func(add func(any)) {
		for _, v := range list {
			add(convert(v))
		}
	}
}

// spaced lists values for one cell of CSV.
func spaced[T any](values []T) string { return strings.Trim(fmt.Sprint(values), "[]") }

// frame returns the number of a frame of this capture. One before the baseline would mean another packet here.
func frame(n int) any { return onlyIf(n > 0, n) }

// frames returns those of this capture.
func frames(all []int) []int { return those(all, func(n int) bool { return n > 0 }) }

// uncertainty is the columns "uncertain" and "uncertain_because".
func uncertainty[T any](of func(T) state.Reasons) table.Column[T] {
	return table.Column[T]{Group: []table.Column[T]{
		{Name: "uncertain", Value: func(r T) any { return of(r) != 0 }},
		{
			Name:  "uncertain_because",
			Value: func(r T) any { return nonempty(of(r).Names()) },
			CSV:   func(r T) any { return spaced(of(r).Names()) },
		},
	}}
}

// doubt is the same for a value within a record, which has neither key while it is certain.
type doubt struct {
	Uncertain bool     `json:"uncertain,omitempty"`
	Because   []string `json:"uncertain_because,omitempty"`
}

func doubtOf(because state.Reasons) doubt {
	if because == 0 {
		return doubt{}
	}
	return doubt{true, because.Names()}
}

// moment is the columns "frame" and "time", after a prefix such as "answer_". Text shows the time of day.
// A moment before the baseline has only its time, with the date.
func moment[T any](prefix string, of func(T) state.Moment) table.Column[T] {
	return table.Column[T]{Group: []table.Column[T]{
		{Name: prefix + "frame", Value: func(r T) any { return frame(of(r).Frame) }},
		{
			Name:  prefix + "time",
			Value: func(r T) any { return onlyIf(of(r).Frame != 0, of(r).Time) },
			Text: func(r T, _ words.Describer) any {
				if of(r).Frame < 0 {
					return words.Date(of(r).Time)
				}
				return words.Clock(of(r).Time)
			},
		},
	}}
}

// lspName is the column "name", with "name_hex" for the bytes of a name that JSON can't hold.
func lspName[T any](of func(T) string) table.Column[T] {
	return table.Column[T]{Group: []table.Column[T]{
		{Name: "name", Value: func(r T) any { return term.Toned(term.Strong, of(r)) }},
		{Name: "name_hex", Value: func(r T) any { return nameHex(of(r)) }},
	}}
}

func nameHex(name string) any {
	if utf8.ValidString(name) {
		return nil
	}
	return hex.EncodeToString([]byte(name))
}

type errorCode struct {
	Type  int    `json:"type"`
	Value int    `json:"value"`
	Text  string `json:"text,omitempty"`
}

// errorCodes is the column "errors".
func errorCodes[T any](of func(T) []pcep.ErrorCode) table.Column[T] {
	return table.Column[T]{
		Name: "errors",
		Value: func(r T) any {
			return nonempty(each(of(r), func(c pcep.ErrorCode) errorCode { return errorCode{int(c.Type), int(c.Value), c.String()} }))
		},
		CSV: func(r T) any { return words.Errors(of(r)) },
	}
}

// finite returns f, or nil if JSON has no number for it.
func finite(f float32) any { return onlyIf(!math.IsNaN(float64(f)) && !math.IsInf(float64(f), 0), f) }

// worded is a column of words, which name routers in text and give their addresses in JSON and CSV.
func worded[T any](name string, of func(T, words.Describer) any) table.Column[T] {
	return table.Column[T]{Name: name, Text: of, Value: func(r T) any { return of(r, noNames) }}
}
