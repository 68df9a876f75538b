package stream

import (
	"hash/crc32"
	"time"

	"github.com/pcepscope/pcepscope/dissect/capture"
)

const (
	// greeting is the most bytes that peers spend on their first messages.
	greeting = 1024
	// copyDelay is how late a copy of a packet may come, as from a second tap with its own clock.
	copyDelay = 5 * time.Second
)

// supersededBy reports whether s, which has the addresses and ports of c, belongs to a new connection.
func (c *Conn) supersededBy(s *capture.Segment) bool {
	side := c.sideOf(s)
	d := &c.dirs[side]
	switch {
	case s.Flags&capture.RST != 0:
		return false
	case s.Flags&capture.SYN != 0:
		return !c.ownsSYN(side, s)
	case len(s.Data)+s.Missing <= 1: // an ACK, a FIN or a keep-alive probe
		return false
	case !d.based:
		return c.ended
	}
	n := d.distance(s.Seq)
	switch {
	case !d.near(s.Seq): // a long gap leaves the other direction where it was
		return n < 0 || c.ended || !c.acknowledges(side, s)
	case (c.ended || d.finished) && n+int64(len(s.Data)) > 1:
		return true
	case n == 0 || !d.anchored:
		return false
	case n > 0 && c.dirs[side^1].acked != 0 && s.Flags&capture.ACK != 0 && s.Ack != 0 && !c.acknowledges(side, s):
		return true // a clock sets the first number, so a new one can be near by chance, but hardly in both directions
	}
	offset := d.next + n - d.start
	if d.synced && offset < -1 {
		return true
	}
	if c.assembler.Begins == nil || !c.assembler.Begins(s.Data) {
		return false
	}
	if offset == 0 && len(s.Data) == int(d.firstLength) {
		return crc32.ChecksumIEEE(s.Data) != d.firstSum || c.ended && s.Time.Sub(c.active.Time) > copyDelay
	}
	return offset < -greeting || offset > greeting // any nearer, it is a renegotiation
}

// ownsSYN reports whether a SYN is this connection's: its first, a copy, or one that its data overtook.
func (c *Conn) ownsSYN(side int, s *capture.Segment) bool {
	d, peer := &c.dirs[side], &c.dirs[side^1]
	answer := s.Flags&capture.ACK != 0
	if c.ended || c.ending != 0 || answer && peer.synced && (peer.next+peer.distance(s.Ack) < peer.start || !peer.near(s.Ack)) {
		return false
	}
	switch n := d.distance(s.Seq + 1); {
	case !d.based:
		return true
	case !d.anchored:
		const overtaken = 1 << 16
		return -overtaken < n && n < overtaken && (len(d.held) == 0 || d.next+n <= d.held[0].pos)
	default:
		// Some stacks, and most generators, start every connection at the same number.
		return d.next+n == d.start && (answer || !c.delivered || s.Time.Sub(c.First.Time) < copyDelay)
	}
}
