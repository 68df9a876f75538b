// Package small has containers that touch less memory than Go's maps for what a tracker mostly holds.
// Each falls back on a built-in map, so no input makes a look-up cost more than a bounded scan.
package small

import (
	"iter"
	"maps"
)

// A Table maps identifiers that a peer usually counts up from 1. Its zero value is empty.
type Table[K int | uint32, V any] struct {
	dense  []*V
	sparse map[K]*V
	n      int
}

// Len returns the number of entries.
func (t *Table[K, V]) Len() int { return t.n }

// Get returns nil if there is no such entry.
func (t *Table[K, V]) Get(id K) *V {
	if uint(id) < uint(len(t.dense)) && t.dense[id] != nil {
		return t.dense[id]
	}
	return t.sparse[id]
}

// Put adds or replaces an entry, which must not be nil.
func (t *Table[K, V]) Put(id K, v *V) {
	const slack = 64 // bounds the empty slots
	t.Delete(id)
	t.n++
	if uint(id) >= uint(max(len(t.dense), 2*t.n+slack)) {
		if t.sparse == nil {
			t.sparse = map[K]*V{}
		}
		t.sparse[id] = v
		return
	}
	if missing := int(id) + 1 - len(t.dense); missing > 0 {
		t.dense = append(t.dense, make([]*V, missing)...)
	}
	t.dense[id] = v
}

// Delete removes an entry, if there is one.
func (t *Table[K, V]) Delete(id K) {
	if t.Get(id) == nil {
		return
	}
	t.n--
	if uint(id) < uint(len(t.dense)) {
		t.dense[id] = nil
	}
	delete(t.sparse, id)
}

// Values yields the entries in no order. They may be deleted on the way.
func (t *Table[K, V]) Values() iter.Seq[*V] {
	return func(yield func(*V) bool) {
		for _, v := range t.dense {
			if v != nil && !yield(v) {
				return
			}
		}
		maps.Values(t.sparse)(yield)
	}
}
