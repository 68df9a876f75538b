package pipeline_test

import (
	"bytes"
	"errors"
	"io"
	"testing"

	"github.com/klauspost/compress/zstd"

	"github.com/pcepscope/pcepscope/dissect"
	"github.com/pcepscope/pcepscope/dissect/capture"
	"github.com/pcepscope/pcepscope/samples"
	"github.com/pcepscope/pcepscope/state/pipeline"
)

const formatLine = "pcepscope snapshot 1\n"

// snapshotOf returns the file of a source's snapshot after a frame, or at its end.
func snapshotOf(t testing.TB, src capture.Source, frame int) []byte {
	t.Helper()
	defer src.Close()
	var file bytes.Buffer
	p, _ := pipeline.New(pipeline.Options{Depth: pipeline.Outages, EndWithSnapshot: true, Until: pipeline.Limit{Frame: frame}},
		pipeline.Subscriber{Snapshot: func(s *pipeline.Snapshot) {
			if err := s.Write(&file); err != nil {
				t.Error(err)
			}
		}})
	if err := p.Run(src); err != nil {
		t.Fatal(err)
	}
	return file.Bytes()
}

func openSample(t testing.TB, name string) capture.Source {
	t.Helper()
	src, err := samples.Open(name)
	if err != nil {
		t.Fatal(err)
	}
	return src
}

func TestEveryCutAndFlippedBitIsRefused(t *testing.T) {
	file := snapshotOf(t, openSample(t, "rsvp-tree"), 40)
	sound, err := pipeline.ReadSnapshot(bytes.NewReader(file))
	if err != nil {
		t.Fatal(err)
	}
	for i := len(formatLine); i < len(file); i += 7 {
		if _, err := pipeline.ReadSnapshot(bytes.NewReader(file[:i])); !errors.Is(err, pipeline.ErrDamagedSnapshot) {
			t.Fatalf("cut at byte %d: %v", i, err)
		}
		flipped := bytes.Clone(file)
		flipped[i] ^= 4
		s, err := pipeline.ReadSnapshot(bytes.NewReader(flipped))
		if err == nil { // some bits of zstd's tables change nothing
			var got, want bytes.Buffer
			if err := errors.Join(s.Write(&got), sound.Write(&want)); err != nil || !bytes.Equal(got.Bytes(), want.Bytes()) {
				t.Fatalf("a flipped bit in byte %d gave another snapshot; %v", i, err)
			}
		} else if !errors.Is(err, pipeline.ErrDamagedSnapshot) {
			t.Fatalf("a flipped bit in byte %d: %v", i, err)
		}
	}
}

// FuzzSnapshot changes the text inside the compression, whose checksum would stop nearly every input.
// What loads must then take a capture, and be saved again.
func FuzzSnapshot(f *testing.F) {
	unpacker, _ := zstd.NewReader(nil)
	packer, _ := zstd.NewWriter(nil, zstd.WithEncoderLevel(zstd.SpeedFastest))
	for _, frame := range []int{5, 40, 90, 0} {
		text, err := unpacker.DecodeAll(snapshotOf(f, openSample(f, "pcecc-example"), frame)[len(formatLine):], nil)
		if err != nil {
			f.Fatal(err)
		}
		f.Add(text, uint8(frame))
	}
	f.Fuzz(func(t *testing.T, text []byte, skip uint8) {
		if _, err := pipeline.ReadSnapshot(bytes.NewReader(text)); err == nil && !bytes.HasPrefix(text, []byte("pcepscope")) {
			t.Fatal("text without the first line was taken for a snapshot")
		}
		s, err := pipeline.ReadSnapshot(bytes.NewReader(packer.EncodeAll(text, []byte(formatLine))))
		if err != nil {
			return
		}
		p, err := pipeline.New(pipeline.Options{Depth: pipeline.Outages, Baseline: s, EndWithSnapshot: true},
			pipeline.Subscriber{Snapshot: func(s *pipeline.Snapshot) { _ = s.Write(io.Discard) }})
		if err != nil {
			return
		}
		src := openSample(t, "pcecc-example")
		defer src.Close()
		for range skip {
			_ = src.Next(new(capture.Packet))
		}
		_ = p.Run(src)
		p.Finish()
		for _, l := range p.Tracker().LSPs() {
			p.Tracker().Trace(l)
		}
	})
}

// BenchmarkSnapshot saves and loads the state at the end of the captures that make bench writes.
func BenchmarkSnapshot(b *testing.B) {
	for _, name := range []string{"churn", "churn-long"} {
		src, err := capture.Open("../../bin/captures/" + name + ".pcapng")
		if err != nil {
			b.Skip("the capture is missing: go run ./samples/internal/bench -generate")
		}
		file := snapshotOf(b, src, 0)
		var checkpoint *dissect.Checkpoint
		load := func() *pipeline.Pipeline {
			s, readErr := pipeline.ReadSnapshot(bytes.NewReader(file))
			p, err := pipeline.New(pipeline.Options{Depth: pipeline.Outages, Baseline: s, EndWithSnapshot: true}, pipeline.Subscriber{
				Before:   func(e *dissect.Event) { checkpoint = e.Checkpoint },
				Snapshot: func(s *pipeline.Snapshot) { _ = s.Write(io.Discard) },
			})
			if err := errors.Join(readErr, err); err != nil {
				b.Fatal(err)
			}
			return p
		}
		b.Run(name+"/load", func(b *testing.B) {
			for b.Loop() {
				load()
			}
			b.ReportMetric(float64(len(file)), "bytes")
		})
		b.Run(name+"/save", func(b *testing.B) {
			p := load()
			if err := p.Run(noPackets{}); err != nil {
				b.Fatal(err)
			}
			for b.Loop() {
				if err := p.Apply(&dissect.Event{Kind: dissect.KindCheckpoint, Checkpoint: checkpoint}); err != nil {
					b.Fatal(err)
				}
			}
		})
	}
}

type noPackets struct{}

func (noPackets) Next(*capture.Packet) error { return io.EOF }
func (noPackets) Close() error               { return nil }
