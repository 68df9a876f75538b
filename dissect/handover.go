package dissect

import (
	"slices"

	"github.com/pcepscope/pcepscope/dissect/pcep"
)

// The source is read on a goroutine of its own. That shares no memory with the consumer's but
// the batches that go back and forth, and Options.Prepare, which the two call in turn and in order.
// So the events are the same however they are scheduled.
const (
	batchRecords = 256
	// batchBytes is small, because a batch takes ten times that once it is decoded, and pushes the state out of the cache.
	batchBytes = 12 << 10
	// batchPackets is how long a batch may take to fill, where PCEP is rare.
	batchPackets = 4096
	// batchesAtOnce evens out the pace of the two goroutines.
	batchesAtOnce = 6
	// lookAhead is how many LSPs an [Event.Ahead] names.
	lookAhead = 64
)

// A handover takes batches to the consumer, and brings them back.
type handover struct {
	full, empty chan *batch
	stop        chan struct{} // closed when the consumer wants no more

	filling *batch
	free    []*batch
	away    []*batch // oldest first
	moved   int      // the packet count when a batch last left
	changed []*flow  // since then
	stopped bool
}

func newHandover() handover {
	return handover{full: make(chan *batch, batchesAtOnce), empty: make(chan *batch, batchesAtOnce), stop: make(chan struct{})}
}

// batch returns the one that is being filled.
func (in *intake) batch() *batch {
	q := &in.handover
	if q.filling != nil {
		return q.filling
	}
	if len(q.away) == batchesAtOnce {
		q.takeBack()
	}
	if last := len(q.free) - 1; last >= 0 {
		q.filling, q.free = q.free[last], q.free[:last]
	} else {
		q.filling = &batch{decoder: pcep.Decoder{Pack: in.opts.Pack}, prepare: in.opts.Prepare}
	}
	return q.filling
}

func (q *handover) takeBack() {
	b := <-q.empty
	b.records, b.bytes, b.messages, b.origins = b.records[:0], b.bytes[:0], b.messages[:0], b.origins[:0]
	b.updates, b.decoded, b.prepared = b.updates[:0], false, false
	q.free, q.away = append(q.free, b), slices.Delete(q.away, 0, 1)
}

// queue takes the next record, whose place in the order is now certain.
func (in *intake) queue(c *record) {
	b := in.batch()
	b.records = append(b.records, *c)
	switch c.kind {
	case KindConnect:
		in.sessions++
		c.flow.conn.Session = in.sessions
		c.flow.change()
	case KindMessage:
		start := len(b.bytes)
		b.bytes = append(b.bytes, c.data...)
		b.messages = append(b.messages, pcep.Message{Raw: b.bytes[start:len(b.bytes):len(b.bytes)]})
		conn := c.flow.conn
		b.origins = append(b.origins, origin{conn.Session, &conn.Addr, c.side})
	default:
	}
	if len(b.records) >= batchRecords || len(b.bytes) >= batchBytes {
		in.send()
		if c.flow != nil {
			c.flow.change() // the rest of its packet is still to be read
		}
	}
}

// send hands the batch over. Whichever goroutine is ahead decodes and prepares it.
func (in *intake) send() {
	q, b := &in.handover, in.batch()
	for _, f := range q.changed {
		b.updates = f.appendUpdates(b.updates)
	}
	clear(q.changed)
	b.stats, q.filling, q.changed, q.moved = in.stats, nil, q.changed[:0], in.stats.Packets
	if len(q.full) > 0 {
		b.decode()
	}
	q.away = append(q.away, b)
	q.full <- b
	if len(q.full) >= batchesAtOnce/2 && in.opts.Prepare != nil {
		q.finishWaiting()
	}
	q.checkStop()
}

// finishWaiting finishes the batches that wait for the consumer, unless that is busy with the first of them itself.
func (q *handover) finishWaiting() {
	for _, b := range q.away {
		if !b.finishing.TryLock() {
			return
		}
		b.finish()
		b.finishing.Unlock()
	}
}

// drain waits until the consumer has had all that was sent.
func (q *handover) drain() {
	for len(q.away) > 0 {
		q.takeBack()
	}
	q.checkStop()
}

func (q *handover) checkStop() {
	select {
	case <-q.stop:
		q.stopped = true
	default:
	}
}
