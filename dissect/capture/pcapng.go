package capture

import (
	"bytes"
	"encoding/binary"
	"errors"
	"fmt"
	"iter"
	"math"
	"math/bits"
	"slices"
	"strconv"
	"time"
)

// The pcapng blocks that are read; any other is skipped.
const (
	ngSection     = 0x0a0d0d0a
	ngInterface   = 1
	ngOldPacket   = 2
	ngSimple      = 3
	ngStatistics  = 5
	ngPacket      = 6
	ngJournal     = 9
	ngSecrets     = 10
	ngCustom      = 0x00000bad
	ngCustomLocal = 0x40000bad

	ngByteOrder = 0x1a2b3c4d
	ngTLSKeyLog = 0x544c534b
	// ngFraming is the type and the two lengths around a block's body.
	ngFraming     = 12
	maxInterfaces = 1 << 16
)

func isPcapng(b []byte) bool { return len(b) >= 4 && binary.BigEndian.Uint32(b) == ngSection }

type pcapngReader struct {
	salvage
	byteOrder
	devices []ngDevice // of the present section
	secrets []byte     // for the next packet
	ended   []int      // likewise
	others  int        // likewise: the blocks that Wireshark counts as frames, though they hold no packet
	last    time.Time  // a simple packet block has no time of its own
}

// An ngDevice is what an interface description block says.
type ngDevice struct {
	link      LinkType
	snap      uint32
	perSecond uint64 // units of a timestamp
	offset    int64  // seconds to add
	input     int    // see Packet.Input
}

func newPcapngReader(w *window) (format, error) {
	b, err := w.await(16)
	if err != nil {
		return nil, errors.New("is cut short inside its pcapng header")
	}
	r := &pcapngReader{salvage: salvage{window: w}, last: time.Unix(0, 0).UTC()}
	r.byteOrder = r.orderOf(b)
	if r.u32(b[8:]) != ngByteOrder {
		return nil, errNoCapture
	}
	if major := r.u16(b[12:]); major != 1 {
		return nil, fmt.Errorf("is pcapng of version %d, and only version 1 is read", major)
	}
	return r, nil
}

// orderOf returns the byte order of the block that starts b.
func (r *pcapngReader) orderOf(b []byte) byteOrder {
	if isPcapng(b) {
		return byteOrder{big: binary.BigEndian.Uint32(b[8:]) == ngByteOrder}
	}
	return r.byteOrder
}

func (r *pcapngReader) next(p *Packet) error {
	for {
		b, err := r.block()
		if err != nil {
			return err
		}
		at, kind, body := r.offset, r.u32(b), b[8:len(b)-4]
		r.skip(len(b))
		switch kind {
		case ngSection:
			r.devices = r.devices[:0]
		case ngInterface:
			r.addDevice(body)
		case ngSecrets:
			r.addSecrets(body)
		case ngStatistics:
			r.noteEnd(body)
		case ngJournal, ngCustom, ngCustomLocal:
			r.others++
		case ngPacket, ngOldPacket, ngSimple:
			if flaw := r.packet(p, kind, body); flaw != "" {
				return &Damage{Text: fmt.Sprintf("the record at byte %d %s", at, flaw)}
			}
			return nil
		}
	}
}

// block returns the next block, without consuming it.
func (r *pcapngReader) block() ([]byte, error) {
	if r.lost {
		if err := r.search(ngFraming, r.sound); err != nil {
			return nil, err
		}
	}
	b, err := r.whole(ngFraming)
	if err != nil {
		return nil, err
	}
	order := r.orderOf(b)
	size := order.u32(b[4:])
	if size > maxRecord {
		return nil, r.tooLarge(size)
	}
	if size < ngFraming {
		return nil, r.damage(false, "is corrupt: no block is %d bytes long", size)
	}
	if b, err = r.whole(int(size)); err != nil {
		return nil, err
	}
	if order.u32(b[size-4:]) != size {
		return nil, r.damage(false, "is corrupt: its two lengths differ")
	}
	r.byteOrder = order
	return b, nil
}

// sound reports whether b starts with a section, interface or packet block whose lengths agree.
func (r *pcapngReader) sound(b []byte) (bool, error) {
	order := r.orderOf(b)
	kind, size := order.u32(b), order.u32(b[4:])
	if kind != ngSection && kind != ngInterface && kind != ngPacket || size < 20 || size > 2*usualSnap || size%4 != 0 {
		return false, nil
	}
	b, err := r.peek(int(size))
	return err == nil && order.u32(b[size-4:]) == size, err
}

func (r *pcapngReader) addDevice(body []byte) {
	const optDescription, optResolution, optOffset = 3, 9, 14
	if len(body) < 8 || len(r.devices) == maxInterfaces {
		return
	}
	d := ngDevice{link: LinkType(r.u16(body)), snap: r.u32(body[4:]), perSecond: 1e6}
	for code, value := range r.options(body[8:]) {
		switch {
		case code == optResolution && len(value) == 1:
			d.perSecond = unitsPerSecond(value[0])
		case code == optOffset && len(value) == 8 && r.big:
			d.offset = int64(binary.BigEndian.Uint64(value)) //nolint:gosec // the field is signed
		case code == optOffset && len(value) == 8:
			d.offset = int64(binary.LittleEndian.Uint64(value)) //nolint:gosec // the field is signed
		case code == optDescription && bytes.HasPrefix(value, []byte(inputMark)):
			if n, err := strconv.ParseUint(string(value[len(inputMark):]), 10, 24); err == nil {
				d.input = int(n)
			}
		}
	}
	r.devices = append(r.devices, d)
}

// unitsPerSecond decodes if_tsresol: a power of 10, or of 2 if the top bit is set.
func unitsPerSecond(resolution byte) uint64 {
	if resolution&0x80 != 0 {
		return 1 << min(resolution&0x7f, 63)
	}
	return uint64(math.Pow10(min(int(resolution), 19)))
}

func (d *ngDevice) time(units uint64) time.Time {
	const lastSecond = 253402300799 // of the year 9999, beyond which RFC 3339 cannot write a time
	hi, lo := bits.Mul64(units%d.perSecond, 1e9)
	nanos, _ := bits.Div64(hi, lo, d.perSecond)
	seconds := int64(min(units/d.perSecond, lastSecond)) + d.offset
	return time.Unix(min(max(seconds, 0), lastSecond), int64(nanos)).UTC() //nolint:gosec // nanos is below 1e9
}

func (r *pcapngReader) addSecrets(body []byte) {
	if len(body) < 8 || r.u32(body) != ngTLSKeyLog || len(r.secrets) > maxRecord {
		return
	}
	log := body[8:]
	log = log[:min(int(min(r.u32(body[4:]), maxRecord)), len(log))]
	r.secrets = append(append(r.secrets, log...), '\n')
}

// packet fills p from the body of a packet block, or says what is wrong with it.
func (r *pcapngReader) packet(p *Packet, kind uint32, body []byte) (flaw string) {
	header, id := 20, uint32(0)
	if kind == ngSimple {
		header = 4
	}
	switch {
	case len(body) < header:
		return "is too short for a packet"
	case kind == ngPacket:
		id = r.u32(body)
	case kind == ngOldPacket:
		id = uint32(r.u16(body))
	}
	if int64(id) >= int64(len(r.devices)) {
		return fmt.Sprintf("belongs to interface %d, which the file does not describe", id)
	}
	d, data, length := &r.devices[id], body[header:], r.u32(body[header-4:])
	captured := length
	if kind != ngSimple {
		captured = r.u32(body[12:])
		r.last = d.time(uint64(r.u32(body[4:]))<<32 | uint64(r.u32(body[8:])))
	} else if d.snap > 0 {
		captured = min(length, d.snap)
	}
	if int64(captured) > int64(len(data)) {
		return fmt.Sprintf("is corrupt: it claims %d bytes and holds %d", captured, len(data))
	}
	*p = Packet{
		Frame: r.others, Input: d.input, Ended: r.ended, Time: r.last, Link: d.link, Data: data[:captured:captured],
		Length: int(min(max(length, captured), maxRecord)), Secrets: r.secrets,
	}
	r.secrets, r.ended, r.others = nil, nil, 0
	if options := int(captured+3) &^ 3; kind != ngSimple && options < len(data) {
		p.Comments = r.comments(data[options:])
	}
	return ""
}

// options yields the code and the value of each option in a list, up to opt_endofopt.
func (r *pcapngReader) options(list []byte) iter.Seq2[uint16, []byte] {
	const optEnd = 0
	return func(yield func(uint16, []byte) bool) {
		for len(list) >= 4 && r.u16(list) != optEnd {
			size := int(r.u16(list[2:]))
			if 4+size > len(list) || !yield(r.u16(list), list[4:4+size]) {
				return
			}
			list = after(list, 4+(size+3)&^3)
		}
	}
}

// comments returns the comments among some options.
func (r *pcapngReader) comments(options []byte) (list []string) {
	const optComment = 1
	for code, value := range r.options(options) {
		if code == optComment {
			list = append(list, string(value))
		}
	}
	return list
}

// noteEnd takes a statistics block, by which a Writer marks the end of an input.
func (r *pcapngReader) noteEnd(body []byte) {
	const header = 12
	if len(body) < header || int64(r.u32(body)) >= int64(len(r.devices)) || len(r.ended) == maxInterfaces {
		return
	}
	if slices.Contains(r.comments(body[header:]), inputEndMark) {
		r.ended = append(r.ended, r.devices[r.u32(body)].input)
	}
}
