package dissect

import (
	"container/list"
	"errors"
	"fmt"
	"io"
	"slices"
	"time"

	"github.com/pcepscope/pcepscope/dissect/capture"
	"github.com/pcepscope/pcepscope/dissect/internal/igp"
	"github.com/pcepscope/pcepscope/dissect/internal/pceps"
	"github.com/pcepscope/pcepscope/dissect/pcep"
	"github.com/pcepscope/pcepscope/dissect/stream"
)

// pauseLength is the silence after which a sender is taken to be between two messages.
const pauseLength = time.Second

// An intake is the half of a Reader that turns packets into records.
type intake struct {
	src      capture.Source
	opts     Options
	err      error
	stats    Stats // those of packets
	sessions int
	// base is added to the source's frame numbers, so that they follow those of a checkpoint.
	base int

	packet    capture.Packet
	decoder   capture.Decoder
	assembler stream.Assembler
	now       stream.Stamp // of the last packet
	ticked    time.Time
	noticed   map[any]bool
	keys      pceps.KeyLog
	igp       igp.Database

	unsettled list.List // flows that are not known to be PCEP, or whose roles are not; oldest first
	hesitant  []*flow   // with a framer that waits for a pause
	inputs    inputs
	resumed   []*flow // to announce
	backlog   backlog
	spare     buffers
	handover  handover
}

func newIntake(src capture.Source, opts Options) *intake {
	in := &intake{src: src, opts: opts, noticed: map[any]bool{}, handover: newHandover()}
	in.assembler.Accept, in.assembler.Begins = in.newFlow, startsOpen
	return in
}

func (in *intake) run() {
	defer close(in.handover.full)
	in.announceResumed()
	for !in.handover.stopped {
		if !in.step() {
			in.finish()
			return
		}
	}
}

// step reads one packet, and reports whether there may be more.
func (in *intake) step() bool {
	p := &in.packet
	if err := in.src.Next(p); err != nil {
		return in.fail(err)
	}
	if p.Idle {
		if p.Checkpoint {
			in.checkpoint()
		} else {
			in.idle(p.Time)
		}
		return true
	}
	p.Frame += in.base
	in.noteInput(p)
	in.assembler.Advance(p.Time)
	if len(in.hesitant) > 0 {
		in.pause(p.Time)
	}
	in.now = stream.Stamp{Frame: p.Frame, Time: p.Time}
	in.stats.Packets++
	if in.stats.Packets == 1 {
		in.stats.First = p.Time
		if in.ticked.IsZero() {
			in.ticked = p.Time
		}
	}
	in.stats.Last = p.Time
	in.stats.Bytes += int64(len(p.Data))
	if p.Secrets != nil {
		in.keys.Add(p.Secrets)
	}
	in.dispatch(p)
	in.reviewInterruptions()
	in.tick()
	in.release(false)
	if in.stats.Packets-in.handover.moved >= batchPackets {
		in.send()
	}
	return true
}

func (in *intake) fail(err error) (goOn bool) {
	d, damaged := errors.AsType[*capture.Damage](err)
	switch {
	case damaged && d.Remark:
		in.post(&record{kind: KindRemark, at: in.now, detail: d.Text})
	case damaged && d.Limit:
		in.notice(CauseLimit, d.Text)
	case damaged:
		if d.LinkDown {
			in.linkDown(d.Text)
		}
		in.notice(CauseTruncated, d.Text)
	case !errors.Is(err, io.EOF):
		in.err = err
	}
	return damaged
}

func (in *intake) dispatch(p *capture.Packet) {
	switch in.decoder.Decode(p) {
	case capture.ContentTCP:
		in.stats.TCP++
		in.assembler.Add(&in.decoder.Segment)
	case capture.ContentOSPF:
		in.discover(in.igp.OSPF(in.decoder.Segment.Data, p.Time))
	case capture.ContentISIS:
		in.discover(in.igp.ISIS(in.decoder.Segment.Data, p.Time))
	case capture.ContentUnsupported:
		in.stats.Unsupported++
		if in.first(p.Link) {
			in.notice(CauseUnsupported, p.Link.Check().Error())
		}
	case capture.ContentTooDeep:
		if in.first("tunnels") {
			in.notice(CauseLimit, fmt.Sprintf("packets in more than %d nested tunnels, the limit, are not read", capture.MaxTunnels))
		}
	default:
	}
}

func (in *intake) discover(changes []Advertisement) {
	for i := range changes {
		in.post(&record{kind: KindDiscovery, at: in.now, extra: &extra{Advertisement: &changes[i]}})
	}
}

func (in *intake) tick() {
	if in.now.Time.Unix() == in.ticked.Unix() { // the usual case, for which Sub is slow
		return
	}
	switch passed := in.now.Time.Sub(in.ticked); {
	case passed >= time.Second:
		in.ticked = in.now.Time
		in.post(&record{kind: KindTick, at: in.now})
	case passed < -time.Minute: // the clock was set back
		in.ticked = in.now.Time
	}
}

// idle gives out all that can be known now, because the next packet may be long in coming.
func (in *intake) idle(now time.Time) {
	switch {
	case !now.IsZero():
		in.endInterruptions(false) // a tap was not looking before it started
		in.now.Time = now
		in.assembler.Hurry(now)
		in.tick()
		in.hurry()
	case in.stats.Packets > 0: // a pipe has no clock, but what it has sent is all there is for now
		in.assembler.Hurry(in.now.Time.Add(time.Second / 4))
		in.hurry()
	}
	in.queue(&record{kind: KindIdle, at: in.now})
	in.send()
	in.handover.drain() // if the consumer stops at these events, the source must not be waiting
}

// hurry lets no record wait for what later packets might show.
func (in *intake) hurry() {
	in.pause(in.now.Time.Add(pauseLength))
	in.reviewInterruptions()
	in.endInterruptions(true)
	in.release(true)
}

// pause tells the framers that hesitate if their senders have been quiet for pauseLength.
func (in *intake) pause(now time.Time) {
	for len(in.hesitant) > 0 {
		f := in.hesitant[0]
		if at := f.sides[0].last.Later(f.sides[1].last); now.Sub(at.Time) < pauseLength && (f.sides[0].hesitant || f.sides[1].hesitant) {
			return
		}
		f.sides[0].resolve()
		f.sides[1].resolve()
		f.listedAt, in.hesitant = 0, in.hesitant[1:]
	}
}

func (in *intake) finish() {
	if in.opts.EndWithCheckpoint {
		in.checkpoint()
		return
	}
	in.flushReturned()
	in.endInterruptions(true)
	in.assembler.Close()
	in.release(true)
	b := in.batch()
	b.final, b.end = true, in.now
	in.send()
}

func (in *intake) notice(cause Cause, detail string) {
	in.post(&record{kind: KindNotice, at: in.now, cause: cause, detail: detail})
}

// first reports whether a topic comes up for the first time, so that a flood gets one notice.
func (in *intake) first(topic any) bool {
	known := in.noticed[topic]
	in.noticed[topic] = true
	return !known
}

func (in *intake) isPort(port uint16) bool {
	return port == pcep.Port || slices.Contains(in.opts.Ports, port)
}
