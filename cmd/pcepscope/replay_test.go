package main

import (
	"crypto/ecdsa"
	"crypto/elliptic"
	"crypto/rand"
	"crypto/x509"
	"encoding/json"
	"encoding/pem"
	"fmt"
	"math/big"
	"net"
	"net/netip"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/pcepscope/pcepscope/samples/lab"
	"github.com/pcepscope/pcepscope/samples/synth"
)

func startReplay(t testing.TB, args ...string) *lab.Process {
	return lab.Start(t, exec.Command("pcepscope", append([]string{"replay"}, args...)...))
}

// startReplayPCE also returns the address on which it listens.
func startReplayPCE(t testing.TB, args ...string) (*lab.Process, string) {
	p := startReplay(t, append(args, "--as", "pce", "--listen", "127.0.0.1:0")...)
	p.Expect("listening on ")
	return p, regexp.MustCompile(`listening on (\S+)`).FindStringSubmatch(p.Stdout.String())[1]
}

func wantReplayExit(t testing.TB, p *lab.Process, want int, text string) {
	t.Helper()
	if code, output := p.Wait(), p.Stdout.String()+p.Stderr.String(); code != want || !strings.Contains(output, text) {
		t.Fatalf("exit code %d, want %d and %q:\n%s", code, want, text, output)
	}
}

// replayedState returns the JSON of lsps or labels, without what tells a lab from the network.
func replayedState(t *testing.T, command, path string) (records []string) {
	var out, errs strings.Builder
	if run([]string{command, "--json", path}, nil, &out, &errs) != exitDone {
		t.Fatal(errs.String())
	}
	for line := range strings.Lines(out.String()) {
		var record struct {
			Name, Root, Status, Direction, State string
			Label                                int
			PLSPID                               int    `json:"plsp_id"`
			CCID                                 int    `json:"cc_id"`
			NextHop                              string `json:"next_hop"`
			Leaves                               []struct{ Address, Status, Path any }
		}
		if err := json.Unmarshal([]byte(line), &record); err != nil {
			t.Fatal(err)
		}
		records = append(records, fmt.Sprintf("%+v", record))
	}
	slices.Sort(records)
	return records
}

func TestReplayWithOneProcessASide(t *testing.T) {
	paths, _ := filepath.Glob(captures + "/state/*.pcap")
	if len(paths) == 0 {
		t.Fatal("no captures")
	}
	for _, path := range paths {
		t.Run(filepath.Base(path), func(t *testing.T) {
			t.Parallel()
			recording := filepath.Join(t.TempDir(), "new.pcapng")
			pce, address := startReplayPCE(t, path, "--speed", "max", "--record", recording, "--strict")
			wantReplayExit(t, startReplay(t, path, "--speed", "max", "--as", "pcc", "--connect", address, "--json", "--strict"), exitDone, `"verdict":"alike"`)
			wantReplayExit(t, pce, exitDone, "alike:")
			for _, command := range []string{"lsps", "labels"} {
				if got, want := replayedState(t, command, recording), replayedState(t, command, path); !slices.Equal(got, want) {
					t.Errorf("%s of the recording:\n%s\nwant:\n%s", command, got, want)
				}
			}
		})
	}
}

func TestReplayShowsTheDivergenceOfAnEditedCapture(t *testing.T) {
	t.Parallel()
	const path = captures + "/real/frr-pola.pcap"
	var decoded strings.Builder
	run([]string{"decode", "--json", path}, nil, &decoded, os.Stderr)
	edited := writeReplayFile(t, strings.ReplaceAll(decoded.String(), `"label":16112`, `"label":16999`))

	pce, address := startReplayPCE(t, edited, "--speed", "max", "--keep-going")
	report := filepath.Join(t.TempDir(), "junit.xml")
	pcc := startReplay(t, path, "--speed", "max", "--as", "pcc", "--connect", address, "--junit", report)
	wantReplayExit(t, pcc, exitFound, "First divergence: session 1, frame 32")
	if got, _ := os.ReadFile(report); !strings.Contains(string(got), `<failure message="frame 32: the peer sent its PCUpd`) {
		t.Errorf("no failure in the report:\n%s", got)
	}
	if row := regexp.MustCompile(`! +path +16111 > 16112 > 16113 +16111 > 16999 > 16113\n`); !row.MatchString(pcc.Stdout.String()) {
		t.Errorf("no row with both paths:\n%s", pcc.Stdout.String())
	}
	wantReplayExit(t, pce, exitFound, "the peer ended the session with Close")
}

func writeReplayFile(t *testing.T, content string) string {
	path := filepath.Join(t.TempDir(), "file")
	if err := os.WriteFile(path, []byte(content), 0o600); err != nil {
		t.Fatal(err)
	}
	return path
}

// selfSigned returns a file with a certificate for 127.0.0.1 and its key.
func selfSigned(t *testing.T) string {
	key, _ := ecdsa.GenerateKey(elliptic.P256(), rand.Reader)
	template := &x509.Certificate{
		SerialNumber: big.NewInt(1), NotAfter: time.Now().Add(time.Hour), IPAddresses: []net.IP{{127, 0, 0, 1}},
	}
	cert, err := x509.CreateCertificate(rand.Reader, template, template, key.Public(), key)
	if err != nil {
		t.Fatal(err)
	}
	private, _ := x509.MarshalPKCS8PrivateKey(key)
	return writeReplayFile(t, string(pem.EncodeToMemory(&pem.Block{Type: "CERTIFICATE", Bytes: cert}))+
		string(pem.EncodeToMemory(&pem.Block{Type: "PRIVATE KEY", Bytes: private})))
}

func TestReplayOverPCEPS(t *testing.T) {
	const path = captures + "/state/p2mp-fragmented.pcap"
	pceCert, pccCert, stranger := selfSigned(t), selfSigned(t), selfSigned(t)
	keyLog := filepath.Join(t.TempDir(), "keys")
	for name, tt := range map[string]struct {
		args []string
		code int
		text string
	}{
		"mutual":       {[]string{"--tls-cert", pccCert, "--tls-ca", pceCert, "--tls-keylog", keyLog}, exitDone, "alike"},
		"insecure":     {[]string{"--tls-cert", pccCert, "--tls-insecure"}, exitDone, "will not be verified"},
		"unknown PCE":  {[]string{"--tls-cert", pccCert, "--tls-ca", stranger}, exitFailed, "PCEPS failed: tls: failed to verify"},
		"another name": {[]string{"--tls-cert", pccCert, "--tls-ca", pceCert, "--tls-name", "pce.example"}, exitFailed, "pce.example"},
		"unknown PCC":  {[]string{"--tls-cert", stranger, "--tls-ca", pceCert}, exitFailed, "PCEPS failed: remote error"},
		"plain PCC":    {nil, exitFound, "the peer asks for PCEPS"},
	} {
		t.Run(name, func(t *testing.T) {
			pce, address := startReplayPCE(t, path, "--speed", "max", "--tls-cert", pceCert, "--tls-ca", pccCert)
			wantReplayExit(t, startReplay(t, append(tt.args, path, "--speed", "max", "--as", "pcc", "--connect", address)...), tt.code, tt.text)
			if tt.code == exitDone {
				wantReplayExit(t, pce, exitDone, "alike")
			} else {
				wantReplayExit(t, pce, exitFailed, "PCEPS failed")
			}
		})
	}
	if keys, _ := os.ReadFile(keyLog); !strings.Contains(string(keys), "CLIENT_TRAFFIC_SECRET_0 ") {
		t.Errorf("the key log holds %q", keys)
	}
}

func TestReplayStepsByLines(t *testing.T) {
	t.Parallel()
	const path = captures + "/real/frr-pola.pcap"
	pce, address := startReplayPCE(t, path, "--speed", "max")
	cmd := exec.Command("pcepscope", "replay", path, "--as", "pcc", "--connect", address, "--step")
	cmd.Stdin = strings.NewReader("\n\nq\n")
	wantReplayExit(t, lab.Start(t, cmd), exitFailed, "session 1, frame 12: interrupted")
	wantReplayExit(t, pce, exitFound, "Close")
	if got := strings.Count(pce.Stdout.String(), "<- PCRpt"); got != 1 {
		t.Errorf("two keys sent %d reports, want the Open and one", got)
	}
}

// FRR takes no shorter timers than these.
func TestFRRsDeadTimerExpiresInAReplay(t *testing.T) {
	t.Parallel()
	if !lab.Enter(t) {
		return
	}
	quick := synth.Open(synth.Stateful | synth.CanSR)
	quick.Keepalive, quick.DeadTimer = 1, 4
	c := synth.New()
	s := c.Connect("192.0.2.1", "192.0.2.100").Open(synth.Open(synth.Stateful|synth.CanSR), quick)
	s.EndSync()
	c.Wait(2 * time.Second)
	s.PCE.KeepAlive(0)
	c.Wait(3 * time.Second)
	s.PCC.Close(2)

	pce, address := startReplayPCE(t, writeReplayFile(t, string(c.Bytes())), "--speed", "max", "--timeout", lab.Patience.String())
	lab.StartFRR(t, netip.MustParseAddrPort(address), netip.MustParseAddr("127.0.0.2"), "EXPLICIT=0", "DYNAMIC=0")
	wantReplayExit(t, pce, exitDone, "alike:")
	if log := pce.Stdout.String(); !regexp.MustCompile(`(?s)silent for 4s.*<- Close +reason 2`).MatchString(log) {
		t.Errorf("want our silence, and then FRR's Close:\n%s", log)
	}
}

// Before frame 30 the PCE has created pce-a and pce-b. It then updates the one and deletes the other.
func TestReplayFromAFrameRecreatesLSPsOnFRR(t *testing.T) {
	t.Parallel()
	if !lab.Enter(t) {
		return
	}
	pce, address := startReplayPCE(t, captures+"/real/frr-pola.pcap", "--from", "30", "--speed", "max", "--hold", "--timeout", lab.Patience.String())
	frr := lab.StartFRR(t, netip.MustParseAddrPort(address), netip.MustParseAddr("127.0.0.2"), "DYNAMIC=0")
	pce.Expect("Holding")
	if policies := frr.Vtysh("show sr-te policy detail"); !strings.Contains(policies, "Name: pce-a") || strings.Contains(policies, "pce-b") {
		t.Errorf("want pce-a and no pce-b:\n%s", policies)
	}
	pce.Stop(os.Interrupt)
	wantReplayExit(t, pce, exitDone, "alike:")
}

func TestReplayToSeveralPCEsWithJUnit(t *testing.T) {
	t.Parallel()
	c := synth.New()
	for _, pce := range []string{"192.0.2.100", "192.0.2.101"} {
		s := c.Synced("192.0.2.1", pce)
		s.Request(synth.RP(1, 0, 0), synth.EndPoints("192.0.2.1", pce))
		s.Reply(synth.RP(1, 0, 0), synth.ERO(pce))
	}
	path, report := writeReplayFile(t, string(c.Bytes())), filepath.Join(t.TempDir(), "junit.xml")
	pce := startReplay(t, path, "--as", "pce", "--listen", "127.0.0.1:0", "--listen", "192.0.2.101=127.0.0.1:0", "--speed", "max", "--strict")
	pce.Expect("for the PCE 192.0.2.101")
	addresses := regexp.MustCompile(`listening on (\S+)`).FindAllStringSubmatch(pce.Stdout.String(), 2)

	pcc := []string{path, "--as", "pcc", "--speed", "max", "--strict", "--junit", report, "--connect", "192.0.2.101=" + addresses[1][1]}
	wantReplayExit(t, startReplay(t, pcc...), exitFailed, "the PCE 192.0.2.100 has no address")
	if got, _ := os.ReadFile(report); !strings.Contains(string(got), `tests="1" failures="0" errors="1"`) {
		t.Errorf("want one error:\n%s", got)
	}
	wantReplayExit(t, startReplay(t, append(pcc, "--connect", "192.0.2.100="+addresses[0][1])...), exitDone, "alike:")
	wantReplayExit(t, pce, exitDone, "alike:")
	got, _ := os.ReadFile(report)
	if text := string(got); !strings.Contains(text, `tests="2" failures="0" errors="0"`) || !strings.Contains(text, "session 2: PCC 192.0.2.1, PCE 192.0.2.101") {
		t.Errorf("want a case for each session:\n%s", got)
	}
}

func TestReplayToFRR(t *testing.T)        { replayToFRR(t, "") }
func TestReplayToFRRWithMD5(t *testing.T) { replayToFRR(t, "s3cret") }

// With two policies more than in the capture, FRR has exp4 and exp5 under the numbers that pce-a and pce-b had.
func replayToFRR(t *testing.T, md5Key string) {
	if !lab.Enter(t) {
		return
	}
	args, settings := []string{captures + "/real/frr-pola.pcap", "--speed", "max", "--hold"}, []string{"EXPLICIT=5", "DYNAMIC=0"}
	if md5Key != "" {
		args, settings = append(args, "--md5-key-file", writeReplayFile(t, md5Key+"\n")), append(settings, "PCE_OPTION=tcp-md5-auth "+md5Key)
	}
	recording := filepath.Join(t.TempDir(), "new.pcapng")
	pce, address := startReplayPCE(t, append(args, "--timeout", lab.Patience.String(), "--record", recording)...)
	frr := lab.StartFRR(t, netip.MustParseAddrPort(address), netip.MustParseAddr("127.0.0.2"), settings...)
	pce.Expect("Holding")

	policies := frr.Vtysh("show sr-te policy detail")
	for _, n := range []string{"1", "2", "3", "4", "5"} {
		if !regexp.MustCompile(`Name: exp` + n + ` .*\n.*Segment-List: SL` + n + ` .*\n\n`).MatchString(policies + "\n") {
			t.Errorf("exp%s was touched:\n%s", n, policies)
		}
	}
	if !strings.Contains(policies, "Name: pce-a") || strings.Contains(policies, "pce-b") {
		t.Errorf("want pce-a and no pce-b:\n%s", policies)
	}
	pce.Stop(os.Interrupt)
	wantReplayExit(t, pce, exitDone, `2 extra LSPs that the capture does not: "exp4-cp", "exp5-cp"`)
	if lsps := replayedState(t, "lsps", recording); len(lsps) != 6 || !regexp.MustCompile(`pce-a.*16111.*16112.*16113`).MatchString(lsps[5]) {
		t.Errorf("want six LSPs, with pce-a on its new path:\n%s", lsps)
	}
}
