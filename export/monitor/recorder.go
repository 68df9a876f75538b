package monitor

import (
	"errors"
	"io"
	"time"

	"github.com/pcepscope/pcepscope/dissect/capture"
	"github.com/pcepscope/pcepscope/export"
	"github.com/pcepscope/pcepscope/export/monitor/internal/folder"
)

// retryAfter is how long saving rests after a failure.
const retryAfter = 10 * time.Second

// A recorder is the source of the monitor's pipelines. It saves each packet, and where it cuts
// the saved packets into segments, it asks the pipeline for a snapshot.
type recorder struct {
	m   *Monitor
	src capture.Source
	// cuts has the segment that the next snapshot begins.
	cuts  chan folder.Segment
	ended bool // the source has, and not only the pipeline's share of it

	packet capture.Packet
	held   bool // packet has yet to be handed out

	hasSegment bool
	last       time.Time // the capture time so far
	opened     time.Time // the capture time of the segment's first packet
	size       int64     // of the segment
	cutAt      time.Time // on the wall clock

	// savedUntil is set until a packet is newer than those that the folder had at the start.
	savedUntil time.Time
	skipped    int
}

func newRecorder(m *Monitor, src capture.Source) *recorder {
	r := &recorder{m: m, src: src, cuts: make(chan folder.Segment, 1), cutAt: time.Now()}
	if segments := m.folder.Segments(); len(segments) > 0 {
		r.hasSegment, r.last = true, segments[len(segments)-1].Start
		if m.link.tap.Load() == nil {
			r.savedUntil = r.last
		}
	}
	return r
}

func (r *recorder) Close() error { return nil }

func (r *recorder) Next(p *capture.Packet) error {
	if !r.held {
		err := r.read()
		if errors.Is(err, io.EOF) {
			r.ended = true
			r.cut()
		}
		if err != nil {
			return err
		}
	}
	r.held = true
	if r.m.reloading.Load() {
		r.cut()
		return io.EOF
	}
	if r.cutIsDue() {
		r.cut()
		*p = capture.Packet{Idle: true, Checkpoint: true}
		return nil
	}
	r.save()
	*p, r.held = r.packet, false
	return nil
}

// read skips the start of a file or a pipe if the folder has it already, so that a run can be repeated after a kill.
func (r *recorder) read() error {
	for {
		err := r.src.Next(&r.packet)
		if r.savedUntil.IsZero() || err == nil && r.packet.Idle || err != nil && !errors.Is(err, io.EOF) {
			return err
		}
		if err == nil && r.packet.Time.Before(r.savedUntil) {
			r.skipped++
			continue
		}
		if r.skipped > 0 {
			r.m.Logf("skipped %s from before %s, where the folder ends", export.Count(r.skipped, "packet", "packets"), r.savedUntil.Format(time.RFC3339))
		}
		r.savedUntil = time.Time{}
		return err
	}
}

func (r *recorder) cutIsDue() bool {
	// A snapshot must not take most of the time where the capture's clock runs fast, as it does for a file.
	const cheapSnapshot, restFactor = 10 * time.Millisecond, 20
	// But each incident copies its segment from the start, so one that has had many incidents is cut sooner.
	const incidentsFactor = 4
	p := &r.packet
	if p.Time.IsZero() {
		return false
	}
	size, age := r.m.folder.SegmentLimits()
	switch {
	case !r.hasSegment || r.size >= size:
		return true
	case r.m.saving.failing.Load():
		return time.Since(r.cutAt) >= retryAfter
	case r.opened.IsZero() || p.Time.Sub(r.opened).Abs() < age:
		return false
	default:
		cost := time.Duration(r.m.saving.snapshotCost.Load())
		return cost < cheapSnapshot || time.Duration(r.m.saving.incidentsCost.Load()) >= incidentsFactor*cost || time.Since(r.cutAt) >= restFactor*cost
	}
}

func (r *recorder) cut() {
	if r.last.IsZero() {
		r.last = r.packet.Time
	}
	r.cuts <- r.m.cut(r.last)
	r.hasSegment, r.opened, r.size, r.cutAt = true, time.Time{}, 0, time.Now()
}

func (r *recorder) save() {
	const blockOverhead = 32
	p := &r.packet
	if !p.Time.IsZero() {
		r.last = p.Time
		if r.opened.IsZero() {
			r.opened = p.Time
		}
	}
	if p.Idle {
		r.m.checkSaved(r.m.folder.Flush())
		return
	}
	r.m.link.packets.Add(1)
	if !r.hasSegment { // only if the packets have no times
		return
	}
	r.size += int64(len(p.Data) + blockOverhead)
	r.m.checkSaved(r.m.folder.WritePacket(p))
}
