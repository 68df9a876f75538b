package main

import (
	"io"
	"os"
	"strings"
	"testing"
)

// BenchmarkChurn is the place to profile a whole command. make pgo records it for the compiler.
func BenchmarkChurn(b *testing.B) {
	const capture = "../../bin/captures/churn.pcapng"
	if _, err := os.Stat(capture); err != nil {
		b.Skip("the capture is missing: go run ./samples/internal/bench -generate")
	}
	for _, command := range []string{"decode --json", "lsps --json", "check", "outages"} {
		args := append(strings.Fields(command), capture)
		b.Run(args[0], func(b *testing.B) {
			for b.Loop() {
				if code := run(args, nil, io.Discard, os.Stderr); code != exitDone {
					b.Fatalf("exit code %d", code)
				}
			}
		})
	}
}

func BenchmarkMonitor(b *testing.B) {
	const capture = "../../bin/captures/month-third.pcapng"
	if _, err := os.Stat(capture); err != nil {
		b.Skip("the capture is missing: go run ./samples/internal/bench -generate")
	}
	for b.Loop() {
		if code := run([]string{"monitor", capture, "--state", b.TempDir(), "--keep-size", "192M"}, nil, io.Discard, os.Stderr); code != exitDone {
			b.Fatalf("exit code %d", code)
		}
	}
}
