package viewer

import (
	"iter"
	"math"
	"slices"
)

// forever is the end of a span that still holds. JavaScript can't hold a greater whole number.
const forever = min(math.MaxInt, 1<<53-1)

// A span is the rows after which a fact held: From, and those before To.
type span struct {
	From int `json:"from"`
	To   int `json:"to"`
}

// overlaps reports whether the fact held after any row from first to last.
func (s span) overlaps(first, last int) bool { return s.From <= last && s.To > first }

// A valueLog remembers every value that each of its keys has had. Its zero value is empty.
type valueLog[K, V comparable] struct {
	entries []entry[K, V]
	open    map[K]int // the entries that still hold
}

type entry[K, V comparable] struct {
	span
	key   K
	value V
}

func (l *valueLog[K, V]) get(key K) (value V, ok bool) {
	i, ok := l.open[key]
	if ok {
		value = l.entries[i].value
	}
	return value, ok
}

// set gives a key its value from a row on, and reports whether that is a change.
func (l *valueLog[K, V]) set(key K, value V, at int) bool {
	if old, ok := l.get(key); ok && old == value {
		return false
	}
	l.end(key, at)
	if l.open == nil {
		l.open = map[K]int{}
	}
	l.open[key], l.entries = len(l.entries), append(l.entries, entry[K, V]{span{at, forever}, key, value})
	return true
}

// end takes a key's value away from a row on, and reports whether it had one.
func (l *valueLog[K, V]) end(key K, at int) bool {
	i, ok := l.open[key]
	if ok {
		l.entries[i].To = at
		delete(l.open, key)
	}
	return ok
}

// replace makes values all that holds from a row on, and counts the keys that it changed.
func (l *valueLog[K, V]) replace(values map[K]V, at int) (changed int) {
	for key := range l.open {
		if _, stays := values[key]; !stays && l.end(key, at) {
			changed++
		}
	}
	for key, value := range values {
		if l.set(key, value, at) {
			changed++
		}
	}
	return changed
}

// during yields the entries that held after any row from first to last.
func (l *valueLog[K, V]) during(first, last int) iter.Seq[*entry[K, V]] {
	return func(yield func(*entry[K, V]) bool) {
		for i := range l.entries {
			if e := &l.entries[i]; e.From < e.To && e.overlaps(first, last) && !yield(e) {
				return
			}
		}
	}
}

// forget drops the entries that had ended before a row.
func (l *valueLog[K, V]) forget(before int) {
	l.entries = slices.DeleteFunc(l.entries, func(e entry[K, V]) bool { return e.To < before })
	if cap(l.entries) > 4*len(l.entries) { // after a burst
		l.entries = slices.Clone(l.entries)
	}
	for i := range l.entries {
		if e := &l.entries[i]; e.To == forever {
			l.open[e.key] = i
		}
	}
}
