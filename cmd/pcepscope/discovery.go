package main

import (
	"github.com/spf13/pflag"

	"github.com/pcepscope/pcepscope/export"
	"github.com/pcepscope/pcepscope/state/pipeline"
)

func discoveryCommand() command {
	return command{
		name:    "discovery",
		args:    "FILE...",
		summary: "List the PCEs that an IGP advertises",
		about: `Reads the PCED TLV of OSPFv2, OSPFv3 (RFC 5088) and IS-IS (RFC 5089), and shows
the newest advertisement of each PCE by each router, withdrawn ones included.`,
		table: true,
		examples: []example{
			{"discovery ospf.pcap", "list the PCEs"},
			{"discovery -i eth0 --watch", "follow them as they are flooded"},
		},
		setup: func(a *app, f *pflag.FlagSet) func() error {
			in := addInput(a, f)
			addAt(f, in)
			addWatch(f, in)
			in.igpOnly, in.pack = true, true
			return func() error {
				var found export.Discovery
				return in.runThenShow(pipeline.Options{}, pipeline.Subscriber{Before: found.Add},
					func(a *app, _ *pipeline.Pipeline) error { return showDiscovery(a, &found) })
			}
		},
	}
}

func showDiscovery(a *app, found *export.Discovery) error {
	n, err := a.report().Discovery(found)
	if n == 0 {
		a.warnf("no PCE is advertised: looked in OSPF Link State Updates and IS-IS LSPs, " +
			"which routers send on a change and otherwise only every 15 to 30 minutes")
	}
	return err
}
