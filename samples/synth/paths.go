package synth

import (
	"net/netip"
	"strings"

	"github.com/pcepscope/pcepscope/dissect/pcep"
	"github.com/pcepscope/pcepscope/dissect/pcep/build"
)

// ERO returns an intended path. Each string holds one hop, or several separated by spaces:
//
//	192.0.2.2        a strict hop
//	~192.0.2.2       a loose hop
//	192.0.2.2=3001   a hop and its label
//	16002            an SR-MPLS segment
//	16002@192.0.2.2  a segment and its node
func ERO(hops ...string) *pcep.ERO { return &pcep.ERO{Subobjects: subobjects(hops)} }

// SERO returns an intended path that starts at a branch node. Hops are written as for [ERO].
func SERO(hops ...string) *pcep.SERO { return &pcep.SERO{Subobjects: subobjects(hops)} }

// RRO returns a recorded path. Hops are written as for [ERO].
func RRO(hops ...string) *pcep.RRO { return &pcep.RRO{Subobjects: subobjects(hops)} }

// SRRO returns a recorded path that starts at a branch node. Hops are written as for [ERO].
func SRRO(hops ...string) *pcep.SRRO { return &pcep.SRRO{Subobjects: subobjects(hops)} }

func subobjects(lists []string) (subs []pcep.Subobject) {
	for _, list := range lists {
		for hop := range strings.FieldsSeq(list) {
			setup := pcep.SetupRSVPTE
			if strings.Contains(hop, "@") {
				setup = pcep.SetupSR
			}
			subs = append(subs, build.Route(must(build.ParseHops(hop)), setup, false)...)
		}
	}
	return subs
}

// A Group is some leaves of a tree that share a leaf type, with their paths.
type Group struct {
	Type pcep.LeafType
	Root string
	// Paths has a string for each leaf: the hops from the first after the root to the leaf, as for [ERO].
	Paths []string
	// Compressed sends each path after the first from its branch node on, as a SERO or SRRO
	// (RFC 4875 §4.5). It goes with the E flag.
	Compressed bool
}

// Branches returns a group whose paths are sent in full.
func Branches(t pcep.LeafType, root string, paths ...string) Group {
	return Group{Type: t, Root: root, Paths: paths}
}

// Leaves returns the group's END-POINTS: the last hop of each path.
func (g Group) Leaves() *pcep.P2MPEndPoints {
	leaves := make([]string, len(g.Paths))
	for i, path := range g.Paths {
		leaves[i] = must(build.ParseHops(path[strings.LastIndexByte(path, ' ')+1:]))[0].Address.String()
	}
	return Leaves(g.Type, g.Root, leaves...)
}

// Asked returns the group as a PCE sends it: END-POINTS and intended paths.
func (g Group) Asked() []Part { return []Part{g.Leaves(), g.EROs()} }

// Intended returns the group as a PCC reports it: END-POINTS, S2LS and intended paths.
func (g Group) Intended(status Flags) []Part { return []Part{g.Leaves(), S2LS(status), g.EROs()} }

// Recorded returns END-POINTS, S2LS and recorded paths.
func (g Group) Recorded(status Flags) []Part { return []Part{g.Leaves(), S2LS(status), g.RROs()} }

// EROs returns the intended paths alone, one object for each leaf.
func (g Group) EROs() []pcep.Object {
	return g.routes(func(hops string) pcep.Object { return ERO(hops) }, func(hops string) pcep.Object { return SERO(hops) })
}

// RROs returns the recorded paths alone, one object for each leaf.
func (g Group) RROs() []pcep.Object {
	return g.routes(func(hops string) pcep.Object { return RRO(hops) }, func(hops string) pcep.Object { return SRRO(hops) })
}

func (g Group) routes(whole, secondary func(string) pcep.Object) []pcep.Object {
	routes, paths := make([]pcep.Object, len(g.Paths)), make([][]pcep.Hop, len(g.Paths))
	if g.Compressed {
		for i, path := range g.Paths {
			paths[i] = must(build.ParseHops(path))
		}
		paths = build.Compress(netip.MustParseAddr(g.Root), paths)
	}
	for i, path := range g.Paths {
		if i == 0 || !g.Compressed {
			routes[i] = whole(path)
			continue
		}
		hops := append([]string{g.Root}, strings.Fields(path)...) // as text, which tells segments from hops with labels
		routes[i] = secondary(strings.Join(hops[len(hops)-len(paths[i]):], " "))
	}
	return routes
}
