package main

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"net/netip"
	"os"
	"os/signal"
	"path/filepath"
	"strings"
	"syscall"
	"time"

	"github.com/spf13/pflag"

	"github.com/pcepscope/pcepscope/cmd/pcepscope/internal/emulatelog"
	"github.com/pcepscope/pcepscope/dissect"
	"github.com/pcepscope/pcepscope/export"
	"github.com/pcepscope/pcepscope/export/junit"
	"github.com/pcepscope/pcepscope/replay"
	"github.com/pcepscope/pcepscope/replay/emulate"
	"github.com/pcepscope/pcepscope/state"
	"github.com/pcepscope/pcepscope/state/pipeline"
)

func emulateCommand() command {
	return command{
		name:    "emulate",
		args:    "SCENARIO.yaml | FILE...",
		summary: "Be routers that do what they are told, or a controller with a script",
		about: `As PCC, emulate syncs the LSPs and labels of a scenario or a capture, and then carries out any legal
request. As PCE it sends what the scenario's steps say, and answers a PCReq from the paths that it has.
Both sides print what check finds in the conversation. No address in a file is ever dialed.

It exits with 0 if every step passed, 1 if one failed, and 2 if the scenario could not be played.`,
		examples: []example{
			{"emulate night.pcap --as pcc --connect pce.lab", "put last night's routers in front of a lab controller"},
			{"emulate graft.yaml --as pce --listen 127.0.0.1 --junit report.xml", "test a router against a script"},
			{"emulate graft.yaml -w graft.pcapng", "play both sides without a network"},
			{"emulate routers.yaml --as pcc --connect 127.0.0.1 --delay 2s --refuse delete", "be routers that are slow and stubborn"},
		},
		setup: func(a *app, f *pflag.FlagSet) func() error {
			e := &emulator{app: a}
			e.addFlags(f)
			return e.run
		},
	}
}

// An emulator is one run of the emulate command.
type emulator struct {
	*app
	peer      peerOptions
	in        *input
	selection *export.Selection

	write, junit, errorCode  string
	maps, refuse, ignore     []string
	duration, timeout, delay time.Duration
}

func (e *emulator) addFlags(f *pflag.FlagSet) {
	e.peer.addFlags(f)
	f.StringSliceVar(&e.maps, "map", nil, "as PCC, a router connects from its new address: `OLD=NEW`, addresses or prefixes (repeatable)")
	f.StringVarP(&e.write, "write", "w", "", "play both sides without a network, and save the capture to `FILE`")
	f.StringVar(&e.junit, "junit", "", "save a JUnit report to `FILE`, with a case for each step")
	group(f, "Time", func() {
		f.DurationVar(&e.duration, "duration", 0, "stop after `DURATION` (default: after the last step or, without steps, at Ctrl-C)")
		f.DurationVar(&e.timeout, "timeout", emulate.DefaultTimeout, "before the first step, wait `DURATION` for all sessions")
	})
	group(f, "Routers that fall short", func() {
		f.DurationVar(&e.delay, "delay", 0, "act on each request after `DURATION`")
		f.StringSliceVar(&e.refuse, "refuse", nil, "refuse each request of this `KIND`: create, update, delete, download, cleanup or all")
		f.StringVar(&e.errorCode, "refuse-with", "", "refuse with the PCErr `TYPE/VALUE` (default: 24/1, and 31/2 for labels)")
		f.StringSliceVar(&e.ignore, "ignore", nil, "never answer a request of this `KIND`")
	})
	e.peer.addSecurityFlags(f)
	e.selection, e.in = addSessionSelection(e.app, f), addFileInput(e.app, f)
	addKeyLog(f, e.in)
	addAt(f, e.in)
}

func (e *emulator) run() error {
	config, peer, err := e.config()
	if err != nil {
		return err
	}
	scenario, err := e.scenario()
	if err != nil {
		return err
	}
	if err := scenario.Misbehave(e.delay, e.refuse, e.ignore, e.errorCode); err != nil {
		return err
	}
	log := &emulatelog.Log{Out: e.out, Style: e.style, JSON: e.json}
	config.Log = log.Event

	var result *emulate.Result
	if e.write != "" {
		result, err = e.writeCapture(scenario, config)
	} else {
		result, err = e.play(scenario, config, peer, log)
	}
	log.Result(result, err)
	if e.junit != "" {
		suite := emulatelog.Suite(e.inputName(), result, err)
		err = cmp.Or(err, e.writeFile(e.junit, func(w io.Writer) error { return junit.Write(w, suite) }))
	}
	switch {
	case err != nil:
		return err
	case result.Failed():
		return errFound
	default:
		return e.out.Flush()
	}
}

// config checks the options.
func (e *emulator) config() (config emulate.Config, peer peerSetup, err error) {
	config = emulate.Config{Duration: e.duration, Timeout: e.timeout, Names: e.style.Hosts.Names()}
	misbehaves := e.delay != 0 || len(e.refuse)+len(e.ignore) > 0
	switch {
	case e.duration < 0 || e.timeout <= 0 || e.delay < 0:
		return config, peer, errors.New("--duration, --timeout and --delay must be positive")
	case e.errorCode != "" && len(e.refuse) == 0:
		return config, peer, errors.New("--refuse-with needs --refuse")
	case e.write == "-" || e.junit == "-":
		return config, peer, errors.New("standard output carries the log; name a file to write to")
	case e.junit != "" && (e.junit == e.write || e.junit == e.peer.record):
		return config, peer, errors.New("--junit needs a file of its own")
	case e.write != "" && (e.peer.connect+e.peer.listen+e.peer.source+e.peer.record != "" || len(e.maps) > 0):
		return config, peer, errors.New("-w plays both sides without a network; to save a live conversation, use --record")
	case e.write != "":
		return config, peer, nil
	}
	if peer, err = e.peer.resolve(e.app, false); err != nil {
		return config, peer, err
	}
	if peer.As == dissect.RolePCE && (misbehaves || len(e.maps) > 0) {
		return config, peer, errors.New("--delay, --refuse, --ignore and --map need --as pcc")
	}
	config.As, config.Address, config.Source, config.MD5Key, config.TLS = peer.As, peer.Address, peer.Source, peer.MD5Key, peer.TLS
	config.SourceOf, err = sourcesOf(e.maps)
	return config, peer, err
}

func sourcesOf(maps []string) (func(netip.Addr) (netip.Addr, bool), error) {
	mappings := make([]replay.Mapping, len(maps))
	for i, text := range maps {
		var err error
		if mappings[i], err = replay.ParseMapping(text); err != nil {
			return nil, fmt.Errorf("--map %s: %w", text, err)
		}
	}
	return replay.Mapper(mappings)
}

func (e *emulator) inputName() string {
	if len(e.args) == 0 {
		return e.in.sample
	}
	return filepath.Base(e.args[0])
}

// scenario reads a scenario, which it knows by the name of its file, or else a capture.
func (e *emulator) scenario() (*emulate.Scenario, error) {
	if extension := strings.ToLower(filepath.Ext(e.inputName())); extension != ".yaml" && extension != ".yml" {
		return e.capturedScenario()
	}
	if len(e.args) > 1 || e.in.sample != "" || e.in.until.isSet() || len(e.selection.Sessions)+len(e.selection.PCCs) > 0 {
		return nil, errors.New("a scenario stands alone: further files, --at, --session and --pcc are for captures")
	}
	f, err := openFile(e.args[0])
	if err != nil {
		return nil, err
	}
	defer f.Close()
	return emulate.ReadScenario(e.args[0], f)
}

func (e *emulator) capturedScenario() (*emulate.Scenario, error) {
	var capture emulate.Capture
	p, err := e.in.run(pipeline.Options{Depth: pipeline.State}, capture.Subscriber())
	if err != nil {
		return nil, err
	}
	scenario, notes, err := capture.Scenario(p.Tracker(), func(s *state.Session) bool {
		return e.selection.HasSession(s.ID) && e.selection.HasPCC(s.PCC().Addr.Addr())
	})
	for _, note := range notes {
		e.warnf("%s", note)
	}
	return scenario, err
}

func (e *emulator) writeCapture(s *emulate.Scenario, config emulate.Config) (*emulate.Result, error) {
	result := new(emulate.Result)
	err := e.writeFile(e.write, func(w io.Writer) (err error) {
		result, err = s.Write(w, config)
		return err
	})
	return result, err
}

func (e *emulator) play(s *emulate.Scenario, config emulate.Config, peer peerSetup, log *emulatelog.Log) (*emulate.Result, error) {
	closeFiles, err := e.peer.createFiles(e.app, &peer)
	if err != nil {
		return new(emulate.Result), err
	}
	ctx, stop := signal.NotifyContext(context.Background(), os.Interrupt, syscall.SIGTERM)
	defer stop()
	config.Record, log.Stop = peer.Record, stop
	result, err := s.Run(ctx, config)
	return result, cmp.Or(err, closeFiles())
}
