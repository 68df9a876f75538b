package replay

import (
	"net/netip"

	"github.com/pcepscope/pcepscope/dissect/pcep"
	"github.com/pcepscope/pcepscope/dissect/pcep/build"
	"github.com/pcepscope/pcepscope/replay/internal/statesync"
	"github.com/pcepscope/pcepscope/state"
)

// SetBaseline takes what was known before the capture, such as a loaded snapshot. Call it before the first event.
// A session whose start was not captured then begins with the LSPs and labels that its peers had.
func (c *Capture) SetBaseline(t *state.Tracker) error {
	c.baseline = map[[2]netip.Addr][][]byte{}
	held := statesync.BySession(t, nil)
	for _, s := range t.Sessions() {
		if s.End != nil || !s.RolesKnown() {
			continue
		}
		var sync [][]byte
		for _, report := range held[s.ID].Reports(t, nil) {
			messages, err := report.Split(pcep.MaxLength)
			if err != nil {
				return err
			}
			sync = append(sync, messages...)
		}
		c.baseline[[2]netip.Addr{s.PCC().Addr.Addr(), s.PCE().Addr.Addr()}] = sync
	}
	return nil
}

// takeBaseline gives the first connection on which two peers speak what the baseline has of them.
func (c *Capture) takeBaseline(conn *conn) {
	a, b := conn.Addr[0].Addr(), conn.Addr[1].Addr()
	for _, peers := range [][2]netip.Addr{{a, b}, {b, a}} {
		if sync, ok := c.baseline[peers]; ok && conn.baseline == nil {
			conn.baseline = sync
			delete(c.baseline, peers)
		}
	}
	for _, data := range conn.baseline {
		decode(data, conn.uses.add)
	}
	conn.uses.sawReport, conn.uses.startsInSync = false, false
}

// readBaseline follows each baseline's sync, as if it had been captured before the first frame.
func (p *planner) readBaseline() {
	for _, c := range p.capture.conns {
		if c.baseline == nil || !c.lacksOpen(c.pccSide()) {
			continue
		}
		p.now = record{frame: -1, conn: c.index}
		t := p.track()
		if t == nil {
			continue
		}
		for _, data := range c.baseline {
			p.followMessage(t, t.pccSide, p.edit(data))
		}
		if !c.uses.startsInSync {
			p.followMessage(t, t.pccSide, encode(build.EndOfSync()))
		}
	}
}
