package capture

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"slices"
	"strings"
	"time"

	"golang.org/x/text/encoding"
	"golang.org/x/text/encoding/unicode"
	"golang.org/x/text/encoding/unicode/utf32"
	"golang.org/x/text/transform"
)

// maxHexText is the limit on pasted hex, which is read whole.
const maxHexText = 64 << 20

// toUTF8 returns the transformer for text that starts with b.
func toUTF8(b []byte) transform.Transformer {
	switch {
	case bytes.HasPrefix(b, []byte("\xff\xfe\x00\x00")), bytes.HasPrefix(b, []byte("\x00\x00\xfe\xff")):
		return utf32.UTF32(utf32.LittleEndian, utf32.ExpectBOM).NewDecoder()
	case len(b) >= 4 && b[0] != 0 && b[1] == 0 && b[3] == 0:
		return unicode.UTF16(unicode.LittleEndian, unicode.IgnoreBOM).NewDecoder()
	case len(b) >= 4 && b[0] == 0 && b[1] != 0 && b[2] == 0:
		return unicode.UTF16(unicode.BigEndian, unicode.IgnoreBOM).NewDecoder()
	}
	return unicode.BOMOverride(encoding.Nop.NewDecoder())
}

// isText reports whether b starts like text: with none of the control bytes that fill a PCEP message.
func isText(b []byte) bool {
	start, _, _ := transform.Bytes(toUTF8(b), b[:min(len(b), 64)]) // the cut may split a character
	return !slices.ContainsFunc(start, func(c byte) bool { return c < '\a' })
}

// newHexReader reads a hex dump of PCEP messages, or of whole packets.
func newHexReader(w *window, number int) (format, error) {
	b, err := w.await(maxHexText + 1)
	if err == nil {
		return nil, fmt.Errorf("is text of more than %d MiB, the limit for hex", maxHexText>>20)
	}
	if errors.Is(err, io.EOF) {
		b, _, err = transform.Bytes(toUTF8(b), b)
	}
	if err != nil {
		return nil, fmt.Errorf("cannot be read: %w", err)
	}
	var dump hexDump
	if err := dump.parse(string(b)); err != nil {
		return nil, err
	}
	if packets := dump.packets(); packets != nil {
		return packets, nil
	}
	lead := 0
	if !isMessageHeader(dump.data) {
		lead = findMessages(dump.data)
		if lead < 0 {
			return nil, errNoCapture
		}
	}
	return newRawReader(&window{buf: dump.data, err: io.EOF}, number, lead)
}

// A hexDump gathers the bytes of a text. It follows the lengths of the messages as it goes,
// because whether "20" is data, an offset or a word of the log depends on what is due.
type hexDump struct {
	data     []byte
	boundary int   // where the next message starts in data
	blocks   []int // where the offsets began again at 0

	offsets bool   // the last line of data had an offset
	offset  uint64 // which was this
	last    []byte // and these bytes
	repeat  bool   // a "*" stands for more such lines
}

func (h *hexDump) parse(text string) error {
	number := 0
	for line := range strings.Lines(strings.NewReplacer("\r\n", "\n", "\r", "\n").Replace(text)) {
		number++
		if err := h.line(strings.TrimSpace(line)); err != nil {
			return fmt.Errorf("has a flaw in its hex, on line %d: %w", number, err)
		}
	}
	return nil
}

// inside reports whether a message has begun and is not complete.
func (h *hexDump) inside() bool {
	for h.boundary+pcepHeader <= len(h.data) {
		if b := h.data[h.boundary:]; isMessageHeader(b) {
			h.boundary += int(be16(b[2:]))
		} else {
			h.boundary = len(h.data)
		}
	}
	return h.boundary > len(h.data) || h.boundary < len(h.data) && h.data[h.boundary] == pcepVersion
}

func (h *hexDump) line(text string) error {
	if text == "*" {
		h.repeat = h.offsets
		return nil
	}
	inside := h.inside()
	l := readHexLine(text, hexContext{inside: inside, offsets: h.offsets})
	starts := isMessageHeader(l.data)
	if l.stray != "" {
		if !l.prefixed && (starts || inside && (l.hasOffset || len(l.data) >= 2 || l.mostlyHex)) || l.mostlyHex && strings.HasPrefix(l.stray, "20") {
			return fmt.Errorf("%.40q is not a whole number of hex bytes", l.stray)
		}
		if !starts {
			return nil
		}
	}
	if l.hasOffset {
		h.moveTo(l.offset)
	}
	if len(l.data) > 0 && (l.hasOffset || inside || starts || !l.prefixed && !l.column) {
		h.data = append(h.data, l.data...)
		h.offsets, h.offset, h.last = l.hasOffset, l.offset, l.data
	}
	return nil
}

// moveTo notes a line's offset, and fills in the lines that hexdump folded into a "*".
func (h *hexDump) moveTo(offset uint64) {
	if offset == 0 {
		h.blocks = append(h.blocks, len(h.data))
	}
	if size := uint64(len(h.last)); h.repeat && offset > h.offset && offset-h.offset <= maxDatagram {
		for at := h.offset + size; at < offset && len(h.data) < maxHexText; at += size {
			h.data = append(h.data, h.last...)
		}
	}
	h.repeat = false
}

// packets returns the blocks as packets if the first is one, as in the output of tcpdump -x.
func (h *hexDump) packets() *packetList {
	if len(h.data) == 0 || isMessageHeader(h.data) {
		return nil
	}
	var list packetList
	var d Decoder
	start := 0
	for _, end := range append(h.blocks, len(h.data)) {
		if end == start {
			continue
		}
		p := Packet{Time: time.Unix(0, 0).UTC(), Link: LinkEthernet, Data: h.data[start:end], Length: end - start}
		if d.fitsIP(p.Data) {
			p.Link = LinkRaw
		} else if start == 0 && !looksEthernet(p.Data) {
			return nil
		}
		list.packets, start = append(list.packets, p), end
	}
	return &list
}
