package export

import (
	"bytes"
	"encoding/csv"
	"encoding/json"
	"encoding/xml"
	"errors"
	"fmt"
	"io"
	"os/exec"
	"strconv"
	"strings"
	"testing"
	"unicode/utf8"

	"github.com/pcepscope/pcepscope/dissect"
	"github.com/pcepscope/pcepscope/dissect/pcep"
	"github.com/pcepscope/pcepscope/samples/synth"
	"github.com/pcepscope/pcepscope/state"
)

const markupName = hostileName + `<img src=x onerror=alert(1)>]]>&lt;\N"; x -> y [`

// namedTree returns a capture of a labeled tree, which the PCE creates under a name.
func namedTree(name string) *synth.Capture {
	const root, leaf, pce = "192.0.2.1", "192.0.2.2", "192.0.2.100"
	c := synth.New()
	s := c.Connect(root, pce).Open(synth.Open(synth.All, &pcep.SpeakerEntityID{ID: name}), synth.Open(synth.All))
	s.EndSync()
	srp, tree := synth.SRP(s.NextID(), pcep.SetupPCECC), synth.Branches(pcep.LeafAdd, root, leaf)
	lsp := synth.LSP(1, synth.N|synth.D|synth.Up, synth.TreeID(root, 1, 1), synth.Name(name))
	s.Initiate(srp, synth.LSP(0, synth.N, synth.Name(name)), tree.Asked())
	s.Report(srp, lsp, tree.Intended(synth.Up))
	s.Download(lsp, synth.Out(1, 100, leaf))
	c.Synced(leaf, pce).Download(lsp, synth.In(2, 100))
	return c
}

// reports prints each result of a capture in a format.
func reports(c *synth.Capture, format Format, out func() io.Writer) (errs map[string]error) {
	report := func() *Report { return &Report{Out: out(), Format: format} }
	var requests []*state.Request
	events := report()
	t := state.New(state.Options{OnEvent: func(e *state.Event) {
		_ = events.Event(e) // the error sticks
		if e.Kind == state.EventRequest {
			requests = append(requests, e.Request)
		}
	}})
	for e := range dissect.NewReader(c.Source(), dissect.Options{}).Events() {
		t.Apply(e)
	}
	second := func(_ int, err error) error { return err }
	return map[string]error{
		"events": events.FlushEvents(), "sessions": report().Sessions(t), "lsps": report().LSPs(t.LSPs()),
		"trees": report().Trees(t, t.LSPs()), "trace": report().Traces(t, t.LSPs()), "labels": second(report().Labels(t)),
		"requests": second(report().Requests(requests)), "overview": report().Overview(t, &Overview{}),
		"diff": second(report().Differences(state.Diff(state.New(state.Options{}), t, false))),
	}
}

func outputs(t *testing.T, c *synth.Capture, format Format) (texts []string) {
	t.Helper()
	var buffers []*bytes.Buffer
	for name, err := range reports(c, format, func() io.Writer {
		buffers = append(buffers, new(bytes.Buffer))
		return buffers[len(buffers)-1]
	}) {
		if err != nil {
			t.Fatal(name, err)
		}
	}
	for _, b := range buffers {
		texts = append(texts, b.String())
	}
	return texts
}

func TestNoReportLetsANameReachTheTerminal(t *testing.T) {
	for _, format := range []Format{FormatText, FormatJSON, FormatCSV, FormatDOT, FormatSVG} {
		plain := outputs(t, namedTree("x"), format)
		for i, text := range outputs(t, namedTree(markupName), format) {
			unsafe := strings.IndexFunc(text, func(r rune) bool { return r != '\n' && !strconv.IsGraphic(r) })
			if unsafe >= 0 || !utf8.ValidString(text) || strings.Count(text, "\n") != strings.Count(plain[i], "\n") {
				t.Errorf("format %d is not safe:\n%q", format, text)
			}
		}
	}
}

func TestANameStaysOneValueInJSON(t *testing.T) {
	named := 0
	for _, text := range outputs(t, namedTree(markupName), FormatJSON) {
		for line := range strings.Lines(text) {
			var record struct {
				Name    string
				NameHex string `json:"name_hex"`
			}
			if err := json.Unmarshal([]byte(line), &record); err != nil {
				t.Fatalf("%v in %s", err, line)
			}
			if record.Name != "" {
				named++
				if record.Name != strings.ToValidUTF8(markupName, "\ufffd") || record.NameHex != fmt.Sprintf("%x", markupName) {
					t.Errorf("the name changed in %s", line)
				}
			}
		}
	}
	if named < 10 {
		t.Errorf("only %d records have the name", named)
	}
}

func TestANameIsNoFormulaInCSV(t *testing.T) {
	for _, text := range outputs(t, namedTree(markupName), FormatCSV) {
		if strings.HasPrefix(text, "Capture") { // the overview is no table
			continue
		}
		rows, err := csv.NewReader(strings.NewReader(text)).ReadAll()
		if err != nil || len(rows) < 2 {
			t.Fatalf("%v in\n%s", err, text)
		}
		for _, row := range rows {
			for _, cell := range row {
				if strings.HasPrefix(cell, "=") {
					t.Errorf("a formula: %s", cell)
				}
			}
		}
	}
}

// svgText returns the text of a picture, which must be well formed and hold no element that a name brought.
func svgText(t *testing.T, svg string) (text string) {
	t.Helper()
	for d := xml.NewDecoder(strings.NewReader(svg)); ; {
		token, err := d.Token()
		if errors.Is(err, io.EOF) {
			return text
		} else if err != nil {
			t.Fatalf("%v in\n%s", err, svg)
		}
		if start, ok := token.(xml.StartElement); ok && start.Name.Local == "img" {
			t.Errorf("an element from the name in\n%s", svg)
		} else if data, ok := token.(xml.CharData); ok {
			text += string(data)
		}
	}
}

func pictures(t *testing.T, format Format, prefix string) (found []string) {
	t.Helper()
	for _, text := range outputs(t, namedTree(markupName), format) {
		if strings.HasPrefix(text, prefix) {
			found = append(found, text)
		}
	}
	if len(found) != 2 {
		t.Fatalf("got %d pictures, want a tree and a trace", len(found))
	}
	return found
}

func TestANameStaysTextInSVG(t *testing.T) {
	for _, svg := range pictures(t, FormatSVG, "<svg") {
		if text := svgText(t, svg); !strings.Contains(text, Escape(markupName)) || !strings.Contains(text, "\n100\n") {
			t.Errorf("the name or the label is missing from\n%s", text)
		}
	}
}

func TestGraphvizDrawsANameAsText(t *testing.T) {
	if _, err := exec.LookPath("dot"); err != nil {
		t.Skip("needs Graphviz")
	}
	for _, dot := range pictures(t, FormatDOT, "digraph") {
		cmd := exec.CommandContext(t.Context(), "dot", "-Tsvg")
		cmd.Stdin = strings.NewReader(dot)
		svg, err := cmd.Output()
		if err != nil || bytes.Count(svg, []byte(`class="node"`)) != 2 || !strings.Contains(svgText(t, string(svg)), Escape(markupName)) {
			t.Errorf("%v from\n%s\n%s", err, dot, svg)
		}
	}
}

type brokenWriter struct{}

func (brokenWriter) Write([]byte) (int, error) { return 0, io.ErrShortWrite }

func TestEveryReportReturnsAFailureToWrite(t *testing.T) {
	for _, format := range []Format{FormatText, FormatJSON, FormatCSV, FormatDOT, FormatSVG} {
		for name, err := range reports(namedTree("x"), format, func() io.Writer { return brokenWriter{} }) {
			if !errors.Is(err, io.ErrShortWrite) {
				t.Errorf("%s in format %d: got %v", name, format, err)
			}
		}
	}
}
