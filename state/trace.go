package state

import (
	"cmp"
	"net/netip"
	"slices"

	"github.com/pcepscope/pcepscope/dissect/pcep"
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

	Delivers netip.Addr   // the leaf that the packet reaches here, if any
	CutsOff  []netip.Addr // the leaves that get nothing because of Fault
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
	Leaf   Leaf
	Result Result
	At     *Step // where it arrives or is lost, or where the capture stops telling; may be nil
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

// An entry is the instructions of one request on one router.
type entry struct {
	number   int
	in, outs []*Label
	step     *Step // where the packet first came to it
	onStack  bool
}

type tracer struct {
	*Tracker
	lsp     *LSP
	tables  map[netip.Addr][]*entry // by router, newest first
	leaves  map[netip.Addr]*Delivery
	merged  []*Step // the first arrivals at entries that a second copy reaches
	nexthop nextHopFinder
}

// Trace follows the labels of an LSP from its root to its leaves.
func (t *Tracker) Trace(l *LSP) *Trace {
	trace := &Trace{LSP: l, Deliveries: make([]Delivery, l.LeafCount())}
	tr := &tracer{Tracker: t, lsp: l, tables: map[netip.Addr][]*entry{}, leaves: make(map[netip.Addr]*Delivery, l.LeafCount())}
	for i, leaf := range l.Leaves() {
		trace.Deliveries[i].Leaf = leaf
		tr.leaves[tr.router(leaf.Address)] = &trace.Deliveries[i]
	}
	labels := t.LabelsOf(l.Key())
	if len(labels) > 0 {
		tr.load(labels)
		trace.Root = tr.start()
		tr.countCopies(trace)
	}
	tr.explain(trace)
	return trace
}

func (tr *tracer) load(labels []*Label) {
	byNumber := map[int]*entry{}
	for _, l := range labels {
		e := byNumber[l.Entry]
		if e == nil {
			e = &entry{number: l.Entry}
			byNumber[l.Entry], tr.tables[tr.router(l.Node)] = e, append(tr.tables[tr.router(l.Node)], e)
		}
		if l.Out {
			e.outs = append(e.outs, l)
		} else {
			e.in = append(e.in, l)
		}
	}
	for _, table := range tr.tables {
		slices.SortFunc(table, func(a, b *entry) int { return cmp.Compare(b.number, a.number) })
	}
	tr.nexthop = nextHopFinder{tracer: tr, instructions: labels}
}

// start forwards from the root, which uses its newest entry.
func (tr *tracer) start() *Step {
	root := &Step{Router: tr.lsp.PCC}
	table := tr.ingressEntries()
	i := slices.IndexFunc(table, func(e *entry) bool { return slices.ContainsFunc(e.outs, (*Label).Forwards) })
	if i < 0 {
		if len(table) > 0 {
			root.In = table[0].outs[0]
		}
		root.Fault = tr.faultOf(root.Router, root.In)
		return root
	}
	tr.forward(root, table[i], 0)
	// A sync may spread one entry over several reports.
	for _, e := range table[i+1:] {
		if table[i].outs[0].synced && e.outs[0].synced && e.step == nil {
			tr.forwardInDoubt(root, e, 0)
		}
	}
	return root
}

// ingressEntries returns the entries by which the root may send, newest first.
// An in-label among them is surplus (RFC 9050 §6.1), unless the root has an entry without one.
func (tr *tracer) ingressEntries() []*entry {
	table := slices.DeleteFunc(slices.Clone(tr.tables[tr.router(tr.lsp.PCC)]), func(e *entry) bool { return len(e.outs) == 0 })
	if slices.ContainsFunc(table, func(e *entry) bool { return len(e.in) == 0 }) {
		return slices.DeleteFunc(table, func(e *entry) bool { return len(e.in) > 0 })
	}
	return table
}

// faultOf tells why a router does not forward, given the instruction that it would have used, if any.
func (tr *tracer) faultOf(router netip.Addr, l *Label) Fault {
	switch {
	case l != nil && l.State == LabelFailed:
		return FaultRefused
	case l != nil:
		return FaultPending
	case tr.KnowsLabels(router, tr.lsp):
		return FaultNoLabel
	default:
		return FaultUnknownLabel
	}
}

// forward sends the packet on by an entry.
func (tr *tracer) forward(s *Step, e *entry, depth int) {
	e.step, e.onStack = s, true
	for _, out := range e.outs {
		tr.send(s, out, s.Doubtful, depth)
	}
	e.onStack = false
}

func (tr *tracer) send(from *Step, out *Label, doubtful bool, depth int) {
	s := &Step{Parent: from, Via: out}
	from.Next = append(from.Next, s)
	s.Router, s.Found, s.Candidates = tr.nexthop.find(from, out)
	s.Doubtful = doubtful || out.Uncertain || s.Found == FoundLabel
	switch {
	case !out.Forwards():
		s.Fault = tr.faultOf(from.Router, out)
	case isNull(out.Value) && tr.leafAt(s) != nil:
		s.Delivers = tr.leafAt(s).Leaf.Address
	case len(s.Candidates) > 0:
		s.Fault = FaultAmbiguous
	case s.Found == FoundNone, depth >= MaxHops:
		s.Fault = FaultUnknownRouter
	default:
		tr.receive(s, depth+1)
	}
}

// isNull reports whether a label is an explicit or implicit null, which needs no instruction (RFC 3032 §2.1).
func isNull(label uint32) bool { return label == 0 || label == 2 || label == 3 }

func (tr *tracer) leafAt(s *Step) *Delivery {
	if d := tr.leaves[tr.router(s.Router)]; d != nil {
		return d
	}
	return tr.leaves[tr.router(tr.nexthop.nextHop(s.Via))]
}

// receive looks the label up on the router of a step.
func (tr *tracer) receive(s *Step, depth int) {
	table := tr.tables[tr.router(s.Router)]
	var used *entry
	for _, e := range table {
		if in := e.inLabel(s.Via.Value); in != nil && (s.In == nil || in.Forwards()) {
			s.In = in
			if in.Forwards() {
				used = e
				break
			}
		}
	}
	switch {
	case used == nil:
		tr.reject(s)
	case used.onStack:
		s.Fault = FaultLoop
	case used.step != nil && (!used.step.Doubtful || s.Doubtful):
		s.Fault = FaultMerge
		if !s.Doubtful {
			tr.merged = append(tr.merged, used.step)
		}
	default:
		s.Doubtful = s.Doubtful || s.In.Uncertain
		if d := tr.leafAt(s); d != nil {
			s.Delivers = d.Leaf.Address
		}
		if used.step != nil && s.Doubtful {
			s.Fault = FaultMerge
			return
		}
		tr.forward(s, used, depth)
		tr.forwardLeftovers(s, used, table, depth)
	}
}

func (e *entry) inLabel(value uint32) *Label {
	for _, l := range e.in {
		if l.Value == value {
			return l
		}
	}
	return nil
}

func (tr *tracer) reject(s *Step) {
	s.Fault = tr.faultOf(s.Router, s.In)
	if s.In != nil {
		return
	}
	for _, other := range tr.InLabels(s.Router, s.Via.Value) {
		if tr.mayBeOurs(other) {
			s.In, s.Fault = other, FaultUnknownLabel
			return
		}
		if other.Forwards() && s.Fault == FaultNoLabel {
			s.In, s.Fault = other, FaultOtherLSP
		}
	}
}

// mayBeOurs reports whether a label came without identifiers, or under the PLSP-ID that the LSP had before its root restarted.
func (tr *tracer) mayBeOurs(l *Label) bool {
	if !l.Key.Root.IsValid() {
		return l.Key.PLSPID == tr.lsp.PLSPID
	}
	return l.Name != "" && l.Name == tr.lsp.Name && tr.router(l.Key.Root) == tr.router(tr.lsp.Root) && l.Asked.Frame > tr.lsp.First.Frame
}

// forwardLeftovers follows, in doubt, the out-labels that a router may add to the entry it uses:
// those of an older entry with the same in-label, and those that came without one.
func (tr *tracer) forwardLeftovers(s *Step, used *entry, table []*entry, depth int) {
	if tr.router(s.Router) == tr.router(tr.lsp.PCC) {
		return
	}
	used.onStack = true
	for _, e := range table {
		if e == used || e.step != nil || len(e.in) > 0 && e.inLabel(s.Via.Value) == nil {
			continue
		}
		tr.forwardInDoubt(s, e, depth)
	}
	used.onStack = false
}

func (tr *tracer) forwardInDoubt(s *Step, e *entry, depth int) {
	e.step = s
	for _, out := range e.outs {
		if out.Forwards() && !slices.ContainsFunc(s.Next, func(n *Step) bool { return sameHop(n.Via.Hop, out.Hop) }) {
			tr.send(s, out, true, depth)
		}
	}
}

func sameHop(a, b pcep.Hop) bool { return a.Address == b.Address && a.ID == b.ID }
