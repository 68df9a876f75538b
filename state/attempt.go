package state

import (
	"cmp"
	"net/netip"
	"slices"
	"time"

	"github.com/pcepscope/pcepscope/dissect"
	"github.com/pcepscope/pcepscope/dissect/capture"
	"github.com/pcepscope/pcepscope/state/internal/saved"
)

// An Attempt is a run of SYNs from one host to the PCEP port of another that led to no connection.
// It ends when the two get a session.
type Attempt struct {
	Client netip.Addr
	Server netip.AddrPort

	Refused, Unanswered int  // SYNs that drew a reset, and that drew nothing
	MD5, TCPAO          bool // some were signed so
	First, Last         Moment

	// Connected is the first sign of a session between the two after First, or zero.
	Connected Moment
	// Alongside means that this session is older than the attempts, as when both peers dial.
	Alongside bool

	heard time.Time // the server, last, in that older session
}

// Duration returns the time from the first SYN to the last.
func (a *Attempt) Duration() time.Duration { return max(a.Last.Time.Sub(a.First.Time), 0) }

// Signature returns "MD5", "TCP-AO", both, or "" if no SYN was signed.
func (a *Attempt) Signature() string {
	switch {
	case a.MD5 && a.TCPAO:
		return "MD5 and TCP-AO"
	case a.MD5:
		return "MD5"
	case a.TCPAO:
		return "TCP-AO"
	default:
		return ""
	}
}

// Attempts returns the failed attempts to connect, oldest first.
func (t *Tracker) Attempts() []*Attempt { return slices.Clone(t.attempts.all) }

// AttemptsBetween returns the latest attempts of each of two hosts to reach the other.
func (t *Tracker) AttemptsBetween(a, b netip.Addr) (found []*Attempt) {
	for _, key := range [...]attemptKey{t.attempts.key(a, b), t.attempts.key(b, a)} {
		if latest := t.attempts.latest[key]; latest != nil && !slices.Contains(found, latest) {
			found = append(found, latest)
		}
	}
	return found
}

// AttemptsDropped counts the attempts that were not kept because there were too many, as in a port scan.
func (t *Tracker) AttemptsDropped() int { return t.attempts.dropped }

// maxAttempts bounds the store.
const maxAttempts = 4096

type attemptKey struct{ client, server netip.Addr }

// An attemptStore keeps the connections that failed.
type attemptStore struct {
	*journal
	all     []*Attempt // oldest first
	latest  map[attemptKey]*Attempt
	dropped int
}

func (st *attemptStore) key(client, server netip.Addr) attemptKey {
	return attemptKey{st.router(client), st.router(server)}
}

func (st *attemptStore) keyOf(a *Attempt) attemptKey { return st.key(a.Client, a.Server.Addr()) }

// fail takes an event of [dissect.KindAttempt].
func (st *attemptStore) fail(e *dissect.Event) {
	failed := e.Attempt
	if failed.Outcome == dissect.AttemptSelf {
		return
	}
	a := st.latest[st.key(failed.Client.Addr(), failed.Server.Addr())]
	if a == nil || a.endedBefore(failed.First) {
		a = &Attempt{Client: failed.Client.Addr(), Server: failed.Server, First: Moment{failed.FirstFrame, failed.First}}
		st.add(a)
	}
	unanswered := failed.SYNs
	if failed.Outcome == dissect.AttemptRefused {
		a.Refused++
		unanswered = max(unanswered-1, 0)
	}
	a.Unanswered += unanswered
	a.MD5, a.TCPAO = a.MD5 || failed.Signature == capture.SignedMD5, a.TCPAO || failed.Signature == capture.SignedAO
	// A SYN is known to be unanswered only later, so the events are not in the order of their packets.
	if failed.FirstFrame < a.First.Frame {
		a.First = Moment{failed.FirstFrame, failed.First}
	}
	if a.Last.Frame == 0 || e.Frame > a.Last.Frame {
		a.Last = Moment{e.Frame, e.Time}
	}
	st.emit(Event{Kind: EventAttempt, Attempt: a})
}

// endedBefore reports whether a SYN at some time begins a new run.
func (a *Attempt) endedBefore(at time.Time) bool {
	const usualDeadTimer = 2 * time.Minute
	if a.Alongside {
		return at.Sub(a.heard) > usualDeadTimer
	}
	return a.Connected.Frame != 0 && at.After(a.Connected.Time)
}

func (st *attemptStore) add(a *Attempt) {
	if len(st.all) >= maxAttempts {
		st.dropHalf()
	}
	if st.latest == nil {
		st.latest = map[attemptKey]*Attempt{}
	}
	st.all, st.latest[st.keyOf(a)] = append(st.all, a), a
}

// dropHalf keeps the hosts that still fail and have tried most often: a router tries again, and a scan does not.
func (st *attemptStore) dropHalf() {
	weight := func(a *Attempt) int {
		if a.Connected.Frame != 0 {
			return 0
		}
		return a.Refused + a.Unanswered
	}
	ranked := slices.Clone(st.all)
	slices.SortStableFunc(ranked, func(a, b *Attempt) int { return cmp.Compare(weight(a), weight(b)) })
	doomed := map[*Attempt]bool{}
	for _, a := range ranked[:len(ranked)/2] {
		doomed[a] = true
		if key := st.keyOf(a); st.latest[key] == a {
			delete(st.latest, key)
		}
	}
	st.all = slices.DeleteFunc(st.all, func(a *Attempt) bool { return doomed[a] })
	st.dropped += len(doomed)
}

// hear takes a message of a session.
func (st *attemptStore) hear(s *Session, from dissect.Side) {
	if len(st.latest) == 0 {
		return
	}
	sender, receiver := s.Peers[from].Addr.Addr(), s.Peers[from.Other()].Addr.Addr()
	if a := st.latest[st.key(receiver, sender)]; a != nil {
		a.heard = st.now.Time
		st.connect(a, s)
	}
	// In an older session the client's own messages prove nothing: the server may be gone.
	if a := st.latest[st.key(sender, receiver)]; a != nil && s.Start.Frame > a.First.Frame && s.Peers[from].FromStart {
		st.connect(a, s)
	}
}

func (st *attemptStore) connect(a *Attempt, s *Session) {
	older := s.Start.Frame < a.First.Frame || !s.Peers[0].FromStart && !s.Peers[1].FromStart
	if a.Connected.Frame == 0 || a.Alongside && !older {
		a.Connected, a.Alongside = st.now, older
		st.emit(Event{Kind: EventAttempt, Attempt: a})
	}
}

func saveAttempt(p **Attempt) saved.Attempt {
	a := *p
	return saved.Attempt{
		Client: a.Client, Server: a.Server, Refused: a.Refused, Unanswered: a.Unanswered, MD5: a.MD5, TCPAO: a.TCPAO,
		First: saveMoment(a.First), Last: saveMoment(a.Last), Connected: saveMoment(a.Connected), Alongside: a.Alongside, Heard: saved.At(0, a.heard),
	}
}

func (r *loader) attempt(in *saved.Attempt) {
	r.require(in.Client.IsValid() && in.Server.IsValid() && in.Refused >= 0 && in.Unanswered >= 0, "an attempt to connect is incomplete")
	r.attempts.add(&Attempt{
		Client: in.Client, Server: in.Server, Refused: in.Refused, Unanswered: in.Unanswered, MD5: in.MD5, TCPAO: in.TCPAO,
		First: r.moment(in.First), Last: r.moment(in.Last), Connected: r.moment(in.Connected), Alongside: in.Alongside, heard: in.Heard.Time(),
	})
}
