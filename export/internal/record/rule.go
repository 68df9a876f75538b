package record

import (
	"github.com/pcepscope/pcepscope/dissect/pcep"
	"github.com/pcepscope/pcepscope/export/internal/format/term"
	"github.com/pcepscope/pcepscope/export/internal/table"
	"github.com/pcepscope/pcepscope/export/internal/words"
	"github.com/pcepscope/pcepscope/state/check"
)

// Rules is the record of check --rules.
var Rules = table.Define(table.Layout{
	Text: "code severity summary",
	CSV:  "code severity topic summary explanation reference errors",
}, []table.Column[check.Rule]{
	{Name: "code", Value: func(r check.Rule) any { return r.Code }},
	{Name: "severity", Value: func(r check.Rule) any { return term.Toned(words.SeverityTone(r.Severity), r.Severity.String()) }},
	{Name: "topic", Value: func(r check.Rule) any { return r.Topic }},
	{Name: "summary", Value: func(r check.Rule) any { return r.Summary }},
	{Name: "explanation", Value: func(r check.Rule) any { return r.Explanation }},
	{Name: "reference", Value: func(r check.Rule) any { return r.Reference }},
	errorCodes(func(r check.Rule) []pcep.ErrorCode { return r.Errors }),
})

// PrintRule explains a rule in text.
func PrintRule(out table.Output, rule check.Rule) {
	const width = 96
	out.Line(out.Paint(words.SeverityTone(rule.Severity), rule.Severity.String()), " ", out.Paint(term.Strong, rule.Code))
	for _, paragraph := range []string{rule.Summary + ".", rule.Explanation} {
		out.Line()
		for _, line := range term.Wrap(paragraph, width) {
			out.Indented(term.Plain, line)
		}
	}
	if len(rule.Errors) > 0 || rule.Reference != "" {
		out.Line()
	}
	for _, code := range rule.Errors {
		out.Indented(term.Plain, "PCErr "+words.Errors([]pcep.ErrorCode{code}))
	}
	out.Indented(term.Faint, rule.Reference)
}
