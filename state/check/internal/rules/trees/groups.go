package trees

import (
	"cmp"
	"fmt"
	"net/netip"

	"github.com/pcepscope/pcepscope/dissect/pcep"
	"github.com/pcepscope/pcepscope/state/check/internal/engine"
)

// A group is an END-POINTS object of a report, with what follows it.
type group struct {
	leaves   []netip.Addr
	leafType pcep.LeafType
	s2ls     *pcep.S2LS
	// intended and recorded tell which kinds of path it has.
	intended, recorded bool
}

func appendGroups(groups []group, objects []pcep.Object) []group {
	g := new(group) // takes what stands before the first END-POINTS
	for _, o := range objects {
		switch o := o.(type) {
		case *pcep.P2MPEndPoints:
			groups = append(groups, group{leaves: o.Leaves, leafType: o.LeafType})
			g = &groups[len(groups)-1]
		case *pcep.S2LS:
			g.s2ls = cmp.Or(g.s2ls, o)
		case *pcep.ERO, *pcep.SERO:
			g.intended = true
		case *pcep.RRO, *pcep.SRRO:
			g.recorded = true
		}
	}
	return groups
}

// contradiction says how a later group contradicts an earlier one about a leaf that both name, or returns "".
// The intended paths and the recorded ones are two lists, and may differ.
func contradiction(a, b *group) string {
	switch sameList := a.intended == b.intended && a.recorded == b.recorded && (a.intended || a.recorded); {
	case (a.leafType == pcep.LeafRemove) != (b.leafType == pcep.LeafRemove):
		return fmt.Sprintf("under both leaf type %d and leaf type %d", uint32(a.leafType), uint32(b.leafType))
	case sameList && a.s2ls != nil && b.s2ls != nil && a.s2ls.Status != b.s2ls.Status:
		return fmt.Sprintf("both %v and %v", a.s2ls.Status, b.s2ls.Status)
	default:
		return ""
	}
}

// checkGroups finds a leaf that a report puts in two groups which contradict each other.
func checkGroups(c *engine.Context, it *engine.Item) {
	groups := appendGroups(make([]group, 0, 2), it.Objects)
	if len(groups) == 2 && contradiction(&groups[0], &groups[1]) == "" {
		return // the usual two lists
	}
	latest := make(map[netip.Addr]int, len(it.Leaves))
	for i := range groups {
		for _, a := range groups[i].leaves {
			before, named := latest[a]
			latest[a] = i
			if !named {
				continue
			}
			if how := contradiction(&groups[before], &groups[i]); how != "" {
				d := c.Flag(it, leavesInconsistent).Expect(0, 0).Cite("RFC 8623 §6.1").WarnIf(true)
				if groups[before].leafType == pcep.LeafRemove {
					d.Severity = engine.Note // a way to move it
				}
				d.Reportf("%v has leaf %v %s.", it, a, how)
				return
			}
		}
	}
}
