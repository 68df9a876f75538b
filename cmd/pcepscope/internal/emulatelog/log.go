// Package emulatelog shows an emulation to its user: the log and the result, as text, JSON or a JUnit suite.
// It needs both replay and export, which is why it lies with the command.
package emulatelog

import (
	"bufio"
	"fmt"
	"strings"
	"time"

	"github.com/goccy/go-json"

	"github.com/pcepscope/pcepscope/export"
	"github.com/pcepscope/pcepscope/export/junit"
	"github.com/pcepscope/pcepscope/replay/emulate"
	"github.com/pcepscope/pcepscope/state/check"
)

// Text lists a burst of this many lines of one kind, and then only one every pace. JSON has them all.
const burst, pace = 100, time.Second

// A Log prints a play as it goes.
type Log struct {
	Out   *bufio.Writer
	Style export.Style
	JSON  bool
	// Stop, if set, is called once nobody reads the log.
	Stop func()

	start time.Time
	kinds map[string]*repeats
}

// repeats paces the lines of one kind.
type repeats struct {
	spent   time.Time // when the lines so far would have been printed at their pace
	skipped int
}

type record struct {
	Event    string    `json:"event"`
	Time     time.Time `json:"time"`
	Router   string    `json:"router,omitempty"`
	Message  string    `json:"message"`
	Code     string    `json:"code,omitempty"`
	Severity string    `json:"severity,omitempty"`
	Line     int       `json:"line,omitempty"`
	Outcome  string    `json:"outcome,omitempty"`
	Failure  string    `json:"failure,omitempty"`
}

func (l *Log) write(line string) {
	fmt.Fprintln(l.Out, line)
	if l.Out.Flush() != nil && l.Stop != nil {
		l.Stop()
	}
}

func (l *Log) writeJSON(v any) {
	line, _ := json.Marshal(v) // it holds only text and numbers
	l.write(string(line))
}

// Event prints an entry of the log.
func (l *Log) Event(e emulate.Event) {
	if l.start.IsZero() {
		l.start, l.kinds = e.Time, map[string]*repeats{}
	}
	r := record{Event: e.Kind.String(), Time: e.Time.UTC(), Router: e.Router, Message: e.Message}
	if f := e.Finding; f != nil {
		r.Code, r.Severity = f.Code, f.Severity.String()
	}
	if s := e.Step; s != nil {
		r.Line, r.Outcome, r.Failure = s.Line, s.Outcome.String(), s.Failure
	}
	switch {
	case l.JSON:
		l.writeJSON(r)
	case e.Kind == emulate.EventListening:
		l.write("listening on " + e.Message)
	default:
		l.line(e, r.Event+r.Code)
	}
}

func (l *Log) line(e emulate.Event, kind string) {
	r := l.kinds[kind]
	if r == nil {
		r = new(repeats)
		l.kinds[kind] = r
	}
	if r.spent.Before(e.Time) {
		r.spent = e.Time
	}
	if e.Step == nil && r.spent.Sub(e.Time) >= burst*pace {
		r.skipped++
		return
	}
	text := l.text(e)
	if r.skipped > 0 {
		text += l.Style.Paint(export.Faint, fmt.Sprintf("  (after %d more of this kind; --json lists each)", r.skipped))
	}
	r.spent, r.skipped = r.spent.Add(pace), 0
	l.write(l.Style.Paint(export.Faint, fmt.Sprintf("%8.3f  ", e.Time.Sub(l.start).Seconds())) + text)
}

func (l *Log) text(e emulate.Event) string {
	text := export.Escape(e.Message)
	switch f, s := e.Finding, e.Step; {
	case s != nil && s.Outcome == emulate.Failed:
		return fmt.Sprintf("%s line %d: %s: %s", l.Style.Paint(export.Bad, "FAILED"), s.Line, text, export.Escape(s.Failure))
	case s != nil:
		return fmt.Sprintf("%s line %d: %s", l.Style.Paint(export.Good, "passed"), s.Line, text)
	case f != nil:
		tone := [...]export.Tone{check.Note: export.Faint, check.Warning: export.Warning, check.Error: export.Bad}[f.Severity]
		return l.Style.Paint(tone, f.Severity.String()+" "+f.Code+":") + " " + text
	case e.Router != "":
		return export.Escape(e.Router) + ": " + text
	default:
		return text
	}
}

// Result prints the last line: how many steps passed, or why the scenario could not be played.
func (l *Log) Result(r *emulate.Result, err error) {
	steps := map[emulate.Outcome]int{}
	for _, s := range r.Steps {
		steps[s.Outcome]++
	}
	if l.JSON {
		l.writeJSON(newResult(r, steps, err))
		return
	}
	if err != nil {
		return
	}
	parts := []string{export.Count(r.Sessions, "session", "sessions")}
	if len(r.Steps) > 0 {
		parts = append(parts, fmt.Sprintf("%d of %s passed", steps[emulate.Passed], export.Count(len(r.Steps), "step", "steps")))
	}
	parts = append(parts, export.Count(r.Findings[check.Error], "error", "errors")+" and "+export.Count(r.Findings[check.Warning], "warning", "warnings")+" found")
	l.write(l.Style.Paint(export.Strong, strings.Join(parts, "; ")))
}

type result struct {
	Event      string         `json:"event"`
	Outcome    string         `json:"outcome"`
	Failure    string         `json:"failure,omitempty"`
	Sessions   int            `json:"sessions"`
	Passed     int            `json:"passed"`
	Failed     int            `json:"failed"`
	NotReached int            `json:"not_reached"`
	Findings   map[string]int `json:"findings"`
	Duration   float64        `json:"duration"`
}

func newResult(r *emulate.Result, steps map[emulate.Outcome]int, err error) result {
	out := result{
		Event: "result", Outcome: "passed", Sessions: r.Sessions, Duration: r.Took.Seconds(), Findings: map[string]int{},
		Passed: steps[emulate.Passed], Failed: steps[emulate.Failed], NotReached: steps[emulate.NotReached],
	}
	for severity, n := range r.Findings {
		out.Findings[check.Severity(severity).String()] = n
	}
	if err != nil {
		out.Outcome, out.Failure = "not-played", err.Error()
	} else if r.Failed() {
		out.Outcome = "failed"
	}
	return out
}

// Suite returns a case for the sessions, and one for each step.
func Suite(name string, r *emulate.Result, err error) junit.Suite {
	suite := junit.Suite{Name: "pcepscope emulate " + name, Time: r.Took, Cases: []junit.Case{{Name: "the sessions come up", Class: name}}}
	if err != nil {
		suite.Cases[0].Error = err.Error()
	}
	for _, s := range r.Steps {
		c := junit.Case{Name: fmt.Sprintf("line %d: %s", s.Line, s.Text), Class: name, Time: s.Took, Failure: s.Failure}
		if s.Outcome == emulate.NotReached {
			c.Skipped = "the script ended before this step"
		}
		suite.Cases = append(suite.Cases, c)
	}
	return suite
}
