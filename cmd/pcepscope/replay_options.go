package main

import (
	"errors"
	"fmt"
	"math"
	"os"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/spf13/pflag"

	"github.com/pcepscope/pcepscope/dissect"
	"github.com/pcepscope/pcepscope/export"
	"github.com/pcepscope/pcepscope/replay"
)

// A replayer is the replay command with its options.
type replayer struct {
	*app
	in        *input
	selection *export.Selection
	peer      peerOptions

	maps, lspNames []string
	from, until    moment
	speed, junit   string
	timeout        time.Duration
	clones         int

	verbatim, strict, keepGoing, step, hold, dryRun bool
}

func (r *replayer) addFlags(f *pflag.FlagSet) {
	r.peer.severalPCEs = true
	r.peer.addFlags(f)
	f.BoolVar(&r.dryRun, "dry-run", false, "print the plan and open no socket")
	f.BoolVar(&r.keepGoing, "keep-going", false, "play on after a divergence")
	f.BoolVar(&r.strict, "strict", false, "also fail on a missing LSP, another final status, a new error of check, or a peer that read nothing")
	f.StringVar(&r.junit, "junit", "", "save the verdict to `FILE` as JUnit XML, with a case for each session")
	group(f, "The lab", func() {
		f.StringSliceVar(&r.maps, "map", nil, "rewrite addresses or prefixes, `OLD=NEW` or a file of those; a PCC connects from its new address (repeatable)")
		f.StringArrayVar(&r.lspNames, "map-lsp", nil, "pair an LSP with one of another name, `OLD=NEW` (repeatable)")
		f.BoolVar(&r.verbatim, "verbatim", false, "change no byte, not even identifiers; this can hit the wrong LSP")
		f.IntVar(&r.clones, "clones", 1, "play each PCC `N` times, from consecutive source addresses")
	})
	group(f, "Time", func() {
		f.StringVar(&r.speed, "speed", "1", "a `FACTOR` on the captured pace, or max")
		f.DurationVar(&r.timeout, "timeout", replay.DefaultTimeout, "give up each wait after `DURATION`")
		f.Var(&r.from, "from", "start at `MOMENT`, with a made-up sync: "+momentForms)
		f.Var(&r.until, "until", "send nothing after `MOMENT`")
		f.BoolVar(&r.step, "step", false, "wait for a key before each message")
		f.BoolVar(&r.hold, "hold", false, "keep the sessions up at the end, until Ctrl-C")
	})
	r.peer.addSecurityFlags(f)
	r.selection, r.in = addSessionSelection(r.app, f), addFileInput(r.app, f)
	addKeyLog(f, r.in)
}

func (r *replayer) options(as dissect.Role) (replay.Options, error) {
	o := replay.Options{As: as, Verbatim: r.verbatim, Names: map[string]string{}}
	for _, text := range r.maps {
		mappings, err := readMappings(text)
		if err != nil {
			return o, fmt.Errorf("--map %q: %w", text, err)
		}
		o.Map = append(o.Map, mappings...)
	}
	for _, text := range r.lspNames {
		old, name, _ := strings.Cut(text, "=")
		if old == "" || name == "" {
			return o, fmt.Errorf("--map-lsp %q: want OLD=NEW, two symbolic names", text)
		}
		o.Names[old] = name
	}
	return o, nil
}

// readMappings takes one value of --map: a mapping, or else the name of a file.
func readMappings(value string) ([]replay.Mapping, error) {
	m, notMapping := replay.ParseMapping(value)
	if notMapping == nil {
		return []replay.Mapping{m}, nil
	}
	f, err := os.Open(value)
	switch {
	case err != nil && strings.Contains(value, "="):
		return nil, notMapping
	case err != nil:
		return nil, fmt.Errorf("%w, or a file of those (%w)", notMapping, errors.Unwrap(err))
	}
	defer f.Close()
	return replay.ReadMappings(f)
}

func (r *replayer) config(peer peerSetup) (c replay.Config, err error) {
	c = replay.Config{
		Address: peer.Address, PCEs: peer.PCEs, Source: peer.Source, MD5Key: peer.MD5Key, TLS: peer.TLS,
		Clones: r.clones, Timeout: r.timeout, KeepGoing: r.keepGoing, Strict: r.strict,
	}
	switch {
	case peer.As != dissect.RolePCC && r.clones != 1:
		return c, errors.New("--clones needs --as pcc")
	case r.clones < 1:
		return c, fmt.Errorf("--clones %d: want 1 or more", r.clones)
	case r.timeout <= 0:
		return c, fmt.Errorf("--timeout %v: want a duration above zero", r.timeout)
	case r.step && slices.Contains(r.args, "-"):
		return c, errors.New("--step reads its keys from standard input, so the capture must be a file")
	case r.junit != "" && r.dryRun:
		return c, errors.New("--dry-run has no verdict for --junit")
	case r.junit != "" && r.junit == r.peer.record:
		return c, errors.New("--junit and --record need a file each")
	case r.junit == "-":
		return c, errors.New("standard output carries the log; name a file for --junit")
	case r.step && r.clones > 1:
		return c, errors.New("--step and --clones exclude each other")
	}
	c.Speed, err = parseSpeed(r.speed)
	return c, err
}

func parseSpeed(text string) (float64, error) {
	if text == "max" {
		return math.Inf(1), nil
	}
	if speed, err := strconv.ParseFloat(strings.TrimSuffix(text, "x"), 64); err == nil && speed > 0 {
		return speed, nil
	}
	return 0, fmt.Errorf("--speed %q: want a factor above zero, such as 10 or 0.5, or max", text)
}
