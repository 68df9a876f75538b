package scenario

import (
	"encoding/json"
	"fmt"
	"maps"
	"net/netip"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/pcepscope/pcepscope/dissect/pcep"
	"github.com/pcepscope/pcepscope/dissect/pcep/build"
	"github.com/pcepscope/pcepscope/dissect/text"
	"github.com/pcepscope/pcepscope/state"
)

// The functions of this file take a nil node for a key that is left out, and then return the zero value.
// After a mistake they return something harmless, and the reader keeps the first mistake.

func (r *reader) fail(at *node, format string, args ...any) {
	if r.err == nil {
		r.err = &Error{max(at.line, 1), max(at.column, 1), fmt.Sprintf(format, args...)}
	}
}

// fields are the values of a map, by key.
type fields map[string]*node

// fields reads a map that may have only some keys, which are separated by spaces.
func (r *reader) fields(n *node, what, allowed string) fields {
	f, keys := fields{}, strings.Fields(allowed)
	for key, value := range r.pairs(n, what) {
		switch {
		case !slices.Contains(keys, key.text):
			r.fail(key, "%s has no key %q%s", what, key.text, choices(key.text, keys))
		case value.kind == kindNull:
			r.fail(key, "%q has no value", key.text)
		default:
			f[key.text] = value
		}
	}
	return f
}

func choices(got string, valid []string) string {
	if len(valid) == 0 {
		return ""
	}
	if hint := text.DidYouMean(got, valid); hint != "" {
		return hint
	}
	const most = 20
	if len(valid) > most {
		return ""
	}
	return "; want one of: " + strings.Join(valid, ", ")
}

func (r *reader) pairs(n *node, what string) func(yield func(key, value *node) bool) {
	return func(yield func(key, value *node) bool) {
		if n == nil || n.kind == kindNull {
			return
		}
		if n.kind != kindMap {
			r.fail(n, "%s needs keys with values, as in {key: value}", what)
			return
		}
		for i, key := range n.keys {
			if r.text(key) == "" {
				r.fail(key, "a key is empty")
			}
			if r.err != nil || !yield(key, n.items[i]) {
				return
			}
		}
	}
}

// need returns the value of a key that must be there.
func (r *reader) need(f fields, at *node, what, key string) *node {
	if f[key] == nil {
		r.fail(at, "%s needs %q", what, key)
	}
	return f[key]
}

// atMostOne refuses keys that exclude each other.
func (r *reader) atMostOne(f fields, keys ...string) {
	given := slices.DeleteFunc(slices.Clone(keys), func(key string) bool { return f[key] == nil })
	if len(given) > 1 {
		r.fail(f[given[1]], "give %q or %q, not both", given[0], given[1])
	}
}

// list takes a single value for a list of one.
func (r *reader) list(n *node) []*node {
	switch {
	case n == nil:
		return nil
	case n.kind != kindList:
		return []*node{n}
	case len(n.items) == 0:
		r.fail(n, "the list is empty")
	}
	return n.items
}

func (r *reader) text(n *node) string {
	if n == nil {
		return ""
	}
	if n.kind != kindScalar {
		r.fail(n, "want a single value here")
	}
	return n.text
}

func (r *reader) number(n *node, least, most uint64) uint64 {
	if n == nil {
		return 0
	}
	v, err := strconv.ParseUint(r.text(n), 10, 64)
	if err != nil || v < least || v > most {
		r.fail(n, "want a whole number from %d to %d, got %q", least, most, n.text)
		return least
	}
	return v
}

func (r *reader) flag(n *node, otherwise bool) bool {
	if n == nil {
		return otherwise
	}
	return oneOf(r, n, map[string]bool{"true": true, "false": false})
}

func oneOf[T any](r *reader, n *node, values map[string]T) T {
	v, ok := values[r.text(n)]
	if n != nil && !ok {
		r.fail(n, "want one of: %s; got %q", strings.Join(slices.Sorted(maps.Keys(values)), ", "), n.text)
	}
	return v
}

func (r *reader) duration(n *node) time.Duration {
	const longest = 31 * 24 * time.Hour
	if n == nil {
		return 0
	}
	d, err := time.ParseDuration(r.text(n))
	if err != nil || d < 0 || d > longest {
		r.fail(n, "want a time with its unit, such as 500ms, 5s or 2m, and at most 31 days; got %q", n.text)
	}
	return d
}

func (r *reader) errorCode(n *node) pcep.ErrorCode {
	if n == nil {
		return pcep.ErrorCode{}
	}
	code, err := ParseErrorCode(r.text(n))
	if err != nil {
		r.fail(n, "%v", err)
	}
	return code
}

// ParseErrorCode reads an Error-Type and an Error-value, as in 19/1.
func ParseErrorCode(text string) (pcep.ErrorCode, error) {
	first, second, _ := strings.Cut(text, "/")
	errorType, typeErr := strconv.ParseUint(first, 10, 8)
	value, valueErr := strconv.ParseUint(second, 10, 8)
	if typeErr != nil || valueErr != nil || errorType == 0 {
		return pcep.ErrorCode{}, fmt.Errorf("want an error's type and value, such as 19/1; got %q", text)
	}
	return pcep.ErrorCode{Type: uint8(errorType), Value: uint8(value)}, nil
}

// address reads an address, or a name for one.
func (r *reader) address(n *node) netip.Addr {
	if n == nil {
		return netip.Addr{}
	}
	return r.resolve(n, r.text(n))
}

func (r *reader) resolve(at *node, word string) netip.Addr {
	if a, ok := r.addresses[word]; ok {
		return a
	}
	a, err := netip.ParseAddr(word)
	if (err != nil || a.Zone() != "" || a.IsUnspecified()) && r.err == nil {
		r.fail(at, "%q is no address, and no name of one under hosts or routers%s", word, text.DidYouMean(word, slices.Sorted(maps.Keys(r.addresses))))
	}
	return a.Unmap()
}

// words yields the words of a value, each with its own column if the value is on one line and has no quotes.
func (r *reader) words(n *node) (words []*node) {
	rest := r.text(n)
	for _, word := range strings.Fields(rest) {
		at := len(n.text) - len(rest) + strings.Index(rest, word)
		words = append(words, &node{line: n.line, column: n.column + at, kind: kindScalar, text: word})
		rest = n.text[at+len(word):]
	}
	return words
}

// hops reads a path: words as for [build.ParseHops], in which a name may stand for an address.
func (r *reader) hops(n *node) (hops []pcep.Hop) {
	if n.kind == kindList {
		r.fail(n, "write the hops of a path one after the other, as in: lon-2 par-1")
	}
	words := r.words(n)
	if len(words) == 0 || len(words) > state.MaxHops {
		r.fail(n, "a path has 1 to %d hops", state.MaxHops)
	}
	for _, word := range words {
		start := strings.LastIndexAny(word.text, "~@") + 1
		name, _, _ := strings.Cut(word.text[start:], "=")
		spelled := word.text
		if _, err := strconv.ParseUint(name, 10, 64); err != nil {
			spelled = word.text[:start] + r.resolve(word, name).String() + word.text[start+len(name):]
		}
		hop, err := build.ParseHops(spelled)
		if err != nil {
			r.fail(word, "%v", err)
		}
		hops = append(hops, hop...)
	}
	return hops
}

// plain returns a value as encoding/json would give it.
func (n *node) plain() any {
	switch n.kind {
	case kindList:
		list := make([]any, len(n.items))
		for i, item := range n.items {
			list[i] = item.plain()
		}
		return list
	case kindMap:
		values := make(map[string]any, len(n.keys))
		for i, key := range n.keys {
			values[key.text] = n.items[i].plain()
		}
		return values
	case kindScalar:
		if n.quoted {
			return n.text
		}
		if n.text == "true" || n.text == "false" {
			return n.text == "true"
		}
		return json.Number(n.text)
	default:
		return nil
	}
}

// find follows a path such as objects[1].plsp_id as far as it leads.
func (n *node) find(path string) *node {
	for _, name := range strings.FieldsFunc(path, func(c rune) bool { return c == '.' || c == '[' || c == ']' }) {
		i := slices.IndexFunc(n.keys, func(key *node) bool { return key.text == name })
		if index, err := strconv.Atoi(name); err == nil && n.kind == kindList {
			i = index
		}
		if i < 0 || i >= len(n.items) {
			break
		}
		n = n.items[i]
	}
	return n
}
