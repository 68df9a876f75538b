package main

import (
	"go/parser"
	"go/token"
	"io/fs"
	"os"
	"path"
	"slices"
	"strings"
	"testing"
)

// layers is the package table of docs/architecture.md: what each part may import beside itself.
// A folder that is not listed belongs to the part above it.
var layers = map[string][]string{
	"dissect/pcep":    nil,
	"dissect/capture": nil,
	"dissect/stream":  {"dissect/capture"},
	"dissect":         {"dissect"},
	"state":           {"dissect"},
	"state/check":     {"dissect", "state"},
	"state/outage":    {"dissect", "state"},
	"state/pipeline":  {"dissect", "state"},
	"replay":          {"dissect", "state"},
	"export":          {"dissect", "state"},
	"samples":         {"dissect"},
	"cmd":             {"dissect", "state", "replay", "export", "samples"},
}

func layerOf(dir string) string {
	for ; dir != "."; dir = path.Dir(dir) {
		if _, ok := layers[dir]; ok {
			return dir
		}
	}
	return ""
}

// mayImport reports whether file may import the package in dir. Tests may also use the samples.
func mayImport(file, dir string) bool {
	own := layerOf(path.Dir(file))
	allowed := layers[own]
	if strings.HasSuffix(file, "_test.go") {
		allowed = append([]string{"samples"}, allowed...)
	}
	return layerOf(dir) == own || slices.ContainsFunc(allowed, func(top string) bool { return strings.HasPrefix(dir+"/", top+"/") })
}

func TestMayImport(t *testing.T) {
	for pair, want := range map[[2]string]bool{
		{"state/tree.go", "dissect/pcep"}:           true,
		{"export/viewer/api.go", "state/check"}:     true,
		{"state/tree_test.go", "samples/synth"}:     true,
		{"state/tree.go", "samples/synth"}:          false,
		{"state/tree.go", "state/check"}:            false,
		{"replay/play.go", "export"}:                false,
		{"dissect/pcep/hop.go", "dissect/capture"}:  false,
		{"dissect/stream/flow.go", "dissect/pcep"}:  false,
		{"dissect/capture/a.go", "dissect/stream"}:  false,
		{"export/filter/lex.go", "export/internal"}: true,
	} {
		if got := mayImport(pair[0], pair[1]); got != want {
			t.Errorf("%s may import %s: got %v", pair[0], pair[1], got)
		}
	}
}

// TestImportsKeepToThePackageTable parses the files itself, so that it sees those of every operating system.
func TestImportsKeepToThePackageTable(t *testing.T) {
	const root, module = "../..", "github.com/pcepscope/pcepscope/"
	var checked int
	err := fs.WalkDir(os.DirFS(root), ".", func(file string, d fs.DirEntry, err error) error {
		switch {
		case err != nil:
			return err
		case d.IsDir() && file != "." && (d.Name()[0] == '.' || file == "bin" || d.Name() == "node_modules" || d.Name() == "testdata"):
			return fs.SkipDir
		case path.Ext(file) != ".go":
			return nil
		case layerOf(path.Dir(file)) == "":
			t.Errorf("%s is in no package of the table", file)
		}
		parsed, err := parser.ParseFile(token.NewFileSet(), path.Join(root, file), nil, parser.ImportsOnly)
		if err != nil {
			return err
		}
		for _, spec := range parsed.Imports {
			name := strings.Trim(spec.Path.Value, `"`)
			if dir, ours := strings.CutPrefix(name, module); name == "C" || ours && !mayImport(file, dir) {
				t.Errorf("%s must not import %s", file, name)
			}
		}
		checked++
		return nil
	})
	if err != nil || checked == 0 {
		t.Fatalf("checked %d files: %v", checked, err)
	}
}
