package pcep

import (
	"bytes"
	"encoding/binary"
	"fmt"
	"net/netip"
	"slices"
)

// maxDepth bounds how deeply TLVs and subobjects nest within an object.
const maxDepth = 8

// Decode decodes one message. It accepts any bytes: what is wrong with them is in the message's Errors.
// The message points into b.
func Decode(b []byte) *Message { return new(Decoder).Decode(b) }

// A Decoder decodes message after message into the same memory. Its zero value is ready for use.
type Decoder struct {
	// Pack leaves plain routes as a [PackedRoute], for a reader that wants only their hops.
	Pack bool

	codec   codec
	message Message

	pools      []pool // by Definition.id
	inUse      []bool
	used       []int
	objects    []Object
	tlvs       listArena[TLV]
	subobjects listArena[Subobject]
	addresses  arena[netip.Addr]

	usual       usualElements
	layoutsOnly bool // lets a test compare the shortcuts with the layouts
}

// Decode is like the function Decode, but the message is valid only until the next call.
func (d *Decoder) Decode(b []byte) *Message {
	d.reset()
	d.decode(&d.message, b)
	return &d.message
}

// DecodeAll decodes the Raw of each message into that message. All are valid until the next call of either method.
func (d *Decoder) DecodeAll(messages []Message) {
	d.reset()
	for i := range messages {
		d.decode(&messages[i], messages[i].Raw)
	}
}

func (d *Decoder) decode(m *Message, b []byte) {
	*m = Message{Wire: Wire{Length: len(b)}, Raw: b}
	c := &d.codec
	c.decoder, c.message, c.buf, c.pos, c.scope = d, m, b, 0, scope{wire: &m.Wire, end: len(b)}

	if cause := unframed(b); cause != "" {
		m.Unframed = true
		c.abandon("%s", cause)
		return
	}
	m.Version, m.Flags, m.Type = b[0]>>5, b[0]&0x1f, MessageType(b[1])
	if m.Version != Version {
		c.malformed(nil, 0, "PCEP version %d, want %d", m.Version, Version)
	}
	c.pos = HeaderLength << 3
	first := len(d.objects)
	for c.left() > 0 {
		if o, length := d.usualObject(b, c.offset()); o != nil {
			d.objects, c.pos = append(d.objects, o), c.pos+length<<3
		} else if o := c.decodeObject(); o != nil {
			d.objects = append(d.objects, o)
		}
	}
	m.Objects = slices.Clip(d.objects[first:])
}

func unframed(b []byte) (cause string) {
	switch {
	case len(b) < HeaderLength:
		return fmt.Sprintf("%d bytes are too few for a message header", len(b))
	case b[0]>>5 == 0:
		return fmt.Sprintf("% x is no message header: its version is 0", b[:HeaderLength])
	case length16(b) != len(b):
		return fmt.Sprintf("message header % x gives a length of %d, and %d bytes are here", b[:HeaderLength], length16(b), len(b))
	}
	return ""
}

// length16 reads the length of a message, object or TLV header.
func length16(header []byte) int { return int(binary.BigEndian.Uint16(header[2:])) }

func (d *Decoder) reset() {
	if d.pools == nil {
		d.pools, d.inUse = make([]pool, registry.size), make([]bool, registry.size)
	}
	for _, id := range d.used {
		d.pools[id].reset()
		d.inUse[id] = false
	}
	d.used, d.objects = d.used[:0], d.objects[:0]
	d.tlvs.reset()
	d.subobjects.reset()
	d.addresses.reset()
	d.usual.reset()
}

func (d *Decoder) new(def *Definition) Element {
	if !d.inUse[def.id] {
		if d.pools[def.id] == nil {
			d.pools[def.id] = def.newPool()
		}
		d.inUse[def.id], d.used = true, append(d.used, def.id)
	}
	return d.pools[def.id].get()
}

// header returns the next size bytes without consuming them, or gives up the rest of the element.
func (c *codec) header(size int, what string) []byte {
	if c.left() < size {
		c.abandon("%d bytes are left, too few for %s header", c.left(), what)
		return nil
	}
	if c.depth > maxDepth {
		c.abandon("nested more than %d deep, which is the limit", maxDepth)
		return nil
	}
	return c.buf[c.offset():][:size]
}

// fits reports whether the element at the cursor can be delimited, and gives up the rest of its parent if not.
func (c *codec) fits(s Space, code uint16, length, least int) bool {
	switch {
	case length < least:
		c.abandon("%s has a length of %d, less than its own header", title(s, code), length)
	case length > c.left() && s.isTLV():
		c.abandon("%s", c.wrongLength(standardMeaning(s, code), s, code, c.offset(), c.end))
	case length > c.left():
		c.abandon("%s needs %d bytes, and only %d are left", title(s, code), length, c.left())
	default:
		return true
	}
	return false
}

func (c *codec) decodeObject() Object {
	b := c.header(4, "an object")
	if b == nil {
		return nil
	}
	code, length := uint16(b[0])<<4|uint16(b[1]>>4), length16(b)
	if !c.fits(SpaceObject, code, length, 4) {
		return nil
	}
	c.class = Class(b[0])
	o := c.decodeBody(SpaceObject, code, 4, length).(Object)
	h := o.Header()
	h.Class, h.Type, h.ProcessingRule, h.Ignore = c.class, b[1]>>4, b[1]&2 != 0, b[1]&1 != 0
	if reserved := b[1] >> 2 & 3; reserved != 0 {
		h.extra().Reserved = putBits(h.extra().Reserved, 12, 2, uint64(reserved))
	}
	if length&3 != 0 {
		c.unaligned(o, SpaceObject, code)
	}
	return o
}

func (c *codec) unaligned(e Element, s Space, code uint16) {
	if w := e.OnWire(); w.Err() == nil {
		c.malformed(e, w.Offset, "%s has a length of %d, which is no multiple of 4", title(s, code), w.Length)
	}
}

func (c *codec) decodeTLVs(s Space) []TLV {
	list := &c.decoder.tlvs
	mark := len(list.stack)
	for c.left() > 0 {
		b := c.header(4, "a TLV")
		if b == nil {
			break
		}
		code, length := binary.BigEndian.Uint16(b), s.uncounted()+length16(b)
		if !c.fits(s, code, length, 4) {
			break
		}
		t := c.decodeBody(s, code, 4, length).(TLV)
		t.Header().Type = code
		if padding(length) > 0 {
			got := c.take(min(padding(length), c.left()))
			if !bytes.Equal(got, usualPadding(s, length, c.left() == 0)) {
				t.OnWire().extra().Padding = got
			}
		}
		list.stack = append(list.stack, t)
	}
	return list.cut(mark)
}

// usualPadding returns the zeros after a TLV. The length of PATH-SETUP-TYPE-CAPABILITY
// leaves out those of its last sub-TLV (RFC 8408 §3).
func usualPadding(s Space, length int, last bool) []byte {
	if last && s == SpaceSetupTypeTLV {
		return nil
	}
	return zeros[:padding(length)]
}

var zeros [3]byte

func (c *codec) decodeSubobjects(s Space) []Subobject {
	list := &c.decoder.subobjects
	mark := len(list.stack)
	for c.left() > 0 {
		if hop := c.usualHop(s); hop != nil {
			list.stack = append(list.stack, hop)
			continue
		}
		b := c.header(2, "a subobject")
		if b == nil {
			break
		}
		typ, loose := b[0], false
		if s != SpaceRRO {
			typ, loose = b[0]&0x7f, b[0]&0x80 != 0
		}
		if !c.fits(s, uint16(typ), int(b[1]), 2) {
			break
		}
		sub := c.decodeBody(s, uint16(typ), 2, int(b[1])).(Subobject)
		h := sub.Header()
		h.Type, h.Loose = typ, loose
		if h.Length&3 != 0 {
			c.unaligned(sub, s, uint16(typ))
		}
		list.stack = append(list.stack, sub)
	}
	return list.cut(mark)
}

// decodeBody decodes the element at the cursor as the first meaning of its number that fits, or else keeps its bytes.
func (c *codec) decodeBody(s Space, code uint16, header, length int) Element {
	m, start := c.message, c.offset()
	errors := len(m.Errors)
	def := registry.find(s, code)
	for ; def != nil; def = def.next {
		home := def.atHome(c.class)
		if def.Nonstandard && !home {
			continue
		}
		e, fits := c.decodeAs(def, start, header, length)
		sure := home && !def.Nonstandard && !def.lenient
		if fits && (sure || len(m.Errors) == errors) {
			return e
		}
		m.Errors = m.Errors[:errors]
		if home && !def.Nonstandard {
			break
		}
	}
	e, _ := c.decodeAs(rawDefinition(s), start, header, length)
	e.OnWire().def = def
	switch {
	case def == nil || def.lenient:
	case s.isTLV():
		c.malformed(e, start, "%s", c.wrongLength(def, s, code, start, start+length))
	default:
		c.malformed(e, start, "%s has %d bytes after its header, which don't hold its fields", title(s, code), length-header)
	}
	return e
}

func (c *codec) decodeAs(def *Definition, start, header, length int) (e Element, fits bool) {
	e = c.decoder.new(def)
	w := e.OnWire()
	w.Offset, w.Length, w.def = start, length, def

	if c.depth == 0 {
		c.object = e
	}
	// The scope is saved and set field by field, because copying it whole was a tenth of decoding.
	element, wire, outerDef, outerStart, end, misfit := c.element, c.wire, c.def, c.start, c.end, c.misfit
	c.element, c.wire, c.def, c.start, c.end, c.misfit = e, w, def, start, start+length, false
	c.pos = (start + header) << 3
	c.depth++
	e.layout(c)
	fits = !c.misfit
	switch {
	case !fits || c.left() == 0:
	case def.Space.isTLV():
		declared := length - def.Space.uncounted()
		c.abandon("%s declares a length of %d, and the right length is %d", title(def.Space, def.code()), declared, declared-c.left())
	default:
		c.abandon("%s has %d bytes after its last field", title(def.Space, def.code()), c.left())
	}
	c.depth--
	c.element, c.wire, c.def, c.start, c.end, c.misfit = element, wire, outerDef, outerStart, end, misfit
	c.pos = (start + length) << 3
	return e, fits
}

// abandon keeps the rest of the current element as bytes.
func (c *codec) abandon(format string, args ...any) {
	c.malformed(c.element, c.offset(), format, args...)
	c.wire.extra().Trailing = c.take(c.left())
}

// malformed marks an element or, if that is nil, the message.
func (c *codec) malformed(in Element, offset int, format string, args ...any) {
	m := c.message
	err := &Error{Offset: offset, Cause: fmt.Sprintf(format, args...), In: in}
	m.Errors = append(m.Errors, err)
	if in == nil {
		m.extra().Err = err
	} else {
		in.OnWire().extra().Err = err
	}
}

// title names an element in a message about it.
func title(s Space, code uint16) string {
	noun := "TLV"
	switch rawDefinition(s) {
	case rawObject:
		noun = "object"
	case rawSubobject:
		noun = "subobject"
	}
	if d := standardMeaning(s, code); d != nil {
		return "the " + d.Name + " " + noun
	}
	if s == SpaceObject {
		return fmt.Sprintf("an object of class %d, type %d", code>>4, code&15)
	}
	return fmt.Sprintf("a %s of type %d", noun, code)
}
