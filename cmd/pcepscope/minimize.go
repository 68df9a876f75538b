package main

import (
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"os/signal"
	"path/filepath"
	"slices"
	"strings"
	"syscall"
	"time"

	"github.com/spf13/pflag"

	"github.com/pcepscope/pcepscope/dissect/rewrite"
	"github.com/pcepscope/pcepscope/dissect/text"
	"github.com/pcepscope/pcepscope/export"
	"github.com/pcepscope/pcepscope/replay/reduce"
	"github.com/pcepscope/pcepscope/state/check"
	"github.com/pcepscope/pcepscope/state/pipeline"
)

func minimizeCommand() command {
	return command{
		name:    "minimize",
		args:    "FILE... -w OUT.pcapng",
		summary: "Shrink a capture to the few messages that still show a problem",
		about: `It removes sessions, LSPs, exchanges, leaves, optional objects and TLVs, and idle time, for as long as the problem
stays. The problem is a finding, or whatever makes your program exit with 0. The program gets the path of each
candidate as its argument. The output file always holds the best result so far, so Ctrl-C loses nothing.`,
		examples: []example{
			{"minimize incident.pcap --finding label-black-hole -w small.pcapng", "keep the first black hole"},
			{"minimize incident.pcap --run ./crashes.sh --tries 3 -w small.pcapng", "keep what crashes a lab router, if only now and then"},
		},
		setup: setupMinimize,
	}
}

// A minimizing is one run of minimize.
type minimizing struct {
	*rewriting
	rules   *ruleOptions
	finding string
	program reduce.Program

	dir    string // for the candidates
	best   []byte
	latest reduce.Result
	shown  rewrite.Counts // in the last line of progress
	showed time.Time
}

func setupMinimize(a *app, f *pflag.FlagSet) func() error {
	defer func() { f.Lookup("baseline").Hidden = true }() // it is refused with the reason
	m := &minimizing{}
	f.StringVar(&m.finding, "finding", "", "keep the first finding that has this `CODE`")
	f.StringVar(&m.program.Path, "run", "", "keep what makes `PROGRAM` exit with 0; it gets the candidate's path")
	f.IntVar(&m.program.Tries, "tries", 1, "run the program up to `N` times on a candidate, for a fault that does not always show")
	f.DurationVar(&m.program.Timeout, "timeout", 2*time.Minute, "end a run after this `DURATION`, and count it as not showing the problem")
	m.rewriting, m.rules = addRewriting(a, f), addRules(a, f)
	return m.run
}

func (m *minimizing) checkOptions() error {
	var codes []string
	for _, r := range check.Rules() {
		codes = append(codes, r.Code)
	}
	switch {
	case m.finding == "" && m.program.Path == "":
		return errors.New("say what the smaller capture must still show: --finding CODE, or --run PROGRAM")
	case m.finding != "" && !slices.Contains(codes, m.finding):
		near := text.DidYouMean(m.finding, codes)
		if near == "" {
			near = "; see pcepscope check --rules"
		}
		return fmt.Errorf("--finding: no rule has the code %q%s", m.finding, near)
	case m.program.Tries < 1:
		return fmt.Errorf("--tries %d: want 1 or more", m.program.Tries)
	case m.program.Timeout <= 0:
		return fmt.Errorf("--timeout %v: want more than 0", m.program.Timeout)
	case m.program.Path == "":
		return nil
	}
	if err := m.program.Find(); err != nil {
		return fmt.Errorf("--run %w", err)
	}
	return m.guardOutput(m.output, m.program.Path)
}

func (m *minimizing) run() (err error) {
	if err := m.checkOptions(); err != nil {
		return err
	}
	script, err := m.load()
	if err != nil {
		return err
	}
	if m.dir, err = os.MkdirTemp("", "pcepscope-"); err != nil {
		return fileError("a temporary folder in "+os.TempDir(), err)
	}
	keepDir := false
	defer func() {
		if !keepDir {
			_ = os.RemoveAll(m.dir) // the result does not depend on it
		}
	}()

	m.in.live = false
	goal := reduce.Goal{Finding: m.finding, Options: m.in.pipelineOptions(m.rules.checking()), Keep: m.keep, Progress: m.progress}
	if m.program.Path != "" {
		m.program.Candidate, goal.Test = filepath.Join(m.dir, "candidate.pcapng"), m.program.Test
	}
	ctx, stop := signal.NotifyContext(context.Background(), os.Interrupt, syscall.SIGTERM)
	defer stop()
	result, err := script.Minimize(ctx, goal)
	if m.best == nil {
		return m.explain(err)
	}
	if !m.savesAsItGoes() {
		keepDir = ctx.Err() != nil // Ctrl-C has ended the reader of the pipe too
		if keepDir {
			m.warnf("the best result so far stays in %s", m.bestPath())
		}
		if err := m.writeFile(m.output, m.writeBest); err != nil {
			return err
		}
	}
	return m.report(result, err)
}

func (m *minimizing) load() (*reduce.Script, error) {
	m.in.pack = true
	src, err := m.in.open(m.args)
	if err != nil {
		return nil, err
	}
	defer src.Close()
	if m.in.baseline.snapshot != nil {
		return nil, errors.New("minimize needs a capture that stands alone; extract makes one of a baseline or a monitor's folder")
	}
	marks := rewrite.ReadMarks(src)
	script, opts := reduce.NewScript(marks), m.rules.checking()
	opts.Depth = pipeline.State
	_, err = m.in.runSource(marks, opts, script.Load()...)
	return script, err
}

// savesAsItGoes reports whether the output can be replaced again and again, which a pipe cannot.
func (m *minimizing) savesAsItGoes() bool {
	info, err := os.Stat(m.output)
	return m.output != "-" && (err != nil || info.Mode().IsRegular())
}

func (m *minimizing) writeBest(w io.Writer) error {
	_, err := w.Write(m.best)
	return err
}

// keep saves the best result so far. It does not use writeFile, which ends the program at Ctrl-C.
func (m *minimizing) keep(pcapng []byte) error {
	first := m.best == nil
	m.best = pcapng
	mode := os.FileMode(0o666)
	if info, err := os.Stat(m.bestPath()); err == nil {
		mode = info.Mode().Perm()
	}
	err := replaceFile(m.bestPath(), mode, m.writeBest)
	if err != nil && first {
		m.best = nil
	}
	return err
}

func (m *minimizing) bestPath() string {
	if m.savesAsItGoes() {
		return m.output
	}
	return filepath.Join(m.dir, "best.pcapng")
}

// progress prints a line for each step that has removed something, and one now and then while a step goes on.
func (m *minimizing) progress(r reduce.Result) {
	const often, seldom = 2 * time.Second, 15 * time.Second
	if m.showed.IsZero() {
		m.shown, m.latest.Best, m.showed = r.Input, r.Input, time.Now()
	}
	if r.Step != m.latest.Step && m.latest.Best != m.shown {
		m.show(m.latest)
	}
	m.latest = r
	if waited := time.Since(m.showed); waited >= seldom || waited >= often && r.Best != m.shown {
		m.show(r)
	}
}

func (m *minimizing) show(r reduce.Result) {
	m.shown, m.showed = r.Best, time.Now()
	m.warnf("removing %s: %v left after %s", r.Step, writtenOf(r.Best), m.cost(r))
}

func (m *minimizing) cost(r reduce.Result) string {
	if m.program.Path != "" {
		return export.Count(m.program.Runs, "run", "runs")
	}
	return export.Count(r.Candidates, "candidate", "candidates")
}

// explain says why there is no result at all.
func (m *minimizing) explain(err error) error {
	missing, noFinding := errors.AsType[*reduce.NoFindingError](err)
	switch {
	case errors.Is(err, reduce.ErrNothingSelected):
		return errNoPCEP
	case errors.Is(err, context.Canceled):
		return errors.New("interrupted before the whole input had shown the problem; nothing was written")
	case noFinding && len(missing.Codes) == 0:
		return fmt.Errorf("the input's messages give no finding %s, nor any other", m.finding)
	case noFinding:
		return fmt.Errorf("the input's messages give no finding %s; they give %s", m.finding, strings.Join(missing.Codes, ", "))
	case errors.Is(err, reduce.ErrNotShown):
		return fmt.Errorf("the whole input does not show the problem: %s must exit with 0 when it does, and %s", m.program.Path, m.program.LastFailure)
	default:
		return err
	}
}

func (m *minimizing) report(r reduce.Result, err error) error {
	interrupted, unconfirmed := errors.Is(err, context.Canceled), errors.Is(err, reduce.ErrNotConfirmed)
	if err != nil && !interrupted && !unconfirmed {
		return fmt.Errorf("%w; the best result so far was written", err)
	}
	if m.program.TimedOut > 0 {
		m.warnf("%s took more than %v and counted as not showing the problem; --timeout gives more time",
			export.Count(m.program.TimedOut, "run", "runs"), m.program.Timeout)
	}
	if r.Trivial && m.program.Path != "" {
		m.warnf("warning: only the opening of a session is left; make sure that %s tests for the problem", m.program.Path)
	}
	record := struct {
		written
		InputMessages int  `json:"input_messages"`
		Candidates    int  `json:"candidates"`
		Runs          int  `json:"runs"`
		Confirmed     bool `json:"confirmed"`
	}{writtenOf(r.Best), r.Input.Messages, r.Candidates, m.program.Runs, err == nil}
	if err := m.summarize(record, "wrote %v, down from %d, after %s", record.written, r.Input.Messages, m.cost(r)); err != nil {
		return err
	}
	if r.Fault != nil && !m.json {
		m.warnf("frame %d: %s: %s", r.Fault.Frame, r.Fault.Code, r.Fault.Message)
	}
	switch {
	case interrupted:
		return errors.New("interrupted; the best result so far was written, and minimize can go on from it")
	case unconfirmed:
		m.warnf("%v; if the fault comes only now and then, raise --tries", err)
		return errFound
	default:
		return nil
	}
}
