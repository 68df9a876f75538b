package filter

import (
	"io"
	"strconv"
	"time"

	"github.com/pcepscope/pcepscope/dissect"
	"github.com/pcepscope/pcepscope/dissect/pcep"
	"github.com/pcepscope/pcepscope/export"
	"github.com/pcepscope/pcepscope/export/internal/format/decodejson"
	"github.com/pcepscope/pcepscope/export/internal/message"
)

// Columns prints chosen fields of each message. It is an [export.MessageWriter].
type Columns struct {
	fields  []*field
	needs   Needs
	context context

	out    io.Writer
	json   bool
	tshark *TsharkLayout // if set, lines are as tshark prints them
	csv    *export.Table
	buf    []byte
}

// NewColumns prints the named fields to w. A name may also be a function of a field, such as count(leaf).
// Text is as from tshark -T fields: tabs between fields, and commas between the occurrences of one.
// CSV has the same cells, and JSON a list under each name. An error is an [*Error].
func NewColumns(w io.Writer, format export.Format, names []string) (*Columns, error) {
	c := &Columns{out: w, json: format == export.FormatJSON}
	for _, name := range names {
		p := parser{text: name, forColumn: true}
		p.next()
		f := *p.operand()
		if p.token.kind != tokenEnd {
			p.fail(p.token, "want only a field")
		}
		if p.err != nil {
			return nil, p.err
		}
		f.name = name
		c.fields = append(c.fields, &f)
		c.needs = c.needs.And(f.needs)
	}
	if format == export.FormatCSV {
		c.csv = export.NewCSV(w, names...)
	}
	return c, nil
}

// Needs tells which of a message's Names, Leaves and Findings must be filled in.
func (c *Columns) Needs() Needs { return c.needs }

// Message implements [export.MessageWriter].
func (c *Columns) Message(m *export.Message) error {
	c.context.Message = m
	if c.csv != nil {
		cells := make([]any, len(c.fields))
		for i, f := range c.fields {
			c.buf = c.appendValues(c.buf[:0], f, message.AppendValue)
			cells[i] = string(c.buf)
		}
		c.csv.Row(cells...)
		return nil
	}
	switch {
	case c.json:
		c.buf = c.appendObject(c.buf[:0])
	case c.tshark != nil:
		c.buf = c.appendTsharkLine(c.buf[:0])
	default:
		c.buf = c.appendLine(c.buf[:0])
	}
	_, err := c.out.Write(c.buf)
	return err
}

func (c *Columns) appendLine(b []byte) []byte {
	for i, f := range c.fields {
		if i > 0 {
			b = append(b, '\t')
		}
		b = c.appendValues(b, f, message.AppendValue)
	}
	return append(b, '\n')
}

func (c *Columns) appendObject(b []byte) []byte {
	b = append(b, '{')
	for i, f := range c.fields {
		if i > 0 {
			b = append(b, ',')
		}
		b = append(decodejson.AppendValue(b, &value{Kind: pcep.KindText, Text: f.name}), ':', '[')
		b = append(c.appendValues(b, f, decodejson.AppendValue), ']')
	}
	return append(b, '}', '\n')
}

func (c *Columns) appendValues(b []byte, f *field, appendValue func([]byte, *value) []byte) []byte {
	values := c.context.fetch(f)
	for i := range values {
		if i > 0 {
			b = append(b, ',')
		}
		switch v := &values[i]; {
		case f.form == formElapsed:
			b = strconv.AppendFloat(b, c.context.Elapsed.Seconds(), 'f', -1, 64)
		case f.form == formEpoch:
			b = appendSeconds(b, v.Number)
		case f.form == formTime:
			b = appendValue(b, &value{Kind: pcep.KindText, Text: c.context.Time.UTC().Format(time.RFC3339Nano)})
		case v.Kind == pcep.KindElement && v.Bytes == nil:
			b = appendValue(b, &value{Kind: pcep.KindFlag, Number: 1})
		case v.Kind == pcep.KindElement:
			b = appendValue(b, &value{Kind: pcep.KindBytes, Bytes: v.Bytes})
		default:
			b = appendValue(b, v)
		}
	}
	return b
}

// Event implements [export.MessageWriter]. Only messages have fields.
func (c *Columns) Event(*dissect.Event, time.Duration) error { return nil }

// Flush implements [export.MessageWriter].
func (c *Columns) Flush() error {
	if c.csv == nil {
		return nil
	}
	return c.csv.Flush()
}
