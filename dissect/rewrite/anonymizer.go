package rewrite

import (
	"errors"
	"fmt"
	"io"
	"net/netip"

	"github.com/pcepscope/pcepscope/dissect"
	"github.com/pcepscope/pcepscope/dissect/capture"
)

// An Anonymizer writes the events of a capture through a Mapping.
type Anonymizer struct {
	mapping *Mapping
	writer  *Writer
	marks   *Marks
	buf     []byte
}

// NewAnonymizer writes packets to sink. They are not safe to hand out before [Anonymizer.Verify] has passed them.
// The marks may be nil.
func NewAnonymizer(sink capture.Sink, m *Mapping, marks *Marks) *Anonymizer {
	w := NewWriter(sink)
	w.address = func(a netip.AddrPort) netip.AddrPort { return netip.AddrPortFrom(m.Address(a.Addr()), a.Port()) }
	w.time = m.Time
	return &Anonymizer{mapping: m, writer: w, marks: marks}
}

// Event takes the next event. Its routes must not be packed.
func (a *Anonymizer) Event(ev *dissect.Event) error {
	if ev.Kind != dissect.KindMessage {
		return a.writer.Event(ev, nil, a.marks.Of(ev.Frame))
	}
	a.buf = a.mapping.AppendMessage(a.buf[:0], ev.Message)
	return a.writer.Event(ev, a.buf, a.marks.Of(ev.Frame))
}

// Finish follows the last event.
func (a *Anonymizer) Finish() error { return a.writer.Finish() }

// Verify reads back what was written, and searches it for every address and name that was replaced, in binary
// and as text. It returns the first that it finds as a *[Leak]. Those that are allowed may stay.
func (a *Anonymizer) Verify(output capture.Source, allowed []string) error {
	var (
		search  = newSearch(a.mapping, allowed)
		decoder capture.Decoder
		fields  fieldList
		message []byte
		p       capture.Packet
	)
	for {
		if err := output.Next(&p); errors.Is(err, io.EOF) {
			return nil
		} else if err != nil {
			return fmt.Errorf("reading the output back: %w", err)
		}
		if p.Idle {
			continue
		}
		if decoder.Decode(&p) != capture.ContentTCP {
			return fmt.Errorf("frame %d of the output is no TCP segment", p.Frame)
		}
		segment := &decoder.Segment
		message = append(message, segment.Data...)
		leak := search.address(segment.Src.Addr())
		if leak == nil {
			leak = search.address(segment.Dst.Addr())
		}
		if leak == nil && (segment.Flags&flagPSH != 0 || len(segment.Data) < largestSegment) {
			leak, message = search.message(message, &fields), message[:0]
		}
		if leak != nil {
			leak.Frame = p.Frame
			return leak
		}
	}
}

// flagPSH is set in the last segment of a message.
const flagPSH capture.TCPFlags = 0x08

// Counts returns how much has been written.
func (a *Anonymizer) Counts() Counts { return a.writer.Counts() }
