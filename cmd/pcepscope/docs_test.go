package main

import (
	"bytes"
	"encoding/csv"
	"os"
	"path/filepath"
	"regexp"
	"strings"
	"testing"
)

var (
	consoleBlock = regexp.MustCompile("(?s)```console\n(.*?)```")
	// sampleCommand is one that needs nothing but the binary, and no shell.
	sampleCommand = regexp.MustCompile(`^\$ pcepscope ((?:"[^"]*"|[^"'|<>#])*--sample (?:"[^"]*"|[^"'|<>#])*)$`)
	localLink     = regexp.MustCompile(`\]\(([^):# ]+)[)#]`)
)

func eachPage(t *testing.T, test func(t *testing.T, path, text string)) {
	t.Helper()
	pages, _ := filepath.Glob("../../docs/*.md")
	for _, path := range append(pages, "../../README.md") {
		text, err := os.ReadFile(path)
		if err != nil {
			t.Fatal(err)
		}
		t.Run(filepath.Base(path), func(t *testing.T) { test(t, path, string(text)) })
	}
}

// transcript runs the commands of a console block. It reports false unless all are sample commands.
func transcript(t *testing.T, block string) (string, bool) {
	t.Helper()
	var parts []string
	for line := range strings.Lines(block) {
		if !strings.HasPrefix(line, "$ ") {
			continue
		}
		command := sampleCommand.FindStringSubmatch(strings.TrimSpace(line))
		if command == nil {
			return "", false
		}
		words := csv.NewReader(strings.NewReader(command[1]))
		words.Comma = ' '
		args, err := words.Read()
		var stdout, stderr bytes.Buffer
		if err != nil || run(args, nil, &stdout, &stderr) > 1 {
			t.Errorf("%s%v %s", line, err, &stderr)
		}
		parts = append(parts, line+stdout.String())
	}
	return strings.Join(parts, "\n"), len(parts) > 0
}

// TestDocsShowRealOutput holds the examples on samples to the binary, unless they are shortened by a line of dots.
func TestDocsShowRealOutput(t *testing.T) {
	eachPage(t, func(t *testing.T, path, text string) {
		updated := text
		for _, block := range consoleBlock.FindAllStringSubmatch(text, -1) {
			if strings.Contains(block[1], "...\n") {
				continue
			}
			if got, ok := transcript(t, block[1]); ok && got != block[1] {
				updated = strings.Replace(updated, block[0], "```console\n"+got+"```", 1)
				if !*update {
					t.Errorf("the page has\n%s\nand the output is\n%s\n-update rewrites it", block[1], got)
				}
			}
		}
		if *update && updated != text {
			if err := os.WriteFile(path, []byte(updated), 0o644); err != nil {
				t.Fatal(err)
			}
		}
	})
}

func TestDocsLinkToFilesThatExist(t *testing.T) {
	eachPage(t, func(t *testing.T, path, text string) {
		for _, link := range localLink.FindAllStringSubmatch(text, -1) {
			if _, err := os.Stat(filepath.Join(filepath.Dir(path), link[1])); err != nil {
				t.Error(err)
			}
		}
	})
}
