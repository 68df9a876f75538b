package decodejson

import (
	"io"
	"runtime"
)

// A batch is some records with a hole in each for the objects of its message. Filling the holes is
// most of the work, and is done on another core, from the objects' bytes.
type batch struct {
	text  []byte
	wire  []byte // the objects, one after another
	holes []hole
	err   error // of the writing, up to the batch's last use

	filled []byte
}

type hole struct{ at, length int } // in text; of its objects

func (b *batch) addHole(objects []byte) {
	b.holes, b.wire = append(b.holes, hole{len(b.text), len(objects)}), append(b.wire, objects...)
}

// isFull keeps a batch's output small enough for a core's cache.
func (b *batch) isFull() bool { return len(b.wire)+len(b.text) >= 48<<10 }

// fill returns the finished records, and empties the batch.
func (b *batch) fill(m *memo) []byte {
	out, from, wire := b.filled[:0], 0, b.wire
	for _, h := range b.holes {
		out = m.appendObjects(append(out, b.text[from:h.at]...), wire[:h.length])
		out, from, wire = out[:len(out)-1], h.at, wire[h.length:] // no comma follows the last object
	}
	out = append(out, b.text[from:]...)
	b.filled = out
	b.text, b.wire, b.holes = b.text[:0], b.wire[:0], b.holes[:0]
	return b.filled
}

// A batchRing fills batches side by side and writes them in order.
// No goroutine outlives the writing of its batch, so there is nothing to close.
type batchRing struct {
	out   io.Writer
	free  chan *batch
	memos chan *memo // one for each batch that may be filled at once
	last  chan error // yields once all so far is written, with the first failure
}

func newBatchRing(out io.Writer) *batchRing {
	const mostFillers = 3 // the one goroutine that reads the capture can't feed more
	fillers := min(runtime.GOMAXPROCS(0), mostFillers)
	r := &batchRing{out: out, free: make(chan *batch, fillers+2), memos: make(chan *memo, fillers), last: make(chan error, 1)}
	for range fillers {
		r.memos <- new(memo)
	}
	for range cap(r.free) {
		r.free <- new(batch)
	}
	r.last <- nil
	return r
}

// send hands b over to be filled and written.
func (r *batchRing) send(b *batch) {
	before, done := r.last, make(chan error, 1)
	r.last = done
	go func() {
		m := <-r.memos
		text := b.fill(m)
		r.memos <- m
		b.err = <-before
		if b.err == nil {
			_, b.err = r.out.Write(text)
		}
		done <- b.err
		r.free <- b
	}()
}

// wait returns once all that was sent is written.
func (r *batchRing) wait() error {
	err := <-r.last
	r.last <- err
	return err
}
