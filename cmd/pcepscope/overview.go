package main

import (
	"strconv"
	"strings"

	"github.com/spf13/pflag"

	"github.com/pcepscope/pcepscope/export"
	"github.com/pcepscope/pcepscope/state"
	"github.com/pcepscope/pcepscope/state/check"
	"github.com/pcepscope/pcepscope/state/outage"
	"github.com/pcepscope/pcepscope/state/pipeline"
)

func overviewCommand() command {
	return command{
		name:    "overview",
		args:    "FILE...",
		summary: "One screen on the whole capture; a file alone gives this",
		about:   "Sums up the sessions, LSPs, trees, labels, outages and findings of a capture, and says where to look next.",
		examples: []example{
			{"incident.pcap", "see what a capture holds"},
			{"--sample black-hole", "try it on a built-in incident"},
		},
		setup: func(a *app, f *pflag.FlagSet) func() error {
			c := newStateCommand(a, f)
			addWatch(f, c.in)
			rules := addRules(a, f)
			return func() error { return c.overview(rules) }
		},
	}
}

func (c *stateCommand) overview(rules *ruleOptions) error {
	o := export.Overview{Input: c.inputWords()}
	var tracker *state.Tracker
	count := pipeline.Subscriber{
		Start:     func(p *pipeline.Pipeline) { tracker = p.Tracker() },
		Found:     func(f *check.Finding) { o.AddFinding(f, c.selection) },
		OutageEnd: func(ended *outage.Outage) { o.AddOutage(tracker, ended, c.selection) },
	}
	opts := rules.checking()
	opts.Depth, opts.Check.State.ReuseRequests = pipeline.Outages, true
	return c.in.runThenShow(opts, count, func(a *app, p *pipeline.Pipeline) error {
		o := o // --watch shows it many times
		for _, lasting := range p.Outages().Current() {
			o.AddOutage(tracker, lasting, c.selection)
		}
		o.Start = p.Start()
		return c.writingTo(a).report().Overview(p.Tracker(), &o)
	})
}

// inputWords returns what to type to read the same input again.
func (c *stateCommand) inputWords() string {
	const mostFiles = 3
	if c.in.sample != "" {
		return "--sample " + c.in.sample
	}
	if len(c.app.args) == 0 || len(c.app.args) > mostFiles {
		return "..."
	}
	words := make([]string, len(c.app.args))
	for i, file := range c.app.args {
		words[i] = file
		if strings.ContainsAny(file, " \t'\"()&;") {
			words[i] = strconv.Quote(file)
		}
	}
	return strings.Join(words, " ")
}
