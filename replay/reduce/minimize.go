package reduce

import (
	"context"
	"crypto/sha256"
	"errors"
	"fmt"
	"slices"

	"github.com/pcepscope/pcepscope/dissect/rewrite"
	"github.com/pcepscope/pcepscope/state/check"
	"github.com/pcepscope/pcepscope/state/pipeline"
)

// A Goal says what a smaller capture must still show. One of Finding and Test is needed.
type Goal struct {
	// Finding is a code. The first finding that has it is the fault to keep.
	Finding string
	// Test reports whether a capture shows the problem. It is asked only about captures in
	// which the checker finds no error or warning that the whole input lacks.
	Test func(ctx context.Context, pcapng []byte) (bool, error)
	// Options are those with which the candidates are read and checked.
	Options pipeline.Options

	// Keep, if set, is given the whole input once that has shown the problem, and then each smaller capture that does.
	Keep func(pcapng []byte) error
	// Progress, if set, is called after each candidate.
	Progress func(Result)
}

// A Result says how far minimizing has come.
type Result struct {
	Step        string         // what is being removed
	Input, Best rewrite.Counts // the whole input, and the smallest capture that shows the problem
	Candidates  int            // that were built
	Tests       int            // the calls of Goal.Test
	// Fault is the finding that Goal.Finding picked, as the smallest capture has it.
	Fault *check.Finding
	// Trivial means that nothing but the opening of a session is left.
	Trivial bool
}

var (
	// ErrNotShown means that the whole input does not show the problem.
	ErrNotShown = errors.New("the input does not show the problem")
	// ErrNotConfirmed means that the smallest capture showed the problem once, and did not in the last test.
	ErrNotConfirmed = errors.New("the result did not show the problem when it was tested again")
)

type minimizer struct {
	Goal
	Result
	best     lines
	file     []byte // best, rendered
	fault    fault
	flaws    map[flaw]check.Severity    // of the whole input, at their worst
	rejected map[[sha256.Size]byte]bool // candidates
}

// Minimize removes all that the goal can do without, and repeats until nothing more goes. If ctx ends first,
// it returns the context's error, and the last capture that went to Goal.Keep is the best so far.
func (s *Script) Minimize(ctx context.Context, goal Goal) (Result, error) {
	m := &minimizer{Goal: goal, flaws: map[flaw]check.Severity{}, rejected: map[[sha256.Size]byte]bool{}}
	if err := m.begin(ctx, s.whole()); err != nil {
		return m.Result, err
	}
	for before := []byte(nil); !slices.Equal(before, m.file); {
		before = m.file
		for _, step := range steps {
			m.Step = step.name
			n, remove := step.plan(m.best)
			if err := m.bisect(ctx, remove, 0, n); err != nil {
				return m.Result, err
			}
		}
	}
	m.Trivial = true
	exchangesOf(m.best, func(exchange) { m.Trivial = false })
	shown, err := m.test(ctx, m.file)
	if err == nil && !shown {
		err = ErrNotConfirmed
	}
	return m.Result, err
}

// begin makes sure that the whole input shows the problem, in the form that all candidates have.
func (m *minimizer) begin(ctx context.Context, whole lines) error {
	r, err := whole.render()
	if err != nil {
		return err
	}
	m.Input = r.Counts
	if r.Frames == 0 {
		return ErrNothingSelected
	}
	faults, err := r.faults(m.Options)
	if err != nil {
		return err
	}
	var codes []string
	for _, f := range faults {
		m.flaws[f.flaw()] = max(m.flaws[f.flaw()], f.Severity)
		if f.Code == m.Finding && (m.fault.Finding == nil || f.Frame < m.fault.Frame) {
			m.fault = f
		}
		if !slices.Contains(codes, f.Code) {
			codes = append(codes, f.Code)
		}
	}
	if m.Finding != "" && m.fault.Finding == nil {
		return &NoFindingError{Codes: codes}
	}
	if shown, err := m.test(ctx, r.pcapng); err != nil {
		return err
	} else if !shown {
		return ErrNotShown
	}
	return m.accept(whole, r, m.fault.Finding)
}

// A NoFindingError says that the input has no finding of the code that was asked for. It is an ErrNotShown.
type NoFindingError struct {
	Codes []string // those that it has
}

func (e *NoFindingError) Error() string {
	return fmt.Sprintf("%v: its findings are %v", ErrNotShown, e.Codes)
}
func (e *NoFindingError) Unwrap() error { return ErrNotShown }

// bisect removes as many of the things from from to to as it can. It tries all at once, and then each half.
// The later half goes first, because later messages build on earlier ones. For k things that must stay
// among n, that takes about 2k·log₂(n/k) candidates.
func (m *minimizer) bisect(ctx context.Context, remove func(lines, int, int) lines, from, to int) error {
	if from == to {
		return nil
	}
	removed, err := m.try(ctx, remove(m.best, from, to))
	if m.Progress != nil {
		m.Progress(m.Result)
	}
	if err != nil || removed || to-from == 1 {
		return err
	}
	middle := (from + to) / 2
	if err := m.bisect(ctx, remove, middle, to); err != nil {
		return err
	}
	return m.bisect(ctx, remove, from, middle)
}

// try makes a candidate the best if it is sound and shows the problem.
func (m *minimizer) try(ctx context.Context, candidate lines) (accepted bool, err error) {
	if err := ctx.Err(); err != nil {
		return false, err
	}
	r, err := candidate.render()
	if err != nil || r.Frames == 0 {
		return false, err
	}
	if slices.Equal(r.pcapng, m.file) {
		m.best = candidate
		return true, nil
	}
	sum := sha256.Sum256(r.pcapng)
	if m.rejected[sum] {
		return false, nil
	}
	m.Candidates++
	faults, err := r.faults(m.Options)
	if err != nil {
		return false, err
	}
	finding, sound := m.judge(faults)
	if sound {
		accepted, err = m.test(ctx, r.pcapng)
	}
	if err != nil || !accepted {
		m.rejected[sum] = true
		return false, err
	}
	return true, m.accept(candidate, r, finding)
}

// judge reports whether a candidate has no new or worse flaw than a note, and still has the fault if one is to be kept.
func (m *minimizer) judge(faults []fault) (kept *check.Finding, ok bool) {
	for _, f := range faults {
		if f.Severity > m.flaws[f.flaw()] {
			return nil, false
		}
		if kept == nil && m.fault.Finding != nil && f.is(m.fault) {
			kept = f.Finding
		}
	}
	return kept, kept != nil || m.fault.Finding == nil
}

func (m *minimizer) test(ctx context.Context, pcapng []byte) (bool, error) {
	if m.Test == nil {
		return true, nil
	}
	m.Tests++
	return m.Test(ctx, pcapng)
}

func (m *minimizer) accept(ls lines, r *rendering, finding *check.Finding) error {
	m.best, m.file, m.Best, m.Fault = ls, r.pcapng, r.Counts, finding
	if m.Keep == nil {
		return nil
	}
	return m.Keep(r.pcapng)
}
