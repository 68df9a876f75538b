package folder

import (
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"os"

	"github.com/pcepscope/pcepscope/dissect/capture"
)

// Packets returns the packets of segments, in the order in which they were saved.
func Packets(segments []Segment) capture.Source { return &source{rest: segments} }

type source struct {
	rest    []Segment
	file    *os.File
	packets capture.Source
	frames  int
}

func (s *source) Next(p *capture.Packet) error {
	for {
		if s.packets != nil {
			err := s.packets.Next(p)
			if err == nil && !p.Idle {
				s.frames++
				p.Frame = s.frames
			}
			if !errors.Is(err, io.EOF) {
				return err
			}
			_ = s.Close() // it was only read
		}
		if len(s.rest) == 0 {
			return io.EOF
		}
		next := s.rest[0]
		s.rest = s.rest[1:]
		if err := s.open(next); err != nil {
			return &capture.Damage{Text: fmt.Sprintf("%v; its packets are left out", err)}
		}
	}
}

func (s *source) open(segment Segment) error {
	if segment.PacketsSize == 0 {
		return nil
	}
	file, err := os.Open(segment.packetsPath())
	if err != nil {
		return err
	}
	whole := wholeBlocks(file, segment.PacketsSize)
	if whole == 0 {
		return file.Close()
	}
	s.packets, err = capture.NewReader(file.Name(), io.NewSectionReader(file, 0, whole))
	if err != nil {
		_ = file.Close() // the first error is the one that matters
		return err
	}
	s.file = file
	return nil
}

func (s *source) Close() error {
	if s.packets == nil {
		return nil
	}
	_ = s.packets.Close() // it holds nothing but the file
	s.packets = nil
	return s.file.Close()
}

// wholeBlocks returns the length of a pcapng file without a last block that is only partly written,
// as it is during a write or after a kill. Damage elsewhere stays in, for the reader to report.
func wholeBlocks(file io.ReaderAt, size int64) int64 {
	word := func(offset int64) int64 {
		var b [4]byte
		if _, err := file.ReadAt(b[:], offset); err != nil {
			return 0
		}
		return int64(binary.LittleEndian.Uint32(b[:]))
	}
	// A block gives its length after its type, and again at its end.
	if last := word(size - 4); last >= smallestBlock && last <= size && word(size-last+4) == last {
		return size
	}
	var offset int64
	for size-offset >= smallestBlock {
		length := word(offset + 4)
		if length < smallestBlock || length > largestBlock {
			return size
		}
		if offset+length > size {
			break
		}
		offset += length
	}
	return offset
}
