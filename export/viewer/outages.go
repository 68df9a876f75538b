package viewer

import (
	"cmp"
	"fmt"
	"math"
	"net/netip"
	"slices"
	"sort"

	"github.com/pcepscope/pcepscope/export"
	"github.com/pcepscope/pcepscope/export/internal/words"
	"github.com/pcepscope/pcepscope/state"
	"github.com/pcepscope/pcepscope/state/outage"
)

// An outageEntry is an outage with the rows over which it lasted.
type outageEntry struct {
	*outage.Outage
	span
	leaves  int
	lsps    []*lspHistory // of each of its LSPs; nil if that is not on the page
	shownAt []int         // for each of its LSPs, the row after which the most leaves are down
}

// setOutage adds an outage, or replaces what was known of it.
func (r *Recording) setOutage(o *outage.Outage) {
	entry := &outageEntry{Outage: o, span: span{r.rowAfter(o.Start.Frame), forever}, leaves: o.LeafCount()}
	if o.Ending != outage.EndingNone {
		entry.To = max(r.rowAfter(o.Until.Frame), entry.From+1)
	}
	var old outageEntry
	for i := len(r.outages) - 1; i >= 0 && o.ID <= r.lastOutage; i-- {
		if r.outages[i].ID == o.ID {
			old = *r.outages[i]
			r.outages = slices.Delete(r.outages, i, i+1)
			break
		}
	}
	r.lastOutage = max(r.lastOutage, o.ID)
	lsps := map[state.LSPKey]*lspHistory{}
	for i, s := range old.lsps { // by now another LSP may have the key
		lsps[old.LSPs[i].Key] = s
	}
	for i := range o.LSPs {
		l := &o.LSPs[i]
		entry.lsps = append(entry.lsps, cmp.Or(lsps[l.Key], r.history.lspAt(l.Key)))
		entry.shownAt = append(entry.shownAt, r.rowAfter(worstFrame(l.Leaves)))
	}
	place := sort.Search(len(r.outages), func(i int) bool { return r.outages[i].From > entry.From })
	r.outages = slices.Insert(r.outages, place, entry)
}

// worstFrame returns the last frame in which a leaf was lost before the first came back.
func worstFrame(leaves []outage.Leaf) int {
	firstBack, worst := math.MaxInt, math.MinInt
	for i := range leaves {
		if leaves[i].Ended() {
			firstBack = min(firstBack, leaves[i].Until.Frame)
		}
	}
	for i := range leaves {
		if start := leaves[i].Start.Frame; start <= firstBack {
			worst = max(worst, start)
		}
	}
	return worst
}

type outageRecord struct {
	span
	ID       int             `json:"id"`
	Frame    int             `json:"frame"`
	Offset   float64         `json:"offset"`
	Duration float64         `json:"duration"`
	Open     bool            `json:"open,omitempty"` // its start or its end was not seen
	Ended    bool            `json:"ended,omitempty"`
	EndFrame int             `json:"end_frame,omitempty"`
	Cause    string          `json:"cause"`
	Title    string          `json:"title"`
	Where    string          `json:"where"`
	Ending   string          `json:"ending"`
	Reason   string          `json:"reason,omitempty"` // as the roots reported it
	Doubts   []string        `json:"doubts,omitempty"`
	Suspects []suspectRecord `json:"suspects"`
	LSPs     []lostLSPRecord `json:"lsps"`
}

type suspectRecord struct {
	Router netip.Addr   `json:"router,omitzero"`
	Link   []netip.Addr `json:"link,omitempty"`
	Label  uint32       `json:"label,omitempty"`
}

type lostLSPRecord struct {
	lspHead
	At int `json:"at"` // the row at which to show its tree
}

type lostLeafRecord struct {
	LSP      int        `json:"lsp,omitempty"`
	Name     string     `json:"name"`
	Address  netip.Addr `json:"address"`
	At       int        `json:"at"`
	Offset   float64    `json:"offset"`
	Duration float64    `json:"duration"`
	Open     bool       `json:"open,omitempty"`
}

func (r *Recording) outageRecord(o *outageEntry) outageRecord {
	describer := describerOf(r.history.style)
	record := outageRecord{
		span: o.span, ID: o.ID, Frame: o.Start.Frame, Offset: r.offset(o.Start.Time), Duration: o.Duration().Seconds(), Open: isOpen(&o.Span), Ended: o.Ended(),
		Cause: o.Cause.String(), Title: words.OutageHeadline(o.Outage), Where: export.Escape(describer.Suspects(o.Outage, false)),
		Ending: words.OutageEnd(&o.Span), Doubts: words.OutageDoubts(o.Outage), Reason: describer.OutageErrors(o.Outage),
		Suspects: convert(o.Suspects, newSuspectRecord), LSPs: o.lspRecords(),
	}
	if o.Ended() {
		record.EndFrame = o.Until.Frame
	}
	return record
}

func isOpen(s *outage.Span) bool {
	return !s.Ended() || s.Doubts&(outage.DoubtFirstSeenDown|outage.DoubtFoundInSync) != 0
}

func newSuspectRecord(s outage.Suspect) suspectRecord {
	if s.Link[0].IsValid() {
		return suspectRecord{Link: s.Link[:]}
	}
	return suspectRecord{Router: s.Router, Label: s.Label}
}

func (o *outageEntry) lspRecords() []lostLSPRecord {
	records := []lostLSPRecord{}
	for i, s := range o.lsps {
		if s != nil {
			records = append(records, lostLSPRecord{s.head(), o.shownAt[i]})
		}
	}
	return records
}

func (r *Recording) lostLeaves(o *outageEntry) (records []lostLeafRecord) {
	for i := range o.LSPs {
		l := &o.LSPs[i]
		record := lostLeafRecord{Name: cmp.Or(export.Escape(l.Name), fmt.Sprint("PLSP-ID ", l.Key.PLSPID))}
		if s := o.lsps[i]; s != nil {
			record.LSP = s.id
		}
		for j := range l.Leaves {
			leaf := &l.Leaves[j]
			record.Address, record.At, record.Offset = leaf.Address, r.rowAfter(leaf.Start.Frame), r.offset(leaf.Start.Time)
			record.Duration, record.Open = leaf.Duration().Seconds(), isOpen(&leaf.Span)
			records = append(records, record)
		}
	}
	return records
}
