package reduce

import (
	"bytes"
	"fmt"
	"strings"
	"testing"
	"time"

	"github.com/pcepscope/pcepscope/dissect"
	"github.com/pcepscope/pcepscope/dissect/capture"
	"github.com/pcepscope/pcepscope/dissect/pcep"
	"github.com/pcepscope/pcepscope/samples/synth"
	"github.com/pcepscope/pcepscope/state"
	"github.com/pcepscope/pcepscope/state/check"
	"github.com/pcepscope/pcepscope/state/pipeline"
)

const pcc, pce = "192.0.2.1", "192.0.2.100"

func run(t testing.TB, src capture.Source, depth pipeline.Depth, subscribers ...pipeline.Subscriber) *pipeline.Pipeline {
	t.Helper()
	p, err := pipeline.New(pipeline.Options{Depth: depth}, subscribers...)
	if err == nil {
		err = p.Run(src)
	}
	if err != nil {
		t.Fatal(err)
	}
	p.Finish()
	return p
}

func open(t testing.TB, pcapng []byte) capture.Source {
	t.Helper()
	src, err := capture.NewReader("a capture", bytes.NewReader(pcapng))
	if err != nil {
		t.Fatal(err)
	}
	return src
}

// A reading is what a capture holds, in words that a test can compare.
type reading struct {
	items    string // such as "update blue 3; report blue 3", with the SRP-ID if there is one
	findings string // the codes of errors and warnings
	messages int
	lasts    time.Duration
	tracker  *state.Tracker
}

func read(t testing.TB, src capture.Source) (r reading) {
	t.Helper()
	var items, codes []string
	p := run(t, src, pipeline.Findings, pipeline.Subscriber{
		Item: func(it *state.Item) {
			text := strings.TrimSpace(fmt.Sprint(it.Action, " ", it.LSPName))
			if it.ID() != 0 {
				text += fmt.Sprint(" ", it.ID())
			}
			items = append(items, text)
		},
		Found: func(f *check.Finding) {
			if f.Severity >= check.Warning {
				codes = append(codes, f.Code)
			}
		},
		Before: func(ev *dissect.Event) {
			if ev.Kind == dissect.KindMessage {
				r.messages++
			}
		},
	})
	r.items, r.findings = strings.Join(items, "; "), strings.Join(codes, " ")
	r.tracker, r.lasts = p.Tracker(), p.Progress().Last.Sub(p.Start())
	return r
}

// An lsp is a delegated point-to-point LSP of a synthetic router.
type lsp struct {
	*synth.Session
	root, name string
	id         uint32
}

func (l lsp) state(flags synth.Flags, via string) []synth.Part {
	ids := synth.PathID(l.root, "198.51.100.1", uint16(l.id), 1)
	return []synth.Part{synth.LSP(l.id, flags|synth.D|synth.A|synth.Up, ids, synth.Name(l.name)), synth.ERO(via, "198.51.100.1")}
}

func (l lsp) sync() []synth.Part { return l.state(synth.S, "10.0.0.1") }

// ask sends an update, and returns what sends its answer.
func (l lsp) ask(via string, more ...synth.Part) (answer func() int) {
	srp := synth.SRP(l.NextID(), pcep.SetupRSVPTE)
	l.Update(srp, synth.LSP(l.id, synth.D|synth.A), synth.ERO(via, "198.51.100.1"), more)
	return func() int { return l.Report(srp, l.state(0, via), more) }
}

// twoLSPs opens a session whose sync has blue and green in one message.
func twoLSPs(c *synth.Capture) (blue, green lsp) {
	s := c.Session(pcc, pce)
	blue, green = lsp{s, pcc, "blue", 1}, lsp{s, pcc, "green", 2}
	s.Report(blue.sync(), green.sync())
	s.EndSync()
	return blue, green
}

// network has so many routers with ten LSPs each, and updates them in turn. It lets hop choose each new path.
func network(routers, updates int, hop func(update int) string) *synth.Capture {
	c := synth.New()
	var all []lsp
	for r := range routers {
		root := fmt.Sprint("192.0.2.", r+1)
		s := c.Session(root, pce)
		for id := range uint32(10) {
			all = append(all, lsp{s, root, fmt.Sprint("lsp-", r, "-", id), id + 1})
			s.Report(all[len(all)-1].sync())
		}
		s.EndSync()
	}
	for i := range updates {
		c.Wait(100 * time.Millisecond)
		all[i*7%len(all)].ask(hop(i), &pcep.LSPA{SetupPriority: 7, HoldingPriority: 7})()
	}
	return c
}

func usualHop(update int) string { return fmt.Sprint("10.0.1.", update%200+1) }
