package folder

import (
	"cmp"
	"errors"
	"io/fs"
	"os"
	"time"
)

// snapshotsKept stay whatever the limits are: the newest, and one to fall back to.
const snapshotsKept = 2

// Size returns the bytes of packets, snapshots and incidents.
func (f *Folder) Size() int64 {
	f.mu.Lock()
	defer f.mu.Unlock()
	segments, incidents := f.sizes()
	return segments + incidents
}

func (f *Folder) sizes() (segments, incidents int64) {
	for i := range f.segments {
		segments += f.segments[i].size()
	}
	for i := range f.incidents {
		incidents += f.incidents[i].size
	}
	return segments, incidents
}

// Prune deletes the oldest files until the rest are within the limits, with room for those that are being written.
// Incidents may take half of the size.
func (f *Folder) Prune(now time.Time) error {
	var err error
	for _, path := range f.expire(now) {
		if removeErr := os.RemoveAll(path); !errors.Is(removeErr, fs.ErrNotExist) {
			err = cmp.Or(err, removeErr)
		}
	}
	return err
}

// expire forgets what is past the limits, and returns its paths.
func (f *Folder) expire(now time.Time) (paths []string) {
	f.mu.Lock()
	defer f.mu.Unlock()
	oldest := now.Add(-f.limits.Age)
	segments, incidents := f.sizes()
	for len(f.incidents) > 0 && (incidents > f.limits.Size/2 || f.incidents[0].Time.Before(oldest)) {
		paths = append(paths, f.IncidentPath(f.incidents[0].ID))
		incidents -= f.incidents[0].size
		f.incidents = f.incidents[1:]
	}

	needed, snapshotSize := len(f.segments), int64(0) // segments from needed on stay
	for found := 0; found < snapshotsKept && needed > 0; {
		needed--
		if size := f.segments[needed].SnapshotSize; size > 0 {
			found, snapshotSize = found+1, max(snapshotSize, size)
		}
	}
	room := f.limits.Size - incidents - 2*f.limits.segmentSize() - snapshotSize
	for ; needed > 0; needed-- {
		first := f.segments[0]
		if segments <= room && !f.segments[1].Start.Before(oldest) {
			break
		}
		paths = append(paths, first.SnapshotPath(), first.packetsPath())
		segments -= first.size()
		f.segments = f.segments[1:]
	}
	return paths
}
