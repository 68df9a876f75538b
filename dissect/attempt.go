package dissect

import (
	"math"
	"net/netip"
	"time"

	"github.com/pcepscope/pcepscope/dissect/capture"
	"github.com/pcepscope/pcepscope/dissect/stream"
)

// An Attempt is a TCP connection to a PCEP port that did not reach a peer. The reader keeps
// nothing of it, so a consumer that counts attempts must bound its own table.
type Attempt struct {
	Client, Server netip.AddrPort
	Outcome        AttemptOutcome
	SYNs           int  // since the last event for this connection
	Again          bool // there was such an event
	First          time.Time
	FirstFrame     int
	Signature      capture.Signature // of its SYNs
}

// AttemptOutcome is how an Attempt failed.
type AttemptOutcome uint8

// The outcomes.
const (
	AttemptRefused    AttemptOutcome = iota + 1 // the server answered the SYN with a reset
	AttemptUnanswered                           // it sent nothing
	AttemptSelf                                 // client and server are the same address and port
)

// answerWait is how long SYNs must go unanswered to count. One that is lost and sent again a second later does not.
const answerWait = 2500 * time.Millisecond

// syns follows the handshake of a connection until the server answers.
type syns struct {
	last      stream.Stamp
	count     uint16 // not yet reported
	signature capture.Signature
	reported  bool
	over      bool // the server has answered or refused
}

// followHandshake takes a segment of a connection that has shown no PCEP yet.
func (f *flow) followHandshake(side int, s *capture.Segment) {
	h, now := &f.syns, stream.Stamp{Frame: s.Frame, Time: s.Time}
	switch flags := s.Flags & (capture.SYN | capture.ACK | capture.RST); {
	case h.over:
	case flags == capture.SYN && side == 0 && f.expected():
		h.last, h.count, h.signature = now, min(h.count, math.MaxUint16-1)+1, s.Signature
		f.reportSelf(now)
		if s.Time.Sub(f.tcp.First.Time) >= answerWait {
			f.reportUnanswered()
		}
	case flags&capture.RST == 0: // even where only the client was captured, this shows that it had an answer
		h.over = true
	case side == 1 && (h.count > 0 || h.reported):
		f.reportAttempt(AttemptRefused, now)
		h.over = true
		f.settle()
	}
}

func (f *flow) reportUnanswered() {
	if h := &f.syns; !h.over && h.count > 0 {
		f.reportAttempt(AttemptUnanswered, h.last)
	}
}

func (f *flow) reportSelf(at stream.Stamp) {
	if h := &f.syns; f.tcp.Addr[0] == f.tcp.Addr[1] && !h.reported {
		f.reportAttempt(AttemptSelf, at)
		h.over = true
	}
}

func (f *flow) reportAttempt(outcome AttemptOutcome, at stream.Stamp) {
	h := &f.syns
	a := &Attempt{
		Client: f.tcp.Addr[0], Server: f.tcp.Addr[1], Outcome: outcome, SYNs: int(h.count), Again: h.reported,
		First: f.tcp.First.Time, FirstFrame: f.tcp.First.Frame, Signature: h.signature,
	}
	h.count, h.reported = 0, true
	f.intake.post(&record{kind: KindAttempt, at: at, extra: &extra{Attempt: a}})
}
