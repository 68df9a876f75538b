package replay

import (
	"fmt"
	"math/rand/v2"
	"net/netip"
	"slices"
	"sync"
	"time"

	"github.com/pcepscope/pcepscope/dissect/pcep"
)

// A Verdict says how the live peer compared with the captured one.
type Verdict struct {
	// Divergences is empty if the peer behaved alike. It holds the first hundred; Diverged counts all.
	Divergences []Divergence
	Diverged    int
	// Notes are differences that are no divergence, such as extra LSPs and repeated reports.
	Notes []string

	Sessions       int // that came up
	Sent, Received int // messages, without Keepalives
	Elapsed        time.Duration
	Setup          Latency // from the connection to the Keepalive that accepts our Open
	Answers        Latency // from a request of ours to its answer

	// Confirmed counts the messages of ours that the peer has shown to have read: it answered them or a later one,
	// or it closed its end in good order after them.
	Confirmed int
	// Unconfirmed means that nothing shows that the peer read our messages or, if we had none to send, that it did
	// more than open its sessions. It may not have diverged, but it can't be said to have behaved alike either.
	Unconfirmed bool

	BySession []SessionVerdict
}

// A SessionVerdict is the part of a Verdict that is about one captured session, with all its clones.
type SessionVerdict struct {
	Session  int
	PCC, PCE netip.Addr // the PCC's is mapped
	Up       bool       // it came up
	CutShort bool       // the play stopped before its end
	// Divergences has those that the Verdict lists, and at least the first.
	Divergences               []Divergence
	Sent, Received, Confirmed int
	Elapsed                   time.Duration

	start time.Time
}

// Latency sums up how long the peer took.
type Latency struct {
	Count            int
	Median, P99, Max time.Duration
}

// A Divergence is something that the live peer did and the captured one did not, or the reverse.
type Divergence struct {
	Session int
	Clone   int // from 1, or zero without clones
	// Frame holds what the captured peer did. If that is nothing, it is the frame that was being played.
	Frame   int
	Reached int // the last frame that was played
	Cause   string
	Rows    []Row
}

// A Row is one field of a Divergence, side by side.
type Row struct {
	Field, Captured, Live string
	Differs               bool // this is what diverged; identifiers may differ without that
}

// An Event is an entry in the log of a play.
type Event struct {
	Kind    EventKind
	Time    time.Time
	Session int // zero if it concerns none
	Frame   int // of the capture; zero for what the peer sent and for what we add

	Message    *pcep.Message // as on the wire; valid only during the call
	Text       string
	Divergence *Divergence
	PCE        netip.Addr // EventListening: the captured PCE, if the address is its own
}

// EventKind tells what an Event is.
type EventKind string

// The kinds of event.
const (
	EventListening  EventKind = "listening" // Text is the address
	EventConnected  EventKind = "connected"
	EventSent       EventKind = "sent"
	EventReceived   EventKind = "received"
	EventClosed     EventKind = "closed"
	EventNote       EventKind = "note"
	EventDivergence EventKind = "divergence"
)

// maxListed bounds the divergences and the notes that a verdict lists.
const maxListed = 100

// results gather the verdict from all players, and keep their log in order.
type results struct {
	mu             sync.Mutex
	log            func(Event)
	verdict        Verdict
	setup, answers latencies
	sessions       []SessionVerdict // by index
	said           bool             // we sent more than an Open and a Close
	matched        bool             // the peer did more than open its session
	first, last    time.Time        // of the traffic
}

func (r *results) emit(e Event) {
	r.mu.Lock()
	defer r.mu.Unlock()
	if r.log != nil {
		e.Time = time.Now()
		r.log(e)
	}
}

func (r *results) update(change func()) {
	r.mu.Lock()
	defer r.mu.Unlock()
	change()
}

func (r *results) note(session int, text string) {
	r.emit(Event{Kind: EventNote, Session: session, Text: text})
	if session > 0 {
		text = fmt.Sprintf("session %d: %s", session, text)
	}
	r.update(func() {
		if len(r.verdict.Notes) < maxListed {
			r.verdict.Notes = append(r.verdict.Notes, text)
		}
	})
}

// diverge records d for the session with an index, unless only the first counts and another clone was faster.
func (r *results) diverge(session int, d Divergence, all bool) {
	listed := false
	r.update(func() {
		if !all && r.verdict.Diverged > 0 {
			return
		}
		r.verdict.Diverged++
		listed = r.verdict.Diverged <= maxListed
		if listed {
			r.verdict.Divergences = append(r.verdict.Divergences, d)
		}
		if s := &r.sessions[session]; listed || len(s.Divergences) == 0 {
			s.Divergences = append(s.Divergences, d)
		}
	})
	if listed {
		r.emit(Event{Kind: EventDivergence, Session: d.Session, Frame: d.Frame, Text: d.Cause, Divergence: &d})
	}
}

// countMessage counts one that was sent or received in the session with an index.
func (r *results) countMessage(session int, sent bool) {
	r.mu.Lock()
	defer r.mu.Unlock()
	r.last = time.Now()
	if r.first.IsZero() {
		r.first = r.last
	}
	s := &r.sessions[session]
	if s.start.IsZero() {
		s.start = r.last
	}
	s.Elapsed = r.last.Sub(s.start)
	if sent {
		r.verdict.Sent++
		s.Sent++
	} else {
		r.verdict.Received++
		s.Received++
	}
}

func (r *results) snapshot() *Verdict {
	r.mu.Lock()
	defer r.mu.Unlock()
	v := r.verdict
	v.Sessions, v.Elapsed = r.setup.count, r.last.Sub(r.first)
	v.Setup, v.Answers = r.setup.summary(), r.answers.summary()
	v.BySession, v.Unconfirmed = slices.Clone(r.sessions), v.Confirmed == 0 && (r.said || !r.matched)
	return &v
}

// latencies keep a sample of a bounded size, from which each latency is equally likely to be left out.
type latencies struct {
	sample []time.Duration
	count  int
	max    time.Duration
}

func (l *latencies) add(d time.Duration) {
	const kept = 1 << 17
	l.count, l.max = l.count+1, max(l.max, d)
	if len(l.sample) < kept {
		l.sample = append(l.sample, d)
	} else if i := rand.IntN(l.count); i < kept {
		l.sample[i] = d
	}
}

func (l *latencies) summary() Latency {
	n := len(l.sample)
	if n == 0 {
		return Latency{}
	}
	slices.Sort(l.sample)
	rank := func(percent int) time.Duration { return l.sample[(n*percent+99)/100-1] }
	return Latency{l.count, rank(50), rank(99), l.max}
}
