package main

import (
	"bytes"
	"encoding/json"
	"fmt"
	"maps"
	"math"
	"os"
	"path/filepath"
	"reflect"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"testing"
)

// A record is a JSON object, printed or expected.
type record = map[string]any

// A testCase is a NAME.expect.json of samples/testdata. What it leaves out is not compared.
type testCase struct {
	Capture    fileList
	About      string
	Messages   map[string]int
	Findings   []record
	NoFindings []record `json:"no_findings"`
	Says       []expectedWords
	Outages    []expectedOutage
	expectedState
	At []expectedState
}

// A fileList is one name or several.
type fileList []string

func (l *fileList) UnmarshalJSON(text []byte) error {
	if text[0] != '[' {
		text = slices.Concat([]byte("["), text, []byte("]"))
	}
	return json.Unmarshal(text, (*[]string)(l))
}

// expectedWords are patterns that a command's output must match, in any letter case.
type expectedWords struct{ Command, Words []string }

type expectedOutage struct {
	Leaves   map[string][]string // by the name of their LSP
	Failed   []string            // a router, or the two ends of a link
	Possible [][]string          // all that may be a suspect
	Seconds  float64             `json:"about_seconds"` // 0 if it lasts
}

type expectedState struct {
	Frame                            int // 0 for the end
	Sessions, LSPs, Labels, Requests []record
}

// caseFiles returns the path of every expectation.
func caseFiles(t *testing.T) []string {
	t.Helper()
	paths, err := filepath.Glob(filepath.Join(captures, "*", "*.expect.json"))
	if err != nil || len(paths) == 0 {
		t.Fatalf("no cases in %s: %v", captures, err)
	}
	return paths
}

// readCase returns a case whose Capture has paths from here.
func readCase(t *testing.T, path string) (c testCase) {
	t.Helper()
	text, err := os.ReadFile(path)
	if err != nil {
		t.Fatal(err)
	}
	d := json.NewDecoder(bytes.NewReader(text))
	d.DisallowUnknownFields() // an expectation that nothing compares would always hold
	if err := d.Decode(&c); err != nil {
		t.Fatal(err)
	}
	for i, name := range c.Capture {
		c.Capture[i] = filepath.Join(filepath.Dir(path), name)
	}
	return c
}

func caseName(path string) string {
	return filepath.Base(filepath.Dir(path)) + "/" + strings.TrimSuffix(filepath.Base(path), ".expect.json")
}

// runJSON runs the program with --json and returns its records and exit code, which must not be that of a failure.
func runJSON(t *testing.T, args ...string) (records []record, code int) {
	t.Helper()
	var stdout, stderr bytes.Buffer
	code = run(append(slices.Clip(args), "--json"), strings.NewReader(""), &stdout, &stderr)
	if code == exitFailed || code == exitFound && args[0] != "check" && args[0] != "diff" {
		t.Fatalf("%v: exit %d: %s", args, code, &stderr)
	}
	for line := range bytes.Lines(stdout.Bytes()) {
		var r record
		if err := json.Unmarshal(line, &r); err != nil {
			t.Fatalf("%v: %v in %.200s", args, err, line)
		}
		records = append(records, r)
	}
	return records, code
}

func TestCases(t *testing.T) {
	for _, path := range caseFiles(t) {
		t.Run(caseName(path), func(t *testing.T) {
			t.Parallel()
			c := readCase(t, path)
			t.Log(c.About)
			if c.Messages != nil {
				expectMessages(t, c.Messages, c.Capture)
			}
			for _, state := range append(c.At, c.expectedState) {
				state.expect(t, c.Capture)
			}
			if c.Findings != nil {
				expectFindings(t, c.Findings, c.NoFindings, c.Capture)
			}
			for _, words := range c.Says {
				words.expect(t, c.Capture)
			}
			if c.Outages != nil {
				expectOutages(t, c.Outages, c.Capture)
			}
		})
	}
}

func expectMessages(t *testing.T, want map[string]int, capture []string) {
	t.Helper()
	got := map[string]int{}
	messages, _ := runJSON(t, append([]string{"decode"}, capture...)...)
	for _, m := range messages {
		got[fmt.Sprint(m["type"])]++
	}
	if !maps.Equal(got, want) {
		t.Errorf("messages: got %v, want %v", got, want)
	}
}

func (s expectedState) expect(t *testing.T, capture []string) {
	t.Helper()
	for _, table := range []struct {
		command string
		want    []record
		key     []string // none where the order counts
	}{
		{"sessions", s.Sessions, nil},
		{"lsps", s.LSPs, []string{"pcc", "pce", "plsp_id"}},
		{"labels", s.Labels, []string{"node", "cc_id"}},
		{"requests", s.Requests, []string{"type", "id"}},
	} {
		if table.want == nil {
			continue
		}
		args := append([]string{table.command}, capture...)
		if s.Frame > 0 {
			args = append(args, "--at", strconv.Itoa(s.Frame))
		}
		got, _ := runJSON(t, args...)
		if len(got) != len(table.want) {
			t.Errorf("%v: got %d records, want %d", args, len(got), len(table.want))
			continue
		}
		sortRecords(got, table.key)
		sortRecords(table.want, table.key)
		for i, want := range table.want {
			if diff := mismatch(got[i], want); diff != "" {
				t.Errorf("%v: record %s: %s", args, recordKey(want, table.key), diff)
			}
		}
	}
}

func (w expectedWords) expect(t *testing.T, capture []string) {
	t.Helper()
	var out strings.Builder
	run(slices.Concat(w.Command, capture), nil, &out, &out)
	for _, pattern := range w.Words {
		// The cases write "does not say" as a lookahead, which Go's expressions lack.
		inner, forbidden := strings.CutPrefix(pattern, `(?s)\A(?!.*`)
		if forbidden {
			inner = strings.TrimSuffix(inner, ")")
		}
		if regexp.MustCompile("(?i)"+inner).MatchString(out.String()) == forbidden {
			t.Errorf("%v does not match %q:\n%s", w.Command, pattern, &out)
		}
	}
}

func expectOutages(t *testing.T, want []expectedOutage, capture []string) {
	t.Helper()
	records, _ := runJSON(t, append([]string{"outages"}, capture...)...)
	var got []struct {
		End      string
		Duration float64
		LSPs     []struct {
			Name   string
			Leaves []string
		}
		Suspects []struct {
			Router string
			Link   []string
		}
	}
	text, _ := json.Marshal(records)
	if err := json.Unmarshal(text, &got); err != nil || len(got) != len(want) {
		t.Fatalf("want %d outages, got %s; %v", len(want), text, err)
	}
	for i, w := range want {
		leaves, named := map[string][]string{}, false
		for _, l := range got[i].LSPs {
			leaves[l.Name] = slices.Sorted(slices.Values(l.Leaves))
		}
		for _, s := range got[i].Suspects {
			part := slices.Sorted(slices.Values(s.Link))
			if part == nil {
				part = []string{s.Router}
			}
			named = named || slices.Equal(part, w.Failed)
			if !slices.ContainsFunc(w.Possible, func(p []string) bool { return slices.Equal(p, part) }) {
				t.Errorf("outage %d: %v can't have failed", i+1, part)
			}
		}
		rightLength := w.Seconds == 0 && got[i].End == "" || w.Seconds > 0 && math.Abs(got[i].Duration-w.Seconds) < 6
		if !named || !rightLength || !reflect.DeepEqual(leaves, w.Leaves) {
			t.Errorf("outage %d: got %+v, want %+v", i+1, got[i], w)
		}
	}
}

func recordKey(r record, key []string) string {
	var values []any
	for _, k := range key {
		values = append(values, r[k])
	}
	return fmt.Sprint(values)
}

func sortRecords(records []record, key []string) {
	slices.SortStableFunc(records, func(a, b record) int { return strings.Compare(recordKey(a, key), recordKey(b, key)) })
}

// mismatch describes the first key of want in which got differs, or returns "".
func mismatch(got, want record) string {
	for _, key := range slices.Sorted(maps.Keys(want)) {
		g, w := got[key], want[key]
		if inner, ok := w.(record); ok {
			other, _ := g.(record)
			if key == "leaves" {
				leaves, _ := g.([]any)
				if len(leaves) != len(inner) {
					return fmt.Sprintf("got %d leaves, want %d", len(leaves), len(inner))
				}
				other = leavesByAddress(leaves, got["setup_type"] == 1.0)
			}
			if diff := mismatch(other, inner); diff != "" {
				return key + ": " + diff
			}
			continue
		}
		if key == "leaves" || key == "unreachable" {
			g, w = sortedAddresses(g), sortedAddresses(w)
		}
		if !reflect.DeepEqual(g, w) {
			return fmt.Sprintf("%s: got %v, want %v", key, g, w)
		}
	}
	return ""
}

// leavesByAddress gives printed leaves the form of expected ones, where a hop is its address or, with SR, its label.
func leavesByAddress(leaves []any, segmentRouting bool) record {
	byAddress := record{}
	for _, l := range leaves {
		leaf, path := maps.Clone(l.(record)), []any{}
		hops, _ := leaf["path"].([]any)
		for _, h := range hops {
			if label, ok := h.(record)["label"]; ok && segmentRouting {
				path = append(path, label)
			} else {
				path = append(path, h.(record)["address"])
			}
		}
		leaf["path"], byAddress[fmt.Sprint(leaf["address"])] = path, leaf
	}
	return byAddress
}

func sortedAddresses(list any) any {
	addresses, ok := list.([]any)
	if !ok {
		return list
	}
	return slices.SortedFunc(slices.Values(addresses), func(a, b any) int { return strings.Compare(fmt.Sprint(a), fmt.Sprint(b)) })
}

// expectFindings requires each wanted finding, and no error that the planted ones don't explain.
func expectFindings(t *testing.T, want, unwanted []record, capture []string) {
	t.Helper()
	got, code := runJSON(t, append([]string{"check"}, capture...)...)
	for _, f := range got {
		if slices.ContainsFunc(unwanted, func(u record) bool { return mismatch(f, u) == "" }) {
			t.Errorf("false alarm: %v", f)
		}
	}
	var planted []record
	for _, w := range want {
		matching := slices.DeleteFunc(slices.Clone(got), func(f record) bool { return mismatch(f, w) != "" })
		if len(matching) == 0 {
			t.Errorf("no finding is like %v: got %v", w, got)
		}
		if w["severity"] == "error" {
			planted = append(planted, matching...)
		}
	}
	alarms := slices.DeleteFunc(got, func(f record) bool { return f["severity"] != "error" })
	if (code == exitFound) != (len(alarms) > 0) {
		t.Errorf("exit %d with %d errors", code, len(alarms))
	}
	for _, alarm := range alarms {
		if !slices.ContainsFunc(planted, func(fault record) bool { return explains(fault, alarm) }) {
			t.Errorf("false alarm: %v", alarm)
		}
	}
}

// explains allows for a message that breaks several rules, for the PCErr that it draws, and for one label fault causing another.
func explains(fault, alarm record) bool {
	aboutLabels := func(f record) bool { return strings.HasPrefix(fmt.Sprint(f["code"]), "label-") }
	return alarm["frame"] == fault["frame"] || alarm["code"] == "peer-error" || aboutLabels(fault) && aboutLabels(alarm)
}

func TestMismatchSeesEachKindOfDifference(t *testing.T) {
	const printed = `{"name":"a","setup_type":1,"unreachable":["y","x"],
		"leaves":[{"address":"l","status":"up","path":[{"address":"h","label":16},{"address":"l"}]}]}`
	for want, differs := range map[string]bool{
		`{"name":"a","unreachable":["x","y"],"leaves":{"l":{"path":[16,"l"]}}}`: false,

		`{"name":"b"}`:                       true,
		`{"stale":false}`:                    true,
		`{"unreachable":["x"]}`:              true,
		`{"leaves":{}}`:                      true,
		`{"leaves":{"m":{"status":"up"}}}`:   true,
		`{"leaves":{"l":{"path":["l",16]}}}`: true,
		`{"expected_error":{"type":6}}`:      true,
	} {
		var pair [2]record
		if err := json.Unmarshal([]byte("["+printed+","+want+"]"), &pair); err != nil {
			t.Fatal(err)
		}
		if diff := mismatch(pair[0], pair[1]); (diff != "") != differs {
			t.Errorf("%s: got %q", want, diff)
		}
	}
}
