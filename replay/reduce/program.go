package reduce

import (
	"context"
	"errors"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"time"
)

// A Program tests candidates. It gets a candidate's path as its one argument, and exits with 0 if that shows the problem.
type Program struct {
	Path      string
	Candidate string // the file to write each candidate to
	Tries     int    // a candidate shows the problem if one of so many runs says so
	Timeout   time.Duration

	Runs, TimedOut int
	// LastFailure says how the last run ended that did not exit with 0, with the end of its output.
	LastFailure string
}

// Find makes sure that the program can be run. A name without a folder is looked for here first, and then in PATH.
func (p *Program) Find() error {
	name := p.Path
	if info, err := os.Stat(name); err == nil && !info.IsDir() && filepath.Base(name) == name {
		p.Path = "." + string(filepath.Separator) + name
	}
	_, err := exec.LookPath(p.Path)
	switch {
	case err == nil:
		return nil
	case errors.Is(err, os.ErrPermission):
		return fmt.Errorf("%s: is not executable", name)
	case strings.Contains(name, " "):
		return fmt.Errorf("%q: no such program; it takes no arguments, so put a command line into a script", name)
	default:
		return fmt.Errorf("%s: no such program", name)
	}
}

// Test is a [Goal.Test].
func (p *Program) Test(ctx context.Context, pcapng []byte) (bool, error) {
	for range p.Tries {
		// The file is written for each run, since the program may have changed it.
		if err := os.WriteFile(p.Candidate, pcapng, 0o600); err != nil {
			return false, err
		}
		if shown, err := p.run(ctx); shown || err != nil {
			return shown, err
		}
	}
	return false, nil
}

func (p *Program) run(ctx context.Context) (shown bool, err error) {
	const grace = 5 * time.Second // for a program that was told to end, to take its lab down
	// Its output goes to a file, because a pipe would stay open as long as a daemon that it has started.
	log, err := os.Create(p.Candidate + ".log")
	if err != nil {
		return false, err
	}
	defer os.Remove(log.Name())
	defer log.Close()

	limited, cancel := context.WithTimeout(ctx, p.Timeout)
	defer cancel()
	cmd := exec.CommandContext(limited, p.Path, p.Candidate)
	cmd.Stdout, cmd.Stderr, cmd.WaitDelay = log, log, grace
	kill := endWithChildren(cmd)
	p.Runs++
	err = cmd.Run()
	if limited.Err() != nil {
		kill()
	}
	_, exited := errors.AsType[*exec.ExitError](err)
	switch {
	case ctx.Err() != nil:
		return false, ctx.Err()
	case err == nil:
		return true, nil
	case limited.Err() != nil:
		p.TimedOut++
		p.LastFailure = fmt.Sprintf("it did not end within %v%s", p.Timeout, endOf(log))
	case exited:
		p.LastFailure = fmt.Sprintf("it ended with %v%s", err, endOf(log))
	default:
		return false, fmt.Errorf("running %s: %w", p.Path, err)
	}
	return false, nil
}

// endOf returns the last lines of a program's output.
func endOf(log *os.File) string {
	const most = 1000
	info, err := log.Stat()
	if err != nil || info.Size() == 0 {
		return ""
	}
	b := make([]byte, min(info.Size(), most))
	n, _ := log.ReadAt(b, info.Size()-int64(len(b))) // the output is only a help
	return ". Its output ends with:\n" + strings.TrimSpace(string(b[:n]))
}
