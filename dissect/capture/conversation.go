package capture

import (
	"cmp"
	"encoding/binary"
	"fmt"
	"hash/crc32"
	"math/bits"
	"net/netip"
	"time"
)

// A Conversation makes up the Ethernet frames of one TCP connection. Side 0 is the client
// and side 1 the server. The same calls always give the same bytes.
type Conversation struct {
	// MSS is the most payload that a segment carries. Zero means 1440, which fits
	// Ethernet with either IP version.
	MSS int
	// Acks makes the receiver acknowledge each Send and each Close in a segment of its own.
	Acks bool
	// InFlight is how many of the receiver's latest bytes a segment leaves unacknowledged,
	// as when two messages cross.
	InFlight uint32
	// Signature adds that option to each SYN, with zeros for its digest.
	Signature Signature

	sink    Sink
	addr    [2]netip.AddrPort
	next    [2]uint32 // each side's next sequence number
	started bool
	packet  Packet
}

// The TCP flags that a Conversation sets.
const (
	sendFIN = 1 << iota
	sendSYN
	sendRST
	sendPSH
	sendACK
)

// NewConversation returns a connection between two addresses of one IP version,
// whose packets go to sink.
func NewConversation(sink Sink, client, server netip.AddrPort) (*Conversation, error) {
	c := &Conversation{sink: sink}
	for side, a := range [2]netip.AddrPort{client, server} {
		c.addr[side] = netip.AddrPortFrom(a.Addr().Unmap().WithZone(""), a.Port())
	}
	if !client.IsValid() || c.addr[0].Addr().BitLen() != c.addr[1].Addr().BitLen() {
		return nil, fmt.Errorf("%v and %v are not two addresses of one IP version", client, server)
	}
	return c, nil
}

// Handshake opens the connection. Without it the capture starts mid-connection.
// Calling it again opens a new connection on the same addresses and ports.
func (c *Conversation) Handshake(t time.Time) error {
	c.started = false
	return cmp.Or(c.segment(0, t, sendSYN, nil), c.segment(1, t, sendSYN|sendACK, nil), c.Ack(0, t))
}

// Syn sends only the client's SYN, as for an attempt that fails. Calling it again repeats that SYN.
func (c *Conversation) Syn(t time.Time) error {
	if c.started {
		c.next[0]--
	}
	return c.segment(0, t, sendSYN, nil)
}

// Send sends data from side, in as many segments as the MSS requires.
func (c *Conversation) Send(side int, t time.Time, data []byte) error {
	if len(data) == 0 {
		return nil
	}
	for mss := c.mss(); len(data) > mss; data = data[mss:] {
		if err := c.segment(side, t, sendACK, data[:mss]); err != nil {
			return err
		}
	}
	return c.acknowledged(side, t, sendPSH|sendACK, data)
}

// Skip leaves a gap: side sends n bytes that the capture misses.
func (c *Conversation) Skip(side, n int) { c.next[side] += uint32(n) }

// Ack makes side acknowledge all that the other has sent, skipped bytes included.
func (c *Conversation) Ack(side int, t time.Time) error { return c.segment(side, t, sendACK, nil) }

// Close sends the FIN of side.
func (c *Conversation) Close(side int, t time.Time) error {
	return c.acknowledged(side, t, sendFIN|sendACK, nil)
}

// Reset sends a RST from side.
func (c *Conversation) Reset(side int, t time.Time) error {
	return c.segment(side, t, sendRST|sendACK, nil)
}

func (c *Conversation) mss() int {
	const usual, largest = 1440, 65535 - 20 - 20
	if c.MSS <= 0 {
		return usual
	}
	return min(c.MSS, largest)
}

func (c *Conversation) acknowledged(side int, t time.Time, flags byte, data []byte) error {
	if err := c.segment(side, t, flags, data); err != nil || !c.Acks {
		return err
	}
	return c.Ack(side^1, t)
}

// start derives the initial sequence numbers from the time and from those used so far,
// so that a reader can tell a new connection from an old one on the same ports.
func (c *Conversation) start(t time.Time) {
	for side, a := range c.addr {
		c.next[side] = crc32.ChecksumIEEE(fmt.Append(nil, a, t.UnixNano(), c.next))
	}
	c.started = true
}

func (c *Conversation) segment(side int, t time.Time, flags byte, data []byte) error {
	if !c.started {
		c.start(t)
	}
	var options []byte
	if flags&sendSYN != 0 {
		// The MSS, and a window scale large enough that no sender fills the window.
		options = []byte{2, 4, byte(c.mss() >> 8), byte(c.mss()), 1, 3, 3, 14}
		switch c.Signature {
		case SignedMD5: // RFC 2385 §3.0, after two NOPs
			options = append(append(options, 1, 1, 19, 18), make([]byte, 16)...)
		case SignedAO: // RFC 5925 §2.2
			options = append(append(options, 29, 16), make([]byte, 14)...)
		default:
		}
	}
	var ack uint32
	if flags&sendACK != 0 {
		ack = c.next[side^1] - c.InFlight
	}
	src, dst := c.addr[side], c.addr[side^1]
	header := 20 + len(options)
	size := header + len(data)

	b := appendIPFrame(c.packet.Data[:0], src.Addr(), dst.Addr(), size)
	tcp := len(b)
	b = binary.BigEndian.AppendUint16(b, src.Port())
	b = binary.BigEndian.AppendUint16(b, dst.Port())
	b = binary.BigEndian.AppendUint32(b, c.next[side])
	b = binary.BigEndian.AppendUint32(b, ack)
	b = append(b, byte(header/4)<<4, flags, 0xff, 0xff, 0, 0, 0, 0)
	b = append(append(b, options...), data...)
	// Both IP headers end with the addresses, which are most of the pseudo-header.
	addresses := tcp - 2*src.Addr().BitLen()/8
	binary.BigEndian.PutUint16(b[tcp+16:], internetChecksum(b[addresses:], uint64(size)+tcpProtocol))

	c.next[side] += uint32(len(data))
	if flags&(sendSYN|sendFIN) != 0 {
		c.next[side]++
	}
	c.packet = Packet{Time: t, Link: LinkEthernet, Data: b, Length: len(b)}
	return c.sink.WritePacket(&c.packet)
}

const tcpProtocol = 6

// appendIPFrame appends the Ethernet and IP headers for size bytes of TCP.
// Each MAC address is a local one that ends like the IP address.
func appendIPFrame(b []byte, src, dst netip.Addr, size int) []byte {
	const hopLimit, dontFragment = 64, 0x40
	s, d := src.As16(), dst.As16()
	b = append(append(b, 2, 0), d[12:]...)
	b = append(append(b, 2, 0), s[12:]...)
	if src.Is6() {
		b = append(b, 0x86, 0xdd, 0x60, 0, 0, 0, byte(size>>8), byte(size), tcpProtocol, hopLimit)
		return append(append(b, s[:]...), d[:]...)
	}
	size += 20
	b = append(b, 0x08, 0x00, 0x45, 0, byte(size>>8), byte(size), 0, 0, dontFragment, 0, hopLimit, tcpProtocol, 0, 0)
	b = append(append(b, s[12:]...), d[12:]...)
	ip := b[len(b)-20:]
	binary.BigEndian.PutUint16(ip[10:], internetChecksum(ip, 0))
	return b
}

// internetChecksum returns the checksum of RFC 1071 over b and the words summed up in sum.
func internetChecksum(b []byte, sum uint64) uint16 {
	var carry uint64
	for ; len(b) >= 8; b = b[8:] {
		sum, carry = bits.Add64(sum, binary.BigEndian.Uint64(b), carry)
	}
	var tail [8]byte
	copy(tail[:], b)
	sum, carry = bits.Add64(sum, binary.BigEndian.Uint64(tail[:]), carry)
	sum = sum>>32 + sum&0xffffffff + carry
	for sum > 0xffff {
		sum = sum>>16 + sum&0xffff
	}
	return ^uint16(sum)
}
