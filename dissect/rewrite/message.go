package rewrite

import (
	"encoding/binary"
	"net/netip"
	"slices"
	"strings"
	"time"

	"github.com/pcepscope/pcepscope/dissect/pcep"
)

// Unknown counts the bytes that a Mapping could not see into, and so has zeroed or kept.
type Unknown struct {
	Unknown   int // of objects, TLVs and fields that are not decoded, and of reserved bits that are set
	Vendor    int
	Malformed int
}

// Unknown returns the counts for all messages so far.
func (m *Mapping) Unknown() Unknown { return m.unknown }

// AppendMessage appends the bytes of a decoded message to b, with every field replaced that needs it.
func (m *Mapping) AppendMessage(b []byte, message *pcep.Message) []byte {
	b = append(b, message.Raw...)
	m.editor.Mapping, m.editor.message, m.editor.out = m, message, b[len(b)-len(message.Raw):]
	m.walker.Message(message, &m.editor)
	return b
}

// A place is where in a message's field tree a visitor is.
type place struct {
	elements []pcep.Element
	spaces   []pcep.Space // of elements
	lists    []string
}

func (p *place) Enter(f *pcep.Field) {
	switch f.Kind {
	case pcep.KindElement:
		p.elements, p.spaces = append(p.elements, f.Element), append(p.spaces, f.Space)
	case pcep.KindList:
		p.lists = append(p.lists, f.Name)
	default:
	}
}

func (p *place) Leave(k pcep.Kind) {
	switch k {
	case pcep.KindElement:
		p.elements, p.spaces = p.elements[:len(p.elements)-1], p.spaces[:len(p.spaces)-1]
	case pcep.KindList:
		p.lists = p.lists[:len(p.lists)-1]
	default:
	}
}

// element returns the innermost element, or nil among the message's own fields.
func (p *place) element() pcep.Element {
	if len(p.elements) == 0 {
		return nil
	}
	return p.elements[len(p.elements)-1]
}

func (p *place) name(f *pcep.Field) string {
	if f.Name == "" {
		return p.lists[len(p.lists)-1]
	}
	return f.Name
}

func (p *place) treatment(f *pcep.Field) treatment { return treatmentOf(p.element(), p.name(f), f) }

// repeats reports whether a field only says again what others say.
func repeats(f *pcep.Field) bool {
	return f.Derived || f.Kind == pcep.KindBytes && strings.HasSuffix(f.Name, "_hex")
}

// An editor overwrites the fields of a message in a copy of its bytes.
type editor struct {
	*Mapping
	place
	message *pcep.Message
	out     []byte
}

// Enter takes a short cut for a plain IPv4 hop, which is most of the traffic.
func (e *editor) Enter(f *pcep.Field) {
	if hop, ok := f.Element.(*pcep.Prefix); ok && f.Kind == pcep.KindElement && hop.Extra == nil && hop.Address.Is4() {
		const header = 2
		to := e.ipv4(hop.Address.As4())
		copy(e.out[hop.Offset+header:], to[:])
		f.Skip = true
		return
	}
	e.place.Enter(f)
}

func (e *editor) Field(f *pcep.Field) {
	if f.Kind == pcep.KindFlag || repeats(f) {
		return
	}
	start, end := f.Range()
	switch e.treatment(f) {
	case harmless:
	case asAddress:
		e.replaceAddress(f.Address, e.out[start:end])
	case asName:
		copy(e.out[start:end], e.Name(f.Text))
	case asID:
		copy(e.out[start:end], e.id(f.Bytes))
	case asDistinguisher:
		const form = 2
		copy(e.out[start+form:end], e.id(f.Bytes[form:]))
	case asAS:
		e.set(f, e.as(uint32(f.Number)))
	case asLabel:
		if e.opts.Labels {
			e.set(f, e.label(uint32(f.Number)))
		}
	case asDate:
		if s, ok := e.element().(*pcep.Schedule); !ok || !s.Relative {
			e.set(f, uint32(e.Time(time.Unix(int64(f.Number), 0)).Unix()))
		}
	case asRouterID:
		e.set(f, e.routerID(uint32(f.Number)))
	case asGlobalID:
		if f.Number < smallestAddress {
			e.set(f, e.as(uint32(f.Number)))
		} else {
			e.set(f, e.routerID(uint32(f.Number)))
		}
	case opaque, undeclared:
		e.hide(f, e.out[start:end])
	}
}

// smallestAddress is 1.0.0.0. A number below it is an index, and no address.
const smallestAddress = 1 << 24

func (m *Mapping) routerID(v uint32) uint32 {
	if v < smallestAddress {
		return v
	}
	var from [4]byte
	binary.BigEndian.PutUint32(from[:], v)
	to := m.ipv4(from)
	return binary.BigEndian.Uint32(to[:])
}

// replaceAddress writes as much of the replacement as the field holds.
func (e *editor) replaceAddress(a netip.Addr, field []byte) {
	a = e.Address(a)
	if p, ok := e.element().(*pcep.FlowPrefix); ok {
		a = netip.PrefixFrom(a, int(p.PrefixLength)).Masked().Addr()
	}
	b := a.As16()
	copy(field, b[16-a.BitLen()/8:])
}

// set writes a number of at most 32 bits.
func (e *editor) set(f *pcep.Field, v uint32) {
	for i := range f.Width {
		at, mask := (f.Pos+i)>>3, byte(0x80)>>((f.Pos+i)&7)
		e.out[at] &^= mask
		if v>>(f.Width-1-i)&1 != 0 {
			e.out[at] |= mask
		}
	}
}

// hide counts a field that we can't see into, and zeroes it unless it is to be kept.
func (e *editor) hide(f *pcep.Field, field []byte) {
	count, size := &e.unknown.Unknown, len(field)
	switch element := e.element(); {
	case f.Name == "reserved":
		size = len(slices.DeleteFunc(slices.Clone(f.Bytes), func(b byte) bool { return b == 0 }))
	case f.Name == "trailing", element != nil && element.OnWire().Err() != nil:
		count = &e.unknown.Malformed
	case f.Name == "information", e.spaces[len(e.spaces)-1] == pcep.SpaceCiscoTLV:
		count = &e.unknown.Vendor
	}
	*count += size
	switch {
	case e.opts.KeepUnknown:
	case f.Name == "reserved": // a mask over the element
		for i, set := range f.Bytes {
			field[i] &^= set
		}
	case f.Name == "trailing":
		clear(field)
		e.keepMalformed(f.Bytes, field)
	case f.Kind == pcep.KindBytes:
		clear(field)
	default:
		e.set(f, 0)
	}
}

// keepMalformed keeps zeroed bytes from being read as something else than the original ones.
func (e *editor) keepMalformed(original, zeroed []byte) {
	const tlvHeader = 4
	switch e.element().(type) {
	case nil:
		// Whether the item before them is whole depends on whether they begin like another.
		if len(original) == 0 || e.message.Unframed {
			return
		}
		if class := pcep.Class(original[0]); class == pcep.ClassRP || class == pcep.ClassSRP || class == pcep.ClassLSP {
			zeroed[0] = original[0]
		}
	case *pcep.ERO, *pcep.RRO, *pcep.SERO, *pcep.SRRO, *pcep.IRO: // no subobject has a length of zero
	default:
		// Zeros are a row of empty TLVs, so the first gets a length that nothing can hold.
		if len(zeroed) >= tlvHeader {
			zeroed[2], zeroed[3] = 0xff, 0xff
		}
	}
}
