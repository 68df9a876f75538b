package record

import (
	"cmp"
	"net/netip"
	"slices"
	"strings"

	"github.com/pcepscope/pcepscope/export/internal/table"
	"github.com/pcepscope/pcepscope/export/internal/words"
	"github.com/pcepscope/pcepscope/state"
)

// A Trace is a trace with its steps numbered.
type Trace struct {
	*state.Trace
	tracker *state.Tracker
	steps   []*state.Step
	index   map[*state.Step]int
}

// NewTrace follows the labels of an LSP.
func NewTrace(t *state.Tracker, l *state.LSP) *Trace {
	trace := &Trace{Trace: t.Trace(l), tracker: t, index: map[*state.Step]int{}}
	trace.Walk(func(s *state.Step) {
		trace.index[s], trace.steps = len(trace.steps), append(trace.steps, s)
	})
	return trace
}

// Traces is the record of trace. Text draws a [TracePicture], and CSV has [Deliveries].
var Traces = table.Define(table.Layout{}, []table.Column[*Trace]{
	{Name: "root", Value: func(t *Trace) any { return t.LSP.Root }},
	{Name: "plsp_id", Value: func(t *Trace) any { return t.LSP.PLSPID }},
	lspName(func(t *Trace) string { return t.LSP.Name }),
	{Name: "status", Value: func(t *Trace) any { return t.LSP.Status }},
	{Name: "leaves", Value: func(t *Trace) any { return streamed(t.Deliveries, t.leaf) }},
	uncertainty(func(t *Trace) state.Reasons { return t.Because() }),
	{Name: "partial", Value: func(t *Trace) any { return t.LSP.Partial }},
	{Name: "steps", Value: func(t *Trace) any { return streamed(t.steps, t.step) }},
})

// number returns the place of a step in "steps", or nil for no step.
func (t *Trace) number(s *state.Step) *int {
	if s == nil {
		return nil
	}
	return new(t.index[s])
}

type tracedLeaf struct {
	Address netip.Addr `json:"address,omitzero"`
	Status  string     `json:"status"`
	Result  string     `json:"result"`
	Step    *int       `json:"step,omitempty"`
	doubt
}

func (t *Trace) leaf(d state.Delivery) any {
	return &tracedLeaf{d.Leaf.Address, d.Leaf.Status.String(), d.Result.String(), t.number(d.At), doubtOf(d.Because)}
}

type step struct {
	Parent     *int         `json:"parent,omitempty"`
	Router     netip.Addr   `json:"router,omitzero"`
	Label      *uint32      `json:"label,omitempty"`
	NextHop    netip.Addr   `json:"next_hop,omitzero"`
	FoundBy    string       `json:"found_by,omitempty"`
	Candidates []netip.Addr `json:"candidates,omitempty"`
	Delivers   netip.Addr   `json:"delivers,omitzero"`
	Doubtful   bool         `json:"doubtful,omitempty"`
	Fault      string       `json:"fault,omitempty"`
	Text       string       `json:"text,omitempty"`
	doubt
}

func (t *Trace) step(s *state.Step) any {
	out := &step{Parent: t.number(s.Parent), Router: s.Router, Candidates: s.Candidates, Delivers: s.Delivers, Doubtful: s.Doubtful, doubt: doubtOf(s.Because)}
	if s.Via != nil {
		out.Label, out.NextHop, out.FoundBy = &s.Via.Value, s.Via.Hop.Address, s.Found.String()
	}
	if s.Fault != state.FaultNone {
		out.Fault, out.Text = s.Fault.String(), noNames.Fault(t.tracker, s)
	}
	return out
}

// A Delivery says whether a leaf of an LSP gets the packet.
type Delivery struct {
	LSP *state.LSP
	state.Delivery
}

// Deliveries is the CSV of trace.
var Deliveries = table.Define(table.Layout{
	CSV: "root plsp_id name leaf status result router fault labels uncertain_because",
}, []table.Column[Delivery]{
	{Name: "root", CSV: func(d Delivery) any { return d.LSP.Root }},
	{Name: "plsp_id", CSV: func(d Delivery) any { return d.LSP.PLSPID }},
	{Name: "name", CSV: func(d Delivery) any { return d.LSP.Name }},
	{Name: "leaf", CSV: func(d Delivery) any { return d.Leaf.Address }},
	{Name: "status", CSV: func(d Delivery) any { return d.Leaf.Status }},
	{Name: "result", CSV: func(d Delivery) any { return d.Result }},
	{Name: "router", CSV: func(d Delivery) any { return d.lastStep().Router }},
	{Name: "fault", CSV: func(d Delivery) any { return nonzero(d.lastStep().Fault) }},
	{Name: "labels", CSV: Delivery.labels},
	uncertainty(func(d Delivery) state.Reasons { return d.Because }),
})

func (d Delivery) lastStep() *state.Step { return cmp.Or(d.At, new(state.Step)) }

// labels lists the labels on the way from the root.
func (d Delivery) labels() any {
	var labels []string
	for s := d.At; s != nil; s = s.Parent {
		if s.Via != nil {
			labels = append(labels, words.LabelValue(s.Via))
		}
	}
	slices.Reverse(labels)
	return strings.Join(labels, " ")
}
