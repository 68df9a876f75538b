package viewer

import (
	"context"
	"fmt"
	"math"
	"runtime"
	"slices"
	"sync"

	"github.com/pcepscope/pcepscope/dissect"
	"github.com/pcepscope/pcepscope/dissect/pcep"
	"github.com/pcepscope/pcepscope/export/filter"
)

// A scope picks rows. The zero scope has all.
type scope struct {
	filter  string // a display filter, which no row passes that is not a message
	session int
	quiet   bool // no Keepalives
}

// A search is the rows of a scope, as far as they have been looked through.
type search struct {
	scope
	compiled *filter.Filter

	mu      sync.Mutex
	matches []int
	end     int

	invalidFrom int // the first row that has got a finding since; guarded by searchCache.mu
}

// A searchCache keeps the latest searches, so that scrolling a filtered list does not filter again.
type searchCache struct {
	mu     sync.Mutex
	recent []*search // the latest last
}

const mostSearches = 8

func (c *searchCache) invalidateFrom(at int) {
	c.mu.Lock()
	defer c.mu.Unlock()
	for _, s := range c.recent {
		if s.compiled != nil && s.compiled.Needs().Findings {
			s.invalidFrom = min(s.invalidFrom, at)
		}
	}
}

func (c *searchCache) takeInvalid(s *search) (from int) {
	c.mu.Lock()
	defer c.mu.Unlock()
	from, s.invalidFrom = s.invalidFrom, math.MaxInt
	return from
}

func (r *Recording) searchFor(sc scope) (s *search, err error) {
	c := &r.search
	c.mu.Lock()
	defer c.mu.Unlock()
	if i := slices.IndexFunc(c.recent, func(s *search) bool { return s.scope == sc }); i >= 0 {
		s = c.recent[i]
		c.recent = append(slices.Delete(c.recent, i, i+1), s)
		return s, nil
	}
	s = &search{scope: sc}
	if sc.filter != "" {
		if s.compiled, err = filter.Compile(sc.filter, r.opts.Hosts); err != nil {
			return nil, err
		}
	}
	c.recent = append(slices.Delete(c.recent, 0, max(len(c.recent)-mostSearches+1, 0)), s)
	return s, nil
}

// matches returns the rows of a scope. The caller must not hold r.mu, and some may be dropped before it does.
func (r *Recording) matches(ctx context.Context, sc scope) ([]int, error) {
	s, err := r.searchFor(sc)
	if err != nil {
		return nil, err
	}
	s.mu.Lock()
	defer s.mu.Unlock()
	r.mu.RLock()
	first, end := r.first, r.end()
	r.mu.RUnlock()

	s.end = max(min(s.end, r.search.takeInvalid(s)), first)
	from, _ := slices.BinarySearch(s.matches, first)
	to, _ := slices.BinarySearch(s.matches, s.end)
	if to < len(s.matches) { // an earlier caller may still be reading them
		s.matches = slices.Clip(s.matches[:to])
	}
	s.matches = s.matches[from:]

	parts := make([][]int, min(runtime.GOMAXPROCS(0), (end-s.end+scanBatch-1)/scanBatch))
	var scans sync.WaitGroup
	for i := range parts {
		border := func(i int) int { return s.end + (end-s.end)*i/len(parts) }
		scans.Go(func() { parts[i] = r.scan(ctx, s, span{border(i), border(i + 1)}) })
	}
	scans.Wait()
	if ctx.Err() != nil {
		return nil, fmt.Errorf("filtering: %w", ctx.Err())
	}
	s.matches, s.end = append(s.matches, slices.Concat(parts...)...), end
	return s.matches, nil
}

// scanBatch is how many rows are filtered at a time, while a tap has to wait.
const scanBatch = 1024

func (r *Recording) scan(ctx context.Context, s *search, rows span) (matches []int) {
	var compiled *filter.Filter
	if s.compiled != nil {
		compiled = s.compiled.Clone()
	}
	r.mu.RLock()
	reader := r.newReader()
	r.mu.RUnlock()
	for from := rows.From; from < rows.To && ctx.Err() == nil; from += scanBatch {
		r.mu.RLock()
		for at := from; at < min(from+scanBatch, rows.To); at++ {
			w := r.row(at)
			if w == nil || s.session != 0 && w.session != s.session || s.quiet && w.isKeepalive() {
				continue
			}
			if compiled == nil || w.kind == dissect.KindMessage && compiled.Match(reader.read(w)) {
				matches = append(matches, at)
			}
		}
		r.mu.RUnlock()
	}
	return matches
}

func (w *row) isKeepalive() bool {
	return len(w.raw) == pcep.HeaderLength && pcep.MessageType(w.raw[1]) == pcep.MessageKeepalive
}
