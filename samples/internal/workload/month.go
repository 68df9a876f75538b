package workload

import (
	"fmt"
	"math/rand/v2"
	"time"

	"github.com/pcepscope/pcepscope/dissect/pcep"
	"github.com/pcepscope/pcepscope/samples/synth"
)

// Days is what a monitor sees: routers with a tree of 10 leaves and 9 SR paths each, and a reroute every 2 s.
// Each hour a router reconnects, every 6 hours a leaf is down for a minute, and each week the PCE restarts.
// The sessions have no Keepalives, which would be 98 of 100 messages and are the cheapest to follow.
func Days(c *synth.Capture, routers, days int) {
	const step = 2 * time.Second
	r := rand.New(rand.NewPCG(6, 6))
	all := make([]*router, routers)
	for i := range all {
		all[i] = newRouter(c, i, r)
	}
	for elapsed := step; elapsed < time.Duration(days)*24*time.Hour; elapsed += step {
		c.Now = c.Now.Add(step)
		one := all[r.IntN(routers)]
		switch {
		case elapsed%(7*24*time.Hour) == 0:
			reconnect(c, all...)
		case elapsed%(6*time.Hour) == 0:
			one.failLeaf(c, r)
		case elapsed%time.Hour == 0:
			reconnect(c, one)
		default:
			one.reroute(r)
		}
	}
}

type router struct {
	tree  *tree
	paths []*srPath
}

func newRouter(c *synth.Capture, number int, r *rand.Rand) *router {
	const leaves, accessRouters, paths = 10, 32, 9
	s := quietSession(c, address(0, number))
	t := newTree(s, 1, leaves, accessRouters, r)
	t.name, t.fanOut = fmt.Sprint("tv-", number+1), 3
	s.Report(t.whole())
	one := &router{tree: t}
	for id := range uint16(paths) {
		one.paths = append(one.paths, newSRPath(s, id+2, r))
	}
	s.EndSync()
	return one
}

func reconnect(c *synth.Capture, routers ...*router) {
	for _, one := range routers {
		one.tree.session.PCE.RST()
	}
	c.Now = c.Now.Add(10 * time.Second)
	for _, one := range routers {
		s := quietSession(c, one.tree.session.PCC.Addr)
		one.tree.session = s
		s.Report(one.tree.whole())
		for _, p := range one.paths {
			p.session = s
			p.report(synth.SRP(0, pcep.SetupSR), synth.S|synth.Up)
		}
		s.EndSync()
	}
}

func (one *router) reroute(r *rand.Rand) {
	if t := one.tree; r.IntN(10) < 3 {
		t.signal(pcep.LeafModify, t.pick(1, r), r)
	} else {
		one.paths[r.IntN(len(one.paths))].move(r)
	}
}

func (one *router) failLeaf(c *synth.Capture, r *rand.Rand) {
	t := one.tree
	leaves := t.pick(1, r)
	t.session.Report(t.reported(0), t.group(pcep.LeafModify, leaves).Intended(synth.Down))
	c.Now = c.Now.Add(time.Minute)
	t.signal(pcep.LeafModify, leaves, r)
}
