package main

import (
	"cmp"
	"errors"
	"fmt"
	"net"
	"net/http"
	"os"
	"os/exec"
	"os/signal"
	"slices"
	"strconv"
	"strings"
	"sync/atomic"
	"syscall"
	"time"

	"github.com/spf13/pflag"

	"github.com/pcepscope/pcepscope/export"
	"github.com/pcepscope/pcepscope/export/monitor"
	"github.com/pcepscope/pcepscope/export/viewer"
	"github.com/pcepscope/pcepscope/state/check"
	"github.com/pcepscope/pcepscope/state/pipeline"
)

func monitorCommand() command {
	return command{
		name:    "monitor",
		args:    "[FILE...]",
		summary: "Watch for months: remember, alert, and offer metrics",
		about: `Watches a tap, a pipe or files. It keeps packets and snapshots in a folder, goes on from there after a
restart, and prints an alert when trouble begins and when it ends. Each alert keeps its packets as an incident.
Every other command takes the folder as its input. SIGHUP reads --hosts again, and SIGTERM ends it.`,
		examples: []example{
			{"monitor -i eth1 --state /var/lib/pcepscope --metrics 127.0.0.1:9189 --on-alert ./page.sh", "run as a service"},
			{"monitor --sample black-hole --state demo", "try it on a built-in incident"},
			{"trees /var/lib/pcepscope --at 03:12", "see the trees of last night, while the monitor runs"},
		},
		setup: setupMonitor,
	}
}

// A monitoring is one run of monitor.
type monitoring struct {
	*app
	in      *input
	rules   *ruleOptions
	options monitor.Options

	metrics, listen string
	hosts           atomic.Pointer[export.Hosts] // as last read
	viewer          atomic.Pointer[viewer.Recording]
}

func setupMonitor(a *app, f *pflag.FlagSet) func() error {
	m := &monitoring{app: a, options: monitor.Options{Severity: check.Error}}
	o := &m.options
	f.StringVar(&o.Dir, "state", "", "keep packets, snapshots and incidents in `FOLDER`")
	f.Var((*byteSize)(&o.KeepSize), "keep-size", "keep the folder within this `SIZE` (default: 2G)")
	f.Var((*timeSpan)(&o.KeepFor), "keep-for", "delete what is older than this `TIME` (default: 30d)")
	group(f, "Alerts", func() {
		f.Func("severity", "alert of findings of this `LEVEL` or above: note, warning or error (default: error)", severityOption(&o.Severity))
		f.StringSliceVar(&o.Ignore, "ignore", nil, "raise no alerts with this `CODE` (repeatable)")
		f.Var((*timeSpan)(&o.Silence), "silence", "alert when no PCEP message is seen for this `TIME` (default: 2m)")
		f.StringVar(&o.Program, "on-alert", "", "run `PROGRAM` for each alert, without a shell and with the alert's JSON on its standard input")
		f.Var((*timeSpan)(&o.ProgramTimeout), "alert-timeout", "kill that program after this `TIME` (default: 30s)")
	})
	group(f, "Serving", func() {
		f.StringVar(&m.metrics, "metrics", "", "serve /metrics and /healthz on this `ADDRESS:PORT`; a port alone is on loopback")
		f.StringArrayVar(&o.LSPs, "metrics-lsp", nil, "give the LSP with this `NAME` metrics of its own (repeatable)")
		f.StringVar(&m.listen, "listen", "", "serve the viewer on this `ADDRESS`; beyond loopback a token is needed")
	})
	m.in, m.rules = addSnapshotInput(a, f), addRules(a, f)
	return m.run
}

func (m *monitoring) checkOptions() error {
	const smallest = 64 << 10
	o := &m.options
	o.KeepSize, o.KeepFor = cmp.Or(o.KeepSize, 2<<30), cmp.Or(o.KeepFor, 30*24*time.Hour)
	o.Silence, o.ProgramTimeout = cmp.Or(o.Silence, 2*time.Minute), cmp.Or(o.ProgramTimeout, 30*time.Second)
	switch {
	case o.Dir == "":
		return errors.New("monitor needs --state FOLDER, where it keeps what it knows")
	case len(m.args) == 0 && m.in.sample == "" && len(m.in.tap.Interfaces) == 0:
		return errors.New("nothing to watch: give -i INTERFACE, - for standard input, or capture files")
	case slices.ContainsFunc(m.args, isFolder):
		return errors.New("monitor reads a tap, a pipe or files; its folder goes after --state")
	case o.KeepSize < smallest:
		return fmt.Errorf("--keep-size: %d bytes is too small; want at least 64K, and better 100M or more", o.KeepSize)
	case o.KeepFor < time.Second:
		return errors.New("--keep-for: want at least 1s")
	}
	for _, code := range o.Ignore {
		if _, err := findRule("--ignore", code); err != nil && !slices.Contains(monitor.Codes(), code) {
			return err
		}
	}
	if o.Program != "" {
		if _, err := exec.LookPath(o.Program); err != nil {
			return fmt.Errorf("--on-alert %s: %w; it takes the path of a program, without arguments", o.Program, errors.Unwrap(err))
		}
	}
	return nil
}

func (m *monitoring) run() error {
	if err := m.checkOptions(); err != nil {
		return err
	}
	o := m.options
	o.Out, o.Log, o.JSON, o.Baseline, o.Setup = m.stdout, m.stderr, m.json, m.in.baseline.given, m.setup
	m.hosts.Store(m.style.Hosts)
	m.in.pack, m.in.tap.outlivesHangup, m.in.tap.Await = m.listen == "", true, true
	mon, err := monitor.Open(o)
	if err != nil {
		return fileError("--state "+o.Dir, err)
	}
	defer m.handleSignals(mon)()
	defer mon.Close()

	if m.metrics != "" {
		server, err := serveMetrics(m.metrics, mon)
		if err != nil {
			return fmt.Errorf("--metrics %s: %w", m.metrics, err)
		}
		defer server.Close()
	}
	if m.listen != "" {
		m.viewer.Store(m.newViewer())
		server, err := m.serveViewer(m.listen, http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
			m.viewer.Load().Handler().ServeHTTP(w, r)
		}))
		if err != nil {
			return err
		}
		defer server.Close()
		mon.Logf("the viewer is at %s", server.address)
	}
	src, err := m.in.open(m.args)
	if err != nil {
		return err
	}
	defer src.Close()
	if tap := m.in.tap.opened; tap != nil {
		mon.Logf("listening on %s; Ctrl-C stops", strings.Join(m.in.tap.Interfaces, ", "))
	}
	return m.in.baseline.explain(mon.Run(src, m.in.tap.opened))
}

// setup gives each of the monitor's pipelines its options, with the hosts as they were last read.
func (m *monitoring) setup(live bool) (pipeline.Options, export.Style, []pipeline.Subscriber) {
	m.style.Hosts = m.hosts.Load()
	opts := m.in.pipelineOptions(m.rules.checking())
	opts.Check.State.MaxEnded, opts.Check.State.ReuseRequests = endedSessionsKept, m.listen == ""
	if m.listen == "" || !live {
		return opts, m.style, nil
	}
	recording := m.newViewer()
	m.viewer.Store(recording)
	return opts, m.style, []pipeline.Subscriber{recording.Subscriber()}
}

func (m *monitoring) newViewer() *viewer.Recording {
	const keep = 200_000
	return viewer.New(viewer.Options{Title: m.options.Dir, Hosts: m.hosts.Load(), Live: true, Keep: keep})
}

// handleSignals acts on them until the function that it returns is called. The input itself ends at Ctrl-C and SIGTERM.
func (m *monitoring) handleSignals(mon *monitor.Monitor) (release func()) {
	// patience is how long an orderly end may take. The packets are saved at once, and the next start needs no more.
	const patience = 1500 * time.Millisecond
	signals := make(chan os.Signal, 2)
	signal.Notify(signals, os.Interrupt, syscall.SIGTERM, syscall.SIGHUP)
	go func() {
		for s := range signals {
			if s == syscall.SIGHUP {
				m.reloadHosts(mon)
				continue
			}
			time.AfterFunc(patience, func() { os.Exit(exitDone) })
			mon.Stop()
		}
	}()
	return func() {
		signal.Stop(signals)
		close(signals)
	}
}

func (m *monitoring) reloadHosts(mon *monitor.Monitor) {
	if m.hostsFile == "" {
		mon.Logf("SIGHUP reads --hosts again, but that was not given")
		return
	}
	hosts, err := readHosts(m.hostsFile)
	if err != nil {
		mon.Logf("%v; keeping the hosts as they were", err)
		return
	}
	m.hosts.Store(hosts)
	mon.Reload()
	mon.Logf("read %s again", m.hostsFile)
}

func serveMetrics(address string, mon *monitor.Monitor) (*http.Server, error) {
	if _, err := strconv.Atoi(address); err == nil {
		address = net.JoinHostPort("127.0.0.1", address)
	}
	listener, err := net.Listen("tcp", address)
	if err != nil {
		return nil, cmp.Or(errors.Unwrap(err), err)
	}
	server := &http.Server{Handler: mon.Handler(), ReadHeaderTimeout: 10 * time.Second, WriteTimeout: time.Minute, IdleTimeout: 5 * time.Minute}
	go func() {
		if err := server.Serve(listener); !errors.Is(err, http.ErrServerClosed) {
			mon.Logf("metrics are no longer served: %v", err)
		}
	}()
	mon.Logf("metrics are at http://%s/metrics", listener.Addr())
	return server, nil
}
