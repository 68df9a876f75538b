package export

import (
	"encoding/csv"
	"net/netip"
	"strings"
	"testing"
	"time"
)

func TestEscape(t *testing.T) {
	for in, want := range map[string]string{
		"iptv-news":          "iptv-news",
		`a "b" \c`:           `a "b" \c`,
		"Köln 東京":            "Köln 東京",
		"\x1b[2J\a":          `\x1b[2J\a`,
		"a\r\nb\tc\x00\x7f":  `a\r\nb\tc\x00\x7f`,
		"\u009b31m":          `\u009b31m`,
		"abc\u202edef\u2066": `abc\u202edef\u2066`,
		"\u2028\u200b":       `\u2028\u200b`,
		"\xff\xc3(\ufffd":    `\xff\xc3(` + "\ufffd",
	} {
		if got := Escape(in); got != want || Escape(got) != got {
			t.Errorf("Escape(%q) = %q, want %q both times", in, got, want)
		}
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
