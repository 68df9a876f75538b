package filter

import (
	"maps"
	"slices"
	"strings"

	"github.com/pcepscope/pcepscope/dissect/pcep"
)

// indexedNames is the piece "fields" of an Index. Kinds of element go by their positions in Entries.
type indexedNames struct {
	Listed  []Field                 `json:"listed"`
	Named   map[string]indexedField `json:"named"`
	Entries []indexedEntry          `json:"entries"`
	Columns []indexedColumn         `json:"columns"`
	Raw     string                  `json:"raw,omitempty"` // the part with the bytes of the messages
	Codes   map[string]uint64       `json:"codes"`         // of the words that stand for a number
}

// An indexedField has its values in a part, or else on paths.
type indexedField struct {
	Kinds   kinds             `json:"kinds"`
	Form    form              `json:"form"`
	Words   []string          `json:"words,omitempty"`
	Numbers map[string]uint64 `json:"numbers,omitempty"` // of its words, in lower case, if they are compared as numbers
	Ranked  bool              `json:"ranked,omitempty"`  // it takes only its words
	Part    string            `json:"part,omitempty"`
	Paths   []indexedPath     `json:"paths,omitempty"`
}

type indexedPath struct {
	Scopes [][]int `json:"scopes"`
	Key    string  `json:"key"`
	Bit    int     `json:"bit,omitempty"`
	Width  int     `json:"width,omitempty"`
}

type indexedEntry struct {
	Family family            `json:"family"`
	Key    string            `json:"key"`
	Space  int               `json:"space"` // -1 for the unknown elements of a family
	Holds  []int             `json:"holds,omitempty"`
	Groups []string          `json:"groups,omitempty"`
	Fields []indexedEntryKey `json:"fields"`
}

type indexedEntryKey struct {
	Key   string    `json:"key"`
	Kind  pcep.Kind `json:"kind"`
	Words []string  `json:"words,omitempty"`
}

type indexedColumn struct {
	Entries []int  `json:"entries"`
	Key     string `json:"key"`
	Part    string `json:"part"`
}

func (x *indexer) describe() indexedNames {
	names := indexedNames{Listed: allFields(), Named: map[string]indexedField{}, Columns: []indexedColumn{}, Codes: map[string]uint64{}}
	if x.raw != nil {
		names.Raw = x.raw.part
	}
	for _, f := range namedFields() {
		names.Named[f.name] = x.describeField(f)
	}
	for _, e := range catalog() {
		names.Entries = append(names.Entries, describeEntry(e))
	}
	for _, place := range x.places {
		for _, key := range slices.Sorted(maps.Keys(place.columns)) {
			names.Columns = append(names.Columns, indexedColumn{place.entries, key, place.columns[key].part})
		}
	}
	for _, word := range slices.Concat(messageTypes(), meanings(new(pcep.Status))) {
		if code := codePoint(word); code.Set {
			names.Codes[strings.ToLower(word)] = code.Value
		}
	}
	return names
}

func (x *indexer) describeField(f *field) indexedField {
	described := indexedField{Kinds: f.kinds, Form: f.form, Words: f.words, Ranked: f.ranked, Numbers: map[string]uint64{}}
	for _, word := range f.words {
		if l, err := parseLiteral(f, token{kind: tokenString, text: word}, nil); err == nil && l.number.Set {
			described.Numbers[strings.ToLower(word)] = l.number.Value
		}
	}
	if !f.followsFromPaths() {
		if c := x.fetched[slices.IndexFunc(x.fetched, func(other fetchedField) bool { return other.name == f.name })].column; c != nil {
			described.Part = c.part
		}
		return described
	}
	for _, p := range f.paths {
		scopes := make([][]int, len(p.scopes))
		for i, s := range p.scopes {
			for _, e := range s {
				scopes[i] = append(scopes[i], slices.Index(catalog(), e))
			}
		}
		described.Paths = append(described.Paths, indexedPath{scopes, p.key, p.bit, p.width})
	}
	return described
}

func describeEntry(e *entry) indexedEntry {
	described := indexedEntry{Family: e.family, Key: e.key, Space: -1, Groups: e.groups}
	if e.def != nil {
		described.Space = int(e.def.Space)
	}
	for _, space := range e.holds {
		described.Holds = append(described.Holds, int(space))
	}
	for _, f := range e.fields {
		described.Fields = append(described.Fields, indexedEntryKey{f.key, f.kind, f.words})
	}
	return described
}
