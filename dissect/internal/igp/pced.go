package igp

import (
	"encoding/binary"
	"fmt"
	"net/netip"
	"slices"
)

// A dialect is the way in which one IGP lays out the same TLVs.
type dialect struct {
	word  int // bytes in a type, a length, and an address or domain type
	align int // values are padded to this, and so are an address or domain type and a key ID
	area  func(id []byte) (string, bool)
}

func (d dialect) number(b []byte) int {
	if d.word == 1 {
		return int(b[0])
	}
	return int(binary.BigEndian.Uint16(b))
}

// tlvs visits each TLV in b, and reports whether the last one was whole.
// One that is not is visited with as much as there is.
func (d dialect) tlvs(b []byte, visit func(kind int, value []byte, whole bool)) bool {
	for len(b) >= 2*d.word {
		kind, size := d.number(b), d.number(b[d.word:])
		b = b[2*d.word:]
		if size > len(b) {
			visit(kind, b, false)
			return false
		}
		visit(kind, b[:size], true)
		b = b[min(size+-size&(d.align-1), len(b)):]
	}
	return len(b) == 0
}

// The sub-TLVs of the PCED TLV (RFC 5088 §4, RFC 9353 §3).
const (
	subAddress = iota + 1
	subScope
	subDomain
	subNeighbor
	subCapabilities
	subKeyID
	subKeyChain
)

var subNames = [...]string{"", "PCE-ADDRESS", "PATH-SCOPE", "PCE-DOMAIN", "NEIG-PCE-DOMAIN", "PCE-CAP-FLAGS", "KEY-ID", "KEY-CHAIN-NAME"}

// pced decodes the value of a PCED TLV, keeping all that is readable.
func (d dialect) pced(value []byte, whole bool, flooding string) Advertisement {
	a := Advertisement{Flooding: flooding}
	flaw := func(format string, args ...any) {
		if a.Problem == "" {
			a.Problem = fmt.Sprintf(format, args...)
		}
	}
	if !whole {
		flaw("the PCED TLV is cut short")
	}
	var seen [len(subNames)]bool
	fits := d.tlvs(value, func(kind int, value []byte, whole bool) {
		if !whole || kind < subAddress || kind > subKeyChain {
			return
		}
		if repeats := kind == subAddress || kind == subDomain || kind == subNeighbor; seen[kind] && !repeats {
			return
		}
		seen[kind] = true
		if !d.subTLV(&a, kind, value) {
			flaw("the %s sub-TLV of %d bytes is malformed", subNames[kind], len(value))
		}
	})
	if !fits {
		flaw("a sub-TLV runs past the end of the PCED TLV")
	}
	for _, kind := range []int{subAddress, subScope} {
		if !seen[kind] {
			flaw("the mandatory %s sub-TLV is missing", subNames[kind])
		}
	}
	return a
}

func (d dialect) subTLV(a *Advertisement, kind int, value []byte) (ok bool) {
	switch kind {
	case subAddress:
		return d.address(a, value)
	case subScope:
		ok = len(value) == d.word+2
		if ok {
			a.Scopes = scopes(value[0], binary.BigEndian.Uint16(value[d.word:]))
		}
	case subDomain:
		a.Domains, ok = d.appendDomain(a.Domains, value)
	case subNeighbor:
		a.Neighbors, ok = d.appendDomain(a.Neighbors, value)
	case subCapabilities:
		ok = len(value)%4 == 0
		if ok {
			a.Capabilities = capabilities(value)
		}
	case subKeyID:
		ok = len(value) == d.align
		if ok {
			a.KeyID = new(value[0])
		}
	case subKeyChain:
		a.KeyChain, ok = string(value), len(value) > 0
	}
	return ok
}

// typed splits a value that starts with an address type or a domain type.
func (d dialect) typed(value []byte) (kind int, rest []byte) {
	if len(value) < d.align {
		return 0, nil
	}
	return d.number(value), value[d.align:]
}

func (d dialect) address(a *Advertisement, value []byte) bool {
	const ipv4, ipv6 = 1, 2
	kind, value := d.typed(value)
	addr, _ := netip.AddrFromSlice(value)
	if (kind != ipv4 || !addr.Is4()) && (kind != ipv6 || !addr.Is6()) {
		return false
	}
	if !slices.ContainsFunc(a.Addresses, func(b netip.Addr) bool { return b.Is4() == addr.Is4() }) {
		a.Addresses = append(a.Addresses, addr)
	}
	return true
}

func (d dialect) appendDomain(list []string, value []byte) ([]string, bool) {
	const area, autonomousSystem = 1, 2
	kind, value := d.typed(value)
	if kind == autonomousSystem && len(value) == 4 {
		return append(list, fmt.Sprint("AS ", binary.BigEndian.Uint32(value))), true
	}
	if id, ok := d.area(value); kind == area && ok {
		return append(list, "area "+id), true
	}
	return list, false
}

// scopes decodes PATH-SCOPE, in which a default or a preference counts only with its scope.
func scopes(flags byte, preferences uint16) (list []Scope) {
	for i, s := range []struct {
		name           string
		flag, fallback byte
	}{{"intra-area", 0x80, 0}, {"inter-area", 0x40, 0x20}, {"inter-as", 0x10, 0x08}, {"inter-layer", 0x04, 0}} {
		if flags&s.flag != 0 {
			list = append(list, Scope{s.name, int(preferences >> (13 - 3*i) & 7), flags&s.fallback != 0})
		}
	}
	return list
}

func capabilities(flags []byte) []Capability {
	const maxBits = 256 // far beyond the registry
	list := []Capability{}
	for bit := range min(8*len(flags), maxBits) {
		if flags[bit/8]&(0x80>>(bit%8)) != 0 {
			list = append(list, Capability(bit))
		}
	}
	return list
}
