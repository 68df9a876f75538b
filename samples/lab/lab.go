// Package lab runs tests against real programs, such as FRR and tcpdump, in a network
// namespace of their own. It is for tests only, and skips one whose needs are not met.
//
// Deprecated: outside this module. It serves pcepscope's own tests, and will get no features for others.
package lab

import (
	"bytes"
	"os"
	"os/exec"
	"regexp"
	"strings"
	"sync"
	"syscall"
	"testing"
	"time"
)

// Patience bounds every wait. It is long, for the sake of loaded machines.
const Patience = time.Minute

const insideVariable = "PCEPSCOPE_LAB"

// Enter runs a top-level test again, in a process with a new network namespace whose
// loopback is up. It returns true in that process, and false once that has ended:
//
//	if !lab.Enter(t) {
//		return
//	}
func Enter(t *testing.T, programs ...string) bool {
	t.Helper()
	if os.Getenv(insideVariable) == t.Name() {
		IP(t, "link set lo up")
		return true
	}
	Need(t, append(programs, "unshare", "ip")...)
	if out, err := exec.Command("unshare", "--net", "true").CombinedOutput(); err != nil {
		t.Skipf("needs root, for a network namespace: %s", out)
	}
	cmd := exec.Command("unshare", "--net", os.Args[0], "-test.v", "-test.timeout=3m", "-test.run=^"+regexp.QuoteMeta(t.Name())+"$")
	cmd.Env = append(os.Environ(), insideVariable+"="+t.Name())
	out, err := cmd.CombinedOutput()
	report := "\n| " + strings.ReplaceAll(strings.TrimSpace(string(out)), "\n", "\n| ")
	switch {
	case err == nil && strings.Contains(report, "--- SKIP"):
		t.Skip(report)
	case err != nil || !strings.Contains(report, "--- PASS: "+t.Name()):
		t.Errorf("in the namespace: %v%s", err, report)
	default:
		t.Log(report)
	}
	return false
}

// Need skips the test unless the programs are installed.
func Need(t testing.TB, programs ...string) {
	t.Helper()
	for _, name := range programs {
		if _, err := exec.LookPath(name); err != nil {
			t.Skipf("needs %s", name)
		}
	}
}

// IP runs the ip program once for each of commands. It works only after Enter.
func IP(t testing.TB, commands ...string) {
	t.Helper()
	mustBeInside(t)
	for _, command := range commands {
		if out, err := exec.Command("ip", strings.Fields(command)...).CombinedOutput(); err != nil {
			t.Fatalf("ip %s: %v: %s", command, err, out)
		}
	}
}

func mustBeInside(t testing.TB) {
	t.Helper()
	if os.Getenv(insideVariable) == "" {
		t.Fatal("call lab.Enter first")
	}
}

// Await waits until done returns true, and fails the test if that takes too long.
func Await(t testing.TB, what string, done func() bool) {
	t.Helper()
	for start := time.Now(); !done(); time.Sleep(10 * time.Millisecond) {
		if time.Since(start) > Patience {
			t.Fatalf("gave up waiting for %s", what)
		}
	}
}

// A Process is a program that runs beside the test.
type Process struct {
	Stdout, Stderr Output

	t     testing.TB
	cmd   *exec.Cmd
	ended chan struct{}
}

// Start starts cmd, collects the output that it does not send elsewhere, and stops it when the test ends.
func Start(t testing.TB, cmd *exec.Cmd) *Process {
	t.Helper()
	p := &Process{t: t, cmd: cmd, ended: make(chan struct{})}
	if cmd.Stdout == nil {
		cmd.Stdout = &p.Stdout
	}
	cmd.Stderr, cmd.WaitDelay = &p.Stderr, time.Second
	if err := cmd.Start(); err != nil {
		t.Fatal(err)
	}
	go func() {
		_ = cmd.Wait() // Wait tells the exit code
		close(p.ended)
	}()
	t.Cleanup(func() {
		p.Stop(syscall.SIGTERM)
		if t.Failed() {
			t.Logf("%v said:\n%s", cmd.Args, p.Stderr.String())
		}
	})
	return p
}

// Expect waits until the process has printed text on either stream.
func (p *Process) Expect(text string) {
	p.t.Helper()
	Await(p.t, text, func() bool {
		ended := p.Ended()
		found := strings.Contains(p.Stderr.String(), text) || strings.Contains(p.Stdout.String(), text)
		if ended && !found {
			p.t.Fatalf("%v ended without printing %q", p.cmd.Args, text)
		}
		return found
	})
}

// Ended reports whether the process has ended.
func (p *Process) Ended() bool {
	select {
	case <-p.ended:
		return true
	default:
		return false
	}
}

// Stop sends a signal, and then is Wait.
func (p *Process) Stop(signal os.Signal) int {
	_ = p.cmd.Process.Signal(signal) // it may have ended
	return p.Wait()
}

// Wait returns the exit code, which is -1 after death by a signal.
func (p *Process) Wait() int {
	select {
	case <-p.ended:
	case <-time.After(Patience):
		p.t.Errorf("%v did not end", p.cmd.Args)
		_ = p.cmd.Process.Kill()
		<-p.ended
	}
	return p.cmd.ProcessState.ExitCode()
}

// An Output can be read while a process writes to it.
type Output struct {
	mu   sync.Mutex
	text bytes.Buffer
}

func (o *Output) Write(b []byte) (int, error) {
	o.mu.Lock()
	defer o.mu.Unlock()
	return o.text.Write(b)
}

func (o *Output) String() string {
	o.mu.Lock()
	defer o.mu.Unlock()
	return o.text.String()
}
