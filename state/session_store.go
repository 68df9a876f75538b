package state

import (
	"iter"
	"net/netip"
	"slices"

	"github.com/pcepscope/pcepscope/dissect"
	"github.com/pcepscope/pcepscope/dissect/pcep"
	"github.com/pcepscope/pcepscope/state/internal/evidence"
	"github.com/pcepscope/pcepscope/state/internal/small"
)

// The sessionStore holds the sessions, and the databases that they leave to each other.
type sessionStore struct {
	*journal
	byID      small.Table[int, Session]
	routers   map[netip.Addr]*routerSessions
	databases map[peering]*database
	clock     evidence.Clock
	ending    []*Session // their files have just ended; the earliest first
	ended     []int      // oldest first, if Options.MaxEnded is set
	forgotten int
}

// routerSessions has the sessions in which one router is the PCC.
type routerSessions struct {
	address  netip.Addr
	sessions []*Session // oldest first
	lastGap  int        // the frame of the latest gap in any of them
}

func (st *sessionStore) at(router netip.Addr) *routerSessions { return st.routers[st.router(router)] }

// of yields the sessions in which a router is the PCC, newest first.
func (st *sessionStore) of(router netip.Addr) iter.Seq[*Session] {
	return func(yield func(*Session) bool) {
		if r := st.at(router); r != nil {
			for _, s := range slices.Backward(r.sessions) {
				if !yield(s) {
					return
				}
			}
		}
	}
}

// follow returns the session of a connection, brought up to date with what the reader has learned about that.
func (st *sessionStore) follow(c *dissect.Conn) *Session {
	s := st.byID.Get(c.Session)
	if s == nil {
		s = &Session{ID: c.Session, Start: st.now}
		s.watch = evidence.Watch{LastSeen: evidence.Point(st.now), Disordered: st.clock.Behind(st.now.Time), Input: c.Input}
		st.byID.Put(s.ID, s)
		st.clock.NoteInput(c.Input)
		st.clock.Await(s.ID, &s.watch, st.now.Time)
	}
	s.watch.Input = c.Input
	newRoles := s.Peers[0].Role != c.Roles[0] || s.listed == nil
	for i := range s.Peers {
		p, d := &s.Peers[i], &s.watch.Directions[i]
		p.Addr, p.Role = c.Addr[i], c.Roles[i]
		d.Seen, d.FromStart = c.Seen[i], c.FromStart[i] || p.Offer != nil
		p.Seen, p.FromStart = d.Seen, d.FromStart
	}
	s.Encrypted = c.Encrypted
	if newRoles {
		s.negotiate()
		st.list(s)
	}
	return s
}

// list enters a session under its PCC.
func (st *sessionStore) list(s *Session) {
	address := st.router(s.PCC().Addr.Addr())
	if s.listed != nil && s.listed.address == address {
		return
	}
	st.unlist(s)
	r := st.routers[address]
	if r == nil {
		r = &routerSessions{address: address}
		st.routers[address] = r
	}
	s.listed, r.sessions = r, append(r.sessions, s)
	r.noteGap(s.Peers[0].LastGap.Frame)
	r.noteGap(s.Peers[1].LastGap.Frame)
}

func (st *sessionStore) unlist(s *Session) {
	if r := s.listed; r != nil {
		r.sessions = without(r.sessions, s)
		if len(r.sessions) == 0 {
			delete(st.routers, r.address)
		}
	}
}

func (r *routerSessions) noteGap(frame int) {
	if frame != 0 && (r.lastGap == 0 || frame > r.lastGap) {
		r.lastGap = frame
	}
}

// hear notes what a message means for its session, and reports whether that has come up with it.
func (st *sessionStore) hear(s *Session, from dissect.Side, m *pcep.Message) (cameUp bool) {
	p := &s.Peers[from]
	p.Last, p.LastType, s.watch.LastSeen = st.now, m.Type, evidence.Point(st.now)
	if m.Type.Known() {
		p.Messages[m.Type]++
	} else {
		p.Messages[0]++
	}
	switch {
	case m.Type == pcep.MessageOpen && s.Up.Frame == 0:
		if offer := newOffer(m, st.now.Frame, st.opts.P2MPLabelsBit); offer != nil {
			p.Offer, s.watch.Directions[from].FromStart = offer, true
			s.showEvidence()
			s.negotiate()
			st.clock.Await(s.ID, &s.watch, st.now.Time)
		}
	case m.Type == pcep.MessageKeepalive:
		p.Accepted = true
		other := &s.Peers[from.Other()]
		cameUp = s.Up.Frame == 0 && s.End == nil && (p.Offer != nil || other.Offer != nil) && (other.Accepted || !other.Seen)
		if cameUp {
			s.Up = st.now
			st.emit(Event{Kind: EventSessionUp, Session: s})
		}
	}
	return cameUp
}

// lose notes that some of what a peer sent is missing, or could not be read.
func (st *sessionStore) lose(s *Session, from dissect.Side, why Reasons) {
	s.watch.Lose(int(from), evidence.Point(st.now), why)
	s.watch.Disordered = s.watch.Disordered || st.clock.Behind(st.now.Time)
	s.showEvidence()
	s.listed.noteGap(st.now.Frame)
}

// doubtsOf tells why what a session shows now may be outdated already.
func (st *sessionStore) doubtsOf(s *Session) Reasons {
	return evidence.If(s.watch.Disordered && st.clock.Behind(st.now.Time), ReasonTimeBackward)
}

// surplus notes that a session's connection is over, and returns the oldest such session if there are now too many.
func (st *sessionStore) surplus(s *Session) *Session {
	if st.opts.MaxEnded == 0 {
		return nil
	}
	st.ended = append(st.ended, s.ID)
	if len(st.ended) <= st.opts.MaxEnded {
		return nil
	}
	oldest := st.ended[0]
	st.ended = st.ended[1:]
	return st.byID.Get(oldest)
}

func (st *sessionStore) forget(s *Session) {
	if s.holdsDatabase() {
		st.unfile(s.db)
		s.db.session = 0
	}
	st.unlist(s)
	st.byID.Delete(s.ID)
	st.forgotten++
	st.emit(Event{Kind: EventSessionForgotten, Session: s})
}
