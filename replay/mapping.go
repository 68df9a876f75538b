package replay

import (
	"bufio"
	"errors"
	"fmt"
	"io"
	"net/netip"
	"slices"
	"strings"
	"unicode"

	"github.com/pcepscope/pcepscope/dissect/pcep"
	"github.com/pcepscope/pcepscope/dissect/text"
	"github.com/pcepscope/pcepscope/state"
)

// A Mapping moves the addresses of one prefix to another of the same length.
type Mapping struct{ Old, New netip.Prefix }

// ParseMapping parses OLD=NEW, where both are addresses or both are prefixes.
func ParseMapping(pair string) (Mapping, error) {
	sides := strings.Split(pair, "=")
	if len(sides) != 2 {
		return Mapping{}, fmt.Errorf("want OLD=NEW, such as 192.0.2.1=10.0.0.1 or 192.0.2.0/24=10.0.0.0/24")
	}
	var prefixes [2]netip.Prefix
	for i, side := range sides {
		var err error
		if a, notAddr := netip.ParseAddr(side); notAddr == nil {
			prefixes[i] = host(a)
			continue
		}
		if prefixes[i], err = netip.ParsePrefix(side); err != nil {
			return Mapping{}, fmt.Errorf("%q is no address and no prefix", side)
		}
	}
	m := Mapping{prefixes[0], prefixes[1]}
	return m, m.check()
}

func (m Mapping) check() error {
	switch {
	case !m.Old.IsValid() || m.Old.Addr().BitLen() != m.New.Addr().BitLen():
		return fmt.Errorf("%v and %v are not of one IP version", m.Old.Addr(), m.New.Addr())
	case m.Old.Bits() != m.New.Bits():
		return fmt.Errorf("%v and %v differ in length", m.Old, m.New)
	}
	return nil
}

func host(a netip.Addr) netip.Prefix { return netip.PrefixFrom(a, a.BitLen()) }

// An addressMap applies mappings once, the longest prefix first. The zero value maps nothing.
type addressMap struct {
	to      map[netip.Prefix]netip.Addr
	lengths []int
}

func (m *addressMap) add(mapping Mapping) error {
	if err := mapping.check(); err != nil {
		return err
	}
	old, to := mapping.Old.Masked(), mapping.New.Masked().Addr()
	if earlier, ok := m.to[old]; ok && earlier != to {
		return fmt.Errorf("%v is mapped to both %v and %v", old, earlier, to)
	}
	if m.to == nil {
		m.to = map[netip.Prefix]netip.Addr{}
	}
	m.to[old] = to
	if i, found := slices.BinarySearch(m.lengths, old.Bits()); !found {
		m.lengths = slices.Insert(m.lengths, i, old.Bits())
	}
	return nil
}

// lookup returns the new address, or a itself. The unspecified address means "none" and stays.
func (m *addressMap) lookup(a netip.Addr) (mapped netip.Addr, ok bool) {
	if a.IsUnspecified() {
		return a, false
	}
	for _, length := range slices.Backward(m.lengths) {
		prefix, _ := a.Prefix(length)
		to, ok := m.to[prefix]
		if !ok {
			continue
		}
		b, network := a.AsSlice(), prefix.Addr().AsSlice()
		for i, n := range to.AsSlice() {
			b[i] ^= network[i] ^ n
		}
		mapped, _ = netip.AddrFromSlice(b)
		return mapped, true
	}
	return a, false
}

// rewrite returns a message with every address mapped. It patches a copy, so no other bit changes.
func (m *addressMap) rewrite(data []byte) []byte {
	if len(m.to) == 0 {
		return data
	}
	patch := addressPatch{m, slices.Clone(data)}
	decode(data, func(message *pcep.Message) { message.Walk(patch) })
	return patch.data
}

type addressPatch struct {
	*addressMap
	data []byte
}

func (addressPatch) Enter(*pcep.Field) {}
func (addressPatch) Leave(pcep.Kind)   {}

func (p addressPatch) Field(f *pcep.Field) {
	if f.Kind != pcep.KindAddress || f.Derived {
		return
	}
	mapped, ok := p.lookup(f.Address)
	start, end := f.Range()
	if end-start < f.Address.BitLen()/8 { // the leading bytes of a prefix
		copy(p.data[start:end], mapped.AsSlice())
		return
	}
	// Some fields of 128 bits hold IPv4 in their last 32, such as the originator of an SR policy.
	if b := f.Address.As16(); !ok && f.Address.Is6() && ([12]byte(b[:]) == [12]byte{} || f.Address.Is4In6()) {
		mapped, ok = p.lookup(netip.AddrFrom4([4]byte(b[12:])))
	}
	if ok {
		copy(p.data[end-mapped.BitLen()/8:], mapped.AsSlice())
	}
}

// rename returns a message with its symbolic names replaced.
func rename(data []byte, names map[string]string) []byte {
	if len(names) == 0 {
		return data
	}
	decode(data, func(m *pcep.Message) {
		for _, t := range allTLVs[*pcep.SymbolicPathName](m.Objects) {
			old := state.PlainName(t.SymbolicName)
			if name, ok := names[old]; ok {
				t.SymbolicName = name + t.SymbolicName[len(old):] // a closing NUL stays
			}
		}
		if renamed, err := m.Append(nil); err == nil {
			data = renamed
		}
	})
	return data
}

// ReadMappings reads a mapping from each line: OLD=NEW, or the two apart by spaces, a comma or a semicolon.
// It skips empty lines and what follows a "#".
func ReadMappings(r io.Reader) ([]Mapping, error) {
	var all []Mapping
	lines := bufio.NewScanner(text.NewReader(r))
	n := 0
	for lines.Scan() {
		for line := range strings.SplitSeq(lines.Text(), "\r") { // old Macs end lines with that alone
			n++
			line, _, _ = strings.Cut(line, "#")
			sides := strings.FieldsFunc(line, func(c rune) bool { return unicode.IsSpace(c) || strings.ContainsRune(`=,;"`, c) })
			if len(sides) == 0 {
				continue
			}
			m, err := ParseMapping(strings.Join(sides, "="))
			if err != nil {
				return nil, fmt.Errorf("line %d: %w", n, err)
			}
			all = append(all, m)
		}
	}
	if err := lines.Err(); err != nil {
		return nil, fmt.Errorf("line %d: %w", n+1, err)
	}
	if len(all) == 0 {
		return nil, errors.New("it holds no mapping")
	}
	return all, nil
}
