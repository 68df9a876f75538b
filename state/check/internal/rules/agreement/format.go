package agreement

import (
	"slices"

	"github.com/pcepscope/pcepscope/dissect/pcep"
	"github.com/pcepscope/pcepscope/state"
	"github.com/pcepscope/pcepscope/state/check/internal/engine"
	"github.com/pcepscope/pcepscope/state/check/internal/wire"
)

// formats holds what an item carries to its path setup type.
var formats = &engine.Analyzer{
	Rules: []*engine.Rule{setupTypeWrong},
	On: []engine.Handler{
		engine.Items(checkPathFormat, state.ActionReply, state.ActionUpdate, state.ActionCreate).IfItem(otherFormat),
		engine.Items(checkLabelSetupType, state.ActionDownload, state.ActionCleanup, state.ActionLabelReport),
	},
}

var setupTypeWrong = &engine.Rule{
	Code: "setup-type-wrong", Severity: engine.Warning, Reference: "RFC 8408 §5",
	Summary: "A path or a label instruction does not fit the path setup type that it is sent with",
	Explanation: "An SR path is a list of segments, an RSVP-TE path a list of addresses, and label instructions need the type PCECC. " +
		"The receiver is likely to refuse it or to leave the LSP down. For labels it is reported once for a session.",
}

func checkPathFormat(c *engine.Context, it *engine.Item) {
	if it.Faulty {
		return // its type may be what is wrong
	}
	switch segments := wire.HasSegments(it.Objects); {
	case segments && it.Setup == pcep.SetupRSVPTE:
		c.Flag(it, setupTypeWrong).Reportf("%v has setup type %v%s, and a path of SR segments.", it, it.Setup, byDefault(it))
	case segments && it.Setup == pcep.SetupSRv6:
		c.Flag(it, setupTypeWrong).Reportf("%v has setup type %v, and a path of SR-MPLS segments.", it, it.Setup)
	case !segments && wire.IsSegmentList(it.Setup) && hasOnlyAddresses(it.Objects):
		c.Flag(it, setupTypeWrong).Reportf("%v has setup type %v, and a path of addresses without any segment.", it, it.Setup)
	}
}

// otherFormat passes the items whose path may not have the format of their setup type.
var otherFormat = &engine.Screen[pcep.Item]{Passes: func(it *pcep.Item) bool {
	setup, _ := it.SetupType()
	return it.Type != pcep.MessagePCRpt && (setup == pcep.SetupSRv6 || wire.HasSegments(it.Objects) != (setup == pcep.SetupSR))
}}

// hasOnlyAddresses reports whether the first route among some objects is made of IP prefixes and unnumbered interfaces.
func hasOnlyAddresses(objects []pcep.Object) bool {
	for _, o := range objects {
		route, packed := wire.IntendedRoute(o)
		if len(route) > 0 {
			return !slices.ContainsFunc(route, func(s pcep.Subobject) bool { return s.Header().Type > wire.SubobjectUnnumbered })
		}
		if len(packed) > 0 {
			return packed.Segments() == 0
		}
	}
	return false
}

func checkLabelSetupType(c *engine.Context, it *engine.Item) {
	if !it.SetupGiven || it.Setup == pcep.SetupPCECC || it.Faulty || pcep.Find[*pcep.CCI](it.Objects) == nil {
		return
	}
	if it.Action == state.ActionLabelReport && len(it.Answers) > 0 {
		return // it has the type of its request, or another rule says so
	}
	c.Flag(it, setupTypeWrong).Cite("RFC 9050 §7.2").Once().Reportf("%v has setup type %v, and label instructions need PCECC.", it, it.Setup)
}
