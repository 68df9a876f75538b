package export

import (
	"fmt"
	"net/netip"
	"slices"

	"github.com/pcepscope/pcepscope/export/internal/format/term"
	"github.com/pcepscope/pcepscope/export/internal/record"
	"github.com/pcepscope/pcepscope/export/internal/table"
	"github.com/pcepscope/pcepscope/export/internal/words"
	"github.com/pcepscope/pcepscope/state"
	"github.com/pcepscope/pcepscope/state/outage"
)

// OutageHeadline says who lost traffic, as in "5 leaves of 3 LSPs reported down".
func OutageHeadline(o *outage.Outage) string { return words.OutageHeadline(o) }

// OutageSuspects says in a sentence or two where the network broke. It is not escaped.
func (s Style) OutageSuspects(o *outage.Outage) string { return s.words().Suspects(o, false) }

// hasRootedLSP reports whether an LSP is selected that stands for the records of all its sessions.
// A session selects all LSPs of its PCC.
func (s *Selection) hasRootedLSP(t *state.Tracker, pcc netip.Addr, name string, plspID uint32) bool {
	ofPCC := func(n int) bool { return t.Session(n) != nil && t.Session(n).PCC().Addr.Addr() == pcc }
	return (len(s.Sessions) == 0 || slices.ContainsFunc(s.Sessions, ofPCC)) && s.HasPCC(pcc) && s.HasLSP(name, plspID)
}

// outage returns the selected part of an outage, or nil.
func (s *Selection) outage(t *state.Tracker, o *outage.Outage) *outage.Outage {
	return o.Only(func(l *outage.LSP) bool { return s.hasRootedLSP(t, l.PCC, l.Name, l.Key.PLSPID) })
}

// An OutageList prints outages one by one. Text ends with their number.
type OutageList struct {
	*Report
	Tracker *state.Tracker
	// Live means that there may be no end at which to count the outages that text leaves out, so that it lists all.
	Live bool

	tally   record.OutageTally
	printed int
	records *table.Writer[*outage.Outage]
	leaves  *table.Writer[record.LostLeaf]
}

// Announce prints, in text alone, an outage that Add will be given when it is over.
func (l *OutageList) Announce(o *outage.Outage) error {
	o = l.Selection.outage(l.Tracker, o)
	if o != nil && !o.Ended() && !l.isForPrograms() {
		l.paragraph(o)
	}
	return l.printer.Err()
}

func (l *OutageList) paragraph(o *outage.Outage) {
	record.PrintOutage(l.output(), o, l.Verbose)
	l.output().Line()
}

// Add prints the selected part of an outage, by Flush at the latest.
func (l *OutageList) Add(o *outage.Outage) error {
	o = l.Selection.outage(l.Tracker, o)
	if o == nil {
		return l.printer.Err()
	}
	l.printed++
	l.start()
	switch {
	case l.records != nil:
		l.records.Write(o)
	case l.leaves != nil:
		for i := range o.LSPs {
			for j := range o.LSPs[i].Leaves {
				l.leaves.Write(record.LostLeaf{Outage: o, LSP: &o.LSPs[i], Leaf: &o.LSPs[i].Leaves[j]})
			}
		}
	default:
		l.tally.Add(o)
		if l.listsAll() {
			l.paragraph(o)
		}
	}
	return l.printer.Err()
}

// listedOutages is how many outages text lists, unless it is verbose.
const listedOutages = 100

func (l *OutageList) listsAll() bool { return l.Live || l.Verbose || l.printed <= listedOutages }

func (l *OutageList) start() {
	switch {
	case l.records != nil || l.leaves != nil:
	case l.Format == FormatCSV && l.Verbose:
		l.leaves = record.LostLeaves.NewWriter(l.output())
	case l.isForPrograms():
		l.records = record.Outages.NewWriter(l.output())
	}
}

// Count returns how many outages Add has printed.
func (l *OutageList) Count() int { return l.printed }

// Flush prints what CSV has held back. More may follow.
func (l *OutageList) Flush() error {
	l.start()
	switch {
	case l.records != nil:
		return l.records.Flush()
	case l.leaves != nil:
		return l.leaves.Flush()
	default:
		return l.printer.Err()
	}
}

// Close prints what is left and, in text, the number of outages. Without any, text prints nothing.
func (l *OutageList) Close() error {
	if out := l.output(); l.printed > 0 && !l.isForPrograms() {
		if !l.listsAll() {
			out.Line(out.Paint(term.Faint, fmt.Sprint("and ", l.printed-listedOutages, " more: -V, --json and --csv list all, and --by sums them up")))
		}
		out.Line(out.Paint(term.Strong, l.tally.Total()))
	}
	return l.Flush()
}

// OutageTotals prints a row for each selected LSP or, with byLeaf, for each of its leaves. It returns their number.
func (r *Report) OutageTotals(t *state.Tracker, totals *outage.Totals, byLeaf bool) (int, error) {
	definition, list := record.LSPTotals, totals.ByLSP
	if byLeaf {
		definition, list = record.LeafTotals, totals.ByLeaf
	}
	rows := slices.DeleteFunc(list(), func(total outage.Total) bool {
		return !r.Selection.hasRootedLSP(t, total.PCC, total.Name, total.Key.PLSPID)
	})
	return len(rows), definition.Print(r.output(), rows)
}

// AddOutage counts the part of an outage that s selects.
func (o *Overview) AddOutage(t *state.Tracker, found *outage.Outage, s *Selection) {
	if selected := s.outage(t, found); selected != nil {
		o.outages.Add(selected)
	}
}
