// Package lsps has the rules on the reports, updates and initiations of LSPs.
package lsps

import "github.com/pcepscope/pcepscope/state/check/internal/engine"

// Topic has the package's analyzers.
var Topic = engine.Topic{Name: "Reports, updates and initiations", Analyzers: []*engine.Analyzer{contents, names, ownership, commands}}
