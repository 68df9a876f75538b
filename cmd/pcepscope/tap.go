package main

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"os"
	"os/signal"
	"strings"
	"sync/atomic"
	"syscall"
	"time"

	"github.com/spf13/pflag"

	"github.com/pcepscope/pcepscope/dissect/capture"
	"github.com/pcepscope/pcepscope/dissect/pcep"
	"github.com/pcepscope/pcepscope/export"
)

type tapOptions struct {
	capture.TapOptions
	offered  bool // the command has -i
	duration time.Duration
	opened   *capture.Tap
	// outlivesHangup is set by a command that has another use for SIGHUP.
	outlivesHangup bool
	cutOff         atomic.Bool // a pipe was not read to its end
}

func addTap(f *pflag.FlagSet, in *input) {
	const smallest, largest = 1 << 20, 1 << 30
	t := &in.tap
	t.offered = true
	var ownFrames bool
	var buffer byteSize
	group(f, "Live tap", func() {
		f.StringSliceVarP(&t.Interfaces, "interface", "i", nil, "tap the interface `NAME`, or any (repeatable)")
		f.Var((*timeSpan)(&t.duration), "duration", "stop after this `TIME`, such as 30s or 2h")
		f.Var(&buffer, "buffer", "let the kernel hold this `SIZE` of packets (default: 64M)")
		f.BoolVar(&ownFrames, "no-promiscuous", false, "leave out frames for other hosts")
	})
	in.app.parsed = append(in.app.parsed, func() error {
		switch {
		case f.Changed("interface") && len(t.Interfaces) == 0:
			return errors.New("-i needs the name of an interface; the interfaces command lists them")
		case buffer != 0 && (buffer < smallest || buffer > largest):
			return errors.New("--buffer: want 1M to 1G")
		}
		t.Promiscuous, t.Buffer = !ownFrames, int(buffer)
		return nil
	})
}

func addCount(f *pflag.FlagSet, in *input) {
	group(f, "Live tap", func() { f.IntVar(&in.count, "count", 0, "stop after `N` PCEP messages") })
	in.app.parsed = append(in.app.parsed, func() error {
		if f.Changed("count") && in.count < 1 {
			return fmt.Errorf("--count %d: want 1 or more", in.count)
		}
		return nil
	})
}

func (in *input) openTap() (capture.Source, error) {
	t := &in.tap
	if len(in.paths) > 0 || in.sample != "" {
		return nil, fmt.Errorf("give -i or a capture, not both; -i takes no filter expression, so %q was taken for a capture",
			cmp.Or(strings.Join(in.paths, " "), in.sample))
	}
	t.Ports, t.Narrow = append([]uint16{pcep.Port}, in.ports...), len(in.ports) > 0
	tap, err := capture.OpenTap(t.TapOptions)
	if err != nil {
		return nil, err
	}
	t.opened, in.live = tap, true
	return t.stopOnRequest(tap, tap.Stop), nil
}

// announce tells people, and scripts that wait for it, that no packet is missed from here on.
func (t *tapOptions) announce(a *app) {
	if t.opened != nil {
		a.warnf("listening on %s; Ctrl-C stops", strings.Join(t.Interfaces, ", "))
	}
}

// report closes the tap and says what it saw.
func (t *tapOptions) report(a *app) {
	if t.opened == nil {
		return
	}
	_ = t.opened.Close() // for the final counts
	stats := t.opened.Stats()
	text := fmt.Sprintf("%s seen, %d dropped by the kernel", export.Count(stats.Seen, "packet", "packets"), stats.Dropped)
	if stats.Dropped == 0 {
		a.warnf("%s", text)
		return
	}
	// Unlike a warning, this is said even when the reader of the results has gone.
	fmt.Fprintf(a.stderr, "pcepscope: %s, so the results may be incomplete; try a larger --buffer, and name PCEP's ports with --port\n", text)
}

// A stoppable is a source that a signal or a timer ends.
type stoppable struct {
	capture.Source
	release func()
}

// stopOnRequest calls stop at Ctrl-C, SIGTERM or SIGHUP, or after --duration.
// A second signal has its usual effect, for when the output is stuck.
func (t *tapOptions) stopOnRequest(src capture.Source, stop func()) capture.Source {
	signals := []os.Signal{os.Interrupt, syscall.SIGTERM}
	if !t.outlivesHangup && !signal.Ignored(syscall.SIGHUP) { // as it is under nohup
		signals = append(signals, syscall.SIGHUP)
	}
	ctx, cancel := signal.NotifyContext(context.Background(), signals...)
	if t.duration > 0 {
		time.AfterFunc(t.duration, cancel)
	}
	context.AfterFunc(ctx, func() {
		cancel()
		stop()
	})
	return stoppable{src, cancel}
}

func (s stoppable) Close() error {
	s.release()
	return s.Source.Close()
}
