package record

import (
	"github.com/pcepscope/pcepscope/dissect/pcep"
	"github.com/pcepscope/pcepscope/export/internal/table"
	"github.com/pcepscope/pcepscope/export/internal/words"
	"github.com/pcepscope/pcepscope/state/check"
)

// Findings is the record of check. In text each is a paragraph: see [PrintFinding].
var Findings = table.Define(table.Layout{
	CSV: "frame time session pcc severity code plsp_id name message reference " +
		"expected_error answered answer_frame mended_frame leaves related_frames",
}, []table.Column[*check.Finding]{
	{Name: "code", Value: func(f *check.Finding) any { return f.Code }},
	{Name: "severity", Value: func(f *check.Finding) any { return f.Severity }},
	{Name: "frame", Value: func(f *check.Finding) any { return max(f.Frame, 0) }},
	{Name: "time", Value: func(f *check.Finding) any { return onlyIf(f.Frame != 0, f.Time) }},
	{Name: "session", Value: func(f *check.Finding) any { return f.Session }, CSV: func(f *check.Finding) any { return nonzero(f.Session) }},
	{Name: "pcc", Value: func(f *check.Finding) any { return f.PCC }},
	{Name: "message", Value: func(f *check.Finding) any { return f.Message }},
	{Name: "reference", Value: func(f *check.Finding) any { return f.Reference }},
	{
		Name:  "related_frames",
		Value: func(f *check.Finding) any { return nonempty(frames(f.Related)) },
		CSV:   func(f *check.Finding) any { return spaced(frames(f.Related)) },
	},
	{Name: "root", Value: func(f *check.Finding) any { return f.LSP.Root }},
	{Name: "plsp_id", Value: func(f *check.Finding) any { return nonzero(f.LSP.PLSPID) }},
	{Name: "name", Value: func(f *check.Finding) any { return nonzero(f.LSPName) }},
	{Name: "leaves", Value: func(f *check.Finding) any { return nonempty(f.Leaves) }, CSV: func(f *check.Finding) any { return spaced(f.Leaves) }},
	{
		Name: "expected_error",
		Value: func(f *check.Finding) any {
			return onlyIf(f.HasExpected(), errorCode{Type: int(f.Expected.Type), Value: int(f.Expected.Value)})
		},
		CSV: func(f *check.Finding) any { return onlyIf(f.HasExpected(), words.Errors([]pcep.ErrorCode{f.Expected})) },
	},
	{Name: "answered", Value: func(f *check.Finding) any { return onlyIf(f.HasExpected(), f.Answer == check.AnswerSent) }},
	{Name: "answer", Value: func(f *check.Finding) any { return onlyIf(f.HasExpected(), f.Answer) }},
	{Name: "answer_frame", Value: func(f *check.Finding) any { return frame(f.AnswerFrame) }},
	{Name: "mended_frame", Value: func(f *check.Finding) any { return frame(f.MendedFrame) }},
})
