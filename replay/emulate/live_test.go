package emulate

import (
	"bytes"
	"fmt"
	"io"
	"math/rand/v2"
	"net"
	"runtime"
	"strings"
	"testing"
	"time"

	"github.com/pcepscope/pcepscope/dissect"
	"github.com/pcepscope/pcepscope/dissect/pcep"
	"github.com/pcepscope/pcepscope/samples/synth"
)

func TestBothSidesOverTCP(t *testing.T) {
	t.Parallel()
	// Each side stays until the other has seen the last step, however slow this machine is.
	s := read(t, "timeout: 2m\n"+example(t, "pcecc-draft.yaml")+`
  - reset: {router: R4, by: pcc}
  - graft: {lsp: draft-example, path: R2 R4, allocate: pcc}
  - fail: {link: R2 R5}
  - prune: {lsp: draft-example, leaves: R6}
  - close: {router: R8, by: pce}
`)
	var record bytes.Buffer
	pce, address := listen(t, s, Config{Record: &record})
	pcc := play(t, s, Config{As: dissect.RolePCC, Address: address})
	pce.passes(t)
	pcc.passes(t)
	tracker, found := analyze(t, record.Bytes())
	for _, f := range found {
		if !strings.HasPrefix(f, "close-missing") && !strings.HasPrefix(f, "session-") {
			t.Errorf("check finds %s", f)
		}
	}
	if l := tracker.LSPs()[0]; l.LeavesUp() != 2 || len(tracker.Labels()) != 8 {
		t.Errorf("%d leaves are up, with %d labels", l.LeavesUp(), len(tracker.Labels()))
	}
}

// A fakePeer is the test's end of a connection to an emulator.
type fakePeer struct {
	net.Conn
	t *testing.T
}

func (p fakePeer) send(messages ...[]byte) error {
	_ = p.SetWriteDeadline(time.Now().Add(patience))
	_, err := p.Write(bytes.Join(messages, nil))
	return err
}

func (p fakePeer) open() {
	if err := p.send(synth.Encode(pcep.MessageOpen, synth.Open(synth.All)), synth.Encode(synth.Keepalive)); err != nil {
		p.t.Fatal(err)
	}
}

// readToEnd returns all that the emulator sends until it ends the connection.
func (p fakePeer) readToEnd() []byte {
	_ = p.SetReadDeadline(time.Now().Add(patience))
	data, err := io.ReadAll(p)
	if timeout, ok := err.(net.Error); ok && timeout.Timeout() { //nolint:errorlint // it is not wrapped
		p.t.Fatal("the connection does not end")
	}
	return data
}

// fakePCE starts routers, and returns the first connection that they make.
func fakePCE(t *testing.T, text string) (*side, net.Listener, fakePeer) {
	l, err := net.Listen("tcp", "127.0.0.1:0")
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { l.Close() })
	x := play(t, read(t, text), Config{As: dissect.RolePCC, Address: l.Addr().String()})
	return x, l, accept(t, l)
}

func accept(t *testing.T, l net.Listener) fakePeer {
	conn, err := l.Accept()
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { conn.Close() })
	return fakePeer{conn, t}
}

func fakePCC(t *testing.T, address string) fakePeer {
	conn, err := net.Dial("tcp", address)
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { conn.Close() })
	return fakePeer{conn, t}
}

func garbage(seed uint64) []byte {
	data, r := make([]byte, 4000), rand.New(rand.NewPCG(seed, 0))
	for i := range data {
		data[i] = byte(r.Uint32())
	}
	data[0] = 0xff
	return data
}

func TestARouterComesBackAfterGarbage(t *testing.T) {
	t.Parallel()
	x, l, pce := fakePCE(t, example(t, "three-trees.yaml"))
	pce.open()
	x.await(t, EventSessionUp, "LSPs: 3")
	_ = pce.send(garbage(1))
	pce.readToEnd()
	x.await(t, EventSessionEnd, "malformed")

	pce = accept(t, l)
	pce.open()
	_ = pce.send(synth.Encode(pcep.MessageClose, &pcep.Close{Reason: 1}))
	x.await(t, EventSessionEnd, "the peer closed it")
}

func TestAControllerOutlastsBadPeers(t *testing.T) {
	t.Parallel()
	x, address := listen(t, read(t, "timeout: 2m\n"+example(t, "graft.yaml")), Config{})
	for _, first := range [][]byte{garbage(2), synth.Encode(synth.Keepalive), synth.Encode(pcep.MessageOpen)} {
		pcc := fakePCC(t, address)
		_ = pcc.send(first)
		if got := pcc.readToEnd(); len(first) == 4 && !bytes.Contains(got, synth.Encode(pcep.MessagePCErr, synth.Error(1, 1))) {
			t.Errorf("after % x, got % x", first, got)
		}
	}
	fakePCC(t, address)                              // says nothing
	_ = fakePCC(t, address).send([]byte{0x20, 1, 1}) // stalls inside its Open
	play(t, read(t, "routers: {lon-1: 192.0.2.1}"), Config{As: dissect.RolePCC, Address: address})
	x.passes(t)
}

func TestAPeerThatFloodsAndNeverReads(t *testing.T) {
	t.Parallel()
	x, _, pce := fakePCE(t, "routers: {r1: {address: 192.0.2.1, lsps: {line: 192.0.2.2}}}")
	pce.open()
	x.await(t, EventSessionUp, "")
	// The router repeats this object in each report, so that a small request draws a large answer.
	request := update(synth.SRP(1, 0), synth.LSP(1, synth.D), synth.ERO("192.0.2.2"))
	large := update(synth.SRP(1, 0), synth.LSP(1, synth.D), synth.ERO("192.0.2.2"), &pcep.VendorInformation{VendorData: pcep.VendorData{Enterprise: 1, Information: make([]byte, 60000)}})
	for err := pce.send(large); err == nil; {
		err = pce.send(bytes.Repeat(request, 100))
	}
	x.await(t, EventSessionEnd, "stopped reading")
}

// It changes a limit of the package, so it does not run in parallel.
func TestAPeerThatReportsTooMuch(t *testing.T) {
	defer func(n int) { maxStateBytes = n }(maxStateBytes)
	maxStateBytes = 1 << 20
	x, address := listen(t, read(t, "version: 1"), Config{})
	pcc := fakePCC(t, address)
	pcc.open()
	go func() {
		for id := uint32(1); pcc.send(synth.Encode(pcep.MessagePCRpt,
			synth.LSP(id, synth.S, synth.PathID(self, otherRoot, 1, 1), synth.Name(fmt.Sprint(id))), synth.ERO(otherRoot))) == nil; {
			id++
		}
	}()
	x.await(t, EventNotice, "more state than the emulator holds")
	pcc.readToEnd()
	play(t, read(t, example(t, "three-trees.yaml")), Config{As: dissect.RolePCC, Address: address})
	x.await(t, EventSessionUp, "LSPs: 3")
	x.end(t)
}

func TestNoSessionIsAnError(t *testing.T) {
	t.Parallel()
	x, _, pce := fakePCE(t, example(t, "graft.yaml"))
	pce.Close()
	x.await(t, EventSessionEnd, "")
	x.end(t)
	if x.err == nil || !strings.Contains(x.err.Error(), "pcc has no session") || x.result.Steps[0].Outcome != NotReached {
		t.Errorf("got %v", x.err)
	}
}

// BenchmarkRandomScenario is the cost of a step, for both sides and their analyzers.
func BenchmarkRandomScenario(b *testing.B) {
	const steps = 200
	s := read(b, newModel(1, steps).text.String())
	for b.Loop() {
		runtime.KeepAlive(written(b, s))
	}
	b.ReportMetric(float64(b.Elapsed().Microseconds())/float64(b.N*steps), "µs/step")
}
