package state

import (
	"cmp"
	"net/netip"

	"github.com/pcepscope/pcepscope/dissect/pcep"
)

// A Label is one label instruction on one router (RFC 9050 §7.3).
type Label struct {
	Node, PCE netip.Addr
	Session   int
	CCID      uint32
	Key       LSPKey
	Name      string // of the LSP, if it was known when the instruction was last named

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

	db       *database // of the PCE that controls it
	synced   bool      // a sync was the first to show it, so the request that made its entry is unknown
	replaced uint32    // the value that the PCC had allocated before this one, or zero
	// former is what stood before a request that is still unanswered, and comes back if that is refused.
	former *Label
}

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
