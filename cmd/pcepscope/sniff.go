package main

import (
	"bytes"
	"cmp"
	"fmt"
	"io"
	"os"

	"github.com/pcepscope/pcepscope/dissect/capture"
	"github.com/pcepscope/pcepscope/dissect/jsonl"
)

// openAnyFormat opens a capture, or the JSON Lines of decode. "-" is standard input.
func (a *app) openAnyFormat(path string) (capture.Source, error) {
	if path == "-" {
		return sniff("standard input", a.stdin)
	}
	f, err := openFile(path)
	if err != nil {
		return nil, err
	}
	if isRegular(f) && isSnapshot(f) {
		_ = f.Close() // it was only read
		return nil, fmt.Errorf("%s is a snapshot, not a capture; give it after --baseline, beside a capture", path)
	}
	if isRegular(f) && !beginsAsJSON(f) {
		_ = f.Close()             // it was only read
		return capture.Open(path) // which can tell its progress
	}
	src, err := sniff(path, f)
	if err != nil {
		return nil, cmp.Or(err, f.Close())
	}
	return &fileSource{src, f}, nil
}

const sniffSize = 512

func beginsAsJSON(f io.ReaderAt) bool {
	head := make([]byte, sniffSize)
	n, _ := f.ReadAt(head, 0) // an error comes again with the next read
	return jsonl.Detect(head[:n])
}

func sniff(name string, r io.Reader) (capture.Source, error) {
	var isJSON bool
	if f, ok := r.(*os.File); ok && isRegular(f) {
		isJSON = beginsAsJSON(f)
	} else {
		const least = 24 // a pipe may pause after the header of a pcap file
		head := make([]byte, sniffSize)
		n, _ := io.ReadAtLeast(r, head, least) // an error comes again with the next read
		r, isJSON = io.MultiReader(bytes.NewReader(head[:n]), r), jsonl.Detect(head[:n])
	}
	if isJSON {
		return jsonl.NewSource(name, r, 0), nil
	}
	return capture.NewReader(name, r)
}

func isRegular(f *os.File) bool {
	info := statStream(f)
	return info != nil && info.Mode().IsRegular()
}

// A fileSource closes its file too.
type fileSource struct {
	capture.Source
	file *os.File
}

func (s *fileSource) Close() error { return cmp.Or(s.Source.Close(), s.file.Close()) }
