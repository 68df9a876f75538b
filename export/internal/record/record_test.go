package record

import (
	"math"
	"net/netip"
	"os"
	"regexp"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/pcepscope/pcepscope/dissect"
	"github.com/pcepscope/pcepscope/dissect/pcep"
	"github.com/pcepscope/pcepscope/export/internal/format/term"
	"github.com/pcepscope/pcepscope/export/internal/format/texttree"
	"github.com/pcepscope/pcepscope/export/internal/table"
	"github.com/pcepscope/pcepscope/samples/synth"
	"github.com/pcepscope/pcepscope/state"
)

// printed returns records in a format, with addresses for routers.
func printed[T any](t *testing.T, d *table.Definition[T], format table.Format, records ...T) string {
	t.Helper()
	var out strings.Builder
	if err := d.Print(table.Output{Printer: &term.Printer{Out: &out}, Format: format}, records); err != nil {
		t.Fatal(err)
	}
	return out.String()
}

func TestAttributesOfAnLSP(t *testing.T) {
	l := &state.LSP{Instance: &state.Instance{Attributes: pcep.Attributes{
		Bandwidth: pcep.Optional[float32]{Value: 1.25e9, Set: true}, Color: pcep.Optional[uint32]{Set: true},
		BindingSID:   netip.MustParseAddr("2001:db8::b"),
		Associations: []pcep.AssociationID{{Type: pcep.AssociationSRPolicy, ID: 1, Source: netip.MustParseAddr("192.0.2.1")}},
	}}}
	for format, want := range map[table.Format]string{
		table.FormatText: "color 0, binding SID 2001:db8::b, 10 Gbit/s, association 1 of 192.0.2.1 (SR policy)\n",
		table.FormatCSV:  ",1.25e+09,0,,2001:db8::b,association 1 of 192.0.2.1 (SR policy)",
		table.FormatJSON: `"bandwidth":1250000000,"color":0,"binding_sid":"2001:db8::b","associations":[{"type":6,"name":"SR policy","id":1,"source":"192.0.2.1"}],`,
	} {
		if got := printed(t, LSPs, format, l); !strings.Contains(got, want) {
			t.Errorf("got  %swant %s", got, want)
		}
	}
	l.Attributes.Bandwidth.Value = float32(math.NaN())
	if got := printed(t, LSPs, table.FormatJSON, l); strings.Contains(got, "bandwidth") {
		t.Errorf("JSON has no number for this bandwidth: %s", got)
	}
}

func TestPercentilesAreMeasuredValues(t *testing.T) {
	var latencies []time.Duration
	for i := range 200 {
		latencies = append(latencies, time.Duration(i+1)*time.Millisecond)
	}
	got := []string{percentile(latencies, 50), percentile(latencies, 99), percentile(latencies, 100), percentile(latencies[:1], 50)}
	if want := []string{"100ms", "198ms", "200ms", "1ms"}; !slices.Equal(got, want) {
		t.Errorf("got %v, want %v", got, want)
	}
}

func TestTheManualListsEveryReason(t *testing.T) {
	page, err := os.ReadFile("../../../docs/json.md")
	if err != nil {
		t.Fatal(err)
	}
	for _, name := range (^state.Reasons(0)).Names() {
		if !strings.Contains(string(page), "| `"+name+"` |") {
			t.Errorf("docs/json.md lacks the reason %s", name)
		}
	}
}

func TestAMessageBeforeTheBaselineHasOnlyItsTime(t *testing.T) {
	before := state.Moment{Frame: -208, Time: time.Date(2026, 1, 31, 9, 0, 1, 0, time.UTC)}
	q := &state.Request{Moment: before, Outcome: state.OutcomeAnswered, Answer: state.Moment{Frame: -207, Time: before.Time.Add(-time.Second)}}
	for format, want := range map[table.Format]string{
		table.FormatText: "2026-01-31 09:00:01",
		table.FormatCSV:  "\n,2026-01-31T09:00:01Z,",
		table.FormatJSON: `"outcome":"answered","time":"2026-01-31T09:00:01Z"`,
	} {
		// The answer's clock is behind, which must not give a negative latency either.
		if got := printed(t, Requests, format, q); !strings.Contains(got, want) || regexp.MustCompile(`[ :,\n]-\d`).MatchString(got) {
			t.Errorf("got  %swant %s, and nothing negative", got, want)
		}
	}
}

func TestEveryPathOfAMultipathLSPIsShown(t *testing.T) {
	weighing := func(id, weight uint32) *pcep.PathAttrib {
		return &pcep.PathAttrib{PathID: id, TLVs: []pcep.TLV{&pcep.MultipathWeight{Weight: weight}}}
	}
	c, tracker := synth.New(), state.New(state.Options{})
	c.Synced("192.0.2.1", "192.0.2.100").Report(synth.SRP(0, pcep.SetupSR), synth.LSP(1, synth.Up, synth.PathID("192.0.2.1", "192.0.2.9", 1, 1)),
		weighing(1, 3), synth.ERO("16002 16009"), weighing(2, 1), synth.ERO("16003 16009"))
	for e := range dissect.NewReader(c.Source(), dissect.Options{}).Events() {
		tracker.Apply(e)
	}
	l := tracker.LSPs()[0]
	var drawn strings.Builder
	texttree.Draw(&term.Printer{Out: &drawn}, TreePicture(noNames, tracker, l), true)
	for want, got := range map[string]string{
		"via 16002 16009 (weight 3) | 16003 16009 (weight 1)":                printed(t, LSPs, table.FormatText, l),
		`{"path_id":2,"weight":1,"path":[{"label":16003},{"label":16009}]}]`: printed(t, LSPs, table.FormatJSON, l),
		"up,16003 16009,,false,false,,1\n":                                   printed(t, Leaves, table.FormatCSV, LeavesOf(l)...),
		"└── 16003  weight 1\n":                                              drawn.String(),
	} {
		if !strings.Contains(got, want) {
			t.Errorf("got  %swant %s", got, want)
		}
	}
}
