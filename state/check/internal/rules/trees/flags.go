package trees

import (
	"github.com/pcepscope/pcepscope/dissect/pcep"
	"github.com/pcepscope/pcepscope/state"
	"github.com/pcepscope/pcepscope/state/check/internal/engine"
)

var flags = &engine.Analyzer{
	Rules: []*engine.Rule{p2mpFlagMismatch, compressionFlagMissing},
	On: []engine.Handler{
		engine.Items(checkP2MPFlag, state.ActionReport, state.ActionUpdate, state.ActionCreate, state.ActionCompute).IfItem(aboutTrees),
		engine.Items(checkReplyFlag, state.ActionReply).Needs(engine.ItsRequest),
		engine.Items(checkCompression, state.ActionReport, state.ActionUpdate, state.ActionCreate, state.ActionReply).IfItem(aboutTrees),
	},
}

var (
	p2mpFlagMismatch = &engine.Rule{
		Code: "p2mp-flag-mismatch", Severity: engine.Warning, Reference: "RFC 8623 §7.1",
		Summary:     "The N flag does not match the kind of END-POINTS, or the request",
		Explanation: "A receiver that goes by the flag takes a tree for a point-to-point LSP, or the reverse.",
	}
	compressionFlagMissing = &engine.Rule{
		Code: "compression-flag-missing", Severity: engine.Warning, Reference: "RFC 8623 §7.1",
		Summary: "A tree is sent with SERO or SRRO objects, and without the E flag",
		Explanation: "The flag says that paths start at their branch node. A receiver that goes by it takes each for a whole path " +
			"from the root. Reported once for a peer.",
	}
)

func checkP2MPFlag(c *engine.Context, it *engine.Item) {
	if !it.Has(pcep.ClassEndPoints) || it.P2MP() && it.Action != state.ActionCompute {
		return
	}
	switch listsLeaves := pcep.Find[*pcep.P2MPEndPoints](it.Objects) != nil; {
	case listsLeaves && !it.P2MP():
		c.Flag(it, p2mpFlagMismatch).Reportf("%v lists leaves, and lacks the N flag.", it)
	case !listsLeaves && it.P2MP() && pcep.Find[*pcep.EndPoints](it.Objects) != nil:
		c.Flag(it, p2mpFlagMismatch).Cite("RFC 8306 §3.3.1").Reportf("%v has the N flag, and the END-POINTS of a point-to-point path.", it)
	}
}

func checkReplyFlag(c *engine.Context, it *engine.Item) {
	if r := it.Request(); !it.P2MP() && r.P2MP && it.Has(pcep.ClassERO) {
		c.Flag(it, p2mpFlagMismatch).Cite("RFC 8306 §3.3.1").Relate(r.Frame).Reportf("%v lacks the N flag, and a tree was asked for.", it)
	}
}

func checkCompression(c *engine.Context, it *engine.Item) {
	switch {
	case !it.P2MP() || !it.Has(pcep.ClassSERO) && !it.Has(pcep.ClassSRRO):
	case it.Action == state.ActionReply && !it.RP.Compressed:
		c.Flag(it, compressionFlagMissing).Cite("RFC 8306 §3.3.1").Once().Reportf("%v has secondary paths, and its RP lacks the E flag.", it)
	case it.Action != state.ActionReply && !it.LSP.Compressed:
		c.Flag(it, compressionFlagMissing).Once().Reportf("%v has secondary paths, and its LSP object lacks the E flag.", it)
	}
}
