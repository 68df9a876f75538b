package state

import (
	"github.com/pcepscope/pcepscope/dissect"
	"github.com/pcepscope/pcepscope/dissect/pcep"
	"github.com/pcepscope/pcepscope/state/internal/small"
)

// An Event is one change of state. It is reused, so it is valid only during the call to Options.OnEvent.
// What it points to is as the change left it; a removed LSP or label is as it last stood.
type Event struct {
	Kind EventKind
	Moment
	Session *Session

	LSP     *LSP // may be nil in the events of labels, requests and errors
	Label   *Label
	Request *Request
	Attempt *Attempt // EventAttempt

	Leaf, OldLeaf Leaf        // after and before; one that does not exist is zero
	OldStatus     pcep.Status // EventLSPStatus
	OldLSPID      uint16      // EventLSPSwitched

	From   dissect.Side     // EventPeerError, EventGap
	Errors []pcep.ErrorCode // EventPeerError, EventLabelFailed
	Detail string           // why, where no report is the reason
}

// EventKind tells what an Event is. The order of the values means nothing: use the methods to group them.
type EventKind uint8

// The kinds of event.
const (
	EventSessionUp EventKind = iota
	EventSessionEnd
	EventSyncStart
	EventSyncDone
	EventGap
	EventPeerError
	EventRequest
	EventAnswer // a request got its Outcome; a superseded one may get another

	EventLSPAdded // with all its leaves, which get no events of their own
	EventLSPRemoved
	EventLSPStatus
	EventLSPSwitched // make-before-break: another instance is now shown
	EventDelegated
	EventDelegationRevoked
	EventLeafAdded
	EventLeafRemoved
	EventLeafStatus
	EventPathMoved

	EventLabelPending
	EventLabelInstalled
	EventLabelFailed // a download or a cleanup was refused
	EventLabelRemoving
	EventLabelRemoved

	// The bookkeeping events, which come only with Options.AllEvents or Kinds.

	EventSessionUnwatched // no input shows it any more
	EventSessionWatched   // one does again
	EventSessionForgotten // because of Options.MaxEnded
	EventLSPStale
	EventLSPCurrent
	EventLSPCertainty // Because or Partial has changed, or the Because of any of its leaves
	EventLSPChanged   // its name, key, session, flags, error, attributes or instances have
	EventLSPForgotten // with its session; or it is hidden since its PLSP-ID went to another LSP, and may come back
	EventLabelStale
	EventLabelCurrent
	EventLabelCertainty
	EventLabelChanged // its session, PCE or name has
	EventLabelForgotten
	EventRequestCertainty
	EventRequestEffect
	EventAttempt // a connection failed, or its peers have got a session; the event has no Session
)

// A topic is what the events of a kind are about.
type topic uint8

const (
	topicSession topic = 1 << iota
	topicRequest
	topicLSP
	topicLeaf
	topicLabel
	topicBookkeeping
)

var eventKinds = [...]struct {
	name   string
	topics topic
}{
	EventSessionUp:         {"session-up", topicSession},
	EventSessionEnd:        {"session-end", topicSession},
	EventSyncStart:         {"sync-start", topicSession},
	EventSyncDone:          {"sync-done", topicSession},
	EventGap:               {"capture-gap", topicSession},
	EventPeerError:         {"peer-error", topicSession},
	EventRequest:           {"request", topicRequest},
	EventAnswer:            {"answer", topicRequest},
	EventLSPAdded:          {"lsp-added", topicLSP},
	EventLSPRemoved:        {"lsp-removed", topicLSP},
	EventLSPStatus:         {"lsp-status", topicLSP},
	EventLSPSwitched:       {"lsp-switched", topicLSP},
	EventDelegated:         {"delegated", topicLSP},
	EventDelegationRevoked: {"delegation-revoked", topicLSP},
	EventLeafAdded:         {"leaf-added", topicLSP | topicLeaf},
	EventLeafRemoved:       {"leaf-removed", topicLSP | topicLeaf},
	EventLeafStatus:        {"leaf-status", topicLSP | topicLeaf},
	EventPathMoved:         {"path-moved", topicLSP | topicLeaf},
	EventLabelPending:      {"label-pending", topicLabel},
	EventLabelInstalled:    {"label-installed", topicLabel},
	EventLabelFailed:       {"label-failed", topicLabel},
	EventLabelRemoving:     {"label-removing", topicLabel},
	EventLabelRemoved:      {"label-removed", topicLabel},
	EventSessionUnwatched:  {"session-unwatched", topicSession | topicBookkeeping},
	EventSessionWatched:    {"session-watched", topicSession | topicBookkeeping},
	EventSessionForgotten:  {"session-forgotten", topicSession | topicBookkeeping},
	EventLSPStale:          {"lsp-stale", topicLSP | topicBookkeeping},
	EventLSPCurrent:        {"lsp-current", topicLSP | topicBookkeeping},
	EventLSPCertainty:      {"lsp-certainty", topicLSP | topicBookkeeping},
	EventLSPChanged:        {"lsp-changed", topicLSP | topicBookkeeping},
	EventLSPForgotten:      {"lsp-forgotten", topicLSP | topicBookkeeping},
	EventLabelStale:        {"label-stale", topicLabel | topicBookkeeping},
	EventLabelCurrent:      {"label-current", topicLabel | topicBookkeeping},
	EventLabelCertainty:    {"label-certainty", topicLabel | topicBookkeeping},
	EventLabelChanged:      {"label-changed", topicLabel | topicBookkeeping},
	EventLabelForgotten:    {"label-forgotten", topicLabel | topicBookkeeping},
	EventRequestCertainty:  {"request-certainty", topicRequest | topicBookkeeping},
	EventRequestEffect:     {"request-effect", topicRequest | topicBookkeeping},
	EventAttempt:           {"connection-attempt", topicBookkeeping},
}

func (k EventKind) String() string { return eventKinds[k].name }

// AboutSession reports whether the event is about a session as a whole, which includes its sync, gaps and PCErrs.
func (k EventKind) AboutSession() bool { return eventKinds[k].topics&topicSession != 0 }

// AboutRequest reports whether the event is about its Request.
func (k EventKind) AboutRequest() bool { return eventKinds[k].topics&topicRequest != 0 }

// AboutLSP reports whether the event is about its LSP, or a leaf of that.
func (k EventKind) AboutLSP() bool { return eventKinds[k].topics&topicLSP != 0 }

// AboutLeaf reports whether the event is about its Leaf or OldLeaf.
func (k EventKind) AboutLeaf() bool { return eventKinds[k].topics&topicLeaf != 0 }

// AboutLabel reports whether the event is about its Label.
func (k EventKind) AboutLabel() bool { return eventKinds[k].topics&topicLabel != 0 }

// Bookkeeping reports whether the event comes only with Options.AllEvents or Kinds. Such events let a consumer keep
// a copy of the state, and are too many and too small for a log.
func (k EventKind) Bookkeeping() bool { return eventKinds[k].topics&topicBookkeeping != 0 }

var bookkeepingKinds = func() (kinds small.Set[EventKind]) {
	for k := range EventKind(len(eventKinds)) {
		if k.Bookkeeping() {
			kinds |= small.SetOf(k)
		}
	}
	return kinds
}()
