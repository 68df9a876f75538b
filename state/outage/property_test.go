package outage_test

import (
	"fmt"
	"maps"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/pcepscope/pcepscope/dissect/pcep"
	"github.com/pcepscope/pcepscope/samples/synth"
	"github.com/pcepscope/pcepscope/state/outage"
)

// A network is random routers with trees along shortest paths, and the truth about what fails in it.
type network struct {
	*rand.Rand
	capture   *synth.Capture
	neighbors map[string][]string
	leaves    []*modelLeaf
	failed    map[string]bool
}

type modelLeaf struct {
	trees []*tree  // one for each PCE
	path  []string // from the root on
	up    bool
}

func (l *modelLeaf) String() string { return l.trees[0].name + " " + l.path[len(l.path)-1] }

// parts names the routers after the root and the links of a path, as suspectText does.
func parts(path []string) (names []string) {
	for i, router := range path[1:] {
		names = append(names, min(path[i], router)+"-"+max(path[i], router), router)
	}
	return names
}

func (l *modelLeaf) crosses(part string) bool { return slices.Contains(parts(l.path), part) }

func newNetwork(seed uint64) *network {
	n := &network{Rand: rand.New(rand.NewPCG(seed, 14)), capture: synth.New(), neighbors: map[string][]string{}, failed: map[string]bool{}}
	routers := strings.Split("abcdefghijklmnopqrstuvwxyz", "")
	link := func(a, b string) {
		if a != b && !slices.Contains(n.neighbors[a], b) {
			n.neighbors[a], n.neighbors[b] = append(n.neighbors[a], b), append(n.neighbors[b], a)
		}
	}
	for i := 1; i < len(routers); i++ {
		link(routers[i], routers[n.IntN(i)])
	}
	for range 10 {
		link(routers[n.IntN(len(routers))], routers[n.IntN(len(routers))])
	}
	n.Shuffle(len(routers), func(i, j int) { routers[i], routers[j] = routers[j], routers[i] })
	for _, root := range routers[:4] {
		var sessions []*synth.Session
		for _, to := range []string{pce, secondPCE}[:1+n.IntN(2)] {
			sessions = append(sessions, n.capture.Synced(ip(root), to))
		}
		for id := range uint32(2) {
			var trees []*tree
			for _, s := range sessions {
				trees = append(trees, &tree{s, id + 1, 1, fmt.Sprint(root, id)})
			}
			for _, i := range n.Perm(len(routers))[:7] {
				if routers[i] != root {
					n.leaves = append(n.leaves, &modelLeaf{trees: trees})
					n.route(n.leaves[len(n.leaves)-1], n.shortest(root, routers[i]))
				}
			}
		}
	}
	return n
}

// shortest returns a path around all that has failed, or nil.
func (n *network) shortest(from, to string) []string {
	paths := map[string][]string{from: {from}}
	for queue := []string{from}; len(queue) > 0; queue = queue[1:] {
		for _, next := range n.neighbors[queue[0]] {
			if hop := parts([]string{queue[0], next}); paths[next] == nil && !n.failed[hop[0]] && !n.failed[next] {
				paths[next], queue = append(slices.Clone(paths[queue[0]]), next), append(queue, next)
			}
		}
	}
	return paths[to]
}

func (n *network) route(l *modelLeaf, path []string) {
	l.path, l.up = path, true
	for _, t := range l.trees {
		t.up(strings.Join(path[1:], " "))
	}
}

// pick returns a part that carries a leaf which is up, and is no root.
func (n *network) pick() string {
	for {
		l := n.leaves[n.IntN(len(n.leaves))]
		part := parts(l.path)[n.IntN(2*len(l.path)-2)]
		if l.up && !slices.ContainsFunc(n.leaves, func(l *modelLeaf) bool { return l.path[0] == part }) {
			return part
		}
	}
}

// A failure is parts that fail within seconds of each other.
type failure struct {
	victims  map[string][]string // by failed part
	crossed  map[string][]string // by victim
	stayedUp map[string]bool     // the parts that carry a leaf which stayed up
	from, to time.Time
}

// fail breaks some parts. A few leaves get around them at once, and the others are reported down over some seconds.
func (n *network) fail(count int) *failure {
	f := &failure{victims: map[string][]string{}, crossed: map[string][]string{}, stayedUp: map[string]bool{}, from: n.capture.Now}
	for range count {
		part := n.pick()
		n.failed[part], f.victims[part] = true, nil
	}
	for _, i := range n.Perm(len(n.leaves)) {
		l := n.leaves[i]
		if l.up && slices.ContainsFunc(parts(l.path), func(part string) bool { return n.failed[part] }) {
			n.capture.Wait(time.Duration(n.IntN(100)) * time.Millisecond)
			n.hit(l, f)
		}
		for _, part := range parts(l.path) {
			f.stayedUp[part] = f.stayedUp[part] || l.up
		}
	}
	f.to = n.capture.Now
	return f
}

func (n *network) hit(l *modelLeaf, f *failure) {
	end := l.path[len(l.path)-1]
	if detour := n.shortest(l.path[0], end); detour != nil && n.IntN(5) == 0 {
		n.route(l, detour)
		return
	}
	l.up, f.crossed[l.String()] = false, append(parts(l.path), l.path[0])
	for part := range f.victims {
		if l.crosses(part) {
			f.victims[part] = append(f.victims[part], l.String())
		}
	}
	for _, t := range l.trees {
		t.down(end)
	}
}

// distinct reports whether the reports allow a failed part to be told from the others that failed with it: it has victims
// of its own, and no part that carries no leaf which stayed up is crossed both by one of those and by a victim of another.
func (f *failure) distinct(part string) bool {
	others := map[string]bool{}
	for victim, crossed := range f.crossed {
		for other, victims := range f.victims {
			if other != part && slices.Contains(victims, victim) {
				for _, p := range crossed {
					others[p] = true
				}
			}
		}
	}
	return slices.ContainsFunc(f.victims[part], func(victim string) bool {
		return !slices.ContainsFunc(f.crossed[victim], func(p string) bool { return others[p] && !f.stayedUp[p] && p != victim[:1] })
	})
}

func victimsOf(o *outage.Outage) (victims []string) {
	for _, l := range o.LSPs {
		for _, a := range l.Addresses() {
			victims = append(victims, l.Name+" "+letter(a))
		}
	}
	return victims
}

// TestRandomFailures lets links and routers fail, some at once and some while others are still down.
func TestRandomFailures(t *testing.T) {
	found, together := 0, 0
	for seed := range uint64(200) {
		n := newNetwork(seed)
		var failures []*failure
		for range 2 {
			n.capture.Wait(time.Duration(10+n.IntN(60)) * second)
			failures = append(failures, n.fail(1+n.IntN(2)))
			if !slices.ContainsFunc(n.leaves, func(l *modelLeaf) bool { return l.up && len(l.path) > 2 }) {
				break
			}
		}
		n.capture.Wait(60 * second)
		clear(n.failed)
		for _, l := range n.leaves {
			n.route(l, l.path)
		}

		all := newRun(nil).read(n.capture, nil)
		for _, f := range failures {
			own := slices.DeleteFunc(slices.Clone(all), func(o *outage.Outage) bool { return o.Start.Time.Before(f.from) || o.Start.Time.After(f.to) })
			proved, err := f.check(own)
			if err != nil {
				t.Errorf("seed %d, failed %v: %v\n\t%s", seed, f.victims, err, strings.Join(texts(own), "\n\t"))
			}
			found += proved
			if proved > 1 {
				together++
			}
		}
	}
	if found < 300 || together < 50 {
		t.Errorf("only %d failed parts had to be found, and %d pairs", found, together)
	}
}

// check holds the outages of a failure to the truth, and counts the failed parts that had to be found.
func (f *failure) check(outages []*outage.Outage) (proved int, err error) {
	var victims, suspects []string
	for _, o := range outages {
		victims = append(victims, victimsOf(o)...)
		for _, s := range o.Suspects {
			suspects = append(suspects, suspectText(s))
		}
		if !o.Ended() || len(o.Suspects) == 0 {
			return 0, fmt.Errorf("outage %d has no end or no suspect", o.ID)
		}
	}
	slices.Sort(victims)
	if want := slices.Sorted(maps.Keys(f.crossed)); !slices.Equal(victims, want) {
		return 0, fmt.Errorf("lost %q, want %q", victims, want)
	}
	if len(outages) > len(f.victims) {
		return 0, fmt.Errorf("%d outages", len(outages))
	}
	if i := slices.IndexFunc(suspects, func(part string) bool { return f.stayedUp[part] }); i >= 0 {
		return 0, fmt.Errorf("%s carries a leaf that stayed up", suspects[i])
	}
	for part := range f.victims {
		if !f.distinct(part) {
			continue
		}
		if !slices.Contains(suspects, part) {
			return 0, fmt.Errorf("%s is no suspect", part)
		}
		proved++
	}
	return proved, nil
}

// BenchmarkLargeFailure takes down half the leaves of one tree. The time for a leaf should not grow with their number.
func BenchmarkLargeFailure(b *testing.B) {
	for _, size := range []int{5_000, 50_000} {
		b.Run(fmt.Sprint(size), func(b *testing.B) {
			c := synth.New()
			tv := &tree{c.Synced(ip("r"), pce), 1, 1, "tv"}
			var paths []string
			for i := range 2 * size {
				paths = append(paths, fmt.Sprintf("a %c 10.1.%d.1 10.%d.%d.%d", 'b'+i/size, i/size*100+i%100, 2+i>>16, i>>8&255, i&255))
			}
			tv.PCC.Fragments(pcep.MessagePCRpt, 1000, tv.lsp(synth.Up), tv.group(pcep.LeafModify, paths...).Intended(synth.Up))
			tv.PCC.Fragments(pcep.MessagePCRpt, 1000, tv.lsp(synth.Up), tv.group(pcep.LeafModify, paths[:size]...).Intended(synth.Down))
			for b.Loop() {
				if all := newRun(nil).read(c, nil); len(all) != 1 || all[0].LeafCount() != size {
					b.Fatalf("%d outages", len(all))
				}
			}
			b.ReportMetric(float64(b.Elapsed().Nanoseconds())/float64(b.N*size), "ns/leaf")
		})
	}
}
