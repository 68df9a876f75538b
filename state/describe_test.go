package state_test

import (
	"fmt"
	"math/rand/v2"
	"path/filepath"
	"reflect"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/pcepscope/pcepscope/dissect/pcep"

	"github.com/pcepscope/pcepscope/dissect"
	"github.com/pcepscope/pcepscope/samples/synth"
	"github.com/pcepscope/pcepscope/state"
)

// describe writes every exported field of a value, so that a field that is added later is compared too.
func describe(v any) string {
	var b strings.Builder
	describeTo(&b, reflect.ValueOf(v))
	return b.String()
}

func describeTo(b *strings.Builder, v reflect.Value) {
	switch x := v.Interface().(type) {
	case state.Path:
		fmt.Fprint(b, x.Detached(), x.AppendHops(nil))
		return
	case state.Moment:
		fmt.Fprint(b, x.Frame, "@", x.Time.UnixNano())
		return
	case *state.Instance:
		describeTo(b, reflect.ValueOf(x.Leaves()))
	case *state.Offer:
		if x != nil {
			fmt.Fprintf(b, "%d %x %v", x.Frame, x.Raw, x.Capabilities)
		}
		return
	}
	switch stringer, hasName := v.Interface().(fmt.Stringer); {
	case v.Kind() == reflect.Pointer:
		if !v.IsNil() {
			describeTo(b, v.Elem())
		}
	case v.Kind() == reflect.Slice || v.Kind() == reflect.Array:
		for i := range v.Len() {
			describeTo(b, v.Index(i))
			b.WriteByte(',')
		}
	case hasName:
		b.WriteString(stringer.String())
	case v.Kind() == reflect.Struct:
		for i := range v.NumField() {
			if field := v.Type().Field(i); field.IsExported() && !v.Field(i).IsZero() {
				b.WriteString(" " + field.Name + "(")
				describeTo(b, v.Field(i))
				b.WriteByte(')')
			}
		}
	default:
		fmt.Fprint(b, v.Interface())
	}
}

// everything describes all that a tracker tells.
func everything(t *state.Tracker) (lines []string) {
	for _, s := range t.Sessions() {
		lines = append(lines, fmt.Sprint(describe(s), describe(s.Pending()), s.Because(), s.KnowsAllLSPs(), describe(s.LastSeen())))
	}
	for _, l := range t.LSPs() {
		lines = append(lines, fmt.Sprint(t.RefOf(l), describe(l)))
		t.Trace(l).Walk(func(s *state.Step) {
			lines = append(lines, fmt.Sprint(s.Router, s.Found, s.Fault, s.Doubtful, s.Delivers, s.CutsOff))
		})
	}
	for _, l := range t.Labels() {
		lines = append(lines, describe(l))
	}
	return append(lines, fmt.Sprint(t.Forgotten(), describe(t.Now())))
}

// A source plays the events of one capture.
type source func(testing.TB, func(*dissect.Event))

// eachCapture runs a test on the small stored captures, and on some that lose sessions and packets.
func eachCapture(t *testing.T, test func(*testing.T, source)) {
	t.Helper()
	more, _ := filepath.Glob("../samples/testdata/capture/partial-*.pcap")
	for _, path := range slices.Concat(stateCaptures(t), more) {
		if !strings.Contains(path, "churn") && !strings.Contains(path, "fragmented") {
			t.Run(filepath.Base(path), func(t *testing.T) {
				test(t, func(t testing.TB, apply func(*dissect.Event)) { feedFile(t, path, apply) })
			})
		}
	}
	for seed := range uint64(25) {
		c := disorder(seed)
		t.Run(fmt.Sprint("disorder-", seed), func(t *testing.T) {
			test(t, func(t testing.TB, apply func(*dissect.Event)) { feed(t, c, apply) })
		})
	}
}

// disorder returns a capture in which two routers and two PCEs send messages at random, with no regard for the rules.
func disorder(seed uint64) *synth.Capture {
	r, c := rand.New(rand.NewPCG(seed, 0)), synth.New()
	pick := func(choices ...string) string { return choices[r.IntN(len(choices))] }
	var sessions [3]*synth.Session
	for range 70 {
		i := r.IntN(len(sessions))
		if sessions[i] == nil {
			version := uint64(r.IntN(3))
			sessions[i] = openWith(c, ip(pick("r", "r", "a")), pick(pce, pce, "10.0.0.101"), version, version+uint64(r.IntN(2)))
		}
		s, id := sessions[i], uint32(1+r.IntN(3))
		status := []synth.Flags{synth.Up, synth.Up, synth.Up | synth.S, synth.Down, synth.R}[r.IntN(5)]
		lsp := tree(id, pick("one", "two", "th\xffree\x00"), uint16(r.IntN(6)), status)
		label := []synth.Part{synth.In(id, 100+r.Uint32N(3)), synth.Out(4+id, 100+r.Uint32N(3), ip("a"))}[r.IntN(2)]
		switch r.IntN(16) {
		case 0:
			s.PCC.RST()
			sessions[i] = nil
		case 1:
			sessions[i] = nil
		case 2:
			s.PCC.Lose()
			s.PCC.Send(pcep.MessageKeepalive)
		case 3:
			s.EndSync()
		case 4:
			askForResync(s)
		case 5:
			s.Update(srp(id), lsp, up("a b"))
		case 6:
			s.PCC.Error(19, 18, srp(id))
		case 7:
			s.Initiate(synth.SRP(id, pcep.SetupPCECC), lsp, label)
		case 8:
			s.Initiate(synth.RemoveSRP(id, pcep.SetupPCECC), lsp, label)
		case 9, 10:
			s.Report(synth.SRP(r.Uint32N(4), pcep.SetupPCECC), lsp, label)
		case 11:
			c.Wait(time.Duration(r.IntN(70)) * time.Second)
		default:
			s.Report(srp(r.Uint32N(4)), lsp, group(pcep.LeafType(1+r.IntN(3)), pick("a b", "a c", "d b")).Intended(synth.Up))
		}
	}
	return c
}

// same is equal for long descriptions: it shows only where they first differ.
func same(t testing.TB, got, want []string) {
	t.Helper()
	a, b := strings.Join(got, "\n"), strings.Join(want, "\n")
	if a == b {
		return
	}
	i := 0
	for i < len(a) && i < len(b) && a[i] == b[i] {
		i++
	}
	t.Errorf("after\n\t%s\ngot\n\t%.200s\nwant\n\t%.200s", a[max(i-200, 0):i], a[i:], b[i:])
}
