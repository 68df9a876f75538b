package main

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"math"
	"os"
	"os/signal"
	"path/filepath"
	"slices"
	"strings"
	"syscall"

	"github.com/goccy/go-json"
	"github.com/spf13/pflag"

	"github.com/pcepscope/pcepscope/dissect"
	"github.com/pcepscope/pcepscope/dissect/capture"
	"github.com/pcepscope/pcepscope/export"
	"github.com/pcepscope/pcepscope/export/filter"
	"github.com/pcepscope/pcepscope/export/viewer"
	"github.com/pcepscope/pcepscope/state/check"
	"github.com/pcepscope/pcepscope/state/pipeline"
)

func viewCommand() command {
	return command{
		name:    "view",
		args:    "FILE...",
		summary: "All of it in a browser",
		about: `Serves a page with the messages, trees, label tables, sessions, findings and outages, and prints its address.
The selected message is the moment that is shown: step or drag through the capture to see the trees change.
With --save it writes the page as one file instead, of at most 20,000 messages and 20 MiB.`,
		examples: []example{
			{"view --sample black-hole", "find the message that cut two leaves off"},
			{"view -i eth0", "follow a live tap"},
			{"view incident.pcap --listen 192.0.2.7:8080", "let others in, with a token"},
			{"view incident.pcap --save incident.html --lsp iptv-news", "write what happened to one LSP, to attach to a ticket"},
		},
		setup: setupView,
	}
}

// A viewing is one run of view.
type viewing struct {
	*app
	in        *input
	selection *export.Selection
	rules     func() check.Options

	listen, filter, save string
	keep                 int
	from                 moment
}

func setupView(a *app, f *pflag.FlagSet) func() error {
	v := &viewing{app: a}
	f.StringVar(&v.listen, "listen", "", "serve on this `ADDRESS`, with or without a port; beyond loopback a token is needed (default: 127.0.0.1:"+usualPort+", or a free port)")
	f.StringVarP(&v.filter, "filter", "Y", "", "open with this display `FILTER` in the filter bar")
	f.IntVar(&v.keep, "keep", 200_000, "keep the latest `N` messages of a tap or a pipe, or fewer if they are large")
	f.StringVar(&v.save, "save", "", "write the page to `FILE` instead of serving it")
	v.selection, v.in = addSelection(a, f), addInput(a, f)
	group(f, "Selection", func() {
		f.Var(&v.from, "from", "save from this `MOMENT` on: "+momentForms)
		f.Var(&v.in.until, "at", "stop after this `MOMENT`")
	})
	v.rules = addRules(a, f).options
	return func() error {
		if err := v.checkOptions(f); err != nil {
			return err
		}
		if v.save != "" {
			return v.write()
		}
		return v.serve()
	}
}

func (v *viewing) checkOptions(f *pflag.FlagSet) error {
	for _, name := range []string{"session", "pcc", "lsp", "from"} {
		if f.Changed(name) && v.save == "" {
			return fmt.Errorf("--%s narrows what --save writes; a served page has everything, and -Y fills its filter bar", name)
		}
	}
	switch {
	case f.Changed("save") && v.save == "":
		return errors.New("--save needs the name of a file")
	case v.save != "" && v.listen != "":
		return errors.New("--save and --listen exclude each other")
	case v.keep < 1:
		return fmt.Errorf("--keep %d: want 1 or more", v.keep)
	}
	if _, err := filter.Compile(v.filter, v.style.Hosts); err != nil {
		return fmt.Errorf("-Y: %w", err)
	}
	return v.guardOutput(v.save)
}

// readsStream reports whether the input is a pipe or the like. A file that does not exist is none.
func (v *viewing) readsStream() bool {
	return v.in.sample == "" && len(v.in.tap.Interfaces) == 0 && slices.ContainsFunc(v.args, func(path string) bool {
		info, err := os.Stat(path)
		return (path == "-" || err == nil && !info.IsDir()) && v.in.isStream(path)
	})
}

func (v *viewing) newRecording() *viewer.Recording {
	opts := viewer.Options{Title: v.title(), Filter: v.filter, Hosts: v.style.Hosts, Live: v.readsStream() || len(v.in.tap.Interfaces) > 0}
	if opts.Live {
		opts.Keep = v.keep
	}
	return viewer.New(opts)
}

// record reads the input into a recording, and shows each event to a function too.
func (v *viewing) record(src capture.Source, recording *viewer.Recording, see func(*dissect.Event) error) error {
	defer src.Close()
	p, err := v.in.runSource(src, pipeline.Options{Depth: pipeline.Outages, Check: v.rules()}, recording.Subscriber(), pipeline.Subscriber{Event: see})
	if err == nil {
		p.Finish()
	}
	return err
}

// title leaves the folders out, since a saved page goes to other people.
func (v *viewing) title() string {
	switch {
	case len(v.args) == 0:
		return cmp.Or(v.in.sample, strings.Join(v.in.tap.Interfaces, ", "))
	case len(v.args) > 1:
		return fmt.Sprintf("%s and %d more", filepath.Base(v.args[0]), len(v.args)-1)
	case v.args[0] == "-":
		return "standard input"
	default:
		return filepath.Base(v.args[0])
	}
}

func (v *viewing) write() error {
	src, err := v.in.open(v.args)
	if err != nil {
		return err
	}
	recording, fromFrame, messages := v.newRecording(), math.MaxInt, 0
	savesAll := len(v.selection.Sessions)+len(v.selection.PCCs)+len(v.selection.LSPs) == 0 && !v.in.live
	err = v.record(src, recording, func(ev *dissect.Event) error {
		if ev.Frame < v.from.frame || ev.Time.Before(v.from.time(v.in.start)) || ev.Kind == dissect.KindIdle {
			return nil
		}
		fromFrame = min(fromFrame, ev.Frame)
		if ev.Kind == dissect.KindMessage {
			messages++
		}
		if savesAll && messages > viewer.MaxSavedMessages {
			return fmt.Errorf("%w: the limit of %s is passed at frame %d", viewer.ErrTooLarge, export.Count(viewer.MaxSavedMessages, "message", "messages"), ev.Frame)
		}
		return nil
	})
	if !v.from.isSet() {
		fromFrame = 0 // which a baseline has
	}
	if err == nil {
		err = v.writeFile(v.save, func(w io.Writer) error { return recording.Save(w, v.selection, fromFrame) })
	}
	switch {
	case errors.Is(err, viewer.ErrTooLarge):
		return fmt.Errorf("%w; select less with --lsp, --pcc, --session, --from or --at", err)
	case err != nil || v.save == "-":
		return err
	default:
		return v.announce("file", v.save)
	}
}

// announce prints where the page is, which is the command's result.
func (v *viewing) announce(key, place string) error {
	if v.json {
		return cmp.Or(json.NewEncoder(v.out).Encode(map[string]string{key: place}), v.out.Flush())
	}
	v.printf("%s\n", export.Escape(place))
	return v.out.Flush()
}

// serve shows the capture while it is still being read, and goes on until Ctrl-C.
func (v *viewing) serve() error {
	ctx, stop := signal.NotifyContext(context.Background(), os.Interrupt, syscall.SIGTERM)
	defer stop()
	context.AfterFunc(ctx, stop) // a second signal has its usual effect

	// A file that can't be opened gets no address. A pipe gets it first, since it opens only when bytes arrive.
	recording, isStream := v.newRecording(), v.readsStream()
	var src capture.Source
	var err error
	if !isStream {
		if src, err = v.in.open(v.args); err != nil {
			return err
		}
	}
	server, err := v.startServer(recording)
	if err != nil {
		if src != nil {
			_ = src.Close() // nothing was read
		}
		return err
	}
	defer server.Close()
	if isStream {
		if src, err = v.openUnlessStopped(ctx); src == nil {
			return err
		}
	}
	err = v.record(src, recording, func(*dissect.Event) error {
		if ctx.Err() != nil && !v.in.live {
			return pipeline.ErrStop
		}
		return nil
	})
	if err != nil {
		return err
	}
	select {
	case <-ctx.Done():
		return nil
	case err := <-server.failed:
		return err
	}
}

func (v *viewing) startServer(recording *viewer.Recording) (*viewerServer, error) {
	server, err := v.serveViewer(v.listen, recording.Handler())
	if err != nil {
		return nil, err
	}
	if err := v.announce("url", server.address); err != nil {
		return nil, errors.Join(err, server.Close())
	}
	if len(v.in.tap.Interfaces) == 0 { // a tap says so itself
		v.warnf("open that address in a browser; Ctrl-C stops")
	}
	return server, nil
}

// openUnlessStopped returns neither a source nor an error if the user stops the wait for the first bytes.
func (v *viewing) openUnlessStopped(ctx context.Context) (capture.Source, error) {
	var src capture.Source
	opened := make(chan error, 1)
	go func() {
		var err error
		src, err = v.in.open(v.args)
		opened <- err
	}()
	select {
	case err := <-opened:
		if err != nil {
			return nil, err
		}
		return src, nil
	case <-ctx.Done():
		return nil, nil
	}
}
