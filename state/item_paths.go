package state

import (
	"net/netip"
	"slices"

	"github.com/pcepscope/pcepscope/dissect/pcep"
	"github.com/pcepscope/pcepscope/state/internal/paths"
	"github.com/pcepscope/pcepscope/state/internal/prepared"
)

// expand sets the item's Leaves, and what else its routes tell.
func (r *itemReader) expand(it *Item) {
	it.replaces = it.Action == ActionReport && it.givesWholeLSP()
	// A tree's second report in a sync may branch from its first.
	builds := it.Known != nil && (!it.replaces || it.Known.Last.Frame == it.Frame)
	wasTree := builds && !it.replaces && it.Known.P2MP
	if it.takePrepared(wasTree) {
		return
	}
	var asked []NamedLeaf
	if it.Action == ActionReply && len(it.Answers) > 0 {
		asked = it.Answers[0].Leaves
	}
	ends := prepared.EndPointsOf(&it.Item.Item)
	it.tree = it.P2MP() || ends.ListsLeaves || wasTree || len(asked) > 0 && it.Answers[0].P2MP
	x := &r.expander
	x.Begin(it.Key.Root, ends.Source, it.heading.Setup)
	it.setLeaves(r.expandRoutes(it, ends, asked, builds))
	it.Dangling, it.TooLong = x.Dangling(), x.TooLong()
	it.Paths = convert(x.Multipath(), func(w *paths.Weighted) WeightedPath {
		return WeightedPath{w.ID, w.Weight, w.Reverse, w.Backup, Path{w.Intended}, Path{w.Recorded}}
	})
}

// takePrepared takes the paths that the reader has worked out, if the state bears out what that assumed.
func (it *Item) takePrepared(wasTree bool) bool {
	if it.ready == nil {
		return false
	}
	p := it.ready.Paths
	if p == nil || wasTree && !p.Tree || p.Root != it.Key.Root {
		it.ready.Paths = nil
		return false
	}
	it.tree = p.Tree
	it.setLeaves(p.Leaves)
	if !p.Tree && !p.NamesEnd && it.Known != nil && it.Known.Endpoint.IsValid() {
		it.Leaves[0].Address = it.Known.Endpoint
	}
	return true
}

func (it *Item) setLeaves(named []paths.Named) {
	it.Leaves = slices.Grow(it.Leaves, len(named))[:len(named)]
	for i := range named {
		from, to := &named[i], &it.Leaves[i]
		to.Address, to.Status, to.Intended.chain, to.Recorded.chain, to.Frame = from.Address, from.Status, from.Intended, from.Recorded, it.Frame
		to.Type, to.HasIntended, to.HasRecorded = from.Type, from.HasIntended, from.HasRecorded
	}
}

// expandRoutes works out the paths of an item, which may branch from those of its LSP if it builds on that.
func (r *itemReader) expandRoutes(it *Item, ends prepared.EndPoints, asked []NamedLeaf, builds bool) []paths.Named {
	x, raw := &r.expander, &it.Item.Item
	switch {
	case r.opts.SkipAskedPaths && (it.Action == ActionUpdate || it.Action == ActionCreate):
		return x.Names(raw.Objects)
	case !it.tree:
		return x.Single(raw, endpointOf(it, ends.Destination, asked), likelyPath(it))
	case it.Action == ActionReply:
		return r.expandReply(it, asked, ends.ListsLeaves)
	case !builds:
		return x.Tree(raw, nil, nil)
	}
	base := it.Known.Instance
	if in := it.Known.instance(it.heading.IDs.LSPID); in != nil && it.heading.IDs.Given {
		base = in
	}
	return x.Tree(raw, &base.leaves, nil)
}

// likelyPath returns the path that a point-to-point report was asked for, or else the one that it had.
func likelyPath(it *Item) paths.Path {
	switch {
	case it.Action != ActionReport:
	case len(it.Answers) > 0 && len(it.Answers[0].Leaves) == 1:
		return it.Answers[0].Leaves[0].Intended.chain
	case it.Known != nil && it.Known.LeafCount() == 1:
		return it.Known.leaves.List()[0].Intended
	}
	return paths.Path{}
}

// endpointOf returns the leaf of a point-to-point item, if anything but its path tells.
func endpointOf(it *Item, destination netip.Addr, asked []NamedLeaf) netip.Addr {
	switch {
	case it.heading.IDs.Endpoint.IsValid():
		return it.heading.IDs.Endpoint
	case destination.IsValid():
		return destination
	case len(asked) > 0:
		return asked[0].Address
	case it.Known != nil:
		return it.Known.Endpoint
	default:
		return netip.Addr{}
	}
}

// expandReply reads a computed tree. It may branch from the old paths in the request, and leave out its END-POINTS.
func (r *itemReader) expandReply(it *Item, asked []NamedLeaf, listed bool) []paths.Named {
	lost := map[netip.Addr]bool{}
	for _, a := range unreachable(it.Objects) {
		lost[a] = true
	}
	base := new(paths.Set)
	var implied []paths.Named
	for _, l := range asked {
		if l.Path().Len() > 0 {
			base.Put(l.stored())
		}
		if !listed && l.Type != pcep.LeafRemove && !lost[l.Address] {
			implied = append(implied, paths.Named{Leaf: l.stored(), Type: l.Type})
		}
	}
	if base.Len() == 0 && it.Known != nil && len(asked) > 0 {
		base = &it.Known.leaves
	}
	if !listed && len(asked) == 0 {
		implied = routeEnds(it.Objects)
	}
	return slices.DeleteFunc(r.expander.Tree(&it.Item.Item, base, implied), func(l paths.Named) bool {
		return l.Intended.Len() == 0 && (!listed || lost[l.Address] || l.Type == pcep.LeafRemove)
	})
}

// routeEnds returns the leaves of a reply whose request was not captured.
func routeEnds(objects []pcep.Object) (leaves []paths.Named) {
	for _, o := range objects {
		var hops []pcep.Hop
		switch o := o.(type) {
		case *pcep.ERO:
			hops = o.Packed.AppendHops(pcep.AppendHops(nil, o.Subobjects))
		case *pcep.SERO:
			hops = o.Packed.AppendHops(pcep.AppendHops(nil, o.Subobjects))
		}
		if len(hops) > 0 {
			leaves = append(leaves, paths.Named{Leaf: paths.Leaf{Address: hops[len(hops)-1].Address}, Type: pcep.LeafAdd})
		}
	}
	return leaves
}

func unreachable(objects []pcep.Object) (leaves []netip.Addr) {
	for _, o := range objects {
		if o, ok := o.(*pcep.UnreachDestination); ok {
			leaves = append(leaves, o.Leaves...)
		}
	}
	return leaves
}
