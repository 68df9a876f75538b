package main

import (
	"bufio"
	"cmp"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"

	"github.com/spf13/pflag"
	"golang.org/x/term"

	"github.com/pcepscope/pcepscope/export"
)

// An app is one run of the program: its streams, and the options that every command has.
type app struct {
	args   []string // what is left after the command and its options
	stdin  io.Reader
	out    *bufio.Writer // standard output; run flushes it and reports its first error
	stdout io.Writer     // what out writes to, to ask whether it is a terminal
	stderr io.Writer

	json, csv bool
	style     export.Style

	// saveFailure is why -w failed. The reading ends there, and the command prints what it has before it fails.
	saveFailure error

	color     string
	hostsFile string
	parsed    []func() error // what options have to do once all are parsed and the hosts are read
}

func newApp(stdin io.Reader, stdout, stderr io.Writer) *app {
	const bufferSize = 64 << 10
	out := bufio.NewWriterSize(namedWriter{stdout, stdoutName}, bufferSize)
	return &app{stdin: stdin, out: out, stdout: stdout, stderr: stderr}
}

// writingTo returns an app with the same options, whose results and warnings both go to w.
func (a *app) writingTo(w io.Writer) *app {
	other := *a
	other.out, other.stderr = bufio.NewWriter(w), w
	return &other
}

func (a *app) addFlags(f *pflag.FlagSet, table bool) {
	group(f, "Output", func() {
		f.BoolVar(&a.json, "json", false, "print JSON Lines")
		if table {
			f.BoolVar(&a.csv, "csv", false, "print CSV")
		}
		f.StringVar(&a.hostsFile, "hosts", "", "name routers as in `FILE`, which has the form of /etc/hosts")
		f.StringVar(&a.color, "color", "auto", "`WHEN` to use color: auto, always or never")
		f.BoolP("help", "h", false, "print this help")
	})
}

// prepare acts on the options that were parsed.
func (a *app) prepare() error {
	if a.json && a.csv {
		return errors.New("--json and --csv exclude each other")
	}
	if a.color != "auto" && a.color != "always" && a.color != "never" {
		return fmt.Errorf("--color %q: want auto, always or never", a.color)
	}
	a.style.Color = a.useColor() && !a.json && !a.csv
	hosts, err := readHosts(a.hostsFile)
	if err := cmp.Or(a.guardStdout(), err); err != nil {
		return err
	}
	a.style.Hosts = hosts
	for _, finish := range a.parsed {
		if err := finish(); err != nil {
			return err
		}
	}
	return nil
}

func (a *app) useColor() bool {
	if a.color == "always" || a.color == "never" {
		return a.color == "always"
	}
	return isTerminal(a.stdout) && os.Getenv("NO_COLOR") == "" && os.Getenv("TERM") != "dumb"
}

func isTerminal(stream any) bool {
	f, ok := stream.(*os.File)
	return ok && term.IsTerminal(int(f.Fd()))
}

// readHosts returns nil for no path.
func readHosts(path string) (*export.Hosts, error) {
	if path == "" {
		return nil, nil
	}
	f, err := openFile(path)
	if err != nil {
		return nil, err
	}
	defer f.Close()
	hosts, err := export.ParseHosts(f)
	if err != nil {
		return nil, fmt.Errorf("%s: %w", path, err)
	}
	return hosts, nil
}

// openFile opens a file that the user named. Its error is "PATH: cause".
func openFile(path string) (*os.File, error) {
	if info, err := os.Stat(path); err == nil && info.IsDir() {
		return nil, fmt.Errorf("%s is a folder, not a file", path)
	}
	f, err := os.Open(path) //nolint:gosec // reading the file that the user names is the job
	return f, fileError(path, err)
}

// fileError replaces the system call and the path in err, which may be nil, by a name that the user knows.
func fileError(name string, err error) error {
	if err == nil {
		return nil
	}
	if pathErr, ok := errors.AsType[*fs.PathError](err); ok {
		err = pathErr.Err
	}
	return fmt.Errorf("%s: %w", name, err)
}

// printf prints a result. A failure sticks to a.out.
func (a *app) printf(format string, args ...any) { fmt.Fprintf(a.out, format, args...) }

// warnf prints one line to standard error, after the results so far.
func (a *app) warnf(format string, args ...any) {
	if err := a.out.Flush(); !isClosedPipe(err) {
		fmt.Fprintf(a.stderr, "pcepscope: %s\n", export.Escape(fmt.Sprintf(format, args...)))
	}
}

// newTable starts a table on standard output, in CSV if that was asked for.
func (a *app) newTable(columns ...string) *export.Table {
	if a.csv {
		return export.NewCSV(a.out, columns...)
	}
	return export.NewTable(a.out, a.style, columns...)
}

// format returns what --json and --csv ask for.
func (a *app) format() export.Format {
	switch {
	case a.json:
		return export.FormatJSON
	case a.csv:
		return export.FormatCSV
	default:
		return export.FormatText
	}
}

func (a *app) report() *export.Report {
	return &export.Report{Out: a.out, Format: a.format(), Style: a.style}
}
