// Package trees has the rules on point-to-multipoint LSPs: their leaves, and the shape of their paths.
package trees

import (
	"github.com/pcepscope/pcepscope/dissect/pcep"
	"github.com/pcepscope/pcepscope/state/check/internal/engine"
)

// Topic has the package's analyzers.
var Topic = engine.Topic{Name: "Trees", Analyzers: []*engine.Analyzer{leaves, statuses, flags, shapes}}

var aboutTrees = &engine.Screen[pcep.Item]{Passes: func(it *pcep.Item) bool { return it.P2MP() || it.Has(pcep.ClassEndPoints) }}
