package dissect

import (
	"container/list"
	"fmt"
	"math"

	"github.com/pcepscope/pcepscope/dissect/capture"
	"github.com/pcepscope/pcepscope/dissect/internal/pceps"
	"github.com/pcepscope/pcepscope/dissect/pcep"
	"github.com/pcepscope/pcepscope/dissect/stream"
)

// A flow is a TCP connection that carries PCEP, or that may. It is the stream.Receiver.
type flow struct {
	intake    *intake
	tcp       *stream.Conn
	frames    []int         // until there is a conn
	unsettled *list.Element // in intake.unsettled
	watch
	syns syns

	*session // nil until the first byte, which most connections of a flood never send
}

// A session is the part of a flow that has to do with its bytes.
type session struct {
	conn     *Conn // nil while the flow is on trial
	trial    trial
	sides    [2]half
	tls      *pceps.Session
	listedAt int  // the frame since which it is in intake.hesitant, or 0
	told     bool // a message has told the roles
	last     stream.Stamp
	// posted is the highest frame of a record.
	posted int
	others []*input // that have shown it, besides watch.input

	view    *connView // is only passed on: it belongs to the delivery
	gaps    [2]int    // that were posted
	changed bool      // it is in handover.changed
}

// A half is what one side sends.
type half struct {
	framer
	security security
	started  bool // it has had bytes or a gap
	spoke    bool // it has had a message or a gap
	greeted  bool // the first was an Open or a StartTLS
	last     stream.Stamp
}

func (in *intake) newFlow(c *stream.Conn) stream.Receiver {
	f := &flow{intake: in, tcp: c, watch: watch{input: in.inputs.current}}
	f.unsettled = in.unsettled.PushBack(f)
	return f
}

// settle lets the events of other connections pass this one.
func (f *flow) settle() {
	if f.unsettled != nil {
		f.intake.unsettled.Remove(f.unsettled)
		f.unsettled = nil
	}
}

func (f *flow) accepted() bool { return f.session != nil && f.conn != nil }

func (f *flow) Segment(side int, s *capture.Segment) {
	if f.input != f.intake.inputs.current || f.status != watched {
		f.seenOn(f.intake.inputs.current)
	}
	frames := &f.frames
	switch {
	case !f.accepted():
		f.followHandshake(side, s)
		f.screen(side, s)
	case !f.conn.Seen[side]:
		f.describe()
		fallthrough
	default:
		frames = &f.conn.Frames
		f.change()
	}
	if f.intake.opts.Frames {
		for _, frame := range s.Fragments {
			if frame > f.intake.base {
				*frames = append(*frames, frame-f.intake.base)
			}
		}
		*frames = append(*frames, s.Frame-f.intake.base)
	}
}

// change has the next batch tell the delivery what the connection has become.
func (f *flow) change() {
	if q := &f.intake.handover; !f.changed {
		f.changed, q.changed = true, append(q.changed, f)
	}
}

func (f *flow) appendUpdates(list []connUpdate) []connUpdate {
	f.changed, f.conn.Input = false, f.input.clock
	return append(list, connUpdate{f.view, connState{*f.conn, f.gaps, [2]bool{f.tcp.Stalled(0), f.tcp.Stalled(1)}}})
}

// describe brings the Conn up to date with what TCP has shown.
func (f *flow) describe() {
	for side := range f.sides {
		f.conn.Seen[side] = f.tcp.Seen(side)
		f.conn.FromStart[side] = f.sides[side].greeted || f.tcp.Seen(side) && f.tcp.FromStart(side)
	}
}

// half returns the half of a side, ready for bytes.
func (f *flow) half(side int, at stream.Stamp) *half {
	if f.session == nil {
		f.session = &session{}
	}
	if f.returned {
		f.watchAgain(at)
	}
	h := &f.sides[side]
	if !h.started {
		f.startHalf(side)
	}
	h.last = at
	return h
}

func (f *flow) startHalf(side int) {
	h := &f.sides[side]
	h.started, h.lost, h.aligned, h.spare = true, !f.tcp.FromStart(side), f.bare(), &f.intake.spare
	h.emit = func(b []byte, at stream.Stamp) bool { return f.message(side, b, at) }
}

func (f *flow) Data(side int, b []byte, at stream.Stamp) {
	h := f.half(side, at)
	f.sides[side^1].resolve() // these bytes may answer it
	if f.conn != nil || f.try(side, b) {
		f.read(side, b, at)
	}
	if h.hesitant && f.listedAt == 0 {
		f.listedAt, f.intake.hesitant = at.Frame, append(f.intake.hesitant, f)
	}
}

// message takes what the framer cut.
func (f *flow) message(side int, b []byte, at stream.Stamp) bool {
	h := &f.sides[side]
	if !h.spoke && startsMessage(b) == yes && mayGreet(b) {
		h.greeted = true
		if f.conn != nil {
			f.describe()
		}
	}
	if f.conn == nil {
		f.judge(side, b)
	}
	h.spoke = true
	if f.conn != nil && !f.told {
		f.learnRoles(side, b)
	}
	f.post(&record{kind: KindMessage, side: Side(side), at: at, data: b, crossed: f.tcp.Crossed(side)})
	if h.security == inClear && len(b) == headerLength && pcep.MessageType(b[1]) == pcep.MessageStartTLS && startsMessage(b) == yes {
		h.security = offered
	}
	return h.security != offered
}

func (f *flow) Gap(side, n int, why stream.Loss, at stream.Stamp) {
	h := f.half(side, at)
	switch h.security {
	case sealed:
		return
	case offered:
		f.beginTLS(h)
		fallthrough
	case encrypted:
		f.tls.Gap(side, n)
		h.gap(math.MaxInt) // how much plain text is lost cannot be known
		cause, detail := describeGap(n, why, 0)
		f.post(&record{kind: KindGap, side: Side(side), at: at, cause: cause, detail: detail})
		return
	default:
	}
	if f.conn == nil {
		f.judgeCut(side, h.flush(), why)
	}
	reported := h.skip > 0
	within := h.gap(n)
	h.spoke = true
	if reported && !h.lost {
		return // the same message again
	}
	if h.lost && n == headerLength && why != stream.LossSnapped {
		within = pcep.MessageKeepalive // nothing else is so short
	}
	cause, detail := describeGap(n, why, within)
	f.post(&record{kind: KindGap, side: Side(side), at: at, cause: cause, detail: detail, within: within, missing: n})
}

func describeGap(n int, why stream.Loss, within pcep.MessageType) (Cause, string) {
	what := fmt.Sprintf("%d bytes", n)
	if n == 1 {
		what = "1 byte"
	}
	if within.Known() {
		what += fmt.Sprintf(" of one %v", within)
	}
	switch why {
	case stream.LossAcknowledged:
		return CauseMissed, "the capture lacks " + what + " that the peer acknowledged"
	case stream.LossSnapped:
		return CauseTruncated, "the snap length cut off " + what + "; capture with -s 0"
	case stream.LossOverflow:
		return CauseLimit, fmt.Sprintf("the capture lacks %s, and what waited behind the hole reached the limit of %d MiB", what, stream.MaxHeld>>20)
	case stream.LossCrowded:
		return CauseLimit, fmt.Sprintf("the capture lacks %s, and what waited behind all holes reached the limit of %d MiB", what, stream.MaxHeldTotal>>20)
	default:
		return CauseMissed, "the capture lacks " + what + ", and no retransmission came"
	}
}

func (f *flow) End(side int, why stream.Ending, at stream.Stamp) {
	if f.session != nil {
		for s := range f.sides {
			f.endHalf(s, why == stream.EndFIN && s == side)
		}
	}
	f.endWatch(at)
	if why != stream.EndCapture || f.syns.count > 1 || at.Time.Sub(f.tcp.First.Time) >= answerWait {
		f.reportUnanswered()
	}
	f.settle()
	if !f.accepted() {
		f.dismiss(why)
		return
	}
	end := record{kind: KindDisconnect, side: Side(side), at: at.Later(f.last)}
	switch why {
	case stream.EndCapture:
		return
	case stream.EndFIN:
		end.cause, end.detail = CauseFIN, "closed with a FIN"
	case stream.EndRST:
		end.cause, end.detail = CauseRST, "reset"
	case stream.EndReused:
		end.cause, end.detail = CauseReused, "a new connection took its addresses and ports"
	case stream.EndEvicted:
		end.cause, end.detail = CauseLimit, fmt.Sprintf("it was the quietest of %d open sessions, the limit", stream.MaxKept)
	}
	f.post(&end)
}

// endHalf accounts for the bytes of a message that was never completed.
func (f *flow) endHalf(side int, closed bool) {
	h := &f.sides[side]
	switch cut := h.flush(); {
	case len(cut) == 0:
	case closed: // the sender said that this is all
		f.message(side, cut, h.last)
	default:
		gap, what := record{kind: KindGap, side: Side(side), at: h.last, cause: CauseCaptureEnd}, "a message header"
		if len(cut) >= headerLength {
			gap.within, gap.missing = pcep.MessageType(cut[1]), max(lengthOf(cut)-len(cut), 0)
			what = fmt.Sprintf("one %v of %d", gap.within, lengthOf(cut))
		}
		gap.detail = fmt.Sprintf("the capture has only the first %d bytes of %s", len(cut), what)
		f.judgeCut(side, cut, 0)
		f.post(&gap)
	}
	h.reset()
}

// post passes a record on, or keeps it until the trial is over.
func (f *flow) post(c *record) {
	c.flow, f.last = f, f.last.Later(c.at)
	if f.conn != nil {
		f.intake.post(c)
	} else {
		f.keep(c)
	}
}
