package pcep

import (
	"fmt"
	"os"
	"regexp"
	"strconv"
	"strings"
	"testing"
)

// A specimen is an entry of testdata/objects.txt.
type specimen struct {
	message []byte
	fields  string
}

func specimens(t testing.TB) (list []specimen) {
	t.Helper()
	text, err := os.ReadFile("testdata/objects.txt")
	if err != nil {
		t.Fatal(err)
	}
	for block := range strings.SplitSeq(strings.ReplaceAll(string(text), "\r", ""), "\n\n") {
		if !strings.HasPrefix(block, "#") {
			digits, fields, _ := strings.Cut(block, "=")
			list = append(list, specimen{messageOf(t, MessagePCRpt, digits), tidy(fields)})
		}
	}
	return list
}

// messageOf puts a header before objects in hex.
func messageOf(t testing.TB, typ MessageType, objects string) []byte {
	t.Helper()
	b := unhex(t, objects)
	length := HeaderLength + len(b)
	return append([]byte{0x20, byte(typ), byte(length >> 8), byte(length)}, b...)
}

var spaceByBracket = regexp.MustCompile(`([\[{]) | ([\]}])`)

func tidy(s string) string {
	s = strings.Join(strings.Fields(s), " ")
	for spaceByBracket.MatchString(s) {
		s = spaceByBracket.ReplaceAllString(s, "$1$2")
	}
	return regexp.MustCompile(` ?\w+\[\]`).ReplaceAllString(s, "")
}

// notation is a Visitor that writes the form of testdata/objects.txt, and notes the definitions that it meets.
type notation struct {
	strings.Builder
	met map[*Definition]bool
}

func (n *notation) Enter(f *Field) {
	switch f.Kind {
	case KindList:
		n.WriteString(" " + f.Name + "[")
	case KindElement:
		n.met[f.Element.OnWire().def] = true
		code, _, _ := identify(f.Space, f.Element)
		if f.Space == SpaceObject {
			fmt.Fprintf(n, " %s.%d.%d{", f.Name, code>>4, code&15)
		} else {
			fmt.Fprintf(n, " %s.%d{", f.Name, code)
		}
	default:
		n.WriteString(" " + f.Name + "{")
	}
}

func (n *notation) Leave(k Kind) {
	if k == KindList {
		n.WriteString("]")
	} else {
		n.WriteString("}")
	}
}

func (n *notation) Field(f *Field) {
	value := fmt.Sprint(valueOfField(f))
	switch {
	case f.Name == "":
		n.WriteString(" " + value)
	case f.Name == "class", f.Name == "type", f.Derived && f.Name != "meaning", value == "0", value == "false", value == "":
	case f.Kind == KindFlag:
		n.WriteString(" " + f.Name)
	case f.Kind == KindText:
		n.WriteString(" " + f.Name + "=" + strconv.Quote(value))
	default:
		n.WriteString(" " + f.Name + "=" + strings.ReplaceAll(strings.Trim(value, "[]"), " ", ","))
	}
}

func TestEveryDefinitionAgainstLiteralBytes(t *testing.T) {
	met := map[*Definition]bool{}
	for _, s := range specimens(t) {
		m := checkLossless(t, s.message)
		n := &notation{met: met}
		new(Walker).Object(m.Objects[0], n)
		if got := tidy(n.String()); got != s.fields || len(m.Errors) > 0 {
			t.Errorf("%x has errors %v and fields\n%s\nwant\n%s", s.message, m.Errors, got, s.fields)
		}
	}
	for _, d := range Definitions() {
		if !met[d] {
			t.Errorf("testdata/objects.txt has no %s %s of type %d", d.Name, d.Space, d.Type)
		}
	}
}

// Every specimen with one byte changed is a near miss of some layout, which is where codecs lose bits.
func TestNearMissesAreLossless(t *testing.T) {
	for _, s := range specimens(t) {
		for i := HeaderLength; i < len(s.message); i++ {
			for _, change := range []byte{0x01, 0xfc} {
				s.message[i] ^= change
				checkLossless(t, s.message)
				s.message[i] ^= change
			}
		}
	}
}

// fieldNames is a Visitor that collects the names of the fields of each definition.
type fieldNames struct {
	stack []*Definition
	names map[*Definition]map[string]bool
}

func (v *fieldNames) Enter(f *Field) {
	if f.Kind != KindElement {
		v.Field(f)
		return
	}
	d := f.Element.OnWire().def
	v.stack = append(v.stack, d)
	if v.names[d] == nil {
		v.names[d] = map[string]bool{}
	}
}

func (v *fieldNames) Field(f *Field) { v.names[v.stack[len(v.stack)-1]][f.Name] = true }

func (v *fieldNames) Leave(k Kind) {
	if k == KindElement {
		v.stack = v.stack[:len(v.stack)-1]
	}
}

// The display filter knows only the fields that a definition describes, and the bytes that any element may fall back to.
func TestDefinitionsDescribeEveryField(t *testing.T) {
	described := &fieldNames{names: map[*Definition]map[string]bool{}}
	for _, d := range Definitions() {
		d.Walk(described)
	}
	seen := &fieldNames{names: map[*Definition]map[string]bool{}}
	for _, s := range specimens(t) {
		new(Walker).Object(Decode(s.message).Objects[0], seen)
	}
	for d, names := range seen.names {
		for name := range names {
			if d != nil && name != "raw" && !described.names[d][name] {
				t.Errorf("the %s %s does not describe its field %q", d.Name, d.Space, name)
			}
		}
	}
}
