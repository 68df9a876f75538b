package filter

import (
	"slices"
	"strings"

	"github.com/pcepscope/pcepscope/dissect/pcep"
)

// A path says where the occurrences of a field are: in, or if key is "" at, an element
// that the last scope admits, which stands within elements that the others admit, in order.
type path struct {
	scopes []scope
	key    string

	bit, width int // instead of a key: raw bits, counted from the element's first byte

	where func(pcep.Element) bool // if not nil, only the elements that it admits
}

// A scope is some kinds of element.
type scope []*entry

func entriesWhere(admit func(*entry) bool) (s scope) {
	for _, e := range catalog() {
		if admit(e) {
			s = append(s, e)
		}
	}
	return s
}

func (e *entry) has(key string) bool {
	return slices.ContainsFunc(e.fields, func(f *entryField) bool { return f.key == key })
}

func (s scope) having(key string) scope {
	return slices.DeleteFunc(slices.Clone(s), func(e *entry) bool { return !e.has(key) })
}

// inside returns the kinds of element that can stand within s. Within nothing, all can.
func (s scope) inside() scope {
	if s == nil {
		return catalog()
	}
	var all entry
	for _, e := range s {
		all.holds = appendNew(all.holds, e.holds...)
	}
	return entriesWhere(all.canHold)
}

// named returns the elements of s that a step of a name means: a family, or one kind of the first family that has it.
func (s scope) named(step string) (found scope) {
	for _, f := range families {
		for _, e := range s {
			if e.family == f && (e.key == step || strings.TrimSuffix(step, "s") == string(f)) {
				found = append(found, e)
			}
		}
		if found != nil {
			break
		}
	}
	return found
}

// parsePath reads a name such as lsp.plsp_id, ero.address, tlv.path_setup_type or objects.tlvs.symbolic_name.
// Any step that leads to the key may be left out. A name that ends with a list of groups means the element that has it.
func parsePath(name string) (p path, ok bool) {
	var last scope
	var family bool // last is a whole family, which the next step can narrow
	steps := strings.Split(name, ".")
	for i, step := range steps {
		own, within := last.having(step), last.inside()
		narrowed, inner := last.named(step), within.named(step)
		isObject := len(inner) > 0 && inner[0].family == objects && len(inner.having(step)) == 0
		switch final := i == len(steps)-1; {
		case final && len(own) > 0:
			p.scopes[len(p.scopes)-1], p.key = own, step
		case family && len(narrowed) > 0 && len(narrowed) < len(last):
			p.scopes[len(p.scopes)-1], last, family = narrowed, narrowed, false
		case final && !isObject && len(within.having(step)) > 0:
			p.scopes, p.key = append(p.scopes, within.having(step)), step
		case len(inner) > 0:
			p.scopes, last, family = append(p.scopes, inner), inner, inner[0].key != step
		case final && family || !slices.ContainsFunc(last, func(e *entry) bool { return slices.Contains(e.groups, step) }):
			return p, false
		}
	}
	return p, true
}

// elementField returns the field that name means by our own names, or nil.
func elementField(name string) *field {
	if p, ok := parsePath(name); ok {
		return pathField(name, p)
	}
	return nil
}

// pathField returns the field whose occurrences are on any of the paths.
func pathField(name string, paths ...path) *field {
	f := &field{name: name, paths: paths}
	for _, p := range paths {
		switch {
		case p.width > 0:
			f.kinds |= kindsOf(pcep.KindNumber)
		case p.key == "":
			f.kinds |= kindsOf(pcep.KindElement)
		}
		for _, e := range p.scopes[len(p.scopes)-1] {
			for _, ef := range e.fields {
				if ef.key == p.key {
					f.kinds, f.words = f.kinds|kindsOf(ef.kind), appendNew(f.words, ef.words...)
				}
			}
		}
	}
	if f.kinds.has(pcep.KindText) {
		f.words = nil
	}
	s := &selector{paths: paths}
	f.get = s.get
	return f
}

// elementFields lists each field of each element once, by its full name.
func elementFields() (list []*field) {
	seen := map[string]bool{}
	add := func(name, about string) {
		if seen[name] || messageFields()[name] != nil {
			return
		}
		if f := elementField(name); f != nil {
			seen[name], f.about, list = true, about, append(list, f)
		}
	}
	for _, family := range families {
		members := entriesWhere(func(e *entry) bool { return e.family == family })
		add(string(family), "any "+string(family))
		for _, e := range members {
			for _, f := range e.fields {
				if f.common {
					add(string(family)+"."+f.key, "of any "+string(family))
				}
			}
		}
		for _, e := range members {
			about := "of a type that is not registered"
			if e.def != nil {
				about = e.name + ", " + e.def.Reference
			}
			add(e.path, about)
			for _, f := range e.fields {
				if !f.common && f.key != "raw" {
					add(e.path+"."+f.key, about)
				}
			}
		}
	}
	return list
}

// shortNames lists the keys, each of which is a field by itself.
func shortNames() (keys []string) {
	for _, e := range catalog() {
		for _, f := range e.fields {
			keys = append(keys, f.key)
		}
	}
	slices.Sort(keys)
	return slices.Compact(keys)
}
