package emulate

import (
	"bytes"
	"fmt"
	"slices"
	"strings"
	"testing"

	"github.com/pcepscope/pcepscope/dissect"
	"github.com/pcepscope/pcepscope/dissect/pcep"
	"github.com/pcepscope/pcepscope/samples"
	"github.com/pcepscope/pcepscope/samples/synth"
	"github.com/pcepscope/pcepscope/state"
	"github.com/pcepscope/pcepscope/state/pipeline"
)

// The router has PLSP-IDs 1 to 3, and the in-label 9001 for the LSP of another root.
const oneRouter = `
routers:
  r1:
    address: 192.0.2.1
    label-range: 9000-9999
    lsps:
      tree: [192.0.2.2 192.0.2.11, 192.0.2.2 192.0.2.12]
      line: {path: 16002 16011, to: 192.0.2.11}
      own: {path: 192.0.2.2 192.0.2.11, delegate: false}
  r9:
    address: 192.0.2.9
    lsps: {labeled: {setup: pcecc, path: r1=9001}}
steps:
`

const self, otherRoot = "192.0.2.1", "192.0.2.9"

func update(parts ...synth.Part) []byte   { return synth.Encode(pcep.MessagePCUpd, parts...) }
func initiate(parts ...synth.Part) []byte { return synth.Encode(pcep.MessagePCInitiate, parts...) }

// ask sends messages to the router, and returns the state afterwards with the items of its answers.
func ask(t *testing.T, messages ...[]byte) (*state.Tracker, []pcep.Item) {
	t.Helper()
	text := oneRouter
	for _, m := range messages {
		text += fmt.Sprintf("  - send: {by: pce, router: r1, hex: %q}\n", fmt.Sprintf("%x", m))
	}
	var answers []pcep.Item
	asked := false
	tracker, _ := analyze(t, written(t, read(t, text+"  - wait: 70s")), pipeline.Subscriber{Event: func(e *dissect.Event) error {
		if e.Kind == dissect.KindMessage {
			asked = asked || bytes.Equal(e.Message.Raw, messages[0])
			if asked && e.Conn.Session == 1 && e.Conn.Roles[e.From] == dissect.RolePCC {
				answers = e.Message.Clone().Items(answers)
			}
		}
		return nil
	}})
	return tracker, answers
}

func TestRefusals(t *testing.T) {
	t.Parallel()
	srp, sr, cc := synth.SRP(7, 0), synth.SRP(7, pcep.SetupSR), synth.SRP(7, pcep.SetupPCECC)
	tree, line, path := synth.LSP(1, synth.N|synth.D), synth.LSP(2, synth.D), synth.ERO("192.0.2.2 192.0.2.13")
	named := func(name string, flags synth.Flags) *pcep.LSP { return synth.LSP(0, flags, synth.Name(name)) }
	leaves := func(t pcep.LeafType, leaf string) synth.Part { return synth.Leaves(t, self, leaf) }
	foreign := synth.LSP(5, synth.N, synth.TreeID(otherRoot, 5, 1))
	allocated := func(label uint32) *pcep.CCI { return &pcep.CCI{CCID: 50, PCCAllocation: true, Label: label} }
	for name, test := range map[string]struct {
		message []byte
		want    string
	}{
		"no SRP":                    {update(line, path), "6/10"},
		"no LSP":                    {update(srp), "6/8"},
		"no ERO":                    {update(sr, line), "6/9"},
		"a tree without leaves":     {update(srp, tree, path), "6/3"},
		"an unknown LSP":            {update(srp, synth.LSP(99, synth.D), path), "19/3"},
		"not delegated":             {update(srp, synth.LSP(3, synth.D), path), "19/1"},
		"deleting its own":          {initiate(synth.RemoveSRP(7, 0), synth.LSP(1, synth.N)), "19/9"},
		"claiming its own":          {initiate(srp, synth.LSP(3, 0)), "19/9"},
		"creating with a PLSP-ID":   {initiate(srp, synth.LSP(9, 0, synth.Name("new")), path), "19/8"},
		"creating without a name":   {initiate(srp, synth.LSP(0, 0), path), "10/8"},
		"a name in use":             {initiate(srp, named("own", 0), path), "23/1"},
		"an unknown setup type":     {initiate(synth.SRP(7, 99), named("new", 0), path), "21/1"},
		"adding an old leaf":        {update(srp, tree, leaves(pcep.LeafAdd, "192.0.2.11"), synth.ERO("192.0.2.11")), "17/4"},
		"pruning an unknown leaf":   {update(srp, tree, leaves(pcep.LeafRemove, "192.0.2.13"), synth.ERO()), "17/4"},
		"a branch from nowhere":     {update(srp, tree, leaves(pcep.LeafAdd, "192.0.2.13 192.0.2.14"), path, synth.SERO("192.0.2.77 192.0.2.14")), "24/1"},
		"a last fragment missing":   {update(srp, synth.LSP(1, synth.N|synth.D|synth.F), leaves(pcep.LeafAdd, "192.0.2.13"), path), "18/3"},
		"a resync":                  {update(srp, synth.LSP(0, synth.S), synth.ERO()), "20/4"},
		"segments and hops":         {update(sr, line, synth.ERO("16002 192.0.2.11")), "10/5"},
		"implicit null":             {update(sr, line, synth.ERO("3")), "10/2"},
		"no CCI":                    {initiate(cc, foreign), "6/17"},
		"a label out of range":      {initiate(cc, foreign, synth.In(50, 100)), "31/1"},
		"another LSP's label":       {initiate(cc, foreign, synth.In(50, 9001)), "31/2"},
		"no in-label for a transit": {initiate(cc, foreign, synth.Out(50, 9100, "192.0.2.2")), "31/3"},
		"a reserved CC-ID":          {initiate(cc, foreign, synth.In(0, 9100)), "31/3"},
		"allocating what is taken":  {initiate(cc, foreign, allocated(9001)), "31/4"},
		"no next hop":               {initiate(cc, foreign, synth.In(50, 9100), &pcep.CCI{CCID: 51, Out: true, Label: 9200}), "31/5"},
		"cleaning up no label":      {initiate(synth.RemoveSRP(7, pcep.SetupPCECC), foreign, synth.In(50, 9100)), "19/18"},
		"an unknown message":        {[]byte{0x20, 99, 0, 4}, "2/0"},
		"an unknown object with P":  {[]byte{0x20, 11, 0, 32, 33, 0x10, 0, 12, 0, 0, 0, 0, 0, 0, 0, 7, 32, 0x10, 0, 8, 0, 0, 0x20, 1, 7, 0x10, 0, 4, 200, 0x12, 0, 4}, "3/1"},
	} {
		t.Run(name, func(t *testing.T) {
			tracker, answers := ask(t, test.message)
			if len(answers) != 1 || answers[0].Type != pcep.MessagePCErr {
				t.Fatalf("got %v", answers)
			}
			if code := pcep.Find[*pcep.PCEPError](answers[0].Objects).Code; fmt.Sprintf("%d/%d", code.Type, code.Value) != test.want {
				t.Errorf("got %d/%d, want %s", code.Type, code.Value, test.want)
			}
			if asked := pcep.Find[*pcep.SRP](pcep.Decode(test.message).Objects); asked != nil && answers[0].ID() != 7 {
				t.Error("the PCErr lacks the SRP")
			}
			if len(tracker.LSPs()) != 4 || len(tracker.LSPs()[0].Leaves()) != 2 {
				t.Error("the request had an effect")
			}
		})
	}
}

func TestRequestsBeyondTheSteps(t *testing.T) {
	t.Parallel()
	path, root := synth.ERO("192.0.2.2 192.0.2.13"), state.LSPKey{Root: addr(self)}
	lsp := func(tracker *state.Tracker, plspID uint32) *state.LSP {
		return tracker.LSP(state.LSPKey{Root: root.Root, PLSPID: plspID})
	}
	create := func(id uint32, name string, more ...synth.Part) []byte {
		return initiate(synth.SRP(id, 0), synth.LSP(0, 0, synth.Name(name)), synth.EndPoints(self, "192.0.2.13"), path, more)
	}
	t.Run("attributes come back, also after an update that lacks them", func(t *testing.T) {
		_, answers := ask(t, create(1, "new", &pcep.Metric{MetricType: 2, Value: 30}, &pcep.LSPA{SetupPriority: 3}),
			update(synth.SRP(2, 0), synth.LSP(4, synth.D), path, &pcep.Metric{MetricType: 2, Value: 40}))
		last := answers[1].Objects
		if pcep.Find[*pcep.LSPA](last).SetupPriority != 3 || pcep.Find[*pcep.Metric](last).Value != 40 || !answers[1].LSP.Status.IsUp() {
			t.Errorf("got %v", last)
		}
	})
	t.Run("deleting all that the PCE created", func(t *testing.T) {
		tracker, answers := ask(t, create(1, "a"), create(2, "b"), initiate(synth.RemoveSRP(3, 0), synth.LSP(0, 0)))
		if len(answers) != 4 || len(tracker.LSPs()) != 4 {
			t.Errorf("%d answers, %d LSPs", len(answers), len(tracker.LSPs()))
		}
	})
	t.Run("an orphan is adopted", func(t *testing.T) {
		tracker, answers := ask(t, create(1, "a"), update(synth.SRP(2, 0), synth.LSP(4, 0), synth.ERO()), initiate(synth.SRP(3, 0), synth.LSP(4, 0)))
		if answers[1].LSP.Delegate || !lsp(tracker, 4).Delegated || hopsText(lsp(tracker, 4).Leaves()[0].Path()) != "192.0.2.2 192.0.2.13" {
			t.Errorf("got %v", answers)
		}
	})
	t.Run("the A flag", func(t *testing.T) {
		sr, path := synth.SRP(1, pcep.SetupSR), synth.ERO("16003")
		_, answers := ask(t, update(sr, synth.LSP(2, synth.D), path), update(sr, synth.LSP(2, synth.D|synth.A), path), update(sr, synth.LSP(2, synth.D), path))
		if !answers[0].LSP.Status.IsUp() || !answers[1].LSP.Status.IsUp() || answers[2].LSP.Status.IsUp() {
			t.Errorf("got %v", answers)
		}
	})
	t.Run("a branch from a hop that only the tree has", func(t *testing.T) {
		tracker, _ := ask(t, update(synth.SRP(1, 0), synth.LSP(1, synth.N|synth.D|synth.E), synth.Leaves(pcep.LeafAdd, self, "192.0.2.13 192.0.2.14"),
			path, synth.SERO("192.0.2.12 192.0.2.14")))
		if leaf, _ := lsp(tracker, 1).Leaf(addr("192.0.2.14")); hopsText(leaf.Path()) != "192.0.2.2 192.0.2.12 192.0.2.14" || !leaf.Status.IsUp() {
			t.Errorf("got %v %s", leaf.Status, hopsText(leaf.Path()))
		}
	})
	t.Run("a binding label that the router is to choose", func(t *testing.T) {
		tracker, _ := ask(t, update(synth.SRP(1, pcep.SetupSR), synth.LSP(2, synth.D, &pcep.PathBinding{Empty: true}), synth.ERO("16003")))
		if got := lsp(tracker, 2).Attributes.BindingLabel; got.Value != 800000 {
			t.Errorf("got %v", got)
		}
	})
}

func TestATreeTooLargeForOneMessage(t *testing.T) {
	t.Parallel()
	var paths []string
	for i := range 3000 {
		paths = append(paths, fmt.Sprintf("192.0.2.2 10.1.%d.1 10.2.%d.%d", i/200, i/200, 1+i%200))
	}
	text := "steps:\n- create: {lsp: big, paths: [" + strings.Join(paths, ",") + "]}\n- reset: {by: pce}\n- expect: big"
	if tracker, _ := analyze(t, written(t, read(t, text))); tracker.LSPs()[0].LeavesUp() != 3000 {
		t.Errorf("%d leaves are up", tracker.LSPs()[0].LeavesUp())
	}
}

func TestReplies(t *testing.T) {
	t.Parallel()
	var got []string
	analyze(t, written(t, read(t, `
paths: [192.0.2.2 192.0.2.11, {from: 192.0.2.77, path: 192.0.2.12}, {to: 192.0.2.11, path: 16011}]
steps:
  - request: 192.0.2.11
  - request: {to: 192.0.2.11, setup: sr}
  - request: 192.0.2.12
  - request: {leaves: [192.0.2.11, 192.0.2.12]}
`)), pipeline.Subscriber{Change: func(e *state.Event) {
		if q := e.Request; e.Kind == state.EventAnswer {
			got = append(got, fmt.Sprint(q.Outcome, q.Unreachable))
			for _, leaf := range q.Computed {
				got = append(got, hopsText(leaf.Path()))
			}
		}
	}})
	want := []string{"answered []", "192.0.2.2 192.0.2.11", "answered []", "16011", "no-path []", "no-path [192.0.2.12]", "192.0.2.2 192.0.2.11"}
	if !slices.Equal(got, want) {
		t.Errorf("got %q, want %q", got, want)
	}
}

// The routers of a capture report what the real ones last did.
func TestRoutersFromACapture(t *testing.T) {
	t.Parallel()
	describe := func(tracker *state.Tracker) (lines []string) {
		for _, l := range tracker.LSPs() {
			lines = append(lines, fmt.Sprint(l.PCC, l.PLSPID, l.Name, l.Status, l.Delegated, l.PCEInitiated, l.SetupType, l.Tunnel, l.Attributes))
			for _, leaf := range l.Leaves() {
				lines = append(lines, fmt.Sprint(leaf.Address, leaf.Status, hopsText(leaf.Intended), hopsText(leaf.Recorded)))
			}
		}
		for _, l := range tracker.Labels() {
			lines = append(lines, fmt.Sprint(l.Node, l.Key, l.CCID, l.Out, l.Value, l.Hop))
		}
		return lines
	}
	for _, sample := range samples.List() {
		data, err := sample.Bytes()
		if err != nil {
			t.Fatal(err)
		}
		var c Capture
		original, _ := analyze(t, data, c.Subscriber())
		s, _, err := c.Scenario(original, func(*state.Session) bool { return true })
		if err != nil {
			t.Fatal(err)
		}
		emulated, _ := analyze(t, written(t, s))
		if got, want := describe(emulated), describe(original); len(got) == 0 || !slices.Equal(got, want) {
			t.Errorf("%s: got\n\t%s\nwant\n\t%s", sample.Name, strings.Join(got, "\n\t"), strings.Join(want, "\n\t"))
		}
	}
}
