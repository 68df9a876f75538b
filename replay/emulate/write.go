package emulate

import (
	"cmp"
	"errors"
	"io"
	"net/netip"
	"slices"
	"time"

	"github.com/pcepscope/pcepscope/dissect"
	"github.com/pcepscope/pcepscope/dissect/capture"
	"github.com/pcepscope/pcepscope/dissect/pcep"
	"github.com/pcepscope/pcepscope/dissect/pcep/build"
	"github.com/pcepscope/pcepscope/replay/emulate/internal/scenario"
	"github.com/pcepscope/pcepscope/replay/speaker"
)

// latency is how long a made-up packet is on its way.
const latency = time.Millisecond

// A wire drives a player of each side on a made-up clock, and writes what they say to each other.
type wire struct {
	timers
	players [2]*player // by dissect.Side
	out     *capture.Writer
	err     error
	ports   uint16
}

// Write plays both sides without a network, and writes their conversation as pcapng. The same scenario always gives
// the same bytes. Without steps or a Config.Duration, it ends after the state sync.
func (s *Scenario) Write(w io.Writer, config Config) (*Result, error) {
	x := &wire{timers: timers{now: time.Date(2026, time.January, 1, 0, 0, 0, 0, time.UTC)}, out: capture.NewWriter(w)}
	if len(s.s.Steps) == 0 && config.Duration == 0 {
		config.Duration = time.Second
	}
	// The log is the controller's, with what only the routers know.
	routers := config
	routers.As, config.As = dissect.RolePCC, dissect.RolePCE
	routers.Log = func(e Event) {
		if config.Log != nil && e.Kind == EventNotice {
			config.Log(e)
		}
	}
	x.players = [2]*player{newPlayer(s.s, routers, x.now), newPlayer(s.s, config, x.now)}
	pcc, pce := x.players[dissect.SidePCC], x.players[dissect.SidePCE]
	pcc.dial = x.connect
	pce.start()
	pcc.start()
	x.run()
	return &pce.result, cmp.Or(x.err, x.out.Flush(), pce.err)
}

func (x *wire) run() {
	pcc, pce := x.players[dissect.SidePCC], x.players[dissect.SidePCE]
	for (!pcc.over() || !pce.over()) && x.err == nil {
		var now time.Time
		for _, t := range [...]*timers{&x.timers, &pcc.timers, &pce.timers} {
			if at, ok := t.next(); ok && (now.IsZero() || at.Before(now)) {
				now = at
			}
		}
		x.now = now
		pce.advance(now)
		pcc.advance(now)
		for x.runNext(now) {
			pcc.settle()
			pce.settle()
		}
		x.passOnFailure()
	}
	pcc.stop("it was stopped")
	pce.stop("it was stopped")
}

// passOnFailure ends the controller's script with the routers' reason when they can't take a step.
func (x *wire) passOnFailure() {
	pcc, pce := x.players[dissect.SidePCC], x.players[dissect.SidePCE]
	if pcc.resume != nil || pce.done || pce.result.Failed() {
		return
	}
	i := slices.IndexFunc(pcc.result.Steps, func(s Step) bool { return s.Outcome == Failed })
	if i < 0 || pcc.Steps[i].By != dissect.RolePCC {
		return
	}
	log := pce.config.Log
	pce.config.Log = nil
	pce.stop("the routers failed")
	pce.config.Log, pce.result.Steps, pce.err = log, pcc.result.Steps, nil
	pce.emit(Event{Kind: EventStep, Message: pcc.Steps[i].Text, Step: &pce.result.Steps[i]})
}

func (x *wire) connect(own *peer) {
	const firstPort, ports = 40000, 20000
	pcc, pce := x.players[dissect.SidePCC], x.players[dissect.SidePCE]
	if pce.done {
		return
	}
	x.ports = (x.ports + 1) % ports
	server := pce.PCE.Address
	if server.Is4() != own.address.Is4() {
		server = netip.MustParseAddr("2001:db8::100")
		if own.address.Is4() {
			server = scenario.DefaultPCE
		}
	}
	from, to := netip.AddrPortFrom(own.address, firstPort+x.ports), netip.AddrPortFrom(server, pcep.Port)
	tcp, err := capture.NewConversation(x.out, from, to)
	if err != nil {
		x.err = cmp.Or(x.err, err)
		return
	}
	x.record(func() error { return tcp.Handshake(x.now) })
	var ends [2]*wireEnd
	for side, p := range x.players {
		ends[side] = &wireEnd{wire: x, tcp: tcp, side: side, player: p, session: &session{pcc: from, pce: to}}
		ends[side].session.link = ends[side]
	}
	ends[0].other, ends[1].other, ends[0].session.peer = ends[1], ends[0], own
	pcc.connected(ends[0].session)
	pce.connected(ends[1].session)
	ends[0].sendAutomatic(pcc.open(own))
	ends[1].sendAutomatic(pce.open(nil))
}

// record writes packets until a player has finished. The capture ends before the sessions are closed,
// so that the state at its end is current and not stale.
func (x *wire) record(write func() error) {
	if x.err == nil && !x.players[0].done && !x.players[1].done {
		x.err = write()
	}
}

// A wireEnd is one end of a made-up connection. It keeps a session alive as a [speaker.Conn] does.
type wireEnd struct {
	*wire
	tcp     *capture.Conversation
	side    int
	player  *player
	session *session
	other   *wireEnd

	keepalive, dead time.Duration // ours, and the peer's
	spoke, heard    time.Time
	watching        bool
	silent, over    bool
}

func (e *wireEnd) Send(data []byte) {
	if e.over {
		return
	}
	if open := openIn(data); open != nil {
		e.keepalive = time.Duration(open.Keepalive) * time.Second
	}
	e.spoke = e.now
	e.record(func() error { return e.tcp.Send(e.side, e.now, data) })
	e.after(latency, func() { e.other.receive(data) })
}

func openIn(data []byte) *pcep.Open {
	if len(data) < pcep.HeaderLength || pcep.MessageType(data[1]) != pcep.MessageOpen {
		return nil
	}
	return pcep.Find[*pcep.Open](pcep.Decode(data).Objects)
}

func (e *wireEnd) sendAutomatic(data []byte) {
	e.Send(data)
	e.player.sent(e.session, data)
}

func (e *wireEnd) sendOwn(m build.Message) {
	data, _ := m.Bytes() // it has no field that could fail
	e.sendAutomatic(data)
}

func (e *wireEnd) receive(data []byte) {
	if e.over {
		return
	}
	e.heard = e.now
	e.player.received(e.session, data)
	if open := openIn(data); open != nil {
		if open.Keepalive != 0 {
			e.dead = time.Duration(open.DeadTimer) * time.Second
		}
		e.sendOwn(build.Keepalive())
		if !e.watching {
			e.watching = true
			e.watch()
		}
	}
}

// watch runs both timers, which count whole seconds.
func (e *wireEnd) watch() {
	switch {
	case e.over:
		return
	case e.silent:
		e.heard = e.now
	case e.dead > 0 && e.now.Sub(e.heard) > e.dead:
		e.sendOwn(build.Close(closeDeadTimer))
		e.end(speaker.ErrDeadTimer, io.EOF)
		return
	case e.keepalive > 0 && e.now.Sub(e.spoke)+time.Second > e.keepalive && e.now.After(e.spoke):
		e.sendOwn(build.Keepalive())
	}
	e.after(time.Second, e.watch)
}

func (e *wireEnd) Silence(on bool) { e.silent = on }
func (e *wireEnd) Finish()         { e.end(speaker.ErrFinished, io.EOF) }
func (e *wireEnd) Reset()          { e.end(speaker.ErrFinished, speaker.ErrReset) }

// end ends the connection with a reason for each side.
func (e *wireEnd) end(ours, theirs error) {
	if e.over {
		return
	}
	e.over = true
	switch {
	case errors.Is(theirs, speaker.ErrReset):
		e.record(func() error { return e.tcp.Reset(e.side, e.now) })
	case !errors.Is(ours, speaker.ErrReset):
		e.record(func() error { return e.tcp.Close(e.side, e.now) })
	}
	e.after(0, func() { e.player.ended(e.session, ours) })
	e.after(latency, func() { e.other.end(theirs, io.EOF) })
}
