package state

import (
	"net/netip"
	"slices"

	"github.com/pcepscope/pcepscope/dissect"
	"github.com/pcepscope/pcepscope/dissect/pcep"
	"github.com/pcepscope/pcepscope/state/internal/paths"
)

// An itemReader works out what items mean, without changing any LSP, label or request.
type itemReader struct {
	*journal
	sessions *sessionStore
	lsps     *lspStore
	labels   *labelStore

	expander paths.Expander
	item     Item
}

// classify starts on an item: it finds its action, and the requests that it answers.
func (r *itemReader) classify(s *Session, from dissect.Side, raw *dissect.Item) *Item {
	const largestKept = 4096
	it := &r.item
	answers, leaves := it.Answers[:0], it.Leaves[:0]
	if cap(leaves) > largestKept {
		leaves = nil
	}
	*it = Item{}
	it.Item, it.Moment, it.Session, it.From, it.Answers, it.Leaves = raw, r.now, s, from, answers, leaves
	it.ids.read(raw.LSP)
	it.doubts = r.sessions.doubtsOf(s)
	it.Action = classify(&raw.Item, s.Peers[from].Role)
	if it.Action == ActionCreate && it.P2MP() {
		it.ids = identifiers{} // they must be ignored (RFC 8623 §5.6.3.1)
	}
	s.requests.match(it)
	// A bare acknowledgement of labels says nothing about the LSP.
	if it.Type == pcep.MessagePCRpt && it.LSP != nil && !it.Has(pcep.ClassERO) && r.answersLabels(it) {
		it.Action = ActionLabelReport
	}
	return it
}

// answersLabels reports whether a report answers a download or cleanup. If the capture
// lacks the request, that shows in a router speaking of a central LSP that starts elsewhere.
func (r *itemReader) answersLabels(it *Item) bool {
	if len(it.Answers) > 0 {
		return it.Answers[0].Action.aboutLabels()
	}
	setup, _ := it.SetupType()
	s := it.Session
	return setup == pcep.SetupPCECC && it.ID() != 0 && it.Action == ActionReport && !s.PCE().Complete() && !it.Has(pcep.ClassEndPoints) &&
		it.ids.Sender.IsValid() && !r.sameRouter(it.ids.Sender, s.PCC().Addr.Addr()) && s.LSP(it.LSP.PLSPID) == nil
}

// resolve finishes an item: it finds its LSP, and the whole path of each leaf.
func (r *itemReader) resolve(it *Item) {
	r.findLSP(it)
	switch it.Action {
	case ActionReport, ActionUpdate, ActionCreate, ActionCompute, ActionReply:
		named := r.expand(it)
		it.Leaves = slices.Grow(it.Leaves, len(named))[:len(named)]
		for i := range named {
			from, to := &named[i], &it.Leaves[i]
			to.Address, to.Status, to.Intended.chain, to.Recorded.chain, to.Frame = from.Address, from.Status, from.Intended, from.Recorded, it.Frame
			to.Type, to.HasIntended, to.HasRecorded = from.Type, from.HasIntended, from.HasRecorded
		}
		it.Dangling, it.TooLong = r.expander.Dangling(), r.expander.TooLong()
		it.Paths = convert(r.expander.Multipath(), func(w *paths.Weighted) WeightedPath {
			return WeightedPath{w.ID, w.Weight, w.Reverse, w.Backup, Path{w.Intended}, Path{w.Recorded}}
		})
	default:
	}
	if it.Action == ActionReport || it.Action == ActionRemoval {
		it.Fulfills = it.Session.requests.fulfilledBy(it)
	}
	if it.Action == ActionReport && it.replaces && it.addsToSync() {
		it.replaces = false
	}
}

// givesWholeLSP reports whether a report is one that must have all leaves: in a sync, or
// in answer to the resync of one LSP (RFC 8623 §6.1, RFC 8232 §6.2).
func (it *Item) givesWholeLSP() bool {
	return it.LSP.Sync || it.answers(ActionResync) && it.Answers[0].open() && it.Answers[0].Key.PLSPID != 0
}

// addsToSync reports whether a sync report goes on with a tree that the same sync has begun, by naming other leaves.
func (it *Item) addsToSync() bool {
	l, sync := it.Known, &it.Session.Sync
	if l == nil || !it.tree || !it.LSP.Sync || l.Stale || sync.Done() || sync.Start.Frame == 0 || l.Last.Frame < sync.Start.Frame {
		return false
	}
	in := l.instance(it.ids.LSPID)
	return in != nil && !slices.ContainsFunc(it.Leaves, func(leaf NamedLeaf) bool { return in.has(leaf.Address) })
}

// findLSP sets the item's Key, Known and LSPName.
func (r *itemReader) findLSP(it *Item) {
	var asked *Request
	if len(it.Answers) > 0 {
		asked = it.Answers[0]
	}
	switch {
	case it.LSP == nil && asked != nil:
		it.Key, it.Known = asked.Key, r.lsps.best(asked.Key)
	case it.LSP == nil:
	case it.Action.aboutLabels():
		it.Key = LSPKey{r.labels.rootOf(it, asked), it.LSP.PLSPID}
		it.Known = r.lsps.best(it.Key)
	case it.Action != ActionCreate:
		it.Key.PLSPID, it.Known = it.LSP.PLSPID, it.Session.LSP(it.LSP.PLSPID)
	}
	it.LSPName = it.Name()
	if l := it.Known; l != nil && l.Stale && it.LSPName != "" && l.Name != "" && PlainName(it.LSPName) != PlainName(l.Name) {
		it.Known = nil
	}
	if it.LSPName == "" && it.Known != nil {
		it.LSPName = it.Known.Name
	}
	if it.LSPName == "" && it.Action == ActionReport {
		if gone, ok := it.continues(); ok {
			it.LSPName = gone.name
		}
	}
	if it.LSPName == "" && asked != nil {
		it.LSPName = asked.Name
	}
	if !it.Key.Root.IsValid() && !it.Action.aboutLabels() && (it.LSP != nil || it.RP != nil) {
		it.Key.Root = rootOf(it)
	}
}

func rootOf(it *Item) netip.Addr {
	if it.ids.Sender.IsValid() {
		return it.ids.Sender
	}
	if it.Known != nil {
		return it.Known.Root
	}
	if source, _ := endPointsOf(&it.Item.Item); source.IsValid() && (it.P2MP() || it.Type != pcep.MessagePCRpt) {
		return source
	}
	return it.Session.PCC().Addr.Addr()
}

// endPointsOf returns what an item's first END-POINTS names. A tree has no one destination.
func endPointsOf(it *pcep.Item) (source, destination netip.Addr) {
	for _, o := range it.Objects {
		switch o := o.(type) {
		case *pcep.EndPoints:
			return specified(o.Source), specified(o.Destination)
		case *pcep.P2MPEndPoints:
			return specified(o.Source), netip.Addr{}
		case *pcep.GeneralizedEndPoints:
			source, others := o.Ends()
			if _, tree := o.LeafType(); !tree {
				destination = first(others)
			}
			return specified(source), specified(destination)
		}
	}
	return netip.Addr{}, netip.Addr{}
}

func (r *itemReader) expand(it *Item) []paths.Named {
	x, raw := &r.expander, &it.Item.Item
	var source, destination netip.Addr
	listed := false
	if it.Has(pcep.ClassEndPoints) {
		source, destination = endPointsOf(raw)
		listed = slices.ContainsFunc(it.Objects, func(o pcep.Object) bool {
			_, _, ok := paths.LeavesIn(o)
			return ok
		})
	}
	setup, _ := it.SetupType()
	x.Begin(it.Key.Root, source, setup)

	var asked []NamedLeaf
	it.replaces = it.Action == ActionReport && it.givesWholeLSP()
	// A tree's second report in a sync may branch from its first.
	builds := it.Known != nil && (!it.replaces || it.Known.Last.Frame == it.Frame)
	if it.Action == ActionReply && len(it.Answers) > 0 {
		asked = it.Answers[0].Leaves
	}
	it.tree = it.P2MP() || listed || builds && !it.replaces && it.Known.P2MP || len(asked) > 0 && it.Answers[0].P2MP

	switch {
	case r.opts.SkipAskedPaths && (it.Action == ActionUpdate || it.Action == ActionCreate):
		return x.Names(raw.Objects)
	case !it.tree:
		return x.Single(raw, endpointOf(it, destination, asked), likelyPath(it))
	case it.Action == ActionReply:
		return r.expandReply(it, asked, listed)
	case !builds:
		return x.Tree(raw, nil, nil)
	}
	base := it.Known.Instance
	if in := it.Known.instance(it.ids.LSPID); in != nil && it.ids.given {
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
	case it.ids.Endpoint.IsValid():
		return it.ids.Endpoint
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
