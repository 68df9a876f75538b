package filter

import (
	"fmt"
	"maps"
	"slices"
	"strings"
	"sync"

	"github.com/pcepscope/pcepscope/dissect/pcep"
	"github.com/pcepscope/pcepscope/dissect/text"
)

// A field is what a name in a filter stands for.
type field struct {
	name, about string
	kinds       kinds
	form        form
	words       []string // the names of its values, if they are few and known
	ranked      bool     // its words are in rising order
	paths       []path   // where its occurrences are, if it is a field of elements
	needs       Needs
	computed    bool // by count or &: standing alone it asks for a value other than zero
	counts      bool // it is a count, which a filter takes for absent if it is zero

	get func(*context) // appends each occurrence to the context's values
}

// kinds is a set of pcep.Kind.
type kinds uint16

func kindsOf(list ...pcep.Kind) (set kinds) {
	for _, k := range list {
		set |= 1 << k
	}
	return set
}

func (set kinds) has(k pcep.Kind) bool { return set&(1<<k) != 0 }

func (set kinds) numeric() bool {
	return set.has(pcep.KindNumber) || set.has(pcep.KindFlag) || set.has(pcep.KindWord)
}

func (set kinds) textual() bool {
	return set.has(pcep.KindText) || set.has(pcep.KindWord) || set.has(pcep.KindBytes) || set.has(pcep.KindElement)
}

// A form is what the nanoseconds in a number mean.
type form uint8

const (
	formPlain form = iota
	formTime
	formElapsed
	formEpoch // a time that is written as seconds since 1970
)

func (f *field) comparable(other *field) bool {
	return f.form == other.form && (f.kinds&other.kinds != 0 || f.kinds.numeric() && other.kinds.numeric())
}

var kindNames = []struct {
	kind          pcep.Kind
	noun, article string
}{
	{pcep.KindNumber, "number", "a whole "}, {pcep.KindFlag, "flag", "a true or false "}, {pcep.KindWord, "word", "a known "},
	{pcep.KindFloat, "float", "a "}, {pcep.KindAddress, "address", "an IP "}, {pcep.KindText, "text", ""},
	{pcep.KindBytes, "bytes", "hex "}, {pcep.KindElement, "presence", "a test of "},
}

// typeName completes "the field is ...".
func (f *field) typeName() string {
	if f.words != nil && f.kinds == kindsOf(pcep.KindText) {
		return "a known word"
	}
	return f.describeKinds(true)
}

func (f *field) describeKinds(articles bool) string {
	if f.form != formPlain {
		return [...]string{formTime: "time", formElapsed: "seconds", formEpoch: "seconds"}[f.form]
	}
	var names []string
	for _, k := range kindNames {
		if f.kinds.has(k.kind) && articles {
			names = append(names, k.article+k.noun)
		} else if f.kinds.has(k.kind) {
			names = append(names, k.noun)
		}
	}
	return strings.Join(names, " or ")
}

// lookup returns the field of a name, or nil.
func lookup(name string) *field {
	if f := messageFields()[name]; f != nil {
		return f
	}
	if f := tsharkFieldOf(name); f != nil {
		return f
	}
	return elementField(name)
}

func unknownField(name string) error {
	var names []string
	for _, f := range Fields() {
		names = append(names, f.Name)
	}
	hint := text.DidYouMean(name, append(names, shortNames()...))
	if scope, key, ok := strings.Cut(name, "."); ok && lookup(scope+"."+scope+"_"+key) != nil {
		hint = "; did you mean " + scope + "." + scope + "_" + key + "?" // srp.id
	}
	if hint == "" {
		hint = "; pcepscope fields lists them"
	}
	return fmt.Errorf("%q is no field%s", name, hint)
}

// A Field describes a name that a filter can use.
type Field struct {
	Name  string `json:"name"`
	Type  string `json:"type"` // number, flag, word, float, address, text, bytes, time, seconds or presence; several are joined by "or"
	About string `json:"about"`
}

// Fields lists the fields of a message as a whole, then those of its elements by their full names, then tshark's.
func Fields() []Field { return slices.Clone(allFields()) }

var allFields = sync.OnceValue(func() (list []Field) {
	add := func(f *field) { list = append(list, Field{f.name, f.describeKinds(false), f.about}) }
	for _, f := range ownFields() {
		add(f)
	}
	for _, f := range elementFields() {
		add(f)
	}
	for _, f := range wiresharkFields() {
		add(f)
	}
	for _, name := range slices.Sorted(maps.Keys(tsharkNames)) {
		if f := tsharkFieldOf(name); f != nil && messageFields()[name] == nil {
			add(f)
		}
	}
	return list
})
