package stream

import (
	"bytes"
	"container/list"
	"errors"
	"fmt"
	"net/netip"
	"time"
)

// Saved is the stored form of an Assembler.
type Saved struct {
	Now     Stamp       `json:"now,omitzero"`
	Opened  int         `json:"opened"`
	Scanned time.Time   `json:"scanned,omitzero"`
	Conns   []savedConn `json:"connections,omitempty"`
	Waiting []int       `json:"waiting,omitempty"` // indexes of Conns, in the order in which they began to wait
}

type savedConn struct {
	Addr       [2]netip.AddrPort `json:"addresses"`
	Index      int               `json:"index"`
	Status     string            `json:"status"`
	Handshake  bool              `json:"handshake,omitempty"`
	First      Stamp             `json:"first"`
	Directions [2]savedDirection `json:"directions,omitzero"`
	Delivered  bool              `json:"delivered,omitempty"`
	Retired    time.Time         `json:"retired,omitzero"`
	Ending     Ending            `json:"ending,omitempty"`
	Closer     uint8             `json:"closer,omitempty"`
	ClosedAt   Stamp             `json:"closed,omitzero"`
	Reset      bool              `json:"reset,omitempty"`
	Missed     bool              `json:"missed,omitempty"`
	Active     Stamp             `json:"active,omitzero"`
	WaitsFrom  int               `json:"waits_from,omitempty"`
}

// The values of savedConn.Status.
const statusNew, statusKept, statusEnded, statusIgnored = "new", "kept", "ended", "ignored"

type savedDirection struct {
	Seen        bool         `json:"seen,omitempty"`
	Based       bool         `json:"based,omitempty"`
	Anchored    bool         `json:"anchored,omitempty"`
	Synced      bool         `json:"synced,omitempty"`
	Finished    bool         `json:"finished,omitempty"`
	Start       int64        `json:"start,omitempty"`
	Next        int64        `json:"next,omitempty"`
	Sent        int64        `json:"sent,omitempty"`
	Acked       int64        `json:"acked,omitempty"`
	AckedAt     Stamp        `json:"acked_at,omitzero"`
	Mark        int64        `json:"mark,omitempty"`
	FirstLength int32        `json:"first_length,omitempty"`
	FirstSum    uint32       `json:"first_sum,omitempty"`
	Held        []savedChunk `json:"held,omitempty"`
	Crossed     bool         `json:"crossed,omitempty"`
	Last        Stamp        `json:"last,omitzero"`
	Since       time.Time    `json:"since,omitzero"`
}

type savedChunk struct {
	Position int64  `json:"position"`
	Data     []byte `json:"data,omitempty"`
	Missing  uint32 `json:"missing,omitempty"`
	FIN      bool   `json:"fin,omitempty"`
	Ack      int64  `json:"ack,omitempty"`
	At       Stamp  `json:"at"`
}

// Save returns the state, and for each of its connections the receiver, or nil if it has ended.
// Of the connections that have ended or are ignored, it saves those that remember accepts.
func (a *Assembler) Save(remember func(*Conn, Receiver) bool) (saved Saved, receivers []Receiver) {
	saved = Saved{Now: a.now, Opened: a.opened, Scanned: a.scanned}
	index := map[*Conn]int{}
	for _, l := range []*list.List{&a.kept, &a.fresh, &a.done} {
		for e := l.Front(); e != nil; e = e.Next() {
			c := e.Value.(*Conn)
			switch {
			case !c.ended:
				index[c], receivers = len(receivers), append(receivers, c.receiver)
			case a.now.Time.Sub(c.retired) <= timeWait && remember(c, c.receiver):
				receivers = append(receivers, nil)
			default:
				continue
			}
			saved.Conns = append(saved.Conns, c.save())
		}
	}
	for e := a.waiting.Front(); e != nil; e = e.Next() {
		saved.Waiting = append(saved.Waiting, index[e.Value.(*Conn)])
	}
	return saved, receivers
}

func (c *Conn) save() savedConn {
	s := savedConn{
		Addr: c.Addr, Index: c.Index, Status: statusNew, Handshake: c.Handshake, First: c.First, Delivered: c.delivered, Retired: c.retired,
		Directions: [2]savedDirection{c.dirs[0].save(), c.dirs[1].save()},
		Ending:     c.ending, Closer: uint8(c.closer), ClosedAt: c.closedAt, Reset: c.reset, Missed: c.missed, Active: c.active,
		WaitsFrom: c.waitsFrom,
	}
	switch {
	case c.receiver == nil:
		s.Status = statusIgnored
	case c.ended:
		s.Status = statusEnded
	case c.list == &c.assembler.kept:
		s.Status = statusKept
	}
	return s
}

func (d *direction) save() savedDirection {
	s := savedDirection{
		Seen: d.seen, Based: d.based, Anchored: d.anchored, Synced: d.synced, Finished: d.finished,
		Start: d.start, Next: d.next, Sent: d.sent, Acked: d.acked, AckedAt: d.ackedAt, Mark: d.mark,
		FirstLength: d.firstLength, FirstSum: d.firstSum, Crossed: d.crossed, Last: d.last, Since: d.since,
	}
	for _, k := range d.held {
		s.Held = append(s.Held, savedChunk{k.pos, bytes.Clone(k.data), uint32(k.missing), k.fin, k.ack, k.at})
	}
	return s
}

// Restore gives a new Assembler what Save returned, after checking it. It asks receiver for the
// receiver of each connection, by its index. That of an ended connection is only shown segments.
func (a *Assembler) Restore(saved *Saved, receiver func(i int, c *Conn, ended bool) Receiver) error {
	a.now, a.opened, a.scanned, a.conns = saved.Now, saved.Opened, saved.Scanned, make(map[key]*Conn, len(saved.Conns))
	conns := make([]*Conn, len(saved.Conns))
	for i := range saved.Conns {
		s := &saved.Conns[i]
		c, err := a.restoreConn(s)
		if err != nil {
			return fmt.Errorf("the connection of %v and %v %w", s.Addr[0], s.Addr[1], err)
		}
		if s.Status != statusIgnored {
			c.receiver = receiver(i, c, c.ended)
		}
		conns[i] = c
	}
	for _, i := range saved.Waiting {
		if i < 0 || i >= len(conns) {
			return errors.New("a connection that waits is not among the saved")
		}
		conns[i].schedule()
		conns[i].waitsFrom = saved.Conns[i].WaitsFrom
	}
	for _, c := range conns {
		c.schedule()
	}
	return nil
}

func (a *Assembler) restoreConn(s *savedConn) (*Conn, error) {
	l := map[string]*list.List{statusNew: &a.fresh, statusKept: &a.kept, statusEnded: &a.done, statusIgnored: &a.done}[s.Status]
	k := keyOf(s.Addr[0], s.Addr[1])
	switch {
	case !s.Addr[0].IsValid() || !s.Addr[1].IsValid():
		return nil, errors.New("lacks an address")
	case a.conns[k] != nil:
		return nil, errors.New("is there twice")
	case l == nil || s.Closer > 1 || s.Ending > EndRST:
		return nil, errors.New("has an unknown status")
	}
	c := &Conn{
		Addr: s.Addr, Index: s.Index, Handshake: s.Handshake, First: s.First, assembler: a, delivered: s.Delivered, ended: l == &a.done, retired: s.Retired,
		ending: s.Ending, closer: int(s.Closer), closedAt: s.ClosedAt, reset: s.Reset, missed: s.Missed, active: s.Active,
	}
	for side := range c.dirs {
		d := &c.dirs[side]
		if !d.restore(&s.Directions[side]) || c.ended && d.heldSize > 0 {
			return nil, errors.New("has impossible sequence numbers")
		}
		a.held += d.heldSize
	}
	a.conns[k] = c
	c.moveTo(l)
	return c, nil
}

// restore reports whether s is sound.
func (d *direction) restore(s *savedDirection) bool {
	*d = direction{
		seen: s.Seen, based: s.Based, anchored: s.Anchored, synced: s.Synced, finished: s.Finished,
		start: s.Start, next: s.Next, sent: s.Sent, acked: s.Acked, ackedAt: s.AckedAt, mark: s.Mark,
		firstLength: s.FirstLength, firstSum: s.FirstSum, crossed: s.Crossed, last: s.Last, since: s.Since,
	}
	const limit = 1 << 60 // leaves room to add to a position
	positions := s.Start | s.Next | s.Sent | s.Acked | s.Mark
	for _, k := range s.Held {
		positions |= k.Position | k.Ack
		d.push(&chunk{k.Position, k.Data, int(k.Missing), k.FIN, k.Ack, k.At})
	}
	return 0 <= positions && positions < limit && (s.Based || !s.Anchored && len(s.Held) == 0)
}
