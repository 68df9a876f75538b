package filter

import (
	"strconv"
	"strings"
	"unicode"
	"unicode/utf8"
)

// A token is a word, a quoted string or an operator of a filter.
type token struct {
	kind       tokenKind
	text       string // of a string, its value; of a bad token, what is wrong
	start, end int
}

type tokenKind uint8

const (
	tokenEnd tokenKind = iota
	tokenWord
	tokenString
	tokenSymbol
	tokenBad
)

// symbols has the longer of two that begin alike first.
var symbols = strings.Fields("=== !== == != ~= <= >= && || ^^ .. < > ! ~ & ( ) { } ,")

// spellings gives the usual form of each operator that has several.
var spellings = map[string]string{
	"and": "&&", "or": "||", "xor": "^^", "not": "!", "bitwise_and": "&", "bitand": "&", "~": "matches",
	"eq": "==", "any_eq": "==", "all_eq": "===", "ne": "!=", "all_ne": "!=", "any_ne": "!==", "~=": "!==",
	"lt": "<", "le": "<=", "gt": ">", "ge": ">=",
}

// operator returns the token as an operator or a keyword would be spelled.
func (t token) operator() string {
	if t.kind != tokenWord && t.kind != tokenSymbol {
		return ""
	}
	text := strings.ToLower(t.text)
	if usual, ok := spellings[text]; ok {
		return usual
	}
	return text
}

func isWordRune(r rune) bool {
	return unicode.IsLetter(r) || unicode.IsDigit(r) || strings.ContainsRune("_.:/+-", r)
}

// scan returns the first token of text from byte at on.
func scan(text string, at int) token {
	rest := strings.TrimLeftFunc(text[at:], unicode.IsSpace)
	at = len(text) - len(rest)
	switch {
	case rest == "":
		return token{tokenEnd, "", at, at}
	case rest[0] == '"' || rest[0] == '\'':
		return scanString(text, at, at, false)
	case strings.HasPrefix(rest, `r"`) || strings.HasPrefix(rest, `R"`):
		return scanString(text, at, at+1, true)
	}
	for _, s := range symbols {
		if strings.HasPrefix(rest, s) {
			return token{tokenSymbol, s, at, at + len(s)}
		}
	}
	word, _, _ := strings.Cut(rest[:len(rest)-len(strings.TrimLeftFunc(rest, isWordRune))], "..")
	if word != "" {
		return token{tokenWord, word, at, at + len(word)}
	}
	r, size := utf8.DecodeRuneInString(rest)
	return token{tokenBad, explainRune(r), at, at + size}
}

func explainRune(r rune) string {
	switch r {
	case '=':
		return "write == to compare"
	case '|':
		return "write || for or"
	case '[':
		return "slices are not supported; use contains or matches"
	case '“', '”':
		return `write a straight quote: "`
	default:
		return strconv.QuoteRune(r) + " has no meaning here; put text in double quotes"
	}
}

// scanString reads the string whose quote stands at byte open.
func scanString(text string, start, open int, raw bool) token {
	quote := text[open]
	var value []byte
	for rest := text[open+1:]; rest != ""; {
		at := len(text) - len(rest)
		switch {
		case rest[0] == quote:
			return token{tokenString, string(value), start, at + 1}
		case rest[0] != '\\' || len(rest) == 1:
			value, rest = append(value, rest[0]), rest[1:]
		case raw:
			value, rest = append(value, rest[:2]...), rest[2:]
		default:
			r, multibyte, tail, err := strconv.UnquoteChar(rest, quote)
			if err != nil {
				return token{tokenBad, `this is no escape; write \\ for a backslash, or a raw string: r"..."`, at, at + 1}
			}
			rest = tail
			if multibyte {
				value = utf8.AppendRune(value, r)
			} else {
				value = append(value, byte(r&0xff))
			}
		}
	}
	return token{tokenBad, "this string has no closing quote", start, len(text)}
}
