package filter

import (
	"bytes"
	"cmp"
	"fmt"
	"slices"
	"strings"

	"github.com/pcepscope/pcepscope/dissect/pcep"
)

// A value is one occurrence of a field in a message.
type value = pcep.Field

type predicate func(*value) bool

// An order is the outcome of a comparison, or a set of outcomes.
type order uint8

const (
	less order = 1 << iota
	equal
	greater
	unordered // of different types, or NaN

	unequal = less | greater | unordered
)

func (set order) has(o order) bool { return set&o != 0 }

func orderOf(sign int) order { return 1 << (cmp.Compare(sign, 0) + 1) }

var accepted = map[string]order{
	"==": equal, "===": equal, "!=": unequal, "!==": unequal, "<": less, "<=": less | equal, ">": greater, ">=": greater | equal,
}

// relate says which outcomes satisfy a comparison, and whether all occurrences of a field must have one.
// As in Wireshark one is enough, except for != and ===.
func relate(operator, quantifier string) (all bool, accepts order) {
	return quantifier == "all" || quantifier == "" && (operator == "!=" || operator == "==="), accepted[operator]
}

// quantify is false for a field that is absent, whatever the predicate.
func quantify(f *field, all bool, holds predicate) test {
	return func(c *context) bool {
		values := c.fetch(f)
		for i := range values {
			if holds(&values[i]) != all {
				return !all
			}
		}
		return all && len(values) > 0
	}
}

// fetch returns the occurrences of f, which are valid until the next fetch.
func (c *context) fetch(f *field) []value {
	c.values = c.values[:0]
	f.get(c)
	return c.values
}

func present(f *field) test {
	return quantify(f, false, func(v *value) bool { return !f.computed || v.Number != 0 })
}

func compareFields(left *field, operator, quantifier string, right *field) test {
	all, accepts := relate(operator, quantifier)
	return func(c *context) bool {
		n := len(c.fetch(left))
		right.get(c)
		for i := range n {
			for j := n; j < len(c.values); j++ {
				if accepts.has(orderValues(&c.values[i], &c.values[j])) != all {
					return !all
				}
			}
		}
		return all && n > 0 && len(c.values) > n
	}
}

func orderValues(a, b *value) order {
	switch {
	case kindsOf(a.Kind).numeric() && kindsOf(b.Kind).numeric():
		return orderOf(cmp.Compare(a.Number, b.Number))
	case a.Kind != b.Kind:
		return unordered
	case a.Kind == pcep.KindFloat:
		return orderFloats(float64(a.Float), float64(b.Float))
	case a.Kind == pcep.KindAddress:
		return orderOf(a.Address.Compare(b.Address))
	case a.Kind == pcep.KindText:
		return orderOf(strings.Compare(a.Text, b.Text))
	default:
		return orderOf(bytes.Compare(a.Bytes, b.Bytes))
	}
}

// derive returns the field that has a changed value for each of f's.
func derive(f *field, name string, kinds kinds, change func(*value)) *field {
	return &field{name: name, kinds: kinds, needs: f.needs, get: func(c *context) {
		from := len(c.values)
		f.get(c)
		for i := from; i < len(c.values); i++ {
			change(&c.values[i])
		}
	}}
}

func masked(f *field, mask uint64) *field {
	d := derive(f, f.name, kindsOf(pcep.KindNumber), func(v *value) { *v = value{Kind: pcep.KindNumber, Number: v.Number & mask} })
	d.computed = true
	return d
}

// withoutZero makes a count absent where its field is, as Wireshark's is.
func withoutZero(count *field) *field {
	f := *count
	f.get = func(c *context) {
		count.get(c)
		if last := len(c.values) - 1; c.values[last].Number == 0 {
			c.values = c.values[:last]
		}
	}
	return &f
}

var functions = []string{"count", "len", "lower", "upper"}

func call(function string, f *field) (*field, error) {
	name := function + "(" + f.name + ")"
	switch {
	case function == "count":
		return &field{name: name, kinds: kindsOf(pcep.KindNumber), needs: f.needs, computed: true, counts: true, get: func(c *context) {
			from := len(c.values)
			f.get(c)
			n := len(c.values) - from
			c.values = c.values[:from]
			c.addCount(n)
		}}, nil
	case !slices.Contains(functions, function):
		return nil, fmt.Errorf("%q is no function; there are %s", function, strings.Join(functions, ", "))
	case !f.kinds.textual():
		return nil, fmt.Errorf("%s works on text and bytes, and %s is %s", function, f.name, f.typeName())
	case function == "len":
		return derive(f, name, kindsOf(pcep.KindNumber), func(v *value) {
			*v = value{Kind: pcep.KindNumber, Number: uint64(len(v.Text)) + uint64(len(v.Bytes))}
		}), nil
	}
	change := map[string]func(string) string{"lower": strings.ToLower, "upper": strings.ToUpper}[function]
	return derive(f, name, kindsOf(pcep.KindText), func(v *value) {
		*v = value{Kind: pcep.KindText, Text: change(v.Text + string(v.Bytes))}
	}), nil
}
