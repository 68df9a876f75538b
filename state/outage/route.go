package outage

import (
	"net/netip"
	"slices"

	"github.com/pcepscope/pcepscope/dissect/pcep"
	"github.com/pcepscope/pcepscope/state"
)

// A part is something that can fail: the router a, the link from a to b, or the segment with a label.
type part struct {
	a, b  netip.Addr // of a link, the lower first: a failure takes both directions
	label uint32
}

func linkBetween(a, b netip.Addr) part {
	if b.Less(a) {
		a, b = b, a
	}
	return part{a: a, b: b}
}

func (p part) isLink() bool  { return p.b.IsValid() }
func (p part) isLabel() bool { return !p.a.IsValid() }

// once removes repeated parts.
func once(parts []part) []part {
	seen := map[part]bool{}
	return slices.DeleteFunc(parts, func(p part) bool {
		again := seen[p]
		seen[p] = true
		return again
	})
}

// A route is the parts that a leaf's traffic crosses.
type route struct {
	parts []part // from the root to the leaf
	// partial means that it crosses others too: there is a loose hop, a hop without an address, or no path at all.
	partial bool
	// byInterface means that its hops are link addresses, whose routers are unknown.
	byInterface bool
}

func (r route) equal(other route) bool { return slices.Equal(r.parts, other.parts) }

func (d *Detector) routeOf(l *state.LSP, leaf *state.Leaf) route {
	routers, path := d.tracker.Routers(), leaf.Path()
	r := route{parts: make([]part, 0, 2*path.Len()+2)}
	r.partial = !eachPart(l.Root, leaf, routers, func(p part) { r.parts = append(r.parts, p) })
	r.parts = append(r.parts, part{a: routers.Of(l.Root)})
	slices.Reverse(r.parts)
	last := path.Last().Address
	r.byInterface = last.IsValid() && leaf.Address.IsValid() && routers.Of(last) != routers.Of(leaf.Address)
	return r
}

// eachPart visits what a leaf's traffic crosses after the root, from the leaf back. It reports whether that is all.
func eachPart(root netip.Addr, leaf *state.Leaf, routers state.Routers, visit func(part)) (whole bool) {
	path := leaf.Path()
	whole, root = path.Len() > 0 && !path.Detached(), routers.Of(root)
	if last := path.Last().Address; last.IsValid() && leaf.Address.IsValid() && routers.Of(last) != routers.Of(leaf.Address) {
		visit(part{a: routers.Of(leaf.Address)})
	}
	var next netip.Addr // the router after the present hop, if a link joins them
	for p := path; p.Len() > 0; p = p.Parent() {
		hop := p.Last()
		if !hop.Address.IsValid() || hop.IDKind == pcep.IDPrefix {
			if hop.HasLabel && hop.Label != 0 {
				visit(part{label: hop.Label})
			}
			next, whole = netip.Addr{}, false
			continue
		}
		router := routers.Of(hop.Address)
		if next.IsValid() && next != router {
			visit(linkBetween(router, next))
		}
		if next != router && router != root {
			visit(part{a: router})
		}
		next = router
		if isLoose(&hop) {
			next, whole = netip.Addr{}, false
		}
	}
	if next.IsValid() && next != root && !path.Detached() {
		visit(linkBetween(root, next))
	}
	return whole
}

// isLoose reports whether other routers may lie before a hop. On a segment, the L flag only allows the PCC to
// replace it (RFC 8664 §4.3.1).
func isLoose(hop *pcep.Hop) bool { return hop.Loose && !hop.HasLabel && !hop.SID.IsValid() }

// Via is a router, or the link between two routers in either direction.
type Via struct {
	A, B netip.Addr // B is zero for a router
}

// Carries reports whether the path of a leaf crosses the router or link. The root and the leaf count as on the path.
// If it does not, certain tells whether the whole path is known.
func (v Via) Carries(l *state.LSP, leaf *state.Leaf, routers state.Routers) (carries, certain bool) {
	wanted := part{a: routers.Of(v.A)}
	if v.B.IsValid() {
		wanted = linkBetween(wanted.a, routers.Of(v.B))
	}
	carries = wanted == part{a: routers.Of(l.Root)} || wanted == part{a: routers.Of(leaf.Address)}
	whole := eachPart(l.Root, leaf, routers, func(p part) { carries = carries || p == wanted })
	return carries, carries || whole
}
