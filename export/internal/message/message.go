// Package message is a message as decode shows it: with its place, the names of its LSPs, its findings and its field tree.
package message

import (
	"net/netip"
	"strings"
	"time"

	"github.com/pcepscope/pcepscope/dissect"
	"github.com/pcepscope/pcepscope/dissect/pcep"
)

// A Message is what the writers of decode print. Its fields are those of export.Message, which explains them.
type Message struct {
	Frame       int
	Time        time.Time
	Elapsed     time.Duration
	Session     int
	Src, Dst    netip.AddrPort
	From        dissect.Role
	PCEP        *pcep.Message
	Reassembled []dissect.Item
	Names       []string
	Findings    []Remark
}

// A Remark is a finding about a message.
type Remark struct {
	Code     string
	Severity string // error, warning or note
	Text     string
}

// LSPName returns the name of the LSP that it, a message's item number i, is about, or "".
// The item's own name goes before the one in names.
func LSPName(names []string, i int, it *pcep.Item) string {
	if name := it.Name(); name != "" || i >= len(names) {
		return name
	}
	return names[i]
}

// Whole returns the item of which it, an item of m, is the last fragment, or nil.
func Whole(m *Message, it *pcep.Item) *dissect.Item {
	for i := range m.Reassembled {
		w := &m.Reassembled[i]
		if !it.Fragment() && w.ID() == it.ID() && PLSPID(&w.Item) == PLSPID(it) {
			return w
		}
	}
	return nil
}

// PLSPID returns the PLSP-ID of an item, or 0 if it has no LSP object.
func PLSPID(it *pcep.Item) uint32 {
	if it.LSP == nil {
		return 0
	}
	return it.LSP.PLSPID
}

// ElementKey returns the name by which a display filter knows an object, TLV or subobject
// of a registered name: end_points for END-POINTS.
func ElementKey(name string) string {
	return strings.Map(func(r rune) rune {
		if 'a' <= r && r <= 'z' || '0' <= r && r <= '9' {
			return r
		}
		return '_'
	}, strings.ToLower(name))
}

// ElementPath returns the full name of an element in a display filter:
// lsp, tlv.symbolic_path_name, subobject.sr.
func ElementPath(e pcep.Element) string {
	key := ElementKey(e.OnWire().Name())
	switch e.(type) {
	case pcep.TLV:
		return "tlv." + key
	case pcep.Subobject:
		return "subobject." + key
	default:
		return key
	}
}
