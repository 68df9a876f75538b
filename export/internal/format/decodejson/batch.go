package decodejson

import (
	"io"
	"runtime"

	"github.com/pcepscope/pcepscope/dissect/pcep"
)

// A batch is some records with a hole in each for the fields of its message. Filling the holes is
// most of the work, and is done on another core. That decodes each message a second time, which costs
// less than a copy of the decoded one would.
type batch struct {
	text  []byte
	wire  []byte // the messages, one after another
	holes []hole
	err   error // of the writing, up to the batch's last use

	decoder pcep.Decoder
	filled  []byte
}

type hole struct{ at, length int } // in text; of the message

func (b *batch) addHole(message []byte) {
	b.holes, b.wire = append(b.holes, hole{len(b.text), len(message)}), append(b.wire, message...)
}

// isFull keeps a batch's output small enough for a core's cache.
func (b *batch) isFull() bool { return len(b.wire)+len(b.text) >= 48<<10 }

// fill returns the finished records, and empties the batch.
func (b *batch) fill() []byte {
	m := memos.Get().(*memo)
	defer memos.Put(m)
	out, from, wire := b.filled[:0], 0, b.wire
	for _, h := range b.holes {
		out = m.appendMessage(append(out, b.text[from:h.at]...), b.decoder.Decode(wire[:h.length]))
		out, from, wire = out[:len(out)-1], h.at, wire[h.length:] // the text has the last comma
	}
	out = append(out, b.text[from:]...)
	b.filled = out
	b.text, b.wire, b.holes = b.text[:0], b.wire[:0], b.holes[:0]
	return b.filled
}

// A batchRing fills batches side by side and writes them in order.
// No goroutine outlives the writing of its batch, so there is nothing to close.
type batchRing struct {
	out  io.Writer
	free chan *batch
	last chan error // yields once all so far is written, with the first failure
}

func newBatchRing(out io.Writer) *batchRing {
	const mostBatches = 6 // the one goroutine that reads the capture can't feed more
	r := &batchRing{out: out, free: make(chan *batch, min(runtime.GOMAXPROCS(0)+2, mostBatches)), last: make(chan error, 1)}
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
		text := b.fill()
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
