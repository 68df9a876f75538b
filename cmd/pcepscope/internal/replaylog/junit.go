package replaylog

import (
	"cmp"
	"errors"
	"fmt"
	"io"
	"strings"

	"github.com/pcepscope/pcepscope/export"
	"github.com/pcepscope/pcepscope/export/junit"
	"github.com/pcepscope/pcepscope/replay"
)

// WriteJUnit writes a case for each session. A failure that belongs to none, or that came before the play, gets a case of its own.
// The verdict may be nil then.
func WriteJUnit(w io.Writer, v *replay.Verdict, failure error) error {
	const class = "pcepscope.replay"
	v = cmp.Or(v, new(replay.Verdict))
	suite := junit.Suite{Name: "pcepscope replay", Time: v.Elapsed}
	failed, _ := errors.AsType[*replay.Failure](failure)
	for _, s := range v.BySession {
		c := junit.Case{
			Name: fmt.Sprintf("session %d: PCC %v, PCE %v", s.Session, s.PCC, s.PCE), Class: class, Time: s.Elapsed,
			Failure: divergenceText(s.Divergences), Output: sessionText(v, s),
		}
		switch {
		case failed != nil && failed.Session == s.Session:
			c.Error, failure = export.Escape(failure.Error()), nil
		case s.CutShort:
			c.Skipped = "the replay stopped before the end of this session"
		case v.Unconfirmed:
			c.Skipped = "nothing shows that the peer read any of our messages"
		}
		suite.Cases = append(suite.Cases, c)
	}
	if failure != nil {
		suite.Cases = append(suite.Cases, junit.Case{Name: "replay", Class: class, Error: export.Escape(failure.Error())})
	}
	return junit.Write(w, suite)
}

func divergenceText(divergences []replay.Divergence) string {
	var b strings.Builder
	for _, d := range divergences {
		fmt.Fprintf(&b, "frame %d: %s\n", d.Frame, export.Escape(d.Cause))
		for _, row := range d.Rows {
			if row.Differs {
				fmt.Fprintf(&b, "  %s: captured %s, live %s\n", row.Field, export.Escape(cmp.Or(row.Captured, "-")), export.Escape(cmp.Or(row.Live, "-")))
			}
		}
	}
	return b.String()
}

// sessionText gives a session's figures and notes.
func sessionText(v *replay.Verdict, s replay.SessionVerdict) string {
	text := fmt.Sprintf("%s sent, %d confirmed, %d received", export.Count(s.Sent, "message", "messages"), s.Confirmed, s.Received)
	for _, note := range v.Notes {
		if own, ok := strings.CutPrefix(note, fmt.Sprintf("session %d: ", s.Session)); ok {
			text += "\n" + export.Escape(own)
		}
	}
	return text
}
