// Package router is a PCC that does what it is told: it holds LSPs and labels, and turns each request into
// the messages that answer it. It has no I/O and no clock.
package router

import (
	"cmp"
	"maps"
	"net/netip"
	"slices"

	"github.com/pcepscope/pcepscope/dissect/pcep"
	"github.com/pcepscope/pcepscope/replay/emulate/internal/scenario"
)

// maxSize bounds what a PCE can make the routers hold, in hops. Each leaf, LSP and label counts as several.
const maxSize = 2 << 20

// A Network is what the routers have in common: the failures, and the room for what PCEs ask.
// The zero value has no failure.
type Network struct {
	failed map[failure]bool
	size   int
}

// A failure is a link or router, or else a leaf or, without one, all leaves of an LSP.
type failure struct {
	part       scenario.Part
	root, leaf netip.Addr
	lsp        string
}

func ordered(p scenario.Part) scenario.Part {
	if p.B.IsValid() && p.B.Less(p.A) {
		return scenario.Part{A: p.B, B: p.A}
	}
	return p
}

// After returns the network as it is after a step that fails or restores something. An LSP's root is given.
func (n *Network) After(s *scenario.Step, root netip.Addr) Network {
	after := Network{failed: map[failure]bool{}, size: n.size}
	maps.Copy(after.failed, n.failed)
	failures := []failure{{part: ordered(s.Part)}}
	if !s.Part.A.IsValid() {
		failures = nil
		for _, leaf := range s.LSP.Leaves {
			failures = append(failures, failure{root: root, leaf: leaf.Address, lsp: s.LSP.Name})
		}
	}
	if len(failures) == 0 {
		failures = []failure{{root: root, lsp: s.LSP.Name}}
		maps.DeleteFunc(after.failed, func(f failure, _ bool) bool { return f.root == root && f.lsp == s.LSP.Name })
	}
	for _, f := range failures {
		if s.Verb == scenario.Fail {
			after.failed[f] = true
		} else {
			delete(after.failed, f)
		}
	}
	return after
}

// Blocks reports whether a failure keeps traffic from a leaf of an LSP.
func (n *Network) Blocks(name string, root, leaf netip.Addr, path []pcep.Hop) bool {
	if len(n.failed) == 0 {
		return false
	}
	if n.failed[failure{root: root, lsp: name}] || n.failed[failure{root: root, leaf: leaf, lsp: name}] {
		return true
	}
	from := root
	for _, hop := range path {
		if hop.Address.IsValid() && (n.failed[failure{part: scenario.Part{A: hop.Address}}] ||
			from.IsValid() && !hop.Loose && n.failed[failure{part: ordered(scenario.Part{A: from, B: hop.Address})}]) {
			return true
		}
		from = hop.Address
	}
	return false
}

// A Router is one PCC. It keeps its LSPs and labels from session to session.
type Router struct {
	config   *scenario.Router
	network  *Network
	address  netip.Addr
	behavior scenario.Behavior

	lsps       map[uint32]*lsp
	byName     map[string]*lsp
	lastPLSPID uint32
	requestID  uint32
	labels     labelTable
	// usesAFlag means that the PCE has set the A flag in some request. Many never do, and don't mean "down" by that.
	usesAFlag bool
}

// New returns a router with what its configuration gives it.
func New(config *scenario.Router, address netip.Addr, network *Network) *Router {
	r := &Router{
		config: config, network: network, address: address, behavior: config.Behavior,
		lsps: make(map[uint32]*lsp, len(config.LSPs)), byName: make(map[string]*lsp, len(config.LSPs)),
	}
	for i := range config.LSPs {
		given := &config.LSPs[i]
		l := &lsp{LSP: given.LSP, active: true}
		l.Leaves = slices.Clone(l.Leaves)
		if given.Captured != nil {
			l.Attributes = pcep.Attributes{}
			l.keep(given.Captured)
		} else {
			l.keepAttributes()
			r.signalAll(l)
		}
		r.add(l)
	}
	for _, e := range config.Entries {
		r.labels.install(e.LSP, e.Labels)
	}
	return r
}

func (r *Router) add(l *lsp) {
	r.lsps[l.PLSPID], r.byName[l.Name], r.lastPLSPID = l, l, max(r.lastPLSPID, l.PLSPID)
}

func (r *Router) remove(l *lsp) {
	delete(r.lsps, l.PLSPID)
	delete(r.byName, l.Name)
	r.network.size -= l.size
}

// nextPLSPID returns a free PLSP-ID. There is one, since maxSize is reached first.
func (r *Router) nextPLSPID() uint32 {
	const highest = 0xffffe
	for {
		r.lastPLSPID = r.lastPLSPID%highest + 1
		if r.lsps[r.lastPLSPID] == nil {
			return r.lastPLSPID
		}
	}
}

func (r *Router) sorted() []*lsp {
	return slices.SortedFunc(maps.Values(r.lsps), func(a, b *lsp) int { return cmp.Compare(a.PLSPID, b.PLSPID) })
}

// Behavior returns how the router falls short.
func (r *Router) Behavior() scenario.Behavior { return r.behavior }

// Behave changes that.
func (r *Router) Behave(b scenario.Behavior) { r.behavior = b }
