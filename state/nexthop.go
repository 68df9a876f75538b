package state

import (
	"net/netip"
	"slices"

	"github.com/pcepscope/pcepscope/dissect/pcep"
)

// A nextHopFinder tells which router a next hop belongs to. That is often a link address, which no session shows.
type nextHopFinder struct {
	*tracer
	instructions []*Label

	// These are made when the first next hop needs them.
	holders  map[uint32][]*Label // in-labels by value
	claimed  map[claim]bool
	unplaced map[sending]int        // out-labels whose next hop is no known router
	edges    map[[2]netip.Addr]bool // consecutive hops of the reported paths
	onPath   map[netip.Addr]bool
	ends     map[netip.Addr]netip.Addr // a path's last hop to its leaf

	namesRouters bool // some next hop is the address of a session
}

// A claim is an in-label on a router that some out-label leads to beyond doubt.
type claim struct {
	router netip.Addr
	label  uint32
}

// A sending is an out-label's value in one forwarding entry.
type sending struct {
	entry int
	label uint32
}

// known returns the router that an address certainly belongs to.
func (f *nextHopFinder) known(a netip.Addr) (netip.Addr, Found) {
	for s := range f.sessions.of(a) {
		return s.PCC().Addr.Addr(), FoundAddress
	}
	if router, ok := f.labels.interfaces[a]; ok {
		return f.router(router), FoundInterface
	}
	return a, FoundNone
}

// nextHop returns the address of the far end of an out-label's link. An unnumbered link may be named by its near end, which tells nothing.
func (f *nextHopFinder) nextHop(out *Label) netip.Addr {
	if out.Hop.IDKind == pcep.IDInterface {
		if router, _ := f.known(out.Hop.Address); f.router(router) == f.router(out.Node) {
			return netip.Addr{}
		}
	}
	return out.Hop.Address
}

func (f *nextHopFinder) find(from *Step, out *Label) (router netip.Addr, how Found, candidates []netip.Addr) {
	hop := f.nextHop(out)
	router, how = f.known(hop)
	if how != FoundNone {
		return router, how, nil
	}
	f.prepare()
	if leaf, ok := f.ends[f.router(hop)]; ok {
		if _, how := f.known(leaf); how != FoundNone {
			return leaf, FoundPath, nil
		}
	}
	var confirmed []netip.Addr
	for _, in := range f.holders[out.Value] {
		holder := f.router(in.Node)
		otherLink := hop.IsValid() && in.Hop.Address.IsValid() && in.Hop.Address != hop
		if holder == f.router(from.Router) || otherLink || f.claimed[claim{holder, out.Value}] {
			continue
		}
		// If the paths name both, they are two routers, and the next hop is one that was not captured.
		if hop.IsValid() && f.onPath[f.router(hop)] && f.onPath[holder] {
			continue
		}
		candidates = append(candidates, in.Node)
		if f.pathsAgree(from, hop, in) {
			confirmed = append(confirmed, in.Node)
		}
	}
	how = FoundLabel
	if len(confirmed) > 0 {
		candidates, how = confirmed, FoundPath
	}
	candidates = slices.Compact(candidates)
	if len(candidates) == 1 {
		// Where next hops are routers, one that the paths name is a router that was not captured.
		if onPath := f.onPath[f.router(hop)]; onPath && f.namesRouters || !onPath && f.contested(candidates[0], out) {
			how = FoundLabel
		}
		return candidates[0], how, nil
	}
	return hop, FoundNone, candidates
}

// contested reports whether a router could be at the end of another link of the same entry just as well.
// Routers reuse each other's labels, so one of the links then leads to a router that lacks its label, or was not captured.
func (f *nextHopFinder) contested(holder netip.Addr, out *Label) bool {
	others := -1
	for _, e := range f.tables[f.router(holder)] {
		for _, in := range e.in {
			others += f.unplaced[sending{out.Entry, in.Value}]
		}
	}
	return others > 0
}

// pathsAgree reports whether the reported paths put the holder of an in-label right behind a next hop.
func (f *nextHopFinder) pathsAgree(from *Step, hop netip.Addr, in *Label) bool {
	before := f.router(from.Router)
	if from.Parent == nil {
		before = f.router(f.lsp.Root)
	}
	if f.edges[[2]netip.Addr{before, f.router(in.Node)}] {
		return true
	}
	for _, e := range f.tables[f.router(in.Node)] {
		if e.number == in.Entry {
			return slices.ContainsFunc(e.outs, func(out *Label) bool {
				return f.edges[[2]netip.Addr{f.router(hop), f.router(out.Hop.Address)}]
			})
		}
	}
	return false
}

func (f *nextHopFinder) prepare() {
	if f.holders != nil {
		return
	}
	f.holders, f.claimed, f.unplaced = map[uint32][]*Label{}, map[claim]bool{}, map[sending]int{}
	for _, l := range f.instructions {
		if !l.Out {
			f.holders[l.Value] = append(f.holders[l.Value], l)
		} else if router, how := f.known(f.nextHop(l)); how != FoundNone {
			f.claimed[claim{f.router(router), l.Value}] = true
			f.namesRouters = f.namesRouters || how == FoundAddress
		} else {
			f.unplaced[sending{l.Entry, l.Value}]++
		}
	}
	f.edges, f.onPath, f.ends = map[[2]netip.Addr]bool{}, map[netip.Addr]bool{}, map[netip.Addr]netip.Addr{}
	seen := map[Path]bool{}
	for leaf := range f.lsp.AllLeaves() {
		path := leaf.Path()
		if end := path.Last().Address; end.IsValid() {
			f.ends[f.router(end)] = leaf.Address
		}
		for p := path; p.Len() > 0 && !seen[p]; p = p.Parent() {
			hop, before := p.Last(), f.lsp.Root
			if p.Len() > 1 {
				before = p.Parent().Last().Address
			}
			seen[p], f.onPath[f.router(hop.Address)] = true, true
			if !hop.Loose && hop.IDKind != pcep.IDPrefix && (p.Len() > 1 || !p.Detached()) {
				f.edges[[2]netip.Addr{f.router(before), f.router(hop.Address)}] = true
			}
		}
	}
}
