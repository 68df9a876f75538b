package main

import (
	"crypto/tls"
	"fmt"
	"io"
	"net"
	"net/netip"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"strings"
	"syscall"
	"testing"
	"time"

	"github.com/pcepscope/pcepscope/dissect/pcep"
	"github.com/pcepscope/pcepscope/samples"
	"github.com/pcepscope/pcepscope/samples/lab"
	"github.com/pcepscope/pcepscope/samples/synth"
)

func sampleTurns(t *testing.T, name string) []turn {
	t.Helper()
	src, err := samples.Open(name)
	succeed(t, err)
	return turnsOf(t, src)
}

// opening returns the Opens and Keepalives that start a session.
func opening(open *pcep.Open) []turn {
	offer, accept := synth.Encode(pcep.MessageOpen, open), synth.Encode(pcep.MessageKeepalive)
	return []turn{{0, offer}, {1, offer}, {0, accept}, {1, accept}}
}

// endTap stops a tap with a signal, and returns what it printed.
func endTap(t *testing.T, p *lab.Process, signal os.Signal) string {
	t.Helper()
	if code := p.Stop(signal); code != exitDone || !strings.Contains(p.Stderr.String(), " seen, 0 dropped by the kernel\n") {
		t.Fatalf("exit code %d", code)
	}
	return p.Stdout.String()
}

func TestTapOfFRREqualsTcpdump(t *testing.T) {
	if !lab.Enter(t, "tcpdump") {
		return
	}
	const policies = 40
	file := filepath.Join(t.TempDir(), "tcpdump.pcap")
	tcpdump := lab.Start(t, exec.Command("tcpdump", "-n", "-Z", "root", "-U", "-B", "32768", "-i", "lo", "-w", file, "tcp port 4189"))
	tcpdump.Expect("listening on lo")
	taps := map[string]*lab.Process{}
	for _, command := range []string{"decode", "sessions", "lsps"} {
		taps[command] = tapLoopback(t, command, "--json")
	}

	l, err := net.Listen("tcp", "127.0.0.1:4189")
	succeed(t, err)
	defer l.Close()
	frr := lab.StartFRR(t, netip.MustParseAddrPort(l.Addr().String()), netip.MustParseAddr("127.0.0.2"), fmt.Sprint("EXPLICIT=", policies), "DYNAMIC=0")
	succeed(t, l.(*net.TCPListener).SetDeadline(time.Now().Add(lab.Patience)))
	pce, err := l.Accept()
	succeed(t, err)
	for _, m := range sampleTurns(t, "frr")[:4] { // the Opens and Keepalives
		if m.side == 1 {
			_, err := pce.Write(m.data)
			succeed(t, err)
		}
	}
	lab.Await(t, "every policy's report", func() bool {
		return strings.Count(taps["decode"].Stdout.String(), `"type":"PCRpt"`) > policies
	})
	succeed(t, l.Close(), pce.Close()) // or FRR would withdraw its LSPs as it stops
	frr.Stop(syscall.SIGTERM)

	for command, tap := range taps {
		// Each socket may stamp a packet anew, and a line that has gone out can't take the FIN that follows it.
		const loose = placeInTime + "|^tcp$"
		live, saved := without(t, loose, endTap(t, tap, os.Interrupt)), ""
		for start := time.Now(); saved != live && time.Since(start) < lab.Patience/4; time.Sleep(100 * time.Millisecond) {
			saved, _ = outputOf(t, command, "--json", file) // tcpdump writes up to a second late
			saved = without(t, loose, saved)
		}
		if saved != live || command != "sessions" && strings.Count(live, "\n") < policies {
			t.Errorf("%s on the tap:\n%s\non tcpdump's file:\n%s", command, live, saved)
		}
	}
}

const placeInTime = "time$|^since$"

func TestTapTakesABurst(t *testing.T) {
	if !lab.Enter(t) {
		return
	}
	const reports = 50_000
	tap := tapLoopback(t, "decode", "-Y", "type == PCRpt", "-e", "lsp.plsp_id")
	ends := dialLoopback(t, "4189")
	takeTurns(t, ends, opening(synth.Open(synth.All)))
	var burst [][]byte
	var want strings.Builder
	for id := uint32(1); id <= reports; id++ {
		lsp := synth.LSP(id, synth.Up, synth.Name(fmt.Sprint("lsp-", id)), synth.PathID("127.0.0.2", "192.0.2.9", 1, 1))
		burst = append(burst, synth.Encode(pcep.MessagePCRpt, lsp, synth.ERO("192.0.2.5 192.0.2.9")))
		fmt.Fprintln(&want, id)
	}
	received := make(chan error)
	go func() { _, err := io.Copy(io.Discard, ends[1]); received <- err }()
	for _, report := range burst {
		_, err := ends[0].Write(report)
		succeed(t, err)
	}
	succeed(t, ends[0].Close(), <-received)

	// The signal comes while packets still wait in the ring.
	if got := endTap(t, tap, syscall.SIGTERM); got != want.String() {
		t.Errorf("%d lines are not the reports 1 to %d", strings.Count(got, "\n"), reports)
	}
	t.Log(tap.Stderr.String())
}

func TestTLSGivesTheTreesOfItsPlainTwin(t *testing.T) {
	if !lab.Enter(t) {
		return
	}
	const place = placeInTime + "|frame"
	turns, dir := sampleTurns(t, "rsvp-tree"), t.TempDir()
	tap := tapLoopback(t, "trees", "--json")
	takeTurns(t, dialLoopback(t, "4189"), turns)
	want := without(t, place, endTap(t, tap, os.Interrupt))
	if !strings.Contains(want, `"name":"market-data"`) {
		t.Fatalf("in the clear: %s", want)
	}
	for _, version := range []uint16{tls.VersionTLS12, tls.VersionTLS13} {
		name := tls.VersionName(version)
		file := filepath.Join(dir, name+".pcapng")
		keys, err := os.Create(filepath.Join(dir, name+".keys"))
		succeed(t, err)
		tap := tapLoopback(t, "trees", "--json", "--keylog", keys.Name(), "-w", file) // the log is still empty
		takeTurns(t, switchToTLS(t, dialLoopback(t, "4189"), version, keys), turns)
		live := endTap(t, tap, os.Interrupt)
		saved, warnings := outputOf(t, "trees", "--json", "--keylog", keys.Name(), file)
		if without(t, place, live) != want || without(t, place, saved) != want || warnings != "" {
			t.Errorf("%s live: %s\nsaved: %s%s\nin the clear: %s", name, live, saved, warnings, want)
		}
		types, warnings := outputOf(t, "decode", "-e", "type", file)
		if types != "StartTLS\nStartTLS\n" || !strings.Contains(warnings, name+", and there is no key log") {
			t.Errorf("%s without its keys: %s%s", name, types, warnings)
		}
		succeed(t, keys.Close())
	}
}

func TestKilledTapLeavesReadableFiles(t *testing.T) {
	if !lab.Enter(t, "tshark") {
		return
	}
	turns, dir := sampleTurns(t, "rsvp-tree"), t.TempDir()
	tap := tapLoopback(t, "decode", "--json", "-w", filepath.Join(dir, "tap.pcapng"), "--rotate-size", "4K")
	takeTurns(t, dialLoopback(t, "7000"), turns) // a port that it has to find
	lab.Await(t, "every message", func() bool { return strings.Count(tap.Stdout.String(), "\n") == len(turns) })
	tap.Stop(os.Kill)

	files, _ := filepath.Glob(filepath.Join(dir, "*"))
	if saved, warnings := outputOf(t, append([]string{"decode", "--json"}, files...)...); len(files) < 2 || saved != tap.Stdout.String() || warnings != "" {
		t.Errorf("%d files hold:\n%s%s\nand the tap printed:\n%s", len(files), saved, warnings, tap.Stdout.String())
	}
	if out, err := exec.Command("tshark", "-n", "-r", files[len(files)-1]).Output(); err != nil || !strings.Contains(string(out), "7000") {
		t.Errorf("tshark: %v: %s", err, out)
	}
}

func TestTapEndsByItself(t *testing.T) {
	if !lab.Enter(t) {
		return
	}
	timed := tapLoopback(t, "decode", "--duration", "200ms")
	if timed.Wait() != exitDone || !strings.Contains(timed.Stderr.String(), "0 packets seen, 0 dropped") {
		t.Error("--duration did not end the tap cleanly")
	}
	counted := tapLoopback(t, "decode", "--count", "3", "-e", "type")
	takeTurns(t, dialLoopback(t, "4189"), opening(synth.Open(synth.All)))
	if counted.Wait() != exitDone || counted.Stdout.String() != "Open\nOpen\nKeepalive\n" {
		t.Errorf("--count printed %q", counted.Stdout.String())
	}
}

func TestTapJoinsASessionThatIsUp(t *testing.T) {
	if !lab.Enter(t) {
		return
	}
	report := func(id uint32) []byte {
		return synth.Encode(pcep.MessagePCRpt, synth.LSP(id, synth.Up, synth.Name(fmt.Sprint("lsp-", id))), synth.ERO("192.0.2.9"))
	}
	ends := dialLoopback(t, "4189")
	takeTurns(t, ends, append(opening(synth.Open(synth.All)), turn{0, report(1)[:10]}))
	tap := tapLoopback(t, "lsps", "--json")
	takeTurns(t, ends, []turn{{0, report(1)[10:]}, {0, report(2)}})
	got := endTap(t, tap, os.Interrupt)
	for _, want := range []string{`"name":"lsp-2"`, `"pcc":"127.0.0.2"`, `"uncertain":false`} {
		if !strings.Contains(got, want) || strings.Count(got, "\n") != 1 {
			t.Errorf("want one LSP with %s: %s", want, got)
		}
	}
}

func TestTimePassesOnAQuietLink(t *testing.T) {
	if !lab.Enter(t) {
		return
	}
	tap := tapLoopback(t, "sessions", "--json", "--at", "2s")
	takeTurns(t, dialLoopback(t, "4189"), opening(synth.Open(synth.All)))
	if tap.Wait() != exitDone || !strings.Contains(tap.Stdout.String(), `"pcc":"127.0.0.2"`) {
		t.Errorf("it printed %q", tap.Stdout.String())
	}
}

func TestTapWithoutPermissionSaysWhatToDo(t *testing.T) {
	if !lab.Enter(t, "setpriv") {
		return
	}
	p := lab.Start(t, exec.Command("setpriv", "--bounding-set=-net_raw", "pcepscope", "decode", "-i", "lo"))
	if want := regexp.MustCompile(`cannot tap lo: .*sudo setcap cap_net_raw\+ep /`); p.Wait() != exitFailed || !want.MatchString(p.Stderr.String()) {
		t.Errorf("want exit code 2 and %v", want)
	}
}
