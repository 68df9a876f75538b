package main

import (
	"errors"
	"fmt"
	"slices"

	"github.com/spf13/pflag"

	"github.com/pcepscope/pcepscope/dissect"
	"github.com/pcepscope/pcepscope/dissect/capture"
	"github.com/pcepscope/pcepscope/dissect/pcep"
	"github.com/pcepscope/pcepscope/dissect/text"
	"github.com/pcepscope/pcepscope/export"
	"github.com/pcepscope/pcepscope/export/filter"
	"github.com/pcepscope/pcepscope/replay/reduce"
	"github.com/pcepscope/pcepscope/state/pipeline"
)

func extractCommand() command {
	return command{
		name:    "extract",
		args:    "FILE... -w OUT.pcapng",
		summary: "Cut out an LSP, a router or a stretch of time, as a capture that stands alone",
		about: `The output has what the options select and all that this needs: the Opens, a sync of the state at --from, whole
fragments, requests with their answers, and an LSP's labels on every router. Other LSPs are cut out of shared
messages. Packet comments mark what was made up or edited.`,
		examples: []example{
			{"extract day.pcap --lsp iptv-news -w news.pcapng", "keep one LSP"},
			{"extract day.pcap --pcc 192.0.2.1 --from 14:00 --until 14:05 -w five.pcapng", "keep five minutes of one router"},
			{"extract day.pcap -Y 'type == PCErr' -w errors.pcapng", "keep the LSPs that drew errors, from the first error to the last"},
		},
		setup: setupExtract,
	}
}

// An extracting is one run of extract.
type extracting struct {
	*rewriting
	selection   *export.Selection
	filterText  string
	from, until moment

	filter  *filter.Filter
	notes   *messageNotes
	message export.Message
	items   []pcep.Item
}

func setupExtract(a *app, f *pflag.FlagSet) func() error {
	x := &extracting{rewriting: addRewriting(a, f)}
	x.selection = addSelection(a, f)
	group(f, "Selection", func() {
		f.StringVarP(&x.filterText, "filter", "Y", "", "only the LSPs and requests of the messages that match this display `FILTER`")
		f.Var(&x.from, "from", "begin at this `MOMENT`: "+momentForms)
		f.Var(&x.until, "until", "end after this `MOMENT`")
	})
	x.notes = &messageNotes{rules: addRules(a, f)}
	return x.run
}

func (x *extracting) run() error {
	defer x.close()
	x.in.pack, x.in.keepsState = x.filterText == "", true
	opts := x.notes.rules.checking()
	opts.Depth, opts.Check.State.SkipAskedPaths = pipeline.State, true
	subscribers, err := x.startFilter()
	if err != nil {
		return err
	}
	extractor := reduce.NewExtractor(x.selected())
	if err := x.firstPass(opts, append(subscribers, extractor.Survey()...)...); err != nil {
		return err
	}
	src, err := x.reopen()
	if err != nil {
		return err
	}
	defer src.Close()
	var excerpt reduce.Excerpt
	x.in.pack = true
	err = x.writePackets(func(out capture.Sink) (err error) {
		excerpt, err = extractor.Copy(src, x.in.pipelineOptions(opts), out)
		return err
	})
	if errors.Is(err, reduce.ErrNothingSelected) {
		return fmt.Errorf("%w, so nothing was written%s", err, x.hint(extractor.Names()))
	} else if err != nil {
		return err
	}
	record := struct {
		written
		MadeUp int `json:"made_up"`
		Edited int `json:"edited"`
	}{writtenOf(excerpt.Counts), excerpt.MadeUp, excerpt.Edited}
	return x.summarize(record, "wrote %v (%d made up, %d edited)", record.written, record.MadeUp, record.Edited)
}

func (x *extracting) selected() (s reduce.Selection) {
	s.Conn = x.selection.HasConn
	if len(x.selection.LSPs) > 0 {
		s.LSP = x.selection.HasLSP
	}
	if x.filterText != "" {
		s.Message = x.matches
	}
	if x.from.isSet() {
		s.Before = func(ev *dissect.Event) bool {
			return ev.Frame < x.from.frame || x.from.frame == 0 && ev.Time.Before(x.from.time(x.in.start))
		}
	}
	if x.until.isSet() {
		s.After = func(ev *dissect.Event) bool { return x.until.before(ev.Frame, ev.Time, x.in.start) }
	}
	return s
}

// startFilter returns the subscribers that give each message what -Y needs to know of it.
func (x *extracting) startFilter() (subscribers []pipeline.Subscriber, err error) {
	if x.filterText == "" {
		return nil, nil
	}
	if x.filter, err = filter.Compile(x.filterText, x.style.Hosts); err != nil {
		return nil, fmt.Errorf("-Y: %w", err)
	}
	x.notes.namer.WithLeaves = x.filter.Needs().Leaves
	if x.filter.Needs().Findings {
		src, err := x.reopen()
		if err != nil {
			return nil, err
		}
		defer src.Close()
		if err := x.notes.readAhead(x.in, src); err != nil {
			return nil, err
		}
	}
	return []pipeline.Subscriber{x.notes.subscriber(), {Event: func(ev *dissect.Event) error {
		if ev.Kind == dissect.KindMessage {
			x.message.SetEvent(ev, x.in.start)
			x.notes.annotate(&x.message)
		}
		return nil
	}}}, nil
}

// matches applies the filter to the message at hand, or to one of its items as if that were all of it.
func (x *extracting) matches(ev *dissect.Event, item int) bool {
	if item < 0 {
		x.items = x.items[:0]
		return x.filter.Match(&x.message)
	}
	if len(x.items) == 0 {
		x.items = ev.Message.Items(x.items)
	}
	part, message := *ev.Message, x.message
	part.Objects, message.PCEP = x.items[item].Objects, &part
	if item < len(message.Names) {
		message.Names = message.Names[item : item+1]
	}
	return x.filter.Match(&message)
}

func (x *extracting) hint(names []string) string {
	slices.Sort(names)
	for _, want := range x.selection.LSPs {
		if !slices.Contains(names, want) {
			return text.DidYouMean(want, names)
		}
	}
	return ""
}
