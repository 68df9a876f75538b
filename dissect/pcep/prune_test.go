package pcep_test

import (
	"bytes"
	"net/netip"
	"slices"
	"strings"
	"testing"

	"github.com/pcepscope/pcepscope/dissect/pcep"
	"github.com/pcepscope/pcepscope/samples/synth"
)

func TestWithoutLeaves(t *testing.T) {
	const root, a, b, c = "192.0.2.1", "192.0.2.11", "192.0.2.12", "192.0.2.13"
	lsp, bandwidth := synth.LSP(1, synth.N|synth.E), &pcep.Bandwidth{}
	leaves := func(list ...string) synth.Part { return synth.Leaves(pcep.LeafModify, root, list...) }
	// The path to c branches off that to b, which branches off that to a.
	whole := synth.Encode(pcep.MessagePCUpd, lsp, leaves(a, b, c),
		synth.ERO("192.0.2.2 192.0.2.3", a), synth.SERO("192.0.2.3 192.0.2.4", b), synth.SERO("192.0.2.4", c), bandwidth)

	for dropped, want := range map[string][]synth.Part{
		c:                     {leaves(a, b), synth.ERO("192.0.2.2 192.0.2.3", a), synth.SERO("192.0.2.3 192.0.2.4", b)},
		b:                     {leaves(a, c), synth.ERO("192.0.2.2 192.0.2.3", a), synth.SERO("192.0.2.3 192.0.2.4", c)},
		a:                     {leaves(b, c), synth.ERO("192.0.2.2 192.0.2.3 192.0.2.4", b), synth.SERO("192.0.2.4", c)},
		a + " " + b:           {leaves(c), synth.ERO("192.0.2.2 192.0.2.3 192.0.2.4", c)},
		a + " " + b + " " + c: {},
	} {
		item := pcep.Decode(whole).Items(nil)[0]
		objects := item.WithoutLeaves(func(leaf netip.Addr) bool { return slices.Contains(strings.Fields(dropped), leaf.String()) })
		got, err := (&pcep.Message{Type: pcep.MessagePCUpd, Objects: objects}).Append(nil)
		if want := synth.Encode(pcep.MessagePCUpd, lsp, want, bandwidth); err != nil || !bytes.Equal(got, want) {
			t.Errorf("without %s: got %x, %v; want %x", dropped, got, err, want)
		}
	}
}

func TestLeavesOfAReplyWithoutEndPoints(t *testing.T) {
	reply := synth.Encode(pcep.MessagePCRep, synth.RP(1, synth.N, pcep.SetupRSVPTE), synth.ERO("192.0.2.2 192.0.2.11"), synth.SERO("192.0.2.2 192.0.2.12"))
	want := []netip.Addr{netip.MustParseAddr("192.0.2.11"), netip.MustParseAddr("192.0.2.12")}
	if got := pcep.Decode(reply).Items(nil)[0].Leaves(); !slices.Equal(got, want) {
		t.Errorf("got %v, want %v", got, want)
	}
}
