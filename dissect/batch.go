package dissect

import (
	"net/netip"
	"slices"
	"sync"

	"github.com/pcepscope/pcepscope/dissect/pcep"
	"github.com/pcepscope/pcepscope/dissect/stream"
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

// A batch is a run of records, with their messages and with what the reader knew after the last.
type batch struct {
	records  []record
	bytes    []byte
	messages []pcep.Message // one for each record of KindMessage
	origins  []origin       // of each message
	updates  []connUpdate
	stats    Stats
	final    bool         // the source has ended
	end      stream.Stamp // of the last packet, if so

	// finishing guards what follows, once the batch has been sent. Either goroutine may do the work.
	finishing         sync.Mutex
	decoded, prepared bool
	prepare           func(from, to netip.Addr, m *pcep.Message, items []Item)
	decoder           pcep.Decoder
	split             []pcep.Item // of one message
	pieces            []Item      // of all messages
	ends              []int       // of each message's pieces
	mentions          []Mention   // one for each piece
}

// A connUpdate is what a connection has become.
type connUpdate struct {
	to *connView
	connState
}

// An origin is where a message was sent.
type origin struct {
	session int
	addr    *[2]netip.AddrPort // of its connection, which never change
	from    Side
}

// finish does what is left to do. All earlier batches must be finished, since messages are prepared in their order.
func (b *batch) finish() {
	if !b.decoded {
		b.decode()
	}
	if b.prepared || b.prepare == nil {
		return
	}
	b.prepared = true
	start := 0
	for i, end := range b.ends {
		o := &b.origins[i]
		b.prepare(o.addr[o.from].Addr(), o.addr[o.from.Other()].Addr(), &b.messages[i], b.pieces[start:end:end])
		start = end
	}
}

func (b *batch) decode() {
	b.decoder.DecodeAll(b.messages)
	b.decoded, b.pieces, b.ends, b.mentions = true, b.pieces[:0], b.ends[:0], b.mentions[:0]
	for i := range b.messages {
		b.split = b.messages[i].Items(b.split[:0])
		for j := range b.split {
			n := len(b.pieces)
			b.pieces = slices.Grow(b.pieces, 1)[:n+1] // which keeps what was prepared in that place
			piece := &b.pieces[n]
			piece.Item, piece.Frames, piece.Partial = b.split[j], nil, false
			mention := Mention{Session: b.origins[i].session}
			if piece.LSP != nil {
				mention.PLSPID = piece.LSP.PLSPID
			}
			b.mentions = append(b.mentions, mention)
		}
		b.ends = append(b.ends, len(b.pieces))
	}
	for i := range b.mentions {
		b.mentions[i].Item = &b.pieces[i]
	}
}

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
