package main

import (
	"bytes"
	"encoding/json"
	"errors"
	"flag"
	"fmt"
	"io"
	"math/rand/v2"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/pcepscope/pcepscope/dissect/capture"
	"github.com/pcepscope/pcepscope/samples"
)

// packetsOf returns copies of the packets of a source.
func packetsOf(t *testing.T, src capture.Source, err error) (packets []capture.Packet) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
	defer src.Close()
	for {
		var p capture.Packet
		err := src.Next(&p)
		if errors.Is(err, io.EOF) {
			return packets
		}
		if err == nil && !p.Idle {
			p.Data = bytes.Clone(p.Data)
			packets = append(packets, p)
		}
	}
}

func samplePackets(t *testing.T, name string) []capture.Packet {
	t.Helper()
	src, err := samples.Open(name)
	return packetsOf(t, src, err)
}

func pcapng(packets []capture.Packet) []byte {
	var file bytes.Buffer
	w := capture.NewWriter(&file)
	for i := range packets {
		_ = w.WritePacket(&packets[i]) // a buffer takes everything
	}
	_ = w.Flush()
	return file.Bytes()
}

func tempFile(t *testing.T, name string, content []byte) string {
	t.Helper()
	path := filepath.Join(t.TempDir(), name)
	if err := os.WriteFile(path, content, 0o700); err != nil {
		t.Fatal(err)
	}
	return path
}

// withoutKeys returns a record as JSON, less the keys at any depth that contain one of the words.
func withoutKeys(r any, words ...string) string {
	var strip func(any)
	strip = func(v any) {
		list, _ := v.([]any)
		object, _ := v.(record)
		for key, value := range object {
			list = append(list, value)
			if slices.ContainsFunc(words, func(w string) bool { return strings.Contains(key, w) }) {
				delete(object, key)
			}
		}
		for _, value := range list {
			strip(value)
		}
	}
	strip(r)
	text, _ := json.Marshal(r)
	return string(text)
}

// stateOf returns the sessions, LSPs and labels of an input, without their frame numbers.
func stateOf(t *testing.T, input ...string) (lines []string) {
	t.Helper()
	for _, command := range []string{"sessions", "lsps", "labels"} {
		records, _ := runJSON(t, append([]string{command}, input...)...)
		for _, r := range records {
			lines = append(lines, withoutKeys(r, "frame"))
		}
	}
	return lines
}

func expectSameLines(t *testing.T, what string, got, want []string) {
	t.Helper()
	for i := range max(len(got), len(want)) {
		if i >= len(got) || i >= len(want) || got[i] != want[i] {
			t.Fatalf("%s: %d lines for %d; at line %d got\n%.3000s\nwant\n%.3000s", what, len(got), len(want), i+1,
				strings.Join(got[min(i, len(got)):], "\n"), strings.Join(want[min(i, len(want)):], "\n"))
		}
	}
}

// TestABaselineAndTheRestGiveTheWhole cuts captures at random packets.
func TestABaselineAndTheRestGiveTheWhole(t *testing.T) {
	inputs := map[string][]capture.Packet{}
	for _, s := range samples.List() {
		if s.Name != "big-tree" {
			inputs["sample/"+s.Name] = samplePackets(t, s.Name)
		}
	}
	for _, path := range caseFiles(t) {
		if files := readCase(t, path).Capture; len(files) == 1 && !strings.HasPrefix(caseName(path), "text/") {
			if info, err := os.Stat(files[0]); err == nil && info.Size() < 100_000 && filepath.Ext(files[0]) != ".jsonl" {
				src, err := capture.Open(files...)
				inputs[caseName(path)] = packetsOf(t, src, err)
			}
		}
	}
	for name, packets := range inputs {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			if len(packets) < 2 {
				return
			}
			whole := tempFile(t, "whole.pcapng", pcapng(packets))
			wantState, wantFindings := stateOf(t, whole), findingsOf(t, whole)
			r := rand.New(rand.NewPCG(uint64(len(packets)), *cutSeed))
			for range *cuts {
				cut := 1 + r.IntN(len(packets)-1)
				first, second := tempFile(t, "1.pcapng", pcapng(packets[:cut])), tempFile(t, "2.pcapng", pcapng(packets[cut:]))
				baseline := filepath.Join(t.TempDir(), "snapshot")
				runJSON(t, "snapshot", first, "-w", baseline)
				what := fmt.Sprint("cut after frame ", cut)
				expectSameLines(t, what, stateOf(t, second, "--baseline", baseline), wantState)

				got, before := findingsOf(t, second, "--baseline", baseline), findingsOf(t, first)
				for _, f := range got {
					if !slices.Contains(wantFindings, f) {
						t.Errorf("%s: the whole does not give %s", what, f)
					}
				}
				for _, f := range wantFindings {
					if !slices.Contains(got, f) && !slices.ContainsFunc(before, func(b string) bool { return sameFault(b, f) }) {
						t.Errorf("%s: neither part gives %s", what, f)
					}
				}
			}
		})
	}
}

var (
	cuts    = flag.Int("cuts", 2, "the number of places at which each capture is cut")
	cutSeed = flag.Uint64("cut-seed", 1, "the seed for those places")
)

// findingsOf returns each finding as its code and time, a tab, and all else that does not name a frame.
func findingsOf(t *testing.T, input ...string) (lines []string) {
	t.Helper()
	records, _ := runJSON(t, append([]string{"check"}, input...)...)
	for _, r := range records {
		lines = append(lines, fmt.Sprint(r["code"], " ", r["time"], "\t", withoutKeys(r, "frame", "related", "message")))
	}
	return lines
}

// sameFault allows for what a finding of the first part could not know yet, such as its answer.
func sameFault(a, b string) bool { return strings.Split(a, "\t")[0] == strings.Split(b, "\t")[0] }
