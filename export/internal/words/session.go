package words

import (
	"fmt"
	"strings"
	"time"

	"github.com/pcepscope/pcepscope/dissect"
	"github.com/pcepscope/pcepscope/dissect/pcep"
	"github.com/pcepscope/pcepscope/export/internal/format/term"
	"github.com/pcepscope/pcepscope/state"
)

// SessionState is one word for where a session stands. One that began before the capture is taken to be up.
func SessionState(s *state.Session) term.Cell {
	opening := s.Up.Frame == 0 && (s.PCC().FromStart && s.PCE().FromStart)
	switch {
	case s.End != nil && opening && !s.Encrypted && !s.Uncertain():
		return term.Toned(term.Bad, "failed")
	case s.End != nil && s.End.Closed:
		return term.Toned(term.Plain, "closed")
	case s.End != nil:
		return term.Toned(term.Warning, "ended")
	case opening && s.Encrypted:
		return term.Toned(term.Warning, "encrypted")
	case opening && !s.Uncertain():
		return term.Toned(term.Warning, "opening")
	default:
		return term.Toned(term.Good, "up")
	}
}

// roleOf names the peer on one side.
func (d Describer) roleOf(session *state.Session, side dissect.Side) string {
	p := &session.Peers[side]
	if p.Role == dissect.RoleUnknown {
		return d.Addr(p.Addr.Addr())
	}
	return "the " + strings.ToUpper(p.Role.String())
}

// End says who ended a session, and how.
func (d Describer) End(session *state.Session) string {
	end := session.End
	switch who := d.roleOf(session, end.By); {
	case end.Closed && end.Reason == 0:
		return who + " sent Close"
	case end.Closed:
		return who + " sent Close: " + end.Reason.String()
	case end.Cause == dissect.CauseFIN:
		return who + " closed the connection without a Close"
	case end.Cause == dissect.CauseRST:
		return who + " reset the connection without a Close"
	case end.Cause == dissect.CauseReused:
		return "a new connection took its ports; its end was not captured"
	default:
		return "it was no longer followed; its end was not captured"
	}
}

// Sync gives the kind and the size of a state sync.
func Sync(s state.Sync) string {
	switch s.Kind {
	case state.SyncSkipped:
		return "skipped, since both have the same database version"
	case state.SyncUnknown:
		return Count(s.Reports, "report", "reports")
	default:
		return s.Kind.String() + ", " + Count(s.Reports, "report", "reports")
	}
}

// SetupTypes lists path setup types.
func SetupTypes(types []pcep.SetupType) string {
	if len(types) == 0 {
		return "no setup type"
	}
	names := make([]string, len(types))
	for i, t := range types {
		names[i] = t.String()
	}
	return strings.Join(names, ", ")
}

// Attempt says who failed to connect, how often and for how long.
func (d Describer) Attempt(a *state.Attempt) string {
	var outcomes []string
	if a.Refused > 0 {
		outcomes = append(outcomes, Count(a.Refused, "SYN", "SYNs")+" refused")
	}
	if a.Unanswered > 0 {
		outcomes = append(outcomes, Count(a.Unanswered, "SYN", "SYNs")+" unanswered")
	}
	s := fmt.Sprintf("%s → %s port %d: %s", d.Addr(a.Client), d.Addr(a.Server.Addr()), a.Server.Port(), strings.Join(outcomes, " and "))
	if a.Duration() >= time.Second {
		s += " in " + Duration(a.Duration())
	}
	if by := a.Signature(); by != "" {
		s += ", signed with " + by
	}
	switch {
	case a.Alongside:
		return s + "; they have another session"
	case a.Connected.Frame != 0:
		return s + "; connected at " + When(a.Connected)
	default:
		return s + "; no session followed"
	}
}
