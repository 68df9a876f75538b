// Package effects has the rules on exchanges that are in order and achieve nothing: "answered" is not "done".
package effects

import (
	"github.com/pcepscope/pcepscope/state"
	"github.com/pcepscope/pcepscope/state/check/internal/engine"
)

// Topic has the package's analyzers.
var Topic = engine.Topic{Name: "Effects of requests", Analyzers: []*engine.Analyzer{attributes, outcomes, delegations}}

// asksForPath reports whether a request is one that should leave its LSP up.
func asksForPath(r *state.Request) bool {
	return r.Action == state.ActionCreate || r.Action == state.ActionUpdate && r.Delegate
}

// newest returns the instance that an update is signaled as.
func newest(l *state.LSP) *state.Instance { return l.Instances[len(l.Instances)-1] }
