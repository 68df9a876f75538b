package folder

import (
	"cmp"
	"errors"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"slices"
	"sync"
	"time"

	"github.com/gofrs/flock"

	"github.com/pcepscope/pcepscope/dissect/capture"
)

// Limits bound a folder. Age is in capture time.
type Limits struct {
	Size int64
	Age  time.Duration
}

// segmentSize keeps a segment small beside the folder, and quick to read again after a kill.
func (l Limits) segmentSize() int64 { return min(l.Size/16, 64<<20) }

func (l Limits) segmentAge() time.Duration { return min(l.Age/4, 5*time.Minute) }

// A Folder is open for writing, by one monitor at a time. It is safe for concurrent use.
type Folder struct {
	dir    string
	limits Limits
	lock   *flock.Flock

	mu        sync.Mutex
	segments  []Segment // packets go to the last
	incidents []keptIncident
	file      *os.File // of the last segment, from its first packet on
	writer    *capture.Writer
	failure   error // has stopped the writing of the last segment's packets
}

// Open makes the folder if need be, and locks it.
func Open(dir string, limits Limits) (*Folder, error) {
	if err := os.MkdirAll(dir, 0o777); err != nil {
		return nil, err
	}
	f := &Folder{dir: dir, limits: limits, lock: flock.New(filepath.Join(dir, "lock"))}
	locked, err := f.lock.TryLock()
	if err != nil {
		return nil, err
	}
	if !locked {
		return nil, errors.New("another monitor is already using this folder; stop it, or give this one a folder of its own")
	}
	if err := f.load(); err != nil {
		return nil, cmp.Or(err, f.lock.Unlock())
	}
	return f, nil
}

func (f *Folder) load() (err error) {
	f.segments, err = List(f.dir)
	if errors.Is(err, ErrNotMonitor) {
		_, err = WriteFile(filepath.Join(f.dir, formatFile), func(w io.Writer) error {
			_, err := fmt.Fprintln(w, formatName, formatVersion)
			return err
		})
		if err == nil {
			f.segments, err = List(f.dir)
		}
	}
	if err != nil {
		return err
	}
	for _, sub := range []string{packetsDir, snapshotsDir, incidentsDir} {
		err = cmp.Or(err, os.MkdirAll(filepath.Join(f.dir, sub), 0o777))
	}
	return cmp.Or(err, f.loadIncidents())
}

// Close writes the packets that are buffered, and unlocks the folder.
func (f *Folder) Close() error {
	f.mu.Lock()
	defer f.mu.Unlock()
	return cmp.Or(f.closePackets(), f.lock.Unlock())
}

// Segments returns the segments, oldest first.
func (f *Folder) Segments() []Segment {
	f.mu.Lock()
	defer f.mu.Unlock()
	return slices.Clone(f.segments)
}

// Cut begins a segment at a capture time. Its snapshot is for the caller to add.
// The error is that of the packets before.
func (f *Folder) Cut(at time.Time) (Segment, error) {
	f.mu.Lock()
	defer f.mu.Unlock()
	err := f.closePackets()
	s := Segment{Number: 1, Start: at, dir: f.dir}
	if len(f.segments) > 0 {
		s.Number = f.last().Number + 1
	}
	f.segments, f.failure = append(f.segments, s), nil
	return s, err
}

func (f *Folder) last() *Segment { return &f.segments[len(f.segments)-1] }

// SegmentLimits returns the size and the span of capture time after which it is time for a Cut.
func (f *Folder) SegmentLimits() (int64, time.Duration) {
	return f.limits.segmentSize(), f.limits.segmentAge()
}

// WritePacket adds a packet to the segment that Cut began. After a failure it drops packets until the next Cut.
func (f *Folder) WritePacket(p *capture.Packet) error {
	f.mu.Lock()
	defer f.mu.Unlock()
	if f.writer == nil && f.failure == nil {
		f.file, f.failure = os.OpenFile(f.last().packetsPath(), os.O_WRONLY|os.O_CREATE|os.O_EXCL, 0o666)
		if f.failure == nil {
			f.writer = capture.NewWriter(countingWriter{f.file, func(n int) { f.last().PacketsSize += int64(n) }})
		}
	}
	if f.failure == nil {
		f.failure = f.writer.WritePacket(p)
	}
	return f.failure
}

// Flush hands the buffered packets to the system, where a kill no longer loses them.
func (f *Folder) Flush() error {
	f.mu.Lock()
	defer f.mu.Unlock()
	if f.writer != nil && f.failure == nil {
		f.failure = f.writer.Flush()
	}
	return f.failure
}

func (f *Folder) closePackets() error {
	if f.writer == nil {
		return nil
	}
	err := cmp.Or(f.writer.Flush(), f.file.Close())
	f.writer, f.file = nil, nil
	return err
}

// WriteSnapshot gives a segment its snapshot.
func (f *Folder) WriteSnapshot(s Segment, write func(io.Writer) error) error {
	size, err := WriteFile(s.SnapshotPath(), write)
	if err == nil {
		f.setSnapshotSize(s, size)
	}
	return err
}

// RemoveSnapshot deletes a snapshot that can't be read, so that no incident begins with it.
func (f *Folder) RemoveSnapshot(s Segment) error {
	f.setSnapshotSize(s, 0)
	return os.Remove(s.SnapshotPath())
}

func (f *Folder) setSnapshotSize(s Segment, size int64) {
	f.mu.Lock()
	defer f.mu.Unlock()
	if i, ok := slices.BinarySearchFunc(f.segments, s.Number, func(s Segment, n int) int { return s.Number - n }); ok {
		f.segments[i].SnapshotSize = size
	}
}
