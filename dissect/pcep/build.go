package pcep

import (
	"maps"
	"slices"
	"strings"
)

// Build makes a message from its fields, and so undoes [Message.Walk]. The values are those of
// encoding/json: bool, string, float64 or json.Number, []any, and map[string]any for an element or
// group; bytes are hex. Derived fields are ignored, and a missing number or flag is zero. An unknown
// key or a value that does not fit is an error that names its path, such as objects[1].plsp_id.
func Build(fields map[string]any) (*Message, error) {
	c := &codec{mode: building, source: source{fields: map[string]any{"": fields}}}
	m := new(Message)
	c.source.inside("", func() {
		number(c, "version", 3, &m.Version)
		number(c, "flags", 5, &m.Flags)
		c.buildType(m)
		c.count("length", 16, 0)
		elements(c, "objects", SpaceObject, &m.Objects)
		c.buildExtra(&m.Wire)
	})
	if c.source.err != nil {
		return nil, c.source.err
	}
	return m, nil
}

func (c *codec) buildType(m *Message) {
	number(c, "type_number", 8, &m.Type)
	name := c.source.text("type")
	switch i := slices.Index(messageNames[:], name); {
	case name == unframedName:
		m.Unframed = true
	case i > 0:
		m.Type = MessageType(i)
	case i < 0:
		c.source.fail("type", "%q is no message type; want one of %s", name, strings.Join(messageNames[1:], ", "))
	}
}

func (c *codec) buildElement(s Space) (e Element) {
	c.source.inside("", func() {
		outer := c.scope
		def := c.source.definition(s)
		if _, raw := c.source.fields["raw"]; raw || def == nil {
			e = rawDefinition(s).newPool().get()
		} else {
			e = def.newPool().get()
		}
		w := e.OnWire()
		w.def, c.def = def, def
		c.describeHeader(s, e)
		e.layout(c)
		c.buildExtra(w)
		c.scope = outer
	})
	return e
}

// definition looks up the element whose fields are at hand. Its name tells the meanings of one number apart.
func (s *source) definition(space Space) *Definition {
	peek := source{fields: maps.Clone(s.fields)}
	code := uint16(peek.number("type", 16))
	required := []string{"type"}
	if space == SpaceObject {
		code |= uint16(peek.number("class", 8)) << 4
		required = append(required, "class")
	}
	for _, key := range required {
		if s.fields[key] == nil {
			s.fail(key, "is missing")
		}
	}
	var last *Definition
	for d := registry.find(space, code); d != nil; d = d.next {
		last = d
		if d.Name == s.fields["name"] {
			break
		}
	}
	return last
}

func setCode(e Element, code uint16) {
	switch e := e.(type) {
	case Object:
		e.Header().Class, e.Header().Type = Class(code>>4), uint8(code&15)
	case TLV:
		e.Header().Type = code
	case Subobject:
		e.Header().Type = uint8(code)
	}
}

func (c *codec) buildExtra(w *Wire) {
	c.source.take("malformed")
	x := Extra{Reserved: c.source.bytes("reserved"), Trailing: c.source.bytes("trailing"), Padding: c.source.bytes("padding")}
	if x.Reserved != nil || x.Trailing != nil || x.Padding != nil {
		w.Extra = &x
	}
}
