package main

import (
	"errors"
	"fmt"
	"io"
	"os"
	"time"

	"github.com/spf13/pflag"

	"github.com/pcepscope/pcepscope/dissect/capture"
	"github.com/pcepscope/pcepscope/export/monitor"
	"github.com/pcepscope/pcepscope/state/pipeline"
)

// A baseline is what is known before an input's first packet: from --baseline, or from a monitor's folder.
type baseline struct {
	path  string
	given *pipeline.Snapshot // from path

	snapshot *pipeline.Snapshot // that of the input that was opened last
	name     string             // where that is from

	// needed is the earliest moment that the command looks at, if it does not look at all.
	// A folder is read from the last snapshot before that.
	needed *moment
	// moments are all of the command's, which a folder gives their dates.
	moments []*moment
}

func addBaseline(f *pflag.FlagSet, in *input) {
	b := &in.baseline
	group(f, "Input", func() {
		f.StringVar(&b.path, "baseline", "", "begin with what the snapshot in `FILE` knows")
	})
	in.app.parsed = append(in.app.parsed, func() error {
		f.Visit(func(o *pflag.Flag) {
			if m, ok := o.Value.(*moment); ok {
				b.moments = append(b.moments, m)
				if o.Name == "from" {
					b.needed = m
				}
			}
		})
		if !f.Changed("baseline") {
			return nil
		}
		return b.read()
	})
}

func (b *baseline) read() error {
	file, err := openFile(b.path)
	if err != nil {
		return fmt.Errorf("--baseline %w", err)
	}
	defer file.Close()
	b.given, err = pipeline.ReadSnapshot(file)
	return fileError("--baseline "+b.path, err)
}

// explain says which file it was that a pipeline has refused.
func (b *baseline) explain(err error) error {
	if errors.Is(err, pipeline.ErrDamagedSnapshot) {
		return fileError(b.name, err)
	}
	return err
}

func isSnapshot(f io.ReaderAt) bool {
	_, err := pipeline.ReadSnapshot(io.NewSectionReader(f, 0, 64)) // enough for the first line
	return errors.Is(err, pipeline.ErrDamagedSnapshot) || errors.Is(err, pipeline.ErrNewerSnapshot)
}

func isFolder(path string) bool {
	info, err := os.Stat(path)
	return err == nil && info.IsDir()
}

// openFolder returns the packets of a monitor's folder, and makes the snapshot before them the baseline.
func (in *input) openFolder(dir string) (capture.Source, error) {
	b := &in.baseline
	if b.given != nil {
		return nil, fmt.Errorf("%s is a folder; a monitor's has its own snapshots, and takes no --baseline", dir)
	}
	if in.folders[dir] == nil { // a second pass must get the same packets, though the monitor has gone on
		folder, err := monitor.ReadFolder(dir)
		if errors.Is(err, monitor.ErrNoFolder) {
			return nil, fmt.Errorf("%s is a folder, and no monitor has written to it; name the captures in it", dir)
		}
		if err != nil {
			return nil, fileError(dir, err)
		}
		if in.folders == nil {
			in.folders = map[string]*monitor.Folder{}
		}
		in.folders[dir] = folder
	}
	folder := in.folders[dir]
	for _, m := range append(b.moments, &in.until) {
		if m.kind == momentClock {
			m.takeLatestDate(folder.End())
		}
	}
	snapshot, src, err := folder.Open(b.neededFrom(), func(err error) { in.app.warnf("%v; using another snapshot", err) })
	b.snapshot, b.name = snapshot, dir
	return src, err
}

// neededFrom is zero for a frame and an offset, which count from the oldest packet.
func (b *baseline) neededFrom() time.Time {
	for _, m := range b.moments {
		if m.kind == momentFrame || m.kind == momentOffset {
			return time.Time{}
		}
	}
	switch {
	case b.needed == nil:
		return time.Time{}
	case b.needed.isSet():
		return b.needed.at
	default:
		return time.Date(9999, 1, 1, 0, 0, 0, 0, time.UTC)
	}
}
