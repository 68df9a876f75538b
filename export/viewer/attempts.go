package viewer

import (
	"fmt"
	"net/netip"
	"slices"
	"strings"

	"github.com/pcepscope/pcepscope/dissect"
	"github.com/pcepscope/pcepscope/dissect/capture"
	"github.com/pcepscope/pcepscope/export"
	"github.com/pcepscope/pcepscope/state"
)

// An attempt is a copy of what the tracker knows of the failed connections between two peers.
type attempt state.Attempt

func newAttempt(a *state.Attempt) attempt { return attempt(*a) }

type attemptRecord struct {
	Client    netip.Addr `json:"client"`
	Server    netip.Addr `json:"server"`
	Port      uint16     `json:"port"`
	Text      string     `json:"text"`
	Offset    float64    `json:"offset"`
	Duration  float64    `json:"duration"`
	Connected bool       `json:"connected"` // the peers had a session afterward
}

func (r *Recording) attemptRecord(a attempt) attemptRecord {
	parts := []string{
		when(a.Refused > 0, export.Count(a.Refused, "SYN", "SYNs")+" refused"),
		when(a.Unanswered > 0, export.Count(a.Unanswered, "SYN", "SYNs")+" unanswered"),
		when(a.MD5, "signed with MD5"), when(a.TCPAO, "signed with TCP-AO"), when(!a.MD5 && !a.TCPAO, "not signed"),
	}
	return attemptRecord{
		a.Client, a.Server.Addr(), a.Server.Port(), strings.Join(slices.DeleteFunc(parts, func(part string) bool { return part == "" }), ", "),
		r.offset(a.First.Time), max(a.Last.Time.Sub(a.First.Time), 0).Seconds(), a.Connected.Frame != 0,
	}
}

// describeAttempt is the summary of the row of one failed connection.
func describeAttempt(a *dissect.Attempt) string {
	outcome := "got no answer"
	switch a.Outcome {
	case dissect.AttemptRefused:
		outcome = "was refused"
	case dissect.AttemptSelf:
		outcome = "reached its own sender"
	default:
	}
	return fmt.Sprint("a connection to port ", a.Server.Port(), " ", outcome, when(a.Signature != capture.Unsigned, "; signed with "+a.Signature.String()))
}
