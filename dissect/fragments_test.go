package dissect

import (
	"fmt"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/pcepscope/pcepscope/dissect/pcep"
	"github.com/pcepscope/pcepscope/samples/synth"
)

// Fragments of the report of an LSP, with the leaves 1, 2 and 3.
func first(plsp uint32) []byte  { return tree(pcep.MessagePCRpt, 0, plsp, true, "10.0.0.1") }
func middle(plsp uint32) []byte { return tree(pcep.MessagePCRpt, 0, plsp, true, "10.0.0.2") }
func last(plsp uint32) []byte   { return tree(pcep.MessagePCRpt, 0, plsp, false, "10.0.0.3") }

func refusal(value uint8, about ...synth.Part) []byte {
	return synth.Encode(pcep.MessagePCErr, append(about, synth.Error(18, value))...)
}

// describeItems writes "7:123[5 6 7]?" for an item of LSP or request 7 with three leaves, the frames
// of its fragments, and Partial set.
func describeItems(e *Event) string {
	if e.Kind == KindUnfinished {
		return describeEvent(e)[2:]
	}
	var words []string
	for _, it := range e.Items {
		k, ok := keyOf(&it.Item)
		if !ok {
			continue
		}
		word := fmt.Sprint(max(k.plsp, k.id), ":")
		for _, o := range it.Objects {
			if ends, ok := o.(*pcep.P2MPEndPoints); ok && len(ends.Leaves) > 0 {
				word += fmt.Sprint(ends.Leaves[0].As16()[15])
			}
		}
		if it.Frames != nil {
			word += fmt.Sprint(it.Frames)
		}
		if it.Partial {
			word += "?"
		}
		words = append(words, word)
	}
	return strings.Join(words, " ")
}

func TestFragments(t *testing.T) {
	const rpt, upd, req = pcep.MessagePCRpt, pcep.MessagePCUpd, pcep.MessagePCReq
	later := func(l *link) *link { l.wait(61 * time.Second); return l.send(pce, keepalive) }
	stories := []story{
		{"interleaved", func(w *wire) {
			w.session(1).send(pcc, first(7), first(8)).send(pcc, middle(7), middle(8), last(9)).send(pcc, last(8), last(7))
		}, "9:3 8:123[5 6 7] 7:123[5 6 7]"},
		{"all in one message", func(w *wire) {
			w.session(1).send(pcc, synth.Encode(rpt, slices.Concat(piece(rpt, 0, 7, true, "10.0.0.1"), piece(rpt, 0, 8, true, "10.0.0.2"),
				piece(rpt, 0, 7, false, "10.0.0.3"), piece(rpt, 0, 8, false, "10.0.0.4"))...))
		}, "7:13[5 5] 8:24[5 5]"},
		{"sessions don't mix", func(w *wire) { w.session(1).send(pcc, first(7)); w.session(2).send(pcc, last(7)) }, "7:3 unfinished:capture-end[5]"},
		{"a label report between the fragments", func(w *wire) {
			w.session(1).send(pcc, first(7), synth.Encode(rpt, synth.LSP(7, 0), synth.In(1, 100)), last(7))
		}, "7: 7:13[5 5]"},
		{"slow, but each within the wait", func(w *wire) {
			l := w.session(1).send(pcc, first(7))
			l.wait(50 * time.Second)
			l.send(pcc, middle(7)).wait(50 * time.Second)
			l.send(pcc, last(7))
		}, "7:123[5 6 7]"},
		{"timeout", func(w *wire) {
			later(w.session(1).send(pcc, first(7)).send(pcc, middle(7))).send(pcc, last(7), last(7))
		},
			"unfinished:timeout[5 6] 7:3? 7:3"},
		{"timeout on a quiet link", func(w *wire) { w.session(1).send(pcc, first(7)).wait(time.Minute); w.idle() }, "unfinished:timeout[5]"},
		{"refused, and sent again", func(w *wire) { w.session(1).send(pcc, first(7)).send(pce, refusal(2)).send(pcc, first(7), last(7)) },
			"unfinished:refused[5] 7:13[7 7]"},
		{"one of two is refused", func(w *wire) {
			w.session(1).send(pce, tree(upd, 8, 1, true, "10.0.0.1")).send(pce, tree(upd, 9, 1, true, "10.0.0.1")).
				send(pcc, refusal(3, &pcep.SRP{ID: 9})).send(pce, tree(upd, 8, 1, false, "10.0.0.2"))
		}, "unfinished:refused[6] 8:12[5 8]"},
		{"cancelled", func(w *wire) {
			cancel := &pcep.Notification{Code: pcep.NotificationCode{Type: 1, Value: 1}}
			later(w.session(1).send(pcc, tree(req, 7, 0, true, "10.0.0.1"), synth.Encode(pcep.MessagePCNtf, &pcep.RP{RequestID: 7}, cancel)))
		}, ""},
		{"the connection ends", func(w *wire) { w.session(1).send(pcc, first(7)).fin(pce) }, "unfinished:ended[5]"},
		{"a Close, and no FIN", func(w *wire) { later(w.session(1).send(pcc, first(7)).send(pce, closing)) }, "unfinished:ended[5]"},

		{"a late start inside an item", func(w *wire) { w.late(1).send(pcc, first(7)[9:], middle(7), last(7), last(7)) }, "7:23[1 1]? 7:3"},
		{"long after a late start", func(w *wire) { later(w.late(1).send(pcc, keepalive)).send(pcc, last(7)) }, "7:3"},
		{"a path is never fragmented", func(w *wire) { w.late(1).send(pcc, synth.Encode(rpt, synth.LSP(7, 0), synth.ERO())) }, "7:"},
		{"the first is lost", func(w *wire) { w.session(1).lose(pcc, first(7)).send(pcc, last(7)) }, "7:3?"},
		{"the middle is lost", func(w *wire) { w.session(1).send(pcc, first(7)).lose(pcc, middle(7)).send(pcc, last(7), last(7)) }, "7:13[5 6]? 7:3"},
		{"the last is lost", func(w *wire) { later(w.session(1).send(pcc, first(7)).lose(pcc, last(7))) }, "unfinished:missed[5]"},
		{"the last is lost, and another report follows", func(w *wire) {
			w.session(1).send(pcc, first(7)).lose(pcc, last(7)).send(pcc, tree(rpt, 5, 7, false, "10.0.0.4"))
		}, "unfinished:missed[5] 7:4?"},
		{"only a Keepalive is lost", func(w *wire) { w.session(1).send(pcc, first(7)).lose(pcc, keepalive).send(pcc, last(7)) }, "7:13[5 6]"},
		{"a message of another type is cut", func(w *wire) {
			request := tree(req, 7, 0, false, "10.0.0.1")
			w.session(1).send(pcc, first(7), request[:8]).lose(pcc, request[8:]).send(pcc, last(7), last(8))
		}, "7:13[5 6] 8:3"},
		{"the other side loses bytes", func(w *wire) { w.session(1).send(pcc, first(7)).lose(pce, update).send(pcc, last(7)) }, "7:13[5 6]"},
	}
	for _, kind := range []pcep.MessageType{req, pcep.MessagePCRep, upd, pcep.MessagePCInitiate} {
		stories = append(stories, story{kind.String(), func(w *wire) {
			w.session(1).send(pce, tree(kind, 7, 0, true, "10.0.0.1"), tree(kind, 8, 0, true, "10.0.0.2")).
				send(pce, tree(kind, 8, 0, false, "10.0.0.3"), tree(kind, 7, 0, false, "10.0.0.4"))
		}, "8:23[5 6] 7:14[5 6]"})
	}
	tell(t, describeItems, stories)
}

func TestJoinedHead(t *testing.T) {
	head := func(f synth.Flags, more bool, tlv pcep.TLV) *pcep.LSP {
		lsp := synth.LSP(7, f, tlv)
		lsp.Fragment = more
		return lsp
	}
	var w wire
	w.session(1).
		send(pcc, synth.Encode(pcep.MessagePCRpt, head(synth.N, true, synth.Name("updates")), synth.ERO("10.0.0.1"))).
		send(pcc, synth.Encode(pcep.MessagePCRpt, &pcep.SRP{ID: 4}, head(synth.N|synth.Up, false, synth.TreeID("192.0.2.1", 1, 1)), synth.ERO("10.0.0.2")))
	got := read(t, NewReader(&w, Options{}), func(e *Event) string {
		if len(e.Items) == 0 {
			return ""
		}
		it := e.Items[0]
		return fmt.Sprintln(it.ID(), it.Name(), it.LSP.Status, it.Fragment(), len(it.LSP.TLVs), len(it.Objects))
	})
	if want := "4 updates up false 2 4\n"; got != want {
		t.Errorf("got %q, want %q", got, want)
	}
}
