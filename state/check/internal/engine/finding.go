package engine

import (
	"net/netip"
	"slices"
	"strings"
	"time"

	"github.com/pcepscope/pcepscope/dissect"
	"github.com/pcepscope/pcepscope/dissect/pcep"
	"github.com/pcepscope/pcepscope/state"
	"github.com/pcepscope/pcepscope/state/check/internal/wire"
)

// Severity says how much a finding matters. A greater one matters more.
type Severity uint8

// The severities. Package check says what they mean.
const (
	Note Severity = iota
	Warning
	Error
)

// Answer tells whether the receiver of a bad message sent the PCErr that it should.
type Answer uint8

// The answers. Package check says what they mean.
const (
	AnswerNone Answer = iota
	AnswerSent
	AnswerOther
	AnswerUnknown
)

// A Finding is one place where a rule is broken. Package check describes the fields.
type Finding struct {
	ID        int      `json:"id"`
	Code      string   `json:"code"`
	Severity  Severity `json:"severity"`
	Reference string   `json:"reference,omitempty"`
	Message   Text     `json:"message"`

	At      state.Moment `json:"at"`
	Related Frames       `json:"related,omitempty"`
	Session int          `json:"session,omitzero"`
	PCC     netip.Addr   `json:"pcc,omitzero"`

	LSP       state.LSPKey   `json:"lsp,omitzero"`
	LSPName   string         `json:"lsp_name,omitempty"`
	OtherLSPs []state.LSPKey `json:"other_lsps,omitempty"`
	Leaves    []netip.Addr   `json:"leaves,omitempty"`
	Routers   []netip.Addr   `json:"routers,omitempty"`
	Labels    []LabelAt      `json:"labels,omitempty"`

	// Lasts means that the fault has an end, which the rule must pass to [Context.Recover].
	Lasts bool         `json:"lasts,omitzero"`
	Since state.Moment `json:"since,omitzero"`
	Seen  state.Moment `json:"seen,omitzero"`

	Expected pcep.ErrorCode `json:"expected,omitzero"`
	Answer   Answer         `json:"answer,omitzero"`
	Answered state.Moment   `json:"answered,omitzero"`
	Mended   state.Moment   `json:"mended,omitzero"`

	// Public belongs to the engine's user, who may keep its own form of the finding there.
	Public any `json:"-"`
}

// Frames is a list of frame numbers.
type Frames []int

// A LabelAt is a label on a router.
type LabelAt struct {
	Router netip.Addr `json:"router"`
	Value  uint32     `json:"value"`
	Out    bool       `json:"out,omitzero"`
	CCID   uint32     `json:"cc_id,omitzero"`
}

// HasExpected reports whether an RFC prescribes a PCErr.
func (f *Finding) HasExpected() bool { return f.Expected != pcep.ErrorCode{} }

// Expects reports whether code is the prescribed PCErr. Peers fill in what they like for a type that has no values.
func (f *Finding) Expects(code pcep.ErrorCode) bool {
	return code == f.Expected || code.Type == f.Expected.Type && f.Expected.Value == 0
}

// A Recovery is the end of a fault that lasts, or of a part of it.
type Recovery struct {
	At     state.Moment `json:"at"`
	Leaves []netip.Addr `json:"leaves,omitempty"`
	Final  bool         `json:"final,omitzero"` // nothing of the fault is left
	// Gone means that what had the fault went away, as opposed to being mended.
	Gone bool `json:"gone,omitzero"`
}

// A Draft is a finding with what the engine keeps beside it. A rule starts one, adjusts it, and reports it.
type Draft struct {
	Finding
	Offender dissect.Side `json:"offender,omitzero"`
	Mutual   bool         `json:"mutual,omitzero"`  // either peer may send the PCErr
	Request  RequestID    `json:"request,omitzero"` // what its PCErr would name

	// Held means that it waits for the receiver's verdict, and has the severity IfAccepted should that accept the request.
	Held       bool     `json:"held,omitzero"`
	IfAccepted Severity `json:"if_accepted,omitzero"`
	// NeedsRefusal means that it is dropped unless the receiver sends its PCErr.
	NeedsRefusal bool `json:"needs_refusal,omitzero"`

	Found    time.Time `json:"found,omitzero"`
	Deadline time.Time `json:"deadline,omitzero"`
	Settled  bool      `json:"settled,omitzero"`

	c    *Context
	item *Item // that it is about, while that is being applied
	once bool
}

// FlagAt starts a finding about any moment of a session, which may be nil.
func (c *Context) FlagAt(s *Session, offender dissect.Side, at state.Moment, r *Rule) *Draft {
	d := &Draft{c: c, Offender: offender}
	d.Code, d.Severity, d.Reference, d.At = r.Code, r.Severity, r.Reference, at
	if len(r.Errors) == 1 {
		d.Expected = r.Errors[0]
	}
	if s != nil {
		d.Session = s.ID
		if s.RolesKnown() {
			d.PCC = s.PCC().Addr.Addr()
		}
	}
	return d
}

// FlagEvent starts a finding about the message or other event that is being applied.
func (c *Context) FlagEvent(s *Session, r *Rule) *Draft { return c.FlagAt(s, c.Event.From, c.Now, r) }

// Flag starts a finding about an item.
func (c *Context) Flag(it *Item, r *Rule) *Draft {
	d := c.FlagAt(it.Session, it.From, it.Moment, r).Relate(it.Frames...).About(it.Key, it.LSPName)
	d.Request, d.item = it.RequestID(), it
	return d
}

// Expect picks the prescribed PCErr of a rule that has several. Zeros mean none.
func (d *Draft) Expect(errorType, value uint8) *Draft {
	d.Expected = pcep.ErrorCode{Type: errorType, Value: value}
	return d
}

// Cite picks the section of a rule that rests on several.
func (d *Draft) Cite(reference string) *Draft {
	d.Reference = reference
	return d
}

// About names the finding's LSP.
func (d *Draft) About(key state.LSPKey, name string) *Draft {
	d.LSP, d.LSPName = key, name
	return d
}

// Relate adds other frames that bear on the finding. Zeros are left out.
func (d *Draft) Relate(frames ...int) *Draft {
	d.Related = append(d.Related, frames...)
	return d
}

// Involve adds labels that the finding is about, with their routers and LSPs. Nil ones are left out.
func (d *Draft) Involve(labels ...*state.Label) *Draft {
	for _, l := range labels {
		if l == nil {
			continue
		}
		d.Labels, d.Routers = append(d.Labels, LabelAt{l.Node, l.Value, l.Out, l.CCID}), append(d.Routers, l.Node)
		if d.c.Distinct(l.Key, d.LSP) && !slices.Contains(d.OtherLSPs, l.Key) {
			d.OtherLSPs = append(d.OtherLSPs, l.Key)
		}
	}
	return d
}

// Distinct reports whether two keys are known to stand for different LSPs.
func (c *Context) Distinct(a, b state.LSPKey) bool {
	return a.PLSPID != b.PLSPID || a.Root.IsValid() && b.Root.IsValid() && c.Canonical(a) != c.Canonical(b)
}

// WarnIf makes it a warning, for a case that deployed peers live with.
func (d *Draft) WarnIf(harmless bool) *Draft {
	if harmless {
		d.Severity = min(d.Severity, Warning)
	}
	return d
}

// Once has the finding dropped if its peer has drawn one like it before in the session.
func (d *Draft) Once() *Draft {
	d.once = true
	return d
}

// UnlessAccepted holds a finding about a request back until the receiver has answered, for a case in which
// the peers may know more than the capture shows. If it accepts the request, the finding has a milder severity.
func (d *Draft) UnlessAccepted(milder Severity) *Draft {
	d.Held, d.IfAccepted = true, milder
	return d
}

// OnlyIfRefused holds a finding about a request back, and drops it unless the receiver sends its PCErr.
func (d *Draft) OnlyIfRefused() *Draft {
	d.Held, d.NeedsRefusal = true, true
	return d
}

// NoteRefusal fills in the PCErr that the receiver sent while the finding was held back, if it is the prescribed one.
func (d *Draft) NoteRefusal(s *Session) *Draft {
	if last := s.Sides[d.Offender.Other()].LastError; After(last.Moment, d.At) && slices.ContainsFunc(last.Codes, d.Expects) {
		d.Answer, d.Answered = AnswerSent, last.Moment
	}
	return d
}

// Wordf gives the finding its message, and does nothing else. The format is that of [Context.Sprintf].
func (d *Draft) Wordf(format string, args ...any) *Draft {
	text := d.c.Sprintf(format, args...)
	if named := strings.HasPrefix(format, "%v") && wire.Is[netip.Addr](args[0]); !named && text != "" { // a router's name stays as it is
		text = strings.ToUpper(text[:1]) + text[1:]
	}
	d.Message = Text(text)
	return d
}

// Reportf words the finding and reports it.
func (d *Draft) Reportf(format string, args ...any) {
	if d.c.admit(d) {
		d.c.deliver(d.Wordf(format, args...))
	}
}

// Report reports a finding that has been worded. It has its ID from then on, unless it is dropped as a repeat.
func (c *Context) Report(d *Draft) {
	if c.admit(d) {
		c.deliver(d)
	}
}

// admit applies "one fault, one finding": it marks the item at fault, and reports false for a repeat.
func (c *Context) admit(d *Draft) bool {
	if d.item != nil && d.item.Moment == d.At && d.Severity == Error && !d.NeedsRefusal {
		d.item.Faulty = true
	}
	d.item = nil
	s := c.sessions.Get(d.Session)
	return !d.once || s == nil || s.firstTime(onceKey{d.Code, d.Offender, d.Expected})
}

func (c *Context) deliver(d *Draft) {
	c.findings.lastID++
	d.ID = c.findings.lastID
	if s := c.sessions.Get(d.Session); d.Held && s != nil {
		c.hold(s, d)
	} else {
		c.publish(d)
	}
}
