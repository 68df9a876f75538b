package pasted

import (
	"bytes"
	"encoding/hex"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"unicode"
	"unicode/utf8"
)

// A hexLine is one line of a dump: a log's prefix, an offset, the bytes, and an ASCII column
// or a comment. Each part is optional.
type hexLine struct {
	prefixed  bool
	hasOffset bool
	offset    uint64
	data      []byte
	column    bool   // text follows the bytes that can be their ASCII column or a comment
	stray     string // the word that ended the bytes, if the text from there can be neither
	rest      string // the line from that word on
	mostlyHex bool   // that word is hex with a flaw, rather than prose
}

// A hexContext is what the lines before say about this one.
type hexContext struct {
	inside  bool // a message is incomplete
	offsets bool // the last line had an offset
	swapped bool // each word has its bytes in reverse, as hexdump and od print them
}

type hexWord struct {
	text string
	rest string // the line from this word on
	wide bool   // more than one space comes before it
}

// maxPrefixWords bounds the search for the end of a log's prefix.
const maxPrefixWords = 32

var (
	clockTime   = regexp.MustCompile(`^\d\d:\d\d:\d\d$`)
	joinedBytes = regexp.MustCompile(`^[[:xdigit:]]{2}([:-][[:xdigit:]]{2})+:?$`)
)

// readHexLine tries each place where a prefix may end, and takes the one that gives most bytes.
func readHexLine(text string, ctx hexContext) hexLine {
	words := splitHexWords(text)
	if data := afterCharacters(text, words); data != nil {
		return hexLine{data: data, prefixed: true, column: true}
	}
	if isComment(text) {
		return hexLine{}
	}
	best := readHexWords(words, ctx)
	for i := 1; i < min(len(words), maxPrefixWords) && best.stray != ""; i++ {
		before := words[i-1].text
		if !strings.ContainsAny(before[len(before)-1:], ":]=>)") && !strings.HasPrefix(words[i].text, "20") {
			continue
		}
		l := readHexWords(words[i:], ctx)
		marked := strings.ContainsAny(before[len(before)-1:], ":]=>)")
		if len(l.data) > len(best.data) && (marked || IsMessageHeader(l.data) && l.stray == "" && len(best.data) < headerLength) {
			best, best.prefixed = l, true
		}
	}
	return best
}

// afterCharacters returns the bytes of a line that has them at its end, with their characters before them.
func afterCharacters(line string, words []hexWord) []byte {
	const longestRow = 64
	var row, found []byte
	for _, w := range slices.Backward(words) {
		b, ok := hexBytes(w.text)
		if !ok || len(row)+len(b) > longestRow {
			break
		}
		row = append(b, row...)
		if endsWithCharacters(line[:len(line)-len(w.rest)], row) {
			found = row
		}
	}
	return found
}

// endsWithCharacters reports whether text ends with a character for each byte of row. Spaces may have been lost.
func endsWithCharacters(text string, row []byte) bool {
	const fewest = 3
	text = strings.TrimRight(text, " \t")
	for _, frame := range []string{"", "|", "]", "*", ">", ":"} {
		rest, matched := strings.TrimSuffix(text, frame), 0
		for _, c := range slices.Backward(row) {
			if c == ' ' {
				continue
			}
			rest = strings.TrimRight(rest, " ")
			last, size := utf8.DecodeLastRuneInString(rest)
			if last != rune(c) && (' ' < c && c <= '~' || last != '.' && last != '·') {
				matched = 0
				break
			}
			rest, matched = rest[:len(rest)-size], matched+1
		}
		if matched >= fewest {
			return true
		}
	}
	return false
}

func isComment(s string) bool {
	return strings.HasPrefix(s, "#") || strings.HasPrefix(s, "//") || strings.HasPrefix(s, "/*")
}

func splitHexWords(s string) []hexWord {
	separator := func(r rune) bool { return unicode.IsSpace(r) || strings.ContainsRune(",;{}\"'\ufeff", r) }
	var words []hexWord
	for {
		rest := strings.TrimLeftFunc(s, separator)
		if rest == "" {
			return words
		}
		end := strings.IndexFunc(rest, separator)
		if end < 0 {
			end = len(rest)
		}
		if i := strings.IndexByte(rest[:end], '='); i >= 0 { // data=2002...
			end = i + 1
		}
		gap := s[:len(s)-len(rest)]
		words = append(words, hexWord{rest[:end], rest, strings.Contains(gap, "  ") || strings.Contains(gap, "\t")})
		s = rest[end:]
	}
}

func readHexWords(words []hexWord, ctx hexContext) hexLine {
	var l hexLine
	l.offset, l.hasOffset = hexOffset(words, ctx)
	if l.hasOffset {
		words = words[1:]
	}
	for _, w := range words {
		if w.text == "-" && len(l.data) == 8 { // between the halves of a line
			continue
		}
		l.column = isColumnOf(l.data, w.rest)
		if l.column {
			break
		}
		b, ok := hexBytes(w.text)
		fits := len(l.data) > 0 && len([]rune(w.rest[:min(len(w.rest), 256)])) <= len(l.data)+3
		if ok && (!fits || !w.wide || !bytes.HasPrefix(bytes.TrimLeft(l.data, " "), []byte(w.text))) {
			if ctx.swapped {
				slices.Reverse(b)
			}
			l.data = append(l.data, b...)
			continue
		}
		padded := len(l.data) > 0 && (w.wide || w.text[0] == '|') && len(w.rest) <= 20
		l.column = fits && (w.wide || !isMostlyHex(w.text) || len(w.rest) >= len(l.data)-1) || padded || isComment(w.text)
		if !l.column {
			l.stray, l.rest, l.mostlyHex = w.text, w.rest, isMostlyHex(w.text)
		}
		break
	}
	return l
}

// isColumnOf reports whether text is exactly the ASCII column of a row of bytes.
func isColumnOf(row []byte, text string) bool {
	const shortest, longest = 4, 64
	if len(row) < shortest || len(row) > longest || len(text) > len(row) {
		return false
	}
	column := bytes.Clone(row)
	for i, c := range column {
		if c < ' ' || c > '~' {
			column[i] = '.'
		}
	}
	return string(bytes.TrimSpace(column)) == text
}

// hexOffset reports whether the first word is an offset, and returns its value.
func hexOffset(words []hexWord, ctx hexContext) (uint64, bool) {
	if len(words) == 0 {
		return 0, false
	}
	word := words[0].text
	digits := strings.TrimPrefix(strings.ToLower(strings.Trim(word, ":[]|")), "0x")
	value, err := strconv.ParseUint(digits, 16, 64)
	if err != nil {
		return 0, false
	}
	if len(words) == 1 { // hexdump ends with the total
		return value, ctx.offsets && len(digits) >= 4 && digits[0] == '0'
	}
	next, ok := hexBytes(words[1].text)
	switch {
	case !ok:
		return 0, false
	case strings.ContainsAny(word, ":]|"):
		return value, true
	case len(digits) < 3:
		return 0, false
	}
	zero := value == 0 && !ctx.inside
	wider := len(next) == 1 && (len(words) > 2 || ctx.offsets) && (digits[0] == '0' || words[1].wide)
	return value, zero || wider || ctx.offsets && (ctx.inside || digits[0] == '0')
}

// hexBytes decodes a word such as 2001, 0x20, 0x1, 20:01 or \x20\x01.
func hexBytes(word string) ([]byte, bool) {
	word = strings.Trim(word, "[]")
	if strings.ContainsAny(word, ":-") {
		if clockTime.MatchString(word) || !joinedBytes.MatchString(word) {
			return nil, false
		}
		word = strings.ReplaceAll(strings.ReplaceAll(word, ":", ""), "-", "")
	}
	word = strings.ReplaceAll(strings.ToLower(word), `\x`, "")
	if digits, ok := strings.CutPrefix(word, "0x"); ok {
		word = strings.ReplaceAll(digits, "0x", "")
		if len(word) == 1 {
			word = "0" + word
		}
	}
	b, err := hex.DecodeString(word)
	return b, err == nil && len(b) > 0
}

// isMostlyHex reports whether a word has a digit, and at most one character that is not hex.
func isMostlyHex(word string) bool {
	other := strings.Map(func(r rune) rune {
		if unicode.Is(unicode.ASCII_Hex_Digit, r) {
			return -1
		}
		return r
	}, strings.TrimPrefix(word, "0x"))
	return len(other) <= 1 && strings.ContainsAny(word, "0123456789") && !strings.ContainsAny(other, ":./-")
}
