package main

import (
	"github.com/spf13/pflag"

	"github.com/pcepscope/pcepscope/dissect/capture"
	"github.com/pcepscope/pcepscope/export"
	"github.com/pcepscope/pcepscope/export/annotate"
)

func annotateCommand() command {
	return command{
		name:    "annotate",
		args:    "FILE... -w OUT.pcapng",
		summary: "Add summaries and findings as packet comments, for Wireshark",
		about: `The packets stay as they are, and so do their comments. Each message gets its summary with the name of its LSP,
the P2MP and label fields that Wireshark cannot decode, and its findings. In Wireshark, filter with
frame.comment contains "label-black-hole".`,
		examples: []example{
			{"annotate incident.pcap -w annotated.pcapng", "write a copy with comments"},
			{"annotate incident.pcap -w - | wireshark -k -i -", "open it at once"},
		},
		setup: func(a *app, f *pflag.FlagSet) func() error {
			r, rules := addRewriting(a, f), addRules(a, f)
			return func() error { return runAnnotate(r, rules) }
		},
	}
}

func runAnnotate(r *rewriting, rules *ruleOptions) error {
	defer r.close()
	kept, err := newSpool()
	if err != nil {
		return err
	}
	defer kept.close()
	comments := annotate.New(kept, r.style.Hosts)
	if err := r.firstPass(rules.checking(), comments.Subscriber()); err != nil {
		return err
	}
	if err := comments.Flush(); err != nil {
		return err
	}
	src, err := r.reopen()
	if err != nil {
		return err
	}
	defer src.Close()
	frames := 0
	err = r.writePackets(func(out capture.Sink) error {
		sink := comments.Sink(kept.reader(), out)
		return eachPacket(src, func(*capture.Damage) {}, func(p *capture.Packet) error { // the first pass has told of damage
			frames++
			return sink.WritePacket(p)
		})
	})
	if err != nil {
		return err
	}
	record := struct {
		Frames   int `json:"frames"`
		Messages int `json:"messages"`
		Findings int `json:"findings"`
	}{frames, comments.Messages, comments.Findings}
	return r.summarize(record, "wrote %s, with comments on %s and %s", export.Count(frames, "packet", "packets"),
		export.Count(comments.Messages, "message", "messages"), export.Count(comments.Findings, "finding", "findings"))
}
