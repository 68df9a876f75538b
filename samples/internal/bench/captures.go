package main

import (
	"cmp"
	"encoding/json"
	"fmt"
	"io"
	"os"
	"path/filepath"

	"github.com/pcepscope/pcepscope/dissect/capture"
	"github.com/pcepscope/pcepscope/samples/internal/workload"
	"github.com/pcepscope/pcepscope/samples/synth"
)

// The captures, by file name.
const (
	churn     = "churn.pcapng"
	longChurn = "churn-long.pcapng"
	haystack  = "haystack.pcapng"
	tree      = "tree.pcapng"
	smallTree = "tree-tenth.pcapng"
	month     = "month.pcapng"
	tenDays   = "month-third.pcapng"

	// manifest holds the number of messages in each.
	manifest = "messages.json"
)

// generate writes the captures and the manifest to dir.
func generate(dir string) error {
	if err := os.MkdirAll(dir, 0o755); err != nil {
		return err
	}
	type file struct {
		name  string
		write func(*synth.Capture)
	}
	files := []file{
		{churn, func(c *synth.Capture) { workload.Churn(c, 100, 200_000) }},
		{longChurn, func(c *synth.Capture) { workload.Churn(c, 100, 800_000) }},
		{haystack, func(c *synth.Capture) { workload.Haystack(c, 200_000, 5_000) }},
		{tree, func(c *synth.Capture) { workload.Tree(c, 100_000, 2_000) }},
		{smallTree, func(c *synth.Capture) { workload.Tree(c, 10_000, 200) }},
		{month, func(c *synth.Capture) { workload.Days(c, 1000, 30) }},
		{tenDays, func(c *synth.Capture) { workload.Days(c, 1000, 10) }},
	}
	for _, g := range growingWorkloads {
		for _, factor := range []int{1, 10} {
			files = append(files, file{g.capture(factor), func(c *synth.Capture) { g.write(c, g.size*factor) }})
		}
	}
	messages := map[string]int{}
	for _, w := range files {
		c, size, err := writeCapture(filepath.Join(dir, w.name), w.write)
		if err != nil {
			return err
		}
		messages[w.name] = c.Messages()
		fmt.Fprintf(os.Stderr, "%-20s %8d messages %8d packets %6.1f MB\n", w.name, c.Messages(), c.Frames(), float64(size)/megabyte)
	}
	text, err := json.Marshal(messages)
	if err != nil {
		return err
	}
	return os.WriteFile(filepath.Join(dir, manifest), text, 0o644)
}

func writeCapture(path string, write func(*synth.Capture)) (c *synth.Capture, size int64, err error) {
	f, err := os.Create(path)
	if err != nil {
		return nil, 0, err
	}
	w := capture.NewWriter(f)
	c = synth.Stream(w)
	write(c)
	flushErr := w.Flush()
	size, seekErr := f.Seek(0, io.SeekCurrent)
	// Syncing now keeps the write-back out of the timed runs.
	return c, size, cmp.Or(flushErr, seekErr, f.Sync(), f.Close())
}

func readManifest(dir string) (messages map[string]int, err error) {
	text, err := os.ReadFile(filepath.Join(dir, manifest))
	if err != nil {
		return nil, err
	}
	err = json.Unmarshal(text, &messages)
	return messages, err
}
