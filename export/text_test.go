package export

import (
	"encoding/csv"
	"net/netip"
	"strings"
	"testing"
	"time"
)

func TestEscapeStillForwards(t *testing.T) {
	if got := Escape("a\x1b[2J"); got != `a\x1b[2J` {
		t.Errorf("got %q", got)
	}
}

func TestPaint(t *testing.T) {
	if got, want := (Style{Color: true}).Paint(Bad, "a\x1b"), "\x1b[31ma\\x1b\x1b[0m"; got != want {
		t.Errorf("got %q, want %q", got, want)
	}
	if got := (Style{}).Paint(Bad, "a"); got != "a" {
		t.Errorf("got %q without color", got)
	}
}

func TestTableAligns(t *testing.T) {
	var out strings.Builder
	hosts, _ := ParseHosts(strings.NewReader("192.0.2.1 berlin"))
	table := NewTable(&out, Style{Hosts: hosts}, "name", "plsp_id", "pcc", "stale")
	table.Row("東京", 7, netip.MustParseAddr("192.0.2.1"), true)
	table.Row(Cell{"a\nb", Bad}, uint32(1200), netip.Addr{}, false)
	want := "NAME  PLSP-ID  PCC     STALE\n" +
		"東京        7  berlin  yes\n" +
		`a\nb     1200  -       no` + "\n"
	if err := table.Flush(); out.String() != want || err != nil {
		t.Errorf("got %v and\n%swant\n%s", err, &out, want)
	}
}

func TestCSVHoldsNoFormula(t *testing.T) {
	var out strings.Builder
	table := NewCSV(&out, "a", "b")
	rows := []struct {
		in   any
		want string
	}{
		{"=1+1", "'=1+1"}, {"+1", "'+1"}, {"-1+1", "'-1+1"}, {"@SUM(A1)", "'@SUM(A1)"}, {"  =1", "'  =1"}, {"-", "'-"},
		{"\t=1", `\t=1`}, {`a,"b"` + "\n", `a,"b"\n`}, {-1.5, "-1.5"}, {nil, ""}, {true, "true"},
		{time.Unix(1, 5e8).In(time.FixedZone("", 3600)), "1970-01-01T00:00:01.5Z"},
	}
	for _, row := range rows {
		table.Row(row.in, 0)
	}
	if err := table.Flush(); err != nil {
		t.Fatal(err)
	}
	got, err := csv.NewReader(strings.NewReader(out.String())).ReadAll()
	if err != nil || len(got) != 1+len(rows) {
		t.Fatalf("%v in\n%s", err, &out)
	}
	for i, row := range rows {
		if got[i+1][0] != row.want {
			t.Errorf("%q became %q, want %q", row.in, got[i+1][0], row.want)
		}
	}
}
