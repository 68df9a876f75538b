package record

import (
	"fmt"
	"math"
	"net/netip"
	"strings"
	"time"

	"github.com/pcepscope/pcepscope/export/internal/format/term"
	"github.com/pcepscope/pcepscope/export/internal/table"
	"github.com/pcepscope/pcepscope/export/internal/words"
	"github.com/pcepscope/pcepscope/state/outage"
)

// Outages is the record of outages. In text each is a paragraph: see [PrintOutage].
var Outages = table.Define(table.Layout{
	CSV: "id start frame end duration ending cause lsp_count leaf_count lsps suspects uncertain uncertain_because",
}, []table.Column[*outage.Outage]{
	{Name: "id", Value: func(o *outage.Outage) any { return o.ID }},
	span(func(o *outage.Outage) *outage.Span { return &o.Span }),
	{Name: "cause", Value: func(o *outage.Outage) any { return o.Cause }},
	{Name: "lsp_count", Value: func(o *outage.Outage) any { return len(o.LSPs) }},
	{Name: "leaf_count", Value: func(o *outage.Outage) any { return o.LeafCount() }},
	{
		Name: "lsps",
		Value: func(o *outage.Outage) any {
			return streamed(o.LSPs, func(l outage.LSP) any { return outageLSPs.Object(&l) })
		},
		CSV: func(o *outage.Outage) any {
			return strings.Join(each(o.LSPs, func(l outage.LSP) string { return words.LSPName(l.Name, l.Key.PLSPID) }), "; ")
		},
	},
	{
		Name:  "suspects",
		Value: func(o *outage.Outage) any { return each(o.Suspects, newSuspect) },
		CSV:   func(o *outage.Outage) any { return strings.Join(each(o.Suspects, noNames.Suspect), "; ") },
	},
	{Name: "stayed_up", Value: func(o *outage.Outage) any { return onlyIf(o.Cause == outage.CauseReported, o.StayedUp) }},
	{Name: "unplaced", Value: func(o *outage.Outage) any { return nonzero(o.Unplaced) }},
	{Name: "fault_frame", Value: func(o *outage.Outage) any { return onlyIf(o.Fault.Frame > 0, o.Fault.Frame) }},
	{Name: "fault_time", Value: func(o *outage.Outage) any { return onlyIf(o.Fault.Frame != 0, o.Fault.Time) }},
	{Name: "message", Value: func(o *outage.Outage) any { return nonzero(o.Message) }},
})

// span is the columns for the times of an outage, or of one of its leaves.
func span[T any](of func(T) *outage.Span) table.Column[T] {
	type request struct {
		Type  string `json:"type"`
		SRPID uint32 `json:"srp_id"`
		Frame int    `json:"frame,omitempty"`
	}
	return table.Column[T]{Group: []table.Column[T]{
		{Name: "start", Value: func(r T) any { return of(r).Start.Time }},
		{Name: "frame", Value: func(r T) any { return onlyIf(of(r).Start.Frame > 0, of(r).Start.Frame) }},
		{Name: "end", Value: func(r T) any { return onlyIf(of(r).Ended(), of(r).Until.Time) }},
		{Name: "end_frame", Value: func(r T) any { return onlyIf(of(r).Ended() && of(r).Until.Frame > 0, of(r).Until.Frame) }},
		seconds("duration", func(r T) time.Duration { return of(r).Duration() }),
		{Name: "ending", Value: func(r T) any { return of(r).Ending }},
		{Name: "restored_by", Value: func(r T) any {
			by := of(r).RestoredBy
			return onlyIf(by.Type != 0, request{by.Type.String(), by.ID, max(by.Frame, 0)})
		}},
		{Name: "unwatched", Value: func(r T) any { return nonzero(of(r).Unwatched.Seconds()) }},
		outageDoubts(func(r T) outage.Doubts { return of(r).Doubts }),
	}}
}

func seconds[T any](name string, of func(T) time.Duration) table.Column[T] {
	return table.Column[T]{
		Name:  name,
		Value: func(r T) any { return float64(of(r).Microseconds()) / 1e6 },
		Text:  func(r T, _ words.Describer) any { return words.Duration(of(r)) },
	}
}

func outageDoubts[T any](of func(T) outage.Doubts) table.Column[T] {
	return table.Column[T]{Group: []table.Column[T]{
		{Name: "uncertain", Value: func(r T) any { return of(r) != 0 }},
		{Name: "uncertain_because", Value: func(r T) any { return nonempty(of(r).Names()) }, CSV: func(r T) any { return spaced(of(r).Names()) }},
	}}
}

type suspect struct {
	Link   []netip.Addr `json:"link,omitempty"`
	Router netip.Addr   `json:"router,omitzero"`
	Label  uint32       `json:"label,omitempty"`
	Silent bool         `json:"silent,omitempty"`
	Named  bool         `json:"near_error,omitempty"`
}

func newSuspect(s outage.Suspect) suspect {
	out := suspect{Router: s.Router, Label: s.Label, Silent: s.Silent, Named: s.Named}
	if s.Link[0].IsValid() {
		out.Link = s.Link[:]
	}
	return out
}

var outageLSPs = table.Define(table.Layout{}, []table.Column[*outage.LSP]{
	{Name: "root", Value: func(l *outage.LSP) any { return l.Key.Root }},
	{Name: "plsp_id", Value: func(l *outage.LSP) any { return l.Key.PLSPID }},
	lspName(func(l *outage.LSP) string { return l.Name }),
	{Name: "pcc", Value: func(l *outage.LSP) any { return l.PCC }},
	{Name: "p2mp", Value: func(l *outage.LSP) any { return l.P2MP }},
	{Name: "leaves", Value: func(l *outage.LSP) any { return those(l.Addresses(), netip.Addr.IsValid) }},
	{Name: "leaf_times", Value: func(l *outage.LSP) any {
		return streamed(l.Leaves, func(leaf outage.Leaf) any { return leafTimes.Object(&leaf) })
	}},
})

var leafTimes = table.Define(table.Layout{}, []table.Column[*outage.Leaf]{
	{Name: "address", Value: func(l *outage.Leaf) any { return l.Address }},
	span(func(l *outage.Leaf) *outage.Span { return &l.Span }),
	{Name: "lsp_error", Value: func(l *outage.Leaf) any { return nonzero(uint32(l.Error.Code)) }},
	{Name: "rsvp_error", Value: func(l *outage.Leaf) any { return onlyIf(l.Error.RSVP.Code != 0, l.Error.RSVP) }},
	{Name: "error_node", Value: func(l *outage.Leaf) any { return l.Error.Node }},
})

// A LostLeaf is a leaf with its outage.
type LostLeaf struct {
	Outage *outage.Outage
	LSP    *outage.LSP
	Leaf   *outage.Leaf
}

// LostLeaves is the CSV of outages -V, with a row for each leaf.
var LostLeaves = table.Define(table.Layout{
	CSV: "id root plsp_id name leaf start frame end duration ending cause error uncertain uncertain_because",
}, []table.Column[LostLeaf]{
	{Name: "id", Value: func(r LostLeaf) any { return r.Outage.ID }},
	{Name: "root", Value: func(r LostLeaf) any { return r.LSP.Key.Root }},
	{Name: "plsp_id", Value: func(r LostLeaf) any { return r.LSP.Key.PLSPID }},
	{Name: "name", Value: func(r LostLeaf) any { return r.LSP.Name }},
	{Name: "leaf", Value: func(r LostLeaf) any { return r.Leaf.Address }},
	span(func(r LostLeaf) *outage.Span { return &r.Leaf.Span }),
	{Name: "cause", Value: func(r LostLeaf) any { return r.Outage.Cause }},
	{Name: "error", Value: func(r LostLeaf) any { return noNames.LeafError(r.Leaf.Error) }},
})

// LSPTotals and LeafTotals are the records of outages --by.
var (
	LSPTotals  = totals("root plsp_id name")
	LeafTotals = totals("root plsp_id name leaf")
)

func totals(subject string) *table.Definition[outage.Total] {
	const figures = " outages down longest watched availability"
	return table.Define(table.Layout{Text: subject + figures + " notes", CSV: subject + figures + " uncertain uncertain_because"}, []table.Column[outage.Total]{
		{Name: "root", Value: func(t outage.Total) any { return t.Key.Root }},
		{Name: "plsp_id", Value: func(t outage.Total) any { return t.Key.PLSPID }},
		lspName(func(t outage.Total) string { return t.Name }),
		{Name: "leaf", Value: func(t outage.Total) any { return t.Leaf }},
		{Name: "outages", Value: func(t outage.Total) any { return t.Outages }},
		seconds("down", func(t outage.Total) time.Duration { return t.Down }),
		seconds("longest", func(t outage.Total) time.Duration { return t.Longest }),
		seconds("watched", func(t outage.Total) time.Duration { return t.Watched }),
		{
			Name: "availability",
			Value: func(t outage.Total) any {
				share, known := t.Availability()
				return onlyIf(known, share)
			},
			Text: availability,
		},
		outageDoubts(func(t outage.Total) outage.Doubts { return t.Doubts }),
		{Name: "notes", Text: func(t outage.Total, _ words.Describer) any {
			return term.Toned(term.Warning, strings.ReplaceAll(strings.Join(t.Doubts.Names(), ", "), "-", " "))
		}},
	})
}

// availability rounds down, so that only what was never down shows 100%.
func availability(t outage.Total, _ words.Describer) any {
	share, known := t.Availability()
	if !known {
		return nil
	}
	cell := term.Cell{Text: fmt.Sprintf("%.3f%%", math.Floor(share*1e5)/1e3)}
	if t.Outages > 0 {
		cell.Tone = term.Bad
	}
	return cell
}
