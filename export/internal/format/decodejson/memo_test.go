package decodejson

import (
	"fmt"
	"math/rand/v2"
	"testing"

	"github.com/pcepscope/pcepscope/dissect/pcep"
	"github.com/pcepscope/pcepscope/samples/synth"
)

func TestTheMemoChangesNoText(t *testing.T) {
	r, cache := rand.New(rand.NewPCG(1, 1)), new(memo)
	var walker pcep.Walker
	compared := 0
	for range 20_000 {
		// There are more hops than slots, and the same bytes stand in intended, recorded and excluded routes.
		hops := []string{fmt.Sprintf("10.0.%d.%d", r.IntN(100), r.IntN(200)), fmt.Sprint(16000 + r.IntN(50))}
		wire := synth.Encode(pcep.MessagePCRpt, synth.LSP(r.Uint32N(9), synth.D), synth.ERO(hops[:1+r.IntN(2)]...), &pcep.Metric{Value: 1})
		wire[12] = byte([]pcep.Class{pcep.ClassERO, pcep.ClassRRO, pcep.ClassIRO, pcep.ClassXRO}[r.IntN(4)])
		if r.IntN(2) == 0 {
			wire[4+r.IntN(len(wire)-4)] ^= 1 << r.IntN(8)
		}
		m := pcep.Decode(wire)
		if len(m.Errors) > 0 {
			continue
		}
		compared++
		var without fieldWriter
		for _, o := range m.Objects {
			walker.Object(o, &without)
		}
		if with := cache.appendObjects(nil, wire[pcep.HeaderLength:]); string(with) != string(without.b) {
			t.Fatalf("%x is\n%s, want\n%s", wire, with, without.b)
		}
	}
	if compared < 10_000 {
		t.Errorf("only %d messages were sound", compared)
	}
}

// BenchmarkObjects writes reports whose paths run over the same 200 routers.
func BenchmarkObjects(b *testing.B) {
	r, messages := rand.New(rand.NewPCG(1, 1)), make([]*pcep.Message, 500)
	for i := range messages {
		hops := make([]string, 5)
		for j := range hops {
			hops[j] = fmt.Sprint("10.0.0.", r.IntN(200))
		}
		messages[i] = pcep.Decode(synth.Encode(pcep.MessagePCRpt, synth.SRP(uint32(i), 0), synth.LSP(uint32(i), synth.D), synth.ERO(hops...), synth.RRO(hops...)))
	}
	b.Run("memo", func(b *testing.B) {
		m, out := new(memo), []byte(nil)
		for i := 0; b.Loop(); i++ {
			out = m.appendObjects(out[:0], messages[i%len(messages)].Raw[pcep.HeaderLength:])
		}
	})
	b.Run("plain", func(b *testing.B) {
		decoder, walker, fields := new(pcep.Decoder), new(pcep.Walker), new(fieldWriter)
		for i := 0; b.Loop(); i++ {
			fields.b = fields.b[:0]
			walker.Message(decoder.Decode(messages[i%len(messages)].Raw), fields)
		}
	})
}
