// Package instructions has the rules on each label download, cleanup and report (RFC 9050).
package instructions

import (
	"github.com/pcepscope/pcepscope/dissect/pcep"
	"github.com/pcepscope/pcepscope/state/check/internal/engine"
)

// Topic has the package's analyzers.
var Topic = engine.Topic{Name: "Label instructions", Analyzers: []*engine.Analyzer{presence, downloads, cleanups}}

// instructionsOf returns the CCI objects of an item that are MPLS labels.
func instructionsOf(it *engine.Item) []*pcep.CCI {
	ccis := make([]*pcep.CCI, 0, len(it.Objects))
	for _, o := range it.Objects {
		if cci, ok := o.(*pcep.CCI); ok {
			ccis = append(ccis, cci)
		}
	}
	return ccis
}
