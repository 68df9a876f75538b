package viewer

import (
	"encoding/json"
	"errors"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"runtime"
	"testing"
	"time"

	"golang.org/x/net/websocket"

	"github.com/pcepscope/pcepscope/samples/lab"
)

// firefox drives Firefox by WebDriver BiDi, which it speaks without a driver program. No well-kept Go
// library does, and the tests need seven commands.
type firefox struct {
	problemList
	conn   *websocket.Conn
	lastID int
	tab    string
}

type object = map[string]any

// firefoxSettings keep it off the network, and from starting processes that the tests don't need.
var firefoxSettings = object{
	"network.dns.disabled": true, "network.captive-portal-service.enabled": false, "network.connectivity-service.enabled": false,
	"network.proxy.type": 0, "network.trr.mode": 5, "dom.push.connection.enabled": false, "services.settings.server": "data:,",
	"app.update.enabled": false, "app.normandy.enabled": false, "toolkit.telemetry.enabled": false, "browser.region.network.url": "",
	"media.gmp-manager.updateEnabled": false, "browser.newtabpage.enabled": false, "browser.startup.page": 0,
	"fission.autostart": false, "dom.ipc.processPrelaunch.enabled": false, "dom.ipc.keepProcessesAlive.web": 1, "dom.ipc.keepProcessesAlive.file": 1,
	"browser.sessionhistory.max_total_viewers": 0, "general.smoothScroll": false,
}

func startFirefox(t testing.TB) driver {
	t.Helper()
	const origin = "http://127.0.0.1"
	program, profile := findProgram(t, "firefox-esr", "firefox"), t.TempDir()
	var settings []byte
	for name, value := range firefoxSettings {
		settings = fmt.Appendf(settings, "user_pref(%q, %#v);\n", name, value)
	}
	if err := os.WriteFile(filepath.Join(profile, "user.js"), settings, 0o600); err != nil {
		t.Fatal(err)
	}
	cmd := exec.Command(program, "--headless", "--no-remote", "--profile", profile, "--remote-debugging-port", "0", "--remote-allow-origins", origin)
	cmd.Env = append(os.Environ(), "HOME="+profile, "MOZ_CRASHREPORTER_DISABLE=1", "MOZ_REMOTE_SETTINGS_DEVTOOLS=1")
	process, f := lab.Start(t, cmd), new(firefox)
	var server struct {
		Port int `json:"ws_port"`
	}
	lab.Await(t, "Firefox to listen", func() bool {
		text, _ := os.ReadFile(filepath.Join(profile, "WebDriverBiDiServer.json")) // not there yet
		return json.Unmarshal(text, &server) == nil
	})
	var err error
	if f.conn, err = websocket.Dial(fmt.Sprintf("ws://127.0.0.1:%d/session", server.Port), "", origin); err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { // its helper processes write to the profile until it has ended in good order
		if f.call("browser.close", object{}, nil) == nil {
			process.Wait()
		}
		f.conn.Close()
	})
	var tree struct{ Contexts []struct{ Context string } }
	err = errors.Join(f.call("session.new", object{"capabilities": object{}}, nil),
		f.call("session.subscribe", object{"events": []string{"log.entryAdded"}}, nil), f.call("browsingContext.getTree", object{}, &tree))
	if err != nil {
		t.Fatal(err)
	}
	f.tab = tree.Contexts[0].Context
	return f
}

// call sends a command and waits for its answer, noting the page's exceptions that come in between.
func (f *firefox) call(method string, params object, result any) error {
	f.lastID++
	err := errors.Join(f.conn.SetDeadline(time.Now().Add(patience)), websocket.JSON.Send(f.conn, object{"id": f.lastID, "method": method, "params": params}))
	for err == nil {
		var answer struct {
			ID             int
			Error, Message string
			Result         json.RawMessage
			Params         struct{ Type, Level, Text string }
		}
		err = websocket.JSON.Receive(f.conn, &answer)
		switch {
		case answer.Params.Type == "javascript" && answer.Params.Level == "error":
			f.add(answer.Params.Text)
		case answer.ID != f.lastID:
		case answer.Error != "":
			return fmt.Errorf("%s: %s: %s", method, answer.Error, answer.Message)
		case result == nil:
			return nil
		default:
			return json.Unmarshal(answer.Result, result)
		}
	}
	return fmt.Errorf("%s: %w", method, err)
}

func (f *firefox) navigate(address string) error {
	return f.call("browsingContext.navigate", object{"context": f.tab, "url": address, "wait": "complete"}, nil)
}

func (f *firefox) evaluate(script string) (string, error) {
	var answer struct {
		Result           struct{ Value string }
		ExceptionDetails *struct{ Text string }
	}
	err := f.call("script.evaluate", object{"expression": script, "target": object{"context": f.tab}, "awaitPromise": true}, &answer)
	if answer.ExceptionDetails != nil {
		err = errors.New(answer.ExceptionDetails.Text)
	}
	return answer.Result.Value, err
}

func (f *firefox) perform(device string, actions []object) error {
	return f.call("input.performActions", object{"context": f.tab, "actions": []object{{"type": device, "id": device, "actions": actions}}}, nil)
}

func keyAction(kind, key string) object { return object{"type": kind, "value": key} }

func (f *firefox) keys(text string) error {
	var actions []object
	for _, r := range text {
		actions = append(actions, keyAction("keyDown", string(r)), keyAction("keyUp", string(r)))
	}
	return f.perform("key", actions)
}

func (f *firefox) paste() error {
	modifier := "\ue009" // Ctrl
	if runtime.GOOS == "darwin" {
		modifier = "\ue03d" // Command
	}
	return f.perform("key", []object{keyAction("keyDown", modifier), keyAction("keyDown", "v"), keyAction("keyUp", "v"), keyAction("keyUp", modifier)})
}

func (f *firefox) mouse(press bool, points ...[2]float64) error {
	move := func(p [2]float64) object { return object{"type": "pointerMove", "x": int(p[0]), "y": int(p[1])} }
	actions := []object{move(points[0])}
	if press {
		actions = append(actions, object{"type": "pointerDown", "button": 0})
	}
	for _, p := range points[1:] {
		actions = append(actions, move(p))
	}
	if press {
		actions = append(actions, object{"type": "pointerUp", "button": 0})
	}
	// Without the release, the next click would count as the second of a double click.
	return errors.Join(f.perform("pointer", actions), f.call("input.releaseActions", object{"context": f.tab}, nil))
}

func (f *firefox) resize(width, height int) error {
	return f.call("browsingContext.setViewport", object{"context": f.tab, "viewport": object{"width": width, "height": height}}, nil)
}

func (f *firefox) screenshot() ([]byte, error) {
	var answer struct{ Data []byte }
	err := f.call("browsingContext.captureScreenshot", object{"context": f.tab}, &answer)
	return answer.Data, err
}
