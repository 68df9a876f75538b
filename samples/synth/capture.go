// Package synth builds synthetic PCEP captures for tests, samples and benchmarks.
//
// A [Capture] has a clock and any number of sessions. The same calls always give the same bytes.
// Nothing is checked against the protocol, so a fault is as easy to write as healthy traffic.
// Messages come from the package dissect/pcep/build, for which this one has a short notation.
// Like [netip.MustParseAddr], the package is for input written in the program: an address that
// does not parse, or a message that can't be encoded, panics.
package synth

import (
	"bytes"
	"cmp"
	"io"
	"slices"
	"time"

	"github.com/pcepscope/pcepscope/dissect/capture"
)

// A Capture is a capture being written.
type Capture struct {
	// Now is the time of the next packet. It starts at 2026-03-02 09:00 UTC.
	Now time.Time
	// Step is how far the clock moves after each message: a millisecond at first.
	Step time.Duration
	// Acks makes the receivers in later sessions acknowledge each message in a segment of its own.
	Acks bool

	sink     capture.Sink // nil keeps the packets
	packets  []capture.Packet
	frames   int
	messages int
	sessions []*Session
	nextDue  time.Time // no Keepalive is due before this
	buf      []byte
	err      error
}

// New returns a capture that is kept in memory, to be read by [Capture.Source].
func New() *Capture { return Stream(nil) }

// Stream returns a capture that hands each packet to sink and keeps none. Check [Capture.Err] at the end.
func Stream(sink capture.Sink) *Capture {
	return &Capture{Now: time.Date(2026, time.March, 2, 9, 0, 0, 0, time.UTC), Step: time.Millisecond, sink: sink}
}

// WritePacket adds any packet, which makes the capture a [capture.Sink] for traffic other than PCEP.
func (c *Capture) WritePacket(p *capture.Packet) error {
	c.frames++
	if c.sink != nil {
		c.note(c.sink.WritePacket(p))
		return c.err
	}
	kept := *p
	kept.Frame, kept.Data = c.frames, slices.Clone(p.Data)
	c.packets = append(c.packets, kept)
	return nil
}

// Err returns the first error of the sink.
func (c *Capture) Err() error { return c.err }

func (c *Capture) note(err error) { c.err = cmp.Or(c.err, err) }

// Frames returns the number of packets so far, which is the number of the last frame.
func (c *Capture) Frames() int { return c.frames }

// Messages returns the number of messages so far, without lost ones and raw bytes.
func (c *Capture) Messages() int { return c.messages }

// Wait lets time pass. Each peer that has been quiet for its Keepalive interval sends a Keepalive.
func (c *Capture) Wait(d time.Duration) {
	end := c.Now.Add(d)
	for !c.nextDue.After(end) {
		p := c.firstDue()
		if p == nil {
			break
		}
		c.nextDue = p.due()
		if c.nextDue.After(end) {
			break
		}
		c.advanceTo(c.nextDue)
		p.Send(Keepalive)
	}
	c.advanceTo(end)
}

func (c *Capture) advanceTo(t time.Time) {
	if t.After(c.Now) {
		c.Now = t
	}
}

// firstDue returns the peer whose Keepalive comes next, or nil.
func (c *Capture) firstDue() (first *Peer) {
	for _, s := range c.sessions {
		for _, p := range [...]*Peer{s.PCC, s.PCE} {
			if p.keepalive > 0 && (first == nil || p.due().Before(first.due())) {
				first = p
			}
		}
	}
	return first
}

// Forget drops the packets so far, as if the capture had started now. Frames count from 1 again.
// It has no effect on what a sink has already got.
func (c *Capture) Forget() { c.packets, c.frames, c.messages = nil, 0, 0 }

// Source returns the packets so far. Each call reads from the start.
func (c *Capture) Source() capture.Source { return &source{rest: c.packets} }

// Bytes returns the packets so far as a pcapng file.
func (c *Capture) Bytes() []byte {
	var file bytes.Buffer
	w := capture.NewWriter(&file)
	for i := range c.packets {
		c.note(w.WritePacket(&c.packets[i]))
	}
	c.note(w.Flush())
	return file.Bytes()
}

type source struct{ rest []capture.Packet }

func (s *source) Next(p *capture.Packet) error {
	if len(s.rest) == 0 {
		return io.EOF
	}
	*p, s.rest = s.rest[0], s.rest[1:]
	return nil
}

func (*source) Close() error { return nil }
