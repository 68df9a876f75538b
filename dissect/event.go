package dissect

import (
	"net/netip"
	"time"

	"github.com/pcepscope/pcepscope/dissect/pcep"
)

// An Event is one thing that a capture showed. The reader reuses the event, its
// Message and its Items, so they are valid only until the next one; Conn stays valid.
// Events come in the order of their frames, except that an answer never comes before
// the message that its segment acknowledged.
type Event struct {
	Kind  Kind
	Frame int // for a message, the frame that completed it; see also [Options.Resume]
	Time  time.Time

	Conn *Conn // nil when the event belongs to no connection
	From Side  // who sent the message or the lost bytes, or ended the connection

	Message *pcep.Message // KindMessage
	// Crossed means that Message was sent before the peer's latest bytes had arrived, as its TCP ACK shows.
	Crossed bool
	// Items are the requests, replies and reports that Message completes, in its order.
	// For KindUnfinished it is the one item, with only the objects of its first fragment.
	Items []Item

	// Ahead, on some messages, names the LSPs that this one and the next few are about.
	// It is only a hint, with which a consumer can fetch their records from memory all at once.
	//
	// Deprecated: It serves the speed of package state alone, and may be empty in any event.
	Ahead []Mention

	Advertisement *Advertisement // KindDiscovery
	Attempt       *Attempt       // KindAttempt
	Checkpoint    *Checkpoint    // KindCheckpoint; it stays valid
	Since         time.Time      // KindTimeBackward: the time that the capture had reached

	// Of a KindGap: how many bytes of PCEP are missing, and the one message in which they all lie. Zero is unknown.
	Missing int
	Within  pcep.MessageType

	Cause  Cause  // KindDisconnect, KindGap, KindUnfinished, KindNotice, KindUnwatched, KindWatched
	Detail string // the cause in words, with its figures
}

// A Mention is an LSP that an item names.
//
// Deprecated: It serves [Event.Ahead] alone.
type Mention struct {
	Session int
	PLSPID  uint32
	Item    *Item // as it stands in its message
}

// Kind tells what an Event is.
type Kind uint8

// The kinds of event.
const (
	KindMessage    Kind = iota + 1 // a message, well formed or not
	KindConnect                    // comes before any other event of a connection, with its first frame
	KindDisconnect                 // the last event of a connection; none comes if the capture ends first
	KindGap                        // the capture lacks bytes that From sent, and so perhaps whole messages
	KindUnfinished                 // the last fragment of an item did not come
	KindNotice                     // a flaw of the input as a whole, or a limit that was reached
	KindTick                       // capture time has passed: at most once a second, and after the last packet
	KindIdle                       // a tap or pipe is about to wait: the moment to flush output
	KindDiscovery                  // an IGP advertised a PCE, or changed or withdrew its advertisement

	// KindUnwatched says that no input shows an open connection any more. Its Time is the last moment
	// at which one did. It does not come at the end of the capture, nor between files that continue each other.
	KindUnwatched
	// KindWatched comes before the next message or gap of a connection that was unwatched. Its Cause is 0
	// if the bytes go on where they stopped, and CauseMissed if a gap follows.
	KindWatched
	KindTimeBackward // capture time ran back by more than a second within one input
	KindAttempt      // an attempt to connect to a PCEP port failed
	KindCheckpoint   // the state of the reader after the events so far
	KindResumed      // stands for KindConnect, for a connection that was open at the checkpoint
	KindRemark       // Detail tells how pasted text was read; unlike a notice, it is no flaw
)

// Cause says why a connection ended, or why something is missing.
type Cause uint8

// The causes.
const (
	CauseFIN         Cause = iota + 1 // From closed the connection
	CauseRST                          // From reset it
	CauseReused                       // a new connection took its addresses and ports; its end was not captured
	CauseMissed                       // segments are not in the capture
	CauseTruncated                    // a short snap length, or a file that is cut short
	CauseEncrypted                    // TLS records that could not be decrypted
	CauseUnsupported                  // packets of a link type that is not read
	CauseLimit                        // a limit, which Detail names
	CauseTimeout                      // the wait for a last fragment ran out
	CauseRefused                      // the receiver ended that wait with a PCErr of type 18
	CauseEnded                        // the session ended during that wait
	CauseCaptureEnd                   // the capture did, or it ended inside a message
	CauseInputEnded                   // the file that showed the connection has ended
	CauseLinkDown                     // a tapped interface went down
	CauseNotResumed                   // the capture does not go on where the checkpoint was taken
)

// Side is one end of a connection: 0 for the end that connected (or, when that
// was not captured, that sent the first packet) and 1 for the other.
type Side uint8

// Other returns the opposite end.
func (s Side) Other() Side { return s ^ 1 }

// Role is what a peer is in its session.
type Role uint8

// The roles.
const (
	RoleUnknown Role = iota
	RolePCC
	RolePCE
)

func (r Role) String() string { return [...]string{"unknown", "pcc", "pce"}[r] }

// A Conn is a TCP connection that carried PCEP. The reader updates it as it learns more.
type Conn struct {
	Session int               // counts from 1 in order of first packet
	Addr    [2]netip.AddrPort // by Side
	Roles   [2]Role           // by Side; both known or both unknown

	Handshake bool    // a SYN was captured, so side 0 is the end that connected
	FromStart [2]bool // that side's bytes were captured from their first
	Seen      [2]bool // some packet of that side was captured
	Encrypted bool    // the peers switched to TLS (RFC 8253)
	Excerpt   bool    // its message was made up around objects that were pasted without a header

	// Input is the same for connections that were timed by the same clock: those of one file,
	// or of files that continue each other.
	Input int
	// Stream counts all TCP connections from 0, those without PCEP too, as tcp.stream does in Wireshark.
	Stream int

	// Frames has every frame of the connection so far, handshake and IP fragments included,
	// if [Options.Frames] is set. It may grow after KindDisconnect.
	Frames []int
}

// An Item is one request, reply or report, with its fragments joined.
type Item struct {
	pcep.Item
	// Frames has the frame of each fragment. It is nil for an item that came in one piece.
	Frames []int
	// Partial means that the capture may have missed a fragment: a gap or the start of the
	// capture lies where one could have been.
	Partial bool
	// Prepared is the result of [Options.Prepare], or nil. When that is called, it holds the result for some earlier
	// item, so that the memory can be used again. A copy of the item that is kept must therefore not have it.
	Prepared any
}
