package words

import (
	"fmt"
	"net/netip"
	"strings"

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

// Ask says what a request wants.
func (d Describer) Ask(q *state.Request) string {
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
	if q.Answer.Frame == 0 {
		return ""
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
	return strings.TrimSuffix(fmt.Sprint("frame ", q.Answer.Frame, ": ", strings.Join(parts, ", ")), ": ")
}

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
