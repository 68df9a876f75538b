package pcep

import "fmt"

// wrongLength says what is wrong with the length of the TLV at start: what it declares, and what would be right.
// Only the bytes up to end are the TLV's own.
func (c *codec) wrongLength(def *Definition, s Space, code uint16, start, end int) string {
	declared := length16(c.buf[start:])
	said := fmt.Sprintf("%s declares a length of %d", title(s, code), declared)
	if right, known := c.rightLength(def, c.buf[start:end]); known && right != declared {
		return fmt.Sprintf("%s, and the right length is %d", said, right)
	}
	if room := end - start - s.uncounted(); room < declared {
		return fmt.Sprintf("%s, and there is room for only %d", said, room)
	}
	return said + ", which does not fit its fields"
}

// rightLength finds where the fields of a TLV end, by reading it with zeros appended.
// That is not known for a TLV with a list, text or sub-TLVs that run to its end.
func (c *codec) rightLength(def *Definition, tlv []byte) (length int, known bool) {
	const longestFixed = 64
	if def == nil || c.measuring || len(tlv) > longestFixed {
		return 0, false
	}
	buf := make([]byte, 2*longestFixed)
	copy(buf, tlv)
	trial := codec{decoder: c.decoder, message: new(Message), buf: buf, object: c.object, measuring: true}
	trial.class, trial.depth = c.class, c.depth
	e, fits := trial.decodeAs(def, 0, 4, len(buf))
	extra := e.OnWire().Extra
	if !fits || extra == nil || len(extra.Trailing) == 0 {
		return 0, false
	}
	return len(buf) - len(extra.Trailing) - def.Space.uncounted(), true
}

// isTLV reports whether the elements of a space are TLVs.
func (s Space) isTLV() bool { return rawDefinition(s) == rawTLV }

// standardMeaning returns what a code point means in an RFC, or nil.
func standardMeaning(s Space, code uint16) *Definition {
	d := registry.find(s, code)
	for d != nil && d.Nonstandard {
		d = d.next
	}
	return d
}
