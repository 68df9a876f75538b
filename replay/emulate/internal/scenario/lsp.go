package scenario

import (
	"cmp"
	"math"
	"net/netip"
	"slices"
	"strconv"
	"strings"

	"github.com/pcepscope/pcepscope/dissect/pcep"
	"github.com/pcepscope/pcepscope/dissect/pcep/build"
)

const lspKeys = "path paths to setup compressed bandwidth color binding"

var setupTypes = map[string]pcep.SetupType{"rsvp-te": pcep.SetupRSVPTE, "sr": pcep.SetupSR, "pcecc": pcep.SetupPCECC}

// leavesOf reads "path" or "paths". A path's leaf is its last hop, unless "to" says otherwise.
func (r *reader) leavesOf(f fields) (leaves []build.Leaf) {
	r.atMostOne(f, "path", "paths")
	r.atMostOne(f, "paths", "to")
	paths := r.list(f["paths"])
	if f["path"] != nil {
		paths = []*node{f["path"]}
	}
	seen := map[netip.Addr]bool{}
	for _, n := range paths {
		hops := r.hops(n)
		if r.err != nil {
			return nil
		}
		leaf := build.Leaf{Address: hops[len(hops)-1].Address, Intended: hops}
		switch {
		case f["to"] != nil:
			leaf.Address = r.address(f["to"])
		case f["paths"] != nil && slices.ContainsFunc(hops, func(h pcep.Hop) bool { return !h.Address.IsValid() }):
			r.fail(n, "each hop of a tree needs an address")
		case seen[leaf.Address]:
			r.fail(n, "a second path leads to %v", leaf.Address)
		case len(leaves) > 0 && leaves[0].Address.Is4() != leaf.Address.Is4():
			r.fail(n, "the leaves of a tree are all IPv4 or all IPv6")
		}
		seen[leaf.Address], leaves = true, append(leaves, leaf)
	}
	return leaves
}

// lsp reads a whole LSP, without its name and root.
func (r *reader) lsp(f fields, at *node) build.LSP {
	l := build.LSP{Flags: build.Administrative, Setup: oneOf(r, f["setup"], setupTypes), Leaves: r.leavesOf(f)}
	if len(l.Leaves) == 0 {
		r.fail(at, `an LSP needs "path", or "paths" if it is a tree`)
		return l
	}
	if f["setup"] == nil && f["path"] != nil && hasSegments(r.words(f["path"])) {
		l.Setup = pcep.SetupSR
	}
	if f["paths"] != nil {
		l.Flags |= build.P2MP
	}
	if r.flag(f["compressed"], false) {
		l.Flags |= build.Compressed
	}
	switch {
	case !l.Leaves[0].Address.IsValid():
		r.fail(f["path"], `the last hop has no address, so the LSP needs "to"`)
	case l.Setup == pcep.SetupSR && f["paths"] != nil:
		r.fail(f["setup"], "a tree is set up by rsvp-te or pcecc")
	case l.Flags&build.Compressed != 0 && f["paths"] == nil:
		r.fail(f["compressed"], "only the paths of a tree can be compressed")
	}
	r.checkHops(f, l.Setup, l.Leaves)
	l.Attributes = r.attributes(f)
	return l
}

func hasSegments(words []*node) bool {
	return slices.ContainsFunc(words, func(word *node) bool {
		label, _, _ := strings.Cut(word.text, "@")
		_, err := strconv.ParseUint(label, 10, 64)
		return err == nil
	})
}

// checkHops holds paths to what their setup type needs.
func (r *reader) checkHops(f fields, setup pcep.SetupType, leaves []build.Leaf) {
	paths := append(r.list(f["paths"]), f["path"])
	for i, leaf := range leaves {
		for j, hop := range leaf.Intended {
			switch {
			case setup == pcep.SetupPCECC && (r.byAddress[hop.Address] == nil || hop.Loose):
				r.fail(r.words(paths[i])[j], "each hop of a PCECC path gets labels, so it must be strict and one of the routers")
			case setup == pcep.SetupSR && !hop.HasLabel:
				r.fail(r.words(paths[i])[j], "a segment needs its label, as in 16002 or 16002@lon-2")
			case setup == pcep.SetupRSVPTE && !hop.Address.IsValid():
				r.fail(r.words(paths[i])[j], "a hop of an RSVP-TE path needs an address")
			}
		}
	}
}

func (r *reader) attributes(f fields) (a pcep.Attributes) {
	if n := f["bandwidth"]; n != nil {
		a.Bandwidth = pcep.Optional[float32]{Value: r.bandwidth(n), Set: true}
	}
	if n := f["color"]; n != nil {
		a.Color = pcep.Optional[uint32]{Value: uint32(r.number(n, 0, math.MaxUint32)), Set: true}
	}
	if n := f["binding"]; n != nil {
		a.BindingLabel = pcep.Optional[uint32]{Value: uint32(r.number(n, 16, maxLabel)), Set: true}
	}
	return a
}

// bandwidth reads bits a second, and returns bytes a second as PCEP has them.
func (r *reader) bandwidth(n *node) float32 {
	digits, scale := r.text(n), 1.0
	for i, unit := range []string{"k", "M", "G", "T"} {
		if number, ok := strings.CutSuffix(n.text, unit); ok {
			digits, scale = number, math.Pow(1000, float64(i+1))
		}
	}
	v, err := strconv.ParseFloat(digits, 64)
	if err != nil || !(v >= 0 && v <= 1e15) {
		r.fail(n, "want bits a second, such as 20M or 1.5G; got %q", n.text)
	}
	return float32(v * scale / 8)
}

// checkRoot holds an LSP to the router at which it starts.
func (r *reader) checkRoot(at *node, root *Router, leaves []build.Leaf) {
	for _, leaf := range leaves {
		switch a := root.Address; {
		case !a.IsValid():
		case leaf.Address.IsValid() && leaf.Address.Is4() != a.Is4():
			r.fail(at, "%s and the leaf %v are of different IP versions", root.Name, leaf.Address)
		case len(leaf.Intended) > 0 && leaf.Intended[0].Address == a:
			r.fail(at, "a path begins with the first hop after the root, so leave out %s", root.Name)
		}
	}
}

// declareLSP gives an LSP to each of some routers. A list is the paths of a tree, and a single value one path.
func (r *reader) declareLSP(routers []*Router, key, n *node) {
	short := "path"
	if n.kind == kindList {
		short = "paths"
	}
	f := r.fields(orKey(n, short), "an LSP", lspKeys+" delegate")
	l := r.lsp(f, key)
	r.leaves += len(l.Leaves) * len(routers)
	if r.leaves > maxLeaves {
		r.fail(key, "the routers have more than %d leaves in all", maxLeaves)
	}
	if r.flag(f["delegate"], true) {
		l.Flags |= build.Delegate
	}
	l.Name, l.Status, r.setups[key.text] = key.text, pcep.StatusUp, l.Setup
	for i := range l.Leaves {
		l.Leaves[i].Status = pcep.StatusUp
	}
	for _, router := range routers {
		r.checkRoot(n, router, l.Leaves)
		if r.err != nil {
			return
		}
		own := l
		own.Root = router.Address
		Identify(&own, uint32(len(router.LSPs)+1))
		r.offer(&own)
		if own.Setup == pcep.SetupPCECC {
			r.install(n, &own)
			own.Leaves = AsReported(own.Setup, own.Leaves)
		}
		router.LSPs, r.roots[l.Name] = append(router.LSPs, LSP{LSP: own}), append(r.roots[l.Name], router)
	}
}

// install gives the routers of a PCECC LSP their labels.
func (r *reader) install(at *node, l *build.LSP) {
	nextCCID := func() uint32 {
		r.ccID++
		return r.ccID
	}
	for _, n := range Nodes(l.Root, l.Leaves) {
		router, root := r.byAddress[n.Address], n.Address == l.Root
		if n.Label == 0 && !root {
			n.Label = cmp.Or(router.FirstLabel, FirstPCELabel) + uint32(len(router.Entries))
			for r.inLabels[inLabel{router, n.Label}] {
				n.Label++
			}
		}
		if r.inLabels[inLabel{router, n.Label}] {
			r.fail(at, "%s has the in-label %d for another LSP", router.Name, n.Label)
		}
		r.inLabels[inLabel{router, n.Label}] = !root
		router.Entries = append(router.Entries, Entry{About(l), n.Instructions(root, nextCCID)})
	}
}

type inLabel struct {
	router *Router
	value  uint32
}
