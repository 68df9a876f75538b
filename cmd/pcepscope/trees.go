package main

import (
	"slices"

	"github.com/spf13/pflag"

	"github.com/pcepscope/pcepscope/export"
	"github.com/pcepscope/pcepscope/state"
)

func treesCommand() command {
	return command{
		name:    "trees",
		args:    "FILE...",
		summary: "What does each P2MP tree look like?",
		about:   "Draws each tree as its root reported it, with the status of each leaf, and labels where they are known.",
		table:   true,
		examples: []example{
			{"trees --sample pcecc-example", "draw a built-in tree with its labels"},
			{"trees incident.pcap --lsp iptv-news --at 412", "one tree, as it stood after frame 412"},
			{"trees incident.pcap --svg > trees.svg", "a picture for the ticket"},
		},
		setup: func(a *app, f *pflag.FlagSet) func() error {
			c := newStateCommand(a, f)
			c.addPictures(f)
			via := addVia(a, f)
			addWatch(f, c.in)
			return func() error {
				return c.run(func(c *stateCommand, t *state.Tracker, r *export.Report) error {
					lsps, explained := via.narrow(c.app, t, r.SelectLSPs(t))
					all := len(lsps)
					trees := slices.DeleteFunc(lsps, func(l *state.LSP) bool { return !l.P2MP })
					if len(trees) == 0 && all > 0 {
						c.app.warnf("no P2MP trees, but %s: see pcepscope lsps", export.Count(all, "point-to-point LSP", "point-to-point LSPs"))
					} else if len(trees) == 0 && !explained {
						c.nothing(t, "trees")
					}
					return r.Trees(t, trees)
				})
			}
		},
	}
}
