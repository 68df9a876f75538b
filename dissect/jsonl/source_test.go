package jsonl

import (
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"os"
	"slices"
	"strings"
	"testing"

	"golang.org/x/text/encoding/unicode"

	"github.com/pcepscope/pcepscope/dissect"
	"github.com/pcepscope/pcepscope/dissect/capture"
	"github.com/pcepscope/pcepscope/dissect/pcep"
)

func fromJSON(text string, size int) capture.Source {
	return NewSource("test", strings.NewReader(text), size)
}

// summaries returns a line for each message that JSON gives: its sender, length and type, and the
// name and leaves of each item that it completes. The ends of connections have a line too.
func summaries(t *testing.T, text string, size int) (lines []string) {
	t.Helper()
	r := dissect.NewReader(fromJSON(text, size), dissect.Options{})
	for e := range r.Events() {
		switch e.Kind {
		case dissect.KindMessage:
			line := fmt.Sprintf("%v %d %s", e.Conn.Addr[e.From], e.Message.Length, e.Message.Type)
			for i := range e.Items {
				line += describe(&e.Items[i])
			}
			lines = append(lines, line)
		case dissect.KindDisconnect:
			lines = append(lines, fmt.Sprintf("%v %s, handshake %v", e.Conn.Addr[e.From], e.Detail, e.Conn.Handshake))
		default:
		}
	}
	if r.Err() != nil {
		t.Fatal(r.Err())
	}
	return lines
}

func describe(it *dissect.Item) (words string) {
	if name := it.Name(); name != "" {
		words = " " + name
	}
	leaves := map[pcep.LeafType]int{}
	for _, o := range it.Objects {
		if o, ok := o.(*pcep.P2MPEndPoints); ok {
			leaves[o.LeafType] += len(o.Leaves)
		}
	}
	if len(leaves) > 0 {
		words += fmt.Sprintf(" +%d -%d in %d fragments", leaves[pcep.LeafAdd], leaves[pcep.LeafRemove], len(it.Frames))
	}
	return words
}

// stored returns a file that decode --json printed for a synthetic capture.
func stored(t *testing.T, name string) string {
	t.Helper()
	text, err := os.ReadFile("testdata/" + name)
	if err != nil {
		t.Fatal(err)
	}
	return string(text)
}

func requireLines(t *testing.T, got []string, want ...string) {
	t.Helper()
	if !slices.Equal(got, want) {
		t.Errorf("got\n%s\nwant\n%s", strings.Join(got, "\n"), strings.Join(want, "\n"))
	}
}

const handWritten = `{"type": "PCRpt", "objects": [{"class": 32, "type": 1, "plsp_id": 7, "status": "up",
   "tlvs": [{"type": 17, "symbolic_name": "a}\"{"}]}]}

{"type": "PCUpd", "objects": [{"class": 33, "type": 1, "srp_id": 1}, {"class": 32, "type": 1, "plsp_id": 7}]}
{"type": "Keepalive", "from": "pce"}
{"type": "PCRpt", "session": 2, "src": "10.0.0.1", "dst": "10.0.0.2", "objects": [{"class": 32, "type": 1}]}
{"type": "Keepalive", "session": 2, "src": "10.0.0.2", "dst": "10.0.0.1"}
{"type": "Keepalive", "session": 2}
`

func TestRecordsAsEditorsSaveThem(t *testing.T) {
	utf16, _ := unicode.UTF16(unicode.LittleEndian, unicode.UseBOM).NewEncoder().String(handWritten)
	for name, text := range map[string]string{
		"plain": handWritten, "UTF-16": utf16, "Windows": "\xef\xbb\xbf" + strings.ReplaceAll(handWritten, "\n", "\r\n"),
		"list": "[\n" + strings.ReplaceAll(strings.TrimSpace(handWritten), "}\n", "},\n") + "\n]",
	} {
		t.Run(name, func(t *testing.T) {
			if !Detect([]byte(text[:24])) {
				t.Error("not taken for JSON")
			}
			requireLines(t, summaries(t, text, 0),
				`192.0.2.1:49152 20 PCRpt a}"{`,
				"198.51.100.1:4189 24 PCUpd",
				"198.51.100.1:4189 4 Keepalive",
				"10.0.0.1:49153 12 PCRpt",
				"10.0.0.2:4189 4 Keepalive",
				"10.0.0.1:49153 4 Keepalive")
		})
	}
	if Detect([]byte("{0x20, 0x02, 0x00, 0x04}")) {
		t.Error("hex from a C file was taken for JSON")
	}
}

func TestWhatARecordLeavesOut(t *testing.T) {
	const records = `{"type": "Keepalive", "session": 4, "src": "10.0.0.1", "src_port": 5000, "dst": "10.0.0.2", "dst_port": 4189}
{"type": "Keepalive", "src": "10.0.0.2", "src_port": 4189, "dst": "10.0.0.1", "dst_port": 5000}
{"type": "Keepalive", "src": "10.0.0.1", "src_port": 5001, "dst": "10.0.0.2", "dst_port": 4189}
{"type": "PCRep", "src": "10.0.0.2", "dst": "10.0.0.1", "objects": [{"class": 2, "type": 1}, {"class": 7, "type": 1, "subobjects": [
  {"type": 1, "address": "10.0.0.9"}, {"type": 2, "address": "2001:db8::9"}, {"type": 1, "address": "0.0.0.0", "prefix_length": 0}]}]}`
	var sessions, lengths []int
	for e := range dissect.NewReader(fromJSON(records, 0), dissect.Options{}).Events() {
		if e.Kind != dissect.KindMessage {
			continue
		}
		sessions = append(sessions, e.Conn.Session)
		for _, o := range e.Message.Objects[min(1, len(e.Message.Objects)):] {
			for _, hop := range o.(*pcep.ERO).Subobjects {
				lengths = append(lengths, int(hop.(*pcep.Prefix).PrefixLength))
			}
		}
	}
	if !slices.Equal(sessions, []int{1, 1, 2, 1}) || !slices.Equal(lengths, []int{32, 128, 0}) {
		t.Errorf("the sessions are %v, and the prefix lengths %v", sessions, lengths)
	}
}

func drain(src capture.Source) error {
	for p := new(capture.Packet); ; {
		if err := src.Next(p); errors.Is(err, io.EOF) {
			return nil
		} else if err != nil {
			return err
		}
	}
}

func TestAMistakeIsNamedByLineAndKey(t *testing.T) {
	const good = `{"type": "Keepalive"}` + "\n"
	hops := strings.Repeat(`{"type": 1, "address": "10.0.0.1"},`, 9000)
	for text, want := range map[string]string{
		`{"type": "PCRtp"}`:                       `line 2: type: "PCRtp" is no message type`,
		`{"plsp_id": 7}`:                          "line 2: type: is missing",
		`{"type": "Open", "sesion": 1}`:           "line 2: sesion: no such key",
		`{"type": "Open", "session": "1"}`:        `line 2: session: want a whole number from 0 to 2147483647, got "1"`,
		`{"type": "Open", "time": "noon"}`:        "line 2: time: want a time",
		`{"type": "Open", "from": "router"}`:      "line 2: from: want one of unknown, pcc, pce",
		`{"type": "Open", "src": "10.0.0.1"}`:     "line 2: dst: is missing",
		`{"src": "10.0.0.1", "dst": "::1"}`:       "line 2: dst: ::1 is not of the IP version",
		`{"src_port": 65536}`:                     "line 2: src_port: want a whole number from 0 to 65535",
		`{"tcp": [{"event": "ack"}]}`:             "line 2: tcp[0].event: want one of syn, fin, rst, gap",
		`{"reassembled": {"objects": [{}]}}`:      "line 2: reassembled.objects[0].type: is missing",
		"\n{\n\"type\": \"Open\"\n\"from\": 1}":   "line 5: not JSON after `{ \"type\": \"Open\"`",
		`{"type": "Open", "objects": []` + "\n{}": "line 2: the record is not JSON: it lacks a closing brace",
		`{"type": "Open}` + "\n" + good:           "line 2: not JSON after",
		`{"type": "K` + "\xf6" + `ln"}`:           "line 2: the text is neither UTF-8 nor UTF-16",
		"\xd4\xc3\xb2\xa1":                        "line 2: want { to begin a record",
		`{"type": "PCRpt", "objects": [{"class": 32, "type": 1, "plsp_id": 1048576}]}`:                        "line 2: objects[0].plsp_id: want a whole number from 0 to 1048575",
		`{"type": "PCRpt", "objects": [{"class": 7, "type": 1, "subobjects": [` + hops[:len(hops)-1] + `]}]}`: "line 2: objects: an object of 72004 bytes",
	} {
		if err := drain(fromJSON(good+text, 0)); err == nil || !strings.HasPrefix(err.Error(), "test: "+want) {
			t.Errorf("%.60s\ngot  %v\nwant %s", text, err, want)
		}
	}
}

// fragmentedTree returns the records of a tree of six leaves in three fragments, with a Keepalive amid them.
func fragmentedTree(t *testing.T) (records []map[string]any) {
	t.Helper()
	list := "[" + strings.ReplaceAll(strings.TrimSpace(stored(t, "fragments.jsonl")), "\n", ",") + "]"
	if err := json.Unmarshal([]byte(list), &records); err != nil {
		t.Fatal(err)
	}
	return records
}

func TestEditsToAFragmentedItem(t *testing.T) {
	const update, keepalive = "192.0.2.100:4189 68 PCUpd", "192.0.2.1:4189 4 Keepalive"
	objects := func(holder any) []any { return holder.(map[string]any)["objects"].([]any) }
	prune := func(holder any) { objects(holder)[2].(map[string]any)["leaf_type"] = 2 }
	for name, tc := range map[string]struct {
		edit func(records []map[string]any) []map[string]any
		want []string
	}{
		"to a fragment": {
			func(r []map[string]any) []map[string]any { prune(r[0]); return r },
			[]string{update, keepalive, update, update + " +4 -2 in 3 fragments"},
		},
		"to the whole": {
			func(r []map[string]any) []map[string]any { prune(r[3]["reassembled"]); return r },
			[]string{keepalive, update, update, update + " +4 -2 in 3 fragments"},
		},
		"a fragment deleted": {
			func(r []map[string]any) []map[string]any { return r[1:] },
			[]string{keepalive, update, update + " +4 -0 in 2 fragments"},
		},
		"the whole cut short": {
			func(r []map[string]any) []map[string]any {
				whole := r[3]["reassembled"].(map[string]any)
				whole["objects"] = objects(whole)[:5]
				return r
			},
			[]string{keepalive, update + " +2 -0 in 0 fragments"},
		},
	} {
		t.Run(name, func(t *testing.T) {
			text, _ := json.MarshalIndent(tc.edit(fragmentedTree(t)), "", "  ")
			requireLines(t, summaries(t, string(text), 0), tc.want...)
		})
	}
}

// The reset of the first session rides on a record of the second.
func TestTCPEventsFollowAnEditedAddress(t *testing.T) {
	text := stored(t, "two-sessions.jsonl")
	var edited string
	for line := range strings.Lines(text) {
		head, rest, _ := strings.Cut(line, `"from"`)
		edited += strings.ReplaceAll(head, "192.0.2.100", "10.0.0.9") + `"from"` + rest
	}
	want := strings.ReplaceAll(strings.Join(summaries(t, text, 0), "\n"), "192.0.2.100", "10.0.0.9")
	if !strings.Contains(want, "10.0.0.9:4189 reset, handshake true") {
		t.Fatalf("no reset in\n%s", want)
	}
	requireLines(t, summaries(t, edited, 0), strings.Split(want, "\n")...)
}

func TestATreeTooLargeForAMessageIsFragmented(t *testing.T) {
	var leaves []string
	for i := range 20_000 {
		leaves = append(leaves, fmt.Sprintf(`"10.1.%d.%d"`, i>>8, i&255))
	}
	text := `{"type": "PCReq", "objects": [{"class": 2, "type": 1, "request_id": 1, "p2mp": true},
		{"class": 4, "type": 3, "leaf_type": 1, "source": "10.0.0.1", "leaves": [` + strings.Join(leaves, ",") + `]}]}`
	for size, fragments := range map[int]int{0: 2, 1028: 80} {
		got := summaries(t, text, size)
		if want := fmt.Sprintf("+20000 -0 in %d fragments", fragments); !strings.Contains(got[len(got)-1], want) {
			t.Errorf("size %d: got %s, want %s", size, got[len(got)-1], want)
		}
	}
}

func FuzzSource(f *testing.F) {
	f.Add(handWritten, uint16(0))
	f.Add(`{"type":"PCReq","objects":[{"class":2,"type":1,"fragment":true,"p2mp":true}],"tcp":[{"event":"syn"},{"event":"gap"}]}
{"type":"PCReq","time":"2000-01-01T00:00:01Z","src":"::1","src_port":1,"dst":"::2","objects":[{"class":2,"type":1}],"tcp":[{"event":"fin"}],
"reassembled":{"objects":[{"class":2,"type":1,"p2mp":true},{"class":4,"type":3,"source":"1.1.1.1","leaves":["1.1.1.2","1.1.1.3"]},
{"class":7,"type":1,"subobjects":[{"type":36,"mpls":true,"no_nai":true,"label":5}]}]}}`, uint16(30))
	f.Fuzz(func(t *testing.T, text string, size uint16) {
		if err := drain(fromJSON(text, int(size))); err != nil && !strings.HasPrefix(err.Error(), "test: line ") {
			t.Fatalf("no line is named: %v", err)
		}
	})
}
