package engine

import (
	"bytes"
	"encoding/json"
	"slices"
	"sync/atomic"
)

// A Store is some state of an analyzer. The engine makes it when it is first used, and saves and loads it.
type Store interface{ key() *storeKey }

type storeKey struct {
	name       string // under which it is saved, so it must never change
	slot       int
	perSession bool
	create     func() any
}

func (k *storeKey) key() *storeKey { return k }

// The numbers of slots given out so far.
var sharedSlots, sessionSlots atomic.Int32

// slots holds the values of stores, of which most are never made.
type slots []any

func (s slots) peek(k *storeKey) any {
	if k.slot < len(s) {
		return s[k.slot]
	}
	return nil
}

func (s *slots) put(k *storeKey, v any) {
	if missing := k.slot + 1 - len(*s); missing > 0 {
		*s = append(*s, make(slots, missing)...)
	}
	(*s)[k.slot] = v
}

// Shared is state that is kept across sessions.
type Shared[T any] struct{ *storeKey }

// NewShared declares state that starts as the zero T. Its analyzer must list it.
func NewShared[T any](name string) Shared[T] {
	return Shared[T]{&storeKey{name: name, slot: int(sharedSlots.Add(1)) - 1, create: func() any { return new(T) }}}
}

// Of returns the state, to be read or changed.
func (k Shared[T]) Of(c *Context) *T {
	v, ok := c.slots.peek(k.storeKey).(*T)
	if !ok {
		v = new(T)
		c.slots.put(k.storeKey, v)
	}
	return v
}

// PerSession is state that is kept for each session, and goes with its connection.
type PerSession[T any] struct{ *storeKey }

// NewPerSession declares state that starts as the zero T in each session. Its analyzer must list it.
func NewPerSession[T any](name string) PerSession[T] {
	return PerSession[T]{&storeKey{name: name, slot: int(sessionSlots.Add(1)) - 1, perSession: true, create: func() any { return new(T) }}}
}

// Of returns a session's state, to be read or changed.
func (k PerSession[T]) Of(s *Session) *T {
	v := k.Peek(s)
	if v == nil {
		v = new(T)
		s.slots.put(k.storeKey, v)
	}
	return v
}

// Peek is like Of, but returns nil for state that was never used.
func (k PerSession[T]) Peek(s *Session) *T {
	v, _ := s.slots.peek(k.storeKey).(*T)
	return v
}

// A Map is a map that can be saved whatever the type of its keys. Put works on a nil one.
type Map[K comparable, V any] map[K]V

// Put adds or replaces an entry.
func (m *Map[K, V]) Put(key K, v V) {
	if *m == nil {
		*m = Map[K, V]{}
	}
	(*m)[key] = v
}

type mapEntry[K, V any] struct {
	Key   K `json:"key"`
	Value V `json:"value"`
}

// MarshalJSON writes a list of entries, in an order that depends only on them.
func (m Map[K, V]) MarshalJSON() ([]byte, error) {
	entries := make([][]byte, 0, len(m))
	for key, v := range m {
		entry, err := json.Marshal(mapEntry[K, V]{key, v})
		if err != nil {
			return nil, err
		}
		entries = append(entries, entry)
	}
	slices.SortFunc(entries, bytes.Compare)
	return slices.Concat([]byte("["), bytes.Join(entries, []byte(",")), []byte("]")), nil
}

// UnmarshalJSON reads what MarshalJSON wrote.
func (m *Map[K, V]) UnmarshalJSON(data []byte) error {
	var entries []mapEntry[K, V]
	if err := json.Unmarshal(data, &entries); err != nil {
		return err
	}
	for _, e := range entries {
		m.Put(e.Key, e.Value)
	}
	return nil
}
