package rewrite

import (
	"bytes"
	"encoding/binary"
	"errors"
	"fmt"
	"net/netip"
	"strings"
	"testing"
	"time"

	"github.com/pcepscope/pcepscope/dissect"
	"github.com/pcepscope/pcepscope/dissect/capture"
	"github.com/pcepscope/pcepscope/dissect/pcep"
	"github.com/pcepscope/pcepscope/samples"
	"github.com/pcepscope/pcepscope/samples/synth"
)

const pcc, pce = "192.0.2.1", "192.0.2.100"

func anonymize(t testing.TB, src capture.Source, opts Options, allowed ...string) (*synth.Capture, error) {
	t.Helper()
	out := synth.New()
	a := NewAnonymizer(out, NewMapping([]byte("key"), opts), nil)
	for ev := range dissect.NewReader(src, dissect.Options{}).Events() {
		if err := a.Event(ev); err != nil {
			t.Fatal(err)
		}
	}
	if err := a.Finish(); err != nil {
		t.Fatal(err)
	}
	return out, a.Verify(out.Source(), allowed)
}

func TestNoOriginalIsLeft(t *testing.T) {
	const routerID = 0xc6336407 // 198.51.100.7
	v6 := netip.MustParseAddr("2001:db8::7")
	c := synth.New()
	s := c.Connect(pcc, pce).Open(synth.Open(synth.All, &pcep.SpeakerEntityID{ID: "core1.example.net"}), synth.Open(synth.All))
	s.Report(
		synth.LSP(1, synth.N, synth.Name("bank-of-example"), &pcep.P2MPLSPIdentifiers{Tunnel: pcep.Tunnel{Sender: v6}, P2MPID: routerID},
			&pcep.RSVPErrorSpec{Class: 194, CType: 1, Description: "link to Paris is down"}),
		&pcep.Association{Source: v6, TLVs: []pcep.TLV{&pcep.ExtendedAssociationID{ID: []byte("customer")}, &pcep.PolicyName{PolicyName: "gold-policy"}}},
		&pcep.ERO{Subobjects: []pcep.Subobject{&pcep.ASNumber{AS: 4200000001}, &pcep.Unnumbered{InterfaceID: routerID}, &pcep.OSPFArea{Area: routerID}}},
		&pcep.FlowSpec{AFI: 1, TLVs: []pcep.TLV{&pcep.FlowFilter{TLVs: []pcep.TLV{
			&pcep.FlowPrefix{PrefixLength: 24, Address: netip.MustParseAddr("203.0.113.0")},
			&pcep.RouteDistinguisher{RD: []byte{0, 1, 198, 51, 100, 7, 0, 1}},
		}}}},
	)
	out, err := anonymize(t, c.Source(), Options{})
	if err != nil {
		t.Fatal(err)
	}
	for _, original := range []string{
		"\xc0\x00\x02\x01", "\xc0\x00\x02\x64", "\xc6\x33\x64\x07", "\x20\x01\x0d\xb8", "\xcb\x00\x71", "\xfa\x56\xea\x01",
		"core1", "bank", "Paris", "customer", "gold",
	} {
		if before, after := bytes.Contains(c.Bytes(), []byte(original)), bytes.Contains(out.Bytes(), []byte(original)); !before || after {
			t.Errorf("%q is in the input: %v; in the output: %v", original, before, after)
		}
	}
}

func TestTheSearchRefusesWhatIsLeft(t *testing.T) {
	unknown := func(text string) synth.Part {
		return &pcep.VendorInformation{VendorData: pcep.VendorData{Enterprise: 2636, Information: []byte(text)}}
	}
	for name, c := range map[string]struct {
		part     synth.Part
		original string
	}{
		"an address in binary":     {unknown("x\xc0\x00\x02\x01xxx"), pcc},
		"an address as text":       {unknown("to 192.0.2.1"), pcc},
		"an IPv6 address as text":  {unknown("2001:DB8::7."), "2001:db8::7"},
		"a name":                   {unknown("..late-name."), "late-name"},
		"an address in an integer": {&pcep.LSPA{IncludeAny: 0xc0000201}, pcc},
	} {
		in := synth.New()
		s := in.Synced(pcc, pce)
		s.Report(synth.LSP(1, 0), synth.ERO("2001:db8::7"), c.part)
		s.Report(synth.LSP(2, 0, synth.Name("late-name")), synth.ERO()) // the search knows what comes later too
		_, err := anonymize(t, in.Source(), Options{KeepUnknown: true})
		if leak, ok := errors.AsType[*Leak](err); !ok || leak.Original != c.original || leak.Frame != 9 {
			t.Errorf("%s: got %v", name, err)
		}
		if _, err := anonymize(t, in.Source(), Options{KeepUnknown: true}, c.original); err != nil {
			t.Errorf("%s, allowed: %v", name, err)
		}
	}
}

// The search must not rely on the editor having done its work.
func TestTheSearchFindsAFieldThatWasNotReplaced(t *testing.T) {
	m := NewMapping(nil, Options{})
	for _, part := range []synth.Part{synth.ERO(pcc), synth.ERO("2001:db8::7"), synth.LSP(1, 0, synth.Name("blue"))} {
		original := synth.Encode(pcep.MessagePCRpt, part)
		replaced := m.AppendMessage(nil, pcep.Decode(original))
		if s := newSearch(m, nil); s.message(original, new(fieldList)) == nil || s.message(replaced, new(fieldList)) != nil {
			t.Errorf("the search does not tell %x from %x", original, replaced)
		}
	}
}

func TestTheSearchIsNotMisledByChance(t *testing.T) {
	replacement := NewMapping([]byte("key"), Options{}).Address(netip.MustParseAddr(pcc))
	c := synth.New()
	// These are the headers of an ERO with four hops and of an LSP object, and what the PCC's address becomes.
	c.Synced(pcc, pce).Report(synth.SRP(7, pcep.SetupRSVPTE), synth.LSP(1, 0), synth.ERO("7.16.0.36 32.16.0.8 0.0.0.7", replacement.String()))
	if _, err := anonymize(t, c.Source(), Options{}); err != nil {
		t.Error(err)
	}
}

// describe lists what a reader must get again from a capture that was built anew.
func describe(src capture.Source) string {
	var b strings.Builder
	var last time.Time
	for ev := range dissect.NewReader(src, dissect.Options{}).Events() {
		last = ev.Time
		if ev.Kind == dissect.KindTick {
			continue
		}
		fmt.Fprint(&b, ev.Kind, ev.Time.UnixNano(), ev.From, ev.Cause, ev.Within, ev.Crossed)
		if c := ev.Conn; c != nil {
			fmt.Fprint(&b, c.Session, c.Roles, c.Handshake, c.FromStart, c.Seen)
		}
		if ev.Message != nil {
			fmt.Fprint(&b, ev.Message.Type, len(ev.Message.Raw), len(ev.Message.Errors), len(ev.Items))
		}
		b.WriteByte('\n')
	}
	return b.String() + last.String()
}

func TestAReaderGetsTheSameEventsAgain(t *testing.T) {
	for _, name := range []string{
		"capture/partial-snaplen", "capture/partial-late-start", "capture/partial-one-way", "capture/partial-gap",
		"faults/dead-timer", "faults/object-overruns-message", "real/frr-restart", "state/p2mp-fragmented",
	} {
		open := func() capture.Source {
			src, err := capture.Open("../../samples/testdata/" + name + ".pcap")
			if err != nil {
				t.Fatal(err)
			}
			t.Cleanup(func() { src.Close() })
			return src
		}
		out, err := anonymize(t, open(), Options{})
		if got, want := describe(out.Source()), describe(open()); err != nil || got != want {
			t.Errorf("%s: %v\ngot:\n%s\nwant:\n%s", name, err, got, want)
		}
	}
}

func TestEncryptedBytesBecomeAGap(t *testing.T) {
	c := synth.New()
	s := c.Connect(pcc, pce)
	s.PCC.Send(pcep.MessageStartTLS)
	s.PCE.Send(pcep.MessageStartTLS)
	s.PCC.Raw([]byte("\x17\x03\x03\x00\x18certificate of a customer"))
	out, err := anonymize(t, c.Source(), Options{})
	if got, want := describe(out.Source()), describe(c.Source()); err != nil || got != want || bytes.Contains(out.Bytes(), []byte("customer")) {
		t.Errorf("%v\ngot:\n%s\nwant:\n%s", err, got, want)
	}
}

func TestTheLongestMessageIsSearchedWhole(t *testing.T) {
	information := make([]byte, 65520)
	binary.BigEndian.PutUint32(information[largestSegment-14:], 0xc0000201) // across the end of the first segment
	c := synth.New()
	c.Synced(pcc, pce).Report(&pcep.VendorInformation{VendorData: pcep.VendorData{Enterprise: 2636, Information: information}})
	if _, err := anonymize(t, c.Source(), Options{KeepUnknown: true}); err == nil {
		t.Error("the address was not found")
	}
}

func BenchmarkAnonymize(b *testing.B) {
	for b.Loop() {
		src, err := samples.Open("big-tree")
		if err != nil {
			b.Fatal(err)
		}
		if _, err := anonymize(b, src, Options{}); err != nil {
			b.Fatal(err)
		}
	}
}
