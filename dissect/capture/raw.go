package capture

import (
	"bytes"
	"errors"
	"io"
	"net/netip"
	"time"

	"github.com/pcepscope/pcepscope/dissect/capture/internal/pasted"
)

// What this package must know of PCEP to accept bytes that no capture surrounds.
const (
	pcepPort      = 4189
	pcepHeader    = 4
	pcepOpen      = 1
	pcepKeepalive = 2
	pcepError     = 6
)

func isMessageHeader(b []byte) bool { return pasted.IsMessageHeader(b) }

// findMessages returns the offset from which b is nothing but messages, the last of
// which may be cut, or -1.
func findMessages(b []byte) int {
	const enough = 3
	for start := range min(len(b), 1<<16) {
		rest, whole := b[start:], 0
		for isMessageHeader(rest) && int(be16(rest[2:])) <= len(rest) {
			rest, whole = rest[be16(rest[2:]):], whole+1
		}
		if whole > 0 && len(rest) == 0 || whole >= enough && (len(rest) < pcepHeader || isMessageHeader(rest)) {
			return start
		}
	}
	return -1
}

// A packetList is a format, and a sink, that holds its packets in memory.
type packetList struct{ packets []Packet }

func (l *packetList) WritePacket(p *Packet) error {
	l.packets = append(l.packets, Packet{Time: p.Time, Link: p.Link, Data: bytes.Clone(p.Data), Length: p.Length})
	return nil
}

// A rawReader wraps bare PCEP messages in packets, one each, between 0.0.0.1 and 0.0.0.2.
// The bytes do not say who sent them, so messages of both peers are told apart by their types.
type rawReader struct {
	*window
	packetList
	talk *Conversation
	lead int // bytes before the first message

	side       int // of the last message
	pccSide    int // -1 until a message has told
	twoWay     bool
	opens      [2]int
	keepalives [2]int
}

// IsPlaceholder reports whether a is one of the two addresses that stand in for the unknown
// peers of raw bytes and hex.
func IsPlaceholder(a netip.Addr) bool { return a == placeholder(1) || a == placeholder(2) }

func placeholder(n byte) netip.Addr { return netip.AddrFrom4([4]byte{3: n}) }

// newRawReader gives each numbered file a connection of its own.
func newRawReader(w *window, number, lead int) (format, error) {
	const firstPort, ports = 49152, 16384
	r := &rawReader{window: w, lead: lead, pccSide: -1}
	first := netip.AddrPortFrom(placeholder(1), uint16(firstPort+number%ports)) //nolint:gosec // below 65536
	second := netip.AddrPortFrom(placeholder(2), pcepPort)
	var err error
	if r.talk, err = NewConversation(&r.packetList, first, second); err != nil {
		return nil, err
	}
	r.talk.MSS = maxDatagram
	return r, nil
}

func (l *packetList) next(p *Packet) error {
	if len(l.packets) == 0 {
		return io.EOF
	}
	*p, l.packets = l.packets[0], l.packets[1:]
	return nil
}

func (r *rawReader) next(p *Packet) error {
	if len(r.packets) == 0 {
		b, err := r.message()
		if len(b) == 0 || errors.Is(err, errIdle) {
			return err
		}
		if r.lead == 0 && isMessageHeader(b) {
			r.side = r.sender(b[1])
		}
		r.lead = 0
		r.skip(len(b))
		if err := r.talk.Send(r.side, time.Unix(0, 0).UTC(), b); err != nil {
			return err
		}
	}
	return r.packetList.next(p)
}

// message returns the next message, or the bytes up to it.
func (r *rawReader) message() ([]byte, error) {
	b, err := r.peek(pcepHeader)
	if err != nil {
		return b, err
	}
	size := r.lead
	switch {
	case size > 0:
	case isMessageHeader(b):
		size = int(be16(b[2:]))
	default:
		for size = 1; size < min(len(b), maxDatagram) && !isMessageHeader(b[size:]); {
			size++
		}
	}
	b, err = r.peek(size)
	return b[:min(size, len(b))], err
}

// sender guesses which side sent a message of the given type.
func (r *rawReader) sender(messageType byte) int {
	side := r.side
	switch messageType {
	case 3, 8, 10: // PCReq, PCMonReq, PCRpt
		side = r.sideOf(0)
	case 4, 9, 11, 12: // PCRep, PCMonRep, PCUpd, PCInitiate
		side = r.sideOf(1)
	case pcepOpen:
		side = fewer(&r.opens)
	case pcepKeepalive:
		if r.twoWay {
			side = fewer(&r.keepalives)
		} else {
			r.keepalives[side]++
		}
	case pcepError:
		if r.twoWay {
			side ^= 1
		}
	}
	r.twoWay = r.twoWay || side == 1
	return side
}

// sideOf returns the side of the PCC (0) or the PCE (1). The first to show its role is side 0.
func (r *rawReader) sideOf(role int) int {
	if r.pccSide < 0 {
		r.pccSide = role
	}
	return r.pccSide ^ role
}

// fewer counts a message for the side that has sent fewer of its kind, and returns that side.
func fewer(counts *[2]int) int {
	side := 0
	if counts[1] < counts[0] {
		side = 1
	}
	counts[side]++
	return side
}
