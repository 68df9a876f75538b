package trees

import (
	"net/netip"
	"time"

	"github.com/pcepscope/pcepscope/dissect/pcep"
	"github.com/pcepscope/pcepscope/state"
	"github.com/pcepscope/pcepscope/state/check/internal/engine"
	"github.com/pcepscope/pcepscope/state/check/internal/wire"
)

var shapes = &engine.Analyzer{
	Rules: []*engine.Rule{seroDangling, pathLoop, treeRemerge},
	State: []engine.Store{changedTrees, sessionShapes},
	On: []engine.Handler{
		engine.Items(checkShape, state.ActionReport, state.ActionUpdate, state.ActionCreate, state.ActionCompute, state.ActionReply),
		engine.Changes(watchShape, state.EventLeafAdded, state.EventLeafStatus, state.EventPathMoved),
		engine.Changes(forgetShape, state.EventLSPRemoved),
		shapeTimer.Calls(checkWholeTree),
	},
}

var (
	seroDangling = &engine.Rule{
		Code: "branch-node-missing", Severity: engine.Warning, Reference: "RFC 4875 §4.5",
		Summary: "A SERO or SRRO begins at a node that is on no other path of the tree",
		Explanation: "The way from the root to that branch is unknown, so its leaves can't be signaled. If the paths name the same router " +
			"by different addresses, give --hosts.",
	}
	pathLoop = &engine.Rule{
		Code: "path-loop", Severity: engine.Warning, Reference: "RFC 3209 §4.4.4",
		Summary:     "A path passes a router twice",
		Explanation: "RSVP-TE refuses to signal it. A segment list may come back to a router, and is not judged. Reported once for an LSP.",
	}
	treeRemerge = &engine.Rule{
		Code: "tree-remerge", Severity: engine.Warning, Reference: "RFC 4875 §18",
		Summary: "Two branches of a tree meet again at one router",
		Explanation: "That router gets each packet twice, and must drop one copy or refuse the branch. While leaves move one report " +
			"at a time this is normal, so a tree is judged as a whole only after 60 s without a move. Reported once for an LSP.",
	}
)

// A changedTree is one that has changed since it was last judged as a whole.
type changedTree struct {
	engine.Pacing
	Changed state.Moment `json:"changed"`
	Moved   time.Time    `json:"moved,omitzero"` // when a leaf last took another path
}

type allShapes struct {
	Changed engine.Map[engine.LSPRef, *changedTree] `json:"changed,omitempty"`
	scanner scanner
}

var changedTrees = engine.NewShared[allShapes]("changed-trees")

type sessionShape struct {
	// Reported has the PLSP-IDs of which a finding has said that their paths are no tree.
	Reported engine.Map[uint32, bool] `json:"reported,omitempty"`
}

var sessionShapes = engine.NewPerSession[sessionShape]("shapes")

const shapeTimer engine.Timer[engine.LSPRef] = "check-shape"

func scannerOf(c *engine.Context) *scanner {
	x := &changedTrees.Of(c).scanner
	x.routers = c.Tracker.Routers()
	return x
}

// checkShape judges the paths that one item gives.
func checkShape(c *engine.Context, it *engine.Item) {
	if it.OneWay || len(it.Leaves) == 0 || it.TooLong || wire.IsSegmentList(it.MeantSetupType()) {
		return
	}
	s := sessionShapes.Of(it.Session)
	if len(s.Reported) > 0 && it.LSP != nil && s.Reported[it.LSP.PLSPID] {
		return
	}
	if len(it.Dangling) > 0 && standsAlone(it) {
		s.noteReported(it)
		c.Flag(it, seroDangling).Reportf("%v has a secondary path that begins at %v, which is on no path from the root.", it, it.Dangling[0])
		return
	}
	m, found := scannerOf(c).findMeeting(it.Key.Root, len(it.Leaves), func(i int, recorded bool) state.Path {
		switch l := &it.Leaves[i]; {
		case l.Type == pcep.LeafRemove:
			return state.Path{}
		case recorded:
			return l.Recorded
		default:
			return l.Intended
		}
	})
	// A report of the whole tree may catch its leaves halfway through a move.
	if moving := it.Action == state.ActionReport && it.Known != nil && !it.LSP.Sync; found && (m.looped || !moving) {
		s.noteReported(it)
		m.report(c.Flag(it, m.rule()), c.Sprintf("%v", it))
	}
}

func (s *sessionShape) noteReported(it *engine.Item) {
	if it.Action == state.ActionReport || it.Action == state.ActionUpdate {
		s.Reported.Put(it.LSP.PLSPID, true)
	}
}

// standsAlone reports whether the capture shows every path that a secondary path of the item may branch from.
func standsAlone(it *engine.Item) bool {
	switch {
	case it.Partial, it.Action == state.ActionReply && len(it.Answers) == 0:
		return false
	case it.Known != nil && (it.Type != pcep.MessagePCRpt || !it.LSP.Sync):
		return !it.Known.Uncertain && !it.Notes.BadReport && (it.Notes.Commands == 0 || it.Type == pcep.MessagePCRpt)
	case it.Action == state.ActionUpdate:
		return false
	default:
		return it.Action != state.ActionReport || it.LSP.Sync || !it.Session.Uncertain()
	}
}

func (m meeting) rule() *engine.Rule {
	if m.looped {
		return pathLoop
	}
	return treeRemerge
}

func (m meeting) report(d *engine.Draft, where string) {
	d.Routers = []netip.Addr{m.router}
	if m.looped {
		d.Reportf("in %s, the path %v comes back to %v.", where, m.path, m.router)
	} else {
		d.Reportf("in %s, two branches meet again at %v: one comes from %v and one from %v.", where, m.router, m.from[0], m.from[1])
	}
}

// watchShape takes the change of a leaf.
func watchShape(c *engine.Context, _ *engine.Session, e *state.Event) {
	l := engine.LSPRef{LSP: e.LSP}
	if !l.P2MP || wire.IsSegmentList(l.SetupType) || e.Kind == state.EventLeafStatus && e.Leaf.Path().Equal(e.OldLeaf.Path()) {
		return
	}
	all := changedTrees.Of(c)
	w := all.Changed[l]
	if w == nil {
		w = &changedTree{Pacing: engine.Pacing{Since: c.Now.Time}}
		all.Changed.Put(l, w)
		shapeTimer.StartOrAtEnd(c, engine.AnswerTime, l)
	}
	w.Changes++
	w.Changed = c.Now
	if e.Kind != state.EventLeafAdded {
		w.Moved = c.Now.Time
	}
}

func forgetShape(c *engine.Context, s *engine.Session, e *state.Event) {
	delete(changedTrees.Of(c).Changed, engine.LSPRef{LSP: e.LSP})
	delete(sessionShapes.Of(s).Reported, e.LSP.PLSPID)
}

func checkWholeTree(c *engine.Context, l engine.LSPRef) {
	changed := changedTrees.Of(c).Changed
	w := changed[l]
	if w == nil {
		return
	}
	settling := engine.AnswerTime - c.Since(w.Moved)
	if delay := max(settling, w.Delay(l.LeafCount(), c.Now.Time)); delay > 0 && !c.Ended {
		shapeTimer.StartOrAtEnd(c, max(delay, engine.SettleTime), l)
		return
	}
	delete(changed, l)
	s := c.Session(l.Session)
	if s == nil || settling > 0 || sessionShapes.Of(s).Reported[l.PLSPID] || s.NotesOf(l.PLSPID).BadReport {
		return
	}
	m, found := scannerOf(c).findInTree(l.LSP, s.PCC())
	if found {
		sessionShapes.Of(s).Reported.Put(l.PLSPID, true)
		m.report(c.FlagAt(s, s.SideOf(s.PCC()), w.Changed, m.rule()).About(l.Key(), l.Name), c.Sprintf("the tree %v as %v reports it", l.LSP, s.PCC()))
	}
}
