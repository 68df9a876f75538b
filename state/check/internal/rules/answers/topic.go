// Package answers has the rules on what becomes of a request: a PCErr, no answer, or another result than was asked for.
package answers

import "github.com/pcepscope/pcepscope/state/check/internal/engine"

// Topic has the package's analyzers.
var Topic = engine.Topic{Name: "Errors and answers", Analyzers: []*engine.Analyzer{complaints, unanswered, echoes, crossing, paths}}
