// Package messages has the rules on the form of messages: lengths, mandatory objects, fragments and flags.
package messages

import "github.com/pcepscope/pcepscope/state/check/internal/engine"

// Topic has the package's analyzers.
var Topic = engine.Topic{Name: "Messages", Analyzers: []*engine.Analyzer{form, fragments, conventions, repeats, reserved}}
