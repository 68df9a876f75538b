package small

import (
	"maps"
	"math/rand/v2"
	"net/netip"
	"slices"
	"testing"
)

func TestATableActsLikeAMap(t *testing.T) {
	r, model := rand.New(rand.NewPCG(1, 1)), map[uint32]*int{}
	var table Table[uint32, int]
	for step := range 20_000 {
		// Identifiers a little beyond the dense part start out sparse, and are overtaken by it.
		id := r.Uint32N([]uint32{40, 600, 1 << 20}[r.IntN(3)])
		if r.IntN(3) == 0 {
			table.Delete(id)
			delete(model, id)
		} else if id < 600 || len(model) < 400 {
			table.Put(id, &step)
			model[id] = &step
		}
		if other := r.Uint32N(600); table.Get(id) != model[id] || table.Get(other) != model[other] || table.Len() != len(model) {
			t.Fatalf("step %d: entry %d or %d differs, or the length %d from %d", step, id, other, table.Len(), len(model))
		}
	}
	var got, want []int
	for v := range table.Values() {
		got = append(got, *v)
	}
	for v := range maps.Values(model) {
		want = append(want, *v)
	}
	slices.Sort(got)
	slices.Sort(want)
	if !slices.Equal(got, want) {
		t.Errorf("the table has %d values that differ from the %d of the model", len(got), len(want))
	}
}

func TestAHugeIdentifierTakesNoRoom(t *testing.T) {
	var table Table[uint32, int]
	table.Put(1<<32-1, new(int))
	if len(table.dense) > 0 {
		t.Errorf("%d slots for one entry", len(table.dense))
	}
}

func TestAMapActsLikeOneOnBothSidesOfTheScanLimit(t *testing.T) {
	r := rand.New(rand.NewPCG(2, 2))
	var m Map[int]
	for keys := 1; keys < 8*scanLimit; keys *= 2 {
		m.Clear()
		model := map[netip.Addr]int{}
		pick := func() netip.Addr { // those of IPv6 all have one digest
			n := r.IntN(keys)
			if n%4 == 0 {
				return netip.AddrFrom16([16]byte{0x20, 1, byte(n >> 8), byte(n)})
			}
			return netip.AddrFrom4([4]byte{10, 0, byte(n >> 8), byte(n)})
		}
		for step := range 2000 {
			if key := pick(); r.IntN(4) == 0 {
				m.Delete(key)
				delete(model, key)
			} else if want, wanted := model[key]; r.IntN(2) == 0 {
				if got, known := m.Add(key, step); got != want || known != wanted {
					t.Fatalf("%d keys, step %d: Add found %d, %v, want %d, %v", keys, step, got, known, want, wanted)
				} else if !known {
					model[key] = step
				}
			} else {
				m.Put(key, step)
				model[key] = step
			}
			key := pick()
			want, wanted := model[key]
			if got, ok := m.Get(key); got != want || ok != wanted || m.Len() != len(model) {
				t.Fatalf("%d keys, step %d: got %d, %v of %d, want %d, %v of %d", keys, step, got, ok, m.Len(), want, wanted, len(model))
			}
		}
	}
}
