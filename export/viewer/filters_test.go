package viewer

import (
	"encoding/json"
	"fmt"
	"net/url"
	"os"
	"path/filepath"
	"reflect"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/pcepscope/pcepscope/dissect"
	"github.com/pcepscope/pcepscope/dissect/capture"
	"github.com/pcepscope/pcepscope/dissect/pcep"
	"github.com/pcepscope/pcepscope/export"
	"github.com/pcepscope/pcepscope/export/filter"
	"github.com/pcepscope/pcepscope/samples/synth"
)

// lettered has six messages, which testdata/filters.txt calls a to f.
func lettered(t testing.TB) *Recording {
	c := synth.New()
	c.Now, c.Step = time.Date(2026, 1, 31, 14, 0, 0, 0, time.UTC), 0
	other, s := c.Connect("[2001:db8::1]:4189", "2001:db8::2"), c.Connect(root+":50000", pce)
	tree := synth.Branches(pcep.LeafAdd, "10.0.0.1", "10.0.0.2 10.0.1.3", "10.0.0.2 10.0.1.4")
	for _, send := range []func() int{
		func() int { return other.PCC.Send(pcep.MessageKeepalive) },
		func() int {
			return s.Report(synth.LSP(7, synth.D|synth.Up, synth.Name("iptv-News")), synth.ERO("16001 16002@10.0.0.9"), &pcep.Metric{MetricType: 2, Value: 0.1},
				synth.LSP(8, 0, synth.Name("radio\xff")), synth.ERO(), synth.RRO("10.0.0.5=300"))
		},
		func() int { return s.Update(synth.SRP(12, pcep.SetupSR), synth.LSP(7, synth.D|synth.N), tree.Asked()) },
		func() int {
			return s.Initiate(synth.SRP(13, pcep.SetupPCECC), synth.LSP(9, 0, synth.Name("video\x00")), synth.In(1, 100), synth.Out(2, 300, "10.0.0.2"))
		},
		func() int { return s.Initiate(synth.RemoveSRP(14, 0), synth.LSP(7, 0)) },
		func() int {
			return s.PCC.Raw([]byte("\x20\x0a\x00\x10\xfa\x10\x00\x08\xde\xad\xbe\xef\x20\x10\x00\x20"))
		},
	} {
		c.Wait(time.Second)
		send()
	}
	return record(t, c.Source(), Options{Hosts: hostsOf(t, "192.0.2.1 berlin\n2001:db8::1 berlin")})
}

// An outcome is what an engine makes of a filter, or of the beginning of one.
type outcome struct {
	Rows  []int    `json:"rows,omitempty"`
	Error string   `json:"error,omitempty"`
	Place []int    `json:"place,omitempty"`
	Words []string `json:"words,omitempty"`
}

// servedOutcome asks the engine in Go. Text that ends in | is to be completed.
func servedOutcome(t testing.TB, r *Recording, text string) (o outcome) {
	if typed, ok := strings.CutSuffix(text, "|"); ok {
		for _, word := range get[completion](t, r, "complete?text=%s", url.QueryEscape(typed)).Words {
			o.Words = append(o.Words, word.Name)
		}
		return o
	}
	var answer struct {
		Rows  []rowRecord
		Error string
		Place []int
	}
	if err := json.Unmarshal(request(r, "/api/messages?limit=10000&filter="+url.QueryEscape(text)).Body.Bytes(), &answer); err != nil {
		t.Fatal(err)
	}
	for _, row := range answer.Rows {
		o.Rows = append(o.Rows, row.At)
	}
	o.Error, o.Place = answer.Error, answer.Place
	return o
}

// loadSaved gives the open page, as window.saved, what a saved file of a recording answers from.
func (b browser) loadSaved(r *Recording) {
	var page strings.Builder
	b.must(r.Save(&page, nil, 0))
	_, data, _ := strings.Cut(page.String(), `id="saved">`)
	data, _, _ = strings.Cut(data, "</script>")
	b.open(serve(b, r))
	b.eval(nil, `import('/saved.js').then(({Saved}) => { window.saved = new Saved(%s); })`, data)
}

// enginesAgree holds the loaded file to what the server answers.
func (b browser) enginesAgree(r *Recording, texts []string) {
	list, _ := json.Marshal(texts) // strings always can be
	var saved []outcome
	b.eval(&saved, `Promise.all(%s.map(async (text) => {
		const some = (list) => (list.length > 0 ? list : undefined);
		if (text.endsWith('|')) return { words: some((await saved.complete(text.slice(0, -1))).words.map((word) => word.name)) };
		return saved.messages({ filter: text, limit: 10000 }).then(({ rows }) => ({ rows: some(rows.map((row) => row.at)) }), (e) => ({ error: e.message, place: e.place }));
	}))`, list)
	for i, text := range texts {
		if served := servedOutcome(b, r, text); !reflect.DeepEqual(saved[i], served) {
			b.Errorf("%s\n saved: %.300v\nserved: %.300v", text, fmt.Sprint(saved[i]), fmt.Sprint(served))
		}
	}
}

var unmark = strings.NewReplacer("«", "", "»", "")

// filterCases returns the first column of the table, and the second.
func filterCases(t testing.TB) (texts, wanted []string) {
	table, err := os.ReadFile("testdata/filters.txt")
	if err != nil {
		t.Fatal(err)
	}
	for line := range strings.Lines(string(table)) {
		if text, want, ok := strings.Cut(strings.TrimRight(line, "\r\n"), "\t"); ok && text[0] != '#' {
			texts, wanted = append(texts, text), append(wanted, want)
		}
	}
	return texts, wanted
}

func TestFilterTable(t *testing.T) {
	r := lettered(t)
	messages := servedOutcome(t, r, "pcep").Rows
	texts, wanted := filterCases(t)
	for i, marked := range texts {
		text, want := unmark.Replace(marked), wanted[i]
		o, got := servedOutcome(t, r, text), ""
		switch {
		case o.Error != "":
			units := []rune(text)
			got = string(units[:o.Place[0]]) + "«" + string(units[o.Place[0]:o.Place[1]]) + "»" + string(units[o.Place[1]:]) + ": " + o.Error
			if strings.HasPrefix(got, marked+": ") && strings.Contains(o.Error, want) {
				continue
			}
		case len(o.Words) > 0:
			got = o.Words[0]
		}
		for _, at := range o.Rows {
			got += string(rune('a' + slices.Index(messages, at)))
		}
		if got != strings.TrimPrefix(want, "-") {
			t.Errorf("%s gives %q, want %q", marked, got, want)
		}
	}
}

func (b browser) filterTable() {
	r := lettered(b)
	texts, _ := filterCases(b)
	b.loadSaved(r)
	b.enginesAgree(r, append(convert(texts, unmark.Replace), strings.Repeat("!", 101)+"lsp"))
}

// everyField has, from all the captures that we have, each small message that shows a field which none before it did.
func everyField(t testing.TB) *Recording {
	paths, _ := filepath.Glob("../../samples/testdata/*/*.pcap")
	c, seen := synth.New(), map[string]bool{}
	s := c.Session(root, pce)
	var isNew func(nodes []export.Node) bool
	isNew = func(nodes []export.Node) (found bool) {
		for _, n := range nodes {
			found = isNew(n.Children) || found || !seen[n.Path]
			seen[n.Path] = true
		}
		return found
	}
	for _, path := range paths {
		src, err := capture.Open(path)
		if err != nil {
			t.Fatal(err)
		}
		for e := range dissect.NewReader(src, dissect.Options{}).Events() {
			if e.Kind == dissect.KindMessage && len(e.Message.Raw) < 500 && !e.Message.Unframed && isNew(export.FieldTree(e.Message)) {
				s.PCC.Raw(e.Message.Raw)
			}
		}
		src.Close()
	}
	s.Report(synth.LSP(1, synth.Flags(6<<4)|1<<9|1<<10, synth.Name("a \"b\" (c)\\d\x1b\xff")), synth.ERO())
	s.Report(synth.LSP(2, 0, synth.Name(`plain "one" \ (two)`)), synth.ERO())
	return record(t, c.Source(), Options{Hosts: hostsOf(t, "192.0.2.1 berlin")})
}

// filterButtons checks that the filter for each field picks its own message, in both engines.
func (b browser) filterButtons(r *Recording) {
	b.loadSaved(r)
	var rowOf map[string]int
	b.eval(&rowOf, `(async () => {
		const { filterFor } = await import('/fields.js');
		const rowOf = {};
		const visit = (at, fields) => fields.forEach((field) => { rowOf[filterFor(field)] = at; visit(at, field.children ?? []); });
		for (const { at } of (await saved.messages({ limit: 10000 })).rows) visit(at, (await saved.detail(at)).fields);
		return rowOf;
	})()`)
	if len(rowOf) < 300 {
		b.Errorf("only %d filters", len(rowOf))
	}
	texts := convert(filter.Fields(), func(f filter.Field) string { return f.Name })
	for text, at := range rowOf {
		texts = append(texts, text)
		if o := servedOutcome(b, r, text); !slices.Contains(o.Rows, at) {
			b.Errorf("%s does not pick its own message: %v", text, o.Error)
		}
	}
	b.enginesAgree(r, texts)
}
