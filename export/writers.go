package export

import (
	"io"
	"strings"
	"time"

	"github.com/pcepscope/pcepscope/dissect"
	"github.com/pcepscope/pcepscope/export/internal/format/decodejson"
	"github.com/pcepscope/pcepscope/export/internal/format/listing"
	"github.com/pcepscope/pcepscope/export/internal/message"
)

// A MessageWriter prints messages as they come.
type MessageWriter interface {
	Message(m *Message) error
	// Event takes what happens between messages, such as a gap or the end of a connection.
	Event(ev *dissect.Event, elapsed time.Duration) error
	// Flush writes what was held back. More may follow.
	Flush() error
}

// A Listing prints a line for each message and, on request, its fields and bytes.
type Listing struct {
	Out io.Writer
	Summarizer
	Fields int // 1 for the field tree; 2 for every field on a line of its own
	Bytes  bool
	Time   TimeForm

	listing listing.Listing
}

// TimeForm is a way to show the time of a message.
type TimeForm uint8

// The forms. Times are in UTC.
const (
	TimeClock  = TimeForm(listing.TimeClock)  // 14:03:07.123
	TimeDate   = TimeForm(listing.TimeDate)   // 2026-01-31T14:03:07.123456Z
	TimeOffset = TimeForm(listing.TimeOffset) // 90.123456s, since the first packet
	TimeEpoch  = TimeForm(listing.TimeEpoch)  // 1769868187.123456, since 1970
)

// configured passes the settings on, which may have changed since the last message.
func (l *Listing) configured() *listing.Listing {
	to := &l.listing
	to.Out, to.Fields, to.Bytes, to.Time = l.Out, l.Fields, l.Bytes, listing.TimeForm(l.Time)
	l.configure(&to.Summarizer)
	return to
}

// Message implements [MessageWriter].
func (l *Listing) Message(m *Message) error { return l.configured().Message(m.copyTo(&l.message)) }

// Remark prints a finding that was made after the line of its frame had gone out.
func (l *Listing) Remark(frame int, r Remark) error {
	return l.configured().Remark(frame, message.Remark(r))
}

// Event implements [MessageWriter].
func (l *Listing) Event(ev *dissect.Event, elapsed time.Duration) error {
	return l.configured().Event(ev, elapsed)
}

// Flush implements [MessageWriter]. A Listing holds nothing back.
func (l *Listing) Flush() error { return nil }

// MessageCSV prints a row of CSV for each message.
type MessageCSV struct {
	*Table
	summarizer Summarizer
	summary    []byte
}

// NewMessageCSV starts the table. Its summaries name routers by hosts, which may be nil.
func NewMessageCSV(w io.Writer, hosts *Hosts) *MessageCSV {
	return &MessageCSV{
		Table:      NewCSV(w, "frame", "time", "session", "src", "dst", "from", "type", "length", "summary", "findings"),
		summarizer: Summarizer{Style: Style{Hosts: hosts}},
	}
}

// Message implements [MessageWriter].
func (c *MessageCSV) Message(m *Message) error {
	c.summary = c.summarizer.Append(c.summary[:0], m)
	codes := make([]string, len(m.Findings))
	for i, r := range m.Findings {
		codes[i] = r.Code
	}
	c.Row(m.Frame, m.Time, m.Session, m.Src.Addr(), m.Dst.Addr(), m.From, m.PCEP.TypeName(), m.PCEP.Length,
		string(c.summary), strings.Join(codes, " "))
	return nil
}

// Event implements [MessageWriter]. Only messages are rows.
func (c *MessageCSV) Event(*dissect.Event, time.Duration) error { return nil }

// MessageJSON prints a JSON record for each message, from which [ReadMessageJSON] gives the same bytes back.
//
// What TCP did stands under the key "tcp" of a record nearby, so that every record is a message.
// The latest record therefore stays open until the next one or Flush.
type MessageJSON struct {
	writer  *decodejson.Writer
	message message.Message
}

// NewMessageJSON returns a writer of JSON Lines for decoded messages. It does its own buffering, and
// writes to w from other goroutines until Flush returns.
func NewMessageJSON(w io.Writer) *MessageJSON { return &MessageJSON{writer: decodejson.NewWriter(w)} }

// Message implements [MessageWriter].
func (j *MessageJSON) Message(m *Message) error { return j.writer.Message(m.copyTo(&j.message)) }

// Event implements [MessageWriter].
func (j *MessageJSON) Event(ev *dissect.Event, _ time.Duration) error { return j.writer.Event(ev) }

// Flush implements [MessageWriter].
func (j *MessageJSON) Flush() error { return j.writer.Flush() }
