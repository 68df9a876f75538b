package text

import (
	"slices"
	"strings"
)

// DidYouMean returns "; did you mean NAME?" for the name that word most likely is a slip for,
// or "" if none is near.
func DidYouMean(word string, names []string) string {
	word = strings.ToLower(word)
	best, least := "", min((len(word)+1)/4+2, len(word)/2+1)
	for _, name := range names {
		lower := strings.ToLower(name)
		d := least
		if gap := len(word) - len(name); -least < gap && gap < least {
			d = editDistance(word, lower)
		}
		if len(word) > 2 && (strings.HasPrefix(lower, word) || strings.HasSuffix(lower, "."+word)) {
			d = min(d, 2, len(word)/2)
		}
		if d < least || d == least && best != "" && sameLetters(word, lower) {
			best, least = name, d
		}
	}
	if best == "" {
		return ""
	}
	return "; did you mean " + Escape(best) + "?"
}

// sameLetters breaks a tie in favor of a swap.
func sameLetters(a, b string) bool {
	return slices.Equal(slices.Sorted(slices.Values([]byte(a))), slices.Sorted(slices.Values([]byte(b))))
}

// editDistance counts the bytes that must be added, dropped, changed or swapped.
func editDistance(a, b string) int {
	before, above, row := make([]int, len(b)+1), make([]int, len(b)+1), make([]int, len(b)+1)
	for j := range row {
		row[j] = j
	}
	for i := range len(a) {
		before, above, row = above, row, before
		row[0] = i + 1
		for j := range len(b) {
			change := above[j]
			if a[i] != b[j] {
				change++
			}
			row[j+1] = min(change, above[j+1]+1, row[j]+1)
			if i > 0 && j > 0 && a[i] == b[j-1] && a[i-1] == b[j] {
				row[j+1] = min(row[j+1], before[j-1]+1)
			}
		}
	}
	return row[len(b)]
}
