package lab

import (
	"fmt"
	"net/netip"
	"os"
	"os/exec"
	"path/filepath"
	"testing"
)

// An FRR is FRRouting's pathd, running as a PCC.
type FRR struct {
	*Process
	script, dir string
}

// StartFRR starts a PCC that connects from source to pce, both on loopback. Listen first,
// because FRR backs off between attempts. The settings, such as "EXPLICIT=3" and
// "DYNAMIC=0", are those of the script samples/testdata/frr-pcc.
func StartFRR(t testing.TB, pce netip.AddrPort, source netip.Addr, settings ...string) *FRR {
	t.Helper()
	mustBeInside(t)
	Need(t, "/usr/lib/frr/pathd", "vtysh", "bash")
	dir, err := os.MkdirTemp("/tmp", "frr") // t.TempDir is too long for a socket, and closed to the user frr
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { _ = os.RemoveAll(dir) })

	f := &FRR{script: findScript(t), dir: dir}
	cmd := exec.Command("bash", f.script, dir, pce.Addr().String(), fmt.Sprint(pce.Port()), source.String())
	cmd.Env = append(os.Environ(), settings...)
	f.Process = Start(t, cmd)
	Await(t, "FRR to start", func() bool {
		if f.Ended() {
			t.Fatalf("FRR did not start: %s", f.Log())
		}
		_, err := os.Stat(filepath.Join(dir, "ready"))
		return err == nil
	})
	return f
}

// findScript looks upward from the test's package.
func findScript(t testing.TB) string {
	t.Helper()
	dir, _ := os.Getwd()
	for ; dir != filepath.Dir(dir); dir = filepath.Dir(dir) {
		script := filepath.Join(dir, "samples", "testdata", "frr-pcc")
		if _, err := os.Stat(script); err == nil {
			return script
		}
	}
	t.Fatal("samples/testdata/frr-pcc is missing")
	return ""
}

// Vtysh runs commands, such as "show sr-te policy detail", and returns what they print.
func (f *FRR) Vtysh(commands ...string) string {
	f.t.Helper()
	args := []string{f.script, "vtysh", f.dir}
	for _, c := range commands {
		args = append(args, "-c", c)
	}
	out, err := exec.Command("bash", args...).CombinedOutput()
	if err != nil {
		f.t.Fatalf("vtysh %q: %v: %s", commands, err, out)
	}
	return string(out)
}

// Log returns what pathd has logged.
func (f *FRR) Log() string {
	text, _ := os.ReadFile(filepath.Join(f.dir, "pathd.log"))
	return string(text)
}
