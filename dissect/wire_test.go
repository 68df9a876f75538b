package dissect

import (
	"encoding/binary"
	"fmt"
	"io"
	"net/netip"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/pcepscope/pcepscope/dissect/capture"
	"github.com/pcepscope/pcepscope/dissect/pcep"
	"github.com/pcepscope/pcepscope/samples/synth"
)

// A wire is a capture in memory, written packet by packet.
type wire struct {
	packets []capture.Packet
	elapsed time.Duration
	next    int
	input   int
	ended   []int
}

func (w *wire) now() time.Time { return time.Unix(1e9, 0).Add(w.elapsed) }

func (w *wire) wait(d time.Duration) { w.elapsed += d }

func (w *wire) idle() { w.packets = append(w.packets, capture.Packet{Idle: true, Time: w.now()}) }

// linkDown marks a packet that stands for an interface going down.
const linkDown = 0xffff

// nextFile makes the packets that follow those of another input, and ends some inputs before them.
func (w *wire) nextFile(input int, ended ...int) { w.input, w.ended = input, append(w.ended, ended...) }

func (w *wire) Close() error { return nil }

func (w *wire) Next(p *capture.Packet) error {
	if w.next == len(w.packets) {
		return io.EOF
	}
	*p = w.packets[w.next]
	w.next++
	p.Frame = w.next
	if p.Link == linkDown {
		return &capture.Damage{Text: "down", LinkDown: true}
	}
	return nil
}

// A link is one connection on a wire. Side 0 is the client.
type link struct {
	*wire
	addr [2]netip.AddrPort
	seq  [2]uint32
	snap int // if not 0, the payload that is captured of each segment, plus 1
}

const pcc, pce = 0, 1

// joined returns a connection whose start the capture missed.
func (w *wire) joined(client, server string) *link {
	return &link{wire: w, addr: [2]netip.AddrPort{netip.MustParseAddrPort(client), netip.MustParseAddrPort(server)}, seq: [2]uint32{1<<32 - 99, 7000}}
}

// late returns the session of router n, with both ports 4189, whose start the capture missed.
func (w *wire) late(n int) *link {
	return w.joined(fmt.Sprintf("192.0.2.%d:4189", n), "192.0.2.100:4189")
}

func (l *link) connect() *link {
	return l.segment(0, capture.SYN, nil).segment(1, capture.SYN|capture.ACK, nil)
}

func (l *link) greet() *link { return l.send(0, open).send(1, open) }

// session returns the session of router n after its first four frames.
func (w *wire) session(n int) *link { return w.late(n).connect().greet() }

func (l *link) send(side int, data ...[]byte) *link {
	return l.segment(side, capture.ACK, slices.Concat(data...))
}

func (l *link) lose(side int, data []byte) *link {
	l.seq[side] += uint32(len(data))
	return l
}

func (l *link) fin(side int) *link {
	return l.segment(side, capture.FIN|capture.ACK, nil).segment(side^1, capture.FIN|capture.ACK, nil)
}

func (l *link) segment(side int, flags capture.TCPFlags, data []byte) *link {
	src, dst := l.addr[side], l.addr[side^1]
	b := binary.BigEndian.AppendUint16(append(make([]byte, 0, 40+len(data)), 0x45, 0), uint16(40+len(data)))
	b = append(append(append(b, 0, 0, 0, 0, 64, 6, 0, 0), src.Addr().AsSlice()...), dst.Addr().AsSlice()...)
	b = binary.BigEndian.AppendUint16(binary.BigEndian.AppendUint16(b, src.Port()), dst.Port())
	b = binary.BigEndian.AppendUint32(binary.BigEndian.AppendUint32(b, l.seq[side]), l.seq[side^1])
	b = append(append(b, 0x50, byte(flags), 0xff, 0xff, 0, 0, 0, 0), data...)
	p := capture.Packet{Time: l.now(), Link: capture.LinkRaw, Data: b, Length: len(b), Input: l.input, Ended: l.ended}
	l.ended = nil
	if l.snap > 0 {
		p.Data = b[:min(len(b), 39+l.snap)]
	}
	l.packets = append(l.packets, p)
	if l.lose(side, data); flags&(capture.SYN|capture.FIN) != 0 {
		l.seq[side]++
	}
	l.wait(time.Microsecond)
	return l
}

var (
	open      = synth.Encode(pcep.MessageOpen, synth.Open(synth.All))
	keepalive = []byte{0x20, 2, 0, 4}
	startTLS  = []byte{0x20, 13, 0, 4}
	closing   = []byte{0x20, 7, 0, 12, 15, 0x10, 0, 8, 0, 0, 0, 1}
	report    = tree(pcep.MessagePCRpt, 0, 1, false, "10.0.0.1")
	update    = tree(pcep.MessagePCUpd, 1, 1, false, "10.0.0.1")
)

// piece returns the objects of a P2MP item, or of a fragment of one if more is set.
func piece(t pcep.MessageType, id, plsp uint32, more bool, leaves ...string) []synth.Part {
	ends := synth.Leaves(pcep.LeafAdd, "192.0.2.1", leaves...)
	if t == pcep.MessagePCReq || t == pcep.MessagePCRep {
		return []synth.Part{&pcep.RP{RequestID: id, P2MP: true, Fragment: more}, ends}
	}
	return []synth.Part{&pcep.SRP{ID: id}, &pcep.LSP{PLSPID: plsp, P2MP: true, Fragment: more}, ends, synth.ERO(leaves[0])}
}

func tree(t pcep.MessageType, id, plsp uint32, more bool, leaves ...string) []byte {
	return synth.Encode(t, piece(t, id, plsp, more, leaves...)...)
}

var causeNames = []string{"", "fin", "rst", "reused", "missed", "truncated", "encrypted", "unsupported", "limit", "timeout", "refused", "ended", "capture-end",
	"input-ended", "link-down", "not-resumed"}

// describeEvent writes "1>PCRpt" for a PCRpt of session 1 from the PCC, with < for the PCE and ? if unknown.
func describeEvent(e *Event) string {
	who := ""
	if e.Conn != nil {
		who = fmt.Sprintf("%d%c", e.Conn.Session, "?><"[e.Conn.Roles[e.From]])
	}
	switch e.Kind {
	case KindMessage:
		return who + e.Message.TypeName()
	case KindDisconnect:
		return who + causeNames[e.Cause]
	case KindGap:
		return who + "gap:" + causeNames[e.Cause]
	case KindUnfinished:
		return fmt.Sprintf("%sunfinished:%s%v", who, causeNames[e.Cause], e.Items[0].Frames)
	case KindNotice:
		return "notice:" + causeNames[e.Cause]
	case KindIdle:
		return "idle"
	case KindUnwatched:
		return fmt.Sprintf("%d:unwatched:%s", e.Conn.Session, causeNames[e.Cause])
	case KindWatched:
		return fmt.Sprintf("%d:watched:%s", e.Conn.Session, causeNames[e.Cause])
	default:
		return ""
	}
}

// read returns what describe says of each event, and checks what every consumer relies on.
func read(t testing.TB, r *Reader, describe func(*Event) string) string {
	t.Helper()
	var words []string
	isOpen := map[*Conn]bool{}
	for e := range r.Events() {
		if e.Conn != nil {
			if isOpen[e.Conn] == (e.Kind == KindConnect || e.Kind == KindResumed) {
				t.Fatalf("frame %d: event of kind %d outside its connection", e.Frame, e.Kind)
			}
			isOpen[e.Conn] = e.Kind != KindDisconnect
		}
		if word := describe(e); word != "" {
			words = append(words, word)
		}
	}
	if r.Err() != nil {
		t.Fatal(r.Err())
	}
	return strings.Join(words, " ")
}

type story struct {
	name  string
	write func(w *wire)
	want  string
}

func tell(t *testing.T, describe func(*Event) string, stories []story) {
	for _, s := range stories {
		t.Run(s.name, func(t *testing.T) {
			var w wire
			s.write(&w)
			if got := read(t, NewReader(&w, Options{Ports: []uint16{9999}}), describe); got != s.want {
				t.Errorf("got  %s\nwant %s", got, s.want)
			}
		})
	}
}
