package replaylog

import (
	"cmp"
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/pcepscope/pcepscope/export"
	"github.com/pcepscope/pcepscope/replay"
)

// Verdict prints the result. A failure is told on standard error, so in text it has no verdict.
func (l *Log) Verdict(v *replay.Verdict, failure error) {
	if l.JSON {
		l.write(jsonLine(newVerdictRecord(v, failure)))
		return
	}
	var b strings.Builder
	if len(v.Divergences) > 0 {
		l.sideBySide(&b, v.Divergences[0])
	}
	if l.Quiet && v.Sessions > 0 {
		fmt.Fprintf(&b, "\nrate      %.0f messages/s\n", rateOf(v))
		b.WriteString(latencyLine("setup", v.Setup, "session") + latencyLine("answers", v.Answers, "request"))
	}
	figures := fmt.Sprintf("%s, %s sent, %d received, in %v", export.Count(v.Sessions, "session", "sessions"),
		export.Count(v.Sent, "message", "messages"), v.Received, v.Elapsed.Round(time.Millisecond))
	switch {
	case v.Diverged > 0:
		fmt.Fprintf(&b, "\n%s %s (%s)\n", l.Style.Paint(export.Bad, "diverged:"), export.Count(v.Diverged, "divergence", "divergences"), figures)
	case failure != nil:
	case v.Unconfirmed:
		fmt.Fprintf(&b, "\n%s nothing shows that the peer read any of our messages, though it did not diverge (%s)\n", l.Style.Paint(export.Warning, "unconfirmed:"), figures)
	default:
		fmt.Fprintf(&b, "\n%s the peer behaved as in the capture (%s)\n", l.Style.Paint(export.Good, "alike:"), figures)
		if v.Sent > 0 {
			fmt.Fprintf(&b, "It confirmed %d of our %s.\n", v.Confirmed, export.Count(v.Sent, "message", "messages"))
		}
	}
	l.write(b.String())
}

func rateOf(v *replay.Verdict) float64 {
	if v.Elapsed <= 0 {
		return 0
	}
	return float64(v.Sent+v.Received) / v.Elapsed.Seconds()
}

func latencyLine(name string, l replay.Latency, noun string) string {
	if l.Count == 0 {
		return ""
	}
	const unit = 10 * time.Microsecond
	return fmt.Sprintf("%-9s latency median %v, p99 %v, max %v (%s)\n", name,
		l.Median.Round(unit), l.P99.Round(unit), l.Max.Round(unit), export.Count(l.Count, noun, noun+"s"))
}

func (l *Log) sideBySide(b *strings.Builder, d replay.Divergence) {
	place := numbered("session", d.Session)
	if d.Clone > 0 {
		place += " of " + numbered("clone", d.Clone)
	}
	fmt.Fprintf(b, "\nFirst divergence: %s, frame %d (replay had reached frame %d)\n%s\n", place, d.Frame, d.Reached, export.Escape(d.Cause))
	if len(d.Rows) == 0 {
		return
	}
	b.WriteString("\n")
	table := export.NewTable(b, l.Style, " ", " ", "captured", "live")
	for _, row := range d.Rows {
		mark, tone := " ", export.Plain
		if row.Differs {
			mark, tone = "!", export.Bad
		}
		table.Row(export.Cell{Text: mark, Tone: tone}, row.Field,
			export.Cell{Text: cmp.Or(row.Captured, "-"), Tone: tone}, export.Cell{Text: cmp.Or(row.Live, "-"), Tone: tone})
	}
	_ = table.Flush() // a Builder does not fail
	if slices.ContainsFunc(d.Rows, func(row replay.Row) bool { return row.Differs && row.Field == "LSP" }) {
		b.WriteString("\nIf the lab has this LSP under another name, pair them with --map-lsp OLD=NEW.\n")
	}
}
