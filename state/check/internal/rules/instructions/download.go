package instructions

import (
	"fmt"
	"math"
	"net/netip"
	"slices"

	"github.com/pcepscope/pcepscope/dissect/pcep"
	"github.com/pcepscope/pcepscope/state"
	"github.com/pcepscope/pcepscope/state/check/internal/engine"
	"github.com/pcepscope/pcepscope/state/check/internal/rules/forwarding"
	"github.com/pcepscope/pcepscope/state/check/internal/wire"
)

var downloads = &engine.Analyzer{
	Rules: []*engine.Rule{cciInvalid, nextHopMissing, ccIDReused, branchUnsupported, labelOutOfRange},
	On:    []engine.Handler{engine.Items(checkDownload, state.ActionDownload)},
}

var (
	cciInvalid = &engine.Rule{
		Code: "cci-invalid", Severity: engine.Error, Reference: "RFC 9050 §6.1", Errors: engine.PCErrs(31, 3),
		Summary: "Label instructions don't fit the router's place in the LSP, or have a reserved CC-ID",
		Explanation: "The root needs an out-label, an egress an in-label, and a transit router both. Where the router's place is " +
			"only inferred and it takes the instructions, this is a warning. Where it may be an end of the LSP under another address, " +
			"this is reported only if it sends that PCErr.",
	}
	nextHopMissing = &engine.Rule{
		Code: "next-hop-missing", Severity: engine.Error, Reference: "RFC 9050 §7.3.1", Errors: engine.PCErrs(31, 5),
		Summary:     "An out-label has no next hop",
		Explanation: "The router can't tell where to send the packet. The CCI needs an address TLV, or an unnumbered endpoint.",
	}
	ccIDReused = &engine.Rule{
		Code: "cc-id-reused", Severity: engine.Warning, Reference: "RFC 9050 §7.3",
		Summary:     "A CC-ID is used for a second instruction",
		Explanation: "It stands twice in one request, or another LSP still holds it. The router overwrites the first, or a cleanup removes the wrong one.",
	}
	branchUnsupported = &engine.Rule{
		Code: "branch-unsupported", Severity: engine.Error, Reference: wire.P2MPDraft, Errors: engine.PCErrs(2, 0),
		Summary: "Several out-labels are sent to a router that did not offer to replicate",
		Explanation: "Its Open lacks the M bit of PCECC-CAPABILITY, if an option gives the place of that, or else the stateful N flag, " +
			"which goes with it. The PCE must branch elsewhere.",
	}
	labelOutOfRange = &engine.Rule{
		Code: "label-out-of-range", Severity: engine.Error, Reference: "RFC 9050 §5.5.3.1", Errors: engine.PCErrs(31, 1),
		Summary: "An in-label is outside the range that is set aside for the PCE",
		Explanation: "The router must refuse it, since its own protocols may use that label. PCEP does not carry the range, " +
			"so the rule works only with --label-range. Labels that the router allocates itself are not judged.",
	}
)

func checkDownload(c *engine.Context, it *engine.Item) {
	if ccis := heeded(c, it); len(ccis) > 0 && checkEach(c, it, ccis) && !it.Partial {
		checkRole(c, it, ccis)
	}
}

// heeded returns the instructions of a download, without those that a router of a point-to-point LSP must ignore (RFC 9050 §6.1).
func heeded(c *engine.Context, it *engine.Item) []*pcep.CCI {
	ccis, pair := instructionsOf(it), pcep.Find[*pcep.LSPIdentifiers](it.LSP.TLVs)
	if len(ccis) < 2 || pair == nil || it.P2MP() || it.Known != nil && it.Known.P2MP {
		return ccis
	}
	routers := c.Tracker.Routers()
	node := routers.Of(it.Receiver().Addr.Addr())
	in, out := slices.IndexFunc(ccis, func(cci *pcep.CCI) bool { return !cci.Out }), slices.IndexFunc(ccis, func(cci *pcep.CCI) bool { return cci.Out })
	switch {
	case in < 0 || out < 0:
		return ccis[:1]
	case node == routers.Of(it.Key.Root):
		return ccis[out : out+1]
	case node == routers.Of(pair.Endpoint):
		return ccis[in : in+1]
	default:
		return []*pcep.CCI{ccis[in], ccis[out]}
	}
}

// checkEach reports whether the instructions of a download are sound one by one.
func checkEach(c *engine.Context, it *engine.Item, ccis []*pcep.CCI) bool {
	ids := make(map[uint32]bool, len(ccis))
	for _, cci := range ccis {
		old := c.Tracker.Label(it.Session.Session, cci.CCID, it.Key)
		switch {
		case cci.CCID == 0 || cci.CCID == math.MaxUint32:
			c.Flag(it, cciInvalid).Cite("RFC 9050 §7.3").Reportf("%v has the reserved CC-ID %#x.", it, cci.CCID)
		case cci.Out && cci.Hop() == (pcep.Hop{}) && old == nil:
			c.Flag(it, nextHopMissing).Reportf("%v has out-label %d (CC-ID %d) without a next hop.", it, cci.Label, cci.CCID)
		case !cci.Out && !cci.PCCAllocation && old == nil && !inRange(c, cci.Label):
			c.Flag(it, labelOutOfRange).Reportf("%v gives %v the in-label %d, which is outside %s.", it, it.Receiver(), cci.Label, ranges(c))
		case ids[cci.CCID]:
			c.Flag(it, ccIDReused).Reportf("%v has CC-ID %d twice.", it, cci.CCID)
		case old != nil && engine.Held(old) && c.Distinct(old.Key, it.Key):
			c.Flag(it, ccIDReused).Relate(old.Asked.Frame).Reportf("%v uses CC-ID %d, which %s still has on %v.", it, cci.CCID, c.Owner(old), old.Node)
		default:
			ids[cci.CCID] = true
			continue
		}
		return false
	}
	return true
}

// isNull reports whether a label is an explicit or implicit null, which belongs to nobody's range.
func isNull(label uint32) bool { return label == 0 || label == 2 || label == wire.ImplicitNull }

func inRange(c *engine.Context, label uint32) bool {
	return len(c.Options.LabelRanges) == 0 || isNull(label) ||
		slices.ContainsFunc(c.Options.LabelRanges, func(r engine.LabelRange) bool { return r.First <= label && label <= r.Last })
}

func ranges(c *engine.Context) string {
	return engine.ListOf(c.Options.LabelRanges, func(r engine.LabelRange) string { return fmt.Sprintf("%d-%d", r.First, r.Last) })
}

// checkRole holds the instructions of a download to the router's place in the LSP.
func checkRole(c *engine.Context, it *engine.Item, ccis []*pcep.CCI) {
	ins, outs, adopts := 0, 0, false
	for _, cci := range ccis {
		ins, outs = ins+wire.Bit(!cci.Out), outs+wire.Bit(cci.Out)
		adopts = adopts || c.Tracker.Label(it.Session.Session, cci.CCID, it.Key) != nil
	}
	routers, node := c.Tracker.Routers(), it.Receiver().Addr.Addr()
	here := func(a netip.Addr) bool { return routers.Of(a) == routers.Of(node) }
	pair := pcep.Find[*pcep.LSPIdentifiers](it.LSP.TLVs)
	tree := pair == nil || it.P2MP() || it.Known != nil && it.Known.P2MP
	switch root := here(it.Key.Root) || it.Known != nil && here(it.Known.PCC); {
	case outs > 1 && tree && checkBranching(c, it, outs):
	case adopts:
	case root && outs == 0:
		c.Flag(it, cciInvalid).Reportf("%v gives the root, %v, no out-label.", it, node)
	case !tree && here(pair.Endpoint) && ins == 0:
		c.Flag(it, cciInvalid).Reportf("%v gives the egress, %v, no in-label.", it, node)
	case root, tree && holdsLabels(c, it):
	case ins == 0 && rootedElsewhere(c, it):
		c.Flag(it, cciInvalid).UnlessAccepted(engine.Warning).Reportf("%v gives %v no in-label, although it is not the root.", it, node)
	case !tree && outs == 0 && !here(pair.Endpoint) && passesThrough(it.Known, here):
		c.Flag(it, cciInvalid).UnlessAccepted(engine.Warning).Reportf("%v gives %v no out-label, although it is not the egress.", it, node)
	case ins == 0 || !tree && outs == 0 && !here(pair.Endpoint): // the router may be one of the two under another address
		c.Flag(it, cciInvalid).OnlyIfRefused().Reportf(
			"%v gives %v labels of one direction only, and its identifiers make it neither the root nor the egress.", it, node)
	}
}

// holdsLabels reports whether a download may add to an entry that the router has already.
func holdsLabels(c *engine.Context, it *engine.Item) bool {
	return it.Session.Uncertain() && !knowsLabels(c, it) || forwarding.HoldsLabels(c, it.Session.PCC().Addr.Addr(), it.Key)
}

// passesThrough reports whether the path of a point-to-point LSP goes on beyond a router.
func passesThrough(l *state.LSP, here func(netip.Addr) bool) bool {
	if l == nil || l.LeafCount() != 1 {
		return false
	}
	hops := l.Leaves()[0].Path().Parent().AppendHops(nil)
	return slices.ContainsFunc(hops, func(h pcep.Hop) bool { return here(h.Address) })
}

// checkBranching makes a finding if the router did not offer to replicate, and returns whether it made one.
func checkBranching(c *engine.Context, it *engine.Item, outs int) bool {
	needs, what := state.CapP2MPReport, "the stateful N flag"
	if c.Options.State.P2MPLabelsBit.Set {
		needs, what = state.CapP2MPLabels, "the M bit"
	}
	offer := it.Session.Offer(it.Receiver())
	if offer == nil || offer.Capabilities.Has(needs) {
		return false
	}
	c.Flag(it, branchUnsupported).Relate(offer.Frame).Reportf("%v has %d out-labels, and the Open of %v lacks %s.", it, outs, it.Receiver(), what)
	return true
}
