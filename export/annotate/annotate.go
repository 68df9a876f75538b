// Package annotate writes what pcepscope knows about a capture into its packet comments, where Wireshark shows it.
package annotate

import (
	"bufio"
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"slices"

	"github.com/pcepscope/pcepscope/dissect"
	"github.com/pcepscope/pcepscope/dissect/capture"
	"github.com/pcepscope/pcepscope/dissect/text"
	"github.com/pcepscope/pcepscope/export"
	"github.com/pcepscope/pcepscope/state/check"
	"github.com/pcepscope/pcepscope/state/pipeline"
)

// Comments gathers the comments in one pass over a capture, and adds them to the packets in a second.
// A finding may be about a frame long past, which is why one pass won't do.
type Comments struct {
	// The comments of messages come in the order of their frames, and are too many for memory.
	spool     *bufio.Writer
	lastFrame int
	// The rest are findings, and the rare message that is delivered out of order.
	late map[int][]string

	namer      export.Namer
	summarizer export.Summarizer
	details    details
	message    export.Message
	buf        []byte

	Messages, Findings int
}

// New returns comments that are kept in spool, a temporary file, until [Comments.Sink] reads them back.
func New(spool io.Writer, hosts *export.Hosts) *Comments {
	c := &Comments{spool: bufio.NewWriter(spool), late: map[int][]string{}}
	c.summarizer.Style.Hosts = hosts
	return c
}

// Subscriber returns what a pipeline that makes findings must call during the first pass.
func (c *Comments) Subscriber() pipeline.Subscriber {
	var p *pipeline.Pipeline
	return pipeline.Subscriber{
		Start:   func(started *pipeline.Pipeline) { p = started },
		Item:    c.namer.OnItem,
		Settled: c.finding,
		Event: func(ev *dissect.Event) error {
			if ev.Kind != dissect.KindMessage {
				return nil
			}
			c.message.SetEvent(ev, p.Start())
			c.namer.Fill(&c.message, p.Tracker())
			return c.describe(&c.message)
		},
	}
}

func (c *Comments) describe(m *export.Message) error {
	c.Messages++
	c.buf = append(append(c.buf[:0], m.PCEP.TypeName()...), ' ')
	c.buf = c.summarizer.Append(c.buf, m)
	if len(c.buf) == len(m.PCEP.TypeName())+1 {
		c.buf = c.buf[:len(c.buf)-1]
	}
	c.add(m.Frame, c.buf)
	c.details.each(m.PCEP, func(line []byte) { c.add(m.Frame, line) })
	_, err := c.spool.Write(nil) // a failure sticks
	return err
}

func (c *Comments) add(frame int, comment []byte) {
	if frame < c.lastFrame {
		c.late[frame] = append(c.late[frame], string(comment))
		return
	}
	c.lastFrame = frame
	b := binary.AppendUvarint(c.spool.AvailableBuffer(), uint64(frame))
	b = binary.AppendUvarint(b, uint64(len(comment)))
	_, _ = c.spool.Write(append(b, comment...))
}

func (c *Comments) finding(f *check.Finding) {
	c.Findings++
	comment := fmt.Sprintf("%v %s: %s", f.Severity, f.Code, text.Escape(f.Message))
	if f.Reference != "" {
		comment += " (" + f.Reference + ")"
	}
	frame := max(f.Frame, 1)
	c.late[frame] = append(c.late[frame], comment)
}

// Flush ends the first pass.
func (c *Comments) Flush() error { return c.spool.Flush() }

// Sink returns a sink for the packets of the second pass, which passes them on with their comments.
// It reads spool from its start.
func (c *Comments) Sink(spool io.Reader, out capture.Sink) capture.Sink {
	return &sink{late: c.late, spool: bufio.NewReader(spool), out: out}
}

type sink struct {
	late  map[int][]string
	spool *bufio.Reader
	out   capture.Sink

	frame   int // of comment, which has been read ahead
	comment string
	ended   bool
}

func (s *sink) WritePacket(p *capture.Packet) error {
	// Findings stand first, where a column that shows one comment has them.
	added := s.late[p.Frame]
	for !s.ended && s.frame <= p.Frame {
		if s.frame == p.Frame {
			added = append(added, s.comment)
		}
		if err := s.readNext(); errors.Is(err, io.EOF) {
			s.ended = true
		} else if err != nil {
			return fmt.Errorf("reading the comments back: %w", err)
		}
	}
	packet := *p
	packet.Comments = merge(p.Comments, added)
	return s.out.WritePacket(&packet)
}

func (s *sink) readNext() error {
	frame, err := binary.ReadUvarint(s.spool)
	if err != nil {
		return err
	}
	size, err := binary.ReadUvarint(s.spool)
	if err != nil {
		return err
	}
	comment := make([]byte, size)
	_, err = io.ReadFull(s.spool, comment)
	s.frame, s.comment = int(frame), string(comment)
	return err
}

// merge adds the comments that a packet does not have yet, so that annotating twice changes nothing.
func merge(existing, added []string) []string {
	if len(existing) == 0 {
		return added
	}
	has := map[string]bool{}
	for _, comment := range existing {
		has[comment] = true
	}
	return slices.Concat(existing, slices.DeleteFunc(added, func(comment string) bool { return has[comment] }))
}
