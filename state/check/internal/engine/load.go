package engine

import (
	"cmp"
	"encoding/json"
	"errors"
	"fmt"
	"net/netip"
	"reflect"
	"time"

	"github.com/pcepscope/pcepscope/dissect"
	"github.com/pcepscope/pcepscope/state"
)

// A Restorer is state that has more to do after it was loaded, such as checking itself or rebuilding an index.
type Restorer interface {
	Restore(c *Context) error
}

// Load takes what Save returned, on an engine that has applied nothing and whose tracker has been loaded.
// It leaves out state and timers whose names no analyzer has. After an error the engine is of no use.
func (e *Engine) Load(data []byte) error {
	l := loader{Context: &e.c, pending: map[int]map[pendingKey]*state.Request{}}
	var saved savedEngine
	if err := l.decode(data, &saved); err != nil {
		return err
	}
	l.Now, l.LastDrop, l.resume, l.findings.lastID = saved.Now, saved.LastDrop, saved.Resume, saved.LastID
	if err := l.loadStores(&l.slots, saved.State, false); err != nil {
		return err
	}
	for i := range saved.Sessions {
		if err := l.loadSession(&saved.Sessions[i]); err != nil {
			return fmt.Errorf("session %d: %w", saved.Sessions[i].ID, err)
		}
	}
	if err := l.loadFindings(saved.Findings); err != nil {
		return err
	}
	return l.loadTimers(saved.Timers)
}

type loader struct {
	*Context
	pending map[int]map[pendingKey]*state.Request // by session; made when first needed
}

type pendingKey struct {
	id    RequestID
	frame int
}

func (l *loader) decode(data []byte, into any) error {
	if err := json.Unmarshal(data, into); err != nil {
		return err
	}
	return l.restore(reflect.ValueOf(into).Elem())
}

func (l *loader) loadStores(into *slots, saved savedStores, perSession bool) error {
	for _, store := range l.program.stores {
		k := store.key()
		if data := saved[k.name]; data != nil && k.perSession == perSession {
			v := k.create()
			if err := l.decode(data, v); err != nil {
				return fmt.Errorf("state %s: %w", k.name, err)
			}
			into.put(k, v)
		}
	}
	return nil
}

func (l *loader) loadSession(saved *savedSession) error {
	tracked := l.Tracker.Session(saved.ID)
	if tracked == nil {
		return nil // the tracker has forgotten it
	}
	s := &Session{Session: tracked, sessionFacts: saved.Facts, held: map[RequestID][]*Draft{}}
	l.sessions.Put(s.ID, s)
	for _, n := range saved.Notes {
		n.plspID = n.PLSPID
		s.notes.Put(n.PLSPID, &n.Notes)
	}
	for _, d := range saved.Held {
		s.held[d.Request] = append(s.held[d.Request], d)
	}
	return l.loadStores(&s.slots, saved.State, true)
}

func (l *loader) loadFindings(saved []savedFinding) error {
	for _, f := range saved {
		d := f.Draft
		if d == nil {
			return errors.New("a finding is empty")
		}
		if f.Lasting {
			l.findings.lasting.Put(d.ID, d)
		}
		if d.Settled {
			continue
		}
		l.findings.unsettled = append(l.findings.unsettled, d)
		if s := l.sessions.Get(d.Session); s != nil && d.HasExpected() {
			s.awaiting = append(s.awaiting, d)
		}
	}
	return nil
}

func (l *loader) loadTimers(saved []savedTimer) error {
	for _, t := range saved {
		kind := l.program.timers[t.Name]
		if kind == nil {
			continue
		}
		argument := kind.create()
		if err := l.decode(t.Argument, argument); err != nil {
			return fmt.Errorf("timer %s: %w", t.Name, err)
		}
		l.serial++
		l.timers.push(&running{kind, t.Due, l.serial, t.AtEnd, t.Session, argument})
		l.findings.sweeping = l.findings.sweeping || t.Name == string(sweepTimer)
	}
	return nil
}

// restore goes through a value that was just decoded. It checks what later code trusts,
// renumbers frames as the tracker has, and ties references to the tracker's records.
func (l *loader) restore(v reflect.Value) error {
	p := v.Addr().Interface()
	if done, err := l.restoreKnown(p); done {
		return err
	}
	var err error
	switch v.Kind() {
	case reflect.Pointer:
		if !v.IsNil() {
			return l.restore(v.Elem())
		}
	case reflect.Struct:
		err = l.restoreFields(v)
	case reflect.Slice, reflect.Array:
		for i := 0; i < v.Len() && err == nil && v.Type().Elem().Kind() != reflect.Uint8; i++ {
			err = l.restoreElement(v.Index(i))
		}
	case reflect.Map:
		err = l.restoreMap(v)
	default:
	}
	if r, ok := p.(Restorer); ok && err == nil {
		return r.Restore(l.Context)
	}
	return err
}

// restoreKnown serves the types that the engine knows, and reports whether p points to one.
func (l *loader) restoreKnown(p any) (known bool, err error) {
	switch p := p.(type) {
	case *time.Time, *netip.Addr:
	case *state.Moment:
		p.Frame = l.Tracker.Renumbered(p.Frame)
	case *Frames:
		for i, frame := range *p {
			(*p)[i] = l.Tracker.Renumbered(frame)
		}
	case *Text:
		*p = Text(p.mapMentions(func(m state.Moment) string {
			return mention(state.Moment{Frame: l.Tracker.Renumbered(m.Frame), Time: m.Time})
		}))
	case *dissect.Side:
		err = atMost("side", *p, 1)
	case *Severity:
		err = atMost("severity", *p, Error)
	case *Answer:
		err = atMost("answer", *p, AnswerUnknown)
	case *RequestRef:
		err = l.findRequest(p)
	case *LSPRef:
		err = l.findLSP(p)
	default:
		return false, nil
	}
	return true, err
}

func atMost[T ~uint8](what string, v, limit T) error {
	if v > limit {
		return fmt.Errorf("%s %d does not exist", what, uint8(v))
	}
	return nil
}

func (l *loader) restoreFields(v reflect.Value) error {
	for i := range v.NumField() {
		var err error
		switch field := v.Field(i); {
		case field.CanSet():
			err = l.restore(field)
		case field.Kind() == reflect.Struct && v.Type().Field(i).Anonymous: // JSON fills its exported fields
			err = l.restoreFields(field)
		}
		if err != nil {
			return err
		}
	}
	return nil
}

func (l *loader) restoreElement(v reflect.Value) error {
	if v.Kind() == reflect.Pointer && v.IsNil() {
		return errors.New("a list has an empty entry")
	}
	return l.restore(v)
}

// restoreMap makes the map anew, since its keys may change.
func (l *loader) restoreMap(v reflect.Value) error {
	if v.IsNil() {
		return nil
	}
	restored := reflect.MakeMapWithSize(v.Type(), v.Len())
	key, value := reflect.New(v.Type().Key()).Elem(), reflect.New(v.Type().Elem()).Elem()
	for entries := v.MapRange(); entries.Next(); {
		key.SetIterKey(entries)
		value.SetIterValue(entries)
		if err := cmp.Or(l.restore(key), l.restoreElement(value)); err != nil {
			return err
		}
		restored.SetMapIndex(key, value)
	}
	v.Set(restored)
	return nil
}

func (l *loader) findRequest(r *RequestRef) error {
	if r.Request == nil {
		return errors.New("a reference to a request is missing")
	}
	r.Frame = l.Tracker.Renumbered(r.Frame)
	pending, listed := l.pending[r.Session]
	if s := l.Tracker.Session(r.Session); s != nil && !listed {
		pending = map[pendingKey]*state.Request{}
		for _, waiting := range s.Pending() {
			pending[pendingKey{IDOf(waiting), waiting.Frame}] = waiting
		}
		l.pending[r.Session] = pending
	}
	r.Request = cmp.Or(pending[pendingKey{IDOf(r.Request), r.Frame}], r.Request)
	return nil
}

func (l *loader) findLSP(ref *LSPRef) error {
	if ref.LSP == nil {
		return errors.New("a reference to an LSP is missing")
	}
	ref.First.Frame = l.Tracker.Renumbered(ref.First.Frame)
	for _, record := range l.Tracker.Records(ref.Key()) {
		if record.Session == ref.Session && record.First.Frame == ref.First.Frame {
			ref.LSP = record
			break
		}
	}
	return nil
}

// Restore ties a draft that was loaded to its engine.
func (d *Draft) Restore(c *Context) error {
	d.c = c
	return nil
}
