// Package decodejson writes the JSON of decode. It is the one writer that appends JSON by hand: the field
// trees are most of the work of decode --json, and appending them is nearly three times as fast as go-json.
package decodejson

import (
	"io"
	"net/netip"
	"slices"
	"strconv"
	"time"

	"github.com/pcepscope/pcepscope/dissect"
	"github.com/pcepscope/pcepscope/dissect/jsonl"
	"github.com/pcepscope/pcepscope/dissect/pcep"
	"github.com/pcepscope/pcepscope/export/internal/message"
)

// A Writer prints a JSON record for each message, from which [jsonl.NewSource] gives the same bytes back.
//
// What TCP did stands under the key "tcp" of a record nearby, so that every record is a message.
// The latest record therefore stays open until the next one or Flush.
type Writer struct {
	ring   *batchRing
	batch  *batch
	walker pcep.Walker
	fields fieldWriter

	open    bool   // the batch ends in a record without its closing brace
	tcp     []byte // entries for the open record or, if none is open, for the next
	tcpNext []byte // a SYN and what followed it, which go with the next record

	second   int64 // the Unix time that dateTime spells
	dateTime []byte
}

// NewWriter returns a writer of JSON Lines for decoded messages. It does its own buffering, and
// writes to w from other goroutines until Flush returns.
func NewWriter(w io.Writer) *Writer {
	ring := newBatchRing(w)
	return &Writer{ring: ring, batch: <-ring.free}
}

// Message adds a record.
func (j *Writer) Message(m *message.Message) error {
	j.closeRecord()
	if j.batch.isFull() {
		j.send()
	}
	b := j.batch
	b.text = j.appendPlace(b.text, m.Frame, m.Time, m.Session, m.Src, m.Dst)
	b.text = append(append(append(b.text, `"from":"`...), m.From.String()...), `",`...)
	j.appendFields(m.PCEP)
	if len(m.Reassembled) > 0 {
		b.text = appendReassembled(b.text, m.Reassembled)
	}
	if len(m.Findings) > 0 {
		b.text = appendFindings(b.text, m.Findings)
	}
	j.open, j.tcp, j.tcpNext = true, append(j.tcp, j.tcpNext...), j.tcpNext[:0]
	return b.err
}

// appendFields leaves a hole for the objects of an ordinary message. Any other is written at once,
// because its errors name their places in it.
func (j *Writer) appendFields(m *pcep.Message) {
	b := j.batch
	if len(m.Errors) > 0 || m.Flags != 0 || !m.Type.Known() || len(m.Raw) <= pcep.HeaderLength {
		j.fields.b = b.text
		j.walker.Message(m, &j.fields)
		b.text = j.fields.b
		return
	}
	b.text = append(append(append(b.text, `"type":"`...), m.Type.String()...), `","length":`...)
	b.text = append(strconv.AppendInt(b.text, int64(len(m.Raw)), 10), `,"objects":[`...)
	b.addHole(m.Raw[pcep.HeaderLength:])
	b.text = append(b.text, "],"...)
}

func (j *Writer) send() {
	j.ring.send(j.batch)
	j.batch = <-j.ring.free
}

// appendPlace opens a record.
func (j *Writer) appendPlace(b []byte, frame int, t time.Time, session int, src, dst netip.AddrPort) []byte {
	b = strconv.AppendInt(append(b, `{"frame":`...), int64(frame), 10)
	b = j.appendTime(append(b, `,"time":"`...), t)
	b = strconv.AppendInt(append(b, `","session":`...), int64(session), 10)
	b = src.Addr().AppendTo(append(b, `,"src":"`...))
	b = strconv.AppendUint(append(b, `","src_port":`...), uint64(src.Port()), 10)
	b = dst.Addr().AppendTo(append(b, `,"dst":"`...))
	b = strconv.AppendUint(append(b, `","dst_port":`...), uint64(dst.Port()), 10)
	return append(b, ',')
}

// appendTime appends t as time.RFC3339Nano does, but works out the date only once a second.
func (j *Writer) appendTime(b []byte, t time.Time) []byte {
	if t.Unix() != j.second || j.dateTime == nil {
		j.second, j.dateTime = t.Unix(), t.UTC().AppendFormat(j.dateTime[:0], "2006-01-02T15:04:05")
	}
	b = append(b, j.dateTime...)
	if ns := t.Nanosecond(); ns != 0 {
		point := len(b)
		b = strconv.AppendInt(b, int64(1e9+ns), 10)
		b[point] = '.'
		for b[len(b)-1] == '0' {
			b = b[:len(b)-1]
		}
	}
	return append(b, 'Z')
}

// appendReassembled writes the whole items one after another, as a message without a limit would hold them.
func appendReassembled(b []byte, items []dissect.Item) []byte {
	var frames []int
	var objects []pcep.Object
	partial := false
	for _, it := range items {
		frames, objects, partial = append(frames, it.Frames...), append(objects, it.Objects...), partial || it.Partial
	}
	if len(items) > 1 {
		slices.Sort(frames)
	}
	b = append(b, `"reassembled":{"frames":[`...)
	for _, frame := range frames {
		b = append(strconv.AppendInt(b, int64(frame), 10), ',')
	}
	b = appendClose(b, ']')
	if partial {
		b = append(b, `"partial":true,`...)
	}
	fields, walker := &fieldWriter{b: append(b, `"objects":[`...)}, new(pcep.Walker)
	for _, o := range objects {
		walker.Object(o, fields)
	}
	b = append(appendClose(fields.b, ']'), `"checksum":"`...)
	return append(append(b, jsonl.Checksum(objects)...), `"},`...)
}

func appendFindings(b []byte, findings []message.Remark) []byte {
	b = append(b, `"findings":[`...)
	for _, r := range findings {
		b = appendString(append(b, `{"code":`...), r.Code)
		b = appendString(append(b, `,"severity":`...), r.Severity)
		b = append(appendString(append(b, `,"message":`...), r.Text), `},`...)
	}
	return appendClose(b, ']')
}

// Event notes what TCP did, for a record nearby.
func (j *Writer) Event(ev *dissect.Event) error {
	const mostWaiting = 1 << 20 // a filter may let no message through for days
	name, list := "", &j.tcp
	switch {
	case ev.Conn == nil || len(j.tcp)+len(j.tcpNext) > mostWaiting:
		return nil
	case ev.Kind == dissect.KindConnect && ev.Conn.Handshake && ev.Conn.Seen == [2]bool{true, true}:
		name = jsonl.TCPSYN
	case ev.Kind == dissect.KindDisconnect && ev.Cause == dissect.CauseFIN:
		name = jsonl.TCPFIN
	case ev.Kind == dissect.KindDisconnect && ev.Cause == dissect.CauseRST:
		name = jsonl.TCPRST
	case ev.Kind == dissect.KindGap:
		name = jsonl.TCPGap
	default:
		return nil
	}
	from := ev.From
	if name == jsonl.TCPSYN {
		from = 0
	}
	if name == jsonl.TCPSYN || len(j.tcpNext) > 0 {
		list = &j.tcpNext
	}
	*list = j.appendPlace(*list, ev.Frame, ev.Time, ev.Conn.Session, ev.Conn.Addr[from], ev.Conn.Addr[from.Other()])
	*list = append(append(append(*list, `"event":"`...), name...), `"},`...)
	return nil
}

func (j *Writer) closeRecord() {
	if !j.open {
		return
	}
	b := j.batch.text
	if len(j.tcp) > 0 {
		b, j.tcp = appendClose(append(append(b, `"tcp":[`...), j.tcp...), ']'), j.tcp[:0]
	}
	b = append(b[:len(b)-1], '}', '\n')
	j.batch.text, j.open = b, false
}

// Flush writes what was held back. More may follow.
func (j *Writer) Flush() error {
	j.tcp, j.tcpNext = append(j.tcp, j.tcpNext...), j.tcpNext[:0]
	j.closeRecord()
	if len(j.batch.text) > 0 {
		j.send()
	}
	return j.ring.wait()
}
