package capture

import (
	"bytes"
	"errors"
	"math/bits"
	"net/netip"
	"slices"
	"time"
)

// SavedFragments is the stored form of the IP datagrams that a Decoder has in part, oldest first.
type SavedFragments []savedDatagram

type savedDatagram struct {
	Src      netip.Addr `json:"src"`
	Dst      netip.Addr `json:"dst"`
	ID       uint32     `json:"id"`
	Protocol uint8      `json:"protocol"`
	Began    time.Time  `json:"began"`
	Data     []byte     `json:"data"`
	Have     []byte     `json:"have"` // a bit for each 8 bytes of Data
	Size     uint16     `json:"size,omitempty"`
	Captured uint16     `json:"captured"`
	Frames   []int      `json:"frames"`
}

// Save returns the fragments that wait for the rest of their datagrams at the time now.
func (d *Decoder) Save(now time.Time) (saved SavedFragments) {
	f := &d.defrag
	for i := range f.ring {
		g := f.ring[(f.next+i)%maxDatagrams]
		if g.datagram == nil || f.waiting[g.key] != g.datagram || now.Sub(g.began) >= fragmentLife {
			continue
		}
		saved = append(saved, savedDatagram{
			Src: g.key.src, Dst: g.key.dst, ID: g.key.id, Protocol: g.key.protocol, Began: g.began,
			Data: bytes.Clone(g.data), Have: bytes.Clone(bytes.TrimRight(g.have[:], "\x00")),
			Size: uint16(g.size), Captured: uint16(g.captured), Frames: slices.Clone(g.frames),
		})
	}
	return saved
}

// Restore gives a new Decoder what Save returned.
func (d *Decoder) Restore(saved SavedFragments) error {
	for _, s := range saved {
		if len(s.Data) > maxDatagram {
			return errors.New("an IP datagram is too long")
		}
		g := d.defrag.find(datagramKey{s.Src, s.Dst, s.ID, s.Protocol}, s.Began)
		*g = datagram{began: s.Began, data: bytes.Clone(s.Data), size: int(s.Size), captured: int(s.Captured), frames: slices.Clone(s.Frames)}
		copy(g.have[:], s.Have)
		for _, b := range g.have {
			g.units += bits.OnesCount8(b)
		}
	}
	return nil
}
