package dissect

import (
	"bytes"
	"errors"
	"fmt"
	"runtime"
	"slices"
	"testing"
	"time"

	"github.com/pcepscope/pcepscope/dissect/capture"
)

const greeted = "1>Open 1<Open"

var http = []byte("GET / HTTP/1.1\r\n\r\n")

func TestWhatIsPCEP(t *testing.T) {
	between := func(w *wire, client, server int) *link {
		return w.joined(fmt.Sprint("192.0.2.1:", client), fmt.Sprint("192.0.2.100:", server))
	}
	tell(t, describeEvent, []story{
		{"an Open on another port", func(w *wire) { between(w, 5000, 80).connect().greet().send(pcc, report) }, greeted + " 1>PCRpt"},
		{"without the handshake", func(w *wire) { between(w, 5000, 80).greet().send(pcc, report) }, greeted + " 1>PCRpt"},
		{"a byte at a time", func(w *wire) {
			l := between(w, 5000, 80).connect()
			for b := range slices.Chunk(open, 1) {
				l.send(pcc, b)
			}
		}, "1>Open"},
		{"a late start on another port", func(w *wire) { between(w, 5000, 80).send(pcc, report) }, ""},
		{"a late start on a port that was named", func(w *wire) { between(w, 5000, 9999).send(pcc, keepalive) }, "1>Keepalive"},
		{"a download of PCEP bytes", func(w *wire) { between(w, 5000, 80).connect().send(0, http).send(1, open, keepalive) }, ""},
		{"the same, joined late", func(w *wire) { between(w, 5000, 80).send(1, http).send(1, open, keepalive) }, ""},
		{"a first byte that fits", func(w *wire) { between(w, 5000, 80).connect().send(0, []byte(" ")).send(0, http, open) }, ""},
		{"HTTP on 4189", func(w *wire) { w.late(1).connect().send(0, http).send(1, http).send(1, open, keepalive).fin(0) }, ""},
		{"HTTP on 4189, joined late", func(w *wire) { w.late(1).send(0, http).send(1, http, keepalive, http).fin(0) }, ""},
		{"a client on 4189", func(w *wire) { between(w, 4189, 8080).connect().send(0, keepalive).send(1, keepalive) }, ""},
		{"a client on 4189, joined late", func(w *wire) { between(w, 4189, 443).send(0, keepalive) }, ""},
		{"a PCC on 4189, and its PCE elsewhere", func(w *wire) { between(w, 4189, 8080).connect().greet() }, greeted},
		{"a scanner meets a PCE", func(w *wire) { w.late(1).connect().send(0, http).send(1, open) }, "1>Malformed 1<Open"},
		{"a refused connection", func(w *wire) { w.late(1).segment(0, capture.SYN, nil).segment(1, capture.RST|capture.ACK, nil) }, ""},
		{"no Open first", func(w *wire) { w.late(1).connect().send(pcc, report) }, "1>PCRpt"},
		{"a snap length within the Open", func(w *wire) { l := w.late(1); l.snap = 13; l.connect().greet().send(pcc, keepalive) },
			"1>gap:truncated 1<gap:truncated 1>Keepalive"},
		{"a snap length that leaves nothing", func(w *wire) { l := w.late(1); l.snap = 1; l.greet() }, "notice:truncated"},
		{"TLS, joined late", func(w *wire) { w.late(1).send(0, []byte("\x17\x03\x03\x00\x02ab")) }, "notice:encrypted"},
	})
}

func TestRolesAndNumbers(t *testing.T) {
	tell(t, describeEvent, []story{
		{"the PCE connects", func(w *wire) { w.session(1).send(1, report) }, "1<Open 1>Open 1>PCRpt"},
		{"the first telling message decides", func(w *wire) { w.session(1).send(pcc, report).send(pce, report) }, greeted + " 1>PCRpt 1<PCRpt"},
		{"a late start", func(w *wire) { w.late(1).send(1, keepalive).wait(30 * time.Second); w.late(1).send(0, report) }, "1<Keepalive 1>PCRpt"},
		{"nothing tells", func(w *wire) { w.late(1).send(1, keepalive) }, "1?Keepalive"},
		{"the ports tell", func(w *wire) { w.joined("192.0.2.1:50000", "192.0.2.2:4189").send(1, keepalive) }, "1<Keepalive"},
		{"by first packet, not by first message", func(w *wire) {
			first := w.late(1).connect()
			w.late(2).connect().send(pcc, open, report).wait(20 * time.Second)
			first.send(pcc, open)
		}, "2>Open 2>PCRpt 1>Open"},
		{"a silent connection takes no number", func(w *wire) { w.late(1).connect(); w.session(2) }, greeted},
		{"a tap does not wait for one", func(w *wire) { w.late(1).connect(); w.session(2).idle() }, greeted + " idle"},
		{"reuse", func(w *wire) { w.session(1).fin(pce); w.session(1).wait(time.Minute); w.session(1) },
			greeted + " 1<fin 2>Open 2<Open 2>reused 3>Open 3<Open"},
		{"a retry with the same numbers", func(w *wire) {
			w.late(1).segment(0, capture.SYN, nil).segment(1, capture.RST|capture.ACK, nil).wait(2 * time.Second)
			w.session(1)
		}, greeted},
		{"a gap keeps its place among other sessions", func(w *wire) {
			a, b := w.session(1), w.session(2)
			a.lose(pcc, report).send(pcc, keepalive)
			b.send(pcc, report)
			a.send(pce, update)
		}, greeted + " 2>Open 2<Open 1>gap:missed 1>Keepalive 2>PCRpt 1<PCUpd"},
		{"a Close after the peer's FIN", func(w *wire) { w.session(1).segment(pcc, capture.FIN|capture.ACK, nil).send(pce, closing) },
			greeted + " 1<Close 1>fin"},
	})
}

func TestConn(t *testing.T) {
	describe := func(e *Event) string {
		if c := e.Conn; e.Kind == KindConnect {
			return fmt.Sprint("frame ", e.Frame, c.Addr[0].Addr(), c.Handshake, c.FromStart, c.Seen)
		}
		return ""
	}
	tell(t, describe, []story{
		{"whole", func(w *wire) { w.session(1) }, "frame 1 192.0.2.1 true [true true] [true true]"},
		{"from the Opens", func(w *wire) { w.late(1).greet() }, "frame 1 192.0.2.1 false [true true] [true true]"},
		{"late", func(w *wire) { w.late(1).send(1, nil).send(0, report) }, "frame 1 192.0.2.100 false [false false] [true true]"},
		{"one way", func(w *wire) { w.late(1).segment(0, capture.SYN, nil).send(0, open) }, "frame 1 192.0.2.1 true [true false] [true false]"},
		{"backwards", func(w *wire) { w.session(1); slices.Reverse(w.packets) }, "frame 1 192.0.2.1 true [true true] [true true]"},
	})
}

func TestCrossed(t *testing.T) {
	var w wire
	l := w.session(1).send(pcc, report)
	l.seq[pcc] -= uint32(len(report)) // the PCE does not acknowledge it yet
	l.send(pce, update).lose(pcc, report).send(pce, keepalive)
	got := read(t, NewReader(&w, Options{}), func(e *Event) string {
		if !e.Crossed {
			return ""
		}
		return describeEvent(e)
	})
	if got != "1<PCUpd" {
		t.Errorf("got %q", got)
	}
}

func TestFrames(t *testing.T) {
	var w wire
	a := w.late(1).connect()
	w.joined("192.0.2.9:5000", "192.0.2.8:80").connect().send(0, http)
	a.greet().fin(pcc).send(pcc, nil)
	var conn *Conn
	r := NewReader(&w, Options{Frames: true})
	for e := range r.Events() {
		if e.Kind == KindConnect {
			conn = e.Conn
		}
	}
	if want := []int{1, 2, 6, 7, 8, 9, 10}; !slices.Equal(conn.Frames, want) {
		t.Errorf("got frames %v, want %v", conn.Frames, want)
	}
	if s := r.Stats(); s.Packets != 10 || s.TCP != 10 || s.Connections != 1 || s.Messages != 2 || s.Last.Sub(s.First) != 9*time.Microsecond {
		t.Errorf("got %+v", s)
	}
}

func TestTicks(t *testing.T) {
	var w wire
	l := w.session(1).send(pcc, report)
	for range 5 {
		w.wait(600 * time.Millisecond)
		l.send(pcc, keepalive)
	}
	w.wait(5 * time.Second)
	w.idle()
	got := read(t, NewReader(&w, Options{}), func(e *Event) string {
		if e.Kind != KindTick {
			return ""
		}
		return fmt.Sprintf("%d@%v", e.Frame, e.Time.Sub(time.Unix(1e9, 0)).Round(time.Millisecond))
	})
	if want := "7@1.2s 9@2.4s 10@8s 10@8s"; got != want {
		t.Errorf("got %s, want %s", got, want)
	}
}

// A failing source returns its errors before its packets, or at their end.
type failing struct {
	wire
	first []error
	last  error
}

func (f *failing) Next(p *capture.Packet) (err error) {
	if len(f.first) > 0 {
		err, f.first = f.first[0], f.first[1:]
		return err
	}
	if f.wire.Next(p) != nil {
		return f.last
	}
	return nil
}

func TestFlawsOfTheSource(t *testing.T) {
	src := &failing{first: []error{&capture.Damage{Limit: true}, &capture.Damage{}}, last: errors.New("the disk failed")}
	src.packets = []capture.Packet{{Link: 105}, {Link: 105}}
	src.session(1)
	r := NewReader(src, Options{})
	var got []string
	for e := range r.Events() {
		got = append(got, describeEvent(e))
	}
	got = slices.DeleteFunc(got, func(s string) bool { return s == "" })
	if want := []string{"notice:limit", "notice:truncated", "notice:unsupported", "1>Open", "1<Open"}; !slices.Equal(got, want) {
		t.Errorf("got %v, want %v", got, want)
	}
	if !errors.Is(r.Err(), src.last) || r.Stats().Unsupported != 2 {
		t.Errorf("got error %v and %+v", r.Err(), r.Stats())
	}
}

func TestStopAtAnyEvent(t *testing.T) {
	var w wire
	w.session(1).send(pcc, report, first(1), report).lose(pcc, report).send(pcc, report).fin(pcc)
	for stop := range 9 {
		w.next = 0
		n := 0
		for range NewReader(&w, Options{}).Events() { // the runtime panics if the reader goes on
			n++
			if n > stop {
				break
			}
		}
		if n != stop+1 {
			t.Errorf("only %d events", n)
		}
	}
}

// TestLongRun passes many batches to the consumer, which stops while more are on their way.
func TestLongRun(t *testing.T) {
	var w wire
	l := w.session(1)
	for plsp := range uint32(5000) {
		l.send(pcc, last(plsp+1))
	}
	next := uint32(1)
	for e := range NewReader(&w, Options{}).Events() {
		for _, it := range e.Items {
			if it.LSP.PLSPID != next || e.Frame != int(next)+4 {
				t.Fatalf("got LSP %d in frame %d, want LSP %d", it.LSP.PLSPID, e.Frame, next)
			}
			next++
		}
		if next > 3000 {
			break
		}
	}
	if next != 3001 || w.next == len(w.packets) {
		t.Errorf("got %d reports, and %d packets were read", next-1, w.next)
	}
}

// A source is closed right after the loop, so the reader must have let go of it by then.
func TestTheSourceIsLeftAloneOnceTheLoopEnds(t *testing.T) {
	for _, how := range []string{"break", "panic"} {
		w := busy(5000)
		func() {
			defer func() { _ = recover() }()
			for range NewReader(w, Options{}).Events() {
				if how == "panic" {
					panic(how)
				}
				break
			}
		}()
		read := w.next // the race detector objects if the reader is still at it
		if runtime.Gosched(); w.next != read || read == len(w.packets) {
			t.Errorf("after a %s, %d and then %d of %d packets were read", how, read, w.next, len(w.packets))
		}
	}
}

func TestDiscovery(t *testing.T) {
	src, err := capture.Open("internal/igp/testdata/synthetic.pcapng")
	if err != nil {
		t.Fatal(err)
	}
	defer src.Close()
	for e := range NewReader(src, Options{}).Events() {
		if e.Kind == KindDiscovery && e.Advertisement.Addresses[0].String() == "192.0.2.100" {
			return
		}
	}
	t.Error("the PCE was not found")
}

// FuzzReader sends the pieces of its input, each of which starts with what to do with it.
func FuzzReader(f *testing.F) {
	const separator = "\xff\xfe"
	for _, script := range [][][]byte{
		{open, keepalive, report[:9], report[9:], closing},
		{first(1), last(1), first(2), refusal(2)},
		{startTLS, []byte("\x16\x03\x03\x00\x02ab"), http, update},
	} {
		for how := range byte(4) {
			f.Add(append([]byte{how << 6, 0}, bytes.Join(script, append([]byte(separator), how))...))
		}
	}
	f.Fuzz(func(t *testing.T, script []byte) {
		if len(script) == 0 || len(script) > 60000 {
			return
		}
		var w wire
		l := w.joined("192.0.2.1:5000", []string{"192.0.2.2:4189", "192.0.2.2:80"}[script[0]>>7])
		if script[0]&0x40 == 0 {
			l.connect()
		}
		for step := range bytes.SplitSeq(script[1:], []byte(separator)) {
			if len(step) > 0 {
				act(l, step[0], step[1:])
			}
		}
		read(t, NewReader(&w, Options{Frames: true}), func(e *Event) string {
			if e.Kind == KindMessage && len(e.Message.Raw) == 0 {
				t.Error("an empty message")
			}
			return describeItems(e)
		})
	})
}

func act(l *link, how byte, data []byte) {
	side := int(how & 1)
	switch how >> 1 & 15 {
	case 1:
		l.lose(side, data)
	case 2:
		l.snap = len(data)
	case 3:
		l.wait(time.Duration(len(data)) * 10 * time.Second)
	case 4:
		l.segment(side, capture.TCPFlags(how>>5)|capture.ACK, data)
	case 5:
		l.seq[side] -= uint32(len(data))
	case 6:
		l.idle()
	case 7:
		l.connect()
	default:
		l.send(side, data)
	}
}
