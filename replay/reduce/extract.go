package reduce

import (
	"bytes"
	"cmp"
	"errors"
	"net/netip"
	"time"

	"github.com/pcepscope/pcepscope/dissect"
	"github.com/pcepscope/pcepscope/dissect/capture"
	"github.com/pcepscope/pcepscope/dissect/pcep"
	"github.com/pcepscope/pcepscope/dissect/rewrite"
	"github.com/pcepscope/pcepscope/state"
	"github.com/pcepscope/pcepscope/state/pipeline"
)

// ErrNothingSelected means that a selection holds no message.
var ErrNothingSelected = errors.New("no message is selected")

// An Excerpt says what an Extractor wrote.
type Excerpt struct {
	rewrite.Counts
	MadeUp, Edited int // of the messages
}

// A copier is the second pass of an Extractor.
type copier struct {
	*plan
	survey *Extractor
	sorter *sorter
	marks  *rewrite.Marks
	out    *output

	lead     *leadIn // nil once the excerpt has begun
	carried  map[exchange]bool
	messages int
	kept     []piece
	buf      []byte
}

// Copy reads the capture for the second time, and writes the selection to sink. The options must be those of the survey.
func (x *Extractor) Copy(src capture.Source, opts pipeline.Options, sink capture.Sink) (Excerpt, error) {
	marks := rewrite.ReadMarks(src)
	c := &copier{plan: x.plan(), survey: x, sorter: newSorter(), marks: marks, out: newOutput(sink), carried: map[exchange]bool{}}
	if c.from == 0 {
		return Excerpt{}, ErrNothingSelected
	}
	c.lead = newLeadIn(c)
	opts.Depth, opts.Until = pipeline.State, pipeline.Limit{}
	var failure error // of the lead-in, which is written before the state takes the first event of the excerpt
	p, err := pipeline.New(opts, c.sorter.subscriber(), pipeline.Subscriber{
		Before: func(ev *dissect.Event) {
			if c.lead != nil && ev.Frame >= c.from && ev.Kind != dissect.KindIdle {
				failure, c.lead = c.lead.write(ev.Time), nil
			}
		},
		Item:   c.item,
		Change: c.change,
		Event:  func(ev *dissect.Event) error { return cmp.Or(failure, c.event(ev)) },
	})
	if err != nil {
		return Excerpt{}, err
	}
	if err := p.Run(marks); err != nil {
		return Excerpt{}, err
	}
	if c.out.Counts().Frames == 0 {
		return Excerpt{}, ErrNothingSelected
	}
	err = c.out.Finish()
	return Excerpt{c.out.Counts(), c.out.madeUp, c.out.edited}, err
}

func (c *copier) item(it *state.Item) {
	if c.lead != nil && c.sessions[it.Session.ID] {
		r := c.sorter.roles[it.Item]
		c.lead.item(it, c.wants(&r))
	}
}

func (c *copier) change(e *state.Event) {
	if c.lead != nil && e.Kind == state.EventAnswer {
		c.lead.settle(exchangeOf(e.Request))
	}
}

func (c *copier) event(ev *dissect.Event) error {
	// Events are in order, but for an answer that was captured before its cause.
	const disorder = 1000
	if ev.Frame > c.end+disorder {
		return pipeline.ErrStop
	}
	if ev.Kind == dissect.KindMessage {
		return c.message(ev)
	}
	switch {
	case ev.Conn != nil && !c.sessions[ev.Conn.Session], ev.Frame > c.end:
		return nil
	case c.lead != nil:
		c.lead.event(ev)
		return nil
	case ev.Frame > c.until && ev.Kind == dissect.KindConnect:
		delete(c.sessions, ev.Conn.Session)
		return nil
	case ev.Kind == dissect.KindAttempt && !c.keepsAttempt(ev):
		return nil
	default:
		return c.out.write(ev, nil, c.marks.Of(ev.Frame))
	}
}

// keepsAttempt reports whether a failed connection is selected. It is of no session, and about no LSP.
func (c *copier) keepsAttempt(ev *dissect.Event) bool {
	conn := dissect.Conn{Addr: [2]netip.AddrPort{ev.Attempt.Client, ev.Attempt.Server}, Roles: [2]dissect.Role{dissect.RolePCC, dissect.RolePCE}}
	return c.subjects == nil && ev.Frame <= c.until && c.survey.inScope(&conn)
}

func (c *copier) message(ev *dissect.Event) error {
	head, pieces := c.sorter.cut(ev)
	clear(c.sorter.fragments) // the survey has them all
	index := c.messages
	c.messages++
	if index >= len(c.survey.silences) { // the file has grown since the survey
		return pipeline.ErrStop
	}
	if !c.sessions[ev.Conn.Session] || ev.Frame > c.end {
		return nil
	}
	c.kept = c.kept[:0]
	mark := c.marks.Of(ev.Frame)
	for _, p := range pieces {
		if p.fragment {
			p.role = c.survey.sorter.fragments[p.key]
		}
		if !c.wants(&p.role) || ev.Frame > c.until && (p.began > c.until || p.repeated) {
			continue
		}
		if c.lead == nil && c.answersNothing(&p) && forgetRequest(&p) {
			mark = cmp.Or(mark, rewrite.Edited)
		}
		c.kept = append(c.kept, p)
	}
	if c.lead != nil {
		c.lead.message(ev, head, c.kept)
		return nil
	}
	late := ev.Frame > c.until && ev.Message.Type != pcep.MessageKeepalive && ev.Message.Type != pcep.MessageClose
	if len(c.kept) == 0 && (len(pieces) > 0 || late) {
		return c.out.omit(ev, ev.Time.Add(time.Duration(c.survey.silences[index])*time.Second+time.Millisecond))
	}
	all := len(c.kept) == len(pieces)
	if !all {
		mark = cmp.Or(mark, rewrite.Edited)
	}
	c.buf = appendMessage(c.buf[:0], head, c.kept, all)
	return c.out.write(ev, c.buf, mark)
}

// wants reports whether an item of a session that is kept is selected, whatever its time.
func (c *copier) wants(r *role) bool {
	switch {
	case c.subjects == nil, c.exchanges[r.exchange]:
		return true
	case r.subject == 0 && r.exchange.kind != pcep.MessagePCReq: // it concerns the whole session, as the end of sync does
		return !c.needless[r.exchange]
	case int(r.subject) < len(c.subjects) && c.subjects[r.subject]:
		return true
	}
	for i := range r.others {
		if c.wants(&r.others[i]) {
			return true
		}
	}
	return false
}

// answersNothing reports whether a piece is a report that answers a request which the excerpt lacks.
func (c *copier) answersNothing(p *piece) bool {
	return p.key.kind == pcep.MessagePCRpt && p.exchange.kind != 0 && p.began < c.from && !c.carried[p.exchange]
}

// forgetRequest makes a report an unsolicited one, and reports whether that changed it.
func forgetRequest(p *piece) bool {
	m := p.decode()
	srp := pcep.Find[*pcep.SRP](m.Objects)
	if srp == nil || srp.ID == 0 {
		return false
	}
	srp.ID = 0
	return p.setMessage(m)
}

// clone returns a piece that outlives its message.
func (p piece) clone() piece {
	p.data = bytes.Clone(p.data)
	return p
}
