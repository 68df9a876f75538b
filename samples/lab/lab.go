// Package lab runs tests against real programs, such as FRR and tcpdump, in a network namespace of their own.
//
// Deprecated: it serves only pcepscope's own tests, and was exported by mistake. It will get no new features.
package lab

import (
	"net/netip"
	"os"
	"os/exec"
	"testing"

	"github.com/pcepscope/pcepscope/internal/lab"
)

// Patience bounds every wait.
const Patience = lab.Patience

// Enter runs a top-level test again in a new network namespace. It returns true there, and false once that run has ended.
func Enter(t *testing.T, programs ...string) bool { return lab.Enter(t, programs...) }

// Need skips the test unless the programs are installed.
func Need(t testing.TB, programs ...string) { lab.Need(t, programs...) }

// IP runs the ip program once for each of commands. It works only after Enter.
func IP(t testing.TB, commands ...string) { lab.IP(t, commands...) }

// Await waits until done returns true, and fails the test if that takes too long.
func Await(t testing.TB, what string, done func() bool) { lab.Await(t, what, done) }

// A Process is a program that runs beside the test.
type Process struct {
	Stdout, Stderr Output

	inner *lab.Process
}

func wrap(p *lab.Process) *Process {
	return &Process{Output{shared: &p.Stdout}, Output{shared: &p.Stderr}, p}
}

// Start starts cmd, collects the output that it does not send elsewhere, and stops it when the test ends.
func Start(t testing.TB, cmd *exec.Cmd) *Process { return wrap(lab.Start(t, cmd)) }

// Expect waits until the process has printed text on either stream.
func (p *Process) Expect(text string) { p.inner.Expect(text) }

// Ended reports whether the process has ended.
func (p *Process) Ended() bool { return p.inner.Ended() }

// Stop sends a signal, and then is Wait.
func (p *Process) Stop(signal os.Signal) int { return p.inner.Stop(signal) }

// Wait returns the exit code, which is -1 after death by a signal.
func (p *Process) Wait() int { return p.inner.Wait() }

// An Output can be read while a process writes to it.
type Output struct {
	own    lab.Output
	shared *lab.Output // that of a Process
}

func (o *Output) buffer() *lab.Output {
	if o.shared != nil {
		return o.shared
	}
	return &o.own
}

func (o *Output) Write(b []byte) (int, error) { return o.buffer().Write(b) }

func (o *Output) String() string { return o.buffer().String() }

// An FRR is FRRouting's pathd, running as a PCC.
type FRR struct {
	*Process
	frr *lab.FRR
}

// StartFRR starts a PCC that connects from source to pce, both on loopback.
func StartFRR(t testing.TB, pce netip.AddrPort, source netip.Addr, settings ...string) *FRR {
	frr := lab.StartFRR(t, pce, source, settings...)
	return &FRR{wrap(frr.Process), frr}
}

// Vtysh runs commands, such as "show sr-te policy detail", and returns what they print.
func (f *FRR) Vtysh(commands ...string) string { return f.frr.Vtysh(commands...) }

// Log returns what pathd has logged.
func (f *FRR) Log() string { return f.frr.Log() }
