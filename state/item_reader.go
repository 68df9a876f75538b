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
