package export

import (
	"cmp"
	"slices"

	"github.com/pcepscope/pcepscope/export/internal/format/term"
	"github.com/pcepscope/pcepscope/export/internal/record"
	"github.com/pcepscope/pcepscope/export/internal/table"
	"github.com/pcepscope/pcepscope/export/internal/words"
	"github.com/pcepscope/pcepscope/state/check"
)

// heldFindings bounds what waits to be sorted by frame.
const heldFindings = 4096

// A FindingList prints findings by frame. Text counts repeats and ends with a total; JSON and CSV have them all.
type FindingList struct {
	*Report
	// Live means that there may be no end at which to give the count of repeats, so that one is listed now and then.
	Live bool

	held    []*check.Finding
	totals  [check.Error + 1]int
	repeats record.Repeats
	records *table.Writer[*check.Finding]
}

// Add takes a finding that has settled. It is printed by Flush at the latest.
func (l *FindingList) Add(f *check.Finding) error {
	if !l.Selection.hasFinding(f) {
		return l.printer.Err()
	}
	l.totals[f.Severity]++
	if l.Format != FormatText || l.repeats.Lists(f, l.Live) {
		l.held = append(l.held, f)
	}
	if len(l.held) == heldFindings {
		return l.Flush()
	}
	return l.printer.Err()
}

// Count returns how many of the selected findings have a severity.
func (l *FindingList) Count(s check.Severity) int { return l.totals[s] }

// Flush prints the findings so far. More may follow.
func (l *FindingList) Flush() error {
	out := l.output()
	if l.records == nil {
		l.records = record.Findings.NewWriter(out)
	}
	slices.SortStableFunc(l.held, func(a, b *check.Finding) int { return cmp.Compare(a.Frame, b.Frame) })
	for _, f := range l.held {
		if l.isForPrograms() {
			l.records.Write(f)
		} else {
			record.PrintFinding(out, f)
		}
	}
	clear(l.held)
	l.held = l.held[:0]
	return l.records.Flush()
}

// Close prints what is left and, in text, the repeats and the total. Without findings, text prints nothing.
func (l *FindingList) Close() error {
	if err := l.Flush(); err != nil || l.Format != FormatText || slices.Max(l.totals[:]) == 0 {
		return err
	}
	out := l.output()
	l.repeats.Print(out)
	out.Line(out.Paint(term.Strong, words.FindingTotals(l.Count)))
	return out.Err()
}

// Sequel says what came of a finding that has settled: whether its PCErr was sent, or when its fault ended. It may be empty.
func Sequel(f *check.Finding) string { return words.Sequel(f) }

// Rules prints a table of rules.
func (r *Report) Rules(rules []check.Rule) error { return record.Rules.Print(r.output(), rules) }

// Explain describes one rule.
func (r *Report) Explain(rule check.Rule) error {
	if r.Format != FormatText {
		return r.Rules([]check.Rule{rule})
	}
	record.PrintRule(r.output(), rule)
	return r.printer.Err()
}
