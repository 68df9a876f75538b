package main

import (
	"github.com/spf13/pflag"

	"github.com/pcepscope/pcepscope/export"
	"github.com/pcepscope/pcepscope/state"
)

func lspsCommand() command {
	return command{
		name:    "lsps",
		args:    "FILE...",
		summary: "Which LSPs exist?",
		about:   "Lists each LSP as its PCC last reported it to each PCE. What a PCE only asked for is not here: see requests.",
		table:   true,
		examples: []example{
			{"lsps incident.pcap", "list the LSPs at the end of the capture"},
			{"lsps incident.pcap --at 90s -V", "every leaf and its path, 90 seconds in"},
			{"lsps incident.pcap --lsp iptv-news --json", "all that is known of one LSP"},
			{"lsps incident.pcap --via lon-2,par-1 -V --hosts routers.txt", "the leaves that depend on a link"},
		},
		setup: func(a *app, f *pflag.FlagSet) func() error {
			c := newStateCommand(a, f)
			f.BoolVarP(&c.verbose, "verbose", "V", false, "a row for each leaf, with its path")
			via := addVia(a, f)
			addWatch(f, c.in)
			return func() error {
				return c.run(func(c *stateCommand, t *state.Tracker, r *export.Report) error {
					lsps, explained := via.narrow(c.app, t, r.SelectLSPs(t))
					if len(lsps) == 0 && !explained {
						c.nothing(t, "LSPs")
					}
					return r.LSPs(lsps)
				})
			}
		},
	}
}
