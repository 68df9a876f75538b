package capture

import (
	"bytes"
	"net/netip"
	"slices"
)

// A sieve picks from what the kernel's filter passes, so that a tap neither counts nor saves
// other people's traffic. Unlike that filter it sees into tunnels, and remembers connections.
// It errs toward keeping: whether a connection is PCEP is for the reader to say.
type sieve struct {
	decoder Decoder
	ports   []uint16

	sessions   recent[struct{}] // on other ports
	handshakes recent[[]Packet] // of connections that have sent no data yet
	learned    []uint16         // a port of each of the latest sessions
	lessons    int              // counts the changes of learned
	foreign    int              // the room that other connections took in the ring
}

const (
	maxLearnedPorts = 256
	maxHandshake    = 4   // packets: three, and one that was sent again
	maxHeldPacket   = 512 // bytes
	ringOverhead    = 128 // for each packet
)

// sift appends to due what p makes due: nothing, p, or the handshake of its connection and then p.
func (s *sieve) sift(due []Packet, p *Packet) []Packet {
	fragments := s.decoder.defrag.added
	content := s.decoder.Decode(p)
	seg := &s.decoder.Segment
	switch {
	case content == ContentTCP && !slices.Contains(s.ports, seg.Src.Port()) && !slices.Contains(s.ports, seg.Dst.Port()):
		return s.otherPort(due, p, seg)
	case content == ContentOther && fragments == s.decoder.defrag.added:
		return due
	}
	return append(due, *p)
}

func (s *sieve) otherPort(due []Packet, p *Packet, seg *Segment) []Packet {
	key := connection{seg.Src, seg.Dst}
	if seg.Src.Compare(seg.Dst) > 0 {
		key = connection{seg.Dst, seg.Src}
	}
	if _, ok := s.sessions.get(key); ok {
		return append(due, *p)
	}
	handshake, fresh := s.handshakes.get(key)
	switch {
	case beginsSession(seg.Data, fresh):
		s.handshakes.remove(key)
		s.sessions.put(key, struct{}{})
		s.learn(min(seg.Src.Port(), seg.Dst.Port())) // the lower is seldom the ephemeral one
		return append(append(due, handshake...), *p)
	case len(seg.Data) > 0 || seg.Flags&(FIN|RST) != 0:
		s.handshakes.remove(key)
	case (fresh || seg.Flags&SYN != 0) && len(handshake) < maxHandshake && len(p.Data) <= maxHeldPacket:
		held := *p
		held.Data = bytes.Clone(p.Data)
		s.handshakes.put(key, append(handshake, held))
	}
	s.foreign += len(p.Data) + ringOverhead
	return due
}

// beginsSession reports whether data starts like an Open or a StartTLS. The first
// bytes of a connection get the benefit of the doubt if they are too few to tell.
func beginsSession(data []byte, first bool) bool {
	const version, open, startTLS, openClass, enough = 1, 1, 13, 1, 6
	switch {
	case len(data) == 0 || data[0]>>5 != version:
		return false
	case len(data) >= 4 && data[1] == startTLS:
		return be16(data[2:]) == 4
	case len(data) < enough:
		return first && (len(data) == 1 || data[1] == open || data[1] == startTLS)
	}
	return data[1] == open && data[3]%4 == 0 && data[4] == openClass && data[5]>>4 == 1
}

func (s *sieve) learn(port uint16) {
	if !slices.Contains(s.learned, port) {
		s.learned = append(s.learned[max(0, len(s.learned)+1-maxLearnedPorts):], port)
		s.lessons++
	}
}

func (s *sieve) knownPorts() []uint16 { return append(append([]uint16{}, s.ports...), s.learned...) }

// A connection is the two ends of one, the lower first.
type connection [2]netip.AddrPort

// recent is a map that forgets what was not used during the last maxRecent additions.
type recent[V any] struct{ young, old map[connection]V }

const maxRecent = 8 << 10

func (r *recent[V]) get(key connection) (V, bool) {
	v, ok := r.young[key]
	if !ok {
		v, ok = r.old[key]
		if ok {
			r.put(key, v)
		}
	}
	return v, ok
}

func (r *recent[V]) put(key connection, v V) {
	if r.young == nil || len(r.young) >= maxRecent {
		r.old, r.young = r.young, map[connection]V{}
	}
	r.young[key] = v
}

func (r *recent[V]) remove(key connection) {
	delete(r.young, key)
	delete(r.old, key)
}
