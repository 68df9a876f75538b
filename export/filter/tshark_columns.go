package filter

import (
	"cmp"
	"encoding/binary"
	"encoding/hex"
	"fmt"
	"io"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/pcepscope/pcepscope/dissect/pcep"
	"github.com/pcepscope/pcepscope/export"
	"github.com/pcepscope/pcepscope/export/internal/message"
)

// A TsharkLayout is what tshark's option -E sets. The zero value is tshark's default.
type TsharkLayout struct {
	header, bom           bool
	separator, aggregator string
	quote                 string
	occurrence            byte // f, l or a
}

// Set takes the value of one -E, such as separator=/s.
func (l *TsharkLayout) Set(option string) error {
	name, value, _ := strings.Cut(option, "=")
	character := map[string]string{"/t": "\t", "/s": " "}[value]
	if character == "" && value != "" {
		character = value[:1]
	}
	isYesOrNo := character == "y" || character == "n"
	switch {
	case name == "header" && isYesOrNo:
		l.header = character == "y"
	case name == "bom" && isYesOrNo:
		l.bom = character == "y"
	case name == "separator" && value != "":
		l.separator = character
	case name == "aggregator" && value != "":
		l.aggregator = character
	case name == "occurrence" && slices.Contains([]string{"f", "l", "a"}, character):
		l.occurrence = character[0]
	case name == "quote" && slices.Contains([]string{"d", "s", "n"}, character):
		l.quote = map[string]string{"d": `"`, "s": "'"}[character]
	default:
		return fmt.Errorf("want header=y|n, bom=y|n, separator=/t|/s|CHAR, aggregator=/s|CHAR, occurrence=f|l|a or quote=d|s|n, and got %q", option)
	}
	return nil
}

// NewTsharkColumns prints the named fields to w as tshark -T fields does, and writes the header at once.
func NewTsharkColumns(w io.Writer, layout TsharkLayout, names []string) (*Columns, error) {
	c, err := NewColumns(w, export.FormatText, names)
	if err != nil {
		return nil, err
	}
	layout.separator, layout.aggregator = cmp.Or(layout.separator, "\t"), cmp.Or(layout.aggregator, ",")
	c.tshark = &layout
	if layout.bom {
		c.buf = append(c.buf, "\ufeff"...)
	}
	if layout.header {
		c.buf = append(append(c.buf, strings.Join(names, layout.separator)...), '\n')
	}
	_, err = w.Write(c.buf)
	return c, err
}

func (c *Columns) appendTsharkLine(b []byte) []byte {
	l := c.tshark
	for i, f := range c.fields {
		if i > 0 {
			b = append(b, l.separator...)
		}
		values := c.context.fetch(f)
		switch {
		case len(values) == 0:
			continue
		case l.occurrence == 'f':
			values = values[:1]
		case l.occurrence == 'l':
			values = values[len(values)-1:]
		}
		b = append(b, l.quote...)
		for j := range values {
			if j > 0 {
				b = append(b, l.aggregator...)
			}
			start := len(b)
			b = appendAsTshark(b, f, &values[j])
			if l.quote != "" { // tshark 4.0 leaves a quote in a name as it is, which breaks the line apart
				b = append(b[:start], strings.ReplaceAll(string(b[start:]), l.quote, l.quote+l.quote)...)
			}
		}
		b = append(b, l.quote...)
	}
	return append(b, '\n')
}

// appendAsTshark writes a value of a field that goes by tshark's name in tshark's form, and any other in ours.
func appendAsTshark(b []byte, f *field, v *value) []byte {
	const localTime = "Jan _2, 2006 15:04:05.000000000 MST"
	short, isPCEP := strings.CutPrefix(f.name, "pcep.")
	switch {
	case f.form == formTime:
		return time.Unix(0, int64(v.Number)).AppendFormat(b, localTime)
	case f.form != formPlain:
		return appendSeconds(b, v.Number)
	case f.name == "pcep":
		return append(b, f.name...)
	case v.Kind == pcep.KindElement && (isPCEP || v.Bytes == nil):
		return append(b, '1')
	case v.Kind == pcep.KindElement:
		return hex.AppendEncode(b, v.Bytes)
	case !isPCEP:
		return message.AppendValue(b, v)
	}
	if v.Kind == pcep.KindAddress && v.Address.Is4() && tsharkAddressAsNumber[short] {
		v = &value{Kind: pcep.KindNumber, Number: uint64(binary.BigEndian.Uint32(v.Address.AsSlice()))}
	}
	switch digits := tsharkHexDigits[short]; {
	case v.Kind == pcep.KindText:
		return append(b, export.Escape(withoutClosingNULs(v.Text))...)
	case v.Kind == pcep.KindFloat:
		return fmt.Appendf(b, "%.6g", v.Float)
	case !kindsOf(v.Kind).numeric():
		return message.AppendValue(b, v)
	case digits > 0:
		return fmt.Appendf(b, "0x%0*x", digits, v.Number)
	case tsharkBytesDigits[short] > 0:
		return fmt.Appendf(b, "%0*x", tsharkBytesDigits[short], v.Number)
	case tsharkAnyBit[short]:
		return strconv.AppendUint(b, min(v.Number, 1), 10)
	default:
		return strconv.AppendUint(b, v.Number, 10)
	}
}

func appendSeconds(b []byte, nanoseconds uint64) []byte {
	return fmt.Appendf(b, "%d.%09d", nanoseconds/1e9, nanoseconds%1e9)
}

// These tables have the fields of tshark's, without "pcep.", that it writes in another way than their values suggest.
var (
	tsharkAddressAsNumber = setOf(`tlv.ipv4-lsp-id.extended-tunnel-id subobj.sr.nai.localnodeid subobj.sr.nai.remotenodeid`)
	tsharkAnyBit          = setOf(`rp.flags.reserved rp.flags.pri obj.lsp.flags.reserved obj.hdr.flags.reserved open.flags.res
		obj.monitoring.flags.reserved obj.proctime.flags.reserved`)
	tsharkBytesDigits = map[string]int{"subobj.label_control.label": 8, "op_conf_assoc_range.reserved": 4}
	tsharkHexDigits   = byDigits(map[int]string{
		2: `flags iro.subobj.autonomous_sys_num.l iro.subobj.ipv4.l iro.subobj.ipv6.l iro.subobj.unnumb_interfaceID.l
		obj.balancing.flags obj.balancing.maximum_number_of_te_lsps obj.close.flags obj.error.flags obj.error.reserved
		obj.hdr.flags obj.lspa.flags obj.lspa.reserved obj.metric.flags obj.monitoring.reserved obj.no_path.reserved
		obj.notification.flags obj.notification.reserved obj.notification.value obj.open.flags obj.overload.flags
		obj.overload.reserved obj.rp.reserved obj.svec.reserved sub-tlv.sr-pce-capability.flags
		subobj.autonomous_sys_num.reserved subobj.autonomous_sys_num.x subobj.ipv4.flags subobj.ipv4.padding subobj.ipv4.x
		subobj.ipv6.flags subobj.ipv6.padding subobj.ipv6.x subobj.label_control.flags subobj.srlg.reserved subobj.srlg.x
		subobj.unnumb_interfaceID.x tlv.sr-pce-capability.flags version`,
		4: `association.flags association.reserved obj.balancing.reserved obj.close.reserved obj.no_path.flags obj.proc_time.flags
		obj.proc_time.reserved obj.xro.flags obj.xro.reserved sub-tlv.sr-pce-capability.reserved
		subobj.autonomous_sys_num.as_number subobj.autonomous_sys_num.optional_as_number_high_octets subobj.exrs.reserved
		subobj.sr.flags subobj.unnumb_interfaceID.flags subobj.unnumb_interfaceID.reserved tlv.sr-pce-capability.reserved`,
		6: `obj.lsp.flags obj.monitoring.flags obj.rp.flags obj.svec.flags pst.reserved pst_capability.reserved`,
		8: `obj.balancing.minimum_bandwidth obj.bu.reserved obj.lspa.exclude_any obj.lspa.include_all obj.lspa.include_any
		obj.rp.requested_id_number obj.srp.flags stateful-pce-capability.flags subobj.srlg.id`,
	})
)

func setOf(names string) map[string]bool {
	set := map[string]bool{}
	for name := range strings.FieldsSeq(names) {
		set[name] = true
	}
	return set
}

func byDigits(lists map[int]string) map[string]int {
	digits := map[string]int{}
	for n, names := range lists {
		for name := range strings.FieldsSeq(names) {
			digits[name] = n
		}
	}
	return digits
}
