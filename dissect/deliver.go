package dissect

import (
	"slices"

	"github.com/pcepscope/pcepscope/dissect/pcep"
)

// A delivery is the half of a Reader that turns records into events.
type delivery struct {
	yield   func(*Event) bool // nil once the consumer has stopped
	stats   Stats
	base    int // see intake.base
	event   Event
	items   []Item
	joiner  joiner
	scratch pcep.Decoder // for an unfinished item
}

// A connView is a connection as the delivery knows it.
type connView struct {
	connState
	senders   [2]sender
	delivered [2]int // of the gaps
	closed    bool   // a Close was sent
}

// connState is what the intake knew of a connection at the end of the present batch.
type connState struct {
	Conn
	gaps    [2]int
	stalled [2]bool
}

// awaitsGap reports whether a side's bytes may yet turn out to be missing.
func (conn *connView) awaitsGap(side Side) bool {
	return conn.stalled[side] || conn.gaps[side] > conn.delivered[side]
}

func (d *delivery) deliverBatch(b *batch) {
	b.finishing.Lock()
	b.finish()
	b.finishing.Unlock()
	for i := range b.updates {
		b.updates[i].to.connState = b.updates[i].connState
	}
	b.stats.Connections, b.stats.Messages, b.stats.Malformed, b.stats.Gaps = d.stats.Connections, d.stats.Messages, d.stats.Malformed, d.stats.Gaps
	d.stats = b.stats

	next, start, mentioned := 0, 0, 0
	for i := 0; i < len(b.records) && d.yield != nil; i++ {
		c := &b.records[i]
		if c.kind != KindMessage {
			d.deliver(c)
			continue
		}
		var ahead []Mention
		if start >= mentioned {
			mentioned = min(start+lookAhead, len(b.mentions))
			ahead = b.mentions[start:mentioned]
		}
		d.deliverMessage(c, &b.messages[next], b.pieces[start:b.ends[next]:b.ends[next]], ahead)
		next, start = next+1, b.ends[next]
	}
	if b.final {
		d.joiner.expire(b.end)
		d.joiner.endAll(b.end)
		if b.end.Frame > 0 {
			d.deliver(&record{kind: KindTick, at: b.end})
		}
	}
}

// deliver turns a record into its event, and into those of the fragmented items that it ends.
func (d *delivery) deliver(c *record) {
	conn := c.view
	switch c.kind {
	case KindConnect:
		d.stats.Connections++
	case KindGap:
		d.stats.Gaps++
		conn.delivered[c.side]++
		if c.cause != CauseCaptureEnd {
			conn.senders[c.side].lose(c.within, c.at)
		}
	case KindDisconnect:
		d.joiner.endSession(conn, c.at)
	case KindTick:
		d.joiner.expire(c.at)
	case KindCheckpoint:
		d.completeCheckpoint(c.extra.Checkpoint)
	default:
	}
	d.event = Event{Kind: c.kind, Frame: c.at.Frame, Time: c.at.Time, From: c.side, Cause: c.cause, Detail: c.detail}
	d.event.Missing, d.event.Within = c.missing, c.within
	if x := c.extra; x != nil {
		d.event.Advertisement, d.event.Attempt, d.event.Checkpoint, d.event.Since = x.Advertisement, x.Attempt, x.Checkpoint, x.Since
	}
	if conn != nil {
		d.event.Conn = &conn.Conn
	}
	d.emit()
}

func (d *delivery) deliverMessage(c *record, m *pcep.Message, pieces []Item, ahead []Mention) {
	conn, from := c.view, &c.view.senders[c.side]
	if d.joiner.waiting.Len() > 0 {
		d.joiner.expire(c.at)
	}
	d.stats.Messages++
	if len(m.Errors) > 0 {
		d.stats.Malformed++
	}
	if !from.heard && !conn.FromStart[c.side] || m.Unframed {
		from.lose(0, c.at)
	}
	from.heard = true

	items := pieces
	joins := from.midItem() || len(pieces) > 1 || len(pieces) == 1 && pieces[0].Fragment()
	if joins {
		items = d.join(c, m, pieces)
	}
	e := &d.event // filled in place, since a literal would be built elsewhere and copied
	*e = Event{}
	e.Kind, e.Frame, e.Time, e.Conn, e.From = KindMessage, c.at.Frame, c.at.Time, &conn.Conn, c.side
	e.Message, e.Items, e.Crossed, e.Ahead = m, items, c.crossed, ahead
	d.emit()
	if joins {
		clear(d.items) // a joined item is large
		d.joiner.release()
	}

	switch m.Type {
	case pcep.MessagePCErr, pcep.MessagePCNtf:
		for i := range pieces {
			d.joiner.answer(conn, c.side, &pieces[i].Item, c.at)
		}
	case pcep.MessageClose:
		conn.closed = true
	default:
	}
}

// join returns the items that the pieces of a message complete.
func (d *delivery) join(c *record, m *pcep.Message, pieces []Item) []Item {
	d.items = d.items[:0]
	for i := range pieces {
		if item, whole := d.joiner.add(c.view, c.side, &pieces[i].Item, m, c.at); whole {
			if item.Frames == nil {
				item.Prepared = pieces[i].Prepared
			}
			d.items = append(d.items, item)
		}
	}
	return d.items
}

// emit hands d.event to the consumer.
func (d *delivery) emit() {
	if d.base != 0 {
		d.renumber()
	}
	if d.yield != nil && !d.yield(&d.event) {
		d.yield = nil
	}
}

// renumber gives the event the frame numbers of the source.
func (d *delivery) renumber() {
	e := &d.event
	e.Frame -= d.base
	if e.Kind == KindIdle || e.Kind == KindCheckpoint {
		e.Frame = max(e.Frame, 0) // as in any source that has had no packet yet
	}
	for i := range e.Items {
		it := &e.Items[i]
		it.Frames = slices.Clone(it.Frames)
		for j := range it.Frames {
			it.Frames[j] -= d.base
		}
	}
	if e.Attempt != nil {
		e.Attempt.FirstFrame -= d.base
	}
}
