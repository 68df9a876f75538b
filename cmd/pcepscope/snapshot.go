package main

import (
	"errors"
	"time"

	"github.com/goccy/go-json"
	"github.com/spf13/pflag"

	"github.com/pcepscope/pcepscope/export"
	"github.com/pcepscope/pcepscope/state/pipeline"
)

func snapshotCommand() command {
	return command{
		name:    "snapshot",
		args:    "FILE...",
		summary: "Save all that is known, for a later capture to build on",
		about: `Saves the sessions, LSPs, labels, running timers and unfinished messages at the end of a capture.
Every command that reads captures takes the file back with --baseline. If the later capture goes on where
this one ended, nothing is lost at the cut. If not, the saved state is shown as uncertain until it is confirmed.`,
		examples: []example{
			{"snapshot monday.pcap -w monday.snapshot", "save what Monday's capture shows"},
			{"trees tuesday.pcap --baseline monday.snapshot", "see whole trees in a capture that starts in mid-session"},
			{"snapshot tuesday.pcap --baseline monday.snapshot -w tuesday.snapshot", "carry the knowledge forward"},
		},
		setup: func(a *app, f *pflag.FlagSet) func() error {
			path := f.StringP("write", "w", "", "write the snapshot to `FILE`, or - for standard output")
			in := addSnapshotInput(a, f)
			addAt(f, in)
			rules := addRules(a, f)
			in.pack, in.keepsState, in.baseline.needed = true, true, &in.until
			return func() error { return writeSnapshot(in, rules, *path) }
		},
	}
}

func writeSnapshot(in *input, rules *ruleOptions, path string) error {
	a := in.app
	switch {
	case path == "":
		return errors.New("snapshot needs -w FILE")
	case path == "-" && isTerminal(a.stdout):
		return errors.New("a snapshot is not text; give -w a file, or redirect the output")
	}
	if err := a.guardOutput(path, in.keyLog); err != nil { // the baseline may be replaced, since it has been read whole
		return err
	}
	opts := rules.checking()
	opts.Depth, opts.EndWithSnapshot = pipeline.Outages, true
	var snapshot *pipeline.Snapshot
	p, err := in.run(opts, pipeline.Subscriber{Snapshot: func(s *pipeline.Snapshot) { snapshot = s }})
	if err == nil {
		err = a.writeFile(path, snapshot.Write)
	}
	if err != nil || path == "-" {
		return err
	}

	t := p.Tracker()
	saved := struct {
		File     string    `json:"file"`
		Time     time.Time `json:"time,omitzero"`
		Sessions int       `json:"sessions"`
		LSPs     int       `json:"lsps"`
		Labels   int       `json:"labels"`
	}{path, snapshot.Time().UTC(), len(t.Sessions()), len(t.LSPs()), len(t.Labels())}
	if a.json {
		return json.NewEncoder(a.out).Encode(saved)
	}
	a.warnf("saved %s, %s and %s, as of %s", export.Count(saved.Sessions, "session", "sessions"),
		export.Count(saved.LSPs, "LSP", "LSPs"), export.Count(saved.Labels, "label", "labels"), formatTime(saved.Time))
	return nil
}
