package small

import (
	"bytes"
	"encoding/binary"
	"iter"
	"maps"
	"net/netip"
)

// A Map maps addresses. While they are few it scans a byte for each, which the processor does
// 32 at a time. Its zero value is empty.
type Map[V any] struct {
	digests []byte
	entries []entry[V]
	many    map[netip.Addr]V // has all, once they are too many to scan
}

type entry[V any] struct {
	key   netip.Addr
	value V
}

const scanLimit = 256

// Word folds an address into eight bytes.
func Word(a netip.Addr) uint64 {
	if a.Is4() { // much faster, since nothing goes through memory
		b := a.As4()
		return uint64(binary.BigEndian.Uint32(b[:]))
	}
	b := a.As16()
	return binary.BigEndian.Uint64(b[:])*golden ^ binary.BigEndian.Uint64(b[8:])
}

const golden = 0x9e3779b97f4a7c15

func digestOf(a netip.Addr) byte { return byte(Word(a) * golden >> 56) }

func (m *Map[V]) find(key netip.Addr, digest byte) int {
	const few = 16 // for which a call of IndexByte takes longer than a loop
	if len(m.digests) <= few {
		for at, d := range m.digests {
			if d == digest && m.entries[at].key == key {
				return at
			}
		}
		return -1
	}
	for at := 0; at < len(m.digests); at++ {
		skip := bytes.IndexByte(m.digests[at:], digest)
		if skip < 0 {
			break
		}
		at += skip
		if m.entries[at].key == key {
			return at
		}
	}
	return -1
}

// Prefetch reads what a look-up begins with, and returns a number that keeps the compiler from dropping the read.
func (m *Map[V]) Prefetch() int {
	if len(m.digests) == 0 {
		return 0
	}
	return int(m.digests[0])
}

// Len returns the number of entries.
func (m *Map[V]) Len() int { return len(m.entries) + len(m.many) }

// Get returns the value of a key, if it has one.
func (m *Map[V]) Get(key netip.Addr) (v V, ok bool) {
	if m.many != nil {
		v, ok = m.many[key]
	} else if i := m.find(key, digestOf(key)); i >= 0 {
		v, ok = m.entries[i].value, true
	}
	return v, ok
}

// Keys yields the keys in no order.
func (m *Map[V]) Keys() iter.Seq[netip.Addr] {
	return func(yield func(netip.Addr) bool) {
		for i := range m.entries {
			if !yield(m.entries[i].key) {
				return
			}
		}
		maps.Keys(m.many)(yield)
	}
}

// Put adds or replaces an entry.
func (m *Map[V]) Put(key netip.Addr, v V) {
	if m.many != nil {
		m.many[key] = v
	} else if _, known := m.Add(key, v); known {
		m.entries[m.find(key, digestOf(key))].value = v
	}
}

// Add is Get for a key that has a value, and Put for one that has none.
func (m *Map[V]) Add(key netip.Addr, v V) (old V, known bool) {
	if m.many != nil {
		old, known = m.many[key]
		if !known {
			m.many[key] = v
		}
		return old, known
	}
	digest := digestOf(key)
	if i := m.find(key, digest); i >= 0 {
		return m.entries[i].value, true
	}
	m.digests, m.entries = append(m.digests, digest), append(m.entries, entry[V]{})
	e := &m.entries[len(m.entries)-1]
	e.key, e.value = key, v
	if len(m.entries) > scanLimit {
		m.Reserve(2 * scanLimit)
	}
	return old, false
}

// Reserve makes room for n entries in all, if they will be many.
func (m *Map[V]) Reserve(n int) {
	if n <= scanLimit || m.many != nil {
		return
	}
	many := make(map[netip.Addr]V, n)
	for _, e := range m.entries {
		many[e.key] = e.value
	}
	m.Clear()
	m.many = many
}

// Delete removes an entry, if there is one.
func (m *Map[V]) Delete(key netip.Addr) {
	if i, last := m.find(key, digestOf(key)), len(m.entries)-1; i >= 0 {
		m.digests[i], m.entries[i] = m.digests[last], m.entries[last]
		m.digests, m.entries = m.digests[:last], m.entries[:last]
	} else if m.many != nil {
		delete(m.many, key)
	}
}

// Clear removes all entries, in constant time.
func (m *Map[V]) Clear() { m.digests, m.entries, m.many = m.digests[:0], m.entries[:0], nil }
