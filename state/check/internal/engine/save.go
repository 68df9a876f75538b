package engine

import (
	"cmp"
	"encoding/json"
	"fmt"
	"maps"
	"slices"
	"time"

	"github.com/pcepscope/pcepscope/state"
)

// savedEngine is all that an engine knows beyond its tracker. Snapshots hold it, so keys may be added and never changed.
type savedEngine struct {
	Now      state.Moment `json:"now,omitzero"`
	LastDrop time.Time    `json:"last_drop,omitzero"`
	Resume   time.Time    `json:"resume,omitzero"`

	State    savedStores    `json:"state,omitempty"`
	Sessions []savedSession `json:"sessions,omitempty"`
	Timers   []savedTimer   `json:"timers,omitempty"` // in the order in which they were started

	LastID   int            `json:"last_finding,omitzero"`
	Findings []savedFinding `json:"findings,omitempty"`
}

// savedStores has the value of each store that is in use, by name.
type savedStores map[string]json.RawMessage

type savedSession struct {
	ID    int          `json:"id"`
	Facts sessionFacts `json:"facts,omitzero"`
	Notes []savedNotes `json:"notes,omitempty"`
	State savedStores  `json:"state,omitempty"`
	Held  []*Draft     `json:"held,omitempty"`
}

type savedNotes struct {
	PLSPID uint32 `json:"plsp_id"`
	Notes
}

type savedTimer struct {
	Name     string          `json:"name"`
	Due      time.Time       `json:"due"`
	AtEnd    bool            `json:"at_end,omitzero"`
	Session  int             `json:"session,omitzero"`
	Argument json.RawMessage `json:"argument"`
}

// A savedFinding has been published, and is unsettled or lasts, or both.
type savedFinding struct {
	Draft   *Draft `json:"finding"`
	Lasting bool   `json:"lasting,omitzero"`
}

// Save returns the engine's state as JSON.
func (e *Engine) Save() ([]byte, error) {
	c := &e.c
	saved := savedEngine{Now: c.Now, LastDrop: c.LastDrop, Resume: c.resume, LastID: c.findings.lastID, Findings: c.saveFindings()}
	var err error
	saved.State, err = c.saveStores(c.slots, false)
	if err != nil {
		return nil, err
	}
	timers := make([]*running, len(c.timers))
	for i := range c.timers {
		timers[i] = c.timers[i].running
	}
	for _, s := range c.Sessions() {
		one, err := c.saveSession(s)
		if err != nil {
			return nil, err
		}
		saved.Sessions, timers = append(saved.Sessions, one), append(timers, s.waitingTimers...)
	}
	slices.SortFunc(timers, func(a, b *running) int { return cmp.Compare(a.serial, b.serial) })
	for _, t := range timers {
		argument, err := json.Marshal(t.argument)
		if err != nil {
			return nil, fmt.Errorf("timer %s: %w", t.kind.name, err)
		}
		saved.Timers = append(saved.Timers, savedTimer{t.kind.name, t.due, t.atEnd, t.session, argument})
	}
	return json.Marshal(saved)
}

func (c *Context) saveStores(values slots, perSession bool) (savedStores, error) {
	saved := savedStores{}
	for _, store := range c.program.stores {
		k := store.key()
		if v := values.peek(k); k.perSession == perSession && v != nil {
			data, err := json.Marshal(v)
			if err != nil {
				return nil, fmt.Errorf("state %s: %w", k.name, err)
			}
			saved[k.name] = data
		}
	}
	return saved, nil
}

func (c *Context) saveSession(s *Session) (savedSession, error) {
	stores, err := c.saveStores(s.slots, true)
	saved := savedSession{ID: s.ID, Facts: s.sessionFacts, State: stores}
	for n := range s.notes.Values() {
		saved.Notes = append(saved.Notes, savedNotes{n.plspID, *n})
	}
	slices.SortFunc(saved.Notes, func(a, b savedNotes) int { return cmp.Compare(a.PLSPID, b.PLSPID) })
	for _, id := range s.heldRequests() {
		saved.Held = append(saved.Held, s.held[id]...)
	}
	return saved, err
}

// saveFindings lists the unsettled findings in their order, and then the settled ones that last.
func (c *Context) saveFindings() (saved []savedFinding) {
	for _, d := range c.findings.unsettled {
		if !d.Settled {
			saved = append(saved, savedFinding{d, c.findings.lasting[d.ID] != nil})
		}
	}
	for _, id := range slices.Sorted(maps.Keys(c.findings.lasting)) {
		if d := c.findings.lasting[id]; d.Settled {
			saved = append(saved, savedFinding{d, true})
		}
	}
	return saved
}
