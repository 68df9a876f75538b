package export

import (
	"net/netip"
	"time"

	"github.com/pcepscope/pcepscope/dissect"
	"github.com/pcepscope/pcepscope/dissect/pcep"
	"github.com/pcepscope/pcepscope/export/internal/message"
	"github.com/pcepscope/pcepscope/export/internal/summary"
)

// A Message is one message on the wire, with what is known around it. It is what the summary,
// the JSON record and the display filter work on.
type Message struct {
	Frame    int
	Time     time.Time
	Elapsed  time.Duration // since the first packet
	Session  int
	Src, Dst netip.AddrPort
	From     dissect.Role
	PCEP     *pcep.Message

	// Reassembled holds the whole of each fragmented item that the message ends.
	Reassembled []dissect.Item
	// Names has, for each of PCEP.Items, the name of the LSP that it is about, or "".
	// Only state can give them: see [Namer]. Without them an item goes by the name that it carries.
	Names []string
	// Leaves has those that the message affects, though it may not name them: all of an LSP
	// that it removes, and the one of a point-to-point LSP.
	Leaves   []netip.Addr
	Findings []Remark
	// Stream is that of [dissect.Conn].
	Stream int
}

// A Remark is a finding about a message.
type Remark struct {
	Code     string
	Severity string // error, warning or note
	Text     string
}

// SetEvent makes m the message of ev, in a capture that began at start. It reuses m's memory,
// and m is valid only as long as ev.
func (m *Message) SetEvent(ev *dissect.Event, start time.Time) {
	c := ev.Conn
	m.Frame, m.Time, m.Elapsed, m.Session = ev.Frame, ev.Time, ev.Time.Sub(start), c.Session
	m.Src, m.Dst, m.From, m.PCEP = c.Addr[ev.From], c.Addr[ev.From.Other()], c.Roles[ev.From], ev.Message
	m.Stream = c.Stream
	m.Reassembled, m.Names, m.Leaves, m.Findings = m.Reassembled[:0], m.Names[:0], m.Leaves[:0], m.Findings[:0]
	for i := range ev.Items {
		if ev.Items[i].Frames != nil {
			m.Reassembled = append(m.Reassembled, ev.Items[i])
		}
	}
}

// LSPName returns the name of the LSP that it, the message's item number i, is about, or "".
func (m *Message) LSPName(i int, it *pcep.Item) string {
	return message.LSPName(m.Names, i, it)
}

// copyTo fills in what the writers take, reusing its memory, and returns it.
func (m *Message) copyTo(to *message.Message) *message.Message {
	to.Frame, to.Time, to.Elapsed, to.Session = m.Frame, m.Time, m.Elapsed, m.Session
	to.Src, to.Dst, to.From, to.PCEP = m.Src, m.Dst, m.From, m.PCEP
	to.Reassembled, to.Names, to.Findings = m.Reassembled, m.Names, to.Findings[:0]
	for _, r := range m.Findings {
		to.Findings = append(to.Findings, message.Remark(r))
	}
	return to
}

// A Summarizer says in one line what a message does. Its zero value is ready for use.
type Summarizer struct {
	Style Style
	// Selection, if set, leaves out the items about other LSPs.
	Selection *Selection

	summarizer summary.Summarizer
	message    message.Message
}

// configure passes the settings on, which may have changed since the last message.
func (s *Summarizer) configure(to *summary.Summarizer) *summary.Summarizer {
	to.Colors, to.Hosts, to.Selection = s.Style.colors(), s.Style.words().Hosts, nil
	if s.Selection != nil {
		to.Selection = s.Selection
	}
	return to
}

// Append appends what follows the message's type, escaped for a terminal:
// "srp 12 iptv-news (plsp 7): add 3 leaves". For a Keepalive that is nothing.
func (s *Summarizer) Append(b []byte, m *Message) []byte {
	return s.configure(&s.summarizer).Append(b, m.copyTo(&s.message))
}

// Selects reports whether the message is about an LSP of the Selection.
func (s *Summarizer) Selects(m *Message) bool {
	return s.Selection == nil || len(s.Selection.LSPs) == 0 || s.configure(&s.summarizer).Selects(m.copyTo(&s.message))
}
