package state

import (
	"net/netip"

	"github.com/pcepscope/pcepscope/state/internal/evidence"
)

// A Trace follows a packet from the root of an LSP through the label table of each router.
// It shows the tables as they stand, so during a change it may show a fault that is about to be mended.
type Trace struct {
	LSP        *LSP
	Root       *Step      // nil if no label instruction of the LSP is known
	Deliveries []Delivery // one for each leaf, by address
}

// A Step is the arrival of a packet at a router.
type Step struct {
	Router netip.Addr // the next hop itself if that matches no router
	Parent *Step
	Via    *Label // the parent's out-label; nil at the root, and where a branch is missing
	In     *Label // the instruction for that label on Router, if it has one
	Next   []*Step

	Found      Found
	Candidates []netip.Addr // the routers that an ambiguous next hop may be
	Fault      Fault
	// Doubtful means that the capture does not prove that the packet comes this way.
	Doubtful bool
	// Because tells why the step is Doubtful, and why its Fault is Unknown.
	Because Reasons
	// Removed is when the router was seen to remove the label that it lacks, if that is how the capture proves it.
	Removed Moment

	Delivers netip.Addr   // the leaf that the packet reaches here, if any
	CutsOff  []netip.Addr // the leaves that get nothing because of Fault

	doubts Reasons // why it is Doubtful, which the steps behind it inherit
}

// Found says how the router of a next hop was found.
type Found uint8

// The ways to find a router.
const (
	FoundAddress   Found = iota // the next hop is the address of its session, or shares a name with it
	FoundInterface              // it is the address TLV of one of its in-labels
	FoundPath                   // it holds the label for this LSP, and the reported paths agree
	FoundLabel                  // it alone holds the label for this LSP: a guess
	FoundNone
)

func (f Found) String() string {
	return [...]string{"address", "interface", "path", "label", "none"}[f]
}

// Fault is why a packet goes no further.
type Fault uint8

// The faults.
const (
	FaultNone          Fault = iota
	FaultUnknownRouter       // no session of the next hop was captured
	FaultAmbiguous           // the next hop may be any of the Candidates
	FaultUnknownLabel        // the router may hold the label from a time that was not captured
	FaultPending             // the label has been asked for and is not yet acknowledged
	FaultLoop                // the packet has been here before
	FaultMerge               // another copy comes here too
	FaultNoLabel             // the router has no such in-label; at the root, no out-label
	FaultRefused             // the router refused the instruction
	FaultOtherLSP            // the in-label belongs to another LSP
	FaultNoBranch            // the parent has no out-label toward this router, which a reported path goes to
)

func (f Fault) String() string {
	return [...]string{
		"none", "unknown-router", "ambiguous", "unknown-label", "pending", "loop", "merge",
		"no-label", "refused", "other-lsp", "no-branch",
	}[f]
}

// Drops reports whether the fault certainly loses the packet.
func (f Fault) Drops() bool { return f >= FaultNoLabel }

// Unknown reports whether the fault only means that the capture does not tell.
func (f Fault) Unknown() bool { return f > FaultNone && f < FaultLoop }

// A Delivery says whether a leaf gets the packet.
type Delivery struct {
	Leaf    Leaf
	Result  Result
	At      *Step   // where it arrives or is lost, or where the capture stops telling; may be nil
	Because Reasons // why Result is unknown, or not certain
}

// Result is what a leaf gets.
type Result uint8

// The results.
const (
	ResultUnknown    Result = iota
	ResultDelivered         // one copy
	ResultDuplicated        // two or more
	ResultLost              // none, although it is reported up
	ResultDown              // none, and it is not reported up
)

func (r Result) String() string {
	return [...]string{"unknown", "delivered", "duplicated", "lost", "down"}[r]
}

// Because tells why some of the trace is not certain.
func (tr *Trace) Because() Reasons {
	why := tr.LSP.Because | evidence.If(tr.Root == nil, ReasonNoLabels)
	tr.Walk(func(s *Step) { why |= s.Because })
	for i := range tr.Deliveries {
		why |= tr.Deliveries[i].Because
	}
	return why
}

func (s *Step) doubt(why Reasons) {
	s.doubts |= why
	s.Because, s.Doubtful = s.Because|why, s.doubts != 0
}

// Walk visits the steps, each before those behind it.
func (tr *Trace) Walk(visit func(*Step)) {
	if tr.Root != nil {
		tr.Root.walk(visit)
	}
}

func (s *Step) walk(visit func(*Step)) {
	visit(s)
	for _, next := range s.Next {
		next.walk(visit)
	}
}
