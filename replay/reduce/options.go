package reduce

import (
	"encoding/binary"

	"github.com/pcepscope/pcepscope/dissect/pcep"
)

// An option is a kind of optional object, or of TLV in an object. Opens are not searched for them:
// a peer that is offered less takes another course, and may fail in another way.
type option struct {
	exchange exchange // zero for all
	message  pcep.MessageType
	class    pcep.Class
	tlv      pcep.Optional[uint16]
}

// optionsStep removes each kind of option from all messages at once, or else from one exchange after another.
func optionsStep(byExchange bool) step {
	each := func(p *piece, visit func(option, part)) {
		o := option{message: p.key.kind}
		if byExchange {
			o.exchange = p.exchange
		}
		for _, part := range optionalParts(p) {
			o.class, o.tlv = part.class, part.tlv
			visit(o, part)
		}
	}
	list := func(ls lines, add func(option)) {
		ls.eachPiece(func(p *piece) { each(p, func(o option, _ part) { add(o) }) })
	}
	return newStep("optional objects and TLVs", list, func(ls lines, set map[option]bool) lines {
		return ls.withPieces(func(p *piece) bool {
			var parts []part
			each(p, func(o option, part part) {
				if set[o] {
					parts = append(parts, part)
				}
			})
			p.data = withoutParts(p.data, parts)
			return len(p.data) > 0
		})
	})
}

// A part is the bytes of an option in a piece.
type part struct {
	class      pcep.Class
	tlv        pcep.Optional[uint16]
	object     int // where the object begins that it is, or is in
	start, end int
}

// withoutParts cuts the bytes out, rather than encode the rest anew, so that a malformed rest stays as it is.
func withoutParts(data []byte, parts []part) []byte {
	if len(parts) == 0 {
		return data
	}
	var kept []byte
	at, object, moved := 0, -1, 0
	for _, p := range parts {
		if p.start < at { // a TLV of an object that has gone
			continue
		}
		if p.object != object {
			object, moved = p.object, p.object-(at-len(kept))
		}
		kept, at = append(kept, data[at:p.start]...), p.end
		if p.tlv.Set {
			length := kept[moved+2:]
			binary.BigEndian.PutUint16(length, binary.BigEndian.Uint16(length)-uint16(p.end-p.start))
		}
	}
	return append(kept, data[at:]...)
}

func optionalParts(p *piece) []part {
	var finder partFinder
	p.decode().Walk(&finder)
	return finder.parts
}

// A partFinder lists the options of a message in order.
type partFinder struct {
	object pcep.Object
	parts  []part
	// listsLeaves means that recorded paths belong to lists of leaves, which would be left without any.
	listsLeaves bool
}

func (*partFinder) Field(*pcep.Field) {}
func (*partFinder) Leave(pcep.Kind)   {}

func (v *partFinder) Enter(f *pcep.Field) {
	if f.Kind != pcep.KindElement {
		return
	}
	w := f.Element.OnWire()
	p := part{start: w.Offset - pcep.HeaderLength, end: w.Offset + w.Length - pcep.HeaderLength}
	switch e := f.Element.(type) {
	case pcep.Object:
		v.object = e
		class := e.Header().Class
		v.listsLeaves = v.listsLeaves || class == pcep.ClassS2LS
		if isEssentialObject(class) || v.listsLeaves && (class == pcep.ClassRRO || class == pcep.ClassSRRO) {
			return
		}
	case pcep.TLV:
		f.Skip = true
		if f.Space != pcep.SpaceTLV || isEssentialTLV(e) {
			return
		}
		holder := v.object.OnWire()
		p.tlv = pcep.Optional[uint16]{Value: e.Header().Type, Set: true}
		p.end = min(p.end+-w.Length&3, holder.Offset+holder.Length-pcep.HeaderLength)
	default:
		f.Skip = true
		return
	}
	p.class, p.object = v.object.Header().Class, v.object.OnWire().Offset-pcep.HeaderLength
	v.parts = append(v.parts, p)
}

func isEssentialObject(c pcep.Class) bool {
	switch c {
	case pcep.ClassRP, pcep.ClassSRP, pcep.ClassLSP, pcep.ClassEndPoints, pcep.ClassS2LS, pcep.ClassERO, pcep.ClassSERO,
		pcep.ClassNoPath, pcep.ClassUnreachDestination, pcep.ClassCCI, pcep.ClassError, pcep.ClassNotification:
		return true
	default:
		return false
	}
}

// isEssentialTLV reports whether a TLV says what an item is about. Replay pairs LSPs and labels by these.
func isEssentialTLV(t pcep.TLV) bool {
	switch t.(type) {
	case *pcep.SymbolicPathName, *pcep.LSPIdentifiers, *pcep.P2MPLSPIdentifiers, *pcep.PathSetupType,
		*pcep.AddressTLV, *pcep.UnnumberedEndpoint:
		return true
	default:
		return false
	}
}
