package small

import (
	"iter"
	"maps"
)

// Changed remembers which records have changed since a pass last marked them all, so that the next pass
// need visit only those. Until the first pass it remembers nothing, and costs nothing.
type Changed[T comparable] struct{ since map[T]struct{} }

// Add notes that a record has changed.
func (c *Changed[T]) Add(record T) {
	if c.since != nil {
		c.since[record] = struct{}{}
	}
}

// Remove forgets a record that is gone.
func (c *Changed[T]) Remove(record T) {
	if len(c.since) > 0 {
		delete(c.since, record)
	}
}

// Reset makes the next pass visit all records.
func (c *Changed[T]) Reset() { c.since = nil }

// Take starts a pass: it yields the records that have changed, which the first time are all.
func (c *Changed[T]) Take(all iter.Seq[T]) iter.Seq[T] {
	if c.since != nil {
		all = maps.Keys(c.since)
	}
	c.since = map[T]struct{}{}
	return all
}
