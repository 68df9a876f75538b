package pcep

import (
	"bytes"
	"reflect"
	"testing"
)

// A report with every attribute that has a shortcut, and a name that needs padding.
const attributeReport = `200a00a4
	21120014 00000001 0000000c 001c0004 00000001
	20120028 00007099 00110005 69707476 31000000 00120010 c0000201 00010002 c0000201 c0000206
	07100014 24080009 03e81000 24080009 03e82000
	08100014 0108c000 02022001 0108c000 02062000
	1e100014 0108c000 02022000 0108c000 02082000
	09100014 00000001 00000002 00000004 07060100
	05100008 47f42400
	0610000c 00000102 41200000`

// A decoderPair decodes with and without shortcuts. It is used again and again, so a field that a shortcut does not set shows.
type decoderPair struct{ with, without Decoder }

func newDecoderPair(pack bool) *decoderPair {
	return &decoderPair{Decoder{Pack: pack}, Decoder{Pack: pack, layoutsOnly: true}}
}

func (p *decoderPair) compare(t *testing.T, b []byte) {
	t.Helper()
	got, want := p.with.Decode(b), p.without.Decode(b)
	// A message with a NaN does not even equal itself.
	if !reflect.DeepEqual(got, want) && reflect.DeepEqual(want, newDecoderPair(p.with.Pack).without.Decode(b)) {
		t.Fatalf("the shortcuts and the layouts differ on %x", b)
	}
}

func TestShortcutsServeTheUsualObjects(t *testing.T) {
	for _, message := range []string{treeReport, attributeReport} {
		d := Decoder{Pack: true}
		if m := d.Decode(unhex(t, message)); len(m.Errors) > 0 || len(d.used) > 0 {
			t.Errorf("%d types went through their layouts, with the errors %v", len(d.used), m.Errors)
		}
	}
}

func TestShortcutsAgreeWithLayoutsWhicheverBitIsFlipped(t *testing.T) {
	for _, pack := range []bool{false, true} {
		p := newDecoderPair(pack)
		for _, message := range []string{treeReport, attributeReport, policyReport} {
			b := unhex(t, message)
			for bit := range 8 * len(b) {
				flipped := bytes.Clone(b)
				flipped[bit/8] ^= 1 << (bit % 8)
				p.compare(t, flipped)
				p.compare(t, b)
			}
		}
	}
}

func FuzzShortcuts(f *testing.F) {
	for _, message := range []string{treeReport, attributeReport, policyReport} {
		f.Add(unhex(f, message)[HeaderLength:], true)
	}
	for _, s := range specimens(f) {
		f.Add(s.message[HeaderLength:], false)
	}
	f.Fuzz(func(t *testing.T, body []byte, pack bool) {
		length := HeaderLength + len(body)
		newDecoderPair(pack).compare(t, append([]byte{Version << 5, byte(MessagePCRpt), byte(length >> 8), byte(length)}, body...))
	})
}
