package viewer

import (
	"context"
	"net/netip"
	"slices"
	"sort"
	"time"

	"github.com/pcepscope/pcepscope/export"
	"github.com/pcepscope/pcepscope/state/check"
)

// This file answers what the page asks. web/saved.js answers the same from a saved file.

// A page is a stretch of a list.
type page[T any] struct {
	Total int `json:"total"`
	Start int `json:"start"`
	Rows  []T `json:"rows"`
}

// A stretch says which part of a list is wanted.
type stretch struct{ start, limit int }

func pageOf[T any](total int, s stretch, record func(i int) T) *page[T] {
	p := &page[T]{Total: total, Start: min(s.start, total), Rows: []T{}}
	for i := p.Start; i < min(p.Start+s.limit, total); i++ {
		p.Rows = append(p.Rows, record(i))
	}
	return p
}

type infoRecord struct {
	Title    string                `json:"title"`
	Filter   string                `json:"filter"`
	Live     bool                  `json:"live"`
	Finished bool                  `json:"finished"`
	Revision int                   `json:"revision"`
	Start    time.Time             `json:"start"`
	Axis     *axis                 `json:"axis"`
	Marks    []mark                `json:"marks"`
	Hosts    map[netip.Addr]string `json:"hosts,omitempty"`
	Findings map[string]int        `json:"findings"` // by severity
	LSP      int                   `json:"lsp"`      // the one to show first, or zero

	Run         string         `json:"run"` // differs from one recording to the next
	FirstFrame  int            `json:"first_frame"`
	Outages     int            `json:"outages"`
	OutageSpans []span         `json:"outage_spans"`
	Attempts    int            `json:"attempts"`
	Caveats     []string       `json:"caveats,omitempty"` // what could not be judged, and what would help
	Opening     *opening       `json:"opening,omitempty"`
	Excerpt     *excerptRecord `json:"excerpt,omitempty"`
}

// An opening is the outage or the error that the page opens on.
type opening struct {
	At      int `json:"at"`
	LSP     int `json:"lsp,omitempty"`
	Outage  int `json:"outage,omitempty"`
	Finding int `json:"finding,omitempty"`
}

// contents is what a page has: all of a recording, or an excerpt.
type contents struct {
	span
	lsps     []*lspHistory
	findings []*finding
	outages  []*outageEntry
	attempts []attempt
	breaks   []int
}

func (r *Recording) contents() *contents {
	return &contents{span{r.first, r.end()}, r.history.lsps, r.findings.list, r.outages, r.attempts, r.breaks}
}

// opening picks the outage that cut off the most leaves, or else the first error. On a tap it picks only what has not ended.
func (c *contents) opening(live bool) *opening {
	var worst *outageEntry
	for _, o := range c.outages {
		if (!live || o.To == forever) && (worst == nil || o.leaves > worst.leaves) {
			worst = o
		}
	}
	if worst != nil {
		o := &opening{At: worst.From, Outage: worst.ID}
		if lsps := worst.lspRecords(); len(lsps) > 0 {
			o.At, o.LSP = lsps[0].At, lsps[0].ID
		}
		return o
	}
	for _, f := range c.findings {
		if f.Severity == check.Error && (!live || f.stands()) {
			o := &opening{At: f.seen, Finding: f.ID}
			if len(f.lsps) > 0 {
				o.LSP = f.lsps[0].id
			}
			return o
		}
	}
	return nil
}

func (r *Recording) info(c *contents) *infoRecord {
	axis, findings, lsps := r.newAxis(c.span).withPoints(), c.findings, c.lsps
	info := &infoRecord{
		Title: export.Escape(r.opts.Title), Filter: r.opts.Filter, Live: r.opts.Live, Finished: r.finished, Revision: r.revision,
		Start: r.start.UTC(), Axis: axis, Marks: axis.eventMarks(findings, c.breaks), Hosts: r.opts.Hosts.Names(), Findings: map[string]int{},
		Run: r.run, Caveats: r.caveats, Outages: len(c.outages), OutageSpans: axis.outageSpans(c.outages), Attempts: len(c.attempts), Opening: c.opening(r.opts.Live && !r.finished),
	}
	if w := r.row(c.From); w != nil {
		info.FirstFrame = w.frame
	}
	for _, f := range findings {
		info.Findings[f.Severity.String()]++
	}
	// The worst off comes first, and of those the largest.
	interest := func(s *lspHistory) int64 { return int64(s.latest().health())<<32 + int64(s.latest().leaves) }
	if len(lsps) > 0 {
		info.LSP = slices.MaxFunc(lsps, func(a, b *lspHistory) int { return int(min(max(interest(a)-interest(b), -1), 1)) }).id
	}
	return info
}

// A target is a moment as the page names it. Exactly one of its fields is not negative.
type target struct{ at, frame int }

// locate returns the row of a target: of a frame, its first, or else the last before it.
func (r *Recording) locate(t target) int {
	if t.frame < 0 {
		return t.at
	}
	at := r.firstRow(func(w *row) bool { return w.reached.frame >= t.frame })
	if w := r.row(at); w == nil || w.reached.frame > t.frame {
		at--
	}
	return at
}

// messages returns a stretch of the rows of a scope. With a target, the stretch starts at the
// last of them up to that, or else at the first.
func (r *Recording) messages(ctx context.Context, sc scope, s stretch, t *target) (*page[rowRecord], error) {
	var matches []int
	if sc != (scope{}) {
		var err error
		if matches, err = r.matches(ctx, sc); err != nil {
			return nil, err
		}
	}
	r.mu.RLock()
	defer r.mu.RUnlock()
	total, index := len(r.rows), func(i int) int { return r.first + i }
	if sc != (scope{}) {
		dropped, _ := slices.BinarySearch(matches, r.first)
		total, index = len(matches)-dropped, func(i int) int { return matches[dropped+i] }
	}
	if t != nil {
		at := r.locate(*t)
		s.start = max(sort.Search(total, func(i int) bool { return index(i) > at })-1, 0)
	}
	reader := r.newReader()
	return pageOf(total, s, func(i int) rowRecord { return r.rowRecord(reader, index(i)) }), nil
}

// pageFrom is pageOf for findings and outages. With an ID, the page starts at the one that has it, or else at the first.
func pageFrom[T, R any](list []T, s stretch, id int, idOf func(T) int, record func(T) R) *page[R] {
	if id >= 0 {
		s.start = max(slices.IndexFunc(list, func(v T) bool { return idOf(v) == id }), 0)
	}
	return pageOf(len(list), s, func(i int) R { return record(list[i]) })
}
