package main

import (
	"bytes"
	"fmt"
	"io"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"syscall"
	"testing"
	"time"

	"golang.org/x/sys/unix"

	"github.com/pcepscope/pcepscope/dissect/capture"
	"github.com/pcepscope/pcepscope/samples/lab"
	"github.com/pcepscope/pcepscope/samples/synth"
)

const advertisements = "../../dissect/internal/igp/testdata/synthetic.pcapng"

// openTerminal returns a pseudo-terminal of so many rows, and what is written to it.
func openTerminal(t *testing.T, rows uint16) (*os.File, *lab.Output) {
	t.Helper()
	t.Setenv("TERM", "xterm")
	t.Setenv("NO_COLOR", "1")
	control, err := os.OpenFile("/dev/ptmx", os.O_RDWR|unix.O_NOCTTY, 0)
	if err != nil {
		t.Skip("needs a pseudo-terminal")
	}
	fd := int(control.Fd())
	number, err := unix.IoctlGetInt(fd, unix.TIOCGPTN)
	succeed(t, err, unix.IoctlSetPointerInt(fd, unix.TIOCSPTLCK, 0), unix.IoctlSetWinsize(fd, unix.TIOCSWINSZ, &unix.Winsize{Row: rows, Col: 100}))
	terminal, err := os.OpenFile(fmt.Sprint("/dev/pts/", number), os.O_RDWR|unix.O_NOCTTY, 0)
	succeed(t, err)
	t.Cleanup(func() { _, _ = terminal.Close(), control.Close() })
	shown := new(lab.Output)
	go io.Copy(shown, control) //nolint:errcheck // it ends when the terminal closes
	return terminal, shown
}

// startOnPipe starts a command on a pipe that stays open, and returns
// a function that sends it the next packets of a file.
func startOnPipe(t *testing.T, cmd *exec.Cmd, file string) (*lab.Process, func(packets int)) {
	t.Helper()
	src, err := capture.Open(file)
	succeed(t, err)
	t.Cleanup(func() { _ = src.Close() })
	pipe, err := cmd.StdinPipe()
	succeed(t, err)
	w := capture.NewWriter(pipe)
	return lab.Start(t, cmd), func(packets int) {
		for p := new(capture.Packet); packets > 0 && src.Next(p) == nil; packets-- {
			succeed(t, w.WritePacket(p))
		}
		succeed(t, w.Flush())
	}
}

func TestPipeStreamsAndEndsAtASignal(t *testing.T) {
	saved := filepath.Join(t.TempDir(), "saved.pcapng")
	p, send := startOnPipe(t, exec.Command("pcepscope", "decode", "-", "-e", "type", "-w", saved), captures+"/real/frr-pola.pcap")
	send(12)
	p.Expect("Open\nOpen\nKeepalive\n")
	if code := p.Stop(syscall.SIGTERM); code != exitDone || !strings.Contains(p.Stderr.String(), "before the end of the pipe") {
		t.Errorf("exit code %d", code)
	}
	if got, _ := outputOf(t, "decode", "-e", "type", saved); got != p.Stdout.String() {
		t.Errorf("it printed %q, and saved %q", p.Stdout.String(), got)
	}
}

func TestWatchRedrawsAndLeavesTheResult(t *testing.T) {
	terminal, shown := openTerminal(t, 8)
	cmd := exec.Command("pcepscope", "discovery", "-", "--watch")
	cmd.Stdout = terminal
	p, send := startOnPipe(t, cmd, advertisements)
	await := func(text string) {
		lab.Await(t, text, func() bool { return strings.Contains(shown.String(), text) })
	}
	send(1)
	await("PCE 192.0.2.100  advertised in frame 1")
	send(1)
	await("... and 3 more lines")
	if code := p.Stop(os.Interrupt); code != exitDone {
		t.Errorf("exit code %d", code)
	}
	await("capabilities  p2mp")
	watching, after, _ := strings.Cut(shown.String(), leaveScreen)
	if strings.Contains(watching, "p2mp") || !strings.HasPrefix(after, "PCE 192.0.2.100") {
		t.Errorf("the terminal got %q", shown)
	}
}

func TestProgressMakesWayForResults(t *testing.T) {
	terminal, shown := openTerminal(t, 24)
	long := synth.New()
	long.Session("192.0.2.1", "192.0.2.100").PCC.Raw(make([]byte, 8<<20))
	src, err := capture.NewReader("long", bytes.NewReader(long.Bytes()))
	succeed(t, err)
	defer src.Close()
	in := &input{app: newApp(nil, terminal, terminal)}
	bar := in.newProgress(src)
	bar.began = time.Time{}
	bar.update()
	in.app.printf("result\n")
	succeed(t, in.app.out.Flush())
	bar.update()
	in.app.warnf("done")
	lab.Await(t, "the end", func() bool { return strings.Contains(shown.String(), "done") })
	if got := shown.String(); !strings.Contains(got, "reading") || !strings.HasSuffix(got, " \rresult\r\npcepscope: done\r\n") {
		t.Errorf("the terminal got %q", got)
	}
	in.app.stderr = io.Discard
	if in.newProgress(src) != nil {
		t.Error("there is a bar without a terminal")
	}
}
