package main

import (
	"cmp"
	"crypto/rand"
	"errors"
	"io"
	"os"
	"path/filepath"
	"slices"

	json "github.com/goccy/go-json"
	"github.com/spf13/pflag"

	"github.com/pcepscope/pcepscope/dissect/capture"
	"github.com/pcepscope/pcepscope/dissect/rewrite"
	"github.com/pcepscope/pcepscope/export"
	"github.com/pcepscope/pcepscope/state/pipeline"
)

// A rewriting is what extract, anonymize, minimize and annotate share: a capture comes in, and another goes out.
type rewriting struct {
	*app
	in     *input
	output string
	copied *spool // the input, if it is a pipe and must be read twice
}

func addRewriting(a *app, f *pflag.FlagSet) *rewriting {
	r := &rewriting{app: a}
	f.StringVarP(&r.output, "write", "w", "", "write the capture to `FILE` as pcapng, or to standard output for -")
	r.in = addFileInput(a, f)
	addKeyLog(f, r.in)
	a.parsed = append(a.parsed, func() error {
		switch {
		case r.output == "":
			return errors.New("say where the capture goes: -w FILE, or -w - for standard output")
		case r.output == "-" && (isTerminal(a.stdout) || a.json):
			return errors.New("-w - writes a binary capture, which suits neither a terminal nor --json")
		}
		return a.guardOutput(r.output, r.in.keyLog)
	})
	return r
}

// reopen returns the input from its start, as often as it is called. A pipe is first copied to a temporary file.
func (r *rewriting) reopen() (capture.Source, error) {
	if r.copied != nil {
		return r.copied.packets()
	}
	src, err := r.in.open(r.args)
	if err != nil || !r.in.live && !slices.Contains(r.args, "-") {
		return src, err
	}
	defer src.Close()
	if r.copied, err = newSpool(); err != nil {
		return nil, err
	}
	r.in.live = false
	out := capture.NewWriter(r.copied)
	err = eachPacket(src, func(d *capture.Damage) { r.warnf("%s", d.Text) }, out.WritePacket)
	if err = cmp.Or(err, out.Flush()); err != nil {
		return nil, err
	}
	return r.copied.packets()
}

// firstPass takes the input through a pipeline to its end, and says what was wrong with the capture.
func (r *rewriting) firstPass(opts pipeline.Options, subscribers ...pipeline.Subscriber) error {
	src, err := r.reopen()
	if err != nil {
		return err
	}
	defer src.Close()
	p, err := r.in.runSource(src, opts, subscribers...)
	if err == nil {
		p.Finish()
	}
	return err
}

func (r *rewriting) close() {
	if r.copied != nil {
		r.copied.close()
	}
}

// eachPacket reads src to its end.
func eachPacket(src capture.Source, damaged func(*capture.Damage), take func(*capture.Packet) error) error {
	for p := new(capture.Packet); ; {
		err := src.Next(p)
		if d, ok := errors.AsType[*capture.Damage](err); ok {
			damaged(d)
			continue
		}
		if err == nil && !p.Idle {
			err = take(p)
		}
		if errors.Is(err, io.EOF) {
			return nil
		} else if err != nil {
			return err
		}
	}
}

// writePackets makes the output file, whole or not at all.
func (r *rewriting) writePackets(write func(capture.Sink) error) error {
	return r.writeFile(r.output, func(w io.Writer) error {
		out := capture.NewWriter(w)
		if err := write(out); err != nil {
			return err
		}
		return out.Flush()
	})
}

// summarize prints the record if JSON is asked for, and else the sentence, on standard error.
func (r *rewriting) summarize(record any, format string, args ...any) error {
	if r.json {
		return json.NewEncoder(r.out).Encode(record)
	}
	r.warnf(format, args...)
	return nil
}

// written is the part that the records of these commands share.
type written struct {
	Frames   int `json:"frames"`
	Sessions int `json:"sessions"`
	Messages int `json:"messages"`
}

func writtenOf(c rewrite.Counts) written { return written(c) }

func (w written) String() string {
	return export.Count(w.Messages, "message", "messages") + " of " + export.Count(w.Sessions, "session", "sessions")
}

var errNoPCEP = errors.New("the input holds no PCEP, so nothing was written")

// replaceFile puts a new file in the place of path, whole or not at all.
func replaceFile(path string, mode os.FileMode, write func(io.Writer) error) error {
	resolved, _ := filepath.EvalSymlinks(path)
	target := cmp.Or(resolved, path)
	draft := filepath.Join(filepath.Dir(target), ".pcepscope-"+rand.Text())
	defer os.Remove(draft)
	if err := writeAs(draft, path, os.O_WRONLY|os.O_CREATE|os.O_EXCL, mode, write); err != nil {
		return err
	}
	return fileError(path, errors.Unwrap(os.Rename(draft, target)))
}

// A spool is a temporary file that only its owner can read.
type spool struct {
	file *os.File
	size int64
}

func newSpool() (*spool, error) {
	f, err := os.CreateTemp("", "pcepscope-")
	if err != nil {
		return nil, fileError("a temporary file in "+os.TempDir(), err)
	}
	_ = os.Remove(f.Name()) // so that a kill leaves none behind; Windows refuses
	return &spool{file: f}, nil
}

func (s *spool) Write(b []byte) (int, error) {
	n, err := s.file.Write(b)
	s.size += int64(n)
	return n, fileError("writing a temporary file in "+os.TempDir(), err)
}

func (s *spool) reader() *io.SectionReader { return io.NewSectionReader(s.file, 0, s.size) }

func (s *spool) packets() (capture.Source, error) {
	return capture.NewReader("a temporary file", s.reader())
}

func (s *spool) close() { _, _ = s.file.Close(), os.Remove(s.file.Name()) }
