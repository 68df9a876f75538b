package answers

import (
	"time"

	"github.com/pcepscope/pcepscope/state"
	"github.com/pcepscope/pcepscope/state/check/internal/engine"
)

// crossing has no handler: the rules on commands pass their findings to ReportUnlessCrossed.
var crossing = &engine.Analyzer{Rules: []*engine.Rule{messagesCrossed}}

var messagesCrossed = &engine.Rule{
	Code: "messages-crossed", Severity: engine.Note,
	Summary: "A request crossed the report that made it pointless",
	Explanation: "The PCC had just removed the LSP, taken back its delegation or changed its leaves, and TCP shows that the PCE " +
		"had not yet received that. Nobody is at fault, although the PCC may answer with a PCErr.",
}

// ReportUnlessCrossed reports a worded finding about a command that an earlier report has made wrong,
// unless the two may have crossed on the wire.
func ReportUnlessCrossed(c *engine.Context, it *engine.Item, d *engine.Draft, report state.Moment) {
	d.Relate(report.Frame)
	switch age := c.Since(report.Time); {
	case report.Frame == 0 || age > engine.FlightTime:
		c.Report(d)
	case !c.Event.Crossed:
		c.Report(d.UnlessAccepted(engine.Note)) // the PCE's TCP had the report, and its program perhaps not
	default:
		it.Faulty = true // it is owed no answer
		c.Flag(it, messagesCrossed).Relate(report.Frame).Reportf(
			"%v crossed the report in %v, sent %v before, and so no longer applies.", it, report, max(age, time.Microsecond))
	}
}
