package dissect

import (
	"bytes"

	"github.com/pcepscope/pcepscope/dissect/internal/pceps"
	"github.com/pcepscope/pcepscope/dissect/pcep"
)

// lookBack is how far before a possible message a search for a boundary looks for the objects of the one before.
const lookBack = 4096

// findBoundary looks for a message boundary, and reports whether pos is now at one.
func (f *framer) findBoundary(o outlook) bool {
	v := no
	f.hesitant = false
	for v == no {
		i := bytes.IndexByte(f.buf[f.scan:], firstByte)
		if i < 0 {
			f.scan = len(f.buf)
			break
		}
		f.scan += i
		v = f.judge(f.scan, o)
		if v == no || v == maybe && o == final {
			v, f.checked = no, 0
			f.scan++
		}
	}
	for f.senderFault && f.pos < f.scan {
		f.emitTo(min(f.scan, f.pos+pcep.MaxLength))
	}
	f.pos = f.scan
	if v == yes {
		f.lost, f.checked, f.probation = false, 0, 2
	}
	return v == yes
}

// judge tells whether a message starts at buf[start]. Addresses and names can hold anything, so
// it takes a message that is well formed, that others follow, and that no object encloses.
func (f *framer) judge(start int, o outlook) verdict {
	b := f.buf[start:]
	v := startsMessage(b)
	if v != yes {
		return v
	}
	n := lengthOf(b)
	if start == 0 && (startsOpen(b) || pcep.MessageType(b[1]) == pcep.MessageStartTLS && pceps.Begins(b[n:])) {
		return yes
	}
	v, f.checked = objectsFit(b, f.checked)
	switch {
	case v == no && f.isSegment(start, start+n): // malformed, but sent as one piece
		return yes
	case v == maybe && o == final && f.startsSegment(start) && !f.holdsMessage(start):
		return yes // it is cut off, and its length tells where the next begins
	case v != yes:
		return v
	}
	v = f.judgeFollowers(start, o)
	if v == yes && f.enclosed(start) {
		return no
	}
	return v
}

// enclosed reports whether the messages from buf[start] on are rather the end of an object.
func (f *framer) enclosed(start int) bool {
	if f.startsSegment(start) || f.objectEndsAt(start, start) {
		return false
	}
	const most = 4
	for at, n := start, 0; n < most && startsMessage(f.buf[at:]) == yes; n++ {
		at += lengthOf(f.buf[at:])
		if at > len(f.buf) {
			break
		}
		if f.objectEndsAt(at, start) {
			return true
		}
	}
	return false
}

// judgeFollowers follows the lengths from the well-formed message at buf[start].
func (f *framer) judgeFollowers(start int, o outlook) verdict {
	const enough, most = 2, 64
	at, solid := start, 0 // solid counts the messages that have objects
	for n := 0; at < len(f.buf); n++ {
		b := f.buf[at:]
		switch v := startsMessage(b); {
		case v == maybe && o == flowing:
			return maybe
		case v == no && (solid == 0 || b[0] != firstByte || len(b) >= headerLength && isObjectHeader(b) && b[1]>>4 == 1):
			return no
		case v != yes:
			return yes
		case lengthOf(b) > headerLength:
			solid++
		}
		if solid == enough || n == most {
			return yes
		}
		at += lengthOf(b)
	}
	f.hesitant = o == flowing
	if f.hesitant {
		return maybe // too little follows yet, and the end of a segment proves nothing
	}
	return yes
}

func (f *framer) startsSegment(i int) bool {
	n := f.segment(i)
	return i == 0 || n > 0 && f.marks[n-1].end == i
}

func (f *framer) isSegment(start, end int) bool {
	return f.startsSegment(start) && f.marks[f.segment(start)].end == end
}

// holdsMessage reports whether a later segment than that of buf[start] starts like a message.
func (f *framer) holdsMessage(start int) bool {
	for _, m := range f.marks[f.segment(start):] {
		if b := f.buf[m.end:]; startsMessage(b) == yes && lengthOf(b) > headerLength {
			return true
		}
	}
	return false
}

// objectEndsAt reports whether an object that starts before buf[before] seems to end at buf[end].
func (f *framer) objectEndsAt(end, before int) bool {
	const lastClass, lastType = 63, 5
	for at := before - headerLength; at >= max(before-lookBack, 0); at -= 4 {
		b := f.buf[at:]
		if at+lengthOf(b) == end && b[0] <= lastClass && b[1]>>4 <= lastType && isObjectHeader(b) {
			return true
		}
	}
	return false
}
