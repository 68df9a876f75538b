package dissect

import (
	"fmt"

	"github.com/pcepscope/pcepscope/dissect/capture"
	"github.com/pcepscope/pcepscope/dissect/internal/pceps"
	"github.com/pcepscope/pcepscope/dissect/pcep"
	"github.com/pcepscope/pcepscope/dissect/stream"
)

// A connection that has shown no PCEP within these bounds is taken for something else.
const (
	maxTrialBytes   = 4 * pcep.MaxLength
	maxTrialRecords = 256
)

// A trial is what is known of a connection that has not yet proved to be PCEP.
type trial struct {
	bytes   int
	foreign [2]bool // that side began with something else
	snapped bool
	tls     bool // its first bytes look like TLS
	over    bool
	records []*record
}

// bare reports whether the packets were made up around raw bytes or hex.
func (f *flow) bare() bool { return capture.IsPlaceholder(f.tcp.Addr[0].Addr()) }

// expected reports whether the ports say PCEP. A client that happens to connect from 4189 does not count.
func (f *flow) expected() bool {
	const firstUserPort = 1024
	a, b := f.tcp.Addr[0].Port(), f.tcp.Addr[1].Port()
	if f.tcp.Handshake {
		return f.intake.isPort(b)
	}
	first, second := f.intake.isPort(a), f.intake.isPort(b)
	return first && second || first && (b >= firstUserPort || a != pcep.Port) || second && (a >= firstUserPort || b != pcep.Port)
}

// suspected reports whether either port is PCEP's.
func (f *flow) suspected() bool {
	return f.intake.isPort(f.tcp.Addr[0].Port()) || f.intake.isPort(f.tcp.Addr[1].Port())
}

// screen turns away other traffic at its first segment, before any of it is held or copied.
func (f *flow) screen(side int, s *capture.Segment) {
	if len(s.Data) > 1 && !f.tcp.FromStart(side) && !f.tcp.Stalled(side) && f.session == nil && !f.suspected() && !mayGreet(s.Data) {
		f.reject()
	}
}

// try looks at the bytes of a connection on trial, and reports whether to go on with them.
func (f *flow) try(side int, b []byte) bool {
	h := &f.sides[side]
	first := !h.spoke && len(h.buf) == 0
	f.trial.tls = f.trial.tls || first && len(b) >= recordHeaderLength && pceps.Begins(b)
	f.trial.bytes += len(b)
	if f.trial.bytes > maxTrialBytes && !f.trial.snapped || first && !h.lost && !mayGreet(b) && !f.suspected() {
		f.reject()
	}
	return !f.trial.over
}

// judge weighs a message, or what should have been one, of a connection on trial.
func (f *flow) judge(side int, b []byte) {
	h := &f.sides[side]
	framed := len(b) >= headerLength && lengthOf(b) == len(b) && pcep.MessageType(b[1]).Known()
	switch {
	case f.trial.over:
	case !h.spoke && isOpen(b) && (f.suspected() || h.pos <= len(b)),
		!h.spoke && h.greeted && pcep.MessageType(b[1]) == pcep.MessageStartTLS && f.tcp.FromStart(side),
		framed && f.expected() && !f.trial.foreign[side],
		f.bare():
		f.accept()
	case !f.suspected():
		f.reject()
	case !h.spoke && f.tcp.FromStart(side):
		f.trial.foreign[side] = true
		if f.trial.foreign[side^1] {
			f.reject()
		}
	}
}

// judgeCut weighs the start of a message whose rest is missing.
func (f *flow) judgeCut(side int, b []byte, why stream.Loss) {
	if f.conn != nil || f.trial.over {
		return
	}
	f.trial.snapped = f.trial.snapped || why == stream.LossSnapped
	h := &f.sides[side]
	switch {
	case !h.spoke && startsOpen(b):
		h.greeted = true
		f.accept()
	case len(b) >= headerLength && startsMessage(b) != no && f.expected() && !f.trial.foreign[side]:
		f.accept()
	case why == stream.LossSnapped && f.expected() && len(b) < headerLength && f.tcp.FromStart(side) && !h.spoke:
		f.tooShort()
	}
}

// keep holds a record for the case that the connection is accepted.
func (f *flow) keep(c *record) {
	t := &f.trial
	switch {
	case t.over:
	case len(t.records) < maxTrialRecords:
		t.records = append(t.records, c.clone())
	case !f.expected():
		f.reject()
	}
}

func (f *flow) accept() {
	f.conn = &Conn{Addr: f.tcp.Addr, Stream: f.tcp.Index, Excerpt: f.input.excerpt, Handshake: f.tcp.Handshake, Encrypted: f.tls != nil, Frames: f.frames}
	f.frames, f.view = nil, new(connView)
	f.tcp.Keep()
	f.describe()
	f.guessRoles()
	f.intake.post(&record{kind: KindConnect, flow: f, at: f.tcp.First})
	f.reportSelf(f.tcp.First)
	for _, c := range f.trial.records {
		f.intake.post(c)
	}
	f.trial = trial{}
}

func (f *flow) reject() {
	f.endTrial()
	f.tcp.Ignore()
}

func (f *flow) endTrial() {
	if f.session != nil {
		if f.trial.tls && f.expected() && f.intake.first("tls") {
			f.intake.notice(CauseEncrypted, fmt.Sprintf(
				"%v and %v speak TLS; to read it, capture the handshake and supply the key log", f.tcp.Addr[0], f.tcp.Addr[1]))
		}
		f.trial = trial{over: true}
	}
	f.settle()
}

// dismiss says what there is to say about a connection that ended on trial.
func (f *flow) dismiss(why stream.Ending) {
	if why == stream.EndEvicted && f.intake.first("crowd") {
		f.intake.notice(CauseLimit, fmt.Sprintf(
			"more than %d connections, the limit, are open and have shown no PCEP; the oldest are forgotten", stream.MaxNew))
	}
	if f.session != nil && f.trial.snapped && f.expected() {
		f.tooShort()
	}
	f.endTrial()
}

func (f *flow) tooShort() {
	if f.intake.first("snap") {
		f.intake.notice(CauseTruncated, fmt.Sprintf(
			"the snap length leaves too little of the packets between %v and %v to read PCEP; capture with -s 0", f.tcp.Addr[0], f.tcp.Addr[1]))
	}
}
