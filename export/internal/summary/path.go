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
	} else if o := pcep.Find[*pcep.GeneralizedEndPoints](it.Objects); o != nil {
		s.generalizedEnds(o)
	}
}

func (s *Summarizer) generalizedEnds(o *pcep.GeneralizedEndPoints) {
	source, destinations := o.Ends()
	switch _, p2mp := o.LeafType(); {
	case !source.IsValid():
	case p2mp:
		s.word(" tree from ").addr(source)
	case len(destinations) > 0:
		s.word(" from ").addr(source).word(" to ").addr(destinations[0])
	}
}

// routes says what becomes of the leaves of a tree, or gives the path of any other LSP.
func (s *Summarizer) routes(it *pcep.Item) {
	if s.leafGroups(it) {
		return
	}
	if !it.Has(pcep.ClassPathAttrib) || s.weightedPaths(it) == 0 {
		s.path(it)
	}
}

// weightedPaths gives the paths of a multipath LSP, each of which follows a PATH-ATTRIB. It returns their number.
func (s *Summarizer) weightedPaths(it *pcep.Item) (paths int) {
	for i, o := range it.Objects {
		attrib, ok := o.(*pcep.PathAttrib)
		if !ok || i+1 == len(it.Objects) {
			continue
		}
		if ero, ok := it.Objects[i+1].(*pcep.ERO); ok {
			paths++
			if paths <= mostItems {
				s.route(ero.Subobjects)
				s.weight(attrib)
			}
		}
	}
	if paths > mostItems {
		s.clause("").count(paths-mostItems, "more path", "more paths")
	}
	return paths
}

func (s *Summarizer) weight(o *pcep.PathAttrib) {
	if t := pcep.Find[*pcep.MultipathWeight](o.TLVs); t != nil {
		s.word(" (weight ").number(t.Weight).word(")")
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
		switch o := o.(type) {
		case *pcep.P2MPEndPoints:
			s.addGroup(o.LeafType, o.Leaves)
		case *pcep.GeneralizedEndPoints:
			if t, p2mp := o.LeafType(); p2mp {
				_, leaves := o.Ends()
				s.addGroup(t, leaves)
			}
		case *pcep.S2LS:
			if len(s.groups) > 0 {
				s.groups[len(s.groups)-1].status = pcep.Optional[pcep.Status]{Value: o.Status, Set: true}
			}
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

func (s *Summarizer) addGroup(t pcep.LeafType, leaves []netip.Addr) {
	for _, leaf := range leaves {
		s.mentions = append(s.mentions, mention{leaf, len(s.groups)})
	}
	if t > pcep.LeafKeep {
		t = 0
	}
	s.groups = append(s.groups, leafGroup{leafType: t})
}

// path gives the recorded path of a report if it has one, and else the first intended path.
func (s *Summarizer) path(it *pcep.Item) {
	if o := pcep.Find[*pcep.RRO](it.Objects); o != nil && len(o.Subobjects) > 0 && it.Type == pcep.MessagePCRpt {
		s.route(o.Subobjects)
	} else if o := pcep.Find[*pcep.ERO](it.Objects); o != nil {
		s.route(o.Subobjects)
	}
}

func (s *Summarizer) route(route []pcep.Subobject) {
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
