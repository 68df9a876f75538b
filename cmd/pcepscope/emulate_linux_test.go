package main

import (
	"fmt"
	"net/netip"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"strings"
	"testing"

	"github.com/pcepscope/pcepscope/samples/lab"
)

const scenarios = "../../docs/scenarios"

func startEmulator(t testing.TB, args ...string) (*lab.Process, *exec.Cmd) {
	cmd := exec.Command("pcepscope", append([]string{"emulate"}, args...)...)
	return lab.Start(t, cmd), cmd
}

// startEmulatedPCE returns a controller, and the address on which it listens.
func startEmulatedPCE(t testing.TB, args ...string) (*lab.Process, string) {
	p, _ := startEmulator(t, append(args, "--as", "pce", "--listen", "127.0.0.1:0", "--timeout", lab.Patience.String())...)
	p.Expect("\n")
	address, listens := strings.CutPrefix(strings.SplitN(p.Stdout.String(), "\n", 2)[0], "listening on ")
	if !listens {
		t.Fatal(p.Stdout.String(), p.Stderr.String())
	}
	return p, address
}

func TestAScenarioDrivesFRR(t *testing.T) {
	if !lab.Enter(t) {
		return
	}
	// The example's own steps, with a pause after the update in which FRR is asked what it holds.
	example, err := os.ReadFile(scenarios + "/sr-policy.yaml")
	if err != nil {
		t.Fatal(err)
	}
	dir := t.TempDir()
	scenario, recording, report := filepath.Join(dir, "frr.yaml"), filepath.Join(dir, "new.pcapng"), filepath.Join(dir, "report.xml")
	text := strings.NewReplacer("timeout: 30s", "timeout: "+lab.Patience.String(),
		"  - delete:", "  - expect: {lsp: exp1-cp, status: absent}\n  - delete:").Replace(string(example))
	if err := os.WriteFile(scenario, []byte(text), 0o600); err != nil {
		t.Fatal(err)
	}
	pce, address := startEmulatedPCE(t, scenario, "--record", recording, "--junit", report)
	frr := lab.StartFRR(t, netip.MustParseAddrPort(address), netip.MustParseAddr("127.0.0.2"), "EXPLICIT=1", "DYNAMIC=1")
	lab.Await(t, "the update", func() bool { return strings.Count(pce.Stdout.String(), "passed") >= 4 || pce.Ended() })
	if held := frr.Vtysh("show sr-te policy detail"); !regexp.MustCompile(`Endpoint: 203.0.113.1 .*Name: gold`).MatchString(held) {
		t.Errorf("FRR lacks the policy:\n%s\n%s", held, pce.Stdout.String())
	}
	frr.Vtysh("configure terminal", "segment-routing", "traffic-eng", "no policy color 1 endpoint 192.0.2.2")

	if code := pce.Wait(); code != exitDone || !strings.Contains(pce.Stdout.String(), "7 of 7 steps passed; 0 errors") {
		t.Fatalf("exit code %d:\n%s%s", code, pce.Stdout.String(), pce.Stderr.String())
	}
	if held := frr.Vtysh("show sr-te policy detail"); strings.Contains(held, "gold") {
		t.Errorf("FRR still has the policy:\n%s", held)
	}
	requests, _ := runJSON(t, "requests", recording)
	outcomes := map[any]any{}
	for _, r := range requests {
		outcomes[r["action"]] = r["outcome"]
	}
	if got, want := fmt.Sprint(outcomes), "map[compute:no-path create:answered delete:answered update:answered]"; got != want {
		t.Errorf("got %s, want %s", got, want)
	}
	if xml, _ := os.ReadFile(report); !strings.Contains(string(xml), `tests="8" failures="0"`) {
		t.Errorf("the report is\n%s", xml)
	}
}

func TestACapturedNetworkObeysAnotherController(t *testing.T) {
	t.Parallel()
	scenario := filepath.Join(t.TempDir(), "graft.yaml")
	text := "timeout: " + lab.Patience.String() + `
steps:
  - graft: {lsp: tv-sport, path: 192.0.2.4 192.0.2.12}
  - expect: {lsp: tv-sport, leaves: 192.0.2.11 192.0.2.12}
  - expect: {lsp: radio, leaves: 192.0.2.13, status: down}
`
	if err := os.WriteFile(scenario, []byte(text), 0o600); err != nil {
		t.Fatal(err)
	}
	pce, address := startEmulatedPCE(t, scenario)
	pcc, _ := startEmulator(t, "--sample", "link-failure", "--at", "200s", "--as", "pcc", "--connect", address)
	if code := pce.Wait(); code != exitDone {
		t.Errorf("exit code %d:\n%s%s", code, pce.Stdout.String(), pcc.Stdout.String())
	}
	if code := pcc.Stop(os.Interrupt); code != exitDone || !strings.Contains(pcc.Stdout.String(), "192.0.2.1: PCUpd srp 1: update tv-sport: done") {
		t.Errorf("exit code %d:\n%s%s", code, pcc.Stdout.String(), pcc.Stderr.String())
	}
}

// BenchmarkEmulateTenThousandRouters gives the peak memory of a process whose routers, with 10 LSPs each,
// have synced and have then held their sessions for several Keepalives.
func BenchmarkEmulateTenThousandRouters(b *testing.B) {
	text := "routers:\n  pe:\n    address: 10.0.0.1\n    count: 10000\n    keepalive: 5s\n    dead-timer: 120s\n    lsps:\n"
	for i := range 10 {
		text += fmt.Sprintf("      lsp-%d: 10.1.0.%d 10.2.0.%[2]d 10.3.0.%[2]d 10.4.0.%[2]d\n", i, i+1)
	}
	scenario := filepath.Join(b.TempDir(), "many.yaml")
	if err := os.WriteFile(scenario, []byte(text+"steps: [wait: 15s, wait: 1h]"), 0o600); err != nil {
		b.Fatal(err)
	}
	var most float64
	for b.Loop() {
		pce, address := startEmulatedPCE(b, scenario)
		pcc, cmd := startEmulator(b, scenario, "--as", "pcc", "--connect", address)
		pcc.Expect("all 10000 routers are up and synced")
		pcc.Expect("passed")
		var peak float64
		status, _ := os.ReadFile(fmt.Sprintf("/proc/%d/status", cmd.Process.Pid))
		_, line, _ := strings.Cut(string(status), "VmHWM:")
		if _, err := fmt.Sscan(line, &peak); err != nil || strings.Contains(pcc.Stdout.String(), "has ended") {
			b.Fatal(err, pcc.Stdout.String())
		}
		most = max(most, peak*1024/1e6)
		pcc.Stop(os.Interrupt)
		pce.Stop(os.Interrupt)
	}
	b.ReportMetric(most, "peak-MB")
}
