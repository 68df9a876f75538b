package folder

import (
	"errors"
	"io"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/pcepscope/pcepscope/dissect/capture"
)

func TestATornLastBlockIsNoDamage(t *testing.T) {
	const packets, blockSize = 3, 32 + 20
	dir, now := t.TempDir(), time.Unix(1e9, 0)
	f, err := Open(dir, Limits{Size: 1 << 20, Age: time.Hour})
	if err != nil {
		t.Fatal(err)
	}
	segment, err := f.Cut(now)
	for range packets {
		err = errors.Join(err, f.WritePacket(&capture.Packet{Time: now, Link: capture.LinkRaw, Data: make([]byte, 20)}))
	}
	if err := errors.Join(err, f.Close()); err != nil {
		t.Fatal(err)
	}
	size := f.Size()
	for lost := range size {
		if err := os.Truncate(segment.packetsPath(), size-lost); err != nil {
			t.Fatal(err)
		}
		segments, _ := List(dir)
		src, got := Packets(segments), int64(0)
		for err = src.Next(new(capture.Packet)); err == nil; err = src.Next(new(capture.Packet)) {
			got++
		}
		if want := max(packets-(lost+blockSize-1)/blockSize, 0); !errors.Is(err, io.EOF) || got != want {
			t.Fatalf("without its last %d bytes: %d packets, want %d; %v", lost, got, want, err)
		}
	}
}

func TestAFolderOfANewerReleaseIsRefused(t *testing.T) {
	dir := t.TempDir()
	if err := os.WriteFile(filepath.Join(dir, formatFile), []byte("pcepscope monitor 2\n"), 0o600); err != nil {
		t.Fatal(err)
	}
	if _, err := Open(dir, Limits{}); err == nil || !strings.Contains(err.Error(), "use a newer pcepscope") {
		t.Errorf("got %v", err)
	}
}
