package trees

import (
	"net/netip"
	"slices"

	"github.com/pcepscope/pcepscope/dissect/pcep"
	"github.com/pcepscope/pcepscope/state"
	"github.com/pcepscope/pcepscope/state/check/internal/engine"
	"github.com/pcepscope/pcepscope/state/check/internal/rules/answers"
	"github.com/pcepscope/pcepscope/state/check/internal/wire"
)

var leaves = &engine.Analyzer{
	Rules: []*engine.Rule{endPointsMissing, s2lsMissing, statusMismatch, leavesInconsistent, p2mpFlagMismatch},
	On: []engine.Handler{
		engine.Items(checkRequestEndPoints, state.ActionCompute).Needs(engine.AllFragments),
		engine.Items(checkTree, state.ActionReport, state.ActionUpdate, state.ActionCreate, state.ActionCompute),
	},
}

var (
	endPointsMissing = &engine.Rule{
		Code: "end-points-missing", Severity: engine.Error, Reference: "RFC 8623 §6.1", Errors: engine.PCErrs(6, 3),
		Summary: "A request, or the report, update or creation of a tree, has no END-POINTS",
		Explanation: "Without it nothing says which leaves are meant, and the receiver must refuse the item. " +
			"Deletions, removals, label instructions and returned delegations need none.",
	}
	s2lsMissing = &engine.Rule{
		Code: "s2ls-missing", Severity: engine.Error, Reference: "RFC 8623 §6.1", Errors: engine.PCErrs(6, 13),
		Summary:     "The report of a tree gives no status for its leaves",
		Explanation: "Each END-POINTS needs an S2LS object, with the intended paths or with the recorded ones. The PCE must refuse the report.",
	}
	statusMismatch = &engine.Rule{
		Code: "status-mismatch", Severity: engine.Error, Reference: "RFC 8623 §7.2", Errors: engine.PCErrs(10, 22),
		Summary:     "A tree is reported down with a leaf that is up or active",
		Explanation: "The LSP object and the S2LS contradict each other, so the PCE must refuse the report. A tree that is up may have leaves that are down.",
	}
	leavesInconsistent = &engine.Rule{
		Code: "leaves-inconsistent", Severity: engine.Error, Reference: "RFC 8306 §3.10", Errors: engine.PCErrs(17, 4),
		Summary: "END-POINTS objects contradict each other, or the tree",
		Explanation: "A new leaf exists already, an old one does not, a leaf stands under two types, a leaf type is undefined, or the sources " +
			"differ. Where the sender may only have been loose with its leaf types and the receiver takes the request, it is a warning.",
	}
	p2mpFlagMismatch = &engine.Rule{
		Code: "p2mp-flag-mismatch", Severity: engine.Warning, Reference: "RFC 8623 §7.1",
		Summary:     "The N flag does not match the kind of END-POINTS",
		Explanation: "A receiver that goes by the flag takes a tree for a point-to-point LSP, or the reverse.",
	}
)

func checkRequestEndPoints(c *engine.Context, it *engine.Item) {
	if !it.Has(pcep.ClassEndPoints) {
		c.Flag(it, endPointsMissing).Cite("RFC 5440 §6.4").Reportf("%v has no END-POINTS object.", it)
	}
}

// endPoints sums up the END-POINTS objects of an item.
type endPoints struct {
	trees, others int // objects
	pairs         int // of the others, those of a point-to-point path
	leaves        int
	bare          bool // some has no S2LS after it
	badType       *pcep.P2MPEndPoints
	sources       [2]netip.Addr // the first, and any that differs
}

func endPointsOf(objects []pcep.Object) (e endPoints) {
	wantsStatus := false
	for _, o := range objects {
		switch o := o.(type) {
		case *pcep.P2MPEndPoints:
			e.trees, e.leaves = e.trees+1, e.leaves+len(o.Leaves)
			e.bare, wantsStatus = e.bare || wantsStatus, o.LeafType != pcep.LeafRemove
			if o.LeafType < pcep.LeafAdd || o.LeafType > pcep.LeafKeep {
				e.badType = o
			}
			if e.trees == 1 {
				e.sources[0] = o.Source
			} else if o.Source != e.sources[0] && o.Source.Is4() == e.sources[0].Is4() {
				e.sources[1] = o.Source
			}
		case *pcep.S2LS:
			wantsStatus = false
		case *pcep.EndPoints:
			e.others, e.pairs = e.others+1, e.pairs+1
		default:
			if o.Header().Class == pcep.ClassEndPoints {
				e.others++
			}
		}
	}
	e.bare = e.bare || wantsStatus
	return e
}

func checkTree(c *engine.Context, it *engine.Item) {
	if !it.P2MP() && !it.Has(pcep.ClassEndPoints) {
		return
	}
	e := endPointsOf(it.Objects)
	switch {
	case !it.P2MP() && e.trees > 0:
		c.Flag(it, p2mpFlagMismatch).Reportf("%v lists leaves, and lacks the N flag.", it)
	case !it.P2MP():
	case e.trees == 0 && e.pairs > 0 && it.Action == state.ActionCompute:
		c.Flag(it, p2mpFlagMismatch).Cite("RFC 8306 §3.3.1").Reportf("%v has the N flag, and the END-POINTS of a point-to-point path.", it)
	case e.trees == 0 && e.others == e.pairs && it.Action != state.ActionCompute:
		reportNoEndPoints(c, it)
	}
	if it.P2MP() && it.Action == state.ActionReport {
		checkStatuses(c, it, &e)
	}
	if e.trees > 0 && !it.TooLong {
		checkLeafTypes(c, it, &e)
	}
}

func reportNoEndPoints(c *engine.Context, it *engine.Item) {
	// An empty update returns a delegation or acknowledges one (RFC 8231 §5.7.1), and so names no leaf.
	empty := it.Action == state.ActionUpdate && !slices.ContainsFunc(it.Objects, hasHops)
	if it.Partial || empty && !it.LSP.Delegate {
		return
	}
	section := map[pcep.MessageType]string{
		pcep.MessagePCRpt: "RFC 8623 §6.1", pcep.MessagePCUpd: "RFC 8623 §6.2", pcep.MessagePCInitiate: "RFC 8623 §6.5",
	}
	d := c.Flag(it, endPointsMissing).Cite(section[it.Type])
	if empty {
		d.UnlessAccepted(engine.Warning)
	}
	d.Reportf("%v has the N flag and no P2MP END-POINTS object.", it)
}

func hasHops(o pcep.Object) bool {
	route, packed := wire.RouteOf(o)
	return len(route)+len(packed) > 0
}

func checkStatuses(c *engine.Context, it *engine.Item, e *endPoints) {
	switch {
	case it.Lacks(pcep.ClassS2LS):
		c.Flag(it, s2lsMissing).Reportf("%v has the N flag and no S2LS object.", it)
		return
	case e.bare && it.Frames == nil && !it.Partial:
		if bare := leavesWithoutStatus(it.Objects); len(bare) > 0 {
			c.Flag(it, s2lsMissing).Reportf("%v has no S2LS object for %s.", it, c.Leaves(bare))
		}
	}
	if it.LSP.Status != pcep.StatusDown {
		return
	}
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

func checkLeafTypes(c *engine.Context, it *engine.Item, e *endPoints) {
	report, routers := it.Action == state.ActionReport, c.Tracker.Routers()
	switch {
	case e.badType != nil:
		c.Flag(it, leavesInconsistent).Cite("RFC 8306 §3.3.2").Reportf("%v has the undefined leaf type %d.", it, uint32(e.badType.LeafType))
	case e.sources[1].IsValid() && routers.Of(e.sources[0]) != routers.Of(e.sources[1]):
		c.Flag(it, leavesInconsistent).Reportf("%v has END-POINTS with two sources, %v and %v.", it, e.sources[0], e.sources[1])
	case report:
	case e.leaves > len(it.Leaves) && checkNamedOnce(c, it):
	default:
		checkAgainstTree(c, it)
	}
}

// checkNamedOnce reports whether it found a leaf under two types.
func checkNamedOnce(c *engine.Context, it *engine.Item) bool {
	types := make(map[netip.Addr]pcep.LeafType, len(it.Leaves))
	for _, o := range it.Objects {
		o, ok := o.(*pcep.P2MPEndPoints)
		if !ok {
			continue
		}
		for _, a := range o.Leaves {
			before := types[a]
			types[a] = o.LeafType
			if before == 0 || before == o.LeafType {
				continue
			}
			d := c.Flag(it, leavesInconsistent)
			if before == pcep.LeafRemove && o.LeafType == pcep.LeafAdd {
				d.UnlessAccepted(engine.Note) // a way to move it
			}
			d.Reportf("%v has leaf %v under both leaf type %d and leaf type %d.", it, a, uint32(before), uint32(o.LeafType))
			return true
		}
	}
	return false
}

// checkAgainstTree holds the leaf types of an update or request to the tree as it was reported.
func checkAgainstTree(c *engine.Context, it *engine.Item) {
	tree := it.WholeTree()
	if tree == nil || it.Action == state.ActionUpdate && !tree.Delegated {
		return
	}
	var present, absent []netip.Addr
	setUp := false // one of the present ones has a path, so the PCE can't take it for new
	for i := range it.Leaves {
		l := &it.Leaves[i]
		switch old, exists := tree.Leaf(l.Address); {
		case exists && l.Type == pcep.LeafAdd:
			present, setUp = append(present, l.Address), setUp || old.Status.IsUp()
		case !exists && l.Type != pcep.LeafAdd:
			absent = append(absent, l.Address)
		}
	}
	var d *engine.Draft
	switch {
	case len(present) > 0 && (setUp || it.Action == state.ActionUpdate): // a PCC lists a leaf that it has no path for yet as new
		d = c.Flag(it, leavesInconsistent).Wordf("%v adds %s, which the tree has already.", it, c.Leaves(present))
		if !setUp {
			d.UnlessAccepted(engine.Note)
		}
	case len(absent) > 0:
		d = c.Flag(it, leavesInconsistent).UnlessAccepted(engine.Warning).Wordf(
			"%v names %s as old, which the tree does not have.", it, c.Leaves(absent))
	default:
		return
	}
	var mayHaveCrossed state.Moment
	if it.Action == state.ActionUpdate {
		mayHaveCrossed = it.Notes.LeavesChanged
	}
	answers.ReportUnlessCrossed(c, it, d.Relate(tree.Last.Frame), mayHaveCrossed)
}
