// Package replaylog shows a replay to its user: the plan, the log and the verdict as text or JSON, and the keys of --step.
// It needs both replay and export, which is why it lies with the command.
package replaylog

import (
	"bufio"
	"fmt"
	"io"
	"strconv"
	"strings"
	"sync"
	"time"

	"github.com/pcepscope/pcepscope/dissect"
	"github.com/pcepscope/pcepscope/dissect/pcep"
	"github.com/pcepscope/pcepscope/export"
	"github.com/pcepscope/pcepscope/replay"
)

// A Log prints a play as it goes.
type Log struct {
	Out    *bufio.Writer
	Stderr io.Writer
	Style  export.Style
	JSON   bool
	As     dissect.Role
	Quiet  bool // leave out messages and connections

	start time.Time
	stop  func()

	mu  sync.Mutex
	raw bool // the terminal is waiting for a key, and does not return the carriage
}

// Begin starts the log's clock. The log calls stop to end the play, once nobody reads it or the user quits.
func (l *Log) Begin(stop func()) { l.start, l.stop = time.Now(), stop }

// messageSummary returns a message's type and what it says, escaped.
func messageSummary(style export.Style, m *pcep.Message, from dissect.Role) (name, summary string) {
	s := export.Summarizer{Style: style}
	return m.TypeName(), string(s.Append(nil, &export.Message{PCEP: m, From: from}))
}

func (l *Log) write(text string) {
	l.mu.Lock()
	defer l.mu.Unlock()
	if l.raw {
		text = strings.ReplaceAll(text, "\n", "\r\n")
	}
	fmt.Fprint(l.Out, text)
	if l.Out.Flush() != nil {
		l.stop()
	}
}

// Say prints a line for the user that is no result.
func (l *Log) Say(text string) {
	l.mu.Lock()
	defer l.mu.Unlock()
	fmt.Fprintln(l.Stderr, text)
}

// Event prints an entry of the log.
func (l *Log) Event(e replay.Event) {
	if l.Quiet && e.Kind != replay.EventNote && e.Kind != replay.EventDivergence {
		return
	}
	name, text := "", e.Text
	if e.Message != nil {
		from := l.As
		if e.Kind == replay.EventReceived {
			from = dissect.RolePCC + dissect.RolePCE - l.As
		}
		name, text = messageSummary(l.Style, e.Message, from)
	}
	if l.JSON {
		l.write(jsonLine(newReplayRecord(e, name, text)))
		return
	}
	if e.Message == nil {
		text = export.Escape(text)
	}
	switch e.Kind {
	case replay.EventListening:
		if e.PCE.IsValid() {
			text += " for the PCE " + l.Style.Addr(e.PCE)
		}
		l.write("listening on " + text + "\n")
		return
	case replay.EventDivergence:
		name = l.Style.Paint(export.Bad, "DIVERGED:")
	case replay.EventSent:
		name = fmt.Sprintf("-> %-10s", name)
	case replay.EventReceived:
		name = fmt.Sprintf("<- %-10s", name)
	default:
		name = l.Style.Paint(export.Faint, string(e.Kind)+":")
	}
	place := fmt.Sprintf("%8.3f  %-10s %-10s", e.Time.Sub(l.start).Seconds(), numbered("session", e.Session), numbered("frame", e.Frame))
	l.write(strings.TrimRight(l.Style.Paint(export.Faint, place)+" "+name+" "+text, " ") + "\n")
}

func numbered(noun string, n int) string {
	if n == 0 {
		return ""
	}
	return noun + " " + strconv.Itoa(n)
}
