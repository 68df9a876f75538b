package state

import (
	"net/netip"
	"slices"

	"github.com/pcepscope/pcepscope/dissect"
	"github.com/pcepscope/pcepscope/dissect/pcep"
	"github.com/pcepscope/pcepscope/state/internal/paths"
	"github.com/pcepscope/pcepscope/state/internal/prepared"
)

// An itemReader works out what items mean, without changing any LSP, label or request.
type itemReader struct {
	*journal
	sessions *sessionStore
	lsps     *lspStore
	labels   *labelStore

	tracker  *Tracker // only to tell what was prepared for it
	expander paths.Expander
	heading  prepared.Heading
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
	it.ready = prepared.Of(raw, r.tracker)
	if it.ready != nil {
		it.heading = &it.ready.Heading
	} else {
		it.heading = &r.heading
		it.heading.Read(&raw.Item)
	}
	it.doubts = r.sessions.doubtsOf(s)
	it.Action = classify(&raw.Item, s.Peers[from].Role)
	if it.Action == ActionCreate && it.P2MP() {
		it.heading.IDs = prepared.Identifiers{} // they must be ignored (RFC 8623 §5.6.3.1)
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
	setup := it.heading.Setup
	s := it.Session
	return setup == pcep.SetupPCECC && it.ID() != 0 && it.Action == ActionReport && !s.PCE().Complete() && !it.Has(pcep.ClassEndPoints) &&
		it.heading.IDs.Sender.IsValid() && !r.sameRouter(it.heading.IDs.Sender, s.PCC().Addr.Addr()) && s.LSP(it.LSP.PLSPID) == nil
}

// resolve finishes an item: it finds its LSP, and the whole path of each leaf.
func (r *itemReader) resolve(it *Item) {
	r.findLSP(it)
	switch it.Action {
	case ActionReport, ActionUpdate, ActionCreate, ActionCompute, ActionReply:
		r.expand(it)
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
	in := l.instance(it.heading.IDs.LSPID)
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
	it.LSPName = it.heading.Name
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
	if it.heading.IDs.Sender.IsValid() {
		return it.heading.IDs.Sender
	}
	if it.Known != nil {
		return it.Known.Root
	}
	if source := prepared.EndPointsOf(&it.Item.Item).Source; source.IsValid() && (it.P2MP() || it.Type != pcep.MessagePCRpt) {
		return source
	}
	return it.Session.PCC().Addr.Addr()
}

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
