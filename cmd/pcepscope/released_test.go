package main

import (
	"bytes"
	"encoding/json"
	"maps"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
)

// TestFilesOfReleasesStillOpen reads what each release wrote: for a sample, the output of decode --json,
// the capture that decode -w saved, and the one that encode made. Those files are never written anew.
func TestFilesOfReleasesStillOpen(t *testing.T) {
	paths, _ := filepath.Glob("testdata/released/*/*.jsonl")
	if len(paths) == 0 {
		t.Fatal("no files")
	}
	for _, path := range paths {
		text, err := os.ReadFile(path)
		if err != nil {
			t.Fatal(err)
		}
		stem, again := strings.TrimSuffix(path, ".jsonl"), filepath.Join(t.TempDir(), "again.pcapng")
		runJSON(t, "encode", path, "-w", again)
		for _, file := range []string{path, stem + ".saved.pcapng", stem + ".encoded.pcapng", again} {
			got, _ := runJSON(t, "decode", file)
			lines := bytes.Split(bytes.TrimSpace(text), []byte("\n"))
			if len(got) != len(lines) {
				t.Fatalf("%s: got %d messages, want %d", file, len(got), len(lines))
			}
			for i, line := range lines {
				var want record
				if err := json.Unmarshal(line, &want); err != nil {
					t.Fatal(err)
				}
				// Not the frames, which encode numbers anew, nor text for people.
				kept := []string{"time", "session", "src", "dst", "src_port", "dst_port", "type", "length", "objects"}
				maps.DeleteFunc(want, func(key string, _ any) bool { return !slices.Contains(kept, key) })
				if diff := mismatch(got[i], want); diff != "" {
					t.Errorf("%s: message %d: %s", file, i+1, diff)
				}
			}
		}
	}
}

// TestSnapshotsAndFoldersOfReleasesStillOpen goes on from the black-hole sample, cut between the cleanup that causes
// the fault and its answer. The snapshot and the monitor's folder have what came before, and second.pcapng the rest.
func TestSnapshotsAndFoldersOfReleasesStillOpen(t *testing.T) {
	paths, _ := filepath.Glob("testdata/released/*/first.snapshot")
	if len(paths) == 0 {
		t.Fatal("no files")
	}
	want := stateOf(t, "--sample", "black-hole")
	for _, snapshot := range paths {
		rest, folder := filepath.Join(filepath.Dir(snapshot), "second.pcapng"), t.TempDir()
		expectSameLines(t, snapshot, stateOf(t, rest, "--baseline", snapshot), want)

		if err := os.CopyFS(folder, os.DirFS(filepath.Join(filepath.Dir(snapshot), "monitor"))); err != nil {
			t.Fatal(err)
		}
		alerts, _ := runJSON(t, "monitor", rest, "--state", folder, "--ignore", "session-lost")
		if len(alerts) != 1 || alerts[0]["code"] != "label-black-hole" {
			t.Errorf("a monitor on the folder beside %s raised %v", snapshot, alerts)
		}
		expectSameLines(t, "the folder", stateOf(t, folder), want)
	}
}
