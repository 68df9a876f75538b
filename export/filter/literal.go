package filter

import (
	"bytes"
	"cmp"
	"encoding/binary"
	"encoding/hex"
	"fmt"
	"math"
	"net/netip"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/pcepscope/pcepscope/dissect/pcep"
	"github.com/pcepscope/pcepscope/dissect/text"
	"github.com/pcepscope/pcepscope/export"
)

// A literal is a value in a filter, read in each way that suits its field:
// one name can be a number in one element and an address in another.
type literal struct {
	text     string
	number   pcep.Optional[uint64]
	float    pcep.Optional[float64]
	prefixes []netip.Prefix // a router's name stands for several
	bytes    []byte
}

func parseLiteral(f *field, t token, hosts *export.Hosts) (*literal, error) {
	l := &literal{text: t.text}
	if f.form != formPlain {
		return l, l.parseTime(f)
	}
	if f.kinds.has(pcep.KindElement) {
		return l, fmt.Errorf("%s has no value of its own; compare one of its fields, which pcepscope fields %[1]s lists", f.name)
	}
	l.parseNumber(f)
	if f.kinds.has(pcep.KindAddress) {
		l.prefixes = parsePrefixes(t.text, hosts)
	}
	var isBytes bool
	l.bytes, isBytes = parseBytes(t)
	rank := slices.IndexFunc(f.words, func(w string) bool { return strings.EqualFold(w, t.text) })
	isWord := rank >= 0
	switch {
	case f.ranked:
		l.number = pcep.Optional[uint64]{Value: uint64(max(rank, 0)), Set: isWord}
	case isWord && (f.kinds.has(pcep.KindWord) || f.name == "pcep.msg"):
		l.number = codePoint(t.text)
	}
	switch {
	case isWord, l.prefixes != nil, isBytes && f.kinds.has(pcep.KindBytes),
		l.number.Set && (f.kinds.numeric() || f.kinds.has(pcep.KindAddress) && t.text[0] == '0'),
		l.float.Set && f.kinds.has(pcep.KindFloat),
		f.words == nil && (f.kinds.has(pcep.KindText) || f.kinds.has(pcep.KindWord)):
		return l, nil
	}
	hint := text.DidYouMean(t.text, f.words)
	if hint == "" && f.words != nil && !f.kinds.has(pcep.KindNumber) {
		return l, fmt.Errorf("%s is one of %s, and not %q", f.name, strings.Join(f.words, ", "), t.text)
	}
	return l, fmt.Errorf("%s is %s, and %q is not%s", f.name, f.typeName(), t.text, hint)
}

// codePoint returns the number of a message type or a status, so that < and > work with their names.
func codePoint(word string) pcep.Optional[uint64] {
	for name, t := range tsharkMessageTypes {
		if strings.EqualFold(name, word) {
			word = t.String()
		}
	}
	for n := range uint8(math.MaxUint8) {
		t, s := pcep.MessageType(n), pcep.Status(n)
		if t.Known() && strings.EqualFold(t.String(), word) || s <= pcep.StatusGoingUp && strings.EqualFold(s.String(), word) {
			return pcep.Optional[uint64]{Value: uint64(n), Set: true}
		}
	}
	return pcep.Optional[uint64]{}
}

func (l *literal) parseNumber(f *field) {
	n, err := strconv.ParseUint(l.text, 0, 64)
	if truth := slices.Index([]string{"false", "true"}, strings.ToLower(l.text)); truth >= 0 && f.kinds.has(pcep.KindFlag) {
		n, err = uint64(truth), nil
	}
	l.number = pcep.Optional[uint64]{Value: n, Set: err == nil}
	// It is rounded as the wire's values were, or 0.1 would equal none of them.
	x, err := strconv.ParseFloat(l.text, 32)
	l.float = pcep.Optional[float64]{Value: x, Set: err == nil}
}

func (l *literal) parseTime(f *field) error {
	if f.form != formTime {
		d, err := time.ParseDuration(l.text)
		if err != nil {
			d, err = time.ParseDuration(l.text + "s")
		}
		l.number = pcep.Optional[uint64]{Value: nanoseconds(int64(d)), Set: true}
		if err != nil {
			return fmt.Errorf("%s is in seconds, such as 90.5 or 2m, and %q is not", f.name, l.text)
		}
		return nil
	}
	for _, layout := range []string{time.RFC3339, "2006-01-02 15:04:05Z07:00", "2006-01-02T15:04:05", time.DateTime, time.DateOnly, "Jan 2, 2006 15:04:05"} {
		if t, err := time.Parse(layout, strings.TrimSuffix(l.text, " UTC")); err == nil {
			l.number = pcep.Optional[uint64]{Value: unixNanoseconds(t), Set: true}
			return nil
		}
	}
	return fmt.Errorf(`%s is a time, such as "2026-01-31 14:03:07", and %q is not`, f.name, l.text)
}

func nanoseconds(n int64) uint64 { return uint64(max(n, 0)) }

// unixNanoseconds clamps a time that UnixNano can't hold.
func unixNanoseconds(t time.Time) uint64 { return nanoseconds(int64(t.Sub(time.Unix(0, 0)))) }

func parsePrefixes(text string, hosts *export.Hosts) (prefixes []netip.Prefix) {
	if p, err := netip.ParsePrefix(text); err == nil {
		return []netip.Prefix{p.Masked()}
	}
	addresses, _ := hosts.Resolve(text) // the caller says what else the text might have been
	if a, err := netip.ParseAddr(text); err == nil {
		addresses = []netip.Addr{a} // and not the rest of its router
	}
	for _, a := range addresses {
		prefixes = append(prefixes, netip.PrefixFrom(a, a.BitLen()))
	}
	return prefixes
}

// parseBytes reads 0a:0b:0c or 0x0a0b0c. Other text stands for its own bytes, and is ok if it was quoted.
func parseBytes(t token) (b []byte, ok bool) {
	digits := strings.NewReplacer(":", "", "-", "", ".", "").Replace(strings.TrimPrefix(t.text, "0x"))
	if b, err := hex.DecodeString(digits); err == nil && t.kind == tokenWord {
		return b, true
	}
	return []byte(t.text), t.kind == tokenString
}

// order compares v to the literal.
func (l *literal) order(v *value) order {
	switch v.Kind {
	case pcep.KindFloat:
		if !l.float.Set {
			return unordered
		}
		return orderFloats(float64(v.Float), l.float.Value)
	case pcep.KindAddress:
		return l.orderAddress(v.Address)
	case pcep.KindText:
		if v.Derived && strings.EqualFold(v.Text, l.text) { // a name of ours, in any case
			return equal
		}
		if withoutClosingNULs(v.Text) == l.text {
			return equal
		}
		return orderOf(strings.Compare(v.Text, l.text))
	case pcep.KindBytes:
		return orderOf(bytes.Compare(v.Bytes, l.bytes))
	default:
		return l.orderNumber(v)
	}
}

// withoutClosingNULs returns a name as people see it. Some routers count a C string's end into it.
func withoutClosingNULs(name string) string { return strings.TrimRight(name, "\x00") }

func (l *literal) orderNumber(v *value) order {
	switch {
	case l.number.Set:
		return orderOf(cmp.Compare(v.Number, l.number.Value))
	case v.Kind == pcep.KindWord && strings.EqualFold(v.Text, l.text),
		v.Meaning != nil && strings.EqualFold(v.Meaning.String(), l.text):
		return equal
	default:
		return unordered
	}
}

func orderFloats(a, b float64) order {
	if math.IsNaN(a) != math.IsNaN(b) {
		return unordered
	}
	return orderOf(cmp.Compare(a, b))
}

func (l *literal) orderAddress(a netip.Addr) order {
	for _, p := range l.prefixes {
		if p.Contains(a) {
			return equal
		}
	}
	switch {
	case len(l.prefixes) == 1 && l.prefixes[0].Addr().BitLen() == a.BitLen():
		return orderOf(a.Compare(l.prefixes[0].Addr()))
	case l.number.Set && a.Is4(): // tshark has some addresses as numbers
		b := a.As4()
		return orderOf(cmp.Compare(uint64(binary.BigEndian.Uint32(b[:])), l.number.Value))
	default:
		return unordered
	}
}
