// Package forwarding has the rules on what the labels of all routers do together.
package forwarding

import "github.com/pcepscope/pcepscope/state/check/internal/engine"

// Topic has the package's analyzers.
var Topic = engine.Topic{Name: "Labels across routers", Analyzers: []*engine.Analyzer{traffic, tables, progress, holding, confirmation}}
