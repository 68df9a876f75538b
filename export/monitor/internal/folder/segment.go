// Package folder keeps a monitor's files: packets, snapshots and incidents, within a size and an age.
// docs/monitor.md describes the layout.
package folder

import (
	"errors"
	"fmt"
	"io/fs"
	"maps"
	"os"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"time"
)

const (
	formatFile    = "format"
	formatName    = "pcepscope monitor"
	formatVersion = 1

	packetsDir, packetsSuffix    = "packets", ".pcapng"
	snapshotsDir, snapshotSuffix = "snapshots", ".snapshot"
	incidentsDir                 = "incidents"

	timeLayout = "20060102T150405.000000000Z"
)

// ErrNotMonitor means that no monitor has written to a folder.
var ErrNotMonitor = errors.New("no monitor has written to it")

// A Segment is a snapshot and the packets that follow it, up to the next snapshot. Either file may be missing.
type Segment struct {
	Number int
	// Start is the capture time of the snapshot.
	Start time.Time
	// SnapshotSize and PacketsSize are those of the files, and zero for one that is missing.
	SnapshotSize, PacketsSize int64

	dir string
}

func (s Segment) name() string {
	return fmt.Sprintf("%08d-%s", s.Number, s.Start.UTC().Format(timeLayout))
}

// SnapshotPath returns where the snapshot is.
func (s Segment) SnapshotPath() string {
	return filepath.Join(s.dir, snapshotsDir, s.name()+snapshotSuffix)
}

func (s Segment) packetsPath() string {
	return filepath.Join(s.dir, packetsDir, s.name()+packetsSuffix)
}

func (s Segment) size() int64 { return s.SnapshotSize + s.PacketsSize }

// List returns the segments of a folder, oldest first. A monitor may be writing to it.
func List(dir string) ([]Segment, error) {
	if err := checkFormat(dir); err != nil {
		return nil, err
	}
	found := map[int]Segment{}
	for sub, suffix := range map[string]string{packetsDir: packetsSuffix, snapshotsDir: snapshotSuffix} {
		entries, err := os.ReadDir(filepath.Join(dir, sub))
		if err != nil && !errors.Is(err, fs.ErrNotExist) {
			return nil, err
		}
		for _, entry := range entries {
			number, start, ok := parseName(entry.Name(), suffix)
			info, err := entry.Info()
			if !ok || err != nil { // somebody else's file, or one that was just deleted
				continue
			}
			s := found[number]
			s.Number, s.Start, s.dir = number, start, dir
			if sub == packetsDir {
				s.PacketsSize = info.Size()
			} else {
				s.SnapshotSize = max(info.Size(), 1) // an empty file is damaged, not missing
			}
			found[number] = s
		}
	}
	return slices.SortedFunc(maps.Values(found), func(a, b Segment) int { return a.Number - b.Number }), nil
}

func parseName(name, suffix string) (number int, start time.Time, ok bool) {
	stem, ok := strings.CutSuffix(name, suffix)
	numberText, timeText, _ := strings.Cut(stem, "-")
	number, numberErr := strconv.Atoi(numberText)
	start, timeErr := time.Parse(timeLayout, timeText)
	return number, start, ok && numberErr == nil && timeErr == nil
}

func checkFormat(dir string) error {
	text, err := os.ReadFile(filepath.Join(dir, formatFile))
	if errors.Is(err, fs.ErrNotExist) {
		return ErrNotMonitor
	}
	if err != nil {
		return err
	}
	var version int
	if _, err := fmt.Sscanf(string(text), formatName+" %d", &version); err != nil {
		return fmt.Errorf("its file %q does not begin with %q and a number", formatFile, formatName)
	}
	if version > formatVersion {
		return fmt.Errorf("it has format %d, and this release reads up to %d; use a newer pcepscope", version, formatVersion)
	}
	return nil
}
