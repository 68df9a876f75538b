package outage

import (
	"net/netip"
	"slices"
	"time"

	"github.com/pcepscope/pcepscope/dissect/pcep"
	"github.com/pcepscope/pcepscope/state"
)

// An Outage is one failure with all the leaves that it cut off. It is a copy, which the receiver may keep.
type Outage struct {
	ID    int // from 1, in the order in which outages were established
	Cause Cause
	Span
	LSPs []LSP // by root and PLSP-ID

	// Suspects has all that fits, the likeliest first. It may change while a root that is among them is silent.
	Suspects []Suspect
	// StayedUp counts the leaves whose paths were used to rule suspects out.
	StayedUp int
	// Unplaced counts the lost leaves whose paths are not known well enough to tell whether they cross the suspects.
	Unplaced int

	// Fault is the message that caused a black hole, and Message says what is wrong with the labels.
	Fault   state.Moment
	Message string
}

// LeafCount returns the number of leaves that lost traffic.
func (o *Outage) LeafCount() (n int) {
	for i := range o.LSPs {
		n += len(o.LSPs[i].Addresses())
	}
	return n
}

// Only returns the outage as it hit some of its LSPs, or nil if it hit none of them. The suspects stay those of the whole.
func (o *Outage) Only(keep func(*LSP) bool) *Outage {
	part := *o
	part.LSPs = slices.DeleteFunc(slices.Clone(o.LSPs), func(l LSP) bool { return !keep(&l) })
	switch len(part.LSPs) {
	case 0:
		return nil
	case len(o.LSPs):
		return o
	}
	var leaves []Leaf
	for _, l := range part.LSPs {
		leaves = append(leaves, l.Leaves...)
	}
	part.Span = union(leaves)
	return &part
}

// A Span is the time for which one leaf, or any leaf of an outage, had no traffic.
type Span struct {
	Start state.Moment
	// Until is the end if there is one, and else the last moment at which the leaf was known to be down.
	Until  state.Moment
	Ending Ending
	// RestoredBy is the request that brought the leaf back, if one did.
	RestoredBy Request
	// Unwatched is the part of the span during which no session would have told of a change.
	Unwatched time.Duration
	Doubts    Doubts
}

// Ended reports whether the capture shows the end.
func (s *Span) Ended() bool { return s.Ending == EndingRestored || s.Ending == EndingRemoved }

// Duration returns the time from Start to Until.
func (s *Span) Duration() time.Duration { return max(s.Until.Time.Sub(s.Start.Time), 0) }

// An LSP is the part of an outage that hit one LSP, however many PCEs heard of it.
type LSP struct {
	Key  state.LSPKey
	Name string
	PCC  netip.Addr
	P2MP bool
	// Leaves is ordered by address. A leaf that came back and was lost again within seconds is listed each time.
	Leaves []Leaf
}

// Addresses returns the address of each leaf once.
func (l *LSP) Addresses() []netip.Addr {
	addresses := make([]netip.Addr, 0, len(l.Leaves))
	for i := range l.Leaves {
		if i == 0 || l.Leaves[i].Address != l.Leaves[i-1].Address {
			addresses = append(addresses, l.Leaves[i].Address)
		}
	}
	return addresses
}

// A Leaf is one leaf's own share of an outage.
type Leaf struct {
	Address netip.Addr // zero for a point-to-point LSP whose end is unknown
	Span
	Error Error
}

// An Error is the reason that a root gave when it reported a leaf down (RFC 8231 §7.3.3, §7.3.4). Any part may be zero.
type Error struct {
	Code pcep.LSPError
	RSVP pcep.RSVPError
	Node netip.Addr // that found the RSVP error
}

// A Request is a PCUpd or PCInitiate.
type Request struct {
	state.Moment
	Type pcep.MessageType // zero if there is no request
	ID   uint32
}

// A Suspect is a link, a router or a segment's label. Exactly one of the three is set.
type Suspect struct {
	Link   [2]netip.Addr // the lower address first
	Router netip.Addr
	Label  uint32
	// Silent means that the router is a root which has sent nothing since the outage began.
	Silent bool
	// Named means that an RSVP error came from this router, or from a neighbor on the path.
	Named bool
}

// Cause tells how an outage came to be known.
type Cause uint8

// The causes.
const (
	CauseReported  Cause = iota // the roots reported the leaves down
	CauseBlackHole              // the leaves are reported up, and the labels lose their traffic
)

func (c Cause) String() string { return [...]string{"reported-down", "label-black-hole"}[c] }

// Ending tells how a Span ended.
type Ending uint8

// The endings.
const (
	EndingNone     Ending = iota // it lasts
	EndingRestored               // the traffic is back
	EndingRemoved                // the leaf was pruned, or its LSP deleted
	EndingUnknown                // no session tells of the leaf any more
)

func (e Ending) String() string { return [...]string{"lasting", "restored", "removed", "unknown"}[e] }

// Doubts is a set of reasons why the times or the suspects of an outage may be off.
type Doubts uint8

// The doubts.
const (
	DoubtFirstSeenDown Doubts = 1 << iota // the first report of the leaf has it down, so it may have been for long
	DoubtFoundInSync                      // it went down at some time between two sessions
	DoubtUnwatched                        // for a time no session would have told of a change
	DoubtGap                              // the capture lacks some of the root's reports
	DoubtPathUnknown                      // some of the path is unknown, and the failure may be there
	allDoubts          = DoubtPathUnknown<<1 - 1
)

// Names returns the name of each doubt in the set.
func (d Doubts) Names() (names []string) {
	for i, name := range [...]string{"down-when-first-seen", "down-between-sessions", "not-watched", "capture-gap", "path-unknown"} {
		if d&(1<<i) != 0 {
			names = append(names, name)
		}
	}
	return names
}
