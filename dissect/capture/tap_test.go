package capture

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"slices"
	"testing"
	"time"
)

const anOpen = "\x20\x01\x00\x0c\x01\x10\x00\x08\x20\x1e\x78\x01"

// collected is a Sink that keeps its packets.
type collected []Packet

func (c *collected) WritePacket(p *Packet) error {
	*c = append(*c, *p)
	(*c)[len(*c)-1].Data = bytes.Clone(p.Data)
	return nil
}

// A script is a device that has its packets ready, and notes the filters that it is given.
type script struct {
	device
	packets collected
	filters [][]uint16
}

func (s *script) read(p *Packet) bool {
	if len(s.packets) == 0 {
		return false
	}
	*p, s.packets = s.packets[0], s.packets[1:]
	return true
}

func (s *script) filter(ports []uint16) error { s.filters = append(s.filters, ports); return nil }
func (*script) wait() error                   { return io.EOF }
func (*script) dropped() int                  { return 0 }
func (*script) changes() ([]*Damage, bool)    { return nil, true }

// play returns the source port and payload size of each packet that a tap on s yields.
func play(tap *Tap) (got []string) {
	var d Decoder
	for p := new(Packet); tap.Next(p) == nil; {
		if !p.Idle && d.Decode(p) == ContentTCP {
			got = append(got, fmt.Sprint(p.Frame, ":", d.Segment.Src.Port(), "+", len(d.Segment.Data)))
		}
	}
	return got
}

func TestTapKeepsOnlyPCEP(t *testing.T) {
	s, at := new(script), writeTime
	web := converse(t, &s.packets, "192.0.2.1:50000", "192.0.2.2:80")
	usual := converse(t, &s.packets, "192.0.2.1:50001", "192.0.2.2:4189")
	other := converse(t, &s.packets, "192.0.2.1:50002", "192.0.2.2:7000")
	secure := converse(t, &s.packets, "192.0.2.1:50003", "192.0.2.2:7001")
	if err := errors.Join(
		web.Handshake(at), other.Handshake(at), web.Send(0, at, []byte("GET /")), web.Send(1, at, []byte(" ")),
		usual.Send(0, at, []byte("any")),
		other.Send(1, at, []byte(anOpen[:1])), other.Send(1, at, []byte(anOpen[1:])), other.Close(0, at),
		secure.Send(0, at, []byte{0x20, 13, 0, 4}), web.Close(0, at),
	); err != nil {
		t.Fatal(err)
	}
	got := fmt.Sprint(play(&Tap{device: s, sieve: sieve{ports: []uint16{4189}}}))
	if want := "[1:50001+3 2:50002+0 3:7000+0 4:50002+0 5:7000+1 6:7000+11 7:50002+0 8:50003+4]"; got != want {
		t.Errorf("got  %s\nwant %s", got, want)
	}
}

func TestTapNarrowsItsFilterWhileOthersAreBusy(t *testing.T) {
	s := new(script)
	tap := &Tap{device: s, sieve: sieve{ports: []uint16{4189}}, checked: time.Now().Add(time.Hour)}
	_ = converse(t, &s.packets, "192.0.2.1:50000", "192.0.2.2:7000").Send(0, writeTime, []byte(anOpen))
	_ = converse(t, &s.packets, "192.0.2.1:50001", "192.0.2.2:80").Send(0, writeTime, make([]byte, 2*foreignBudget))
	_ = converse(t, &s.packets, "192.0.2.1:50002", "192.0.2.2:7001").Send(0, writeTime, []byte(anOpen))
	play(tap)
	tap.checked, tap.narrowed = time.Time{}, time.Now().Add(-2*narrowPeriod)
	play(tap)
	if want := [][]uint16{{4189, 7000}, {4189, 7000, 7001}, nil}; !slices.EqualFunc(s.filters, want, slices.Equal) {
		t.Errorf("the filters were %v", s.filters)
	}
}

func TestSieveForgetsHalfOpenConnections(t *testing.T) {
	var s sieve
	for port := range 3 * maxRecent {
		var c collected
		_ = converse(t, &c, fmt.Sprint("192.0.2.1:", 1+port), "192.0.2.2:80").Handshake(writeTime)
		s.sift(nil, &c[0])
	}
	if n := len(s.handshakes.young) + len(s.handshakes.old); n == 0 || n > 2*maxRecent {
		t.Errorf("%d handshakes are held", n)
	}
}

func TestTapDoesNotAllocate(t *testing.T) {
	s := new(script)
	_ = converse(t, &s.packets, "192.0.2.1:4189", "192.0.2.2:4189").Send(0, writeTime, make([]byte, 1<<20))
	tap, p := &Tap{device: s, sieve: sieve{ports: []uint16{4189}}}, new(Packet)
	if n := testing.AllocsPerRun(500, func() { _ = tap.Next(p) }); n != 0 || tap.Stats().Seen < 400 {
		t.Errorf("%v allocations for each of %d packets", n, tap.Stats().Seen)
	}
}
