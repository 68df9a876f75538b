package main

import (
	"cmp"
	"fmt"
	"slices"

	"github.com/spf13/pflag"

	"github.com/pcepscope/pcepscope/dissect"
	"github.com/pcepscope/pcepscope/export"
	"github.com/pcepscope/pcepscope/state/check"
	"github.com/pcepscope/pcepscope/state/pipeline"
)

func checkCommand() command {
	return command{
		name:    "check",
		args:    "FILE...",
		summary: "What is wrong?",
		about: "Lists broken rules of the RFCs, expired timers, trees that aren't trees, and labels that lose traffic.\n" +
			"Exits with 1 if it shows an error. What the capture did not see is never held against a peer.",
		table: true,
		examples: []example{
			{"check incident.pcap", "list the findings"},
			{"check incident.pcap --severity error --ignore peer-error", "only errors, without the PCErrs that peers sent"},
			{"check -i eth0 --label-range 9000-9999", "watch a live link, and hold the PCE to its labels"},
			{"check --explain label-black-hole", "what a code means, and what to do about it"},
		},
		setup: func(a *app, f *pflag.FlagSet) func() error {
			c := &checking{}
			c.addFlags(f)
			c.rules, c.stateCommand = addRules(a, f), newStateCommand(a, f)
			return c.run
		},
	}
}

// checking is one run of the check command.
type checking struct {
	*stateCommand
	rules   *ruleOptions
	least   check.Severity
	ignored []string
	explain string
	list    bool
}

func (c *checking) addFlags(f *pflag.FlagSet) {
	f.Func("severity", "show only findings of this `LEVEL` or above: note, warning or error", severityOption(&c.least))
	f.StringSliceVar(&c.ignored, "ignore", nil, "leave out the findings with this `CODE` (repeatable)")
	f.StringVar(&c.explain, "explain", "", "describe the rule with this `CODE`, and read no capture")
	f.BoolVar(&c.list, "rules", false, "list the rules, and read no capture")
}

func (c *checking) run() error {
	for _, code := range c.ignored {
		if _, err := findRule("--ignore", code); err != nil {
			return err
		}
	}
	switch {
	case c.explain != "":
		rule, err := findRule("--explain", c.explain)
		if err != nil {
			return err
		}
		return c.report().Explain(rule)
	case c.list:
		return c.report().Rules(slices.DeleteFunc(check.Rules(), func(r check.Rule) bool { return !c.shows(r.Code, r.Severity) }))
	default:
		return c.read()
	}
}

func (c *checking) shows(code string, s check.Severity) bool {
	return s >= c.least && !slices.Contains(c.ignored, code)
}

func findRule(option, code string) (check.Rule, error) {
	var codes []string
	for _, r := range check.Rules() {
		if r.Code == code {
			return r, nil
		}
		codes = append(codes, r.Code)
	}
	return check.Rule{}, fmt.Errorf("%s: no rule has the code %q%s", option, code, hint(code, codes, "pcepscope check --rules"))
}

func (c *checking) read() error {
	list := &export.FindingList{Report: c.report()}
	var failed error
	c.in.flush = func() error {
		if !list.Live { // a file's findings wait to be sorted
			return nil
		}
		return list.Flush()
	}
	opts := c.rules.checking()
	opts.Check.State.ReuseRequests = true
	p, err := c.in.run(opts, pipeline.Subscriber{
		Before: func(ev *dissect.Event) { list.Live = list.Live || ev.Kind == dissect.KindIdle },
		Settled: func(f *check.Finding) {
			if c.shows(f.Code, f.Severity) {
				failed = list.Add(f)
			}
		},
		Event: func(*dissect.Event) error { return failed },
	})
	if p == nil {
		return err
	}
	p.Finish()
	err = cmp.Or(err, list.Close())
	if err == nil {
		c.sayWhatIsMissing(p.Tracker())
	}
	if found := list.Count(check.Error) > 0; found || err != nil {
		return foundOr(found, err)
	}
	// A script wants silence, and a person a word.
	if list.Count(check.Warning)+list.Count(check.Note) == 0 && isTerminal(c.app.stdout) {
		if n := len(p.Tracker().Sessions()); n > 0 {
			c.app.warnf("no findings to show in %s", export.Count(n, "session", "sessions"))
		}
	}
	return nil
}
