package pcep

// A pool hands out zeroed elements of one type, and takes them all back at once.
type pool interface {
	get() Element
	reset()
}

type slab[T any, P element[T]] struct{ arena[T] }

func (s *slab[T, P]) get() Element {
	e := s.next()
	var zero T
	*e = zero
	return P(e)
}

// An arena hands out slices of one block, so that a message costs no allocation once the block is large enough.
type arena[T any] struct{ block []T }

// take returns n entries with unspecified contents.
func (a *arena[T]) take(n int) []T {
	used := len(a.block)
	if used+n > cap(a.block) {
		// What was handed out keeps the old block alive.
		a.block, used = make([]T, 0, max(n, 2*cap(a.block))), 0
	}
	a.block = a.block[:used+n]
	return a.block[used : used+n : used+n]
}

// next returns one entry with unspecified contents.
func (a *arena[T]) next() *T {
	used := len(a.block)
	if used == cap(a.block) {
		return &a.take(1)[0]
	}
	a.block = a.block[:used+1]
	return &a.block[used]
}

func (a *arena[T]) reset() { a.block = a.block[:0] }

// A listArena makes lists whose length is not known beforehand, and which may nest.
type listArena[T any] struct {
	arena[T]
	stack []T
}

// cut moves what was pushed on the stack since mark into a list of its own.
func (a *listArena[T]) cut(mark int) []T {
	if len(a.stack) == mark {
		return nil
	}
	list := a.take(len(a.stack) - mark)
	copy(list, a.stack[mark:])
	a.stack = a.stack[:mark]
	return list
}
