package capture

import (
	"bytes"
	"compress/bzip2"
	"errors"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"strings"
	"sync"
	"sync/atomic"

	"github.com/klauspost/compress/gzip"
	"github.com/klauspost/compress/zstd"

	"github.com/pcepscope/pcepscope/dissect/capture/internal/pasted"
)

const (
	// Real captures shrink about tenfold. Past bombSize, one that shrank by more than
	// bombRatio is taken for a compression bomb.
	bombSize  = 256 << 20
	bombRatio = 500
	// maxCompressions allows for a file that was compressed again on its way.
	maxCompressions = 3
	maxZstdWindow   = 128 << 20
	// maxDamage is how many damaged places of one file are reported.
	maxDamage = 20
)

var (
	errEmpty = errors.New("is empty")
	errBomb  = fmt.Errorf("it expands more than %d times, the limit for compressed input; decompress it first if it is sound", bombRatio)
)

// A format parses one kind of file. Its Damage does not name the file. It sets a packet's Frame
// to the number of frames that it has passed over since the last, and numbers the inputs within the file.
type format interface {
	next(p *Packet) error
}

// An input is one open file or pipe.
type input struct {
	name   string
	number int // among the files that are read together
	source io.Reader
	file   *os.File // to close; nil if the reader is someone else's
	size   int64    // -1 for a pipe
	read   atomic.Int64

	window  *window
	format  format
	damaged int
	ended   bool

	closed    chan struct{}
	closeOnce sync.Once
}

func newInput(name string, r io.Reader, number int) *input {
	return &input{name: name, number: number, source: r, size: -1, closed: make(chan struct{})}
}

// start reads enough to know the format. It closes the input if it fails.
func (in *input) start() error {
	err := in.measure()
	if err == nil {
		err = in.decompress()
	}
	if err == nil {
		in.format, err = in.detect()
	}
	if err != nil {
		in.close()
		return fmt.Errorf("%s %w", in.name, err)
	}
	return nil
}

func (in *input) measure() error {
	switch r := in.source.(type) {
	case *os.File:
		info, err := r.Stat()
		if err != nil {
			return fmt.Errorf("cannot be read: %w", err)
		}
		if info.IsDir() {
			return fmt.Errorf("is a folder; name the captures in it, as in %s", filepath.Join(in.name, "*.pcap"))
		}
		if info.Mode().IsRegular() {
			in.size = info.Size()
		}
	case interface{ Size() int64 }:
		in.size = r.Size()
	}
	return nil
}

// Read counts the bytes taken from the source.
func (in *input) Read(p []byte) (int, error) {
	n, err := in.source.Read(p)
	in.read.Add(int64(n))
	return n, err
}

// decompress sets up the window, behind as many decompressors as the input needs.
func (in *input) decompress() error {
	w := &window{r: in}
	release := func() {}
	depth := 0
	for ; depth < maxCompressions; depth++ {
		magic, _ := w.peek(4) // detect reports a failure
		r, err := decompressor(magic, w)
		if err != nil {
			release()
			return fmt.Errorf("cannot be decompressed: %w", err)
		}
		if r == nil {
			break
		}
		if z, ok := r.(*zstd.Decoder); ok {
			inner := release
			release = func() { z.Close(); inner() }
		}
		w = &window{r: &bombGuard{r: r, compressed: &in.read}}
	}
	if live := in.size < 0; live || depth > 0 {
		w = &window{r: newPump(w, live, in.closed, release)}
	}
	in.window = w
	return nil
}

// decompressor returns nil if the magic number is not that of a compressed file.
func decompressor(magic []byte, r io.Reader) (io.Reader, error) {
	has := func(s string) bool { return bytes.HasPrefix(magic, []byte(s)) }
	switch {
	case has("\x1f\x8b"):
		return gzip.NewReader(r)
	case has("\x28\xb5\x2f\xfd"), has("\x50\x2a\x4d\x18"): // pzstd starts with a skippable frame
		return zstd.NewReader(r, zstd.WithDecoderConcurrency(1), zstd.WithDecoderMaxWindow(maxZstdWindow))
	case has("BZh"):
		return bzip2.NewReader(r), nil
	}
	return nil, nil
}

type bombGuard struct {
	r          io.Reader
	compressed *atomic.Int64
	expanded   int64
}

func (g *bombGuard) Read(p []byte) (int, error) {
	if g.expanded > bombSize && g.expanded > bombRatio*g.compressed.Load() {
		return 0, errBomb
	}
	n, err := g.r.Read(p)
	g.expanded += int64(n)
	return n, err
}

// detect tells the format by the content. Its errors continue a sentence that starts with the name.
func (in *input) detect() (format, error) {
	b, err := in.window.await(4)
	switch {
	case len(b) == 0 && errors.Is(err, io.EOF):
		return nil, errEmpty
	case err != nil && !errors.Is(err, io.EOF):
		return nil, fmt.Errorf("cannot be read: %w", err)
	case isPcap(b):
		return newPcapReader(in.window)
	case isPcapng(b):
		return newPcapngReader(in.window)
	case isMessageHeader(b) && !isText(b):
		return newRawReader(in.window, in.number, 0)
	}
	b, _ = in.window.await(readSize / 2) // a short file is fine
	if what := foreignFormat(in.name, b); what != "" {
		return nil, errors.New(what)
	}
	if isText(b) {
		return newHexReader(in.window, in.number)
	}
	if message, remark := pasted.WrapObjects(b); message != nil && len(b) < readSize/2 {
		return formatOf(&pasted.Text{Messages: message, Remarks: []string{remark}, Excerpt: true}, in.number)
	}
	if lead := findMessages(b); lead >= 0 {
		return newRawReader(in.window, in.number, lead)
	}
	return nil, errNoCapture
}

var errNoCapture = errors.New("is not a capture: expected pcap, pcapng, raw PCEP bytes, or PCEP in hex")

// foreignFormat names a format that is not read and says how to convert it, or returns "".
func foreignFormat(name string, b []byte) string {
	const editcap = "convert it with: editcap -F pcapng FILE out.pcapng"
	for _, f := range []struct {
		offset                    int
		magic, suffix, what, cure string
	}{
		{0, "snoop\x00\x00\x00", "", "a Sun snoop capture", editcap},
		{0, "GMBU", "", "a Microsoft Network Monitor capture", editcap},
		{0, "RTSS", "", "a Microsoft Network Monitor capture", editcap},
		{0, "XCP\x00", "", "a NetXray or Windows Sniffer capture", editcap},
		{0, "TRSNIFF data", "", "a Sniffer capture", editcap},
		{0, "\x7fver", "", "an OmniPeek capture", editcap},
		{0, "ObserverPktBuffer", "", "a Viavi Observer capture", editcap},
		{0, "iptrace ", "", "an AIX iptrace capture", editcap},
		{0, "\xaa\xaa\xaa\xaa", "", "an InfoVista 5View capture", editcap},
		{0, "\x00\x00\x00\x01\x00\x00\x00\x00\x00\x07\xd0\x00", "", "an HP-UX nettl capture", editcap},
		{0, "", ".erf", "an Endace ERF capture", editcap},
		{0, "", ".etl", "a Windows event trace", "convert it with etl2pcapng or: pktmon etl2pcap FILE"},
		{0, "\xfd7zXZ\x00", "", "compressed with xz", "try: xz -dc FILE | pcepscope decode -"},
		{0, "\x04\x22\x4d\x18", "", "compressed with lz4", "try: lz4 -dc FILE | pcepscope decode -"},
		{0, "PK\x03\x04", "", "a zip archive", "unpack it first: unzip FILE"},
		{0, "7z\xbc\xaf", "", "a 7-Zip archive", "unpack it first: 7z x FILE"},
		{257, "ustar", "", "a tar archive", "unpack it first: tar xf FILE"},
		{0, "\xff\xfe\x18\x25", "", "a capture that PowerShell's > saved as text", "capture again with -w FILE"},
		{0, "version https://git-lfs", "", "a Git LFS pointer", "fetch the capture with: git lfs pull"},
	} {
		if bytes.HasPrefix(b[min(f.offset, len(b)):], []byte(f.magic)) && strings.HasSuffix(strings.ToLower(name), f.suffix) {
			return fmt.Sprintf("is %s, which is not read; %s", f.what, f.cure)
		}
	}
	return ""
}

// next returns a packet, errIdle, a *Damage, io.EOF, or an error of the system.
func (in *input) next(p *Packet) error {
	for !in.ended {
		err := in.format.next(p)
		if err == nil {
			return nil
		}
		d, ok := errors.AsType[*Damage](err)
		if !ok {
			return in.failure(err)
		}
		in.damaged++
		if in.damaged == maxDamage {
			d.Text += "; further damage is not reported"
		}
		if in.damaged <= maxDamage {
			return &Damage{Limit: d.Limit, Remark: d.Remark, Text: in.name + ": " + d.Text}
		}
	}
	return io.EOF
}

// failure turns the error of a decompressor into damage that ends the file.
func (in *input) failure(err error) error {
	if _, system := errors.AsType[*os.PathError](err); system {
		return err
	}
	if errors.Is(err, io.EOF) || errors.Is(err, errIdle) || errors.Is(err, os.ErrClosed) {
		return err
	}
	in.ended = true
	if errors.Is(err, io.ErrUnexpectedEOF) {
		return &Damage{Text: in.name + ": the compressed file is cut short"}
	}
	limit := errors.Is(err, errBomb) || errors.Is(err, zstd.ErrWindowSizeExceeded)
	return &Damage{Limit: limit, Text: fmt.Sprintf("%s: not read past byte %d: %v", in.name, in.window.offset, err)}
}

func (in *input) close() {
	in.closeOnce.Do(func() {
		close(in.closed)
		if in.file != nil {
			_ = in.file.Close() // it was only read
		}
	})
}
