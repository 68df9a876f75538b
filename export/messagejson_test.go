package export

import (
	"bytes"
	"cmp"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"math"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"
	"unicode/utf8"

	"github.com/pcepscope/pcepscope/dissect"
	"github.com/pcepscope/pcepscope/dissect/capture"
	"github.com/pcepscope/pcepscope/dissect/jsonl"
	"github.com/pcepscope/pcepscope/dissect/pcep"
	"github.com/pcepscope/pcepscope/samples/synth"
)

// transcribe returns the JSON of a source, and a line for each message, gap and end that it has.
func transcribe(src capture.Source) (jsonLines string, story []string, err error) {
	var out strings.Builder
	var m Message
	w, r := NewMessageJSON(&out), dissect.NewReader(src, dissect.Options{})
	for ev := range r.Events() {
		switch {
		case ev.Kind == dissect.KindMessage:
			m.SetEvent(ev, time.Time{})
			story = append(story, fmt.Sprintf("%d %v %v %v %d %x", m.Session, m.Src, m.Dst, m.From, m.Time.UnixNano(), m.PCEP.Raw))
			err = cmp.Or(err, w.Message(&m))
			continue
		case ev.Kind == dissect.KindDisconnect && ev.Cause != dissect.CauseReused:
			story = append(story, fmt.Sprintf("%d ended by %v: %d", ev.Conn.Session, ev.Conn.Addr[ev.From], ev.Cause))
		}
		err = cmp.Or(err, w.Event(ev, 0))
	}
	err = cmp.Or(err, r.Err(), w.Flush())
	return out.String(), story, err
}

func fromJSON(text string, size int) capture.Source {
	return jsonl.NewSource("test", strings.NewReader(text), size)
}

func requireRoundTrip(t *testing.T, src capture.Source) string {
	t.Helper()
	text, want, err := transcribe(src)
	if err == nil && strings.Contains(t.Name(), "connection-refused") { // SYNs alone give no record
		return text
	}
	if err != nil || len(want) == 0 {
		t.Fatalf("%d messages: %v", len(want), err)
	}
	_, got, err := transcribe(fromJSON(text, 0))
	if err != nil || len(got) != len(want) {
		t.Fatalf("%d of %d messages and ends came back: %v", len(got), len(want), err)
	}
	for i := range want {
		if got[i] != want[i] {
			t.Fatalf("got  %.300s\nwant %.300s", got[i], want[i])
		}
	}
	return text
}

func TestEveryCaptureComesBackFromItsJSON(t *testing.T) {
	paths, _ := filepath.Glob("../samples/testdata/*/*.*cap*")
	if len(paths) < 70 {
		t.Fatalf("only %d captures", len(paths))
	}
	for _, path := range paths {
		t.Run(filepath.Base(path), func(t *testing.T) {
			src, err := capture.Open(path)
			if err != nil {
				t.Fatal(err)
			}
			defer src.Close()
			requireRoundTrip(t, src)
		})
	}
}

const hostileName = "=cmd|\x1b[2J\"\n\\\u202e\u009b\xff\U000e0041"

// oddMessages has what JSON can't hold as it is.
func oddMessages() [][]byte {
	nan := math.Float32frombits(0x7fc01234)
	return [][]byte{
		synth.Encode(pcep.MessagePCRpt, synth.LSP(1, 0, synth.Name(hostileName)), synth.ERO("10.0.0.1 16002@10.0.0.2"),
			&pcep.Metric{Value: nan}, &pcep.Metric{Value: 1e-30}, &pcep.Bandwidth{Bandwidth: float32(math.Inf(-1))}),
		[]byte("\x3f\xc8\x00\x0c\xfa\x1c\x00\x08\x01\x02\x03\x04"),                              // flags, and an unknown type and object
		[]byte("\x20\x0a\x00\x14\x20\x10\x00\x10\x00\x00\x10\x00\x00\x11\x00\x01a\x01\x02\x03"), // padding
		[]byte("\x20\x07\x00\x0c\x0f\x10\x00\x08\xff\xff\xff\x01"),                              // reserved bits
		[]byte("\x20\x0a\x00\x0a\x20\x10\x00\x40\x00\x00"),                                      // an object that overruns
	}
}

func TestOddBytesComeBackFromJSON(t *testing.T) {
	c := synth.New()
	s := c.Synced("192.0.2.1", "192.0.2.100")
	for _, wire := range oddMessages() {
		s.PCC.Raw(wire)
	}
	s.PCE.RST()
	if text := requireRoundTrip(t, c.Source()); !utf8.ValidString(text) || strings.ContainsAny(text, "\x1b\u202e\u009b\U000e0041") {
		t.Errorf("a terminal would obey this:\n%q", text)
	}
}

// FuzzMessageOutput takes any bytes through every output, and back from JSON.
func FuzzMessageOutput(f *testing.F) {
	for _, wire := range append(oddMessages(), treeReport().PCEP.Raw, synth.Encode(pcep.MessageOpen, synth.Open(synth.All))) {
		f.Add(wire)
	}
	f.Fuzz(func(t *testing.T, wire []byte) {
		var text, record bytes.Buffer
		m := &Message{PCEP: pcep.Decode(wire)}
		for _, w := range []MessageWriter{
			&Listing{Out: &text, Fields: 1, Bytes: true}, &Listing{Out: &text, Fields: 2}, NewMessageCSV(&text, nil), NewMessageJSON(&record),
		} {
			if err := cmp.Or(w.Message(m), w.Flush()); err != nil {
				t.Fatal(err)
			}
		}
		for line := range strings.SplitSeq(text.String()+record.String(), "\n") {
			if line != Escape(line) {
				t.Fatalf("not escaped: %q", line)
			}
		}
		var fields map[string]any
		decoder := json.NewDecoder(&record)
		if decoder.UseNumber(); decoder.Decode(&fields) != nil {
			t.Fatalf("not JSON: %s", &record)
		}
		for _, key := range []string{"frame", "time", "session", "src", "dst", "src_port", "dst_port", "from"} {
			delete(fields, key)
		}
		built, err := pcep.Build(fields)
		if err != nil {
			t.Fatal(err)
		}
		if got, err := built.Append(nil); !bytes.Equal(got, wire) {
			t.Fatalf("got %x, %v", got, err)
		}
	})
}

func TestJSONStaysInOrder(t *testing.T) {
	const messages = 5000
	var out bytes.Buffer
	w, m := NewMessageJSON(&out), treeReport()
	for m.Frame = range messages {
		m.Time = time.Unix(int64(m.Frame/7), int64(m.Frame%7*1500))
		if err := w.Message(m); err != nil {
			t.Fatal(err)
		}
	}
	if err := w.Flush(); err != nil {
		t.Fatal(err)
	}
	lines := slices.Collect(bytes.Lines(out.Bytes()))
	for i, line := range lines {
		want := fmt.Sprintf(`{"frame":%d,"time":%q,`, i, time.Unix(int64(i/7), int64(i%7*1500)).UTC().Format(time.RFC3339Nano))
		if !bytes.HasPrefix(line, []byte(want)) || len(lines) != messages {
			t.Fatalf("line %d of %d is %.80s, want %s", i, len(lines), line, want)
		}
	}
}

type fullDisk struct{}

var errFullDisk = errors.New("full")

func (fullDisk) Write([]byte) (int, error) { return 0, errFullDisk }

func TestJSONStopsAtAWriteError(t *testing.T) {
	w, m := NewMessageJSON(fullDisk{}), treeReport()
	var err error
	for i := 0; i < 100_000 && err == nil; i++ {
		err = w.Message(m)
	}
	if flushErr := w.Flush(); !errors.Is(err, errFullDisk) || !errors.Is(flushErr, errFullDisk) {
		t.Errorf("got %v and then %v", err, flushErr)
	}
}

func TestJSONAllocatesByTheBatchAndNotByTheMessage(t *testing.T) {
	const messages = 10_000
	w, m := NewMessageJSON(io.Discard), treeReport()
	n := testing.AllocsPerRun(1, func() {
		for range messages {
			_ = w.Message(m)
		}
		_ = w.Flush()
	})
	if n > messages/20 {
		t.Errorf("%v allocations for %d messages", n, messages)
	}
}

func BenchmarkMessageJSON(b *testing.B) {
	w, m := NewMessageJSON(io.Discard), treeReport()
	b.SetBytes(int64(m.PCEP.Length))
	for b.Loop() {
		_ = w.Message(m)
	}
	_ = w.Flush()
}
