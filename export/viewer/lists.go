package viewer

import (
	"bytes"
	"net/netip"
	"slices"
	"strconv"
	"strings"

	"github.com/pcepscope/pcepscope/state"
	"github.com/pcepscope/pcepscope/state/check"
)

// An lspRecord is an LSP in the list of all.
type lspRecord struct {
	lspHead
	Now   *changeRecord `json:"now"`             // its latest change; nil before its first
	Fault *faultRecord  `json:"fault,omitempty"` // the worst finding that marks it
}

type faultRecord struct {
	Severity string `json:"severity"`
	Code     string `json:"code"`
}

// lsps lists every LSP that the capture has, as it stood after a row, so that the list keeps
// still while time moves.
func (r *Recording) lsps(at int, search string, onlyUnhealthy bool, s stretch) *page[lspRecord] {
	faults := map[*lspHistory]*finding{}
	for _, f := range r.findings.holding(at) {
		for _, s := range f.lsps {
			if faults[s] == nil || f.Severity > faults[s].Severity {
				faults[s] = f
			}
		}
	}
	lsps := r.history.lsps
	if search != "" || onlyUnhealthy {
		wanted := r.newMatcher(search)
		lsps = slices.DeleteFunc(slices.Clone(lsps), func(s *lspHistory) bool {
			return onlyUnhealthy && !s.unhealthy(at, faults[s]) || search != "" && !wanted.matchesLSP(s)
		})
	}
	return pageOf(len(lsps), s, func(i int) lspRecord {
		record := lspRecord{lspHead: lsps[i].head()}
		if n := lsps[i].changeAt(at); n >= 0 {
			record.Now = new(lsps[i].changes[n].record())
		}
		if f := faults[lsps[i]]; f != nil {
			record.Fault = &faultRecord{f.Severity.String(), f.Code}
		}
		return record
	})
}

func (s *lspHistory) unhealthy(at int, worst *finding) bool {
	n := s.changeAt(at)
	return n >= 0 && s.changes[n].health() > healthUp || worst != nil && worst.Severity > check.Note
}

type labelPage struct {
	page[labelRecord]
	// Changed is the position to show: of the last label that the row changed, or else of the first that a finding marks, or -1.
	Changed int `json:"changed"`
}

// labels lists the label instructions after a row, and those that the row removed.
func (r *Recording) labels(at int, search string, s stretch) *labelPage {
	entries, wanted := labelsDuring(&r.history.labels, at-1, at), r.newMatcher(search)
	successors := map[*state.Label]bool{}
	for _, e := range entries {
		if e.From == at {
			successors[e.key] = true
		}
	}
	entries = slices.DeleteFunc(entries, func(e *labelEntry) bool {
		return e.To == at && successors[e.key] || search != "" && !wanted.matchesLabel(e.value)
	})
	marked := map[check.LabelAt]bool{}
	for _, f := range r.findings.holding(at) {
		for _, l := range f.Labels {
			marked[check.LabelAt{Router: r.history.router(l.Router), Value: l.Value, Out: l.Out}] = true
		}
	}
	p := &labelPage{*pageOf(len(entries), s, func(i int) labelRecord { return newLabelRecord(entries[i]) }), -1}
	for i, e := range entries {
		f := e.value
		if e.From == at || e.To == at || p.Changed < 0 && marked[check.LabelAt{Router: r.history.router(f.node), Value: f.value, Out: f.out}] {
			p.Changed = i
		}
	}
	return p
}

// A matcher tests what was typed into a search box: a number, or part of a name or of a router's.
type matcher struct {
	text    string
	address netip.Addr          // if the text is a whole one, the address that stands for its router
	named   map[netip.Addr]bool // the routers whose names hold the text
	routers state.Routers
	buffer  []byte
}

func (r *Recording) newMatcher(typed string) *matcher {
	m := &matcher{text: strings.ToLower(typed), named: map[netip.Addr]bool{}, routers: r.history.routers}
	if a, err := netip.ParseAddr(typed); err == nil {
		m.address = m.routers.Of(a)
	} else if typed != "" {
		for a, name := range r.opts.Hosts.Names() {
			m.named[a] = strings.Contains(strings.ToLower(name), m.text)
		}
	}
	return m
}

func (m *matcher) matchesRouter(a netip.Addr) bool {
	if m.address.IsValid() {
		return m.routers.Of(a) == m.address
	}
	if m.named[a] || !strings.ContainsAny(m.text, ".:") {
		return m.named[a]
	}
	m.buffer = a.AppendTo(m.buffer[:0])
	return bytes.Contains(m.buffer, []byte(m.text))
}

func (m *matcher) matches(name string, number uint32) bool {
	return m.text == strconv.FormatUint(uint64(number), 10) || strings.Contains(strings.ToLower(name), m.text)
}

// matchesLSP looks at the root and at every leaf that the LSP has had.
func (m *matcher) matchesLSP(s *lspHistory) bool {
	return m.matches(s.name, s.latest().plspID) || m.matchesRouter(s.pcc) || m.matchesRouter(s.latest().root) ||
		slices.ContainsFunc(s.leaves.entries, func(e entry[netip.Addr, leafFact]) bool { return m.matchesRouter(e.key) })
}

func (m *matcher) matchesLabel(f *labelFact) bool {
	return m.matches(f.name, f.value) || m.matchesRouter(f.node) || m.matchesRouter(f.nextHop)
}
