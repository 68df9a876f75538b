package engine

import (
	"cmp"
	"net/netip"
	"slices"

	"github.com/pcepscope/pcepscope/dissect"
	"github.com/pcepscope/pcepscope/dissect/pcep"
	"github.com/pcepscope/pcepscope/state"
	"github.com/pcepscope/pcepscope/state/internal/small"
)

// A Session is the tracker's record of a connection, with what the engine and the rules remember of it.
type Session struct {
	*state.Session
	sessionFacts

	notes    small.Table[uint32, Notes] // by PLSP-ID
	slots    slots
	awaiting []*Draft // for their PCErr, oldest first
	held     map[RequestID][]*Draft
	// waitingTimers are due, and wait for the session to be seen again.
	waitingTimers []*running
}

// sessionFacts is the part of a Session that is saved as it is.
type sessionFacts struct {
	Sides    [2]Side   `json:"sides,omitzero"`
	Reported []onceKey `json:"reported,omitempty"`
}

// A Side is what is remembered of one peer.
type Side struct {
	// BadOpen means that its Open drew an error, so that what it offers is in doubt. The rule that finds that sets it.
	BadOpen bool `json:"bad_open,omitzero"`
	// Unreadable means that some message of it could not be read, and may have been about anything.
	Unreadable bool         `json:"unreadable,omitzero"`
	Opened     state.Moment `json:"opened,omitzero"`
	Closed     state.Moment `json:"closed,omitzero"`
	LastError  struct {
		state.Moment
		Codes []pcep.ErrorCode `json:"codes"`
	} `json:"last_error,omitzero"`
}

// A onceKey is a finding that is made once for a peer of a session.
type onceKey struct {
	Code     string         `json:"code"`
	By       dissect.Side   `json:"by"`
	Expected pcep.ErrorCode `json:"expected,omitzero"`
}

// A RequestID is a Request-ID or an SRP-ID, which are separate number spaces.
type RequestID struct {
	ID  uint32 `json:"id"`
	SRP bool   `json:"srp,omitzero"`
}

// IDOf returns the ID of a request.
func IDOf(r *state.Request) RequestID { return RequestID{r.ID, r.Type != pcep.MessagePCReq} }

// A Peering is two routers, the lesser first, whichever connected.
type Peering [2]netip.Addr

// Peering returns the session's two routers.
func (s *Session) Peering() Peering {
	p := Peering{s.Peers[0].Addr.Addr(), s.Peers[1].Addr.Addr()}
	slices.SortFunc(p[:], netip.Addr.Compare)
	return p
}

// Session returns the session with a number while its connection lasts, and else nil.
func (c *Context) Session(id int) *Session { return c.sessions.Get(id) }

// Sessions returns the sessions whose connection lasts, by number.
func (c *Context) Sessions() []*Session {
	return slices.SortedFunc(c.sessions.Values(), func(a, b *Session) int { return cmp.Compare(a.ID, b.ID) })
}

// sessionFor returns the session for a record of the tracker, which may be nil.
// If its connection has ended, nothing is remembered of it.
func (c *Context) sessionFor(tracked *state.Session) *Session {
	if tracked == nil {
		return nil
	}
	if s := c.sessions.Get(tracked.ID); s != nil {
		return s
	}
	s := &Session{Session: tracked}
	if !s.Over() {
		c.sessions.Put(s.ID, s)
	}
	return s
}

// sessionOf returns nil for an event of no connection, and before the tracker has seen the connection.
func (c *Context) sessionOf(e *dissect.Event) *Session {
	if e.Conn == nil {
		return nil
	}
	if s := c.sessions.Get(e.Conn.Session); s != nil {
		return s
	}
	return c.sessionFor(c.Tracker.Session(e.Conn.Session))
}

// Over reports whether the session has ended.
func (s *Session) Over() bool { return s.End != nil }

// SideOf returns the side of one of the session's peers.
func (s *Session) SideOf(p *state.Peer) dissect.Side {
	if p == &s.Peers[1] {
		return 1
	}
	return 0
}

// OpenedAt returns the moment of a peer's Open or, if that was lost or malformed, the start of the session.
func (s *Session) OpenedAt(side dissect.Side) state.Moment {
	if at := s.Sides[side].Opened; at.Frame != 0 {
		return at
	}
	return s.Start
}

// Offer returns what a peer's Open offered, or nil if that was not captured or was bad.
func (s *Session) Offer(p *state.Peer) *state.Offer {
	if s.Sides[s.SideOf(p)].BadOpen {
		return nil
	}
	return p.Offer
}

// Lacking returns a peer that is known not to offer want, the receiver first, or nil.
func (s *Session) Lacking(want state.Capabilities, sender dissect.Side) *state.Peer {
	for _, p := range [...]*state.Peer{&s.Peers[sender.Other()], &s.Peers[sender]} {
		if o := s.Offer(p); o != nil && !o.Capabilities.Has(want) {
			return p
		}
	}
	return nil
}

// Agrees reports whether the capture has both Opens, and both offer want.
func (s *Session) Agrees(want state.Capabilities) bool {
	return s.Agreed != nil && s.Agreed.Capabilities.Has(want)
}

// firstTime reports whether a finding comes up for the first time, and notes that it has.
func (s *Session) firstTime(key onceKey) bool {
	if slices.Contains(s.Reported, key) {
		return false
	}
	s.Reported = append(s.Reported, key)
	return true
}

// FirstTime is [Draft.Once] for the sender of the present message, without the cost of a draft.
func (c *Context) FirstTime(s *Session, r *Rule) bool {
	return s.firstTime(onceKey{Code: r.Code, By: c.Event.From})
}

// Drew reports whether a peer has drawn a finding under a rule that is reported once.
func (s *Session) Drew(by dissect.Side, r *Rule) bool {
	return slices.ContainsFunc(s.Reported, func(k onceKey) bool { return k.By == by && k.Code == r.Code })
}

// Broke is like Drew, for a finding that calls for a PCErr.
func (s *Session) Broke(by dissect.Side, r *Rule) bool {
	return slices.ContainsFunc(s.Reported, func(k onceKey) bool { return k.By == by && k.Code == r.Code && k.Expected != pcep.ErrorCode{} })
}

func noteUnreadable(_ *Context, s *Session, e *dissect.Event) {
	if m := e.Message; m.Unframed || m.Extra != nil && len(m.Extra.Trailing) > 0 || m.Type == pcep.MessagePCReq {
		s.Sides[e.From].Unreadable = true
	}
}

func noteHeadless(_ *Context, it *Item) {
	if it.LSP == nil && it.Type == pcep.MessagePCRpt {
		it.Session.Sides[it.From].Unreadable = true // it may have been about any LSP
	}
}

func noteOpenOrClose(c *Context, s *Session, e *dissect.Event) {
	if side := &s.Sides[e.From]; e.Message.Type == pcep.MessageClose {
		side.Closed = c.Now
	} else if s.Up.Frame == 0 {
		side.Opened = c.Now
	}
}
