// Package instructions has the rules on each label download, cleanup and report (RFC 9050).
package instructions

import (
	"github.com/pcepscope/pcepscope/dissect/pcep"
	"github.com/pcepscope/pcepscope/state/check/internal/engine"
)

// Topic has the package's analyzers.
var Topic = engine.Topic{Name: "Label instructions", Analyzers: []*engine.Analyzer{presence, downloads, cleanups, allocations}}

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

// knowsLabels reports whether the capture shows every label that the receiver of a download or cleanup holds for its LSP.
func knowsLabels(c *engine.Context, it *engine.Item) bool {
	s := it.Session
	if s.Over() || s.PCE().Gaps > 0 {
		return false
	}
	return s.KnowsLSPs() || it.Known != nil && c.Tracker.KnowsLabels(s.PCC().Addr.Addr(), it.Known)
}
