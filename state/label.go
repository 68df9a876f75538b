package state

import (
	"cmp"
	"net/netip"

	"github.com/pcepscope/pcepscope/dissect/pcep"
)

// A Label is one label instruction on one router (RFC 9050 §7.3).
type Label struct {
	Node    netip.Addr
	PCE     netip.Addr // the one that controls it: it downloaded or claimed it, or else was the first to be told of it
	Session int
	CCID    uint32
	Key     LSPKey
	Name    string // of the LSP, if it was known when the instruction was last named

	Out          bool
	Value        uint32   // zero while the PCC has yet to allocate it
	Hop          pcep.Hop // the next hop of an out-label, or the interface of an in-label; may be zero
	PCCAllocated bool
	// Entry numbers the forwarding entry, which the instructions of one request form together. Newer ones are higher.
	Entry int

	State     LabelState
	Errors    []pcep.ErrorCode // why it failed
	Stale     bool             // its session has ended, or a new sync has not reported it yet
	Uncertain bool             // the capture does not show whether State still holds
	Because   Reasons          // why it is Uncertain

	Asked Moment // the download, or else the first report
	Last  Moment // the latest message that named it

	// db is that of the session which answers for it: the one of its PCE or, for an orphan, of the PCE that last heard of it.
	db      *database
	orphan  bool
	witness int // the latest session of another PCE that was told of it

	origin    labelOrigin
	installed int     // the frame of the report that installed it
	round     int     // the frame of its LSP's latest report before the download; the labels of one change share it
	surplus   bool    // its download had an earlier label of the same direction, which a point-to-point LSP can't use
	replaced  uint32  // the value that the PCC had allocated before this one, or zero
	unwatched Reasons // the part of Because that is lifted if its session goes on with nothing missed
	// former is what stood before a request that is still unanswered, and comes back if that is refused.
	former *Label
}

// A labelOrigin is the message in which an instruction was first seen.
type labelOrigin uint8

const (
	originDownload labelOrigin = iota
	originReport               // an acknowledgement whose download was not captured
	originSync
	originCleanup
)

// LabelState is how far a label instruction has come.
type LabelState uint8

// The states.
const (
	LabelPending LabelState = iota
	LabelInstalled
	LabelFailed
	LabelRemoving
)

func (s LabelState) String() string {
	return [...]string{"pending", "installed", "failed", "removing"}[s]
}

// Forwards reports whether the router holds the label: a cleanup takes effect only when it is acknowledged.
func (l *Label) Forwards() bool {
	return l.State == LabelInstalled || l.State == LabelRemoving && l.former != nil && l.former.State == LabelInstalled
}

func (l *Label) setDoubts(why Reasons) { l.Because, l.Uncertain = why, why != 0 }

func compareLabels(a, b *Label) int {
	direction := func(l *Label) int {
		if l.Out {
			return 1
		}
		return 0
	}
	if byNode := a.Node.Compare(b.Node); byNode != 0 {
		return byNode
	}
	return cmp.Or(a.Key.Root.Compare(b.Key.Root), cmp.Compare(a.Key.PLSPID, b.Key.PLSPID),
		cmp.Compare(a.Entry, b.Entry), direction(a)-direction(b), cmp.Compare(a.CCID, b.CCID), cmp.Compare(a.Session, b.Session))
}
