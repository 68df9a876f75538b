package main

import (
	"errors"
	"fmt"
	"io"
	"strconv"
	"strings"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"

	"github.com/pcepscope/pcepscope/export/filter"
)

// tsharkOptions are the options that decode takes so that a command line of tshark's works unchanged.
type tsharkOptions struct {
	files      []string
	form       string
	layoutText []string
	layout     filter.TsharkLayout
	packets    string
	statistics string
	quiet      bool
}

const formFields = "fields"

func (t *tsharkOptions) addFlags(f *pflag.FlagSet) {
	group(f, "As in tshark", func() {
		f.StringArrayVarP(&t.files, "read", "r", nil, "read `FILE`; with this the word decode can be left out")
		f.StringVarP(&t.form, "format", "T", "", "with the `FORM` fields, print the values of -e as tshark does")
		f.StringArrayVarP(&t.layoutText, "field-option", "E", nil, "set an `OPTION` of -T fields: header=y, separator=/s, quote=d, ...")
		f.StringVarP(&t.packets, "packets", "c", "", "stop after `N` packets, whatever they hold")
		f.BoolVarP(&t.quiet, "quiet", "q", false, "print no line for a message, as with -w")
		f.BoolP("no-resolve", "n", false, "does nothing: no address is ever looked up")
		f.BoolP("line-buffered", "l", false, "does nothing: the output is flushed whenever the input waits")
		f.StringVarP(&t.statistics, "statistics", "z", "", "")
		_ = f.MarkHidden("statistics") // it is there only to point elsewhere
	})
}

// apply checks the options, and turns them into decode's own.
func (t *tsharkOptions) apply(d *decoding) error {
	d.args = append(d.args, t.files...)
	if err := t.checkForm(d); err != nil {
		return err
	}
	for _, option := range t.layoutText {
		if err := t.layout.Set(option); err != nil {
			return fmt.Errorf("-E: %w", err)
		}
	}
	if t.packets == "" {
		return nil
	}
	if n, err := strconv.Atoi(t.packets); err != nil || n < 1 {
		return fmt.Errorf("-c %q: want a number of packets, 1 or more", t.packets)
	}
	if d.in.until.text != "" {
		return errors.New("-c and --at both say where to stop; give one of them")
	}
	return d.in.until.Set(t.packets)
}

func (t *tsharkOptions) checkForm(d *decoding) error {
	switch {
	case t.statistics != "" && strings.HasPrefix(t.statistics, "expert"):
		return errors.New("-z is tshark's; for what is wrong in a capture, run: pcepscope check FILE")
	case t.statistics != "":
		return errors.New("-z is tshark's; for counts and summaries, run: pcepscope overview FILE, or sessions, lsps or requests")
	case t.form == "json" || t.form == "jsonraw" || t.form == "ek" || t.form == "pdml":
		return fmt.Errorf("-T %s is tshark's own form; --json prints every field, one record a message", t.form)
	case t.form != "" && t.form != "text" && t.form != formFields:
		return fmt.Errorf("-T %q: want fields or text; --json and --csv give other forms", t.form)
	case t.form == formFields && len(d.columns) == 0:
		return errors.New("-T fields needs the fields: give each with -e")
	case t.form != "" && (d.json || d.csv):
		return errors.New("-T does not go with --json or --csv")
	case t.form != formFields && len(t.layoutText) > 0:
		return errors.New("-E needs -T fields")
	}
	return nil
}

// defaultCommand names the command for arguments that have none: decode if they hold an option
// that it has and the overview lacks, as a command line of tshark's does.
func defaultCommand(root *cobra.Command, args []string) string {
	name, overview := "overview", findCommand(root, "overview").Flags()
	f := pflag.NewFlagSet("", pflag.ContinueOnError)
	f.SetOutput(io.Discard)
	f.AddFlagSet(findCommand(root, "decode").Flags())
	_ = f.ParseAll(args, func(o *pflag.Flag, _ string) error { // the command itself reports a mistake
		if o.Shorthand != "" && overview.ShorthandLookup(o.Shorthand) == nil {
			name = "decode"
		}
		return nil
	})
	return name
}
