package state

import (
	"cmp"
	"slices"

	"github.com/pcepscope/pcepscope/dissect/pcep"
	"github.com/pcepscope/pcepscope/state/internal/evidence"
)

// Sync is the latest state synchronization of a session (RFC 8231 §5.6, RFC 8232).
type Sync struct {
	Kind       SyncKind
	Start, End Moment // End is zero until the marker; both are the same if it was skipped
	Reports    int    // of LSPs

	triggered bool // a PCUpd has asked for a resync that has not begun yet
}

// Done reports whether the sync has ended or was skipped.
func (s Sync) Done() bool { return s.End.Frame != 0 }

// SyncKind is a form of state synchronization.
type SyncKind uint8

// The kinds of sync.
const (
	SyncUnknown     SyncKind = iota // none has begun, or the capture does not show which it is
	SyncFull                        // RFC 8231 §5.6
	SyncSkipped                     // RFC 8232 §3
	SyncIncremental                 // RFC 8232 §4
	SyncTriggered                   // a full resync that the PCE asked for, RFC 8232 §6
)

func (k SyncKind) String() string {
	return [...]string{"unknown", "full", "skipped", "incremental", "triggered"}[k]
}

// expectSync works out from the Opens what kind of sync is due.
// pastKnown means that the capture shows all that the peers' previous session left.
func (t *Tracker) expectSync(s *Session, pastKnown bool) {
	pcc, pce := s.PCC().Offer, s.PCE().Offer
	switch {
	case pcc != nil && !pcc.DBVersion.Set, pce != nil && !pce.DBVersion.Set:
		s.Sync.Kind = SyncFull
	case s.Agreed == nil:
	case pcc.DBVersion == pce.DBVersion:
		s.Sync = Sync{Kind: SyncSkipped, Start: t.now, End: t.now}
	case s.Agreed.Capabilities.Has(CapDBVersion | CapDeltaSync):
		s.Sync.Kind = SyncIncremental
	default:
		s.Sync.Kind = SyncFull
	}
	if s.Sync.Kind == SyncFull {
		return
	}
	// The PCE's version shows whether it has had reports that the capture lacks.
	if pce != nil && s.db.version != 0 && s.db.version != pce.DBVersion.Value {
		t.doubtAll(s, ReasonEarlierSession)
		pastKnown = false
	}
	s.watch.Hidden |= evidence.If(!pastKnown, s.pastReason())
	if s.Sync.Kind == SyncSkipped {
		t.carryOver(s)
		t.emit(Event{Kind: EventSyncDone, Session: s})
	}
}

// noteReport keeps what any report shows of its session.
func (s *Session) noteReport(it *Item) {
	if it.SRP != nil && it.Action != ActionSyncEnd {
		setup := it.heading.Setup
		s.setupTypes |= 1 << setup
	}
	if !s.unversioned {
		if tlv := pcep.Find[*pcep.DBVersion](it.LSP.TLVs); tlv != nil {
			s.db.version = tlv.Version
		}
	}
}

// pastReason tells why the capture lacks what came before a session's first report.
func (s *Session) pastReason() Reasons {
	if s.Sync.Kind == SyncUnknown {
		return cmp.Or(s.Peers[0].lacks()|s.Peers[1].lacks(), ReasonEarlierSession)
	}
	return ReasonEarlierSession
}

// carryOver makes all that an earlier session left current again.
func (t *Tracker) carryOver(s *Session) {
	t.lsps.carryOver(s)
	t.labels.carryOver(s)
}

// syncReport is called before a report with the S flag, or the marker, is applied.
func (t *Tracker) syncReport(s *Session, marker bool) {
	switch sync := &s.Sync; {
	case !sync.Done() && (!sync.triggered || s.PCC().FromStart):
		if sync.Start.Frame != 0 {
			return
		}
		sync.Start, sync.triggered = t.now, false
	case sync.triggered, !marker && !s.PCE().Complete(): // the capture may have missed the trigger
		*sync = Sync{Kind: SyncTriggered, Start: t.now}
		t.release(s)
	case sync.Kind == SyncSkipped && !marker && s.PCC().Messages[pcep.MessagePCRpt] == 1:
		*sync = Sync{Kind: SyncFull, Start: t.now} // skipping is only allowed, not required
		t.release(s)
	default:
		return
	}
	t.emit(Event{Kind: EventSyncStart, Session: s})
}

// syncEnd applies the end-of-sync marker.
func (t *Tracker) syncEnd(s *Session) {
	t.syncReport(s, true)
	if s.Sync.Done() {
		return
	}
	s.Sync.End = t.now
	switch pcc := s.PCC(); {
	case s.Sync.Kind == SyncIncremental:
		t.carryOver(s)
	case s.Sync.Kind == SyncUnknown, s.Sync.Kind == SyncFull && pcc.Gaps > 0, !pcc.HeardSince(s.Sync.Start.Frame):
		// What was not reported again may be in the gap, or outside a sync that was only incremental.
		why := cmp.Or(s.Because(), ReasonEarlierSession)
		t.lsps.doubtStale(s, why)
		t.labels.doubtStale(s, why)
	default:
		s.watch.Hidden, s.watch.WholeSince = 0, s.Sync.Start.Frame
		t.lsps.purge(s)
		t.labels.purge(s)
	}
	t.emit(Event{Kind: EventSyncDone, Session: s})
}

// cannotSync is the PCErr of a PCC that gives up a sync (RFC 8231 §5.6).
var cannotSync = pcep.ErrorCode{Type: 20, Value: 5}

// syncRefused takes into account what a PCErr says about a resync.
func (t *Tracker) syncRefused(it *Item, codes []pcep.ErrorCode) {
	s := it.Session
	givesUp := it.From == s.pccSide() && slices.Contains(codes, cannotSync)
	if givesUp || slices.ContainsFunc(it.Answers, func(r *Request) bool { return r.Action == ActionResync }) {
		s.Sync.triggered = false
	}
	if givesUp && s.Sync.Kind == SyncTriggered && !s.Sync.Done() && s.holdsDatabase() && s.End == nil {
		s.Sync.End = t.now
		t.carryOver(s) // "the PCE MUST remove the stale mark" (RFC 8232 §6.2)
	}
}

// notInSync is the Detail of what a full sync removes.
const notInSync = "not in the new sync"
