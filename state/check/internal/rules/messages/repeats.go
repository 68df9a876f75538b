package messages

import (
	"github.com/pcepscope/pcepscope/dissect"
	"github.com/pcepscope/pcepscope/dissect/pcep"
	"github.com/pcepscope/pcepscope/state"
	"github.com/pcepscope/pcepscope/state/check/internal/engine"
	"github.com/pcepscope/pcepscope/state/check/internal/wire"
)

var repeats = &engine.Analyzer{
	Rules: []*engine.Rule{objectRepeated},
	On: []engine.Handler{
		engine.Messages(checkSingleClose, pcep.MessageClose),
		engine.Items(checkRequestRepeats, state.ActionCompute),
		engine.Items(checkReplyRepeats, state.ActionReply),
	},
}

var objectRepeated = &engine.Rule{
	Code: "object-repeated", Severity: engine.Warning, Reference: "RFC 8306 §3.11.1",
	Summary: "An object that may stand once stands several times",
	Explanation: "A request has at most one BNC, and one METRIC of a kind. A reply has at most one UNREACH-DESTINATION for an RP, " +
		"and a Close one CLOSE. Receivers heed the first, so what the others say is lost.",
}

func checkSingleClose(c *engine.Context, s *engine.Session, e *dissect.Event) {
	if n := wire.Count(e.Message.Objects, pcep.ClassClose); n > 1 {
		c.FlagEvent(s, objectRepeated).Cite("RFC 5440 §6.8").Reportf("the Close from %v has %d CLOSE objects.", &s.Peers[e.From], n)
	}
}

func checkRequestRepeats(c *engine.Context, it *engine.Item) {
	if m := repeatedMetric(it.Objects); m != nil && it.Frames == nil { // each fragment may repeat them
		c.Flag(it, objectRepeated).Cite("RFC 5440 §7.8").Reportf("%v has two METRIC objects of type %v with the same B flag.", it, m.MetricType)
		return
	}
	checkSingle(c, it, pcep.ClassBNC, "BNC", objectRepeated.Reference)
}

func repeatedMetric(objects []pcep.Object) *pcep.Metric {
	var seen [256][2]bool // by type and B flag
	for _, o := range objects {
		if m, ok := o.(*pcep.Metric); ok {
			before := &seen[m.MetricType][wire.Bit(m.Bound)]
			if *before {
				return m
			}
			*before = true
		}
	}
	return nil
}

func checkReplyRepeats(c *engine.Context, it *engine.Item) {
	checkSingle(c, it, pcep.ClassUnreachDestination, "UNREACH-DESTINATION", "RFC 8306 §3.14")
}

// checkSingle wants at most one object of a class for each RP, and so for each fragment.
func checkSingle(c *engine.Context, it *engine.Item, class pcep.Class, name, section string) {
	if n := wire.Count(it.Objects, class); n > max(len(it.Frames), 1) {
		c.Flag(it, objectRepeated).Cite(section).Reportf("%v has %d %s objects, and may have one.", it, n, name)
	}
}
