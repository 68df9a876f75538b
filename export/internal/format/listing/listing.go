// Package listing writes the text of decode: a line for each message and, on request, its fields and bytes.
package listing

import (
	"fmt"
	"io"
	"net/netip"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/pcepscope/pcepscope/dissect"
	"github.com/pcepscope/pcepscope/dissect/pcep"
	"github.com/pcepscope/pcepscope/dissect/text"
	"github.com/pcepscope/pcepscope/export/internal/format/term"
	"github.com/pcepscope/pcepscope/export/internal/message"
	"github.com/pcepscope/pcepscope/export/internal/summary"
	"github.com/pcepscope/pcepscope/export/internal/words"
)

// A Listing prints a line for each message and, on request, its fields and bytes.
type Listing struct {
	Out io.Writer
	summary.Summarizer
	Fields int // 1 for the field tree; 2 for every field on a line of its own
	Bytes  bool
	Time   TimeForm

	buf                        []byte
	sessionWidth, addressWidth int // the columns grow to fit what has come
}

// TimeForm is a way to show the time of a message.
type TimeForm uint8

// The forms. Times are in UTC.
const (
	TimeClock  TimeForm = iota // 14:03:07.123
	TimeDate                   // 2026-01-31T14:03:07.123456Z
	TimeOffset                 // 90.123456s, since the first packet
	TimeEpoch                  // 1769868187.123456, since 1970
)

// Message prints a message.
func (l *Listing) Message(m *message.Message) error {
	b := l.appendHead(l.buf[:0], m)
	b = l.Colors.Append(b, typeTone(m), m.PCEP.TypeName())
	if summed := l.Append(append(b, ' '), m); len(summed) > len(b)+1 {
		b = summed
	}
	b = append(b, '\n')
	for _, r := range m.Findings {
		if r.Code != "malformed" || len(m.PCEP.Errors) != 1 { // the summary has told that
			b = l.appendRemark(indent(b, 2), "! ", r)
		}
	}
	if l.Fields > 0 {
		b = l.appendTrees(b, m)
	}
	if l.Bytes {
		b = l.appendBytes(b, m.PCEP)
	}
	if l.Fields > 0 || l.Bytes {
		b = append(b, '\n')
	}
	return l.write(b)
}

func (l *Listing) write(b []byte) error {
	l.buf = b
	_, err := l.Out.Write(b)
	return err
}

func typeTone(m *message.Message) term.Tone {
	switch {
	case m.PCEP.Type == pcep.MessagePCErr || m.PCEP.Unframed:
		return term.Bad
	case m.PCEP.Type == pcep.MessageKeepalive:
		return term.Faint
	default:
		return [...]term.Tone{dissect.RoleUnknown: term.Strong, dissect.RolePCC: term.Accent, dissect.RolePCE: term.Second}[m.From]
	}
}

// appendHead appends the columns that every line has: frame, time, session and addresses.
func (l *Listing) appendHead(b []byte, m *message.Message) []byte {
	const frameWidth, offsetWidth = 6, 12
	var scratch [24]byte
	b = appendRight(l.Colors.Begin(b, term.Faint), strconv.AppendInt(scratch[:0], int64(m.Frame), 10), frameWidth)
	b = append(b, ' ')
	switch l.Time {
	case TimeClock:
		b = words.AppendClock(b, m.Time)
	case TimeDate:
		b = m.Time.UTC().AppendFormat(b, "2006-01-02T15:04:05.000000Z")
	case TimeEpoch:
		b = fmt.Appendf(b, "%d.%06d", m.Time.Unix(), m.Time.Nanosecond()/1000)
	case TimeOffset:
		b = appendRight(b, append(strconv.AppendFloat(scratch[:0], m.Elapsed.Seconds(), 'f', 6, 64), 's'), offsetWidth)
	}
	if m.Session == 0 {
		return append(l.Colors.End(b, term.Faint), "  "...)
	}
	session := strconv.AppendInt(append(scratch[:0], 's'), int64(m.Session), 10)
	l.sessionWidth = max(l.sessionWidth, len(session))
	b = l.Colors.End(appendRight(b, session, l.sessionWidth+1), term.Faint)

	var from, to [48]byte
	src, srcWidth := l.address(from[:0], m.Src.Addr())
	dst, dstWidth := l.address(to[:0], m.Dst.Addr())
	l.addressWidth = max(l.addressWidth, srcWidth, dstWidth)
	b = append(append(term.AppendSpaces(b, 2+l.addressWidth-srcWidth), src...), " → "...)
	return term.AppendSpaces(append(b, dst...), 2+l.addressWidth-dstWidth)
}

func (l *Listing) address(b []byte, a netip.Addr) (text []byte, width int) {
	if name := l.Hosts.Name(a); name != "" {
		return append(b, name...), term.Width(name)
	}
	b = a.AppendTo(b)
	return b, len(b)
}

func appendRight(b, text []byte, width int) []byte {
	return append(term.AppendSpaces(b, width-len(text)), text...)
}

func (l *Listing) appendTrees(b []byte, m *message.Message) []byte {
	nodes, draw := message.FieldTree(m.PCEP, l.Hosts), l.appendEveryField
	if l.Fields == 1 {
		draw = l.appendFields
		nodes = slices.DeleteFunc(nodes, func(n message.Node) bool { return n.Name == "type" })
	}
	b = draw(b, nodes, 1)
	for _, whole := range m.Reassembled {
		frames := make([]string, len(whole.Frames))
		for i, frame := range whole.Frames {
			frames[i] = strconv.Itoa(frame)
		}
		b = l.Colors.Append(indent(b, 1), term.Warning, "Reassembled from frames "+strings.Join(frames, ", "))
		b = draw(append(b, '\n'), message.ObjectTrees(whole.Objects, l.Hosts), 2)
	}
	return b
}

func (l *Listing) appendRemark(b []byte, mark string, r message.Remark) []byte {
	tone := term.Faint
	switch r.Severity {
	case "error":
		tone = term.Bad
	case "warning":
		tone = term.Warning
	}
	b = l.Colors.Append(b, tone, mark+r.Severity+" "+r.Code+":")
	return append(text.AppendEscaped(append(b, ' '), r.Text), '\n')
}

// Remark prints a finding that was made after the line of its frame had gone out.
func (l *Listing) Remark(frame int, r message.Remark) error {
	mark := "! "
	if frame > 0 {
		mark += "frame " + strconv.Itoa(frame) + ": "
	}
	return l.write(l.appendRemark(indent(l.buf[:0], 1), mark, r))
}

// Event prints a gap or the end of a connection, and ignores other events.
func (l *Listing) Event(ev *dissect.Event, elapsed time.Duration) error {
	tone, text := term.Warning, ""
	switch {
	case ev.Kind == dissect.KindGap:
		text = "gap: " + ev.Detail
	case ev.Kind == dissect.KindUnfinished:
		text = "unfinished: " + ev.Detail
	case ev.Kind != dissect.KindDisconnect:
		return nil
	case ev.Cause == dissect.CauseFIN:
		tone, text = term.Faint, "connection closed (FIN)"
	case ev.Cause == dissect.CauseRST:
		tone, text = term.Bad, "connection reset (RST)"
	default:
		text = "connection ended: " + ev.Detail
	}
	head := message.Message{Frame: ev.Frame, Time: ev.Time, Elapsed: elapsed}
	if c := ev.Conn; c != nil {
		head.Session, head.Src, head.Dst = c.Session, c.Addr[ev.From], c.Addr[ev.From.Other()]
	}
	return l.write(append(l.Colors.Append(l.appendHead(l.buf[:0], &head), tone, "-- "+text), '\n'))
}
