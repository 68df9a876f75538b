package state

import (
	"cmp"
	"maps"
	"net/netip"
	"slices"
	"time"

	"github.com/pcepscope/pcepscope/dissect"
	"github.com/pcepscope/pcepscope/dissect/pcep"
)

// A Request is one item of a PCReq, PCUpd or PCInitiate, and what became of it.
// The tracker keeps it only while it waits: to list them all, collect each EventRequest.
type Request struct {
	Moment         // its last fragment
	Frames   []int // of all its fragments, if it had several
	Session  int
	PCC, PCE netip.Addr
	Type     pcep.MessageType
	ID       uint32 // the Request-ID or SRP-ID
	Action   Action

	Key       LSPKey // for a creation, the PLSP-ID comes with the answer
	Name      string
	P2MP      bool
	Delegate  bool // the D flag; an update without it returns the delegation
	SetupType pcep.SetupType
	Leaves    []NamedLeaf // what was asked for
	CCIDs     []uint32
	Asked     pcep.Attributes
	Metrics   []Metric

	Outcome     Outcome
	Answer      Moment // the message that settled it
	Errors      []pcep.ErrorCode
	Computed    []Leaf // from a PCRep
	Unreachable []netip.Addr
	// ErrorInferred means that its PCErr named no request, and this was the only one that waited.
	ErrorInferred bool

	// Effect follows the LSP's reports until what was asked for is up, or the LSP is gone.
	Effect   Effect
	EffectAt Moment
	Reported pcep.Attributes // the LSP's, after the report that answered

	Unfinished bool    // its last fragment never came
	Uncertain  bool    // the capture may have missed its answer
	Because    Reasons // why it is Uncertain

	from      dissect.Side
	reusable  bool    // see Options.ReuseRequests; not if it has waited beside another, or its LSP follows it
	leavesUp  int     // how many of Leaves have come up
	unwatched Reasons // the part of Because that is lifted if its session goes on with nothing missed
	serial    int     // its place among the requests of its session
}

// Outcome is what became of a request.
type Outcome uint8

// The outcomes.
const (
	OutcomeUnanswered Outcome = iota
	OutcomeAnswered
	OutcomeNoPath
	OutcomeError
	OutcomeCancelled
	// OutcomeSuperseded means that a later request for the same LSP was answered, which acknowledges
	// this one too (RFC 8231 §7.2), or that its ID was used again. It may not have been applied.
	OutcomeSuperseded
)

func (o Outcome) String() string {
	return [...]string{"unanswered", "answered", "no-path", "error", "cancelled", "superseded"}[o]
}

// Latency returns how long the answer took. It reports false if the request got none of its own,
// or if the clock was set back meanwhile.
func (r *Request) Latency() (time.Duration, bool) {
	if r.Outcome != OutcomeAnswered && r.Outcome != OutcomeNoPath && r.Outcome != OutcomeError {
		return 0, false
	}
	latency := r.Answer.Time.Sub(r.Time)
	return max(latency, 0), latency >= 0
}

// Pending returns the requests of the session that still wait, oldest first.
func (s *Session) Pending() []*Request {
	s.requests.fileOnly()
	return slices.SortedFunc(maps.Values(s.requests.waiting), func(a, b *Request) int {
		return cmp.Or(cmp.Compare(a.Frame, b.Frame), cmp.Compare(a.ID, b.ID))
	})
}
