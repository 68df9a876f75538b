package replay

import (
	"errors"
	"fmt"
	"net/netip"
	"slices"
	"time"

	"github.com/pcepscope/pcepscope/dissect"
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
	baseline map[[2]netip.Addr][][]byte // by PCC and PCE: the sync that no connection has taken yet
	faults   map[fault]bool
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
		if conn.spoke == [2]bool{} {
			c.takeBaseline(conn)
		}
		if !conn.addMessage(ev) {
			return
		}
		r.data = ev.Message.Raw
		for _, item := range ev.Items {
			if len(item.Frames) > 0 {
				c.addFragmented(frameRange{item.Frames[0], ev.Frame})
			}
		}
	case dissect.KindDisconnect:
		if ev.Cause == dissect.CauseFIN || ev.Cause == dissect.CauseRST {
			conn.addEnd(ev, 0)
		}
	case dissect.KindGap:
		conn.inMessage[ev.From] = ev.Cause == dissect.CauseCaptureEnd
	case dissect.KindConnect:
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
		start := lastMessage{frame: ev.Frame, time: ev.Time}
		known = &conn{Conn: ev.Conn, index: len(c.conns), evidence: c.evidence, last: [2]lastMessage{start, start}}
		known.resumed = ev.Kind == dissect.KindResumed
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
