package pcep

import (
	"errors"
	"fmt"
	"slices"
)

// ErrTooLong means that a message or an object is longer than its length field can say.
var ErrTooLong = errors.New("longer than 65535 bytes")

// Append appends the message's bytes to b, with every length worked out anew.
// On an error it returns b unchanged.
func (m *Message) Append(b []byte) ([]byte, error) {
	c := newEncoder(b)
	if !m.Unframed {
		version := m.Version
		if version == 0 {
			version = Version
		}
		c.write("version", 3, uint64(version))
		c.write("flags", 5, uint64(m.Flags))
		c.write("type", 8, uint64(m.Type))
		c.write("length", 16, 0)
		elements(c, "objects", SpaceObject, &m.Objects)
	}
	if m.Extra != nil {
		c.writeBytes(m.Extra.Trailing)
	}
	if !m.Unframed {
		c.setLength(m.Type.String(), len(b)+2, 16, len(c.buf)-len(b))
	}
	return c.result(b)
}

// AppendObject appends the bytes of one object to b. On an error it returns b unchanged.
func AppendObject(b []byte, o Object) ([]byte, error) {
	c := newEncoder(b)
	c.encodeElement(SpaceObject, o, true)
	return c.result(b)
}

func newEncoder(b []byte) *codec { return &codec{mode: encoding, buf: b, pos: len(b) << 3} }

func (c *codec) result(original []byte) ([]byte, error) {
	if c.err != nil {
		return original, c.err
	}
	return c.buf, nil
}

func (c *codec) setLength(name string, offset, width, length int) {
	switch {
	case length>>width == 0:
		putBits(c.buf, offset<<3, width, uint64(length))
	case width < 16:
		c.fail("length", "%d does not fit in %d bits", length, width)
	case c.err == nil:
		c.err = fmt.Errorf("%s of %d bytes: %w", name, length, ErrTooLong)
	}
}

// identify returns an element's number, and its definition unless it is raw.
func identify(s Space, e Element) (code uint16, def *Definition, ok bool) {
	switch e := e.(type) {
	case Object:
		code = uint16(e.Header().Class)<<4 | uint16(e.Header().Type&15)
	case TLV:
		code = e.Header().Type
	case Subobject:
		code = uint16(e.Header().Type)
	}
	def = e.OnWire().def
	switch e.(type) {
	case *RawObject, *RawTLV, *RawSubobject:
		return code, def, true
	}
	// A decoded element may have been renumbered, or moved from an ERO to an RRO.
	if def == nil || def.Space != s || def.code() != code {
		def = registry.of(s, e, code)
		if def == nil {
			return code, nil, false
		}
	}
	return def.code(), def, true
}

func (c *codec) encodeElement(s Space, e Element, last bool) {
	code, def, ok := identify(s, e)
	if !ok {
		c.fail(fmt.Sprintf("%T", e), "can't stand here, or can't have type number %d", code)
		return
	}
	outer, w, start := c.scope, e.OnWire(), c.offset()
	c.scope = scope{element: e, wire: w, def: def, start: start}
	defer func() { c.scope = outer }()

	switch e := e.(type) {
	case Object:
		h := e.Header()
		c.write("type", 12, uint64(code))
		c.reserved(2)
		c.flag("processing_rule", &h.ProcessingRule)
		c.flag("ignore", &h.Ignore)
		c.write("length", 16, 0)
		c.setLength("an object", start+2, 16, c.encodeBody(e))
	case TLV:
		c.write("type", 16, uint64(code))
		c.write("length", 16, 0)
		length := c.encodeBody(e)
		c.setLength("a TLV", start+2, 16, length-s.uncounted())
		c.writeBytes(paddingOf(s, w, length, last && !outer.hasTrailing()))
	case Subobject:
		if s == SpaceRRO {
			c.write("type", 8, uint64(code))
		} else {
			c.flag("loose", &e.Header().Loose)
			c.write("type", 7, uint64(code))
		}
		c.write("length", 8, 0)
		c.setLength("a subobject", start+1, 8, c.encodeBody(e))
	}
}

func (s *scope) hasTrailing() bool {
	return s.wire != nil && s.wire.Extra != nil && len(s.wire.Extra.Trailing) > 0
}

// encodeBody returns the length of the element with its header.
func (c *codec) encodeBody(e Element) int {
	e.layout(c)
	if c.hasTrailing() {
		c.writeBytes(c.wire.Extra.Trailing)
	}
	return c.offset() - c.start
}

// sizeOf returns how many bytes some TLVs take, for a length field that stands before them.
func sizeOf(s Space, tlvs []TLV) int {
	if len(tlvs) == 0 {
		return 0
	}
	c := newEncoder(nil)
	c.subTLVs(s, &tlvs)
	return len(c.buf)
}

// paddingOf returns a TLV's own odd padding, unless an edit has made it the wrong size.
func paddingOf(s Space, w *Wire, length int, last bool) []byte {
	if w.Extra != nil && w.Extra.Padding != nil {
		if own := w.Extra.Padding; len(own) == padding(length) || last && len(own) < padding(length) {
			return own
		}
	}
	return usualPadding(s, length, last)
}

// Clone returns a copy of a decoded message that shares no memory with it or with its Decoder.
func (m *Message) Clone() *Message { return Decode(slices.Clone(m.Raw)) }
