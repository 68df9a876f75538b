package main

import (
	"slices"
	"sort"

	"github.com/pcepscope/pcepscope/dissect"
	"github.com/pcepscope/pcepscope/dissect/capture"
	"github.com/pcepscope/pcepscope/export"
	"github.com/pcepscope/pcepscope/export/filter"
	"github.com/pcepscope/pcepscope/state"
	"github.com/pcepscope/pcepscope/state/check"
	"github.com/pcepscope/pcepscope/state/pipeline"
)

// messageNotes tracks as much state as decode needs to give messages their names and findings, and no more.
type messageNotes struct {
	rules *ruleOptions

	namer   export.Namer
	tracker *state.Tracker // nil if nothing is needed
	found   []*check.Finding

	ahead    map[int][]export.Remark // from a first reading, by the count of messages before theirs
	messages int
}

// start returns the pipeline for needs. Findings that are only shown can follow their messages late. Those that
// pick messages or stand in their records can't, and so files are read twice for them.
func (n *messageNotes) start(in *input, needs filter.Needs, showFindings bool) (pipeline.Options, error) {
	opts := n.rules.checking()
	if needs.Findings && canReadTwice(in) {
		src, err := in.open(in.app.args)
		if err != nil {
			return opts, err
		}
		defer src.Close()
		if err := n.readAhead(in, src); err != nil {
			return opts, err
		}
	}
	n.namer.WithLeaves = needs.Leaves
	switch {
	case n.ahead == nil && (needs.Findings || showFindings):
	case needs.Names || needs.Leaves:
		opts.Depth = pipeline.State
	default:
		opts.Depth = pipeline.Messages
	}
	return opts, nil
}

func (n *messageNotes) subscriber() pipeline.Subscriber {
	return pipeline.Subscriber{
		Start: func(p *pipeline.Pipeline) { n.tracker = p.Tracker() },
		Item:  n.namer.OnItem,
		Found: func(f *check.Finding) { n.found = append(n.found, f) },
	}
}

func canReadTwice(in *input) bool {
	files := in.app.args
	return in.sample != "" || len(files) > 0 && !slices.Contains(files, "-") && !slices.ContainsFunc(files, in.isStream)
}

func (n *messageNotes) readAhead(in *input, src capture.Source) error {
	n.ahead = map[int][]export.Remark{}
	var seen []int // the frame of each message
	p, err := pipeline.New(in.pipelineOptions(n.rules.checking()), pipeline.Subscriber{
		Before: func(ev *dissect.Event) {
			if ev.Kind == dissect.KindMessage {
				seen = append(seen, ev.Frame)
			}
		},
		Found: func(f *check.Finding) {
			if i := messageOf(seen, f.Frame); i >= 0 {
				n.ahead[i] = append(n.ahead[i], remarkOf(f))
			}
		},
	})
	if err != nil {
		return err
	}
	defer p.Finish()
	return p.Run(src)
}

// messageOf returns the latest message of a frame, or -1 if that frame completed none.
func messageOf(seen []int, frame int) int {
	const disorder = 1000 // frames are in order, but for an answer that was captured before its cause
	end := sort.Search(len(seen), func(i int) bool { return seen[i] > frame+disorder })
	for i := end - 1; i >= 0 && seen[i] >= frame-disorder; i-- {
		if seen[i] == frame {
			return i
		}
	}
	return -1
}

// annotate gives a message that the state has just taken its names and findings.
func (n *messageNotes) annotate(m *export.Message) {
	if n.tracker != nil {
		n.namer.Fill(m, n.tracker)
	}
	m.Findings = append(m.Findings, n.ahead[n.messages]...)
	n.messages++
	n.found = slices.DeleteFunc(n.found, func(f *check.Finding) bool {
		own := f.Frame == m.Frame
		if own {
			m.Findings = append(m.Findings, remarkOf(f))
		}
		return own
	})
}

// takeLate returns the findings that were made since the last call and that no message has taken.
func (n *messageNotes) takeLate() []*check.Finding {
	late := n.found
	n.found = n.found[:0]
	return late
}

func remarkOf(f *check.Finding) export.Remark {
	return export.Remark{Code: f.Code, Severity: f.Severity.String(), Text: f.Message}
}
