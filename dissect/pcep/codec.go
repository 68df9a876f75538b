package pcep

import (
	"encoding/binary"
	"fmt"
)

// mode is what a codec does with each field that a layout method names.
type mode uint8

const (
	decoding mode = iota // bytes to struct
	encoding             // struct to bytes
	walking              // struct to Visitor
	building             // named values to struct
)

// A codec is the cursor that every layout method is written against.
type codec struct {
	mode mode
	buf  []byte // the message being read, or the output
	pos  int    // in bits
	scope

	decoder *Decoder // decoding
	message *Message // decoding
	object  Element  // decoding: the enclosing object, as far as it has been read
	// measuring means that this is a trial, to find the right length of a TLV.
	measuring bool
	err       error // encoding and building: the first failure

	visitor    Visitor // walking
	field      Field
	meaning    valueName
	describing bool // walk every field that a type can have

	source source // building
}

// scope is the element that the cursor is in.
type scope struct {
	element    Element // nil for the message
	wire       *Wire
	def        *Definition
	start, end int   // in bytes; end is known only when decoding
	class      Class // of the enclosing object
	depth      int
	misfit     bool // decoding: the bytes don't hold these fields
}

// toEnd stands for a size or count that runs to the end of the element.
const toEnd = -1

func (c *codec) offset() int { return c.pos >> 3 }

// left returns how many bytes of the element are still to be decoded.
func (c *codec) left() int { return c.end - c.offset() }

// typ returns the type number of the current element.
func (c *codec) typ() uint16 { return c.def.Type }

// read returns the next width bits, at least one, which lie within eight bytes.
func (c *codec) read(width int) uint64 {
	if c.pos+width > c.end<<3 {
		c.misfit, c.pos = true, c.end<<3
		return 0
	}
	pos := c.pos
	c.pos += width
	if len(c.buf) < 8 {
		return bitsAt(c.buf, pos, width)
	}
	// Near the end of the message the eight bytes begin before the field.
	i := min(pos>>3, len(c.buf)-8)
	return binary.BigEndian.Uint64(c.buf[i:]) << ((pos - i<<3) & 63) >> ((64 - width) & 63)
}

// bitsAt returns width bits of b from bit pos on. Beyond b they are zero.
func bitsAt(b []byte, pos, width int) uint64 {
	var word uint64
	if i := pos >> 3; i+8 <= len(b) {
		word = binary.BigEndian.Uint64(b[i:])
	} else if i < len(b) {
		var tail [8]byte
		copy(tail[:], b[i:])
		word = binary.BigEndian.Uint64(tail[:])
	}
	return word << (pos & 7) >> (64 - width)
}

// putBits sets width bits of b from bit pos on, which must be zero, and extends b to hold them.
func putBits(b []byte, pos, width int, v uint64) []byte {
	for end := (pos + width + 7) >> 3; len(b) < end; {
		b = append(b, 0)
	}
	v = v << (64 - width) >> (pos & 7)
	for i := pos >> 3; v != 0; i, v = i+1, v<<8 {
		b[i] |= byte(v >> 56)
	}
	return b
}

// take returns the next n bytes, or nil if the element ends first.
func (c *codec) take(n int) []byte {
	at := c.offset()
	if n > c.left() {
		c.misfit, c.pos = true, c.end<<3
		return nil
	}
	c.pos += n << 3
	return c.buf[at : at+n : at+n]
}

func (c *codec) write(name string, width int, v uint64) {
	if width < 64 && v>>width != 0 {
		c.fail(name, "%d does not fit in %d bits", v, width)
	}
	c.buf = putBits(c.buf, c.pos, width, v)
	c.pos += width
}

func (c *codec) writeBytes(b []byte) {
	c.buf = append(c.buf, b...)
	c.pos += len(b) << 3
}

// fail records why a value can't be encoded.
func (c *codec) fail(name, format string, args ...any) {
	if c.err != nil {
		return
	}
	if c.def != nil {
		name = c.def.Name + " " + name
	}
	c.err = fmt.Errorf("%s: %s", name, fmt.Sprintf(format, args...))
}
