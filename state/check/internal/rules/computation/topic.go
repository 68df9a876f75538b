// Package computation has the rules on path requests and their replies.
package computation

import "github.com/pcepscope/pcepscope/state/check/internal/engine"

// Topic has the package's analyzers.
var Topic = engine.Topic{Name: "Path requests", Analyzers: []*engine.Analyzer{requests, replies}}
