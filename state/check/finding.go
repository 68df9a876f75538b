package check

import (
	"net/netip"
	"time"

	"github.com/pcepscope/pcepscope/dissect/pcep"
	"github.com/pcepscope/pcepscope/state"
	"github.com/pcepscope/pcepscope/state/check/internal/engine"
)

// Severity says how much a finding matters. A greater one matters more.
type Severity uint8

// The severities.
const (
	// Note is worth knowing, and nobody's fault.
	Note Severity = iota
	// Warning is a broken MUST that peers live with, a sign of trouble, or a flaw of the capture.
	Warning
	// Error is a PCErr, a message that an RFC says to reject, an expired dead timer,
	// or labels that lose or misdirect traffic.
	Error
)

func (s Severity) String() string { return [...]string{"note", "warning", "error"}[s] }

// A Finding is one place where a rule is broken. The receiver may keep it.
type Finding struct {
	ID        int // counts from 1, and stays the same across snapshots
	Code      string
	Severity  Severity
	Reference string // such as "RFC 8231 §6.1"; empty if no RFC speaks of it
	// Message is a sentence or two for an operator. It may quote the capture, so escape it for where it goes.
	Message string

	Frame   int // of the message at fault
	Time    time.Time
	Related []int // other frames that bear on it, in order
	Session int   // zero if it is about the input as a whole
	PCC     netip.Addr

	LSP     state.LSPKey // either part may be zero
	LSPName string
	Leaves  []netip.Addr // those whose traffic is lost or doubled

	OtherLSPs []state.LSPKey // that it is about too, as when two hold one label
	Routers   []netip.Addr   // where the fault is
	Labels    []LabelAt      // the label instructions at fault

	// Lasts means that the fault has an end, of which Options.OnRecovery will tell.
	Lasts bool
	// Since is when the fault began, such as the loss of traffic. Seen is a moment after which the state shows it.
	// For most findings both are the message at fault.
	Since, Seen state.Moment

	// Expected is the PCErr that an RFC prescribes. It is zero if there is none.
	Expected pcep.ErrorCode

	// The rest is filled in between Options.OnFound and Options.OnSettled.

	Answer      Answer
	AnswerFrame int // of the PCErr, for AnswerSent and AnswerOther
	MendedFrame int // where a fault of labels was gone, or an overdue answer came; or zero
}

// A LabelAt is a label instruction on a router.
type LabelAt struct {
	Router netip.Addr
	Value  uint32
	Out    bool
	CCID   uint32 // zero if it is not known
}

// Answer tells whether the receiver of a bad message sent the PCErr that it should.
type Answer uint8

// The answers.
const (
	AnswerNone    Answer = iota // it did not
	AnswerSent                  // it did
	AnswerOther                 // it refused the message with another error
	AnswerUnknown               // the capture would not show it
)

func (a Answer) String() string { return [...]string{"none", "sent", "other", "unknown"}[a] }

// HasExpected reports whether an RFC prescribes a PCErr.
func (f *Finding) HasExpected() bool { return f.Expected != pcep.ErrorCode{} }

// public returns the Finding for one of the engine's. It is the same each time.
func public(f *engine.Finding) *Finding {
	if known, ok := f.Public.(*Finding); ok {
		return known
	}
	p := &Finding{
		ID: f.ID, Code: f.Code, Severity: Severity(f.Severity), Reference: f.Reference, Message: f.Message.String(),
		Frame: f.At.Frame, Time: f.At.Time, Related: f.Related, Session: f.Session, PCC: f.PCC,
		LSP: f.LSP, LSPName: f.LSPName, Leaves: f.Leaves, OtherLSPs: f.OtherLSPs, Routers: f.Routers,
		Lasts: f.Lasts, Since: f.Since, Seen: f.Seen, Expected: f.Expected,
	}
	for _, l := range f.Labels {
		p.Labels = append(p.Labels, LabelAt(l))
	}
	p.takeOutcome(f)
	f.Public = p
	return p
}

func (f *Finding) takeOutcome(from *engine.Finding) {
	f.Answer, f.AnswerFrame, f.MendedFrame = Answer(from.Answer), from.Answered.Frame, from.Mended.Frame
}

// A Recovery is the end of a fault that lasts, or of a part of it.
type Recovery struct {
	Finding *Finding
	state.Moment
	Leaves []netip.Addr // those of the finding for which it ends now
	Final  bool         // nothing of the fault is left
	How    RecoveryKind
}

// RecoveryKind tells how a fault ended.
type RecoveryKind uint8

// The ways in which a fault ends.
const (
	RecoveryMended RecoveryKind = iota // the traffic flows again, or the answer came
	RecoveryGone                       // the leaf, LSP or session that had the fault went away
)

func (k RecoveryKind) String() string { return [...]string{"mended", "gone"}[k] }

func newRecovery(f *engine.Finding, r engine.Recovery) *Recovery {
	how := RecoveryMended
	if r.Gone {
		how = RecoveryGone
	}
	return &Recovery{public(f), r.At, r.Leaves, r.Final, how}
}
