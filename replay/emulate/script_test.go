package emulate

import (
	"bytes"
	"io"
	"os"
	"strings"
	"testing"
)

func TestExamples(t *testing.T) {
	t.Parallel()
	files, err := os.ReadDir("../../docs/scenarios")
	if err != nil || len(files) == 0 {
		t.Fatal("no examples", err)
	}
	for _, f := range files {
		s := read(t, example(t, f.Name()))
		data := written(t, s)
		if _, found := analyze(t, data); len(found) > 0 != (f.Name() == "trouble.yaml") {
			t.Errorf("%s: check finds %q", f.Name(), found)
		}
		if !bytes.Equal(data, written(t, s)) {
			t.Errorf("%s: a second play gives other bytes", f.Name())
		}
	}
}

func TestStepsThatFail(t *testing.T) {
	t.Parallel()
	for steps, want := range map[string]string{
		"- expect: {lsp: tree, status: down}":                                  "after 10s, the leaf 192.0.2.11 is up",
		"- expect: {lsp: tree, leaves: 192.0.2.13, within: 1s}":                "after 1s, the leaf 192.0.2.13 is not reported",
		"- expect: {lsp: tree, paths: [192.0.2.2 192.0.2.11]}":                 "has 2 leaves, not 1",
		"- expect: {lsp: line, path: 16002 16012}":                             "the LSP has the path [16002 16011]",
		"- expect: {lsp: line, status: absent}":                                "still there",
		"- expect: {lsp: own, delegated: true}":                                "is not delegated",
		"- expect: {lsp: tree, delivered: true}":                               "the traffic to 192.0.2.11 is unknown",
		"- expect: {lsp: nowhere}":                                             "no LSP of that name",
		"- expect: {router: r1, label: 9002}":                                  "r1 has no in-label 9002",
		"- expect: {router: r1, session: down}":                                "still up",
		"- expect: {error: 19/1}":                                              "there was no PCErr",
		"- fail: {lsp: tree, leaves: 192.0.2.11}\n- expect: tree":              "the leaf 192.0.2.11 is down",
		"- fail: {node: 192.0.2.2}\n- expect: own":                             "the LSP is down",
		"- fail: {lsp: tree, leaves: 192.0.2.13}":                              "no leaf 192.0.2.13",
		"- graft: {lsp: line, path: 16004, by: pcc}":                           "is no tree",
		"- reroute: {lsp: own, path: 192.0.2.11}":                              "r1 refused it with PCErr 19/1",
		"- delete: own\n- expect: {error: 19/9}":                               "the latest was PCErr 19/1",
		"- delete: own\n- expect: {error: 19/1}\n- expect: {error: 19/1}":      "line 16: expect error 19/1: failed",
		"- behave: {ignore: update}\n- prune: {lsp: tree, leaves: 192.0.2.11}": "r1 has not answered the PCUpd",
		"- behave: {delay: 11s}\n- prune: {lsp: tree, leaves: 192.0.2.11}":     "r1 has not answered the PCUpd",
	} {
		result, err := read(t, oneRouter+steps).Write(io.Discard, Config{})
		if err != nil || !result.Failed() || !strings.Contains(failureOf(result), want) {
			t.Errorf("%s\ngot %v %q, want %q", steps, err, failureOf(result), want)
		}
	}
}

func TestMisbehave(t *testing.T) {
	t.Parallel()
	s := read(t, example(t, "graft.yaml"))
	if err := s.Misbehave(0, []string{"update"}, nil, "24/3"); err != nil {
		t.Fatal(err)
	}
	if result, _ := s.Write(io.Discard, Config{}); !strings.Contains(failureOf(result), "graft tv-news: failed: pcc refused it with PCErr 24/3") {
		t.Error(failureOf(result))
	}
	if s.Misbehave(0, []string{"graft"}, nil, "") == nil || s.Misbehave(0, nil, nil, "24") == nil {
		t.Error("a mistake was accepted")
	}
}
