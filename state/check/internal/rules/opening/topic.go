// Package opening has the rules on how a session begins, and on what its Opens offer.
package opening

import "github.com/pcepscope/pcepscope/state/check/internal/engine"

// Topic has the package's analyzers.
var Topic = engine.Topic{Name: "Opening a session", Analyzers: []*engine.Analyzer{order, timeouts, duplicates, offers, discovery}}
