package main

import (
	"cmp"
	"context"
	"errors"
	"io"
	"os"
	"os/signal"
	"runtime/debug"
	"syscall"
	"time"

	"github.com/spf13/pflag"

	"github.com/pcepscope/pcepscope/cmd/pcepscope/internal/replaylog"
	"github.com/pcepscope/pcepscope/dissect"
	"github.com/pcepscope/pcepscope/replay"
	"github.com/pcepscope/pcepscope/state/pipeline"
)

func replayCommand() command {
	return command{
		name:    "replay",
		args:    "FILE...",
		summary: "Play one side of a capture to a real peer",
		about: `Replay sends the messages of one side over real TCP connections, with the identifiers that the
live peer chooses, and compares what that peer does with the capture. It reads the JSON Lines of
decode --json too. No address in the capture is ever dialed.

It exits with 0 if the peer did not diverge, 1 if it did, and 2 if the replay could not be done.
In CI, add --strict: it also fails on differences that are otherwise only noted.`,
		examples: []example{
			{"replay incident.pcap --as pce --dry-run", "print the plan"},
			{"replay incident.pcap --as pce --listen 127.0.0.1 --hold", "be the PCE, and keep the router's session up"},
			{"replay incident.pcap --as pcc --connect pce.lab --map 192.0.2.0/24=10.0.0.0/24", "be every router"},
			{"replay incident.pcap --as pce --listen 127.0.0.1 --strict --junit replay.xml", "test a router in CI"},
			{"replay sync.pcap --as pcc --connect 127.0.0.1 --clones 1000 --speed max", "put load on a PCE"},
		},
		setup: func(a *app, f *pflag.FlagSet) func() error {
			r := &replayer{app: a}
			r.addFlags(f)
			return r.run
		},
	}
}

// replayGCPercent trades a little time for memory: a replay holds the state twice, as captured and live.
const replayGCPercent = 50

func (r *replayer) run() error {
	defer debug.SetGCPercent(debug.SetGCPercent(replayGCPercent))
	peer, err := r.peer.resolve(r.app, r.dryRun)
	if err != nil {
		return err
	}
	options, err := r.options(peer.As)
	if err != nil {
		return err
	}
	config, err := r.config(peer)
	if err != nil {
		return err
	}
	if err := r.guardOutput(r.junit, r.peer.keyFiles()...); err != nil {
		return err
	}
	var capture replay.Capture
	defer capture.Close()
	plan, err := r.plan(&capture, options)
	if err != nil {
		return cmp.Or(r.writeJUnit(nil, err), err)
	}
	log := &replaylog.Log{Out: r.out, Stderr: r.stderr, Style: r.style, JSON: r.json, As: peer.As, Quiet: r.clones > 1}
	if r.dryRun {
		return log.Plan(plan)
	}
	closeFiles, err := r.peer.createFiles(r.app, &peer)
	if err != nil {
		return err
	}
	config.Record = peer.Record
	err = r.play(plan, config, log)
	return cmp.Or(closeFiles(), err)
}

// read hands the whole input to the capture: its baseline, its events and, for --strict, its findings.
func (r *replayer) read(capture *replay.Capture, see func(*dissect.Event)) error {
	src, err := r.in.open(r.args)
	if err != nil {
		return err
	}
	defer src.Close()
	var opts pipeline.Options
	var baselineErr error
	subscriber := pipeline.Subscriber{Found: capture.AddFinding, Event: func(ev *dissect.Event) error {
		capture.Add(ev)
		see(ev)
		return baselineErr
	}}
	if r.in.baseline.snapshot != nil {
		opts.Depth = pipeline.State
		subscriber.Start = func(p *pipeline.Pipeline) { baselineErr = capture.SetBaseline(p.Tracker()) }
	}
	if r.strict {
		opts.Depth = pipeline.Findings
	}
	p, err := r.in.runSource(src, opts, subscriber)
	if err == nil {
		p.Finish()
	}
	return err
}

func (r *replayer) writeJUnit(v *replay.Verdict, failure error) error {
	if r.junit == "" {
		return nil
	}
	return r.writeFile(r.junit, func(w io.Writer) error { return replaylog.WriteJUnit(w, v, failure) })
}

// plan reads the whole capture, and turns --from, --until and --pcc into frames and sessions.
func (r *replayer) plan(capture *replay.Capture, options replay.Options) (*replay.Plan, error) {
	var conns []*dissect.Conn
	err := r.read(capture, func(ev *dissect.Event) {
		if ev.Kind == dissect.KindConnect || ev.Kind == dissect.KindResumed {
			conns = append(conns, ev.Conn)
		}
		if options.From == 0 && r.from.before(ev.Frame+1, ev.Time.Add(time.Nanosecond), r.in.start) {
			options.From = cmp.Or(r.from.frame, ev.Frame)
		}
		if options.Until == 0 && r.until.before(ev.Frame, ev.Time, r.in.start) {
			options.Until = cmp.Or(r.until.frame, max(ev.Frame-1, 1))
		}
	})
	if err != nil {
		return nil, err
	}
	if r.from.isSet() && options.From == 0 {
		return nil, errors.New("--from " + r.from.text + " is past the end of the capture")
	}
	options.Sessions = r.selection.Sessions
	if len(r.selection.PCCs) > 0 {
		options.Sessions = nil
		for _, c := range conns {
			if r.selection.HasConn(c) {
				options.Sessions = append(options.Sessions, c.Session)
			}
		}
		if options.Sessions == nil {
			return nil, errors.New("nothing to replay: no session matches --pcc")
		}
	}
	return capture.Plan(options)
}

func (r *replayer) play(plan *replay.Plan, config replay.Config, log *replaylog.Log) error {
	ctx, stop := signal.NotifyContext(context.Background(), os.Interrupt, syscall.SIGTERM)
	defer stop()
	log.Begin(stop)
	config.Log = log.Event
	if r.step {
		config.Confirm = log.Stepper(r.stdin, isTerminal(r.stdout)).Confirm
	}
	var held *replay.Verdict
	var junitErr error
	if r.hold {
		config.Hold = func(v *replay.Verdict) {
			held, junitErr = v, r.writeJUnit(v, nil)
			log.Verdict(v, nil)
			log.Say("Holding the sessions up. Ctrl-C closes them.")
		}
	}
	verdict, err := plan.Play(ctx, config)
	if held != nil {
		verdict = held
	} else {
		junitErr = r.writeJUnit(verdict, err)
		if verdict != nil || r.json {
			log.Verdict(cmp.Or(verdict, new(replay.Verdict)), err)
		}
	}
	err = cmp.Or(err, junitErr)
	switch {
	case r.out.Flush() != nil:
		return r.out.Flush()
	case err != nil:
		return err
	case verdict.Diverged > 0:
		return errFound
	default:
		return nil
	}
}
