package replay

import (
	"bufio"
	"bytes"
	"encoding/binary"
	"fmt"
	"io"
	"os"
	"time"

	"github.com/pcepscope/pcepscope/dissect"
)

// spoolBuffer is how many bytes a spool keeps in memory. A short capture never needs a file.
const spoolBuffer = 2 << 20

// A record is an event of the capture that outlives the reader.
type record struct {
	kind  dissect.Kind
	cause dissect.Cause
	from  dissect.Side
	frame int
	time  time.Time
	conn  int // an index into Capture.conns
	data  []byte
}

// A spool keeps records in order: the latest in memory, and the others in a temporary file.
type spool struct {
	file    *os.File
	written int64
	latest  []byte
	err     error
}

const recordHeader = 3 + 8 + 8 + 4 + 4 + 4

func (s *spool) add(r *record) {
	if s.err != nil {
		return
	}
	b := s.latest
	b = append(b, byte(r.kind), byte(r.cause), byte(r.from))
	b = binary.BigEndian.AppendUint64(b, uint64(r.frame))
	b = binary.BigEndian.AppendUint64(b, uint64(r.time.Unix()))
	b = binary.BigEndian.AppendUint32(b, uint32(r.time.Nanosecond()))
	b = binary.BigEndian.AppendUint32(b, uint32(r.conn))
	b = binary.BigEndian.AppendUint32(b, uint32(len(r.data)))
	b = append(b, r.data...)
	s.latest = b
	if len(s.latest) < spoolBuffer {
		return
	}
	if err := s.flush(); err != nil {
		s.err = fmt.Errorf("a long capture needs a temporary file: %w", err)
	}
}

func (s *spool) flush() error {
	if s.file == nil {
		file, err := os.CreateTemp("", "pcepscope-replay-")
		if err != nil {
			return err
		}
		s.file = file
		_ = os.Remove(file.Name()) // so that a killed process leaves nothing; Windows refuses, and close tries again
	}
	n, err := s.file.Write(s.latest)
	s.written, s.latest = s.written+int64(n), s.latest[:0]
	return err
}

func (s *spool) close() error {
	if s.file == nil {
		return nil
	}
	err := s.file.Close()
	_ = os.Remove(s.file.Name()) // it is gone already, except on Windows
	return err
}

// A spoolReader reads the records from the start. Several can read one spool at once.
type spoolReader struct {
	in     *bufio.Reader
	header [recordHeader]byte
	err    error
}

func (s *spool) reader() *spoolReader {
	const buffer = 64 << 10
	var in io.Reader = bytes.NewReader(s.latest)
	if s.file != nil {
		in = io.MultiReader(io.NewSectionReader(s.file, 0, s.written), in)
	}
	return &spoolReader{in: bufio.NewReaderSize(in, buffer), err: s.err}
}

// next returns false at the end, and after a failure.
func (s *spoolReader) next() (r record, ok bool) {
	h := s.header[:]
	_, err := io.ReadFull(s.in, h)
	if err == io.EOF || s.err != nil {
		return r, false
	}
	if err == nil {
		r = record{
			kind: dissect.Kind(h[0]), cause: dissect.Cause(h[1]), from: dissect.Side(h[2]), frame: int(binary.BigEndian.Uint64(h[3:])),
			time: time.Unix(int64(binary.BigEndian.Uint64(h[11:])), int64(binary.BigEndian.Uint32(h[19:]))),
			conn: int(binary.BigEndian.Uint32(h[23:])), data: make([]byte, binary.BigEndian.Uint32(h[27:])),
		}
		_, err = io.ReadFull(s.in, r.data)
	}
	if err != nil {
		s.err = fmt.Errorf("reading the temporary file: %w", err)
	}
	return r, err == nil
}
