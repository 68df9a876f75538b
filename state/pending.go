package state

import (
	"cmp"
	"iter"
	"maps"
	"slices"
	"time"

	"github.com/pcepscope/pcepscope/dissect"
	"github.com/pcepscope/pcepscope/dissect/pcep"
)

// maxWaiting bounds the unanswered requests of a session: a tap on one direction never sees an answer.
const maxWaiting = 1 << 16

// A requestTable holds the requests of one session that an answer may still name.
type requestTable struct {
	// only is the request that waits alone, as most do. The maps are empty while it is set.
	only    *Request
	waiting map[requestKey]*Request
	queues  map[queueKey][]*Request // the waiting ones of each LSP, oldest first
	// settled has the latest that left, so that a late or second answer still finds its request.
	settled  [16]*Request
	reusable [16]bool // a copy of each one's flag, which spares a cache miss
	next     int
	added    int
	// certain has those that no gap has touched, and some that are settled. With it a gap need not visit all.
	certain []*Request
	spare   *Request // one that nothing points to any more
	resync  *Request // for all LSPs; its reports need not echo its SRP-ID
}

// Request-IDs and SRP-IDs are separate number spaces, and between two PCEs either may ask.
type requestKey struct {
	id   uint32
	srp  bool
	from dissect.Side
}

type queueKey struct {
	lsp    LSPKey
	labels bool
}

func (r *Request) key() requestKey { return requestKey{r.ID, r.Type != pcep.MessagePCReq, r.from} }

// queue returns the zero key for a request that no later one acknowledges.
func (r *Request) queue() queueKey {
	switch {
	case r.Type == pcep.MessagePCReq || r.Key.PLSPID == 0 || r.Action == ActionCreate:
		return queueKey{}
	case r.Action.aboutLabels():
		return queueKey{r.Key, true}
	default:
		return queueKey{lsp: LSPKey{PLSPID: r.Key.PLSPID}}
	}
}

// newRequest returns an empty request.
func (q *requestTable) newRequest(reusable bool) *Request {
	const mostKept = 16
	r := q.spare
	q.spare = nil
	if r == nil || !reusable || cap(r.Leaves)+cap(r.Metrics) > mostKept {
		return &Request{reusable: reusable}
	}
	leaves, metrics := r.Leaves[:0], r.Metrics[:0]
	*r = Request{}
	r.Leaves, r.Metrics, r.reusable = leaves, metrics, true
	return r
}

func (q *requestTable) add(r *Request) {
	q.added++
	r.serial = q.added
	if r.Action == ActionResync && r.Key.PLSPID == 0 {
		q.resync = r
	}
	if q.only == nil && len(q.waiting) == 0 {
		q.only = r
		return
	}
	q.fileOnly()
	q.file(r)
}

// fileOnly makes the maps complete.
func (q *requestTable) fileOnly() {
	if r := q.only; r != nil {
		q.only = nil
		q.file(r)
	}
}

func (q *requestTable) file(r *Request) {
	if q.waiting == nil {
		q.waiting, q.queues = map[requestKey]*Request{}, map[queueKey][]*Request{}
	}
	q.waiting[r.key()], r.reusable = r, false
	if len(q.certain) > 2*len(q.waiting) {
		q.certain = slices.DeleteFunc(q.certain, func(r *Request) bool { return r.Outcome != OutcomeUnanswered })
	}
	q.certain = append(q.certain, r)
	if key := r.queue(); key != (queueKey{}) {
		q.queues[key] = append(q.queues[key], r)
	}
}

// waitingFor returns the request that waits under a key, or nil.
func (q *requestTable) waitingFor(key requestKey) *Request {
	if q.only != nil && q.only.key() == key {
		return q.only
	}
	if len(q.waiting) == 0 { // a map checks the type of its key even then
		return nil
	}
	return q.waiting[key]
}

func (q *requestTable) remove(r *Request) {
	switch {
	case q.only == r:
		q.only = nil
	case q.waitingFor(r.key()) == r:
		q.unfile(r)
	default:
		return
	}
	if q.resync == r {
		q.resync = nil
	}
	q.keepSettled(r)
}

func (q *requestTable) keepSettled(r *Request) {
	if q.reusable[q.next] {
		q.spare = q.settled[q.next]
	}
	q.reusable[q.next] = r.reusable
	q.settled[q.next], q.next = r, (q.next+1)%len(q.settled)
}

// settledFor is how long after its outcome a request can still be named.
const settledFor = 10 * time.Minute

// lastSettled yields the latest requests that left, newest first.
func (q *requestTable) lastSettled(now time.Time) iter.Seq[*Request] {
	return func(yield func(*Request) bool) {
		for i := range q.settled {
			r := q.settled[(q.next+len(q.settled)-1-i)%len(q.settled)]
			if r == nil || now.Sub(r.Answer.Time) > settledFor || !yield(r) {
				return
			}
		}
	}
}

// inOrder returns the waiting requests as they came.
func (q *requestTable) inOrder() []*Request {
	if q.only != nil {
		return []*Request{q.only}
	}
	return slices.SortedFunc(maps.Values(q.waiting), func(a, b *Request) int { return cmp.Compare(a.serial, b.serial) })
}

func (q *requestTable) unfile(r *Request) {
	delete(q.waiting, r.key())
	key := r.queue()
	switch queue := q.queues[key]; {
	case len(queue) <= 1:
		delete(q.queues, key)
	case queue[0] == r:
		q.queues[key] = queue[1:]
	default:
		q.queues[key] = without(queue, r)
	}
}

// takeCertain returns the waiting requests that no gap has touched, among some that are settled, and forgets that list.
func (q *requestTable) takeCertain() []*Request {
	q.fileOnly()
	certain := q.certain
	q.certain = nil
	return certain
}

func (q *requestTable) find(key requestKey, now time.Time) *Request {
	if r := q.waitingFor(key); r != nil {
		return r
	}
	for r := range q.lastSettled(now) {
		if r.key() == key {
			return r
		}
	}
	return nil
}

// match sets the Answers of an item.
func (q *requestTable) match(it *Item) {
	add := func(id uint32, srp bool, from dissect.Side) {
		if r := q.find(requestKey{id, srp, from}, it.Time); r != nil {
			it.Answers = append(it.Answers, r)
		}
	}
	asker := it.From.Other()
	switch it.Type {
	case pcep.MessagePCRep:
		add(it.ID(), false, asker)
	case pcep.MessagePCRpt:
		if it.ID() != 0 {
			add(it.ID(), true, asker)
		}
		if len(it.Answers) == 0 && q.resync != nil && it.LSP != nil && (it.LSP.Sync || it.Action == ActionSyncEnd) {
			it.Answers = append(it.Answers, q.resync)
		}
	case pcep.MessagePCErr, pcep.MessagePCNtf:
		for _, o := range it.Objects {
			switch o := o.(type) {
			case *pcep.SRP:
				add(o.ID, true, asker)
			case *pcep.RP:
				add(o.RequestID, false, asker)
				if it.Type == pcep.MessagePCNtf {
					add(o.RequestID, false, it.From) // a PCC cancels its own
				}
			}
		}
		q.matchByLSP(it)
		q.matchOnly(it)
	default:
	}
}

// matchByLSP serves a PCErr that names an LSP and no request, if only one waits for that LSP.
func (q *requestTable) matchByLSP(it *Item) {
	if it.Type != pcep.MessagePCErr || it.SRP != nil || it.RP != nil || it.LSP == nil {
		return
	}
	q.fileOnly()
	if queue := q.queues[queueKey{lsp: LSPKey{PLSPID: it.LSP.PLSPID}}]; len(queue) == 1 && queue[0].from != it.From {
		it.Answers = append(it.Answers, queue[0])
	}
}

// matchOnly gives a PCErr that names no request to the only one that waits, if it can be about that.
func (q *requestTable) matchOnly(it *Item) {
	const longest = time.Minute // after which nobody expects an answer
	if it.Type != pcep.MessagePCErr || len(it.Answers) > 0 || it.ID() != 0 || q.only == nil && len(q.waiting) != 1 {
		return
	}
	r, problem := q.inOrder()[0], pcep.Find[*pcep.PCEPError](it.Objects)
	if r.from == it.From || r.Uncertain || it.Time.Sub(r.Time) > longest || problem == nil || !mayRefuse(problem.Code, r.Type) {
		return
	}
	if it.LSP == nil || it.LSP.PLSPID == r.Key.PLSPID {
		it.Answers, it.unnamed = append(it.Answers, r), true
	}
}

// mayRefuse reports whether an error can be about a request, and not only about the session, a reply or a report.
func mayRefuse(code pcep.ErrorCode, request pcep.MessageType) bool {
	const (
		establishment, missingObject, unknownReference, secondSession = 1, 6, 8, 9
		fragmentation, invalidOperation, synchronization, startTLS    = 18, 19, 20, 25
		lastForRequests                                               = 3 // of the values of missingObject
	)
	switch code.Type {
	case establishment, unknownReference, secondSession, startTLS:
		return false
	case fragmentation:
		return code == fragmentErrors[request]
	case invalidOperation, synchronization:
		return request != pcep.MessagePCReq
	case missingObject:
		return request != pcep.MessagePCReq || code.Value <= lastForRequests
	default:
		return true
	}
}
