package pipeline_test

import (
	"fmt"
	"slices"
	"testing"

	"github.com/pcepscope/pcepscope/dissect/capture"
	"github.com/pcepscope/pcepscope/samples"
	"github.com/pcepscope/pcepscope/state/outage"
	"github.com/pcepscope/pcepscope/state/pipeline"
)

// laterFrames is the part of a capture after some frame, numbered from 1.
type laterFrames struct {
	capture.Source
	after int
}

func (s laterFrames) Next(p *capture.Packet) error {
	for {
		if err := s.Source.Next(p); err != nil || p.Frame > s.after {
			p.Frame -= s.after
			return err
		}
	}
}

func TestAnOutageGoesOnFromABaseline(t *testing.T) {
	for name, cuts := range map[string][]int{"link-failure": {100, 120, 122, 128, 140}, "black-hole": {400, 508, 520, 600}} {
		run := func(opts pipeline.Options, after int) (outages []string, saved *pipeline.Snapshot) {
			src, err := samples.Open(name)
			if err != nil {
				t.Fatal(err)
			}
			note := func(o *outage.Outage) {
				frame := o.Start.Frame + after
				if o.Start.Frame < 0 {
					frame++ // no frame is 0
				}
				outages = append(outages, fmt.Sprint(frame, o.Duration(), o.Ending, o.Doubts, o.LeafCount(), o.Suspects))
			}
			opts.Depth = pipeline.Outages
			p, err := pipeline.New(opts, pipeline.Subscriber{OutageEnd: note, Snapshot: func(s *pipeline.Snapshot) { saved = s }})
			if err == nil {
				err = p.Run(laterFrames{src, after})
			}
			if err != nil {
				t.Fatal(err)
			}
			p.Finish()
			for _, o := range p.Outages().Current() {
				note(o)
			}
			return outages, saved
		}
		whole, _ := run(pipeline.Options{}, 0)
		for _, cut := range cuts {
			_, saved := run(pipeline.Options{Until: pipeline.Limit{Frame: cut}, EndWithSnapshot: true}, 0)
			if rest, _ := run(pipeline.Options{Baseline: saved}, cut); len(whole) != 1 || !slices.Equal(rest, whole) {
				t.Errorf("%s after frame %d: got %q, want %q", name, cut, rest, whole)
			}
		}
	}
}
