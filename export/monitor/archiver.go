package monitor

import (
	"cmp"
	"slices"
	"sync"
	"sync/atomic"
	"time"

	"github.com/pcepscope/pcepscope/export/monitor/internal/alert"
	"github.com/pcepscope/pcepscope/export/monitor/internal/folder"
	"github.com/pcepscope/pcepscope/state/pipeline"
)

// runArchiver does its jobs in the order of capture time, so nothing is pruned that an earlier alert's incident needs.
func (m *Monitor) runArchiver() {
	defer close(m.archived)
	for job := range m.archive {
		job()
	}
}

// cut begins a segment. It waits for the snapshot of the one before, which keeps the folder within its size.
func (m *Monitor) cut(at time.Time) folder.Segment {
	m.cutting <- struct{}{}
	segment, err := m.folder.Cut(at)
	m.checkSaved(err)
	m.saving.beginSegment()
	m.saving.incidentsCost.Store(0)
	return segment
}

// archiveSnapshot must follow each cut.
func (m *Monitor) archiveSnapshot(segment folder.Segment, s *pipeline.Snapshot) {
	m.book.Flush()
	m.book.Compact(m.oldestFallback())
	var cost time.Duration
	if !m.saving.snapshotBegan.IsZero() {
		cost = time.Since(m.saving.snapshotBegan)
	}
	m.saving.snapshotCost.Store(int64(cost))
	m.archive <- func() {
		defer func() { <-m.cutting }()
		m.checkSaved(m.folder.FinishIncidents(segment.Start, false))
		err := cmp.Or(m.folder.Prune(segment.Start), m.folder.WriteSnapshot(segment, s.Write))
		m.checkSaved(err)
		if err == nil {
			m.saving.snapshotWritten()
		}
	}
}

// oldestFallback returns the time from which packets are read again even if the two newest snapshots are damaged.
func (m *Monitor) oldestFallback() time.Time {
	const fallbacks = 3
	sound := slices.DeleteFunc(m.folder.Segments(), func(s folder.Segment) bool { return s.SnapshotSize == 0 })
	if len(sound) < fallbacks {
		return time.Time{}
	}
	return sound[len(sound)-fallbacks].Start
}

// tell passes an alert on once its incident is on the disk.
func (m *Monitor) tell(a alert.Alert, now time.Time) {
	m.archive <- func() {
		if a.Event == alert.Raised {
			m.metrics.alerts.WithLabelValues(a.Code).Inc()
			began := time.Now()
			if err := m.folder.OpenIncident(a.ID, a.Time, now); err != nil {
				m.Logf("the incident of alert %s is not kept: %v", a.ID, err)
			}
			m.saving.incidentsCost.Add(int64(time.Since(began)))
			m.checkSaved(m.folder.Prune(now))
		}
		m.printAlert(a)
		m.program.wake()
	}
}

// A savingStatus says whether the folder is being written.
type savingStatus struct {
	failing atomic.Bool
	// The time that the latest snapshot held up the pipeline, and that incidents have taken since the latest cut.
	snapshotCost, incidentsCost atomic.Int64
	// snapshotBegan is when the pipeline began to take the latest. It belongs to the pipeline's goroutine.
	snapshotBegan time.Time

	mu                         sync.Mutex
	err                        error // the first since saving last worked
	segmentFailed              bool
	segmentBegan, lastSnapshot time.Time // on the wall clock
}

func (m *Monitor) checkSaved(err error) {
	if err != nil {
		m.savingFailed(err)
	}
}

func (m *Monitor) savingFailed(err error) {
	s := &m.saving
	s.mu.Lock()
	defer s.mu.Unlock()
	s.segmentFailed = true
	if s.err == nil {
		s.err = err
		s.failing.Store(true)
		m.Logf("saving has stopped: %v; the watching goes on, and saving is tried again every %v", err, retryAfter)
	}
}

func (s *savingStatus) beginSegment() {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.segmentFailed, s.segmentBegan = false, time.Now()
}

func (s *savingStatus) snapshotWritten() {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.lastSnapshot = time.Now()
}

// failure returns why saving has stopped, or nil. It has begun again once a segment has
// had its snapshot and then some seconds without a failure, since a full disk often takes a few bytes more.
func (s *savingStatus) failure() error {
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.err != nil && !s.segmentFailed && s.lastSnapshot.After(s.segmentBegan) && time.Since(s.lastSnapshot) >= retryAfter/2 {
		s.err = nil
		s.failing.Store(false)
	}
	return s.err
}

func (s *savingStatus) snapshotTime() time.Time {
	s.mu.Lock()
	defer s.mu.Unlock()
	return s.lastSnapshot
}
