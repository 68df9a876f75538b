package dissect

import (
	"bytes"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"math/rand/v2"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/pcepscope/pcepscope/dissect/capture"
	"github.com/pcepscope/pcepscope/dissect/pcep"
	"github.com/pcepscope/pcepscope/samples"
)

// A transcript has a line for each event, with its frames numbered as in the whole capture.
type transcript struct {
	lines       []string
	conns       map[int]*Conn
	checkpoints [][]byte
	cuts        []int // the length of lines at each checkpoint
}

// read adds the events of some packets. Before them, the whole capture has earlier frames, cut in as many parts as cuts says.
func (s *transcript) read(t testing.TB, packets []capture.Packet, cuts []int, opts Options) {
	t.Helper()
	whole := func(frame int) int {
		for i := len(cuts) - 1; i >= 0; i-- {
			if frame > 0 {
				return frame + cuts[i]
			}
			frame += cuts[i] + 1
			if i > 0 {
				frame -= cuts[i-1]
			}
		}
		return frame
	}
	if s.conns == nil {
		s.conns = map[int]*Conn{}
	}
	r := NewReader(&numbered{packets: packets}, opts)
	for e := range r.Events() {
		line := fmt.Sprint(e.Kind, whole(e.Frame), e.Time.UnixNano(), e.From, e.Crossed, e.Cause, e.Missing, e.Detail, e.Since.UnixNano())
		if e.Conn != nil {
			s.conns[e.Conn.Session] = e.Conn
			line += fmt.Sprint(" session ", e.Conn.Session)
		}
		switch e.Kind {
		case KindCheckpoint:
			data, err := json.Marshal(e.Checkpoint)
			if err != nil {
				t.Fatal(err)
			}
			s.checkpoints, s.cuts = append(s.checkpoints, data), append(s.cuts, len(s.lines))
			continue
		case KindResumed:
			continue
		case KindMessage:
			line += fmt.Sprintf(" %v %x", e.Conn.Roles[e.From], e.Message.Raw)
		case KindDiscovery:
			data, _ := json.Marshal(e.Advertisement)
			line += string(data)
		case KindAttempt:
			line += fmt.Sprint(e.Attempt.Outcome, e.Attempt.SYNs, whole(e.Attempt.FirstFrame))
		default:
		}
		for _, it := range e.Items {
			line += fmt.Sprint(" item ", len(it.Objects), it.Partial)
			for _, frame := range it.Frames {
				line += fmt.Sprint(" ", whole(frame))
			}
		}
		s.lines = append(s.lines, line)
	}
	if r.Err() != nil {
		t.Fatal(r.Err())
	}
}

// numbered is a source whose idle packets have no frame.
type numbered struct {
	packets []capture.Packet
	frames  int
}

func (*numbered) Close() error { return nil }

func (n *numbered) Next(p *capture.Packet) error {
	if len(n.packets) == 0 {
		return io.EOF
	}
	*p, n.packets = n.packets[0], n.packets[1:]
	if !p.Idle {
		n.frames++
		p.Frame = n.frames
	}
	return nil
}

func load(t testing.TB, data []byte) *Checkpoint {
	t.Helper()
	c := new(Checkpoint)
	if err := json.Unmarshal(data, c); err != nil {
		t.Fatalf("%v\n%s", err, data)
	}
	return c
}

// inParts reads a capture that is cut before some packets, each part with the checkpoint of the one before.
func inParts(t testing.TB, packets []capture.Packet, keys []byte, cuts ...int) *transcript {
	t.Helper()
	s, start := new(transcript), 0
	for i, end := range append(cuts, len(packets)) {
		opts := Options{EndWithCheckpoint: i < len(cuts), KeyLog: bytes.NewReader(keys)}
		if i > 0 {
			opts.Resume = load(t, s.checkpoints[i-1])
		}
		s.read(t, packets[start:end], cuts[:i], opts)
		start = end
	}
	return s
}

func (s *transcript) mustEqual(t testing.TB, want *transcript, cuts ...int) {
	t.Helper()
	for i := range max(len(s.lines), len(want.lines)) {
		if i >= len(s.lines) || i >= len(want.lines) || s.lines[i] != want.lines[i] && !s.lacksOnlyRole(i, want.lines[i]) {
			t.Fatalf("cut at %v, event %d is\n%.150q, want\n%.150q", cuts, i, s.lines[i:min(i+1, len(s.lines))], want.lines[i:min(i+1, len(want.lines))])
		}
	}
	for session, c := range want.conns {
		got := *s.conns[session]
		if c.Handshake && got.Input > c.Input { // if no connection went on across a cut, nothing shows that the clock is the same
			got.Input = c.Input
		}
		if fmt.Sprint(got) != fmt.Sprint(*c) {
			t.Fatalf("cut at %v, a connection is\n%+v, want\n%+v", cuts, got, c)
		}
	}
}

// lacksOnlyRole allows for a message before a cut whose sender's role only a message after the cut shows.
func (s *transcript) lacksOnlyRole(i int, want string) bool {
	return len(s.cuts) > 0 && i < s.cuts[len(s.cuts)-1] && s.lines[i] == strings.NewReplacer(" pcc ", " unknown ", " pce ", " unknown ").Replace(want)
}

func packetsOf(t testing.TB, src capture.Source, err error) (packets []capture.Packet) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
	defer src.Close()
	for p := new(capture.Packet); ; {
		switch err := src.Next(p); {
		case errors.Is(err, io.EOF):
			return packets
		case err == nil:
			p.Data = bytes.Clone(p.Data)
			packets = append(packets, *p)
		}
	}
}

func TestACaptureGoesOnFromAnyCut(t *testing.T) {
	paths, _ := filepath.Glob("../samples/testdata/*/*.*cap*")
	captures := map[string][]capture.Packet{}
	for _, path := range append(paths, "internal/igp/testdata/synthetic.pcapng") {
		src, err := capture.Open(path)
		captures[filepath.Base(path)] = packetsOf(t, src, err)
	}
	for _, sample := range samples.List() {
		src, err := samples.Open(sample.Name)
		captures["sample "+sample.Name] = packetsOf(t, src, err)
	}
	for name, packets := range captures {
		t.Run(name, func(t *testing.T) {
			random := rand.New(rand.NewPCG(1, uint64(len(packets))))
			whole := inParts(t, packets, nil)
			for range min(4, 1+1000/len(packets)) {
				cuts := []int{random.IntN(len(packets) + 1), random.IntN(len(packets) + 1)}
				slices.Sort(cuts)
				inParts(t, packets, nil, cuts...).mustEqual(t, whole, cuts...)
			}
		})
	}
}

// cutAtLoss is where the eventful capture lacks a segment. Cut there, it looks like one that does not go on.
const cutAtLoss = 16

// eventful returns a capture that has all that a checkpoint can hold, and the key log for it.
func eventful(t *testing.T) (packets []capture.Packet, keys []byte) {
	var w wire
	fragment := tree(pcep.MessagePCRpt, 0, 2, true, "10.0.0.2")
	silent, reversed := w.late(1).connect(), w.joined("192.0.2.100:5000", "192.0.2.2:4189").connect().greet()
	silent.greet().send(pcc, fragment).send(pcc, fragment[:11])
	reversed.send(1, report)
	late := w.late(3).send(pcc, report[20:], keepalive)
	w.late(4).syn(time.Second).syn(2 * time.Second).syn(0)
	late.send(pcc, report).lose(pcc, report).send(pcc, report).send(pce, update)
	silent.send(pcc, fragment[11:]).send(pcc, tree(pcep.MessagePCRpt, 0, 2, false, "10.0.0.3")).send(pcc, fragment)
	keys = overTLS(t, w.late(5).connect().send(pcc, startTLS).send(pce, startTLS), open, report[:9], report[9:], report)
	w.wait(40 * time.Second)
	reversed.send(1, keepalive, report).fin(0).send(1, nil).wait(30 * time.Second)
	silent.send(pce, update)
	return w.packets, keys
}

func TestEveryCutOfAnEventfulCapture(t *testing.T) {
	packets, keys := eventful(t)
	whole := inParts(t, packets, keys)
	for cut := range len(packets) + 1 {
		if cut == cutAtLoss {
			continue
		}
		parts := inParts(t, packets, keys, cut, cut)
		parts.mustEqual(t, whole, cut)
		for line := range strings.Lines(string(keys)) {
			if bytes.Contains(parts.checkpoints[0], []byte(strings.Fields(line)[2])) {
				t.Fatalf("the checkpoint at %d holds a secret", cut)
			}
		}
	}
}

func TestCheckpointsInMidStream(t *testing.T) {
	packets, keys := eventful(t)
	var marked []capture.Packet
	for _, p := range packets {
		marked = append(marked, p, capture.Packet{Idle: true, Checkpoint: true})
	}
	whole, running := inParts(t, packets, keys), inParts(t, marked, keys)
	running.mustEqual(t, whole)
	for i, data := range running.checkpoints {
		c := load(t, data)
		if c.Frame() != i+1 || !c.Time().Equal(packets[i].Time) {
			t.Fatalf("checkpoint %d is at frame %d, %v", i+1, c.Frame(), c.Time())
		}
		if i+1 == cutAtLoss {
			continue
		}
		resumed := &transcript{lines: slices.Clone(running.lines[:running.cuts[i]])}
		resumed.read(t, packets[i+1:], []int{i + 1}, Options{Resume: c, KeyLog: bytes.NewReader(keys)})
		resumed.mustEqual(t, &transcript{lines: whole.lines}, i+1)
	}
}

func TestACaptureThatDoesNotGoOn(t *testing.T) {
	for _, tc := range []struct {
		name  string
		later func(w *wire, a *link)
		want  string
	}{
		{"after a long quiet time", func(w *wire, a *link) { w.wait(time.Hour); a.send(pcc, report) }, "1>PCRpt@0"},
		{"bytes are missing", func(_ *wire, a *link) { a.lose(pcc, report).send(pcc, report) },
			"1:unwatched:not-resumed 2:unwatched:not-resumed 1:watched:missed 1>gap:missed 1>PCRpt@0"},
		{"other sessions, a day later", func(w *wire, _ *link) { w.wait(24 * time.Hour); w.session(3).send(pcc, report) },
			"1:unwatched:not-resumed 2:unwatched:not-resumed 3>PCRpt@1"},
		{"the same ports, a day later", func(w *wire, _ *link) { w.wait(24 * time.Hour); w.session(1).send(pcc, report) },
			"1:unwatched:not-resumed 2:unwatched:not-resumed 1>reused 3>PCRpt@1"},
		{"an earlier capture", func(w *wire, _ *link) { w.wait(-time.Hour); w.session(3).send(pcc, report) },
			"1:unwatched:not-resumed 2:unwatched:not-resumed back:1h0m0s 3>PCRpt@1"},
		{"a tap", func(w *wire, a *link) { w.idle(); a.send(pce, nil) }, "1:unwatched:not-resumed 2:unwatched:not-resumed idle 1:watched:"},
	} {
		t.Run(tc.name, func(t *testing.T) {
			var w wire
			var first transcript
			a := w.session(1).send(pcc, report)
			w.session(2).send(pcc, report)
			first.read(t, w.packets, nil, Options{EndWithCheckpoint: true})
			w.packets = nil
			tc.later(&w, a)
			if got := read(t, NewReader(&w, Options{Resume: load(t, first.checkpoints[0])}), describeWatch); got != tc.want {
				t.Errorf("got  %s\nwant %s", got, tc.want)
			}
		})
	}
}

// resumeOrRefuse reports whether data loads. If so, reading on from it must keep the reader's promises.
func resumeOrRefuse(t testing.TB, data []byte, packets []capture.Packet, keys []byte) bool {
	c := new(Checkpoint)
	if json.Unmarshal(data, c) != nil {
		return false
	}
	read(t, NewReader(&wire{packets: packets}, Options{Resume: c, KeyLog: bytes.NewReader(keys)}), describeEvent)
	return true
}

func TestADamagedCheckpointIsRefusedOrHarmless(t *testing.T) {
	packets, keys := eventful(t)
	random, value := rand.New(rand.NewPCG(2, 2)), regexp.MustCompile(`[:,\[](\d+|true|"[A-Za-z0-9+/=]*"[,}\]])`)
	refused := 0
	for cut := range len(packets) {
		sound := inParts(t, packets, keys, cut).checkpoints[0]
		places := value.FindAllSubmatchIndex(sound, -1)
		for range 12 {
			at := places[random.IntN(len(places))]
			start, end, others := at[2], at[3], []string{"0", "1", "2", "-1", "7", "255", "65536", "9223372036854775807", "null"}
			if sound[start] == '"' {
				end, others = end-1, []string{`""`, `"IAo="`, `"IAoABA=="`, `"ended"`}
			}
			if !resumeOrRefuse(t, slices.Concat(sound[:start], []byte(others[random.IntN(len(others))]), sound[end:]), packets[cut:], keys) {
				refused++
			}
		}
	}
	if refused == 0 {
		t.Error("nothing was refused")
	}
}

func FuzzCheckpoint(f *testing.F) {
	var w wire
	fragment := tree(pcep.MessagePCRpt, 0, 2, true, "10.0.0.2")
	w.session(1).send(pcc, fragment, fragment[:9]).send(pcc, fragment[9:]).lose(pcc, report).send(pcc, report).fin(pce)
	for cut := range w.packets {
		f.Add(inParts(f, w.packets, nil, cut).checkpoints[0], uint8(cut))
	}
	f.Fuzz(func(t *testing.T, data []byte, cut uint8) {
		resumeOrRefuse(t, data, w.packets[int(cut)%len(w.packets):], nil)
	})
}
