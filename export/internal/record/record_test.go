package record

import (
	"math"
	"net/netip"
	"os"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/pcepscope/pcepscope/dissect/pcep"
	"github.com/pcepscope/pcepscope/export/internal/format/term"
	"github.com/pcepscope/pcepscope/export/internal/table"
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
