package capture

import (
	"bytes"
	"cmp"
	"errors"
	"fmt"
	"io"
	"slices"
	"time"

	"golang.org/x/text/encoding"
	"golang.org/x/text/encoding/unicode"
	"golang.org/x/text/encoding/unicode/utf32"
	"golang.org/x/text/transform"

	"github.com/pcepscope/pcepscope/dissect/capture/internal/pasted"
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

// newHexReader reads PCEP messages, objects or whole packets that were pasted as text.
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
	text, err := pasted.Read(string(b), func(b []byte) bool { return pastedLink(b) != 0 })
	if err != nil {
		return nil, err
	}
	return formatOf(text, number)
}

func formatOf(text *pasted.Text, number int) (format, error) {
	if text.Packets != nil {
		list := new(packetList)
		for _, b := range text.Packets {
			list.packets = append(list.packets, Packet{Time: time.Unix(0, 0).UTC(), Link: cmp.Or(pastedLink(b), LinkEthernet), Data: b, Length: len(b)})
		}
		return &remarked{list, text.Remarks, false}, nil
	}
	lead := 0
	if !isMessageHeader(text.Messages) {
		lead = findMessages(text.Messages)
	}
	if lead < 0 {
		return nil, errNoCapture
	}
	f, err := newRawReader(&window{buf: text.Messages, err: io.EOF}, number, lead)
	return &remarked{f, text.Remarks, text.Excerpt}, err
}

// pastedLink returns the link type of a packet as tcpdump -x or -xx prints it, or 0 if b is none.
func pastedLink(b []byte) LinkType {
	switch {
	case fitsIP(b, 0):
		return LinkRaw
	case looksEthernet(b):
		return LinkEthernet
	default:
		return 0
	}
}

// A remarked is a format that has something to say about its file before the first packet.
type remarked struct {
	format
	remarks []string
	excerpt bool
}

func (r *remarked) next(p *Packet) error {
	if len(r.remarks) == 0 {
		err := r.format.next(p)
		p.Excerpt = r.excerpt
		return err
	}
	d := &Damage{Text: r.remarks[0], Remark: true}
	r.remarks = r.remarks[1:]
	return d
}
