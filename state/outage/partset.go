package outage

import (
	"math/bits"
	"math/rand/v2"
	"net/netip"

	"github.com/pcepscope/pcepscope/state/internal/small"
)

// A partSet is a set of parts that holds no more than was reserved. Every hop of every leaf that is up is looked
// up in it, and a built-in map takes several times as long to hash a part and to find that it is missing.
type partSet struct {
	slots []partSlot // a power of two, at most two thirds in use
	parts []part
}

type partSlot struct {
	hash    uint16
	present bool
	place   int32 // in parts, from 1; 0 if the slot is free
}

// partSeed keeps a capture from choosing addresses that share a slot.
var partSeed = rand.Uint64() | 1 //nolint:gosec // it is no secret

// reserve makes an empty set.
func (s *partSet) reserve(n int) {
	s.slots, s.parts = make([]partSlot, 1<<bits.Len(uint(n+n/2))), make([]part, 0, n)
}

// find returns the slot that a part has or would get, and its hash.
func (s *partSet) find(p *part) (*partSlot, uint16) {
	x := uint64(p.label)
	for _, a := range [...]netip.Addr{p.a, p.b} {
		if a.IsValid() {
			x = (bits.RotateLeft64(x, 32) ^ small.Word(a)) * partSeed
		}
	}
	x = (x ^ x>>32) * partSeed
	hash := uint16(x >> 16)
	for i := x >> 32; ; i++ {
		slot := &s.slots[i&uint64(len(s.slots)-1)]
		if slot.place == 0 || slot.hash == hash && s.parts[slot.place-1] == *p {
			return slot, hash
		}
	}
}

func (s *partSet) add(p *part) {
	slot, hash := s.find(p)
	if slot.place == 0 {
		s.parts = append(s.parts, *p)
		slot.hash, slot.place = hash, int32(len(s.parts))
	}
	slot.present = true
}

func (s *partSet) has(p *part) bool {
	slot, _ := s.find(p)
	return slot.present
}

func (s *partSet) remove(p *part) {
	slot, _ := s.find(p)
	slot.present = false
}
