package main

import (
	"errors"
	"fmt"

	"github.com/spf13/pflag"

	"github.com/pcepscope/pcepscope/dissect"
	"github.com/pcepscope/pcepscope/state"
	"github.com/pcepscope/pcepscope/state/pipeline"
)

func diffCommand() command {
	return command{
		name:    "diff",
		args:    "FILE [FILE]",
		summary: "What differs between two moments, or two captures?",
		about: "Compares LSPs, leaves, paths and labels, and exits with 1 if any differ. LSPs are matched by name.\n" +
			"With two captures, --from is a moment of the first and --to one of the second.",
		table: true,
		examples: []example{
			{"diff incident.pcap --from 90s --to 95s", "what changed in five seconds"},
			{"diff incident.pcap --from 412", "what changed after frame 412"},
			{"diff production.pcap lab.pcapng", "compare how two captures end"},
		},
		setup: func(a *app, f *pflag.FlagSet) func() error {
			d := &diff{stateCommand: stateCommand{app: a, selection: addSelection(a, f), in: addFileInput(a, f)}}
			addKeyLog(f, d.in)
			f.Var(&d.from, "from", "the earlier `MOMENT`: "+momentForms)
			f.Var(&d.to, "to", "the later `MOMENT` (default: the end)")
			return d.run
		},
	}
}

type diff struct {
	stateCommand
	from, to moment
}

func (d *diff) run() error {
	files, read := d.app.args, d.readMoments
	switch {
	case len(files) > 2:
		return fmt.Errorf("diff compares one capture or two, and got %d; join rotated files with mergecap first", len(files))
	case len(files) == 2:
		read = d.readCaptures
	case !d.from.isSet():
		return errors.New("nothing to compare: give --from MOMENT, or two captures")
	}
	before, after, err := read()
	if err != nil {
		return err
	}
	n, err := d.report().Differences(state.Diff(before, after, len(files) == 2))
	return foundOr(n > 0, err)
}

func (d *diff) readCaptures() (before, after *state.Tracker, err error) {
	d.in.until = d.from
	first, err := d.in.runFiles(d.app.args[:1], d.tracking())
	if err != nil {
		return nil, nil, err
	}
	d.in.until = d.to
	second, err := d.in.runFiles(d.app.args[1:], d.tracking())
	if err != nil {
		return nil, nil, err
	}
	return first.Tracker(), second.Tracker(), nil
}

func (d *diff) readMoments() (before, after *state.Tracker, err error) {
	d.in.until = d.to
	_, err = d.in.run(d.tracking(), pipeline.Subscriber{
		Start: func(p *pipeline.Pipeline) { after = p.Tracker() },
		Before: func(ev *dissect.Event) {
			if before == nil && ev.Kind != dissect.KindIdle && d.from.before(ev.Frame, ev.Time, d.in.start) {
				before = after.Clone()
			}
		},
	})
	if err != nil || before != nil {
		return before, after, err
	}
	if now := after.Now(); d.from.frame > now.Frame || d.from.time(d.in.start).After(now.Time) {
		return nil, nil, fmt.Errorf("--from %s is later than where the comparison ends: frame %d, %s", d.from.text, now.Frame, formatTime(now.Time))
	}
	return after, after, nil
}
