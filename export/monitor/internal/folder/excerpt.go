package folder

import (
	"bufio"
	"cmp"
	"encoding/binary"
	"io"
	"math/bits"
	"os"
	"time"

	"github.com/pcepscope/pcepscope/dissect/capture"
)

// Every pcapng block has its type, its length, and at its end the length again.
// The folder's own files are little-endian, with times in nanoseconds.
const (
	smallestBlock, largestBlock = 12, 1 << 20

	packetBlock     = 6
	packetTimeStart = 12 // two words, the high one first
)

// An excerptEnd says where an incident's packets end: at a time, or once those after its alert have filled the room.
type excerptEnd struct {
	noticed, until time.Time
	room           int64
	reached        bool
}

// take notes a block that is copied. The first packet past the end is copied too, to show that the capture went on until then.
func (e *excerptEnd) take(block []byte) {
	if binary.LittleEndian.Uint32(block) != packetBlock || len(block) < packetTimeStart+8 {
		return
	}
	at := int64(bits.RotateLeft64(binary.LittleEndian.Uint64(block[packetTimeStart:]), 32))
	if at > e.noticed.UnixNano() {
		e.room -= int64(len(block))
		e.reached = at > e.until.UnixNano() || e.room <= 0
	}
}

// copyPackets joins the files of segments, as pcapng allows. It copies their blocks as they are, which is
// several times faster than reading and writing packets, and leaves out what follows damage in a file.
func copyPackets(w io.Writer, segments []Segment, end *excerptEnd) error {
	in, copied := bufio.NewReaderSize(nil, largestBlock), int64(0)
	w = countingWriter{w, func(n int) { copied += int64(n) }}
	for _, s := range segments {
		if end.reached {
			break
		}
		file, err := os.Open(s.packetsPath())
		if err != nil {
			continue // it has no packets, or they could not be saved
		}
		in.Reset(file)
		if err := cmp.Or(copyBlocks(w, in, end), file.Close()); err != nil {
			return err
		}
	}
	if copied == 0 {
		return capture.NewWriter(w).Flush()
	}
	return nil
}

func copyBlocks(w io.Writer, in *bufio.Reader, end *excerptEnd) error {
	for !end.reached {
		chunk, _ := in.Peek(in.Size()) // less at the end of the file
		whole := 0
		for !end.reached && len(chunk)-whole >= smallestBlock {
			length := int64(binary.LittleEndian.Uint32(chunk[whole+4:]))
			if length < smallestBlock || length > int64(len(chunk)-whole) {
				break
			}
			end.take(chunk[whole:][:length])
			whole += int(length)
		}
		if whole == 0 {
			return nil
		}
		if _, err := w.Write(chunk[:whole]); err != nil {
			return err
		}
		_, _ = in.Discard(whole) // they are buffered
	}
	return nil
}
