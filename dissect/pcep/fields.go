package pcep

import (
	"encoding/binary"
	"fmt"
	"math"
	"net/netip"
	"unicode/utf8"
)

// This file is the vocabulary of layout methods: one function for each kind of field.
// Widths are in bits and sizes in bytes.

type unsigned interface {
	~uint8 | ~uint16 | ~uint32 | ~uint64
}

// named is a pointer to a number whose values have names.
type named[T any] interface {
	*T
	fmt.Stringer
}

func number[T unsigned](c *codec, name string, width int, p *T) {
	numberMeaning(c, name, width, p, nil)
}

// enum is a number that the field tree explains.
func enum[T unsigned, P named[T]](c *codec, name string, width int, p P) {
	numberMeaning(c, name, width, (*T)(p), p)
}

func numberMeaning[T unsigned](c *codec, name string, width int, p *T, meaning fmt.Stringer) {
	switch c.mode {
	case decoding:
		*p = T(c.read(width))
	case encoding:
		c.write(name, width, uint64(*p))
	case walking:
		f := c.next(name, KindNumber, width)
		f.Number, f.Meaning = uint64(*p), meaning
		c.visitor.Field(f)
	case building:
		*p = T(c.source.number(name, width))
	}
}

// valueNames names the values of a field that has no Go type of its own. It may leave some out.
type valueNames map[uint64]string

type valueName struct{ name string }

func (v *valueName) String() string { return v.name }

// lookup is a number that the field tree explains if it can.
func lookup[T unsigned](c *codec, name string, width int, p *T, names valueNames) {
	if c.mode == walking {
		c.meaning.name = names[uint64(*p)]
		if c.meaning.name != "" {
			numberMeaning(c, name, width, p, &c.meaning)
			return
		}
	}
	number(c, name, width, p)
}

// word is a small number that is known by its name alone.
func word[T unsigned, P named[T]](c *codec, name string, width int, p P) {
	switch c.mode {
	case walking:
		f := c.next(name, KindWord, width)
		f.Number, f.Text = uint64(*p), p.String()
		c.visitor.Field(f)
	case building:
		*p = T(c.source.word(name, width, func(v uint64) string { t := T(v); return P(&t).String() }))
	default:
		number(c, name, width, (*T)(p))
	}
}

func (c *codec) flag(name string, p *bool) {
	switch c.mode {
	case decoding:
		if i := c.offset(); i < c.end {
			*p = c.buf[i]<<(c.pos&7) >= 0x80
			c.pos++
		} else {
			c.misfit = true
		}
	case encoding:
		c.write(name, 1, bit(*p))
	case walking:
		f := c.next(name, KindFlag, 1)
		f.Number = bit(*p)
		c.visitor.Field(f)
	case building:
		*p = c.source.flag(name)
	}
}

func bit(b bool) uint64 {
	if b {
		return 1
	}
	return 0
}

// Bits holds flags that had no meaning when the codec was written, by their number in the registry.
type Bits uint32

// Has reports whether bit n is set. Bit 0 is the most significant of its field.
func (b Bits) Has(n int) bool { return n >= 0 && n < 32 && b<<n>>31 != 0 }

// unassigned is the leading bits of a flag field.
func (c *codec) unassigned(width int, p *Bits) { c.unassignedFrom(0, width, p) }

// unassignedFrom is the bits of a flag field that begin with number first.
func (c *codec) unassignedFrom(first, width int, p *Bits) {
	const name = "unknown_bits"
	switch shift := 32 - first - width; c.mode {
	case decoding:
		*p = Bits(c.read(width) << shift)
	case encoding:
		c.write(name, width, uint64(*p)>>shift)
	case walking:
		if f := c.next(name, KindBits, width); c.when(*p != 0) {
			f.Number = uint64(*p)
			c.visitor.Field(f)
		}
	case building:
		*p = c.source.bits(name, first, first+width-1)
	}
}

// unassignedAround is a whole flag field whose meaningless bits don't lie together: named is the others.
// It leaves the cursor where it is, for the layout to name those and to skip these.
func (c *codec) unassignedAround(width int, named Bits, p *Bits) {
	pos := c.pos
	c.unassigned(width, p)
	c.pos = pos
	if c.mode == decoding {
		*p &^= named
	} else if c.mode == encoding && *p&named != 0 {
		c.fail("unknown_bits", "holds a bit that has a name")
	}
}

// skip passes over bits of unassignedAround.
func (c *codec) skip(width int) { c.pos += width }

// reserved is bits that should be zero. Those that aren't are kept in Extra.
func (c *codec) reserved(width int) {
	at := c.pos - c.start<<3
	switch c.mode {
	case decoding:
		if v := c.read(width); v != 0 {
			x := c.wire.extra()
			x.Reserved = putBits(x.Reserved, at, width, v)
		}
	case encoding:
		var v uint64
		if x := c.wire.Extra; x != nil {
			v = bitsAt(x.Reserved, at, width)
		}
		c.write("reserved", width, v)
	default:
		c.pos += width
	}
}

// constant is bits that have one value, which decoding has checked beforehand.
func (c *codec) constant(width int, v uint64) {
	switch c.mode {
	case decoding:
		c.read(width)
	case encoding:
		c.write("", width, v)
	default:
		c.pos += width
	}
}

// align pads to a multiple of four bytes.
func (c *codec) align() {
	if n := padding(c.offset() - c.start); n > 0 {
		c.reserved(8 * n)
	}
}

func padding(length int) int { return -length & 3 }

// count is a field that gives the size of what follows. It returns what decoding must expect.
func (c *codec) count(name string, width, n int) int {
	switch c.mode {
	case decoding:
		return int(c.read(width))
	case encoding:
		c.write(name, width, uint64(n))
	case walking:
		f := c.next(name, KindNumber, width)
		f.Number, f.Meaning, f.Derived = uint64(n), nil, true
		c.visitor.Field(f)
	case building:
		c.source.take(name)
		c.pos += width
	}
	return n
}

// note explains the last width bits in words.
func (c *codec) note(name string, width int, text fmt.Stringer) {
	switch c.mode {
	case walking:
		c.pos -= width
		f := c.next(name, KindText, width)
		f.Text, f.Derived = text.String(), true
		c.visitor.Field(f)
	case building:
		c.source.take(name)
	default:
	}
}

func (c *codec) float(name string, p *float32) {
	switch c.mode {
	case decoding:
		*p = math.Float32frombits(uint32(c.read(32)))
	case encoding:
		c.write(name, 32, uint64(math.Float32bits(*p)))
	case walking:
		f := c.next(name, KindFloat, 32)
		f.Float = *p
		c.visitor.Field(f)
		if c.when(math.IsNaN(float64(*p))) {
			c.exact(name, binary.BigEndian.AppendUint32(nil, math.Float32bits(*p)))
		}
	case building:
		*p = c.source.float(name)
	}
}

// exact repeats the last field as bytes, for a value that JSON can't hold.
func (c *codec) exact(name string, b []byte) {
	c.pos -= len(b) << 3
	c.bytes(name+exactSuffix, len(b), &b)
}

const exactSuffix = "_hex"

func (c *codec) ipv4(name string, p *netip.Addr) { c.address(name, false, p) }
func (c *codec) ipv6(name string, p *netip.Addr) { c.address(name, true, p) }

// address is an IP address. The zero Addr is encoded as all zeros.
func (c *codec) address(name string, v6 bool, p *netip.Addr) {
	size := addressSize(v6)
	switch c.mode {
	case decoding:
		*p, _ = netip.AddrFromSlice(c.take(size))
	case encoding:
		var b [16]byte
		if p.IsValid() {
			b = p.As16()
		}
		if p.IsValid() && p.Is6() != v6 {
			c.fail(name, "%v is of the wrong address family", *p)
		}
		c.writeBytes(b[16-size:])
	case walking:
		f := c.next(name, KindAddress, 8*size)
		f.Address = *p
		c.visitor.Field(f)
	case building:
		*p = c.source.address(name, v6)
	}
}

func addressSize(v6 bool) int {
	if v6 {
		return 16
	}
	return 4
}

// family picks a type number by the family of an address.
func family(a netip.Addr, v4, v6 uint16) uint16 {
	if a.Is6() {
		return v6
	}
	return v4
}

// bytes is an opaque field of a size, or toEnd. A decoded one points into the message.
func (c *codec) bytes(name string, size int, p *[]byte) {
	switch c.mode {
	case decoding:
		if size == toEnd {
			size = c.left()
		}
		*p = c.take(size)
	case encoding:
		if size != toEnd && size != len(*p) {
			c.fail(name, "has %d bytes, want %d", len(*p), size)
		}
		c.writeBytes(*p)
	case walking:
		f := c.next(name, KindBytes, 8*len(*p))
		f.Bytes = *p
		c.visitor.Field(f)
	case building:
		*p = c.source.bytes(name)
	}
}

// text is of a size, or toEnd. It need not be UTF-8.
func (c *codec) text(name string, size int, p *string) {
	switch c.mode {
	case decoding:
		if size == toEnd {
			size = c.left()
		}
		*p = string(c.take(size))
	case encoding:
		c.writeBytes([]byte(*p))
	case walking:
		f := c.next(name, KindText, 8*len(*p))
		f.Text = *p
		c.visitor.Field(f)
		if c.when(!utf8.ValidString(*p)) {
			c.exact(name, []byte(*p))
		}
	case building:
		*p = c.source.text(name)
	}
}
