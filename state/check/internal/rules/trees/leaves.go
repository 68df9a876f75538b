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
	Rules: []*engine.Rule{endPointsMissing, leavesInconsistent},
	On: []engine.Handler{
		engine.Items(checkRequestEndPoints, state.ActionCompute).Needs(engine.AllFragments),
		engine.Items(checkTree, state.ActionReport, state.ActionUpdate, state.ActionCreate, state.ActionCompute).IfItem(aboutTrees),
	},
}

var (
	endPointsMissing = &engine.Rule{
		Code: "end-points-missing", Severity: engine.Error, Reference: "RFC 8623 §6.1", Errors: engine.PCErrs(6, 3),
		Summary: "A request, or the report, update or creation of a tree, has no END-POINTS",
		Explanation: "Without it nothing says which leaves are meant, and the receiver must refuse the item. " +
			"Deletions, removals, label instructions and returned delegations need none.",
	}
	leavesInconsistent = &engine.Rule{
		Code: "leaves-inconsistent", Severity: engine.Error, Reference: "RFC 8306 §3.10", Errors: engine.PCErrs(17, 4),
		Summary: "END-POINTS objects contradict each other, or the tree",
		Explanation: "A new leaf exists already, an old one does not, a leaf stands under two types, a leaf type is undefined, or the sources " +
			"differ. Where the sender may only have been loose with its leaf types and the receiver takes the request, it is a warning. " +
			"So it is for a report that puts a leaf in two groups.",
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
	badType       *pcep.P2MPEndPoints
	sources       [2]netip.Addr // the first, and any that differs
}

func endPointsOf(objects []pcep.Object) (e endPoints) {
	for _, o := range objects {
		switch o := o.(type) {
		case *pcep.P2MPEndPoints:
			e.trees, e.leaves = e.trees+1, e.leaves+len(o.Leaves)
			if o.LeafType < pcep.LeafAdd || o.LeafType > pcep.LeafKeep {
				e.badType = o
			}
			if e.trees == 1 {
				e.sources[0] = o.Source
			} else if o.Source != e.sources[0] && o.Source.Is4() == e.sources[0].Is4() {
				e.sources[1] = o.Source
			}
		case *pcep.EndPoints:
			e.others, e.pairs = e.others+1, e.pairs+1
		default:
			if o.Header().Class == pcep.ClassEndPoints {
				e.others++
			}
		}
	}
	return e
}

func checkTree(c *engine.Context, it *engine.Item) {
	if !it.P2MP() && !it.Has(pcep.ClassEndPoints) {
		return
	}
	e := endPointsOf(it.Objects)
	if it.P2MP() && e.trees == 0 && e.others == e.pairs && it.Action != state.ActionCompute {
		reportNoEndPoints(c, it)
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
	route, packed := wire.IntendedRoute(o)
	return len(route)+len(packed) > 0
}

func checkLeafTypes(c *engine.Context, it *engine.Item, e *endPoints) {
	report, routers := it.Action == state.ActionReport, c.Tracker.Routers()
	switch {
	case e.badType != nil:
		c.Flag(it, leavesInconsistent).Cite("RFC 8306 §3.3.2").Reportf("%v has the undefined leaf type %d.", it, uint32(e.badType.LeafType))
	case e.sources[1].IsValid() && routers.Of(e.sources[0]) != routers.Of(e.sources[1]):
		c.Flag(it, leavesInconsistent).Reportf("%v has END-POINTS with two sources, %v and %v.", it, e.sources[0], e.sources[1])
	case report:
		if e.leaves > len(it.Leaves) {
			checkGroups(c, it)
		}
	case e.leaves > len(it.Leaves) && checkNamedOnce(c, it):
	case it.Action == state.ActionCreate:
		checkAllNew(c, it)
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

// checkAllNew finds old leaves in the creation of a tree, which has none.
func checkAllNew(c *engine.Context, it *engine.Item) {
	var old []netip.Addr
	removes := false
	for i := range it.Leaves {
		if l := &it.Leaves[i]; l.Type != pcep.LeafAdd {
			old, removes = append(old, l.Address), removes || l.Type == pcep.LeafRemove
		}
	}
	if len(old) == 0 || it.LSP.PLSPID != 0 || it.Session.LSPNamed(it.Name()) != nil {
		return // it may be meant for a tree that exists
	}
	d := c.Flag(it, leavesInconsistent).Cite("RFC 8623 §5.6.3.3")
	if !removes {
		d.UnlessAccepted(engine.Warning)
	}
	d.Reportf("%v names %s as old, and a new tree has no old leaves.", it, c.Leaves(old))
}

// checkAgainstTree holds the leaf types of an update or request to the tree as it was reported.
func checkAgainstTree(c *engine.Context, it *engine.Item) {
	tree, whole, s := it.QuietTree(), it.WholeTree() != nil, it.Session
	if tree == nil || it.Action == state.ActionUpdate && !tree.Delegated {
		return
	}
	var present, absent []netip.Addr
	setUp := false // one of the present ones has a path, so the PCE can't take it for new
	for i := range it.Leaves {
		l := &it.Leaves[i]
		switch old, exists := tree.Leaf(l.Address); {
		case exists && l.Type == pcep.LeafAdd && (whole || seenSince(s, old)):
			present, setUp = append(present, l.Address), setUp || old.Status.IsUp()
		case !exists && l.Type != pcep.LeafAdd && whole:
			if l.Type != pcep.LeafRemove || !followsPrune(c, it) {
				absent = append(absent, l.Address)
			}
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

// seenSince reports whether the capture has a leaf's report in this session, and all that both peers sent after it.
func seenSince(s *engine.Session, l state.Leaf) bool {
	return l.Frame >= s.Start.Frame && s.PCC().HeardSince(l.Frame) && s.PCE().HeardSince(l.Frame) &&
		!l.Because.Has(state.ReasonLeafOmitted|state.ReasonUnreadable|state.ReasonTimeBackward)
}

// followsPrune reports whether the PCC has removed leaves by itself since the last command, and the PCE has had time to see that.
// A PCC that wants a leaf of a delegated tree gone reports it so, and the PCE then prunes it (RFC 8623 §6.6.2).
func followsPrune(c *engine.Context, it *engine.Item) bool {
	return engine.After(it.Notes.Pruned, it.Notes.Asked) && c.Since(it.Notes.Pruned.Time) > engine.FlightTime
}
