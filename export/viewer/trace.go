package viewer

import (
	"maps"
	"net/netip"

	"github.com/pcepscope/pcepscope/state"
)

// A stepFact is the arrival of a packet at a router, as it was for a while.
type stepFact struct {
	parent      int // zero at the root
	router, via netip.Addr
	label       uint32
	hasLabel    bool
	fault       state.Fault
	why         string        // the fault in words
	because     state.Reasons // why the packet may not come this way
	doubtful    bool
	cutsOff     int
}

// A stepKey is what stays the same about a step while its label or its fault changes.
type stepKey struct {
	parent int
	router netip.Addr
	nth    int // a router may send several copies to one neighbor
}

// traces decides when the labels of an LSP are followed. A trace takes time in proportion to the whole tree, so
// one after every change would take quadratic time. Each row therefore adds to a budget, and a trace that the
// budget does not cover is skipped until a fault begins or ends, the input pauses, or the capture ends.
type traces struct {
	budget  int // how many labels and leaves may yet be traced
	skipped map[*lspHistory]bool
	// stoppingAt has the LSPs whose trace stops at a router, and so turns on what else that router does.
	stoppingAt map[netip.Addr]map[*lspHistory]bool
}

// A trace that costs no more than smallTrace is never skipped.
const fullBudget, budgetPerRow, smallTrace = 1_000_000, 40, 128

func newTraces() traces {
	return traces{fullBudget, map[*lspHistory]bool{}, map[netip.Addr]map[*lspHistory]bool{}}
}

func (t *traces) earn() { t.budget = min(t.budget+budgetPerRow, fullBudget) }

func (s *lspHistory) traceCost() int { return len(s.labels.open) + len(s.leaves.open) }

// affords saves the second half of the budget for the moments at which no label is about to change.
func (t *traces) affords(s *lspHistory) bool {
	cost := s.traceCost()
	return cost <= smallTrace || cost <= t.budget && (s.unsettled == 0 || t.budget > fullBudget/2)
}

func (t *traces) forget(s *lspHistory) {
	delete(t.skipped, s)
	for _, router := range s.stopsAt {
		delete(t.stoppingAt[router], s)
		if len(t.stoppingAt[router]) == 0 {
			delete(t.stoppingAt, router)
		}
	}
	s.stopsAt = s.stopsAt[:0]
}

func (h *history) retraceAt(router netip.Addr) {
	for s := range h.traces.stoppingAt[h.router(router)] {
		h.touch(s)
	}
}

// trace notes where the labels of an LSP lead from a row on, adds what that means to its summary, and reports
// whether anything differs. If the trace can't be afforded, the summary keeps what the last one showed.
func (h *history) trace(s *lspHistory, now *summary, at int, afforded bool) (changed bool) {
	traceable := now.exists && len(s.labels.open) > 0
	if !traceable && len(s.steps.open) == 0 && !h.traces.skipped[s] {
		return false
	}
	now.untraced = traceable && !afforded
	if now.untraced {
		now.lost, now.misdirects, h.traces.skipped[s] = s.latest().lost, s.latest().misdirects, true
		return false
	}
	h.traces.forget(s)
	now.lost, now.misdirects = 0, false
	steps, results := map[int]stepFact{}, map[netip.Addr]state.Result{}
	if traceable {
		h.traces.budget = max(h.traces.budget-s.traceCost(), -fullBudget)
		trace := h.tracker.Trace(s.record)
		h.addStep(s, trace.Root, 0, steps, now)
		addResults(trace, results, now)
	}
	replaced := s.steps.replace(steps, at) + s.results.replace(results, at)
	h.superseded += replaced * stepSize
	return replaced > 0
}

func (h *history) addStep(s *lspHistory, step *state.Step, parent int, steps map[int]stepFact, now *summary) {
	if step == nil {
		return
	}
	fact := stepFact{parent: parent, router: step.Router, fault: step.Fault, doubtful: step.Doubtful, because: step.Because, cutsOff: len(step.CutsOff)}
	if step.Fault != state.FaultNone {
		fact.why = h.style.Fault(h.tracker, step)
	}
	if step.Via != nil {
		fact.via, fact.label, fact.hasLabel = step.Via.Hop.Address, step.Via.Value, true
	}
	id := s.stepID(stepKey{parent: parent, router: step.Router}, steps)
	steps[id] = fact
	now.misdirects = now.misdirects || step.Fault == state.FaultLoop && !step.Doubtful
	if step.Fault != state.FaultNone {
		h.stopAt(s, step.Router)
		if step.Via == nil && step.Parent != nil {
			h.stopAt(s, step.Parent.Router)
		}
	}
	for _, next := range step.Next {
		h.addStep(s, next, id, steps, now)
	}
}

func (h *history) stopAt(s *lspHistory, address netip.Addr) {
	router, stopping := h.router(address), h.traces.stoppingAt
	if stopping[router] == nil {
		stopping[router] = map[*lspHistory]bool{}
	}
	s.stopsAt, stopping[router][s] = append(s.stopsAt, router), true
}

// stepID numbers a step as in earlier traces, and unlike those already taken in this one.
func (s *lspHistory) stepID(key stepKey, taken map[int]stepFact) int {
	if s.stepIDs == nil {
		s.stepIDs = map[stepKey]int{}
	}
	for ; ; key.nth++ {
		if s.stepIDs[key] == 0 {
			s.lastStep++
			s.stepIDs[key] = s.lastStep
		}
		if _, ok := taken[s.stepIDs[key]]; !ok {
			return s.stepIDs[key]
		}
	}
}

// forgetStepIDs drops the numbers of the steps that are no longer in the history.
func (s *lspHistory) forgetStepIDs() {
	if len(s.stepIDs) <= 2*len(s.steps.entries) {
		return
	}
	kept := map[int]bool{}
	for i := range s.steps.entries {
		kept[s.steps.entries[i].key] = true
	}
	maps.DeleteFunc(s.stepIDs, func(_ stepKey, id int) bool { return !kept[id] })
}

func addResults(trace *state.Trace, results map[netip.Addr]state.Result, now *summary) {
	for _, d := range trace.Deliveries {
		switch d.Result {
		case state.ResultDelivered, state.ResultDown:
			continue
		case state.ResultLost:
			now.lost++
		case state.ResultDuplicated:
			now.misdirects = true
		default:
		}
		results[d.Leaf.Address] = d.Result
	}
}

// traceSkipped traces the LSPs that were passed over, and reports whether there were any.
func (h *history) traceSkipped() bool {
	some := len(h.traces.skipped) > 0
	for s := range h.traces.skipped {
		h.traceLatest(s)
	}
	return some
}

// traceFault traces an LSP that was passed over, because the checker has found or cleared a fault in it.
// For that the budget may be overdrawn once more.
func (h *history) traceFault(s *lspHistory) {
	if h.traces.skipped[s] && h.traces.budget > -fullBudget {
		h.traceLatest(s)
	}
}

// traceLatest traces an LSP as of its latest change.
func (h *history) traceLatest(s *lspHistory) {
	last := s.latest()
	if h.trace(s, &last.summary, last.at, true) {
		last.minor = false
	}
}
