package replay

import (
	"net/netip"
	"slices"
	"sync"
	"time"

	"github.com/pcepscope/pcepscope/dissect"
	"github.com/pcepscope/pcepscope/dissect/pcep"
	"github.com/pcepscope/pcepscope/state"
)

// An analyzer takes messages, captured and live alike, through dissect and state, and digests what those make of them.
// Its clock stands still, so that the speed of a play changes no result. Clones share one, for a tracker is large.
type analyzer struct {
	mu      sync.Mutex
	live    *dissect.Live
	tracker *state.Tracker
	// onItem, if set, sees each whole item before it takes effect.
	onItem func(*state.Item, *digest)

	message message
	items   []*digest  // that the present message has completed
	known   *state.LSP // what the last of them is about, as it stood before
}

// A message is the digest of a whole message.
type message struct {
	*digest // without its items
	pieces  []piece
}

// A piece is an item as it stands in a message, which may be a fragment.
type piece struct {
	head   *digest // what this piece says, without its paths
	whole  *digest // nil while more fragments are to come
	series int     // the same for all fragments of an item, and else zero
	first  bool    // no fragment came before it
}

// analyzerTime is the time of every message that an analyzer takes.
var analyzerTime = time.Unix(0, 0)

func newAnalyzer() *analyzer {
	a := new(analyzer)
	a.live, a.tracker = dissect.NewLive(a.apply), state.New(state.Options{OnItem: a.item, OnEvent: a.change})
	return a
}

func (a *analyzer) connect(pcc, pce netip.Addr) *dissect.Conn {
	a.mu.Lock()
	defer a.mu.Unlock()
	return a.live.Connect(netip.AddrPortFrom(pcc, pcep.Port), netip.AddrPortFrom(pce, pcep.Port), analyzerTime)
}

func (a *analyzer) disconnect(c *dissect.Conn) {
	a.mu.Lock()
	defer a.mu.Unlock()
	a.live.Disconnect(c, dissect.SidePCC, dissect.CauseFIN, analyzerTime)
}

// session returns what the tracker knows of a connection. It is not for clones, since it takes no lock.
func (a *analyzer) session(c *dissect.Conn) *state.Session { return a.tracker.Session(c.Session) }

func sideOf(pcc bool) dissect.Side {
	if pcc {
		return dissect.SidePCC
	}
	return dissect.SidePCE
}

// read applies a message and returns its digest.
func (a *analyzer) read(c *dissect.Conn, fromPCC bool, data []byte) message {
	a.mu.Lock()
	defer a.mu.Unlock()
	a.message = message{digest: new(digest)}
	a.live.Message(c, sideOf(fromPCC), data, analyzerTime)
	return a.message
}

func (a *analyzer) apply(ev *dissect.Event) {
	a.items = a.items[:0]
	a.tracker.Apply(ev)
	if ev.Kind != dissect.KindMessage {
		return
	}
	a.noteLSP(a.session(ev.Conn))
	a.message.digest = digestMessage(ev.Message)
	completed := a.items
	for _, p := range a.live.Pieces() {
		next := piece{series: p.Series, first: p.First}
		if p.Last {
			next.whole, completed = completed[0], completed[1:]
		}
		next.head = next.whole
		if !p.Last || p.Series != 0 {
			next.head = digestHead(p.Item)
		}
		a.message.pieces = append(a.message.pieces, next)
	}
}

func (a *analyzer) item(item *state.Item) {
	a.noteLSP(item.Session)
	d := digestItem(&item.Item.Item, item.Leaves)
	d.acknowledges, d.answers = item.Action == state.ActionLabelReport, answersOf(item, d)
	a.items, a.known = append(a.items, d), item.Known
	if a.onItem != nil {
		a.onItem(item, d)
	}
}

// answersOf returns the requests that an item answers. A PCErr may also name one that the tracker
// did not record, because it lacked an object or its last fragment.
func answersOf(item *state.Item, d *digest) (ids []requestID) {
	if item.Type == pcep.MessagePCNtf {
		return nil
	}
	for _, r := range item.Answers {
		ids = append(ids, idOf(r))
	}
	for _, id := range d.ids {
		fromAsked := id.srp == (item.From == dissect.SidePCC) // only a PCC answers an SRP, and only a PCE an RP
		if item.Type == pcep.MessagePCErr && fromAsked && !slices.Contains(ids, id) {
			ids = append(ids, id)
		}
	}
	return ids
}

func idOf(r *state.Request) requestID { return requestID{r.Type != pcep.MessagePCReq, r.ID} }

// change notes the earlier updates that an answer acknowledges too (RFC 8231 §7.2).
func (a *analyzer) change(e *state.Event) {
	if e.Kind != state.EventAnswer || e.Request.Outcome != state.OutcomeSuperseded || e.Request.Action != state.ActionUpdate || len(a.items) == 0 {
		return
	}
	if d := a.items[len(a.items)-1]; d.typ == pcep.MessagePCRpt {
		d.supersedes = append(d.supersedes, idOf(e.Request))
	}
}

// noteLSP tells the latest item, which has just taken effect, what has become of the LSP that it reports.
func (a *analyzer) noteLSP(s *state.Session) {
	if len(a.items) == 0 || !a.items[len(a.items)-1].reportsLSP() {
		return
	}
	d := a.items[len(a.items)-1]
	if record := s.LSP(d.plspID); record != nil {
		d.result = stateOf(record)
	} else {
		d.result = stateOf(a.known)
		d.result.removed = true
	}
}
