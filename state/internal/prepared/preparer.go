package prepared

import (
	"cmp"
	"net/netip"

	"github.com/pcepscope/pcepscope/dissect"
	"github.com/pcepscope/pcepscope/dissect/pcep"
	"github.com/pcepscope/pcepscope/state/internal/paths"
)

// A Preparer prepares the items of one reader for one tracker. It shares no memory with the tracker but those items.
type Preparer struct {
	Tracker        any // only to tell its items from those for another
	Routers        paths.Routers
	SkipAskedPaths bool // as in the tracker's options
	FindOneWay     bool // work out Paths.OneWay, which only the checker needs

	expander paths.Expander
}

// Prepare sets Prepared in an item of a message between two addresses, and returns that. It leaves the screens as they are.
func (r *Preparer) Prepare(from, to netip.Addr, it *dissect.Item) *Item {
	p := Of(it, r.Tracker)
	if p == nil {
		p = &Item{tracker: r.Tracker}
		it.Prepared = p
	}
	p.Read(&it.Item)
	p.Paths = nil
	switch {
	case it.LSP == nil || it.Fragment() || len(it.Objects) > 2*mostLeaves || it.Has(pcep.ClassCCI):
	case it.Type == pcep.MessagePCRpt:
		r.expand(p, &it.Item, from)
	case (it.Type == pcep.MessagePCUpd || it.Type == pcep.MessagePCInitiate) && !r.SkipAskedPaths:
		r.expand(p, &it.Item, to)
	}
	return p
}

// mostLeaves bounds the memory of an item, since the reader keeps a thousand for reuse. The tracker expands a larger one.
const mostLeaves = 64

// expand leaves to the tracker what needs the tree so far, and what is rare.
func (r *Preparer) expand(p *Item, it *pcep.Item, pcc netip.Addr) {
	x, out, ends := &r.expander, &p.paths, EndPointsOf(it)
	out.Root, out.Tree = cmp.Or(p.IDs.Sender, ends.Source, pcc), it.P2MP() || ends.ListsLeaves
	x.Routers = r.Routers
	x.Begin(out.Root, ends.Source, p.Setup)
	var leaves []paths.Named
	if out.Tree {
		leaves = x.Tree(it, nil, nil)
	} else {
		end := cmp.Or(p.IDs.Endpoint, ends.Destination)
		leaves, out.NamesEnd = x.Single(it, end, paths.Path{}), end.IsValid()
	}
	if len(leaves) > mostLeaves || x.NeedsBase() || x.TooLong() || len(x.Multipath()) > 0 {
		return
	}
	if len(leaves) == 1 {
		out.single[0], out.Leaves = leaves[0], out.single[:]
	} else {
		out.several = append(out.several[:0], leaves...)
		out.Leaves = out.several
	}
	out.OneWay, p.Paths = r.FindOneWay && x.OneWay(), out
}
