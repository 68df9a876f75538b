package rewrite

import (
	"iter"
	"net/netip"
	"slices"
)

// kinds are the prefixes that give an address a meaning. An address within one stays within it,
// and no other address enters it.
var kinds = prefixes(
	"0.0.0.0/32", "0.0.0.2/32", // unspecified; with 0.0.0.1, the stand-ins for the peers of pasted bytes
	"127.0.0.0/8", "169.254.0.0/16", "224.0.0.0/24", "232.0.0.0/8", "255.255.255.255/32",
	"::/128", "::ffff:0:0/96", "fe80::/64", "ff00::/8",
)

func prefixes(texts ...string) (list []netip.Prefix) {
	for _, text := range texts {
		list = append(list, netip.MustParsePrefix(text))
	}
	return list
}

// Address returns the replacement of a. Two replacements share exactly as many leading bits as their originals.
func (m *Mapping) Address(a netip.Addr) netip.Addr {
	switch {
	case a.Is4():
		return netip.AddrFrom4(m.ipv4(a.As4()))
	case a.Is6():
		return netip.AddrFrom16(m.ipv6(a.As16()))
	default:
		return a
	}
}

func (m *Mapping) ipv4(from [4]byte) [4]byte {
	to, known := m.v4[from]
	if !known {
		to = [4]byte(m.scramble(purposeIPv4, netip.AddrFrom4(from)))
		m.v4[from] = to
	}
	return to
}

func (m *Mapping) ipv6(from [16]byte) [16]byte {
	to, known := m.v6[from]
	if known {
		return to
	}
	if a := netip.AddrFrom16(from); a.Is4In6() {
		to = m.Address(a.Unmap()).As16()
	} else {
		to = [16]byte(m.scramble(purposeIPv6, a))
	}
	m.v6[from] = to
	return to
}

// scramble flips each bit of a or not, depending on the key and the bits before it. The bits that decide
// the kind stay. The next one always flips, so that an address never becomes itself or one of its neighbors.
func (m *Mapping) scramble(p purpose, a netip.Addr) []byte {
	from, fixed := a.AsSlice(), fixedBits(a)
	to := slices.Clone(from)
	var chain uint64 // follows from the whole bytes before the bit
	for i := range from {
		for bit := range 8 {
			position, before := 8*i+bit, uint64(from[i])>>(8-bit)
			if position == fixed || position > fixed && m.random(p, byte(position), chain^before)&1 != 0 {
				to[i] ^= 0x80 >> bit
			}
		}
		chain = m.random(p, byte(128+i), chain^uint64(from[i]))
	}
	return to
}

// fixedBits returns how many leading bits of a say whether it is of one of the kinds.
func fixedBits(a netip.Addr) (n int) {
	const multicastScope = 16 // RFC 4291 §2.7
	if a.Is6() && a.IsMulticast() {
		return multicastScope
	}
	for _, kind := range kinds {
		for n < kind.Bits() && netip.PrefixFrom(kind.Addr(), n).Contains(a) {
			n++
		}
	}
	return n
}

// addresses yields the originals that have been mapped.
func (m *Mapping) addresses() iter.Seq[netip.Addr] {
	return func(yield func(netip.Addr) bool) {
		for a := range m.v4 {
			if !yield(netip.AddrFrom4(a)) {
				return
			}
		}
		for a := range m.v6 {
			if !yield(netip.AddrFrom16(a)) {
				return
			}
		}
	}
}
