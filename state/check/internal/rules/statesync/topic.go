// Package statesync has the rules on state synchronization and database versions.
package statesync

import "github.com/pcepscope/pcepscope/state/check/internal/engine"

// Topic has the package's analyzers.
var Topic = engine.Topic{Name: "State synchronization", Analyzers: []*engine.Analyzer{procedure, versions}}
