package dissect

import (
	"bytes"
	"slices"

	"github.com/pcepscope/pcepscope/dissect/pcep"
	"github.com/pcepscope/pcepscope/dissect/stream"
)

// A framer cuts the bytes of one direction into messages.
type framer struct {
	// emit takes a message, or bytes that should have been one. It returns false if what
	// follows is not for the framer.
	emit  func(b []byte, at stream.Stamp) bool
	spare *buffers

	buf     []byte
	marks   []mark // one for each segment in buf
	pos     int    // buf[:pos] is dealt with
	checked int    // where to go on with the objects of the message at hand
	skip    int    // bytes to drop: the rest of a message that a gap cut

	lost        bool // pos is no message boundary
	scan        int  // while lost, no message starts before buf[scan]
	senderFault bool // the sender lost the boundary, and not the capture
	probation   int  // messages that must follow a search for a boundary before the sender can be blamed again
	hesitant    bool // a search for a boundary has whole messages, and waits to see whether more follow
	aligned     bool // a segment with a message header starts with a message
}

// A mark is where a segment ends in a framer's buffer.
type mark struct {
	end int
	at  stream.Stamp
}

// buffers are lent to the framers that are inside a message, so that idle sessions hold none.
type buffers [][]byte

func (s *buffers) get() (b []byte) {
	if last := len(*s) - 1; last >= 0 {
		b, *s = (*s)[last], (*s)[:last]
	}
	return b
}

func (s *buffers) put(b []byte) {
	const most = 64
	if b != nil && len(*s) < most {
		*s = append(*s, b[:0])
	}
}

// feed takes the next bytes, and returns those that emit turned away.
func (f *framer) feed(b []byte, at stream.Stamp) (rest []byte) {
	n := min(f.skip, len(b))
	f.skip, b = f.skip-n, b[n:]
	if f.lost && f.aligned && len(b) >= headerLength && b[0] == firstByte && pcep.MessageType(b[1]).Known() {
		f.reset()
		f.lost = false
	}
	for len(f.buf) == 0 && !f.lost { // whole messages need no copy
		n, v := f.measure(b)
		if v != yes {
			break
		}
		if !f.emit(b[:n:n], at) {
			return b[n:]
		}
		b = b[n:]
	}
	if len(b) == 0 {
		return nil
	}
	if f.buf == nil {
		f.buf = f.spare.get()
	}
	f.buf = append(f.buf, b...)
	f.marks = append(f.marks, mark{len(f.buf), at})
	return f.run(flowing)
}

// An outlook says whether more bytes will follow those in the buffer.
type outlook uint8

const (
	flowing outlook = iota
	paused          // the sender has said all that it had to say for now
	final
)

// run emits what is complete in the buffer.
func (f *framer) run(o outlook) (rest []byte) {
	for !f.lost || f.findBoundary(o) {
		n, v := f.measure(f.buf[f.pos:])
		if v == maybe {
			break
		}
		if v == no {
			f.lost, f.senderFault, f.scan = true, f.senderFault || f.probation == 0, f.pos+1
		} else if !f.emitTo(f.pos + n) {
			rest = bytes.Clone(f.buf[f.pos:])
			f.reset()
			return rest
		}
	}
	f.compact()
	return nil
}

// measure returns the length of the message that starts b, which is at a boundary.
func (f *framer) measure(b []byte) (int, verdict) {
	if len(b) < headerLength {
		return 0, maybe
	}
	n := lengthOf(b)
	if n < headerLength || b[0]>>5 == 0 {
		return 0, no
	}
	if b[0] != firstByte {
		if v := startsAnyVersion(b); v != yes {
			return 0, v
		}
	}
	// A length that is too large would swallow the next messages. No object looks like one.
	at := max(f.checked, headerLength)
	for at+headerLength <= min(n, len(b)) {
		if b[at] == firstByte && b[at+1]>>4 == 0 {
			if v := startsMessage(b[at:]); v == yes {
				n = at
				break
			} else if v == maybe && len(b) < n {
				break
			}
		}
		if size := lengthOf(b[at:]); size >= headerLength {
			at += size
		} else {
			at = n
		}
	}
	if len(b) < n {
		f.checked = at
		return 0, maybe
	}
	f.checked, f.probation = 0, max(f.probation-1, 0)
	return n, yes
}

func (f *framer) emitTo(end int) bool {
	b := f.buf[f.pos:end:end]
	f.pos = end
	return f.emit(b, f.marks[f.segment(end-1)].at)
}

// segment returns the index of the mark for buf[i].
func (f *framer) segment(i int) int {
	n, _ := slices.BinarySearchFunc(f.marks, i+1, func(m mark, end int) int { return m.end - end })
	return n
}

// compact drops the bytes that are dealt with, except for those that a search for a boundary looks back on.
func (f *framer) compact() {
	n := f.pos
	if f.lost {
		n -= lookBack
		if n < lookBack {
			return
		}
	}
	switch n {
	case 0:
	case len(f.buf):
		f.reset()
	default:
		f.marks = slices.Delete(f.marks, 0, f.segment(n))
		for i := range f.marks {
			f.marks[i].end -= n
		}
		f.buf = f.buf[:copy(f.buf, f.buf[n:])]
		f.pos, f.scan = f.pos-n, f.scan-n
	}
}

func (f *framer) reset() {
	f.spare.put(f.buf)
	f.hesitant = false
	f.buf, f.marks, f.pos, f.scan, f.checked = nil, f.marks[:0], 0, 0, 0
}

// resolve ends the hesitation of a search for a boundary, because the sender has paused.
func (f *framer) resolve() {
	if f.hesitant {
		f.run(paused)
	}
}

// flush emits what can be had without more bytes, and returns the start of the message that
// remains incomplete. That is valid until the next call.
func (f *framer) flush() []byte {
	if f.lost {
		f.run(final)
	}
	if f.lost {
		return nil
	}
	return f.buf[f.pos:]
}

// gap skips n missing bytes. If they all lie in one message it returns that message's type, or 0.
func (f *framer) gap(n int) (within pcep.MessageType) {
	cut := f.flush()
	if len(cut) >= headerLength {
		f.skip, within = lengthOf(cut)-len(cut), pcep.MessageType(cut[1])
	}
	f.reset()
	if n <= f.skip {
		f.skip -= n
		return within
	}
	f.skip, f.lost, f.senderFault = 0, true, false
	return 0
}
