package main

import (
	"cmp"
	"errors"
	"time"

	"github.com/spf13/pflag"

	"github.com/pcepscope/pcepscope/dissect"
	"github.com/pcepscope/pcepscope/export"
	"github.com/pcepscope/pcepscope/state"
	"github.com/pcepscope/pcepscope/state/outage"
	"github.com/pcepscope/pcepscope/state/pipeline"
)

func outagesCommand() command {
	return command{
		name:    "outages",
		args:    "FILE...",
		summary: "Who lost traffic, for how long, and where did the network break?",
		about: "Groups the leaves that went down, or fell into a label black hole, by failure. The suspects are the links and\n" +
			"routers that every lost leaf crossed and no leaf that stayed up does. A prune or a deletion is no outage.",
		table: true,
		examples: []example{
			{"outages --sample link-failure", "a link fails under several trees"},
			{"outages incident.pcap --hosts routers.txt -V", "name the routers, and give each leaf's own time"},
			{"outages week/*.pcap --by lsp --csv", "availability of each LSP, for a spreadsheet"},
		},
		setup: func(a *app, f *pflag.FlagSet) func() error {
			c := &outages{}
			f.Func("by", "sum up for each `lsp` or leaf: outages, time down, the longest, and availability", func(text string) error {
				if text != "lsp" && text != "leaf" {
					return errors.New("want lsp or leaf")
				}
				c.by = text
				return nil
			})
			c.stateCommand = newStateCommand(a, f)
			f.BoolVarP(&c.verbose, "verbose", "V", false, "a line or row for each leaf, with its own time")
			return func() error {
				if c.by != "" {
					return c.sumUp()
				}
				return c.list()
			}
		},
	}
}

// outages is one run of the outages command.
type outages struct {
	*stateCommand
	by string
}

func (c *outages) detecting() pipeline.Options {
	opts := c.tracking()
	opts.Depth, opts.Check.LabelsOnly, opts.Check.State.SkipAskedPaths = pipeline.Outages, true, true
	opts.Check.State.ReuseRequests = true
	return opts
}

// list prints a file's outages by their start. On a tap or a pipe that waits, it prints each as it begins and ends.
func (c *outages) list() error {
	list := &export.OutageList{Report: c.report()}
	var held []*outage.Outage
	finished := false
	printHeld := func() error {
		outage.Sort(held)
		for _, o := range held {
			_ = list.Add(o) // a failure sticks
		}
		held = nil
		return list.Flush()
	}
	c.in.flush = func() error {
		if !list.Live {
			return nil
		}
		return printHeld()
	}
	opts := c.detecting()
	src, err := c.in.open(c.app.args)
	if err != nil {
		return err
	}
	defer src.Close()
	subscriber := pipeline.Subscriber{
		Start:     func(p *pipeline.Pipeline) { list.Tracker = p.Tracker() },
		Before:    func(ev *dissect.Event) { list.Live = list.Live || ev.Kind == dissect.KindIdle },
		OutageEnd: func(o *outage.Outage) { held = append(held, o) },
	}
	if c.in.live {
		subscriber.OutageStart = func(o *outage.Outage) {
			if list.Live && !finished {
				_ = list.Announce(o) // a failure sticks
			}
		}
	}
	p, err := c.in.runSource(src, opts, subscriber)
	if p == nil {
		return err
	}
	finished = true
	p.Finish()
	held = append(held, p.Outages().Current()...)
	if err := cmp.Or(err, printHeld(), list.Close()); err != nil {
		return err
	}
	if list.Count() == 0 && len(p.Tracker().Sessions()) > 0 {
		c.app.warnf("no outages seen in %s", export.Count(len(list.SelectLSPs(p.Tracker())), "LSP", "LSPs"))
	}
	c.sayUnknown(p.Tracker())
	return nil
}

func (c *outages) sumUp() error {
	var totals *outage.Totals
	begun := false
	p, err := c.in.run(c.detecting(), pipeline.Subscriber{
		AllChanges: true,
		Before: func(ev *dissect.Event) {
			if !begun && ev.Frame > 0 && !ev.Time.IsZero() {
				begun = true
				totals.Begin(ev.Time)
			}
		},
		Start:     func(p *pipeline.Pipeline) { totals = outage.NewTotals(p.Tracker()) },
		Change:    func(e *state.Event) { totals.Event(e) },
		OutageEnd: func(o *outage.Outage) { totals.Add(o) },
	})
	if err != nil {
		return err
	}
	p.Finish()
	for _, o := range p.Outages().Current() {
		totals.Add(o)
	}
	n, err := c.report().OutageTotals(p.Tracker(), totals, c.by == "leaf")
	if n == 0 {
		c.nothing(p.Tracker(), "LSPs")
	}
	c.sayUnknown(p.Tracker())
	return err
}

// sayUnknown also tells of the LSPs whose sessions have ended.
func (c *outages) sayUnknown(t *state.Tracker) {
	c.sayWhatIsMissing(t)
	stale, since := 0, time.Time{}
	for _, l := range c.report().SelectLSPs(t) {
		s := t.Session(l.Session)
		if t.LSP(l.Key()) != l || s == nil || s.End == nil {
			continue
		}
		stale++
		if since.IsZero() || s.End.Time.Before(since) {
			since = s.End.Time
		}
	}
	if stale > 0 {
		c.app.warnf("%s had no session at the end, the first since %s: whether they lost traffic after that is unknown",
			export.Count(stale, "LSP", "LSPs"), since.UTC().Format(time.TimeOnly))
	}
}
