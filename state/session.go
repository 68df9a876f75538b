package state

import (
	"net/netip"
	"time"

	"github.com/pcepscope/pcepscope/dissect"
	"github.com/pcepscope/pcepscope/dissect/pcep"
	"github.com/pcepscope/pcepscope/state/internal/evidence"
)

// A Session is one TCP connection that carried PCEP.
type Session struct {
	ID        int
	Peers     [2]Peer // by dissect.Side
	Encrypted bool

	Start  Moment     // the first packet
	Up     Moment     // both Opens were accepted
	Agreed *Agreement // nil unless both Opens were captured
	Sync   Sync
	End    *End // nil while the session lasts

	unversioned bool   // the PCC's Open shows that its reports have no LSP-DB-VERSION
	setupTypes  uint64 // a bit for each that the PCC has reported
	watch       evidence.Watch
	db          *database
	listed      *routerSessions
	requests    requestTable
}

// A Peer is one end of a session.
type Peer struct {
	Addr  netip.AddrPort
	Role  dissect.Role
	Offer *Offer // from its latest Open; nil if none was captured

	// Messages counts what it sent, by type; unknown types count at 0.
	Messages [pcep.MessageStartTLS + 1]int
	Last     Moment // its latest message
	LastType pcep.MessageType
	Accepted bool // it answered the other's Open with a Keepalive

	Seen      bool // some packet of it was captured
	FromStart bool // its bytes were captured from their first
	Gaps      int  // places where the capture lacks some of its bytes, or where they could not be read
	LastGap   Moment
}

// An End says how a session ended.
type End struct {
	Moment
	By dissect.Side // has no meaning if Cause is CauseReused or CauseLimit
	// Closed means that By sent a Close, with Reason. Otherwise Cause tells how the connection ended.
	Closed bool
	Reason pcep.CloseReason
	Cause  dissect.Cause
}

// RolesKnown reports whether the capture shows which peer is the PCC.
func (s *Session) RolesKnown() bool { return s.Peers[0].Role != dissect.RoleUnknown }

// PCC returns the PCC or, unless RolesKnown, the peer that was seen first.
func (s *Session) PCC() *Peer { return &s.Peers[s.pccSide()] }

// PCE returns the other peer.
func (s *Session) PCE() *Peer { return &s.Peers[s.pccSide().Other()] }

func (s *Session) pccSide() dissect.Side {
	if s.Peers[1].Role == dissect.RolePCC {
		return 1
	}
	return 0
}

// LSP returns the LSP that a PLSP-ID stands for in this session, or nil.
func (s *Session) LSP(plspID uint32) *LSP {
	if s.db == nil {
		return nil
	}
	return s.own(s.db.byID.Get(plspID))
}

// LSPNamed returns the LSP that has a symbolic name in this session, or nil. A closing NUL does not count.
func (s *Session) LSPNamed(name string) *LSP {
	if s.db == nil {
		return nil
	}
	return s.own(s.db.byName[PlainName(name)])
}

// own hides what is left of an earlier session, unless its PLSP-IDs may still hold.
func (s *Session) own(l *LSP) *LSP {
	if l == nil || l.displaced || l.Session != s.ID && s.Sync.Kind == SyncFull {
		return nil
	}
	return l
}

func (s *Session) negotiate() {
	if pcc, pce := s.PCC().Offer, s.PCE().Offer; pcc != nil && pce != nil {
		s.Agreed = agree(pcc, pce)
	}
	s.watch.Keepalive = s.keepalive()
	s.unversioned = s.PCC().Offer != nil && !s.PCC().Offer.Capabilities.Has(CapDBVersion)
}

// keepalive returns the shortest interval at which a peer has promised to speak: see evidence.Watch.
func (s *Session) keepalive() time.Duration {
	shortest := time.Duration(-1)
	for i := range s.Peers {
		switch p := &s.Peers[i]; {
		case p.Offer == nil:
			if shortest < 0 {
				shortest = 0
			}
		case p.Offer.Open.Keepalive > 0:
			if interval := time.Duration(p.Offer.Open.Keepalive) * time.Second; shortest <= 0 || interval < shortest {
				shortest = interval
			}
		}
	}
	return shortest
}

// holdsDatabase reports whether the session has a database that no later one has taken over.
func (s *Session) holdsDatabase() bool { return s.db != nil && s.db.session == s.ID }

// showEvidence copies to the peers what the watch holds of them.
func (s *Session) showEvidence() {
	for i := range s.Peers {
		p, d := &s.Peers[i], &s.watch.Directions[i]
		p.Seen, p.FromStart, p.Gaps, p.LastGap = d.Seen, d.FromStart, d.Gaps, Moment(d.LastGap)
	}
}
