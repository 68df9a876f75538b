package main

import (
	"bufio"
	"encoding/binary"
	"encoding/json"
	"fmt"
	"io"
	"net"
	"os"
	"os/exec"
	"strings"
	"testing"

	"github.com/pcepscope/pcepscope/dissect/pcep"
	"github.com/pcepscope/pcepscope/samples/lab"
	"github.com/pcepscope/pcepscope/samples/synth"
)

func TestReplayNeedsTheSameMD5Key(t *testing.T) {
	t.Parallel()
	const path = captures + "/real/frr-pola.pcap"
	key := writeReplayFile(t, "s3cret\r\n")
	pce, address := startReplayPCE(t, path, "--speed", "max", "--md5-key-file", key)
	pcc := []string{path, "--speed", "max", "--as", "pcc", "--connect", address}
	wantReplayExit(t, startReplay(t, append(pcc, "--timeout", "300ms")...), exitFailed, "no answer within 300ms")
	wantReplayExit(t, startReplay(t, append(pcc, "--timeout", "300ms", "--md5-key-file", writeReplayFile(t, "other"))...), exitFailed, "another MD5 key")
	wantReplayExit(t, startReplay(t, append(pcc, "--md5-key-file", key)...), exitDone, "alike")
	wantReplayExit(t, pce, exitDone, "alike")
}

// servePolicies is a PCE that answers as the one in frr-requests.pcap does, up to frame 20.
func servePolicies(conn net.Conn) {
	defer conn.Close()
	_, _ = conn.Write(append(synth.Encode(pcep.MessageOpen, synth.Open(synth.All)), synth.Encode(synth.Keepalive)...))
	for in := bufio.NewReader(conn); ; {
		header, err := in.Peek(pcep.HeaderLength)
		if err != nil {
			return
		}
		data := make([]byte, binary.BigEndian.Uint16(header[2:]))
		if _, err := io.ReadFull(in, data); err != nil || pcep.MessageType(data[1]) != pcep.MessagePCReq {
			continue
		}
		rp := pcep.Find[*pcep.RP](pcep.Decode(data).Objects)
		answer := synth.Part(&pcep.NoPath{})
		if rp.RequestID == 1 {
			answer = synth.ERO("18001 18999")
		}
		_, _ = conn.Write(synth.Encode(pcep.MessagePCRep, rp, answer))
	}
}

// loadFigures are those of a verdict.
type loadFigures struct {
	Sessions int
	Rate     float64
	Answers  struct {
		Count  int
		Median float64
	} `json:"answer_latency"`
}

// playClones returns the verdict and the peak memory of the replay's own process, in MB.
func playClones(t testing.TB, clones string) (verdict loadFigures, peak float64) {
	l, err := net.Listen("tcp", "127.0.0.1:0")
	if err != nil {
		t.Fatal(err)
	}
	defer l.Close()
	go func() {
		for conn, err := l.Accept(); err == nil; conn, err = l.Accept() {
			go servePolicies(conn)
		}
	}()
	cmd := exec.Command("pcepscope", "replay", captures+"/real/frr-requests.pcap", "--until", "20",
		"--as", "pcc", "--connect", l.Addr().String(), "--clones", clones, "--speed", "max", "--hold", "--json")
	p := lab.Start(t, cmd)
	p.Expect("Holding")

	// The peak that wait reports would include ours, from before the exec.
	status, _ := os.ReadFile(fmt.Sprintf("/proc/%d/status", cmd.Process.Pid))
	_, line, _ := strings.Cut(string(status), "VmHWM:")
	if _, err := fmt.Sscan(line, &peak); err != nil {
		t.Fatalf("no peak memory in %q", status)
	}
	if p.Stop(os.Interrupt) != exitDone || json.Unmarshal([]byte(p.Stdout.String()), &verdict) != nil {
		t.Fatal(p.Stdout.String(), p.Stderr.String())
	}
	return verdict, peak * 1024 / 1e6
}

func TestReplayClones(t *testing.T) {
	t.Parallel()
	if v, _ := playClones(t, "100"); v.Sessions != 100 || v.Answers.Count != 200 || v.Answers.Median <= 0 || v.Rate <= 0 {
		t.Errorf("got %+v, want 100 sessions and the latency of 200 answers", v)
	}
}

func BenchmarkReplayThousandClones(b *testing.B) {
	var v loadFigures
	var peak, most float64
	for b.Loop() {
		v, peak = playClones(b, "1000")
		most = max(most, peak)
	}
	b.ReportMetric(most, "peak-MB")
	b.ReportMetric(v.Rate, "messages/s")
	b.ReportMetric(v.Answers.Median*1000, "median-ms")
}
