package dissect

import (
	"bytes"
	"container/heap"
	"math"
	"time"

	"github.com/pcepscope/pcepscope/dissect/pcep"
	"github.com/pcepscope/pcepscope/dissect/stream"
)

const (
	// settleWait is how long a connection may hold up the others before it shows that it is
	// PCEP and who its PCC is. It is RFC 5440's OpenWait.
	settleWait = time.Minute
	// maxBacklog is the memory for held-up records. Past it they go out with what is known.
	maxBacklog = 8 << 20
)

// A record is an event whose message is not decoded yet.
type record struct {
	kind    Kind
	side    Side
	crossed bool
	cause   Cause
	within  pcep.MessageType // of a gap: the one message that it cut, or 0
	missing int              // of a gap: its bytes, or 0
	at      stream.Stamp
	flow    *flow     // for the intake
	view    *connView // for the delivery
	data    []byte
	detail  string
	extra   *extra

	frame, serial int // the place in the backlog
}

// An extra has the fields of an Event that only one kind uses. Few records have one.
type extra struct {
	Advertisement *Advertisement
	Attempt       *Attempt
	Checkpoint    *Checkpoint
	Since         time.Time
}

func (c *record) size() int {
	// A record with an extra counts for more than it takes, so that the attempts of a scan are not held for long.
	const plain, withExtra = 192, 2048
	if c.extra != nil {
		return withExtra + len(c.detail)
	}
	return plain + len(c.data) + len(c.detail)
}

func (c *record) clone() *record {
	copied := *c
	copied.data = bytes.Clone(c.data)
	return &copied
}

// A backlog is a heap of the records that come after a frame about which more may be learned:
// the first of a connection that is still silent, or one that waits behind a hole. That is how
// sessions are numbered by their first packet, and an Open has the right sender, in one pass.
type backlog struct {
	records []*record
	size    int
	serial  int
}

func (b *backlog) Len() int      { return len(b.records) }
func (b *backlog) Swap(i, j int) { b.records[i], b.records[j] = b.records[j], b.records[i] }

func (b *backlog) Less(i, j int) bool {
	x, y := b.records[i], b.records[j]
	switch {
	case x.frame != y.frame:
		return x.frame < y.frame
	case (x.kind == KindTick) != (y.kind == KindTick): // a timer must not fire before the gap that excuses it
		return y.kind == KindTick
	default:
		return x.serial < y.serial
	}
}

func (b *backlog) Push(x any) {
	c := x.(*record)
	b.serial++
	c.serial = b.serial
	b.records, b.size = append(b.records, c), b.size+c.size()
}

func (b *backlog) Pop() any {
	last := len(b.records) - 1
	c := b.records[last]
	b.records[last], b.records, b.size = nil, b.records[:last], b.size-c.size()
	return c
}

// post queues a record, at once unless something earlier is in doubt.
func (in *intake) post(c *record) {
	c.frame = c.at.Frame
	if f := c.flow; f != nil { // a connection's records keep their order
		f.posted = max(f.posted, c.frame)
		c.frame = f.posted
		if c.kind == KindGap {
			f.gaps[c.side]++
		}
		c.view = f.view
		f.change()
	}
	if in.backlog.Len() == 0 && c.frame < in.firstUnsettled() {
		in.queue(c)
		return
	}
	heap.Push(&in.backlog, c.clone())
	for in.backlog.size > maxBacklog {
		in.queue(heap.Pop(&in.backlog).(*record))
	}
}

// firstUnsettled returns the first frame about which more may be learned.
func (in *intake) firstUnsettled() int {
	frame, ok := in.assembler.Pending()
	if !ok {
		frame = math.MaxInt
	}
	if e := in.unsettled.Front(); e != nil {
		frame = min(frame, e.Value.(*flow).tcp.First.Frame)
	}
	if len(in.hesitant) > 0 {
		frame = min(frame, in.hesitant[0].listedAt)
	}
	for _, i := range in.inputs.undecided {
		frame = min(frame, i.at.Frame+1)
	}
	return frame
}

// release queues the records that no doubt holds up any more, or all.
func (in *intake) release(all bool) {
	for e := in.unsettled.Front(); e != nil; e = in.unsettled.Front() {
		f := e.Value.(*flow)
		if in.now.Time.Sub(f.tcp.First.Time) < settleWait {
			break
		}
		f.reportUnanswered()
		f.settle()
	}
	for in.backlog.Len() > 0 && (all || in.backlog.records[0].frame < in.firstUnsettled()) {
		in.queue(heap.Pop(&in.backlog).(*record))
	}
}
