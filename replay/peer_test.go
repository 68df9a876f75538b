package replay_test

import (
	"bytes"
	"context"
	"encoding/binary"
	"errors"
	"io"
	"math"
	"net"
	"net/netip"
	"strings"
	"testing"
	"time"

	"github.com/pcepscope/pcepscope/dissect"
	"github.com/pcepscope/pcepscope/dissect/capture"
	"github.com/pcepscope/pcepscope/dissect/pcep"
	"github.com/pcepscope/pcepscope/replay"
	"github.com/pcepscope/pcepscope/samples/synth"
)

const (
	// patience bounds waits that should end at once, and is long for the sake of loaded machines.
	patience = 30 * time.Second
	// brief is the timeout of tests that wait for it to run out.
	brief = time.Second

	root, controller = "192.0.2.1", "192.0.2.100"
	sr               = pcep.SetupSR
)

var (
	asPCC = replay.Options{As: dissect.RolePCC}
	asPCE = replay.Options{As: dissect.RolePCE}
)

func check(t testing.TB, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func load(t testing.TB, src capture.Source) *replay.Capture {
	t.Helper()
	defer src.Close()
	c, r := new(replay.Capture), dissect.NewReader(src, dissect.Options{})
	t.Cleanup(func() { check(t, c.Close()) })
	for ev := range r.Events() {
		c.Add(ev)
	}
	check(t, r.Err())
	return c
}

func planOf(t testing.TB, c *synth.Capture, options replay.Options) *replay.Plan {
	t.Helper()
	plan, err := load(t, c.Source()).Plan(options)
	check(t, err)
	return plan
}

func mappings(t testing.TB, texts ...string) (all []replay.Mapping) {
	t.Helper()
	for _, text := range texts {
		m, err := replay.ParseMapping(text)
		check(t, err)
		all = append(all, m)
	}
	return all
}

// A run is a play in the background, at full speed unless its config says otherwise.
type run struct {
	t        testing.TB
	address  string
	listener net.Listener // of the scripted PCE
	cancel   context.CancelFunc

	done      chan struct{}
	verdict   *replay.Verdict
	err       error
	recording bytes.Buffer
}

func start(t testing.TB, plan *replay.Plan, config replay.Config) *run {
	ctx, cancel := context.WithCancel(context.Background())
	r := &run{t: t, address: config.Address, cancel: cancel, done: make(chan struct{})}
	if config.Speed == 0 {
		config.Speed = math.Inf(1)
	}
	if config.Timeout == 0 {
		config.Timeout = patience
	}
	if config.Clones == 0 {
		config.Record = &r.recording
	}
	go func() {
		defer close(r.done)
		r.verdict, r.err = plan.Play(ctx, config)
	}()
	t.Cleanup(func() {
		cancel()
		<-r.done
	})
	return r
}

// playPCE listens on a free port.
func playPCE(t testing.TB, plan *replay.Plan, config replay.Config) *run {
	t.Helper()
	listening := make(chan string, 1)
	config.Address, config.Log = "127.0.0.1:0", func(e replay.Event) {
		if e.Kind == replay.EventListening {
			listening <- e.Text
		}
	}
	r := start(t, plan, config)
	select {
	case r.address = <-listening:
	case <-r.done:
		if len(listening) == 0 {
			t.Fatal(r.err)
		}
		r.address = <-listening
	}
	return r
}

// playPCC connects to a port on which the test accepts.
func playPCC(t testing.TB, plan *replay.Plan, config replay.Config) *run {
	t.Helper()
	l, err := net.Listen("tcp", "127.0.0.1:0")
	check(t, err)
	t.Cleanup(func() { l.Close() })
	config.Address = l.Addr().String()
	r := start(t, plan, config)
	r.listener = l
	return r
}

func (r *run) wait() *replay.Verdict {
	r.t.Helper()
	<-r.done
	check(r.t, r.err)
	return r.verdict
}

func (r *run) wantAlike(notes ...string) *replay.Verdict {
	r.t.Helper()
	v := r.wait()
	if v.Diverged > 0 {
		r.t.Fatalf("diverged: %+v", v.Divergences)
	}
	for _, note := range notes {
		if !strings.Contains(strings.Join(v.Notes, "\n"), note) {
			r.t.Errorf("notes are %q, want %q", v.Notes, note)
		}
	}
	return v
}

// wantDivergences takes a part of each cause, and returns the first divergence.
func (r *run) wantDivergences(causes ...string) replay.Divergence {
	r.t.Helper()
	got := r.wait().Divergences
	if len(got) != len(causes) {
		r.t.Fatalf("divergences are %+v, want %q", got, causes)
	}
	for i, cause := range causes {
		if !strings.Contains(got[i].Cause, cause) {
			r.t.Errorf("divergence %d is %q, want %q", i+1, got[i].Cause, cause)
		}
	}
	return got[0]
}

func (r *run) wantFailure(text string) {
	r.t.Helper()
	<-r.done
	if _, ok := errors.AsType[*replay.Failure](r.err); !ok || !strings.Contains(r.err.Error(), text) {
		r.t.Fatalf("error is %v, want a failure with %q", r.err, text)
	}
}

// A peer is the live side of one session, scripted by a test. It never closes unless told to.
type peer struct {
	t    testing.TB
	conn net.Conn
}

func (r *run) newPeer(conn net.Conn, err error) *peer {
	r.t.Helper()
	check(r.t, err)
	r.t.Cleanup(func() { conn.Close() })
	check(r.t, conn.SetDeadline(time.Now().Add(patience)))
	return &peer{r.t, conn}
}

func (r *run) accept() *peer { return r.newPeer(r.listener.Accept()) }
func (r *run) dial() *peer   { return r.newPeer(net.Dial("tcp", r.address)) }

// dialFrom needs all of 127.0.0.0/8, which only Linux has by default.
func (r *run) dialFrom(source string) *peer {
	d := net.Dialer{LocalAddr: net.TCPAddrFromAddrPort(netip.AddrPortFrom(netip.MustParseAddr(source), 0))}
	return r.newPeer(d.Dial("tcp", r.address))
}

func needLoopbackRange(t testing.TB) {
	l, err := net.Listen("tcp", "127.1.0.1:0")
	if err != nil {
		t.Skip("this host has no loopback addresses besides 127.0.0.1")
	}
	l.Close()
}

// open waits for the replay's Open before it sends its own.
func (p *peer) open() *peer {
	p.t.Helper()
	p.expect(pcep.MessageOpen)
	p.send(pcep.MessageOpen, synth.Open(synth.All))
	p.expect(pcep.MessageKeepalive)
	p.send(pcep.MessageKeepalive)
	return p
}

// send cuts the message inside its header, as TCP may.
func (p *peer) send(t pcep.MessageType, parts ...synth.Part) {
	p.t.Helper()
	data := synth.Encode(t, parts...)
	for _, segment := range [][]byte{data[:3], data[3:]} {
		_, err := p.conn.Write(segment)
		check(p.t, err)
	}
}

func (p *peer) report(parts ...synth.Part) { p.send(pcep.MessagePCRpt, parts...) }
func (p *peer) endSync()                   { p.report(synth.LSP(0, 0), synth.ERO()) }

func (p *peer) read() ([]byte, error) {
	data := make([]byte, pcep.HeaderLength)
	if _, err := io.ReadFull(p.conn, data); err != nil {
		return nil, err
	}
	data = append(data, make([]byte, binary.BigEndian.Uint16(data[2:])-pcep.HeaderLength)...)
	_, err := io.ReadFull(p.conn, data[pcep.HeaderLength:])
	return data, err
}

func (p *peer) expect(t pcep.MessageType) *pcep.Message {
	p.t.Helper()
	data, err := p.read()
	check(p.t, err)
	m := pcep.Decode(data)
	if m.Type != t {
		p.t.Fatalf("got %v (% x), want %v", m.Type, data, t)
	}
	return m
}

// expectExactly compares every byte.
func (p *peer) expectExactly(t pcep.MessageType, parts ...synth.Part) {
	p.t.Helper()
	if got, want := p.expect(t).Raw, synth.Encode(t, parts...); !bytes.Equal(got, want) {
		p.t.Fatalf("got  % x\nwant % x", got, want)
	}
}

// expectQuiet fails if a message comes within a moment. It can miss an early one on a loaded machine, and never blames wrongly.
func (p *peer) expectQuiet() {
	p.t.Helper()
	check(p.t, p.conn.SetReadDeadline(time.Now().Add(50*time.Millisecond)))
	if data, err := p.read(); data != nil || errors.Is(err, io.EOF) {
		p.t.Fatalf("got % x (%v) too early", data, err)
	}
	check(p.t, p.conn.SetReadDeadline(time.Now().Add(patience)))
}

func (p *peer) expectEOF() {
	p.t.Helper()
	if data, err := p.read(); !errors.Is(err, io.EOF) {
		p.t.Fatalf("got % x (%v), want a FIN", data, err)
	}
}

func (p *peer) expectClose(reason pcep.CloseReason) {
	p.t.Helper()
	p.expectExactly(pcep.MessageClose, &pcep.Close{Reason: reason})
	p.expectEOF()
}
