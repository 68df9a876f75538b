package computation

import (
	"math"
	"net/netip"
	"slices"

	"github.com/pcepscope/pcepscope/dissect/pcep"
	"github.com/pcepscope/pcepscope/state"
	"github.com/pcepscope/pcepscope/state/check/internal/engine"
	"github.com/pcepscope/pcepscope/state/check/internal/wire"
)

var replies = &engine.Analyzer{
	Rules: []*engine.Rule{replyEmpty, replyOmitsLeaf, branchForbidden, boundExceeded},
	State: []engine.Store{asked},
	On: []engine.Handler{
		engine.Record(noteConstraints, state.ActionCompute),
		engine.Items(checkReply, state.ActionReply).Needs(engine.ItsRequest | engine.AllFragments),
		engine.Changes(dropConstraints, state.EventAnswer),
	},
}

var (
	replyEmpty = &engine.Rule{
		Code: "reply-empty", Severity: engine.Error, Reference: "RFC 5440 §6.5",
		Summary:     "A reply has neither a path nor a NO-PATH object",
		Explanation: "The PCC can't tell whether the computation failed. A reply needs paths only for leaves that are added or changed, so that to a request which adds none may be empty.",
	}
	replyOmitsLeaf = &engine.Rule{
		Code: "reply-omits-leaf", Severity: engine.Warning, Reference: "RFC 8306 §3.14",
		Summary: "A reply has no path to a new leaf, and does not call it unreachable",
		Explanation: "The tree will be set up without the leaf, and nothing says why. Old leaves need not be repeated, " +
			"and a leaf on the way to another needs no path of its own.",
	}
	branchForbidden = &engine.Rule{
		Code: "branch-forbidden", Severity: engine.Warning, Reference: "RFC 8306 §3.11.1",
		Summary: "A computed tree branches at a node that the request's BNC forbade",
		Explanation: "That router may be unable to replicate, and signaling then fails. If the paths name links and the BNC routers, " +
			"give --hosts, so that they can be matched.",
	}
	boundExceeded = &engine.Rule{
		Code: "bound-exceeded", Severity: engine.Warning, Reference: "RFC 5440 §7.8",
		Summary:     "A computed path passes a bound that its request set",
		Explanation: "By the reply's own METRIC, or by its number of SIDs, the path is one that the PCC said it can't use. The PCE should have sent NO-PATH.",
	}
)

// constraints are what a reply must keep to, beyond its leaves.
type constraints struct {
	BranchNodes []netip.Prefix `json:"branch_nodes,omitempty"`
	BranchType  uint8          `json:"branch_type,omitzero"` // of the BNC, or zero
	Bounds      []bound        `json:"bounds,omitempty"`
}

type bound struct {
	MetricType pcep.MetricType `json:"type"`
	Value      float32         `json:"value"` // finite
}

// The types of a BNC object.
const (
	mayBranch    = 1
	mayNotBranch = 2
)

// asked has the constraints of the requests that wait, by Request-ID.
var asked = engine.NewPerSession[engine.Map[uint32, constraints]]("constraints")

func noteConstraints(_ *engine.Context, it *engine.Item) {
	var k constraints
	for _, o := range it.Objects {
		switch o := o.(type) {
		case *pcep.BNC:
			if k.BranchType == 0 {
				k.BranchType, k.BranchNodes = o.Type, prefixes(o.Subobjects)
			}
		case *pcep.Metric:
			if o.Bound && math.Abs(float64(o.Value)) <= math.MaxFloat32 {
				k.Bounds = append(k.Bounds, bound{o.MetricType, o.Value})
			}
		}
	}
	if all := asked.Of(it.Session); (k.BranchType != 0 || len(k.Bounds) > 0) && len(*all) < maxRequestIDs {
		all.Put(it.ID(), k)
	}
}

func prefixes(subobjects []pcep.Subobject) (all []netip.Prefix) {
	for _, sub := range subobjects {
		if p, ok := sub.(*pcep.Prefix); ok && int(p.PrefixLength) <= p.Address.BitLen() {
			all = append(all, netip.PrefixFrom(p.Address, int(p.PrefixLength)))
		}
	}
	return all
}

func dropConstraints(_ *engine.Context, s *engine.Session, e *state.Event) {
	if e.Request.Type == pcep.MessagePCReq {
		delete(*asked.Of(s), e.Request.ID)
	}
}

func checkReply(c *engine.Context, it *engine.Item) {
	if it.TooLong {
		return
	}
	r := it.Request()
	wantsPath := slices.ContainsFunc(r.Leaves, func(l state.NamedLeaf) bool { return l.Type == pcep.LeafAdd || l.Type == 0 })
	if wantsPath && !it.Has(pcep.ClassERO) && !it.Has(pcep.ClassSERO) && !it.Has(pcep.ClassNoPath) && !it.Has(pcep.ClassUnreachDestination) {
		c.Flag(it, replyEmpty).Relate(r.Frame).Reportf("%v has neither an ERO nor a NO-PATH object.", it)
		return
	}
	if r.P2MP && (!it.Has(pcep.ClassNoPath) || it.Has(pcep.ClassUnreachDestination) && len(it.Leaves) > 0) {
		checkReplyLeaves(c, it, r)
	}
	if k, ok := (*asked.Of(it.Session))[r.ID]; ok && len(it.Leaves) > 0 {
		checkBranches(c, it, r, &k)
		checkBounds(c, it, r, &k)
	}
}

func checkReplyLeaves(c *engine.Context, it *engine.Item, r *state.Request) {
	routers, served := c.Tracker.Routers(), make(map[netip.Addr]bool, len(r.Leaves))
	for _, l := range it.Leaves {
		served[routers.Of(l.Address)] = l.Intended.Len() > 0
	}
	for _, o := range it.Objects {
		if o, ok := o.(*pcep.UnreachDestination); ok {
			for _, a := range o.Leaves {
				served[routers.Of(a)] = true
			}
		}
	}
	var omitted []netip.Addr
	for _, l := range r.Leaves {
		if l.Type == pcep.LeafAdd && !served[routers.Of(l.Address)] {
			omitted = append(omitted, l.Address)
		}
	}
	if len(omitted) == 0 {
		return
	}
	passed := routersOnPaths(routers, it.Leaves, r.Leaves)
	omitted = slices.DeleteFunc(omitted, func(a netip.Addr) bool { return passed[routers.Of(a)] })
	if len(omitted) > 0 {
		d := c.Flag(it, replyOmitsLeaf).Relate(r.Frame)
		d.Leaves = omitted
		d.Reportf("%v has no path to %s, and no word that there is none.", it, c.Leaves(omitted))
	}
}

// routersOnPaths returns the routers that the paths of leaves pass. It visits each shared hop once.
func routersOnPaths(routers state.Routers, lists ...[]state.NamedLeaf) map[netip.Addr]bool {
	passed, seen := map[netip.Addr]bool{}, map[state.Path]bool{}
	for _, l := range slices.Concat(lists...) {
		for p := l.Path(); p.Len() > 0 && !seen[p] && l.Type != pcep.LeafRemove; p = p.Parent() {
			seen[p], passed[routers.Of(p.Last().Address)] = true, true
		}
	}
	return passed
}

func checkBranches(c *engine.Context, it *engine.Item, r *state.Request, k *constraints) {
	if k.BranchType != mayBranch && k.BranchType != mayNotBranch {
		return
	}
	leaves := make([]state.Leaf, len(it.Leaves))
	for i, l := range it.Leaves {
		leaves[i] = l.Leaf
	}
	var forbidden []netip.Addr
	tree := state.NewTree(leaves)
	if len(tree.Root.Children) > 1 && k.BranchType == mayNotBranch && listed(c, k.BranchNodes, r.Key.Root) {
		forbidden = append(forbidden, r.Key.Root)
	}
	for queue := slices.Concat(tree.Root.Children, tree.Detached); len(queue) > 0; queue = append(queue[1:], queue[0].Children...) {
		b := queue[0]
		if a := b.Hop.Address; len(b.Children) > 1 && a.IsValid() && b.Hop.IDKind != pcep.IDPrefix && listed(c, k.BranchNodes, a) == (k.BranchType == mayNotBranch) {
			forbidden = append(forbidden, a)
		}
	}
	if len(forbidden) > 0 {
		c.Flag(it, branchForbidden).Relate(r.Frame).Reportf("%v branches at %v, which the BNC of the request does not allow.", it, forbidden)
	}
}

// listed reports whether a node is within some prefixes, under any of its addresses.
func listed(c *engine.Context, nodes []netip.Prefix, a netip.Addr) bool {
	routers := c.Tracker.Routers()
	return slices.ContainsFunc(nodes, func(p netip.Prefix) bool {
		return p.Contains(a) || p.IsSingleIP() && routers.Of(p.Addr()) == routers.Of(a)
	})
}

func checkBounds(c *engine.Context, it *engine.Item, r *state.Request, k *constraints) {
	if it.Has(pcep.ClassNoPath) {
		return
	}
	for _, bound := range k.Bounds {
		var cost float32
		if bound.MetricType == wire.MetricSIDDepth && it.Setup == pcep.SetupSR {
			cost = float32(it.Leaves[0].Intended.Len())
		}
		for _, o := range it.Objects {
			if m, ok := o.(*pcep.Metric); ok && m.MetricType == bound.MetricType && m.Value > cost {
				cost = m.Value
			}
		}
		if cost > bound.Value {
			c.Flag(it, boundExceeded).Relate(r.Frame).Reportf("%v has a path whose %v is %g, and the request allows %g.", it, bound.MetricType, cost, bound.Value)
			return
		}
	}
}
