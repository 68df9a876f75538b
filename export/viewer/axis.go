package viewer

import (
	"cmp"
	"slices"
	"sort"
	"time"
)

// An axis lays rows out along the timeline. Half of its length goes by time and half by the count
// of rows, so that a quiet hour takes some room and a burst within a millisecond can still be dragged through.
type axis struct {
	rows []*row
	span
	Points []point `json:"points"` // between two, rows are evenly spaced
}

type point struct {
	At     int     `json:"at"`
	Offset float64 `json:"offset"`
	X      float64 `json:"x"` // from 0 to 1
}

// A mark is something to show at a row of the timeline.
type mark struct {
	At   int    `json:"at"`
	Kind string `json:"kind"`
	rank int    // of two that fall together the greater is shown
}

// axisCells is how finely the timeline is resolved.
const axisCells = 1000

func (r *Recording) newAxis(rows span) *axis {
	return &axis{rows: r.rows[rows.From-r.first : rows.To-r.first], span: rows}
}

func (a *axis) elapsed(i int) time.Duration { return a.rows[i].reached.elapsed }

// x returns the place of a row, which may lie beyond either end.
func (a *axis) x(at int) float64 {
	last := len(a.rows) - 1
	if last < 1 {
		return 0
	}
	i := min(max(at-a.From, 0), last)
	byCount, length := float64(i)/float64(last), a.elapsed(last)-a.elapsed(0)
	if length <= 0 {
		return byCount
	}
	return (byCount + float64(a.elapsed(i)-a.elapsed(0))/float64(length)) / 2
}

// withPoints fills in the rows on both sides of each cell's border.
func (a *axis) withPoints() *axis {
	a.Points = []point{}
	for cell := range axisCells + 1 {
		next := sort.Search(len(a.rows), func(i int) bool { return a.x(a.From+i) >= float64(cell)/axisCells })
		for i := max(next-1, 0); i <= min(next, len(a.rows)-1); i++ {
			if n := len(a.Points); n == 0 || a.Points[n-1].At < a.From+i {
				a.Points = append(a.Points, point{a.From + i, a.elapsed(i).Seconds(), a.x(a.From + i)})
			}
		}
	}
	return a
}

// thin keeps, of n marks in the order of their rows, the greatest and the last of each cell.
func (a *axis) thin(n int, markOf func(int) mark) []mark {
	kept := []mark{}
	cellOf := func(i int) int { return int(a.x(markOf(i).At) * axisCells) }
	for start := 0; start < n; {
		cell := cellOf(start)
		end := start + sort.Search(n-start, func(i int) bool { return cellOf(start+i) > cell })
		greatest := start
		for i, rank := start, -1; i < end; i++ {
			if m := markOf(i); m.rank > rank {
				greatest, rank = i, m.rank
			}
		}
		kept = append(kept, markOf(greatest))
		if greatest < end-1 {
			kept = append(kept, markOf(end-1))
		}
		start = end
	}
	return kept
}

func (a *axis) healthMarks(s *lspHistory) []mark {
	first := max(s.changeAt(a.From), 0)
	return a.thin(s.changeAt(a.To-1)+1-first, func(i int) mark {
		c := &s.changes[first+i]
		return mark{c.at, c.health().String(), int(c.health())}
	})
}

// outageSpans joins the outages, which are in the order of their rows, wherever the timeline could not tell them apart.
func (a *axis) outageSpans(outages []*outageEntry) []span {
	spans := []span{}
	for _, o := range outages {
		if last := len(spans) - 1; last >= 0 && a.x(o.From) <= a.x(spans[last].To)+1.0/axisCells {
			spans[last].To = max(spans[last].To, o.To)
		} else {
			spans = append(spans, o.span)
		}
	}
	return spans
}

// eventMarks has the findings, and the rows at which a session ended.
func (a *axis) eventMarks(findings []*finding, breaks []int) []mark {
	marks := a.thin(len(breaks), func(i int) mark { return mark{At: breaks[i], Kind: "session-end"} })
	marks = append(marks, a.thin(len(findings), func(i int) mark {
		return mark{findings[i].From, findings[i].Severity.String(), int(findings[i].Severity) + 1}
	})...)
	slices.SortStableFunc(marks, func(a, b mark) int { return cmp.Compare(a.rank, b.rank) }) // the worst is drawn on top
	return marks
}
