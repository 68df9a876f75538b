package main

import (
	"cmp"
	"errors"
	"fmt"
	"io"
	"runtime/debug"
	"slices"

	"github.com/spf13/pflag"

	"github.com/pcepscope/pcepscope/dissect"
	"github.com/pcepscope/pcepscope/dissect/text"
	"github.com/pcepscope/pcepscope/export"
	"github.com/pcepscope/pcepscope/export/filter"
	"github.com/pcepscope/pcepscope/state/check"
	"github.com/pcepscope/pcepscope/state/pipeline"
)

func decodeCommand() command {
	return command{
		name:    "decode",
		args:    "FILE...",
		summary: "What was said? A line a message, its fields, or its bytes",
		about: `A line gives the frame, the time in UTC, the session, the peers and what the message does. Gaps and
the ends of connections stand in their places, and findings below their messages.`,
		table: true,
		examples: []example{
			{"decode incident.pcap --lsp iptv-news", "follow one LSP, even through messages that have only its PLSP-ID"},
			{"decode incident.pcap -Vx -Y 'frame == 42'", "see the fields and bytes of one message"},
			{"decode incident.pcap -Y 'type == PCErr || leaf == 192.0.2.8'", "filter as in Wireshark"},
			{"decode incident.pcap -Y lsp -e time -e lsp.name -e lsp.status", "print chosen fields"},
			{"decode -r incident.pcap -Y pcep.obj.srp -T fields -e pcep.msg -E header=y", "print what tshark prints"},
			{"decode incident.pcap --json", "print every field, for jq or for encode"},
		},
		setup: setupDecode,
	}
}

// A decoding is one run of decode.
type decoding struct {
	*app
	in        *input
	selection *export.Selection

	fieldTree            int
	bytes                bool
	filterText, timeForm string
	columns              []string
	findings, noFindings bool
	tshark               tsharkOptions

	filter  *filter.Filter
	writer  export.MessageWriter
	listing *export.Listing // the writer, if it is that
	notes   *messageNotes
	picker  export.Summarizer
	message export.Message
	printed int
	frames  frameSet // those that were printed, if not all are
}

// A frameSet has a bit for each frame.
type frameSet map[int]uint64

func (s frameSet) add(frame int)      { s[frame>>6] |= 1 << (frame & 63) }
func (s frameSet) has(frame int) bool { return s[frame>>6]>>(frame&63)&1 != 0 }

func setupDecode(a *app, f *pflag.FlagSet) func() error {
	d := &decoding{app: a, frames: frameSet{}}
	f.CountVarP(&d.fieldTree, "verbose", "V", "show the field tree; twice, every field under its name in a filter")
	f.BoolVarP(&d.bytes, "hex", "x", false, "show the bytes, object by object")
	f.StringVarP(&d.filterText, "filter", "Y", "", "only the messages that match this display `FILTER`")
	f.StringArrayVarP(&d.columns, "field", "e", nil, "print this `FIELD` as a column (repeatable); the fields command lists them")
	f.StringVarP(&d.timeForm, "time", "t", "clock", "show times in this `FORM`: clock, date, offset or epoch (or tshark's a, ad, r, e)")
	f.BoolVar(&d.findings, "findings", false, "add findings to JSON and CSV too")
	f.BoolVar(&d.noFindings, "no-findings", false, "leave findings out of the text")
	d.tshark.addFlags(f)
	d.selection, d.in = addSelection(a, f), addInput(a, f)
	f.Var(&d.in.until, "at", "stop after this `MOMENT`: "+momentForms)
	d.notes = &messageNotes{rules: addRules(a, f)}
	return d.run
}

func (d *decoding) run() (err error) {
	if err := d.tshark.apply(d); err != nil {
		return err
	}
	if d.filter, err = filter.Compile(d.filterText, d.style.Hosts); err != nil {
		return fmt.Errorf("-Y: %w", err)
	}
	needs, err := d.chooseWriter()
	if err != nil {
		return err
	}
	needs = needs.And(d.filter.Needs()).And(filter.Needs{Names: len(d.selection.LSPs) > 0, Findings: d.findings})
	showFindings := d.findings || d.listing != nil && !d.noFindings
	opts, err := d.notes.start(d.in, needs, showFindings)
	if err != nil {
		return err
	}
	if opts.Depth == pipeline.Messages { // little is live and little is allocated, so collecting early costs no time
		defer debug.SetGCPercent(debug.SetGCPercent(25))
	}
	d.findings = !d.noFindings && (showFindings || len(d.columns) > 0)
	d.picker.Selection, d.in.flush = d.selection, d.writer.Flush
	p, err := d.in.run(opts, d.notes.subscriber(), pipeline.Subscriber{Event: d.handle})
	if err := cmp.Or(err, d.writer.Flush()); err != nil {
		return err
	}
	p.Finish()
	if d.in.save.path != "" && d.picksMessages() {
		d.warnf("-w saves whole sessions, with the messages that --lsp and -Y hide; the extract command cuts out one LSP")
	}
	d.explainSilence()
	return d.lateFindings()
}

// timeForms has the values of --time, and tshark's for them.
var timeForms = map[string]export.TimeForm{
	"clock": export.TimeClock, "a": export.TimeClock, "u": export.TimeClock,
	"date": export.TimeDate, "ad": export.TimeDate, "ud": export.TimeDate,
	"offset": export.TimeOffset, "r": export.TimeOffset,
	"epoch": export.TimeEpoch, "e": export.TimeEpoch,
}

// chooseWriter also returns what the output needs of state.
func (d *decoding) chooseWriter() (filter.Needs, error) {
	form, known := timeForms[d.timeForm]
	switch detail := d.fieldTree > 0 || d.bytes; {
	case !known:
		return filter.Needs{}, fmt.Errorf("--time %q: want clock, date, offset or epoch", d.timeForm)
	case d.findings && d.noFindings:
		return filter.Needs{}, errors.New("--findings and --no-findings exclude each other")
	case detail && (d.json || d.csv || len(d.columns) > 0):
		return filter.Needs{}, errors.New("-V and -x don't go with --json, --csv or -e; JSON has every field, and -e message gives the bytes")
	case len(d.columns) > 0:
		return d.chooseColumns()
	case d.json:
		d.writer = export.NewMessageJSON(namedWriter{d.stdout, stdoutName}) // not d.out, which is for one goroutine
		d.in.pack = !d.picksMessages()
		return filter.Needs{}, nil
	case d.csv:
		d.writer = export.NewMessageCSV(d.out, d.style.Hosts)
	default:
		d.listing = &export.Listing{Out: d.out, Fields: d.fieldTree, Bytes: d.bytes, Time: form}
		if d.tshark.quiet {
			d.listing.Out = io.Discard
		}
		d.listing.Style, d.listing.Selection, d.writer = d.style, d.selection, d.listing
	}
	return filter.Needs{Names: true}, nil
}

func (d *decoding) chooseColumns() (filter.Needs, error) {
	var columns *filter.Columns
	var err error
	if d.tshark.form == formFields {
		columns, err = filter.NewTsharkColumns(d.out, d.tshark.layout, d.columns)
	} else {
		columns, err = filter.NewColumns(d.out, d.format(), d.columns)
	}
	if err != nil {
		return filter.Needs{}, fmt.Errorf("-e: %w", err)
	}
	d.writer = columns
	return columns.Needs(), nil
}

func (d *decoding) handle(ev *dissect.Event) error {
	m, isMessage := &d.message, ev.Kind == dissect.KindMessage
	if isMessage {
		m.SetEvent(ev, d.in.start)
		d.notes.annotate(m)
	}
	if err := d.lateFindings(); err != nil || ev.Conn == nil || !d.selection.HasConn(ev.Conn) {
		return err
	}
	switch {
	case !isMessage && d.listing != nil && d.picksMessages():
		return nil
	case !isMessage:
		return d.writer.Event(ev, ev.Time.Sub(d.in.start))
	case !d.picker.Selects(m) || !d.filter.Match(m):
		return nil
	case !d.findings:
		m.Findings = m.Findings[:0]
	}
	d.printed++
	if d.picksMessages() {
		d.frames.add(m.Frame)
	}
	return d.writer.Message(m)
}

func (d *decoding) picksMessages() bool { return d.filterText != "" || len(d.selection.LSPs) > 0 }

// lateFindings prints the findings about messages whose lines have gone out already.
func (d *decoding) lateFindings() error {
	for _, f := range d.notes.takeLate() {
		if d.listing != nil && d.findings && d.wants(f) {
			if err := d.listing.Remark(f.Frame, remarkOf(f)); err != nil {
				return err
			}
		}
	}
	return nil
}

func (d *decoding) wants(f *check.Finding) bool {
	s := d.selection
	selected := s.HasSession(f.Session) && s.HasPCC(f.PCC) && s.HasLSP(f.LSPName, f.LSP.PLSPID)
	return d.frames.has(f.Frame) || selected && (d.filterText == "" || d.filter.Needs().Findings)
}

// explainSilence tells an empty selection from an empty capture, of which the reading has told.
func (d *decoding) explainSilence() {
	if d.printed > 0 || d.notes.messages == 0 {
		return
	}
	var names []string
	if t := d.notes.tracker; t != nil {
		for _, l := range t.LSPs() {
			names = append(names, l.Name)
		}
	}
	near := ""
	if want := d.selection.LSPs; len(want) > 0 && !slices.Contains(names, want[0]) {
		near = text.DidYouMean(want[0], names)
	}
	d.warnf("no message matches, of %d%s", d.notes.messages, near)
}
