package connections

import (
	"net/netip"
	"time"

	"github.com/pcepscope/pcepscope/state"

	"github.com/pcepscope/pcepscope/dissect"
	"github.com/pcepscope/pcepscope/state/check/internal/engine"
)

var selfConnections = &engine.Analyzer{
	Rules: []*engine.Rule{connectionToSelf},
	State: []engine.Store{reachedItself},
	On: []engine.Handler{
		engine.Events(checkSelf, dissect.KindConnect),
		engine.Events(noteSelfDial, dissect.KindAttempt),
		dialTimer.Calls(func(c *engine.Context, dial selfDial) { reportSelf(c, nil, dial) }),
		selfTimer.Calls(func(c *engine.Context, a netip.AddrPort) { delete(*reachedItself.Of(c), a) }),
	},
}

var connectionToSelf = &engine.Rule{
	Code: "connection-to-self", Severity: engine.Error, Reference: "RFC 5440 §5",
	Summary: "A speaker has connected to itself",
	Explanation: "Its source address and port are those that it dials, so TCP joins the socket to itself and the speaker reads its own " +
		"Open. The session looks up, and no peer is there. Give the PCC another source address than its PCE's. Reported once an hour for an address.",
}

// reachedItself has the addresses that were reported lately.
var reachedItself = engine.NewShared[engine.Map[netip.AddrPort, bool]]("self-connections")

// A selfDial is a SYN from an address and port to the same.
type selfDial struct {
	Address netip.AddrPort `json:"address"`
	At      state.Moment   `json:"at"`
}

const (
	dialTimer engine.Timer[selfDial]       = "await-self-session"
	selfTimer engine.Timer[netip.AddrPort] = "forget-self-connection"
)

// noteSelfDial waits a moment, so that the finding can name the session if one follows.
func noteSelfDial(c *engine.Context, _ *engine.Session, e *dissect.Event) {
	if a := e.Attempt; a.Outcome == dissect.AttemptSelf && !(*reachedItself.Of(c))[a.Client] {
		dialTimer.StartOrAtEnd(c, engine.SettleTime, selfDial{a.Client, state.Moment{Frame: a.FirstFrame, Time: a.First}})
	}
}

func checkSelf(c *engine.Context, s *engine.Session, e *dissect.Event) {
	if e.Conn.Addr[0] == e.Conn.Addr[1] {
		reportSelf(c, s, selfDial{e.Conn.Addr[0], s.Start})
	}
}

func reportSelf(c *engine.Context, s *engine.Session, dial selfDial) {
	a, told := dial.Address, reachedItself.Of(c)
	if (*told)[a] || len(*told) >= engine.MaxWaiting {
		return
	}
	told.Put(a, true)
	selfTimer.Start(c, time.Hour, a)
	d := c.FlagAt(s, 0, dial.At, connectionToSelf)
	d.Routers = []netip.Addr{a.Addr()}
	d.Reportf("%v has connected to itself: it dials its own address from port %d to the same port, so it reads its own messages and has no peer.",
		a.Addr(), a.Port())
}
