package words

import (
	"fmt"

	"github.com/pcepscope/pcepscope/export/internal/format/term"
	"github.com/pcepscope/pcepscope/state/check"
)

// SeverityTone returns the tone for a severity.
func SeverityTone(s check.Severity) term.Tone {
	return [...]term.Tone{check.Note: term.Accent, check.Warning: term.Warning, check.Error: term.Bad}[s]
}

// Sequel says what came of a finding that has settled: whether its PCErr was sent, or when its fault ended. It may be empty.
func Sequel(f *check.Finding) string {
	switch {
	case f.MendedFrame < 0:
		return "It was mended before the baseline."
	case f.MendedFrame != 0 && f.Code == "request-unanswered":
		return fmt.Sprintf("The answer came later, in frame %d.", f.MendedFrame)
	case f.MendedFrame != 0:
		return fmt.Sprintf("It was mended by frame %d.", f.MendedFrame)
	case !f.HasExpected():
		return ""
	}
	outcome := "it was not sent"
	switch f.Answer {
	case check.AnswerSent:
		outcome = "it was sent " + inFrame(f.AnswerFrame)
	case check.AnswerOther:
		outcome = "another was sent " + inFrame(f.AnswerFrame)
	case check.AnswerUnknown:
		outcome = "the capture does not show whether it was sent"
	case check.AnswerNone:
	}
	return fmt.Sprintf("This calls for PCErr %d/%d (%v), and %s.", f.Expected.Type, f.Expected.Value, f.Expected, outcome)
}

func inFrame(frame int) string {
	if frame < 0 {
		return "before the baseline"
	}
	return fmt.Sprint("in frame ", frame)
}

// FindingTotals counts findings by severity: "1 error, 0 warnings, 2 notes".
func FindingTotals(count func(check.Severity) int) string {
	return Count(count(check.Error), "error", "errors") + ", " + Count(count(check.Warning), "warning", "warnings") + ", " + Count(count(check.Note), "note", "notes")
}
