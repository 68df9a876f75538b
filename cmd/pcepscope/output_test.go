package main

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"strings"
	"syscall"
	"testing"
	"time"

	"github.com/pcepscope/pcepscope/dissect/pcep"
	"github.com/pcepscope/pcepscope/export"
	"github.com/pcepscope/pcepscope/samples/synth"
)

// decodeForms has the options for each way in which decode prints.
var decodeForms = []string{
	"", "-V -x", "-VV", "--csv", "--json", "--json --findings", "-e name -e symbolic_name -e summary", "-e name --csv", "-e name --json",
}

type failingWriter struct{ err error }

func (w failingWriter) Write([]byte) (int, error) { return 0, w.err }

func TestAClosedPipeIsQuietAndAFullDiskIsAnError(t *testing.T) {
	for _, form := range decodeForms {
		for _, sample := range []string{"frr", "big-tree"} { // less and more than a buffer holds
			args := strings.Fields("decode --sample " + sample + " " + form)
			var stderr strings.Builder
			if code := run(args, nil, failingWriter{syscall.EPIPE}, &stderr); code != exitDone || stderr.Len() > 0 {
				t.Errorf("%v into a closed pipe: exit %d, %s", args, code, &stderr)
			}
			want := "pcepscope: writing standard output: " + syscall.ENOSPC.Error() + "\n"
			if code := run(args, nil, failingWriter{syscall.ENOSPC}, &stderr); code != exitFailed || stderr.String() != want {
				t.Errorf("%v onto a full disk: exit %d, %s", args, code, &stderr)
			}
		}
	}
}

func TestWhatWasFoundDecidesTheExitCodeAfterAClosedPipe(t *testing.T) {
	c := synth.New()
	s := c.Synced("192.0.2.1", "192.0.2.100")
	for id := range uint32(5000) { // far more output than a buffer holds
		s.Report(synth.LSP(id+1, synth.Up, synth.Name(fmt.Sprint("lsp-", id)), synth.PathID("192.0.2.1", "192.0.2.9", 1, 1))) // no ERO
	}
	file := filepath.Join(t.TempDir(), "errors.pcapng")
	if err := os.WriteFile(file, c.Bytes(), 0o600); err != nil {
		t.Fatal(err)
	}
	for _, command := range []string{"check", "check --json", "check --csv", "diff --from 12", "diff --from 12 --json"} {
		if code := run(append(strings.Fields(command), file), nil, failingWriter{syscall.EPIPE}, io.Discard); code != exitFound {
			t.Errorf("%s: exit %d", command, code)
		}
	}
}

func TestStandardOutputIsNeverAnInput(t *testing.T) {
	f, err := os.Create(filepath.Join(t.TempDir(), "in.pcap"))
	if err != nil {
		t.Fatal(err)
	}
	defer f.Close()
	for _, arg := range []string{f.Name(), "-"} {
		var stderr strings.Builder
		if code := run([]string{"decode", arg}, f, f, &stderr); code != exitFailed || !strings.Contains(stderr.String(), "also an input") {
			t.Errorf("%s: exit %d, %s", arg, code, &stderr)
		}
	}
}

func TestAFailedWriteLeavesTheOldFile(t *testing.T) {
	dir := t.TempDir()
	path, failure := filepath.Join(dir, "out"), errors.New("failed")
	for _, result := range []error{nil, failure} {
		err := new(app).writeFile(path, func(w io.Writer) error {
			_, _ = io.WriteString(w, map[error]string{nil: "old", failure: "half"}[result])
			return result
		})
		text, _ := os.ReadFile(path)
		if files, _ := os.ReadDir(dir); !errors.Is(err, result) || string(text) != "old" || len(files) != 1 {
			t.Errorf("got %v, %q and the files %v", err, text, files)
		}
	}
}

func TestAHostileNameStaysTextInDecode(t *testing.T) {
	c := synth.New()
	s := c.Synced("192.0.2.1", "192.0.2.100")
	name := synth.Name("=mark\x1b[2J\"\r\n,\t\u202e\xff")
	s.Report(synth.LSP(1, synth.D, name), synth.ERO())
	s.Report(synth.LSP(2, synth.D, name), synth.ERO()) // a finding quotes the name
	s.PCE.Send(pcep.MessagePCUpd, synth.SRP(1, 0), synth.LSP(1, synth.D), synth.ERO())
	for _, form := range decodeForms {
		var out bytes.Buffer
		if code := run(strings.Fields("decode - "+form), bytes.NewReader(c.Bytes()), &out, &out); code != exitDone || !strings.Contains(out.String(), "mark") {
			t.Fatalf("%s: exit %d, %s", form, code, &out)
		}
		for line := range strings.SplitSeq(out.String(), "\n") {
			line = strings.Replace(line, "\t", " ", max(strings.Count(form, "-e")-1, 0)) // between columns
			isFormula := strings.Contains(form, "csv") && (strings.Contains(","+line, `,"=`) || strings.Contains(","+line, ",="))
			if line != export.Escape(line) || strings.HasPrefix(line, `,\t`) || isFormula {
				t.Errorf("%s: %q", form, line)
			}
		}
	}
}

func TestDecodePrintsBeforeAPipeEnds(t *testing.T) {
	c := synth.New()
	c.Synced("192.0.2.1", "192.0.2.100").Report(synth.LSP(1, 0, synth.Name("last")), synth.ERO())
	for _, form := range decodeForms {
		stdin, feed := io.Pipe()
		printed, stdout := io.Pipe()
		done := make(chan int)
		go func() { done <- run(strings.Fields("decode - "+form), stdin, stdout, io.Discard) }()
		go func() { _, _ = feed.Write(c.Bytes()) }()
		stuck := time.AfterFunc(time.Minute, func() { _ = stdout.Close() })
		var out []byte
		for buf := make([]byte, 4096); !bytes.Contains(out, []byte("last")) || !bytes.HasSuffix(out, []byte("\n")); {
			n, err := printed.Read(buf)
			out = append(out, buf[:n]...)
			if err != nil {
				t.Fatalf("%s printed only %q", form, out)
			}
		}
		stuck.Stop()
		_, _ = feed.Close(), printed.Close()
		<-done
	}
}
