package capture

import (
	"bytes"
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"testing/iotest"

	"github.com/klauspost/compress/gzip"
	"github.com/klauspost/compress/zstd"
)

// A scribe writes the parts of capture files, independently of Writer.
type scribe struct{ binary.AppendByteOrder }

var little, big = scribe{binary.LittleEndian}, scribe{binary.BigEndian}

func (s scribe) words(values ...uint32) (b []byte) {
	for _, v := range values {
		b = s.AppendUint32(b, v)
	}
	return b
}

func (s scribe) pair(a, b uint16) []byte { return s.AppendUint16(s.AppendUint16(nil, a), b) }

// pcap returns a file with a packet in each of the given seconds.
func (s scribe) pcap(magic, fraction uint32, seconds ...uint32) []byte {
	b := unhex(s.words(magic), s.pair(2, 4), s.words(0, 0, 65535, 1))
	for _, second := range seconds {
		b = unhex(b, s.words(second, fraction, 58, 58), framed4)
	}
	return b
}

func pcapAt(seconds ...uint32) []byte { return little.pcap(0xa1b2c3d4, 500000, seconds...) }

func (s scribe) block(kind uint32, parts ...any) []byte {
	body := unhex(parts...)
	body = append(body, make([]byte, -len(body)&3)...)
	size := uint32(12 + len(body))
	return unhex(s.words(kind, size), body, s.words(size))
}

func (s scribe) section(minor uint16) []byte {
	return s.block(0x0a0d0d0a, s.words(0x1a2b3c4d), s.pair(1, minor), "ffffffffffffffff")
}

func (s scribe) device(link uint16, options ...any) []byte {
	return s.block(1, s.pair(link, 0), s.words(0), unhex(options...))
}

func (s scribe) packet(device, units uint32, data []byte) []byte {
	return s.block(6, s.words(device, 0, units, uint32(len(data)), uint32(len(data))), data)
}

func gzipped(b []byte) []byte {
	var out bytes.Buffer
	w, _ := gzip.NewWriterLevel(&out, gzip.BestSpeed)
	_, _ = w.Write(b)
	_ = w.Close()
	return out.Bytes()
}

func zstded(b []byte) []byte {
	w, _ := zstd.NewWriter(nil)
	return w.EncodeAll(b, nil)
}

// drainSource returns the time of each packet that holds TCP, and the text of each damage in brackets.
func drainSource(t testing.TB, src Source) string {
	t.Helper()
	defer src.Close()
	var words []string
	var d Decoder
	for frames := 0; ; {
		var p Packet
		err := src.Next(&p)
		_, damaged := errors.AsType[*Damage](err)
		switch {
		case damaged:
			words = append(words, "["+err.Error()+"]")
		case errors.Is(err, io.EOF):
			return strings.Join(words, " ")
		case err != nil:
			t.Fatal(err)
		case !p.Idle:
			if p.Frame <= frames {
				t.Fatalf("frame %d follows frame %d", p.Frame, frames)
			}
			frames = p.Frame
			if d.Decode(&p) == ContentTCP {
				words = append(words, fmt.Sprint(float64(p.Time.UnixNano())/1e9)+string(p.Secrets))
			}
		}
	}
}

var (
	ngStart = unhex(little.section(0), little.device(1))
	ngOne   = unhex(ngStart, little.packet(0, 1500000, framed4))
	ngNext  = little.packet(0, 2500000, framed4)
)

var containers = []struct {
	name string
	data []byte
	want string
}{
	{"pcap", pcapAt(1, 2), "1.5 2.5"},
	{"big-endian", big.pcap(0xa1b2c3d4, 500000, 1), "1.5"},
	{"nanoseconds", little.pcap(0xa1b23c4d, 1, 1), "1.000000001"},
	{"big-endian nanoseconds", big.pcap(0xa1b23c4d, 1, 1), "1.000000001"},
	{"modified pcap", unhex(little.pcap(0xa1b2cd34, 0), little.words(1, 0, 58, 58, 0, 0), framed4), "1"},
	{"FCS bits in the link type", unhex(pcapAt()[:23], "24", pcapAt(1)[24:]), "1.5"},
	{"joined by cat", unhex(pcapAt(1), big.pcap(0xa1b23c4d, 0, 2)), "1.5 2"},
	{"no packets", pcapAt(), ""},
	{"gzip", gzipped(pcapAt(1, 2)), "1.5 2.5"},
	{"two gzip members", unhex(gzipped(ngOne), gzipped(ngNext)), "1.5 2.5"},
	{"zstd", zstded(ngOne), "1.5"},
	{"compressed twice", gzipped(zstded(ngOne)), "1.5"},
	{"pcapng 1.2", unhex(little.section(2), ngOne[28:]), "1.5"},
	{"sections of both byte orders", unhex(ngOne, big.section(0), big.device(101), big.packet(0, 2000000, plain6)), "1.5 2"},
	{"mixed links and clocks", unhex(ngStart, little.device(228, little.pair(9, 1), "03000000"), little.device(105),
		little.device(1, little.pair(9, 1), "82000000", little.pair(14, 8), little.words(10, 0)),
		little.packet(1, 1250, plain4), little.packet(2, 0, framed4), little.packet(3, 1, framed4)), "1.25 10.25"},
	{"simple, old and unknown blocks", unhex(ngOne, little.block(0xbad, "00"), little.block(3, little.words(58), framed4),
		little.block(2, little.words(0, 0, 2000000, 58, 58), framed4)), "1.5 1.5 2"},
	{"secrets", unhex(ngOne, little.block(10, little.words(0x544c534b, 3), []byte("key")), ngNext, ngNext), "1.5 2.5key\n 2.5"},

	{"cut in a packet", pcapAt(1, 2)[:170], "1.5 [f: the record at byte 98 is cut short: the file ends after 72 of its 74 bytes]"},
	{"cut after a record header", pcapAt(1, 2)[:114], "1.5 [f: the record at byte 98 is cut short: the file ends after 16 of its 74 bytes]"},
	{"cut pcapng", unhex(ngOne, ngNext[:20]), "1.5 [f: the record at byte 140 is cut short: the file ends after 20 of its 92 bytes]"},
	{"cut gzip", unhex(gzipped(ngOne), gzipped(ngNext)[:12]), "1.5 [f: the compressed file is cut short]"},
	{"zeros at the end", unhex(pcapAt(1), make([]byte, 999)), "1.5 [f: the record at byte 98 is all zeros]"},
	{"a record of 4 GB", unhex(pcapAt(1), little.words(1, 0, 1<<32-1, 1<<32-1), pcapAt(2, 3)[24:]),
		"1.5 [f: the record at byte 98 claims 4294967295 bytes, past the limit of 16 MiB for a packet record] 2.5 3.5"},
	{"a block of 4 GB", unhex(ngOne, little.words(6, 1<<32-4), ngNext),
		"1.5 [f: the record at byte 140 claims 4294967292 bytes, past the limit of 16 MiB for a packet record] 2.5"},
	{"a corrupt block", unhex(ngOne, ngNext[:50], ngNext), "1.5 [f: the record at byte 140 is corrupt: its two lengths differ] 2.5"},
	{"an unknown interface", unhex(ngStart, little.packet(4, 0, framed4), ngNext),
		"[f: the record at byte 48 belongs to interface 4, which the file does not describe] 2.5"},
}

func TestContainers(t *testing.T) {
	for _, tt := range containers {
		t.Run(tt.name, func(t *testing.T) {
			for _, r := range []io.Reader{bytes.NewReader(tt.data), iotest.OneByteReader(bytes.NewReader(tt.data))} {
				src, err := NewReader("f", r)
				if err != nil {
					t.Fatal(err)
				}
				if got := drainSource(t, src); got != tt.want {
					t.Errorf("from a %T:\ngot  %q\nwant %q", r, got, tt.want)
				}
			}
		})
	}
}

func saveFiles(t *testing.T, contents ...[]byte) (paths []string) {
	dir := t.TempDir()
	for i, b := range contents {
		paths = append(paths, filepath.Join(dir, fmt.Sprint("file", i)))
		if err := os.WriteFile(paths[i], b, 0o600); err != nil {
			t.Fatal(err)
		}
	}
	return paths
}

func TestMerge(t *testing.T) {
	paths := saveFiles(t, pcapAt(7, 8), gzipped(pcapAt(3, 5)), pcapAt(), unhex(ngOne, little.packet(0, 4000000, framed4)))
	for range 2 {
		src, err := Open(paths...)
		if err != nil {
			t.Fatal(err)
		}
		if got, want := drainSource(t, src), "1.5 3.5 4 5.5 7.5 8.5"; got != want {
			t.Errorf("got %s, want %s", got, want)
		}
		if read, total := Progress(src); read != total || total == 0 {
			t.Errorf("progress is %d of %d", read, total)
		}
		slices.Reverse(paths)
	}
}

func TestRefusals(t *testing.T) {
	for want, path := range map[string]string{
		"is a folder":                           t.TempDir(),
		"absent.pcap: ":                         filepath.Join(t.TempDir(), "absent.pcap"),
		"is empty":                              saveFiles(t, nil)[0],
		"is not a capture":                      saveFiles(t, []byte("Dear diary,\non 20 May I ate 2 beef cafe meals.\n"))[0],
		"is not a capture: ":                    saveFiles(t, unhex("89504e470d0a1a0a0000000d"))[0],
		"cut short inside its pcap header":      saveFiles(t, pcapAt()[:10])[0],
		"Sun snoop capture, which is not read":  saveFiles(t, []byte("snoop\x00\x00\x00\x00\x00\x00\x02"))[0],
		"xz -dc":                                saveFiles(t, []byte("\xfd7zXZ\x00\x00"))[0],
		"link type 105 (802.11) is not support": saveFiles(t, unhex(pcapAt()[:20], little.words(105)))[0],
	} {
		if _, err := Open(path); err == nil || !strings.Contains(err.Error(), want) || strings.Contains(err.Error(), "\n") {
			t.Errorf("got %v, want one line with %q", err, want)
		}
	}
}

func TestCompressionBomb(t *testing.T) {
	padding := zstded(little.block(0xbad, make([]byte, 8<<20)))
	src, err := Open(saveFiles(t, unhex(zstded(ngOne), bytes.Repeat(padding, 5000)), pcapAt(9))...)
	if err != nil {
		t.Fatal(err)
	}
	got := drainSource(t, src)
	if !strings.HasPrefix(got, "1.5 [") || !strings.Contains(got, "more than 500 times, the limit") || !strings.HasSuffix(got, "] 9.5") {
		t.Errorf("got %s", got)
	}
}

func TestPipePauses(t *testing.T) {
	r, w := io.Pipe()
	defer r.Close()
	data, goOn := pcapAt(1, 2), make(chan bool)
	go func() {
		_, _ = w.Write(data[:120]) // into the second record
		<-goOn
		_, _ = w.Write(data[120:])
	}()
	src, err := NewReader("pipe", r)
	if err != nil {
		t.Fatal(err)
	}
	var p Packet
	await := func(frame int, idle bool) {
		for p = (Packet{}); p.Frame != frame || p.Idle != idle; {
			if err := src.Next(&p); err != nil {
				t.Fatal(err)
			}
		}
	}
	await(1, false)
	await(0, true)
	close(goOn)
	if await(2, false); !bytes.Equal(p.Data, framed4) {
		t.Errorf("got %x", p.Data)
	}
	go src.Close() // the writer never closes
	if got := drainSource(t, src); got != "" {
		t.Errorf("got %s", got)
	}
}

func FuzzContainers(f *testing.F) {
	for _, tt := range containers {
		f.Add(tt.data)
	}
	f.Add(unhex("20020004 200a0008 20100004"))
	f.Fuzz(func(t *testing.T, data []byte) {
		if src, err := NewReader("f", bytes.NewReader(data)); err == nil {
			drainSource(t, src)
		}
	})
}
