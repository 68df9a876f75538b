package capture

import (
	"encoding/binary"
	"io"
	"math"
	"slices"
	"strconv"
	"strings"
)

// A Sink takes packets, as a Writer does. It must not keep p or p.Data.
type Sink interface {
	WritePacket(p *Packet) error
}

// A Writer writes pcapng with nanosecond times and any mix of link types.
//
// Unlike gopacket's, it hands only whole blocks to the underlying writer, so a process
// that is killed between two writes leaves a valid file. The first write error sticks:
// every later call returns it, and so checking Flush alone is enough.
type Writer struct {
	out     io.Writer
	buf     []byte
	devices map[writerDevice]uint32 // their interface IDs
	open    map[int]uint32          // an interface of each input that has not ended
	flushed int64
	err     error
}

// A writerDevice is what a Writer describes an interface for.
type writerDevice struct {
	link  LinkType
	input int
}

// Packets of several files keep their [Packet.Input] and [Packet.Ended] in one file: the description of an
// interface numbers its input, and a comment in a statistics block marks the end.
const (
	inputMark    = "pcepscope input "
	inputEndMark = "pcepscope: the input ends here"
)

// The blocks that a Writer produces (draft-ietf-opsawg-pcapng).
const (
	writeSection    = 0x0a0d0d0a
	writeInterface  = 1
	writeStatistics = 5
	writePacket     = 6
	writeSecrets    = 10

	writeBufferSize = 256 << 10
)

// NewWriter starts a pcapng file on out. Call Flush after the last packet.
func NewWriter(out io.Writer) *Writer {
	const byteOrderMagic, version, unknownLength, optionApplication = 0x1a2b3c4d, 1, ^uint32(0), 4
	w := &Writer{out: out, devices: map[writerDevice]uint32{}, open: map[int]uint32{}}
	w.block(writeSection, option(optionApplication, "pcepscope"), byteOrderMagic, version, unknownLength, unknownLength)
	return w
}

// WritePacket adds p to the file, after its Secrets. An Idle packet adds nothing and flushes instead.
func (w *Writer) WritePacket(p *Packet) error {
	if p.Idle || w.err != nil {
		return w.Flush()
	}
	if len(p.Secrets) > 0 {
		_ = w.WriteSecrets(p.Secrets) // only buffers
	}
	var ns uint64 // the format has no times before 1970
	if p.Time.Unix() >= 0 {
		ns = uint64(p.Time.UnixNano())
	}
	for _, input := range p.Ended {
		if id, ok := w.open[input]; ok {
			delete(w.open, input)
			w.block(writeStatistics, option(optionComment, inputEndMark), id, uint32(ns>>32), uint32(ns))
		}
	}
	size, body := len(p.Data), p.Data
	if len(p.Comments) > 0 {
		body = withComments(p.Data, p.Comments)
	}
	w.block(writePacket, body, w.interfaceID(p), uint32(ns>>32), uint32(ns), uint32(size), uint32(max(p.Length, size)))
	if len(w.buf) >= writeBufferSize {
		return w.Flush()
	}
	return nil
}

// WriteSecrets embeds a TLS key log in the SSLKEYLOGFILE form.
// Readers expect it before the packets that it decrypts.
func (w *Writer) WriteSecrets(keyLog []byte) error {
	const tlsKeyLog = 0x544c534b
	if w.err == nil {
		w.block(writeSecrets, keyLog, tlsKeyLog, uint32(len(keyLog)))
	}
	return w.err
}

// Flush writes what is buffered, and returns the first error that any write met.
func (w *Writer) Flush() error {
	if w.err != nil || len(w.buf) == 0 {
		return w.err
	}
	n, err := w.out.Write(w.buf)
	if err == nil && n < len(w.buf) {
		err = io.ErrShortWrite
	}
	w.flushed += int64(n)
	w.buf, w.err = w.buf[:0], err
	return err
}

// interfaceID returns the interface that stands for p's link type and input, describing it on first use.
func (w *Writer) interfaceID(p *Packet) uint32 {
	const noSnapLength, optionDescription, optionResolution, nanoseconds = 0, 3, 9, "\x09"
	device := writerDevice{p.Link, p.Input}
	if len(w.devices) >= maxInterfaces/2 { // the rest are left for link types
		if _, known := w.devices[device]; !known {
			device.input = 0
		}
	}
	id, known := w.devices[device]
	if !known {
		var options []byte
		if device.input != 0 {
			options = appendOption(nil, optionDescription, inputMark+strconv.Itoa(device.input))
		}
		id = uint32(len(w.devices))
		w.devices[device], w.open[device.input] = id, id
		w.block(writeInterface, append(options, option(optionResolution, nanoseconds)...), uint32(p.Link), noSnapLength)
	}
	return id
}

// block buffers a block whose body is fields and then data.
func (w *Writer) block(kind uint32, data []byte, fields ...uint32) {
	pad := -len(data) & 3
	size := uint32(12 + 4*len(fields) + len(data) + pad)
	b := binary.LittleEndian.AppendUint32(w.buf, kind)
	b = binary.LittleEndian.AppendUint32(b, size)
	for _, f := range fields {
		b = binary.LittleEndian.AppendUint32(b, f)
	}
	b = append(append(b, data...), "\x00\x00\x00"[:pad]...)
	w.buf = binary.LittleEndian.AppendUint32(b, size)
}

// option returns an option list that holds one option.
func option(code uint16, value string) []byte {
	return append(appendOption(nil, code, value), endOfOptions...)
}

const optionComment, endOfOptions = 1, "\x00\x00\x00\x00"

// withComments returns a packet's padded data and its options. A comment is cut to the 65,535 bytes that an option holds.
func withComments(data []byte, comments []string) []byte {
	b := append(slices.Clone(data), make([]byte, -len(data)&3)...)
	for _, text := range comments {
		if len(text) > math.MaxUint16 {
			text = strings.ToValidUTF8(text[:math.MaxUint16], "")
		}
		b = appendOption(b, optionComment, text)
	}
	return append(b, endOfOptions...)
}

func appendOption(b []byte, code uint16, value string) []byte {
	b = binary.LittleEndian.AppendUint16(b, code)
	b = binary.LittleEndian.AppendUint16(b, uint16(len(value)))
	return append(append(b, value...), make([]byte, -len(value)&3)...)
}
