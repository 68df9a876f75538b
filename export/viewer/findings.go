package viewer

import (
	"cmp"
	"net/netip"
	"slices"
	"sort"
	"sync"

	"github.com/pcepscope/pcepscope/dissect"
	"github.com/pcepscope/pcepscope/export"
	"github.com/pcepscope/pcepscope/state"
	"github.com/pcepscope/pcepscope/state/check"
)

// A finding is a copy of the checker's, with the rows and LSPs that it is about. It marks those during its span,
// which begins at the row of its frame.
type finding struct {
	check.Finding
	span
	seen     int  // the row after which the state shows the fault
	attached bool // its frame has a row
	settled  bool
	lsps     []*lspHistory
}

// stands reports whether the fault has an end that has not come.
func (f *finding) stands() bool { return f.To == forever }

// A findingList holds the findings in the order of their rows.
type findingList struct {
	list []*finding
	byID map[int]*finding
}

func (r *Recording) addFinding(found *check.Finding, withNewestRow bool) {
	f := &finding{Finding: *found}
	f.From, f.attached = r.rowOfFinding(found, withNewestRow)
	f.seen = f.From
	if found.Seen.Frame > found.Frame {
		f.seen = r.rowAfter(found.Seen.Frame)
	}
	f.To = f.seen + 1
	if f.Lasts {
		f.To = forever
	}
	if f.attached {
		rare := r.row(f.From).more()
		rare.findings = append(rare.findings, f)
		r.search.invalidateFrom(f.From)
	}
	r.findLSPs(f)
	r.traceFor(f)
	if len(f.Leaves) > 0 && len(f.lsps) > 0 {
		f.seen = f.lsps[0].faultySince(f.From, f.seen)
	}
	l := &r.findings
	if l.byID == nil {
		l.byID = map[int]*finding{}
	}
	place := sort.Search(len(l.list), func(i int) bool { return l.list[i].From > f.From })
	l.list, l.byID[f.ID] = slices.Insert(l.list, place, f), f
}

func (r *Recording) findLSPs(f *finding) {
	for _, key := range append([]state.LSPKey{f.LSP}, f.OtherLSPs...) {
		key.Root = cmp.Or(key.Root, f.PCC)
		if s := r.history.lspAt(key); s != nil && key.PLSPID != 0 && !slices.Contains(f.lsps, s) {
			f.lsps = append(f.lsps, s)
		}
	}
	// A faulty message may give its LSP's root wrongly, or not at all.
	if w := r.row(f.From); len(f.lsps) == 0 && f.attached && len(w.lsps) == 1 && f.LSP.PLSPID != 0 {
		f.lsps = w.lsps
	}
}

// traceFor makes sure that the picture shows a fault of the labels when it begins and when it ends.
func (r *Recording) traceFor(f *finding) {
	if len(f.Leaves) > 0 {
		for _, s := range f.lsps {
			r.history.traceFault(s)
		}
	}
}

func (l *findingList) settle(found *check.Finding) {
	if f := l.byID[found.ID]; f != nil {
		f.Answer, f.AnswerFrame, f.MendedFrame, f.settled = found.Answer, found.AnswerFrame, cmp.Or(found.MendedFrame, f.MendedFrame), true
	}
}

func (r *Recording) recover(recovery *check.Recovery) {
	f := r.findings.byID[recovery.Finding.ID]
	if f == nil {
		return
	}
	r.traceFor(f)
	if recovery.Final {
		f.To = max(r.rowAfter(recovery.Frame), f.seen+1)
		if recovery.How == check.RecoveryMended {
			f.MendedFrame = cmp.Or(f.MendedFrame, recovery.Frame)
		}
	}
}

// forget drops the findings that had ended before a row, and the oldest of those that have ended if there are too many.
func (l *findingList) forget(before, most int) {
	excess := len(l.list) - most
	l.list = slices.DeleteFunc(l.list, func(f *finding) bool {
		gone := f.To <= before || excess > 0 && !f.stands()
		if gone {
			excess--
			delete(l.byID, f.ID)
		}
		return gone
	})
}

// rowOfFinding picks among the rows of a finding's frame: the newest if that has just been added, else one
// of its session that is about its LSP. If the frame has no row, it returns the last before it, and false.
func (r *Recording) rowOfFinding(f *check.Finding, withNewestRow bool) (best int, ok bool) {
	// Frames are in order, but for an answer that was captured before its cause.
	const disorder = 64
	best = r.rowAfter(f.Frame)
	bestFit := 0
	for at := min(best+disorder, r.end()-1); r.row(at) != nil && r.row(at).reached.frame >= f.Frame; at-- {
		w := r.row(at)
		if w.frame != f.Frame {
			continue
		}
		fit := 1
		for _, holds := range []bool{w.session == f.Session, withNewestRow && at == r.end()-1, w.kind == dissect.KindMessage, slices.Contains(w.names, f.LSPName)} {
			fit <<= 1
			if holds {
				fit++
			}
		}
		if fit > bestFit {
			best, bestFit = at, fit
		}
	}
	return best, bestFit > 0
}

type findingRecord struct {
	span
	ID          int           `json:"id"`
	At          int           `json:"at"`
	Seen        int           `json:"seen"`
	Frame       int           `json:"frame"`
	NoRow       bool          `json:"no_row,omitempty"` // its frame completes no message
	Offset      float64       `json:"offset"`
	Session     int           `json:"session"`
	Severity    string        `json:"severity"`
	Code        string        `json:"code"`
	Message     string        `json:"message"`
	Reference   string        `json:"reference"`
	Sequel      string        `json:"sequel"` // what came of it
	Explanation string        `json:"explanation"`
	Related     []int         `json:"related,omitempty"`
	Mended      int           `json:"mended,omitempty"`
	Stands      bool          `json:"stands,omitempty"`
	LSP         *lspHead      `json:"lsp,omitempty"` // the first of LSPs
	LSPs        []lspHead     `json:"lsps,omitempty"`
	Routers     []netip.Addr  `json:"routers,omitempty"`
	Labels      []markedLabel `json:"labels,omitempty"`
}

type markedLabel struct {
	Router    netip.Addr `json:"router"`
	Direction string     `json:"direction"`
	Label     uint32     `json:"label"`
	CCID      uint32     `json:"cc_id"`
}

var explanations = sync.OnceValue(func() map[string]string {
	byCode := map[string]string{}
	for _, rule := range check.Rules() {
		byCode[rule.Code] = rule.Explanation
	}
	return byCode
})

func (r *Recording) findingRecord(f *finding) findingRecord {
	record := findingRecord{
		span: f.span, ID: f.ID, At: f.From, Seen: f.seen, Frame: f.Frame, NoRow: !f.attached, Offset: r.offset(f.Time), Session: f.Session,
		Severity: f.Severity.String(), Code: f.Code, Message: export.Escape(f.Message), Reference: f.Reference, Explanation: explanations()[f.Code],
		Related: f.Related, Mended: f.MendedFrame, Stands: f.stands(), LSPs: convert(f.lsps, (*lspHistory).head), Routers: f.Routers,
		Labels: convert(f.Labels, func(l check.LabelAt) markedLabel { return markedLabel{l.Router, direction(l.Out), l.Value, l.CCID} }),
	}
	if f.settled {
		record.Sequel = export.Sequel(&f.Finding)
	}
	if len(record.LSPs) > 0 {
		record.LSP = &record.LSPs[0]
	}
	if len(f.Routers) == 0 && f.PCC.IsValid() {
		record.Routers = []netip.Addr{f.PCC}
	}
	return record
}

// holding returns the findings that mark something after a row.
func (l *findingList) holding(at int) (found []*finding) {
	for _, f := range l.list {
		if f.From > at {
			break
		}
		if f.overlaps(at, at) {
			found = append(found, f)
		}
	}
	return found
}
