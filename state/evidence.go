package state

import (
	"cmp"
	"net/netip"
	"time"

	"github.com/pcepscope/pcepscope/dissect/pcep"

	"github.com/pcepscope/pcepscope/state/internal/evidence"
)

// A Moment is a place in a capture. The zero Moment means never.
// A negative Frame lies before a baseline, in another capture: only its order and its Time mean anything.
type Moment struct {
	Frame int
	Time  time.Time
}

// Reasons is a set of reasons why something is uncertain. The empty set means that it is certain.
// Its method Names gives them in kebab-case, String gives them in words, and Has tests for any of some.
type Reasons = evidence.Reasons

// The reasons.
const (
	ReasonLateStart         = evidence.LateStart         // the session began before the capture
	ReasonGap               = evidence.Gap               // the capture lacks some of the session's bytes
	ReasonOneDirection      = evidence.OneDirection      // no packet of one peer was captured
	ReasonEarlierSession    = evidence.EarlierSession    // a skipped or incremental sync builds on what was not captured
	ReasonUnreadable        = evidence.Unreadable        // a message was malformed or encrypted
	ReasonFragment          = evidence.Fragment          // a fragment of a report may be missing
	ReasonFileEnded         = evidence.FileEnded         // the session's file ended, and other input went on
	ReasonSilent            = evidence.Silent            // neither peer has been heard for longer than its keepalives allow
	ReasonPaused            = evidence.Paused            // the tapped interface went down
	ReasonTimeBackward      = evidence.TimeBackward      // newer messages may have been read before older ones
	ReasonBaseline          = evidence.Baseline          // it comes from a baseline that the capture does not continue
	ReasonLeavesNotReported = evidence.LeavesNotReported // the tree was first reported without its leaves
	ReasonLeafOmitted       = evidence.LeafOmitted       // an undelegated tree was reported without some of its leaves
	ReasonContradiction     = evidence.Contradiction     // the router said two things that can't both hold
	ReasonNotAcknowledged   = evidence.NotAcknowledged   // the router has not said what it made of a request
	ReasonLimit             = evidence.Limit             // a limit of the analyzer was reached
	ReasonSkew              = evidence.Skew              // it depends on the order of messages in files with different clocks
	ReasonRouterNotCaptured = evidence.RouterNotCaptured // a trace leads to a router of which no session was captured
	ReasonNextHopGuessed    = evidence.NextHopGuessed    // a trace can't tell which router a next hop belongs to
	ReasonEntryGuessed      = evidence.EntryGuessed      // a trace can't tell which of its labels a router uses
	ReasonNoLabels          = evidence.NoLabels          // a trace has no label instruction to follow
	ReasonSyncUnfinished    = evidence.SyncUnfinished    // the router may have more to report
)

func (p *Peer) direction() evidence.Direction {
	return evidence.Direction{Seen: p.Seen, FromStart: p.FromStart, Gaps: p.Gaps, LastGap: evidence.Point(p.LastGap)}
}

// lacks tells why the capture may lack the first messages that the peer sent.
func (p *Peer) lacks() Reasons { return p.direction().Lacks() | evidence.If(p.Gaps > 0, ReasonGap) }

// Complete reports whether the capture holds all that the peer sent.
func (p *Peer) Complete() bool { return p.Seen && p.FromStart && p.Gaps == 0 }

// HeardSince reports whether nothing is lost that the peer sent after a frame of its session.
func (p *Peer) HeardSince(frame int) bool { return evidence.HeardSince(p.Seen, p.LastGap.Frame, frame) }

// MissedOpen reports whether the capture missed the peer's Open, rather than that the peer sent none.
func (p *Peer) MissedOpen() bool { return p.Offer == nil && !p.Complete() }

// Because tells why the session is Uncertain.
func (s *Session) Because() Reasons { return s.watch.Lacks() }

// Uncertain reports whether the peers may hold state that the capture does not show: it started late, has a
// gap or only one direction, no longer shows the session, or lacks an earlier session on which this one builds.
func (s *Session) Uncertain() bool { return s.Because() != 0 }

// Watched reports whether some input still shows the session. If none does, its state is unknown from LastSeen on.
func (s *Session) Watched() bool { return s.watch.Unwatched == 0 }

// LastSeen returns the latest sign of either peer. No timer that is due later may run out against them.
func (s *Session) LastSeen() Moment { return Moment(s.watch.LastSeen) }

// KnowsAllLSPs reports whether an LSP that the capture does not show is one that the PCC does not have,
// or did not have when the session ended.
func (s *Session) KnowsAllLSPs() bool { return s.Sync.Done() && s.lacksReports() == 0 }

func (s *Session) lacksReports() Reasons { return s.watch.LacksReports(int(s.pccSide())) }

// ShowsLatest reports whether the capture has the latest report of one of the session's LSPs.
func (s *Session) ShowsLatest(l *LSP) bool {
	return !l.Stale && l.doubts.status|l.unwatched == 0 && s.PCC().HeardSince(l.Last.Frame)
}

// UsesSetupType reports whether the PCC has reported an LSP or a label of a setup type in this session.
// That shows that both Opens offered it, where those were not captured.
func (s *Session) UsesSetupType(t pcep.SetupType) bool { return s.setupTypes>>t&1 != 0 }

// GapSince reports whether any session of a router has had a gap after a frame.
func (t *Tracker) GapSince(router netip.Addr, frame int) bool {
	r := t.sessions.at(router)
	return r != nil && r.lastGap != 0 && r.lastGap > frame
}

// HeardFrom reports whether a router has spoken at or after a frame in each of its open sessions.
// Until it has, a whole exchange may be missing without any gap to show it.
func (t *Tracker) HeardFrom(router netip.Addr, frame int) bool {
	for s := range t.sessions.of(router) {
		if s.End == nil && !evidence.Point(s.PCC().Last).Since(frame) {
			return false
		}
	}
	return true
}

// KnowsLabels reports whether the capture would show any label that a router holds for an LSP:
// a session with the LSP's PCE has been captured without a gap since its sync, or since before the LSP existed.
func (t *Tracker) KnowsLabels(router netip.Addr, l *LSP) bool { return t.lacksLabels(router, l) == 0 }

// lacksLabels tells why KnowsLabels is false.
func (t *Tracker) lacksLabels(router netip.Addr, l *LSP) (why Reasons) {
	if best := t.LSP(l.Key()); best != nil && best.Delegated && !l.Delegated {
		l = best // a standby PCE need not be told of labels
	}
	for s := range t.sessions.of(router) {
		if s.End != nil && (s.End.Frame < l.Last.Frame || !l.Stale) || !t.sameRouter(s.PCE().Addr.Addr(), l.PCE) {
			continue
		}
		// An acknowledgement need not repeat the labels, so the PCE's side counts too.
		lacks := s.lacksReports() | s.watch.LacksSince(cmp.Or(s.watch.WholeSince, s.Start.Frame))
		lacks |= evidence.If(lacks == 0 && !s.Sync.Done(), ReasonSyncUnfinished)
		if lacks != 0 && l.born.Frame != 0 && s.Start.Frame < l.born.Frame && s.watch.LacksSince(l.born.Frame) == 0 {
			lacks = evidence.If(!t.watchedBefore(s, l), lacks|ReasonSkew)
		}
		if lacks == 0 {
			return 0
		}
		why |= lacks
	}
	return why | evidence.If(why == 0, ReasonRouterNotCaptured)
}

// watchedBefore reports whether a session has been watched since before an LSP existed, whatever the clocks' skew.
func (t *Tracker) watchedBefore(s *Session, l *LSP) bool {
	if root := t.Session(l.Session); root != nil && root.watch.Input == s.watch.Input {
		return true
	}
	since := l.born.Time.Add(-t.Skew())
	return !s.Start.Time.After(since) && !s.Peers[0].LastGap.Time.After(since) && !s.Peers[1].LastGap.Time.After(since)
}
