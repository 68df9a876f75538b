package viewer

import (
	"cmp"
	"net/netip"
	"slices"
	"strings"

	"github.com/pcepscope/pcepscope/dissect/pcep"
	"github.com/pcepscope/pcepscope/export"
	"github.com/pcepscope/pcepscope/state"
)

// A window is a stretch of one LSP's history: all that the page needs to draw it, and what has
// just changed, after any row of the span. Within it the page travels in time by itself.
type window struct {
	span
	LSP     lspHead        `json:"lsp"`
	Skipped int            `json:"skipped"` // the changes before those here
	Total   int            `json:"total"`
	Changes []changeRecord `json:"changes"`
	Marks   []mark         `json:"marks"` // its health over the whole capture
	Hops    []hopRecord    `json:"hops"`
	Leaves  []leafRecord   `json:"leaves"`
	Labels  []labelRecord  `json:"labels"`
	Steps   []stepRecord   `json:"steps"`
	Results []resultRecord `json:"results"`
}

type lspHead struct {
	ID     int        `json:"id"`
	Name   string     `json:"name"`
	PCC    netip.Addr `json:"pcc"`
	PCE    netip.Addr `json:"pce"`
	P2MP   bool       `json:"p2mp"`
	PLSPID uint32     `json:"plsp_id"` // its latest
}

type changeRecord struct {
	At         int        `json:"at"`
	Frame      int        `json:"frame"`
	Offset     float64    `json:"offset"`
	Text       string     `json:"text"`
	Health     string     `json:"health"`
	Root       netip.Addr `json:"root"`
	PCE        netip.Addr `json:"pce"` // which may come back on another address
	PLSPID     uint32     `json:"plsp_id"`
	LSPID      uint16     `json:"lsp_id"`
	Status     string     `json:"status"`
	Setup      string     `json:"setup"`
	Leaves     int32      `json:"leaves"`
	Up         int32      `json:"up"`
	Lost       int32      `json:"lost"`
	Exists     bool       `json:"exists"`
	Minor      bool       `json:"minor,omitempty"`
	Delegated  bool       `json:"delegated,omitempty"`
	Stale      bool       `json:"stale,omitempty"`
	Uncertain  bool       `json:"uncertain,omitempty"`
	Misdirects bool       `json:"misdirects,omitempty"`
	Settling   bool       `json:"settling,omitempty"`
	Untraced   bool       `json:"untraced,omitempty"`
	Partial    bool       `json:"partial,omitempty"`
	Because    string     `json:"because,omitempty"` // why it is uncertain, in words
	Error      string     `json:"error,omitempty"`
	Instances  string     `json:"instances,omitempty"` // the others
	Notes      []string   `json:"notes,omitempty"`
}

// A hopRecord is the last hop of a path. Paths are numbered by their place in Hops.
type hopRecord struct {
	Parent  int        `json:"parent"` // or fromRoot or fromNowhere
	Address netip.Addr `json:"address,omitzero"`
	Text    string     `json:"text,omitempty"` // what it says beside its address and its label
	Label   *uint32    `json:"label,omitempty"`
	Loose   bool       `json:"loose,omitempty"`
}

const fromRoot, fromNowhere = -1, -2

type leafRecord struct {
	span
	Address  netip.Addr `json:"address"`
	Status   string     `json:"status"`
	Path     int        `json:"path"`                // fromRoot if it has none
	LastPath *int       `json:"last_path,omitempty"` // the one that it had before that
	Offset   *float64   `json:"offset,omitempty"`    // of the row From
	Because  string     `json:"because,omitempty"`
}

type labelRecord struct {
	span
	Node       netip.Addr `json:"node"`
	CCID       uint32     `json:"cc_id"`
	Direction  string     `json:"direction"`
	Label      uint32     `json:"label"`
	NextHop    netip.Addr `json:"next_hop,omitzero"`
	Root       netip.Addr `json:"root"`
	PLSPID     uint32     `json:"plsp_id"`
	Name       string     `json:"name"`
	LSP        int        `json:"lsp,omitempty"`
	Entry      int        `json:"entry"`
	State      string     `json:"state"`
	Stale      bool       `json:"stale,omitempty"`
	Uncertain  bool       `json:"uncertain,omitempty"`
	Because    string     `json:"because,omitempty"`
	ToAllocate bool       `json:"to_allocate,omitempty"`
}

type stepRecord struct {
	span
	ID       int        `json:"id"`
	Parent   int        `json:"parent"`
	Router   netip.Addr `json:"router"`
	Via      netip.Addr `json:"via,omitzero"`
	Label    *uint32    `json:"label,omitempty"`
	Fault    string     `json:"fault"`
	Why      string     `json:"why,omitempty"`
	Drops    bool       `json:"drops,omitempty"`
	Doubtful bool       `json:"doubtful,omitempty"`
	CutsOff  int        `json:"cuts_off,omitempty"`
	Because  string     `json:"because,omitempty"`
}

type resultRecord struct {
	span
	Address netip.Addr `json:"address"`
	Result  string     `json:"result"`
}

// windowReach is how many changes a window has on either side of the moment that it was asked for.
const windowReach = 100

// windowAround returns the window of a history that holds a row.
func (r *Recording) windowAround(s *lspHistory, at int) *window {
	middle, rows := s.changeAt(at), span{0, r.end()}
	if first := middle - windowReach; first > 0 {
		rows.From = s.changes[first].at
	}
	if next := middle + windowReach; next < len(s.changes) {
		rows.To = s.changes[next].at
	}
	return s.window(rows, r.newAxis(span{r.first, r.end()}))
}

func (s *lspHistory) window(rows span, axis *axis) *window {
	first, last := max(s.changeAt(rows.From), 0), s.changeAt(rows.To-1)
	w := &window{
		span: rows, LSP: s.head(), Skipped: first, Total: len(s.changes), Marks: axis.healthMarks(s),
		Changes: []changeRecord{}, Hops: []hopRecord{}, Leaves: []leafRecord{}, Steps: []stepRecord{}, Results: []resultRecord{},
	}
	for i := first; i <= last; i++ {
		w.Changes = append(w.Changes, s.changes[i].record())
	}
	// The row before the first change is included, since the page shows what that change did.
	from, to := min(s.changes[first].at, rows.From)-1, rows.To-1
	paths := map[state.Path]int{}
	for e := range s.leaves.during(from, to) {
		leaf := leafRecord{span: e.span, Address: e.key, Status: e.value.status.String(), Path: w.addPath(e.value.path, paths), Because: inWords(e.value.because)}
		if e.value.lastPath.Len() > 0 {
			leaf.LastPath = new(w.addPath(e.value.lastPath, paths))
		}
		if i := s.changeAt(e.From); i >= 0 && s.changes[i].frame > 0 {
			leaf.Offset = new(s.changes[i].elapsed.Seconds())
		}
		w.Leaves = append(w.Leaves, leaf)
	}
	w.Labels = convert(labelsDuring(&s.labels, from, to), newLabelRecord)
	for e := range s.steps.during(from, to) {
		f := &e.value
		w.Steps = append(w.Steps, stepRecord{
			e.span, e.key, f.parent, f.router, f.via, optional(f.label, f.hasLabel), f.fault.String(), f.why, f.fault.Drops(), f.doubtful, f.cutsOff,
			inWords(f.because),
		})
	}
	slices.SortStableFunc(w.Steps, func(a, b stepRecord) int { return a.ID - b.ID }) // parents first
	for e := range s.results.during(from, to) {
		w.Results = append(w.Results, resultRecord{e.span, e.key, e.value.String()})
	}
	slices.SortStableFunc(w.Results, func(a, b resultRecord) int { return a.Address.Compare(b.Address) })
	return w
}

func (s *lspHistory) head() lspHead {
	return lspHead{s.id, export.Escape(s.name), s.pcc, s.pce, s.p2mp, s.latest().plspID}
}

func (c *change) record() changeRecord {
	return changeRecord{
		At: c.at, Frame: c.frame, Offset: c.elapsed.Seconds(), Text: c.text, Minor: c.minor, Health: c.health().String(),
		Root: c.root, PCE: c.pce, PLSPID: c.plspID, LSPID: c.lspID, Status: c.status.String(), Setup: c.setup.String(),
		Leaves: c.leaves, Up: c.up, Lost: c.lost, Exists: c.exists, Delegated: c.delegated, Stale: c.stale,
		Uncertain: c.because != 0, Misdirects: c.misdirects, Settling: c.settling, Untraced: c.untraced,
		Partial: c.partial, Because: inWords(c.because), Error: when(c.lspError != 0, c.lspError.String()), Instances: c.instances,
		Notes: strings.FieldsFunc(c.notes, func(r rune) bool { return r == '\n' }),
	}
}

func inWords(reasons state.Reasons) string {
	if reasons == 0 {
		return ""
	}
	return reasons.String()
}

// addPath returns the number of a path, and adds those of its hops that are not among the known.
func (w *window) addPath(p state.Path, known map[state.Path]int) int {
	if p.Len() == 0 {
		return fromRoot
	}
	if n, ok := known[p]; ok {
		return n
	}
	hop := p.Last()
	record := hopRecord{w.addPath(p.Parent(), known), hop.Address, hopText(hop), optional(hop.Label, hop.HasLabel), hop.Loose}
	if p.Len() == 1 && p.Detached() {
		record.Parent = fromNowhere
	}
	known[p], w.Hops = len(w.Hops), append(w.Hops, record)
	return known[p]
}

// hopText leaves out the address, the label and the looseness, which the picture shows by itself.
func hopText(h pcep.Hop) string {
	if !h.SID.IsValid() && h.IDKind == pcep.IDNone {
		return ""
	}
	h.Address, h.HasLabel, h.Loose = netip.Addr{}, false, false
	return pcep.HopFormat{Full: true}.Text(h)
}

func optional[T any](v T, set bool) *T {
	if !set {
		return nil
	}
	return &v
}

type labelEntry = entry[*state.Label, *labelFact]

// labelsDuring returns the labels that held after any row from first to last, in the order of a router's table.
func labelsDuring(l *valueLog[*state.Label, *labelFact], first, last int) []*labelEntry {
	return slices.SortedFunc(l.during(first, last), func(x, y *labelEntry) int {
		a, b := x.value, y.value
		if order := cmp.Or(a.node.Compare(b.node), a.key.Root.Compare(b.key.Root), cmp.Compare(a.key.PLSPID, b.key.PLSPID), a.entry-b.entry); order != 0 {
			return order
		}
		return cmp.Or(cmp.Compare(direction(a.out), direction(b.out)), cmp.Compare(a.ccID, b.ccID), x.From-y.From)
	})
}

func direction(out bool) string {
	if out {
		return "out"
	}
	return "in"
}

func newLabelRecord(e *labelEntry) labelRecord {
	f := e.value
	return labelRecord{
		span: e.span, Node: f.node, CCID: f.ccID, Direction: direction(f.out), Label: f.value, NextHop: f.nextHop,
		Root: f.key.Root, PLSPID: f.key.PLSPID, Name: export.Escape(f.name), LSP: f.lsp, Entry: f.entry,
		State: f.state.String(), Stale: f.stale, Uncertain: f.because != 0, Because: inWords(f.because), ToAllocate: f.toAllocate,
	}
}
