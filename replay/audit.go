package replay

import (
	"net/netip"
	"slices"
	"time"

	"github.com/pcepscope/pcepscope/dissect"
	"github.com/pcepscope/pcepscope/dissect/pcep"
	"github.com/pcepscope/pcepscope/state/check"
	"github.com/pcepscope/pcepscope/state/pipeline"
)

// A fault is a kind of finding in one session.
type fault struct {
	session int
	code    string
}

// faultOf leaves out the session of a fault that lasts, such as a black hole: timing decides which one shows it.
func faultOf(f *check.Finding, session int) fault {
	if f.Lasts {
		session = 0
	}
	return fault{session, f.Code}
}

// AddFinding takes what the rules have found in the capture. [Config.Strict] lets the live peer make the same mistakes.
func (c *Capture) AddFinding(f *check.Finding) {
	if c.faults == nil {
		c.faults = map[fault]bool{}
	}
	c.faults[faultOf(f, f.Session)] = true
}

// An audit applies the rules to the live conversation, as check would to its recording. A nil audit does nothing.
type audit struct {
	player   *player
	live     *dissect.Live
	pipeline *pipeline.Pipeline
	conns    map[*link]*dissect.Conn
	links    map[int]*link // by the audit's number for the session
	fromPeer []uint64      // a bit for each frame
	reported map[fault]bool
	finished bool
	// incomplete means that the capture lacks part of some session, so the live peer has not been told all of the network.
	incomplete bool
}

func newAudit(p *player) (*audit, error) {
	a := &audit{player: p, conns: map[*link]*dissect.Conn{}, links: map[int]*link{}, reported: map[fault]bool{}}
	a.incomplete = slices.ContainsFunc(p.sessions, func(s *session) bool { return s.incomplete })
	var err error
	a.pipeline, err = pipeline.New(pipeline.Options{Depth: pipeline.Findings}, pipeline.Subscriber{Found: a.found})
	a.live = dissect.NewLive(a.apply)
	return a, err
}

func (a *audit) apply(ev *dissect.Event) {
	if a.finished {
		return
	}
	if ev.Frame/64 == len(a.fromPeer) {
		a.fromPeer = append(a.fromPeer, 0)
	}
	if ev.Kind == dissect.KindMessage && ev.From != sideOf(a.player.asPCC()) {
		a.fromPeer[ev.Frame/64] |= 1 << (ev.Frame % 64)
	}
	_ = a.pipeline.Apply(ev) // only a subscriber's Event could fail
	endsSync := func(item dissect.Item) bool { return digestHead(&item.Item).endsSync() }
	if ev.Kind == dissect.KindMessage && a.links[ev.Conn.Session].incomplete && slices.ContainsFunc(ev.Items, endsSync) {
		// A made-up sync looks whole and is not, so the rules must conclude nothing from what it lacks.
		a.apply(&dissect.Event{Kind: dissect.KindGap, Frame: ev.Frame, Time: ev.Time, Conn: ev.Conn, From: dissect.SidePCC, Cause: dissect.CauseMissed})
	}
}

// found makes a divergence of an error in a message of the peer. Ours are as captured, or made up.
func (a *audit) found(f *check.Finding) {
	l := a.links[f.Session]
	if l == nil || f.Severity < check.Error || f.Lasts && a.incomplete || f.Frame < 0 || a.fromPeer[f.Frame/64]>>(f.Frame%64)&1 == 0 {
		return
	}
	kind := faultOf(f, l.number)
	if !a.player.capture.faults[kind] && !a.reported[kind] {
		a.reported[kind] = true
		a.player.diverge(l, nil, nil, difference{}, "check finds %s in the live peer, and not in the captured one: %s", f.Code, f.Message)
	}
}

// connect gives the PCC the address that the messages have for it, so that labels and paths lead to it.
func (a *audit) connect(l *link) {
	if a != nil {
		c := a.live.Connect(netip.AddrPortFrom(l.pcc, pcep.Port), netip.AddrPortFrom(l.pce, pcep.Port), time.Now())
		a.conns[l], a.links[c.Session] = c, l
	}
}

func (a *audit) message(l *link, fromPeer bool, data []byte) {
	if a != nil {
		a.live.Message(a.conns[l], sideOf(a.player.asPCC() != fromPeer), data, time.Now())
	}
}

func (a *audit) disconnect(l *link, byPeer bool) {
	if a != nil {
		a.live.Disconnect(a.conns[l], sideOf(a.player.asPCC() != byPeer), dissect.CauseFIN, time.Now())
	}
}

func (a *audit) finish() {
	if a != nil {
		a.live.Tick(time.Now())
		a.pipeline.Finish()
		a.finished = true
	}
}
