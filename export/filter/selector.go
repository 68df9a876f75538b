package filter

import (
	"slices"
	"sync"

	"github.com/pcepscope/pcepscope/dissect/pcep"
)

// A selector finds the occurrences of a field by walking the objects that can hold one.
type selector struct {
	paths []path

	once    sync.Once
	worthIt map[*pcep.Definition]bool // by object
	admits  [][]map[identity]bool     // by path and scope
}

// An identity tells kinds of element apart. Only unknown ones need their family.
type identity struct {
	def    *pcep.Definition
	family family
}

func identify(def *pcep.Definition, f family) identity {
	if def != nil {
		f = ""
	}
	return identity{def, f}
}

// prepare is put off until the field is used, since most are only listed.
func (s *selector) prepare() {
	s.worthIt = map[*pcep.Definition]bool{}
	for _, p := range s.paths {
		var sets []map[identity]bool
		for _, scope := range p.scopes {
			set := map[identity]bool{}
			for _, e := range scope {
				set[identify(e.def, e.family)] = true
			}
			sets = append(sets, set)
		}
		s.admits = append(s.admits, sets)
		for _, e := range catalog() {
			if e.family == objects && (slices.Contains(p.scopes[0], e) || slices.ContainsFunc(p.scopes[0], e.canHold)) {
				s.worthIt[e.def] = true
			}
		}
	}
}

func (s *selector) get(c *context) {
	s.once.Do(s.prepare)
	c.collector.selector, c.collector.context = s, c
	for _, o := range c.PCEP.Objects {
		if s.worthIt[o.OnWire().Definition()] {
			c.walker.Object(o, &c.collector)
		}
	}
}

// A collector is the visitor of a selector.
type collector struct {
	*selector
	context *context
	open    []identity   // the elements around the cursor, outermost first
	element pcep.Element // the last that was entered: an element's fields come before its children
	list    string       // the name that the entries of the present list go by
}

// at reports whether the cursor is in an element at the end of path i.
func (c *collector) at(i int) bool {
	scopes := c.admits[i]
	last := len(scopes) - 1
	if !scopes[last][c.open[len(c.open)-1]] {
		return false
	}
	if where := c.paths[i].where; where != nil && !where(c.element) {
		return false
	}
	matched := 0
	for _, outer := range c.open[:len(c.open)-1] {
		if matched < last && scopes[matched][outer] {
			matched++
		}
	}
	return matched == last
}

func (c *collector) Enter(f *pcep.Field) {
	if f.Kind != pcep.KindElement {
		if f.Name != "" {
			c.list = f.Name
		}
		return
	}
	c.element = f.Element
	c.open = append(c.open, identify(f.Element.OnWire().Definition(), familyOf(f.Element)))
	for i := range c.paths {
		if p := &c.paths[i]; p.key == "" && c.at(i) {
			start, end := f.Range()
			c.addElement(p, f.Name, c.context.PCEP.Raw[start:end])
		}
	}
}

func (c *collector) addElement(p *path, name string, raw []byte) {
	if p.width == 0 {
		c.context.values = append(c.context.values, value{Kind: pcep.KindElement, Name: name, Bytes: raw})
	} else if p.bit+p.width <= 8*len(raw) {
		var n uint64
		for i := p.bit; i < p.bit+p.width; i++ {
			n = n<<1 | uint64(raw[i/8]>>(7-i%8)&1)
		}
		c.context.addNumber(n)
	}
}

func (c *collector) Leave(k pcep.Kind) {
	if k == pcep.KindElement {
		c.open = c.open[:len(c.open)-1]
	}
}

func (c *collector) Field(f *pcep.Field) {
	name := f.Name
	if name == "" {
		name = c.list
	}
	for i := range c.paths {
		if c.paths[i].key == name && c.at(i) {
			c.add(f)
			return
		}
	}
}

// add copies only what counts for the field's kind, for the walker leaves the rest of an earlier field behind.
func (c *collector) add(f *pcep.Field) {
	v := value{Kind: f.Kind, Derived: f.Derived}
	switch f.Kind {
	case pcep.KindBits:
		for n := range 32 {
			if pcep.Bits(f.Number).Has(n) { //nolint:gosec // the field was a Bits
				c.context.addCount(n)
			}
		}
		return
	case pcep.KindNumber:
		v.Number = f.Number
		if !f.Derived {
			v.Meaning = f.Meaning
		}
	case pcep.KindFlag:
		v.Number = f.Number
	case pcep.KindWord:
		v.Number, v.Text = f.Number, f.Text
	case pcep.KindText:
		v.Text = f.Text
	case pcep.KindBytes:
		v.Bytes = f.Bytes
	default:
		v.Float, v.Address = f.Float, f.Address
	}
	c.context.values = append(c.context.values, v)
}
