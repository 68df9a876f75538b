package viewer

import (
	"cmp"
	"fmt"
	"maps"
	"net/netip"
	"slices"
	"sort"
	"strings"

	"github.com/pcepscope/pcepscope/dissect/hosts"
	"github.com/pcepscope/pcepscope/dissect/pcep"
	"github.com/pcepscope/pcepscope/export"
	"github.com/pcepscope/pcepscope/export/internal/words"
	"github.com/pcepscope/pcepscope/state"
)

// An lspHistory is all that has happened to one LSP. If it is removed and comes back under the same
// name, between the same peers, that is the same history.
type lspHistory struct {
	id       int
	name     string
	pcc, pce netip.Addr
	p2mp     bool

	changes []change
	leaves  valueLog[netip.Addr, leafFact]
	labels  valueLog[*state.Label, *labelFact]
	steps   valueLog[int, stepFact]
	results valueLog[netip.Addr, state.Result] // of the leaves that are up, and don't get exactly one copy
	stepIDs map[stepKey]int

	record    *state.LSP
	key       state.LSPKey // under which it is listed, or zero once another LSP has taken that
	up        int          // of the leaves that hold
	unsettled int          // of the labels that hold: those pending or being removed
	stopsAt   []netip.Addr // the routers at which its trace ends in a fault
	lastStep  int
	pending   pendingChange
}

// A pendingChange is what the row that is being added has done to an LSP.
type pendingChange struct {
	listed    bool // in history.changed
	allLeaves bool // may have changed, and not only those in leaves
	leaves    []netip.Addr
	reshaped  bool // a leaf has changed
	relabeled bool
	counts    eventCounts
}

type leafFact struct {
	status   pcep.Status
	because  state.Reasons // beyond those of its LSP
	path     state.Path
	lastPath state.Path // if it has no path now
}

// These are about the bytes that the history keeps for one of each, with the spare room of its lists.
const changeSize, labelSize, stepSize, leafSize, hopSize = 250, 300, 200, 120, 100

// A change is a row that changed an LSP, with how it stood afterwards.
type change struct {
	at int
	place
	text  string
	minor bool // only the label tables changed, and not where they lead
	summary
}

// A summary is the state of an LSP as a whole.
type summary struct {
	root, pce  netip.Addr
	plspID     uint32
	leaves, up int32
	lost       int32 // leaves that are up, and that the labels don't reach
	lspID      uint16
	status     pcep.Status
	setup      pcep.SetupType

	lspError  pcep.LSPError
	because   state.Reasons // why it is uncertain
	instances string        // the others, in words
	notes     string        // its attributes, a line for each

	exists, delegated, stale, partial bool

	misdirects bool // the labels loop, or deliver twice
	settling   bool // a label instruction awaits its answer, so a fault may be about to be mended
	untraced   bool // see traces
}

// health is a summary in a word, for the timeline. A greater one is worse.
type health uint8

const (
	healthAbsent health = iota
	healthUp
	healthUnknown
	healthDegraded
	healthBroken
)

func (h health) String() string {
	return [...]string{"absent", "up", "unknown", "degraded", "broken"}[h]
}

func (s *summary) faulty() bool { return s.lost > 0 || s.misdirects }

func (s *summary) health() health {
	switch faulty := s.faulty(); {
	case !s.exists:
		return healthAbsent
	case s.stale:
		return healthUnknown
	case faulty && !s.settling, s.status == pcep.StatusDown:
		return healthBroken
	case faulty, s.up < s.leaves, !s.status.IsUp():
		return healthDegraded
	case s.because.Has(state.ReasonFileEnded), s.because.Has(state.ReasonSilent), s.because.Has(state.ReasonPaused), s.because.Has(state.ReasonBaseline):
		return healthUnknown
	default:
		return healthUp
	}
}

// changeAt returns the position of the latest change up to a row, or -1.
func (s *lspHistory) changeAt(at int) int {
	return sort.Search(len(s.changes), func(i int) bool { return s.changes[i].at > at }) - 1
}

// faultySince goes back from the last of some rows for as long as the labels were faulty, and returns the row at which they became so.
func (s *lspHistory) faultySince(first, last int) int {
	for i := s.changeAt(last); i >= 0 && s.changes[i].faulty() && last > first; i-- {
		last = max(s.changes[i].at, first)
	}
	return last
}

// latest returns the zero change if there is none yet.
func (s *lspHistory) latest() *change {
	if len(s.changes) == 0 {
		return new(change)
	}
	return &s.changes[len(s.changes)-1]
}

// note keeps what an event says until the row has been applied.
func (s *lspHistory) note(e *state.Event) {
	p := &s.pending
	p.counts.addLSP(e)
	switch {
	case e.Kind.AboutLeaf(), e.Kind == state.EventLSPCertainty && e.Leaf.Address.IsValid():
		p.leaves = append(p.leaves, leafOf(e))
	case e.Kind == state.EventLSPAdded, e.Kind == state.EventLSPCertainty:
		p.allLeaves = true
	}
}

func leafOf(e *state.Event) netip.Addr {
	if e.Kind == state.EventLeafRemoved {
		return e.OldLeaf.Address
	}
	return e.Leaf.Address
}

// updateLeaves brings the leaves up to date. It returns about how many bytes hold those that it replaced.
func (s *lspHistory) updateLeaves(exists bool, at int) (superseded int) {
	addresses := s.pending.leaves
	if !exists || s.pending.allLeaves || len(s.leaves.open) == 0 {
		addresses = slices.Collect(maps.Keys(s.leaves.open))
		if exists {
			s.leaves.entries = slices.Grow(s.leaves.entries, max(s.record.LeafCount()-len(addresses), 0))
			for _, leaf := range s.record.Leaves() {
				superseded += s.updateLeaf(leaf.Address, &leaf, at)
			}
		}
	}
	for _, a := range addresses {
		if leaf, ok := s.record.Leaf(a); ok && exists {
			superseded += s.updateLeaf(a, &leaf, at)
		} else {
			superseded += s.updateLeaf(a, nil, at)
		}
	}
	return superseded
}

// updateLeaf takes nil for a leaf that is gone.
func (s *lspHistory) updateLeaf(a netip.Addr, leaf *state.Leaf, at int) (superseded int) {
	old, known := s.leaves.get(a)
	if known && old.status.IsUp() {
		s.up--
	}
	changed := leaf == nil && s.leaves.end(a, at)
	if leaf != nil {
		now := leafFact{status: leaf.Status, because: leaf.Because &^ s.record.Because, path: leaf.Path()}
		if now.path.Equal(old.path) {
			now.path = old.path
		}
		if now.path.Len() == 0 && !leaf.Status.IsUp() {
			now.lastPath = cmp.Or(old.path, old.lastPath)
		}
		if leaf.Status.IsUp() {
			s.up++
		}
		changed = s.leaves.set(a, now, at)
	}
	s.pending.reshaped = s.pending.reshaped || changed
	if !changed || !known {
		return 0
	}
	return leafSize + hopSize*old.path.Len()
}

// setLabel notes what has become of a label instruction; fact is nil if it is gone.
func (s *lspHistory) setLabel(l *state.Label, fact *labelFact, at int) {
	if old, ok := s.labels.get(l); ok && old.unsettled() {
		s.unsettled--
	}
	if fact == nil {
		s.pending.relabeled = s.labels.end(l, at) || s.pending.relabeled
		return
	}
	if fact.unsettled() {
		s.unsettled++
	}
	s.pending.relabeled = s.labels.set(l, fact, at) || s.pending.relabeled
}

// summarize returns the summary of the LSP, apart from what its trace shows.
func (s *lspHistory) summarize(exists bool, style export.Style) summary {
	l := s.record
	return summary{
		root: l.Root, pce: l.PCE, plspID: l.PLSPID, leaves: int32(len(s.leaves.open)), up: int32(s.up),
		lspID: l.Tunnel.LSPID, status: l.Status, setup: l.SetupType,
		exists: exists, delegated: l.Delegated, stale: l.Stale, partial: l.Partial, because: l.Because, settling: s.unsettled > 0,
		lspError: l.Error, instances: otherInstances(l), notes: attributeNotes(l, style),
	}
}

func describerOf(style export.Style) words.Describer {
	return words.Describer{Hosts: (*hosts.Table)(style.Hosts)}
}

// attributeNotes has the command line's notes on an LSP, a line for each, without those that the page shows by itself.
func attributeNotes(l *state.LSP, style export.Style) string {
	instance := state.Instance{Attributes: l.Attributes, SetupType: l.SetupType}
	notes := describerOf(style).LSPNotes(&state.LSP{Instance: &instance, PCEInitiated: l.PCEInitiated})
	if len(l.Paths) > 1 {
		weights := convert(l.Paths, func(p state.WeightedPath) uint32 { return p.Weight })
		notes = append(notes, fmt.Sprintf("%d paths with the weights %s, of which one is drawn", len(l.Paths), join(weights)))
	}
	return strings.Join(notes, "\n")
}

// otherInstances describes the instances that are not drawn, as during make-before-break.
func otherInstances(l *state.LSP) string {
	var others []string
	for _, in := range l.Instances {
		if in != l.Instance {
			others = append(others, fmt.Sprint("LSP-ID ", in.Tunnel.LSPID, " ", in.Status, when(in.Error != 0, fmt.Sprint(" (", in.Error, ")"))))
		}
	}
	return strings.Join(others, ", ")
}

// forget drops what had ended before a row, and reports whether nothing is left.
func (s *lspHistory) forget(before int) (gone bool) {
	s.changes = slices.Delete(s.changes, 0, max(s.changeAt(before-1), 0))
	s.leaves.forget(before)
	s.labels.forget(before)
	s.steps.forget(before)
	s.results.forget(before)
	s.forgetStepIDs()
	last := s.latest()
	return !last.exists && last.at < before
}
