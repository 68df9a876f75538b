package state

import (
	"cmp"
	"slices"

	"github.com/pcepscope/pcepscope/dissect/pcep"
	"github.com/pcepscope/pcepscope/state/internal/paths"
	"github.com/pcepscope/pcepscope/state/internal/small"
)

// An appearance is what the events about a report need to know of the LSP before it.
type appearance struct {
	lspID     uint16
	status    pcep.Status
	delegated bool
}

func (l *LSP) appearance() appearance { return appearance{l.Tunnel.LSPID, l.Status, l.Delegated} }

// emitChanges tells how an LSP differs from before, its leaves aside.
func (st *lspStore) emitChanges(s *Session, l *LSP, before appearance) {
	if before.status != l.Status {
		st.emit(Event{Kind: EventLSPStatus, Session: s, LSP: l, OldStatus: before.status})
	}
	switch {
	case before.delegated == l.Delegated:
	case l.Delegated:
		st.emit(Event{Kind: EventDelegated, Session: s, LSP: l})
	default:
		st.emit(Event{Kind: EventDelegationRevoked, Session: s, LSP: l})
	}
}

// emitSwitch tells how an LSP differs from before when its whole tree has been replaced.
func (st *lspStore) emitSwitch(s *Session, l *LSP, before appearance, oldLeaves *paths.Set) {
	if st.opts.OnEvent == nil {
		return
	}
	if old := before.lspID; old != l.Tunnel.LSPID && old != 0 {
		st.emit(Event{Kind: EventLSPSwitched, Session: s, LSP: l, OldLSPID: old})
	}
	st.emitChanges(s, l, before)
	paths.Compare(oldLeaves, &l.leaves, func(old, now *paths.Leaf) { st.emitLeaf(s, l, old, now) })
}

// emitLeaf tells how a leaf has changed. Either side is nil if it does not exist.
func (st *lspStore) emitLeaf(s *Session, l *LSP, old, now *paths.Leaf) {
	switch {
	case st.opts.OnEvent == nil, old == nil && now == nil:
	case old == nil:
		st.emit(Event{Kind: EventLeafAdded, Session: s, LSP: l, Leaf: leafFrom(now)})
	case now == nil:
		st.emit(Event{Kind: EventLeafRemoved, Session: s, LSP: l, OldLeaf: leafFrom(old)})
	default:
		if old.Status != now.Status {
			st.emit(Event{Kind: EventLeafStatus, Session: s, LSP: l, Leaf: leafFrom(now), OldLeaf: leafFrom(old)})
		}
		if st.wanted.Has(EventPathMoved) && moved(old, now) {
			st.emit(Event{Kind: EventPathMoved, Session: s, LSP: l, Leaf: leafFrom(now), OldLeaf: leafFrom(old)})
		}
	}
}

// lspMarks is what the bookkeeping events need to know of an LSP before a change.
type lspMarks struct {
	stale, partial bool
	because        Reasons
	details        lspDetails
	attributes     pcep.Attributes
	paths          []WeightedPath
	leafDoubts     instanceDoubts
}

// lspDetails has what can change in an LSP without an event of its own.
type lspDetails struct {
	name                                          string
	key                                           LSPKey
	session                                       int
	p2mp, administrative, pceInitiated, displaced bool
	setup                                         pcep.SetupType
	err                                           pcep.LSPError
	instances                                     [maxInstances]instanceDetails
}

type instanceDetails struct {
	exists bool
	lspID  uint16
	status pcep.Status // zero for the one that is shown
}

func (l *LSP) details() lspDetails {
	d := lspDetails{
		name: l.Name, key: l.Key(), session: l.Session, setup: l.SetupType, err: l.Error,
		p2mp: l.P2MP, administrative: l.Administrative, pceInitiated: l.PCEInitiated, displaced: l.displaced,
	}
	for i, in := range l.Instances {
		d.instances[i] = instanceDetails{exists: true, lspID: in.Tunnel.LSPID}
		if in != l.Instance {
			d.instances[i].status = in.Status
		}
	}
	return d
}

var markKinds = small.SetOf(EventLSPChanged, EventLSPStale, EventLSPCurrent, EventLSPCertainty)

// marksOf returns nil if no bookkeeping event is due: nobody listens, or the LSP is new.
func (st *lspStore) marksOf(l *LSP) *lspMarks {
	if st.wanted&markKinds == 0 || l.Instance == nil {
		return nil
	}
	st.marks = lspMarks{l.Stale, l.Partial, l.Because, l.details(), l.Attributes, l.Paths, l.doubts}
	return &st.marks
}

// emitMarks emits the bookkeeping events for a change. No other LSP may change between marksOf and it.
func (st *lspStore) emitMarks(s *Session, l *LSP, before *lspMarks) {
	if before == nil {
		return
	}
	if before.details != l.details() || !sameAttributes(&before.attributes, &l.Attributes) || !slices.EqualFunc(before.paths, l.Paths, sameWeightedPath) {
		st.emit(Event{Kind: EventLSPChanged, Session: s, LSP: l})
	}
	switch {
	case before.stale == l.Stale:
	case l.Stale:
		st.emit(Event{Kind: EventLSPStale, Session: s, LSP: l})
	default:
		st.emit(Event{Kind: EventLSPCurrent, Session: s, LSP: l})
	}
	if before.because != l.Because || before.partial != l.Partial || before.leafDoubts != l.doubts {
		st.emit(Event{Kind: EventLSPCertainty, Session: s, LSP: l})
	}
}

func sameAttributes(a, b *pcep.Attributes) bool {
	return a.Bandwidth.Set == b.Bandwidth.Set && cmp.Compare(a.Bandwidth.Value, b.Bandwidth.Value) == 0 &&
		a.Color == b.Color && a.Preference == b.Preference && a.BindingLabel == b.BindingLabel && a.BindingSID == b.BindingSID &&
		slices.Equal(a.Associations, b.Associations)
}

func sameWeightedPath(a, b WeightedPath) bool {
	return a.ID == b.ID && a.Weight == b.Weight && a.Reverse == b.Reverse && a.Backup == b.Backup &&
		a.Intended.Equal(b.Intended) && a.Recorded.Equal(b.Recorded)
}
