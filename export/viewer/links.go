package viewer

import (
	"maps"

	"github.com/pcepscope/pcepscope/dissect"
	"github.com/pcepscope/pcepscope/dissect/pcep"
	"github.com/pcepscope/pcepscope/state"
)

// A link leads from a row to another that belongs with it.
type link struct {
	to   int
	kind linkKind
}

type linkKind uint8

const (
	linkRequest linkKind = iota
	linkAnswer
	linkEarlierFragment
	linkLaterFragment
)

func (k linkKind) String() string {
	return [...]string{"request", "answer", "earlier-fragment", "later-fragment"}[k]
}

// mostLinks bounds the links of a row, which may hold hundreds of items.
const mostLinks = 32

// A linker ties answers to their requests, and each fragment to its neighbors.
type linker struct {
	requests  map[itemKey]int             // the row of the latest with that ID
	fragments map[itemKey]*fragmentSeries // of the unfinished items
}

// A fragmentSeries is the fragments of one item.
type fragmentSeries struct {
	count int
	last  int // the row of the latest
	whole int // the frame of the one that completed the item, or zero
}

// A fragment is a row's place in a series, from 1.
type fragment struct {
	*fragmentSeries
	number int
}

type itemKey struct {
	session    int
	kind       pcep.MessageType
	side       dissect.Side
	id, plspID uint32
}

func requestKey(r *state.Request) itemKey { return itemKey{session: r.Session, kind: r.Type, id: r.ID} }

func fragmentKey(e *dissect.Event, it *pcep.Item) itemKey {
	key := itemKey{e.Conn.Session, it.Type, e.From, it.ID(), 0}
	if it.LSP != nil {
		key.plspID = it.LSP.PLSPID
	}
	if it.Type == pcep.MessagePCRpt { // only one of a report's fragments need echo the SRP-ID
		key.id = 0
	}
	return key
}

// linkRequests ties the newest row to the requests that it answers, and notes those that it makes.
func (r *Recording) linkRequests(asked, answered []itemKey) {
	l, at := &r.links, r.end()-1
	for _, key := range answered {
		if request, ok := l.requests[key]; ok {
			r.link(request, at, linkAnswer, linkRequest)
		}
	}
	for _, key := range asked {
		if l.requests == nil {
			l.requests = map[itemKey]int{}
		}
		l.requests[key] = at
	}
}

// linkFragments ties the newest row, which has these pieces, to the fragments before it.
func (r *Recording) linkFragments(e *dissect.Event, pieces []pcep.Item) {
	l, at := &r.links, r.end()-1
	if e.Kind == dissect.KindUnfinished {
		pieces = []pcep.Item{e.Items[0].Item}
	}
	for i := range pieces {
		more := pieces[i].Fragment() && e.Kind == dissect.KindMessage
		if !more && len(l.fragments) == 0 || pieces[i].Has(pcep.ClassCCI) {
			continue
		}
		key := fragmentKey(e, &pieces[i])
		series := l.fragments[key]
		switch {
		case series != nil:
			r.link(series.last, at, linkLaterFragment, linkEarlierFragment)
			delete(l.fragments, key)
		case more:
			series = new(fragmentSeries)
		default:
			continue
		}
		if e.Kind == dissect.KindMessage {
			series.count, series.last = series.count+1, at
			r.row(at).more().fragment = fragment{series, series.count}
		}
		if more {
			if l.fragments == nil {
				l.fragments = map[itemKey]*fragmentSeries{}
			}
			l.fragments[key] = series
		} else if e.Kind == dissect.KindMessage {
			series.whole = e.Frame
		}
	}
}

func (l *linker) forget(before int) {
	maps.DeleteFunc(l.requests, func(_ itemKey, at int) bool { return at < before })
	maps.DeleteFunc(l.fragments, func(_ itemKey, series *fragmentSeries) bool { return series.last < before })
}

// link joins an earlier row and a later one in both directions.
func (r *Recording) link(earlier, later int, forward, back linkKind) {
	if earlier == later || r.row(earlier) == nil {
		return
	}
	r.row(earlier).addLink(link{later, forward})
	r.row(later).addLink(link{earlier, back})
}

func (w *row) addLink(l link) {
	if n := len(w.links); n < mostLinks && (n == 0 || w.links[n-1] != l) {
		w.links = append(w.links, l)
	}
}
