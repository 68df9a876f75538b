package dissect

import (
	"fmt"
	"slices"
	"time"

	"github.com/pcepscope/pcepscope/dissect/capture"
	"github.com/pcepscope/pcepscope/dissect/stream"
)

const (
	// jitter is how far the times within one input may run backward without a word.
	jitter = time.Second
	// shortPause is the longest wait between a checkpoint and the next packet for which, unless
	// sequence numbers tell otherwise, the capture is taken to go on. Keepalives come more often.
	shortPause = time.Minute
)

// An input is one file, pipe or tap.
type input struct {
	clock      int // see Conn.Input
	firstFrame int
	latest     time.Time
	last       stream.Stamp
	excerpt    bool // see Conn.Excerpt
	ended      bool
	isSequel   bool // it continues another input, and has taken over its clock
}

// inputs follows the inputs of a source as they begin and end.
type inputs struct {
	open    map[int]*input // by capture.Packet.Input
	current *input         // of the packet at hand
	number  int            // of current
	clocks  int            // that were given out

	undecided []*interruption
	broken    []*interruption // those in which a connection has just proved to lack bytes
	returned  []*flow         // seen again, and not yet known to lack bytes or not
}

// An interruption is the end of an input, or a checkpoint, for the connections that nothing else shows.
// Rotated files look like one file a router until a connection goes on in a file that began later.
// So events are held back until one does, or for settleWait.
type interruption struct {
	input    *input
	at       stream.Stamp // of its last packet
	next     time.Time    // of the packet after that
	cause    Cause
	flows    []*flow
	resumeOn *input // the input of the packet after it
}

// noteInput takes each packet before it is read.
func (in *intake) noteInput(p *capture.Packet) {
	s := &in.inputs
	for _, number := range p.Ended {
		if ended := s.open[number]; ended != nil {
			delete(s.open, number)
			in.interrupt(ended, CauseInputEnded)
		}
	}
	if s.current == nil || p.Input != s.number {
		in.switchInput(p)
	}
	c := s.current
	c.last = stream.Stamp{Frame: p.Frame, Time: p.Time}
	if p.Time.After(c.latest) {
		c.latest = p.Time
	} else if back := c.latest.Sub(p.Time); back > jitter {
		in.post(&record{
			kind: KindTimeBackward, at: c.last, extra: &extra{Since: c.latest},
			detail: fmt.Sprintf("time runs backward by %v", back.Round(time.Millisecond)),
		})
		c.latest = p.Time
	}
	for _, i := range s.undecided {
		if i.resumeOn == nil {
			i.resumeOn, i.next = c, p.Time
		}
	}
}

func (in *intake) switchInput(p *capture.Packet) {
	s := &in.inputs
	if s.open[p.Input] == nil {
		if s.open == nil {
			s.open = map[int]*input{}
		}
		s.open[p.Input] = &input{clock: s.clocks, firstFrame: p.Frame, excerpt: p.Excerpt, latest: p.Time}
		s.clocks++
		if in.stats.Packets == 0 && in.base > 0 {
			s.open[p.Input].latest = in.now.Time
		}
	}
	s.current, s.number = s.open[p.Input], p.Input
}

// interrupt ends an input.
func (in *intake) interrupt(ended *input, cause Cause) {
	ended.ended = true
	i := &interruption{input: ended, at: ended.last, cause: cause}
	for r := range in.assembler.Receivers() {
		if f := r.(*flow); f.input == ended && f.status != unwatched && !f.moveToOtherInput() {
			f.status, f.interruption = interrupted, i
			f.tcp.Interrupt()
			i.flows = append(i.flows, f)
		}
	}
	if len(i.flows) > 0 {
		in.inputs.undecided = append(in.inputs.undecided, i)
	}
}

// linkDown ends the watch of every connection, since a tap does not know which interface carried it.
func (in *intake) linkDown(why string) {
	in.endInterruptions(false)
	var flows []*flow
	for r := range in.assembler.Receivers() {
		flows = append(flows, r.(*flow))
	}
	for _, f := range flows {
		if f.status != unwatched {
			f.tcp.Interrupt()
			f.returned = false
			f.unwatch(in.now, CauseLinkDown, why)
		}
	}
}

// reviewInterruptions draws the conclusions from the packet that was just read.
func (in *intake) reviewInterruptions() {
	s := &in.inputs
	if len(s.returned) > 0 {
		s.returned = slices.DeleteFunc(s.returned, func(f *flow) bool {
			if f.returned && !f.tcp.Stalled(0) && !f.tcp.Stalled(1) {
				f.watchAgain(in.now)
			}
			return !f.returned
		})
	}
	for len(s.broken) > 0 {
		i := s.broken[0]
		s.broken = s.broken[1:]
		in.abandon(i)
	}
	// A backlog that overflows lets ticks out, which must not come before the decision.
	for len(s.undecided) > 0 && s.undecided[0].resumeOn != nil &&
		(in.now.Time.Sub(s.undecided[0].next) >= settleWait || in.backlog.size > maxBacklog/2) {
		in.decide(s.undecided[0], true)
	}
}

// flushReturned stops waiting for the bytes that connections lack since an interruption.
func (in *intake) flushReturned() {
	for _, f := range slices.Clone(in.inputs.returned) {
		f.tcp.Flush()
	}
	in.reviewInterruptions()
}

// endInterruptions decides all that are undecided.
func (in *intake) endInterruptions(mayGoOn bool) {
	for len(in.inputs.undecided) > 0 {
		in.decide(in.inputs.undecided[0], mayGoOn)
	}
}

// decide ends an interruption about which no sequence number has told.
func (in *intake) decide(i *interruption, mayGoOn bool) {
	if mayGoOn && i.isShort() {
		in.goOn(i, i.resumeOn)
	} else {
		in.abandon(i)
	}
}

// isShort reports whether i is a checkpoint that the capture follows closely, or without any packet.
func (i *interruption) isShort() bool {
	pause := i.next.Sub(i.at.Time)
	return i.cause == CauseNotResumed && (i.resumeOn == nil || -jitter <= pause && pause <= shortPause)
}

// goOn hands the connections of an interruption to the input that continues theirs. They stay
// interrupted, so that a gap in any of them can still end the watch of the rest.
func (in *intake) goOn(i *interruption, next *input) {
	in.inputs.forget(i)
	if next == nil {
		return
	}
	next.continues(i.input)
	for _, f := range i.flows {
		if f.interruption == i && f.input == i.input {
			f.input = next
		}
	}
}

func (next *input) continues(earlier *input) {
	if !next.isSequel {
		next.isSequel, next.clock = true, earlier.clock
	}
}

// abandon ends the watch of those connections of an interruption that have not gone on.
func (in *intake) abandon(i *interruption) {
	in.inputs.forget(i)
	for _, f := range i.flows {
		if f.interruption == i {
			f.unwatch(i.at, i.cause, i.detail())
		}
	}
	i.flows = nil
}

func (s *inputs) forget(i *interruption) {
	s.undecided = slices.DeleteFunc(s.undecided, func(other *interruption) bool { return other == i })
}

func (i *interruption) detail() string {
	if i.cause == CauseNotResumed {
		return "the capture does not go on where the snapshot ends"
	}
	return "its file ends here"
}
