package engine

import (
	"cmp"
	"maps"
	"net/netip"
	"slices"
	"time"
)

const (
	// mendWait is how long a finding stays unsettled in case its fault is mended.
	mendWait = 15 * time.Minute
	// liveWait is how long a finding stays unsettled at all when somebody watches a tap.
	liveWait = 2 * time.Second
	// MaxWaiting bounds each list of things that wait in a session.
	MaxWaiting = 1024
	// maxUnsettled bounds the unsettled findings of all sessions.
	maxUnsettled = 1 << 15
)

// findings has the published findings of which there may be more to say.
type findings struct {
	lastID    int
	unsettled []*Draft // oldest first; some may have been settled since
	sweeping  bool     // a timer will look at them
	lasting   Map[int, *Draft]
}

const sweepTimer Timer[None] = "settle-findings"

// publish makes a finding known, and leaves it unsettled if there may be more to say.
func (c *Context) publish(d *Draft) {
	s := c.sessions.Get(d.Session)
	d.complete(s)
	if c.Options.OnFound != nil {
		c.Options.OnFound(&d.Finding)
	}
	if d.Lasts {
		c.findings.lasting.Put(d.ID, d)
	}
	switch {
	case d.HasExpected() && d.Answer == AnswerNone && s != nil:
		if len(s.awaiting) >= MaxWaiting {
			c.stopAwaiting(s, s.awaiting[0])
		}
		s.awaiting = append(s.awaiting, d)
		c.keepOpen(d, AnswerTime)
	case d.Lasts && d.Severity > Note:
		c.keepOpen(d, mendWait)
	default:
		c.settle(d)
	}
}

// complete puts the lists of a finding in order, and fills in what its rule left to the engine.
func (d *Draft) complete(s *Session) {
	slices.Sort(d.Related)
	d.Related = slices.DeleteFunc(slices.Compact(d.Related), func(frame int) bool { return frame == 0 || frame == d.At.Frame })
	if len(d.Routers) == 0 && s != nil {
		d.Routers = []netip.Addr{s.Peers[d.Offender].Addr.Addr()}
	}
	slices.SortFunc(d.Routers, netip.Addr.Compare)
	d.Routers = slices.Compact(d.Routers)
	d.Found, d.Since, d.Seen = d.c.Now.Time, cmp.Or(d.Since, d.At), cmp.Or(d.Seen, d.At)
}

func (c *Context) keepOpen(d *Draft, wait time.Duration) {
	all := &c.findings
	d.Deadline = c.Now.Time.Add(wait)
	if len(all.unsettled) >= maxUnsettled {
		c.close(all.unsettled[0])
		all.unsettled = all.unsettled[1:]
	}
	all.unsettled = append(all.unsettled, d)
	if !all.sweeping {
		all.sweeping = true
		sweepTimer.Start(c, SettleTime, None{})
	}
}

// sweep settles the findings whose time is up.
func sweep(c *Context, _ None) {
	c.closeAll(func(d *Draft) bool { return !d.Deadline.After(c.Now.Time) })
	c.findings.sweeping = len(c.findings.unsettled) > 0
	if c.findings.sweeping {
		sweepTimer.Start(c, SettleTime, None{})
	}
}

// settleOld keeps a live reader from waiting long.
func (c *Context) settleOld() {
	c.closeAll(func(d *Draft) bool { return c.Since(d.Found) >= liveWait })
}

func (c *Context) closeAll(due func(*Draft) bool) {
	for _, d := range c.findings.unsettled {
		if due(d) {
			c.close(d)
		}
	}
	c.findings.unsettled = slices.DeleteFunc(c.findings.unsettled, func(d *Draft) bool { return d.Settled })
}

// close settles a finding about which nothing more was heard.
func (c *Context) close(d *Draft) {
	if s := c.sessions.Get(d.Session); s != nil && d.HasExpected() && !d.Settled {
		c.stopAwaiting(s, d)
	}
	c.settle(d)
}

// closeFindingsOf ends all waiting for a session that will say no more.
func (c *Context) closeFindingsOf(s *Session) {
	for _, id := range s.heldRequests() {
		c.publishHeld(s, id)
	}
	for len(s.awaiting) > 0 {
		c.stopAwaiting(s, s.awaiting[0])
	}
}

// stopAwaiting ends the wait for a finding's PCErr, and settles it.
func (c *Context) stopAwaiting(s *Session, d *Draft) {
	if d.Answer == AnswerNone && !s.wouldShowAnswer(d) {
		d.Answer = AnswerUnknown
	}
	switch i := slices.Index(s.awaiting, d); {
	case i == 0:
		s.awaiting = s.awaiting[1:]
	case i > 0:
		s.awaiting = slices.Delete(s.awaiting, i, i+1)
	}
	c.settle(d)
}

func (c *Context) settle(d *Draft) {
	if d.Settled {
		return
	}
	d.Settled = true
	if c.Options.OnSettled != nil {
		c.Options.OnSettled(&d.Finding)
	}
}

// Recover notes that the fault of a finding that lasts has ended, wholly or in part.
func (c *Context) Recover(id int, r Recovery) {
	d := c.findings.lasting[id]
	if d == nil {
		return
	}
	if r.Final {
		delete(c.findings.lasting, id)
	}
	if r.Final && !r.Gone && !d.Settled {
		d.Mended = r.At
		c.settle(d)
	}
	if c.Options.OnRecovery != nil {
		c.Options.OnRecovery(&d.Finding, r)
	}
}

// Lasting returns the findings whose fault has not ended, oldest first.
func (e *Engine) Lasting() []*Finding {
	var all []*Finding
	for _, id := range slices.Sorted(maps.Keys(e.c.findings.lasting)) {
		all = append(all, &e.c.findings.lasting[id].Finding)
	}
	return all
}
