package record

import (
	"cmp"
	"fmt"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/pcepscope/pcepscope/export/internal/format/term"
	"github.com/pcepscope/pcepscope/export/internal/table"
	"github.com/pcepscope/pcepscope/export/internal/words"
	"github.com/pcepscope/pcepscope/state"
	"github.com/pcepscope/pcepscope/state/check"
)

const (
	// Text lists this many findings that differ only in their names and numbers, and this many of a code.
	listedAlike, listedOfCode = 5, 20
	// relistAfter is how often a live list shows one more of a kind that it only counts.
	relistAfter = time.Minute
)

// Repeats decides which findings text lists, and counts the others. The zero value is ready for use.
type Repeats struct{ kinds map[string]*repeats } // by code

// repeats counts the findings of one code.
type repeats struct {
	alike       map[string]int // the listed ones, by their wording
	listed      int
	lastListed  time.Time
	unlisted    int
	severity    check.Severity
	first, last int // frames of the unlisted ones
}

// Lists reports whether text is to show a finding, and counts it if not. A live list may have
// no end at which to give the count, so it shows one more now and then.
func (l *Repeats) Lists(f *check.Finding, live bool) bool {
	r := l.kinds[f.Code]
	if r == nil {
		r = &repeats{alike: map[string]int{}}
		if l.kinds == nil {
			l.kinds = map[string]*repeats{}
		}
		l.kinds[f.Code] = r
	}
	if wording := wordingOf(f); r.listed < listedOfCode && r.alike[wording] < listedAlike {
		r.alike[wording]++
	} else if !live || f.Time.Sub(r.lastListed) < relistAfter {
		r.unlisted, r.severity = r.unlisted+1, max(r.severity, f.Severity)
		r.first, r.last = min(cmp.Or(r.first, f.Frame), f.Frame), max(r.last, f.Frame)
		return false
	}
	r.listed, r.lastListed = r.listed+1, f.Time
	return true
}

// wordingOf returns a finding's severity and message without numbers, addresses and quoted names.
func wordingOf(f *check.Finding) string {
	var wording strings.Builder
	wording.WriteByte(byte(f.Severity))
	for i, part := range strings.Split(f.Message, `"`) {
		for word := range strings.FieldsSeq(part) {
			if i%2 == 0 && !strings.ContainsAny(word, "0123456789") {
				wording.WriteString(word)
			}
		}
	}
	return wording.String()
}

// Print prints how many findings of each code were not listed.
func (l *Repeats) Print(out table.Output) {
	var codes []string
	for code, r := range l.kinds {
		if r.unlisted > 0 {
			codes = append(codes, code)
		}
	}
	slices.SortFunc(codes, func(a, b string) int {
		return cmp.Or(cmp.Compare(l.kinds[a].first, l.kinds[b].first), cmp.Compare(a, b))
	})
	for _, code := range codes {
		r := l.kinds[code]
		where := fmt.Sprintf("in frames %d to %d", r.first, r.last)
		switch {
		case r.last <= 0 && r.first < 0:
			where = "before the baseline"
		case r.first < 0:
			where = fmt.Sprint("up to frame ", r.last)
		case r.first == r.last:
			where = fmt.Sprint("in frame ", r.first)
		}
		out.Line(out.Paint(words.SeverityTone(r.severity), code), fmt.Sprintf(": %d more, %s (%d in all; --json lists each)", r.unlisted, where, r.listed+r.unlisted))
	}
}

// PrintFinding prints a finding as a paragraph of text.
func PrintFinding(out table.Output, f *check.Finding) {
	place := "frame " + strconv.Itoa(f.Frame)
	if f.Frame < 0 {
		place = words.When(state.Moment{Frame: f.Frame, Time: f.Time})
	} else if !f.Time.IsZero() {
		place += ", " + words.Clock(f.Time)
	}
	if f.Session != 0 {
		place += ", session " + strconv.Itoa(f.Session)
	}
	out.Line(out.Paint(words.SeverityTone(f.Severity), f.Severity.String()), " ", out.Paint(term.Strong, f.Code), "  ", out.Paint(term.Faint, place))
	out.Indented(term.Plain, f.Message)
	out.Indented(term.Plain, words.Sequel(f))
	var sources []string
	if related := frames(f.Related); len(related) > 0 {
		sources = append(sources, "See also "+words.Frames(related))
	}
	if f.Reference != "" {
		sources = append(sources, f.Reference)
	}
	out.Indented(term.Faint, strings.Join(sources, ". "))
	out.Line()
}
