package state

import (
	"slices"

	"github.com/pcepscope/pcepscope/dissect/pcep"
	"github.com/pcepscope/pcepscope/state/internal/evidence"
)

// The requestStore follows requests to their outcome. Those that wait are in their session's requestTable.
type requestStore struct {
	*journal
	labels *labelStore
}

// ask records a request.
func (st *requestStore) ask(it *Item) *Request {
	s := it.Session
	r := s.requests.newRequest(st.opts.ReuseRequests)
	r.Moment, r.Session, r.PCC, r.PCE, r.from = st.now, s.ID, s.PCC().Addr.Addr(), s.PCE().Addr.Addr(), it.From
	r.Type, r.ID, r.Action, r.Key, r.Name = it.Type, it.ID(), it.Action, it.Key, it.LSPName
	r.P2MP, r.Delegate = it.tree || it.P2MP(), it.LSP != nil && it.LSP.Delegate
	r.Frames, r.Leaves = slices.Clone(it.Frames), append(r.Leaves, it.Leaves...)
	r.doubt(evidence.If(!s.Peers[it.From.Other()].Seen, ReasonOneDirection))
	r.SetupType = it.heading.Setup
	if !st.opts.SkipAskedPaths && !r.Action.aboutLabels() {
		r.readAsked(it)
	}
	if it.Has(pcep.ClassCCI) {
		r.readCCIDs(it)
	}
	if old := s.requests.waitingFor(r.key()); old != nil {
		st.settle(s, old, OutcomeSuperseded)
	}
	if len(s.requests.waiting) >= maxWaiting {
		st.doubt(s, ReasonLimit)
		s.requests.waiting, s.requests.queues = nil, nil
	}
	s.requests.add(r)
	st.emit(Event{Kind: EventRequest, Session: s, Request: r, LSP: it.Known})
	return r
}

func (r *Request) readCCIDs(it *Item) {
	for _, o := range it.Objects {
		if cci, ok := o.(*pcep.CCI); ok {
			r.CCIDs = append(r.CCIDs, cci.CCID)
		}
	}
}

// fragmentErrors end the wait for a last fragment (RFC 8306 §3.15, RFC 8623 §8).
var fragmentErrors = map[pcep.MessageType]pcep.ErrorCode{
	pcep.MessagePCReq: {Type: 18, Value: 1}, pcep.MessagePCUpd: {Type: 18, Value: 3}, pcep.MessagePCInitiate: {Type: 18, Value: 4},
}

// askUnfinished records a request whose last fragment did not come, and which its receiver may have refused for that.
func (st *requestStore) askUnfinished(it *Item, refused bool) {
	r := st.ask(it)
	r.Unfinished = true
	if refused {
		r.Errors = []pcep.ErrorCode{fragmentErrors[r.Type]}
		st.settle(it.Session, r, OutcomeError)
	}
}

// answer settles what a report or reply answers.
func (st *requestStore) answer(it *Item) {
	if len(it.Answers) == 0 {
		return
	}
	r, outcome := it.Answers[0], OutcomeAnswered
	if !r.open() {
		return
	}
	st.supersede(it.Session, r)
	if it.Action == ActionReply {
		r.Unreachable = unreachable(it.Objects)
		if it.Has(pcep.ClassNoPath) {
			outcome = OutcomeNoPath
		}
		for _, l := range it.Leaves {
			if !it.TooLong && (it.tree || l.HasIntended) {
				r.Computed = append(r.Computed, l.Leaf)
			}
		}
	}
	it.Session.requests.remove(r)
	if r.Action == ActionCreate {
		r.Key = it.Key
	}
	st.settle(it.Session, r, outcome)
}

// refuse settles the requests that a PCErr names, and returns its errors.
func (st *requestStore) refuse(it *Item) (codes []pcep.ErrorCode) {
	for _, o := range it.Objects {
		if o, ok := o.(*pcep.PCEPError); ok {
			codes = append(codes, o.Code)
		}
	}
	st.emit(Event{Kind: EventPeerError, Session: it.Session, From: it.From, Errors: codes, LSP: it.Known, Request: first(it.Answers)})
	for _, r := range it.Answers {
		if r.open() {
			st.supersede(it.Session, r)
			r.Errors, r.ErrorInferred = codes, it.unnamed
			st.labels.refuse(it.Session, r)
			st.settle(it.Session, r, OutcomeError)
		}
	}
	return codes
}

// cancel settles the requests that a PCNtf withdraws (RFC 5440 §7.14).
func (st *requestStore) cancel(it *Item) {
	const pendingRequestCancelled = 1
	if n := pcep.Find[*pcep.Notification](it.Objects); n == nil || n.Code.Type != pendingRequestCancelled {
		return
	}
	for _, r := range it.Answers {
		if r.Outcome == OutcomeUnanswered {
			st.settle(it.Session, r, OutcomeCancelled)
		}
	}
}

// supersede settles the requests that came before r for the same LSP.
func (st *requestStore) supersede(s *Session, r *Request) {
	if r.Outcome != OutcomeUnanswered || r == s.requests.only {
		return
	}
	s.requests.fileOnly()
	for queue := s.requests.queues[r.queue()]; len(queue) > 0 && queue[0] != r; queue = s.requests.queues[r.queue()] {
		st.settle(s, queue[0], OutcomeSuperseded)
	}
}

func (st *requestStore) settle(s *Session, r *Request, outcome Outcome) {
	s.requests.remove(r)
	r.Outcome, r.Answer = outcome, st.now
	if r.Action.aboutLabels() {
		st.labels.doubtUnsettled(s, r)
	}
	st.emit(Event{Kind: EventAnswer, Session: s, Request: r})
}

// doubt marks the waiting requests of a session as uncertain.
func (st *requestStore) doubt(s *Session, why Reasons) {
	for _, r := range s.requests.takeCertain() {
		if r.Outcome == OutcomeUnanswered && r.Because&^r.unwatched == 0 {
			r.doubt(why)
			st.emit(Event{Kind: EventRequestCertainty, Session: s, Request: r})
		}
	}
}

// unwatch marks the waiting requests of a session that no input shows. begins means that one did until now.
func (st *requestStore) unwatch(s *Session, why Reasons, begins bool) {
	for _, r := range s.requests.inOrder() {
		if begins {
			r.unwatched = 0
		}
		if !r.Because.Has(why) {
			r.unwatched |= why
			r.doubt(why)
			st.emit(Event{Kind: EventRequestCertainty, Session: s, Request: r})
		}
	}
}

// watchAgain lifts those marks.
func (st *requestStore) watchAgain(s *Session) {
	for _, r := range s.requests.inOrder() {
		if r.unwatched != 0 {
			r.Because, r.unwatched = r.Because&^r.unwatched, 0
			r.Uncertain = r.Because != 0
			st.emit(Event{Kind: EventRequestCertainty, Session: s, Request: r})
		}
	}
}

func (r *Request) doubt(why Reasons) {
	r.Because |= why
	r.Uncertain = r.Because != 0
}
