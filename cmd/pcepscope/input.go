package main

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"math"
	"os"
	"slices"
	"time"

	"github.com/spf13/pflag"

	"github.com/pcepscope/pcepscope/dissect"
	"github.com/pcepscope/pcepscope/dissect/capture"
	"github.com/pcepscope/pcepscope/export/monitor"
	"github.com/pcepscope/pcepscope/samples"
)

// An input is where a command's events come from, as its options and arguments say.
type input struct {
	app    *app
	sample string
	ports  []uint16
	keyLog string
	keys   io.ReaderAt // its content
	tap    tapOptions
	save   saveOptions
	watch  watch

	baseline baseline
	skew     time.Duration
	folders  map[string]*monitor.Folder

	until moment // reading stops here
	count int    // or after this many messages
	// flush, if set, hands app.out the results that a command holds back. It is called before a wait and at the end.
	flush func() error
	// igpOnly is set by a command that needs no PCEP in its input.
	igpOnly bool
	// pack is set by a command that needs only the hops of a route, and not its subobjects.
	pack bool
	// keepsState is set by a command whose memory grows with the network anyway.
	keepsState bool

	paths []string  // what open was given
	live  bool      // that is a tap or a pipe
	start time.Time // of the first packet; known before the first event
}

// addInput declares the options of a command that reads files, pipes and interfaces.
func addInput(a *app, f *pflag.FlagSet) *input {
	in := addFileInput(a, f)
	addKeyLog(f, in)
	addTap(f, in)
	addCount(f, in)
	addSave(f, in)
	return in
}

// addSnapshotInput is addInput for a command that ends with a snapshot. It saves no packets by -w,
// and takes no --count, because a snapshot can't be taken between the messages of one packet.
func addSnapshotInput(a *app, f *pflag.FlagSet) *input {
	in := addFileInput(a, f)
	addKeyLog(f, in)
	addTap(f, in)
	return in
}

// addFileInput is addInput for a command that does not tap, save or decrypt.
func addFileInput(a *app, f *pflag.FlagSet) *input {
	in := &input{app: a}
	var ports []uint
	group(f, "Input", func() {
		f.StringVar(&in.sample, "sample", "", "read the built-in capture `NAME`; the samples command lists them")
		f.UintSliceVar(&ports, "port", nil, "take TCP `PORT` for PCEP too, even without an Open (repeatable)")
		f.DurationVar(&in.skew, "skew", 0, "with several files, their clocks differ by at most this `TIME` (default: 5s)")
	})
	addBaseline(f, in)
	a.parsed = append(a.parsed, func() error {
		if in.skew < 0 {
			return errors.New("--skew: want a time such as 0s, 500ms or 1m")
		}
		if in.skew == 0 && f.Changed("skew") {
			in.skew = -1 // to the tracker, zero is the default
		}
		for _, p := range ports {
			if p < 1 || p > 65535 {
				return fmt.Errorf("--port %d: want 1 to 65535", p)
			}
			in.ports = append(in.ports, uint16(p))
		}
		return nil
	})
	return in
}

func addKeyLog(f *pflag.FlagSet, in *input) {
	group(f, "Input", func() {
		f.StringVar(&in.keyLog, "keylog", "", "decrypt PCEPS with the TLS secrets in `FILE`, as SSLKEYLOGFILE writes them")
	})
	in.app.parsed = append(in.app.parsed, in.openKeyLog)
}

// openKeyLog leaves a regular file open for good, because a peer may add to it during a tap.
func (in *input) openKeyLog() error {
	const largest = 256 << 20
	if in.keyLog == "" {
		return nil
	}
	f, err := openFile(in.keyLog)
	if err != nil {
		return fmt.Errorf("--keylog %w", err)
	}
	in.keys = f
	if isRegular(f) {
		return nil
	}
	defer f.Close()
	text, err := io.ReadAll(io.LimitReader(f, largest))
	in.keys = bytes.NewReader(text)
	return fileError(in.keyLog, err)
}

// open returns the packets. A tap or a pipe ends at Ctrl-C, as a file does at its end.
func (in *input) open(paths []string) (capture.Source, error) {
	in.paths = paths
	in.baseline.snapshot, in.baseline.name = in.baseline.given, "--baseline "+in.baseline.path
	if len(in.tap.Interfaces) > 0 {
		return in.openTap()
	}
	src, err := in.openFiles()
	if err != nil {
		return nil, err
	}
	in.live = slices.ContainsFunc(paths, in.isStream)
	if in.live {
		return in.tap.stopOnRequest(src, func() {
			in.tap.cutOff.Store(true)
			_ = src.Close() // it was only read
		}), nil
	}
	if in.tap.duration > 0 {
		_ = src.Close() // nothing was read
		return nil, errors.New("--duration ends a tap or a pipe; to stop early in a file, use --at or --count")
	}
	return src, nil
}

func (in *input) openFiles() (capture.Source, error) {
	switch paths := in.paths; {
	case in.sample != "" && len(paths) > 0:
		return nil, errors.New("give files or --sample, not both")
	case in.sample != "":
		return samples.Open(in.sample)
	case len(paths) == 0 && in.tap.offered:
		return nil, errors.New("nothing to read: give a capture file, - for standard input, -i INTERFACE, or --sample NAME")
	case len(paths) == 0:
		return nil, errors.New("nothing to read: give a capture file, - for standard input, or --sample NAME")
	case len(paths) == 1 && isFolder(paths[0]):
		return in.openFolder(paths[0])
	case len(paths) == 1:
		return in.app.openAnyFormat(paths[0])
	default:
		return capture.Open(paths...)
	}
}

// isStream reports whether a path is a pipe or the like, whose end may be long in coming.
func (in *input) isStream(path string) bool {
	info, _ := os.Stat(path)
	if path == "-" {
		info = statStream(in.app.stdin)
	}
	return info == nil || !info.Mode().IsRegular() && !info.IsDir()
}

func (in *input) options() dissect.Options {
	opts := dissect.Options{Ports: in.ports, Pack: in.pack}
	if in.keys != nil {
		opts.KeyLog = io.NewSectionReader(in.keys, 0, math.MaxInt64)
	}
	return opts
}
