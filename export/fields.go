package export

import (
	"github.com/pcepscope/pcepscope/dissect/pcep"
	"github.com/pcepscope/pcepscope/export/internal/format/decodejson"
	"github.com/pcepscope/pcepscope/export/internal/message"
)

// A Node is an entry of a message's field tree, made for showing.
type Node struct {
	Name  string // a JSON key, or the registered name of an element; "" for an entry of a list
	Value string // safe for a terminal; for an element, its numbers and its length
	Path  string // the name in a display filter
	Kind  pcep.Kind
	// Start and End are the bytes of the message that the node touches.
	Start, End int
	Malformed  bool // it is, or it holds something that is
	Children   []Node
}

// FieldTree returns the fields of a message's header, and then its objects. TLVs and subobjects
// stand directly below what holds them.
func FieldTree(m *pcep.Message) []Node { return nodesOf(message.FieldTree(m, nil)) }

func nodesOf(tree []message.Node) (nodes []Node) {
	for _, n := range tree {
		nodes = append(nodes, Node{n.Name, n.Value, n.Path, n.Kind, n.Start, n.End, n.Malformed, nodesOf(n.Children)})
	}
	return nodes
}

// ElementKey returns the name by which a display filter knows an object, TLV or subobject
// of a registered name: end_points for END-POINTS.
//
// Deprecated: It serves the display filter alone. [Node.Path] gives the names of a message's fields.
func ElementKey(name string) string { return message.ElementKey(name) }

// ElementPath returns the full name of an element in a display filter: lsp, tlv.symbolic_path_name, subobject.sr.
//
// Deprecated: It serves the display filter alone. [Node.Path] gives the names of a message's fields.
func ElementPath(e pcep.Element) string { return message.ElementPath(e) }

// AppendValue appends the value of a field as text that is safe for a terminal.
//
// Deprecated: It serves the display filter alone. [Node.Value] has that text.
func AppendValue(b []byte, f *pcep.Field) []byte { return message.AppendValue(b, f) }

// AppendJSONValue appends the value of a field as JSON.
//
// Deprecated: It serves the display filter alone. [MessageJSON] writes whole messages.
func AppendJSONValue(b []byte, f *pcep.Field) []byte { return decodejson.AppendValue(b, f) }
