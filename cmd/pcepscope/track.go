package main

import (
	"errors"
	"fmt"
	"net/netip"
	"slices"
	"strconv"

	"github.com/spf13/pflag"

	"github.com/pcepscope/pcepscope/dissect/pcep"
	"github.com/pcepscope/pcepscope/export"
	"github.com/pcepscope/pcepscope/state"
	"github.com/pcepscope/pcepscope/state/check"
	"github.com/pcepscope/pcepscope/state/pipeline"
)

// A stateCommand is what the commands that print state share: their options, the reading and the report.
type stateCommand struct {
	app       *app
	in        *input
	selection *export.Selection
	options   state.Options
	dot, svg  bool
	verbose   bool
	whole     bool
}

func newStateCommand(a *app, f *pflag.FlagSet) *stateCommand {
	c := &stateCommand{app: a, selection: addSelection(a, f), in: addInput(a, f)}
	addAt(f, c.in)
	c.in.pack, c.in.keepsState = true, true
	return c
}

// addPictures declares the options of a command that draws trees.
func (c *stateCommand) addPictures(f *pflag.FlagSet) {
	f.BoolVar(&c.whole, "all", false, "draw a large tree whole instead of folded")
	f.BoolVar(&c.dot, "dot", false, "print Graphviz's DOT")
	f.BoolVar(&c.svg, "svg", false, "print a picture in SVG")
	c.app.parsed = append(c.app.parsed, func() error {
		if c.dot && c.svg || (c.dot || c.svg) && (c.app.json || c.app.csv) {
			return errors.New("give only one of --dot, --svg, --json and --csv")
		}
		return nil
	})
}

// addMBit declares --m-bit, for a command that shows or judges capabilities.
func addMBit(f *pflag.FlagSet, bit *pcep.Optional[int]) {
	f.Func("m-bit", "take `BIT` of PCECC-CAPABILITY (0 is the most significant) for the M flag, which the PCECC-P2MP draft leaves unassigned", func(text string) error {
		n, err := strconv.Atoi(text)
		if err != nil || n < 0 || n > 29 {
			return errors.New("want 0 to 29; bits 30 and 31 are assigned")
		}
		*bit = pcep.Optional[int]{Value: n, Set: true}
		return nil
	})
}

// routers joins the addresses that share a name in --hosts.
func (a *app) routers() state.Routers {
	names, lowest := a.style.Hosts.Names(), map[string]netip.Addr{}
	for address, name := range names {
		if known, ok := lowest[name]; !ok || address.Less(known) {
			lowest[name] = address
		}
	}
	routers := state.Routers{}
	for address, name := range names {
		if address != lowest[name] {
			routers[address] = lowest[name]
		}
	}
	return routers
}

// tracking returns the options of a pipeline that keeps state.
func (c *stateCommand) tracking() pipeline.Options {
	return pipeline.Options{Depth: pipeline.State, Check: check.Options{State: c.options}}
}

// writingTo returns the same command with other streams.
func (c *stateCommand) writingTo(a *app) *stateCommand {
	other := *c
	other.app = a
	return &other
}

func (c *stateCommand) report() *export.Report {
	r := c.app.report()
	r.Selection, r.Verbose, r.Whole = *c.selection, c.verbose, c.whole
	if c.dot {
		r.Format = export.FormatDOT
	} else if c.svg {
		r.Format = export.FormatSVG
	}
	return r
}

// A showFunc prints the state. It writes through the command that it is given, which under --watch has other streams.
type showFunc func(*stateCommand, *state.Tracker, *export.Report) error

// run reads the input and then shows the state; under --watch, as it goes too.
func (c *stateCommand) run(show showFunc) error {
	opts := c.tracking()
	if c.options.OnEvent == nil { // only the state at one moment is wanted
		opts.Check.State.SkipAskedPaths, opts.Check.State.ReuseRequests = true, true
		c.in.baseline.needed = &c.in.until
	}
	return c.in.runThenShow(opts, pipeline.Subscriber{}, func(a *app, p *pipeline.Pipeline) error {
		if n := p.Tracker().Forgotten(); n > 0 {
			a.warnf("forgot the oldest %s: a tap or a pipe keeps the last %d", export.Count(n, "ended session", "ended sessions"), endedSessionsKept)
		}
		c := c.writingTo(a)
		return show(c, p.Tracker(), c.report())
	})
}

// sayWhatIsMissing tells what the capture did not show, so that an empty result does not pass for health.
func (c *stateCommand) sayWhatIsMissing(t *state.Tracker) {
	for _, line := range t.Coverage().Lines() {
		c.app.warnf("%s", line)
	}
}

// nothing says why a result is empty, unless the reading has said so: that there was no PCEP.
func (c *stateCommand) nothing(t *state.Tracker, what string) {
	if len(t.Sessions()) > 0 {
		c.app.warnf("%s", c.whyNothing(t, what))
	} else if c.in.baseline.snapshot != nil {
		c.app.warnf("no PCEP session has been seen yet")
	}
}

func (c *stateCommand) whyNothing(t *state.Tracker, what string) string {
	s, text := c.selection, "no "+what
	if len(s.LSPs)+len(s.PCCs)+len(s.Sessions) > 0 {
		text += " in the selection"
	}
	if c.in.until.isSet() {
		text += " at " + c.in.until.text
	} else {
		text += " at the end of the capture"
	}
	var names []string
	for _, l := range t.LSPs() {
		names = append(names, l.Name)
	}
	for _, want := range s.LSPs {
		if _, err := strconv.Atoi(want); err != nil && !slices.Contains(names, want) {
			return fmt.Sprintf("%s: no LSP is named %q%s", text, want, hint(want, names, "pcepscope lsps"))
		}
	}
	return text
}
