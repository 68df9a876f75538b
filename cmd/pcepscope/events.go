package main

import (
	"github.com/spf13/pflag"

	"github.com/pcepscope/pcepscope/dissect"
	"github.com/pcepscope/pcepscope/state"
	"github.com/pcepscope/pcepscope/state/pipeline"
)

func eventsCommand() command {
	return command{
		name:    "events",
		args:    "FILE...",
		summary: "What changed, and when?",
		about:   "Tells the story in order: sessions, syncs, requests, leaves, paths, delegations and labels. It streams on a live tap.",
		table:   true,
		examples: []example{
			{"events incident.pcap --lsp iptv-news", "the life of one tree"},
			{"events -i eth0 --json", "feed the changes on a live link to a script"},
		},
		setup: func(a *app, f *pflag.FlagSet) func() error { return newStateCommand(a, f).events },
	}
}

func (c *stateCommand) events() error {
	r := c.report()
	var failed error
	c.in.flush = r.FlushEvents
	_, err := c.in.run(c.tracking(), pipeline.Subscriber{
		Change: func(e *state.Event) { failed = r.Event(e) },
		Event:  func(*dissect.Event) error { return failed },
	})
	return err
}
