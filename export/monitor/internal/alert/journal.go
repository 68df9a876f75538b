package alert

import (
	"bytes"
	"cmp"
	"errors"
	"io"
	"io/fs"
	"os"
	"slices"
	"time"

	"github.com/goccy/go-json"

	"github.com/pcepscope/pcepscope/export/monitor/internal/folder"
)

// A record is what must outlive the process for each alert to be told once.
type record struct {
	// Active has the alerts that are raised and will be cleared, by ID.
	Active map[string]Alert `json:"active"`
	// Members has their problems that are not over.
	Members []member `json:"members"`
	// Told has the keys of the problems that were alerted of, with the capture time of that.
	// Those from before Horizon are left out: all of them have been told.
	Told    map[string]time.Time `json:"told"`
	Horizon time.Time            `json:"horizon"`
	// Unsent has the alerts that the user's program has not been started for.
	Unsent []Alert `json:"unsent"`
}

type member struct {
	topic
	Since time.Time `json:"since"`
	Alert string    `json:"alert"`
}

// An entry is a line of the journal: the whole record, or one change to it.
type entry struct {
	Now   time.Time `json:"now"`
	Whole *record   `json:"whole,omitempty"`

	Alert   *Alert   `json:"alert,omitempty"`
	Keys    []string `json:"keys,omitempty"`
	Members []member `json:"members,omitempty"`
	Send    bool     `json:"send,omitempty"`

	Resolved *topic `json:"resolved,omitempty"`
	Sent     *Alert `json:"sent,omitempty"`
}

// A journal is the record in memory, and the file of its changes.
type journal struct {
	path string
	file *os.File // nil after a failure, until the next rewrite
	// changes counts the lines after the whole record.
	changes int

	active  map[string]*activeAlert
	members map[topic]member
	told    map[string]time.Time
	unsent  []Alert
	horizon time.Time
	now     time.Time
}

type activeAlert struct {
	Alert
	members int
}

// load reads the file, and returns the number of lines that are damaged. A last line that is only partly written is not.
func (j *journal) load() (damaged int, err error) {
	j.restore(new(record))
	text, err := os.ReadFile(j.path)
	if errors.Is(err, fs.ErrNotExist) {
		return 0, nil
	}
	for line := range bytes.Lines(text) {
		var e entry
		if json.Unmarshal(line, &e) == nil {
			j.apply(&e)
		} else if bytes.HasSuffix(line, []byte("\n")) {
			damaged++
		}
	}
	return damaged, err
}

func (j *journal) restore(r *record) {
	j.active, j.members, j.told = map[string]*activeAlert{}, map[topic]member{}, r.Told
	j.unsent, j.horizon = r.Unsent, r.Horizon
	if j.told == nil {
		j.told = map[string]time.Time{}
	}
	for id, a := range r.Active {
		j.active[id] = &activeAlert{Alert: a}
	}
	j.addMembers(r.Members)
}

func (j *journal) addMembers(members []member) {
	for _, m := range members {
		if a := j.active[m.Alert]; a != nil {
			j.members[m.topic] = m
			a.members++
		}
	}
}

func (j *journal) apply(e *entry) {
	j.now = e.Now
	if e.Whole != nil {
		j.restore(e.Whole)
	}
	if e.Resolved != nil {
		if a := j.active[j.members[*e.Resolved].Alert]; a != nil {
			a.members--
		}
		delete(j.members, *e.Resolved)
	}
	if a := e.Alert; a != nil {
		if a.Event == Cleared {
			delete(j.active, a.ID)
		} else if len(e.Members) > 0 {
			j.active[a.ID] = &activeAlert{Alert: *a}
			j.addMembers(e.Members)
		}
		if e.Send {
			j.unsent = append(j.unsent, *a)
		}
	}
	for _, key := range e.Keys {
		j.told[key] = e.Now
	}
	if sent := e.Sent; sent != nil {
		j.unsent = slices.DeleteFunc(j.unsent, func(a Alert) bool { return a.ID == sent.ID && a.Event == sent.Event })
	}
}

// commit applies a change, and adds it to the file.
func (j *journal) commit(e entry) error {
	j.apply(&e)
	j.changes++
	if j.file == nil {
		return nil
	}
	err := json.NewEncoder(j.file).Encode(e)
	if err != nil {
		_ = j.close() // the first error is the one that matters
	}
	return err
}

// rewrite replaces the file by one line, and forgets the problems that were told before horizon.
func (j *journal) rewrite(horizon time.Time) error {
	if horizon.After(j.horizon) {
		j.horizon = horizon
	}
	r := record{Active: map[string]Alert{}, Told: j.told, Horizon: j.horizon, Unsent: j.unsent}
	for key, at := range j.told {
		if at.Before(j.horizon) {
			delete(j.told, key)
		}
	}
	for id, a := range j.active {
		r.Active[id] = a.Alert
	}
	for _, m := range j.members {
		r.Members = append(r.Members, m)
	}
	closeErr := j.close() // Windows can't replace a file that is open
	_, err := folder.WriteFile(j.path, func(w io.Writer) error { return json.NewEncoder(w).Encode(entry{Now: j.now, Whole: &r}) })
	if err == nil {
		j.changes = 0
		j.file, err = os.OpenFile(j.path, os.O_WRONLY|os.O_APPEND, 0)
	}
	return cmp.Or(err, closeErr)
}

func (j *journal) close() error {
	file := j.file
	if file == nil {
		return nil
	}
	j.file = nil
	return file.Close()
}
