package main

import (
	"bytes"
	"compress/gzip"
	"fmt"
	"io"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"syscall"
	"testing"
	"time"

	"github.com/pcepscope/pcepscope/dissect/pcep"
	"github.com/pcepscope/pcepscope/samples/lab"
	"github.com/pcepscope/pcepscope/samples/synth"
)

const crashCapture, killsPathd = captures + "/crash/thousand.pcapng.gz", captures + "/crash/kills-pathd"

// thousandMessages is a morning of a router whose three policies flap, and for which a PCE creates six more.
// Once, the PCE updates a PLSP-ID that does not exist.
func thousandMessages() *synth.Capture {
	const router = "192.0.2.254"
	c := synth.New()
	offer := synth.Stateful | synth.CanSR
	s := c.Connect(router, "192.0.2.100").Open(synth.Open(offer), synth.Open(offer))
	report := func(srpID uint32, n int, flags synth.Flags, name string) {
		ids := synth.PathID(router, fmt.Sprint("192.0.2.", n+1), 0, 0)
		s.Report(synth.SRP(srpID, pcep.SetupSR), synth.LSP(uint32(n), flags|synth.A, ids, synth.Name(name)), synth.ERO(fmt.Sprint(16000+n, 17000+n)))
	}
	own := func(n int, flags synth.Flags) { report(0, n, flags, fmt.Sprintf("exp%d-cp", n)) }
	for n := 1; n <= 3; n++ {
		own(n, synth.S|synth.Up)
	}
	s.EndSync()
	for i, created := 0, 3; c.Messages() < 1000; i++ {
		c.Wait(10 * time.Second)
		own(i%3+1, []synth.Flags{synth.Down, synth.Up}[i/3%2])
		switch {
		case i%120 == 60:
			created++
			id, name := s.NextID(), fmt.Sprint("customer-", created)
			s.Initiate(synth.SRP(id, pcep.SetupSR), synth.LSP(0, synth.D|synth.A, synth.Name(name)),
				synth.EndPoints(router, fmt.Sprint("192.0.2.", created+1)), synth.ERO(fmt.Sprint(16000+created, 17000+created)))
			report(id, created, synth.D|synth.C|synth.Up, name)
		case i == 500:
			srp := synth.SRP(s.NextID(), pcep.SetupSR)
			s.Update(srp, synth.LSP(77, synth.D|synth.A), synth.ERO("16077"))
			s.PCC.Error(19, 3, srp)
		}
	}
	return c
}

// docs/reproduce.md reads the file.
func TestTheCrashCaptureIsTheGeneratedOne(t *testing.T) {
	want := thousandMessages().Bytes()
	if *update {
		var file bytes.Buffer
		z := gzip.NewWriter(&file)
		_, _ = z.Write(want)
		if err := z.Close(); err != nil || os.WriteFile(crashCapture, file.Bytes(), 0o644) != nil {
			t.Fatal("cannot write", crashCapture, err)
		}
	}
	f, err := os.Open(crashCapture)
	if err != nil {
		t.Fatal(err)
	}
	defer f.Close()
	z, err := gzip.NewReader(f)
	if err != nil {
		t.Fatal(err)
	}
	if got, err := io.ReadAll(z); err != nil || !bytes.Equal(got, want) {
		t.Errorf("%s is out of date (%v); -update rewrites it", crashCapture, err)
	}
}

func TestMinimizeWhatKillsPathd(t *testing.T) {
	t.Parallel()
	lab.Need(t, "/usr/lib/frr/pathd", "vtysh", "bash", "unshare", "ip")
	if out, err := exec.Command("unshare", "--net", "true").CombinedOutput(); err != nil {
		t.Skipf("needs root, for a network namespace: %s", out)
	}
	dir := t.TempDir()
	small, shared := filepath.Join(dir, "small.pcapng"), filepath.Join(dir, "shared.pcapng")
	result, code := runJSON(t, "minimize", crashCapture, "--run", killsPathd, "-w", small)
	if code != exitDone || result[0]["messages"].(float64) > 12 || result[0]["runs"].(float64) > 30 {
		t.Fatalf("exit code %d: %v", code, result)
	}
	mustRun(t, nil, "anonymize", small, "-w", shared)
	if asked := mustRun(t, nil, "decode", shared, "-Y", "type == PCUpd || type == PCInitiate", "-e", "type", "-e", "lsp.plsp_id"); string(asked) != "PCUpd\t77\n" {
		t.Errorf("the PCE sends %q", asked)
	}
	if out, err := exec.Command(killsPathd, shared).CombinedOutput(); err != nil {
		t.Errorf("pathd survives the anonymized result: %v\n%s", err, out)
	}
}

func writeProgram(t *testing.T, dir, text string) string {
	t.Helper()
	path := filepath.Join(dir, "program")
	// Another process writes it, since a file that any thread of ours has open for writing cannot be run.
	cmd := exec.Command("sh", "-c", `cat >"$0" && chmod +x "$0"`, path)
	cmd.Stdin = strings.NewReader("#!/bin/sh\ncd " + dir + "\n" + text)
	if out, err := cmd.CombinedOutput(); err != nil {
		t.Fatalf("%v: %s", err, out)
	}
	return path
}

func TestMinimizeTriesAFlakyProgramAgain(t *testing.T) {
	t.Parallel()
	dir := t.TempDir()
	everyOtherTime := writeProgram(t, dir, "if [ ! -e flag ]; then : >flag; exit 1; fi; rm flag; grep -qa pce-b \"$1\"\n")
	args := []string{"minimize", "--sample", "frr", "--run", everyOtherTime, "-w", filepath.Join(dir, "out"), "--tries", "2"}
	if result, code := runJSON(t, args...); code != exitDone || result[0]["messages"].(float64) > 8 {
		t.Errorf("exit code %d: %v", code, result)
	}
	if code := run(args[:len(args)-2], nil, io.Discard, io.Discard); code != exitFailed {
		t.Errorf("with one try, the exit code is %d", code)
	}
}

// hangs is a program that answers so many times, and then waits for a child whose ID it writes down.
func hangs(t *testing.T, dir string, answers int) (program string, child func() int) {
	t.Helper()
	text := "echo >>calls; if [ $(wc -l <calls) -gt %d ]; then sleep 600 & echo $! >child.new; mv child.new child; wait; fi; grep -qa pce-b \"$1\"\n"
	return writeProgram(t, dir, fmt.Sprintf(text, answers)), func() (pid int) {
		lab.Await(t, "the program to hang", func() bool {
			text, _ := os.ReadFile(filepath.Join(dir, "child"))
			_, err := fmt.Sscan(string(text), &pid)
			return err == nil
		})
		return pid
	}
}

func awaitEnd(t *testing.T, pid int) {
	t.Helper()
	lab.Await(t, "the program's child to end", func() bool {
		stat, err := os.ReadFile(fmt.Sprintf("/proc/%d/stat", pid))
		return err != nil || bytes.Contains(stat, []byte(") Z"))
	})
}

func TestMinimizeLosesNothingAtCtrlC(t *testing.T) {
	t.Parallel()
	dir := t.TempDir()
	program, child := hangs(t, dir, 8)
	out := filepath.Join(dir, "out.pcapng")
	p := lab.Start(t, exec.Command("pcepscope", "minimize", "--sample", "frr", "--run", program, "-w", out))
	pid := child()
	if code := p.Stop(syscall.SIGINT); code != exitFailed || !strings.Contains(p.Stderr.String(), "the best result so far was written") {
		t.Errorf("exit code %d: %s", code, p.Stderr.String())
	}
	awaitEnd(t, pid)
	if lines := string(mustRun(t, nil, "decode", out)); !strings.Contains(lines, "pce-b") || strings.Contains(lines, "exp1-cp") && strings.Contains(lines, "pce-a") {
		t.Errorf("the file has\n%s", lines)
	}
}

func TestMinimizeEndsARunThatTakesTooLong(t *testing.T) {
	t.Parallel()
	dir := t.TempDir()
	program, _ := hangs(t, dir, 0)
	var stderr bytes.Buffer
	out := filepath.Join(dir, "out.pcapng")
	code := run([]string{"minimize", "--sample", "frr", "--run", program, "--timeout", "200ms", "-w", out}, nil, io.Discard, &stderr)
	if _, err := os.Stat(out); code != exitFailed || err == nil || !strings.Contains(stderr.String(), "did not end within 200ms") {
		t.Errorf("exit code %d: %s", code, &stderr)
	}
}
