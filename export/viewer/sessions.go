package viewer

import (
	"cmp"
	"net/netip"
	"slices"
	"strings"
	"time"

	"github.com/pcepscope/pcepscope/dissect"
	"github.com/pcepscope/pcepscope/dissect/pcep"
	"github.com/pcepscope/pcepscope/export/internal/words"
	"github.com/pcepscope/pcepscope/state"
)

// A sessionRecord is a session over the whole capture. Its frames let the page tell how it stood at any moment.
type sessionRecord struct {
	Session    int        `json:"session"`
	PCC        netip.Addr `json:"pcc"`
	PCE        netip.Addr `json:"pce"`
	RolesKnown bool       `json:"roles_known"`
	Uncertain  bool       `json:"uncertain"`
	Start      int        `json:"start"`
	Up         int        `json:"up"`
	Synced     int        `json:"synced"`
	End        int        `json:"end"`
	Ending     string     `json:"ending"`
	Opens      [2]int     `json:"opens"` // the frames of the PCC's and the PCE's
	Terms      []term     `json:"terms"`

	Because   string         `json:"because,omitempty"`   // why it is uncertain
	Unwatched int            `json:"unwatched,omitempty"` // the frame since which no input shows it
	Failure   string         `json:"failure,omitempty"`   // why it never came up
	Events    []sessionEvent `json:"events"`
}

// A sessionEvent is a line in the life of a session.
type sessionEvent struct {
	Name   string  `json:"name"`
	Frame  int     `json:"frame"`
	Offset float64 `json:"offset"`
	Text   string  `json:"text,omitempty"`
	NoRow  bool    `json:"no_row,omitempty"` // its frame completes no message
	time   time.Time
}

// A sessionEntry is what the page is told of a session. It is a copy, since only the pipeline may read the tracker.
type sessionEntry struct {
	sessionRecord
	opening   []sessionEvent // its Opens, and the PCErrs before it came up
	refusal   string         // the last of those PCErrs
	forgotten bool           // by the tracker
}

// A sessionList is ordered by number.
type sessionList []*sessionEntry

// A sessionChange is a session to look at again, with what its state won't tell.
type sessionChange struct {
	session *state.Session
	kind    pcep.Optional[state.EventKind]
	at      state.Moment
	from    dissect.Side
	errors  []pcep.ErrorCode
	open    bool
}

func newSessionChange(e *state.Event) sessionChange {
	return sessionChange{e.Session, pcep.Optional[state.EventKind]{Value: e.Kind, Set: true}, e.Moment, e.From, slices.Clone(e.Errors), false}
}

func newOpenChange(s *state.Session, e *dissect.Event) sessionChange {
	return sessionChange{session: s, at: state.Moment{Frame: e.Frame, Time: e.Time}, from: e.From, open: e.Kind == dissect.KindMessage && e.Message.Type == pcep.MessageOpen}
}

func (c sessionChange) is(kind state.EventKind) bool { return c.kind.Set && c.kind.Value == kind }

func (l sessionList) find(id int) (int, bool) {
	return slices.BinarySearchFunc(l, id, func(s *sessionEntry, id int) int { return s.Session - id })
}

// changedBy reports whether a message may change what the page is told of its session, although no event says so.
func (l sessionList) changedBy(id int, m *pcep.Message) bool {
	i, known := l.find(id)
	return !known || !l[i].RolesKnown || m.Type == pcep.MessageOpen || len(m.Errors) > 0
}

func (l *sessionList) update(c sessionChange) {
	const mostOpeningEvents = 10
	s := c.session
	if s == nil {
		return
	}
	i, known := l.find(s.ID)
	if !known {
		*l = slices.Insert(*l, i, new(sessionEntry))
	}
	entry := (*l)[i]
	unwatched := entry.Unwatched
	switch {
	case c.is(state.EventSessionForgotten):
		entry.forgotten = true
	case c.is(state.EventSessionUnwatched):
		unwatched = c.at.Frame
	case c.is(state.EventSessionWatched):
		unwatched = 0
	case c.open && len(entry.opening) < mostOpeningEvents:
		entry.opening = append(entry.opening, newSessionEvent(strings.TrimPrefix(peerName(s, c.from), "the ")+" Open", c.at, ""))
	case c.is(state.EventPeerError) && s.Up.Frame == 0 && s.PCC().FromStart:
		entry.refusal = peerName(s, c.from) + " sent PCErr " + words.Errors(c.errors)
		if len(entry.opening) < mostOpeningEvents {
			entry.opening = append(entry.opening, newSessionEvent("PCErr", c.at, "from "+peerName(s, c.from)))
		}
	}
	entry.sessionRecord = newSessionRecord(s)
	entry.Unwatched, entry.Events = unwatched, entry.events(s)
	if neverCameUp(s) {
		entry.Failure = "It never came up: " + cmp.Or(entry.refusal, entry.Ending) + "."
	}
}

func neverCameUp(s *state.Session) bool {
	return s.End != nil && s.Up.Frame == 0 && !s.Encrypted && s.PCC().Complete() && s.PCE().Complete()
}

func newSessionEvent(name string, at state.Moment, text string) sessionEvent {
	return sessionEvent{Name: name, Frame: at.Frame, Text: text, time: at.Time}
}

func (entry *sessionEntry) events(s *state.Session) []sessionEvent {
	events := slices.Concat([]sessionEvent{newSessionEvent("First seen", s.Start, "")}, entry.opening)
	events[0].NoRow = true
	if s.Up.Frame != 0 {
		events = append(events, newSessionEvent("Up", s.Up, ""))
	}
	if s.Sync.End.Frame != 0 {
		events = append(events, newSessionEvent("Synced", s.Sync.End, ""))
	}
	if s.End != nil {
		events = append(events, newSessionEvent("Ended", s.End.Moment, entry.Ending))
	}
	return events
}

// forget drops the sessions that the tracker has forgotten, and that had ended before a frame.
func (l *sessionList) forget(before int) {
	*l = slices.DeleteFunc(*l, func(s *sessionEntry) bool { return s.forgotten && s.End < before })
}

func (r *Recording) sessionRecord(entry *sessionEntry) sessionRecord {
	record := entry.sessionRecord
	record.Events = convert(record.Events, func(e sessionEvent) sessionEvent {
		e.Offset = r.offset(e.time)
		return e
	})
	return record
}

func newSessionRecord(s *state.Session) sessionRecord {
	record := sessionRecord{
		Session: s.ID, PCC: s.PCC().Addr.Addr(), PCE: s.PCE().Addr.Addr(), RolesKnown: s.RolesKnown(), Uncertain: s.Uncertain(),
		Start: s.Start.Frame, Up: s.Up.Frame, Synced: s.Sync.End.Frame, Terms: terms(s), Because: inWords(s.Because()),
	}
	for i, p := range []*state.Peer{s.PCC(), s.PCE()} {
		if p.Offer != nil {
			record.Opens[i] = p.Offer.Frame
		}
	}
	if s.End != nil {
		record.End, record.Ending = s.End.Frame, words.Describer{}.End(s)
	}
	return record
}

func peerName(s *state.Session, side dissect.Side) string {
	if !s.RolesKnown() {
		return s.Peers[side].Addr.Addr().String()
	}
	return "the " + strings.ToUpper(s.Peers[side].Role.String())
}
