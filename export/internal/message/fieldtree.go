package message

import (
	"encoding/hex"
	"fmt"
	"math"
	"strconv"
	"strings"

	"github.com/pcepscope/pcepscope/dissect/hosts"
	"github.com/pcepscope/pcepscope/dissect/pcep"
	"github.com/pcepscope/pcepscope/dissect/text"
	"github.com/pcepscope/pcepscope/export/internal/words"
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
	InHeader   bool // a field of an element's header, which the element's Value repeats
}

// FieldTree returns the fields of a message's header, and then its objects. TLVs and subobjects
// stand directly below what holds them. Addresses get their names from h, which may be nil.
func FieldTree(m *pcep.Message, h *hosts.Table) []Node {
	t := treeBuilder{hosts: h, open: []Node{{}}}
	m.Walk(&t)
	return t.open[0].Children
}

// ObjectTrees returns the field tree of each object.
func ObjectTrees(objects []pcep.Object, h *hosts.Table) []Node {
	t, w := treeBuilder{hosts: h, open: []Node{{}}}, new(pcep.Walker)
	for _, o := range objects {
		w.Object(o, &t)
	}
	return t.open[0].Children
}

type treeBuilder struct {
	hosts    *hosts.Table
	open     []Node // from the root to the node being filled
	inHeader bool
}

func (t *treeBuilder) top() *Node { return &t.open[len(t.open)-1] }

func (t *treeBuilder) node(f *pcep.Field) Node {
	n := Node{Name: f.Name, Kind: f.Kind, Path: t.top().Path}
	n.Start, n.End = f.Range()
	for i := len(t.open) - 1; i >= 0 && f.Name != ""; i-- {
		n.Path = f.Name
		if t.open[i].Kind == pcep.KindElement {
			n.Path = t.open[i].Path + "." + f.Name
			break
		}
	}
	return n
}

func (t *treeBuilder) Field(f *pcep.Field) {
	n := t.node(f)
	n.Value, n.InHeader = t.describe(f), t.inHeader
	if t.inHeader && f.Name == "name" { // lsp.name is the LSP's own
		n.Path = familyKey(t.top().Path) + ".name"
	}
	n.Malformed = f.Name == "malformed"
	t.inHeader = t.inHeader && f.Name != "length"
	t.add(n)
}

func familyKey(path string) string {
	if family, _, ok := strings.Cut(path, "."); ok {
		return family
	}
	return "object"
}

func (t *treeBuilder) Enter(f *pcep.Field) {
	n := t.node(f)
	t.inHeader = f.Kind == pcep.KindElement
	if t.inHeader {
		n.Path, n.Value = ElementPath(f.Element), describeElement(f.Element)
	}
	t.open = append(t.open, n)
}

func (t *treeBuilder) Leave(kind pcep.Kind) {
	n := *t.top()
	t.open = t.open[:len(t.open)-1]
	switch {
	case kind == pcep.KindElement:
		t.add(n)
	case len(n.Children) == 0:
	case kind == pcep.KindList && n.Children[0].Kind == pcep.KindElement:
		for _, child := range n.Children {
			t.add(child)
		}
	default:
		n.End = n.Children[len(n.Children)-1].End
		if kind == pcep.KindList {
			n.Value = words.Count(len(n.Children), "entry", "entries")
		}
		t.add(n)
	}
}

func (t *treeBuilder) add(n Node) {
	parent := t.top()
	parent.Children, parent.Malformed = append(parent.Children, n), parent.Malformed || n.Malformed
}

func describeElement(e pcep.Element) string {
	var numbers string
	switch e := e.(type) {
	case pcep.Object:
		numbers = fmt.Sprintf("object %d/%d", e.Header().Class, e.Header().Type)
	case pcep.TLV:
		numbers = fmt.Sprintf("TLV %d", e.Header().Type)
	case pcep.Subobject:
		numbers = fmt.Sprintf("subobject %d", e.Header().Type)
	}
	return numbers + ", " + words.Count(e.OnWire().Length, "byte", "bytes")
}

// describe gives the value of a field with what it means.
func (t *treeBuilder) describe(f *pcep.Field) string {
	b, meaning := AppendValue(nil, f), ""
	switch {
	case f.Kind == pcep.KindNumber && f.Meaning != nil:
		meaning = f.Meaning.String()
	case f.Kind == pcep.KindWord && f.Width > 0:
		meaning = strconv.FormatUint(f.Number, 10)
	case f.Kind == pcep.KindAddress:
		meaning = t.hosts.Name(f.Address)
	}
	if meaning == "" {
		return string(b)
	}
	return string(b) + " (" + meaning + ")"
}

// AppendValue appends the value of a field as text that is safe for a terminal.
func AppendValue(b []byte, f *pcep.Field) []byte {
	switch f.Kind {
	case pcep.KindNumber:
		return strconv.AppendUint(b, f.Number, 10)
	case pcep.KindFlag:
		return strconv.AppendBool(b, f.Number != 0)
	case pcep.KindBits:
		return AppendBits(b, f, ",")
	case pcep.KindFloat:
		return AppendFloat(b, f.Float)
	case pcep.KindAddress:
		return f.Address.AppendTo(b)
	case pcep.KindBytes:
		return hex.AppendEncode(b, f.Bytes)
	default:
		return text.AppendEscaped(b, f.Text)
	}
}

// AppendBits appends the numbers of the bits that are set.
func AppendBits(b []byte, f *pcep.Field, separator string) []byte {
	before := ""
	for n := range 32 {
		if pcep.Bits(f.Number).Has(n) { //nolint:gosec // the field was a Bits
			b, before = strconv.AppendInt(append(b, before...), int64(n), 10), separator
		}
	}
	return b
}

// AppendFloat appends the shortest text that gives f back.
func AppendFloat(b []byte, f float32) []byte {
	format := byte('f')
	if size := math.Abs(float64(f)); size != 0 && (size < 1e-6 || size >= 1e21) {
		format = 'e'
	}
	return strconv.AppendFloat(b, float64(f), format, -1, 32)
}
