package hosts

import (
	"fmt"
	"net/netip"
	"strings"
	"unicode"
	"unicode/utf8"
)

// parseLine returns no names for a line that is empty or a comment.
func parseLine(line string) (a netip.Addr, names []string, err error) {
	words, err := splitWords(line)
	if len(words) == 0 || err != nil {
		return a, nil, err
	}
	a, err = netip.ParseAddr(words[0])
	if err != nil {
		return a, nil, fmt.Errorf("%.60q is no IP address; want an address and then a name", words[0])
	}
	if len(words) == 1 {
		return a, nil, fmt.Errorf("%v has no name after it", a)
	}
	if all := strings.Join(words[1:], " "); !utf8.ValidString(all) {
		return a, nil, fmt.Errorf("%.60q is neither UTF-8 nor UTF-16; save the file as one of them", all)
	}
	return a.WithZone(""), words[1:], nil
}

// closingQuotes has the straight quotes, and those that a word processor puts in their place.
var closingQuotes = map[rune]string{'"': `"`, '\'': "'", '“': "”", '„': "“", '‘': "’"}

// splitWords returns the words before a comment. A quote counts only at the start of a word.
func splitWords(line string) (words []string, err error) {
	for {
		line = strings.TrimLeftFunc(line, unicode.IsSpace)
		if line == "" || line[0] == '#' {
			return words, nil
		}
		first, size := utf8.DecodeRuneInString(line)
		word, rest, closed := strings.Cut(line[size:], closingQuotes[first])
		switch {
		case closingQuotes[first] != "" && closed:
			word = strings.TrimSpace(word)
		case first == '"':
			return nil, fmt.Errorf("%.60q has no closing quote", line)
		default: // an apostrophe may begin a name, as in 's-Hertogenbosch
			end := strings.IndexFunc(line+"#", func(r rune) bool { return r == '#' || unicode.IsSpace(r) })
			word, rest = line[:end], line[end:]
		}
		if word != "" {
			words = append(words, word)
		}
		line = rest
	}
}
