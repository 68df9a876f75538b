package jsonl

import (
	"cmp"
	"net/netip"

	"github.com/pcepscope/pcepscope/dissect"
	"github.com/pcepscope/pcepscope/dissect/capture"
	"github.com/pcepscope/pcepscope/dissect/pcep"
)

// A network makes up the TCP connections that carry records, and fills in what a record leaves out.
type network struct {
	sink capture.Sink
	// open has each connection under its full key, under the key without ports, and under its session alone.
	open  map[connectionKey]*connection
	used  map[[2]netip.AddrPort]bool
	count int
}

type connectionKey struct {
	session int
	ends    [2]netip.AddrPort // the lesser first
}

type connection struct {
	*capture.Conversation
	ends  [2]netip.AddrPort // client and server
	pcc   int
	heard [2]bool // a side that the capture never showed sends nothing now either
	used  bool    // by a message
	ended bool
}

func newNetwork(sink capture.Sink) *network {
	return &network{sink: sink, open: map[connectionKey]*connection{}, used: map[[2]netip.AddrPort]bool{}}
}

func (p *place) key(withPorts bool) connectionKey {
	a, b := p.src, p.dst
	if !withPorts || a.Port() == 0 || b.Port() == 0 {
		a, b = netip.AddrPortFrom(a.Addr(), 0), netip.AddrPortFrom(b.Addr(), 0)
	}
	if a.Compare(b) > 0 {
		a, b = b, a
	}
	return connectionKey{p.session, [2]netip.AddrPort{a, b}}
}

func usualSender(t pcep.MessageType) dissect.Role {
	switch t {
	case pcep.MessagePCReq, pcep.MessagePCRpt, pcep.MessagePCMonReq:
		return dissect.RolePCC
	case pcep.MessagePCRep, pcep.MessagePCUpd, pcep.MessagePCInitiate, pcep.MessagePCMonRep:
		return dissect.RolePCE
	default:
		return dissect.RoleUnknown
	}
}

// play sends the messages of a record, amid its TCP events.
func (n *network) play(r *record, messages [][]byte) error {
	var after []tcpEvent
	for _, e := range r.tcp {
		isBefore := e.frame < r.frame && e.frame > 0 || e.frame <= r.frame && (e.name == TCPSYN || e.name == TCPGap)
		if printed := e.place; !e.src.Addr().IsValid() { // it is the record's own
			e.session, e.src, e.dst, e.from = r.session, r.src, r.dst, r.from
		} else if e.session == r.session && r.src.Addr().IsValid() { // an edit to the record's addresses holds for its events too
			e.src, e.dst = r.src, r.dst
			if sender([2]netip.AddrPort{r.src, r.dst}, &printed) == 1 {
				e.src, e.dst = r.dst, r.src
			}
		}
		if e.time.IsZero() {
			e.time = r.time
		}
		if !isBefore {
			after = append(after, e)
		} else if err := n.event(e); err != nil {
			return err
		}
	}
	for _, m := range messages {
		if err := n.send(r, m); err != nil {
			return err
		}
	}
	for _, e := range after {
		if err := n.event(e); err != nil {
			return err
		}
	}
	return nil
}

func (n *network) send(r *record, message []byte) error {
	c := n.find(&r.place)
	if c == nil {
		// A record from a capture says so if its connection began with a handshake.
		opens := r.message.Type == pcep.MessageOpen || r.message.Type == pcep.MessageStartTLS
		unedited := n.find(&place{session: r.session})
		handshake := opens && r.frame == 0 || unedited != nil && !unedited.used
		var err error
		if c, err = n.connect(r.place, r.from != dissect.RolePCE, handshake); err != nil {
			return err
		}
	}
	side := c.side(&r.place)
	c.used, c.heard[side] = true, true
	switch r.from {
	case dissect.RolePCC:
		c.pcc = side
	case dissect.RolePCE:
		c.pcc = side ^ 1
	default:
	}
	return c.Send(side, r.time, message)
}

func (n *network) event(e tcpEvent) error {
	if e.name == TCPSYN {
		_, err := n.connect(e.place, true, true)
		return err
	}
	c := cmp.Or(n.find(&e.place), n.find(&place{session: e.session}))
	if c == nil { // its messages were left out
		return nil
	}
	side := c.side(&e.place)
	c.ended = e.name != TCPGap
	switch e.name {
	case TCPRST:
		return c.Reset(side, e.time)
	case TCPFIN:
		if err := c.Close(side, e.time); err != nil || !c.heard[side^1] {
			return err
		}
		return c.Close(side^1, e.time)
	default:
		const lost = 100 // made up; too many to be taken for a Keepalive, which would leave the state certain
		c.Skip(side, lost)
		if !c.heard[side^1] {
			return nil
		}
		return c.Ack(side^1, e.time)
	}
}

func (n *network) find(p *place) *connection {
	if c := n.open[p.key(true)]; c != nil && !c.ended {
		return c
	}
	return nil
}

func (c *connection) side(p *place) int {
	if side := sender(c.ends, p); side >= 0 {
		return side
	}
	return c.pcc ^ oneIf(p.from == dissect.RolePCE)
}

// sender returns the end that sent p, by whichever of its addresses and ports fit, or -1 if none tells.
func sender(ends [2]netip.AddrPort, p *place) int {
	fit := func(end, given netip.AddrPort) int {
		return 3*oneIf(end.Addr() == given.Addr()) + oneIf(end.Port() == given.Port())
	}
	first, second := fit(ends[0], p.src)+fit(ends[1], p.dst), fit(ends[1], p.src)+fit(ends[0], p.dst)
	if first == second {
		return -1
	}
	return oneIf(second > first)
}

func oneIf(condition bool) int {
	if condition {
		return 1
	}
	return 0
}

// connect makes the connection for p, whose sender is its client or else its server.
func (n *network) connect(p place, senderIsClient, handshake bool) (*connection, error) {
	const firstPort, ports = 49152, 16384
	client, server := p.src, p.dst
	if !senderIsClient && client.Addr().IsValid() {
		client, server = server, client
	}
	c := &connection{ends: [2]netip.AddrPort{
		complete(client, defaultPCC(p.session), uint16((firstPort+n.count%ports)&0xffff)),
		complete(server, netip.AddrFrom4([4]byte{198, 51, 100, 1}), pcep.Port),
	}}
	n.count++
	var err error
	if c.Conversation, err = capture.NewConversation(n.sink, c.ends[0], c.ends[1]); err != nil {
		return nil, err
	}
	full := place{session: p.session, src: c.ends[0], dst: c.ends[1]}
	n.open[full.key(true)], n.open[full.key(false)], n.open[connectionKey{session: p.session}] = c, c, c
	// Only a handshake tells a new connection from an old one on the same ports.
	handshake, n.used[full.key(true).ends] = handshake || n.used[full.key(true).ends], true
	if !handshake {
		return c, nil
	}
	c.heard = [2]bool{true, true}
	return c, c.Handshake(p.time)
}

// defaultPCC is 192.0.2.N for session N.
func defaultPCC(session int) netip.Addr {
	return netip.AddrFrom4([4]byte{192, 0, 2, byte((max(session-1, 0)%254 + 1) & 0xff)})
}

func complete(a netip.AddrPort, addr netip.Addr, port uint16) netip.AddrPort {
	return netip.AddrPortFrom(cmp.Or(a.Addr(), addr), cmp.Or(a.Port(), port))
}
