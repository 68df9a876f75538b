package viewer

import (
	"encoding/json"
	"fmt"
	"net/http"
	"net/http/httptest"
	"net/url"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/pcepscope/pcepscope/export"
)

// A driver works the one tab of a headless browser as a user would.
type driver interface {
	navigate(address string) error
	// evaluate waits for a script that gives a string or a promise of one.
	evaluate(script string) (string, error)
	// keys types text, in which the constants below stand for other keys.
	keys(text string) error
	// paste presses Ctrl-V.
	paste() error
	// mouse moves through some points. With press it holds the button from the first to the last.
	mouse(press bool, points ...[2]float64) error
	resize(width, height int) error
	screenshot() (png []byte, err error)
	// problems returns the exceptions and breaches of policy that the page has had since the last call.
	problems() []string
}

// These are WebDriver's codes for the keys.
const (
	tab, enter, escape, end   = "\ue004", "\ue006", "\ue00c", "\ue010"
	left, up, right, down     = "\ue012", "\ue013", "\ue014", "\ue015"
	usualWidth, usualHeight   = 1440, 900
	patience, pollingInterval = time.Minute, 15 * time.Millisecond
)

// A browser is a driver within one test.
type browser struct {
	testing.TB
	driver
}

// inBrowsers runs a test in Chromium and then in Firefox.
func inBrowsers(t *testing.T, test func(*testing.T, driver)) {
	t.Run("chromium", func(t *testing.T) { test(t, startChromium(t)) })
	t.Run("firefox", func(t *testing.T) { test(t, startFirefox(t)) })
}

// use gives a test the browser. An exception on the page fails the test. If $VIEWER_SCREENSHOTS names a folder,
// a picture of how the test left the page goes there.
func use(t testing.TB, d driver) browser {
	b := browser{t, d}
	b.must(d.resize(usualWidth, usualHeight))
	return b
}

func (b browser) finish() {
	if folder := os.Getenv("VIEWER_SCREENSHOTS"); folder != "" {
		b.eval(nil, `new Promise((resolve) => setTimeout(resolve, 400))`) // for the picture to stop moving
		png, err := b.screenshot()
		b.must(err)
		b.must(os.WriteFile(filepath.Join(folder, strings.ReplaceAll(b.Name(), "/", "-")+".png"), png, 0o600))
	}
	b.must(b.navigate("about:blank"))
	for _, problem := range b.problems() {
		// Firefox reports a request that leaving the page has cut off, since the page's handler for that is gone by then.
		if problem != "Error: no answer" {
			b.Errorf("the page says: %s", problem)
		}
	}
}

func (b browser) must(err error) {
	b.Helper()
	if err != nil {
		b.Fatal(err)
	}
}

func serveHandler(t testing.TB, handler http.Handler) string {
	server := httptest.NewServer(handler)
	t.Cleanup(server.Close)
	return server.URL + "/"
}

func serve(t testing.TB, r *Recording) string { return serveHandler(t, Guard{}.Protect(r.Handler())) }

func save(t testing.TB, r *Recording, selection *export.Selection, fromFrame int) string {
	t.Helper()
	var page strings.Builder
	path := filepath.Join(t.TempDir(), "incident.html")
	if err := r.Save(&page, selection, fromFrame); err != nil {
		t.Fatal(err)
	}
	if err := os.WriteFile(path, []byte(page.String()), 0o600); err != nil {
		t.Fatal(err)
	}
	return (&url.URL{Scheme: "file", Path: "/" + strings.TrimPrefix(filepath.ToSlash(path), "/")}).String()
}

func (b browser) open(address string) {
	b.Helper()
	b.must(b.navigate("about:blank"))
	b.must(b.navigate(address))
	b.until(`document.querySelector('nav [aria-current]') !== null`)
}

func (b browser) press(keys ...string) {
	b.Helper()
	b.must(b.keys(strings.Join(keys, "")))
}

// eval puts the value of an expression or a promise into result, unless that is nil.
func (b browser) eval(result any, format string, args ...any) {
	b.Helper()
	text, err := b.evaluate(fmt.Sprintf(`Promise.resolve(`+format+`).then((value) => JSON.stringify(value ?? null))`, args...))
	b.must(err)
	if result != nil {
		b.must(json.Unmarshal([]byte(text), result))
	}
}

// literal writes text for a script.
func literal(text string) string {
	quoted, _ := json.Marshal(text) // a string always can be
	return string(quoted)
}

// visible returns a script for the elements that match a selector and are not hidden.
func visible(selector string) string {
	return `[...document.querySelectorAll(` + literal(selector) + `)].filter((e) => e.checkVisibility())`
}

// find waits until an element that holds some text has come to rest, and returns the point at a fraction of its width.
func (b browser) find(selector, text string, fraction float64) (point [2]float64) {
	b.Helper()
	var found *[2]float64
	b.await(selector+" with "+text, func() bool {
		b.eval(&found, `(async () => {
			const place = () => %s.filter((e) => e.textContent.includes(%s)).map((e) => {
				const r = e.getBoundingClientRect();
				const point = [r.x + r.width * %v, r.y + r.height / 2];
				return e.contains(document.elementFromPoint(...point)) && point;
			}).find(Boolean);
			const before = place();
			await new Promise(requestAnimationFrame);
			await new Promise(requestAnimationFrame);
			return String(before) === String(place()) ? before : null;
		})()`, visible(selector), literal(text), fraction)
		return found != nil
	})
	return *found
}

func (b browser) click(selector, text string) {
	b.Helper()
	b.must(b.mouse(true, b.find(selector, text, 0.5)))
}

func (b browser) text(selector string) (text string) {
	b.Helper()
	b.eval(&text, `%s.map((e) => (e instanceof HTMLInputElement ? e.value : e.textContent)).join(' ')`, visible(selector))
	return text
}

// expect waits until the texts of the elements that match a selector, joined by spaces, are as
// wanted. A * stands for any text.
func (b browser) expect(selector, want string) {
	b.Helper()
	var got string
	matched := false
	defer func() {
		if !matched {
			b.Logf("%s shows %.700q", selector, got)
		}
	}()
	b.await(fmt.Sprintf("%s to show %q", selector, want), func() bool {
		got = b.text(selector)
		matched = matchesPattern(got, want)
		return matched
	})
}

func matchesPattern(text, pattern string) bool {
	parts := strings.Split(pattern, "*")
	text, ok := strings.CutPrefix(text, parts[0])
	if !ok || len(parts) == 1 {
		return ok && text == ""
	}
	for _, part := range parts[1 : len(parts)-1] {
		_, text, ok = strings.Cut(text, part)
		if !ok {
			return false
		}
	}
	return strings.HasSuffix(text, parts[len(parts)-1])
}

// until waits for a condition on the page.
func (b browser) until(format string, args ...any) {
	b.Helper()
	b.await(fmt.Sprintf(format, args...), func() (holds bool) {
		b.eval(&holds, "Boolean("+format+")", args...)
		return holds
	})
}

// focused waits until the keys go to an element. A view takes the focus only once it is shown.
func (b browser) focused(selector string) {
	b.Helper()
	b.until(`document.activeElement.matches(%s)`, literal(selector))
}

func (b browser) await(what string, done func() bool) {
	b.Helper()
	limit := patience
	if os.Getenv("VIEWER_SCREENSHOTS") != "" {
		limit /= 6 // somebody is waiting to see what went wrong
	}
	for deadline := time.Now().Add(limit); !done(); time.Sleep(pollingInterval) {
		if time.Now().After(deadline) {
			b.Fatalf("gave up waiting for %s", what)
		}
	}
}

// findProgram returns the first of some programs that is installed, and skips the test if none is.
func findProgram(t testing.TB, names ...string) string {
	t.Helper()
	for _, name := range names {
		if path, err := exec.LookPath(name); err == nil {
			return path
		}
	}
	t.Skipf("needs %s", names[0])
	return ""
}

// A problemList collects what a page reports while a test runs.
type problemList struct {
	mu   sync.Mutex
	list []string
}

func (p *problemList) add(problem string) {
	p.mu.Lock()
	defer p.mu.Unlock()
	p.list = append(p.list, problem)
}

func (p *problemList) problems() (list []string) {
	p.mu.Lock()
	defer p.mu.Unlock()
	list, p.list = p.list, nil
	return list
}
