package pasted

import (
	"encoding/base64"
	"encoding/hex"
	"slices"
	"strconv"
	"strings"
)

// A literal is the content of a quoted string, or of several that a program joins into one.
type literal struct {
	parts       []string
	first, last int // indexes of lines
}

// stringLiterals finds the quoted strings of a text.
func stringLiterals(text string) (literals []literal) {
	line, joinable := 0, false
	for i := 0; i < len(text); {
		c, rest := text[i], text[i:]
		content, length := "", 1
		switch {
		case strings.IndexByte("\"'`", c) >= 0 && mayOpenString(text[:i]):
			content, length = quoted(rest)
		case isEscapedByte(rest), !joinable && c == ' ' && isEscapedByte(rest[1:]) && !strings.HasPrefix(rest, ` \x20`):
			// The quotes were not copied. The first byte of a message prints as a space.
			content, _, _ = strings.Cut(rest, "\n")
			length = len(content)
		case joinable && (strings.HasPrefix(rest, "//") || c == '#'):
			comment, _, _ := strings.Cut(rest, "\n")
			length = len(comment)
		case joinable && strings.HasPrefix(rest, "/*"):
			comment, _, _ := strings.Cut(rest, "*/")
			length = min(len(comment)+len("*/"), len(rest))
		case strings.IndexByte(" \t\n+,.\\bB", c) < 0:
			joinable = false
		}
		if content != "" && !joinable {
			literals = append(literals, literal{first: line})
		}
		line, i = line+strings.Count(rest[:length], "\n"), i+length
		if content != "" {
			l := &literals[len(literals)-1]
			l.parts, l.last, joinable = append(l.parts, content), line, true
		}
	}
	return literals
}

// mayOpenString tells a quote from the apostrophe in a word.
func mayOpenString(before string) bool {
	for range 2 { // as in b'...' and rb'...'
		if before != "" && strings.IndexByte("bBrRu", before[len(before)-1]) >= 0 {
			before = before[:len(before)-1]
		}
	}
	return before == "" || !isAlphanumeric(before[len(before)-1])
}

func isEscapedByte(s string) bool { return len(s) >= 4 && s[0] == '\\' && (s[1] == 'x' || s[1] == '0') }

// quoted returns the content of the string that begins s, and its length with its quotes. One that is never
// closed ends with its line. Only a raw string, or one with escaped bytes that a mail program has wrapped, may span lines.
func quoted(s string) (content string, length int) {
	quote := s[:1]
	if triple := strings.Repeat(quote, 3); strings.HasPrefix(s, triple) {
		if quote == "`" { // a fence of Markdown
			return "", len(triple)
		}
		quote = triple
	}
	spansLines := len(quote) > 1 || quote == "`"
	for i := len(quote); i < len(s) && (spansLines || s[i] != '\n'); i++ {
		if strings.HasPrefix(s[i:], quote) {
			return s[len(quote):i], i + len(quote)
		}
		if s[i] == '\\' {
			spansLines = spansLines || isEscapedByte(s[i:])
			i++
		}
	}
	line, _, _ := strings.Cut(s, "\n")
	return line[len(quote):], len(line)
}

// escapedRuns reads strings of bytes, such as Python's b' \x02\x00\x04'.
func escapedRuns(literals []literal) (runs []run) {
	unwrap := strings.NewReplacer("\\\nx", `\x`, "\\\n", "", "\n", "")
	for _, l := range literals {
		r := run{first: l.first, last: l.last}
		for _, part := range l.parts {
			if strings.Contains(part, `\\x00`) && !strings.Contains(strings.ReplaceAll(part, `\\`, ""), `\x`) { // escaped again, as in JSON
				part = strings.ReplaceAll(part, `\\`, `\`)
			}
			if before, inner, found := strings.Cut(part, "b'"); found && !strings.Contains(before, `\`) { // quoted again
				part, _ = quoted("'" + inner)
			}
			r.data = appendUnescaped(r.data, unwrap.Replace(part))
		}
		if slices.Contains(r.data, 0) { // as nearly every header has, and no prose
			runs = append(runs, r)
		}
	}
	return runs
}

func appendUnescaped(b []byte, s string) []byte {
	for s != "" {
		if s[0] != '\\' || len(s) == 1 {
			b, s = append(b, s[0]), s[1:]
			continue
		}
		next := s[1:min(len(s), 4)]
		digits := len(next) - len(strings.TrimLeft(next, "01234567"))
		switch c, _, tail, err := strconv.UnquoteChar(s, 0); {
		case digits > 0: // C allows fewer than three
			n, _ := strconv.ParseUint(next[:digits], 8, 16)
			b, s = append(b, byte(n)), s[1+digits:]
		case err != nil: // a quote
			b, s = append(b, s[1]), s[2:]
		default:
			b, s = append(b, byte(c)), tail
		}
	}
	return b
}

// hexStringRuns reads strings of hex digits, such as "2002" + "0004".
func hexStringRuns(literals []literal) (runs []run) {
	separators := strings.NewReplacer(" ", "", "\t", "", "\n", "", `\n`, "", ":", "", "-", "", ",", "", "0x", "")
	for _, l := range literals {
		parts := slices.Clone(l.parts)
		for i, part := range parts {
			if len(part) == len("0x1") && strings.HasPrefix(part, "0x") { // as from Python's hex
				parts[i] = "0" + part[2:]
			}
		}
		if b, err := hex.DecodeString(separators.Replace(strings.Join(parts, ""))); err == nil && len(b) > 0 {
			runs = append(runs, run{data: b, first: l.first, last: l.last})
		}
	}
	return runs
}

// base64Runs reads words of base64. A long one that ends its line goes on with a word that stands alone on the next.
func base64Runs(lines []string) (runs []run) {
	const shortest, shortestWrapped = 6, 16 // 6 digits are a Keepalive
	var digits []byte
	var current run
	end := func() {
		if len(digits) >= shortest {
			current.data, _ = base64.RawStdEncoding.AppendDecode(nil, digits) // what precedes a flaw is kept
			if slices.Contains(current.data, 0) {
				runs = append(runs, current)
			}
		}
		digits = digits[:0]
	}
	isSeparator := func(c rune) bool { return c > '~' || !isAlphanumeric(byte(c)) && !strings.ContainsRune("+/-_", c) }
	standard, wrapped := strings.NewReplacer("-", "+", "_", "/"), false
	for number, line := range lines {
		words := slices.DeleteFunc(strings.FieldsFunc(line, isSeparator), func(word string) bool { return word == "+" })
		for _, word := range words {
			if !wrapped || len(words) > 1 || len(digits)%4 != 0 && strings.HasPrefix(word, "IA") {
				end()
				current.first = number
			}
			digits, current.last = append(digits, standard.Replace(word)...), number
		}
		wrapped = len(words) > 0 && len(words[len(words)-1]) >= shortestWrapped && !strings.HasSuffix(strings.TrimRight(line, " \t\"',;)"), "=")
	}
	end()
	return runs
}
