package export

import (
	"io"
	"testing"

	"github.com/pcepscope/pcepscope/dissect/pcep"
	"github.com/pcepscope/pcepscope/samples/synth"
)

func messageOf(t pcep.MessageType, parts ...synth.Part) *Message {
	return &Message{PCEP: pcep.Decode(synth.Encode(t, parts...))}
}

func TestSummaryKeepsToTheSelectedLSP(t *testing.T) {
	m := messageOf(pcep.MessagePCRpt, synth.LSP(1, synth.R), synth.LSP(2, synth.R), synth.LSP(3, synth.R))
	m.Names = []string{"a", "b", "c"}
	s := Summarizer{Selection: &Selection{LSPs: []string{"b"}}}
	if got, want := string(s.Append(nil, m)), "b (plsp 2): removed"; got != want || !s.Selects(m) {
		t.Errorf("got %q, want %q", got, want)
	}
	s.Selection.LSPs[0] = "4"
	if s.Selects(m) {
		t.Error("selected for an LSP that it is not about")
	}
}

func treeReport() *Message {
	tree := synth.Branches(pcep.LeafModify, "10.0.0.1", "10.0.0.2 10.0.0.3", "10.0.0.2 10.0.0.4")
	return messageOf(pcep.MessagePCRpt, synth.SRP(1, 0), synth.LSP(7, synth.N|synth.Up, synth.TreeID("10.0.0.1", 7, 1)), tree.Intended(synth.Up))
}

func TestALineAllocatesNothing(t *testing.T) {
	l, m := &Listing{Out: io.Discard}, treeReport()
	m.Session = 1
	if n := testing.AllocsPerRun(10, func() { _ = l.Message(m) }); n != 0 {
		t.Errorf("%v allocations", n)
	}
}
