package scenario

import (
	"errors"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/santhosh-tekuri/jsonschema/v6"
)

const twoRouters = "routers: {r1: {address: 192.0.2.1, lsps: {tv-news: [r2]}}, r2: 192.0.2.2}\nsteps:\n"

var mistakes = map[string]string{
	"":                                  "1:1: the file is empty",
	"- 1":                               "1:1: a scenario needs keys",
	"version: 2\nnew: 1":                "1:10: the scenario has version 2",
	"router: {}":                        `1:1: a scenario has no key "router"; did you mean routers?`,
	"hosts: {a: 192.0.2.1":              "1:8: ",
	"timeout: 5":                        "1:10: want a time with its unit",
	"timeout: 5s\ntimeout: 6s":          "2:1: ",
	"version: 1\n---\nversion: 1":       "3:8: a file holds one scenario",
	"hosts: *none":                      `1:8: no anchor "none"`,
	"hosts: {a: 192.0.2.256}":           `1:12: "192.0.2.256" is no address`,
	"hosts: {16002: 192.0.2.2}":         `1:9: "16002" can't stand in a path`,
	"routers:\n  r1:\n    count: 2":     `2:3: router "r1" needs an address`,
	"routers: {a: ::1, b: '::1'}":       "1:19: a and b have the same address",
	"pce: {keepalive: 300s}":            "1:18: want whole seconds",
	"hosts: " + strings.Repeat("[", 99): "1:40: values are nested",

	twoRouters + "- crate: {}":                                                                                        `3:3: there is no step "crate"; did you mean create?`,
	twoRouters + "- wait":                                                                                             "3:3: a step is a word and what it takes",
	twoRouters + "- delete:\n  lsp: tv-news":                                                                          `4:3: "lsp" is beside "delete"`,
	twoRouters + "- delete: tv-nwes":                                                                                  `3:11: no router has an LSP "tv-nwes" so far; did you mean tv-news?`,
	twoRouters + "- create: {lsp: a, path: r2}":                                                                       `3:3: create needs "router"`,
	twoRouters + "- create: {lsp: a, router: r3, path: r2}":                                                           `3:28: no router is named "r3"`,
	twoRouters + "- create: {lsp: a, router: r1}":                                                                     `3:3: an LSP needs "path"`,
	twoRouters + "- create: {lsp: a, router: r1, path: r1 r2}":                                                        "3:38: a path begins with the first hop after the root",
	twoRouters + "- create: {lsp: a, router: r1, path: 16002}":                                                        `3:38: the last hop has no address, so the LSP needs "to"`,
	twoRouters + "- create: {lsp: a, router: r1, paths: [r2, r2]}":                                                    "3:44: a second path leads to 192.0.2.2",
	twoRouters + "- create: {lsp: a, router: r1, path: '2001:db8::1'}":                                                "3:38: r1 and the leaf 2001:db8::1 are of different IP versions",
	twoRouters + "- create: {lsp: a, router: r1, setup: pcecc, path: r2 10.0.0.1}":                                    "3:55: each hop of a PCECC path gets labels",
	twoRouters + "- graft: {lsp: tv-news, path: r2 10.0.0.1 r22}":                                                     `3:43: "r22" is no address, and no name of one under hosts or routers; did you mean r2?`,
	twoRouters + "- graft: {lsp: tv-news, path: r2=2000000}":                                                          "3:31: ",
	twoRouters + "- fail: {link: r1}":                                                                                 "3:16: a link has two ends",
	twoRouters + "- close: {router: r1}":                                                                              `3:3: close needs "by"`,
	twoRouters + "- expect: {lsp: tv-news, status: fine}":                                                             "3:34: want one of: absent, down,",
	twoRouters + "- expect: {lsp: tv-news, error: 19/1}":                                                              `3:33: give "lsp" or "error", not both`,
	twoRouters + "- expect: {error: 19}":                                                                              "3:19: want an error's type and value",
	twoRouters + "- send: {by: pcc, router: r1, hex: 2x}":                                                             "3:36: want pairs of hex digits",
	twoRouters + "- send: {by: pcc, router: r1, record: {type: PCRpt, objects: [{class: 32, type: 1, plsp_id: -1}]}}": "3:93: objects[0].plsp_id",
}

func TestMistakes(t *testing.T) {
	for text, want := range mistakes {
		if _, err := Read(text); err == nil || !strings.HasPrefix(err.Error(), want) {
			t.Errorf("%s\ngot  %v\nwant %s", text, err, want)
		}
	}
}

func TestAliasesAreBounded(t *testing.T) {
	text := "a: &a [1,1,1,1,1,1,1,1,1,1]\n"
	for c := 'b'; c <= 'z'; c++ {
		text += string(c) + ": &" + string(c) + " [" + strings.Repeat("*"+string(c-1)+" ,", 9) + "1]\n"
	}
	if _, err := Read(text); err == nil || !strings.Contains(err.Error(), "aliases expanded") {
		t.Errorf("got %v", err)
	}
	s, err := Read("routers: {a: {address: 10.0.0.1, lsps: &same {tv: [10.1.0.1]}}, b: {address: 10.0.0.255, count: 2, lsps: *same }}")
	if err != nil || len(s.Routers) != 3 || s.Routers[2].Name != "b-2" || s.Routers[2].LSPs[0].Root.String() != "10.0.1.0" {
		t.Errorf("got %v, %v", s, err)
	}
}

func examples(t testing.TB) (texts []string) {
	paths, _ := filepath.Glob("../../../../docs/scenarios/*.yaml")
	for _, path := range paths {
		text, err := os.ReadFile(path)
		if err != nil {
			t.Fatal(err)
		}
		texts = append(texts, string(text))
	}
	if len(texts) == 0 {
		t.Fatal("no examples")
	}
	return texts
}

func TestSchema(t *testing.T) {
	const path = "../../../../docs/schema/scenario.json"
	schema, err := jsonschema.NewCompiler().Compile(path)
	if err != nil {
		t.Fatal(err)
	}
	validate := func(text string) error {
		root, mistake := parse(text)
		if mistake != nil {
			return mistake
		}
		return schema.Validate(root.plain())
	}
	for _, text := range examples(t) {
		if err := validate(text); err != nil {
			t.Errorf("%v\n%s", err, text)
		}
	}
	for _, text := range []string{"router: {}", "timeout: 5", twoRouters + "- crate: {}", twoRouters + "- expect: {lsp: a, status: fine}"} {
		if validate(text) == nil {
			t.Errorf("the schema accepts %s", text)
		}
	}

	// Each step has the keys that the reader knows.
	doc, err := jsonschema.FileLoader{}.Load("file://" + must(filepath.Abs(path)))
	if err != nil {
		t.Fatal(err)
	}
	child := func(v any, keys ...string) map[string]any {
		for _, key := range keys {
			v = v.(map[string]any)[key]
		}
		m, _ := v.(map[string]any)
		return m
	}
	steps := child(doc, "$defs", "step", "properties")
	for verb, g := range grammars {
		var keys []string
		for key := range child(steps, string(verb), "properties") {
			keys = append(keys, key)
		}
		want := strings.Fields(g.keys)
		slices.Sort(keys)
		slices.Sort(want)
		if !slices.Equal(keys, want) || len(steps) != len(grammars) {
			t.Errorf("%s: the schema has %q, and the reader %q", verb, keys, want)
		}
	}
}

func must(path string, _ error) string { return filepath.ToSlash(path) }

func FuzzRead(f *testing.F) {
	for _, text := range examples(f) {
		f.Add(text)
	}
	for text := range mistakes {
		f.Add(text)
	}
	f.Fuzz(func(t *testing.T, text string) {
		s, err := Read(text)
		if mistake, ok := errors.AsType[*Error](err); err != nil && (!ok || mistake.Line < 1 || mistake.Column < 1) {
			t.Errorf("%v has no place", err)
		}
		if err == nil && len(s.Routers) == 0 {
			t.Error("there is no router")
		}
	})
}
