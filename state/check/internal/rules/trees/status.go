package trees

import (
	"net/netip"
	"slices"

	"github.com/pcepscope/pcepscope/dissect/pcep"
	"github.com/pcepscope/pcepscope/state"
	"github.com/pcepscope/pcepscope/state/check/internal/engine"
	"github.com/pcepscope/pcepscope/state/check/internal/wire"
)

var statuses = &engine.Analyzer{
	Rules: []*engine.Rule{s2lsMissing, statusMismatch},
	On: []engine.Handler{
		engine.Items(checkStatuses, state.ActionReport).IfItem(aboutTrees),
		allDownTimer.Calls(checkStillAllDown),
	},
}

var (
	s2lsMissing = &engine.Rule{
		Code: "s2ls-missing", Severity: engine.Error, Reference: "RFC 8623 §6.1", Errors: engine.PCErrs(6, 13),
		Summary:     "The report of a tree gives no status for its leaves",
		Explanation: "Each END-POINTS needs an S2LS object, with the intended paths or with the recorded ones. The PCE must refuse the report.",
	}
	statusMismatch = &engine.Rule{
		Code: "status-mismatch", Severity: engine.Error, Reference: "RFC 8623 §7.2", Errors: engine.PCErrs(10, 22),
		Summary: "A tree is reported down with a leaf that is up, or up with every leaf down",
		Explanation: "The LSP object and the S2LS contradict each other, so the PCE must refuse the report. A tree that is up may have " +
			"some leaves down. That all are down is judged only if one report names them all, and outside a state sync it is a warning.",
	}
)

func checkStatuses(c *engine.Context, it *engine.Item) {
	if !it.P2MP() {
		return
	}
	if it.Lacks(pcep.ClassS2LS) || it.Partial && endsWithoutStatus(it) {
		c.Flag(it, s2lsMissing).Reportf("%v has the N flag and no S2LS object.", it)
		return
	}
	if it.Frames == nil && !it.Partial && hasBareGroup(it.Objects) {
		if bare := leavesWithoutStatus(it.Objects); len(bare) > 0 {
			c.Flag(it, s2lsMissing).Reportf("%v has no S2LS object for %s.", it, c.Leaves(bare))
		}
	}
	switch status := it.LSP.Status; {
	case status == pcep.StatusDown:
		checkNoneUp(c, it)
	case status.IsUp() && len(it.Leaves) > 0 && !slices.ContainsFunc(it.Leaves, isNotDown) && (firstInSync(it) || namesAll(it)):
		d := c.Flag(it, statusMismatch).WarnIf(!it.LSP.Sync).Wordf("%v says that the tree is %v, and has every leaf down.", it, status)
		allDownTimer.StartOrAtEnd(c, it.Session, engine.SettleTime, *d)
	}
}

// endsWithoutStatus reports whether the end of a report whose first fragments may be missing has intended paths, and no status for them.
// An earlier fragment can't have had it: it stands with those paths, or with the recorded ones, which come later.
func endsWithoutStatus(it *engine.Item) bool {
	intendedOnly := it.Has(pcep.ClassERO) && !it.Has(pcep.ClassRRO) && !it.Has(pcep.ClassSRRO)
	return it.Sender().Gaps == 0 && intendedOnly && !it.Has(pcep.ClassS2LS) && hasBareGroup(it.Objects)
}

// firstInSync reports whether a report is whole, and the first of its tree in a state sync.
func firstInSync(it *engine.Item) bool {
	return it.LSP.Sync && !it.Partial && (it.Known == nil || it.Known.Stale)
}

// namesAll reports whether a report outside a sync names every leaf of its tree.
func namesAll(it *engine.Item) bool {
	l := it.WholeTree()
	return !it.LSP.Sync && !it.Partial && l != nil && len(it.Leaves) >= l.LeafCount()
}

func isNotDown(l state.NamedLeaf) bool {
	return l.Status != pcep.StatusDown || l.Type == pcep.LeafRemove
}

func checkNoneUp(c *engine.Context, it *engine.Item) {
	var up []netip.Addr
	for _, l := range it.Leaves {
		if wire.IsUp(l) {
			up = append(up, l.Address)
		}
	}
	if len(up) > 0 {
		c.Flag(it, statusMismatch).Reportf("%v says that the tree is down, and has %s up.", it, c.Leaves(up))
	}
}

// allDownTimer holds a finding back, since the next report may have more leaves of the same tree, or its new status.
const allDownTimer engine.SessionTimer[engine.Draft] = "await-more-leaves"

func checkStillAllDown(c *engine.Context, s *engine.Session, d engine.Draft) {
	l := s.LSP(d.LSP.PLSPID)
	if l == nil || !s.Sync.Done() || l.Last.Frame != d.At.Frame || l.LeavesUp() > 0 || !s.PCC().HeardSince(s.Sync.Start.Frame) || !s.PCC().FromStart {
		return
	}
	c.Report(d.NoteRefusal(s))
}

// hasBareGroup reports whether some END-POINTS whose leaves stay in the tree has no S2LS after it.
func hasBareGroup(objects []pcep.Object) bool {
	wantsStatus := false
	for _, o := range objects {
		switch o := o.(type) {
		case *pcep.P2MPEndPoints:
			if wantsStatus {
				return true
			}
			wantsStatus = o.LeafType != pcep.LeafRemove
		case *pcep.S2LS:
			wantsStatus = false
		}
	}
	return wantsStatus
}

// leavesWithoutStatus returns the leaves that stay in the tree and stand in no END-POINTS that an S2LS follows.
func leavesWithoutStatus(objects []pcep.Object) []netip.Addr {
	var all, group []netip.Addr
	covered := map[netip.Addr]bool{}
	for _, o := range objects {
		switch o := o.(type) {
		case *pcep.P2MPEndPoints:
			group = o.Leaves
			if o.LeafType != pcep.LeafRemove {
				all = append(all, group...)
			}
		case *pcep.S2LS:
			for _, a := range group {
				covered[a] = true
			}
			group = nil
		}
	}
	return slices.DeleteFunc(all, func(a netip.Addr) bool {
		known := covered[a]
		covered[a] = true
		return known
	})
}
