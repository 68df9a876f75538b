package annotate

import (
	"fmt"
	"strconv"

	"github.com/pcepscope/pcepscope/dissect/pcep"
)

// Wireshark lists every comment of a frame, so a tree of thousands of leaves is cut short.
const mostLines, mostEntries = 64, 32

// details writes a line for each element that Wireshark 4.0 shows as unknown, in whole or in part:
//
//	CCI: cc_id=5 out label=1000 address=192.0.2.2
//
// The names are those of decode --json. A flag stands there if it is set.
type details struct {
	walker pcep.Walker
	emit   func([]byte)
	lines  int

	line    []byte
	depth   int // of elements
	start   int // the depth of the element that line is about, or 0
	entries int // of the list at hand
}

func (d *details) each(m *pcep.Message, emit func(line []byte)) {
	d.emit, d.lines = emit, 0
	d.walker.Message(m, d)
	if d.lines > mostLines {
		emit(fmt.Appendf(nil, "and %d more objects and TLVs; pcepscope decode -V shows them", d.lines-mostLines))
	}
}

func unknownToWireshark(e pcep.Element) bool {
	switch e := e.(type) {
	case *pcep.P2MPEndPoints, *pcep.UnreachDestination, *pcep.S2LS, *pcep.CCI, *pcep.P2MPLSPIdentifiers, *pcep.PCECCCapability:
		return true
	case *pcep.LSP:
		return e.P2MP || e.Fragment || e.Compressed
	case *pcep.StatefulCapability:
		return e.P2MP || e.P2MPUpdate || e.P2MPInstantiation
	default:
		return false
	}
}

func (d *details) Enter(f *pcep.Field) {
	if f.Kind == pcep.KindList && d.start > 0 && f.Name != "tlvs" {
		d.key(f.Name)
		d.entries = 0
	}
	if f.Kind != pcep.KindElement {
		return
	}
	_, isRoute := pcep.RouteOf(asObject(f.Element))
	_, isName := f.Element.(*pcep.SymbolicPathName) // the summary has it
	if isRoute || isName {
		f.Skip = true
		return
	}
	d.depth++
	if d.start == 0 && unknownToWireshark(f.Element) {
		d.start, d.line = d.depth, append(append(d.line[:0], f.Name...), ':')
	}
}

func asObject(e pcep.Element) pcep.Object {
	o, _ := e.(pcep.Object)
	return o
}

func (d *details) Leave(k pcep.Kind) {
	if k == pcep.KindList && d.entries > mostEntries {
		d.line = fmt.Appendf(d.line, " and %d more", d.entries-mostEntries)
		d.entries = 0
	}
	if k != pcep.KindElement {
		return
	}
	if d.start == d.depth {
		d.start = 0
		d.lines++
		if d.lines <= mostLines {
			d.emit(d.line)
		}
	}
	d.depth--
}

func (d *details) Field(f *pcep.Field) {
	if d.start == 0 || f.Derived || isHeader(f.Name) {
		return
	}
	switch {
	case f.Kind == pcep.KindFlag && f.Number != 0:
		d.line = append(append(d.line, ' '), f.Name...)
	case f.Kind == pcep.KindAddress && f.Name == "":
		d.entry(f)
	case f.Kind == pcep.KindAddress:
		d.key(f.Name)
		d.line = f.Address.AppendTo(d.line)
	case f.Kind == pcep.KindWord:
		d.key(f.Name)
		d.line = append(d.line, f.Text...)
	case f.Kind == pcep.KindBits:
		d.key(f.Name)
		d.line = fmt.Appendf(d.line, "%#08x", f.Number)
	case f.Kind == pcep.KindNumber:
		d.key(f.Name)
		d.line = strconv.AppendUint(d.line, f.Number, 10)
		if f.Meaning != nil {
			d.line = append(append(append(d.line, " ("...), f.Meaning.String()...), ')')
		}
	}
}

func isHeader(name string) bool {
	return name == "class" || name == "type" || name == "processing_rule" || name == "ignore"
}

func (d *details) key(name string) { d.line = append(append(append(d.line, ' '), name...), '=') }

func (d *details) entry(f *pcep.Field) {
	d.entries++
	if d.entries > mostEntries {
		return
	}
	if d.entries > 1 {
		d.line = append(d.line, ',')
	}
	d.line = f.Address.AppendTo(d.line)
}
