package rewrite

import (
	"bytes"
	"encoding/binary"
	"testing"

	"github.com/pcepscope/pcepscope/dissect/pcep"
)

// An auditor lists the fields that have no treatment.
type auditor struct {
	place
	fields     int
	undeclared []string
}

func (a *auditor) Field(f *pcep.Field) {
	a.fields++
	if !repeats(f) && a.treatment(f) == undeclared {
		a.undeclared = append(a.undeclared, a.name(f))
	}
}

func TestEveryFieldIsMappedOrDeclaredHarmless(t *testing.T) {
	fields := 0
	for _, d := range pcep.Definitions() {
		var a auditor
		d.Walk(&a)
		fields += a.fields
		for _, name := range a.undeclared {
			t.Errorf("the field %s of the %v %s could leak: say in policy.go what becomes of it", name, d.Space, d.Name)
		}
	}
	if fields < 1000 {
		t.Errorf("only %d fields were walked", fields)
	}
}

func TestANewFieldIsUndeclaredAndZeroed(t *testing.T) {
	for _, f := range []pcep.Field{
		{Name: "customer", Kind: pcep.KindNumber, Width: 32},
		{Name: "value", Kind: pcep.KindNumber, Width: 32},
		{Name: "customer", Kind: pcep.KindFloat, Width: 32},
		{Name: "customer", Kind: pcep.KindBytes, Width: 32},
	} {
		e := editor{Mapping: NewMapping(nil, Options{}), out: []byte{1, 2, 3, 4}}
		e.Enter(&pcep.Field{Kind: pcep.KindElement, Element: new(pcep.Color)})
		e.Field(&f)
		if e.treatment(&f) != undeclared || !bytes.Equal(e.out, make([]byte, 4)) || e.Unknown().Unknown != 4 {
			t.Errorf("%+v became %x", f, e.out)
		}
	}
}

// FuzzMessage holds that any message keeps its length, and that no address of a hop is left.
func FuzzMessage(f *testing.F) {
	f.Add([]byte("\x20\x0a\x00\x20\x20\x10\x00\x10\x00\x00\x10\x00\x00\x11\x00\x04name\x07\x10\x00\x0c\x01\x08\xc0\x00\x02\x01\x20\x00"))
	f.Add([]byte("\x20\x0a\x00\x14\x20\x10\x00\x10\x00\x00\x10\x00\x00\x11\x00\x40name"))
	f.Add([]byte("no message"))
	f.Fuzz(func(t *testing.T, b []byte) {
		if len(b) >= pcep.HeaderLength && b[0] == 0x20 {
			b = bytes.Clone(b)
			binary.BigEndian.PutUint16(b[2:], uint16(len(b)))
		}
		m := NewMapping(nil, Options{Labels: true, Times: true})
		out := m.AppendMessage(nil, pcep.Decode(b))
		if len(out) != len(b) {
			t.Fatalf("%x became %x", b, out)
		}
		leak := newSearch(m, nil).message(out, new(fieldList))
		if leak != nil && leak.Where == "the field address of IPV4" {
			t.Fatalf("%x became %x: %v", b, out, leak)
		}
	})
}
