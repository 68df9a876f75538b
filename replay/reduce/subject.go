package reduce

import (
	"net/netip"
	"strings"

	"github.com/pcepscope/pcepscope/state"
)

// A subject stands for an LSP on all its routers and in all its sessions. Zero is none.
// Two may turn out to be the same LSP, as when labels come before the report that names it.
type subject int32

// subjects tells LSPs apart. The same items in the same order get the same numbers.
type subjects struct {
	all    []subjectRecord // by subject
	byID   map[state.LSPKey]subject
	byName map[rootedName]subject
}

type subjectRecord struct {
	joined subject // itself, or one that is the same LSP
	name   string
}

type rootedName struct {
	root netip.Addr
	name string
}

func newSubjects() *subjects {
	return &subjects{all: make([]subjectRecord, 1), byID: map[state.LSPKey]subject{}, byName: map[rootedName]subject{}}
}

// find returns the subject that stands for all that are the same LSP as s.
func (t *subjects) find(s subject) subject {
	for t.all[s].joined != s {
		t.all[s].joined = t.all[t.all[s].joined].joined
		s = t.all[s].joined
	}
	return s
}

func (t *subjects) add(name string) subject {
	s := subject(len(t.all))
	t.all = append(t.all, subjectRecord{s, strings.Clone(name)})
	return s
}

// join makes a and b the same LSP.
func (t *subjects) join(a, b subject) {
	a, b = t.find(a), t.find(b)
	if t.all[a].name == "" {
		a, b = b, a
	}
	t.all[b].joined = a
}

// of returns the LSP that has a key or a name, either of which may be zero. The PCC, if valid, is
// another address of the root. A PLSP-ID that comes with a new name has gone to another LSP.
func (t *subjects) of(key state.LSPKey, pcc netip.Addr, name string) subject {
	name = strings.TrimRight(name, "\x00")
	var s subject
	if key.PLSPID != 0 {
		s = t.byID[key]
	}
	if s != 0 && (name == "" || t.all[s].name == name) && (!pcc.IsValid() || pcc == key.Root) {
		return s
	}
	if name != "" {
		s = t.byName[rootedName{key.Root, name}]
	}
	if s == 0 {
		s = t.add(name)
		if name != "" {
			t.byName[rootedName{key.Root, t.all[s].name}] = s
		}
	}
	if key.PLSPID != 0 {
		t.bind(key, s)
		if pcc.IsValid() {
			t.bind(state.LSPKey{Root: pcc, PLSPID: key.PLSPID}, s)
		}
	}
	return s
}

func (t *subjects) bind(key state.LSPKey, s subject) {
	if old := t.byID[key]; old != 0 {
		a, b := t.all[t.find(old)].name, t.all[t.find(s)].name
		if a == "" || b == "" || a == b {
			t.join(old, s)
		}
	}
	t.byID[key] = s
}
