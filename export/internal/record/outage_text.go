package record

import (
	"fmt"
	"slices"

	"github.com/pcepscope/pcepscope/dissect/text"
	"github.com/pcepscope/pcepscope/export/internal/format/term"
	"github.com/pcepscope/pcepscope/export/internal/table"
	"github.com/pcepscope/pcepscope/export/internal/words"
	"github.com/pcepscope/pcepscope/state/outage"
)

// PrintOutage prints an outage as a paragraph that fits a screen or, if verbose, with a line for each leaf.
func PrintOutage(out table.Output, o *outage.Outage, verbose bool) {
	place := fmt.Sprint("(frame ", o.Start.Frame, ")")
	if o.Start.Frame <= 0 {
		place = "(before this capture, on " + o.Start.Time.UTC().Format("2006-01-02") + ")"
	}
	out.Line(words.Clock(o.Start.Time), "  ", out.Paint(term.Bad, words.OutageLength(&o.Span)), "  ",
		out.Paint(term.Strong, words.OutageHeadline(o)), "  ", out.Paint(term.Faint, place))
	out.Indented(term.Plain, out.Words.Suspects(o, verbose))
	if errors := out.Words.OutageErrors(o); errors != "" {
		out.Indented(term.Plain, "Reported reason: "+errors+".")
	}
	printLostLSPs(out, o.LSPs, verbose)
	tone := term.Warning
	if o.Ending == outage.EndingRestored {
		tone = term.Good
	}
	out.Indented(tone, words.OutageEnd(&o.Span))
	for _, doubt := range words.OutageDoubts(o) {
		out.Indented(term.Warning, doubt)
	}
}

func printLostLSPs(out table.Output, lsps []outage.LSP, verbose bool) {
	const most, widest = 10, 40
	shown := lsps
	if !verbose && len(lsps) > most {
		shown = slices.Clone(lsps)
		slices.SortStableFunc(shown, func(a, b outage.LSP) int { return len(b.Leaves) - len(a.Leaves) })
		shown = shown[:most]
	}
	names, width := make([]string, len(shown)), 0
	for i, l := range shown {
		name := l.Name
		if name == "" {
			name = words.LSPName("", l.Key.PLSPID)
		}
		names[i] = text.Escape(term.Shorten(name, widest) + " from " + out.Words.Addr(l.Key.Root))
		width = max(width, term.Width(names[i]))
	}
	for i, l := range shown {
		line := func(s string) {
			out.Line("  ", names[i], string(term.AppendSpaces(nil, width+2-term.Width(names[i]))), text.Escape(s))
		}
		if !verbose {
			line(out.Words.Some(l.Addresses()))
			continue
		}
		for _, leaf := range l.Leaves {
			line(fmt.Sprintf("%s  %s  %s  %v", out.Words.Addr(leaf.Address), words.Clock(leaf.Start.Time), words.OutageLength(&leaf.Span), leaf.Ending))
		}
	}
	if rest := len(lsps) - len(shown); rest > 0 {
		out.Indented(term.Faint, "and "+words.Count(rest, "more LSP", "more LSPs")+"; -V lists every leaf")
	}
}

// An OutageTally counts outages, and keeps the one that cost the most. The zero value is empty.
type OutageTally struct {
	count, open int
	worst       *outage.Outage
	cost        float64 // of that one: the seconds of all its leaves
}

// Add counts an outage.
func (t *OutageTally) Add(o *outage.Outage) {
	t.count++
	if !o.Ended() {
		t.open++
	}
	cost := 0.0
	for _, l := range o.LSPs {
		for i := range l.Leaves {
			cost += l.Leaves[i].Duration().Seconds()
		}
	}
	if t.worst == nil || cost > t.cost {
		t.worst, t.cost = o, cost
	}
}

// Total counts the outages in words.
func (t *OutageTally) Total() string {
	return words.Count(t.count, "outage", "outages") + also(t.open, "without an end")
}

// summary returns the overview's line.
func (t *OutageTally) summary(d words.Describer) string {
	if t.count == 0 {
		return "none seen"
	}
	o, line := t.worst, fmt.Sprint(t.count, also(t.open, "without an end"), "; the worst at ")
	if t.count == 1 {
		line = "1, at "
	}
	line += words.Clock(o.Start.Time) + " for " + words.OutageLength(&o.Span) + ": " + words.OutageHeadline(o)
	if len(o.Suspects) == 1 {
		line += ", at " + d.Suspect(o.Suspects[0])
	}
	return line
}
