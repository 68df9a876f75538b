// Package build makes whole PCEP messages from plain values. It is the only builder: the samples,
// made-up syncs and emulated peers all use it.
//
// Each function returns a [Message] with its objects in the order of the RFCs' grammar. Nothing is checked
// against the protocol. A value that does not fit its field is an error when the message is encoded.
package build

import (
	"fmt"
	"slices"

	"github.com/pcepscope/pcepscope/dissect/pcep"
)

// A Message is a message that has not been encoded yet. Its objects may be edited.
type Message struct {
	Type    pcep.MessageType
	Objects []pcep.Object
}

// New returns a message of any objects.
func New(t pcep.MessageType, objects ...pcep.Object) Message { return Message{t, objects} }

// Bytes encodes the message in one piece. If it is too long for that, the error is [pcep.ErrTooLong].
func (m Message) Bytes() ([]byte, error) { return m.Append(nil) }

// Append is like [Message.Bytes], but appends to b.
func (m Message) Append(b []byte) ([]byte, error) {
	return (&pcep.Message{Type: m.Type, Objects: m.Objects}).Append(b)
}

// Split encodes the message in pieces of at most size bytes, such as [pcep.MaxLength].
// A tree that is larger is cut into fragments, as [pcep.Message.Split] describes.
func (m Message) Split(size int) ([][]byte, error) {
	if data, err := m.Bytes(); err == nil && len(data) <= size {
		return [][]byte{data}, nil
	}
	pieces, err := (&pcep.Message{Type: m.Type, Objects: m.Objects}).Split(size)
	if err != nil {
		return nil, err
	}
	encoded := make([][]byte, len(pieces))
	for i, piece := range pieces {
		if encoded[i], err = piece.Append(nil); err != nil {
			return nil, err
		}
	}
	return encoded, nil
}

// Fragments encodes a message of one item as fragments of at most n leaves, with the F flag on all but the
// last (RFC 8306 §3.13, RFC 8623 §8). What stands before the first P2MP END-POINTS is repeated in each.
// A message without leaves stays in one piece.
func (m Message) Fragments(n int) ([][]byte, error) {
	if n < 1 {
		return nil, fmt.Errorf("a fragment can't hold %d leaves", n)
	}
	head, rest := cutAtLeaves(m.Objects)
	var bodies [][]pcep.Object
	for len(rest) > 0 {
		leaves := rest[0].(*pcep.P2MPEndPoints)
		var group []pcep.Object
		group, rest = cutAtLeaves(rest[1:])
		bodies = append(bodies, cutGroup(n, leaves, group)...)
	}
	if len(bodies) == 0 {
		bodies = make([][]pcep.Object, 1)
	}
	encoded := make([][]byte, len(bodies))
	for i, body := range bodies {
		var err error
		if encoded[i], err = New(m.Type, append(withFragmentFlag(head, i < len(bodies)-1), body...)...).Bytes(); err != nil {
			return nil, err
		}
	}
	return encoded, nil
}

func cutAtLeaves(objects []pcep.Object) (before, rest []pcep.Object) {
	for i, o := range objects {
		if _, ok := o.(*pcep.P2MPEndPoints); ok {
			return objects[:i], objects[i:]
		}
	}
	return objects, nil
}

// cutGroup divides what follows an END-POINTS: an optional S2LS, a path for each leaf, and any attributes.
func cutGroup(n int, all *pcep.P2MPEndPoints, group []pcep.Object) (bodies [][]pcep.Object) {
	if len(all.Leaves) == 0 {
		return [][]pcep.Object{append([]pcep.Object{all}, group...)}
	}
	var shared []pcep.Object
	if pcep.Find[*pcep.S2LS](group[:min(1, len(group))]) != nil {
		shared, group = append(shared, group[0]), group[1:]
	}
	if len(group) > 0 && isEmptyERO(group[0]) && (len(group) == 1 || !isRoute(group[1])) { // it stands for all leaves
		shared, group = append(shared, group[0]), group[1:]
	}
	for leaves := range slices.Chunk(all.Leaves, n) {
		some := *all
		some.Leaves = leaves
		body := append([]pcep.Object{&some}, shared...)
		for paths := 0; paths < len(leaves) && len(group) > 0 && isRoute(group[0]); paths++ {
			body, group = append(body, group[0]), group[1:]
		}
		bodies = append(bodies, body)
	}
	last := len(bodies) - 1
	bodies[last] = append(bodies[last], group...)
	return bodies
}

func isRoute(o pcep.Object) bool {
	switch o.(type) {
	case *pcep.ERO, *pcep.SERO, *pcep.RRO, *pcep.SRRO:
		return true
	default:
		return false
	}
}

func isEmptyERO(o pcep.Object) bool {
	ero, ok := o.(*pcep.ERO)
	return ok && len(ero.Subobjects) == 0
}

// withFragmentFlag returns a copy of head in which the RP, or else the LSP object, has the F flag as given.
func withFragmentFlag(head []pcep.Object, more bool) []pcep.Object {
	head = slices.Clone(head)
	if rp := pcep.Find[*pcep.RP](head); rp != nil {
		own := *rp
		own.Fragment, head[slices.Index(head, pcep.Object(rp))] = more, &own
	} else if lsp := pcep.Find[*pcep.LSP](head); lsp != nil {
		own := *lsp
		own.Fragment, head[slices.Index(head, pcep.Object(lsp))] = more, &own
	}
	return head
}
