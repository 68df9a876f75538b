package main

import (
	"github.com/spf13/pflag"

	"github.com/pcepscope/pcepscope/export"
	"github.com/pcepscope/pcepscope/state"
)

// requestsKept bounds the memory of a tap or a pipe.
const requestsKept = 200_000

func requestsCommand() command {
	return command{
		name:    "requests",
		args:    "FILE...",
		summary: "What was asked, what came back, and how fast?",
		about:   "Lists each PCReq, PCUpd and PCInitiate with its outcome and latency, and then the percentiles.",
		table:   true,
		examples: []example{
			{"requests incident.pcap", "list the requests"},
			{"requests --sample rsvp-tree -V", "draw the trees that the PCE computed"},
			{"requests incident.pcap --csv > latency.csv", "take the latencies to a spreadsheet"},
		},
		setup: func(a *app, f *pflag.FlagSet) func() error {
			c := newStateCommand(a, f)
			f.BoolVarP(&c.verbose, "verbose", "V", false, "draw the tree of each PCRep, with its unreachable leaves")
			f.BoolVar(&c.whole, "all", false, "with -V, draw a large tree whole instead of folded")
			addWatch(f, c.in)
			return c.requests
		},
	}
}

func (c *stateCommand) requests() error {
	var requests []*state.Request
	forgotten := 0
	c.options.OnEvent = func(e *state.Event) {
		if e.Kind != state.EventRequest {
			return
		}
		requests = append(requests, e.Request)
		if c.in.live && len(requests) > requestsKept {
			requests[0], requests, forgotten = nil, requests[1:], forgotten+1
		}
	}
	return c.run(func(c *stateCommand, t *state.Tracker, r *export.Report) error {
		if forgotten > 0 {
			c.app.warnf("forgot the oldest %s: a tap or a pipe keeps the last %d", export.Count(forgotten, "request", "requests"), requestsKept)
		}
		n, err := r.Requests(requests)
		if n == 0 {
			c.nothing(t, "requests")
		}
		return err
	})
}
