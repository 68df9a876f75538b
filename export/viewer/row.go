package viewer

import (
	"math"
	"net/netip"
	"slices"
	"time"

	"github.com/pcepscope/pcepscope/dissect"
	"github.com/pcepscope/pcepscope/dissect/pcep"
	"github.com/pcepscope/pcepscope/export"
)

// A row is a message, or something else that happened to a session. A message is kept as its
// bytes, and decoded again whenever it is looked at.
type row struct {
	place
	reached place // the furthest of all rows so far, which unlike place never goes back
	nth     int32 // among the rows of its frame
	size    int32 // about how many bytes go when it is dropped
	kind    dissect.Kind
	side    dissect.Side
	role    dissect.Role
	session int
	ends    *endpoints // nil for a notice about the whole input

	raw    []byte
	names  []string      // as in export.Message
	leaves []netip.Addr  // likewise
	lsps   []*lspHistory // the LSPs that it is about or has changed, up to mostLSPs
	links  []link
	rare   *rare
}

// endpoints are the two ends of a connection, which its rows share.
type endpoints struct {
	addr   [2]netip.AddrPort
	stream int
}

// A place is where something stands in the capture.
type place struct {
	frame   int
	elapsed time.Duration
}

// rare is what few rows have.
type rare struct {
	label, summary string // of what is no message; and the summary of a message that ends a fragmented item
	reassembled    []dissect.Item
	findings       []*finding
	fragment       fragment
}

const mostLSPs = 16

func (w *row) more() *rare {
	if w.rare == nil {
		w.rare = new(rare)
	}
	return w.rare
}

// mostAttemptRows bounds the rows for failed connections, of which a scan makes millions. The list of attempts has the rest.
const mostAttemptRows = 1000

// newNote returns a row that is no message.
func newNote(label, summary string, p place) *row {
	return &row{place: p, kind: dissect.KindNotice, rare: &rare{label: label, summary: export.Escape(summary)}}
}

// newRow returns the row of an event, or nil if it has none.
func (r *Recording) newRow(e *dissect.Event) *row {
	in, p := &r.intake, place{e.Frame, e.Time.Sub(r.start)}
	var w *row
	label, summary := describeEvent(e)
	switch {
	case e.Kind == dissect.KindMessage:
		w = &row{place: p, raw: slices.Clone(e.Message.Raw)}
	case label == "", e.Kind == dissect.KindAttempt && in.attemptRows == mostAttemptRows:
		return r.newTimerRow(p)
	default:
		w = newNote(label, summary, p)
	}
	w.kind, w.side = e.Kind, e.From
	if c := e.Conn; c != nil {
		w.session, w.role, w.ends = c.Session, c.Roles[e.From], in.endsOf(e)
	} else if e.Kind == dissect.KindAttempt {
		in.attemptRows++
		if !e.Attempt.Again { // a finding about it names its first SYN
			w.place = place{e.Attempt.FirstFrame, e.Attempt.First.Sub(r.start)}
		}
		w.side, w.ends = 0, &endpoints{addr: [2]netip.AddrPort{e.Attempt.Client, e.Attempt.Server}}
	}
	return w
}

// newTimerRow returns a row for what has changed with the passing of time alone, or nil if nothing has.
func (r *Recording) newTimerRow(p place) *row {
	if s := r.intake.unwatched; s != nil {
		w := newNote("Not seen", s.Because().String(), p)
		w.session, w.ends = s.ID, &endpoints{addr: [2]netip.AddrPort{s.PCC().Addr, s.PCE().Addr}}
		return w
	}
	if r.history.hasChanges() {
		return newNote("Notice", "what is known of some LSPs or labels has changed", p)
	}
	return nil
}

func (a *intake) endsOf(e *dissect.Event) *endpoints {
	if a.ends == nil {
		a.ends = map[int]*endpoints{}
	}
	ends := a.ends[e.Conn.Session]
	if ends == nil {
		ends = &endpoints{e.Conn.Addr, e.Conn.Stream}
		a.ends[e.Conn.Session] = ends
	}
	if e.Kind == dissect.KindDisconnect {
		delete(a.ends, e.Conn.Session)
	}
	return ends
}

// describeEvent returns what stands for a message's type and summary, or "" for an event that is not shown.
func describeEvent(e *dissect.Event) (label, summary string) {
	switch {
	case e.Kind == dissect.KindGap:
		return "Gap", e.Detail
	case e.Kind == dissect.KindUnfinished:
		return "Unfinished", e.Detail
	case e.Kind == dissect.KindNotice:
		return "Notice", e.Detail
	case e.Kind == dissect.KindUnwatched:
		return "Not seen", e.Detail
	case e.Kind == dissect.KindWatched:
		return "Seen again", "an input shows the connection again"
	case e.Kind == dissect.KindTimeBackward:
		return "Clock", e.Detail
	case e.Kind == dissect.KindAttempt:
		return "TCP SYN", describeAttempt(e.Attempt)
	case e.Kind != dissect.KindDisconnect:
		return "", ""
	case e.Cause == dissect.CauseFIN:
		return "TCP FIN", "the connection is closed"
	case e.Cause == dissect.CauseRST:
		return "TCP RST", "the connection is reset"
	default:
		return "TCP end", e.Detail
	}
}

// addRow appends a row once the tracker has seen its event, which may be nil.
func (r *Recording) addRow(w *row, e *dissect.Event) {
	const rowSize, linkSize, addressSize = 260, 60, 24
	in, h := &r.intake, r.history
	w.reached = w.place
	if before := r.row(r.end() - 1); before != nil {
		w.reached = place{max(w.frame, before.reached.frame), max(w.elapsed, before.reached.elapsed)}
		if before.frame == w.frame {
			w.nth = before.nth + 1
		}
	}
	r.rows, in.items = append(r.rows, w), in.items[:0]
	if w.kind == dissect.KindMessage {
		in.items = e.Message.Items(in.items)
		r.annotate(w, e)
	}
	for i := range in.items {
		if piece, session := &in.items[i], h.tracker.Session(w.session); piece.Fragment() && piece.LSP != nil && session != nil {
			h.mention(h.byRecord[session.LSP(piece.LSP.PLSPID)])
		}
	}
	h.commit(r.end()-1, w)
	r.linkRequests(in.asked, in.answered)
	if w.kind == dissect.KindMessage || w.kind == dissect.KindUnfinished {
		r.linkFragments(e, in.items)
	}
	w.size = int32(min(rowSize+cap(w.raw)+addressSize*cap(w.leaves)+linkSize*len(in.asked)+h.superseded, math.MaxInt32))
	r.bytes += int(w.size)
}

// annotate keeps what decoding a row's bytes again would not give.
func (r *Recording) annotate(w *row, e *dissect.Event) {
	a := &r.intake
	a.message.SetEvent(e, r.start)
	a.namer.Fill(&a.message, r.history.tracker)
	w.names, w.leaves = append(w.names, a.message.Names...), append(w.leaves, a.message.Leaves...)
	if len(a.message.Reassembled) > 0 {
		summarizer := export.Summarizer{Style: export.Style{Hosts: r.opts.Hosts}}
		w.more().summary = string(summarizer.Append(nil, &a.message))
		for _, whole := range a.message.Reassembled {
			w.rare.reassembled = append(w.rare.reassembled, dissect.Item{Frames: slices.Clone(whole.Frames)})
		}
	}
}

// A reader decodes rows, one at a time.
type reader struct {
	start      time.Time
	decoder    pcep.Decoder
	summarizer export.Summarizer
	message    export.Message
}

func (r *Recording) newReader() *reader {
	return &reader{start: r.start, summarizer: export.Summarizer{Style: export.Style{Hosts: r.opts.Hosts}}}
}

// read returns the message of a row, which is valid until the next, or nil if it has none.
func (d *reader) read(w *row) *export.Message {
	if w.kind != dissect.KindMessage {
		return nil
	}
	m := &d.message
	*m = export.Message{
		Frame: w.frame, Time: d.start.Add(w.elapsed), Elapsed: w.elapsed, Session: w.session,
		Src: w.ends.addr[w.side], Dst: w.ends.addr[w.side.Other()], Stream: w.ends.stream, From: w.role,
		PCEP: d.decoder.Decode(w.raw), Names: w.names, Leaves: w.leaves, Findings: m.Findings[:0],
	}
	if w.rare != nil {
		m.Reassembled = w.rare.reassembled
		for _, f := range w.rare.findings {
			m.Findings = append(m.Findings, export.Remark{Code: f.Code, Severity: f.Severity.String(), Text: f.Message})
		}
	}
	return m
}
