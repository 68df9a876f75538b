package state

import (
	"github.com/pcepscope/pcepscope/dissect"
	"github.com/pcepscope/pcepscope/dissect/pcep"
)

// Apply takes the next event of a capture into account. It keeps no pointer into e.
func (t *Tracker) Apply(e *dissect.Event) {
	switch e.Kind { // the time of these is not the present
	case dissect.KindIdle, dissect.KindCheckpoint:
		return
	case dissect.KindAttempt:
		t.attempts.fail(e)
		return
	case dissect.KindResumed:
		t.sessions.follow(e.Conn)
		return
	case dissect.KindUnwatched:
		t.loseInput(t.sessions.follow(e.Conn), e)
		return
	default:
	}
	t.now = Moment{e.Frame, e.Time}
	if e.Kind == dissect.KindTimeBackward {
		t.sessions.clock.RunBack(e.Since)
	}
	if len(t.sessions.ending) > 0 {
		t.noticeFileEnds(e)
	}
	if t.sessions.clock.AnyDue(e.Time) {
		t.noticeSilence(e.Conn)
	}
	if e.Conn == nil {
		return
	}
	s := t.sessions.follow(e.Conn)
	switch e.Kind {
	case dissect.KindMessage:
		t.endSilence(s)
		t.prefetch.fetch(&t.sessions, e.Ahead)
		t.attempts.hear(s, e.From)
		t.message(s, e)
	case dissect.KindWatched:
		t.watchAgain(s, e.Cause != 0)
	case dissect.KindGap:
		t.gap(s, e.From, gapReason(e.Cause))
		t.emit(Event{Kind: EventGap, Session: s, From: e.From, Detail: e.Detail})
	case dissect.KindUnfinished:
		for i := range e.Items {
			t.unfinished(t.read(s, e.From, &e.Items[i]), e.Cause)
		}
	case dissect.KindDisconnect:
		if e.Cause == dissect.CauseFIN || e.Cause == dissect.CauseRST {
			t.endSilence(s)
		}
		t.end(s, &End{Moment: t.now, By: e.From, Cause: e.Cause})
		t.retire(s)
	default:
	}
}

func gapReason(cause dissect.Cause) Reasons {
	switch cause {
	case dissect.CauseEncrypted:
		return ReasonUnreadable
	case dissect.CauseLimit:
		return ReasonLimit
	default:
		return ReasonGap
	}
}

func (t *Tracker) message(s *Session, e *dissect.Event) {
	m := e.Message
	if t.sessions.hear(s, e.From, m) && t.sessions.databaseFor(s) != nil {
		t.attach(s)
	}
	if m.Type == pcep.MessageClose {
		end := &End{Moment: t.now, By: e.From, Closed: true}
		if o := pcep.Find[*pcep.Close](m.Objects); o != nil {
			end.Reason = o.Reason
		}
		t.end(s, end)
	}
	for i := range e.Items {
		t.sessions.clock.LastItem = e.Time
		t.apply(t.read(s, e.From, &e.Items[i]))
	}
	if m.Unframed || m.Type == pcep.MessagePCRpt && m.Extra != nil && len(m.Extra.Trailing) > 0 {
		t.gap(s, e.From, ReasonUnreadable) // there is no telling what those bytes reported
	}
}

// read works out what an item means. The first one about an LSP gives its session a database.
func (t *Tracker) read(s *Session, from dissect.Side, raw *dissect.Item) *Item {
	it := t.items.classify(s, from, raw)
	if it.Action != ActionNone && it.LSP != nil && it.Action != ActionError {
		t.attach(s)
	}
	t.items.resolve(it)
	return it
}

// apply routes an item to the stores.
func (t *Tracker) apply(it *Item) {
	s := it.Session
	if t.opts.OnItem != nil {
		t.opts.OnItem(it)
	}
	if it.Type == pcep.MessagePCRpt && it.Action != ActionNone && it.LSP.Sync {
		t.syncReport(s, false)
		if !s.Sync.Done() && it.Action != ActionLabelReport {
			s.Sync.Reports++
		}
	}
	if it.Type == pcep.MessagePCRpt && it.Action != ActionNone {
		s.noteReport(it)
	}
	switch it.Action {
	case ActionReport:
		t.lsps.report(it)
	case ActionRemoval:
		t.lsps.removal(it)
	case ActionSyncEnd:
		t.syncEnd(s)
	case ActionLabelReport:
		t.labels.report(it)
	case ActionError:
		t.syncRefused(it, t.requests.refuse(it))
		return
	case ActionNotify:
		t.requests.cancel(it)
		return
	case ActionNone, ActionReply:
	default:
		t.request(it)
	}
	t.requests.answer(it)
}

func (t *Tracker) request(it *Item) {
	t.requests.ask(it)
	switch it.Action {
	case ActionDownload:
		t.labels.instruct(it, LabelPending)
	case ActionCleanup:
		t.labels.cleanup(it)
	case ActionResync:
		it.Session.Sync.triggered = it.Session.Sync.triggered || it.LSP.PLSPID == 0
	default:
	}
}

// unfinished notes an item whose last fragment did not come. It takes no effect.
func (t *Tracker) unfinished(it *Item, cause dissect.Cause) {
	switch it.Action {
	case ActionCompute, ActionUpdate, ActionCreate, ActionDownload, ActionCleanup:
		t.requests.askUnfinished(it, cause == dissect.CauseRefused)
	case ActionReport:
		if it.Known != nil {
			t.lsps.doubt(it.Session, it.Known, ReasonFragment)
		} else {
			it.Session.watch.Hidden |= ReasonFragment
		}
	default:
	}
}

// gap notes that something a peer sent is lost to us.
func (t *Tracker) gap(s *Session, from dissect.Side, why Reasons) {
	t.sessions.lose(s, from, why)
	t.requests.doubt(s, why)
	if from == s.pccSide() && s.holdsDatabase() { // only reports change an LSP or a label
		t.doubtAll(s, why)
	}
}

// doubtAll notes that a report of anything in a session's database may have been missed.
func (t *Tracker) doubtAll(s *Session, why Reasons) {
	s.db.startDoubting(why)
	t.lsps.doubtAll(s, why)
	t.labels.doubtAll(s, why)
}

func (t *Tracker) end(s *Session, end *End) {
	if s.End != nil {
		return
	}
	s.End = end
	if s.holdsDatabase() {
		s.db.whole = s.KnowsAllLSPs()
	}
	t.release(s)
	t.emit(Event{Kind: EventSessionEnd, Session: s})
}

// release marks what a session held as stale.
func (t *Tracker) release(s *Session) {
	if s.holdsDatabase() {
		t.lsps.release(s)
		t.labels.release(s)
	}
}

// attach gives a session its database.
func (t *Tracker) attach(s *Session) {
	if s.holdsDatabase() || s.db != nil && s.End != nil {
		return
	}
	if s.db != nil { // it was taken for dead, and speaks again
		t.gap(s, s.pccSide(), ReasonGap)
		t.sessions.give(s, newDatabase())
		return
	}
	db := t.sessions.databaseFor(s)
	if db == nil {
		db = newDatabase()
	} else if old := t.Session(db.session); old != nil {
		db.whole = db.whole || old.End == nil && old.KnowsAllLSPs()
		t.release(old)
	}
	pastKnown := db.whole
	db.whole = false
	t.sessions.give(s, db)
	t.expectSync(s, pastKnown)
}

// retire forgets the oldest ended session once there are too many, and what no later one has taken over.
func (t *Tracker) retire(s *Session) {
	old := t.sessions.surplus(s)
	if old == nil {
		return
	}
	if old.holdsDatabase() || old.db != nil && old.db.forgotten() {
		t.lsps.forget(old)
		t.labels.forget(old)
	}
	t.sessions.forget(old)
}
