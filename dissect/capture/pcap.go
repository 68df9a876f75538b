package capture

import (
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"math/bits"
	"time"
)

// The magic numbers of pcap.
const (
	pcapMicro    = 0xa1b2c3d4
	pcapNano     = 0xa1b23c4d
	pcapModified = 0xa1b2cd34 // old Linux and some home routers: 8 more bytes in each record header

	pcapHeaderSize = 24
	// usualSnap is the largest packet that capture tools write.
	usualSnap = 256 << 10
)

// byteOrder reads the integers of a file. Unlike binary.ByteOrder, its calls are inlined.
type byteOrder struct{ big bool }

func (o byteOrder) u16(b []byte) uint16 {
	if o.big {
		return binary.BigEndian.Uint16(b)
	}
	return binary.LittleEndian.Uint16(b)
}

func (o byteOrder) u32(b []byte) uint32 {
	if o.big {
		return binary.BigEndian.Uint32(b)
	}
	return binary.LittleEndian.Uint32(b)
}

func isPcapMagic(m uint32) bool { return m == pcapMicro || m == pcapNano || m == pcapModified }

func isPcap(b []byte) bool {
	if len(b) < 4 {
		return false
	}
	m := binary.BigEndian.Uint32(b)
	return isPcapMagic(m) || isPcapMagic(bits.ReverseBytes32(m))
}

// A salvage keeps a reader going after a damaged record, by looking for the next sound one.
type salvage struct {
	*window
	lost bool // the window is not at the start of a record
}

// damage reports the record at the start of the window and begins the search.
func (s *salvage) damage(limit bool, format string, args ...any) error {
	d := &Damage{Limit: limit, Text: fmt.Sprintf("the record at byte %d ", s.offset) + fmt.Sprintf(format, args...)}
	s.lost = true
	s.skip(1)
	return d
}

// whole returns the first size bytes of the record at the start of the window.
func (s *salvage) whole(size int) ([]byte, error) {
	b, err := s.peek(size)
	if err == nil {
		return b[:size], nil
	}
	if errors.Is(err, io.EOF) && len(b) > 0 {
		return nil, s.damage(false, "is cut short: the file ends after %d of its %d bytes", len(b), size)
	}
	return nil, err
}

// search skips to the first place where a sound record starts. The test gets at least
// header bytes, and may peek further.
func (s *salvage) search(header int, sound func([]byte) (bool, error)) error {
	for s.lost {
		b, err := s.peek(header)
		if err != nil {
			return err
		}
		found, err := sound(b)
		if errors.Is(err, errIdle) {
			return err
		}
		s.lost = !found
		if s.lost {
			s.skip(1)
		}
	}
	return nil
}

func (s *salvage) tooLarge(size uint32) error {
	return s.damage(true, "claims %d bytes, past the limit of %d MiB for a packet record", size, maxRecord>>20)
}

type pcapReader struct {
	salvage
	byteOrder
	link       LinkType
	nanos      int64 // in one unit of a record's fraction of a second
	recordSize int   // of a record's header
}

func newPcapReader(w *window) (format, error) {
	b, err := w.await(pcapHeaderSize)
	if err != nil {
		return nil, errors.New("is cut short inside its pcap header")
	}
	r := &pcapReader{salvage: salvage{window: w}}
	r.header(b)
	if err := r.link.Check(); err != nil {
		return nil, fmt.Errorf("cannot be read: %w", err)
	}
	return r, nil
}

func (r *pcapReader) header(b []byte) {
	r.big = isPcapMagic(binary.BigEndian.Uint32(b))
	r.nanos, r.recordSize = 1000, 16
	switch r.u32(b) {
	case pcapNano:
		r.nanos = 1
	case pcapModified:
		r.recordSize = 24
	}
	r.link = LinkType(r.u32(b[20:]) & 0xffff) // the upper bits describe the FCS
	r.skip(pcapHeaderSize)
}

func (r *pcapReader) next(p *Packet) error {
	b, err := r.recordHeader()
	if err != nil {
		return err
	}
	captured, length := r.u32(b[8:]), r.u32(b[12:])
	switch {
	case captured > maxRecord:
		return r.tooLarge(captured)
	case captured == 0 && length == 0 && r.u32(b) == 0:
		return r.damage(false, "is all zeros")
	case captured > length && length > 0 && captured-length > 64: // some writers leave out a link header
		return r.damage(false, "is corrupt: it claims %d bytes of a packet of %d", captured, length)
	}
	if b, err = r.whole(r.recordSize + int(captured)); err != nil {
		return err
	}
	r.skip(len(b))
	*p = Packet{
		Time:   time.Unix(int64(r.u32(b)), int64(r.u32(b[4:]))*r.nanos).UTC(),
		Link:   r.link,
		Data:   b[r.recordSize:len(b):len(b)],
		Length: int(min(max(length, captured), maxRecord)),
	}
	return nil
}

// recordHeader moves to the next record, past damage and past the headers of files joined by cat.
func (r *pcapReader) recordHeader() ([]byte, error) {
	if r.lost {
		if err := r.search(r.recordSize, r.sound); err != nil {
			return nil, err
		}
	}
	for {
		b, err := r.whole(r.recordSize)
		if err != nil || !isPcap(b) {
			return b, err
		}
		if b, err = r.whole(pcapHeaderSize); err != nil {
			return nil, err
		}
		r.header(b)
	}
}

// sound reports whether b starts with a likely record that ends the file, or that is
// followed by another from the same day.
func (r *pcapReader) sound(b []byte) (bool, error) {
	if !r.likely(b) {
		return false, nil
	}
	second, size := int64(r.u32(b)), r.recordSize+int(r.u32(b[8:]))
	b, err := r.peek(size + r.recordSize)
	if err != nil {
		return len(b) == size, err
	}
	const day = 24 * 60 * 60
	step := int64(r.u32(b[size:])) - second
	return r.likely(b[size:]) && -day < step && step < day, nil
}

func (r *pcapReader) likely(b []byte) bool {
	captured, length := r.u32(b[8:]), r.u32(b[12:])
	return captured >= 20 && captured <= length && length <= usualSnap && int64(r.u32(b[4:]))*r.nanos < 1e9
}
