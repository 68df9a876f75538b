// Package dissect finds the PCEP sessions in a packet source, and yields what they carried:
// messages, the requests and reports in them with their fragments joined, and all that the
// capture missed. Everything else in pcepscope reads this one iterator.
//
// A packet passes through these stages:
//
//	capture.Decoder   link, tunnel and IP headers
//	stream.Assembler  ordered bytes, gaps and ends
//	flow              is this PCEP, who is the PCC, and where does each message begin?
//	backlog           order across connections, while one of them is in doubt
//	handover          from the intake's goroutine to the consumer's; either one decodes
//	joiner            fragments to items
package dissect

import (
	"fmt"
	"io"
	"iter"
	"net/netip"
	"time"

	"github.com/pcepscope/pcepscope/dissect/capture"
	"github.com/pcepscope/pcepscope/dissect/pcep"
)

// Options adjust a Reader. The zero value is the default.
type Options struct {
	// Ports are PCEP's besides 4189. A connection that begins with an Open is found on any port.
	Ports []uint16
	// KeyLog holds TLS secrets in the SSLKEYLOGFILE form. It is read again from where it
	// ended whenever a secret is missing.
	KeyLog io.Reader
	// Frames makes the reader fill in [Conn.Frames].
	Frames bool
	// Pack leaves plain routes as a [pcep.PackedRoute], which is much faster, and all that state needs.
	Pack bool

	// Prepare, if set, is given each message with its items before their event, so that a later stage can do the
	// work that needs no state while it is busy with earlier events. It is called for one message at a time and in
	// their order, mostly on another goroutine. Fragments come as they are. It may change only [Item.Prepared].
	Prepare func(from, to netip.Addr, m *pcep.Message, items []Item)

	// Resume goes on from a checkpoint. Frames are those of the new source. An earlier frame f,
	// which events that were still held back and fragments may have, becomes f - (Resume.Frame() + 1).
	Resume *Checkpoint
	// EndWithCheckpoint makes the last event a [KindCheckpoint]. What waits for more packets
	// is then saved in it, and not given up.
	EndWithCheckpoint bool
}

// Stats counts what a Reader has read so far.
type Stats struct {
	Packets     int
	Bytes       int64 // captured
	TCP         int   // packets that held a segment
	Unsupported int   // packets of a link type that is not read
	First, Last time.Time

	Connections int // that carried PCEP
	Messages    int
	Malformed   int // of the messages
	Gaps        int
}

// A Reader turns packets into events.
type Reader struct {
	intake *intake // nil once the events have been ranged over
	err    error
	delivery
}

// NewReader returns a reader of src. It does not close src.
func NewReader(src capture.Source, opts Options) *Reader {
	r := &Reader{intake: newIntake(src, opts)}
	r.joiner = joiner{out: &r.delivery, maxItem: maxItem, maxTotal: maxJoining, decoders: decoders{pack: opts.Pack}}
	if opts.Resume != nil {
		r.err = r.restore(&opts.Resume.saved)
	}
	return r
}

// Err returns the error that ended the events early, if any. Damage to a file is no
// error, but a [KindNotice].
func (r *Reader) Err() error { return r.err }

// Stats returns the counts. Those of packets can be ahead of the last event.
func (r *Reader) Stats() Stats { return r.stats }

// Events reads the source to its end. The sequence can be ranged over once. Until that ends, another
// goroutine reads ahead in the source, so a source that is about to wait must say so with an idle packet.
func (r *Reader) Events() iter.Seq[*Event] {
	return func(yield func(*Event) bool) {
		in := r.intake
		r.intake = nil
		if in == nil || r.err != nil {
			return
		}
		if in.opts.KeyLog != nil {
			if err := in.keys.Follow(in.opts.KeyLog); err != nil {
				r.err = fmt.Errorf("cannot read the key log: %w", err)
				return
			}
		}
		full, empty, stop := in.handover.full, in.handover.empty, in.handover.stop
		go in.run()
		var b *batch
		defer func() { // also if the consumer panics
			close(stop)
			for ; b != nil; b = <-full {
				empty <- b
			}
		}()
		r.yield = yield
		for b = <-full; b != nil; b = <-full {
			r.deliverBatch(b)
			if r.yield == nil {
				return
			}
			empty <- b
		}
		r.err, r.yield = in.err, nil
	}
}
