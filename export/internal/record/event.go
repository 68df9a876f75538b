package record

import (
	"fmt"
	"net/netip"
	"strings"

	"github.com/pcepscope/pcepscope/dissect/pcep"
	"github.com/pcepscope/pcepscope/dissect/text"
	"github.com/pcepscope/pcepscope/export/internal/format/term"
	"github.com/pcepscope/pcepscope/export/internal/table"
	"github.com/pcepscope/pcepscope/export/internal/words"
	"github.com/pcepscope/pcepscope/state"
)

// Events is the record of events. In text each is a line: see [PrintEvent].
var Events = table.Define(table.Layout{
	CSV: "frame time session pcc pce event plsp_id name leaf label text",
}, []table.Column[*state.Event]{
	moment("", func(e *state.Event) state.Moment { return e.Moment }),
	{Name: "event", Value: func(e *state.Event) any { return e.Kind }},
	{Name: "session", Value: func(e *state.Event) any { return e.Session.ID }},
	{Name: "pcc", Value: func(e *state.Event) any { return e.Session.PCC().Addr.Addr() }},
	{Name: "pce", Value: func(e *state.Event) any { return e.Session.PCE().Addr.Addr() }},
	{Name: "root", Value: ofSubject(func(_ string, key state.LSPKey) any { return key.Root })},
	{
		Name:  "plsp_id",
		Value: ofSubject(func(_ string, key state.LSPKey) any { return key.PLSPID }),
		CSV:   ofSubject(func(_ string, key state.LSPKey) any { return nonzero(key.PLSPID) }),
	},
	{Name: "name", Value: ofSubject(func(name string, _ state.LSPKey) any { return name })},
	{Name: "name_hex", Value: ofSubject(func(name string, _ state.LSPKey) any { return nameHex(name) })},
	{Name: "leaf", Value: func(e *state.Event) any { return words.LeafOf(e) }},
	{Name: "outcome", Value: func(e *state.Event) any {
		if e.Kind != state.EventAnswer {
			return nil
		}
		return e.Request.Outcome
	}},
	// An event has the status of an LSP or that of a leaf, never both.
	{Name: "status", Value: func(e *state.Event) any {
		if e.Kind != state.EventLSPAdded && e.Kind != state.EventLSPStatus {
			return nil
		}
		return e.LSP.Status
	}},
	{Name: "old_status", Value: func(e *state.Event) any { return onlyIf(e.Kind == state.EventLSPStatus, e.OldStatus) }},
	leafChange("", func(e *state.Event) *state.Leaf { return changedLeaf(e, &e.Leaf, state.EventLeafAdded) }),
	leafChange("old_", func(e *state.Event) *state.Leaf { return changedLeaf(e, &e.OldLeaf, state.EventLeafRemoved) }),
	ofNewTree("partial", func(l *state.LSP) any { return l.Partial }),
	ofNewTree("leaf_count", func(l *state.LSP) any { return l.LeafCount() }),
	ofNewTree("leaves_up", func(l *state.LSP) any { return l.LeavesUp() }),
	ofNewTree("leaves_down", leavesDown),
	{Name: "instruction", Value: func(e *state.Event) any { return instructionOf(e.Label) }},
	{Name: "request", Value: func(e *state.Event) any { return onlyIf(e.Request != nil, eventRequests.Object(e.Request)) }},
	errorCodes(func(e *state.Event) []pcep.ErrorCode { return e.Errors }),
	worded("text", func(e *state.Event, d words.Describer) any { return d.Event(e) }),

	{Name: "label", CSV: func(e *state.Event) any {
		if e.Label == nil {
			return nil
		}
		return e.Label.Value
	}},
})

var eventRequests = table.Define(table.Layout{}, []table.Column[*state.Request]{
	{Name: "type", Value: func(q *state.Request) any { return q.Type }},
	{Name: "id", Value: func(q *state.Request) any { return q.ID }},
	{Name: "frame", Value: func(q *state.Request) any { return frame(q.Frame) }},
	{Name: "time", Value: func(q *state.Request) any { return onlyIf(q.Frame < 0, q.Time) }},
	{Name: "action", Value: func(q *state.Request) any { return q.Action }},
})

// ofSubject gives a value of the LSP that an event is about, or nil if it is about none.
func ofSubject(value func(name string, key state.LSPKey) any) func(*state.Event) any {
	return func(e *state.Event) any {
		if name, key := words.Subject(e); name != "" || key.PLSPID != 0 {
			return value(name, key)
		}
		return nil
	}
}

// ofNewTree is a column of the event for a tree's first report. Its leaves get no events of their own.
func ofNewTree(name string, of func(*state.LSP) any) table.Column[*state.Event] {
	return table.Column[*state.Event]{Name: name, Value: func(e *state.Event) any {
		if e.Kind != state.EventLSPAdded || !e.LSP.P2MP {
			return nil
		}
		return of(e.LSP)
	}}
}

func leavesDown(l *state.LSP) any {
	if l.LeavesUp() == l.LeafCount() {
		return nil
	}
	type leaf struct {
		Address netip.Addr `json:"address,omitzero"`
		Status  string     `json:"status"`
	}
	down := those(l.Leaves(), func(l state.Leaf) bool { return !l.Status.IsUp() })
	return streamed(down, func(l state.Leaf) any { return leaf{l.Address, l.Status.String()} })
}

// changedLeaf returns leaf if the event changes a leaf or is of one other kind, and else nil.
func changedLeaf(e *state.Event, leaf *state.Leaf, other state.EventKind) *state.Leaf {
	if e.Kind == state.EventLeafStatus || e.Kind == state.EventPathMoved || e.Kind == other {
		return leaf
	}
	return nil
}

// PrintEvent prints an event as a line of text.
func PrintEvent(out table.Output, e *state.Event) {
	const routerWidth = 15
	router, said := out.Words.Addr(e.Session.PCC().Addr.Addr()), out.Words.Event(e)
	out.Line(out.Paint(term.Faint, fmt.Sprintf("%6d  %s  ", e.Frame, words.Clock(e.Time))),
		router, strings.Repeat(" ", max(routerWidth-term.Width(router), 0)+2),
		out.Paint(said.Tone, fmt.Sprintf("%-18s", e.Kind)), " ", text.Escape(said.Text))
}
