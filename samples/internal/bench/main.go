// Bench times pcepscope beside tshark and tcpdump on captures that it generates, and prints a table.
// It exits with 1 when a target is missed and with 2 when it could not measure. See docs/performance.md.
package main

import (
	"bytes"
	"flag"
	"fmt"
	"os"
	"os/exec"
	"runtime"
	"strings"
)

func main() {
	var b bench
	flag.StringVar(&b.binary, "binary", "bin/pcepscope", "the `program` to measure")
	flag.StringVar(&b.released, "released", "", "the `program` of the last release, for the part speed")
	parts := flag.String("parts", "speed,monitor,growth", "what to measure")
	flag.StringVar(&b.dir, "dir", "bin/captures", "the `folder` for the captures, which take 1.5 GB")
	flag.IntVar(&b.runs, "runs", 9, "the most runs of one command; the median counts")
	only := flag.Bool("generate", false, "write the captures and stop")
	flag.Parse()

	var missed bool
	var err error
	if *only {
		err = generate(b.dir)
	} else {
		missed, err = b.run(strings.Split(*parts, ","))
	}
	if err != nil {
		fmt.Fprintln(os.Stderr, "bench:", err)
		os.Exit(2)
	}
	if missed {
		os.Exit(1)
	}
}

func (b *bench) run(parts []string) (missed bool, err error) {
	var versions string
	for _, program := range []string{b.binary, "tshark", "tcpdump"} {
		v, err := version(program)
		if err != nil {
			return false, err
		}
		versions += v + "\n"
	}
	if err := generateApart(b.dir); err != nil {
		return false, err
	}
	if b.messages, err = readManifest(b.dir); err != nil {
		return false, err
	}
	var tables bytes.Buffer
	for _, part := range parts {
		switch part {
		case "speed":
			missed = printTable(&tables, b.speed()) || missed
		case "monitor":
			missed = printTable(&tables, b.monitor()) || missed
		case "growth":
			missed = b.growth(&tables) || missed
		default:
			return false, fmt.Errorf("-parts: %q is not speed, monitor or growth", part)
		}
		if b.err != nil {
			return false, b.err
		}
		tables.WriteByte('\n')
	}
	fmt.Printf("\n%s%s/%s, %d cores\n\n%s", versions, runtime.GOOS, runtime.GOARCH, runtime.NumCPU(), &tables)
	return missed, nil
}

// generateApart generates in a process of its own, because Linux counts the peak
// memory of this one into that of every program that it starts afterwards.
func generateApart(dir string) error {
	self, err := os.Executable()
	if err != nil {
		return err
	}
	cmd := exec.Command(self, "-generate", "-dir", dir)
	cmd.Stderr = os.Stderr
	return cmd.Run()
}
