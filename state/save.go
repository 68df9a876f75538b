package state

import (
	"encoding/json"
	"maps"
	"math"
	"net/netip"
	"slices"
	"sync"

	fastjson "github.com/goccy/go-json"

	"github.com/pcepscope/pcepscope/dissect/pcep"
	"github.com/pcepscope/pcepscope/state/internal/paths"
	"github.com/pcepscope/pcepscope/state/internal/saved"
)

// Save returns all that the tracker knows, as one JSON value for [Tracker.Load]. Its size follows the
// state and not the traffic, and equal states give equal bytes.
func (t *Tracker) Save() (json.RawMessage, error) { return t.SaveLater()() }

// SaveLater is Save in two steps. It copies what is to be saved, and returns the function that encodes that.
// Any goroutine may call the function, also while the tracker goes on.
func (t *Tracker) SaveLater() func() (json.RawMessage, error) {
	var numbering paths.Numbering
	out := t.save(numbering.Number)
	return sync.OnceValues(func() (json.RawMessage, error) {
		out.Hops = convert(numbering.Links(), func(l *paths.Link) saved.PathHop {
			return saved.PathHop{After: l.Parent, Hop: saveHop(&l.Hop), Detached: l.Detached}
		})
		return fastjson.Marshal(out)
	})
}

// Clone returns an independent tracker with the same state, which calls back nobody.
// Paths are shared, so it costs a few dozen bytes a leaf.
func (t *Tracker) Clone() *Tracker {
	shared := []paths.Path{{}}
	out := t.save(func(p paths.Path) int {
		shared = append(shared, p)
		return len(shared) - 1
	})
	opts := t.opts
	opts.OnItem, opts.OnEvent = nil, nil
	c := New(opts)
	(&loader{Tracker: c, paths: shared}).load(out)
	c.shift = t.shift
	return c
}

// A saver turns the working records into saved ones.
type saver struct {
	*Tracker
	out            saved.State
	path           func(paths.Path) int
	databasePlaces map[*database]int
	requestPlaces  map[*Request]int
}

func (t *Tracker) save(path func(paths.Path) int) *saved.State {
	w := &saver{Tracker: t, path: path, databasePlaces: map[*database]int{}, requestPlaces: map[*Request]int{}}
	out := &w.out
	out.Version, out.Now, out.LastRef, out.Entries = saved.Version, saveMoment(t.now), t.lsps.lastRef, t.labels.entries
	out.Forgotten, out.Ended = t.sessions.forgotten, slices.Clone(t.sessions.ended)
	clock := &t.sessions.clock
	out.SeveralInputs, out.Reached = clock.SeveralInputs, saved.At(0, clock.Reached)
	out.LastItem = saved.At(0, clock.LastItem)
	if clock.HasInput {
		out.FirstInput = new(clock.FirstInput)
	}
	for _, s := range t.Sessions() {
		out.Sessions = append(out.Sessions, w.session(s))
	}
	out.LSPs = make([]saved.LSP, 0, len(t.lsps.byRef))
	for _, ref := range slices.Sorted(maps.Keys(t.lsps.byRef)) {
		out.LSPs = append(out.LSPs, w.lsp(t.lsps.byRef[ref]))
	}
	const formerStates = 8 // more than any refusals will bring back
	out.Labels = convert(t.Labels(), func(l **Label) saved.Label { return w.label(*l, formerStates) })
	out.Removed, out.PruneAt = convert(t.labels.removed.all(), func(l **Label) saved.Label { return w.label(*l, 0) }), t.labels.removed.pruneAt
	for _, a := range slices.SortedFunc(maps.Keys(t.labels.interfaces), netip.Addr.Compare) {
		out.Interfaces = append(out.Interfaces, saved.Interface{Address: a, Router: t.labels.interfaces[a]})
	}
	out.Attempts, out.AttemptsDropped = convert(t.attempts.all, saveAttempt), t.attempts.dropped
	return out
}

func (w *saver) session(s *Session) saved.Session {
	out := saved.Session{
		ID: s.ID, Encrypted: s.Encrypted, Start: saveMoment(s.Start), Up: saveMoment(s.Up), LastSeen: saveMoment(s.LastSeen()),
		Sync: saved.Sync{
			Kind: uint8(s.Sync.Kind), Start: saveMoment(s.Sync.Start), End: saveMoment(s.Sync.End),
			Reports: s.Sync.Reports, Triggered: s.Sync.triggered,
		},
		Hidden: uint32(s.watch.Hidden), Unwatched: uint32(s.watch.Unwatched), WholeSince: s.watch.WholeSince, Disordered: s.watch.Disordered,
		Input: s.watch.Input, Pause: int64(s.watch.LongestPause), Setups: s.setupTypes, FileEnd: saved.At(0, s.watch.FileEnd),
		Database: w.database(s.db),
	}
	for i := range s.Peers {
		p := &s.Peers[i]
		out.Peers[i] = saved.Peer{
			Addr: p.Addr, Role: uint8(p.Role), Messages: slices.Clone(p.Messages[:]), Last: saveMoment(p.Last), LastType: uint8(p.LastType), Accepted: p.Accepted,
			Seen: p.Seen, FromStart: p.FromStart, Gaps: p.Gaps, LastGap: saveMoment(p.LastGap), Lost: uint32(s.watch.Directions[i].Lost),
		}
		if p.Offer != nil {
			out.Peers[i].Open, out.Peers[i].OpenFrame = p.Offer.Raw, p.Offer.Frame
		}
	}
	if e := s.End; e != nil {
		out.End = &saved.End{At: saveMoment(e.Moment), By: uint8(e.By), Closed: e.Closed, Reason: uint8(e.Reason), Cause: uint8(e.Cause)}
	}
	for _, r := range s.requests.inOrder() {
		out.Waiting = append(out.Waiting, w.request(r))
	}
	for r := range s.requests.lastSettled(w.now.Time) {
		out.Settled = append(out.Settled, w.request(r))
	}
	slices.Reverse(out.Settled)
	out.Resync = w.request(s.requests.resync)
	return out
}

func (w *saver) database(db *database) int {
	if db != nil && w.databasePlaces[db] == 0 {
		filed := slices.ContainsFunc(db.keys, func(key peering) bool { return w.sessions.databases[key] == db })
		out := saved.Database{Session: db.session, Filed: filed, Whole: db.whole, Version: db.version}
		for _, id := range slices.Sorted(maps.Keys(db.removed)) {
			gone := db.removed[id]
			out.Removed = append(out.Removed, saved.RemovedLSP{
				PLSPID: id, At: saveMoment(gone.at), All: gone.all, Name: saved.TextOf(gone.name), TunnelID: gone.tunnel, Born: saveMoment(gone.born),
			})
		}
		w.out.Databases = append(w.out.Databases, out)
		w.databasePlaces[db] = len(w.out.Databases)
	}
	return w.databasePlaces[db]
}

func (w *saver) lsp(l *LSP) saved.LSP {
	return saved.LSP{
		Ref: l.ref, Database: w.database(l.db), Session: l.Session, PCC: l.PCC, PCE: l.PCE, Root: l.Root, PLSPID: l.PLSPID,
		Name: saved.TextOf(l.Name), NameTaken: l.Name != "" && l.db.byName[PlainName(l.Name)] != l, Displaced: l.displaced,
		P2MP: l.P2MP, Delegated: l.Delegated, Administrative: l.Administrative, PCEInitiated: l.PCEInitiated,
		Unseen: uint32(l.unseen), Unnamed: uint32(l.unnamed), Unwatched: uint32(l.unwatched), Switched: l.switched, Dropped: l.dropped,
		Followed: convert(l.followed, func(r **Request) int { return w.request(*r) }),
		Stale:    l.Stale, First: saveMoment(l.First), Last: saveMoment(l.Last), Born: saveMoment(l.born),
		Instances: convert(l.Instances, func(in **Instance) saved.Instance { return w.instance(*in) }),
	}
}

func (w *saver) instance(in *Instance) saved.Instance {
	d := &in.doubts
	return saved.Instance{
		Sender: in.Tunnel.Sender, LSPID: in.Tunnel.LSPID, TunnelID: in.Tunnel.TunnelID, ExtendedID: in.Tunnel.ExtendedTunnelID,
		P2MPID: in.P2MPID, Endpoint: in.Endpoint, Status: uint8(in.Status), SetupType: uint8(in.SetupType), Error: uint32(in.Error),
		Attributes: saveAttributes(&in.Attributes), Leaves: convert(in.leaves.Sorted(), w.leaf),
		Paths: convert(in.Paths, func(p *WeightedPath) saved.Weighted {
			return saved.Weighted{
				ID: p.ID, Weight: p.Weight, Reverse: p.Reverse, Backup: p.Backup, Intended: w.path(p.Intended.chain), Recorded: w.path(p.Recorded.chain),
			}
		}),
		Doubts: saved.Doubts{
			Status: uint32(d.status), Partial: uint32(d.partial), DownWithTree: d.downWithTree,
			Leaves: uint32(d.leaves), LeavesUpTo: d.leavesUpTo, LeavesLeft: d.leavesLeft,
		},
	}
}

func (w *saver) leaf(l *paths.Leaf) saved.Leaf {
	return saved.Leaf{Address: l.Address, Status: uint8(l.Status), Intended: w.path(l.Intended), Recorded: w.path(l.Recorded), Frame: l.Frame}
}

func (w *saver) label(l *Label, formerStates int) saved.Label {
	out := saved.Label{
		Database: w.database(l.db), Session: l.Session, Node: l.Node, PCE: l.PCE, CCID: l.CCID,
		Root: l.Key.Root, PLSPID: l.Key.PLSPID, Name: saved.TextOf(l.Name),
		Out: l.Out, Value: l.Value, Hop: saveHop(&l.Hop), PCCAllocated: l.PCCAllocated, Entry: l.Entry,
		State: uint8(l.State), Errors: saveErrors(l.Errors), Stale: l.Stale, Because: uint32(l.Because),
		Asked: saveMoment(l.Asked), Last: saveMoment(l.Last), Replaced: l.replaced, Unwatched: uint32(l.unwatched),
		Origin: uint8(l.origin), Installed: l.installed, Round: l.round, Surplus: l.surplus, Orphan: l.orphan, Witness: l.witness,
	}
	if l.former != nil && formerStates > 0 {
		out.Former = new(w.label(l.former, formerStates-1))
	}
	return out
}

func (w *saver) request(r *Request) int {
	if r == nil || w.requestPlaces[r] != 0 {
		return w.requestPlaces[r]
	}
	w.out.Requests = append(w.out.Requests, saved.Request{
		At: saveMoment(r.Moment), Frames: r.Frames, Session: r.Session, PCC: r.PCC, PCE: r.PCE, From: uint8(r.from),
		Type: uint8(r.Type), ID: r.ID, Action: uint8(r.Action), Root: r.Key.Root, PLSPID: r.Key.PLSPID, Name: saved.TextOf(r.Name),
		P2MP: r.P2MP, Delegate: r.Delegate, SetupType: uint8(r.SetupType), CCIDs: r.CCIDs,
		Leaves: convert(r.Leaves, func(l *NamedLeaf) saved.AskedLeaf {
			return saved.AskedLeaf{Leaf: w.leaf(new(l.stored())), Type: uint32(l.Type), HasIntended: l.HasIntended, HasRecorded: l.HasRecorded}
		}),
		Outcome: uint8(r.Outcome), Answer: saveMoment(r.Answer), Errors: saveErrors(r.Errors),
		Computed: convert(r.Computed, func(l *Leaf) saved.Leaf { return w.leaf(new(l.stored())) }), Unreachable: r.Unreachable,
		Asked: saveAttributes(&r.Asked), Metrics: convert(r.Metrics, func(m *Metric) saved.Metric {
			return saved.Metric{Type: uint8(m.Type), Value: math.Float32bits(m.Value), Bound: m.Bound}
		}),
		Effect: uint8(r.Effect), EffectAt: saveMoment(r.EffectAt), Reported: saveAttributes(&r.Reported), LeavesUp: r.leavesUp,
		Inferred: r.ErrorInferred, Unfinished: r.Unfinished, Because: uint32(r.Because), Unwatched: uint32(r.unwatched),
	})
	w.requestPlaces[r] = len(w.out.Requests)
	return len(w.out.Requests)
}

func saveMoment(m Moment) saved.Moment { return saved.At(m.Frame, m.Time) }

func saveHop(h *pcep.Hop) saved.Hop {
	return saved.Hop{Address: h.Address, SID: h.SID, Label: h.Label, HasLabel: h.HasLabel, ID: h.ID, IDKind: uint8(h.IDKind), Loose: h.Loose}
}

func saveErrors(codes []pcep.ErrorCode) [][2]uint8 {
	return convert(codes, func(c *pcep.ErrorCode) [2]uint8 { return [2]uint8{c.Type, c.Value} })
}

func saveAttributes(a *pcep.Attributes) saved.Attributes {
	return saved.Attributes{
		Bandwidth: saveOptional(pcep.Optional[uint32]{Value: math.Float32bits(a.Bandwidth.Value), Set: a.Bandwidth.Set}),
		Color:     saveOptional(a.Color), Preference: saveOptional(a.Preference),
		BindingLabel: saveOptional(a.BindingLabel), EarlyBinding: a.EarlyBinding, BindingSID: a.BindingSID,
		Associations: convert(a.Associations, func(id *pcep.AssociationID) saved.Association {
			return saved.Association{
				Type: uint16(id.Type), ID: id.ID, Source: id.Source,
				GlobalSource: saveOptional(id.GlobalSource), ExtendedID: saved.TextOf(id.ExtendedID),
			}
		}),
	}
}

func saveOptional(o pcep.Optional[uint32]) *uint32 {
	if !o.Set {
		return nil
	}
	return new(o.Value)
}

// convert returns what f makes of each element, and nil for none.
func convert[A, B any](list []A, f func(*A) B) []B {
	if len(list) == 0 {
		return nil
	}
	out := make([]B, len(list))
	for i := range list {
		out[i] = f(&list[i])
	}
	return out
}
