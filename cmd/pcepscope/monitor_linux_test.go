package main

import (
	"fmt"
	"io"
	"math/rand/v2"
	"net"
	"net/http"
	"net/netip"
	"net/url"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"syscall"
	"testing"
	"time"

	"github.com/pcepscope/pcepscope/dissect/capture"
	"github.com/pcepscope/pcepscope/samples/lab"
)

// A pipedMonitor is a process that reads what the test writes.
type pipedMonitor struct {
	*lab.Process
	cmd   *exec.Cmd
	input io.WriteCloser
}

func startMonitor(t *testing.T, cmd *exec.Cmd) pipedMonitor {
	t.Helper()
	input, err := cmd.StdinPipe()
	succeed(t, err)
	return pipedMonitor{lab.Start(t, cmd), cmd, input}
}

func monitorCmd(dir string, options ...string) *exec.Cmd {
	return exec.Command("pcepscope", append([]string{"monitor", "-", "--json", "--state", dir}, options...)...)
}

func (m pipedMonitor) feed(t *testing.T, file []byte) {
	t.Helper()
	_, err := m.input.Write(file)
	succeed(t, err)
}

// address returns the URL that a process has printed after some words.
func address(p *lab.Process, words string) string {
	p.Expect(words)
	return regexp.MustCompile(words + ` (http://[^/]+)`).FindStringSubmatch(p.Stderr.String())[1]
}

func fetch(address string) (status int, body string) {
	response, err := http.Get(address)
	if err != nil {
		return 0, err.Error()
	}
	defer response.Body.Close()
	text, _ := io.ReadAll(response.Body)
	return response.StatusCode, string(text)
}

func awaitPage(t *testing.T, address, want string) (body string) {
	t.Helper()
	lab.Await(t, want+" at "+address, func() bool {
		_, body = fetch(address)
		return strings.Contains(body, want)
	})
	return body
}

func TestMonitorKilledAtRandomMomentsEndsLikeAnUnbrokenOne(t *testing.T) {
	t.Parallel()
	const kills = 12
	packets, unbroken, dir := troubledHour(t), t.TempDir(), t.TempDir()
	file := pcapng(packets)
	whole, _ := monitorOf(t, unbroken, file)
	r := rand.New(rand.NewPCG(1, 2))
	var printed string
	for i := range kills {
		m := startMonitor(t, monitorCmd(dir, "--metrics", "0"))
		m.Expect("metrics are at")
		m.feed(t, file[:len(file)*i/kills+r.IntN(len(file)/kills)])
		time.Sleep(time.Duration(r.Int64N(1 << r.IntN(28)))) // from at once to when it is idle
		m.Stop(syscall.SIGKILL)
		printed += m.Stdout.String()
	}
	last, warnings := monitorOf(t, dir, file)
	if strings.Contains(warnings, "damaged") {
		t.Errorf("a kill left damage: %s", warnings)
	}
	expectSameLines(t, "state", stateOf(t, dir), stateOf(t, unbroken))

	// A kill between the journal and the print loses that line, so the journal is what must be complete.
	told := eventsAndIDs(append(parseAlerts(t, printed), last...))
	if !slices.Equal(told, slices.DeleteFunc(eventsAndIDs(whole), func(a string) bool { return !slices.Contains(told, a) })) {
		t.Errorf("got the alerts %q, want %q", told, eventsAndIDs(whole))
	}
	journal, err := os.ReadFile(filepath.Join(dir, "alerts.jsonl"))
	succeed(t, err)
	for _, a := range whole {
		if key := a.ID[strings.LastIndex(a.ID, "-")+1:]; !strings.Contains(string(journal), `"`+key) {
			t.Errorf("alert %s was never raised", a.ID)
		}
	}
}

func TestMonitorServesItsStateAndObeysSignals(t *testing.T) {
	t.Parallel()
	packets, dir := troubledHour(t), t.TempDir()
	hosts := tempFile(t, "hosts", []byte("192.0.2.1 old-name\n"))
	m := startMonitor(t, monitorCmd(dir, "--metrics", "0", "--listen", "0", "--hosts", hosts, "--metrics-lsp", "path-3", "--silence", "1s"))
	metrics := address(m.Process, "metrics are at")
	cut := slices.IndexFunc(packets, func(p capture.Packet) bool { return p.Time.Sub(packets[0].Time) > 14*time.Minute })
	m.feed(t, pcapng(packets[:cut]))
	awaitPage(t, metrics+"/metrics", `pcep_alerts_active{code="outage"} 1`)
	page := awaitPage(t, metrics+"/metrics", `pcep_alerts_active{code="link-silent"} 1`)
	for _, want := range []string{
		`pcep_sessions{router="old-name",status="up"} 1`, `pcep_lsps{router="old-name",status="down"} 1`, `pcep_lsps{router="192.0.2.2",status="up"} 5`,
		`pcep_lsp_leaves{lsp="path-3",router="old-name",status="down"} 1`, `pcep_messages_total{type="Open"} 4`, `pcep_state_certain_ratio{kind="lsps"} 1`,
	} {
		if !strings.Contains(page, want+"\n") {
			t.Errorf("no %s in\n%s", want, page)
		}
	}
	if status, _ := fetch(metrics + "/healthz"); status != http.StatusServiceUnavailable {
		t.Errorf("a silent link has the status %d", status)
	}
	if status, _ := fetch(address(m.Process, "the viewer is at") + "/"); status != http.StatusOK {
		t.Errorf("the viewer has the status %d", status)
	}
	lab.Await(t, "the folder to show the outage", func() bool {
		out, _ := outputOf(t, "lsps", dir, "--lsp", "path-3")
		return strings.Contains(out, "down")
	})
	var refusal strings.Builder
	if code := run([]string{"monitor", "--sample", "frr", "--state", dir}, nil, io.Discard, &refusal); code != exitFailed || !strings.Contains(refusal.String(), "another monitor") {
		t.Errorf("a second monitor: exit %d, %s", code, &refusal)
	}

	succeed(t, os.WriteFile(hosts, []byte("192.0.2.1 new-name\n"), 0o600), m.cmd.Process.Signal(syscall.SIGHUP))
	m.Expect("again")
	m.feed(t, pcapng(packets[cut:]))
	awaitPage(t, metrics+"/metrics", `pcep_lsps{router="new-name",status="up"} 6`)
	m.Expect(`"event":"cleared","id":"` + parseAlerts(t, m.Stdout.String())[0].ID)
	if code := m.Stop(syscall.SIGTERM); code != exitDone {
		t.Errorf("exit %d", code)
	}
}

func TestMonitorEndsThoughNobodyReadsItsOutput(t *testing.T) {
	t.Parallel()
	unread, full, err := os.Pipe()
	succeed(t, err)
	defer unread.Close()
	defer full.Close()
	succeed(t, full.SetWriteDeadline(time.Now().Add(100*time.Millisecond)))
	_, _ = full.Write(make([]byte, 4<<20)) // until the pipe takes no more
	cmd := monitorCmd(t.TempDir(), "--metrics", "0")
	cmd.Stdout = full
	m := startMonitor(t, cmd)
	metrics := address(m.Process, "metrics are at")
	m.feed(t, pcapng(troubledHour(t)))
	awaitPage(t, metrics+"/metrics", `pcep_lsps{router="192.0.2.1",status="up"} 6`)
	if code := m.Stop(syscall.SIGTERM); code != exitDone {
		t.Errorf("exit %d", code)
	}
}

func TestTheProgramGetsEachAlertInOrderAndHoldsNothingUp(t *testing.T) {
	t.Parallel()
	file, dir, pages := pcapng(troubledHour(t)), t.TempDir(), filepath.Join(t.TempDir(), "pages")
	// The shell writes the scripts, because one that this process had open could be busy in a child of another test.
	scripts := t.TempDir()
	succeed(t, exec.Command("sh", "-c", `cd "$0"; printf '#!/bin/sh\ncat >>"%s"\nexit 3\n' "$1" >page; printf '#!/bin/sh\nsleep 20\n' >stuck; chmod +x page stuck`, scripts, pages).Run())

	m := startMonitor(t, monitorCmd(dir, "--on-alert", filepath.Join(scripts, "stuck"), "--alert-timeout", "10m"))
	m.feed(t, file)
	lab.Await(t, "all alerts", func() bool { return strings.Count(m.Stdout.String(), "\n") == 5 })
	m.Stop(syscall.SIGTERM)
	alerts := parseAlerts(t, m.Stdout.String())

	_, warnings := monitorOf(t, dir, file, "--on-alert", filepath.Join(scripts, "page"))
	text, err := os.ReadFile(pages)
	succeed(t, err)
	got := parseAlerts(t, string(text))
	if len(got) == 0 || !slices.Equal(got, alerts[len(alerts)-len(got):]) || strings.Count(warnings, "exit status 3") != len(got) {
		t.Errorf("after the restart the program got %+v of %+v, and the monitor said %q", got, alerts, warnings)
	}

	_, warnings = monitorOf(t, t.TempDir(), file, "--on-alert", filepath.Join(scripts, "stuck"), "--alert-timeout", "50ms")
	if strings.Count(warnings, "killed after 50ms") != 5 {
		t.Errorf("the monitor said %q", warnings)
	}
}

func TestAFullDiskStopsTheSavingAndNotTheWatching(t *testing.T) {
	t.Parallel()
	cmd := exec.Command("sh", "-c", `ulimit -f 4; trap "" XFSZ; exec pcepscope monitor - --json --state "$0" --metrics 0`, t.TempDir())
	m := startMonitor(t, cmd)
	metrics := address(m.Process, "metrics are at")
	m.feed(t, pcapng(troubledHour(t)))
	m.Expect("saving has stopped")
	m.Expect(`"code":"saving-failed"`)
	awaitPage(t, metrics+"/metrics", `pcep_lsps{router="192.0.2.1",status="up"} 6`)
	awaitPage(t, metrics+"/healthz", "saving has stopped")
	succeed(t, m.input.Close())
	if code := m.Wait(); code != exitDone || !strings.Contains(m.Stdout.String(), `"code":"session-lost"`) {
		t.Errorf("exit %d after %s", code, m.Stdout.String())
	}
}

func TestPrometheusScrapesTheMonitorAndARuleFires(t *testing.T) {
	t.Parallel()
	if !lab.Enter(t, "prometheus", "promtool") {
		return
	}
	rules, err := filepath.Abs("packaging/prometheus-rules.yml")
	succeed(t, err)
	m := startMonitor(t, monitorCmd(t.TempDir(), "--metrics", "127.0.0.1:9189", "--metrics-lsp", "iptv-news"))
	m.feed(t, pcapng(samplePackets(t, "black-hole")))
	page := awaitPage(t, "http://127.0.0.1:9189/metrics", `pcep_alerts_active{code="label-black-hole"} 1`)
	for _, args := range [][]string{{"check", "metrics"}, {"check", "rules", rules}} {
		promtool := exec.Command("promtool", args...)
		promtool.Stdin = strings.NewReader(page)
		if out, err := promtool.CombinedOutput(); err != nil {
			t.Errorf("promtool %v: %v: %s", args, err, out)
		}
	}
	config := tempFile(t, "prometheus.yml", fmt.Appendf(nil, `
global: {scrape_interval: 1s, evaluation_interval: 1s}
rule_files: [%q]
scrape_configs: [{job_name: pcepscope, static_configs: [{targets: ["127.0.0.1:9189"]}]}]`, rules))
	lab.Start(t, exec.Command("prometheus", "--config.file", config, "--storage.tsdb.path", t.TempDir(), "--web.listen-address", "127.0.0.1:9090"))
	awaitPage(t, "http://127.0.0.1:9090/api/v1/query?query="+url.QueryEscape(`ALERTS{alertstate="firing"}`), "PCEPTrafficLost")
}

func TestMonitorOfFRRKnowsItsPoliciesAfterAKill(t *testing.T) {
	t.Parallel()
	if !lab.Enter(t, "setpriv") {
		return
	}
	const policies = 7
	home, err := os.MkdirTemp("", "monitor") // t.TempDir is closed to other users
	succeed(t, err, os.Chmod(home, 0o777))
	t.Cleanup(func() { _ = os.RemoveAll(home) })
	program, err := exec.LookPath("pcepscope")
	succeed(t, err, exec.Command("install", "-m", "755", program, home).Run())
	dir := filepath.Join(home, "state")
	start := func() *lab.Process { // as the systemd unit does: without root, and with one capability
		p := lab.Start(t, exec.Command("setpriv", "--reuid=65534", "--regid=65534", "--clear-groups", "--inh-caps=+net_raw", "--ambient-caps=+net_raw",
			filepath.Join(home, "pcepscope"), "monitor", "-i", "lo", "--state", dir, "--metrics", "9189"))
		p.Expect("listening on lo")
		return p
	}
	first := start()

	l, err := net.Listen("tcp", "127.0.0.1:4189")
	succeed(t, err)
	defer l.Close()
	lab.StartFRR(t, netip.MustParseAddrPort(l.Addr().String()), netip.MustParseAddr("127.0.0.2"), fmt.Sprint("EXPLICIT=", policies), "DYNAMIC=0")
	succeed(t, l.(*net.TCPListener).SetDeadline(time.Now().Add(lab.Patience)))
	pce, err := l.Accept()
	succeed(t, err)
	defer pce.Close()
	var keepalive []byte
	for _, m := range sampleTurns(t, "frr")[:4] { // the Opens and Keepalives
		if m.side == 1 {
			_, err := pce.Write(m.data)
			succeed(t, err)
			keepalive = m.data
		}
	}
	known := func() int {
		out, _ := outputOf(t, "lsps", dir, "--json")
		return strings.Count(out, "\n")
	}
	lab.Await(t, "every policy's report", func() bool { return known() == policies })
	first.Stop(syscall.SIGKILL)

	second := start()
	_, err = pce.Write(keepalive)
	succeed(t, err)
	page := awaitPage(t, "http://127.0.0.1:9189/metrics", `pcep_sessions{router="127.0.0.2",status="up"} 1`)
	if want := fmt.Sprintf(`pcep_lsps{router="127.0.0.2",status="going-up"} %d`, policies); !strings.Contains(page, want) && !strings.Contains(page, strings.Replace(want, "going-up", "up", 1)) {
		t.Errorf("no %s in\n%s", want, page)
	}
	if code := second.Stop(syscall.SIGTERM); code != exitDone || known() != policies || second.Stdout.String() != "" {
		t.Errorf("exit %d with %d policies, after the alerts %q", code, known(), second.Stdout.String())
	}
}

func TestMonitorAwaitsARemovedInterface(t *testing.T) {
	t.Parallel()
	if !lab.Enter(t) {
		return
	}
	plugIn := func() {
		lab.IP(t, "link add mirror type veth peer name wire", "link set mirror up", "link set wire up",
			"address add 192.0.2.1/24 dev wire", "neighbour add 192.0.2.2 lladdr 02:00:00:00:00:02 dev wire")
	}
	plugIn()
	m := lab.Start(t, exec.Command("pcepscope", "monitor", "-i", "mirror", "--state", t.TempDir(), "--metrics", "9189"))
	m.Expect("listening on mirror")
	lab.IP(t, "link delete mirror")
	m.Expect("the tap waits for it")

	plugIn()
	lab.Await(t, "a packet on the new interface", func() bool {
		_, _ = net.DialTimeout("tcp", "192.0.2.2:4189", 50*time.Millisecond) // nobody answers, but the SYN is seen
		_, page := fetch("http://127.0.0.1:9189/metrics")
		return regexp.MustCompile(`(?m)^pcep_packets_total [1-9]`).MatchString(page)
	})
	if code := m.Stop(syscall.SIGTERM); code != exitDone {
		t.Errorf("exit %d", code)
	}
}
