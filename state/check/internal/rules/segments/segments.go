// Package segments has the rules on segment routing.
package segments

import (
	"slices"

	"github.com/pcepscope/pcepscope/dissect/pcep"
	"github.com/pcepscope/pcepscope/state/check/internal/engine"
	"github.com/pcepscope/pcepscope/state/check/internal/wire"
)

// Topic has the package's analyzers.
var Topic = engine.Topic{Name: "Segment routing", Analyzers: []*engine.Analyzer{lists}}

var lists = &engine.Analyzer{
	Rules: []*engine.Rule{segmentInvalid, segmentsMixed, naiUnresolvable, msdExceeded},
	On:    []engine.Handler{engine.Items(checkSegments, engine.AboutLSPs...).IfItem(routesToValidate)},
}

var (
	segmentInvalid = &engine.Rule{
		Code: "segment-invalid", Severity: engine.Error, Reference: "RFC 8664 §5.2.1", Errors: engine.PCErrs(10, 2, 10, 6, 10, 7, 10, 11, 10, 13),
		Summary: "An SR subobject contradicts itself, or has a label or NAI type that can't be used",
		Explanation: "It has neither SID nor NAI (10/6, or 10/7 in an RRO), flags that don't fit (10/11), an unknown NAI type (10/13), " +
			"or the label 3 (10/2). The receiver must refuse the whole path.",
	}
	segmentsMixed = &engine.Rule{
		Code: "segments-mixed", Severity: engine.Error, Reference: "RFC 8664 §5.2.1", Errors: engine.PCErrs(10, 5, 10, 10, 10, 20),
		Summary: "A path mixes SR subobjects with others, or labels with indexes and bare NAIs",
		Explanation: "An ERO (10/5) or RRO (10/10) is all segments or none, and its segments are all of one kind (10/20). " +
			"The receiver must refuse the path.",
	}
	naiUnresolvable = &engine.Rule{
		Code: "nai-unresolvable", Severity: engine.Error, Reference: "RFC 8664 §5.1", Errors: engine.PCErrs(4, 4),
		Summary:     "A segment without a SID is sent to a PCC that can't look one up",
		Explanation: "The PCC's SR capability lacks the N flag. If it takes the path all the same, this is only a warning.",
	}
	msdExceeded = &engine.Rule{
		Code: "msd-exceeded", Severity: engine.Error, Reference: "RFC 8664 §5.1", Errors: engine.PCErrs(10, 3, 10, 9, 10, 40),
		Summary: "A path has more SIDs, or a request allows more, than the PCC's maximum SID depth",
		Explanation: "The PCC can't push that many labels (10/3) or SRv6 SIDs (10/40), and must refuse the path, as the PCE must " +
			"the request (10/9). If the receiver takes it all the same, this is only a warning.",
	}
)

var routesToValidate = &engine.Screen[pcep.Item]{Passes: func(it *pcep.Item) bool { return it.Type != pcep.MessagePCRpt || it.Has(pcep.ClassRRO) }}

// checkSegments validates what the receiver of an item must: a PCC the intended paths, and a PCE the recorded ones.
func checkSegments(c *engine.Context, it *engine.Item) {
	toPCE := it.Type == pcep.MessagePCRpt || it.Type == pcep.MessagePCReq
	if it.Type == pcep.MessagePCReq {
		checkDepthMetric(c, it)
	}
	if toPCE && !it.Has(pcep.ClassRRO) {
		return
	}
	for _, o := range it.Objects {
		var route []pcep.Subobject
		var packed pcep.PackedRoute
		if rro, ok := o.(*pcep.RRO); ok && toPCE {
			route = rro.Subobjects
		} else if !toPCE {
			route, packed = wire.IntendedRoute(o)
		}
		if len(packed) > 0 && !checkPackedDepth(c, it, packed) {
			return
		}
		if !toPCE && len(route) > 0 && wire.Is[*pcep.SRv6](route[0]) && !checkSRv6Depth(c, it, len(route)) {
			return
		}
		if slices.ContainsFunc(route, func(s pcep.Subobject) bool { return wire.Is[*pcep.SR](s) }) && !checkSegmentList(c, it, route, toPCE) {
			return
		}
	}
}

// checkPackedDepth reports whether the PCC can push a packed route. Its segments are sound, or would not be packed.
func checkPackedDepth(c *engine.Context, it *engine.Item, packed pcep.PackedRoute) bool {
	offer := it.Session.Offer(it.Receiver())
	if offer == nil || offer.SR == nil || offer.SR.UnlimitedMSD || (pcep.Route{Packed: packed}).MaxHops() <= int(offer.SR.MSD) {
		return true // without reading the route
	}
	return checkPCCLimits(c, it, false, packed.Segments())
}

// checkSegmentList reports whether a route with segments is sound.
func checkSegmentList(c *engine.Context, it *engine.Item, route []pcep.Subobject, recorded bool) bool {
	flag := func(r *engine.Rule, value uint8) *engine.Draft {
		if recorded {
			return c.Flag(it, r).Expect(10, value).Cite("RFC 8664 §5.3")
		}
		return c.Flag(it, r).Expect(10, value)
	}
	var first *pcep.SR
	for i, sub := range route {
		sr, ok := sub.(*pcep.SR)
		if !ok {
			flag(segmentsMixed, 5+5*uint8(wire.Bit(recorded))).Reportf("%v has a path that mixes segments with a subobject of type %d.", it, sub.Header().Type)
			return false
		}
		if value, flaw := segmentFlaw(sr, recorded); flaw != "" {
			flag(segmentInvalid, value).Reportf("segment %d in %v %s.", i+1, it, flaw)
			return false
		}
		if first == nil {
			first = sr
		} else if sidKind(sr) != sidKind(first) {
			flag(segmentsMixed, 20).Reportf("%v has a path in which segment 1 is %s and segment %d is %s.", it, sidKind(first), i+1, sidKind(sr))
			return false
		}
	}
	return recorded || checkPCCLimits(c, it, first.NoSID && first.Type == wire.SubobjectSR, len(route))
}

// segmentFlaw returns what is wrong with a segment, and the Error-value under type 10 for it.
func segmentFlaw(sr *pcep.SR, recorded bool) (value uint8, flaw string) {
	switch {
	case sr.NoSID && sr.NoNAI:
		return 6 + uint8(wire.Bit(recorded)), "has neither a SID nor an NAI"
	case recorded, sr.Type != wire.SubobjectSR: // the early form had other rules
		return 0, ""
	case sr.NAIType > pcep.NAILinkLocal:
		return 13, "has an NAI type that is not defined"
	case sr.NoNAI != (sr.NAIType == pcep.NAIAbsent):
		return 11, "has an F flag that contradicts its NAI type"
	case sr.NoSID && (sr.MPLS || sr.FullEntry):
		return 11, "has no SID, and flags that describe one"
	case sr.FullEntry && !sr.MPLS:
		return 11, "has the C flag without the M flag"
	case sr.Loose && !sr.NoSID && !sr.MPLS && sr.NAIType >= pcep.NAIIPv4Adjacency:
		return 11, "is the index of an adjacency, and loose"
	case sr.MPLS && sr.Label == wire.ImplicitNull:
		return 2, "is label 3, the implicit null"
	default:
		return 0, ""
	}
}

func sidKind(sr *pcep.SR) string {
	switch {
	case sr.NoSID:
		return "an NAI alone"
	case sr.MPLS:
		return "a label"
	default:
		return "an index"
	}
}

// checkPCCLimits reports whether a segment list is within what the PCC offered.
func checkPCCLimits(c *engine.Context, it *engine.Item, lacksSIDs bool, depth int) bool {
	offer := it.Session.Offer(it.Receiver())
	if offer == nil || offer.SR == nil {
		return true
	}
	switch sr := offer.SR; {
	case lacksSIDs && !sr.ResolvesNAI:
		flagBeyond(c, it, naiUnresolvable).Reportf("%v has segments without a SID, and the Open of %v lacks the N flag.", it, it.Receiver())
	case !sr.UnlimitedMSD && sr.MSD != 0 && depth > int(sr.MSD):
		flagBeyond(c, it, msdExceeded).Expect(10, 3).Reportf("%v has a path of %d SIDs, and %v can push %d.", it, depth, it.Receiver(), sr.MSD)
	default:
		return true
	}
	return false
}

// flagBeyond starts a finding about a path that is beyond what the PCC's Open offers.
func flagBeyond(c *engine.Context, it *engine.Item, r *engine.Rule) *engine.Draft {
	d := c.Flag(it, r).Relate(it.Receiver().Offer.Frame)
	if it.IsCommand() { // nothing shows whether a PCC took a reply
		d.UnlessAccepted(engine.Warning)
	}
	return d
}

// checkSRv6Depth reports whether the PCC can push an SRv6 path.
func checkSRv6Depth(c *engine.Context, it *engine.Item, depth int) bool {
	offer := it.Session.Offer(it.Receiver())
	if offer == nil || offer.SRv6Depth() == 0 || depth <= offer.SRv6Depth() {
		return true
	}
	flagBeyond(c, it, msdExceeded).Expect(10, 40).Cite("RFC 9603 §5.1").Reportf(
		"%v has a path of %d SRv6 SIDs, and %v can push %d (its Maximum H.Encaps).", it, depth, it.Receiver(), offer.SRv6Depth())
	return false
}

func checkDepthMetric(c *engine.Context, it *engine.Item) {
	offer := it.Session.Offer(it.Sender())
	if offer == nil || offer.SR == nil || offer.SR.UnlimitedMSD || offer.SR.MSD == 0 {
		return
	}
	for _, o := range it.Objects {
		if m, ok := o.(*pcep.Metric); ok && m.MetricType == wire.MetricSIDDepth && m.Value > float32(offer.SR.MSD) {
			c.Flag(it, msdExceeded).Expect(10, 9).Cite("RFC 8664 §4.5").Relate(offer.Frame).UnlessAccepted(engine.Warning).Reportf(
				"%v allows %g SIDs, and its Open only %d.", it, m.Value, offer.SR.MSD)
			return
		}
	}
}
