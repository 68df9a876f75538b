package pipeline

import (
	"cmp"
	"errors"
	"io"
	"time"

	"github.com/pcepscope/pcepscope/dissect"
	"github.com/pcepscope/pcepscope/dissect/capture"
)

// A Limit says where Run stops. The zero Limit is the end of the source.
type Limit struct {
	// Frame, if not zero, is the last frame to read.
	Frame int
	// Time, if not nil, is given the time of the first packet and returns the last time to read.
	Time func(start time.Time) time.Time
	// Messages, if not zero, is the most PCEP messages to read. It does not go with Options.EndWithSnapshot.
	Messages int
}

// ErrBeforeStart means that the time of a Limit lies before the first packet.
var ErrBeforeStart = errors.New("the moment is before the capture")

// Progress says how far Run has come.
type Progress struct {
	Packets     int
	First, Last time.Time // of the packets
	Messages    int
	// Frame is that of the last event, or the last one within the Limit.
	Frame int
	// Stopped means that a Limit or ErrStop ended Run.
	Stopped bool
}

// Progress returns the counts. Packets and Last are up to date only once Run has returned.
func (p *Pipeline) Progress() Progress { return p.progress }

// Run reads src to its end or to Options.Until. It neither closes src nor calls Finish, and may be called once.
func (p *Pipeline) Run(src capture.Source) error {
	r := &run{Source: src, pipeline: p, limit: p.opts.Until}
	opts := p.opts.Reader
	opts.EndWithCheckpoint = p.opts.EndWithSnapshot
	if p.opts.Baseline != nil {
		opts.Resume = p.opts.Baseline.reader
	}
	switch {
	case opts.Prepare != nil:
	case p.checker != nil:
		opts.Prepare = p.checker.Preparer()
	case p.tracker != nil:
		opts.Prepare = p.tracker.Preparer()
	}
	r.reader = dissect.NewReader(r, opts)
	defer func() {
		r.countPackets()
		p.progress.First = cmp.Or(p.progress.First, r.firstTime) // the reader may not have been given that packet
	}()
	for e := range r.reader.Events() {
		err := r.deliver(e)
		if errors.Is(err, ErrStop) {
			p.progress.Stopped = true
			return nil
		}
		if err != nil {
			return err
		}
	}
	p.progress.Stopped = r.endedAtLimit
	return cmp.Or(r.reader.Err(), r.limitErr)
}

// A run is one pass over a source.
type run struct {
	capture.Source
	pipeline *Pipeline
	reader   *dissect.Reader
	limit    Limit

	lastTime      time.Time // what limit.Time gave
	lastFrameTime time.Time // of the frame limit.Frame; set before any later event

	// These belong to the reader's goroutine, and serve endAtLimit.
	firstTime    time.Time
	endedAtLimit bool
	limitErr     error
}

// Next is called by the reader, from another goroutine.
func (r *run) Next(p *capture.Packet) error {
	err := r.Source.Next(p)
	if err != nil || p.Idle {
		return err
	}
	if r.pipeline.opts.EndWithSnapshot {
		return r.endAtLimit(p)
	}
	if p.Frame == r.limit.Frame {
		r.lastFrameTime = p.Time
	}
	return nil
}

// endAtLimit keeps a packet past the limit from the reader, whose state a snapshot holds too.
func (r *run) endAtLimit(p *capture.Packet) error {
	first := r.firstTime.IsZero()
	if first {
		r.firstTime = p.Time
	}
	r.endedAtLimit = r.limit.Frame > 0 && p.Frame > r.limit.Frame || r.limit.Time != nil && p.Time.After(r.limit.Time(r.firstTime))
	if !r.endedAtLimit {
		return nil
	}
	if first && r.limit.Time != nil && r.limit.Time(p.Time).Before(r.pipeline.knownFrom(p.Time)) {
		r.limitErr = ErrBeforeStart
	}
	return io.EOF
}

// knownFrom returns the earliest time of which the state can be shown.
func (p *Pipeline) knownFrom(firstPacket time.Time) time.Time {
	if b := p.opts.Baseline; b != nil && !b.Time().IsZero() && b.Time().Before(firstPacket) {
		return b.Time()
	}
	return firstPacket
}

func (r *run) countPackets() {
	progress, stats := &r.pipeline.progress, r.reader.Stats()
	if progress.Packets == 0 {
		progress.First = stats.First
		if r.limit.Time != nil {
			r.lastTime = r.limit.Time(stats.First)
		}
	}
	progress.Packets, progress.Last = stats.Packets, stats.Last
}

func (r *run) deliver(e *dissect.Event) error {
	progress := &r.pipeline.progress
	if progress.Packets == 0 {
		r.countPackets()
	}
	if progress.Packets > 0 && !r.pipeline.opts.EndWithSnapshot && r.isPastLimit(e) {
		return cmp.Or(r.tickAtLimit(e), ErrStop)
	}
	progress.Frame = max(progress.Frame, e.Frame)
	if e.Kind == dissect.KindMessage {
		progress.Messages++
	}
	if err := r.pipeline.Apply(e); err != nil {
		return err
	}
	if r.limit.Messages > 0 && progress.Messages >= r.limit.Messages {
		return ErrStop
	}
	return nil
}

func (r *run) isPastLimit(e *dissect.Event) bool {
	return r.limit.Frame > 0 && e.Frame > r.limit.Frame || r.limit.Time != nil && e.Time.After(r.lastTime)
}

// tickAtLimit lets the timers run up to the moment at which reading stops.
func (r *run) tickAtLimit(next *dissect.Event) error {
	tick := dissect.Event{Kind: dissect.KindTick, Frame: max(next.Frame-1, 0), Time: r.lastTime}
	switch {
	case r.limit.Frame > 0 && next.Frame > r.limit.Frame:
		tick.Frame, tick.Time = r.limit.Frame, r.lastFrameTime
	case tick.Time.Before(r.pipeline.knownFrom(r.pipeline.Start())):
		return ErrBeforeStart
	}
	r.pipeline.progress.Frame = tick.Frame
	return r.pipeline.Apply(&tick)
}
