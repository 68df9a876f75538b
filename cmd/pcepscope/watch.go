package main

import (
	"bytes"
	"cmp"
	"fmt"
	"os"
	"sync"
	"time"

	"github.com/spf13/pflag"
	"golang.org/x/term"

	"github.com/pcepscope/pcepscope/dissect"
	"github.com/pcepscope/pcepscope/export"
	"github.com/pcepscope/pcepscope/state/pipeline"
)

// A watch redraws the state while a tap or a pipe is read. It draws from a goroutine of its
// own, because a pipe gives no sign of life while it waits.
type watch struct {
	wanted bool
	show   func(*app) error

	// The rest is in use while active is set. The pipeline holds mu while an event passes through.
	active   bool
	mu       sync.Mutex
	changed  bool
	messages int
	notice   string // the latest
	state    bytes.Buffer
	screen   string // as last drawn
}

// The controls of a terminal. Long lines are cut rather than wrapped, so that a row is a line.
const (
	enterScreen = "\x1b[?1049h\x1b[?25l\x1b[?7l"
	leaveScreen = "\x1b[?7h\x1b[?25h\x1b[?1049l"
	cursorHome  = "\x1b[H"
	clearLine   = "\x1b[2K"
	clearBelow  = "\x1b[J"
)

// addWatch declares --watch, for a command that calls runThenShow.
func addWatch(f *pflag.FlagSet, in *input) {
	group(f, "Live tap", func() {
		f.BoolVar(&in.watch.wanted, "watch", false, "on a terminal, redraw the result as it changes")
	})
}

// runThenShow is run for a command that prints the state at the end, which show does.
// Under --watch, show is also called between events, with an app that writes to the screen's buffer.
func (in *input) runThenShow(opts pipeline.Options, s pipeline.Subscriber, show func(*app, *pipeline.Pipeline) error) error {
	p, err := in.run(opts, s, pipeline.Subscriber{Start: func(p *pipeline.Pipeline) {
		in.watch.show = func(a *app) error { return show(a, p) }
	}})
	if err != nil {
		return err
	}
	p.Finish()
	return show(in.app, p)
}

// startWatch takes over the terminal if --watch asks for that, until stop is called.
func (in *input) startWatch() (stop func()) {
	const interval = 200 * time.Millisecond
	w, a := &in.watch, in.app
	if !w.wanted || !in.live || w.show == nil {
		return func() {}
	}
	terminal, ok := a.stdout.(*os.File)
	if !ok || !isTerminal(terminal) || os.Getenv("TERM") == "dumb" || a.out.Flush() != nil {
		a.warnf("--watch needs a terminal; the result comes when the input ends")
		return func() {}
	}
	w.active, w.changed = true, true
	fmt.Fprint(terminal, enterScreen)
	quit := make(chan struct{})
	var drawing sync.WaitGroup
	drawing.Go(func() {
		for {
			began := time.Now()
			w.draw(a, terminal)
			select {
			case <-quit:
				return
			case <-time.After(max(interval, 9*time.Since(began))): // a large state must not starve the reading
			}
		}
	})
	return func() {
		close(quit)
		drawing.Wait()
		w.active = false
		fmt.Fprint(terminal, leaveScreen)
	}
}

// see notes an event. The caller holds mu.
func (w *watch) see(ev *dissect.Event) {
	w.changed = w.changed || ev.Kind != dissect.KindIdle
	switch ev.Kind {
	case dissect.KindMessage:
		w.messages++
	case dissect.KindNotice:
		w.notice = ev.Detail
	}
}

func (w *watch) draw(a *app, terminal *os.File) {
	heading := w.render(a)
	_, rows, _ := term.GetSize(int(terminal.Fd()))
	if screen := layOut(heading, w.state.Bytes(), cmp.Or(rows, 24)); screen != w.screen {
		w.screen = screen
		fmt.Fprint(terminal, screen)
	}
}

// render brings w.state up to date, and returns the lines above it.
func (w *watch) render(a *app) (heading string) {
	w.mu.Lock()
	defer w.mu.Unlock()
	if w.changed {
		w.changed = false
		w.state.Reset()
		screen := a.writingTo(&w.state)
		if err := w.show(screen); err != nil {
			screen.warnf("%v", err)
		}
		_ = screen.out.Flush() // a buffer takes everything
	}
	heading = a.style.Paint(export.Faint, fmt.Sprintf("%s UTC, %s so far; Ctrl-C stops",
		time.Now().UTC().Format(time.TimeOnly), export.Count(w.messages, "message", "messages")))
	return heading + "\n" + a.style.Paint(export.Strong, export.Escape(w.notice)) + "\n"
}

// layOut returns what makes a terminal of so many rows show the heading, and as much of the state as fits.
func layOut(heading string, state []byte, rows int) string {
	text := append([]byte(heading), state...)
	total := bytes.Count(text, []byte("\n"))
	screen, shown := []byte(cursorHome), 0
	for line := range bytes.Lines(text) {
		if shown == rows-1 {
			return fmt.Sprintf("%s%s... and %s", screen, clearLine, export.Count(total-shown, "more line", "more lines"))
		}
		screen, shown = append(append(screen, clearLine...), line...), shown+1
	}
	return string(screen) + clearBelow
}
