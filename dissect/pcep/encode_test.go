package pcep

import (
	"bytes"
	"encoding/json"
	"errors"
	"fmt"
	"net/netip"
	"testing"
)

func TestAppendValuesWrittenByHand(t *testing.T) {
	addr := netip.MustParseAddr
	hop := func(a string) Subobject { return &Prefix{Address: addr(a), PrefixLength: 32} }
	m := &Message{Type: MessagePCRpt, Objects: []Object{
		&SRP{ID: 12},
		&LSP{PLSPID: 7, Compressed: true, P2MP: true, Status: StatusUp, Delegate: true, TLVs: []TLV{
			&SymbolicPathName{SymbolicName: "iptv"},
			&P2MPLSPIdentifiers{Tunnel: Tunnel{Sender: v4a, LSPID: 1, TunnelID: 2, ExtendedTunnelID: v4a}, P2MPID: 9},
		}},
		&P2MPEndPoints{LeafType: LeafModify, Source: v4a, Leaves: []netip.Addr{addr("192.0.2.6"), addr("192.0.2.8")}},
		&S2LS{Status: StatusUp},
		&ERO{Subobjects: []Subobject{hop("192.0.2.2"), hop("192.0.2.6")}},
		&SERO{Subobjects: []Subobject{hop("192.0.2.2"), hop("192.0.2.8")}},
	}}
	if got, err := m.Append([]byte{0xff}); err != nil || !bytes.Equal(got, unhex(t, "ff"+treeReport)) {
		t.Errorf("got %x, %v", got, err)
	}
}

// With its type number cleared, a decoded value must find the number again from its Go type and its contents.
func TestTypeNumbersFollowFromValues(t *testing.T) {
	checked := map[*Definition]bool{}
	for _, s := range specimens(t) {
		Decode(s.message).Walk(onElement(func(space Space, e Element) {
			d := e.OnWire().def
			if _, ok := e.(variant); !ok || d.Nonstandard {
				return
			}
			checked[d] = true
			if registry.of(space, e, 0) != d {
				t.Errorf("the %s %s of type %d in %x is taken for another", d.Name, space, d.Type, s.message)
			}
		}))
	}
	if len(checked) < 40 {
		t.Errorf("checked only %d definitions", len(checked))
	}
}

type onElement func(Space, Element)

func (onElement) Field(*Field) {}
func (onElement) Leave(Kind)   {}

func (visit onElement) Enter(f *Field) {
	if f.Kind == KindElement {
		visit(f.Space, f.Element)
	}
}

func TestAppendErrors(t *testing.T) {
	for _, test := range []struct {
		object Object
		want   string
	}{
		{&CCI{Label: 1 << 20}, "CCI label: 1048576 does not fit in 20 bits"},
		{&EndPoints{Source: v4a, Destination: v6a}, "END-POINTS destination: 2001:db8::1 is of the wrong address family"},
		{&ERO{Subobjects: []Subobject{&SRLG{}}}, "ERO *pcep.SRLG: can't stand here, or can't have type number 0"},
		{&ERO{Subobjects: []Subobject{&Label{More: make([]byte, 248)}}}, "LABEL length: 256 does not fit in 8 bits"},
		{&Open{TLVs: []TLV{&SRPolicyCapability{UnknownBits: 1}}}, "SRPOLICY-CAPABILITY unknown_bits: holds a bit that has a name"},
		{endPoints(20000), "an object of 80012 bytes: longer than 65535 bytes"},
	} {
		if got, err := AppendObject([]byte{1}, test.object); fmt.Sprint(err) != test.want || len(got) != 1 {
			t.Errorf("got %d bytes and %v, want %s", len(got), err, test.want)
		}
	}
	_, err := (&Message{Type: MessagePCReq, Objects: []Object{endPoints(9000), endPoints(9000)}}).Append(nil)
	if !errors.Is(err, ErrTooLong) {
		t.Errorf("got %v, want ErrTooLong", err)
	}
}

func build(t *testing.T, object string) ([]byte, error) {
	t.Helper()
	var fields map[string]any
	if err := json.Unmarshal([]byte(`{"type": "PCRpt", "objects": [`+object+`]}`), &fields); err != nil {
		t.Fatal(err)
	}
	m, err := Build(fields)
	if err != nil {
		return nil, err
	}
	return m.Append(nil)
}

func TestBuildFillsInWhatIsLeftOut(t *testing.T) {
	got, err := build(t, `{"class": 32, "type": 1, "plsp_id": 7, "status": "up", "length": 1, "tlvs": [{"type": 17, "symbolic_name": "a"}]}`)
	if want := messageOf(t, MessagePCRpt, "20100010 00007010 00110001 61000000"); err != nil || !bytes.Equal(got, want) {
		t.Errorf("got %x, %v, want %x", got, err, want)
	}
}

func TestBuildErrors(t *testing.T) {
	for object, want := range map[string]string{
		`{"type": 1}`: "objects[0].class: is missing",
		`{"class": 32, "type": 1, "plsp_id": 1048576}`:         "objects[0].plsp_id: want a whole number from 0 to 1048575, got 1048576",
		`{"class": 32, "type": 1, "plspid": 1}`:                "objects[0].plspid: no such key here",
		`{"class": 32, "type": 1, "sync": 1}`:                  "objects[0].sync: want true or false, got 1",
		`{"class": 32, "type": 1, "tlvs": {}}`:                 "objects[0].tlvs: want a list, got an object",
		`{"class": 33, "type": 1, "unknown_bits": [31]}`:       "objects[0].unknown_bits[0]: want a bit from 0 to 29, got 31; the others have names",
		`{"class": 5, "type": 1, "bandwidth": "fast"}`:         `objects[0].bandwidth: want a 32-bit floating-point number, got "fast"`,
		`{"class": 99, "type": 1, "raw": "abc"}`:               `objects[0].raw: want pairs of hex digits, got "abc"`,
		`{"class": 28, "type": 1, "leaves": ["::1"]}`:          `objects[0].leaves[0]: want an IPv4 address, got "::1"`,
		`{"class": 7, "type": 1, "subobjects": [{"type": 1}]}`: "objects[0].subobjects[0].address: is missing; want an IPv4 address",
		`{"class": 41, "type": 1, "status": "fine"}`: "objects[0].status: want one of down, up, active, going-down, going-up, " +
			`reserved-5, reserved-6, reserved-7, got "fine"`,
	} {
		if _, err := build(t, object); fmt.Sprint(err) != want {
			t.Errorf("%s: got %v\nwant %s", object, err, want)
		}
	}
}

func TestBuildKeepsWhatJSONCannotHold(t *testing.T) {
	checkLossless(t, messageOf(t, MessagePCRpt, "05100008 7fa00001 05100008 ff800000 20100010 00001000 00110002 61ff0000"))
}

func TestCloneSharesNothing(t *testing.T) {
	var d Decoder
	b := unhex(t, treeReport)
	clone := d.Decode(b).Clone()
	clear(b)
	d.Decode(messageOf(t, MessagePCRpt, "2110000c 00000000 00000063"))
	if got, err := clone.Append(nil); err != nil || !bytes.Equal(got, unhex(t, treeReport)) {
		t.Errorf("got %x, %v", got, err)
	}
}

func TestPrefixMayNotLoseBits(t *testing.T) {
	prefix := &FlowPrefix{PrefixLength: 24, Address: netip.MustParseAddr("192.0.2.1")}
	_, err := AppendObject(nil, &FlowSpec{AFI: 1, TLVs: []TLV{&FlowFilter{TLVs: []TLV{prefix}}}})
	if want := "DESTINATION-PREFIX address: 192.0.2.1 has bits set beyond its prefix length"; err == nil || err.Error() != want {
		t.Errorf("got %v, want %s", err, want)
	}
}
