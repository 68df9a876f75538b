package answers

import (
	"net/netip"
	"slices"

	"github.com/pcepscope/pcepscope/dissect/pcep"
	"github.com/pcepscope/pcepscope/state"
	"github.com/pcepscope/pcepscope/state/check/internal/engine"
)

var paths = &engine.Analyzer{
	Rules: []*engine.Rule{pathDiffers},
	On: []engine.Handler{
		engine.Changes(comparePaths, state.EventAnswer),
		pathTimer.Calls(checkPaths),
	},
}

var pathDiffers = &engine.Rule{
	Code: "path-differs", Severity: engine.Warning,
	Summary: "A PCC reports another path than the one it was asked for",
	Explanation: "Its intended path still differs a few seconds after its answer, so local policy or a failure overrode the PCE. " +
		"Hops that it adds before a loose one don't count. If only the recorded path differs it is a note, since that may name other " +
		"addresses of the same routers.",
}

// A mismatch is a request whose answer had other paths.
type mismatch struct {
	PLSPID uint32       `json:"plsp_id"`
	Asked  state.Moment `json:"asked"`
	Answer state.Moment `json:"answer"`
	Leaves []wantedLeaf `json:"leaves"`
}

type wantedLeaf struct {
	Address netip.Addr `json:"address"`
	Hops    []pcep.Hop `json:"hops"`
}

const pathTimer engine.SessionTimer[mismatch] = "compare-paths"

func comparePaths(c *engine.Context, s *engine.Session, e *state.Event) {
	r := e.Request
	if r.Outcome != state.OutcomeAnswered || r.Action != state.ActionUpdate && r.Action != state.ActionCreate {
		return
	}
	l := s.LSP(r.Key.PLSPID)
	if !signaled(l) {
		return
	}
	var differing []wantedLeaf
	for i := range r.Leaves {
		wanted := &r.Leaves[i]
		if wanted.Type == pcep.LeafRemove || wanted.Intended.Len() == 0 || wanted.Intended.Detached() {
			continue
		}
		got, ok := answeredLeaf(l, wanted.Address, r.Answer)
		if !ok || got.Intended.Equal(wanted.Intended) && (got.Recorded.Len() == 0 || got.Recorded.Equal(wanted.Intended)) {
			continue
		}
		if hops := wanted.Intended.AppendHops(nil); !follows(got.Intended, hops) || leavesOut(got.Recorded, hops) {
			differing = append(differing, wantedLeaf{wanted.Address, hops})
		}
	}
	if len(differing) > 0 {
		pathTimer.StartOrAtEnd(c, s, engine.SettleTime, mismatch{r.Key.PLSPID, r.Moment, r.Answer, differing})
	}
}

// signaled reports whether an LSP exists, and has no new instance on its way.
func signaled(l *state.LSP) bool {
	return l != nil && (len(l.Instances) == 1 || l.Instances[len(l.Instances)-1].Status.IsUp())
}

// checkPaths compares an LSP with a request again, once its PCC has had time for more than a first answer.
func checkPaths(c *engine.Context, s *engine.Session, m mismatch) {
	l := s.LSP(m.PLSPID)
	if !signaled(l) || l.Session != s.ID || engine.After(s.NotesOf(l.PLSPID).Asked, m.Asked) || !s.PCC().HeardSince(m.Asked.Frame) {
		return
	}
	var intended, recorded []wantedLeaf
	for _, wanted := range m.Leaves {
		switch got, ok := answeredLeaf(l, wanted.Address, m.Answer); {
		case !ok:
		case !follows(got.Intended, wanted.Hops):
			intended = append(intended, wanted)
		case leavesOut(got.Recorded, wanted.Hops):
			recorded = append(recorded, wanted)
		}
	}
	d := c.FlagAt(s, s.SideOf(s.PCC()), m.Answer, pathDiffers).About(l.Key(), l.Name).Relate(m.Asked.Frame)
	report := func(verb string, path state.Path, leaves []wantedLeaf) {
		others := ""
		if len(leaves) > 1 {
			others = c.Sprintf(" The paths of %d leaves differ in all.", len(leaves))
		}
		d.Reportf("%v %s the path %v for %v, and was asked for %v in %v.%s", s.PCC(), verb, path, l, leaves[0].Hops, m.Asked, others)
	}
	if len(intended) > 0 {
		got, _ := answeredLeaf(l, intended[0].Address, m.Answer)
		report("reports", got.Intended, intended)
	} else if len(recorded) > 0 {
		got, _ := answeredLeaf(l, recorded[0].Address, m.Answer)
		d.Severity = engine.Note
		report("records", got.Recorded, recorded)
	}
}

// answeredLeaf returns a leaf that is not down. That of a tree must be as an answer gave it.
func answeredLeaf(l *state.LSP, a netip.Addr, answer state.Moment) (state.Leaf, bool) {
	leaf, ok := l.Leaf(a)
	if !ok && !l.P2MP && l.LeafCount() == 1 {
		leaf, ok = l.Leaves()[0], true
	}
	return leaf, ok && (leaf.Frame == answer.Frame || !l.P2MP) && leaf.Status != pcep.StatusDown
}

// follows reports whether a path is the wanted one, with its loose hops filled in. An unknown path is.
func follows(got state.Path, wanted []pcep.Hop) bool {
	if got.Len() == 0 || got.Detached() {
		return true
	}
	rest := got.AppendHops(nil)
	for _, h := range wanted {
		i := slices.IndexFunc(rest, func(other pcep.Hop) bool { return sameHop(h, other) })
		if h.IDKind == pcep.IDPrefix && i < 0 {
			return true // the PCC has put routers in place of a group of them
		}
		if i < 0 || i > 0 && !h.Loose {
			return false
		}
		rest = rest[i+1:]
	}
	return len(rest) <= 1 // a PCC may add the leaf itself
}

// leavesOut reports whether a recorded path ends where the wanted one does, and lacks one of its hops.
func leavesOut(got state.Path, wanted []pcep.Hop) bool {
	if got.Detached() || len(wanted) == 0 || got.Last().Address != wanted[len(wanted)-1].Address {
		return false
	}
	for ; got.Len() > 0 && len(wanted) > 0; got = got.Parent() {
		if got.Last().Address == wanted[len(wanted)-1].Address {
			wanted = wanted[:len(wanted)-1]
		}
	}
	return len(wanted) > 0 && wanted[len(wanted)-1].Address.IsValid() && wanted[len(wanted)-1].IDKind != pcep.IDPrefix
}

// sameHop compares what both hops say: a PCC may add a label to an address, or an address to a label.
func sameHop(a, b pcep.Hop) bool {
	switch {
	case a.HasLabel && b.HasLabel:
		return a.Label == b.Label
	case a.SID.IsValid() && b.SID.IsValid():
		return a.SID == b.SID
	case a.Address.IsValid() && b.Address.IsValid():
		return a.Address == b.Address
	default:
		return a.IDKind != b.IDKind || a.ID == b.ID
	}
}
