package pasted

import (
	"encoding/hex"
	"slices"
	"strconv"
	"strings"
)

// castWords may stand among the numbers of an array, as in (byte) 0xc0 or 0xc0.toByte().
var castWords = []string{"byte", "sbyte", "char", "unsigned", "signed", "uint8", "uint8_t", "int8_t", "u8", "u_char", "guint8", "as", ".toByte"}

// numberRuns finds the arrays of C, Java, Go and the like, and lists of numbers as programs print them.
// A number without 0x is in the given base.
func numberRuns(lines []string, base int) (runs []run) {
	open, inComment := false, false
	for number, line := range lines {
		line, inComment = withoutComments(line, inComment)
		for column := 0; ; column++ {
			var word string
			word, line = nextToken(line)
			if word == "" {
				break
			}
			b, isByte := parseByte(word, base)
			switch {
			case isByte && !open:
				runs, open = append(runs, run{data: []byte{b}, first: number, last: number}), true
			case isByte:
				last := &runs[len(runs)-1]
				last.data, last.last = append(last.data, b), number
			case column == 0 && open && isOffset(word):
				runs[len(runs)-1].last = number
			case slices.Contains(castWords, word):
			default:
				open = false
			}
		}
	}
	return runs
}

// withoutComments takes the comments of C and of scripts out of a line, which may begin inside one.
func withoutComments(line string, inComment bool) (code string, endsInComment bool) {
	if !inComment && !strings.ContainsAny(line, "/#") {
		return line, false
	}
	var kept strings.Builder
	for line != "" {
		switch {
		case inComment:
			var closed bool
			_, line, closed = strings.Cut(line, "*/")
			inComment = !closed
		case strings.HasPrefix(line, "/*"):
			line, inComment = line[2:], true
			kept.WriteByte(' ')
		case len(line) >= 3 && line[0] == '\'' && line[2] == '\'':
			kept.WriteString(line[:3])
			line = line[3:]
		case strings.HasPrefix(line, "//"), line[0] == '#' && (kept.Len() == 0 || strings.HasSuffix(kept.String(), " ")):
			line = ""
		default:
			kept.WriteByte(line[0])
			line = line[1:]
		}
	}
	return kept.String(), inComment
}

// nextToken skips what may stand between two numbers, and returns a word, a character constant or one other byte.
func nextToken(s string) (token, rest string) {
	s = strings.TrimLeft(s, " \t,()\\")
	if len(s) >= 3 && s[0] == '\'' {
		if _, _, tail, err := strconv.UnquoteChar(s[1:], '\''); err == nil && strings.HasPrefix(tail, "'") {
			return s[:len(s)-len(tail)+1], tail[1:]
		}
	}
	n := 0
	for n < len(s) && (isAlphanumeric(s[n]) || strings.IndexByte("_.:-", s[n]) >= 0) {
		n++
	}
	n = min(max(n, 1), len(s))
	return s[:n], s[n:]
}

func isAlphanumeric(c byte) bool { return '0' <= c && c <= '9' || 'a' <= c|0x20 && c|0x20 <= 'z' }

// parseByte reads 192, -64, 0xc0, 0b11000000, 'a', or the ffffffc0 that a signed byte becomes in hex.
func parseByte(word string, base int) (byte, bool) {
	if len(word) >= 3 && word[0] == '\'' {
		c, _, _, err := strconv.UnquoteChar(word[1:], '\'')
		return byte(c), err == nil && c <= 0xff
	}
	if c := word[0]; c != '-' && (c < '0' || c > '9') && base != 16 {
		return 0, false
	}
	word = strings.ToLower(word)
	for _, suffix := range []string{".tobyte", "_u8", "u8", "i8", "u"} {
		word = strings.TrimSuffix(word, suffix)
	}
	digits, negative := strings.CutPrefix(word, "-")
	switch {
	case strings.HasPrefix(digits, "0x"):
		digits, base = digits[2:], 16
	case strings.HasPrefix(digits, "0b") && len(digits) > 3:
		digits, base = strings.ReplaceAll(digits[2:], "_", ""), 2
	}
	digits = strings.TrimPrefix(digits, "ffffff")
	if len(digits) > 3 && base != 2 {
		return 0, false
	}
	n, err := strconv.ParseUint(digits, base, 8)
	if negative {
		n = -n
	}
	return byte(n), err == nil
}

// isOffset reports whether the first word of a line is one of od's offsets.
func isOffset(word string) bool {
	_, err := strconv.ParseUint(strings.TrimSuffix(word, ":"), 16, 32)
	return err == nil && len(word) >= 4 && word[0] == '0'
}

const anySize = 0

// wordRuns finds hex anywhere in the lines, whatever stands around it: words of size bytes that follow each other,
// or single words of anySize.
func wordRuns(lines []string, size int) (runs []run) {
	isSeparator := func(c rune) bool { return c > '~' || !isAlphanumeric(byte(c)) && !strings.ContainsRune(".:/", c) }
	for number, line := range lines {
		open := false
		for word := range strings.FieldsFuncSeq(line, isSeparator) {
			if label, value, found := strings.Cut(word, ":"); found && !strings.ContainsAny(label, "0123456789") {
				word, open = value, false
			}
			b, err := hex.DecodeString(strings.TrimPrefix(strings.TrimSuffix(word, "."), "0x"))
			switch {
			case err != nil || len(b) != size && size != anySize || len(b) < headerLength && size == anySize:
				open = false
			case open && size != anySize:
				runs[len(runs)-1].data = append(runs[len(runs)-1].data, b...)
			default:
				runs, open = append(runs, run{data: b, first: number, last: number}), true
			}
		}
	}
	return runs
}

// wrappedRuns finds one word of hex that was wrapped into lines, even in the middle of a byte.
func wrappedRuns(lines []string) (runs []run) {
	for first := 0; first < len(lines); first++ {
		var digits []byte
		end := first
		for ; end < len(lines); end++ {
			line := strings.Trim(lines[end], " \t>")
			if line == "" || strings.Trim(line, "0123456789abcdefABCDEF") != "" {
				break
			}
			digits = append(digits, line...)
		}
		if b, err := hex.AppendDecode(nil, digits); err == nil && len(b) > 0 {
			runs = append(runs, run{data: b, first: first, last: end - 1})
		}
		first = end
	}
	return runs
}
