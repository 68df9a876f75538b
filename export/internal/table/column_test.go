package table

import (
	"errors"
	"fmt"
	"net/netip"
	"strings"
	"testing"

	"github.com/pcepscope/pcepscope/dissect/hosts"
	"github.com/pcepscope/pcepscope/export/internal/format/term"
	"github.com/pcepscope/pcepscope/export/internal/words"
)

type router struct {
	address netip.Addr
	load    int
}

var routerColumns = []Column[router]{
	{Name: "address", Value: func(r router) any { return r.address }},
	{Group: []Column[router]{{
		Name:  "load",
		Value: func(r router) any { return r.load },
		Text:  func(r router, _ words.Describer) any { return fmt.Sprint(r.load, "%") },
	}}},
	{Name: "is_busy", CSV: func(r router) any { return r.load > 50 }},
}

func TestOneDefinitionGivesEveryFormat(t *testing.T) {
	names, err := hosts.Parse(strings.NewReader("192.0.2.1 berlin"))
	if err != nil {
		t.Fatal(err)
	}
	routers := Define(Layout{Text: "load address", CSV: "address load is_busy"}, routerColumns)
	for format, want := range map[Format]string{
		FormatText: "LOAD  ADDRESS\n70%   berlin\n5%    -\n",
		FormatCSV:  "address,load,is_busy\n192.0.2.1,70,true\n,5,false\n",
		FormatJSON: `{"address":"192.0.2.1","load":70}` + "\n" + `{"load":5}` + "\n",
	} {
		var got strings.Builder
		out := Output{Printer: &term.Printer{Out: &got}, Format: format, Words: words.Describer{Hosts: names}}
		if err := routers.Print(out, []router{{netip.MustParseAddr("192.0.2.1"), 70}, {load: 5}}); err != nil || got.String() != want {
			t.Errorf("got %v and\n%swant\n%s", err, &got, want)
		}
	}
}

func TestALayoutCannotNameAColumnThatItsFormatLacks(t *testing.T) {
	defer func() {
		if got := recover(); got != "table: no column is_busy" {
			t.Errorf("got %v", got)
		}
	}()
	Define(Layout{Text: "is_busy"}, routerColumns)
}

func TestPrintingInParallelKeepsTheOrder(t *testing.T) {
	routers, records := Define(Layout{}, routerColumns), make([]router, 5000)
	for i := range records {
		records[i].load = i
	}
	var got, want strings.Builder
	size := func(r router) int { return r.load % 1200 * (r.load % 3) / 2 } // some are larger than a run
	err := errors.Join(routers.PrintInParallel(Output{Printer: &term.Printer{Out: &got}, Format: FormatJSON}, records, size),
		routers.Print(Output{Printer: &term.Printer{Out: &want}, Format: FormatJSON}, records))
	if err != nil || got.String() != want.String() || strings.Count(got.String(), "\n") != len(records) {
		t.Errorf("got %v and %d bytes, want %d", err, got.Len(), want.Len())
	}
}
