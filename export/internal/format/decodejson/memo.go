package decodejson

import (
	"encoding/binary"
	"sync"

	"github.com/pcepscope/pcepscope/dissect/pcep"
)

// A memo remembers the JSON of short objects and subobjects by their bytes. The same hops and
// attributes come up all through a capture, and their text is twenty times as long as they are.
// BenchmarkFields shows what that saves.
// TLVs are left out, because the meaning of some depends on the rest of their object.
type memo struct {
	slots [1 << memoBits]memoSlot

	message []byte // nil if it has errors, whose text names their place
	class   pcep.Class
	open    []openElement
	walker  pcep.Walker
	fields  fieldWriter
}

const memoBits, longestMemoized = 11, 24

// memos keeps a memo in the cache of the core that last used it.
var memos = sync.Pool{New: func() any { return new(memo) }}

type memoSlot struct {
	key  memoKey
	text []byte
}

type memoKey struct {
	wire  [longestMemoized]byte // which includes the length
	space pcep.Space
	class pcep.Class // of the enclosing object
}

// An openElement is one whose text is being written, from start on. It has a slot if that is to be remembered.
type openElement struct {
	slot  *memoSlot
	key   memoKey
	start int
}

// appendMessage appends the fields of a message, each followed by a comma. It is the one way into the memo.
func (m *memo) appendMessage(b []byte, message *pcep.Message) []byte {
	m.message = message.Raw
	if len(message.Errors) > 0 {
		m.message = nil
	}
	m.fields = fieldWriter{b: b, memo: m}
	m.walker.Message(message, &m.fields)
	return m.fields.b
}

// enter returns the text of an element. If that is nil, leave must follow its writing.
func (m *memo) enter(f *pcep.Field, start int) []byte {
	if m == nil || m.message == nil {
		return nil
	}
	from, to := f.Range()
	if f.Space == pcep.SpaceObject {
		m.class = pcep.Class(m.message[from])
	}
	route := f.Space == pcep.SpaceERO || f.Space == pcep.SpaceRRO
	recurs := f.Space == pcep.SpaceObject && m.class != pcep.ClassSRP && m.class != pcep.ClassRP && m.class != pcep.ClassEndPoints
	if !route && !recurs || to-from > longestMemoized {
		m.open = append(m.open, openElement{})
		return nil
	}
	key := memoKey{space: f.Space, class: m.class}
	copy(key.wire[:], m.message[from:to])
	slot := &m.slots[key.hash()]
	if slot.key == key {
		return slot.text
	}
	m.open = append(m.open, openElement{slot, key, start})
	return nil
}

func (m *memo) leave(text []byte) {
	if m == nil || m.message == nil {
		return
	}
	last := len(m.open) - 1
	if e := &m.open[last]; e.slot != nil {
		e.slot.key, e.slot.text = e.key, append(e.slot.text[:0], text[e.start:]...)
	}
	m.open = m.open[:last]
}

func (k *memoKey) hash() uint64 {
	const golden = 0x9e3779b97f4a7c15
	x := uint64(k.class)
	for i := 0; i < len(k.wire); i += 8 {
		x = (x ^ x>>32 ^ binary.LittleEndian.Uint64(k.wire[i:])) * golden
	}
	return (x ^ x>>32) * golden >> (64 - memoBits)
}
