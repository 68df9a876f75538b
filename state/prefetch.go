package state

import (
	"github.com/pcepscope/pcepscope/dissect"
	"github.com/pcepscope/pcepscope/state/internal/paths"
)

// A prefetcher reads the records that the next items will need, so that they are in the cache by then.
// An item reaches its LSP's path through five pointers, and waits for memory at each. Here each step is
// taken for all items at once, and the processor overlaps the waits. BenchmarkPrefetch shows the gain.
type prefetcher struct {
	lsps  []*LSP
	paths []paths.Path
	sum   int // keeps the compiler from dropping the reads
}

func (p *prefetcher) fetch(sessions *sessionStore, ahead []dissect.Mention) {
	if len(ahead) == 0 {
		return
	}
	lsps, firstPaths, sum := p.lsps[:0], p.paths[:0], 0
	for _, m := range ahead {
		if s := sessions.byID.Get(m.Session); s != nil && s.db != nil {
			sum += s.Peers[0].Last.Frame + s.Peers[1].Last.Frame + s.requests.next + s.watch.Directions[0].Gaps + int(s.watch.Unwatched) + s.db.session
			if l := s.db.byID.Get(m.PLSPID); l != nil {
				lsps = append(lsps, l)
			}
		}
	}
	for _, l := range lsps {
		sum += l.Session + len(l.Name) + l.Last.Frame + l.ref + int(l.unwatched)
	}
	for _, l := range lsps {
		sum += int(l.Tunnel.LSPID) + int(l.Instances[0].Attributes.Color.Value) + int(l.doubts.status)
		if l.Name != "" {
			sum += int(l.Name[0])
		}
	}
	for _, l := range lsps {
		n, path := l.leaves.Prefetch()
		sum += n
		if path != (paths.Path{}) {
			firstPaths = append(firstPaths, path)
		}
	}
	p.lsps, p.paths, p.sum = lsps, firstPaths, sum+paths.Prefetch(firstPaths)
}
