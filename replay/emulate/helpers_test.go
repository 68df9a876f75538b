package emulate

import (
	"bytes"
	"context"
	"fmt"
	"net/netip"
	"os"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/pcepscope/pcepscope/dissect"
	"github.com/pcepscope/pcepscope/dissect/capture"
	"github.com/pcepscope/pcepscope/dissect/pcep"
	"github.com/pcepscope/pcepscope/state"
	"github.com/pcepscope/pcepscope/state/check"
	"github.com/pcepscope/pcepscope/state/pipeline"
)

const patience = 2 * time.Minute

func read(t testing.TB, text string) *Scenario {
	t.Helper()
	s, err := ReadScenario("test.yaml", strings.NewReader(text))
	if err != nil {
		t.Fatalf("%v\n%s", err, text)
	}
	return s
}

func example(t testing.TB, name string) string {
	t.Helper()
	text, err := os.ReadFile("../../docs/scenarios/" + name)
	if err != nil {
		t.Fatal(err)
	}
	return string(text)
}

func failureOf(r *Result) string {
	for _, s := range r.Steps {
		if s.Outcome != Passed {
			return fmt.Sprintf("line %d: %s: %v: %s", s.Line, s.Text, s.Outcome, s.Failure)
		}
	}
	return ""
}

// written plays both sides of a scenario, all of whose steps must pass.
func written(t testing.TB, s *Scenario) []byte {
	t.Helper()
	var out bytes.Buffer
	result, err := s.Write(&out, Config{})
	if err != nil || failureOf(result) != "" {
		t.Fatalf("%v %s", err, failureOf(result))
	}
	return out.Bytes()
}

// analyze reads a capture, and returns its state and the codes of its errors and warnings.
func analyze(t testing.TB, data []byte, subscribers ...pipeline.Subscriber) (*state.Tracker, []string) {
	t.Helper()
	src, err := capture.NewReader("record", bytes.NewReader(data))
	if err != nil {
		t.Fatal(err)
	}
	var found []string
	p, err := pipeline.New(pipeline.Options{Depth: pipeline.Findings}, append(subscribers, pipeline.Subscriber{Found: func(f *check.Finding) {
		if f.Severity >= check.Warning {
			found = append(found, f.Code+": "+f.Message)
		}
	}})...)
	if err == nil {
		err = p.Run(src)
	}
	if err != nil {
		t.Fatal(err)
	}
	p.Finish()
	return p.Tracker(), found
}

func hopsText(p state.Path) string {
	var words []string
	for _, h := range p.AppendHops(nil) {
		words = append(words, pcep.HopFormat{}.Text(h))
	}
	return strings.Join(words, " ")
}

// A side is a play over TCP that runs beside the test.
type side struct {
	stop   context.CancelFunc
	done   chan struct{}
	result *Result
	err    error

	mu     sync.Mutex
	events []Event
}

func play(t testing.TB, s *Scenario, config Config) *side {
	ctx, stop := context.WithCancel(context.Background())
	x := &side{stop: stop, done: make(chan struct{})}
	config.Timeout, config.Log = patience, func(e Event) {
		x.mu.Lock()
		defer x.mu.Unlock()
		x.events = append(x.events[max(len(x.events)-1000, 0):], e)
	}
	go func() {
		defer close(x.done)
		x.result, x.err = s.Run(ctx, config)
	}()
	t.Cleanup(func() { x.end(t) })
	return x
}

// await returns the message of the first event of a kind that has some text in it.
func (x *side) await(t testing.TB, kind EventKind, text string) string {
	t.Helper()
	for deadline := time.Now().Add(patience); time.Now().Before(deadline); time.Sleep(5 * time.Millisecond) {
		x.mu.Lock()
		events := x.events
		x.mu.Unlock()
		for _, e := range events {
			if e.Kind == kind && strings.Contains(e.Message, text) {
				return e.Message
			}
		}
	}
	x.mu.Lock()
	defer x.mu.Unlock()
	t.Fatalf("no %v with %q; the last events are %v", kind, text, x.events[max(len(x.events)-5, 0):])
	return ""
}

func (x *side) wait(t testing.TB) {
	t.Helper()
	select {
	case <-x.done:
	case <-time.After(patience):
		t.Fatal("the play does not end")
	}
}

func (x *side) end(t testing.TB) {
	t.Helper()
	x.stop()
	x.wait(t)
}

func (x *side) passes(t testing.TB) {
	t.Helper()
	x.wait(t)
	if x.err != nil || failureOf(x.result) != "" {
		t.Errorf("%v %s", x.err, failureOf(x.result))
	}
}

// listen starts a controller, and returns it with its address.
func listen(t testing.TB, s *Scenario, config Config) (*side, string) {
	config.As, config.Address = dissect.RolePCE, "127.0.0.1:0"
	x := play(t, s, config)
	return x, x.await(t, EventListening, "")
}

func addr(text string) netip.Addr { return netip.MustParseAddr(text) }
