package effects

import (
	"cmp"
	"fmt"
	"maps"
	"net/netip"
	"slices"

	"github.com/pcepscope/pcepscope/dissect/pcep"
	"github.com/pcepscope/pcepscope/state"
	"github.com/pcepscope/pcepscope/state/check/internal/engine"
	"github.com/pcepscope/pcepscope/state/check/internal/wire"
)

var outcomes = &engine.Analyzer{
	Rules: []*engine.Rule{requestIneffective},
	State: []engine.Store{awaited},
	On: []engine.Handler{
		engine.Items(noteLeavesUp, state.ActionReport),
		engine.Items(awaitUp, state.ActionReport).Needs(engine.ItsRequest),
		engine.Items(noteRemoval, state.ActionRemoval).Needs(engine.ItsRequest),
		engine.Changes(noteWithdrawal, state.EventRequest),
		engine.Changes(forgetLSP, state.EventLSPRemoved, state.EventDelegationRevoked),
		engine.Changes(forgetSession, state.EventSessionEnd),
		upTimer.Calls(reportStillDown).Needs(engine.Watched),
		removalTimer.Calls(reportRemoved),
	},
}

var requestIneffective = &engine.Rule{
	Code: "request-ineffective", Severity: engine.Warning,
	Summary: "A creation or update is answered, and the LSP is removed or is not up after 60 s",
	Explanation: "The PCC took the request and sent no PCErr, so the PCE may take it as done. Look on the router for why the path " +
		"can't be set up: an unknown first hop or label, too little bandwidth, or a missing forwarding plane.",
}

// An askedLeaf is a leaf that a request asked for, and that has not been up since.
type askedLeaf struct {
	Asked   state.Moment `json:"asked"`
	Finding int          `json:"finding,omitzero"` // its ID, once it has been reported
}

// askedLeaves are by address. The zero address stands for a point-to-point LSP.
type askedLeaves = engine.Map[netip.Addr, askedLeaf]

// awaited is by PLSP-ID.
var awaited = engine.NewPerSession[engine.Map[uint32, askedLeaves]]("awaited-leaves")

// An answered is a request whose effect is still to be judged.
type answered struct {
	LSP     state.LSPKey `json:"lsp"`
	Name    string       `json:"name,omitzero"`
	Asked   state.Moment `json:"asked"`
	Answer  state.Moment `json:"answer"`
	Request engine.Text  `json:"request"`
	Leaves  []netip.Addr `json:"leaves,omitempty"`
}

const (
	upTimer      engine.SessionTimer[answered] = "await-lsp-up"
	removalTimer engine.SessionTimer[answered] = "confirm-removal"
)

func answerOf(c *engine.Context, it *engine.Item) answered {
	r := it.Request()
	return answered{LSP: it.Key, Name: cmp.Or(it.LSPName, r.Name), Asked: r.Moment, Answer: it.Moment, Request: engine.Text(c.Sprintf("%v", r))}
}

func awaitUp(c *engine.Context, it *engine.Item) {
	r := it.Request()
	if !asksForPath(r) || !r.P2MP && it.LSP.Status.IsUp() || isSwitchedOff(it.LSP) {
		return
	}
	var fresh []netip.Addr
	for _, a := range leavesNotUp(it, r) {
		all := awaited.Of(it.Session)
		leaves := (*all)[it.LSP.PLSPID]
		if _, older := leaves[a]; !older { // asking again does not restart the wait
			leaves.Put(a, askedLeaf{Asked: r.Moment})
			all.Put(it.LSP.PLSPID, leaves)
			fresh = append(fresh, a)
		}
	}
	if len(fresh) > 0 {
		a := answerOf(c, it)
		a.Leaves = fresh
		upTimer.Start(c, it.Session, max(engine.AnswerTime-c.Since(r.Time), engine.SettleTime), a)
	}
}

// isSwitchedOff reports whether an LSP is meant to be down. Some PCCs never set the A flag, so it does not count alone.
func isSwitchedOff(o *pcep.LSP) bool {
	return !o.Administrative && o.Status != pcep.StatusGoingUp && !o.Status.IsUp()
}

// leavesNotUp returns the leaves that a request gives a path, and that its answer does not show as up.
func leavesNotUp(it *engine.Item, r *state.Request) (leaves []netip.Addr) {
	if !r.P2MP {
		if slices.ContainsFunc(r.Leaves, func(l state.NamedLeaf) bool { return l.Intended.Len() > 0 }) {
			return []netip.Addr{{}}
		}
		return nil
	}
	if len(it.Leaves) >= len(r.Leaves) && !slices.ContainsFunc(it.Leaves, func(l state.NamedLeaf) bool { return !wire.IsUp(l) }) {
		return nil // the usual answer
	}
	isUp := make(map[netip.Addr]bool, len(it.Leaves))
	for _, l := range it.Leaves {
		isUp[l.Address] = wire.IsUp(l)
	}
	for _, l := range r.Leaves {
		up, named := isUp[l.Address]
		if !up && l.Intended.Len() > 0 && (l.Type == pcep.LeafAdd || l.Type == pcep.LeafModify && named) {
			leaves = append(leaves, l.Address)
		}
	}
	return leaves
}

func noteLeavesUp(c *engine.Context, it *engine.Item) {
	leaves := awaitedLeaves(it.Session, it.LSP.PLSPID)
	switch {
	case len(leaves) == 0:
	case isSwitchedOff(it.LSP):
		release(c, it.Session, it.LSP.PLSPID, slices.Collect(maps.Keys(leaves)), true)
	case !it.P2MP() || len(it.Leaves) == 0:
		if it.LSP.Status.IsUp() {
			release(c, it.Session, it.LSP.PLSPID, slices.Collect(maps.Keys(leaves)), false)
		}
	default:
		release(c, it.Session, it.LSP.PLSPID, addressesOf(it.Leaves, wire.IsUp), false)
		release(c, it.Session, it.LSP.PLSPID, addressesOf(it.Leaves, isPruned), true)
	}
}

func isPruned(l state.NamedLeaf) bool { return l.Type == pcep.LeafRemove }

func addressesOf(leaves []state.NamedLeaf, pick func(state.NamedLeaf) bool) (addresses []netip.Addr) {
	for _, l := range leaves {
		if pick(l) {
			addresses = append(addresses, l.Address)
		}
	}
	return addresses
}

func awaitedLeaves(s *engine.Session, plspID uint32) askedLeaves {
	if all := awaited.Peek(s); all != nil {
		return (*all)[plspID]
	}
	return nil
}

// noteWithdrawal stops the wait for what the PCE no longer wants.
func noteWithdrawal(c *engine.Context, s *engine.Session, e *state.Event) {
	r := e.Request
	leaves := awaitedLeaves(s, r.Key.PLSPID)
	switch {
	case len(leaves) == 0 || !engine.CommandsLSP(r):
	case r.P2MP && asksForPath(r):
		release(c, s, r.Key.PLSPID, addressesOf(r.Leaves, isPruned), true)
	case !asksForPath(r) || !slices.ContainsFunc(r.Leaves, func(l state.NamedLeaf) bool { return l.Intended.Len() > 0 }):
		release(c, s, r.Key.PLSPID, slices.Collect(maps.Keys(leaves)), true)
	}
}

func forgetLSP(c *engine.Context, s *engine.Session, e *state.Event) {
	if leaves := awaitedLeaves(s, e.LSP.PLSPID); len(leaves) > 0 {
		release(c, s, e.LSP.PLSPID, slices.Collect(maps.Keys(leaves)), true)
	}
}

func forgetSession(c *engine.Context, s *engine.Session, _ *state.Event) {
	if all := awaited.Peek(s); all != nil {
		for _, id := range slices.Sorted(maps.Keys(*all)) {
			release(c, s, id, slices.Collect(maps.Keys((*all)[id])), true)
		}
	}
}

// release stops the wait for some leaves, and ends the findings that have no leaf left.
func release(c *engine.Context, s *engine.Session, plspID uint32, addresses []netip.Addr, gone bool) {
	leaves, ended := awaitedLeaves(s, plspID), map[int]bool{}
	for _, a := range addresses {
		if id := leaves[a].Finding; id != 0 {
			ended[id] = true
		}
		delete(leaves, a)
	}
	if len(leaves) == 0 {
		delete(*awaited.Of(s), plspID)
	}
	for _, l := range leaves {
		if len(ended) == 0 {
			return
		}
		delete(ended, l.Finding)
	}
	for _, id := range slices.Sorted(maps.Keys(ended)) {
		c.Recover(id, engine.Recovery{At: c.Now, Final: true, Gone: gone})
	}
}

func reportStillDown(c *engine.Context, s *engine.Session, a answered) {
	l, leaves := s.LSP(a.LSP.PLSPID), awaitedLeaves(s, a.LSP.PLSPID)
	waiting := slices.DeleteFunc(a.Leaves, func(address netip.Addr) bool {
		leaf, waits := leaves[address]
		return !waits || leaf.Asked.Frame != a.Asked.Frame
	})
	if len(waiting) == 0 {
		return
	}
	if l == nil || !s.PCC().HeardSince(a.Answer.Frame) || c.LastDrop.After(a.Answer.Time) {
		release(c, s, a.LSP.PLSPID, waiting, true)
		return
	}
	// A new LSP whose root has its labels waits for an update, which another rule watches for.
	if s.NotesOf(l.PLSPID).Asked.Frame == 0 && slices.ContainsFunc(c.Tracker.LabelsAt(l.PCC, l.Key()), (*state.Label).Forwards) {
		return
	}
	d := c.FlagAt(s, s.SideOf(s.PCC()), a.Answer, requestIneffective).About(l.Key(), l.Name).Relate(a.Asked.Frame)
	what := fmt.Sprint("the LSP is still ", newest(l).Status)
	if waiting[0].IsValid() {
		d.Leaves, what = waiting, "it has still not brought up "+c.Leaves(waiting)
	}
	if why := newest(l).Error; why != 0 {
		what += fmt.Sprintf(", with LSP error %d (%v)", uint32(why), why)
	}
	d.Lasts = true
	d.Reportf("%v answered %v, and %v later %s.", s.PCC(), a.Request, engine.AnswerTime, what)
	for _, address := range waiting {
		leaves[address] = askedLeaf{a.Asked, d.ID}
	}
}

// noteRemoval waits, since the removal may be that of an old instance, which a new one is about to replace.
func noteRemoval(c *engine.Context, it *engine.Item) {
	r := it.Request()
	wantsPath := slices.ContainsFunc(r.Leaves, func(l state.NamedLeaf) bool { return !isPruned(l) && l.Intended.Len() > 0 })
	// An LSP that the capture does not show whole may have other instances.
	isLast := it.Known != nil && !it.Known.Uncertain && len(it.Known.Instances) == 1 || it.LSP.Identifiers().IsZero()
	if r.Action == state.ActionCreate || asksForPath(r) && wantsPath && isLast && !it.Notes.Deleting {
		removalTimer.StartOrAtEnd(c, it.Session, engine.SettleTime, answerOf(c, it))
	}
}

func reportRemoved(c *engine.Context, s *engine.Session, a answered) {
	if s.LSP(a.LSP.PLSPID) != nil || a.Name != "" && s.LSPNamed(a.Name) != nil || !s.PCC().HeardSince(a.Answer.Frame) {
		return
	}
	c.FlagAt(s, s.SideOf(s.PCC()), a.Answer, requestIneffective).About(a.LSP, a.Name).Relate(a.Asked.Frame).Reportf(
		"%v answers %v by removing the LSP.", s.PCC(), a.Request)
}
