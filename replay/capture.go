package replay

import (
	"errors"
	"fmt"
	"slices"
	"time"

	"github.com/pcepscope/pcepscope/dissect"
	"github.com/pcepscope/pcepscope/dissect/pcep"
	"github.com/pcepscope/pcepscope/state"
)

// A Capture keeps the messages of a capture, since a plan depends on what comes later in it. Those of a long one
// go to a temporary file. The zero value is empty. Add all events before the first call of [Capture.Plan].
type Capture struct {
	spool  spool
	conns  []*conn
	byConn map[*dissect.Conn]*conn
	frames int
	end    time.Time
	// fragmented has the stretches in which some item lacks its last fragment, in order and apart.
	fragmented []frameRange
	// evidence follows the sessions without their items, and tells what the capture missed of each.
	evidence *state.Tracker
}

type frameRange struct{ first, last int }

// Add takes the next event of the capture.
func (c *Capture) Add(ev *dissect.Event) {
	c.frames = max(c.frames, ev.Frame)
	c.end = latest(c.end, ev.Time)
	if ev.Conn == nil {
		return
	}
	conn := c.connOf(ev)
	r := record{kind: ev.Kind, cause: ev.Cause, from: ev.From, frame: ev.Frame, time: ev.Time, conn: conn.index}
	switch ev.Kind {
	case dissect.KindMessage:
		if !conn.addMessage(ev) {
			return
		}
		r.data = ev.Message.Raw
		for _, item := range ev.Items {
			if len(item.Frames) > 0 {
				c.addFragmented(frameRange{item.Frames[0], ev.Frame})
			}
		}
	case dissect.KindConnect, dissect.KindGap, dissect.KindDisconnect:
	default:
		return
	}
	c.spool.add(&r)
}

// connOf returns the connection of an event, and brings its evidence up to date.
func (c *Capture) connOf(ev *dissect.Event) *conn {
	if c.byConn == nil {
		c.byConn, c.evidence = map[*dissect.Conn]*conn{}, state.New(state.Options{})
	}
	// What was captured but is malformed can be played, so it must not count as missing.
	if m := ev.Message; ev.Kind != dissect.KindMessage || len(m.Errors) == 0 && m.Extra == nil {
		c.evidence.Apply(&dissect.Event{
			Kind: ev.Kind, Frame: ev.Frame, Time: ev.Time, Conn: ev.Conn, From: ev.From, Message: m, Cause: ev.Cause,
		})
	}
	known := c.byConn[ev.Conn]
	if known == nil {
		known = &conn{Conn: ev.Conn, index: len(c.conns), evidence: c.evidence}
		c.byConn[ev.Conn], c.conns = known, append(c.conns, known)
	}
	return known
}

// addFragmented merges the frames of an item with the stretches that they overlap.
func (c *Capture) addFragmented(item frameRange) {
	for n := len(c.fragmented); n > 0 && c.fragmented[n-1].last >= item.first; n-- {
		last := c.fragmented[n-1]
		item, c.fragmented = frameRange{min(item.first, last.first), max(item.last, last.last)}, c.fragmented[:n-1]
	}
	c.fragmented = append(c.fragmented, item)
}

// Close frees the temporary file. The capture's plans can't be used afterwards.
func (c *Capture) Close() error { return c.spool.close() }

// Plan works out how to play one side.
func (c *Capture) Plan(options Options) (*Plan, error) {
	if options.As != dissect.RolePCC && options.As != dissect.RolePCE {
		return nil, errors.New("the side to play must be the PCC or the PCE")
	}
	if err := c.checkSelection(options); err != nil {
		return nil, err
	}
	plan, err := newPlan(c, options)
	if err != nil {
		return nil, err
	}
	if len(plan.sessions) == 0 {
		return nil, errors.New("nothing to replay: no session that can be read is up in the chosen frames")
	}
	return plan, nil
}

func (c *Capture) checkSelection(options Options) error {
	switch {
	case len(c.conns) == 0:
		return errors.New("nothing to replay: the capture holds no PCEP session")
	case options.From > c.frames:
		return fmt.Errorf("nothing to replay from frame %d on: the capture ends with frame %d", options.From, c.frames)
	case options.Until > 0 && options.From > options.Until:
		return fmt.Errorf("nothing to replay from frame %d until frame %d", options.From, options.Until)
	}
	for _, n := range options.Sessions {
		if !slices.ContainsFunc(c.conns, func(c *conn) bool { return c.Session == n }) {
			return fmt.Errorf("there is no session %d: the capture has %s", n, count(len(c.conns), "session"))
		}
	}
	return nil
}

// widen moves the first and the last frame outward, so that no fragmented item is cut.
func (c *Capture) widen(from, until int) (int, int) {
	for _, r := range c.fragmented {
		if r.first < from && from <= r.last {
			from = r.first
		}
		if r.first <= until && until < r.last {
			until = r.last
		}
	}
	return from, until
}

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
}

// addMessage reports whether a message matters to a plan. Our own timer replaces Keepalives, and Config decides on TLS.
func (c *conn) addMessage(ev *dissect.Event) bool {
	from, m, keep := ev.From, ev.Message, true
	switch m.Type {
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
		if !c.accepted[from] && !c.hasGap(from) && c.open[from.Other()] != nil {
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
func (c *conn) hasGap(side dissect.Side) bool { return c.peer(side).Gaps > 0 }

// lacksOpen reports whether the capture missed a side's Open, rather than that the side sent none.
func (c *conn) lacksOpen(side dissect.Side) bool {
	return c.open[side] == nil && !c.peer(side).Complete()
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
