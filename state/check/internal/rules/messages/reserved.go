package messages

import (
	"math"

	"github.com/pcepscope/pcepscope/dissect/pcep"
	"github.com/pcepscope/pcepscope/state"
	"github.com/pcepscope/pcepscope/state/check/internal/engine"
)

var reserved = &engine.Analyzer{
	Rules: []*engine.Rule{idReserved},
	On: []engine.Handler{
		engine.IncompleteItems(checkMarker),
		engine.Items(checkSRPID, engine.Commands...),
		engine.Items(checkReportedValues, state.ActionReport),
	},
}

var idReserved = &engine.Rule{
	Code: "id-reserved", Severity: engine.Warning, Reference: "RFC 8231 §7.2",
	Summary: "An SRP-ID, a PLSP-ID or a status has a reserved value",
	Explanation: "A request with SRP-ID 0 or 0xFFFFFFFF can't be tied to its answer. PLSP-ID 0 is for the end-of-sync marker, " +
		"0xFFFFF for nothing, and the statuses 5 to 7 have no meaning.",
}

const maxPLSPID = 0xFFFFF

func checkMarker(c *engine.Context, it *engine.Item) {
	if it.Type == pcep.MessagePCRpt && it.LSP != nil && it.LSP.PLSPID == 0 && !misdirected(it) {
		c.Flag(it, idReserved).Cite("RFC 8231 §5.6").Reportf(
			"a report from %v has PLSP-ID 0 and the S flag. If it is meant to end the sync, S must be clear.", it.Sender())
	}
}

func checkSRPID(c *engine.Context, it *engine.Item) {
	if id := it.SRP.ID; id == 0 || id == math.MaxUint32 {
		c.Flag(it, idReserved).Reportf("%v has the reserved SRP-ID %#x.", it, id)
	}
}

func checkReportedValues(c *engine.Context, it *engine.Item) {
	if o := it.LSP; o.PLSPID == maxPLSPID {
		c.Flag(it, idReserved).Cite("RFC 8231 §7.3").Reportf("%v has the reserved PLSP-ID %#x.", it, o.PLSPID)
	} else if o.Status > pcep.StatusGoingUp {
		c.Flag(it, idReserved).Cite("RFC 8231 §7.3").Reportf("%v has the reserved status %d.", it, uint8(o.Status))
	} else if it.Has(pcep.ClassS2LS) {
		checkLeafStatuses(c, it)
	}
}

func checkLeafStatuses(c *engine.Context, it *engine.Item) {
	for _, o := range it.Objects {
		if o, ok := o.(*pcep.S2LS); ok && o.Status > pcep.StatusGoingUp {
			c.Flag(it, idReserved).Cite("RFC 8623 §7.2").Reportf("%v has the reserved status %d in an S2LS object.", it, uint8(o.Status))
			return
		}
	}
}
