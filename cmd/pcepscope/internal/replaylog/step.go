package replaylog

import (
	"bufio"
	"context"
	"fmt"
	"io"
	"os"

	"golang.org/x/term"

	"github.com/pcepscope/pcepscope/export"
	"github.com/pcepscope/pcepscope/replay"
)

// A Stepper waits for a key before each message. From a pipe it takes a line for a key.
type Stepper struct {
	log       *Log
	stdin     io.Reader
	terminal  *os.File // or nil
	keys      chan byte
	rawOutput bool // standard output is a terminal too
	started   bool
	free      bool // the user has let the rest go
}

// Stepper returns what reads the keys from stdin. It must know whether the log goes to a terminal.
func (l *Log) Stepper(stdin io.Reader, toTerminal bool) *Stepper {
	s := &Stepper{log: l, stdin: stdin, rawOutput: toTerminal, keys: make(chan byte)}
	if f, ok := stdin.(*os.File); ok && term.IsTerminal(int(f.Fd())) {
		s.terminal = f
	}
	return s
}

func (s *Stepper) read() {
	defer close(s.keys)
	in := bufio.NewReader(s.stdin)
	for {
		key, err := in.ReadByte()
		if err != nil {
			return
		}
		if s.terminal != nil {
			_, _ = in.Discard(in.Buffered()) // an arrow key is several bytes
		} else if key != '\n' {
			_, _ = in.ReadString('\n')
		}
		s.keys <- key
	}
}

// Confirm is for [replay.Config].
func (s *Stepper) Confirm(ctx context.Context, next replay.Step) {
	const ctrlC, ctrlD = 3, 4
	if s.free {
		return
	}
	if !s.started {
		s.started = true
		s.log.Say("Any key sends the next message, c sends all the rest, and q quits.")
		go s.read()
	}
	s.log.Say(fmt.Sprintf("next: session %d, frame %d: %s", next.Session, next.Frame, stepText(export.Style{}, next, s.log.As)))
	restore := s.makeRaw()
	key, more := byte(0), true
	select {
	case key, more = <-s.keys:
	case <-ctx.Done():
	}
	restore()
	switch {
	case !more:
		s.free = true
		s.log.Say("Standard input has ended, so the rest is sent without a pause.")
	case key == 'q', key == ctrlC, key == ctrlD:
		s.log.stop()
	case key == 'c':
		s.free = true
	}
}

// makeRaw lets one key do without Enter, and returns what undoes that.
func (s *Stepper) makeRaw() (restore func()) {
	if s.terminal == nil {
		return func() {}
	}
	s.log.mu.Lock()
	defer s.log.mu.Unlock()
	fd := int(s.terminal.Fd())
	cooked, err := term.MakeRaw(fd)
	if err != nil {
		return func() {}
	}
	s.log.raw = s.rawOutput
	return func() {
		s.log.mu.Lock()
		defer s.log.mu.Unlock()
		_ = term.Restore(fd, cooked)
		s.log.raw = false
	}
}
