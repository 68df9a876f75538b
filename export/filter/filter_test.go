package filter

import (
	"errors"
	"fmt"
	"net/netip"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/pcepscope/pcepscope/dissect"
	"github.com/pcepscope/pcepscope/dissect/capture"
	"github.com/pcepscope/pcepscope/dissect/pcep"
	"github.com/pcepscope/pcepscope/export"
	"github.com/pcepscope/pcepscope/samples/synth"
)

// lettered returns some messages, which the tests call a, b, c and so on. Frame n is n seconds in.
func lettered() (messages []*export.Message) {
	pcc, pce := netip.MustParseAddrPort("192.0.2.1:50000"), netip.MustParseAddrPort("192.0.2.100:4189")
	add := func(from dissect.Role, wire []byte) *export.Message {
		n := len(messages) + 1
		m := &export.Message{Frame: n, Session: 1, Src: pcc, Dst: pce, From: from, PCEP: pcep.Decode(wire)}
		m.Elapsed = time.Duration(n) * time.Second
		m.Time = time.Date(2026, 1, 31, 14, 0, n, 0, time.UTC)
		if from == dissect.RolePCE {
			m.Src, m.Dst = pce, pcc
		}
		messages = append(messages, m)
		return m
	}
	const fromPCC, fromPCE = dissect.RolePCC, dissect.RolePCE
	tree := synth.Branches(pcep.LeafAdd, "10.0.0.1", "10.0.0.2 10.0.1.3", "10.0.0.2 10.0.1.4")

	a := add(fromPCC, synth.Encode(pcep.MessageKeepalive))
	a.Src, a.Dst, a.Session = netip.MustParseAddrPort("[2001:db8::1]:4189"), netip.MustParseAddrPort("[2001:db8::2]:4189"), 2
	add(fromPCC, synth.Encode(pcep.MessagePCRpt, // b
		synth.LSP(7, synth.D|synth.Up, synth.Name("iptv-News")), synth.ERO("16001 16002@10.0.0.9"), &pcep.Metric{MetricType: 2, Value: 0.1},
		synth.LSP(8, 0, synth.Name("radio\xff")), synth.ERO(), synth.RRO("10.0.0.5=300")))
	add(fromPCE, synth.Encode(pcep.MessagePCUpd, synth.SRP(12, pcep.SetupSR), synth.LSP(7, synth.D|synth.N), tree.Asked())).Names = []string{"iptv-News"}                         // c
	add(fromPCE, synth.Encode(pcep.MessagePCInitiate, synth.SRP(13, pcep.SetupPCECC), synth.LSP(9, 0, synth.Name("video\x00")), synth.In(1, 100), synth.Out(2, 300, "10.0.0.2"))) // d
	e := add(fromPCE, synth.Encode(pcep.MessagePCInitiate, synth.RemoveSRP(14, 0), synth.LSP(7, 0)))
	e.Leaves, e.Findings = []netip.Addr{netip.MustParseAddr("10.0.1.3")}, []export.Remark{{Code: "label-leak", Severity: "warning"}}
	add(fromPCC, []byte("\x20\x0a\x00\x0e\xfa\x10\x00\x08\xde\xad\xbe\xef\x20\x10")) // f
	return messages
}

var picks = map[string]string{
	"": "abcdef", "pcep": "abcdef", "lsp": "bcde", "!lsp": "af", "not not srp": "cde",

	"type == PCRpt && lsp.plsp_id == 7": "b", `type eq "pcupd"`: "c", "type == 12": "de", "pcep.msg == PCRpt": "bf",
	"frame == 1 || frame == 2 && from == pce": "a", "(frame == 1 or frame == 3) and from == PCE": "c", "srp xor ero": "bde",

	// A repeated field, and one that is absent.
	"lsp.plsp_id == 8": "b", "lsp.plsp_id != 7": "d", "!(lsp.plsp_id == 7)": "adf", "lsp.plsp_id !== 7": "bd", "lsp.plsp_id ~= 7": "bd",
	"lsp.plsp_id === 7": "ce", "all lsp.plsp_id < 8": "ce", "any lsp.plsp_id != 7": "bd", "8 <= plsp_id": "bd",

	"srp_id in {12 14}": "ce", "srp_id in {0xc, 14..20}": "ce", "srp_id not in {12..13}": "abef", "all plsp_id in {7}": "ce",
	"type in {PCUpd, Keepalive}": "ac", "hop in {10.0.0.5..10.0.0.9}": "b",
	"srp_id & 1": "d", "srp_id & 0x3 == 2": "e", "(srp_id & 3) == 0": "c", "(srp_id & 2) && lsp": "e",

	"ip.src == 192.0.2.100": "cde", "ip.addr == 192.0.2.0/24": "bcdef", "ip.addr != 192.0.2.1": "", "ipv6.addr == 2001:db8::/32": "a",
	"ip": "bcdef", "addr == 2001:db8::2": "a", "tcp.port == 50000": "bcdef", "tcp.srcport == tcp.dstport": "a", "src == pce": "cde",
	"pcc == berlin": "abcdef", "src == 192.0.2.1": "bf", "ip.src > 192.0.2.9": "cde",

	"lsp.delegate": "bcde", "lsp.delegate == true": "bc", "lsp.delegate == 0": "bde", "srp.remove == True": "e",
	"lsp.status == up": "b", "lsp.status > down": "b", "status == 1": "b", "setup_type == pcecc": "d", `leaf_type == "new leaves to add"`: "c",
	"metric.value == 0.1": "b", "metric.value > 1": "",

	`symbolic_name == "iptv-News"`: "b", "lsp.name == iptv-News": "bc", "name == iptv-news": "", `lsp.symbolic_name == "radio\xff"`: "b",
	`name contains "news"`: "", `name matches "^IPTV.news$"`: "bc", `name ~ r"\w+-\w+"`: "bc", `lower(name) == "iptv-news"`: "bc",
	"len(name) == 6": "bd", "count(lsp) > 1": "b", "count(cci)": "d", `pcep contains "radio"`: "b", "pcep contains de:ad": "f",
	"object.raw == de:ad:be:ef": "f", `summary contains "add 2 leaves"`: "c",

	"ero.address == 10.0.0.5": "", "rro.address == 10.0.0.5": "b", "ero.sr.label == 16001": "b", "subobject.label == 300": "b",
	"objects.tlvs.setup_type == 1": "c", "objects.class == 44": "d", `object.name == "end-points"`: "c", "lsp.type == 17": "",
	"tlv.type == 17": "bd", "tlv.path_setup_type": "cd", "end_points.leaves == 10.0.1.4": "c", "unknown": "f", "unknown.class == 250": "f",

	"leaf == 10.0.1.3": "ce", "leaf == 10.0.0.9": "b", "leaf == 10.0.0.2": "", "hop == 10.0.0.2": "cd", "label == 300": "bd", "label > 16001": "b",
	"finding.severity >= warning": "e", "finding.severity < error": "e", "finding.severity > Note": "e", "finding.severity > warning": "",
	`pcep matches "\xde\xad"`: "f", `pcep matches r"\xde\xAD.\357"`: "f", `pcep matches r"\xfe\xad"`: "", `name matches r"o\xff$"`: "b",
	`pcep.msg == "Path Computation LSP State Report (PCRpt)"`: "bf", "pcep.msg > PCRpt": "cde", "count(lsp) < 2": "cde",
	"frame.time_epoch == 1769868003": "c", "name == video": "d", `name matches "^video$"`: "d", `name == "video\x00"`: "d",
	"finding": "e", "finding == label-leak": "e", "finding.severity == error": "", "malformed": "f", "_ws.malformed": "f",
	`time >= "2026-01-31 14:00:05"`: "ef", "time < 2026-01-31T15:00:02+01:00": "a", "offset > 4.5": "ef", "frame.time_relative <= 2s": "ab",

	"pcep.obj.lsp.plsp-id == 8": "b", "pcep.obj.srp.id-number >= 13": "de", `pcep.tlv.symbolic-path-name contains "iptv"`: "b",
	"pcep.subobj.sr.sid.label == 16002": "b", "frame.number > 5": "f",
}

func TestMatch(t *testing.T) {
	hosts, _ := export.ParseHosts(strings.NewReader("192.0.2.1 berlin\n2001:db8::1 berlin"))
	messages := lettered()
	for text, want := range picks {
		f, err := Compile(text, hosts)
		if err != nil {
			t.Errorf("%v", err)
			continue
		}
		got := ""
		for i, m := range messages {
			if f.Clone().Match(m) {
				got += "abcdef"[i : i+1]
			}
		}
		if got != want {
			t.Errorf("%s picks %q, want %q", text, got, want)
		}
	}
}

// The place of each mistake is marked «so».
var mistakes = map[string]string{
	"type == PCRpt && «lsp.plsp_di» == 7": `"lsp.plsp_di" is no field; did you mean lsp.plsp_id?`,
	"«pcep.obj.lsp.plsp_id»":              "did you mean pcep.obj.lsp.plsp-id?",
	"«srp.id» == 1":                       "did you mean srp.srp_id?",
	"«srp.plsp_id»":                       "is no field",
	"«zzzzzzzz»":                          "pcepscope fields lists them",
	"type == «PCRtp»":                     "did you mean PCRpt?",
	"from == «router»":                    "from is one of pcc, pce, unknown",
	"lsp.status == «going_up»":            "did you mean going-up?",
	"frame == «abc»":                      `frame is a whole number, and "abc" is not`,
	"src == «192.0.2»":                    "src is an IP address",
	"src == «7»":                          "src is an IP address",
	`lsp == «"a"»`:                        "lsp has no value of its own",
	"time > «noon»":                       "time is a time",
	"src == «frame»":                      "src is an IP address, and frame is a whole number",
	"frame «=» 1":                         "write == to compare",
	"frame ==«»":                          "want a value",
	"lsp &&«»":                            "want the name of a field",
	"(lsp«»":                              "want ) here",
	"lsp«)»":                              "closes nothing",
	"name «cantains» a":                   "did you mean contains?",
	"frame «contains» 1":                  "write pcep contains",
	"pcep.msg «contains» Report":          "contains works on text and bytes",
	"count(lsp) == «0»":                   "write !lsp",
	"count(lsp) < «1»":                    "write !lsp",
	"finding.severity > «1»":              "is one of note, warning, error",
	`name matches «"("»`:                  "no regular expression",
	`name == «"abc»`:                      "no closing quote",
	`name ~ "«\»d"`:                       "raw string",
	"frame in «1»":                        "want { here",
	"frame in {«}»":                       "want a value",
	"frame in {1«»":                       "no closing }",
	"name & «1»":                          "& wants a field that is a number",
	"«size»(lsp)":                         "is no function",
	"pcep«[»0] == 20":                     "slices are not supported",
	strings.Repeat("!", 100) + "«!»lsp":   "nested more than 100 deep",
}

var unmark = strings.NewReplacer("«", "", "»", "")

func TestMistakes(t *testing.T) {
	for marked, want := range mistakes {
		text := unmark.Replace(marked)
		_, err := Compile(text, nil)
		e, ok := errors.AsType[*Error](err)
		if !ok {
			t.Errorf("%s: got %v", text, err)
		} else if got := text[:e.Start] + "«" + text[e.Start:e.End] + "»" + text[e.End:]; got != marked || !strings.Contains(e.Cause, want) {
			t.Errorf("got  %s: %s\nwant %s: %s", got, e.Cause, marked, want)
		}
	}
}

func TestTheCaretStandsUnderThePlace(t *testing.T) {
	_, err := Compile("name == \"東京\"\t&& lps", nil)
	want := "\n    name == \"東京\" && lps" + "\n                      ^~~"
	if err == nil || !strings.HasSuffix(err.Error(), want) {
		t.Errorf("got %v\nwant%s", err, want)
	}
}

func TestNeeds(t *testing.T) {
	for text, want := range map[string]Needs{
		"lsp.plsp_id == 7": {}, "lsp || len(name) > 1": {Names: true}, "src == leaf && finding": {Leaves: true, Findings: true},
	} {
		if f, err := Compile(text, nil); err != nil || f.Needs() != want {
			t.Errorf("%s: want %+v, got %v", text, want, err)
		}
	}
}

func TestEveryListedFieldCompiles(t *testing.T) {
	seen := map[string]bool{}
	for _, field := range Fields() {
		if _, err := Compile(field.Name, nil); err != nil || field.Type == "" || field.About == "" || seen[field.Name] {
			t.Errorf("%+v: %v", field, err)
		}
		seen[field.Name] = true
	}
}

// TestTheFieldTreeGivesFilterNames is what lets the viewer turn a click on a field into a filter.
func TestTheFieldTreeGivesFilterNames(t *testing.T) {
	paths, _ := filepath.Glob("../../samples/testdata/*/*.pcap")
	checked := map[string]bool{}
	var check func(*export.Message, []export.Node)
	check = func(m *export.Message, nodes []export.Node) {
		for _, n := range nodes {
			if check(m, n.Children); checked[n.Path] {
				continue
			}
			checked[n.Path] = true
			if f, err := Compile(n.Path, nil); err != nil || !f.Match(m) {
				t.Errorf("%s does not pick the message that has it: %v", n.Path, err)
			}
		}
	}
	for _, path := range paths {
		src, err := capture.Open(path)
		if err != nil {
			t.Fatal(err)
		}
		for ev := range dissect.NewReader(src, dissect.Options{}).Events() {
			if ev.Kind == dissect.KindMessage {
				check(&export.Message{PCEP: ev.Message}, export.FieldTree(ev.Message))
			}
		}
		_ = src.Close()
	}
	if len(checked) < 200 {
		t.Errorf("only %d names", len(checked))
	}
}

func TestComplete(t *testing.T) {
	for typed, want := range map[string]string{
		"lsp.pl|":                      "lsp.plsp_id",
		"lsp && !(srp.srp|) || ero":    "lsp && !(srp.srp_id",
		"type == pcu|":                 "type == PCUpd",
		"type in {Open, Kee|":          "type in {Open, Keepalive",
		"lsp.sync == |":                "lsp.sync == true",
		"leaf_type == new|":            `leaf_type == "new leaves to add"`,
		"name con|":                    "name contains",
		"from == pcc |":                "from == pcc &&",
		"type in {Open} |":             "type in {Open} &&",
		"ipv4_lsp_identifiers.tunnel|": "tlv.ipv4_lsp_identifiers.tunnel_id",
		`name == "lsp|`:                "",
		"frame == |":                   "",
	} {
		cursor := strings.Index(typed, "|")
		text, got := typed[:cursor]+typed[cursor+1:], ""
		if start, words := Complete(text, cursor); len(words) > 0 {
			got = text[:start] + words[0]
		}
		if got != want {
			t.Errorf("%s gives %q, want %q", typed, got, want)
		}
	}
}

func TestColumns(t *testing.T) {
	names := []string{"time", "offset", "name", "lsp.status", "count(lsp)", "srp_id", "metric"}
	for format, want := range map[export.Format]string{
		export.FormatText: "2026-01-31T14:00:02Z\t2\tiptv-News,radio\\xff\tup,down\t2\t\t0610000c000000023dcccccd\n",
		export.FormatCSV:  strings.Join(names, ",") + "\n" + `2026-01-31T14:00:02Z,2,"iptv-News,radio\xff","up,down",2,,0610000c000000023dcccccd` + "\n",
		export.FormatJSON: `{"time":["2026-01-31T14:00:02Z"],"offset":[2],"name":["iptv-News","radio` + "\ufffd" + `"],"lsp.status":["up","down"],` +
			`"count(lsp)":[2],"srp_id":[],"metric":["0610000c000000023dcccccd"]}` + "\n",
	} {
		var out strings.Builder
		c, err := NewColumns(&out, format, names)
		if err == nil {
			err = errors.Join(c.Message(lettered()[1]), c.Flush())
		}
		if err != nil || out.String() != want {
			t.Errorf("got %v and\n%swant\n%s", err, &out, want)
		}
	}
}

const typicalFilter = `type == Open || lsp.plsp_id in {1..5} || name contains "x" || ero.address == 10.9.0.0/16 || leaf == 10.9.9.9 || label == 9`

func TestMatchAllocatesNothing(t *testing.T) {
	f, _ := Compile(typicalFilter, nil)
	messages := lettered()[2:] // the codec copies a name that is not UTF-8
	if n := testing.AllocsPerRun(10, func() { _ = slices.ContainsFunc(messages, f.Match) }); n != 0 {
		t.Errorf("%v allocations", n)
	}
}

func BenchmarkMatch(b *testing.B) {
	for i, text := range []string{"type == PCRpt && lsp.plsp_id == 7", typicalFilter} {
		b.Run(fmt.Sprint(i), func(b *testing.B) {
			f, _ := Compile(text, nil)
			for m := lettered()[1]; b.Loop(); {
				f.Match(m)
			}
		})
	}
}

func FuzzFilter(f *testing.F) {
	messages := lettered()
	for text := range picks {
		f.Add(text, messages[1].PCEP.Raw)
	}
	for text := range mistakes {
		f.Add(unmark.Replace(text), messages[2].PCEP.Raw)
	}
	f.Fuzz(func(t *testing.T, text string, wire []byte) {
		if start, _ := Complete(text, len(text)); start < 0 || start > len(text) {
			t.Fatalf("completion starts at %d", start)
		}
		filter, err := Compile(text, nil)
		if err != nil {
			if strings.Count(err.Error(), "\n") != 2 {
				t.Fatalf("want a cause, the filter and a caret, got %q", err)
			}
			return
		}
		opposite, err := Compile("!("+text+")", nil)
		if err != nil { // it is empty, or nested to the limit
			return
		}
		for _, m := range append(messages, &export.Message{PCEP: pcep.Decode(wire)}) {
			if filter.Match(m) == opposite.Match(m) {
				t.Fatalf("frame %d matches both the filter and its opposite, or neither", m.Frame)
			}
		}
	})
}
