package viewer

import (
	"context"
	"fmt"
	"os"
	"strings"
	"sync"
	"testing"

	"github.com/chromedp/cdproto/cdp"
	"github.com/chromedp/cdproto/input"
	"github.com/chromedp/chromedp"
	"github.com/chromedp/chromedp/kb"
)

// chromium drives Chromium by its DevTools protocol.
type chromium struct {
	problemList
	ctx context.Context
}

func startChromium(t testing.TB) driver {
	t.Helper()
	options := []chromedp.ExecAllocatorOption{
		chromedp.ExecPath(findProgram(t, "chromium", "chromium-browser", "google-chrome")),
		chromedp.Headless, chromedp.DisableGPU, chromedp.NoFirstRun,
		chromedp.WSURLReadTimeout(patience), chromedp.Flag("no-sandbox", os.Geteuid() == 0),
		chromedp.Flag("host-resolver-rules", "MAP * ~NOTFOUND, EXCLUDE 127.0.0.1"),
		chromedp.Flag("disable-features", "BackForwardCache,RenderDocument"),
	}
	for _, flag := range []string{"disable-background-networking", "disable-component-update", "disable-sync", "disable-quic", "disable-dev-shm-usage"} {
		options = append(options, chromedp.Flag(flag, true))
	}
	allocator, stop := chromedp.NewExecAllocator(context.Background(), options...)
	ctx, closeTab := chromedp.NewContext(allocator)
	var listening sync.WaitGroup
	t.Cleanup(func() { closeTab(); stop(); listening.Wait() })
	if err := chromedp.Do(ctx, chromedp.Navigate("about:blank")); err != nil {
		t.Fatal(err)
	}
	c, console := &chromium{ctx: ctx}, chromedp.Console(ctx)
	listening.Go(func() {
		for m, err := range console {
			if err != nil {
				return
			}
			if m.IsException() || m.Source == "security" {
				c.add(fmt.Sprint(m))
			}
		}
	})
	return c
}

func inChromium[T any](c *chromium, action chromedp.Action[T]) (result T, err error) {
	ctx, cancel := context.WithTimeout(c.ctx, patience)
	defer cancel()
	err = chromedp.Do(ctx, chromedp.Func(func(ctx context.Context, t *chromedp.Target) (err error) {
		result, err = action(ctx, t)
		return err
	}))
	return result, err
}

func (c *chromium) do(actions ...chromedp.Action[chromedp.Void]) error {
	ctx, cancel := context.WithTimeout(c.ctx, patience)
	defer cancel()
	return chromedp.Do(ctx, actions...)
}

func (c *chromium) navigate(address string) error { return c.do(chromedp.Navigate(address)) }

func (c *chromium) evaluate(script string) (string, error) {
	return inChromium(c, chromedp.Evaluate[string](script, chromedp.EvalAwaitPromise))
}

var chromiumKeys = strings.NewReplacer(tab, kb.Tab, enter, kb.Enter, escape, kb.Escape, end, kb.End,
	left, kb.ArrowLeft, up, kb.ArrowUp, right, kb.ArrowRight, down, kb.ArrowDown)

// keys sends each character with its key's press, so that a page that handles the key also keeps it from being typed.
func (c *chromium) keys(text string) error {
	var actions []chromedp.Action[chromedp.Void]
	for _, r := range chromiumKeys.Replace(text) {
		events := kb.Encode(r)
		press, release := events[0], events[len(events)-1]
		if len(events) == 3 {
			press.Text = events[1].Text
		}
		actions = append(actions, dispatchKey(*press), dispatchKey(*release))
	}
	return c.do(actions...)
}

func dispatchKey(event input.DispatchKeyEventParams) chromedp.Action[chromedp.Void] {
	return chromedp.Func(func(ctx context.Context, t *chromedp.Target) error {
		_, err := cdp.Call(ctx, t, input.DispatchKeyEvent, event)
		return err
	})
}

func (c *chromium) paste() error {
	return c.do(dispatchKey(input.DispatchKeyEventParams{Type: kb.KeyDown, Commands: []string{"paste"}}))
}

func (c *chromium) mouse(press bool, points ...[2]float64) error {
	first, last := points[0], points[len(points)-1]
	actions := []chromedp.Action[chromedp.Void]{chromedp.MouseEvent(chromedp.MouseMoved, first[0], first[1])}
	var held []chromedp.MouseOption
	if press {
		held = []chromedp.MouseOption{chromedp.ButtonLeft, chromedp.ClickCount(1)}
		actions = append(actions, chromedp.MouseEvent(chromedp.MousePressed, first[0], first[1], held...))
	}
	for _, p := range points[1:] {
		actions = append(actions, chromedp.MouseEvent(chromedp.MouseMoved, p[0], p[1], held...))
	}
	if press {
		actions = append(actions, chromedp.MouseEvent(chromedp.MouseReleased, last[0], last[1], held...))
	}
	return c.do(actions...)
}

func (c *chromium) resize(width, height int) error {
	return c.do(chromedp.EmulateViewport(int64(width), int64(height)))
}

func (c *chromium) screenshot() ([]byte, error) { return inChromium(c, chromedp.CaptureScreenshot()) }
