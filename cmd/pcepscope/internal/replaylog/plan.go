package replaylog

import (
	"errors"
	"fmt"
	"strings"
	"time"

	"github.com/pcepscope/pcepscope/dissect"
	"github.com/pcepscope/pcepscope/export"
	"github.com/pcepscope/pcepscope/replay"
)

// Plan prints the notes and steps of a plan.
func (l *Log) Plan(plan *replay.Plan) error {
	for _, text := range plan.Notes() {
		if l.JSON {
			fmt.Fprint(l.Out, jsonLine(replayRecord{Event: string(replay.EventNote), Text: text}))
		} else {
			fmt.Fprintf(l.Out, "note: %s\n", export.Escape(text))
		}
	}
	var last replay.Action
	for step := range plan.Steps() {
		last = step.Action
		if l.JSON {
			fmt.Fprint(l.Out, jsonLine(newStepRecord(step, l.As)))
			continue
		}
		const indent = 32
		for _, cause := range step.After {
			fmt.Fprintf(l.Out, "%*s%s\n", indent, "", l.Style.Paint(export.Faint, "wait for "+export.Escape(cause)))
		}
		fmt.Fprintf(l.Out, "%8.3f  %-10s %-10s %s\n", step.Offset.Seconds(), numbered("session", step.Session),
			numbered("frame", step.Frame), stepText(l.Style, step, l.As))
	}
	if last != replay.ActionFinish {
		return errors.New("the plan is cut short: its temporary file can no longer be read")
	}
	return l.Out.Flush()
}

// stepText says what a step does, escaped.
func stepText(style export.Style, step replay.Step, as dissect.Role) string {
	text := map[replay.Action]string{
		replay.ActionConnect: "connect for the PCC " + style.Addr(step.PCC),
		replay.ActionAccept:  "accept a connection for the PCC " + style.Addr(step.PCC),
		replay.ActionSilence: fmt.Sprintf("fall silent for %v at any speed, so that the peer's dead timer expires", step.Silence.Round(time.Millisecond)),
		replay.ActionFIN:     "end the connection with a FIN",
		replay.ActionRST:     "end the connection with a RST",
		replay.ActionWait:    "let the session end",
		replay.ActionFinish:  "close the sessions that are still up",
	}[step.Action]
	if step.Message == nil {
		return text
	}
	if text != "" {
		text += ", "
	}
	name, summary := messageSummary(style, step.Message, as)
	if step.MadeUp {
		name = "a made-up " + name
	}
	return strings.TrimSpace(text + "send " + name + " " + summary)
}
