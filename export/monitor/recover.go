package monitor

import (
	"errors"
	"fmt"
	"io"
	"os"
	"slices"
	"time"

	"github.com/pcepscope/pcepscope/dissect/capture"
	"github.com/pcepscope/pcepscope/export/monitor/internal/folder"
	"github.com/pcepscope/pcepscope/state/pipeline"
)

// recover returns the state that the folder ends with: its newest sound snapshot, and the packets after that.
// Reading those again raises the alerts that a kill held back, and no others.
func (m *Monitor) recover() (*pipeline.Snapshot, error) {
	segments := m.folder.Segments()
	if len(segments) == 0 {
		return m.opts.Baseline, nil
	}
	var last *pipeline.Snapshot
	keepLast := pipeline.Subscriber{Snapshot: func(s *pipeline.Snapshot) { last = s }}
	p, first, err := m.loadNewest(segments, keepLast)
	if err != nil {
		return nil, err
	}
	if newest := segments[len(segments)-1]; last != nil && first == len(segments)-1 && newest.PacketsSize == 0 {
		return last, nil // as after a clean stop
	}

	src := &savedPackets{Source: folder.Packets(segments[first:]), last: segments[len(segments)-1].Start, until: m.book.LastChange()}
	defer src.Close()
	m.book.SetRecovering(true)
	defer m.book.SetRecovering(false)
	if err := p.Run(src); err != nil {
		return nil, err
	}
	m.archiveSnapshot(m.cut(src.last), last)
	return last, nil
}

// loadNewest returns a pipeline with the newest snapshot that is sound, which it also gives to keep, and the index of its segment.
func (m *Monitor) loadNewest(segments []folder.Segment, keep pipeline.Subscriber) (p *pipeline.Pipeline, first int, err error) {
	for i, segment := range slices.Backward(segments) {
		if segment.SnapshotSize == 0 {
			continue
		}
		snapshot, err := readSnapshot(segment)
		if err == nil {
			p, err = m.newPipeline(snapshot, false, keep)
		}
		switch {
		case err == nil:
			keep.Snapshot(snapshot)
			return p, i, nil
		case !isDamage(err):
			return nil, 0, fmt.Errorf("%s: %w", segment.SnapshotPath(), err)
		}
		m.Logf("%s: %v; falling back to the snapshot before", segment.SnapshotPath(), err)
		m.checkSaved(m.folder.RemoveSnapshot(segment))
	}
	m.Logf("the folder has no sound snapshot; reading all its packets, as a capture that started late")
	p, err = m.newPipeline(nil, false, keep)
	return p, 0, err
}

func readSnapshot(segment folder.Segment) (*pipeline.Snapshot, error) {
	file, err := os.Open(segment.SnapshotPath())
	if err != nil {
		return nil, err
	}
	defer file.Close()
	return pipeline.ReadSnapshot(file)
}

// isDamage tells a snapshot that is of no use to anybody from one that is too new, or that this user may not read.
func isDamage(err error) bool {
	return errors.Is(err, pipeline.ErrDamagedSnapshot) || errors.Is(err, pipeline.ErrNoSnapshot)
}

// savedPackets ends with a pause up to the last alert, since a tap's timers also ran while no packet came.
type savedPackets struct {
	capture.Source
	last, until time.Time
	paused      bool
}

func (s *savedPackets) Next(p *capture.Packet) error {
	err := s.Source.Next(p)
	switch {
	case err == nil && !p.Idle:
		s.last = p.Time
	case errors.Is(err, io.EOF) && !s.paused && s.until.After(s.last):
		*p, s.paused = capture.Packet{Idle: true, Time: s.until}, true
		return nil
	}
	return err
}
