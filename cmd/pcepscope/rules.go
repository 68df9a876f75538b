package main

import (
	"errors"
	"fmt"
	"strconv"
	"strings"

	"github.com/spf13/pflag"

	"github.com/pcepscope/pcepscope/dissect/pcep"
	"github.com/pcepscope/pcepscope/state/check"
	"github.com/pcepscope/pcepscope/state/pipeline"
)

// ruleOptions are the facts that some rules need and that no capture holds.
type ruleOptions struct {
	app *app
	check.Options
}

// addRules declares the options of a command that makes findings.
func addRules(a *app, f *pflag.FlagSet) *ruleOptions {
	r := &ruleOptions{app: a}
	group(f, "Rules", func() {
		f.Func("label-range", "routers set the labels `FIRST-LAST` aside for the PCE (repeatable)", r.addLabelRanges)
		addMBit(f, &r.State.P2MPLabelsBit)
		f.Func("m-error", "take Error-value `N` of type 19 for an M flag without the P2MP flags, which the draft leaves unassigned too", func(text string) error {
			n, err := strconv.ParseUint(text, 10, 8)
			if err != nil || n == 0 {
				return errors.New("want 1 to 255")
			}
			r.P2MPLabelsError = pcep.Optional[uint8]{Value: uint8(n), Set: true}
			return nil
		})
	})
	return r
}

func (r *ruleOptions) addLabelRanges(text string) error {
	const labelBits = 20
	for part := range strings.SplitSeq(text, ",") {
		from, to, _ := strings.Cut(part, "-")
		first, err1 := strconv.ParseUint(strings.TrimSpace(from), 10, labelBits)
		last, err2 := strconv.ParseUint(strings.TrimSpace(to), 10, labelBits)
		if err1 != nil || err2 != nil || first > last {
			return fmt.Errorf("want two labels from 0 to %d, the lower first, such as 9000-9999", 1<<labelBits-1)
		}
		r.LabelRanges = append(r.LabelRanges, check.LabelRange{First: uint32(first), Last: uint32(last)})
	}
	return nil
}

// options returns the options for a checker, with the routers of --hosts.
func (r *ruleOptions) options() check.Options {
	opts := r.Options
	opts.Names, opts.State.Routers = r.app.style.Hosts.Names(), r.app.routers()
	return opts
}

// checking returns the options of a pipeline that makes findings.
func (r *ruleOptions) checking() pipeline.Options {
	return pipeline.Options{Depth: pipeline.Findings, Check: r.options()}
}

// severityOption returns what parses the value of --severity.
func severityOption(least *check.Severity) func(string) error {
	return func(text string) error {
		for s := check.Note; s <= check.Error; s++ {
			if s.String() == text {
				*least = s
				return nil
			}
		}
		return errors.New("want note, warning or error")
	}
}
