package state

import (
	"maps"
	"slices"

	"github.com/pcepscope/pcepscope/dissect/pcep"
	"github.com/pcepscope/pcepscope/state/internal/evidence"
)

// A removedLSP is what is remembered of an LSP after the report that removed it.
type removedLSP struct {
	at Moment
	// all means that no instance can be left, not even one that the capture never showed.
	all bool
	// These are set if only its last instance was removed, so that another may follow (break-before-make).
	name   string
	tunnel uint16
	born   Moment
}

// Removed reports whether the PCC was seen to remove every instance of an LSP and has not used its PLSP-ID since,
// and when. The LSP need not have been seen before. Only the latest removals are remembered.
func (s *Session) Removed(plspID uint32) (Moment, bool) {
	if !s.holdsDatabase() {
		return Moment{}, false
	}
	gone := s.db.removed[plspID]
	if !gone.all || gone.at.Frame < s.Start.Frame || !s.PCC().HeardSince(gone.at.Frame) || !s.Watched() || s.watch.Disordered {
		return Moment{}, false
	}
	return gone.at, true
}

// remember notes a removal. Once there are more of those than LSPs, it forgets the older half.
func (db *database) remember(plspID uint32, gone removedLSP) {
	const least = 64
	if len(db.removed) >= least+db.byID.Len() {
		frames := make([]int, 0, len(db.removed))
		for _, old := range db.removed {
			frames = append(frames, old.at.Frame)
		}
		slices.Sort(frames)
		maps.DeleteFunc(db.removed, func(_ uint32, old removedLSP) bool { return old.at.Frame <= frames[len(frames)/2] })
	}
	db.removed[plspID] = gone
}

// removal applies a report with the R flag. That removes one instance, and the LSP with its last (RFC 8231 §7.3).
func (st *lspStore) removal(it *Item) {
	s, l, asked := it.Session, it.Known, it.settles()
	all := !it.heading.IDs.Given || it.answers(ActionDelete) || asked != nil && asked.Action == ActionDelete || it.SRP != nil && it.SRP.Remove
	if l == nil {
		if namesake := s.db.byName[PlainName(it.heading.Name)]; namesake != nil && namesake.Stale {
			st.remove(s, namesake, "")
		}
		if all {
			s.db.remember(it.LSP.PLSPID, removedLSP{at: st.now, all: true})
		}
		st.requests.followRemoval(it, nil, all || asked != nil && asked.Action == ActionCreate)
		return
	}
	in := l.instanceToRemove(it)
	last := in != nil && len(l.Instances) == 1
	switch {
	case all, last && l.dropped == 0:
		gone := removedLSP{at: st.now, all: all || l.unseen|l.unwatched == 0}
		if !all {
			gone.name, gone.tunnel, gone.born = l.Name, l.Tunnel.TunnelID, l.born
		}
		l.Last = st.now
		st.remove(s, l, "")
		s.db.remember(l.PLSPID, gone)
		st.requests.followRemoval(it, l, true)
		return
	case last: // an instance that is not kept lives on
		st.doubt(s, l, evidence.Limit)
	case in != nil:
		st.removeInstance(s, l, in)
	case l.dropped > 0:
		l.dropped--
		if l.dropped == 0 && l.doubts.status.Has(evidence.Limit) && len(l.Instances) == 1 {
			st.remove(s, l, "")
		}
	}
	st.requests.followRemoval(it, l, false)
}

// instanceToRemove returns the instance that a removal identifies, or nil.
func (l *LSP) instanceToRemove(it *Item) *Instance {
	if in := l.instance(it.heading.IDs.LSPID); in != nil || len(l.Instances) > 1 {
		return in
	}
	// An LSP that is not signaled has LSP-ID 0 at times. If this one is up, that was its state before.
	signaled := l.Status.IsUp() && (l.SetupType == pcep.SetupRSVPTE || l.SetupType == pcep.SetupPCECC)
	if l.Tunnel.LSPID == 0 || it.heading.IDs.LSPID == 0 && !signaled && l.Status != pcep.StatusGoingUp {
		return l.Instance
	}
	return nil
}

func (st *lspStore) removeInstance(s *Session, l *LSP, in *Instance) {
	marks, before, wasShown := st.marksOf(l), l.appearance(), l.Instance
	if in == l.Instances[len(l.Instances)-1] {
		l.followed = nil // what was asked for has failed, whatever the older instance does
	}
	l.dropInstance(in)
	l.Last = st.now
	l.show()
	l.sumDoubts()
	if l.Instance != wasShown {
		st.emitSwitch(s, l, before, &wasShown.leaves)
	}
	in.leaves.Clear()
	st.emitMarks(s, l, marks)
}
