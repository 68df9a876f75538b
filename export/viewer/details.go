package viewer

import (
	"fmt"
	"slices"
	"strconv"
	"strings"
	"unicode/utf8"

	"github.com/goccy/go-json"

	"github.com/pcepscope/pcepscope/dissect/pcep"
	"github.com/pcepscope/pcepscope/export"
	"github.com/pcepscope/pcepscope/export/internal/format/decodejson"
)

// A detailRecord is what the page shows of the selected row.
type detailRecord struct {
	At       int             `json:"at"`
	Bytes    []byte          `json:"bytes"`
	Fields   []fieldRecord   `json:"fields"`
	Links    []linkRecord    `json:"links"`
	LSPs     []effectRecord  `json:"lsps"`
	Findings []findingRecord `json:"findings"`
}

type fieldRecord struct {
	Name      string        `json:"name"`
	Value     string        `json:"value"`
	Path      string        `json:"path"`
	Start     int           `json:"start"`
	End       int           `json:"end"`
	Malformed bool          `json:"malformed,omitempty"`
	Text      bool          `json:"text,omitempty"`    // a filter has to quote the value
	Literal   string        `json:"literal,omitempty"` // the value in a filter, where quotes alone won't do
	Children  []fieldRecord `json:"children,omitempty"`
}

type linkRecord struct {
	Kind   string  `json:"kind"`
	At     int     `json:"at"`
	Frame  int     `json:"frame"`
	Offset float64 `json:"offset"`
}

// An effectRecord is an LSP that a row is about, with what the row did to it, if anything.
type effectRecord struct {
	lspHead
	Text string `json:"text"`
}

func (r *Recording) detailRecord(d *reader, at int) *detailRecord {
	w := r.row(at)
	record := &detailRecord{At: at, Bytes: []byte{}, Fields: []fieldRecord{}, Links: []linkRecord{}, LSPs: []effectRecord{}, Findings: []findingRecord{}}
	if m := d.read(w); m != nil {
		record.Bytes, record.Fields = w.raw, fieldsOf(m.PCEP)
	}
	for _, l := range w.links {
		if to := r.row(l.to); to != nil {
			record.Links = append(record.Links, linkRecord{l.kind.String(), l.to, to.frame, to.elapsed.Seconds()})
		}
	}
	for _, s := range w.lsps {
		effect := effectRecord{lspHead: s.head()}
		if i := s.changeAt(at); i >= 0 && s.changes[i].at == at {
			effect.Text = s.changes[i].text
		}
		record.LSPs = append(record.LSPs, effect)
	}
	if w.rare != nil {
		record.Findings = convert(w.rare.findings, r.findingRecord)
	}
	return record
}

// fieldsOf returns the field tree of a message. It adds the first byte's two fields, which the
// tree leaves out while they have their usual values.
func fieldsOf(m *pcep.Message) []fieldRecord {
	var values literals
	m.Walk(&values)
	fields := values.records(export.FieldTree(m))
	if m.Unframed {
		return fields
	}
	fields = slices.DeleteFunc(fields, func(f fieldRecord) bool { return f.Path == "version" || f.Path == "flags" })
	return slices.Insert(fields, 0,
		fieldRecord{Name: "version", Value: fmt.Sprint(m.Version), Path: "version", End: 1},
		fieldRecord{Name: "flags", Value: fmt.Sprint(m.Flags), Path: "flags", End: 1})
}

// literals has, for each value of a message in turn, how a filter writes it. That is "" if it is written as it is shown.
type literals []string

func (l *literals) Enter(*pcep.Field) {}
func (l *literals) Leave(pcep.Kind)   {}

func (l *literals) Field(f *pcep.Field) {
	literal := ""
	switch {
	case f.Kind == pcep.KindText && (!utf8.ValidString(f.Text) || export.Escape(f.Text) != f.Text):
		literal = strconv.Quote(f.Text)
	case f.Kind == pcep.KindWord && strings.Contains(f.Text, " "): // a number without a name
		literal = strconv.FormatUint(f.Number, 10)
	}
	*l = append(*l, literal)
}

// records uses up a literal for each node that is a value.
func (l *literals) records(nodes []export.Node) []fieldRecord {
	records := make([]fieldRecord, len(nodes))
	for i := range nodes {
		n := &nodes[i]
		records[i] = fieldRecord{Name: n.Name, Value: n.Value, Path: n.Path, Start: n.Start, End: n.End, Malformed: n.Malformed, Text: n.Kind == pcep.KindText}
		if len(n.Children) > 0 {
			records[i].Children = l.records(n.Children)
		} else if len(*l) > 0 {
			records[i].Literal, *l = (*l)[0], (*l)[1:]
		}
	}
	return records
}

// A detailPacker writes details for a saved file. A field tree is some fifty times the size of its message, so it
// numbers the kinds of field and gives each place from the one before. What is left repeats, and compresses well.
type detailPacker struct {
	kinds   map[fieldKind]int
	Kinds   [][]any           `json:"kinds"`
	Details []json.RawMessage `json:"details"`
	bytes   int               // of the messages
}

type fieldKind struct {
	name, path string
	text       bool
}

func (p *detailPacker) add(detail *detailRecord) error {
	packed := p.appendFields(nil, detail.Fields, 0)
	detail.Fields = nil
	record, err := json.Marshal(struct {
		*detailRecord
		Packed json.RawMessage `json:"packed"`
	}{detail, packed})
	p.Details, p.bytes = append(p.Details, record), p.bytes+len(detail.Bytes)
	return err
}

// appendFields writes each field as [kind, value, bytes skipped, length, the rest]. web/saved.js reads that.
func (p *detailPacker) appendFields(b []byte, fields []fieldRecord, start int) []byte {
	b = append(b, '[')
	for i := range fields {
		f := &fields[i]
		if i > 0 {
			b = append(b, ',')
		}
		b = strconv.AppendInt(append(b, '['), int64(p.kindOf(f)), 10)
		b = appendString(append(b, ','), f.Value)
		b = strconv.AppendInt(append(b, ','), int64(f.Start-start), 10)
		b = strconv.AppendInt(append(b, ','), int64(f.End-f.Start), 10)
		if f.Malformed || f.Literal != "" || f.Children != nil {
			b = strconv.AppendBool(append(b, `,{"malformed":`...), f.Malformed)
			if f.Literal != "" {
				b = appendString(append(b, `,"literal":`...), f.Literal)
			}
			if f.Children != nil {
				b = p.appendFields(append(b, `,"children":`...), f.Children, f.Start)
			}
			b = append(b, '}')
		}
		b, start = append(b, ']'), f.Start
	}
	return append(b, ']')
}

func (p *detailPacker) kindOf(f *fieldRecord) int {
	kind := fieldKind{f.Name, f.Path, f.Text}
	n, known := p.kinds[kind]
	if !known {
		if p.kinds == nil {
			p.kinds = map[fieldKind]int{}
		}
		n = len(p.Kinds)
		p.kinds[kind], p.Kinds = n, append(p.Kinds, []any{f.Name, f.Path, f.Text})
	}
	return n
}

func appendString(b []byte, text string) []byte {
	return decodejson.AppendValue(b, &pcep.Field{Kind: pcep.KindText, Text: text})
}
