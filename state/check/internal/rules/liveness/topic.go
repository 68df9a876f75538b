// Package liveness has the rules on dead timers, and on how sessions end.
package liveness

import "github.com/pcepscope/pcepscope/state/check/internal/engine"

// Topic has the package's analyzers.
var Topic = engine.Topic{Name: "Timers and endings", Analyzers: []*engine.Analyzer{silence, endings, flapping}}
