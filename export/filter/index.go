package filter

import (
	"bytes"
	"cmp"
	"fmt"
	"iter"
	"maps"
	"slices"
	"strconv"

	"github.com/goccy/go-json"

	"github.com/pcepscope/pcepscope/dissect/pcep"
	"github.com/pcepscope/pcepscope/export"
)

// Index reads every field of some numbered messages, so that a saved page of the viewer can filter them without
// this package. It yields named pieces of JSON: the values, and last "fields", which describes the names.
// Their form is the viewer's own, and may change with any release.
func Index(messages iter.Seq2[int, *export.Message], hosts *export.Hosts) iter.Seq2[string, []byte] {
	return func(yield func(string, []byte) bool) {
		x := newIndexer()
		x.context.summarizer.Style.Hosts = hosts
		for number, m := range messages {
			x.add(number, m)
		}
		parts := map[string]string{} // by content, since many fields are other names for one
		for _, c := range x.columns {
			content := string(c.close())
			c.part = parts[content]
			if c.part != "" {
				continue
			}
			c.part = fmt.Sprint("values/", len(parts))
			parts[content] = c.part
			if !yield(c.part, c.json) {
				return
			}
		}
		description, _ := json.Marshal(x.describe()) // it holds only strings and numbers
		yield("fields", description)
	}
}

// A column has the values of one field as JSON: for each message that has any, a list of its number and its values.
type column struct {
	json   []byte
	number int // of the message whose list is open
	part   string
}

// An indexPlace is where elements of one kind stand: within those of another place, or in the message.
type indexPlace struct {
	entries []int // from the object inward, by their positions in the catalog
	within  map[identity]*indexPlace
	columns map[string]*column // by key; "" has the elements themselves
}

type indexer struct {
	context context
	number  int
	columns []*column
	raw     *column // the bytes of each message, into which elements point
	fetched []fetchedField
	places  []*indexPlace

	open []*indexPlace // around the cursor, from the message inward
	list string        // the name that the entries of the present list go by
}

// A fetchedField is one whose values can't be worked out from those of the elements.
type fetchedField struct {
	*field
	column *column
}

// namedFields lists the fields that are looked up by their whole name, and not step by step.
func namedFields() []*field {
	named := slices.Concat(ownFields(), wiresharkFields())
	for _, name := range slices.Sorted(maps.Keys(tsharkNames)) {
		if f := tsharkFieldOf(name); f != nil && messageFields()[name] == nil {
			named = append(named, f)
		}
	}
	return named
}

func (f *field) followsFromPaths() bool {
	return f.paths != nil && !slices.ContainsFunc(f.paths, func(p path) bool { return p.where != nil })
}

func newIndexer() *indexer {
	x := &indexer{open: []*indexPlace{{within: map[identity]*indexPlace{}}}}
	for _, f := range namedFields() {
		if !f.followsFromPaths() {
			x.fetched = append(x.fetched, fetchedField{field: f})
		}
	}
	return x
}

func (x *indexer) newColumn() *column {
	c := new(column)
	x.columns = append(x.columns, c)
	return c
}

func (x *indexer) add(number int, m *export.Message) {
	x.number, x.context.Message = number, m
	if x.raw == nil {
		x.raw = x.newColumn()
	}
	x.raw.add(number, &value{Kind: pcep.KindBytes, Bytes: m.PCEP.Raw}, nil)
	for i := range x.fetched {
		f := &x.fetched[i]
		for _, v := range x.context.fetch(f.field) {
			if f.column == nil {
				f.column = x.newColumn()
			}
			f.column.add(number, &v, m.PCEP.Raw)
		}
	}
	for _, o := range m.PCEP.Objects {
		x.context.walker.Object(o, x)
	}
}

func (x *indexer) Enter(f *pcep.Field) {
	if f.Kind != pcep.KindElement {
		x.list = cmp.Or(f.Name, x.list)
		return
	}
	outer, id := x.open[len(x.open)-1], identify(f.Element.OnWire().Definition(), familyOf(f.Element))
	if outer.within[id] == nil {
		position := slices.IndexFunc(catalog(), func(e *entry) bool { return identify(e.def, e.family) == id })
		outer.within[id] = &indexPlace{append(slices.Clone(outer.entries), position), map[identity]*indexPlace{}, map[string]*column{}}
		x.places = append(x.places, outer.within[id])
	}
	x.open = append(x.open, outer.within[id])
	start, end := f.Range()
	x.columnOf("").addRange(x.number, start, end)
}

func (x *indexer) Leave(k pcep.Kind) {
	if k == pcep.KindElement {
		x.open = x.open[:len(x.open)-1]
	}
}

func (x *indexer) Field(f *pcep.Field) {
	x.context.values = x.context.values[:0]
	(&collector{context: &x.context}).add(f)
	for i := range x.context.values {
		x.columnOf(cmp.Or(f.Name, x.list)).add(x.number, &x.context.values[i], nil)
	}
}

func (x *indexer) columnOf(key string) *column {
	columns := x.open[len(x.open)-1].columns
	if columns[key] == nil {
		columns[key] = x.newColumn()
	}
	return columns[key]
}

// begin starts a value: a string whose first letter tells its kind.
func (c *column) begin(number int, letter byte) {
	switch {
	case c.json == nil:
		c.json = strconv.AppendInt(append(c.json, "[["...), int64(number), 10)
	case c.number != number:
		c.json = strconv.AppendInt(append(c.json, "],["...), int64(number), 10)
	}
	c.number, c.json = number, append(c.json, ',', '"', letter)
}

func (c *column) close() []byte {
	c.json = append(c.json, "]]"...)
	return c.json
}

// addRange adds an element as the place of its bytes in the message.
func (c *column) addRange(number, start, end int) {
	c.begin(number, 'r')
	c.json = append(strconv.AppendInt(append(strconv.AppendInt(c.json, int64(start), 10), ' '), int64(end-start), 10), '"')
}

func (c *column) add(number int, v *value, message []byte) {
	if v.Kind == pcep.KindElement && len(message) > 0 && bytes.Equal(v.Bytes, message) {
		c.addRange(number, 0, len(message))
		return
	}
	letter := "?nfw?xatb??e"[v.Kind]
	if v.Kind == pcep.KindText && v.Derived {
		letter = 'd'
	}
	c.begin(number, letter)
	switch v.Kind {
	case pcep.KindFloat:
		c.json = strconv.AppendFloat(c.json, float64(v.Float), 'g', -1, 64)
	case pcep.KindAddress:
		c.json = v.Address.AppendTo(c.json)
	case pcep.KindText:
		c.json = appendAsCharacters(c.json, v.Text)
	case pcep.KindBytes, pcep.KindElement:
		c.json = appendAsCharacters(c.json, v.Bytes)
	default:
		c.json = appendAsCharacters(append(strconv.AppendUint(c.json, v.Number, 10), ' '), v.Text)
		if v.Meaning != nil {
			c.json = appendAsCharacters(c.json, v.Meaning.String())
		}
	}
	c.json = append(c.json, '"')
}

// appendAsCharacters appends each byte to a JSON string as the character of the same number.
func appendAsCharacters[T string | []byte](b []byte, text T) []byte {
	const digits = "0123456789abcdef"
	for i := range len(text) {
		if c := text[i]; c < ' ' || c > '~' || c == '"' || c == '\\' {
			b = append(b, '\\', 'u', '0', '0', digits[c>>4], digits[c&15])
		} else {
			b = append(b, c)
		}
	}
	return b
}
