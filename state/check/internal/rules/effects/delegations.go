package effects

import (
	"maps"
	"slices"

	"github.com/pcepscope/pcepscope/state"
	"github.com/pcepscope/pcepscope/state/check/internal/engine"
)

var delegations = &engine.Analyzer{
	Rules: []*engine.Rule{delegationUnserved},
	State: []engine.Store{unserved},
	On: []engine.Handler{
		engine.Items(noteDelegation, state.ActionReport),
		engine.Changes(noteUpdate, state.EventRequest),
		engine.Changes(forgetDelegation, state.EventLSPRemoved),
		engine.Changes(forgetDelegations, state.EventSessionEnd),
		serviceTimer.Calls(reportUnserved).Needs(engine.Watched),
	},
}

var delegationUnserved = &engine.Rule{
	Code: "delegation-unserved", Severity: engine.Warning,
	Summary: "An LSP is delegated without a path, and has neither a path nor an update 60 s later",
	Explanation: "The router waits for the PCE, which has sent no path and has not returned the delegation. " +
		"Look on the PCE for why: it may lack the topology, or find no path that meets the constraints.",
}

// A delegation is that of an LSP without a path.
type delegation struct {
	PLSPID  uint32       `json:"plsp_id"`
	At      state.Moment `json:"at"`
	Finding int          `json:"finding,omitzero"` // its ID, once it has been reported
}

// unserved is by PLSP-ID.
var unserved = engine.NewPerSession[engine.Map[uint32, delegation]]("unserved-delegations")

const serviceTimer engine.SessionTimer[delegation] = "await-first-path"

func hasPath(l state.Leaf) bool { return l.Intended.Len() > 0 || l.Recorded.Len() > 0 }

func noteDelegation(c *engine.Context, it *engine.Item) {
	o := it.LSP
	if o.Status.IsUp() || slices.ContainsFunc(it.Leaves, func(l state.NamedLeaf) bool { return hasPath(l.Leaf) }) {
		endDelegation(c, it.Session, o.PLSPID, false)
		return
	}
	if !o.Delegate || isSwitchedOff(o) {
		endDelegation(c, it.Session, o.PLSPID, true)
		return
	}
	// The PCE has had its say if it was just asked, or if nothing has changed since it was.
	asked := len(it.Answers) > 0 || it.Notes.Commands > 0 || it.Notes.Asked.Frame != 0 && c.Since(it.Notes.Asked.Time) < engine.AnswerTime
	unchanged := it.Known != nil && !it.Known.Stale && it.Known.Delegated && it.Known.Administrative == o.Administrative && (it.Known.P2MP || !lspHasPath(it.Known))
	all := unserved.Of(it.Session)
	if _, waits := (*all)[o.PLSPID]; waits || asked || unchanged || it.Faulty {
		return
	}
	d := delegation{PLSPID: o.PLSPID, At: it.Moment}
	all.Put(o.PLSPID, d)
	serviceTimer.Start(c, it.Session, engine.AnswerTime, d)
}

func lspHasPath(l *state.LSP) bool { return slices.ContainsFunc(l.Leaves(), hasPath) }

func noteUpdate(c *engine.Context, s *engine.Session, e *state.Event) {
	if engine.CommandsLSP(e.Request) {
		endDelegation(c, s, e.Request.Key.PLSPID, false)
	}
}

func forgetDelegation(c *engine.Context, s *engine.Session, e *state.Event) {
	endDelegation(c, s, e.LSP.PLSPID, true)
}

func forgetDelegations(c *engine.Context, s *engine.Session, _ *state.Event) {
	if all := unserved.Peek(s); all != nil {
		for _, id := range slices.Sorted(maps.Keys(*all)) {
			endDelegation(c, s, id, true)
		}
	}
}

func endDelegation(c *engine.Context, s *engine.Session, plspID uint32, gone bool) {
	if all := unserved.Peek(s); all != nil && len(*all) > 0 {
		c.Recover((*all)[plspID].Finding, engine.Recovery{At: c.Now, Final: true, Gone: gone})
		delete(*all, plspID)
	}
}

func reportUnserved(c *engine.Context, s *engine.Session, d delegation) {
	all, l := *unserved.Of(s), s.LSP(d.PLSPID)
	if latest, waits := all[d.PLSPID]; !waits || latest.At.Frame != d.At.Frame {
		return
	}
	heard := s.PCC().HeardSince(d.At.Frame) && s.PCE().HeardSince(d.At.Frame) && !c.LastDrop.After(d.At.Time)
	// A PCE sends nothing before the sync has ended (RFC 8231 §5.6), and labels come before the update (RFC 9050 §5.5.2).
	syncing := s.Sync.Start.Frame != 0 && !s.Sync.Done()
	if l == nil || !heard || syncing || l.Partial || lspHasPath(l) || len(c.Tracker.LabelsOf(l.Key())) > 0 {
		delete(all, d.PLSPID)
		return
	}
	if left := engine.AnswerTime - c.Since(s.Sync.End.Time); s.Sync.Done() && left > 0 {
		serviceTimer.Start(c, s, left, d)
		return
	}
	found := c.FlagAt(s, s.SideOf(s.PCE()), d.At, delegationUnserved).About(l.Key(), l.Name)
	found.Lasts = true
	found.Reportf("%v delegated %v without a path, and %v sent no update for it within %v.", s.PCC(), l, s.PCE(), engine.AnswerTime)
	d.Finding = found.ID
	all[d.PLSPID] = d
}
