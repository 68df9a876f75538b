package engine

import (
	"encoding/json"

	"github.com/pcepscope/pcepscope/dissect/pcep"
	"github.com/pcepscope/pcepscope/state"
)

// A RequestRef lets saved state point to a request of the tracker.
// Drop it at the request's EventAnswer unless a later request waits by then: the tracker may use its memory again.
// If the request no longer waits when the state is loaded, the reference leads to a superseded request with only its ID and time.
type RequestRef struct{ *state.Request }

type savedRequestRef struct {
	Session int              `json:"session"`
	Type    pcep.MessageType `json:"type"`
	ID      uint32           `json:"id"`
	At      state.Moment     `json:"at"`
}

// MarshalJSON writes what identifies the request.
func (r RequestRef) MarshalJSON() ([]byte, error) {
	return json.Marshal(savedRequestRef{r.Session, r.Type, r.ID, r.Moment})
}

// UnmarshalJSON reads what MarshalJSON wrote. The engine then looks the request up.
func (r *RequestRef) UnmarshalJSON(data []byte) error {
	var saved savedRequestRef
	err := json.Unmarshal(data, &saved)
	r.Request = &state.Request{Session: saved.Session, Type: saved.Type, ID: saved.ID, Moment: saved.At, Outcome: state.OutcomeSuperseded}
	return err
}

// An LSPRef lets saved state point to an LSP of the tracker.
// If that has gone when the state is loaded, the reference leads to a stale LSP without leaves.
type LSPRef struct{ *state.LSP }

type savedLSPRef struct {
	Session int          `json:"session"`
	Key     state.LSPKey `json:"key"`
	First   state.Moment `json:"first"`
}

// MarshalJSON writes what identifies the LSP.
func (l LSPRef) MarshalJSON() ([]byte, error) {
	return json.Marshal(savedLSPRef{l.Session, l.Key(), l.First})
}

// UnmarshalJSON reads what MarshalJSON wrote. The engine then looks the LSP up.
func (l *LSPRef) UnmarshalJSON(data []byte) error {
	var saved savedLSPRef
	err := json.Unmarshal(data, &saved)
	l.LSP = &state.LSP{
		Instance: new(state.Instance), Session: saved.Session, Root: saved.Key.Root, PLSPID: saved.Key.PLSPID, First: saved.First, Stale: true,
	}
	return err
}
