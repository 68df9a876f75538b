package reduce

import (
	"math"
	"strings"
	"time"

	"github.com/pcepscope/pcepscope/dissect"
	"github.com/pcepscope/pcepscope/state"
	"github.com/pcepscope/pcepscope/state/pipeline"
)

// A Selection says what to extract. A nil function admits everything.
type Selection struct {
	// Conn picks sessions. If LSP or Message is set, it only says where they look: the labels of an LSP
	// that they pick are followed to every router.
	Conn func(*dissect.Conn) bool
	// LSP picks LSPs. The name may be empty and the PLSP-ID zero.
	LSP func(name string, plspID uint32) bool
	// Message picks the LSPs and requests that a message is about, from the first that it picks to the last.
	// It is asked about the whole message with item -1 and then, if that has several, about each item.
	Message func(ev *dissect.Event, item int) bool
	// Before and After report whether an event lies outside the time to keep.
	Before, After func(*dissect.Event) bool
}

func (s *Selection) picksLSPs() bool { return s.LSP != nil || s.Message != nil }

// An Extractor cuts a selection out of a capture. It reads the capture twice, because what a message
// belongs to may show only later: first with [Extractor.Survey], and then with [Extractor.Copy].
type Extractor struct {
	selection Selection
	sorter    *sorter

	from, until     int // frames; from is zero while nothing has been selected
	conns           map[int]*dissect.Conn
	named           map[subject]bool // by Selection.LSP
	matches         map[match]bool   // by Selection.Message
	pickedFragments []fragmentKey    // by it too, before their items were whole
	uses            map[use]int      // the first frame
	lastAnswers     map[subject]int  // the last frame of an exchange that began before until

	deletions map[exchange][]subject // those of all LSPs at once, with the LSPs that they removed
	resyncs   map[int][]frames       // of all LSPs, by session; the last has no end while it runs

	// silences has a byte for each message: the seconds until its sender's next, rounded up.
	silences []uint8
	latest   map[peerKey]sighting
	clock    time.Time
}

// A match is what a message that the filter picks is about. A message about no LSP has an exchange instead.
type match struct {
	session  int
	subject  subject
	exchange exchange
}

type frames struct{ first, last int }

// A use is a session in which an LSP, or its labels, appear.
type use struct {
	session int
	subject subject
	labels  bool
}

type sighting struct {
	index int
	time  time.Time
}

// NewExtractor returns an extractor that has read nothing.
func NewExtractor(s Selection) *Extractor {
	return &Extractor{
		selection: s, sorter: newSorter(), conns: map[int]*dissect.Conn{}, named: map[subject]bool{},
		matches: map[match]bool{}, uses: map[use]int{}, lastAnswers: map[subject]int{}, latest: map[peerKey]sighting{},
		deletions: map[exchange][]subject{}, resyncs: map[int][]frames{},
	}
}

// Survey returns the subscribers for the first pass, whose pipeline must keep state.
func (x *Extractor) Survey() []pipeline.Subscriber {
	return []pipeline.Subscriber{x.sorter.subscriber(), {Item: x.surveyItem, Event: x.surveyEvent}}
}

func (x *Extractor) inScope(c *dissect.Conn) bool {
	return x.selection.Conn == nil || x.selection.Conn(c)
}

func (x *Extractor) surveyItem(it *state.Item) {
	if x.isNamed(it.Session.ID, it.LSPName, it.Key.PLSPID) {
		x.named[x.sorter.roles[it.Item].subject] = true
	}
}

// isNamed reports whether Selection.LSP picks an LSP that appears in a session.
func (x *Extractor) isNamed(session int, name string, plspID uint32) bool {
	if x.selection.LSP == nil || !x.selection.LSP(strings.TrimRight(name, "\x00"), plspID) {
		return false
	}
	c := x.conns[session]
	return c != nil && x.inScope(c)
}

func (x *Extractor) surveyEvent(ev *dissect.Event) error {
	if ev.Kind == dissect.KindIdle {
		return nil
	}
	x.clock = ev.Time
	s := &x.selection
	inside := ev.Frame > 0 && (s.Before == nil || !s.Before(ev)) && (s.After == nil || !s.After(ev))
	if inside && s.Message == nil {
		x.include(frames{ev.Frame, ev.Frame})
	}
	switch ev.Kind {
	case dissect.KindConnect, dissect.KindResumed:
		x.conns[ev.Conn.Session] = ev.Conn
	case dissect.KindDisconnect:
		x.endSilence(peerKey{ev.Conn.Session, 0})
		x.endSilence(peerKey{ev.Conn.Session, 1})
		x.endResync(ev.Conn.Session, ev.Frame)
	case dissect.KindUnfinished:
		x.surveyUnfinished(ev)
	case dissect.KindMessage:
		x.surveyMessage(ev, inside)
	default:
	}
	return nil
}

func (x *Extractor) include(f frames) {
	if x.from == 0 || f.first < x.from {
		x.from = max(f.first, 1)
	}
	x.until = max(x.until, f.last)
}

func (x *Extractor) surveyMessage(ev *dissect.Event, inside bool) {
	x.endSilence(peerOf(ev))
	x.latest[peerOf(ev)] = sighting{len(x.silences), ev.Time}
	x.silences = append(x.silences, 0)

	_, pieces := x.sorter.cut(ev)
	if pick := x.selection.Message; pick != nil && inside && x.inScope(ev.Conn) && pick(ev, -1) {
		x.noteMatches(ev, pieces)
	}
	for i := range pieces {
		if p := &pieces[i]; !p.fragment {
			x.noteUse(ev, &p.role)
			x.noteWholesale(ev, &p.role)
		}
	}
}

func (x *Extractor) noteUse(ev *dissect.Event, r *role) {
	if r.began <= x.until && ev.Frame > x.until && !r.repeated {
		x.lastAnswers[r.subject] = ev.Frame
	}
	if u := (use{ev.Conn.Session, r.subject, isAboutLabels(r.action)}); x.selection.picksLSPs() && x.uses[u] == 0 {
		x.uses[u] = r.began
	}
}

// noteWholesale follows the requests that concern all LSPs of a session.
func (x *Extractor) noteWholesale(ev *dissect.Event, r *role) {
	session := ev.Conn.Session
	switch {
	case r.action == state.ActionDelete && r.subject == 0:
		x.deletions[r.exchange] = nil
	case r.action == state.ActionRemoval:
		if removed, ok := x.deletions[r.exchange]; ok {
			x.deletions[r.exchange] = append(removed, r.subject)
		}
	case r.action == state.ActionResync && r.subject == 0:
		x.endResync(session, ev.Frame)
		x.resyncs[session] = append(x.resyncs[session], frames{first: ev.Frame})
	case r.action == state.ActionSyncEnd, r.action == state.ActionError && r.subject == 0:
		x.endResync(session, ev.Frame)
	}
}

func (x *Extractor) endResync(session, frame int) {
	if list := x.resyncs[session]; len(list) > 0 && list[len(list)-1].last == 0 {
		list[len(list)-1].last = frame
	}
}

// surveyUnfinished does for an item without a last fragment what that fragment would have done.
func (x *Extractor) surveyUnfinished(ev *dissect.Event) {
	for i := range ev.Items {
		it := &ev.Items[i]
		key := fragmentKeyOf(ev.Conn.Session, firstFrame(ev.Frame, it.Frames), &it.Item)
		r := x.sorter.fragments[key]
		if x.isNamed(ev.Conn.Session, it.Name(), key.plspID) {
			x.named[r.subject] = true
		}
		x.noteUse(ev, &r)
	}
}

func (x *Extractor) noteMatches(ev *dissect.Event, pieces []piece) {
	var picked []piece
	for i := range pieces {
		if len(pieces) > 1 && x.selection.Message(ev, i) {
			picked = append(picked, pieces[i])
		}
	}
	if picked == nil { // it takes several items together to match
		picked = pieces
	}
	if len(picked) == 0 {
		x.noteMatch(ev.Conn.Session, role{began: ev.Frame}, ev.Frame)
	}
	for _, p := range picked {
		if p.fragment {
			x.pickedFragments = append(x.pickedFragments, p.key)
			x.include(frames{ev.Frame, ev.Frame})
		} else {
			x.noteMatch(ev.Conn.Session, p.role, ev.Frame)
		}
	}
}

func (x *Extractor) noteMatch(session int, r role, frame int) {
	m, f := match{session: session, subject: r.subject}, frames{r.began, frame}
	if r.subject == 0 {
		m.exchange = r.exchange
	}
	if r.repeated {
		f.first = frame
	}
	x.matches[m] = true
	x.include(f)
	for _, other := range r.others {
		x.noteMatch(session, other, frame)
	}
}

func (x *Extractor) endSilence(key peerKey) {
	if last, ok := x.latest[key]; ok {
		x.silences[last.index] = uint8(min(max(math.Ceil(x.clock.Sub(last.time).Seconds()), 0), math.MaxUint8))
		delete(x.latest, key)
	}
}

// Names returns the names of all LSPs that the survey has met.
func (x *Extractor) Names() (names []string) {
	for key := range x.sorter.subjects.byName {
		names = append(names, key.name)
	}
	return names
}
