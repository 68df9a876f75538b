package paths

import (
	"maps"
	"math/rand/v2"
	"net/netip"
	"slices"
	"testing"

	"github.com/pcepscope/pcepscope/dissect/pcep"
)

func TestSetsThatShareATableActLikeSeparateMaps(t *testing.T) {
	r := rand.New(rand.NewPCG(1, 2))
	var sets [4]Set
	var models [4]map[netip.Addr]Leaf
	for i := range models {
		models[i] = map[netip.Addr]Leaf{}
	}
	shared := 0
	for step := range 20_000 {
		i, j := r.IntN(len(sets)), r.IntN(len(sets))
		leaf := Leaf{Address: netip.AddrFrom4([4]byte{10, 0, 0, byte(r.IntN(4 * copyLimit))}), Status: pcep.Status(r.IntN(2)), Frame: step}
		switch n := r.IntN(20); {
		case n == 0 && i != j:
			sets[i].Clear()
			sets[i].CopyFrom(&sets[j])
			models[i] = maps.Clone(models[j])
		case n < 6:
			sets[i].Remove(leaf.Address)
			delete(models[i], leaf.Address)
		default:
			sets[i].Put(leaf)
			models[i][leaf.Address] = leaf
		}
		if sets[i].sharing != nil {
			shared++
		}

		// What Compare visits must turn the one set into the other.
		patched := maps.Clone(models[i])
		Compare(&sets[i], &sets[j], func(old, now *Leaf) {
			if now == nil {
				delete(patched, old.Address)
			} else {
				patched[now.Address] = *now
			}
		})
		want := slices.SortedFunc(maps.Values(models[j]), func(a, b Leaf) int { return a.Address.Compare(b.Address) })
		up := len(slices.DeleteFunc(slices.Clone(want), func(l Leaf) bool { return !l.Status.IsUp() }))
		if !maps.Equal(patched, models[j]) || !slices.Equal(sets[j].Sorted(), want) || sets[j].Up() != up {
			t.Fatalf("step %d: set %d differs from its model", step, j)
		}
	}
	if shared < 1000 {
		t.Errorf("a table was shared in only %d steps", shared)
	}
}

func TestEqualPathsAreListedOnce(t *testing.T) {
	hops := []pcep.Hop{{Label: 1}, {Label: 2}, {Label: 3}}
	var one, other maker
	var n Numbering
	whole, prefix := n.Number(one.extend(Path{}, hops, false)), n.Number(other.extend(Path{}, hops[:2], false))
	detached := n.Number(one.extend(Path{}, hops[:2], true))
	all, err := FromLinks(n.Links())
	if err != nil || len(n.Links()) != 5 || !all[whole].has(hops) || all[whole].Parent() != all[prefix] || !all[detached].Detached() {
		t.Errorf("got the links %v and the error %v", n.Links(), err)
	}
}
