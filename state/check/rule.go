package check

import (
	"slices"

	"github.com/pcepscope/pcepscope/dissect/pcep"
	"github.com/pcepscope/pcepscope/state/check/internal/engine"
	"github.com/pcepscope/pcepscope/state/check/internal/rules/agreement"
	"github.com/pcepscope/pcepscope/state/check/internal/rules/answers"
	"github.com/pcepscope/pcepscope/state/check/internal/rules/associations"
	"github.com/pcepscope/pcepscope/state/check/internal/rules/capture"
	"github.com/pcepscope/pcepscope/state/check/internal/rules/computation"
	"github.com/pcepscope/pcepscope/state/check/internal/rules/connections"
	"github.com/pcepscope/pcepscope/state/check/internal/rules/effects"
	"github.com/pcepscope/pcepscope/state/check/internal/rules/forwarding"
	"github.com/pcepscope/pcepscope/state/check/internal/rules/instructions"
	"github.com/pcepscope/pcepscope/state/check/internal/rules/liveness"
	"github.com/pcepscope/pcepscope/state/check/internal/rules/lsps"
	"github.com/pcepscope/pcepscope/state/check/internal/rules/messages"
	"github.com/pcepscope/pcepscope/state/check/internal/rules/opening"
	"github.com/pcepscope/pcepscope/state/check/internal/rules/segments"
	"github.com/pcepscope/pcepscope/state/check/internal/rules/statesync"
	"github.com/pcepscope/pcepscope/state/check/internal/rules/trees"
)

// A Rule describes one kind of finding.
type Rule struct {
	Code      string   // stable, in kebab-case
	Severity  Severity // the highest that it gives; Explanation tells of milder cases
	Topic     string
	Reference string
	// Errors has the PCErrs that RFCs prescribe. Which one applies depends on the case.
	Errors []pcep.ErrorCode
	// Summary says in a line what the rule finds, and Explanation why that matters and what to do.
	Summary, Explanation string
}

var topics = []engine.Topic{
	capture.Topic, messages.Topic, connections.Topic, opening.Topic, liveness.Topic, associations.Topic, answers.Topic, effects.Topic,
	agreement.Topic, statesync.Topic, lsps.Topic, computation.Topic, trees.Topic, segments.Topic, instructions.Topic, forwarding.Topic,
}

// Rules returns all rules, topic by topic.
func Rules() []Rule {
	var all []Rule
	for _, t := range topics {
		for _, a := range t.Analyzers {
			for _, r := range a.Rules {
				all = append(all, Rule{r.Code, Severity(r.Severity), t.Name, r.Reference, slices.Clone(r.Errors), r.Summary, r.Explanation})
			}
		}
	}
	return all
}
