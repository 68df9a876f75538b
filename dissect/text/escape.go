// Package text handles the text that people type and read: it reads files as editors save them,
// suggests a name for a mistyped one, and escapes what a terminal would obey.
package text

import (
	"strconv"
	"unicode/utf8"
)

// Escape returns s in a form that a terminal shows and does not obey. Control characters,
// invisible ones such as bidi overrides, and bytes that are not UTF-8 are written as in Go:
// \n, \x1b, \u202e. Backslashes stay as they are, so escaping twice does no harm.
func Escape(s string) string {
	if printableASCII(s) {
		return s
	}
	return string(AppendEscaped(nil, s))
}

// AppendEscaped appends s to b as [Escape] would give it.
func AppendEscaped(b []byte, s string) []byte {
	if printableASCII(s) {
		return append(b, s...)
	}
	for len(s) > 0 {
		r, size := utf8.DecodeRuneInString(s)
		if strconv.IsGraphic(r) && (r != utf8.RuneError || size > 1) {
			b = append(b, s[:size]...)
		} else {
			start := len(b)
			b = strconv.AppendQuote(b, s[:size])
			b = append(b[:start], b[start+1:len(b)-1]...)
		}
		s = s[size:]
	}
	return b
}

func printableASCII(s string) bool {
	for i := range len(s) {
		if s[i] < ' ' || s[i] > '~' {
			return false
		}
	}
	return true
}
