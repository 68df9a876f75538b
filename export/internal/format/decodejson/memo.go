package decodejson

import (
	"bytes"
	"encoding/binary"
	"hash/maphash"
	"slices"

	"github.com/pcepscope/pcepscope/dissect/pcep"
)

// A memo remembers the JSON of objects and of hops by their bytes. The same ones come up all through
// a capture, and one that is remembered is neither decoded nor walked. BenchmarkObjects shows what that saves.
type memo struct {
	entries []byte // each is some bytes and then their JSON; all go when it is full

	wire    []byte // a message around the object that is being decoded
	decoder pcep.Decoder
	walker  pcep.Walker
	fields  fieldWriter

	slots [memoSlots]slot // last, so that the garbage collector need not scan them
}

const (
	memoSlots, memoBytes = 1 << 15, 3 << 20
	longestObject        = 64 // longer ones rarely recur
	objectHeaderLength   = 4
)

var memoSeed = maphash.MakeSeed()

// A slot points to the latest of the entries that hash to it.
type slot struct {
	start, text, end uint32 // in entries
	part             part
}

// A part says what some bytes are. A subobject's is the class of its route, on which its meaning depends.
type part uint16

const (
	wholeObject part = 1<<8 + iota
	routeHeader
)

// appendObjects appends the JSON of objects that decode without error, each followed by a comma.
// It is the only way into the memo.
func (m *memo) appendObjects(b, objects []byte) []byte {
	for len(objects) > 0 {
		object := objects[:binary.BigEndian.Uint16(objects[2:])]
		objects = objects[len(object):]
		switch class := pcep.Class(object[0]); {
		case isRoute(object):
			b = m.appendRoute(b, object)
		case len(object) > longestObject || class == pcep.ClassRP: // a request's number does not recur
			b = append(b, m.render(object[:objectHeaderLength], object[objectHeaderLength:])...)
		default:
			b = append(b, m.lookUp(wholeObject, object, object)...)
		}
	}
	return b
}

// isRoute reports whether an object is only a header without reserved bits and a list of hops.
func isRoute(object []byte) bool {
	const typeAndReserved, typeOne = 0xfc, 0x10
	switch pcep.Class(object[0]) {
	case pcep.ClassERO, pcep.ClassRRO, pcep.ClassSERO, pcep.ClassSRRO:
		return object[1]&typeAndReserved == typeOne
	default:
		return false
	}
}

// appendRoute goes hop by hop, because hops recur far more often than whole routes do.
func (m *memo) appendRoute(b, route []byte) []byte {
	b = append(b, m.lookUp(routeHeader, route[:objectHeaderLength], route)...)
	for rest := route[objectHeaderLength:]; len(rest) > 0; rest = rest[rest[1]:] {
		b = append(append(b, m.lookUp(part(route[0]), rest[:rest[1]], route)...), ',')
	}
	return appendClose(appendClose(b, ']'), '}')
}

// lookUp returns the JSON of wire, which is a part of object. It is valid until the next call.
func (m *memo) lookUp(p part, wire, object []byte) []byte {
	s := &m.slots[(maphash.Bytes(memoSeed, wire)+uint64(p))%memoSlots]
	if s.part == p && bytes.Equal(m.entries[s.start:s.text], wire) {
		return m.entries[s.text:s.end]
	}
	var text []byte
	switch header := object[:objectHeaderLength]; p {
	case wholeObject:
		text = m.render(header, object[objectHeaderLength:])
	case routeHeader:
		text = m.render(header, object[objectHeaderLength:])
		text = text[:bytes.IndexByte(text, '[')+1]
	default:
		text = m.render(header, wire) // as a route of this one hop
		text = text[bytes.IndexByte(text, '[')+1 : len(text)-len("]},")]
	}
	if len(m.entries)+len(wire)+len(text) > cap(m.entries) {
		clear(m.slots[:])
		m.entries = slices.Grow(m.entries[:0], memoBytes)
	}
	start := len(m.entries)
	m.entries = append(append(m.entries, wire...), text...)
	*s = slot{uint32(start), uint32(start + len(wire)), uint32(len(m.entries)), p}
	return text
}

// render decodes an object and returns its JSON, with a comma. It is valid until the next call.
func (m *memo) render(header, body []byte) []byte {
	length := uint16(objectHeaderLength + len(body))
	m.wire = binary.BigEndian.AppendUint16(append(m.wire[:0], pcep.Version<<5, 0), pcep.HeaderLength+length)
	m.wire = append(binary.BigEndian.AppendUint16(append(m.wire, header[:2]...), length), body...)
	m.fields.b = m.fields.b[:0]
	m.walker.Object(m.decoder.Decode(m.wire).Objects[0], &m.fields)
	return m.fields.b
}
