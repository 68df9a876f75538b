package main

import (
	"github.com/spf13/pflag"

	"github.com/pcepscope/pcepscope/export"
	"github.com/pcepscope/pcepscope/state"
)

func sessionsCommand() command {
	return command{
		name:    "sessions",
		args:    "FILE...",
		summary: "Who talked, what did they agree on, and how did it end?",
		about:   "Shows each TCP connection that carried PCEP: both Opens, what they have in common, the state sync, and who ended it.",
		table:   true,
		examples: []example{
			{"sessions incident.pcap", "describe every session"},
			{"sessions incident.pcap --pcc 192.0.2.1 --json", "one router's sessions, as JSON"},
			{"sessions -i eth0 --watch", "keep an eye on a live link"},
		},
		setup: func(a *app, f *pflag.FlagSet) func() error {
			c := newStateCommand(a, f)
			addMBit(f, &c.options.P2MPLabelsBit)
			addWatch(f, c.in)
			return func() error {
				return c.run(func(c *stateCommand, t *state.Tracker, r *export.Report) error {
					if len(r.SelectSessions(t)) == 0 {
						c.nothing(t, "sessions")
					}
					return r.Sessions(t)
				})
			}
		},
	}
}
