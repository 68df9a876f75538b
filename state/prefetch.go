package state

import (
	"github.com/pcepscope/pcepscope/dissect"
	"github.com/pcepscope/pcepscope/state/internal/paths"
	"github.com/pcepscope/pcepscope/state/internal/prepared"
)

// A prefetcher reads the records that the next items will need, so that they are in the cache by then.
// An item reaches its LSP's path through five pointers, and waits for memory at each. Here each step is
// taken for all items at once, and the processor overlaps the waits. BenchmarkPrefetch shows the gain.
type prefetcher struct {
	ready []*prepared.Item
	lsps  []*LSP
	items []*dissect.Item // for each of lsps
	paths []paths.Path
	sum   int // keeps the compiler from dropping the reads
}

func (p *prefetcher) fetch(sessions *sessionStore, ahead []dissect.Mention) {
	if len(ahead) == 0 || ahead[0].Item == nil { // not from the reader
		return
	}
	p.sum = p.fetchItems(ahead) + p.fetchSessions(sessions, ahead) + p.fetchLSPs()
	if sessions.wanted.Has(EventPathMoved) { // else the old and new paths are not compared
		for _, ready := range p.ready {
			p.sum += ready.PrefetchPaths()
		}
		p.sum += paths.Prefetch(p.paths)
	}
}

// fetchItems reads the items themselves, which are in the cache of the processor that decoded them.
func (p *prefetcher) fetchItems(ahead []dissect.Mention) (sum int) {
	p.ready = p.ready[:0]
	for _, m := range ahead {
		if ready, ok := m.Item.Prepared.(*prepared.Item); ok {
			p.ready = append(p.ready, ready)
		}
		sum += len(m.Item.Objects)
	}
	for _, m := range ahead {
		it := m.Item
		if it.LSP != nil && it.SRP != nil {
			sum += int(it.LSP.PLSPID) + len(it.LSP.TLVs) + int(it.SRP.ID)
		}
		if it.Objects[0] == nil || it.Objects[len(it.Objects)-1] == nil {
			sum++
		}
	}
	for _, ready := range p.ready {
		sum += ready.Prefetch()
	}
	return sum
}

// fetchSessions reads the sessions, and lists the LSPs.
func (p *prefetcher) fetchSessions(sessions *sessionStore, ahead []dissect.Mention) (sum int) {
	lsps, items := p.lsps[:0], p.items[:0]
	for _, m := range ahead {
		s := sessions.byID.Get(m.Session)
		if s == nil || s.db == nil {
			continue
		}
		sum += s.Peers[0].Last.Frame + s.Peers[1].Last.Frame + s.requests.next + s.watch.Directions[0].Gaps + int(s.watch.Unwatched) + s.db.session
		if r := s.requests.spare; r != nil {
			sum += cap(r.Leaves) + cap(r.Metrics)
		}
		if l := s.db.byID.Get(m.PLSPID); l != nil {
			lsps, items = append(lsps, l), append(items, m.Item)
		}
	}
	p.lsps, p.items = lsps, items
	return sum
}

// fetchLSPs reads the LSPs and the leaves that their items name, and lists the paths of those.
func (p *prefetcher) fetchLSPs() (sum int) {
	for _, l := range p.lsps {
		sum += l.Session + len(l.Name) + l.Last.Frame + l.ref + int(l.unwatched)
	}
	for _, l := range p.lsps {
		sum += int(l.Tunnel.LSPID) + int(l.Instances[0].Attributes.Color.Value) + int(l.doubts.status)
		if l.Name != "" {
			sum += int(l.Name[0])
		}
	}
	for _, l := range p.lsps {
		sum += l.leaves.Prefetch()
	}
	oldPaths := p.paths[:0]
	for i, l := range p.lsps {
		var named []paths.Named
		if ready, ok := p.items[i].Prepared.(*prepared.Item); ok && ready.Paths != nil {
			named = ready.Paths.Leaves
		}
		oldPaths = l.leaves.AppendPaths(oldPaths, named)
	}
	p.paths = oldPaths
	return sum
}
