// Pcepscope decodes PCEP captures, rebuilds the trees and label tables that they describe,
// says what is wrong with them, and replays them to a real peer. Run it without arguments for help.
package main

import (
	"errors"
	"fmt"
	"io"
	"os"
	"os/signal"
	"strings"
	"syscall"

	"github.com/pcepscope/pcepscope/export"
)

// The exit codes.
const (
	exitDone   = 0
	exitFound  = 1 // an error in the capture, a difference or a divergence
	exitFailed = 2
)

// errFound ends a command that has printed its result with exitFound.
var errFound = errors.New("found something wrong")

// foundOr returns how a command ends that printed its result with err. What it found decides the exit code
// even if nobody read the result to its end, so that "check | head" fails under pipefail.
func foundOr(found bool, err error) error {
	if found && (err == nil || isClosedPipe(err)) {
		return errFound
	}
	return err
}

func main() {
	signal.Ignore(syscall.SIGPIPE) // so that a closed pipe still lets files and sessions be closed
	heedMemoryCap()
	os.Exit(run(os.Args[1:], os.Stdin, os.Stdout, os.Stderr))
}

func run(args []string, stdin io.Reader, stdout, stderr io.Writer) int {
	a := newApp(stdin, stdout, stderr)
	err := a.dispatch(args)
	found := errors.Is(err, errFound)
	if flushErr := a.out.Flush(); err == nil || found {
		err = flushErr
	}
	switch {
	case err != nil && !isClosedPipe(err):
		// Only our own messages have several lines, but any may quote a capture or a file name.
		lines := strings.Split(err.Error(), "\n")
		for i := range lines {
			lines[i] = export.Escape(lines[i])
		}
		fmt.Fprintf(stderr, "pcepscope: %s\n", strings.Join(lines, "\n"))
		return exitFailed
	case found:
		return exitFound
	default:
		return exitDone
	}
}
