package reduce

import (
	"bytes"
	"cmp"
	"slices"
	"time"

	"github.com/pcepscope/pcepscope/dissect"
	"github.com/pcepscope/pcepscope/dissect/capture"
	"github.com/pcepscope/pcepscope/dissect/pcep"
	"github.com/pcepscope/pcepscope/dissect/rewrite"
	"github.com/pcepscope/pcepscope/state"
	"github.com/pcepscope/pcepscope/state/pipeline"
)

// A Script is a capture in memory, as [Script.Minimize] needs it.
type Script struct {
	sorter   *sorter
	marks    *rewrite.Marks
	openings map[int]*opening
	lines    lines
	end      dissect.Event // the last tick
}

// lines are a candidate. A reduction returns new lines, and shares what it does not change.
type lines []line

// A line is an event as a candidate has it.
type line struct {
	*source
	time    time.Time
	pieces  []piece
	mark    rewrite.Mark
	cut     bool // some pieces are gone
	omitted bool // all are: it only shows that its sender was alive
}

// A source is what a line has from the capture.
type source struct {
	event dissect.Event // without its message
	head  []byte        // of a message: all before its pieces
	// exchange is that of a line without pieces. It is zero for one that stays as long as its session does.
	exchange  exchange
	keepalive bool // one after the opening
}

// NewScript returns an empty script. The marks, which may be nil, are those of the source that will be read.
func NewScript(marks *rewrite.Marks) *Script {
	return &Script{sorter: newSorter(), marks: marks, openings: map[int]*opening{}}
}

// Load returns the subscribers that fill the script. Their pipeline must keep state.
func (s *Script) Load() []pipeline.Subscriber {
	return []pipeline.Subscriber{s.sorter.subscriber(), {Event: s.add}}
}

func (s *Script) add(ev *dissect.Event) error {
	l := line{source: &source{event: *ev}, time: ev.Time, mark: s.marks.Of(ev.Frame)}
	l.event.Message, l.event.Items = nil, nil
	l.event.Ahead = nil //nolint:staticcheck // the reader reuses it, so a kept event must not have it
	switch ev.Kind {
	case dissect.KindTick:
		s.end = l.event
		return nil
	case dissect.KindConnect:
		s.openings[ev.Conn.Session] = new(opening)
	case dissect.KindUnwatched, dissect.KindAttempt:
	case dissect.KindGap:
		l.exchange = s.sorter.single(ev.Conn.Session, ev.Frame)
	case dissect.KindDisconnect:
		l.exchange = ending(ev.Conn.Session)
	case dissect.KindMessage:
		s.fillMessage(&l, ev)
	default:
		return nil
	}
	s.lines = append(s.lines, l)
	return nil
}

// ending is the exchange of a session's Close and of the end of its connection.
func ending(session int) exchange { return exchange{session: session, kind: pcep.MessageClose} }

func (s *Script) fillMessage(l *line, ev *dissect.Event) {
	head, pieces := s.sorter.cut(ev)
	if o := s.openings[ev.Conn.Session]; o != nil && o.includes(ev) {
		l.head = bytes.Clone(ev.Message.Raw)
		return
	}
	l.head = bytes.Clone(head)
	for _, p := range pieces {
		l.pieces = append(l.pieces, p.clone())
	}
	switch {
	case len(pieces) > 0:
	case bytes.Equal(head, keepalive):
		l.keepalive = true
	case ev.Message.Type == pcep.MessageClose:
		l.exchange = ending(ev.Conn.Session)
	default:
		l.exchange = s.sorter.single(ev.Conn.Session, ev.Frame)
	}
}

// whole returns the lines of the capture, once all is known about their pieces.
func (s *Script) whole() lines {
	for _, l := range s.lines {
		for i := range l.pieces {
			p := &l.pieces[i]
			if p.fragment {
				p.role = s.sorter.fragments[p.key]
			}
			p.subject = s.sorter.subjects.find(p.subject)
		}
	}
	return append(slices.Clip(s.lines), line{source: &source{event: s.end}, time: s.end.Time})
}

func (l *line) session() int {
	if l.event.Conn == nil {
		return 0
	}
	return l.event.Conn.Session
}

// withPieces returns the lines with each message's pieces as edit leaves them. Edit returns
// false for a piece that is to go, and must replace its data rather than change it.
func (ls lines) withPieces(edit func(*piece) bool) lines {
	ls = slices.Clone(ls)
	var kept []piece
	for i := range ls {
		l, changed := &ls[i], false
		kept = kept[:0]
		for _, p := range l.pieces {
			before := p.data
			if edit(&p) {
				kept, changed = append(kept, p), changed || !bytes.Equal(before, p.data)
			}
		}
		if cut := len(kept) < len(l.pieces); cut || changed {
			l.pieces, l.cut, l.omitted = slices.Clone(kept), l.cut || cut, len(kept) == 0
			l.mark = cmp.Or(l.mark, rewrite.Edited)
		}
	}
	return ls
}

// endsSync reports whether a piece is the end-of-sync marker, which stays as long as its session does.
func (p *piece) endsSync() bool { return p.action == state.ActionSyncEnd }

// A rendering is a candidate as a capture.
type rendering struct {
	pcapng  []byte
	sources []*source // by frame, from 1
	rewrite.Counts
}

func (ls lines) render() (*rendering, error) {
	var file bytes.Buffer
	packets := capture.NewWriter(&file)
	r, out, next := &rendering{sources: []*source{nil}}, newOutput(packets), ls.nextMessages()
	var buf []byte
	for i := range ls {
		l := &ls[i]
		ev := l.event
		ev.Time = l.time
		var err error
		if l.omitted {
			err = out.omit(&ev, next[i])
		} else {
			buf = appendMessage(buf[:0], l.head, l.pieces, !l.cut)
			err = out.write(&ev, buf, l.mark)
		}
		if i == len(ls)-1 {
			err = cmp.Or(err, out.Finish())
		}
		if err != nil {
			return nil, err
		}
		for len(r.sources) <= out.Counts().Frames {
			r.sources = append(r.sources, l.source)
		}
	}
	err := packets.Flush()
	r.pcapng, r.Counts = file.Bytes(), out.Counts()
	return r, err
}

// nextMessages returns, for each message, when its sender sends the next, or else when the session or the capture ends.
func (ls lines) nextMessages() []time.Time {
	next, later := make([]time.Time, len(ls)), map[peerKey]time.Time{}
	for i, l := range slices.Backward(ls) {
		switch l.event.Kind {
		case dissect.KindDisconnect:
			later[peerKey{l.session(), 0}], later[peerKey{l.session(), 1}] = l.time, l.time
		case dissect.KindMessage:
			key := peerOf(&l.event)
			next[i], later[key] = cmp.Or(later[key], ls[len(ls)-1].time), l.time
		default:
		}
	}
	return next
}
