package summary

import (
	"cmp"
	"net/netip"
	"slices"

	"github.com/pcepscope/pcepscope/dissect/pcep"
	"github.com/pcepscope/pcepscope/export/internal/words"
)

// ends says between which routers an item wants a path.
func (s *Summarizer) ends(it *pcep.Item) {
	if o := pcep.Find[*pcep.P2MPEndPoints](it.Objects); o != nil {
		s.word(" tree from ").addr(o.Source)
	} else if o := pcep.Find[*pcep.EndPoints](it.Objects); o != nil {
		s.word(" from ").addr(o.Source).word(" to ").addr(o.Destination)
	}
}

// routes says what becomes of the leaves of a tree, or gives the path of any other LSP.
func (s *Summarizer) routes(it *pcep.Item) {
	if !s.leafGroups(it) {
		s.path(it)
	}
}

// A leafGroup is the leaves of one item that share a leaf type and a status.
type leafGroup struct {
	leafType pcep.LeafType
	status   pcep.Optional[pcep.Status]
	n        int
	first    netip.Addr // if there is but one
}

// A mention is a leaf in one END-POINTS.
type mention struct {
	leaf  netip.Addr
	group int
}

// leafGroups reports whether the item names any leaves.
func (s *Summarizer) leafGroups(it *pcep.Item) bool {
	s.countLeaves(it)
	totals := s.groups[:0]
	for _, g := range s.groups {
		i := slices.IndexFunc(totals, func(t leafGroup) bool { return t.leafType == g.leafType && t.status == g.status })
		if i >= 0 {
			totals[i].n += g.n
		} else if g.n > 0 {
			totals = append(totals, g)
		}
	}
	for _, g := range totals {
		s.clause(words.LeafVerb(it.Type, g.leafType)).leaves(g.n, g.first)
		if g.status.Set && g.leafType != pcep.LeafRemove {
			s.word(" ").status(g.status.Value)
		}
	}
	return len(totals) > 0
}

// countLeaves makes a group for each END-POINTS. A leaf may stand twice, with its intended and with its
// recorded path, and counts where it stands last.
func (s *Summarizer) countLeaves(it *pcep.Item) {
	s.groups, s.mentions = s.groups[:0], s.mentions[:0]
	for _, o := range it.Objects {
		if o, ok := o.(*pcep.P2MPEndPoints); ok {
			for _, leaf := range o.Leaves {
				s.mentions = append(s.mentions, mention{leaf, len(s.groups)})
			}
			s.groups = append(s.groups, leafGroup{})
			if o.LeafType <= pcep.LeafKeep {
				s.groups[len(s.groups)-1].leafType = o.LeafType
			}
		}
		if o, ok := o.(*pcep.S2LS); ok && len(s.groups) > 0 {
			s.groups[len(s.groups)-1].status = pcep.Optional[pcep.Status]{Value: o.Status, Set: true}
		}
	}
	if len(s.groups) > 1 {
		slices.SortFunc(s.mentions, func(a, b mention) int { return cmp.Or(a.leaf.Compare(b.leaf), b.group-a.group) })
		s.mentions = slices.CompactFunc(s.mentions, func(a, b mention) bool { return a.leaf == b.leaf })
	}
	for _, m := range s.mentions {
		s.groups[m.group].n++
		s.groups[m.group].first = m.leaf
	}
}

// path gives the recorded path of a report if it has one, and else the first intended path.
func (s *Summarizer) path(it *pcep.Item) {
	var route []pcep.Subobject
	if o := pcep.Find[*pcep.RRO](it.Objects); o != nil && len(o.Subobjects) > 0 && it.Type == pcep.MessagePCRpt {
		route = o.Subobjects
	} else if o := pcep.Find[*pcep.ERO](it.Objects); o != nil {
		route = o.Subobjects
	} else {
		return
	}
	s.hops = pcep.AppendHops(s.hops[:0], route)
	if len(s.hops) == 0 {
		s.clause("empty path")
		return
	}
	s.clause("path")
	segments := pcep.Find[*pcep.SR](route) != nil
	for i, h := range s.hops {
		switch {
		case i < mostHops-2 || i == len(s.hops)-1 || len(s.hops) <= mostHops:
			s.word(" ").hop(h, segments)
		case i == mostHops-2:
			s.word(" (").count(len(s.hops)-mostHops+1, "more", "more").word(")")
		}
	}
}

// instructions lists the labels of an item as a router does: "install in 100, out 200 to r2".
func (s *Summarizer) instructions(verb string, it *pcep.Item) {
	s.clause(verb).next = " "
	n := 0
	for _, o := range it.Objects {
		cci, ok := o.(*pcep.CCI)
		if !ok {
			continue
		}
		n++
		if n > mostLabels {
			continue
		}
		if cci.Out {
			s.clause("out ")
		} else {
			s.clause("in ")
		}
		if cci.PCCAllocation && cci.Label == 0 {
			s.word("(the PCC's choice)")
		} else {
			s.label(cci.Label)
		}
		if next := cci.Hop().Address; cci.Out && next.IsValid() {
			s.word(" to ").addr(next)
		}
	}
	if n > mostLabels {
		s.clause("").count(n-mostLabels, "more", "more")
	} else if n == 0 {
		s.clause("instructions other than labels")
	}
}
