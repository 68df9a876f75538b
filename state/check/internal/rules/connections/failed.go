// Package connections has the rules on TCP connections that reach no peer.
package connections

import (
	"fmt"
	"maps"
	"net/netip"
	"slices"
	"time"

	"github.com/pcepscope/pcepscope/dissect/pcep"

	"github.com/pcepscope/pcepscope/dissect"
	"github.com/pcepscope/pcepscope/state"
	"github.com/pcepscope/pcepscope/state/check/internal/engine"
)

// Topic has the package's analyzers.
var Topic = engine.Topic{Name: "Connecting", Analyzers: []*engine.Analyzer{failures, selfConnections}}

var failures = &engine.Analyzer{
	Rules: []*engine.Rule{connectionFailed},
	State: []engine.Store{failing},
	On: []engine.Handler{
		engine.Events(noteFailure, dissect.KindAttempt),
		engine.Applied(noteOpening, pcep.MessageOpen, pcep.MessageStartTLS),
		engine.Idle(reportLive),
		endTimer.Calls(reportAtEnd),
	},
}

var connectionFailed = &engine.Rule{
	Code: "connection-failed", Severity: engine.Error, Reference: "RFC 5440 §4.2.1",
	Summary: "Attempts to connect to a PCEP port are refused or get no answer",
	Explanation: "A reset means that nothing listens on the port, or that a filter rejects the connection. Silence means that the " +
		"packets are dropped: by a filter, for want of a route back, or because the TCP-MD5 or TCP-AO keys differ or only one side has one. " +
		"If the peers get a session afterward, this is only a warning, as is a single SYN with which one of several files may end. " +
		"A tap can't wait for that, and gives the error after 10 s.",
}

// liveWait is how long attempts may fail before someone who is watching is told.
const liveWait = 10 * time.Second

// attemptKey identifies a [state.Attempt].
type attemptKey struct {
	Client netip.Addr     `json:"client"`
	Server netip.AddrPort `json:"server"`
	First  int64          `json:"first"` // in Unix nanoseconds
}

func keyOf(a *state.Attempt) attemptKey {
	return attemptKey{a.Client, a.Server, a.First.Time.UnixNano()}
}

type failingState struct {
	Timing   bool                        `json:"timing,omitzero"`    // the timer runs
	Reported engine.Map[attemptKey, int] `json:"reported,omitempty"` // the IDs of the findings
	Judged   time.Time                   `json:"judged,omitzero"`    // all attempts, on a tap
	Swept    time.Time                   `json:"swept,omitzero"`
}

var failing = engine.NewShared[failingState]("failing-connections")

// endTimer is never due: only the end of a file shows that two peers get no session.
const (
	endTimer engine.Timer[engine.None] = "judge-attempts"
	never                              = 100 * 365 * 24 * time.Hour
)

func noteFailure(c *engine.Context, _ *engine.Session, _ *dissect.Event) {
	if f := failing.Of(c); !f.Timing {
		f.Timing = true
		endTimer.StartOrAtEnd(c, never, engine.None{})
	}
}

// noteOpening settles the attempts of two peers that are opening a session.
func noteOpening(c *engine.Context, s *engine.Session, _ *dissect.Event) {
	for _, a := range c.Tracker.AttemptsBetween(s.Peers[0].Addr.Addr(), s.Peers[1].Addr.Addr()) {
		if a.Connected.Frame != 0 {
			judge(c, a)
		}
		sweep(c)
	}
}

func reportLive(c *engine.Context) {
	f := failing.Of(c)
	if !f.Timing || c.Since(f.Judged).Abs() < time.Second {
		return
	}
	f.Judged = c.Now.Time
	for _, a := range c.Tracker.Attempts() {
		if c.Since(a.First.Time) >= liveWait {
			judge(c, a)
		}
	}
	sweep(c)
}

func reportAtEnd(c *engine.Context, _ engine.None) {
	if !c.Ended { // the clock has jumped
		endTimer.StartOrAtEnd(c, never, engine.None{})
		return
	}
	for _, a := range c.Tracker.Attempts() {
		judge(c, a)
	}
}

// judge reports some attempts, once, and ends their finding when the peers have a session.
func judge(c *engine.Context, a *state.Attempt) {
	if id, reported := failing.Of(c).Reported[keyOf(a)]; !reported {
		report(c, a)
	} else if a.Connected.Frame != 0 {
		c.Recover(id, engine.Recovery{At: a.Connected, Final: true})
	}
}

// sweep forgets, now and then, the attempts that the tracker has dropped.
func sweep(c *engine.Context) {
	f := failing.Of(c)
	if c.Since(f.Swept).Abs() < engine.AnswerTime {
		return
	}
	var kept engine.Map[attemptKey, int]
	for _, a := range c.Tracker.Attempts() {
		if id, reported := f.Reported[keyOf(a)]; reported {
			kept.Put(keyOf(a), id)
			delete(f.Reported, keyOf(a))
		}
	}
	for _, id := range slices.Sorted(maps.Values(f.Reported)) {
		c.Recover(id, engine.Recovery{At: c.Now, Final: true, Gone: true})
	}
	f.Reported, f.Swept = kept, c.Now.Time
}

func report(c *engine.Context, a *state.Attempt) {
	connected := a.Connected.Frame != 0
	d := c.FlagAt(nil, 0, a.First, connectionFailed).Relate(a.Last.Frame, a.Connected.Frame).WarnIf(connected)
	d.PCC, d.Routers, d.Lasts = a.Client, []netip.Addr{a.Client, a.Server.Addr()}, !connected
	sequel := "No session between them followed."
	switch {
	case a.Alongside && connected:
		sequel = "They had another session at the time."
	case !connected && a.Refused == 0 && a.Unanswered == 1 && c.Tracker.Skew() > 0: // TCP would have sent the SYN again
		d.Severity, sequel = engine.Warning, "It was not repeated, so its file may have ended there."
	case connected:
		sequel = c.Sprintf("They had a session %v after the first attempt, in %v.", max(a.Connected.Time.Sub(a.First.Time), 0), a.Connected)
	}
	d.Reportf("%v tried to connect to %v, port %d, %s: %s. %s %s",
		a.Client, a.Server.Addr(), a.Server.Port(), howOften(c, a), outcome(a), signature(a), sequel)
	failing.Of(c).Reported.Put(keyOf(a), d.ID)
}

func howOften(c *engine.Context, a *state.Attempt) string {
	if a.Refused+a.Unanswered == 1 {
		return "once"
	}
	return c.Sprintf("%d times in %v", a.Refused+a.Unanswered, a.Duration())
}

func outcome(a *state.Attempt) string {
	switch {
	case a.Unanswered == 0:
		return "it was refused with a reset"
	case a.Refused == 0:
		return "it went unanswered"
	default:
		return fmt.Sprintf("%d of its SYNs were refused with a reset, and %d went unanswered", a.Refused, a.Unanswered)
	}
}

func signature(a *state.Attempt) string {
	switch by := a.Signature(); {
	case by == "":
		return "Its SYNs were not signed."
	case a.Unanswered > 0:
		return "Its SYNs were signed with " + by + ", and a peer drops those silently if its key differs or it has none."
	default:
		return "Its SYNs were signed with " + by + "."
	}
}
