package state

import (
	"cmp"
	"iter"
	"maps"
	"net/netip"
	"slices"
	"time"

	"github.com/pcepscope/pcepscope/dissect"
	"github.com/pcepscope/pcepscope/dissect/pcep"
	"github.com/pcepscope/pcepscope/state/internal/paths"
	"github.com/pcepscope/pcepscope/state/internal/prepared"
)

// Options configure a Tracker. The zero value will do.
type Options struct {
	Routers Routers
	// P2MPLabelsBit is the place of the M flag in PCECC-CAPABILITY, counted from the most
	// significant bit. The PCECC-P2MP draft leaves it unassigned (TBD1).
	P2MPLabelsBit pcep.Optional[int]
	// MaxEnded bounds the ended sessions that are remembered, each with the LSPs and labels
	// that it left. Zero keeps all, which suits a file and not a tap that runs for days.
	MaxEnded int
	// SkipAskedPaths saves the time of working out the paths in updates and creations, on which no LSP
	// or label depends. Their Leaves then have only the addresses and types that a P2MP END-POINTS gives,
	// Asked and Metrics stay empty, and Effect tells only of removals.
	SkipAskedPaths bool
	// ReuseRequests lets the tracker use the memory of a settled request again, which is most of what it allocates.
	// A callback must then keep no pointer to a request, or into one, from one call to another.
	ReuseRequests bool

	// Skew is how far the clocks of several inputs may differ. Zero stands for DefaultSkew, and a negative one for none.
	Skew time.Duration

	// OnItem is called for each item before it takes effect.
	OnItem func(*Item)
	// OnEvent is called after each change.
	OnEvent func(*Event)
	// AllEvents adds the bookkeeping events: see [EventKind.Bookkeeping].
	AllEvents bool
	// Kinds, unless it is nil, has the only kinds that OnEvent is called for, be they bookkeeping or not. The others then cost no time.
	Kinds []EventKind
}

// EventKinds returns the kinds that OnEvent is called for.
func (o *Options) EventKinds() (kinds []EventKind) {
	for k := range EventKind(len(eventKinds)) {
		if o.OnEvent != nil && (slices.Contains(o.Kinds, k) || o.Kinds == nil && (o.AllEvents || !k.Bookkeeping())) {
			kinds = append(kinds, k)
		}
	}
	return kinds
}

// Routers joins the addresses of a router: it maps each to the one that stands for all.
type Routers map[netip.Addr]netip.Addr

// Of returns the address that stands for the router of a, which is a itself unless r says otherwise.
func (r Routers) Of(a netip.Addr) netip.Addr { return paths.Routers(r).Of(a) }

// A Tracker holds the state of all sessions of a capture. It is not safe for concurrent use, even by readers.
type Tracker struct {
	journal

	sessions sessionStore
	lsps     lspStore
	labels   labelStore
	requests requestStore

	attempts attemptStore
	items    itemReader
	prefetch prefetcher
	shift    int // what LoadBaseline added to each saved frame
}

// New returns a tracker that has seen nothing.
func New(opts Options) *Tracker {
	t := new(Tracker)
	t.reset(opts)
	return t
}

func (t *Tracker) reset(opts Options) {
	*t = Tracker{journal: journal{opts: opts}}
	j := &t.journal
	j.chooseEvents()
	t.sessions = sessionStore{journal: j, routers: map[netip.Addr]*routerSessions{}, databases: map[peering]*database{}}
	t.lsps = lspStore{journal: j, requests: &t.requests, byKey: map[LSPKey][]*LSP{}, byRef: map[int]*LSP{}}
	t.labels = labelStore{
		journal: j, lsps: &t.lsps, sessions: &t.sessions, removed: removedLabels{byLSP: map[LSPKey][]*Label{}},
		tables: map[netip.Addr]*labelTable{}, byLSP: map[LSPKey]labelSet{}, interfaces: map[netip.Addr]netip.Addr{},
	}
	t.requests = requestStore{journal: j, labels: &t.labels}
	t.attempts = attemptStore{journal: j}
	t.items = itemReader{journal: j, tracker: t, sessions: &t.sessions, lsps: &t.lsps, labels: &t.labels}
	t.items.expander.Routers = paths.Routers(opts.Routers)
}

// Observe replaces the callbacks of Options, for instance to follow a clone. It clears Kinds and ReuseRequests.
func (t *Tracker) Observe(onItem func(*Item), onEvent func(*Event)) {
	t.opts.OnItem, t.opts.OnEvent, t.opts.Kinds, t.opts.ReuseRequests = onItem, onEvent, nil, false
	t.chooseEvents()
}

// Preparer returns a function for [dissect.Options.Prepare], with which the reader takes over the work that
// needs no state. It changes no result, and serves one reader.
func (t *Tracker) Preparer() func(from, to netip.Addr, m *pcep.Message, items []dissect.Item) {
	r := &prepared.Preparer{Tracker: t, Routers: paths.Routers(t.opts.Routers), SkipAskedPaths: t.opts.SkipAskedPaths}
	return func(from, to netip.Addr, _ *pcep.Message, items []dissect.Item) {
		for i := range items {
			r.Prepare(from, to, &items[i])
		}
	}
}

// Now returns the moment of the latest event that was applied.
func (t *Tracker) Now() Moment { return t.now }

// Routers returns Options.Routers.
func (t *Tracker) Routers() Routers { return t.opts.Routers }

// Session returns the session with a number, or nil.
func (t *Tracker) Session(id int) *Session { return t.sessions.byID.Get(id) }

// Sessions returns the sessions by number.
func (t *Tracker) Sessions() []*Session {
	return slices.SortedFunc(t.sessions.byID.Values(), func(a, b *Session) int { return cmp.Compare(a.ID, b.ID) })
}

// Forgotten counts the ended sessions that were dropped because of Options.MaxEnded.
func (t *Tracker) Forgotten() int { return t.sessions.forgotten }

// LSPs returns the LSPs by PCC, PCE and PLSP-ID.
func (t *Tracker) LSPs() []*LSP {
	all := slices.AppendSeq(make([]*LSP, 0, len(t.lsps.byKey)), t.AllLSPs())
	slices.SortFunc(all, compareLSPs)
	return all
}

// AllLSPs yields the LSPs in no order.
func (t *Tracker) AllLSPs() iter.Seq[*LSP] {
	return func(yield func(*LSP) bool) {
		for _, l := range t.lsps.byRef {
			if !l.displaced && !yield(l) {
				return
			}
		}
	}
}

// Records returns what the root of an LSP has reported of it, to each of its PCEs.
func (t *Tracker) Records(key LSPKey) []*LSP { return slices.Clone(t.lsps.byKey[t.canonical(key)]) }

// LSP returns the best of the Records, or nil: a current one before a stale one, then the
// delegated one, then the latest.
func (t *Tracker) LSP(key LSPKey) (best *LSP) { return t.lsps.best(key) }

// RefOf returns a number that stands for an LSP record, also after Save and Load. It is 0 for nil.
func (t *Tracker) RefOf(l *LSP) int {
	if l == nil {
		return 0
	}
	return l.ref
}

// LSPAt returns the record that RefOf gave a number, or nil if that has been removed.
func (t *Tracker) LSPAt(ref int) *LSP { return t.lsps.byRef[ref] }

// Labels returns every label instruction: by router, then LSP, then forwarding entry with its in-label first.
func (t *Tracker) Labels() []*Label {
	var all []*Label
	for _, set := range t.labels.byLSP {
		all = slices.AppendSeq(all, maps.Keys(set))
	}
	slices.SortFunc(all, compareLabels)
	return all
}

// LabelsOf returns the label instructions of one LSP on all routers, in the order of Labels.
func (t *Tracker) LabelsOf(key LSPKey) []*Label {
	return slices.SortedFunc(maps.Keys(t.labels.byLSP[t.canonical(key)]), compareLabels)
}

// LabelsAt returns the label instructions of one LSP on one router, in the order of Labels.
func (t *Tracker) LabelsAt(node netip.Addr, key LSPKey) []*Label {
	return slices.SortedFunc(t.labels.at(node, key), compareLabels)
}

// InLabels returns the instructions that give a router an in-label, for whichever LSP.
func (t *Tracker) InLabels(node netip.Addr, value uint32) []*Label {
	if table := t.labels.tables[t.router(node)]; table != nil {
		return slices.Clone(table.byIn[value])
	}
	return nil
}

// Label returns the instruction that a CC-ID stands for in a session, or nil. One that another PCE
// left on the router counts if it is for the same LSP: that is how labels are adopted (RFC 9050 §5.5.5).
func (t *Tracker) Label(s *Session, ccID uint32, key LSPKey) *Label {
	return t.labels.find(s, ccID, key)
}

// NameOf returns the name of the LSP that a label is for, which may be gone, or "".
func (t *Tracker) NameOf(l *Label) string {
	if lsp := t.LSP(l.Key); lsp != nil && lsp.Name != "" {
		return lsp.Name
	}
	return l.Name
}
