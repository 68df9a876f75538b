package monitor

import (
	"context"
	"errors"
	"fmt"
	"os/exec"
	"strings"
	"sync"
	"time"

	"github.com/pcepscope/pcepscope/export/monitor/internal/alert"
)

// A programRunner runs the user's program for one alert after the other, so that a clearing never overtakes its alert.
// The alerts wait in the book, where they outlive the process.
type programRunner struct {
	m    *Monitor
	done chan struct{}

	mu      sync.Mutex
	changed sync.Cond
	ready   int // alerts whose incident is written
	closing bool
	stopped bool
}

func startProgramRunner(m *Monitor) *programRunner {
	r := &programRunner{m: m, ready: m.book.Unsent(), done: make(chan struct{})}
	r.changed.L = &r.mu
	go func() {
		defer close(r.done)
		for r.await() {
			if a, ok := m.book.NextUnsent(); ok {
				r.send(a)
			}
		}
	}()
	return r
}

func (r *programRunner) update(change func()) {
	r.mu.Lock()
	defer r.mu.Unlock()
	change()
	r.changed.Signal()
}

// wake says that one more alert is ready.
func (r *programRunner) wake() { r.update(func() { r.ready++ }) }

// stop makes the runner start no more programs.
func (r *programRunner) stop() { r.update(func() { r.stopped = true }) }

// close waits until the alerts that are ready have been sent, or the runner is stopped.
func (r *programRunner) close() {
	r.update(func() { r.closing = true })
	<-r.done
}

func (r *programRunner) await() bool {
	r.mu.Lock()
	defer r.mu.Unlock()
	for r.ready == 0 && !r.closing && !r.stopped {
		r.changed.Wait()
	}
	r.ready--
	return r.ready >= 0 && !r.stopped
}

func (r *programRunner) send(a alert.Alert) {
	opts := &r.m.opts
	ctx, cancel := context.WithTimeout(context.Background(), opts.ProgramTimeout)
	defer cancel()
	var said firstBytes
	cmd := exec.CommandContext(ctx, opts.Program)
	cmd.Stdin, cmd.Stdout, cmd.Stderr = strings.NewReader(alertJSON(a)), &said, &said
	cmd.WaitDelay = time.Second // a child of the program may keep its output open
	killWithChildren(cmd)
	err := cmd.Run()
	if err == nil || errors.Is(err, exec.ErrWaitDelay) {
		return
	}
	if ctx.Err() != nil {
		err = fmt.Errorf("it was killed after %v", opts.ProgramTimeout)
	}
	if text := strings.TrimSpace(string(said)); text != "" {
		err = fmt.Errorf("%w: %s", err, text)
	}
	r.m.metrics.programFailures.Inc()
	r.m.Logf("%s failed for alert %s: %v", opts.Program, a.ID, err)
}

// firstBytes keeps as much of a program's output as fits a warning.
type firstBytes []byte

func (f *firstBytes) Write(b []byte) (int, error) {
	const most = 500
	*f = append(*f, b[:min(len(b), most-len(*f))]...)
	return len(b), nil
}
