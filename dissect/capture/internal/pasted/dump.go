package pasted

import (
	"fmt"
	"regexp"
	"strings"
)

// maxUnfolded bounds what a short text of many "*" can become.
const maxUnfolded = 64 << 20

// A hexDump reads lines of hex. It follows the lengths of the messages as it goes,
// because whether "20" is data, an offset or a word of the log depends on what is due.
type hexDump struct {
	reading
	swapped bool

	offsets bool   // the last line of data had an offset
	offset  uint64 // which was this
	last    []byte // and these bytes
	repeat  bool   // a "*" stands for more such lines
}

// readDump returns an error for a line that should go on with hex, and does not.
func readDump(lines []string, swapped bool) (*reading, error) {
	h := hexDump{swapped: swapped}
	for number, line := range lines {
		if err := h.line(number, strings.TrimSpace(line)); err != nil {
			return nil, fmt.Errorf("has a flaw in its hex, on line %d: %w", number+1, err)
		}
	}
	return &h.reading, nil
}

var moreHex = regexp.MustCompile(`([[:xdigit:]]{2}[ :,]?){4}`)

func (h *hexDump) line(number int, text string) error {
	if text == "*" {
		h.repeat = h.offsets
		return nil
	}
	inside := h.inside()
	l := readHexLine(text, hexContext{inside: inside, offsets: h.offsets, swapped: h.swapped})
	starts := IsMessageHeader(l.data)
	if l.stray != "" {
		if !l.prefixed && (starts || inside && (l.hasOffset || len(l.data) >= 2 || l.mostlyHex)) || l.mostlyHex && strings.HasPrefix(l.stray, "20") {
			return fmt.Errorf("%.40q is not a whole number of hex bytes", l.stray)
		}
		if !starts {
			return nil
		}
	}
	if l.hasOffset {
		h.moveTo(number, l.offset)
	}
	if len(l.data) > 0 && (l.hasOffset || inside || starts || !l.prefixed && !l.column) {
		h.add(run{data: l.data, first: number, last: number, partial: moreHex.MatchString(l.rest)})
		h.offsets, h.offset, h.last = l.hasOffset, l.offset, l.data
	}
	return nil
}

// moveTo notes a line's offset, and fills in the lines that hexdump folded into a "*".
func (h *hexDump) moveTo(number int, offset uint64) {
	folded := run{first: number, last: number} // even if empty, it accounts for a line with only an offset
	if size := uint64(len(h.last)); h.repeat && offset > h.offset && offset-h.offset <= maxLength && len(h.data) < maxUnfolded {
		for at := h.offset + size; at < offset; at += size {
			folded.data = append(folded.data, h.last...)
		}
	}
	if offset == 0 {
		h.blocks = append(h.blocks, len(h.data))
	} else {
		h.add(folded)
	}
	h.repeat = false
}
