package words

import (
	"fmt"
	"net/netip"
	"strings"
	"time"

	"github.com/pcepscope/pcepscope/dissect/pcep"
	"github.com/pcepscope/pcepscope/export/internal/format/term"
	"github.com/pcepscope/pcepscope/state"
)

// RequestID names a request by its type and number.
func RequestID(q *state.Request) string {
	if q.Type == pcep.MessagePCReq {
		return fmt.Sprint("PCReq ", q.ID)
	}
	return fmt.Sprint(q.Type, " srp ", q.ID)
}

// Outcome says what became of a request.
func Outcome(q *state.Request) term.Cell {
	c := term.Toned(term.Warning, q.Outcome.String())
	switch {
	case q.Outcome == state.OutcomeAnswered:
		c.Tone = term.Good
	case q.Outcome == state.OutcomeError:
		c.Tone = term.Bad
	case q.Outcome == state.OutcomeUnanswered && q.Uncertain:
		c.Text += " (uncertain)"
	}
	return c
}

// Ask says what a request wants, with its attributes and metrics.
func (d Describer) Ask(q *state.Request) string {
	asked := q.Asked
	asked.Associations = nil // their color and preference say more
	n := d.attributes(&asked)
	for _, m := range q.Metrics {
		n.add(m.Bound, m.Type.String(), " at most ", m.Value)
		n.add(!m.Bound && q.Action == state.ActionCompute, "least ", m.Type.String())
		n.add(!m.Bound && q.Action != state.ActionCompute, m.Type.String(), " ", m.Value)
	}
	if len(n) == 0 {
		return d.action(q)
	}
	return d.action(q) + "; " + strings.Join(n, ", ")
}

func (d Describer) action(q *state.Request) string {
	name, leaves := LSPName(q.Name, q.Key.PLSPID), d.leavesAsked(q)
	if q.Unfinished {
		leaves += " (its last fragment did not come)"
	}
	switch all := q.Key.PLSPID == 0; q.Action {
	case state.ActionCompute:
		if q.P2MP {
			return "tree from " + d.Addr(q.Key.Root) + ": " + leaves
		}
		return strings.TrimSpace("path from " + d.Addr(q.Key.Root) + " " + leaves)
	case state.ActionDownload:
		return "install " + Count(len(q.CCIDs), "label", "labels") + " for " + name
	case state.ActionCleanup:
		return "remove " + Count(len(q.CCIDs), "label", "labels") + " for " + name
	case state.ActionDelete, state.ActionResync:
		if all {
			name = "all LSPs"
		}
	case state.ActionUpdate:
		if !q.Delegate {
			return "return the delegation of " + name
		}
	default:
	}
	return strings.TrimSuffix(q.Action.String()+" "+name+": "+leaves, ": ")
}

func (d Describer) leavesAsked(q *state.Request) string {
	if !q.P2MP && len(q.Leaves) == 1 {
		if l := q.Leaves[0]; l.Intended.Len() > 0 {
			return "path " + d.Path(l.Intended, q.SetupType)
		} else if l.Address.IsValid() {
			return "to " + d.Addr(l.Address)
		}
		return ""
	}
	var parts []string
	for t := pcep.LeafAdd; t <= pcep.LeafKeep; t++ {
		n, last := 0, netip.Addr{}
		for _, l := range q.Leaves {
			if l.Type == t {
				n, last = n+1, l.Address
			}
		}
		if n == 1 {
			parts = append(parts, LeafVerb(q.Type, t)+"leaf "+d.Addr(last))
		} else if n > 1 {
			parts = append(parts, LeafVerb(q.Type, t)+Count(n, "leaf", "leaves"))
		}
	}
	return strings.Join(parts, ", ")
}

// Answer gives the frame and the gist of an answer.
func (d Describer) Answer(q *state.Request) string {
	switch {
	case q.Answer.Frame != 0:
	case q.Effect != state.EffectUnknown:
		return "the LSP was reported " + q.Effect.String() + " under another SRP-ID, in " + Frame(q.EffectAt)
	default:
		return q.Because.String()
	}
	var parts []string
	switch {
	case len(q.Errors) > 0:
		parts = append(parts, Errors(q.Errors))
	case q.P2MP && len(q.Computed) > 0:
		parts = append(parts, "paths to "+Count(len(q.Computed), "leaf", "leaves"))
	case len(q.Computed) > 0:
		parts = append(parts, "path "+d.Path(q.Computed[0].Intended, q.SetupType))
	}
	if len(q.Unreachable) > 0 {
		parts = append(parts, "unreachable: "+d.Some(q.Unreachable))
	}
	if q.ErrorInferred {
		parts = append(parts, "which names no request")
	}
	return strings.TrimSuffix(Frame(q.Answer)+": "+strings.Join(parts, ", "), ": ")
}

// Effect says what became of the LSP that a request is about, and which attributes its answer changed. It may be empty.
func (d Describer) Effect(q *state.Request) term.Cell {
	if q.Effect == state.EffectUnknown {
		return term.Cell{}
	}
	c := term.Toned(term.Bad, q.Effect.String())
	if q.Effect == state.EffectUp || q.Effect == state.EffectRemoved && q.Action == state.ActionDelete {
		c.Tone = term.Good
	}
	if later := q.EffectAt.Time.Sub(q.Answer.Time); q.Answer.Frame != 0 && later >= time.Second {
		c.Text += " " + Duration(later) + " later"
	}
	if other := otherAttributes(&q.Asked, &q.Reported); len(other) > 0 {
		c = term.Toned(term.Warning, c.Text+" with "+strings.Join(other, ", "))
	}
	return c
}

// otherAttributes lists the reported values that are not those asked for.
func otherAttributes(asked, got *pcep.Attributes) (n notes) {
	n.add(differ(asked.Color, got.Color), "color ", got.Color.Value)
	n.add(differ(asked.Preference, got.Preference), "preference ", got.Preference.Value)
	n.add(Binding(asked) != "" && Binding(got) != "" && Binding(asked) != Binding(got), "binding SID ", Binding(got))
	n.add(differ(asked.Bandwidth, got.Bandwidth) && Bandwidth(asked.Bandwidth.Value) != Bandwidth(got.Bandwidth.Value), Bandwidth(got.Bandwidth.Value))
	return n
}

func differ[T comparable](a, b pcep.Optional[T]) bool { return a.Set && b.Set && a.Value != b.Value }

// LeafVerb says what a leaf type means in a message. It is empty or ends in a space.
func LeafVerb(message pcep.MessageType, t pcep.LeafType) string {
	switch {
	case message == pcep.MessagePCRpt:
		return [...]string{pcep.LeafAdd: "added ", pcep.LeafRemove: "removed ", pcep.LeafKeep: ""}[t]
	case t == pcep.LeafModify && message == pcep.MessagePCReq:
		return "may move "
	default:
		return [...]string{pcep.LeafAdd: "add ", pcep.LeafRemove: "remove ", pcep.LeafModify: "route ", pcep.LeafKeep: "keep "}[t]
	}
}
