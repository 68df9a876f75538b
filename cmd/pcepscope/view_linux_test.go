package main

import (
	"io"
	"net/http"
	"os"
	"os/exec"
	"strings"
	"testing"

	"github.com/pcepscope/pcepscope/samples/lab"
	"github.com/pcepscope/pcepscope/samples/synth"
)

// viewPipe starts view on a pipe that has no bytes yet, and returns the address that it prints.
func viewPipe(t *testing.T) (p *lab.Process, pipe io.Writer, address string) {
	t.Helper()
	read, write, err := os.Pipe()
	succeed(t, err)
	t.Cleanup(func() { write.Close() })
	cmd := exec.Command("pcepscope", "view", "-", "--listen", "127.0.0.1:0")
	cmd.Stdin = read
	p = lab.Start(t, cmd)
	read.Close()
	p.Expect("open that address")
	lab.Await(t, "the address", func() bool { return strings.HasSuffix(p.Stdout.String(), "\n") })
	return p, write, strings.TrimSpace(p.Stdout.String())
}

func TestViewOfAPipeServesBeforeBytesArrive(t *testing.T) {
	p, pipe, address := viewPipe(t)
	await := func(route, want string) {
		lab.Await(t, want, func() bool {
			answer, err := http.Get(address + "api/" + route)
			succeed(t, err)
			defer answer.Body.Close()
			text, err := io.ReadAll(answer.Body)
			succeed(t, err)
			return strings.Contains(string(text), want)
		})
	}
	await("info", `"live":true,"finished":false`)
	c := synth.New()
	c.Synced("192.0.2.1", "192.0.2.100").Report(synth.LSP(1, synth.Up, synth.Name("gold")), synth.ERO("192.0.2.2"))
	_, err := pipe.Write(c.Bytes())
	succeed(t, err)
	await("lsps", `"name":"gold"`)
	if code := p.Stop(os.Interrupt); code != exitDone {
		t.Errorf("exit code %d", code)
	}
}

func TestViewOfASilentPipeEndsAtCtrlC(t *testing.T) {
	p, _, _ := viewPipe(t)
	if code := p.Stop(os.Interrupt); code != exitDone {
		t.Errorf("exit code %d", code)
	}
}
