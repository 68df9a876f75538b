package replay

import (
	"slices"

	"github.com/pcepscope/pcepscope/dissect"
	"github.com/pcepscope/pcepscope/dissect/pcep"
	"github.com/pcepscope/pcepscope/state"
)

// A conn is what a connection showed as a whole. The arrays are by Side.
type conn struct {
	*dissect.Conn
	index    int
	evidence *state.Tracker

	open      [2][]byte // the first Open
	openFirst [2]bool   // that Open was the side's first message
	accepted  [2]bool   // the side sent a Keepalive
	spoke     [2]bool
	opens     [2]int
	refusals  [2]int // PCErrs sent before that Keepalive, in answer to an Open
	uses      features

	resumed     bool     // it began before the baseline
	baseline    [][]byte // the PCC's sync as of then, if that is known
	refusedOpen bool     // some PCErr is of type 1
	last        [2]lastMessage
	inMessage   [2]bool // the side's bytes end in the middle of a message
	ended       bool
	silence     *silence
}

// addMessage reports whether a message matters to a plan. Our own timer replaces Keepalives, and Config decides on TLS.
func (c *conn) addMessage(ev *dissect.Event) bool {
	from, m, keep := ev.From, ev.Message, true
	c.last[from], c.inMessage[from] = lastMessage{ev.Frame, ev.Time, m.Type == pcep.MessageKeepalive}, m.Unframed
	switch m.Type {
	case pcep.MessageClose:
		c.addEnd(ev, digestMessage(m).reason)
	case pcep.MessageStartTLS:
		if !c.spoke[from] {
			return false
		}
	case pcep.MessageKeepalive:
		keep = !c.accepted[from] || len(m.Raw) > pcep.HeaderLength
		c.accepted[from] = true
	case pcep.MessageOpen:
		c.opens[from]++
		if c.open[from] == nil {
			c.open[from], c.openFirst[from] = slices.Clone(m.Raw), !c.spoke[from]
		}
	case pcep.MessagePCErr:
		const establishmentFailure = 1
		if e := pcep.Find[*pcep.PCEPError](m.Objects); e != nil && e.Code.Type == establishmentFailure {
			c.refusedOpen = true
		}
		if !c.accepted[from] && c.open[from.Other()] != nil && !c.hasGap(from) {
			c.refusals[from]++
		}
	default:
		c.uses.add(m)
	}
	c.spoke[from] = true
	return keep
}

func (c *conn) peer(side dissect.Side) *state.Peer { return &c.evidence.Session(c.Session).Peers[side] }

// hasGap reports whether the capture lacks some of what a side sent.
func (c *conn) hasGap(side dissect.Side) bool { return c.peer(side).Gaps > 0 || c.isExcerpt() }

// lacksOpen reports whether the capture missed a side's Open, rather than that the side sent none.
func (c *conn) lacksOpen(side dissect.Side) bool {
	return c.open[side] == nil && (c.peer(side).MissedOpen() || c.resumed || c.isExcerpt())
}

// isExcerpt reports whether the input has the start of the connection and some of its business, but neither Open, and
// nobody objects to that. Peers do not behave so: a filter, as in "decode --json --lsp NAME", has left messages out.
func (c *conn) isExcerpt() bool {
	return c.Handshake && !c.resumed && c.opens == [2]int{} && !c.refusedOpen && (c.uses.reports || c.uses.computes)
}

// refused returns how many of the other side's Opens a side turned down.
func (c *conn) refused(side dissect.Side) int {
	if c.accepted[side] {
		return min(c.refusals[side], max(c.opens[side.Other()]-1, 0))
	}
	return c.refusals[side]
}

// pccSide returns the PCC's end. A session that shows no roles was opened by its PCC, towards the PCEP port.
func (c *conn) pccSide() dissect.Side {
	switch {
	case c.Roles[0] == dissect.RolePCC:
		return 0
	case c.Roles[1] == dissect.RolePCC, !c.Handshake && c.Addr[0].Port() == pcep.Port && c.Addr[1].Port() != pcep.Port:
		return 1
	default:
		return 0
	}
}
