package pcep

import (
	"cmp"
	"slices"
)

// An Item is one request, reply, report, update or initiation of a message. In a PCErr or PCNtf it is
// a run of errors or notifications with the RP or SRP objects that they answer.
type Item struct {
	Type    MessageType
	Objects []Object // all of them, the three below included
	SRP     *SRP     // each is the first of its kind, or nil
	LSP     *LSP
	RP      *RP
	// Malformed means that some of the item's objects or subobjects could not be read.
	// A TLV with a bad value does not count.
	Malformed bool

	classes uint64 // a bit for each of the first 64 that NewItem saw
}

// Items appends the items of a message to dst. They point into the message. What precedes the
// first RP of a PCReq or PCRep, such as its SVEC list, belongs to no item unless there is no RP at all.
func (m *Message) Items(dst []Item) []Item {
	start := 0
	switch m.Type {
	case MessagePCReq, MessagePCRep:
		start = m.preamble()
	case MessagePCRpt, MessagePCUpd, MessagePCInitiate, MessagePCErr, MessagePCNtf:
	default:
		return dst
	}
	for start < len(m.Objects) {
		dst = append(dst, Item{})
		item := &dst[len(dst)-1]
		m.readItem(item, m.Objects[start:])
		end := start + len(item.Objects)
		item.Malformed, start = len(m.Errors) > 0 && m.damaged(start, end), end
	}
	return dst
}

// NewItem returns the item that is made of objects. To change them, make a new item.
func NewItem(t MessageType, objects []Object) Item {
	item := Item{Type: t, Objects: objects}
	for _, o := range objects {
		item.note(o, classOf(o))
	}
	return item
}

// note takes the next of the item's objects into account.
func (it *Item) note(o Object, class Class) {
	it.classes |= 1 << class
	switch o := o.(type) {
	case *SRP:
		it.SRP = cmp.Or(it.SRP, o)
	case *LSP:
		it.LSP = cmp.Or(it.LSP, o)
	case *RP:
		it.RP = cmp.Or(it.RP, o)
	}
}

func (m *Message) preamble() int {
	for i, o := range m.Objects {
		switch classOf(o) {
		case ClassRP:
			return i
		case ClassEndPoints: // a request that lacks its RP
			return 0
		default:
		}
	}
	return 0
}

// readItem fills in an empty item with the first that objects hold.
func (m *Message) readItem(it *Item, objects []Object) {
	it.Type, it.Objects = m.Type, slices.Clip(objects)
	last := false   // no other item follows
	closed := false // the item has what it can have but once
	for i, o := range objects {
		class := classOf(o)
		var begins bool
		switch m.Type {
		case MessagePCReq, MessagePCRep:
			begins = class == ClassRP
		case MessagePCErr, MessagePCNtf:
			begins = closed && (class == ClassRP || class == ClassSRP)
			closed = closed || class == ClassError || class == ClassNotification
		default:
			begins = class == ClassSRP || class == ClassLSP && closed
			closed = closed || class == ClassLSP
		}
		if begins && i > 0 && !last {
			if !m.onlyIDsFollow(objects[i:]) {
				it.Objects = objects[:i:i]
				return
			}
			last = true
		}
		it.note(o, class)
	}
}

// onlyIDsFollow serves peers that put the RP or SRP after the error, against the grammar.
func (m *Message) onlyIDsFollow(rest []Object) bool {
	return (m.Type == MessagePCErr || m.Type == MessagePCNtf) && !slices.ContainsFunc(rest, func(o Object) bool {
		return classOf(o) == ClassError || classOf(o) == ClassNotification
	})
}

// damaged reports whether objects[start:end] are malformed, or are cut short by bytes that are.
func (m *Message) damaged(start, end int) bool {
	first, last := m.Objects[start].OnWire(), m.Objects[end-1].OnWire()
	for _, err := range m.Errors {
		if _, inTLV := err.In.(TLV); !inTLV && err.Offset >= first.Offset && err.Offset < last.Offset+last.Length {
			return true
		}
	}
	if end < len(m.Objects) || m.Extra == nil || len(m.Extra.Trailing) == 0 {
		return false
	}
	// Unreadable bytes that begin like another item leave this one whole.
	switch class := Class(m.Extra.Trailing[0]); m.Type {
	case MessagePCReq, MessagePCRep:
		return class != ClassRP
	default:
		return class != ClassSRP && class != ClassLSP
	}
}

// Fragment reports whether more pieces of the item follow (RFC 8306 §3.13, RFC 8623 §8).
func (it *Item) Fragment() bool {
	switch it.Type {
	case MessagePCReq, MessagePCRep:
		return it.RP != nil && it.RP.Fragment
	case MessagePCRpt, MessagePCUpd, MessagePCInitiate:
		return it.LSP != nil && it.LSP.Fragment
	default:
		return false
	}
}

// P2MP reports whether the item's N flag is set. In a PCReq or PCRep the RP's counts (RFC 8623 §7.1).
func (it *Item) P2MP() bool {
	if it.Type == MessagePCReq || it.Type == MessagePCRep {
		return it.RP != nil && it.RP.P2MP
	}
	return it.LSP != nil && it.LSP.P2MP
}

// ID returns the Request-ID or SRP-ID, or zero.
func (it *Item) ID() uint32 {
	switch {
	case it.RP != nil:
		return it.RP.RequestID
	case it.SRP != nil:
		return it.SRP.ID
	default:
		return 0
	}
}

// Name returns the LSP's symbolic name, or "".
func (it *Item) Name() string {
	if it.LSP != nil {
		if t := Find[*SymbolicPathName](it.LSP.TLVs); t != nil {
			return t.SymbolicName
		}
	}
	return ""
}

// SetupType returns the path setup type that the item gives, or else RSVP-TE (RFC 8408 §4).
func (it *Item) SetupType() (t SetupType, given bool) {
	var tlvs []TLV
	if it.RP != nil {
		tlvs = it.RP.TLVs
	} else if it.SRP != nil {
		tlvs = it.SRP.TLVs
	}
	if t := Find[*PathSetupType](tlvs); t != nil {
		return t.SetupType, true
	}
	return SetupRSVPTE, false
}

// Has reports whether the item holds an object of a class, be it malformed or of an unknown type.
func (it *Item) Has(class Class) bool {
	if class < 64 && it.classes != 0 {
		return it.classes>>class&1 != 0
	}
	return it.holds(class)
}

func (it *Item) holds(class Class) bool {
	return slices.ContainsFunc(it.Objects, func(o Object) bool { return classOf(o) == class })
}

// classOf also serves an object that was written by hand without its Class.
func classOf(o Object) Class {
	if class := o.Header().Class; class != 0 {
		return class
	}
	code, _, _ := identify(SpaceObject, o)
	return Class(code >> 4)
}
