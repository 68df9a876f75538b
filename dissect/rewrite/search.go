package rewrite

import (
	"encoding/binary"
	"fmt"
	"net/netip"
	"slices"
	"strconv"
	"strings"

	"github.com/pcepscope/pcepscope/dissect/pcep"
)

// A Leak is an original address or name that is still in the output.
type Leak struct {
	Original string
	Frame    int    // of the output
	Where    string // such as "the field srp_id of SRP"
}

func (l *Leak) Error() string {
	return fmt.Sprintf("%s would be left in frame %d of the output, in %s", strconv.Quote(l.Original), l.Frame, l.Where)
}

// window is the length of the shortest pattern. Fewer bytes can't be told from chance.
const window = 4

// A search finds the originals of a mapping in bytes, all in one pass.
type search struct {
	patterns map[string]string      // to the original as the user knows it
	lengths  map[[window]byte][]int // of the patterns that begin so
	filter   [1 << filterBits / 64]uint64
	issued   map[string]bool // replacements, which may happen to equal an original
}

const filterBits = 22

func filterBit(b []byte) uint32 {
	return binary.LittleEndian.Uint32(b) * 0x9e3779b1 >> (32 - filterBits)
}

// newSearch looks for all that m has replaced, except what is allowed.
func newSearch(m *Mapping, allowed []string) *search {
	s := &search{patterns: map[string]string{}, lengths: map[[window]byte][]int{}, issued: map[string]bool{}}
	for a := range m.addresses() {
		to, text := m.Address(a), a.String()
		s.issued[string(to.AsSlice())] = true
		if to == a || isSmallNumber(a) || slices.Contains(allowed, text) {
			continue
		}
		s.add(text, string(a.AsSlice()), text)
		if a.Is6() {
			s.add(text, a.StringExpanded(), strings.ToUpper(text), strings.ToUpper(a.StringExpanded()))
		}
	}
	for name, to := range m.names {
		if name != to && !slices.Contains(allowed, name) {
			s.add(name, name)
		}
	}
	for to := range m.issued {
		s.issued[to] = true
	}
	return s
}

// isSmallNumber reports whether a is like 0.0.0.7, which identifies nobody and which every counter passes.
func isSmallNumber(a netip.Addr) bool {
	b := a.AsSlice()
	return !slices.ContainsFunc(b[:len(b)-3], func(c byte) bool { return c != 0 })
}

func (s *search) add(original string, patterns ...string) {
	for _, p := range patterns {
		if len(p) < window {
			continue
		}
		s.patterns[p] = original
		start := [window]byte([]byte(p))
		bit := filterBit(start[:])
		s.filter[bit/64] |= 1 << (bit % 64)
		if !slices.Contains(s.lengths[start], len(p)) {
			s.lengths[start] = append(s.lengths[start], len(p))
		}
	}
}

// address checks an address of a packet header.
func (s *search) address(a netip.Addr) *Leak {
	b := a.AsSlice()
	if original, found := s.patterns[string(b)]; found && !s.issued[string(b)] {
		return &Leak{Original: original, Where: "the IP header"}
	}
	return nil
}

// message returns the first leak in the bytes of a message, or nil.
func (s *search) message(b []byte, fields *fieldList) *Leak {
	decoded := false
	for at := 0; at+window <= len(b); at++ {
		if bit := filterBit(b[at:]); s.filter[bit/64]>>(bit%64)&1 == 0 {
			continue
		}
		for _, length := range s.lengths[[window]byte(b[at:])] {
			if at+length > len(b) {
				continue
			}
			original, found := s.patterns[string(b[at:at+length])]
			if !found {
				continue
			}
			if !decoded {
				fields.read(b)
				decoded = true
			}
			if where := s.explain(b, at, at+length, fields.spans); where != "" {
				return &Leak{Original: original, Where: where}
			}
		}
	}
	return nil
}

// explain says where b[start:end] stands, or returns "" if the match is chance. Among millions of bytes, some
// four are bound to spell an address: where two fields meet, or in a replacement.
func (s *search) explain(b []byte, start, end int, spans []span) string {
	first, _ := slices.BinarySearchFunc(spans, start, func(f span, at int) int { return f.end - 1 - at })
	var touched []span
	for _, f := range spans[first:] {
		if f.start >= end {
			break
		}
		if f.replaced && (f.number || s.issued[strings.TrimRight(string(b[f.start:f.end]), "\x00")] || s.issued[string(b[f.start:f.end])]) {
			return ""
		}
		touched = append(touched, f)
	}
	switch {
	case len(touched) == 1 && touched[0].start <= start && end <= touched[0].end:
		return touched[0].String()
	case end-start == window, slices.Contains(b[start:end], 0) && !slices.ContainsFunc(touched, func(f span) bool { return f.opaque }):
		return "" // headers and zeros can also spell an IPv6 address that is mostly zeros
	case len(touched) > 0:
		return touched[0].String()
	default:
		return "bytes that belong to no field"
	}
}

// A span is the bytes of a field.
type span struct {
	start, end       int
	field, element   string
	replaced, opaque bool
	number           bool // its replacement is not among those that search.issued lists
}

func (f span) String() string {
	if f.element == "unknown" {
		return "an unknown object, TLV or subobject"
	}
	return fmt.Sprintf("the field %s of %s", f.field, f.element)
}

// A fieldList lists the fields of a message that are wide enough to hold part of an address.
type fieldList struct {
	place
	decoder pcep.Decoder
	walker  pcep.Walker
	spans   []span // in order, and none overlaps another
}

func (l *fieldList) read(b []byte) {
	l.spans = l.spans[:0]
	l.walker.Message(l.decoder.Decode(b), l)
}

func (l *fieldList) Field(f *pcep.Field) {
	if f.Width <= narrow || repeats(f) || f.Name == "reserved" {
		return
	}
	s := span{field: l.name(f), element: "the message"}
	s.start, s.end = f.Range()
	if e := l.element(); e != nil {
		s.element = e.OnWire().Name()
	}
	switch l.treatment(f) {
	case asAddress, asName, asID, asRouterID:
		s.replaced = true
	case asDistinguisher, asAS, asGlobalID, asDate:
		s.replaced, s.number = true, true
	case opaque, undeclared:
		s.opaque = true
	case harmless, asLabel:
	}
	l.spans = append(l.spans, s)
}
