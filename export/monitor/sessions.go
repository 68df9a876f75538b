package monitor

import (
	"cmp"
	"fmt"
	"maps"
	"net/netip"
	"slices"
	"time"

	"github.com/pcepscope/pcepscope/dissect"
	"github.com/pcepscope/pcepscope/dissect/capture"
	"github.com/pcepscope/pcepscope/dissect/hosts"
	"github.com/pcepscope/pcepscope/export"
	"github.com/pcepscope/pcepscope/export/internal/words"
	"github.com/pcepscope/pcepscope/export/monitor/internal/alert"
	"github.com/pcepscope/pcepscope/state"
)

const (
	codeSessionLost      = "session-lost"
	codeSessionFlapping  = "session-flapping"
	codeConnectionFailed = "connection-failed"

	// Peers flap if flapCount of their sessions end within quietPeriod, as in the rule of that name.
	// That, and failing to connect, is over once it has not happened for quietPeriod.
	flapCount   = 3
	quietPeriod = 10 * time.Minute
	// unseenLimit is how long a session may be out of sight, while others are seen, before it counts as lost.
	// It is longer than any Keepalive interval, so a session that lives has spoken by then.
	unseenLimit = 5 * time.Minute
	// lostLimit is when a lost session is taken to have been removed on purpose.
	lostLimit = 7 * 24 * time.Hour
	// mostFailing bounds the pairs of addresses that have an alert for failing to connect, since a scan may have millions.
	mostFailing = 10_000
)

// A sessionWatcher raises and clears the alerts about sessions. Their subject is the two peers.
type sessionWatcher struct {
	book    *alert.Book
	style   export.Style
	tracker *state.Tracker

	open    map[string][]*state.Session
	ends    map[string][]time.Time       // within quietPeriod
	failing map[string]time.Time         // the latest failed attempt
	unseen  map[*state.Session]time.Time // when review first found it so; zero until then

	lastMessage, firstReview time.Time
}

func newSessionWatcher(book *alert.Book, style export.Style, t *state.Tracker) *sessionWatcher {
	w := &sessionWatcher{
		book: book, style: style, tracker: t,
		open: map[string][]*state.Session{}, ends: map[string][]time.Time{}, failing: map[string]time.Time{}, unseen: map[*state.Session]time.Time{},
	}
	for _, s := range t.Sessions() {
		if key := peersOf(s); s.End == nil {
			w.open[key] = append(w.open[key], s)
			w.noteIfUnseen(s)
		} else if wasUp(s) {
			w.ends[key] = append(w.ends[key], s.End.Time)
		}
	}
	return w
}

// peers is the same whichever of the two connected, or is the PCC.
func peers(a, b netip.Addr) string {
	if b.Less(a) {
		a, b = b, a
	}
	return a.String() + " " + b.String()
}

func peersOf(s *state.Session) string { return peers(s.Peers[0].Addr.Addr(), s.Peers[1].Addr.Addr()) }

// wasUp includes a session that began before the capture.
func wasUp(s *state.Session) bool {
	return s.Up.Frame != 0 || s.Peers[0].Offer == nil && s.Peers[1].Offer == nil && !s.Peers[0].FromStart
}

func (w *sessionWatcher) describe(s *state.Session) string {
	return fmt.Sprintf("between %s and %s", w.style.Addr(s.PCC().Addr.Addr()), w.style.Addr(s.PCE().Addr.Addr()))
}

// connected notes a session from its first packet, since one that began before the capture never comes up in it.
func (w *sessionWatcher) connected(e *dissect.Event) {
	s := w.tracker.Session(e.Conn.Session)
	if s == nil {
		return
	}
	w.open[peersOf(s)] = append(w.open[peersOf(s)], s)
	if !e.Conn.Handshake {
		w.alive(s, e.Time)
	}
}

var sessionChanges = []state.EventKind{
	state.EventSessionUp, state.EventSessionWatched, state.EventSessionUnwatched, state.EventSessionEnd, state.EventSessionForgotten,
}

func (w *sessionWatcher) change(e *state.Event) {
	switch e.Kind {
	case state.EventSessionUp, state.EventSessionWatched:
		if wasUp(e.Session) && e.Session.End == nil {
			w.alive(e.Session, e.Time)
		}
	case state.EventSessionUnwatched:
		w.noteIfUnseen(e.Session)
	case state.EventSessionEnd:
		w.ended(e.Session)
	case state.EventSessionForgotten:
		w.drop(e.Session)
	default:
	}
}

func (w *sessionWatcher) alive(s *state.Session, at time.Time) {
	key, message := peersOf(s), fmt.Sprintf("A session %s is up.", w.describe(s))
	delete(w.unseen, s)
	delete(w.failing, key)
	w.book.Resolve(codeSessionLost, key, at, message)
	w.book.Resolve(codeConnectionFailed, key, at, message)
}

func (w *sessionWatcher) drop(s *state.Session) {
	key := peersOf(s)
	delete(w.unseen, s)
	w.open[key] = slices.DeleteFunc(w.open[key], func(other *state.Session) bool { return other == s })
	if len(w.open[key]) == 0 {
		delete(w.open, key)
	}
}

func (w *sessionWatcher) hasSession(key string) bool {
	return slices.ContainsFunc(w.open[key], func(s *state.Session) bool { return wasUp(s) && s.Watched() })
}

func (w *sessionWatcher) ended(s *state.Session) {
	w.drop(s)
	key, at := peersOf(s), s.End.Time
	if w.hasSession(key) {
		return
	}
	if !wasUp(s) {
		w.failed(key, at, fmt.Sprintf("A session %s ended before it was up: %s.", w.describe(s), w.howItEnded(s)))
		return
	}
	severity := severityError
	if s.End.Closed {
		severity = severityWarning
	}
	w.book.Raise(alert.Problem{Code: codeSessionLost, Subject: key, Since: at, Severity: severity, Lasts: true,
		Message: fmt.Sprintf("The session %s has ended: %s.", w.describe(s), w.howItEnded(s))})

	w.ends[key] = append(recent(w.ends[key], at), at)
	if n := len(w.ends[key]); n >= flapCount {
		w.ends[key] = w.ends[key][n-flapCount:]
		w.book.Raise(alert.Problem{Code: codeSessionFlapping, Subject: key, Since: at, Severity: severityWarning, Lasts: true,
			Message: fmt.Sprintf("%d sessions %s have ended within %s.", flapCount, w.describe(s), roundedSpan(at.Sub(w.ends[key][0])))})
	}
}

func recent(times []time.Time, now time.Time) []time.Time {
	return slices.DeleteFunc(times, func(t time.Time) bool { return now.Sub(t).Abs() > quietPeriod })
}

func (w *sessionWatcher) howItEnded(s *state.Session) string {
	return words.Describer{Hosts: (*hosts.Table)(w.style.Hosts)}.End(s)
}

func (w *sessionWatcher) attemptFailed(e *dissect.Event) {
	a := e.Attempt
	key := peers(a.Client.Addr(), a.Server.Addr())
	if a.Outcome == dissect.AttemptSelf || w.hasSession(key) { // the first is a finding
		return
	}
	how := "got no answer"
	if a.Outcome == dissect.AttemptRefused {
		how = "was refused"
	}
	if a.Signature != capture.Unsigned {
		how += fmt.Sprintf("; its SYN was signed with %v", a.Signature)
	}
	w.failed(key, e.Time, fmt.Sprintf("%s tried to connect to %s, port %d, and %s.", w.style.Addr(a.Client.Addr()), w.style.Addr(a.Server.Addr()), a.Server.Port(), how))
}

func (w *sessionWatcher) failed(key string, at time.Time, message string) {
	if _, known := w.failing[key]; known || len(w.failing) < mostFailing {
		w.failing[key] = at
		w.book.Raise(alert.Problem{Code: codeConnectionFailed, Subject: key, Since: at, Severity: severityError, Lasts: true, Message: message})
	}
}

// review raises and clears what the passing of time decides.
func (w *sessionWatcher) review(now time.Time, lasting []alert.Problem) {
	w.firstReview = cmp.Or(w.firstReview, now)
	for key, ends := range w.ends {
		w.ends[key] = recent(ends, now)
	}
	maps.DeleteFunc(w.ends, func(_ string, ends []time.Time) bool { return len(ends) == 0 })
	maps.DeleteFunc(w.failing, func(_ string, at time.Time) bool { return now.Sub(at).Abs() > quietPeriod })

	for _, p := range lasting {
		_, failing := w.failing[p.Subject]
		switch {
		case p.Code == codeSessionFlapping && w.ends[p.Subject] == nil:
			w.book.Resolve(p.Code, p.Subject, now, fmt.Sprintf("No session of these peers (%s) has ended for 10 minutes.", p.Subject))
		case p.Code == codeConnectionFailed && !failing && now.Sub(w.firstReview) > quietPeriod:
			w.book.Resolve(p.Code, p.Subject, now, fmt.Sprintf("These peers (%s) have not tried to connect for 10 minutes, and have no session.", p.Subject))
		case p.Code == codeSessionLost && now.Sub(p.Since) > lostLimit:
			w.book.Resolve(p.Code, p.Subject, now, fmt.Sprintf("These peers (%s) have had no session for a week, and are no longer expected to.", p.Subject))
		}
	}
	for _, s := range w.longUnseen(now) {
		w.book.Raise(alert.Problem{Code: codeSessionLost, Subject: peersOf(s), Since: s.LastSeen().Time, Severity: severityError, Lasts: true,
			Message: fmt.Sprintf("The session %s has not been seen for %s, while others have.", w.describe(s), now.Sub(s.LastSeen().Time).Round(time.Second))})
	}
}

func (w *sessionWatcher) noteIfUnseen(s *state.Session) {
	if !s.Watched() && s.End == nil && wasUp(s) && hasKeepalives(s) {
		w.unseen[s] = time.Time{}
	}
}

// longUnseen returns the sessions that have just reached unseenLimit. If the whole link is silent, another alert says so.
func (w *sessionWatcher) longUnseen(now time.Time) (lost []*state.Session) {
	for s, since := range w.unseen {
		switch {
		case since.IsZero():
			w.unseen[s] = now
		case w.lastMessage.Sub(since) > unseenLimit:
			delete(w.unseen, s)
			if !w.hasSession(peersOf(s)) {
				lost = append(lost, s)
			}
		}
	}
	slices.SortFunc(lost, func(a, b *state.Session) int { return a.ID - b.ID })
	return lost
}

// hasKeepalives is false if both Opens said that there would be none, so that silence means nothing.
func hasKeepalives(s *state.Session) bool {
	return slices.ContainsFunc(s.Peers[:], func(p state.Peer) bool { return p.Offer == nil || p.Offer.Open.Keepalive != 0 })
}
