package pcep

import (
	"fmt"
	"net/netip"
)

// A Visitor receives the field tree of a message. The Field is reused: it is valid only during the call.
type Visitor interface {
	// Field is called for a value. An entry of a list has no Name.
	Field(f *Field)
	// Enter is called for a list, a group or an element, and Leave after its contents.
	Enter(f *Field)
	Leave(k Kind)
}

// A Field is one node of a message's field tree. Kind says which of its values counts.
type Field struct {
	Name string // the JSON key; for an element, its registered name
	Kind Kind
	// Pos and Width locate the field in its message, in bits. A list or group has no Width.
	Pos, Width int
	// Derived marks a length, a name or an explanation: Build ignores it.
	Derived bool
	// Skip may be set by Enter on a KindElement, to pass over its fields and its Leave.
	Skip bool

	Number  uint64
	Meaning fmt.Stringer // of a KindNumber whose values have names, else nil
	Float   float32
	Address netip.Addr
	Text    string
	Bytes   []byte
	Element Element
	Space   Space // of a KindElement, and of a list of elements
}

// Range returns the bytes of the message that the field touches.
func (f *Field) Range() (start, end int) { return f.Pos >> 3, (f.Pos + f.Width + 7) >> 3 }

// Kind is the type of a Field.
type Kind uint8

// The kinds of field.
const (
	KindNumber  Kind = iota + 1 // Number
	KindFlag                    // Number, 0 or 1
	KindWord                    // Text, the name of Number
	KindBits                    // Number, as Bits
	KindFloat                   // Float; a NaN is followed by its bytes as NAME_hex
	KindAddress                 // Address; the Width of a prefix may cover only its leading bytes
	KindText                    // Text; one that is not UTF-8 is followed by its bytes as NAME_hex
	KindBytes                   // Bytes
	KindList
	KindGroup
	KindElement // Element
)

// next describes the field at the cursor and moves past it.
func (c *codec) next(name string, kind Kind, width int) *Field {
	f := &c.field
	f.Name, f.Kind, f.Pos, f.Width, f.Derived = name, kind, c.pos, width, false
	c.pos += width
	return f
}

// A Walker walks message after message without allocating. Its zero value is ready for use.
type Walker struct{ codec codec }

func (w *Walker) start(v Visitor) *codec {
	c := &w.codec
	c.mode, c.visitor, c.pos, c.scope = walking, v, 0, scope{}
	return c
}

// Walk gives v the fields of a decoded message, in the order of their bytes.
func (m *Message) Walk(v Visitor) { new(Walker).Message(m, v) }

// Message is like [Message.Walk].
func (w *Walker) Message(m *Message, v Visitor) {
	c := w.start(v)
	if m.Version != Version && !m.Unframed {
		number(c, "version", 3, &m.Version)
	}
	c.pos = 3
	if m.Flags != 0 {
		number(c, "flags", 5, &m.Flags)
	}
	c.pos = 8
	f := c.next("type", KindWord, 8)
	f.Number, f.Text = uint64(m.Type), m.TypeName()
	if m.Unframed {
		f.Pos, f.Width = 0, 0
	}
	v.Field(f)
	if !m.Type.Known() && !m.Unframed {
		c.pos = 8
		number(c, "type_number", 8, &m.Type)
	}
	if m.Unframed {
		c.pos = 0
		c.count("length", 0, m.Length)
	} else {
		c.count("length", 16, m.Length)
	}
	elements(c, "objects", SpaceObject, &m.Objects)
	c.walkExtra(&m.Wire)
}

// Object gives v one decoded object, as a KindElement.
func (w *Walker) Object(o Object, v Visitor) { w.start(v).walkElement(SpaceObject, o) }

// Walk gives v every field that such an element can have, with zero values.
// A list has one entry, except that a list of elements has none.
func (d *Definition) Walk(v Visitor) {
	e := d.newPool().get()
	e.OnWire().def = d
	setCode(e, d.code())
	(&codec{mode: walking, visitor: v, describing: true}).walkElement(d.Space, e)
}

func (c *codec) walkElement(s Space, e Element) {
	w, outer := e.OnWire(), c.scope
	c.def, c.start, c.pos = w.def, w.Offset, w.Offset<<3
	f := c.next(w.Name(), KindElement, w.Length<<3)
	f.Element, f.Space, f.Skip, c.pos = e, s, false, f.Pos
	c.visitor.Enter(f)
	if !f.Skip {
		c.describeHeader(s, e)
		e.layout(c)
		c.walkExtra(w)
		c.visitor.Leave(KindElement)
	}
	c.scope = outer
}

// describeHeader is the layout of an element's header for walking and building.
func (c *codec) describeHeader(s Space, e Element) {
	w := e.OnWire()
	switch e := e.(type) {
	case Object:
		h := e.Header()
		number(c, "class", 8, &h.Class)
		number(c, "type", 4, &h.Type)
		c.note("name", 12, (*elementName)(w))
		c.pos += 2
		c.flag("processing_rule", &h.ProcessingRule)
		c.flag("ignore", &h.Ignore)
		c.count("length", 16, w.Length)
	case TLV:
		number(c, "type", 16, &e.Header().Type)
		c.note("name", 16, (*elementName)(w))
		c.count("length", 16, max(w.Length-s.uncounted(), 0))
	case Subobject:
		h, width := e.Header(), 8
		if s != SpaceRRO {
			width = 7
			c.flag(looseName(s), &h.Loose)
		}
		number(c, "type", width, &h.Type)
		c.note("name", width, (*elementName)(w))
		c.count("length", 8, w.Length)
	}
}

func looseName(s Space) string {
	if s == SpaceXRO {
		return "avoid"
	}
	return "loose"
}

type elementName Wire

func (n *elementName) String() string { return (*Wire)(n).Name() }

func (c *codec) walkExtra(w *Wire) {
	x := w.Extra
	if x == nil {
		return
	}
	end := w.Offset + w.Length
	if x.Reserved != nil {
		c.pos = w.Offset << 3
		c.bytes("reserved", toEnd, &x.Reserved)
	}
	if x.Trailing != nil {
		c.pos = (end - len(x.Trailing)) << 3
		c.bytes("trailing", toEnd, &x.Trailing)
	}
	if x.Padding != nil {
		c.pos = end << 3
		c.bytes("padding", toEnd, &x.Padding)
	}
	if x.Err != nil {
		c.pos = x.Err.Offset << 3
		f := c.next("malformed", KindText, (end-x.Err.Offset)<<3)
		f.Text, f.Derived = x.Err.Error(), true
		c.visitor.Field(f)
	}
}
