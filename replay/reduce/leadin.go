package reduce

import (
	"bytes"
	"cmp"
	"fmt"
	"maps"
	"net/netip"
	"slices"
	"time"

	"github.com/pcepscope/pcepscope/dissect"
	"github.com/pcepscope/pcepscope/dissect/pcep"
	"github.com/pcepscope/pcepscope/dissect/pcep/build"
	"github.com/pcepscope/pcepscope/dissect/rewrite"
	"github.com/pcepscope/pcepscope/replay/internal/statesync"
	"github.com/pcepscope/pcepscope/state"
)

// A leadIn follows the capture up to the start of an excerpt, and then writes what the excerpt builds on:
// for each session its opening, a sync of its state, and the requests and fragments that are under way.
type leadIn struct {
	*copier
	open     map[int]*leadSession
	patterns map[[2]netip.Addr]*statesync.Patterns // by PCC and PCE, since a PCC tells each PCE something else
	waiting  map[exchange][]heldPiece
	reported map[use]lastReport
	order    int // counts the pieces
}

type leadSession struct {
	conn *dissect.Conn
	opening
	messages  []heldMessage // of the opening
	marker    *piece        // the end of the first sync
	dbVersion *pcep.DBVersion
	unwatched bool
	triggered bool // the PCE has asked for the first sync
	late      bool // the capture lacks part of the opening
}

type lastReport struct {
	order   int
	removal bool
}

type heldMessage struct {
	from dissect.Side
	data []byte
}

type heldPiece struct {
	piece
	from  dissect.Side
	order int
}

func newLeadIn(c *copier) *leadIn {
	return &leadIn{
		copier: c, open: map[int]*leadSession{}, patterns: map[[2]netip.Addr]*statesync.Patterns{},
		waiting: map[exchange][]heldPiece{}, reported: map[use]lastReport{},
	}
}

func (l *leadIn) patternsOf(s *state.Session) *statesync.Patterns {
	peers := [2]netip.Addr{s.PCC().Addr.Addr(), s.PCE().Addr.Addr()}
	if l.patterns[peers] == nil {
		l.patterns[peers] = new(statesync.Patterns)
	}
	return l.patterns[peers]
}

func (l *leadIn) event(ev *dissect.Event) {
	switch ev.Kind {
	case dissect.KindConnect:
		l.open[ev.Conn.Session] = &leadSession{conn: ev.Conn}
	case dissect.KindResumed:
		if session := l.sorter.tracker.Session(ev.Conn.Session); session != nil {
			l.open[ev.Conn.Session] = resumed(ev.Conn, session)
		}
	case dissect.KindDisconnect:
		delete(l.open, ev.Conn.Session)
	case dissect.KindGap:
		if s := l.open[ev.Conn.Session]; s != nil && !s.done[ev.From] && ev.Conn.FromStart[ev.From] {
			s.late = true
		}
	case dissect.KindUnwatched, dissect.KindWatched:
		if s := l.open[ev.Conn.Session]; s != nil {
			s.unwatched = ev.Kind == dissect.KindUnwatched
		}
	case dissect.KindUnfinished:
		for i := range ev.Items {
			l.settle(exchange{ev.Conn.Session, ev.Frame, ev.Items[i].Type, ev.Items[i].ID()})
		}
	default:
	}
}

// resumed returns a session that began before a baseline, with the opening that the baseline has kept.
func resumed(conn *dissect.Conn, session *state.Session) *leadSession {
	s := &leadSession{conn: conn}
	for side := range dissect.Side(2) {
		peer := &session.Peers[side]
		if peer.Offer != nil {
			s.messages = append(s.messages, heldMessage{side, peer.Offer.Raw})
		}
		s.late = s.late || peer.Offer == nil && peer.Last.Frame != 0
	}
	for side := range dissect.Side(2) {
		if session.Peers[side].Accepted {
			s.messages, s.done[side] = append(s.messages, heldMessage{side, keepalive}), true
		}
	}
	return s
}

func (l *leadIn) item(it *state.Item, wanted bool) {
	if wanted {
		l.patternsOf(it.Session).Add(it)
	}
	if s := l.open[it.Session.ID]; s != nil && it.Type == pcep.MessagePCRpt && it.LSP != nil {
		if t := pcep.Find[*pcep.DBVersion](it.LSP.TLVs); t != nil {
			s.dbVersion = &pcep.DBVersion{Version: t.Version}
		}
	}
}

func (l *leadIn) settle(e exchange) { delete(l.waiting, e) }

func (l *leadIn) message(ev *dissect.Event, head []byte, wanted []piece) {
	const longestOpening = 16
	s := l.open[ev.Conn.Session]
	if s == nil {
		return
	}
	if s.includes(ev) {
		if len(s.messages) < longestOpening {
			s.messages = append(s.messages, heldMessage{ev.From, bytes.Clone(ev.Message.Raw)})
		}
		return
	}
	for _, p := range wanted {
		l.order++
		if len(l.waiting) > 0 && !p.fragment && (p.action == state.ActionReport || p.action == state.ActionRemoval) {
			l.reported[use{session: ev.Conn.Session, subject: p.subject}] = lastReport{l.order, p.action == state.ActionRemoval}
		}
		switch {
		case p.action == state.ActionResync && p.subject == 0 && l.sorter.tracker.Session(ev.Conn.Session).Sync.Start.Frame == 0:
			// The PCC waits for this before its first sync (RFC 8232 §5.2).
			s.messages = append(s.messages, heldMessage{ev.From, appendMessage(nil, head, []piece{p}, false)})
			l.carried[p.exchange], s.triggered = true, true
		case p.fragment, isRequest(p.action):
			l.waiting[p.exchange] = append(l.waiting[p.exchange], heldPiece{p.clone(), ev.From, l.order})
		case p.action == state.ActionSyncEnd && s.marker == nil:
			marker := p.clone()
			s.marker = &marker
		default:
			l.settle(p.exchange)
		}
	}
}

// write writes all at one time.
func (l *leadIn) write(at time.Time) error {
	tracker := l.sorter.tracker
	holdings := statesync.BySession(tracker, l.holds)
	for _, number := range slices.Sorted(maps.Keys(l.open)) {
		session := tracker.Session(number)
		if session == nil || session.End != nil {
			delete(l.open, number)
			delete(l.sessions, number)
			continue
		}
		if l.open[number].unwatched { // should it be seen again, it begins late
			delete(l.open, number)
			continue
		}
		if err := l.writeSession(l.open[number], session, holdings[number], at); err != nil {
			return fmt.Errorf("making up the start of session %d: %w", number, err)
		}
	}
	var held []heldPiece
	for e, pieces := range l.waiting {
		if l.open[e.session] != nil && !l.overtaken(&pieces[len(pieces)-1]) {
			held, l.carried[e] = append(held, pieces...), true
		}
	}
	slices.SortFunc(held, func(a, b heldPiece) int { return cmp.Compare(a.order, b.order) })
	for _, p := range held {
		if err := l.send(l.open[p.exchange.session], p.from, at, p.decode().Raw, rewrite.Repeated); err != nil {
			return err
		}
	}
	return nil
}

// overtaken reports whether a request that is still unanswered does not fit the state any more,
// because the PCC has reported its effect under another SRP-ID.
func (l *leadIn) overtaken(request *heldPiece) bool {
	report := l.reported[use{session: request.exchange.session, subject: request.subject}]
	if request.fragment || report.order < request.order || isAboutLabels(request.action) {
		return false
	}
	return report.removal || request.action == state.ActionCreate
}

// holds reports whether the LSP that has a key now is selected.
func (l *leadIn) holds(key state.LSPKey) bool {
	s := l.sorter.subjects.byID[key]
	if lsp := l.sorter.tracker.LSP(key); s == 0 && lsp != nil {
		s = l.sorter.subjects.byID[state.LSPKey{Root: lsp.PCC, PLSPID: key.PLSPID}]
	}
	return l.subjects == nil || int(s) < len(l.subjects) && l.subjects[s]
}

func (l *leadIn) send(s *leadSession, from dissect.Side, at time.Time, data []byte, mark rewrite.Mark) error {
	return l.out.write(&dissect.Event{Kind: dissect.KindMessage, Time: at, Conn: s.conn, From: from}, data, mark)
}

func (l *leadIn) writeSession(s *leadSession, session *state.Session, holdings statesync.Holdings, at time.Time) error {
	if s.late {
		late := *s.conn
		late.Handshake, s.conn, s.messages = false, &late, nil
	}
	if err := l.out.write(&dissect.Event{Kind: dissect.KindConnect, Time: at, Conn: s.conn}, nil, rewrite.Repeated); err != nil {
		return err
	}
	for _, m := range s.messages {
		if err := l.send(s, m.from, at, m.data, rewrite.Repeated); err != nil {
			return err
		}
	}
	var pcc dissect.Side
	if session.PCC() != &session.Peers[0] {
		pcc = 1
	}
	for _, report := range s.reports(session, holdings.Reports(l.sorter.tracker, l.patternsOf(session))) {
		fragments, err := report.Split(pcep.MaxLength)
		for _, data := range fragments {
			err = cmp.Or(err, l.send(s, pcc, at, data, rewrite.MadeUpSync))
		}
		if err != nil {
			return err
		}
	}
	// What a gap made uncertain must not look certain in the excerpt.
	for side := range dissect.Side(2) {
		if session.Peers[side].Gaps == 0 || s.late {
			continue
		}
		gap := dissect.Event{Kind: dissect.KindGap, Time: at, Conn: s.conn, From: side, Cause: dissect.CauseMissed}
		if err := l.out.write(&gap, nil, rewrite.MadeUpGap); err != nil {
			return err
		}
	}
	return nil
}

// reports completes the reports of a made-up sync. After a late start they are ordinary reports
// with no marker, because a sync would claim that the PCC holds nothing else.
func (s *leadSession) reports(session *state.Session, reports []build.Message) []build.Message {
	opened := session.PCC().FromStart && session.PCC().Seen && !s.late
	if agreed := session.Agreed; agreed != nil && agreed.Capabilities.Has(state.CapTriggeredInitialSync) && !s.triggered {
		opened = false // it skipped its sync, and may begin none unasked
	}
	if offer := session.PCC().Offer; s.dbVersion == nil && offer != nil && offer.DBVersion.Set {
		s.dbVersion = &pcep.DBVersion{Version: offer.DBVersion.Value}
	}
	if opened && (session.Sync.Done() || s.marker != nil) {
		marker := build.EndOfSync()
		if s.marker != nil {
			marker = build.New(pcep.MessagePCRpt, s.marker.decode().Objects...)
		}
		reports = append(reports, marker)
	}
	for _, report := range reports {
		lsp := pcep.Find[*pcep.LSP](report.Objects)
		lsp.Sync = lsp.Sync && opened
		if s.dbVersion != nil {
			lsp.TLVs = append(slices.DeleteFunc(slices.Clone(lsp.TLVs), isDBVersion), s.dbVersion)
		}
	}
	return reports
}

func isDBVersion(t pcep.TLV) bool {
	_, ok := t.(*pcep.DBVersion)
	return ok
}
