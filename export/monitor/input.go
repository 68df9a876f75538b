package monitor

import (
	"errors"
	"fmt"
	"io/fs"
	"slices"
	"time"

	"github.com/pcepscope/pcepscope/dissect/capture"
	"github.com/pcepscope/pcepscope/export/monitor/internal/folder"
	"github.com/pcepscope/pcepscope/state/pipeline"
)

// ErrNoFolder means that no monitor has written to a folder.
var ErrNoFolder = folder.ErrNotMonitor

// A Folder is a monitor's folder as the input of another command. The monitor may be running.
type Folder struct{ segments []folder.Segment }

// ReadFolder notes what a folder holds now. What a monitor adds later is not read.
func ReadFolder(dir string) (*Folder, error) {
	segments, err := folder.List(dir)
	if err != nil {
		return nil, err
	}
	return &Folder{segments}, nil
}

// End returns the capture time of the last packet or snapshot, or zero if there is none.
func (f *Folder) End() (end time.Time) {
	if len(f.segments) == 0 {
		return end
	}
	last := f.segments[len(f.segments)-1:]
	src, end := folder.Packets(last), last[0].Start
	defer src.Close()
	for p := new(capture.Packet); src.Next(p) == nil; {
		if p.Time.After(end) {
			end = p.Time
		}
	}
	return end
}

// Open returns the latest snapshot from before a time, or else the oldest, and the packets that follow it.
// It calls warn for each snapshot that is damaged. If all are, it returns none, and all packets.
func (f *Folder) Open(before time.Time, warn func(error)) (*pipeline.Snapshot, capture.Source, error) {
	later := slices.IndexFunc(f.segments, func(s folder.Segment) bool { return s.Start.After(before) })
	if later < 0 {
		later = len(f.segments)
	}
	var order []int // nearest first
	for i := later - 1; i >= 0; i-- {
		order = append(order, i)
	}
	for i := later; i < len(f.segments) && later == 0; i++ {
		order = append(order, i)
	}
	for _, i := range order {
		segment := f.segments[i]
		snapshot, err := readSnapshot(segment)
		switch {
		case err == nil:
			return snapshot, folder.Packets(f.segments[i:]), nil
		case isDamage(err):
			warn(fmt.Errorf("%s: %w", segment.SnapshotPath(), err))
		case !errors.Is(err, fs.ErrNotExist): // it is not written yet, or was just pruned
			return nil, nil, fmt.Errorf("%s: %w", segment.SnapshotPath(), err)
		}
	}
	return nil, folder.Packets(f.segments), nil
}
