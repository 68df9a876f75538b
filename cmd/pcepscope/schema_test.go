package main

import (
	"encoding/json"
	"io"
	"os"
	"path/filepath"
	"slices"
	"sync"
	"testing"

	"github.com/santhosh-tekuri/jsonschema/v6"

	"github.com/pcepscope/pcepscope/samples"
)

const schemaDir = "../../docs/schema"

// strictLoader forbids the keys that a schema does not list, unless it says otherwise.
// The published schemas allow them, so that they hold for the output of later releases too.
type strictLoader struct{}

func (strictLoader) Load(url string) (any, error) {
	doc, err := jsonschema.FileLoader{}.Load(url)
	forbidUnlisted(doc)
	return doc, err
}

func forbidUnlisted(node any) {
	schema, _ := node.(record)
	if schema["properties"] != nil && schema["additionalProperties"] == nil {
		schema["additionalProperties"] = false
	}
	for _, child := range schema {
		forbidUnlisted(child)
	}
}

// loadSchemas returns the schema of each command that prints JSON.
func loadSchemas(t *testing.T) map[string]*jsonschema.Schema {
	t.Helper()
	compiler, schemas := jsonschema.NewCompiler(), map[string]*jsonschema.Schema{}
	compiler.UseLoader(strictLoader{})
	compiler.AssertFormat()
	var commands []command
	for _, j := range jobs() {
		commands = append(commands, j.commands...)
	}
	for _, c := range commands {
		if c.name == "completion" {
			continue
		}
		schema, err := compiler.Compile(filepath.Join(schemaDir, c.name+".json"))
		if err != nil {
			t.Fatal(err)
		}
		schemas[c.name] = schema
	}
	return schemas
}

// everyInput returns the arguments that read each test capture and each sample, by name.
func everyInput(t *testing.T) map[string][]string {
	t.Helper()
	inputs := map[string][]string{}
	for _, path := range caseFiles(t) {
		inputs[caseName(path)] = readCase(t, path).Capture
	}
	for _, s := range samples.List() {
		inputs["sample/"+s.Name] = []string{"--sample", s.Name}
	}
	return inputs
}

func TestRecordsMatchTheirSchemas(t *testing.T) {
	schemas := loadSchemas(t)
	validate := func(t *testing.T, args ...string) int {
		t.Helper()
		records, _ := runJSON(t, args...)
		for i, r := range records {
			if err := schemas[args[0]].Validate(r); err != nil {
				t.Errorf("%v: record %d: %v", args, i+1, err)
				break
			}
		}
		return len(records)
	}

	for name, input := range everyInput(t) {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			for _, command := range []string{"overview", "decode", "sessions", "lsps", "trees", "labels", "trace", "requests", "events", "check", "outages"} {
				validate(t, slices.Concat([]string{command}, input)...)
			}
			validate(t, slices.Concat([]string{"diff", "--from", "1"}, input[:min(len(input), 2)])...)
		})
	}

	dir := t.TempDir()
	keepalive := filepath.Join(dir, "keepalive.jsonl")
	if err := os.WriteFile(keepalive, []byte(`{"src":"192.0.2.1","dst":"192.0.2.100","type":"Keepalive"}`), 0o600); err != nil {
		t.Fatal(err)
	}
	// Every command again, on an input for which it must have something to say.
	for _, args := range [][]string{
		{"check", "--sample", "black-hole"},
		{"check", "--rules"},
		{"emulate", "../../docs/scenarios/trouble.yaml", "-w", filepath.Join(dir, "trouble.pcapng")},
		{"outages", "--sample", "link-failure"},
		{"outages", "--sample", "link-failure", "--by", "leaf"},
		{"diff", "--sample", "black-hole", "--from", "30s"},
		{"trace", "--sample", "black-hole"},
		{"replay", "--sample", "rsvp-tree", "--as", "pce", "--dry-run"},
		{"replay", "--sample", "frr", "--as", "pcc", "--dry-run"},
		{"view", "--sample", "frr", "--save", filepath.Join(dir, "frr.html")},
		{"encode", keepalive, "-w", filepath.Join(dir, "keepalive.pcapng")},
		{"extract", "--sample", "frr", "--lsp", "pce-a", "-w", filepath.Join(dir, "extract.pcapng")},
		{"minimize", "--sample", "black-hole", "--finding", "label-black-hole", "-w", filepath.Join(dir, "minimize.pcapng")},
		{"anonymize", "--sample", "frr", "-w", filepath.Join(dir, "anonymize.pcapng")},
		{"annotate", "--sample", "frr", "-w", filepath.Join(dir, "annotate.pcapng")},
		{"discovery", "../../dissect/internal/igp/testdata/synthetic.pcapng"},
		{"interfaces"}, {"fields"}, {"samples"},
	} {
		if validate(t, args...) == 0 {
			t.Errorf("%v printed no record", args)
		}
	}
}

// One replay plays the PCE of a sample to another that plays its PCC.
func TestReplayLogMatchesItsSchema(t *testing.T) {
	schema := loadSchemas(t)["replay"]
	replay := func(stdout io.Writer, args ...string) {
		run(append([]string{"replay", "--sample", "rsvp-tree", "--speed", "max", "--json"}, args...), nil, stdout, io.Discard)
	}
	log, pce := io.Pipe()
	go func() {
		defer pce.Close()
		replay(pce, "--as", "pce", "--listen", "127.0.0.1:0")
	}()
	var pcc sync.WaitGroup
	defer pcc.Wait()
	var last record
	for d := json.NewDecoder(log); d.More(); {
		last = nil
		if err := d.Decode(&last); err != nil {
			t.Fatal(err)
		}
		if err := schema.Validate(last); err != nil {
			t.Error(err)
		}
		if address, ok := last["address"].(string); ok {
			pcc.Go(func() { replay(io.Discard, "--as", "pcc", "--connect", address) })
		}
	}
	if last["verdict"] != "alike" {
		t.Errorf("the log ends with %v", last)
	}
}

func TestSchemasRefuseWrongRecords(t *testing.T) {
	schema := loadSchemas(t)["trees"]
	leaf := func(r record) record { return r["leaves"].([]any)[0].(record) }
	for name, spoil := range map[string]func(record){
		"an unlisted key":        func(r record) { r["extra"] = 1 },
		"an unlisted nested key": func(r record) { leaf(r)["path"].([]any)[0].(record)["extra"] = 1 },
		"a missing key":          func(r record) { delete(r, "stale") },
		"an unknown status":      func(r record) { leaf(r)["status"] = "sideways" },
		"an address with a port": func(r record) { r["pcc"] = "192.0.2.1:4189" },
		"a local time":           func(r record) { r["last_time"] = "2026-03-02T09:00:00+01:00" },
		"no tree":                func(r record) { r["p2mp"] = false },
	} {
		trees, _ := runJSON(t, "trees", "--sample", "pcecc-example")
		if spoil(trees[0]); schema.Validate(trees[0]) == nil {
			t.Errorf("a record with %s passed", name)
		}
	}
}
