package main

import (
	"cmp"
	"errors"
	"fmt"
	"io"
	"slices"
	"time"

	"github.com/pcepscope/pcepscope/dissect"
	"github.com/pcepscope/pcepscope/dissect/capture"
	"github.com/pcepscope/pcepscope/state/pipeline"
)

// gcHeadroom is the size of an array that is never touched, and so takes no memory. The collector counts it as
// live and lets as much more garbage gather, so that it runs less often while the state is small.
const gcHeadroom = 24 << 20

// busyCapture is the number of messages from which that pays. A capture with fewer, such as of a port scan, would only take more memory.
const busyCapture = 1000

// endedSessionsKept bounds the memory of a tap or a pipe, which may run for days.
const endedSessionsKept = 1000

// run takes the command's input through a pipeline. It flushes the output whenever the input waits, and
// afterwards says on standard error what was wrong with the capture. The pipeline is nil if reading never began.
func (in *input) run(opts pipeline.Options, subscribers ...pipeline.Subscriber) (*pipeline.Pipeline, error) {
	return in.runFiles(in.app.args, opts, subscribers...)
}

// runFiles is run for some of the arguments.
func (in *input) runFiles(paths []string, opts pipeline.Options, subscribers ...pipeline.Subscriber) (*pipeline.Pipeline, error) {
	src, err := in.open(paths)
	if err != nil {
		return nil, err
	}
	defer src.Close()
	return in.runSource(src, opts, subscribers...)
}

// pipelineOptions adds what the options of the input say. The input must be open, since a live one is bounded.
func (in *input) pipelineOptions(opts pipeline.Options) pipeline.Options {
	opts.Reader, opts.Baseline, opts.Check.State.Skew = in.options(), in.baseline.snapshot, in.skew
	opts.Check.Names, opts.Check.State.Routers = in.app.style.Hosts.Names(), in.app.routers()
	if in.live {
		opts.Check.State.MaxEnded = endedSessionsKept
	}
	return opts
}

// runSource is run for a source that is open.
func (in *input) runSource(src capture.Source, opts pipeline.Options, subscribers ...pipeline.Subscriber) (*pipeline.Pipeline, error) {
	saver, err := in.newSaver()
	if err != nil {
		return nil, err
	}
	r := &reading{Source: src, in: in, saver: saver, tally: tally{in: in}, progress: in.newProgress(src)}
	opts = in.pipelineOptions(opts)
	opts.Reader.Frames = saver != nil && saver.twoPasses
	opts.Until = in.until.limit()
	opts.Until.Messages = in.count
	if in.watch.wanted {
		opts.Lock = &in.watch.mu
	}
	subscribers = slices.Concat([]pipeline.Subscriber{{Before: r.before}}, subscribers, []pipeline.Subscriber{{Event: r.after}})
	r.pipeline, err = pipeline.New(opts, subscribers...)
	if err != nil {
		return nil, cmp.Or(in.baseline.explain(err), saver.finish(0))
	}
	in.tap.announce(in.app)
	defer in.tap.report(in.app)

	err = r.run()
	progress := r.pipeline.Progress()
	last := max(progress.Packets, progress.Frame) // not every frame of a pcapng file is a packet
	if progress.Stopped {
		last = progress.Frame
	}
	err = cmp.Or(err, in.flushOutput())
	in.app.saveFailure = cmp.Or(in.app.saveFailure, saver.finish(last))
	if err == nil && in.app.saveFailure == nil {
		r.tally.report(progress)
	}
	return r.pipeline, err
}

// A reading is what every command does beside its pipeline: the progress bar, -w, and the warnings about the capture.
type reading struct {
	capture.Source
	in       *input
	pipeline *pipeline.Pipeline
	tally    tally
	saver    *saver
	progress *progress
	headroom []byte // see gcHeadroom
}

func (r *reading) run() error {
	in := r.in
	defer r.progress.end()
	defer in.startWatch()()
	in.start = time.Time{}
	err := r.pipeline.Run(r)
	in.start = r.pipeline.Start()
	if errors.Is(err, pipeline.ErrBeforeStart) {
		return fmt.Errorf("%s is before the capture, which begins at %s", in.until.text, formatTime(in.start))
	}
	return err
}

// Next shows each packet to the progress bar and the saver. The reader calls it from another goroutine.
func (r *reading) Next(p *capture.Packet) error {
	const progressEvery = 256
	if err := r.Source.Next(p); err != nil {
		return err
	}
	if !p.Idle && p.Frame%progressEvery == 0 {
		r.progress.update()
	}
	if err := r.saver.packet(p); err != nil {
		r.in.app.saveFailure = err
		return io.EOF
	}
	return nil
}

func (r *reading) before(ev *dissect.Event) {
	if r.in.start.IsZero() {
		r.in.start = r.pipeline.Start()
	}
	if r.in.watch.active {
		r.in.watch.see(ev)
	}
	r.tally.count(ev)
	if r.headroom == nil && r.tally.messages >= busyCapture && r.in.keepsState && !r.in.live {
		r.headroom = make([]byte, gcHeadroom)
	}
	r.saver.event(ev)
}

func (r *reading) after(ev *dissect.Event) error {
	const checkOutputEvery = 64
	if ev.Kind == dissect.KindIdle {
		return r.in.flushOutput()
	}
	if ev.Kind == dissect.KindMessage && r.tally.messages%checkOutputEvery != 0 {
		return nil
	}
	_, err := r.in.app.out.Write(nil) // an earlier failure, such as a closed pipe
	return err
}

func (in *input) flushOutput() error {
	if in.flush != nil {
		if err := in.flush(); err != nil {
			return err
		}
	}
	return in.app.out.Flush()
}

func formatTime(t time.Time) string { return t.UTC().Format(time.RFC3339Nano) }
