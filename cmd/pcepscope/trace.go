package main

import (
	"errors"
	"slices"

	"github.com/spf13/pflag"

	"github.com/pcepscope/pcepscope/export"
	"github.com/pcepscope/pcepscope/state"
)

func traceCommand() command {
	return command{
		name:    "trace",
		args:    "FILE...",
		summary: "Where does a packet on this tree go, label by label?",
		about: "Follows the labels from the root through each router's table to every leaf, and marks where that breaks.\n" +
			"Without --lsp it traces every LSP that has label instructions.",
		table: true,
		examples: []example{
			{"trace --sample black-hole --lsp iptv-news", "find where a tree loses its traffic"},
			{"trace incident.pcap --lsp 7 --hosts routers.txt", "resolve next hops that are link addresses"},
		},
		setup: func(a *app, f *pflag.FlagSet) func() error {
			c := newStateCommand(a, f)
			c.addPictures(f)
			addWatch(f, c.in)
			return func() error { return c.run((*stateCommand).trace) }
		},
	}
}

func (c *stateCommand) trace(t *state.Tracker, r *export.Report) error {
	named, selected := len(c.selection.LSPs) > 0, r.SelectLSPs(t)
	// A root that reports to two PCEs still has one LSP.
	lsps := slices.DeleteFunc(slices.Clone(selected), func(l *state.LSP) bool {
		best := t.LSP(l.Key())
		return best != l && slices.Contains(selected, best) || !named && len(t.LabelsOf(l.Key())) == 0
	})
	switch {
	case len(lsps) > 0:
	case named:
		return errors.New(c.whyNothing(t, "LSP to trace"))
	default:
		c.nothing(t, "LSPs with label instructions")
	}
	return r.Traces(t, lsps)
}
