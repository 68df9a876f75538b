package main

import (
	"bytes"
	"os/exec"
	"strings"
	"syscall"
	"testing"

	"github.com/pcepscope/pcepscope/samples/lab"
	"github.com/pcepscope/pcepscope/samples/synth"
)

func TestATapPrintsItsResultAtAHangup(t *testing.T) {
	if !lab.Enter(t, "env") {
		return
	}
	tap := lab.Start(t, exec.Command("env", "--default-signal=HUP", "pcepscope", "lsps", "-i", "lo")) // the test may run under nohup
	tap.Expect("listening on lo")
	takeTurns(t, dialLoopback(t, "4189"), sampleTurns(t, "rsvp-tree"))
	if got := endTap(t, tap, syscall.SIGHUP); !strings.Contains(got, "market-data") {
		t.Errorf("got %q", got)
	}
}

func TestAPipePrintsItsResultBeforeAFullDiskFailsIt(t *testing.T) {
	c := synth.New()
	s := c.Synced("192.0.2.1", "192.0.2.100")
	for range 5000 { // far more than the writer buffers
		s.Report(synth.LSP(1, synth.Up, synth.Name("early"), synth.PathID("192.0.2.1", "192.0.2.9", 1, 1)), synth.ERO("192.0.2.9"))
	}
	file := t.TempDir() + "/saved.pcapng"
	cmd := exec.Command("sh", "-c", `ulimit -f 64; trap "" XFSZ; exec pcepscope lsps - -w "$0"`, file)
	cmd.Stdin = bytes.NewReader(c.Bytes())
	out, _ := cmd.CombinedOutput()
	result, failure := bytes.Index(out, []byte("early")), bytes.Index(out, []byte("writing "+file))
	if cmd.ProcessState.ExitCode() != exitFailed || result < 0 || failure < result {
		t.Errorf("exit %d: %s", cmd.ProcessState.ExitCode(), out)
	}
}
