package dissect

import (
	"container/list"
	"encoding/binary"
	"slices"
	"time"

	"github.com/pcepscope/pcepscope/dissect/pcep"
)

// An assembly is an item whose last fragment has not come. It holds bytes, which take a tenth
// of the memory of decoded objects, and decodes them once at the end.
type assembly struct {
	view    *connView
	side    Side
	key     itemKey
	serial  int
	element *list.Element
	latest  time.Time

	// Of the first fragment.
	id           uint32
	sync, labels bool

	chunks      [][]byte // messages: the first fragment, and then the bodies of the others
	bytes       int      // that chunks take
	decodedSize int      // an estimate
	frames      []int
	losses      int // the sender's count when the item began
	partial     bool
	malformed   bool
	dropped     bool // past a limit
}

func (a *assembly) size() int {
	const overhead, slice, frame = 384, 24, 8
	return overhead + a.bytes + slice*cap(a.chunks) + frame*cap(a.frames)
}

func (a *assembly) discard() { a.dropped, a.chunks, a.frames, a.bytes = true, nil, nil, 0 }

// interrupted reports whether the capture has lost bytes that could be a fragment since the item began.
func (a *assembly) interrupted() bool {
	return a.view.senders[a.side].lossesOf(a.key.kind) != a.losses
}

// continuedBy reports whether a piece with the item's key is part of it. After a loss, a report
// that differs in its S flag or SRP-ID is rather the next one, and the last fragment is lost.
func (a *assembly) continuedBy(piece *pcep.Item) bool {
	switch {
	case a.key.kind != pcep.MessagePCRpt:
		return true
	case a.interrupted():
		return piece.LSP.Sync == a.sync && (piece.ID() == a.id || piece.ID() == 0)
	default:
		return a.labels || piece.Fragment() || !piece.Has(pcep.ClassCCI) || piece.Has(pcep.ClassEndPoints)
	}
}

// namedBy reports whether a PCErr is about this item, as far as it tells.
func (a *assembly) namedBy(pcerr *pcep.Item) bool {
	names := false
	for _, o := range pcerr.Objects {
		var id, own uint32
		switch o := o.(type) {
		case *pcep.RP:
			id, own = o.RequestID, a.id
		case *pcep.SRP:
			id, own = o.ID, a.id
		case *pcep.LSP:
			if pcerr.ID() == 0 {
				id, own = o.PLSPID, a.key.plsp
			}
		}
		if id != 0 && id == own {
			return true
		}
		names = names || id != 0
	}
	return !names
}

// isHead reports whether o is one of the objects that every fragment repeats.
func isHead(o pcep.Object, it *pcep.Item) bool {
	return o == pcep.Object(it.SRP) || o == pcep.Object(it.LSP) || o == pcep.Object(it.RP)
}

// add takes a fragment, whose objects are in raw. The last is still decoded when it is needed.
func (a *assembly) add(piece *pcep.Item, raw []byte, frame int) {
	first := len(a.frames) == 0
	a.frames, a.malformed = append(a.frames, frame), a.malformed || piece.Malformed
	if !piece.Fragment() {
		return
	}
	size := 0
	for _, o := range piece.Objects {
		size += o.OnWire().Length
	}
	if len(a.chunks) <= 1 || len(a.chunks[len(a.chunks)-1])+size > pcep.MaxLength {
		a.chunks = append(a.chunks, append(make([]byte, 0, headerLength+size), firstByte, byte(a.key.kind), 0, 0))
		a.bytes += headerLength + size
	}
	chunk := &a.chunks[len(a.chunks)-1]
	a.bytes -= cap(*chunk)
	for _, o := range piece.Objects {
		if w := o.OnWire(); first || !isHead(o, piece) {
			*chunk = append(*chunk, raw[w.Offset:w.Offset+w.Length]...)
			a.decodedSize += decodedSize(o)
		}
	}
	a.bytes += cap(*chunk)
	binary.BigEndian.PutUint16((*chunk)[2:], uint16(len(*chunk))) //nolint:gosec // at most MaxLength
}

// decodedSize estimates the memory that an object takes once it is decoded.
func decodedSize(o pcep.Object) int {
	const object = 128
	perByte := 14 // an 8-byte hop becomes a struct and an entry in a list
	switch o.(type) {
	case *pcep.RawObject:
		perByte = 0
	case *pcep.P2MPEndPoints:
		perByte = 6
	}
	return object + perByte*o.OnWire().Length
}

// beginning returns the first fragment as the item.
func (a *assembly) beginning(d *pcep.Decoder) Item {
	it := pcep.NewItem(a.key.kind, d.Decode(a.chunks[0]).Objects)
	it.Malformed = a.malformed
	return Item{Item: it, Frames: a.frames, Partial: a.partial || a.interrupted()}
}

// join returns the whole item: one SRP, RP and LSP, and the other objects of all fragments in order.
func (a *assembly) join(last *pcep.Item, ds *decoders) Item {
	lists, total := make([][]pcep.Object, len(a.chunks)), len(last.Objects)
	for i, chunk := range a.chunks {
		lists[i] = ds.next().Decode(chunk).Objects
		total += len(lists[i])
	}
	first := pcep.NewItem(a.key.kind, lists[0])
	objects := make([]pcep.Object, 0, total)
	for _, o := range last.Objects { // a head that only the last fragment has
		if isHead(o, last) && !first.Has(o.Header().Class) {
			objects = append(objects, o)
		}
	}
	for _, list := range lists {
		objects = append(objects, list...)
	}
	for _, o := range last.Objects {
		if !isHead(o, last) {
			objects = append(objects, o)
		}
	}
	mergeHeads(&first, last)
	it := pcep.NewItem(a.key.kind, objects)
	it.Malformed = a.malformed
	return Item{Item: it, Frames: a.frames, Partial: a.partial || a.interrupted()}
}

// mergeHeads updates the heads of the first fragment with those of the last. Either may have the
// only name or identifiers, and the last has the newest status.
func mergeHeads(first, last *pcep.Item) {
	if a, b := first.SRP, last.SRP; a != nil && b != nil {
		a.TLVs = mergeTLVs(a.TLVs, b.TLVs)
		if b.ID != 0 {
			a.ID = b.ID
		}
	}
	if a, b := first.RP, last.RP; a != nil && b != nil {
		a.TLVs = mergeTLVs(a.TLVs, b.TLVs)
		a.Fragment, a.P2MP, a.Compressed = false, a.P2MP || b.P2MP, a.Compressed || b.Compressed
	}
	if a, b := first.LSP, last.LSP; a != nil && b != nil {
		merged := *b
		merged.ObjectHeader, merged.TLVs = a.ObjectHeader, mergeTLVs(a.TLVs, b.TLVs)
		merged.P2MP, merged.Compressed, merged.Sync = a.P2MP || b.P2MP, a.Compressed || b.Compressed, a.Sync || b.Sync
		*a = merged
	}
}

// mergeTLVs adds to a those of b whose types it lacks.
func mergeTLVs(a, b []pcep.TLV) []pcep.TLV {
	has := map[uint16]bool{}
	for _, t := range a {
		has[t.Header().Type] = true
	}
	a = slices.Clip(a)
	for _, t := range b {
		if !has[t.Header().Type] {
			a = append(a, t)
		}
	}
	return a
}

// decoders hold the objects of the items that one message completes.
type decoders struct {
	all  []*pcep.Decoder
	used int
	pack bool
}

func (ds *decoders) next() *pcep.Decoder {
	if ds.used == len(ds.all) {
		ds.all = append(ds.all, &pcep.Decoder{Pack: ds.pack})
	}
	ds.used++
	return ds.all[ds.used-1]
}

// reset keeps a few decoders for the next item, and frees those of a huge one.
func (ds *decoders) reset() {
	const kept = 4
	ds.used = 0
	if len(ds.all) > kept {
		ds.all = slices.Clone(ds.all[:kept])
	}
}
