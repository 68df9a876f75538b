package state

import (
	"cmp"
	"encoding/json"
	"fmt"
	"math"
	"slices"
	"time"

	"github.com/pcepscope/pcepscope/dissect"
	"github.com/pcepscope/pcepscope/dissect/pcep"
	"github.com/pcepscope/pcepscope/state/internal/evidence"
	"github.com/pcepscope/pcepscope/state/internal/paths"
	"github.com/pcepscope/pcepscope/state/internal/saved"
)

// Load replaces the tracker's state with one from [Tracker.Save], and calls back nobody. The options may differ from
// those of the tracker that saved it. It refuses data that no tracker could have saved, and then holds nothing.
func (t *Tracker) Load(data []byte) error { return t.loadShifted(data, 0) }

// LoadBaseline is Load for a state that another capture is to build on. lastFrame is the last frame
// of the capture that it was saved from. That becomes frame -1, and the earlier ones count down from there.
func (t *Tracker) LoadBaseline(data []byte, lastFrame int) error {
	return t.loadShifted(data, -max(lastFrame, 0)-1)
}

// Renumbered returns what LoadBaseline has made of a frame number. It leaves 0, which means never.
func (t *Tracker) Renumbered(frame int) int {
	if frame == 0 || t.shift == 0 {
		return frame
	}
	return min(frame+t.shift, -1)
}

func (t *Tracker) loadShifted(data []byte, shift int) error {
	t.reset(t.opts)
	var in saved.State
	if err := json.Unmarshal(data, &in); err != nil {
		return fmt.Errorf("the saved state is damaged: %w", err)
	}
	if in.Version > saved.Version {
		return fmt.Errorf("the saved state has version %d, and this program reads up to %d", in.Version, saved.Version)
	}
	r := &loader{Tracker: t}
	r.require(in.Version > 0, "it has no version")
	links := convert(in.Hops, func(h *saved.PathHop) paths.Link {
		return paths.Link{Parent: h.After, Hop: r.hop(&h.Hop), Detached: h.Detached}
	})
	var err error
	r.paths, err = paths.FromLinks(links)
	if err == nil {
		t.shift = shift
		r.load(&in)
	}
	if err := cmp.Or(err, r.err); err != nil {
		t.reset(t.opts)
		return fmt.Errorf("the saved state is damaged: %w", err)
	}
	return nil
}

// A loader turns saved records into working ones. It goes on after a flaw, and keeps the first.
type loader struct {
	*Tracker
	paths        []paths.Path
	allDatabases []*database
	allRequests  []*Request
	err          error
}

func (r *loader) require(holds bool, flaw string, numbers ...int) bool {
	if !holds && r.err == nil {
		r.err = fmt.Errorf(flaw, convert(numbers, func(n *int) any { return *n })...)
	}
	return holds
}

// upTo returns a saved number as a value of a type whose last is known.
func upTo[T ~uint8](r *loader, n uint8, last T, what string) T {
	if T(n) > last {
		r.require(false, "%d is no "+what, int(n))
		return 0
	}
	return T(n)
}

// place returns the record at a place of a list, or nil for place 0.
func place[T any](r *loader, list []*T, n int, what string) *T {
	if n < 0 || n > len(list) {
		r.require(false, "there is no "+what+" %d", n)
	} else if n > 0 {
		return list[n-1]
	}
	return nil
}

const lastStatus pcep.Status = 7 // the field has three bits

func (r *loader) load(in *saved.State) {
	r.now, r.lsps.lastRef, r.labels.entries = r.moment(in.Now), in.LastRef, in.Entries
	r.sessions.forgotten, r.sessions.ended = in.Forgotten, in.Ended
	r.require(in.Forgotten >= 0 && in.LastRef >= 0 && in.Entries >= 0, "a count is negative")
	r.sessions.clock = evidence.Clock{SeveralInputs: in.SeveralInputs, Reached: in.Reached.Time(), LastItem: in.LastItem.Time()}
	if in.FirstInput != nil {
		r.sessions.clock.NoteInput(*in.FirstInput)
	}
	r.allDatabases = convert(in.Databases, func(from *saved.Database) *database {
		db := newDatabase()
		db.session, db.whole, db.version = from.Session, from.Whole, from.Version
		for _, gone := range from.Removed {
			db.removed[gone.PLSPID] = removedLSP{r.moment(gone.At), gone.All, gone.Name.Bytes(), gone.TunnelID, r.moment(gone.Born)}
		}
		return db
	})
	r.allRequests = convert(in.Requests, r.request)
	for i := range in.Sessions {
		r.session(&in.Sessions[i], in.Databases)
	}
	slices.SortStableFunc(r.sessions.ending, func(a, b *Session) int { return a.watch.FileEnd.Compare(b.watch.FileEnd) })
	for i, db := range r.allDatabases {
		s := r.Session(db.session)
		r.require(db.forgotten() || s != nil && s.db == db, "database %d is not that of its session", i+1)
	}
	for i := range in.LSPs {
		r.lsp(&in.LSPs[i])
	}
	for i := range in.Labels {
		l := r.label(&in.Labels[i])
		r.requireSession(l.Session)
		if r.err == nil {
			r.labels.file(l)
		}
	}
	r.attempts.dropped = max(in.AttemptsDropped, 0)
	for i := range in.Attempts {
		r.attempt(&in.Attempts[i])
	}
	removed := &r.labels.removed
	removed.count, removed.pruneAt = len(in.Removed), in.PruneAt
	for i := range in.Removed {
		l := r.label(&in.Removed[i])
		key := r.canonical(l.Key)
		removed.byLSP[key] = append(removed.byLSP[key], l)
	}
	for _, link := range in.Interfaces {
		r.labels.interfaces[link.Address] = link.Router
	}
}

func (r *loader) requireSession(id int) {
	r.require(r.sessions.forgotten > 0 || r.Session(id) != nil, "there is no session %d", id)
}

func (r *loader) session(in *saved.Session, databases []saved.Database) {
	if !r.require(in.ID != 0 && r.Session(in.ID) == nil, "session number %d is not free", in.ID) {
		return
	}
	s := &Session{
		ID: in.ID, Encrypted: in.Encrypted, Start: r.moment(in.Start), Up: r.moment(in.Up),
		Sync: Sync{
			Kind: upTo(r, in.Sync.Kind, SyncTriggered, "kind of sync"), Start: r.moment(in.Sync.Start), End: r.moment(in.Sync.End),
			Reports: in.Sync.Reports, triggered: in.Sync.Triggered,
		},
		db: place(r, r.allDatabases, in.Database, "database"), setupTypes: in.Setups,
	}
	s.watch = evidence.Watch{
		LastSeen: evidence.Point(r.moment(in.LastSeen)), Input: in.Input, LongestPause: time.Duration(in.Pause),
		Hidden: Reasons(in.Hidden), Unwatched: Reasons(in.Unwatched), WholeSince: r.Renumbered(in.WholeSince), Disordered: in.Disordered,
		FileEnd: in.FileEnd.Time(),
	}
	for i := range in.Peers {
		p := &in.Peers[i]
		s.Peers[i] = r.peer(p)
		s.watch.Directions[i] = evidence.Direction{
			Seen: p.Seen, FromStart: p.FromStart, Gaps: p.Gaps, LastGap: evidence.Point(r.moment(p.LastGap)), Lost: Reasons(p.Lost),
		}
	}
	if e := in.End; e != nil {
		s.End = &End{
			Moment: r.moment(e.At), By: upTo(r, e.By, dissect.Side(1), "side"), Closed: e.Closed, Reason: pcep.CloseReason(e.Reason),
			Cause: upTo(r, e.Cause, dissect.CauseNotResumed, "cause"),
		}
	}
	s.showEvidence()
	s.negotiate()
	r.sessions.byID.Put(s.ID, s)
	r.sessions.list(s)
	if !s.watch.FileEnd.IsZero() {
		r.sessions.ending = append(r.sessions.ending, s)
	}
	if s.End == nil && s.Watched() {
		r.sessions.clock.Await(s.ID, &s.watch, r.now.Time)
	}
	if s.holdsDatabase() {
		s.db.keys = r.sessions.peerings(s)
		if databases[in.Database-1].Filed {
			r.sessions.give(s, s.db)
		}
	}
	r.requestTable(s, in)
}

func (r *loader) peer(in *saved.Peer) Peer {
	p := Peer{
		Addr: in.Addr, Role: upTo(r, in.Role, dissect.RolePCE, "role"),
		Last: r.moment(in.Last), LastType: pcep.MessageType(in.LastType), Accepted: in.Accepted,
	}
	copy(p.Messages[:], in.Messages)
	if len(in.Open) > 0 {
		p.Offer = newOffer(pcep.Decode(in.Open), r.Renumbered(in.OpenFrame), r.opts.P2MPLabelsBit)
		r.require(p.Offer != nil, "a peer's Open has no OPEN object")
	}
	return p
}

func (r *loader) requestTable(s *Session, in *saved.Session) {
	q := &s.requests
	own := func(n int) *Request {
		request := place(r, r.allRequests, n, "request")
		if !r.require(request != nil && request.Session == s.ID, "request %d is not one of session %d", n, s.ID) {
			return nil
		}
		return request
	}
	for _, n := range in.Waiting {
		request := own(n)
		if request != nil && r.require(request.Outcome == OutcomeUnanswered && q.waitingFor(request.key()) == nil, "request %d can't be waiting", n) {
			q.add(request)
		}
	}
	for _, n := range in.Settled {
		if request := own(n); request != nil {
			q.keepSettled(request)
		}
	}
	q.resync = nil
	if in.Resync != 0 {
		q.resync = own(in.Resync)
	}
}

func (r *loader) lsp(in *saved.LSP) {
	l := &LSP{
		ref: in.Ref, db: place(r, r.allDatabases, in.Database, "database"),
		Session: in.Session, PCC: in.PCC, PCE: in.PCE, Root: in.Root, PLSPID: in.PLSPID, Name: in.Name.Bytes(),
		P2MP: in.P2MP, Delegated: in.Delegated, Administrative: in.Administrative, PCEInitiated: in.PCEInitiated,
		Stale: in.Stale, First: r.moment(in.First), Last: r.moment(in.Last), born: r.moment(in.Born),
		unseen: Reasons(in.Unseen), unnamed: Reasons(in.Unnamed), unwatched: Reasons(in.Unwatched),
		switched: r.Renumbered(in.Switched), dropped: in.Dropped, Instances: convert(in.Instances, r.instance),
		followed: convert(in.Followed, func(n *int) *Request { return place(r, r.allRequests, *n, "request") }),
	}
	r.require(!slices.Contains(l.followed, nil) && len(l.followed) <= maxFollowed, "LSP %d follows requests that it can't", l.ref)
	r.requireSession(l.Session)
	r.require(l.ref > 0 && l.ref <= r.lsps.lastRef && r.lsps.byRef[l.ref] == nil, "LSP number %d is not free", l.ref)
	r.require(len(l.Instances) > 0 && len(l.Instances) <= maxInstances, "LSP %d has %d instances", l.ref, len(l.Instances))
	r.require(l.db != nil && (in.Displaced || l.db.byID.Get(l.PLSPID) == nil), "LSP %d has no place in a database", l.ref)
	if r.err != nil {
		return
	}
	l.show()
	l.sumDoubts()
	r.lsps.byRef[l.ref] = l
	if l.Name != "" && !in.NameTaken {
		l.db.byName[PlainName(l.Name)] = l
	}
	if in.Displaced {
		l.displaced, l.db.displaced[l] = true, struct{}{}
	} else {
		r.lsps.list(l)
	}
}

func (r *loader) instance(from *saved.Instance) *Instance {
	d := &from.Doubts
	in := &Instance{
		Tunnel: pcep.Tunnel{Sender: from.Sender, LSPID: from.LSPID, TunnelID: from.TunnelID, ExtendedTunnelID: from.ExtendedID},
		P2MPID: from.P2MPID, Endpoint: from.Endpoint, Status: upTo(r, from.Status, lastStatus, "status"),
		SetupType: pcep.SetupType(from.SetupType), Error: pcep.LSPError(from.Error), Attributes: loadAttributes(&from.Attributes),
		Paths: convert(from.Paths, func(p *saved.Weighted) WeightedPath {
			return WeightedPath{p.ID, p.Weight, p.Reverse, p.Backup, r.path(p.Intended), r.path(p.Recorded)}
		}),
		doubts: instanceDoubts{
			status: Reasons(d.Status), partial: Reasons(d.Partial), downWithTree: d.DownWithTree,
			leaves: Reasons(d.Leaves), leavesUpTo: r.Renumbered(d.LeavesUpTo), leavesLeft: d.LeavesLeft,
		},
	}
	in.leaves.Reserve(len(from.Leaves))
	for i := range from.Leaves {
		leaf := r.leaf(&from.Leaves[i])
		in.leaves.Put(leaf.stored())
	}
	return in
}

func (r *loader) leaf(in *saved.Leaf) Leaf {
	return Leaf{
		Address: in.Address, Status: upTo(r, in.Status, lastStatus, "status"),
		Intended: r.path(in.Intended), Recorded: r.path(in.Recorded), Frame: r.Renumbered(in.Frame),
	}
}

func (r *loader) path(n int) Path {
	if n < 0 || n >= len(r.paths) {
		r.require(false, "there is no hop %d", n)
		return Path{}
	}
	return Path{r.paths[n]}
}

func (r *loader) label(in *saved.Label) *Label {
	l := &Label{
		db: place(r, r.allDatabases, in.Database, "database"), Session: in.Session, Node: in.Node, PCE: in.PCE, CCID: in.CCID,
		Key: LSPKey{in.Root, in.PLSPID}, Name: in.Name.Bytes(),
		Out: in.Out, Value: in.Value, Hop: r.hop(&in.Hop), PCCAllocated: in.PCCAllocated, Entry: in.Entry,
		State: upTo(r, in.State, LabelRemoving, "state of a label"), Errors: loadErrors(in.Errors), Stale: in.Stale,
		Asked: r.moment(in.Asked), Last: r.moment(in.Last), replaced: in.Replaced, unwatched: Reasons(in.Unwatched),
		origin: upTo(r, in.Origin, originCleanup, "origin of a label"), installed: r.Renumbered(in.Installed), round: r.Renumbered(in.Round),
		surplus: in.Surplus, orphan: in.Orphan, witness: in.Witness,
	}
	l.setDoubts(Reasons(in.Because))
	r.require(l.db != nil, "the label of CC-ID %d is in no database", int(l.CCID))
	if in.Former != nil {
		l.former = r.label(in.Former)
	}
	return l
}

func (r *loader) request(in *saved.Request) *Request {
	request := &Request{
		Moment: r.moment(in.At), Frames: convert(in.Frames, func(frame *int) int { return r.Renumbered(*frame) }),
		Session: in.Session, PCC: in.PCC, PCE: in.PCE, from: upTo(r, in.From, dissect.Side(1), "side"),
		Type: pcep.MessageType(in.Type), ID: in.ID, Action: upTo(r, in.Action, ActionCompute, "action"),
		Key: LSPKey{in.Root, in.PLSPID}, Name: in.Name.Bytes(),
		P2MP: in.P2MP, Delegate: in.Delegate, SetupType: pcep.SetupType(in.SetupType), CCIDs: slices.Clone(in.CCIDs),
		Leaves: convert(in.Leaves, func(l *saved.AskedLeaf) NamedLeaf {
			return NamedLeaf{r.leaf(&l.Leaf), pcep.LeafType(l.Type), l.HasIntended, l.HasRecorded}
		}),
		Outcome: upTo(r, in.Outcome, OutcomeSuperseded, "outcome"), Answer: r.moment(in.Answer), Errors: loadErrors(in.Errors),
		Computed: convert(in.Computed, r.leaf), Unreachable: in.Unreachable, Unfinished: in.Unfinished,
		Asked: loadAttributes(&in.Asked), Metrics: convert(in.Metrics, func(m *saved.Metric) Metric {
			return Metric{pcep.MetricType(m.Type), math.Float32frombits(m.Value), m.Bound}
		}),
		Effect: upTo(r, in.Effect, EffectRemoved, "effect"), EffectAt: r.moment(in.EffectAt), Reported: loadAttributes(&in.Reported),
		ErrorInferred: in.Inferred, leavesUp: max(in.LeavesUp, 0), unwatched: Reasons(in.Unwatched),
	}
	request.doubt(Reasons(in.Because))
	return request
}

func (r *loader) moment(m saved.Moment) Moment { return Moment{r.Renumbered(int(m[0])), m.Time()} }

func (r *loader) hop(h *saved.Hop) pcep.Hop {
	return pcep.Hop{
		Address: h.Address, SID: h.SID, Label: h.Label, HasLabel: h.HasLabel, Loose: h.Loose,
		ID: h.ID, IDKind: upTo(r, h.IDKind, pcep.IDPrefix, "kind of hop"),
	}
}

func loadErrors(codes [][2]uint8) []pcep.ErrorCode {
	return convert(codes, func(c *[2]uint8) pcep.ErrorCode { return pcep.ErrorCode{Type: c[0], Value: c[1]} })
}

func loadAttributes(a *saved.Attributes) pcep.Attributes {
	bandwidth := loadOptional(a.Bandwidth)
	return pcep.Attributes{
		Bandwidth: pcep.Optional[float32]{Value: math.Float32frombits(bandwidth.Value), Set: bandwidth.Set},
		Color:     loadOptional(a.Color), Preference: loadOptional(a.Preference),
		BindingLabel: loadOptional(a.BindingLabel), EarlyBinding: a.EarlyBinding, BindingSID: a.BindingSID,
		Associations: convert(a.Associations, func(id *saved.Association) pcep.AssociationID {
			return pcep.AssociationID{
				Type: pcep.AssociationType(id.Type), ID: id.ID, Source: id.Source,
				GlobalSource: loadOptional(id.GlobalSource), ExtendedID: id.ExtendedID.Bytes(),
			}
		}),
	}
}

func loadOptional(p *uint32) pcep.Optional[uint32] {
	if p == nil {
		return pcep.Optional[uint32]{}
	}
	return pcep.Optional[uint32]{Value: *p, Set: true}
}
