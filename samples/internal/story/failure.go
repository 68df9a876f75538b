package story

import (
	"slices"
	"strings"
	"time"

	"github.com/pcepscope/pcepscope/dissect/pcep"
	"github.com/pcepscope/pcepscope/samples/synth"
)

// linkFailure has the link between the core routers 4 and 5 fail under the trees of three roots, in both directions.
// Routers 1 to 3 are the roots, 4 to 7 the core, and 11 to 16 the leaves.
//
// The controller takes most leaves around it within seconds. One tree is not delegated, and waits for the repair.
func linkFailure(n *network) {
	var trees []*signaledTree
	var all [][]string
	var s *synth.Session
	add := func(name string, plspID uint16, flags synth.Flags, numbers ...string) {
		t := &signaledTree{network: n, session: s, name: name, plspID: plspID, lspID: 1, flags: synth.N | synth.E | synth.A | flags}
		g := t.group(t.unchanged(), paths(numbers...))
		s.Report(t.lsp(synth.S|synth.Up), g.Intended(synth.Up), g.Recorded(synth.Up))
		trees, all = append(trees, t), append(all, g.Paths)
	}
	connect := func(root string, sync func()) {
		open := synth.Open(synth.Stateful | synth.P2MP)
		s = n.Connect(routers(root), pce).Open(open, open)
		sync()
		s.EndSync()
		n.think(300 * time.Millisecond)
	}
	connect("1", func() {
		add("tv-news", 1, synth.D, "4 11", "4 12", "4 5 13", "4 5 14", "4 6 15")
		add("tv-sport", 2, synth.D, "4 11", "4 6 15", "4 6 7 16")
	})
	connect("2", func() {
		add("market-data", 1, synth.D, "5 13", "5 14", "5 4 11", "5 7 16")
	})
	connect("3", func() {
		add("radio", 1, 0, "6 15", "6 4 12", "6 4 5 13", "6 4 5 14", "6 7 16")
	})

	n.Wait(3*time.Minute + 5*time.Second)
	lost := make([][]string, len(trees))
	for i, t := range trees {
		lost[i] = slices.DeleteFunc(all[i], func(path string) bool {
			return !strings.Contains(path, routers("4 5")) && !strings.Contains(path, routers("5 4"))
		})
		if len(lost[i]) > 0 {
			t.fail(lost[i])
			n.think(200 * time.Millisecond)
		}
	}
	n.think(2 * time.Second)
	news, market, radio := trees[0], trees[2], trees[3]
	news.signal(news.group(pcep.LeafModify, paths("4 6 7 5 13", "4 6 7 5 14")))
	market.signal(market.group(pcep.LeafModify, paths("5 7 6 4 11")))

	n.Wait(46 * time.Second)
	back := radio.group(pcep.LeafKeep, lost[3])
	radio.session.Report(radio.lsp(synth.Up), back.Intended(synth.Up), back.Recorded(synth.Up))
	n.Wait(time.Minute)
}

// unchanged returns the leaf type under which the root reports the leaves that it has (RFC 8623 §6.1).
func (t *signaledTree) unchanged() pcep.LeafType {
	if t.flags&synth.D == 0 {
		return pcep.LeafKeep
	}
	return pcep.LeafModify
}
