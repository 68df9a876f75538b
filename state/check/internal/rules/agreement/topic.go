// Package agreement has the rules that hold each message to what the Opens offered.
package agreement

import "github.com/pcepscope/pcepscope/state/check/internal/engine"

// Topic has the package's analyzers.
var Topic = engine.Topic{Name: "What the Opens did not agree on", Analyzers: []*engine.Analyzer{capabilities, setupTypes, formats}}
