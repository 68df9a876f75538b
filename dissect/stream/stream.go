// Package stream turns TCP segments into ordered bytes, gaps and ends.
//
// It is the project's own because gopacket's reassemblers lose a connection that reuses its
// addresses and ports after a RST or an unseen close, and stall on a hole that the peer has
// acknowledged. Both are normal in PCEP.
//
// The two directions of a connection are delivered in causal order: bytes come after
// everything that their segment acknowledged. All waits run on capture time.
package stream

import (
	"time"

	"github.com/pcepscope/pcepscope/dissect/capture"
)

// The limits. Past one, a hole becomes a gap or the oldest connection is dropped.
const (
	MaxHeld      = 16 << 20  // out-of-order bytes of one direction
	MaxHeldTotal = 128 << 20 // and of all connections
	MaxNew       = 1 << 15   // connections on which neither Keep nor Ignore was called
	MaxKept      = 1 << 16   // open connections on which Keep was called

	// maxDone ended or ignored connections are remembered for timeWait, so that their stragglers start nothing new.
	maxDone  = 12 << 10
	timeWait = time.Hour
)

// A Stamp is a place in the capture.
type Stamp struct {
	Frame int       `json:"frame"`
	Time  time.Time `json:"time"`
}

// Later returns whichever of s and t has the higher frame.
func (s Stamp) Later(t Stamp) Stamp {
	if t.Frame > s.Frame {
		return t
	}
	return s
}

// A Receiver takes what one connection carried. A side is an index into [Conn.Addr].
type Receiver interface {
	// Segment sees each segment as it was captured, even after End, and before its bytes are
	// put in order. Until the first Data or Gap, a late SYN may still swap the sides.
	Segment(side int, s *capture.Segment)
	// Data takes the next bytes, which are valid only during the call. The stamp is that of
	// the last segment that it took to put them in order.
	Data(side int, b []byte, at Stamp)
	// Gap says that the next n bytes are not in the capture.
	Gap(side, n int, why Loss, at Stamp)
	// End comes once, unless the connection is ignored. The side is the first that closed or reset.
	End(side int, why Ending, at Stamp)
}

// Loss is the reason for a gap.
type Loss uint8

// The losses.
const (
	LossAcknowledged Loss = iota + 1 // the peer received the bytes
	LossUnfilled                     // later bytes came, and these never did
	LossSnapped                      // a snap length cut them off
	LossOverflow                     // MaxHeld was reached during the wait for them
	LossCrowded                      // MaxHeldTotal was
)

// Ending is the reason for the end of a connection.
type Ending uint8

// The endings.
const (
	EndFIN     Ending = iota + 1
	EndRST            // a reset
	EndReused         // another connection took the addresses and ports
	EndEvicted        // MaxNew or MaxKept was reached
	EndCapture        // the connection outlived the capture
)

// waits are the timers of a connection, in capture time.
type waits struct {
	start      time.Duration // for segments that belong before the first one seen
	reorder    time.Duration // for a segment that both later bytes and its ACK have overtaken
	skew       time.Duration // for one that only its ACK has: the two directions may have different clocks
	oneWay     time.Duration // for a retransmission, when no ACK can tell that none will come
	retransmit time.Duration
	halfClosed time.Duration // for more from the peer of a side that has closed
}

var (
	fileWaits = waits{time.Second, time.Second, 10 * time.Second, 10 * time.Second, time.Minute, time.Minute}
	liveWaits = waits{0, time.Second / 4, time.Second / 2, 3 * time.Second, time.Minute, 2 * time.Second}
)
