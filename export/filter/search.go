package filter

import (
	"bytes"
	"errors"
	"fmt"
	"regexp"
	"regexp/syntax"
	"strconv"
	"strings"
	"unicode/utf8"

	"github.com/pcepscope/pcepscope/dissect/pcep"
)

// search compiles contains and matches. As in Wireshark, only matches ignores case.
func search(operator string, t token) (predicate, error) {
	want, _ := parseBytes(t)
	inText := func(s string) bool { return strings.Contains(s, t.text) }
	inBytes := func(b []byte) bool { return bytes.Contains(b, want) }
	if operator == "matches" {
		var err error
		if inText, inBytes, err = compileMatches(t.text); err != nil {
			return nil, err
		}
	}
	return func(v *value) bool {
		if v.Kind == pcep.KindBytes || v.Kind == pcep.KindElement {
			return inBytes(v.Bytes)
		}
		plain := withoutClosingNULs(v.Text)
		return kindsOf(v.Kind).textual() && (inText(v.Text) || len(plain) < len(v.Text) && inText(plain))
	}, nil
}

// compileMatches matches bytes one by one, as Wireshark does. It matches text by its characters,
// unless the pattern names a byte that is not ASCII.
func compileMatches(pattern string) (inText func(string) bool, inBytes func([]byte) bool, err error) {
	forBytes, namesBytes := bytePattern(pattern)
	byByte, err := compileRegexp(forBytes)
	if err != nil {
		return nil, nil, err
	}
	inBytes = func(b []byte) bool { return byByte.Match(appendByteRunes(make([]byte, 0, 2*len(b)), b...)) }
	if namesBytes {
		return func(s string) bool { return inBytes([]byte(s)) }, inBytes, nil
	}
	byRune, err := compileRegexp(pattern)
	if err != nil {
		return nil, nil, err
	}
	return byRune.MatchString, inBytes, nil
}

func compileRegexp(pattern string) (*regexp.Regexp, error) {
	compiled, err := regexp.Compile("(?is)" + pattern)
	if bad, ok := errors.AsType[*syntax.Error](err); ok {
		return nil, fmt.Errorf("this is no regular expression: %v", bad.Code)
	}
	return compiled, err
}

// appendByteRunes makes each byte one character, since package regexp reads UTF-8.
// Those from DEL up become private-use characters, which have no upper or lower case.
func appendByteRunes(dst []byte, b ...byte) []byte {
	const del, privateUse = 0x7f, 0xe000
	for _, c := range b {
		if c < del {
			dst = append(dst, c)
		} else {
			dst = utf8.AppendRune(dst, privateUse+rune(c))
		}
	}
	return dst
}

var escapes = regexp.MustCompile(`\\x[[:xdigit:]]{2}|\\[2-3][0-7]{2}|\\[ -~]`)

// bytePattern rewrites a pattern for what appendByteRunes makes of its subject.
func bytePattern(pattern string) (rewritten string, namesBytes bool) {
	namesBytes = !utf8.ValidString(pattern)
	rewritten = escapes.ReplaceAllStringFunc(string(appendByteRunes(nil, []byte(pattern)...)), func(escape string) string {
		c, _, _, err := strconv.UnquoteChar(escape, 0)
		if err != nil || c < 0x7f {
			return escape
		}
		namesBytes = true
		return string(appendByteRunes(nil, byte(c)))
	})
	return rewritten, namesBytes
}
