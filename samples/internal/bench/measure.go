package main

import (
	"bytes"
	"cmp"
	"fmt"
	"io"
	"math/rand/v2"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"time"
)

const megabyte = 1e6

// A bench runs commands on the captures. After its first error it runs no more.
type bench struct {
	binary, dir string
	released    string // the binary of the last release
	runs        int
	messages    map[string]int
	err         error
}

// A result is the median times of a command's runs, and the highest peak memory.
type result struct {
	wall, processor time.Duration
	peak            float64 // MB
}

func (r result) String() string { return fmt.Sprintf("%.3f s, %.0f MB", r.wall.Seconds(), r.peak) }

func (b *bench) path(capture string) string { return filepath.Join(b.dir, capture) }

// ours returns a command of pcepscope, after a run that is not timed. That warms the page cache and
// shows that the output is all there: it must have so many lines.
func (b *bench) ours(lines int, capture string, args ...string) []string {
	command := slices.Concat([]string{b.binary}, args, []string{b.path(capture)})
	var got lineCounter
	b.once(command, &got)
	if b.err == nil && int(got) != lines {
		b.err = fmt.Errorf("%s printed %d lines, want %d", strings.Join(command, " "), got, lines)
	}
	return command
}

// measure runs commands in turn, so that a slow spell of the machine falls on all of them.
func (b *bench) measure(commands ...[]string) []result { return b.measureRounds(b.runs, commands...) }

// measureRounds changes the order from round to round, so that no command always follows the same other one.
// A slow one is not repeated once it has had a minute.
func (b *bench) measureRounds(rounds int, commands ...[]string) []result {
	const enough = time.Minute
	runs, spent := make([][]result, len(commands)), make([]time.Duration, len(commands))
	order := rand.New(rand.NewPCG(1, 1)) //nolint:gosec // it is no secret
	for range max(rounds, 1) {
		for _, i := range order.Perm(len(commands)) {
			if spent[i] < enough {
				r := b.once(commands[i], nil)
				runs[i], spent[i] = append(runs[i], r), spent[i]+r.wall
			}
		}
	}
	results := make([]result, len(commands))
	for i := range commands {
		var walls, processors []time.Duration
		for _, r := range runs[i] {
			walls, processors, results[i].peak = append(walls, r.wall), append(processors, r.processor), max(results[i].peak, r.peak)
		}
		results[i].wall, results[i].processor = median(walls), median(processors)
		if b.err == nil {
			fmt.Fprintf(os.Stderr, "%s: %v (%d runs, %.3f to %.3f s)\n",
				strings.Join(commands[i], " "), results[i], len(walls), slices.Min(walls).Seconds(), slices.Max(walls).Seconds())
		}
	}
	return results
}

func median(times []time.Duration) time.Duration {
	return slices.Sorted(slices.Values(times))[(len(times)-1)/2]
}

func (b *bench) once(command []string, stdout io.Writer) result {
	if b.err != nil {
		return result{}
	}
	var stderr bytes.Buffer
	cmd := exec.Command(command[0], command[1:]...)
	cmd.Stdout, cmd.Stderr = stdout, &stderr
	start := time.Now()
	if err := cmd.Run(); err != nil {
		b.err = fmt.Errorf("%s: %w: %s", strings.Join(command, " "), err, bytes.TrimSpace(stderr.Bytes()))
		return result{}
	}
	return b.resultOf(cmd, time.Since(start))
}

func (b *bench) resultOf(cmd *exec.Cmd, wall time.Duration) result {
	peak, err := peakMemory(cmd.ProcessState)
	b.err = cmp.Or(b.err, err)
	return result{wall, cmd.ProcessState.UserTime() + cmd.ProcessState.SystemTime(), peak / megabyte}
}

type lineCounter int

func (c *lineCounter) Write(p []byte) (int, error) {
	*c += lineCounter(bytes.Count(p, []byte("\n")))
	return len(p), nil
}

func version(program string) (string, error) {
	out, err := exec.Command(program, "--version").Output()
	if err != nil {
		return "", fmt.Errorf("%s is needed: %w", program, err)
	}
	first, _, _ := strings.Cut(string(out), "\n")
	return first, nil
}
