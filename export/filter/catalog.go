package filter

import (
	"fmt"
	"reflect"
	"slices"
	"strings"
	"sync"

	"github.com/pcepscope/pcepscope/dissect/pcep"
	"github.com/pcepscope/pcepscope/export/internal/message"
)

// A family is objects, TLVs or subobjects, by the word that a field's name uses for it.
type family string

const objects, tlvs, subobjects family = "object", "tlv", "subobject"

var families = []family{objects, subobjects, tlvs}

func familyOf(e pcep.Element) family {
	switch e.(type) {
	case pcep.Object:
		return objects
	case pcep.TLV:
		return tlvs
	default:
		return subobjects
	}
}

// An entry is what the codec says about one kind of element.
type entry struct {
	def    *pcep.Definition // nil for the unknown elements of a family
	family family
	name   string // END-POINTS
	key    string // end_points
	path   string // with its family, unless it is an object

	fields []*entryField
	groups []string     // the names of its lists and groups, which a field's name may pass through
	holds  []pcep.Space // of the elements in it, at any depth
}

type entryField struct {
	key    string
	kind   pcep.Kind
	words  []string
	common bool // every element of the family has it
}

var catalog = sync.OnceValue(func() (entries []*entry) {
	for _, d := range pcep.Definitions() {
		e := &entry{def: d, name: d.Name, key: message.ElementKey(d.Name)}
		d.Walk(&describer{entry: e})
		for _, key := range []string{"raw", "reserved", "trailing", "padding"} {
			e.fields = append(e.fields, &entryField{key: key, kind: pcep.KindBytes, common: true})
		}
		e.fields = append(e.fields, &entryField{key: "malformed", kind: pcep.KindText, common: true})
		entries = append(entries, e)
	}
	closeHolds(entries)
	for _, f := range families {
		like := entries[slices.IndexFunc(entries, func(e *entry) bool { return e.family == f })]
		const name = "unknown"
		common := slices.DeleteFunc(slices.Clone(like.fields), func(f *entryField) bool { return !f.common })
		entries = append(entries, &entry{family: f, name: name, key: name, path: string(f) + "." + name, fields: common})
	}
	return entries
})

// closeHolds adds to each entry what the elements in it hold.
func closeHolds(entries []*entry) {
	inner := map[pcep.Space][]pcep.Space{}
	for _, e := range entries {
		inner[e.def.Space] = appendNew(inner[e.def.Space], e.holds...)
	}
	for _, e := range entries {
		for i := 0; i < len(e.holds); i++ {
			e.holds = appendNew(e.holds, inner[e.holds[i]]...)
		}
	}
}

func appendNew[T comparable](list []T, more ...T) []T {
	for _, v := range more {
		if !slices.Contains(list, v) {
			list = append(list, v)
		}
	}
	return list
}

// canHold reports whether an element like inner can stand somewhere within one like e.
func (e *entry) canHold(inner *entry) bool {
	if inner.def == nil {
		return inner.family != objects && len(e.holds) > 0
	}
	return slices.Contains(e.holds, inner.def.Space)
}

// A describer fills in an entry from a walk over all the fields that it can have.
type describer struct {
	entry    *entry
	list     string
	inHeader bool
}

func (d *describer) Enter(f *pcep.Field) {
	switch e := d.entry; {
	case f.Kind == pcep.KindElement:
		e.family, e.path, d.inHeader = familyOf(f.Element), message.ElementPath(f.Element), true
	case f.Name == "tlvs" || f.Name == "subobjects":
		e.holds = append(e.holds, f.Space)
	case f.Name != "":
		d.list, e.groups = f.Name, append(e.groups, f.Name)
	}
}

func (d *describer) Leave(pcep.Kind) {}

func (d *describer) Field(f *pcep.Field) {
	field := &entryField{key: f.Name, kind: f.Kind, common: d.inHeader}
	if f.Name == "" {
		field.key = d.list
	}
	switch {
	case f.Kind == pcep.KindBits:
		field.kind = pcep.KindNumber
	case f.Kind == pcep.KindNumber && f.Meaning != nil:
		field.words = meanings(f.Meaning)
	case f.Kind == pcep.KindWord && f.Name == "status":
		field.words = meanings(new(pcep.Status))
	}
	d.entry.fields, d.inHeader = append(d.entry.fields, field), d.inHeader && f.Name != "length"
}

// meanings lists the names that the low numbers of like's type have.
func meanings(like fmt.Stringer) (words []string) {
	const tried = 64
	t := reflect.TypeOf(like)
	if t.Kind() != reflect.Pointer || !reflect.Zero(t.Elem()).CanUint() {
		return nil
	}
	v := reflect.New(t.Elem())
	for n := range uint64(tried) {
		v.Elem().SetUint(n)
		word := fmt.Sprint(v.Interface())
		if word != "" && word != "unknown" && !strings.HasPrefix(word, "unassigned") {
			words = appendNew(words, word)
		}
	}
	return words
}
