package main

import (
	"github.com/spf13/pflag"

	"github.com/pcepscope/pcepscope/export"
	"github.com/pcepscope/pcepscope/state"
)

func labelsCommand() command {
	return command{
		name:    "labels",
		args:    "FILE...",
		summary: "What does each router's label table hold?",
		about:   "Shows the label instructions that a central controller (RFC 9050) has given each router: in-label, then each out-label and next hop.",
		table:   true,
		examples: []example{
			{"labels --sample pcecc-example", "the tables of all routers"},
			{"labels incident.pcap --pcc 192.0.2.2 --at 14:03:07", "one router's table at a time of day (UTC)"},
		},
		setup: func(a *app, f *pflag.FlagSet) func() error {
			c := newStateCommand(a, f)
			addWatch(f, c.in)
			return func() error {
				return c.run(func(c *stateCommand, t *state.Tracker, r *export.Report) error {
					n, err := r.Labels(t)
					if n == 0 {
						c.nothing(t, "label instructions")
					}
					return err
				})
			}
		},
	}
}
