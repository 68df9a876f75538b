package filter

import (
	"slices"
	"strconv"
	"strings"

	"github.com/pcepscope/pcepscope/dissect/pcep"
)

// Complete returns the words that can replace text[start:cursor] in a filter that is being typed:
// fields, operators, or the values of the field before. The likeliest come first.
func Complete(text string, cursor int) (start int, words []string) {
	text = text[:max(0, min(cursor, len(text)))]
	var before []token
	start = len(text)
	for t := scan(text, 0); t.kind != tokenEnd; t = scan(text, t.end) {
		if t.kind == tokenBad {
			return start, nil
		}
		if t.end == len(text) && t.kind == tokenWord {
			start = t.start
		} else {
			before = append(before, t)
		}
	}
	typed := strings.ToLower(text[start:])
	var inside []string
	for _, word := range expected(before) {
		switch lower := strings.ToLower(strings.TrimPrefix(word, `"`)); {
		case lower == typed:
			words = slices.Insert(words, 0, word)
		case strings.HasPrefix(lower, typed):
			words = append(words, word)
		case strings.Contains(lower, typed):
			inside = append(inside, word)
		}
	}
	if atField(before) && lookup(typed) != nil && (len(words) == 0 || !strings.EqualFold(words[0], typed)) {
		words = slices.Insert(words, 0, typed) // a short name, which is not listed
	}
	return start, append(words, inside...)
}

// atField reports whether a field comes after some tokens.
func atField(before []token) bool {
	last := len(before) - 1
	return last < 0 || slices.Contains([]string{"&&", "||", "^^", "!", "(", "any", "all"}, before[last].operator())
}

// expected returns all that can follow some tokens.
func expected(before []token) []string {
	last := len(before) - 1
	if atField(before) {
		var names []string
		for _, f := range allFields() {
			names = append(names, f.Name)
		}
		return names
	}
	if mirrored[before[last].operator()] != "" {
		return valuesOf(before[:last])
	}
	for i := last; i > 0 && before[i].operator() != "}"; i-- {
		if before[i].operator() == "{" {
			return valuesOf(before[:i-1])
		}
	}
	switch operator := before[last].operator(); {
	case operator == "in":
		return []string{"{"}
	case operator == "contains" || operator == "matches" || operator == "&":
		return nil
	case lookup(before[last].text) != nil && (last == 0 || mirrored[before[last-1].operator()] == ""):
		return []string{"==", "!=", "<", "<=", ">", ">=", "in", "contains", "matches", "&&", "||"}
	default:
		return []string{"&&", "||"}
	}
}

// valuesOf returns the known values of the last field among the tokens.
func valuesOf(before []token) (words []string) {
	for _, t := range slices.Backward(before) {
		f := lookup(t.text)
		if f == nil {
			continue
		}
		if f.kinds == kindsOf(pcep.KindFlag) {
			return []string{"true", "false"}
		}
		for _, word := range f.words {
			if scan(word, 0).end < len(word) {
				word = strconv.Quote(word)
			}
			words = append(words, word)
		}
		break
	}
	return words
}
