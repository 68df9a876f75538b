package record

import (
	"fmt"
	"math"
	"net/netip"
	"reflect"
	"slices"
	"time"

	"github.com/pcepscope/pcepscope/dissect/pcep"
	"github.com/pcepscope/pcepscope/export/internal/format/texttree"
	"github.com/pcepscope/pcepscope/export/internal/table"
	"github.com/pcepscope/pcepscope/export/internal/words"
	"github.com/pcepscope/pcepscope/state"
)

// Requests is the record of requests.
var Requests = table.Define(table.Layout{
	Text: "frame time session pcc type id asks outcome latency lsp answer",
	CSV: "frame time session pcc pce type id action plsp_id name outcome answer_frame latency errors uncertain text " +
		"uncertain_because effect bandwidth color preference binding_sid",
}, []table.Column[*state.Request]{
	{Name: "type", Value: func(q *state.Request) any { return q.Type }},
	{Name: "id", Value: func(q *state.Request) any { return q.ID }},
	{
		Name:  "outcome",
		Value: func(q *state.Request) any { return q.Outcome },
		Text:  func(q *state.Request, _ words.Describer) any { return words.Outcome(q) },
	},
	moment("", func(q *state.Request) state.Moment { return q.Moment }),
	{Name: "frames", Value: func(q *state.Request) any { return nonempty(frames(q.Frames)) }},
	{Name: "session", Value: func(q *state.Request) any { return q.Session }},
	{Name: "pcc", Value: func(q *state.Request) any { return q.PCC }},
	{Name: "pce", Value: func(q *state.Request) any { return q.PCE }},
	{Name: "action", Value: func(q *state.Request) any { return q.Action }},
	{Name: "root", Value: func(q *state.Request) any { return q.Key.Root }},
	{Name: "plsp_id", Value: func(q *state.Request) any { return nonzero(q.Key.PLSPID) }},
	lspName(func(q *state.Request) string { return q.Name }),
	{Name: "p2mp", Value: func(q *state.Request) any { return q.P2MP }},
	{Name: "setup_type", Value: func(q *state.Request) any { return int(q.SetupType) }},
	{Name: "unfinished", Value: func(q *state.Request) any { return q.Unfinished }},
	uncertainty(whyAnswerMayBeMissed),
	moment("answer_", func(q *state.Request) state.Moment { return q.Answer }),
	{
		Name:  "latency",
		Value: func(q *state.Request) any { return latency(q, time.Duration.Seconds) },
		Text:  func(q *state.Request, _ words.Describer) any { return latency(q, words.Duration) },
		CSV: func(q *state.Request) any {
			return latency(q, func(d time.Duration) string { return fmt.Sprintf("%.6f", d.Seconds()) })
		},
	},
	errorCodes(func(q *state.Request) []pcep.ErrorCode { return q.Errors }),
	{Name: "error_inferred", Value: func(q *state.Request) any { return nonzero(q.ErrorInferred) }},
	attributes(func(q *state.Request) *pcep.Attributes { return &q.Asked }),
	{Name: "metrics", Value: metrics},
	{Name: "effect", Value: func(q *state.Request) any { return nonzero(q.Effect) }},
	moment("effect_", func(q *state.Request) state.Moment { return q.EffectAt }),
	{Name: "reported", Value: func(q *state.Request) any {
		return onlyIf(!reflect.ValueOf(q.Reported).IsZero(), reportedAttributes.Object(&q.Reported))
	}},
	{Name: "cc_ids", Value: func(q *state.Request) any { return nonempty(q.CCIDs) }},
	{Name: "asked", Value: askedLeaves},
	{Name: "leaves", Value: computedLeaves},
	{Name: "unreachable", Value: func(q *state.Request) any { return onlyIf(q.Type == pcep.MessagePCReq, orEmpty(q.Unreachable)) }},

	{Name: "asks", Text: func(q *state.Request, d words.Describer) any { return d.Ask(q) }},
	{Name: "lsp", Text: func(q *state.Request, d words.Describer) any { return d.Effect(q) }},
	{Name: "answer", Text: func(q *state.Request, d words.Describer) any { return d.Answer(q) }},
	{Name: "text", CSV: func(q *state.Request) any { return noNames.Ask(q) }},
})

var reportedAttributes = table.Define(table.Layout{}, []table.Column[*pcep.Attributes]{
	attributes(func(a *pcep.Attributes) *pcep.Attributes { return a }),
})

func whyAnswerMayBeMissed(q *state.Request) state.Reasons {
	if q.Outcome != state.OutcomeUnanswered && q.Outcome != state.OutcomeSuperseded {
		return 0
	}
	return q.Because
}

func metrics(q *state.Request) any {
	type metric struct {
		Type  int    `json:"type"`
		Name  string `json:"name"`
		Value any    `json:"value,omitempty"`
		Bound bool   `json:"bound"`
	}
	return nonempty(each(q.Metrics, func(m state.Metric) metric {
		return metric{int(m.Type), m.Type.String(), finite(m.Value), m.Bound}
	}))
}

// latency is nil if there is none, or if the clocks put the answer first.
func latency[T any](q *state.Request, format func(time.Duration) T) any {
	d, ok := q.Latency()
	return onlyIf(ok && d >= 0, format(d))
}

type requestLeaf struct {
	Address     netip.Addr `json:"address,omitzero"`
	LeafType    int        `json:"leaf_type,omitempty"`
	Path        []hop      `json:"path"`
	PartialPath []hop      `json:"partial_path,omitempty"`
}

func (b *pathBuffer) requestLeaf(l state.Leaf, t pcep.LeafType) any {
	b.reset()
	out := &requestLeaf{Address: l.Address, LeafType: int(t)}
	out.Path, out.PartialPath = b.convert(l.Path())
	return out
}

func askedLeaves(q *state.Request) any {
	var paths pathBuffer
	return streamed(q.Leaves, func(l state.NamedLeaf) any { return paths.requestLeaf(l.Leaf, l.Type) })
}

func computedLeaves(q *state.Request) any {
	if q.Type != pcep.MessagePCReq {
		return nil
	}
	var paths pathBuffer
	return streamed(q.Computed, func(l state.Leaf) any { return paths.requestLeaf(l, 0) })
}

// PrintReplies draws the paths that the PCE computed for each request.
func PrintReplies(out table.Output, requests []*state.Request, whole bool) {
	for _, q := range requests {
		if q.Type == pcep.MessagePCReq && len(q.Computed)+len(q.Unreachable) > 0 {
			out.Line()
			texttree.Draw(out.Printer, replyPicture(out.Words, q), whole)
		}
	}
}

// A RequestTally sums up the requests of one message type.
type RequestTally struct {
	kind      pcep.MessageType
	total     int
	outcomes  map[state.Outcome]int
	latencies []time.Duration // sorted
}

// RequestTallies is the table that ends the text of requests.
var RequestTallies = table.Define(table.Layout{
	Text: "type requests answered no_path error cancelled superseded unanswered p50 p90 p99 max",
}, []table.Column[RequestTally]{
	{Name: "type", Value: func(t RequestTally) any { return t.kind }},
	{Name: "requests", Value: func(t RequestTally) any { return t.total }},
	{Name: "answered", Value: func(t RequestTally) any { return t.outcomes[state.OutcomeAnswered] }},
	{Name: "no_path", Value: func(t RequestTally) any { return t.outcomes[state.OutcomeNoPath] }},
	{Name: "error", Value: func(t RequestTally) any { return t.outcomes[state.OutcomeError] }},
	{Name: "cancelled", Value: func(t RequestTally) any { return t.outcomes[state.OutcomeCancelled] }},
	{Name: "superseded", Value: func(t RequestTally) any { return t.outcomes[state.OutcomeSuperseded] }},
	{Name: "unanswered", Value: func(t RequestTally) any { return t.outcomes[state.OutcomeUnanswered] }},
	{Name: "p50", Value: func(t RequestTally) any { return percentile(t.latencies, 50) }},
	{Name: "p90", Value: func(t RequestTally) any { return percentile(t.latencies, 90) }},
	{Name: "p99", Value: func(t RequestTally) any { return percentile(t.latencies, 99) }},
	{Name: "max", Value: func(t RequestTally) any { return percentile(t.latencies, 100) }},
})

// TallyRequests returns a tally for each message type that has requests.
func TallyRequests(requests []*state.Request) (tallies []RequestTally) {
	for _, kind := range []pcep.MessageType{pcep.MessagePCReq, pcep.MessagePCUpd, pcep.MessagePCInitiate} {
		t := RequestTally{kind: kind, outcomes: map[state.Outcome]int{}}
		for _, q := range requests {
			if q.Type != kind {
				continue
			}
			t.total++
			t.outcomes[q.Outcome]++
			if d, ok := q.Latency(); ok && d >= 0 {
				t.latencies = append(t.latencies, d)
			}
		}
		slices.Sort(t.latencies)
		if t.total > 0 {
			tallies = append(tallies, t)
		}
	}
	return tallies
}

// percentile takes the nearest rank, so that the figure is one that was measured.
func percentile(sorted []time.Duration, p float64) string {
	if len(sorted) == 0 {
		return ""
	}
	return words.Duration(sorted[int(math.Ceil(p*float64(len(sorted))/100))-1])
}
