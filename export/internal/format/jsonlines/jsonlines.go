// Package jsonlines writes records as JSON Lines. Values are encoded by goccy/go-json, one at a time,
// so that a tree of 100,000 leaves goes out as it is walked.
package jsonlines

import (
	"bytes"
	"cmp"
	"encoding/hex"
	"fmt"
	"io"
	"net/netip"
	"slices"
	"strconv"
	"time"
	"unicode/utf16"
	"unicode/utf8"

	"github.com/goccy/go-json"
)

// An Object gives its keys in order, each with its value. A key whose value is nil or a zero address is left out.
// Keys are written as they are.
type Object func(add func(key string, value any))

// A List gives its entries in order. Each is written before add returns, so its memory may be used again.
type List func(add func(entry any))

// flushAbove is the size at which the start of a long record is written out.
const flushAbove = 32 << 10

// A Writer writes records. A value is an [Object], a [List], a fmt.Stringer, which stands for its text,
// or anything else that go-json encodes.
type Writer struct {
	out     io.Writer
	buf     bytes.Buffer
	encoder *json.Encoder // into buf
	first   bool          // the open object or list has nothing in it yet
	err     error
}

// NewWriter returns a writer to out.
func NewWriter(out io.Writer) *Writer {
	w := &Writer{out: out}
	w.encoder = json.NewEncoder(&w.buf)
	w.encoder.SetEscapeHTML(false)
	return w
}

// Write writes one record. The first failure sticks.
func (w *Writer) Write(record any) error {
	w.value(record)
	w.buf.WriteByte('\n')
	w.flush()
	return w.err
}

func (w *Writer) value(v any) {
	switch v := v.(type) {
	case Object:
		w.open('{')
		v(w.member)
		w.close('}')
	case List:
		w.open('[')
		v(w.entry)
		w.close(']')
	case time.Time:
		w.encode(v.UTC().Format(time.RFC3339Nano))
	case fmt.Stringer:
		w.encode(v.String())
	default:
		w.encode(v)
	}
}

func (w *Writer) encode(v any) {
	if err := w.encoder.Encode(v); err != nil {
		w.err = cmp.Or(w.err, err)
		return
	}
	w.buf.Truncate(w.buf.Len() - len("\n"))
}

func (w *Writer) open(bracket byte) {
	w.buf.WriteByte(bracket)
	w.first = true
}

func (w *Writer) close(bracket byte) {
	w.buf.WriteByte(bracket)
	w.first = false
}

func (w *Writer) separate() {
	if !w.first {
		w.buf.WriteByte(',')
	}
	w.first = false
}

func (w *Writer) member(key string, v any) {
	if a, isAddr := v.(netip.Addr); v == nil || isAddr && !a.IsValid() {
		return
	}
	w.separate()
	w.buf.WriteByte('"')
	w.buf.WriteString(key)
	w.buf.WriteString(`":`)
	w.value(v)
}

func (w *Writer) entry(v any) {
	w.separate()
	w.value(v)
	if w.buf.Len() > flushAbove {
		w.flush()
	}
}

func (w *Writer) flush() {
	if w.err == nil {
		_, w.err = w.out.Write(escapeInvisible(w.buf.Bytes()))
	}
	w.buf.Reset()
}

// escapeInvisible escapes what JSON allows and a terminal would obey, such as a bidi override.
func escapeInvisible(encoded []byte) []byte {
	plain := slices.IndexFunc(encoded, func(c byte) bool { return c > '~' })
	if plain < 0 {
		return encoded
	}
	b := slices.Clone(encoded[:plain])
	for _, r := range string(encoded[plain:]) {
		if r == '\n' { // the end of the record; one in a string is escaped already
			b = append(b, '\n')
		} else {
			b = AppendRune(b, r)
		}
	}
	return b
}

// AppendRune appends r as it is if it can be seen, and else as an escape.
func AppendRune(b []byte, r rune) []byte {
	if strconv.IsGraphic(r) {
		return utf8.AppendRune(b, r)
	}
	var units [2]uint16
	for _, u := range utf16.AppendRune(units[:0], r) {
		b = hex.AppendEncode(append(b, '\\', 'u'), []byte{byte(u >> 8), byte(u & 0xff)})
	}
	return b
}
