package record

import (
	"cmp"
	"fmt"
	"maps"
	"slices"
	"strings"
	"time"

	"github.com/pcepscope/pcepscope/dissect/pcep"
	"github.com/pcepscope/pcepscope/export/internal/format/jsonlines"
	"github.com/pcepscope/pcepscope/export/internal/table"
	"github.com/pcepscope/pcepscope/export/internal/words"
	"github.com/pcepscope/pcepscope/state"
	"github.com/pcepscope/pcepscope/state/check"
)

// A census counts things by a word.
type census map[string]int

// String gives the total, and the commonest first: "6: 5 up, 1 down".
func (c census) String() string {
	total := 0
	parts := each(slices.SortedFunc(maps.Keys(c), func(a, b string) int { return cmp.Or(c[b]-c[a], cmp.Compare(a, b)) }), func(word string) string {
		total += c[word]
		return fmt.Sprint(c[word], " ", word)
	})
	switch len(parts) {
	case 0:
		return "none"
	case 1:
		return parts[0]
	default:
		return fmt.Sprint(total, ": ", strings.Join(parts, ", "))
	}
}

// A FindingTally counts findings by code and severity, and keeps the first of each. The zero value is empty.
type FindingTally struct{ kinds []findingKind }

type findingKind struct {
	first *check.Finding
	n     int
}

// Add counts a finding.
func (t *FindingTally) Add(f *check.Finding) {
	i := slices.IndexFunc(t.kinds, func(k findingKind) bool { return k.first.Code == f.Code && k.first.Severity == f.Severity })
	if i < 0 {
		i, t.kinds = len(t.kinds), append(t.kinds, findingKind{first: f})
	}
	t.kinds[i].n++
}

func (t *FindingTally) count(s check.Severity) (n int) {
	for _, k := range t.kinds {
		if k.first.Severity == s {
			n += k.n
		}
	}
	return n
}

// An Overview is the selected state of a capture, to be summed up.
type Overview struct {
	Input     string    // how a command line names the capture
	Start     time.Time // of the first packet
	Tracker   *state.Tracker
	Sessions  []*state.Session
	LSPs      []*state.LSP
	Labels    []Label
	LabelOnly []state.LabelOnlyLSP
	Attempts  []*state.Attempt
	Findings  *FindingTally
	Outages   *OutageTally
}

// Overviews is the record of overview. In text it is one screen: see [PrintOverview].
var Overviews = table.Define(table.Layout{}, []table.Column[*Overview]{
	{Name: "packets", Value: func(o *Overview) any { return max(o.Tracker.Now().Frame, 0) }},
	moment("first_", func(o *Overview) state.Moment {
		return state.Moment{Frame: min(max(o.Tracker.Now().Frame, 0), 1), Time: o.Start}
	}),
	moment("last_", func(o *Overview) state.Moment { return o.Tracker.Now() }),
	{Name: "messages", Value: func(o *Overview) any { return map[string]int(o.messages()) }},
	{Name: "sessions", Value: func(o *Overview) any { return map[string]int(o.sessions()) }},
	{Name: "lsps", Value: func(o *Overview) any { return map[string]int(o.lsps()) }},
	{Name: "trees", Value: func(o *Overview) any { return len(o.trees()) }},
	{Name: "outages", Value: func(o *Overview) any { return o.Outages.count }},
	{Name: "labels", Value: func(o *Overview) any { return map[string]int(o.labels()) }},
	{Name: "findings", Value: func(o *Overview) any {
		return map[string]int{"error": o.Findings.count(check.Error), "warning": o.Findings.count(check.Warning), "note": o.Findings.count(check.Note)}
	}},
	uncertainty(func(o *Overview) (because state.Reasons) {
		for _, s := range o.Sessions {
			because |= s.Because()
		}
		return because
	}),
	{Name: "unjudged", Value: func(o *Overview) any { return nonempty(o.Tracker.Coverage().Lines()) }},
	{Name: "lsps_from_labels", Value: func(o *Overview) any { return onlyIf(len(o.LabelOnly) > 0, objects(labelOnlyLSPs, o.LabelOnly)) }},
	{Name: "attempts", Value: func(o *Overview) any { return onlyIf(len(o.Attempts) > 0, objects(attempts, o.Attempts)) }},
	{Name: "attempts_dropped", Value: func(o *Overview) any { return nonzero(o.Tracker.AttemptsDropped()) }},
})

func objects[T any](d *table.Definition[T], list []T) jsonlines.List {
	return streamed(list, func(v T) any { return d.Object(v) })
}

var labelOnlyLSPs = table.Define(table.Layout{}, []table.Column[state.LabelOnlyLSP]{
	{Name: "root", Value: func(l state.LabelOnlyLSP) any { return l.Key.Root }},
	{Name: "plsp_id", Value: func(l state.LabelOnlyLSP) any { return l.Key.PLSPID }},
	lspName(func(l state.LabelOnlyLSP) string { return l.Name }),
	{Name: "routers", Value: func(l state.LabelOnlyLSP) any { return orEmpty(l.Routers) }},
	{Name: "labels", Value: func(l state.LabelOnlyLSP) any { return l.Labels }},
	moment("first_", func(l state.LabelOnlyLSP) state.Moment { return l.First }),
	moment("last_", func(l state.LabelOnlyLSP) state.Moment { return l.Last }),
})

var attempts = table.Define(table.Layout{}, []table.Column[*state.Attempt]{
	{Name: "client", Value: func(a *state.Attempt) any { return a.Client }},
	{Name: "server", Value: func(a *state.Attempt) any { return a.Server.Addr() }},
	{Name: "server_port", Value: func(a *state.Attempt) any { return a.Server.Port() }},
	{Name: "refused", Value: func(a *state.Attempt) any { return a.Refused }},
	{Name: "unanswered", Value: func(a *state.Attempt) any { return a.Unanswered }},
	{Name: "md5", Value: func(a *state.Attempt) any { return a.MD5 }},
	{Name: "tcp_ao", Value: func(a *state.Attempt) any { return a.TCPAO }},
	moment("first_", func(a *state.Attempt) state.Moment { return a.First }),
	moment("last_", func(a *state.Attempt) state.Moment { return a.Last }),
	{Name: "duration", Value: func(a *state.Attempt) any { return a.Duration().Seconds() }},
	moment("connected_", func(a *state.Attempt) state.Moment { return a.Connected }),
	{Name: "text", Value: func(a *state.Attempt) any { return noNames.Attempt(a) }},
})

func countBy[T any](list []T, word func(T) string) census {
	c := census{}
	for _, v := range list {
		c[word(v)]++
	}
	return c
}

func (o *Overview) messages() census {
	c := census{}
	for _, s := range o.Sessions {
		for kind, sent := range s.Peers[0].Messages {
			if both := sent + s.Peers[1].Messages[kind]; both > 0 {
				c[pcep.MessageType(kind).String()] += both
			}
		}
	}
	return c
}

func (o *Overview) sessions() census {
	return countBy(o.Sessions, func(s *state.Session) string { return words.SessionState(s).Text })
}

func (o *Overview) lsps() census {
	return countBy(o.LSPs, func(l *state.LSP) string { return l.Status.String() })
}

func (o *Overview) labels() census {
	return countBy(o.Labels, func(l Label) string { return l.State.String() })
}

func (o *Overview) trees() []*state.LSP {
	return those(o.LSPs, func(l *state.LSP) bool { return l.P2MP })
}

func those[T any](list []T, keep func(T) bool) []T {
	return slices.DeleteFunc(slices.Clone(list), func(v T) bool { return !keep(v) })
}
