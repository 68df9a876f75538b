package state

import (
	"time"

	"github.com/pcepscope/pcepscope/dissect"
	"github.com/pcepscope/pcepscope/state/internal/evidence"
)

// DefaultSkew is how far the clocks of several inputs are taken to differ, unless Options.Skew says otherwise.
const DefaultSkew = 5 * time.Second

// Skew returns the time within which the order of messages from different inputs is not to be trusted.
// It is 0 while all sessions have come from one input.
func (t *Tracker) Skew() time.Duration {
	switch {
	case !t.sessions.clock.SeveralInputs || t.opts.Skew < 0:
		return 0
	case t.opts.Skew == 0:
		return DefaultSkew
	default:
		return t.opts.Skew
	}
}

// noticeSilence stops watching the sessions whose peers have both been silent for too long.
func (t *Tracker) noticeSilence(except *dissect.Conn) {
	for id := range t.sessions.clock.Due(t.now.Time) {
		s := t.Session(id)
		switch {
		case s == nil || s.End != nil || !s.Watched():
		case !s.watch.SilentAt(t.now.Time), except != nil && except.Session == id:
			t.sessions.clock.Await(id, &s.watch, t.now.Time)
		case s.Encrypted && s.Because().Has(ReasonUnreadable): // its keepalives can't be seen
		default:
			t.unwatch(s, ReasonSilent)
		}
	}
}

// unwatch notes that no input shows a session any more, so that all it holds may change unseen.
func (t *Tracker) unwatch(s *Session, why Reasons) {
	if s.End != nil || s.watch.Unwatched.Has(why) {
		return
	}
	begins := s.Watched()
	s.watch.Unwatched |= why
	if s.holdsDatabase() {
		t.lsps.unwatch(s, why, begins)
		t.labels.unwatch(s, why, begins)
	}
	t.requests.unwatch(s, why, begins)
	if begins {
		t.emit(Event{Kind: EventSessionUnwatched, Session: s, Detail: why.String()})
	}
}

// watchAgain notes that a session is seen again. If its bytes go on where they stopped, nothing was missed.
func (t *Tracker) watchAgain(s *Session, missed bool) {
	if s.Watched() {
		return
	}
	if missed {
		s.watch.Hidden |= s.watch.Unwatched
	} else {
		if s.holdsDatabase() {
			t.lsps.watchAgain(s)
			t.labels.watchAgain(s)
		}
		t.requests.watchAgain(s)
	}
	s.watch.Resume(evidence.Point(t.now), missed)
	t.sessions.clock.Await(s.ID, &s.watch, t.now.Time)
	t.emit(Event{Kind: EventSessionWatched, Session: s})
}

// endSilence notes a sign of life. The reader shows by a gap if it has missed something, so silence alone leaves no doubt.
func (t *Tracker) endSilence(s *Session) {
	if s.watch.Unwatched == ReasonSilent {
		t.watchAgain(s, false)
	}
}

// loseInput takes the reader's word that no input shows a session.
func (t *Tracker) loseInput(s *Session, e *dissect.Event) {
	switch {
	case e.Cause == dissect.CauseLinkDown:
		t.unwatch(s, ReasonPaused)
	case e.Cause == dissect.CauseNotResumed:
		t.unwatch(s, ReasonBaseline)
	case t.Skew() == 0 || t.now.Time.Sub(e.Time) > t.Skew() || e.Time.Sub(t.sessions.clock.LastItem) <= t.Skew():
		t.unwatch(s, ReasonFileEnded)
	case s.watch.FileEnd.IsZero():
		s.watch.FileEnd, t.sessions.ending = e.Time, append(t.sessions.ending, s)
	}
}

// noticeFileEnds stops watching the sessions whose files have ended. Files that end within
// the skew, with nothing but keepalives around that time, count as ending together.
func (t *Tracker) noticeFileEnds(e *dissect.Event) {
	active := len(e.Items) > 0 || e.Kind == dissect.KindWatched || e.Kind == dissect.KindDisconnect
	if !active && e.Time.Sub(t.sessions.ending[0].watch.FileEnd) <= t.Skew() {
		return
	}
	ending := t.sessions.ending
	t.sessions.ending = nil
	for _, s := range ending {
		s.watch.FileEnd = time.Time{}
		t.unwatch(s, ReasonFileEnded)
	}
}
