package state

import (
	"github.com/pcepscope/pcepscope/dissect/pcep"
	"github.com/pcepscope/pcepscope/state/internal/evidence"
	"github.com/pcepscope/pcepscope/state/internal/paths"
)

// instanceDoubts tell, fact by fact, why an instance may differ from its record. A report lifts those that it answers.
type instanceDoubts struct {
	status  Reasons // it may have changed since its latest report
	partial Reasons // it may have leaves that the record lacks

	// The leaves that were last named at or before a frame may have changed or gone. So a gap costs no pass over them.
	leaves     Reasons
	leavesUpTo int
	leavesLeft int // how many those are

	downWithTree bool    // some leaves are down only because the whole tree was reported so
	everyLeaf    Reasons // what the LSP adds to each leaf; sumDoubts sets it
}

func (d *instanceDoubts) ofLeaf(l *paths.Leaf) Reasons {
	return d.everyLeaf | evidence.If(l.Frame <= d.leavesUpTo, d.leaves)
}

// replaceLeaf notes that a report has named a leaf anew.
func (d *instanceDoubts) replaceLeaf(old *paths.Leaf) {
	if d.leaves != 0 && old.Frame <= d.leavesUpTo {
		d.leavesLeft--
		if d.leavesLeft <= 0 {
			d.leaves, d.leavesUpTo, d.leavesLeft = 0, 0, 0
		}
	}
}

// doubtLeaves puts all leaves in doubt, none of which was named after a frame.
func (in *Instance) doubtLeaves(why Reasons, lastNamed int) {
	if d := &in.doubts; in.leaves.Len() > 0 {
		d.leaves, d.leavesUpTo, d.leavesLeft = d.leaves|why, lastNamed, in.leaves.Len()
	}
}

// miss notes that any report of the LSP may have been missed since its latest.
func (l *LSP) miss(why Reasons) {
	l.unseen |= why
	for _, in := range l.Instances {
		in.doubts.status |= why
		in.doubts.partial |= evidence.If(l.P2MP, why)
		in.doubtLeaves(why, l.Last.Frame)
	}
}

// keepUnwatched makes lasting the doubts of a time without watch, of which it will not be shown that nothing was missed.
func (l *LSP) keepUnwatched() {
	if l.unwatched != 0 {
		l.miss(l.unwatched)
		l.unwatched = 0
	}
}

// doubtBefore sets the doubts that a report leaves about its instance. It comes before the report's leaves are set.
func (l *LSP) doubtBefore(it *Item, in *Instance, previous Moment) {
	d := &in.doubts
	switch {
	case it.replaces || !it.tree:
		*d = instanceDoubts{}
	case previous.Frame != it.Frame && (it.omitsLeaves() || d.downWithTree && in.Status.IsUp()):
		in.doubtLeaves(ReasonLeafOmitted, previous.Frame)
	}
	d.status = it.doubts
	d.downWithTree = d.downWithTree && !in.Status.IsUp()
	if it.tree {
		d.partial |= evidence.If(d.partial == 0 && it.mayLackFragment(), ReasonFragment) | it.doubts
	}
	if in.Status.IsUp() || it.replaces {
		l.unseen = 0 // any other instance is on its way in or out
	}
}

// mayLackFragment reports whether a report may have begun unseen. It can't have if all was seen since its request.
func (it *Item) mayLackFragment() bool {
	if !it.Partial {
		return false
	}
	r := it.settles()
	return r == nil || !it.Session.PCC().HeardSince(r.Frame)
}

// omitsLeaves reports whether a leaf that a report does not name may be gone. RFC 8623 §6.1 does not say
// whether a PCC that keeps a tree to itself reports all leaves each time, or only those that changed.
func (it *Item) omitsLeaves() bool {
	if it.LSP.Delegate || it.LSP.Sync {
		return false
	}
	for i := range it.Leaves {
		if t := it.Leaves[i].Type; t == pcep.LeafKeep || t == pcep.LeafModify {
			return true
		}
	}
	return false
}

// sumDoubts sets the exported marks from the doubts about each fact.
func (l *LSP) sumDoubts() {
	for _, in := range l.Instances {
		// An instance that is not up may stand beside one that is, and that the capture has not shown.
		beside := evidence.If(!in.Status.IsUp() && in.Tunnel.LSPID != 0, l.unseen)
		in.doubts.everyLeaf = l.unwatched | beside | in.doubts.status&(ReasonTimeBackward|ReasonContradiction)
	}
	d := &l.doubts
	l.Because = d.status | d.partial | d.leaves | d.everyLeaf | evidence.If(l.Name == "", l.unnamed)
	l.Uncertain, l.Partial = l.Because != 0, l.P2MP && d.partial|l.unwatched != 0
}
