package state

import (
	"cmp"
	"iter"
	"net/netip"
	"slices"

	"github.com/pcepscope/pcepscope/dissect/pcep"
	"github.com/pcepscope/pcepscope/state/internal/paths"
)

// An LSP is one LSP as one PCC reported it to one PCE. A point-to-point LSP is a tree with one leaf.
type LSP struct {
	// Instance is the one to show: the newest that is up, else the newest.
	*Instance
	// Instances has all that exist, oldest first: two during make-before-break.
	Instances []*Instance

	Session  int // the latest that held it
	PCC, PCE netip.Addr
	PLSPID   uint32
	Name     string
	Root     netip.Addr
	P2MP     bool

	Delegated      bool
	Administrative bool // the A flag: the PCC wants it up
	PCEInitiated   bool // the C flag

	Stale     bool    // its session has ended, or a new sync has not reported it yet
	Uncertain bool    // the capture may have missed a report of it
	Because   Reasons // why it is Uncertain
	Partial   bool    // the tree may have leaves that the record lacks

	First, Last Moment // its reports

	ref int
	db  *database
	// born is the moment before which it did not exist, or zero if the capture does not show that.
	born Moment
	// switched is the frame of the latest report that shows the root taking up the labels it had by then.
	switched int
	followed []*Request // answered, but what they asked for is not yet up
	dropped  int        // instances beyond maxInstances that the PCC has not removed

	unseen    Reasons // why it may have instances that the record lacks
	unnamed   Reasons // why its first report, which must have its name, may have been missed
	unwatched Reasons // why its session is not watched; this is lifted if the session goes on with nothing missed

	// displaced means that its PLSP-ID went to another LSP during a sync.
	// It is kept out of sight in case its name comes back under a new one.
	displaced bool
}

// An Instance is an LSP as it is signaled under one LSP-ID.
type Instance struct {
	Tunnel     pcep.Tunnel // zero if it was reported without identifiers
	P2MPID     uint32
	Endpoint   netip.Addr // of a point-to-point LSP, from its identifiers
	Status     pcep.Status
	SetupType  pcep.SetupType
	Error      pcep.LSPError // zero unless the latest report gave one
	Attributes pcep.Attributes

	// Paths has every path of a multipath LSP, and is nil for any other. The leaf has the first that carries traffic.
	Paths []WeightedPath

	leaves paths.Set
	doubts instanceDoubts
}

// A WeightedPath is one of the paths of a multipath LSP (draft-ietf-pce-multipath).
type WeightedPath struct {
	ID                 uint32
	Weight             uint32 // its share of the traffic; 1 if none is given
	Reverse            bool   // it runs from the leaf to the root, and carries none of this LSP's traffic
	Backup             bool   // it carries traffic only after a failure
	Intended, Recorded Path
}

// PlainName returns a symbolic name without the closing NUL that some routers count into it.
func PlainName(name string) string {
	for len(name) > 1 && name[len(name)-1] == 0 {
		name = name[:len(name)-1]
	}
	return name
}

// maxInstances bounds what is kept for a PCC that never removes its old instances.
const maxInstances = 16

// An LSPKey identifies an LSP across routers: a label instruction carries the root's PLSP-ID (RFC 9050 §5.5.1).
type LSPKey struct {
	Root   netip.Addr
	PLSPID uint32
}

// Key returns what the label instructions of the LSP carry.
func (l *LSP) Key() LSPKey { return LSPKey{l.Root, l.PLSPID} }

// Leaves returns a copy of the leaves, by address.
func (in *Instance) Leaves() []Leaf {
	stored := in.leaves.List()
	leaves := make([]Leaf, len(stored))
	for i := range stored {
		leaves[i] = in.leaf(&stored[i])
	}
	slices.SortFunc(leaves, func(a, b Leaf) int { return a.Address.Compare(b.Address) })
	return leaves
}

// AllLeaves yields the leaves in no order. Each is valid only until the next, and no other instance
// of the LSP may be read meanwhile.
func (in *Instance) AllLeaves() iter.Seq[*Leaf] {
	return func(yield func(*Leaf) bool) {
		var leaf Leaf
		stored := in.leaves.List()
		for i := range stored {
			leaf = in.leaf(&stored[i])
			if !yield(&leaf) {
				return
			}
		}
	}
}

// Leaf returns the leaf that has an address.
func (in *Instance) Leaf(a netip.Addr) (Leaf, bool) {
	stored, ok := in.leaves.Get(a)
	if !ok {
		return Leaf{}, false
	}
	return in.leaf(&stored), true
}

func (in *Instance) leaf(stored *paths.Leaf) Leaf {
	leaf := leafFrom(stored)
	leaf.Because = in.doubts.ofLeaf(stored)
	return leaf
}

// LeafCount returns the number of leaves.
func (in *Instance) LeafCount() int { return in.leaves.Len() }

// LeavesUp counts the leaves that are up or active.
func (in *Instance) LeavesUp() (n int) { return in.leaves.Up() }

func (l *LSP) instance(lspID uint16) *Instance {
	for _, in := range l.Instances {
		if in.Tunnel.LSPID == lspID {
			return in
		}
	}
	return nil
}

func (l *LSP) dropInstance(in *Instance) {
	l.Instances = slices.DeleteFunc(l.Instances, func(other *Instance) bool { return other == in })
}

func (l *LSP) show() {
	l.Instance = l.Instances[len(l.Instances)-1]
	for _, in := range l.Instances {
		if in.Status.IsUp() {
			l.Instance = in
		}
	}
}

// adopt makes the LSP one of a session's.
func (l *LSP) adopt(s *Session) {
	if l.Stale || l.Session != s.ID { // any other is listed there already
		l.db.currentLSPs.Add(l)
	}
	l.Session, l.PCC, l.PCE, l.Stale = s.ID, s.PCC().Addr.Addr(), s.PCE().Addr.Addr(), s.End != nil
}

func compareLSPs(a, b *LSP) int {
	return cmp.Or(a.PCC.Compare(b.PCC), a.PCE.Compare(b.PCE), cmp.Compare(a.PLSPID, b.PLSPID), cmp.Compare(a.Session, b.Session),
		cmp.Compare(a.First.Frame, b.First.Frame), cmp.Compare(a.Last.Frame, b.Last.Frame)) // a session that was taken for dead may have two
}
